//! Reading registers, `cur`, `count` and `if`, in the store that the instant starts from.

use smallvec::SmallVec;

use super::instantiate::{Facts, add_facts, build, build_all, entails};
use super::streams::Cursor;
use crate::program::{Place, Read, Value};
use crate::store::{Fact, Kind, OPEN_END, Store, Term, WILD};

fn value(store: &mut Store, frame: &mut [Term], value: &Value, flags: u8, facts: &mut Facts) -> Result<Term, Fact> {
    add_facts(store, frame, &value.clause, flags, facts).map(|()| build(store, frame, &value.pattern))
}

/// The arithmetic of the side that an `if` takes joins `facts`.
pub fn read(store: &mut Store, frame: &mut [Term], read: &Read, flags: u8, facts: &mut Facts) -> Result<Term, Fact> {
    Ok(match read {
        Read::Shared(global) => store.globals[*global as usize].0,
        Read::Global(place) => find(store, frame, place).map(|global| store.globals[global].0)?,
        Read::End(place, next) => {
            let end = find(store, frame, place).map(|global| store.globals[global].1)?;
            frame[*next as usize] = store.fresh(store.name(end.0 >> 3), OPEN_END);
            end
        }
        Read::Current(stream, fault) => {
            let stream = value(store, frame, stream, flags, facts)?;
            Cursor::read(store, stream).value(store).ok_or(Fact::Fault(Term::NIL, Term::atom(*fault)))?
        }
        Read::Count(guards) => {
            let count = guards.iter().filter(|guard| entails(store, frame, guard)).count();
            store.number(count.into())
        }
        Read::If(guard, sides) => {
            let side = &sides[usize::from(!entails(store, frame, guard))];
            value(store, frame, side, flags, facts)?
        }
    })
}

/// The member that the indices are known to be.
fn find(store: &mut Store, frame: &mut [Term], place: &Place) -> Result<usize, Fact> {
    let (family, indices) = match place {
        Place::Fixed(global) => return Ok(*global as usize),
        Place::Indexed(family, indices) => (family, indices),
    };
    let (mut facts, mut terms) = (Facts::new(), SmallVec::<[Term; 2]>::new());
    for index in indices {
        terms.push(value(store, frame, index, WILD, &mut facts)?);
    }
    // Arithmetic on variables that have their values is done now, so that no member need be tried.
    let mut results: SmallVec<[(Term, Term); 4]> = SmallVec::new();
    let known =
        |results: &[(Term, Term)], term: Term| results.iter().find(|own| own.0 == term).map_or(term, |own| own.1);
    for fact in &facts {
        if let Fact::Compute(operator, left, right, result) = *fact {
            let value = store.evaluate(operator, known(&results, left), known(&results, right));
            results.extend(value.map(|value| (result, value)));
        }
    }
    let constants: SmallVec<[Term; 2]> = terms.iter().map(|&term| store.value(known(&results, term))).collect();
    let found = if results.len() == facts.len()
        && constants.iter().all(|term| matches!(term.kind(), Kind::Int(_) | Kind::Atom(_)))
    {
        family.by_constants.get(&constants).map(|&global| global as usize)
    } else if indices.iter().any(|index| !index.clause.locals.is_empty()) {
        None
    } else {
        let is_member = |key: &Vec<_>| {
            store.trying(|store| {
                let equations =
                    build_all(store, frame, key).into_iter().zip(&terms).map(|(key, &term)| Fact::Equal(term, key));
                let all: Facts = facts.iter().copied().chain(equations).collect();
                store.entails(&all)
            })
        };
        family.patterns.iter().position(is_member).map(|offset| family.first as usize + offset)
    };
    found.ok_or_else(|| Fact::Fault(store.list(&constants, Term::NIL), Term::atom(family.fault)))
}
