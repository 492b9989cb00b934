//! The ways to an answer, side by side: a question in, a finding out, under a budget.
//!
//! An engine finds; only `check` makes a verdict of what it found.

pub mod explicit;
pub mod induction;
mod paths;
pub mod sample;
pub mod symbolic;
pub mod tableau;

use std::sync::Arc;

use crate::budget::{Budget, Progress};
use crate::limits::Cut;
use crate::logic::atoms::Atoms;
use crate::logic::ltl::Ltl;
use crate::network::Refusal;
use crate::program::Program;
use crate::simulation::Simulator;
pub use paths::{Path, shortest_path};

/// How many times a loop is played after its first, so that it can be seen to repeat.
pub const ROUNDS: usize = 4;

/// Whether every run satisfies a formula.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub program: &'a Arc<Program>,
    pub open: bool,
    pub atoms: &'a Atoms,
    pub ltl: &'a Ltl,
    /// The run from whose present instant it is asked, if not from the goal.
    pub origin: Option<&'a Simulator>,
    pub seed: u64,
}

/// A run that is claimed to refute the formula. Its script goes `ROUNDS` more times round its loop.
pub struct Refutation {
    pub run: Simulator,
    /// The instants before the loop, from the one asked about, and those in it. A bad prefix has none in a loop.
    pub prefix: usize,
    pub cycle: usize,
}

impl Refutation {
    /// The steps to script: a prefix, and a loop many times over.
    pub fn unrolled<T: Clone>(prefix: &[T], cycle: &[T]) -> Vec<T> {
        // A short loop is played on further, for `:follow` to step round.
        let rounds = cycle.iter().cycle().take(cycle.len() + (ROUNDS * cycle.len()).max(64) + 1);
        prefix.iter().chain(rounds).cloned().collect()
    }
}

pub enum Found {
    Holds,
    Refuted(Box<Refutation>),
    Cut(Cut),
}

pub struct Finding {
    pub found: Found,
    /// How many states the engine covered.
    pub states: f64,
    /// Whether those are all that there are.
    pub complete: bool,
    pub inconsistent: bool,
    /// Nothing is refuted up to this instant.
    pub safe_until: Option<u32>,
    /// For a cut, what lies behind it. Otherwise, what a user should know of the way to the answer.
    pub remarks: Vec<String>,
    /// Atoms that are true in no reachable state, from an engine that keeps no structure to look at.
    pub never: Vec<usize>,
    pub proof: Option<Arc<induction::Proof>>,
}

impl Finding {
    pub fn of(found: Found) -> Finding {
        Finding {
            found,
            states: 0.0,
            complete: false,
            inconsistent: false,
            safe_until: None,
            remarks: Vec::new(),
            never: Vec::new(),
            proof: None,
        }
    }

    pub fn cut(&self) -> Option<Cut> {
        if let Found::Cut(cut) = self.found { Some(cut) } else { None }
    }
}

impl From<Result<Found, Cut>> for Found {
    fn from(found: Result<Found, Cut>) -> Found {
        found.unwrap_or_else(Found::Cut)
    }
}

impl From<Refusal> for Finding {
    fn from(refusal: Refusal) -> Finding {
        match refusal {
            Refusal::Cut(cut) => Finding::of(Found::Cut(cut)),
            Refusal::Outside(reason) | Refusal::Lag(reason) => {
                Finding { remarks: vec![reason], ..Finding::of(Found::Cut(Cut::Fragment)) }
            }
        }
    }
}

pub trait Method {
    fn decide(&mut self, question: Question<'_>, budget: &Budget, progress: Progress<'_>) -> Finding;
}
