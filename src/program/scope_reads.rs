//! Registers, `cur`, `count`, `if` and assignments to the reads of a clause.

use super::constraint::{Scope, Unbound, unexpanded, with_free};
use super::{Clause, GlobalKind, Pattern, Place, Read, Role, Slot, Value};
use crate::store::{Fact, Symbol, Term};
use crate::syntax::ast::{self, TermKind};
use crate::syntax::{Diagnostic, Span};

impl Scope<'_> {
    pub(super) fn read(&mut self, read: Read, clause: &mut Clause) -> Pattern {
        let slot = self.slot("_", Span::default());
        clause.reads.push((slot, read));
        Pattern::Slot(slot)
    }

    pub fn value(&mut self, term: &ast::Term) -> Value {
        let mut clause = Clause::default();
        let pattern = self.term(term, &mut clause);
        Value { clause: with_free(clause, std::slice::from_ref(&pattern)), pattern }
    }

    /// The global that a term names, with its kind.
    fn place(&mut self, term: &ast::Term) -> Option<(Place, GlobalKind)> {
        match &term.kind {
            TermKind::Global(name) => {
                self.names.index.get(name).map(|&at| (Place::Fixed(at), self.names.globals[at as usize].1))
            }
            TermKind::Member(name, indices) => {
                let family = self.names.families.get(name)?.clone();
                let kind = family.kind;
                Some((Place::Indexed(family, indices.iter().map(|index| self.value(index)).collect()), kind))
            }
            _ => None,
        }
    }

    pub(super) fn reading(&mut self, term: &ast::Term, clause: &mut Clause) -> Pattern {
        let read = match (&term.kind, self.place(term)) {
            (TermKind::Global(name), place) if place.is_none() || self.is_goal_variable(name) => {
                return Pattern::Slot(self.unbound_variable(name, Role::Whole, term.span));
            }
            (_, Some((Place::Fixed(global), GlobalKind::Shared))) => Read::Shared(global),
            (_, Some((place, _))) => Read::Global(place),
            (TermKind::Tally(copies), _) => Read::Count(copies.iter().map(|copy| self.guard(copy)).collect()),
            (TermKind::If(guard, sides), _) => {
                Read::If(self.guard(guard), Box::new(sides.each_ref().map(|side| self.value(side))))
            }
            _ => {
                self.errors.push(unexpanded(term.span));
                return Pattern::Constant(Term::NIL);
            }
        };
        self.read(read, clause)
    }

    pub(super) fn current(&mut self, stream: &ast::Term, clause: &mut Clause) -> Pattern {
        let family = |name: &String| self.names.families.get(name.split('[').next().unwrap_or(name));
        match &stream.kind {
            TermKind::Global(name) | TermKind::Member(name, _)
                if family(name).is_some_and(|own| own.kind != GlobalKind::Shared) =>
            {
                self.reading(stream, clause)
            }
            TermKind::Global(name) | TermKind::Var(name) | TermKind::Atom(name)
                if matches!(self.unbound, Unbound::Among(_)) =>
            {
                Pattern::Slot(self.unbound_variable(name, Role::Current, stream.span))
            }
            TermKind::Global(_) | TermKind::Var(_) | TermKind::Member(..) => {
                let read = Read::Current(
                    Box::new(self.value(stream)),
                    Symbol::new(&format!("cur({stream}), which has no value yet")),
                );
                self.read(read, clause)
            }
            _ if matches!(self.unbound, Unbound::Among(_)) => {
                self.errors.push(Diagnostic::error("`cur` takes a goal variable").at(stream.span));
                Pattern::Constant(Term::NIL)
            }
            _ => {
                self.errors.push(Diagnostic::error("`cur` takes a stream variable").at(stream.span));
                Pattern::Constant(Term::NIL)
            }
        }
    }

    /// An assignment tells that the register's open end is a cell with the value.
    pub fn assignment(&mut self, target: &ast::Term, value: &ast::Term) -> Clause {
        let mut clause = Clause::default();
        let (fault, help) = match self.place(target) {
            Some((place, GlobalKind::Register)) => {
                let next = self.slot("_", Span::default());
                let (end, value) = (self.read(Read::End(place, next), &mut clause), self.term(value, &mut clause));
                clause.facts.push(Fact::Equal(end, Pattern::List(vec![value], Box::new(Pattern::Slot(next)))));
                return with_free(clause, &[]);
            }
            Some((_, GlobalKind::Input)) => {
                ("is an input, which only the environment sets", "copy it to a register, and assign that".to_owned())
            }
            Some((_, GlobalKind::Shared)) => (
                "is a shared variable, not a register",
                "tell it its value, or give it a first one where it is declared: `:= 0`".to_owned(),
            ),
            _ if matches!(target.kind, TermKind::Var(_)) => (
                "is a plain variable, not a register",
                "only a name declared as in `var X := 0.` can be assigned, and a call passes its value".to_owned(),
            ),
            _ => (
                "is not a register",
                format!(
                    "declare one: `var {} := 0.`",
                    if let TermKind::Number(_) = target.kind { "X".to_owned() } else { target.to_string() }
                ),
            ),
        };
        self.errors.push(Diagnostic::error(format!("`{target}` {fault}")).at(target.span).help(help));
        clause
    }

    /// Reads come before the matching that gives a guard's own variables their values.
    pub(super) fn refuse_own_in_reads(&mut self, clauses: &[Clause], own: &[Slot]) {
        let tested = clauses.iter().flat_map(Clause::all_reads).flat_map(|read| {
            let values = if matches!(read, Read::If(..)) { &[] } else { read.values() };
            values.iter().map(|value| &value.clause).chain(read.guards().iter().flat_map(super::Guard::clauses))
        });
        if let Some(&slot) = tested.flat_map(|clause| &clause.free).find(|slot| own.contains(slot)) {
            let name = self.slots[slot as usize].text();
            let error = Diagnostic::error(format!(
                "`{name}` is the guard's own, so an index, `cur`, `count` or `if` cannot test it"
            ));
            self.errors.push(
                error
                    .at(self.uses[slot as usize].0)
                    .help(format!("range over a set instead: `exists {name} in 1..N: ...`")),
            );
        }
    }
}
