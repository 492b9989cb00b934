//! A guess at the values of each variable, for engines that need finitely many.
//!
//! Guards are not looked at, so arithmetic and trees are cut off at a margin. An engine has to notice a value outside
//! the guess, and then tries again with a wider margin.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::expression::{Expr, Node};
use super::values::{Value, is_number};
use super::{Kind, Network, Refusal};
use crate::budget::Budget;
use crate::syntax::ast::Operator;

/// The most values of one variable.
pub const MOST_VALUES: Value = 1 << 14;

#[derive(Clone, Copy)]
pub struct Margin {
    low: Value,
    high: Value,
    depth: usize,
}

impl Default for Margin {
    fn default() -> Self {
        Margin { low: 0, high: 7, depth: 2 }
    }
}

impl Margin {
    /// Makes room for a value that a variable has come to.
    pub fn widen(&mut self, network: &Network, variable: u32, value: Value) -> Result<(), Refusal> {
        match value {
            _ if !is_number(value) => self.depth += 2,
            ..0 => self.low = (4 * self.low - 4).min(value),
            _ => self.high = (4 * self.high + 3).max(value),
        }
        if self.high - self.low >= MOST_VALUES || self.depth > 12 {
            let (name, value) = (&network.variable(variable).name, network.expressions.values.show(value));
            return Err(Refusal::Outside(format!(
                "`{name}` comes to {value:.60}, and takes more values than this engine can list"
            )));
        }
        Ok(())
    }
}

struct Guess<'a> {
    network: &'a Network,
    margin: Margin,
    domains: Vec<BTreeSet<Value>>,
    /// The range that each piece of arithmetic had in the last round, and how often it has grown.
    ranges: FxHashMap<Expr, ([Value; 2], u32)>,
    memo: FxHashMap<Expr, BTreeSet<Value>>,
    work: u64,
}

/// By variable, in order.
pub fn domains(network: &Network, margin: Margin, budget: &Budget) -> Result<Vec<Vec<Value>>, Refusal> {
    let first = |own: &super::Variable| match &own.kind {
        Kind::Input(values) | Kind::Pick(values) => values.iter().copied().collect(),
        _ => network.expressions.value(own.first).into_iter().collect(),
    };
    if let Some(open) = network.variables.iter().find(|own| matches!(own.kind, Kind::Open(_))) {
        return Err(Refusal::Outside(format!(
            "the constant `{}` is left open, which only the induction engine can cover",
            open.name
        )));
    }
    let mut guess = Guess {
        network,
        margin,
        domains: network.variables.iter().map(first).collect(),
        ranges: Default::default(),
        memo: Default::default(),
        work: 0,
    };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &variable in &network.step.state {
            let mut values = std::mem::take(&mut guess.domains[variable as usize]);
            guess.domains[variable as usize] = values.clone();
            guess.memo.clear();
            guess.add_values(network.step.next[variable as usize], &mut values, &mut Default::default());
            changed |= values.len() > guess.domains[variable as usize].len();
            if values.len() > 2 * MOST_VALUES as usize {
                return Err(Refusal::Outside(format!(
                    "`{}` takes more values than this engine can list",
                    network.variable(variable).name
                )));
            }
            guess.domains[variable as usize] = values;
            budget.spend(std::mem::take(&mut guess.work))?;
        }
    }
    // The guess combines values that no run does.
    network.expressions.values.take_overflow();
    Ok(guess.domains.into_iter().map(|values| values.into_iter().collect()).collect())
}

impl Guess<'_> {
    fn values(&mut self, expr: Expr) -> BTreeSet<Value> {
        if !self.memo.contains_key(&expr) {
            let mut values = BTreeSet::new();
            self.add_values(expr, &mut values, &mut Default::default());
            self.memo.insert(expr, values);
        }
        self.memo[&expr].clone()
    }

    fn add_values(&mut self, expr: Expr, values: &mut BTreeSet<Value>, seen: &mut rustc_hash::FxHashSet<Expr>) {
        let (x, mut pending) = (&self.network.expressions, vec![expr]);
        while let Some(expr) = pending.pop() {
            if !seen.insert(expr) {
                continue;
            }
            match &x[expr] {
                Node::Constant(value) => _ = values.insert(*value),
                Node::Variable(variable) => values.extend(&self.domains[*variable as usize]),
                Node::If([_, then, otherwise]) => pending.extend([then, otherwise]),
                Node::Compute(..) => values.extend(self.clipped(expr)),
                node @ Node::Field(_, whole) => values.extend(
                    self.values(*whole)
                        .into_iter()
                        .filter(|&own| !is_number(own))
                        .map(|own| node.apply(&x.values, &[own])),
                ),
                Node::Tree(name, parts) => {
                    let mut all = vec![Vec::new()];
                    for &part in parts {
                        let own: Vec<Value> = self
                            .values(part)
                            .into_iter()
                            .filter(|&own| x.values.depth(own) < self.margin.depth)
                            .collect();
                        let longer = all
                            .iter()
                            .flat_map(|start: &Vec<Value>| own.iter().map(move |&last| [&start[..], &[last]].concat()));
                        all = longer.take(MOST_VALUES as usize).collect();
                    }
                    self.work += 30 * all.len() as u64;
                    values.extend(all.iter().map(|arguments| x.values.tree(*name, arguments)));
                }
                _ => values.extend([0, 1]),
            }
            self.work += 2 + 4 * values.len() as u64;
        }
    }

    /// The results of arithmetic within the margin. A remainder has its own.
    fn clipped(&mut self, expr: Expr) -> std::ops::RangeInclusive<Value> {
        let [mut low, mut high] = self.range(expr);
        if matches!(self.network.expressions[expr], Node::Compute(Operator::Modulo, _)) && high - low < MOST_VALUES {
            return low..=high;
        }
        let (before, times) = self.ranges.entry(expr).or_insert(([low, high], 0));
        *times += u32::from(*before != [low, high]);
        let before = std::mem::replace(before, [low, high]);
        if *times > 3 {
            (low, high) = (
                if low < before[0] { self.margin.low } else { low },
                if high > before[1] { self.margin.high } else { high },
            );
        }
        low.max(self.margin.low)..=high.min(self.margin.high)
    }

    fn range(&mut self, expr: Expr) -> [Value; 2] {
        const FAR: Value = 1 << 30;
        let Node::Compute(operator, [left, right]) = self.network.expressions[expr] else {
            let numbers: Vec<Value> = self.values(expr).into_iter().filter(|&own| is_number(own)).collect();
            return [numbers.first(), numbers.last()].map(|end| end.map_or(0, |&end| end.clamp(-FAR, FAR)));
        };
        let [c, d] = self.range(right);
        if operator == Operator::Modulo {
            return [(c + 1).min(0), (d - 1).max(0)];
        }
        let [a, b] = self.range(left);
        let corners = match operator {
            Operator::Add => vec![a + c, b + d],
            Operator::Subtract => vec![a - d, b - c],
            Operator::Multiply => vec![a * c, a * d, b * c, b * d],
            _ if c > 0 => vec![a.div_euclid(c), a.div_euclid(d), b.div_euclid(c), b.div_euclid(d)],
            _ => vec![a, b, -a, -b],
        };
        [corners.iter().min(), corners.iter().max()].map(|end| end.map_or(0, |&end| end.clamp(-FAR, FAR)))
    }
}
