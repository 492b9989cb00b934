//! Projection by Fourier-Motzkin elimination, and the removal of redundant inequalities.

use std::collections::BTreeMap;

use dashu_ratio::RBig;

use super::sparse::{Elimination, independent};
use super::{Row, Sign, feasible};
use crate::budget::poll;
use crate::limits::{Cut, PROJECTION_ROWS};

/// The rows that hold exactly where some values of the `dead` variables satisfy `rows`.
pub fn eliminate(rows: Vec<Row>, dead: impl Fn(u32) -> bool) -> Result<Vec<Row>, Cut> {
    by_groups(rows, |group| eliminate_in_group(group, &dead))
}

fn by_groups(rows: Vec<Row>, work: impl Fn(Vec<Row>) -> Result<Vec<Row>, Cut>) -> Result<Vec<Row>, Cut> {
    let done = independent(rows).into_iter().map(work).collect::<Result<Vec<_>, _>>()?;
    Ok(done.into_iter().flatten().collect())
}

fn eliminate_in_group(mut rows: Vec<Row>, dead: impl Fn(u32) -> bool) -> Result<Vec<Row>, Cut> {
    loop {
        let mut system = Elimination::new(rows, &dead);
        let Some((var, made)) = system.shrink() else { return Ok(system.into_rows()) };
        if system.rows().count() + made > PROJECTION_ROWS {
            return Err(Cut::Projection);
        }
        system.remove(var);
        rows = without_redundancy(system.into_rows())?;
    }
}

/// The same consistent system, normalised and sorted, with no inequality that the others imply.
pub fn without_redundancy(rows: Vec<Row>) -> Result<Vec<Row>, Cut> {
    let mut rows = by_groups(rows, needed)?;
    rows.sort();
    Ok(rows)
}

fn needed(rows: Vec<Row>) -> Result<Vec<Row>, Cut> {
    let mut rows: Vec<Row> = rows.iter().map(Row::normalised).collect();
    rows.sort();
    rows.dedup();
    // A row follows from the others only if each of its variables is pushed the same way by one of them.
    let mut pushes: BTreeMap<(u32, bool), usize> = BTreeMap::new();
    for (row, (var, factor)) in rows.iter().flat_map(|row| row.sum.terms.iter().map(move |term| (row, term))) {
        for up in [false, true].into_iter().filter(|&up| row.sign == Sign::Zero || up == (*factor > RBig::ZERO)) {
            *pushes.entry((*var, up)).or_default() += 1;
        }
    }
    let may_follow = |row: &Row| {
        row.sign != Sign::Zero && row.sum.terms.iter().all(|(var, factor)| pushes[&(*var, *factor > RBig::ZERO)] > 1)
    };
    if rows.iter().filter(|row| may_follow(row)).count() > PROJECTION_ROWS {
        return Err(Cut::Projection);
    }
    for index in (0..rows.len()).rev() {
        poll()?;
        if may_follow(&rows[index]) {
            let negated = rows[index].negated();
            let row = std::mem::replace(&mut rows[index], negated);
            if feasible(rows.iter().cloned()) {
                rows[index] = row;
            } else {
                rows.remove(index);
            }
        }
    }
    Ok(rows)
}
