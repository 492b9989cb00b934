//! Settling new rows without a look at the old ones, where they only bring in new unknowns.
//!
//! The old rows are settled: consistent, with no unknown that they fix and no two that they equate. If the new rows can
//! be met strictly whatever the old unknowns are, they say nothing more about those, and imply no equations but their
//! own. What is left is to see which terms the new unknowns equal. Where that is in doubt, the answer is `None`.

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::linear::{self, Row, Sign, Sum};
use super::{Residual, Store};

/// How many of an unknown's rows, and how many sums of the same new unknowns, are looked at.
const NEAR: usize = 16;

impl Store {
    /// The equations between two unknowns, or one and a number, that follow from the rows from `first` on.
    pub(super) fn implied_by_extension(&self, first: u32) -> Option<Vec<(u32, Sum)>> {
        let rows = self.residuals[first as usize..].iter().filter_map(|residual| match residual {
            (Residual::Linear(row), true) => Some(row),
            _ => None,
        });
        let rows: Vec<&Row> = rows.filter(|row| !self.old_rows_near(&row.sum, first).any(|old| old == *row)).collect();
        let mut news: Vec<u32> = rows.iter().flat_map(|row| row.sum.variables()).collect();
        news.sort_unstable();
        news.dedup();
        news.retain(|&var| self.rows_on(var).all(|(index, _)| index >= first));
        let is_new = |var: u32| news.binary_search(&var).is_ok();

        // Sums can be equal only if they agree in the new unknowns, which are free.
        let mut alike: FxHashMap<Sum, Vec<(u32, Sum)>> = FxHashMap::default();
        let mut implied = Vec::new();
        for (var, value) in linear::extension(&rows, is_new)? {
            let terms = value.terms.iter().filter(|term| is_new(term.0)).cloned().collect();
            let free = Sum { terms, constant: RBig::ZERO };
            if free.terms.is_empty() {
                implied.push((var, self.name_of(value, first)?));
                continue;
            }
            let itself = Vec::from_iter(free.as_variable().map(|own| (own, free.clone())));
            let others = alike.entry(free).or_insert(itself);
            if let Some((same, _)) = others.iter().find(|other| other.1 == value) {
                implied.push((var, Sum::variable(*same)));
                continue;
            }
            // No old unknown is fixed, so a difference with just one of them is not always 0.
            let differs = |other: &(u32, Sum)| value.plus(&RBig::NEG_ONE, &other.1).terms.len() <= 1;
            (others.len() < NEAR && others.iter().all(differs)).then_some(())?;
            others.push((var, value));
        }
        Some(implied)
    }

    /// The number or the old unknown that a sum of old unknowns is seen to equal.
    fn name_of(&self, value: Sum, first: u32) -> Option<Sum> {
        if value.as_constant().is_some() || value.as_variable().is_some() {
            return Some(value);
        }
        let named = |row: &Row| row.sum.variables().find(|&var| row.sum.solved_for(var) == value);
        self.old_rows_near(&value, first).filter(|row| row.sign == Sign::Zero).find_map(named).map(Sum::variable)
    }

    fn old_rows_near<'a>(&'a self, sum: &'a Sum, first: u32) -> impl Iterator<Item = &'a Row> {
        let near = sum.variables().take(NEAR).flat_map(|var| self.rows_on(var).take(NEAR));
        near.filter(move |(index, _)| *index < first).map(|(_, row)| row)
    }
}
