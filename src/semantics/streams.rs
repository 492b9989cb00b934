//! The current value of a stream: its last known element.

use crate::program::Role;
use crate::store::{Store, Symbol, Term};

/// How far a stream has been read.
#[derive(Clone, Copy, Debug)]
pub struct Cursor {
    /// The cell of the current value and its place, if there is one.
    pub current: Option<(Term, u32)>,
    /// The first part that is no list cell, and its place.
    pub tail: (Term, u32),
}

impl Cursor {
    pub fn start(stream: Term) -> Cursor {
        Cursor { current: None, tail: (stream, 0) }
    }

    pub fn read(store: &Store, stream: Term) -> Cursor {
        Cursor::start(stream).read_on(store, |_| {})
    }

    /// Reads the cells after the tail, and calls `hole` on each unknown element.
    pub fn read_on(mut self, store: &Store, mut hole: impl FnMut(u32)) -> Cursor {
        while let Some((head, rest)) = store.cell(self.tail.0) {
            match store.resolve(head).as_var() {
                Some(var) if !store.is_known(head) => hole(var),
                _ => self.current = Some(self.tail),
            }
            self.tail = (rest, self.tail.1 + 1);
        }
        // What is not a list is its own current value.
        if self.tail.1 == 0 && store.is_known(self.tail.0) && store.resolve(self.tail.0) != Term::NIL {
            self.current = Some(self.tail);
        }
        self
    }

    /// Reads on in a register, whose last element is its value even if that is an unknown.
    pub fn read_to_end(mut self, store: &Store) -> Cursor {
        while let Some((_, rest)) = store.cell(self.tail.0) {
            (self.current, self.tail) = (Some(self.tail), (rest, self.tail.1 + 1));
        }
        self
    }

    pub fn place(self) -> Option<u32> {
        self.current.map(|(_, place)| place)
    }

    pub fn value(self, store: &Store) -> Option<Term> {
        self.current.map(|(cell, _)| store.cell(cell).map_or(cell, |(head, _)| head))
    }
}

/// What a stream stands for as `cur(S)`, or under `exists S`.
pub fn value_of(store: &mut Store, cursor: Cursor, role: Role) -> Option<Term> {
    let (cell, _) = cursor.current?;
    match role {
        Role::Suffix if store.cell(cell).is_some() => Some(cell),
        Role::Suffix => {
            let rest = store.fresh(Symbol::ANONYMOUS, 0);
            Some(store.list(&[cell], rest))
        }
        _ => cursor.value(store),
    }
}
