//! Variables as bits, and expressions as decision diagrams.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use oxidd::bcdd::{BCDDFunction, BCDDManagerRef};
use oxidd::util::{OptBool, OutOfMemory, SatCountCache};
use oxidd::{BooleanFunction, Function, Manager, ManagerRef, VarNo};
use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::limits::Cut;
use crate::network::expression::{Expr, Expressions, Node};
use crate::network::values::{Value, is_number};
use crate::network::{Network, Refusal};
use crate::syntax::ast::Operator;

pub type Bdd = BCDDFunction;
pub type Done<T> = Result<T, Refusal>;
/// Each value that an expression can have, with where it has it.
type Cases = Rc<Vec<(Value, Bdd)>>;

/// What a node takes, with its share of the tables and the cache.
pub const NODE_BYTES: usize = 48;

impl From<OutOfMemory> for Refusal {
    fn from(_: OutOfMemory) -> Self {
        Refusal::Cut(Cut::Memory)
    }
}

pub struct Diagrams<'a> {
    pub budget: &'a Budget,
    pub domains: Vec<Vec<Value>>,
    /// For each variable its bits, the lowest first. The bit after each is that of the next state.
    pub bits: Vec<Vec<VarNo>>,
    pub literals: Vec<Bdd>,
    pub all: Bdd,
    pub none: Bdd,
    truths: FxHashMap<Expr, Bdd>,
    cases: FxHashMap<Expr, Cases>,
    capacity: usize,
    /// The nodes there were when last looked at, and how many may be before the dead ones are collected.
    nodes: Cell<(usize, usize)>,
    images: Cell<u64>,
    manager: BCDDManagerRef,
}

