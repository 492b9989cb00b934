//! Adding facts, and settling what follows from them.
//!
//! Each function says whether the store is still consistent. After `false` the caller undoes.

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::arithmetic::too_long;
use super::linear::{self, Row, Sign, Sum};
use super::{Change, Fact, NUMERIC, Residual, Store, Term};
use crate::limits::Cut;
use crate::syntax::ast::Operator;

/// With fewer older rows than this, solving them all again costs little.
const MANY_ROWS: u32 = 64;

impl Store {
    pub fn tell(&mut self, facts: &[Fact]) -> bool {
        facts.iter().all(|&fact| self.post(fact)) && self.settle()
    }

    /// Adds a fact and leaves its consequences to `settle`.
    pub fn post(&mut self, fact: Fact) -> bool {
        match fact {
            Fact::Equal(left, right) => self.unify(left, right),
            Fact::Differ(left, right) => self.post_differ(&[(left, right)]),
            Fact::Less(left, right) => self.post_order(left, right, Sign::Negative),
            Fact::AtMost(left, right) => self.post_order(left, right, Sign::NotPositive),
            Fact::Compute(operator, left, right, result) => self.post_arithmetic(operator, [left, right, result]),
            Fact::False | Fact::Fault(..) => false,
            Fact::Token(token) => {
                self.add_token(token);
                true
            }
        }
    }

    fn post_differ(&mut self, pairs: &[(Term, Term)]) -> bool {
        match self.unifier(pairs) {
            Some(bindings) if bindings.is_empty() => return false,
            Some(bindings) => self.suspend(Residual::Differ(bindings)),
            None => {}
        }
        true
    }

    fn make_numeric(&mut self, term: Term) -> bool {
        if let Some(var) = self.resolve(term).as_var() {
            self.flag(var, NUMERIC);
        }
        self.is_numeric(term)
    }

    fn post_order(&mut self, left: Term, right: Term, sign: Sign) -> bool {
        self.make_numeric(left)
            && self.make_numeric(right)
            && self.post_row(Row { sum: self.sum(left).plus(&RBig::NEG_ONE, &self.sum(right)), sign })
    }

    pub(super) fn post_arithmetic(&mut self, operator: Operator, terms: [Term; 3]) -> bool {
        let [left, right, result] = terms;
        if let Some(value) = self.evaluate(operator, left, right) {
            return self.unify(result, value);
        }
        if !terms.into_iter().all(|term| self.make_numeric(term)) {
            return false;
        }
        let (a, b) = (self.sum(left), self.sum(right));
        let fraction = |sum: &Sum| sum.as_constant().is_some_and(|value| !value.is_int());
        let value = match (operator, a.as_constant(), b.as_constant()) {
            (Operator::Add, ..) => a.plus(&RBig::ONE, &b),
            (Operator::Subtract, ..) => a.plus(&RBig::NEG_ONE, &b),
            (Operator::Multiply, Some(factor), _) => b.times(factor),
            (Operator::Multiply, _, Some(factor)) => a.times(factor),
            (_, _, Some(divisor)) if divisor.is_zero() => return false,
            (Operator::Divide, _, Some(divisor)) => a.times(&(RBig::ONE / divisor)),
            (Operator::Quotient | Operator::Modulo, ..) if fraction(&a) || fraction(&b) => return false,
            _ => {
                self.suspend(Residual::Waiting(operator, terms.map(|term| self.resolve(term))));
                return true;
            }
        };
        self.post_row(Row { sum: value.plus(&RBig::NEG_ONE, &self.sum(result)), sign: Sign::Zero })
    }

    pub(super) fn rows_on(&self, var: u32) -> impl Iterator<Item = (u32, &Row)> {
        self.watchers(var).filter_map(|index| match &self.residuals[index as usize].0 {
            Residual::Linear(row) => Some((index, row)),
            _ => None,
        })
    }

    fn post_row(&mut self, row: Row) -> bool {
        let Some(first) = row.sum.variables().next() else { return row.is_true() };
        // An inequality on a variable that no other row has can always be met, and forces nothing.
        if row.sign == Sign::Zero || row.sum.variables().all(|var| self.rows_on(var).next().is_some()) {
            self.unsolved.push((self.residuals.len() as u32, first));
        }
        self.suspend(Residual::Linear(row));
        true
    }

    /// Wakes what waited on the variables just bound, and binds what the numbers imply.
    pub fn settle(&mut self) -> bool {
        loop {
            while let Some(var) = self.woken.pop() {
                for index in self.watchers(var).collect::<Vec<_>>() {
                    if crate::budget::gives_up() || !self.wake(index) {
                        return false;
                    }
                }
            }
            let (unsolved, first) = (std::mem::take(&mut self.unsolved), self.settled);
            self.settled = self.residuals.len() as u32;
            let Some(first) = unsolved.first().map(|row| row.0.min(first)) else { return true };
            let nearby = if first >= MANY_ROWS { self.implied_by_extension(first) } else { None };
            let Some(implied) = nearby.or_else(|| self.implied_by_all(&unsolved)) else { return false };
            for (var, value) in implied {
                let equal = value.as_variable().map_or_else(|| self.number(value.constant), Term::var);
                if !self.unify(Term::var(var), equal) {
                    return false;
                }
            }
        }
    }

    fn wake(&mut self, index: u32) -> bool {
        if !std::mem::take(&mut self.residuals[index as usize].1) {
            return true;
        }
        self.trail.push(Change::Retired(index));
        match self.residuals[index as usize].0.clone() {
            Residual::Differ(pairs) => self.post_differ(&pairs),
            Residual::Waiting(operator, terms) => self.post_arithmetic(operator, terms),
            Residual::Linear(row) => self.post_row(row.rewritten(|var| self.sum(Term::var(var)))),
        }
    }

    /// The equations between two unknowns, or one and a number, that follow from all the rows that are connected to the
    /// new ones. `None` if those are inconsistent.
    fn implied_by_all(&self, unsolved: &[(u32, u32)]) -> Option<Vec<(u32, Sum)>> {
        let mut pending = self.unknowns(unsolved.iter().map(|row| Term::var(row.1)));
        let (mut variables, mut indices, mut rows) = (FxHashSet::default(), FxHashSet::default(), Vec::new());
        while let Some(var) = pending.pop() {
            if variables.insert(var) {
                for (index, row) in self.rows_on(var).filter(|(index, _)| indices.insert(*index)) {
                    pending.extend(row.sum.variables());
                    rows.push((index, row.clone()));
                }
            }
        }
        rows.sort_by_key(|(index, _)| *index);
        let solved = linear::solve(rows.into_iter().map(|(_, row)| row).collect())?;
        if solved.values.values().flat_map(Sum::coefficients).any(too_long) {
            crate::budget::spoil(Cut::Digits);
        }
        let mut owners: FxHashMap<&Sum, u32> = FxHashMap::default();
        let implied = solved.values.iter().map(|(&var, sum)| match sum.as_constant() {
            Some(_) => (var, sum.clone()),
            None => (var, Sum::variable(sum.as_variable().unwrap_or_else(|| *owners.entry(sum).or_insert(var)))),
        });
        Some(implied.collect())
    }
}
