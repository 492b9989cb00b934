//! The flags and subcommands.

use clap::{Args, ColorChoice, Parser, Subcommand};

use crate::check::Engine;
use crate::session::settings::Settings;
use crate::syntax::Diagnostic;

const EXIT_CODES: &str =
    "Exit codes: 0 success, or all hold; 1 a formula fails, or a replay differs; 2 bad input; 3 unknown.";

/// A workbench for Timed Concurrent Constraint programs: step them, build their structure, check formulas.
#[derive(Parser)]
#[command(name = "tccp", version, after_help = EXIT_CODES)]
pub struct Arguments {
    /// A program or bundled example to load at the prompt
    pub file: Option<String>,
    #[command(subcommand)]
    pub task: Option<Task>,
    #[command(flatten)]
    pub shared: Shared,
}

#[derive(Subcommand)]
pub enum Task {
    /// Make one run
    Run {
        /// A program, or the name of a bundled example
        file: String,
        /// The last instant
        #[arg(long, default_value_t = 100, value_name = "N")]
        steps: usize,
        /// Print only the final instant
        #[arg(long)]
        last: bool,
        /// Write the run as .html or .itf.json
        #[arg(long, value_name = "OUT")]
        export: Option<String>,
    },
    /// Build the structure
    Build {
        /// A program, or the name of a bundled example
        file: String,
        /// Write it as .dot, .svg, .json, .hoa or .pml
        #[arg(long, value_name = "OUT")]
        export: Option<String>,
    },
    /// Check formulas or named properties; with none, all the file's properties
    Check {
        /// A program, or the name of a bundled example
        file: String,
        /// Formulas, or names of properties
        formulas: Vec<String>,
        /// How to check
        #[arg(long, value_enum, default_value_t)]
        engine: Engine,
        /// Write the structure (.dot, .svg, .json, .hoa, .pml), the counterexample (.html, .itf.json), the model (.smv) or the proof (.smt2)
        #[arg(long, value_name = "OUT")]
        export: Option<String>,
    },
    /// Try to refute formulas by random runs, and count what they see
    Sample {
        /// A program, or the name of a bundled example
        file: String,
        /// Formulas, or names of properties
        formulas: Vec<String>,
        /// How many runs
        #[arg(long, default_value_t = 10_000, value_name = "N")]
        runs: u32,
        /// The last instant of each
        #[arg(long, default_value_t = 100, value_name = "N")]
        steps: u32,
        /// Write the counterexample as .html or .itf.json
        #[arg(long, value_name = "OUT")]
        export: Option<String>,
    },
    /// Replay a saved session and compare it with what it recorded
    Replay {
        /// A session file, or the name of a bundled lesson
        session: String,
        /// Go one input at a time, at the prompt
        #[arg(long)]
        step: bool,
        /// Let the session write the files that it exports
        #[arg(long)]
        allow_writes: bool,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
#[command(next_help_heading = "Shared options")]
pub struct Shared {
    /// Run this agent in place of the file's goal
    #[arg(long, global = true, value_name = "AGENT")]
    pub goal: Option<String>,
    /// Let an environment tell the program's guards
    #[arg(long, global = true)]
    open: bool,
    /// Decides the choices of a run [default: 0]
    #[arg(long, global = true, value_name = "S")]
    seed: Option<String>,
    /// The last instant that a search reaches [default: 10000]
    #[arg(long, global = true, value_name = "N|none")]
    bound: Option<String>,
    /// The most states in a structure
    #[arg(long, global = true, value_name = "N")]
    max_states: Option<String>,
    /// The most memory for a structure or a run [default: 4GiB]
    #[arg(long, global = true, value_name = "SIZE")]
    max_memory: Option<String>,
    /// The longest that the work may take
    #[arg(long, global = true, value_name = "SECONDS")]
    max_time: Option<String>,
    /// Replace a constant, or leave it open as in 'N>=2'
    #[arg(long = "const", global = true, value_name = "NAME=VALUE")]
    pub constants: Vec<String>,
    /// How many threads build a structure [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<String>,
    /// Print one JSON object a line
    #[arg(long, global = true)]
    pub json: bool,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", default_value_t)]
    pub color: ColorChoice,
}

impl Shared {
    pub fn settings(&self) -> Result<Settings, Diagnostic> {
        let mut settings = Settings { open: self.open, ..Settings::default() };
        let given = [
            ("seed", &self.seed),
            ("bound", &self.bound),
            ("max-states", &self.max_states),
            ("max-memory", &self.max_memory),
            ("max-time", &self.max_time),
            ("threads", &self.threads),
        ];
        given
            .into_iter()
            .try_for_each(|(name, value)| value.as_ref().map_or(Ok(()), |value| settings.set(name, value)))?;
        Ok(settings)
    }
}
