//! Projection by Fourier-Motzkin elimination, and the removal of redundant inequalities.

use std::collections::BTreeMap;

use dashu_ratio::RBig;

use super::{Row, Sign, feasible};
use crate::limits::{Cut, PROJECTION_ROWS, poll};

/// The rows that hold exactly where some values of the `dead` variables satisfy `rows`.
pub fn eliminate(mut rows: Vec<Row>, dead: impl Fn(u32) -> bool) -> Result<Vec<Row>, Cut> {
    let pivot = |row: &Row| row.sum.variables().rfind(|&var| dead(var)).filter(|_| row.sign == Sign::Zero);
    while let Some((index, var)) = rows.iter().enumerate().rev().find_map(|(index, row)| Some((index, pivot(row)?))) {
        poll()?;
        let value = rows.swap_remove(index).sum.solved_for(var);
        rows.iter_mut().for_each(|row| row.sum.substitute(var, &value));
    }
    rows.retain(|row| !row.is_true());
    loop {
        poll()?;
        let mut counts: BTreeMap<u32, [usize; 2]> = BTreeMap::new();
        for (var, factor) in rows.iter().flat_map(|row| &row.sum.terms).filter(|(var, _)| dead(*var)) {
            counts.entry(*var).or_default()[usize::from(*factor > RBig::ZERO)] += 1;
        }
        let Some((&var, &[below, above])) = counts.iter().min_by_key(|(_, [below, above])| below * above) else {
            return Ok(rows);
        };
        let grows = below * above > below + above;
        if grows && rows.len() + below * above > PROJECTION_ROWS {
            return Err(Cut::Projection);
        }
        let with_var: Vec<Row> = rows.extract_if(.., |row| !row.sum.coefficient(var).is_zero()).collect();
        let (uppers, lowers): (Vec<Row>, Vec<Row>) =
            with_var.into_iter().partition(|row| row.sum.coefficient(var) > RBig::ZERO);
        for (upper, lower) in uppers.iter().flat_map(|upper| lowers.iter().map(move |lower| (upper, lower))) {
            let sum = upper.sum.plus(&(-upper.sum.coefficient(var) / lower.sum.coefficient(var)), &lower.sum);
            rows.extend(Some(Row { sum, sign: upper.sign.min(lower.sign) }).filter(|row| !row.is_true()));
        }
        if grows {
            rows = without_redundancy(rows)?;
        }
    }
}

/// The same consistent system, normalised and sorted, with no inequality that the others imply.
pub fn without_redundancy(rows: Vec<Row>) -> Result<Vec<Row>, Cut> {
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
            if feasible(&rows) {
                rows[index] = row;
            } else {
                rows.remove(index);
            }
        }
    }
    Ok(rows)
}
