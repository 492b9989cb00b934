//! The public library: load, step, build, check.

use std::fmt;
use std::sync::Arc;

use crate::check::{self, Checker, Claim};
use crate::limits::{Cut, Limits};
use crate::program::{self, Listing, Undefined};
use crate::session::compile;
use crate::simulation::{self, Simulator};
use crate::structure::View;
use crate::syntax::{Diagnostic, Source};
use crate::with_stack;

/// Bad input, or a limit that stopped a run. Its text marks the source and suggests the fix.
#[derive(Clone, Debug)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

fn bad_input(errors: impl Into<Vec<Diagnostic>>) -> Error {
    Error(errors.into().iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))
}

fn stopped(cut: Cut) -> Error {
    Error(format!("error: stopped by {cut}"))
}

/// The world and the limits. Start from the default and change its fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Whether an environment may tell the program's guards.
    pub open: bool,
    /// Decides the choices of a run.
    pub seed: u64,
    /// The last instant that a search reaches.
    pub bound: Option<u32>,
    /// The most states in a structure.
    pub max_states: Option<usize>,
    /// The most bytes for a structure or a run.
    pub max_memory: usize,
}

impl Default for Options {
    fn default() -> Self {
        let Limits { bound, max_states, max_memory, .. } = Limits::default();
        Options { open: false, seed: 0, bound, max_states, max_memory }
    }
}

/// A program with a goal.
#[derive(Clone)]
pub struct Program {
    listing: Listing,
    compiled: Arc<program::Program>,
}

impl Program {
    /// Reads declarations, properties and a goal.
    pub fn load(text: &str) -> Result<Program, Error> {
        with_stack(|| {
            if text.len() > crate::limits::FILE_BYTES {
                return Err(bad_input(crate::syntax::source::too_large("the program")));
            }
            let listing = Listing::parse(&Source::new("program", text)).map_err(bad_input)?;
            let (compiled, _) = compile(&listing, Undefined::Refuse, true).map_err(bad_input)?;
            compiled
                .goal
                .ok_or_else(|| bad_input(Diagnostic::error("the program has no goal").help("add `?- agent.`")))?;
            Ok(Program { listing, compiled })
        })
    }

    fn checker(&self, options: &Options) -> Checker {
        let &Options { open, bound, max_states, max_memory, .. } = options;
        Checker::new(self.compiled.clone(), open, Limits { bound, max_states, max_memory, ..Limits::default() })
    }

    /// A run, at instant 0.
    pub fn run(&self, options: &Options) -> Result<Run, Error> {
        let start = || {
            Simulator::new(self.compiled.clone(), options.open, options.seed, options.max_memory, Default::default())
        };
        let mut simulator = with_stack(start).map_err(stopped)?;
        simulator.keeps_history = false;
        Ok(Run(simulator))
    }

    /// Builds the structure, as far as the limits allow.
    pub fn build(&self, options: &Options) -> Built {
        with_stack(|| match self.checker(options).build(&View::of_goal(&self.compiled), &mut |_| {}) {
            Ok((built, _)) => {
                Built { states: built.len(), transitions: built.transitions(), complete: built.is_complete() }
            }
            Err(_) => Built { states: 0, transitions: 0, complete: false },
        })
    }

    /// Checks a formula, or the property of this name.
    pub fn check(&self, formula: &str, options: &Options) -> Result<Answer, Error> {
        with_stack(|| {
            let claim =
                Claim::read(&self.listing, &self.compiled, Source::new("formula", formula)).map_err(bad_input)?;
            let answer = self.checker(options).check(&claim, None, &mut |_| {}).map_err(bad_input)?;
            let verdict = match (&answer.verdict, answer.word()) {
                (check::Verdict::Unknown(_), _) => Verdict::Unknown,
                (_, "holds") => Verdict::Holds,
                _ => Verdict::Fails,
            };
            let instants = |found: &check::Counterexample| {
                found.run.history.iter().map(|each| Instant::of(&found.run, each)).collect()
            };
            let (counterexample, loops_to) =
                (answer.run().map_or(Vec::new(), instants), answer.run().and_then(|found| found.loops_to));
            let warnings = answer.warnings.into_iter().map(|warning| warning.message).collect();
            Ok(Answer { verdict, counterexample, loops_to, warnings })
        })
    }
}

/// One run of a program.
pub struct Run(Simulator);

impl Run {
    /// Goes on one instant.
    pub fn step(&mut self) -> Result<(), Error> {
        with_stack(|| self.0.step()).map_err(stopped)
    }

    /// The present instant.
    pub fn instant(&self) -> Instant {
        Instant::of(&self.0, self.0.now())
    }
}

/// What can be seen at one instant of a run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Instant {
    /// Counts from 0.
    pub time: usize,
    /// `running`, `terminated`, `blocked` or `inconsistent`.
    pub status: &'static str,
    /// The labels of the agents that wait, such as `lamp.t4`.
    pub active: Vec<String>,
    values: Vec<(String, String)>,
}

impl Instant {
    fn of(run: &Simulator, instant: &simulation::Instant) -> Instant {
        let value =
            |(index, (name, _)): (usize, &(String, _))| Some((name.clone(), run.current(instant, index, None)?));
        Instant {
            time: instant.time,
            status: instant.status.text(),
            active: crate::report::instant::label_names(run, &run.active(instant)),
            values: run.program.goal_variables.iter().enumerate().filter_map(value).collect(),
        }
    }

    /// The current value of a goal variable in source syntax, if it has one.
    pub fn current(&self, variable: &str) -> Option<&str> {
        self.values.iter().find(|(name, _)| name == variable).map(|(_, value)| value.as_str())
    }
}

/// The size of a structure.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Built {
    /// How many states it has.
    pub states: usize,
    /// How many pairs of states a transition joins.
    pub transitions: usize,
    /// False if a limit cut it.
    pub complete: bool,
}

/// Whether every run satisfies a formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// No run refutes it.
    Holds,
    /// A real run refutes it.
    Fails,
    /// A limit cut the search before either was known.
    Unknown,
}

/// A verdict with what explains it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The verdict.
    pub verdict: Verdict,
    /// The run that refutes the formula, or that satisfies a witness. Otherwise it is empty.
    pub counterexample: Vec<Instant>,
    /// The instant that follows the counterexample's last, if it is a loop.
    pub loops_to: Option<usize>,
    /// Ways in which the verdict may mislead, such as a premise that never happens.
    pub warnings: Vec<String>,
}
