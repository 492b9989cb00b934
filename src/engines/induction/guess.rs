//! Candidates for an invariant: what is true of all the real states met at a node, and is likely to stay so.

use std::collections::BTreeSet;

use super::simplex::gcd;
use super::solver::{AUXILIARY, Solver, Sum};
use crate::network::expression::{Expr, Expressions, FALSE, Node};
use crate::network::system::{End, System};
use crate::network::values::Value;
use crate::syntax::ast::Operator;

/// The real states of one node, nearest first.
pub struct Samples<'a> {
    pub variables: Vec<u32>,
    pub states: Vec<&'a [Value]>,
    /// The place of each variable in a state.
    pub all: &'a [u32],
}

impl Samples<'_> {
    pub fn value(&self, state: &[Value], variable: u32) -> Value {
        self.all.binary_search(&variable).map_or(0, |place| state[place])
    }

    fn along(&self, form: &Sum) -> Vec<Value> {
        let terms: Vec<(usize, Value)> =
            form.terms.iter().filter_map(|(own, &factor)| Some((self.all.binary_search(own).ok()?, factor))).collect();
        self.states
            .iter()
            .map(|state| {
                terms.iter().fold(0, |sum: Value, term| sum.saturating_add(state[term.0].saturating_mul(term.1)))
            })
            .collect()
    }

    pub fn satisfy(&self, x: &Expressions, condition: Expr) -> bool {
        self.states.iter().all(|state| x.evaluate(condition, &|variable| self.value(state, variable)) != 0)
    }

    /// The affine equations that they all satisfy, after Karr (1976).
    fn equations(&self) -> Vec<Sum> {
        let Some(first) = self.states.first() else { return Vec::new() };
        let mut basis: Vec<Sum> =
            self.variables.iter().map(|&own| Sum::of([(own, 1)], -self.value(first, own))).collect();
        for state in &self.states {
            let misses: Vec<Value> = basis.iter().map(|row| row.at(|own| self.value(state, own))).collect();
            let Some(pivot) = misses.iter().position(|&miss| miss != 0) else { continue };
            let reduced = |(row, &miss): (&Sum, &Value)| {
                let row = Sum::default().plus(misses[pivot], row).plus(-miss, &basis[pivot]);
                let factor = row.terms.values().fold(row.constant, |all, &own| gcd(all, own)).max(1);
                Some(Sum::of(row.terms.iter().map(|(&own, value)| (own, value / factor)), row.constant / factor))
                    .filter(|row| !row.terms.is_empty())
            };
            basis = basis
                .iter()
                .zip(&misses)
                .filter_map(reduced)
                .filter(|row| row.terms.values().all(|own| own.abs() < 1 << 20))
                .collect();
        }
        basis
    }
}

/// The linear comparisons that the guards of a system make, as rows either way round.
pub fn comparisons(system: &System, x: &Expressions) -> Vec<Sum> {
    let mut rows = BTreeSet::new();
    for part in x.under(system.commands.iter().flatten().map(|command| command.guard)) {
        if let Node::Less([left, right]) | Node::Equal([left, right]) = x[part] {
            let row = Solver::sum(x, left, &mut Vec::new()).plus(-1, &Solver::sum(x, right, &mut Vec::new()));
            rows.extend(
                [row.negated(0), row]
                    .into_iter()
                    .filter(|row| row.terms.keys().all(|&own| own < AUXILIARY) && row.constant.abs() < 1 << 50),
            );
        }
    }
    rows.into_iter().take(200).collect()
}

/// Sums of a few variables with small factors, the simplest first. There are at most about `most`.
fn forms(variables: &[u32], most: usize) -> Vec<Sum> {
    let (mut all, mut last) = (Vec::new(), vec![Sum::default()]);
    for _ in 0..5 {
        let longer = |form: &Sum| {
            let added = variables.iter().flat_map(|&own| [1, -1].map(|sign| (own, sign)));
            let grows = added.filter(|(own, sign)| {
                form.terms.get(own).is_none_or(|factor| factor * sign > 0)
                    && form.terms.keys().all(|other| other <= own)
            });
            grows.map(|term| form.clone().plus(1, &Sum::of([term], 0))).collect::<Vec<_>>()
        };
        if !all.is_empty() && all.len() + last.len() * variables.len() > most {
            break;
        }
        last = last.iter().flat_map(longer).collect();
        all.extend(last.iter().filter(|form| form.terms.values().fold(0, |all, &own| gcd(all, own)) == 1).cloned());
    }
    all
}

/// The simplest come first.
pub fn candidates(
    node: usize,
    samples: &Samples<'_>,
    (system, comparisons): (&System, &[Sum]),
    most_forms: usize,
    x: &mut Expressions,
) -> Vec<Expr> {
    let mut found = Vec::from_iter(samples.states.is_empty().then_some(FALSE));
    let bad = system.commands[node].iter().filter(|command| matches!(command.end, End::Bad | End::Escape(_)));
    for command in bad {
        let good = x.not(command.guard);
        found.extend(x.conjuncts(good));
    }
    for equation in samples.equations() {
        let (sum, constant) = (equation.term(x), x.constant(-equation.constant));
        found.push(x.equal(sum, constant));
    }
    let is_own = |row: &&Sum| !row.terms.is_empty() && row.terms.keys().all(|own| samples.variables.contains(own));
    let (forms, signs) = (
        forms(&samples.variables, most_forms),
        samples.variables.iter().map(|&own| Sum::of([(own, -1)], 0)).collect::<Vec<_>>(),
    );
    let (simple, complex) = forms.split_at(forms.iter().take_while(|form| form.terms.len() == 1).count());
    let bounds = |forms: &mut dyn Iterator<Item = &Sum>, found: &mut Vec<Expr>, x: &mut Expressions| {
        for form in forms.filter(|_| !samples.states.is_empty()) {
            let values = samples.along(form);
            let [early, most] =
                [&values[..values.len().div_ceil(3)], &values[..]].map(|some| some.iter().copied().max().unwrap_or(0));
            found.extend((early == most).then(|| Sum { constant: -most, ..form.clone() }.condition(x)));
            let period = values.iter().fold(0, |all, own| gcd(all, own.saturating_sub(values[0])));
            if period > 1
                && period < 1 << 20
                && values.len() > 4
                && form.terms.len() <= 2
                && form.terms.values().next() == Some(&1)
            {
                let (sum, modulus) = (form.term(x), x.constant(period));
                let rest = x.compute(Operator::Modulo, sum, modulus);
                found.push(x.is(rest, values[0].rem_euclid(period)));
            }
        }
    };
    bounds(&mut simple.iter().chain(comparisons.iter().filter(is_own)), &mut found, x);
    // A guard may stop a number where the states met have not come yet.
    for row in signs.iter().chain(comparisons).filter(is_own) {
        let most = samples.along(row).into_iter().max().unwrap_or(Value::MIN);
        let slacks = [1, 0, -1, -2].into_iter().filter(|slack| most.saturating_add(row.constant + slack) <= 0);
        found.extend(slacks.map(|slack| Sum { constant: row.constant + slack, ..row.clone() }.condition(x)));
    }
    bounds(&mut complex.iter(), &mut found, x);
    let mut seen = BTreeSet::new();
    found.retain(|&candidate| seen.insert(candidate) && samples.satisfy(x, candidate));
    found
}
