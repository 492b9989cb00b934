//! Tells that differ only in their labels, variables and arithmetic, as one node.
//!
//! Where labels do not matter, a waiting tell or call whose arithmetic is on constants may do it at once and
//! wait as the shared node. Nothing can tell the difference, and more states share their shape.

use rustc_hash::FxHashMap;

use super::constraint::{Scope, with_free};
use super::{Clause, Pattern, Slot};
use crate::store::Fact;
use crate::syntax::Span;

fn renamed(pattern: &Pattern, rename: &mut impl FnMut(Slot) -> Slot) -> Pattern {
    match pattern {
        Pattern::Slot(slot) => Pattern::Slot(rename(*slot)),
        Pattern::Apply(name, items) => Pattern::Apply(*name, items.iter().map(|item| renamed(item, rename)).collect()),
        Pattern::List(items, tail) => {
            Pattern::List(items.iter().map(|item| renamed(item, rename)).collect(), Box::new(renamed(tail, rename)))
        }
        constant => constant.clone(),
    }
}

/// A tell taken apart.
pub struct Split {
    pub arithmetic: Clause,
    /// The rest, with its slots numbered from 0 as they occur, and for each number whether it is a local.
    pub outline: (Vec<Fact<Pattern>>, Vec<bool>),
    /// The tell's own slot for each number.
    slots: Vec<Slot>,
}

impl Split {
    pub fn of(clause: &Clause) -> Split {
        let (computed, rest): (Vec<_>, Vec<_>) =
            clause.facts.iter().cloned().partition(|fact| matches!(fact, Fact::Compute(..)));
        let (mut slots, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut number = |slot: Slot| {
            *numbers.entry(slot).or_insert_with(|| {
                slots.push(slot);
                slots.len() as Slot - 1
            })
        };
        let facts = rest.iter().map(|fact| fact.map(|pattern| renamed(pattern, &mut number))).collect();
        let locals: rustc_hash::FxHashSet<Slot> = clause.locals.iter().map(|local| local.0).collect();
        let own_locals = if computed.is_empty() { Vec::new() } else { clause.locals.clone() };
        let arithmetic = Clause { facts: computed, locals: own_locals, ..Clause::default() };
        Split { arithmetic, outline: (facts, slots.iter().map(|slot| locals.contains(slot)).collect()), slots }
    }

    /// The values that the shared node holds, in the order of its free slots.
    pub fn values(&self) -> Vec<Pattern> {
        self.slots
            .iter()
            .zip(&self.outline.1)
            .filter(|(_, local)| !**local)
            .map(|(&slot, _)| Pattern::Slot(slot))
            .collect()
    }

    /// The outline as a clause with slots of its own.
    pub fn shared(&self, scope: &mut Scope<'_>) -> Clause {
        let own: Vec<Slot> =
            self.slots.iter().map(|&slot| scope.slot(&scope.slots[slot as usize].text(), Span::default())).collect();
        let facts =
            self.outline.0.iter().map(|fact| fact.map(|pattern| renamed(pattern, &mut |number| own[number as usize])));
        let locals = own
            .iter()
            .zip(&self.outline.1)
            .filter(|(_, local)| **local)
            .map(|(&slot, _)| (slot, scope.slots[slot as usize]));
        with_free(Clause { facts: facts.collect(), locals: locals.collect(), ..Clause::default() }, &[])
    }
}
