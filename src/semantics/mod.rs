//! One instant. This is the only place that knows the rules R1-R11 of Falaschi and Villanueva.
//!
//! Every agent reads the store that the instant starts from, so finding the moves never changes what the
//! store entails: it only builds terms. A step is one move for each mover.

mod environment;
mod instantiate;
mod moves;
mod reads;
mod rules;
mod streams;

use crate::program::{NodeId, Program};
use crate::store::{Store, Symbol, Term};
pub use environment::{Assumption, Input};
pub use instantiate::{Facts, build, entails, entails_query, instantiate, query_frame, refutes};
pub use moves::{Mover, Moves, next_picks};
pub use streams::{Cursor, value_of};

/// An agent that waits for the next instant: a tell, a choice, a `now` or a call.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thread {
    pub node: NodeId,
    /// A compound in the store, with the value of each slot that the node holds.
    pub values: u32,
}

impl Thread {
    pub fn new(store: &mut Store, node: NodeId, values: &[Term]) -> Thread {
        Thread { node, values: store.compound(Symbol::ANONYMOUS, values).0 >> 3 }
    }
}

/// Scratch space for the values of slots: the moving agent's, and a called body's.
#[derive(Clone)]
pub struct Frames {
    own: Vec<Term>,
    callee: Vec<Term>,
    /// Labels do not matter, so agents that differ only in their labels may stand for one another.
    anonymous: bool,
    /// The most bytes that the store and the moves of one instant may take. Past it the answer is spoilt.
    pub room: usize,
}

impl Frames {
    pub fn new(program: &Program, anonymous: bool) -> Frames {
        let frame = vec![Term::NIL; program.slots.len()];
        Frames { own: frame.clone(), callee: frame, anonymous, room: usize::MAX }
    }
}

pub struct Rules<'a> {
    pub program: &'a Program,
    pub store: &'a mut Store,
    pub frames: &'a mut Frames,
}
