//! The tells behind an entailed constraint or an inconsistency, found by telling subsets again.

use super::{Simulator, Told};
use crate::budget::poll;
use crate::program::{Query, Role};
use crate::semantics::{Cursor, entails, query_frame, refutes, value_of};
use crate::store::{Store, Term};

const MOST_TELLS: usize = 12;

/// The tells found, each with the instant at which it showed in the store.
pub struct Reasons<'a> {
    pub tells: Vec<(usize, &'a Told)>,
    /// False if earlier tells are needed too.
    pub complete: bool,
}

impl Simulator {
    /// A set of tells that entails the query, or refutes it, and would not with any of them left out.
    pub fn why(&self, query: &Query, refuted: bool) -> Reasons<'_> {
        // `cur(S)` stands for the element that it is now, so the tell that made that cell is a reason too.
        let streams = query.inputs.iter().filter(|input| input.2 != Role::Whole);
        let cells: Vec<Cursor> = streams.map(|&(_, index, _)| self.now().cursors[index]).collect();
        let elements: Vec<Term> =
            query.registers().filter_map(|index| Some(self.now().cursors[index].current?.0)).collect();
        self.reasons(|store| {
            let value = |store: &mut Store, index: usize, role| match role {
                Role::Whole => Some(self.variables[index]),
                _ => value_of(store, self.now().cursors[index], role),
            };
            let exists =
                |cell: Term| store.is_known(cell) && store.cell(cell).is_none_or(|(head, _)| store.is_known(head));
            elements.iter().all(|&cell| store.is_known(cell))
                && cells.iter().filter_map(|cursor| cursor.current).all(|(cell, _)| exists(cell))
                && {
                    let mut frame = query_frame(store, query, value);
                    if refuted {
                        refutes(store, &mut frame, &query.guard)
                    } else {
                        entails(store, &mut frame, &query.guard)
                    }
                }
        })
    }

    /// The tells that clash.
    pub fn why_inconsistent(&self) -> Reasons<'_> {
        self.reasons(|_| false)
    }

    /// Finds the last tell that is needed, takes it for granted, and looks again among those before it.
    fn reasons(&self, goal: impl Fn(&mut Store) -> bool) -> Reasons<'_> {
        let all: Vec<(usize, &Told)> =
            self.history.iter().flat_map(|instant| instant.told.iter().map(|told| (instant.time, told))).collect();
        let mut store = self.store.clone();
        store.untell(self.origin.1);
        store.globals.clone_from(&self.store.globals);
        // `marks[n]` is the store with the first `n` tells, which are consistent.
        let mut marks = vec![store.mark()];
        let mut needed: Vec<(usize, &Told)> = Vec::new();
        let mut enough = |count: usize, needed: &[(usize, &Told)]| {
            if let Some(&mark) = marks.get(count) {
                store.undo(mark);
                marks.truncate(count + 1);
            }
            while marks.len() <= count {
                if !store.tell(&all[marks.len() - 1].1.facts) {
                    store.undo(marks[marks.len() - 1]);
                    return true;
                }
                marks.push(store.mark());
            }
            store.trying(|store| !needed.iter().all(|(_, told)| store.tell(&told.facts)) || goal(store))
        };
        let (mut high, mut complete) = (all.len(), true);
        loop {
            // `high` tells are enough. Gallop down to a number that is not, then bisect.
            let (mut low, mut stride) = (None, 1);
            while high > low.map_or(0, |low| low + 1) {
                let probe = low.map_or(high.saturating_sub(stride), |low| usize::midpoint(low, high));
                stride *= 2;
                if enough(probe, &needed) { high = probe } else { low = Some(probe) }
            }
            if high == 0 {
                break;
            }
            if needed.len() == MOST_TELLS || poll().is_err() {
                complete = false;
                break;
            }
            high -= 1;
            needed.insert(0, all[high]);
        }
        Reasons { tells: needed, complete }
    }
}
