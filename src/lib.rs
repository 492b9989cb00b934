//! A workbench for Timed Concurrent Constraint programs, after Falaschi and Villanueva's
//! *Automatic Verification of Timed Concurrent Constraint Programs*.
//!
//! The library loads a program, steps a run of it, builds its structure and checks formulas.
//!
//! ```
//! use tccp::{Options, Program, Verdict};
//!
//! let program = Program::load(
//!     "flip(S) :- exists T (tell(S = [up, down | T]) || flip(T)).
//!      ?- flip(Switch).",
//! )?;
//! let options = Options::default();
//!
//! let mut run = program.run(&options)?;
//! run.step()?;
//! run.step()?;
//! assert_eq!(run.instant().current("Switch"), Some("down"));
//!
//! assert!(program.build(&options).complete);
//! assert_eq!(program.check("always eventually new(Switch)", &options)?.verdict, Verdict::Holds);
//!
//! let answer = program.check("always !(cur(Switch) = down)", &options)?;
//! assert_eq!(answer.verdict, Verdict::Fails);
//! assert_eq!(answer.counterexample.len(), 3);
//! # Ok::<(), tccp::Error>(())
//! ```

#![warn(missing_docs)]

mod api;
mod budget;
mod check;
mod cli;
mod engines;
#[cfg(fuzzing)]
pub mod fuzzing;
mod limits;
mod logic;
mod memory;
mod network;
mod program;
#[cfg(test)]
mod property_tests;
mod report;
mod semantics;
mod session;
mod simulation;
mod store;
mod structure;
mod syntax;

pub use api::{Answer, Built, Error, Instant, Options, Program, Run, Verdict};

/// Runs the `tccp` program on the arguments of the process.
pub fn run_command_line() -> std::process::ExitCode {
    cli::main()
}

/// Gives `work` enough stack for trees nested to the limit, whatever thread it is on.
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(limits::STACK_BYTES / 2, limits::STACK_BYTES, work)
}
