//! The explicit engine: the structure, state by state, with an automaton.

mod marks;
mod monitor;
pub mod search;
