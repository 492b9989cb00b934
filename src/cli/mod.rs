//! The command line: arguments, the line editor, colour, progress and Ctrl-C. The only code that prints.

mod arguments;
mod batch;
mod editor;
mod repl;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::budget;
use crate::session::{Console, Done, Outcome, Session};
use arguments::{Arguments, Task};
use terminal::Terminal;

/// Runs the `tccp` program on the process's arguments.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let mut terminal = Terminal::new(arguments.shared.color);
    terminal.measure();
    // Without a handler Ctrl-C ends the process, which is still safe.
    drop(ctrlc::set_handler(|| if repl::is_waiting_for_pipe() { die_of_interrupt() } else { budget::interrupt() }));
    let outcome = crate::with_stack(|| {
        let mut outcome = Outcome::Success;
        let settings = arguments.shared.settings();
        let limits = settings.as_ref().map(|settings| settings.limits.clone()).unwrap_or_default();
        // At the prompt each input has the time to itself.
        let time = limits.max_time.filter(|_| !matches!(arguments.task, None | Some(Task::Replay { step: true, .. })));
        let done = settings
            .map_err(Into::into)
            .and_then(|settings| budget::within(time, || run(&arguments, settings, &mut terminal, &mut outcome)));
        outcome.max(done.err().map_or(Outcome::Success, |failure| failure.report(&mut terminal, &limits)))
    });
    let outcome = outcome.max(terminal.finish());
    if budget::was_interrupted() {
        die_of_interrupt();
    }
    ExitCode::from(outcome.exit_code())
}

/// A shell stops a loop only if the command that it ran died of the signal.
fn die_of_interrupt() {
    #[cfg(unix)]
    drop(signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT));
    std::process::exit(130);
}

fn run(
    arguments: &Arguments,
    mut settings: crate::session::settings::Settings,
    terminal: &mut Terminal,
    outcome: &mut Outcome,
) -> Done {
    let shared = &arguments.shared;
    match &arguments.task {
        None => {
            let mut session = Session::new(settings);
            let goal = shared
                .goal
                .as_ref()
                .map(|goal| format!("?- {}.", goal.trim().trim_start_matches("?-").trim_end_matches('.')));
            let inputs = arguments
                .file
                .iter()
                .map(|file| format!(":load {file}"))
                .chain(shared.constants.iter().map(|setting| format!(":const {setting}")))
                .chain(goal);
            repl::run(&mut session, inputs.collect(), terminal);
            *outcome = session.outcome;
        }
        Some(Task::Run { file, steps, last, export }) => {
            batch::Job::load(file, shared, settings, export.as_deref(), terminal)?.run(*steps, *last)?
        }
        Some(Task::Build { file, export }) => {
            batch::Job::load(file, shared, settings, export.as_deref(), terminal)?.build(outcome)?
        }
        Some(Task::Check { file, formulas, engine, export }) => {
            settings.engine = *engine;
            batch::Job::load(file, shared, settings, export.as_deref(), terminal)?.check(formulas, outcome)?;
        }
        Some(Task::Sample { file, formulas, runs, steps, export }) => {
            batch::Job::load(file, shared, settings, export.as_deref(), terminal)?.sample(
                formulas,
                (*runs as usize, *steps as usize),
                outcome,
            )?;
        }
        Some(Task::Replay { session: name, step, allow_writes }) => {
            let mut session = Session::new(settings);
            session.replay_file(name, *step, *allow_writes, terminal)?;
            if *step {
                repl::run(&mut session, Vec::new(), terminal);
            }
            *outcome = session.outcome;
        }
        Some(Task::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "tccp", &mut script);
            terminal.say(String::from_utf8_lossy(&script).trim_end());
        }
    }
    Ok(())
}
