//! What a constraint of a formula still lacks, where it compares terms that grow without end.
//!
//! Two terms are identical just when the parts in which they differ are, and parts that agree go on agreeing. So a
//! state keeps only the differing pairs, and the values that the rest of the clause tests.

use rustc_hash::FxHashSet;

use super::liveness::Liveness;
use crate::program::{Clause, Pattern, Query, Slot};
use crate::semantics::{build, query_frame};
use crate::store::{Fact, Kind, NUMERIC, Store, Symbol, Term, WILD};

/// The two sides, and a list of the values of the slots that the other facts name.
pub type Gap = [Term; 3];

/// Whether the sides are those of the clause's one disequality, and not of its equations.
fn is_disequality(clause: &Clause) -> bool {
    matches!(clause.facts[..], [Fact::Differ(..)])
}

/// The facts that the sides do not stand for.
fn tests(clause: &Clause) -> impl Iterator<Item = &Fact<Pattern>> {
    clause.facts.iter().filter(|fact| !is_disequality(clause) && !matches!(fact, Fact::Equal(..)))
}

fn tested_slots(clause: &Clause) -> Vec<Slot> {
    let mut slots: Vec<Slot> = tests(clause).flat_map(Fact::terms).flat_map(Pattern::slots).collect();
    slots.sort_unstable();
    slots.dedup();
    slots
}

/// The gap of a clause in a full store with these goal variables.
pub fn start(store: &mut Store, query: &Query, clause: &Clause, variables: &[Term]) -> Gap {
    let mut frame = query_frame(store, query, |_, index, _| Some(variables[index]));
    for slot in clause.facts.iter().flat_map(Fact::terms).flat_map(Pattern::slots) {
        if frame[slot as usize] == Term::NONE {
            frame[slot as usize] = store.fresh(Symbol::ANONYMOUS, WILD);
        }
    }
    let sides = clause.facts.iter().filter(|fact| is_disequality(clause) || matches!(fact, Fact::Equal(..)));
    let (left, right): (Vec<Term>, Vec<Term>) =
        sides.map(|fact| (build(store, &frame, fact.terms()[0]), build(store, &frame, fact.terms()[1]))).unzip();
    let tested: Vec<Term> = tested_slots(clause).into_iter().map(|slot| frame[slot as usize]).collect();
    [left, right, tested].map(|items| store.list(&items, Term::NIL))
}

pub fn is_entailed(store: &mut Store, query: &Query, clause: &Clause, [left, right, mut tested]: Gap) -> bool {
    let mut frame = vec![Term::NONE; query.frame_size];
    for slot in tested_slots(clause) {
        let Some((value, rest)) = store.cell(tested) else { return false };
        (frame[slot as usize], tested) = (value, rest);
    }
    store.trying(|store| {
        let mut facts = vec![if is_disequality(clause) { Fact::Differ(left, right) } else { Fact::Equal(left, right) }];
        facts.extend(tests(clause).map(|fact| fact.map(|pattern| build(store, &frame, pattern))));
        store.entails(&facts)
    })
}

/// The same gap, less the parts that agree. It binds the clause's own variables to what they match.
pub fn narrowed(store: &mut Store, liveness: &Liveness, clause: &Clause, [left, right, tested]: Gap) -> Gap {
    let clash = [Term::NIL, Term::atom(Symbol::ANONYMOUS), Term::NIL];
    let Some(mut open) = differing(store, left, right).filter(|open| store.unifier(open).is_some()) else {
        return clash;
    };
    let is_dead = |term: &Term| term.as_var().is_some_and(|var| !liveness.is_writable(var));
    if is_disequality(clause) {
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
    } else if open.iter().any(|(left, right)| is_dead(left) || is_dead(right)) {
        // A variable that nothing can constrain never becomes identical to another term.
        return clash;
    }
    let (left, right): (Vec<Term>, Vec<Term>) = open.into_iter().unzip();
    [store.list(&left, Term::NIL), store.list(&right, Term::NIL), tested]
}

/// The pairs at which two terms have an unknown on one side, or `None` if they clash.
fn differing(store: &mut Store, left: Term, right: Term) -> Option<Vec<(Term, Term)>> {
    let (mut pending, mut seen, mut open) = (vec![(left, right)], FxHashSet::default(), Vec::new());
    while let Some((left, right)) = pending.pop() {
        let (left, right) = (store.resolve(left), store.resolve(right));
        let wild = |term: Term| term.as_var().is_some_and(|var| store.has(var, WILD));
        match (left.kind(), right.kind()) {
            _ if left == right || !seen.insert((left, right)) => {}
            _ if wild(left) || wild(right) => store.unify(left, right).then_some(())?,
            (Kind::Var(_), _) | (_, Kind::Var(_)) => open.push((left, right)),
            (Kind::Compound(a), Kind::Compound(b)) if store.functor(a) == store.functor(b) => {
                pending.extend(store.arguments(a).zip(store.arguments(b)).rev());
            }
            _ => store.same_constant(left, right).then_some(())?,
        }
    }
    Some(open)
}
