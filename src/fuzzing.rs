//! Entry points for the fuzzers of `tests/.fuzz`. They read and write no file.

use crate::limits::Limits;
use crate::session::reader::Reader;
use crate::session::settings::Settings;
use crate::session::{Console, Session};
use crate::syntax::Diagnostic;

struct Silent;

impl Console for Silent {
    fn say(&mut self, _: &str) {}

    fn diagnose(&mut self, diagnostic: &Diagnostic) {
        diagnostic.render(true);
    }
}

fn session() -> Session {
    let limits = Limits { bound: Some(12), max_states: Some(60), max_memory: 1 << 20, max_time: None, threads: 1 };
    Session::new(Settings { limits, ..Settings::default() })
}

/// Leaves out what would touch a file, lift a limit, or run for long by request.
fn is_tame(text: &str) -> bool {
    let long_number =
        text.as_bytes().windows(3).any(|three| three.iter().all(|byte| byte.is_ascii_digit() || *byte == b'_'));
    !long_number
        && !["save", "export", "edit", "replay", "max", "none", "load /", "load .", "load ~"]
            .iter()
            .any(|word| text.contains(word))
}

/// Loads a program, runs it and checks it.
pub fn program(bytes: &[u8]) {
    let Ok(text) = crate::syntax::source::decode(bytes, "fuzz") else { return };
    let mut session = session();
    for input in [&format!("%\n{text}"), ":labels", ":step 3", ":active", ":why", ":check", ":states", ":coverage"] {
        crate::with_stack(|| session.execute(input, &mut Silent));
    }
}

/// Checks a formula on a small program.
pub fn formula(text: &str) {
    let mut session = session();
    for input in ["?- source(a, 1, S) || tell(X > 0 & Y != X).", &format!(":check {text}"), &format!(":closure {text}")]
    {
        crate::with_stack(|| session.execute(input, &mut Silent));
    }
}

/// Runs lines as a pipe would give them.
pub fn commands(text: &str) {
    let (mut session, mut reader) = (session(), Reader::default());
    for input in reader.block(text).into_iter().chain(reader.finish()).filter(|input| is_tame(input)) {
        crate::with_stack(|| session.execute(&input, &mut Silent));
    }
}

/// Reads a saved session, and replays it if it is tame.
pub fn saved_session(body: &str) {
    let text = format!("tccp session 1\n> :set bound 12\n> :set max-states 60\n{body}");
    if let Err(error) = crate::session::journal::read(&crate::syntax::Source::new("fuzz", &text)) {
        Silent.diagnose(&error);
    } else if is_tame(body) {
        drop(crate::with_stack(|| session().replay_text(&text, &mut Silent)));
    }
}
