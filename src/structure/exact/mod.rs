//! What a state keeps and what it forgets. Every `holds` of the explicit engines rests on this folder.
//!
//! The invariant: a configuration and its forgotten form give the same atoms, and have the same successors once
//! those are forgotten too. Beside each rule that forgets stands the reason why it keeps this.

pub mod configuration;
mod contested;
pub mod demand;
pub mod encode;
mod forget;
mod gap;
mod liveness;
pub mod shape;
pub mod view;
mod writer;
