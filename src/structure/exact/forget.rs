//! What the view and the tokens can lose without any formula or guard noticing.

use rustc_hash::{FxHashMap, FxHashSet};

use super::liveness::Liveness;
use crate::program::Pattern;
use crate::semantics::Cursor;
use crate::store::{Kind, NUMERIC, Store, Symbol, Term, WILD};

/// A stream from its current value on, without the holes that nothing can fill or see.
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

/// Two terms that unify, and are identical, just when these two do and are, less the parts that agree.
pub fn gap(store: &mut Store, liveness: &Liveness, sides: (Term, Term), is_equation: bool) -> (Term, Term) {
    let clash = (Term::NIL, Term::atom(Symbol::ANONYMOUS));
    let (mut pending, mut seen, mut open) = (vec![sides], FxHashSet::default(), Vec::new());
    while let Some((left, right)) = pending.pop() {
        let (left, right) = (store.resolve(left), store.resolve(right));
        let wild = |term: Term| term.as_var().is_some_and(|var| store.has(var, WILD));
        match (left.kind(), right.kind()) {
            _ if left == right || wild(left) || wild(right) || !seen.insert((left, right)) => {}
            (Kind::Var(_), _) | (_, Kind::Var(_)) => open.push((left, right)),
            (Kind::Compound(a), Kind::Compound(b)) if store.functor(a) == store.functor(b) => {
                pending.extend(store.arguments(a).zip(store.arguments(b)).rev());
            }
            _ if store.same_constant(left, right) => {}
            _ => return clash,
        }
    }
    if store.unifier(&open).is_none() {
        return clash;
    }
    let is_dead = |term: &Term| term.as_var().is_some_and(|var| !liveness.is_writable(var));
    if is_equation && open.iter().any(|(left, right)| is_dead(left) || is_dead(right)) {
        return clash;
    }
    if !is_equation {
        // A dead variable that stands nowhere else can be made equal to anything, for ever.
        let mut all = store.unknowns(open.iter().flat_map(|&(left, right)| [left, right]));
        all.sort_unstable();
        let alone =
            |var: u32| all.partition_point(|&other| other <= var) - all.partition_point(|&other| other < var) == 1;
        let yields = |term: &Term| {
            is_dead(term)
                && term.as_var().is_some_and(|var| alone(var) && !store.has(var, NUMERIC) && !store.is_constrained(var))
        };
        open.retain(|(left, right)| !yields(left) && !yields(right));
    }
    let (left, right): (Vec<Term>, Vec<Term>) = open.into_iter().unzip();
    (store.list(&left, Term::NIL), store.list(&right, Term::NIL))
}

/// Whether a term could ever match a pattern, whatever the variables of either come to be.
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
