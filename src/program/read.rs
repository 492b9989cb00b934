//! What a clause reads of the store when its agent moves: registers, `cur`, `count` and `if`.

use std::sync::Arc;

use super::{Clause, Family, Guard, Pattern, Slot};
use crate::store::Symbol;

/// A term with its own reads and arithmetic.
#[derive(Clone, Debug)]
pub struct Value {
    pub clause: Clause,
    pub pattern: Pattern,
}

/// Which global is meant.
#[derive(Clone, Debug)]
pub enum Place {
    Fixed(u32),
    Indexed(Arc<Family>, Vec<Value>),
}

impl Place {
    pub fn members(&self) -> std::ops::Range<u32> {
        match self {
            Place::Fixed(global) => *global..global + 1,
            Place::Indexed(family, _) => family.members(),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Read {
    /// A shared variable, which is the same at every instant.
    Shared(u32),
    /// The last element of a register, or a shared variable by an index.
    Global(Place),
    /// The open end of a register, for an assignment. The slot gets the end that follows.
    End(Place, Slot),
    /// The current value of a stream, and what to say if it has none.
    Current(Box<Value>, Symbol),
    Count(Vec<Guard>),
    If(Guard, Box<[Value; 2]>),
}

impl Read {
    pub fn values(&self) -> &[Value] {
        match self {
            Read::Global(Place::Indexed(_, indices)) | Read::End(Place::Indexed(_, indices), _) => indices,
            Read::Current(stream, _) => std::slice::from_ref(stream),
            Read::If(_, sides) => &sides[..],
            _ => &[],
        }
    }

    pub fn guards(&self) -> &[Guard] {
        match self {
            Read::Count(guards) => guards,
            Read::If(guard, _) => std::slice::from_ref(guard),
            _ => &[],
        }
    }

    pub fn clauses(&self) -> impl Iterator<Item = &Clause> {
        self.values().iter().map(|value| &value.clause).chain(self.guards().iter().flat_map(Guard::clauses))
    }
}

impl Clause {
    /// The clauses inside its reads, at any depth.
    pub fn inner(&self) -> Vec<&Clause> {
        let direct = self.reads.iter().flat_map(|(_, read)| read.clauses());
        direct.flat_map(|clause| std::iter::once(clause).chain(clause.inner())).collect()
    }

    /// Its reads, at any depth.
    pub fn all_reads(&self) -> impl Iterator<Item = &Read> {
        std::iter::once(self).chain(self.inner()).flat_map(|clause| &clause.reads).map(|(_, read)| read)
    }

    /// Whether it says the same at every instant.
    pub fn is_steady(&self) -> bool {
        self.reads.iter().all(|(_, read)| matches!(read, Read::Shared(_)))
    }

    /// The register that it assigns, if it is an assignment.
    pub fn assigns(&self) -> Option<&Place> {
        self.reads.iter().find_map(|(_, read)| if let Read::End(place, _) = read { Some(place) } else { None })
    }
}