impl<'a> Diagrams<'a> {
    pub fn new(
        domains: Vec<Vec<Value>>,
        order: &[Vec<u32>],
        capacity: usize,
        budget: &'a Budget,
    ) -> Done<Diagrams<'a>> {
        let (mut bits, mut count) = (vec![Vec::new(); domains.len()], 0);
        let width = |variable: &u32| domains[*variable as usize].len().next_power_of_two().ilog2();
        for group in order {
            for bit in (0..group.iter().map(width).max().unwrap_or(0)).rev() {
                for variable in group.iter().filter(|own| width(own) > bit) {
                    bits[*variable as usize].insert(0, count);
                    count += 2;
                }
            }
        }
        if count > 60_000 {
            return Err(Refusal::Outside("its states have more than 30,000 bits".to_owned()));
        }
        let manager = oxidd::bcdd::new_manager(capacity, (capacity / 8).clamp(1 << 12, 1 << 22), 1);
        let (literals, all, none) = manager.with_manager_exclusive(|own| {
            let literals = own.add_vars(count).map(|bit| Bdd::var(own, bit)).collect::<Result<Vec<_>, _>>();
            (literals, Bdd::t(own), Bdd::f(own))
        });
        let (truths, cases, nodes) = (Default::default(), Default::default(), Cell::new((0, capacity / 4)));
        Ok(Diagrams {
            budget,
            domains,
            bits,
            literals: literals?,
            all,
            none,
            truths,
            cases,
            capacity,
            nodes,
            images: Cell::new(0),
            manager,
        })
    }

    /// Pays for the nodes made since the last call, and collects the dead ones if there are many.
    pub fn pay(&self) -> Done<()> {
        let (before, mut most) = self.nodes.get();
        let count = || self.manager.with_manager_shared(|manager| manager.approx_num_inner_nodes());
        let mut now = count();
        self.budget.spend(30 * now.saturating_sub(before) as u64 + 100 + self.literals.len() as u64)?;
        if now > most {
            self.manager.with_manager_shared(|manager| manager.gc());
            now = count();
            most = most.max(3 * now).min(self.capacity / 4 * 3);
        }
        self.nodes.set((now, most));
        if now > self.capacity / 2 + self.capacity / 8 { Err(Cut::Memory.into()) } else { Ok(()) }
    }

    /// Pays for going through a set, which costs time even where it makes no new node. One set in several is measured.
    pub fn pay_for(&self, set: &Bdd) -> Done<()> {
        const SAMPLE: u64 = 17;
        self.images.set(self.images.get() + 1);
        let nodes = if self.images.get().is_multiple_of(SAMPLE) { set.node_count() as u64 } else { 0 };
        Ok(self.budget.spend(6 * SAMPLE * nodes)?)
    }

    pub fn is_empty(&self, set: &Bdd) -> bool {
        *set == self.none
    }

    pub fn but_not(&self, set: &Bdd, other: &Bdd) -> Done<Bdd> {
        Ok(other.imp_strict(set)?)
    }

    /// The conjunction of some bits, each with its value.
    pub fn cube(&self, bits: impl IntoIterator<Item = (VarNo, bool)>) -> Done<Bdd> {
        let mut bits: Vec<(VarNo, bool)> = bits.into_iter().collect();
        bits.sort_unstable();
        bits.into_iter().rev().try_fold(self.all.clone(), |rest, (bit, value)| {
            if value {
                Ok(self.literals[bit as usize].and(&rest)?)
            } else {
                self.but_not(&rest, &self.literals[bit as usize])
            }
        })
    }

    /// The bits that give a variable a value, now or with `next` set in the next state. `None` if it has no such value.
    pub fn spelling(&self, variable: u32, value: Value, next: u32) -> Option<impl Iterator<Item = (VarNo, bool)> + '_> {
        let code = self.domains[variable as usize].binary_search(&value).ok()?;
        Some(
            self.bits[variable as usize]
                .iter()
                .enumerate()
                .map(move |(place, bit)| (bit + next, code >> place & 1 == 1)),
        )
    }

    /// Where a variable's bits spell one of its values.
    pub fn in_domain(&self, variable: u32) -> Done<Bdd> {
        let last = self.domains[variable as usize].len() - 1;
        self.bits[variable as usize].iter().enumerate().try_fold(self.all.clone(), |lower, (place, &bit)| {
            let literal = &self.literals[bit as usize];
            if last >> place & 1 == 1 { Ok(literal.imp(&lower)?) } else { self.but_not(&lower, literal) }
        })
    }

    /// Joins neighbours first, which keeps what is made on the way small.
    pub fn joined(&self, mut parts: Vec<Bdd>, all: bool) -> Done<Bdd> {
        while parts.len() > 1 {
            let pair = |two: &[Bdd]| if all { two[0].and(&two[two.len() - 1]) } else { two[0].or(&two[two.len() - 1]) };
            parts = parts.chunks(2).map(pair).collect::<Result<_, _>>()?;
            self.budget.spend(20 * parts.len() as u64)?;
        }
        Ok(parts.pop().unwrap_or_else(|| if all { self.all.clone() } else { self.none.clone() }))
    }

    pub fn truth(&mut self, x: &Expressions, expr: Expr) -> Done<Bdd> {
        if let Some(known) = self.truths.get(&expr) {
            return Ok(known.clone());
        }
        let is_sum = |side: &Expr| matches!(x[*side], Node::Compute(Operator::Add | Operator::Subtract, _));
        let truth = match &x[expr] {
            Node::Not(inner) => self.truth(x, *inner)?.not()?,
            Node::And(parts) => {
                let parts = parts.iter().map(|&part| self.truth(x, part)).collect::<Done<_>>()?;
                self.joined(parts, true)?
            }
            node @ (Node::Equal(sides) | Node::Less(sides))
                if matches!(node, Node::Less(_)) || sides.iter().any(is_sum) =>
            {
                let mut terms = Vec::new();
                self.add_terms(x, sides[0], 1, &mut terms)?;
                self.add_terms(x, sides[1], -1, &mut terms)?;
                self.comparison(&terms, matches!(node, Node::Less(_)))?
            }
            Node::Equal([left, right]) => {
                let (left, right) = (self.values(x, *left)?, self.values(x, *right)?);
                let same = |own: &(Value, Bdd)| {
                    Some(own.1.and(&right[right.binary_search_by_key(&own.0, |other| other.0).ok()?].1))
                };
                self.joined(left.iter().filter_map(same).collect::<Result<_, _>>()?, false)?
            }
            _ => {
                let cases = self.values(x, expr)?;
                self.joined(cases.iter().filter(|own| own.0 != 0).map(|own| own.1.clone()).collect(), false)?
            }
        };
        self.pay()?;
        Ok(self.truths.entry(expr).or_insert(truth).clone())
    }

    /// A sum's terms, each with its numbers only. A condition beside the comparison rules out the others.
    fn add_terms(&mut self, x: &Expressions, expr: Expr, sign: i128, terms: &mut Vec<Vec<(i128, Bdd)>>) -> Done<()> {
        if let Node::Compute(operator @ (Operator::Add | Operator::Subtract), [left, right]) = x[expr]
            && terms.len() < 5_000
        {
            self.add_terms(x, left, sign, terms)?;
            return self.add_terms(x, right, if operator == Operator::Add { sign } else { -sign }, terms);
        }
        terms.push(
            self.values(x, expr)?
                .iter()
                .filter(|own| is_number(own.0))
                .map(|own| (sign * i128::from(own.0), own.1.clone()))
                .collect(),
        );
        Ok(())
    }

    /// Where the terms add up to less than 0, or to 0. Only the partial sums that leave it open are followed.
    fn comparison(&self, terms: &[Vec<(i128, Bdd)>], is_less: bool) -> Done<Bdd> {
        let ends = |term: &Vec<(i128, Bdd)>| {
            term.iter().fold((i128::MAX / 8_192, i128::MIN / 8_192), |ends, own| (ends.0.min(own.0), ends.1.max(own.0)))
        };
        let (mut low, mut high) = terms.iter().map(ends).fold((0, 0), |sum, own| (sum.0 + own.0, sum.1 + own.1));
        let (mut open, mut settled) = (BTreeMap::from([(0, self.all.clone())]), Vec::new());
        for term in terms {
            (low, high) = (low - ends(term).0, high - ends(term).1);
            let mut next = BTreeMap::<i128, Vec<Bdd>>::new();
            for (sum, so_far) in &open {
                let mut sure = Vec::new();
                for (value, when) in term {
                    if is_less && sum + value + high < 0 {
                        sure.push(when.clone());
                    } else if sum + value + low <= -i128::from(is_less) && sum + value + high >= 0 {
                        next.entry(sum + value).or_default().push(so_far.and(when)?);
                    }
                }
                settled.push(so_far.and(&self.joined(sure, false)?)?);
                self.budget.spend(4 * term.len() as u64)?;
                self.pay()?;
            }
            open = next.into_iter().map(|(sum, sides)| Ok((sum, self.joined(sides, false)?))).collect::<Done<_>>()?;
        }
        self.joined(settled.into_iter().chain(open.into_values()).collect(), false)
    }

    /// In the order of the values.
    pub fn values(&mut self, x: &Expressions, expr: Expr) -> Done<Cases> {
        if let Some(known) = self.cases.get(&expr) {
            return Ok(known.clone());
        }
        let mut found = BTreeMap::<Value, Vec<Bdd>>::new();
        match &x[expr] {
            Node::Variable(variable) => {
                for &value in &self.domains[*variable as usize] {
                    found.insert(value, vec![self.cube(self.spelling(*variable, value, 0).into_iter().flatten())?]);
                }
            }
            Node::If(_) => {
                for (when, leaf) in self.leaves(x, expr)? {
                    for (value, own) in self.values(x, leaf)?.iter() {
                        found.entry(*value).or_default().push(when.and(own)?);
                    }
                }
            }
            Node::Not(_) | Node::And(_) | Node::Equal(_) | Node::Less(_) => {
                let truth = self.truth(x, expr)?;
                found.extend([(0, vec![truth.not()?]), (1, vec![truth])]);
            }
            node => {
                let mut all = vec![(Vec::new(), self.all.clone())];
                for &part in node.parts() {
                    let (own, mut longer) = (self.values(x, part)?, Vec::new());
                    for (start, so_far) in &all {
                        for (value, when) in own.iter() {
                            longer.extend(
                                Some(so_far.and(when)?)
                                    .filter(|both| !self.is_empty(both))
                                    .map(|both| ([&start[..], &[*value]].concat(), both)),
                            );
                        }
                        self.budget.spend(25 * own.len() as u64).and(self.budget.hold(100 * longer.len()))?;
                    }
                    all = longer;
                }
                all.into_iter()
                    .for_each(|(parts, when)| found.entry(node.apply(&x.values, &parts)).or_default().push(when));
            }
        }
        let mut cases = found
            .into_iter()
            .map(|(value, sides)| Ok((value, self.joined(sides, false)?)))
            .collect::<Done<Vec<_>>>()?;
        cases.retain(|own| !self.is_empty(&own.1));
        self.pay()?;
        Ok(self.cases.entry(expr).or_insert(Rc::new(cases)).clone())
    }

    /// What a chain of choices can come to, each with where it does.
    pub fn leaves(&mut self, x: &Expressions, mut expr: Expr) -> Done<Vec<(Bdd, Expr)>> {
        let (mut rest, mut found) = (self.all.clone(), BTreeMap::<Expr, Vec<Bdd>>::new());
        while let Node::If([condition, then, otherwise]) = x[expr] {
            let holds = self.truth(x, condition)?;
            found.entry(then).or_default().push(rest.and(&holds)?);
            (rest, expr) = (self.but_not(&rest, &holds)?, otherwise);
        }
        found.entry(expr).or_default().push(rest);
        found.into_iter().map(|(leaf, sides)| Ok((self.joined(sides, false)?, leaf))).collect()
    }

    /// Lets go of what only the building of relations needs.
    pub fn forget_values(&mut self) {
        self.cases.clear();
    }

    /// The value of every variable at one member of a set.
    pub fn member(&self, set: &Bdd) -> Done<Vec<Value>> {
        let cube = set.pick_cube(|_, _, _| false).ok_or(Cut::Replay)?;
        let value = |(bits, domain): (&Vec<VarNo>, &Vec<Value>)| {
            let code = bits.iter().rfold(0, |code, &bit| code << 1 | usize::from(cube[bit as usize] == OptBool::True));
            domain.get(code).copied().unwrap_or(0)
        };
        Ok(self.bits.iter().zip(&self.domains).map(value).collect())
    }

    /// The set with just these values of the variables of a state.
    pub fn only(&self, network: &Network, values: &[Value]) -> Done<Bdd> {
        self.cube(network.step.state.iter().filter_map(|&own| self.spelling(own, values[own as usize], 0)).flatten())
    }

    /// How many states a set has.
    pub fn count(&self, network: &Network, set: &Bdd) -> f64 {
        let bits: usize = network.step.state.iter().map(|&own| self.bits[own as usize].len()).sum();
        let mut cache =
            SatCountCache::<oxidd::util::num::F64, std::hash::BuildHasherDefault<oxidd::util::FxHasher>>::default();
        set.sat_count(bits as u32, &mut cache).0
    }
}
