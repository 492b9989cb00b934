//! The loop at the prompt, from a terminal or a pipe.

use std::io::{BufRead, IsTerminal, Read};

use std::sync::atomic::{AtomicBool, Ordering};

use rustyline::error::ReadlineError;

use super::editor::Editor;
use super::terminal::Terminal;
use crate::budget;
use crate::limits::FILE_BYTES;
use crate::session::reader::Reader;
use crate::session::{Console, Outcome, Session};
use crate::syntax::Diagnostic;
use crate::syntax::source::{decode, too_large, wide_encoding, with_plain_lines};

static WAITING_FOR_PIPE: AtomicBool = AtomicBool::new(false);

/// Whether there is no work to stop, so that Ctrl-C has to end the process itself.
pub fn is_waiting_for_pipe() -> bool {
    WAITING_FOR_PIPE.load(Ordering::SeqCst)
}

/// Waits for input, unless Ctrl-C has come already.
fn waiting<T: Default>(read: impl FnOnce() -> std::io::Result<T>) -> std::io::Result<T> {
    WAITING_FOR_PIPE.store(true, Ordering::SeqCst);
    let result = if budget::was_interrupted() { Ok(T::default()) } else { read() };
    WAITING_FOR_PIPE.store(false, Ordering::SeqCst);
    result
}

/// Runs the `first` inputs, and then those that the user gives.
pub fn run(session: &mut Session, first: Vec<String>, terminal: &mut Terminal) {
    let editor = std::io::stdin().is_terminal().then(|| Editor::new(terminal.colour).ok()).flatten();
    if editor.is_some() && !session.has_lesson() {
        terminal.say(concat!(
            "tccp ",
            env!("CARGO_PKG_VERSION"),
            ". `:help` lists the commands; `:replay --step tour` shows them."
        ));
    }
    execute(session, first, terminal);
    match editor {
        Some(editor) => interact(session, editor, terminal),
        None => {
            if let Err(error) = read_pipe(session, terminal) {
                terminal.diagnose(&error);
                session.outcome = Outcome::BadInput;
            }
        }
    }
}

/// Says whether to go on.
fn execute(session: &mut Session, inputs: impl IntoIterator<Item = String>, terminal: &mut Terminal) -> bool {
    inputs.into_iter().all(|input| {
        session.execute(&input, terminal);
        terminal.flush();
        !session.finished && !terminal.is_closed() && !budget::was_interrupted()
    })
}

fn interact(session: &mut Session, mut editor: Editor, terminal: &mut Terminal) {
    let mut reader = Reader::default();
    loop {
        terminal.flush();
        budget::resume();
        let inputs = match editor.read(session, reader.is_pending()) {
            Ok(text) => reader.block(&with_plain_lines(&text)),
            Err(ReadlineError::Interrupted) => {
                if reader.finish().is_none() {
                    terminal.say("(`:quit` or Ctrl-D leaves)");
                }
                continue;
            }
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                terminal.diagnose(&Diagnostic::error("the terminal sent text that is not UTF-8"));
                continue;
            }
            Err(_) => break,
        };
        inputs.iter().for_each(|input| editor.remember(input));
        terminal.measure();
        if !execute(session, inputs, terminal) && !budget::was_interrupted() {
            break;
        }
    }
    // Someone at a terminal has seen each outcome already.
    session.outcome = Outcome::Success;
}

fn read_pipe(session: &mut Session, terminal: &mut Terminal) -> Result<(), Diagnostic> {
    let unreadable = |error: std::io::Error| Diagnostic::error(format!("cannot read the input: {error}"));
    let (mut pipe, mut reader) = (std::io::stdin().lock(), Reader::default());
    // UTF-16 has no single byte that ends a line, so it is read whole.
    let wide = waiting(|| Ok(wide_encoding(pipe.fill_buf()?).is_some())).map_err(unreadable)?;
    loop {
        let (mut bytes, mut limited) = (Vec::new(), pipe.by_ref().take(FILE_BYTES as u64 + 1));
        match waiting(|| if wide { limited.read_to_end(&mut bytes) } else { limited.read_until(b'\n', &mut bytes) })
            .map_err(unreadable)?
        {
            0 => break,
            length if length > FILE_BYTES => return Err(too_large("a line of the input")),
            _ => {}
        }
        for line in with_plain_lines(&decode(&bytes, "the input")?).lines() {
            if !execute(session, reader.line(line), terminal) {
                return Ok(());
            }
        }
    }
    execute(session, reader.finish(), terminal);
    Ok(())
}
