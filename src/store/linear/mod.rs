//! Linear arithmetic over the rationals, exact, with strict and non-strict inequalities kept apart.
//!
//! This module knows nothing of terms: a variable is a number.

mod eliminate;
mod simplex;
mod sum;

use std::collections::BTreeMap;

use dashu_ratio::RBig;

pub use eliminate::{eliminate, without_redundancy};
pub use simplex::feasible;
pub use sum::{Row, Sign, Sum};

/// A consistent system with every equality that it implies made explicit.
#[derive(Default)]
pub struct Solved {
    /// Each determined variable, as a sum of free ones with smaller numbers.
    pub values: BTreeMap<u32, Sum>,
    /// Over the free variables. They can all hold strictly at once.
    pub inequalities: Vec<Row>,
}

impl Solved {
    fn reduce(&self, row: &Row) -> Row {
        row.rewritten(|var| self.values.get(&var).cloned().unwrap_or_else(|| Sum::variable(var)))
    }

    fn equate(&mut self, row: &Row) -> Option<()> {
        let row = self.reduce(row);
        let Some(pivot) = row.sum.variables().next_back() else { return row.sum.constant.is_zero().then_some(()) };
        let value = row.sum.solved_for(pivot);
        for (_, sum) in self.values.range_mut(pivot..) {
            sum.substitute(pivot, &value);
        }
        self.values.insert(pivot, value);
        Some(())
    }
}

/// Gaussian elimination, repeated while the inequalities force equalities. `None` if inconsistent.
pub fn solve(mut rows: Vec<Row>) -> Option<Solved> {
    let mut solved = Solved::default();
    loop {
        let (equations, inequalities): (Vec<Row>, Vec<Row>) = rows.into_iter().partition(|row| row.sign == Sign::Zero);
        equations.iter().try_for_each(|row| solved.equate(row))?;
        rows = inequalities.iter().map(|row| solved.reduce(row)).filter(|row| !row.is_true()).collect();
        let strict = |row: &Row| Row { sum: row.sum.clone(), sign: Sign::Negative };
        if feasible(&rows.iter().map(strict).collect::<Vec<_>>()) {
            solved.inequalities = rows;
            return Some(solved);
        }
        if !feasible(&rows) {
            return None;
        }
        for index in 0..rows.len() {
            if rows[index].sign == Sign::NotPositive {
                rows[index].sign = Sign::Negative;
                rows[index].sign = if feasible(&rows) { Sign::NotPositive } else { Sign::Zero };
            }
        }
    }
}

/// Whether, wherever `rows` hold, `var` has room to take infinitely many values.
pub fn never_pinned(rows: &[Row], var: u32) -> bool {
    let closed = |sign: std::cmp::Ordering| {
        rows.iter()
            .filter(move |row| row.sign == Sign::NotPositive && row.sum.coefficient(var).cmp(&RBig::ZERO) == sign)
    };
    if rows.iter().any(|row| row.sign == Sign::Zero && !row.sum.coefficient(var).is_zero()) {
        return false;
    }
    closed(std::cmp::Ordering::Less).all(|lower| {
        closed(std::cmp::Ordering::Greater).all(|upper| {
            let tight = [lower, upper].map(|row| Row { sum: row.sum.clone(), sign: Sign::Zero });
            !feasible(&[rows, &tight].concat())
        })
    })
}
