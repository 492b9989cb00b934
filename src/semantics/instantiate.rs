//! Patterns to terms, and guards to answers.
//!
//! Bindings are never followed here, so a fact depends on no earlier tell and `:why` can replay any subset.

use smallvec::SmallVec;

use crate::program::{Clause, Guard, Pattern, Query, Role};
use crate::store::{Fact, Store, Symbol, Term, WILD};

pub type Facts = SmallVec<[Fact; 4]>;

pub fn build(store: &mut Store, frame: &[Term], pattern: &Pattern) -> Term {
    match pattern {
        Pattern::Slot(slot) => frame[*slot as usize],
        Pattern::Constant(constant) => *constant,
        Pattern::Number(value) => store.number(value.clone()),
        Pattern::Apply(name, arguments) => {
            let arguments = build_all(store, frame, arguments);
            store.compound(*name, &arguments)
        }
        Pattern::List(items, tail) => {
            let (items, tail) = (build_all(store, frame, items), build(store, frame, tail));
            store.list(&items, tail)
        }
    }
}

pub fn build_all(store: &mut Store, frame: &[Term], patterns: &[Pattern]) -> SmallVec<[Term; 8]> {
    patterns.iter().map(|pattern| build(store, frame, pattern)).collect()
}

/// The facts of a clause, its own variables made with `flags`. Arithmetic on constants is done at once.
/// If one of its reads fails, they are just that fault.
pub fn instantiate(store: &mut Store, frame: &mut [Term], clause: &Clause, flags: u8) -> Facts {
    let mut facts = Facts::new();
    match add_facts(store, frame, clause, flags, &mut facts) {
        Ok(()) => facts,
        Err(fault) => smallvec::smallvec![fault],
    }
}

fn has_values(frame: &[Term], clause: &Clause) -> bool {
    clause.free[..clause.direct].iter().all(|&slot| frame[slot as usize] != Term::NONE)
}

/// A clause that names a slot with no value, as `cur` of an empty stream in a formula is, is false.
pub(super) fn add_facts(
    store: &mut Store,
    frame: &mut [Term],
    clause: &Clause,
    flags: u8,
    facts: &mut Facts,
) -> Result<(), Fact> {
    if !has_values(frame, clause) {
        return Err(Fact::False);
    }
    for &(slot, name) in &clause.locals {
        frame[slot as usize] = store.fresh(name, flags);
    }
    for (slot, read) in &clause.reads {
        frame[*slot as usize] = super::reads::read(store, frame, read, flags, facts)?;
    }
    for fact in &clause.facts {
        let Fact::Compute(operator, left, right, Pattern::Slot(result)) = fact else {
            facts.push(fact.map(|pattern| build(store, frame, pattern)));
            continue;
        };
        let (left, right) = (build(store, frame, left), build(store, frame, right));
        let constants = left.as_var().is_none() && right.as_var().is_none();
        frame[*result as usize] =
            constants.then(|| store.evaluate(*operator, left, right)).flatten().unwrap_or_else(|| {
                let result = store.fresh(Symbol::ANONYMOUS, flags);
                facts.push(Fact::Compute(*operator, left, right, result));
                result
            });
    }
    Ok(())
}

pub fn entails_clause(store: &mut Store, frame: &mut [Term], clause: &Clause) -> bool {
    store.trying(|store| {
        let facts = instantiate(store, frame, clause, WILD);
        store.entails(&facts)
    })
}

pub fn entails(store: &mut Store, frame: &mut [Term], guard: &Guard) -> bool {
    guard.factors.iter().all(|factor| factor.iter().any(|clause| entails_clause(store, frame, clause)))
}

/// Whether no later store can entail a guard, short of being inconsistent.
pub fn refutes(store: &mut Store, frame: &mut [Term], guard: &Guard) -> bool {
    let mut refuted = |store: &mut Store, clause: &Clause| {
        has_values(frame, clause) && {
            let facts = instantiate(store, frame, clause, WILD);
            !store.suppose(&facts)
        }
    };
    // The factors with one clause are supposed together.
    store.trying(|store| {
        guard.factors.iter().any(|factor| match &factor[..] {
            [only] => refuted(store, only),
            sides => sides.iter().all(|side| store.trying(|store| refuted(store, side))),
        })
    })
}

/// The frame of a query. `value` gives what a goal variable stands for in a role, if anything.
pub fn query_frame(
    store: &mut Store,
    query: &Query,
    mut value: impl FnMut(&mut Store, usize, Role) -> Option<Term>,
) -> SmallVec<[Term; 16]> {
    let mut frame = SmallVec::from_elem(Term::NONE, query.frame_size);
    for &(slot, variable, role) in &query.inputs {
        frame[slot as usize] = value(store, variable, role).unwrap_or(Term::NONE);
    }
    frame
}

pub fn entails_query(
    store: &mut Store,
    query: &Query,
    value: impl FnMut(&mut Store, usize, Role) -> Option<Term>,
) -> bool {
    store.trying(|store| {
        let mut frame = query_frame(store, query, value);
        entails(store, &mut frame, &query.guard)
    })
}
