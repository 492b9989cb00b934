//! The user's state at the prompt, and the inputs that change it.
//!
//! An input that fails changes nothing. One that succeeds joins the journal, which is what `:save` writes.

mod check;
mod choose;
pub mod commands;
mod explain;
pub mod export;
mod help;
pub mod journal;
mod load;
mod program;
pub mod reader;
mod replay;
pub mod settings;
mod simulate;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use crate::check::{Answer, Checker, Claim, Counterexample};
use crate::limits::{self, Cut};
use crate::program::{Listing, Program};
use crate::simulation::Simulator;
use crate::syntax::ast::Formula;
use crate::syntax::{Diagnostic, Source};
pub use help::Vocabulary;
use journal::Record;
pub use load::{Imports, compile, open_file, open_program};
use settings::Settings;

/// Where a session's words go.
pub trait Console {
    fn say(&mut self, text: &str);
    fn diagnose(&mut self, diagnostic: &Diagnostic);
    /// Long work calls this often. The text is only made if it is shown.
    fn progress(&mut self, _text: &dyn Fn() -> String) {}
    /// Runs the user's editor on a file.
    fn edit(&mut self, _path: &std::path::Path) -> Result<(), String> {
        Err("there is no editor here".to_owned())
    }
}

pub fn progress_to(console: &mut dyn Console) -> impl FnMut(&dyn Fn() -> String) + '_ {
    |text| console.progress(text)
}

/// In order of precedence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    #[default]
    Success,
    Unknown,
    Fails,
    BadInput,
}

impl Outcome {
    pub fn exit_code(self) -> u8 {
        [0, 3, 1, 2][self as usize]
    }
}

pub enum Failure {
    Input(Vec<Diagnostic>),
    Cut(Cut),
}

impl From<Vec<Diagnostic>> for Failure {
    fn from(errors: Vec<Diagnostic>) -> Self {
        Failure::Input(errors)
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Failure::Input(vec![error])
    }
}

impl From<Cut> for Failure {
    fn from(cut: Cut) -> Self {
        Failure::Cut(cut)
    }
}

impl Failure {
    pub fn report(self, console: &mut dyn Console, limits: &limits::Limits) -> Outcome {
        match self {
            Failure::Input(errors) => {
                errors.iter().for_each(|error| console.diagnose(error));
                Outcome::BadInput
            }
            Failure::Cut(cut) => {
                console
                    .diagnose(&Diagnostic::error(format!("stopped by {}", crate::report::verdict::limit(cut, limits))));
                if cut == Cut::Digits { Outcome::BadInput } else { Outcome::Unknown }
            }
        }
    }
}

pub type Done = Result<(), Failure>;

pub struct Session {
    pub settings: Settings,
    /// The settings that the process started with.
    start: Settings,
    /// The worst outcome so far.
    pub outcome: Outcome,
    pub finished: bool,
    listing: Listing,
    /// The world is open only because of `:build p`, and closes again with the next goal.
    opened_by_build: bool,
    /// The name of the file last loaded or tried, and its path if it is on disk.
    file: Option<(String, Option<PathBuf>)>,
    /// Has the program and its structure.
    checker: Checker,
    simulator: Option<Simulator>,
    watched: crate::report::watch::Watched,
    breakpoints: Vec<Formula>,
    /// What was last checked, the last answer with a run, and the last with an invariant.
    claim: Option<Claim>,
    refuted: Option<Answer>,
    proved: Option<Answer>,
    /// Declarations have joined the listing that the program does not have yet.
    is_stale: bool,
    /// The last counterexample or found run, and whether the simulator has been used for anything else since.
    found: Option<(Counterexample, bool)>,
    journal: Vec<Record>,
    /// The input being run. `None` keeps it out of the journal.
    record: Option<Record>,
    /// The saved input being replayed, which brings its own files and choices.
    replaying: Option<Record>,
    may_write: bool,
    /// The inputs of a lesson that are still to come.
    lesson: Option<replay::Lesson>,
    /// The saved input's decisions, for any run that it starts.
    forced: VecDeque<(usize, crate::simulation::Decision)>,
}

impl Session {
    pub fn new(settings: Settings) -> Session {
        let mut session = Session {
            checker: settings.checker(Arc::default()),
            start: settings.clone(),
            settings,
            outcome: Outcome::Success,
            finished: false,
            listing: Listing::default(),
            opened_by_build: false,
            file: None,
            simulator: None,
            watched: Default::default(),
            breakpoints: Vec::new(),
            claim: None,
            refuted: None,
            proved: None,
            is_stale: false,
            found: None,
            journal: Vec::new(),
            record: None,
            replaying: None,
            may_write: true,
            lesson: None,
            forced: VecDeque::new(),
        };
        session.journal = session.settings.changes().into_iter().map(Record::of).collect();
        session
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.checker.program
    }

