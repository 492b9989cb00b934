//! What the view and the tokens can lose without any formula or guard noticing.

use rustc_hash::FxHashMap;

use super::liveness::Liveness;
use crate::program::Pattern;
use crate::semantics::Cursor;
use crate::store::{Kind, Store, Term};

/// A stream from its current value on, without the holes that nothing can fill or see.
///
/// A known element stays known, so the current value never moves back, and it moves on only to a hole that is filled
/// or a cell that is added. A formula sees `ahead` cells past any of those.
pub fn stream(store: &mut Store, liveness: &Liveness, stream: Term, ahead: usize) -> Term {
    let from = Cursor::read(store, stream).current.map_or(stream, |(cell, _)| cell);
    let Some((first, mut rest)) = store.cell(from) else { return stream };
    let mut holes = Vec::new();
    while let Some((hole, after)) = store.cell(rest) {
        holes.push(store.resolve(hole));
        rest = after;
    }
    // Of the holes that are one variable, only the last can become the current value.
    let last: FxHashMap<Term, usize> = holes.iter().copied().zip(0..).collect();
    let (mut kept, mut distance) = (vec![first], 0);
    for (place, hole) in holes.into_iter().enumerate() {
        let fillable = last[&hole] == place && hole.as_var().is_some_and(|var| liveness.is_fillable(var));
        distance = if fillable { 0 } else { distance + 1 };
        kept.extend((distance <= ahead).then_some(hole));
    }
    let can_grow = store.resolve(rest).as_var().is_some();
    store.list(&kept, if can_grow || ahead > 0 { rest } else { Term::NIL })
}

/// Whether a term could ever match a pattern, whatever the variables of either come to be. A token that can match
/// no pattern that asks for it is never read, since nothing else looks at tokens.
pub fn may_match(store: &Store, pattern: &Pattern, term: Term) -> bool {
    match (pattern, store.resolve(term).kind()) {
        (Pattern::Slot(_), _) | (_, Kind::Var(_)) => true,
        (Pattern::Constant(constant), _) => store.value(term) == *constant,
        (Pattern::Number(value), _) => store.as_number(term).as_ref() == Some(value),
        (Pattern::Apply(name, arguments), Kind::Compound(at)) => {
            store.functor(at) == (*name, arguments.len() as u32)
                && arguments.iter().zip(store.arguments(at)).all(|(pattern, term)| may_match(store, pattern, term))
        }
        (Pattern::List(items, _), _) => store.cell(term).is_some_and(|(head, _)| may_match(store, &items[0], head)),
        (Pattern::Apply(..), _) => false,
    }
}
