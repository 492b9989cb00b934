//! The successors of a state: straight from the rules, and remembered so that the rules seldom run.

pub mod cache;
pub mod stepper;
mod trie;
pub mod worker;