    pub fn has_lesson(&self) -> bool {
        self.lesson.is_some()
    }

    /// Runs one complete input: a command, or declarations, goals and properties.
    pub fn execute(&mut self, input: &str, console: &mut dyn Console) {
        if let Err(failure) = crate::budget::within(self.settings.limits.max_time, || self.attempt(input, console)) {
            self.outcome = self.outcome.max(failure.report(console, &self.settings.limits));
        }
    }

    fn attempt(&mut self, input: &str, console: &mut dyn Console) -> Done {
        let input = input.trim();
        if input.len() > limits::FILE_BYTES {
            return Err(crate::syntax::source::too_large("this input").into());
        }
        if input.is_empty() {
            return if self.lesson.is_some() && self.replaying.is_none() { self.next("", console) } else { Ok(()) };
        }
        self.record = Some(Record::of(input.to_owned()));
        self.forced = self.replaying.iter().flat_map(|saved| saved.choices.iter().cloned()).collect();
        if let Some(simulator) = &mut self.simulator {
            simulator.log.clear();
            simulator.forced = self.forced.clone();
        }
        match commands::split(input) {
            Some((name, argument)) => {
                let command = commands::find(name)?;
                self.catch_up(console)?;
                (command.run)(self, argument, console)?
            }
            None => self.define(input, console)?,
        }
        if let Some(mut record) = self.record.take() {
            record.choices = self.simulator.as_mut().map_or(Vec::new(), |simulator| std::mem::take(&mut simulator.log));
            self.journal.push(record);
        }
        Ok(())
    }

    /// Notes a result that a replay has to give again.
    fn result(&mut self, name: impl Into<String>, value: impl Into<String>) {
        if let Some(record) = &mut self.record {
            record.results.push((name.into(), value.into()));
        }
    }

    fn need_goal(&self) -> Result<(), Diagnostic> {
        self.program().goal.map(drop).ok_or_else(no_goal)
    }

    fn simulator(&mut self) -> Result<&mut Simulator, Diagnostic> {
        self.simulator.as_mut().ok_or_else(no_goal)
    }
}

fn no_goal() -> Diagnostic {
    Diagnostic::error("there is no goal to run").help("set one, as in `?- lamp(Light).`, or try `:load microwave`")
}

/// The source of what is typed at the prompt.
fn typed(text: &str) -> Arc<Source> {
    Source::new("input", text)
}

fn no_argument(argument: &str) -> Result<(), Diagnostic> {
    if argument.is_empty() {
        Ok(())
    } else {
        Err(Diagnostic::error(format!("this command takes no argument, but has `{argument}`")))
    }
}

/// A whole number, if there is an argument.
fn number(argument: &str) -> Result<Option<usize>, Diagnostic> {
    let parse = || {
        argument
            .trim_end_matches('.')
            .replace('_', "")
            .parse()
            .map_err(|_| Diagnostic::error(format!("expected a whole number, found `{argument}`")))
    };
    (!argument.is_empty()).then(parse).transpose()
}

/// Takes a flag such as `--here` off the front or the end of an argument.
fn flag<'a>(argument: &'a str, name: &str) -> (bool, &'a str) {
    let before = argument.strip_prefix(name).filter(|rest| rest.is_empty() || rest.starts_with(char::is_whitespace));
    let rest = before.or_else(|| argument.strip_suffix(name).filter(|rest| rest.ends_with(char::is_whitespace)));
    (rest.is_some(), rest.unwrap_or(argument).trim())
}

/// A file name as typed: perhaps quoted, with escaped spaces, or starting with `~`.
pub fn path_of(argument: &str) -> Result<PathBuf, Diagnostic> {
    let quoted = ['"', '\''].into_iter().find_map(|quote| argument.strip_prefix(quote)?.strip_suffix(quote));
    let name = quoted.map_or_else(|| argument.replace("\\ ", " "), str::to_owned);
    if name.is_empty() {
        return Err(Diagnostic::error("a file name is missing"));
    }
    match name.strip_prefix("~/").or((name == "~").then_some("")) {
        Some(rest) => dirs::home_dir()
            .map(|home| home.join(rest))
            .ok_or_else(|| Diagnostic::error("there is no home folder for `~`")),
        None => Ok(PathBuf::from(name)),
    }
}
