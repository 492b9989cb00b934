//! Linear arithmetic over the rationals, exact, with strict and non-strict inequalities kept apart.
//!
//! This module knows nothing of terms: a variable is a number.

mod eliminate;
mod simplex;
mod sparse;
mod sum;

use std::collections::BTreeMap;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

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
    /// For each free variable, the determined ones in whose values it has stood.
    users: FxHashMap<u32, Vec<u32>>,
}

impl Solved {
    fn reduce(&self, row: &Row) -> Row {
        row.rewritten(|var| self.values.get(&var).cloned().unwrap_or_else(|| Sum::variable(var)))
    }

    fn equate(&mut self, row: &Row) -> Option<()> {
        let row = self.reduce(row);
        let Some(pivot) = row.sum.variables().next_back() else { return row.sum.constant.is_zero().then_some(()) };
        let value = row.sum.solved_for(pivot);
        let mut users = self.users.remove(&pivot).unwrap_or_default();
        users.sort_unstable();
        users.dedup();
        for &user in &users {
            self.values.entry(user).or_default().substitute(pivot, &value);
        }
        users.push(pivot);
        value.variables().for_each(|free| self.users.entry(free).or_default().extend(&users));
        self.values.insert(pivot, value);
        Some(())
    }

    /// Gaussian elimination, repeated while the inequalities force equalities. The rows' variables are new.
    fn add(&mut self, mut rows: Vec<Row>) -> Option<()> {
        loop {
            let (mut equations, others): (Vec<Row>, Vec<Row>) =
                rows.into_iter().partition(|row| row.sign == Sign::Zero);
            // Oldest first, so that along a chain no value has to be rewritten.
            equations.sort_by_key(|row| row.sum.variables().next_back());
            equations.iter().try_for_each(|row| self.equate(row))?;
            rows = others.iter().map(|row| self.reduce(row)).filter(|row| !row.is_true()).collect();
            if crate::budget::gives_up() || feasible(rows.iter().map(strict)) {
                self.inequalities.append(&mut rows);
                return Some(());
            }
            if !feasible(rows.iter().cloned()) {
                return None;
            }
            mark_equations(&mut rows);
        }
    }
}

fn strict(row: &Row) -> Row {
    Row { sum: row.sum.clone(), sign: Sign::Negative }
}

/// Of inequalities that can hold, but not all strictly, turns some that are always tight into equations.
fn mark_equations(rows: &mut [Row]) {
    // Rows that add up to `0 < 0` once they are strict are all tight. That finds a whole cycle at once.
    let mut system = sparse::Elimination::new(rows.iter().map(strict), |_| true);
    system.shrink();
    let tight = system.behind_contradictions();
    if !tight.is_empty() {
        return tight.into_iter().for_each(|index| rows[index].sign = Sign::Zero);
    }
    for index in 0..rows.len() {
        if rows[index].sign == Sign::NotPositive {
            rows[index].sign = Sign::Negative;
            rows[index].sign = if feasible(rows.iter().cloned()) { Sign::NotPositive } else { Sign::Zero };
        }
    }
}

/// `None` if the rows are inconsistent.
pub fn solve(rows: Vec<Row>) -> Option<Solved> {
    let mut solved = Solved::default();
    sparse::independent(rows).into_iter().try_for_each(|group| solved.add(group)).map(|()| solved)
}

/// If the new variables can meet the rows strictly whatever the others are, the values of those that are determined.
pub fn extension(rows: &[&Row], is_new: impl Fn(u32) -> bool) -> Option<Vec<(u32, Sum)>> {
    const NEW: u32 = 1 << 31;
    let open = rows.iter().map(|&row| if row.sign == Sign::Zero { row.clone() } else { strict(row) });
    let mut system = sparse::Elimination::new(open, &is_new);
    (system.shrink().is_none() && system.rows().next().is_none()).then_some(())?;
    // An equation is solved for its greatest variable, which has to be a new one.
    let raised = |row: &&Row| row.rewritten(|var| Sum::variable(if is_new(var) { var | NEW } else { var }));
    let solved = solve(rows.iter().filter(|row| row.sign == Sign::Zero).map(raised).collect())?;
    let lowered = |sum: Sum| Row { sum, sign: Sign::Zero }.rewritten(|var| Sum::variable(var & !NEW)).sum;
    Some(solved.values.into_iter().map(|(var, sum)| (var & !NEW, lowered(sum))).collect())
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
            !feasible(rows.iter().cloned().chain(tight))
        })
    })
}
