//! A program as a *network*: a fixed vector of variables, each with an expression for its next value.
//!
//! The agents fall into *lanes*, each of which is at one of finitely many *sites*. Lanes talk through registers and
//! through *channels*: streams of which the last few cells are kept. A step is a *pick* for each lane and each input.
//!
//! The translation works on what agents could do, not on what they do. Whatever it cannot express becomes an *escape*:
//! a condition with a reason. Up to the first escape a network's runs are the program's, so an engine has to show
//! that none is reached before it says `holds`. Property tests hold the translation to the rules.

pub mod domains;
pub mod expression;
pub mod flow;
mod reduce;
mod replay;
pub mod system;
mod translate;
pub mod values;

use crate::budget::Budget;
use crate::limits::Cut;
use crate::logic::atoms::Atoms;
use crate::program::{NodeId, Program};
use expression::{Expr, Expressions};
use values::Value;

/// The most cells by which a reader may lag, for diagrams and invariants.
pub const MOST_LAG: u32 = 8;

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// The site of a lane, or how far a reader lags.
    Control,
    Data,
    /// An open constant, with its bounds.
    Open(crate::program::Open),
    /// It takes any of these values at every instant, by the pick that is its `next`.
    Input(Vec<Value>),
    /// No part of a state: any of these values, chosen afresh at each step.
    Pick(Vec<Value>),
    /// It stands for something that is known only when the translation ends.
    Pending,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// As the program has it, where it does.
    pub name: String,
    pub kind: Kind,
    /// A constant, or an expression of the open constants.
    pub first: Expr,
    pub next: Expr,
}

#[derive(Clone, Debug)]
pub struct Escape {
    pub when: Expr,
    pub reason: String,
    /// Whether keeping more cells of each channel may help.
    pub is_lag: bool,
}

/// A step of a vector.
#[derive(Clone, Default)]
pub struct Step {
    /// The variables of a state, and then the picks.
    pub state: Vec<u32>,
    pub picks: Vec<u32>,
    /// By variable.
    pub next: Vec<Expr>,
    /// What the picks have to satisfy.
    pub valid: Vec<Expr>,
    /// If any holds, the next store is inconsistent.
    pub clashes: Vec<Expr>,
    pub escapes: Vec<Escape>,
    pub atoms: Vec<Expr>,
}

/// For a thread of a site, the thread that it comes from and which of its offspring it is.
type Origin = (u32, u32);

/// One thing that the threads of a site can do together.
struct Move {
    taken: Expr,
    /// For each choice or call that moves: its thread, its node and the branch.
    branches: Vec<(u32, NodeId, u32)>,
    /// The threads that it leaves, by lane.
    left: Vec<(u32, Vec<Origin>)>,
}

pub struct Network {
    pub expressions: Expressions,
    pub variables: Vec<Variable>,
    /// With only the variables that matter, and one of each set that are always equal.
    pub step: Step,
    /// For each lane, its variable and the moves of each of its sites. Replay uses these, and every variable.
    lanes: Vec<(u32, Vec<Vec<Move>>)>,
    start: Vec<(u32, Vec<Origin>)>,
    /// The variable of each of the program's inputs.
    inputs: Vec<u32>,
    /// For the variable of a lane, the labels at each site.
    pub sites: rustc_hash::FxHashMap<u32, Vec<String>>,
    /// The letter of an inconsistent store.
    pub sink: Vec<bool>,
}

/// Why an engine cannot go on.
#[derive(Debug)]
pub enum Refusal {
    Cut(Cut),
    Outside(String),
    /// A reader lags further than the cells that are kept.
    Lag(String),
}

impl From<Cut> for Refusal {
    fn from(cut: Cut) -> Self {
        Refusal::Cut(cut)
    }
}

impl Escape {
    pub fn refusal(&self) -> Refusal {
        if self.is_lag { Refusal::Lag(self.reason.clone()) } else { Refusal::Outside(self.reason.clone()) }
    }
}

impl Network {
    /// Does `work` on the network, keeping more cells of each channel while that may help.
    pub fn with<T>(
        program: &Program,
        atoms: &Atoms,
        budget: &Budget,
        work: impl FnMut(Network) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        Network::with_lags(program, atoms, &[1, 2, 4, MOST_LAG], budget, work)
    }

    /// Likewise, with these numbers of cells in turn.
    pub fn with_lags<T>(
        program: &Program,
        atoms: &Atoms,
        lags: &[u32],
        budget: &Budget,
        mut work: impl FnMut(Network) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        match translate::network(program, atoms, lags[0], budget).and_then(|network| work(network.reduced(budget)?)) {
            Err(Refusal::Lag(_)) if lags.len() > 1 => Network::with_lags(program, atoms, &lags[1..], budget, work),
            done => done,
        }
    }

    pub fn variable(&self, variable: u32) -> &Variable {
        &self.variables[variable as usize]
    }

    /// Pays for the work on expressions so far.
    pub fn pay(&mut self, budget: &Budget) -> Result<(), Cut> {
        budget.hold(200 * self.expressions.len())?;
        budget.spend(std::mem::take(&mut self.expressions.effort))
    }
}

/// The choices that make one step, or instant 0. A pick or an input that is not listed takes its first value.
pub type Picks = Vec<(u32, Value)>;
