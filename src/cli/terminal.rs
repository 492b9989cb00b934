//! Standard output and error, with colour where it is wanted and a spinner for long work.

use std::io::{BufWriter, ErrorKind, IsTerminal, Stdout, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use anstream::{AutoStream, ColorChoice};
use indicatif::ProgressBar;

use crate::report::plain;
use crate::session::{Console, Outcome};
use crate::syntax::Diagnostic;
use crate::syntax::source::harmless;

/// Work shorter than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(300);

pub struct Terminal {
    out: BufWriter<Stdout>,
    pub colour: bool,
    error_colour: bool,
    shows_progress: bool,
    spinner: Option<ProgressBar>,
    /// When progress was last shown, or the present work began.
    since: Option<Instant>,
    failure: Option<std::io::Error>,
}

impl Terminal {
    pub fn new(choice: clap::ColorChoice) -> Terminal {
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        match choice {
            // Left to itself, `anstream` colours even a dumb terminal when `CI` is set.
            clap::ColorChoice::Auto if is_dumb => ColorChoice::Never.write_global(),
            clap::ColorChoice::Auto => {}
            clap::ColorChoice::Always => ColorChoice::Always.write_global(),
            clap::ColorChoice::Never => ColorChoice::Never.write_global(),
        }
        Terminal {
            out: BufWriter::new(std::io::stdout()),
            colour: AutoStream::choice(&std::io::stdout()) != ColorChoice::Never,
            error_colour: AutoStream::choice(&std::io::stderr()) != ColorChoice::Never,
            shows_progress: std::io::stderr().is_terminal() && !is_dumb,
            spinner: None,
            since: None,
            failure: None,
        }
    }

    /// Makes text fit the window as it is now. `COLUMNS` counts where the output is no terminal.
    pub fn measure(&self) {
        let window = terminal_size::terminal_size_of(std::io::stdout()).map(|(width, _)| usize::from(width.0));
        crate::report::set_width(window.or_else(|| std::env::var("COLUMNS").ok()?.parse().ok()).unwrap_or(80));
    }

    /// Whether standard output is gone, so that further work is for nobody.
    pub fn is_closed(&self) -> bool {
        self.failure.is_some()
    }

    fn write(&mut self, write: impl FnOnce(&mut BufWriter<Stdout>) -> std::io::Result<()>) {
        self.since = None;
        self.spinner.take().into_iter().for_each(|spinner| spinner.finish_and_clear());
        if self.failure.is_none() {
            self.failure = write(&mut self.out).err();
        }
    }

    pub fn flush(&mut self) {
        self.write(Write::flush);
    }

    pub fn json(&mut self, value: &serde_json::Value) {
        self.write(|out| serde_json::to_writer(&mut *out, value).map_err(Into::into).and_then(|()| writeln!(out)));
    }

    /// A reader that has left is no error; a full disk is.
    pub fn finish(&mut self) -> Outcome {
        self.flush();
        let Some(error) = self.failure.as_ref().filter(|error| error.kind() != ErrorKind::BrokenPipe) else {
            return Outcome::Success;
        };
        self.diagnose(&Diagnostic::error(format!("cannot write the results: {error}")));
        Outcome::BadInput
    }
}

/// The text with no control character but those of the few colours that reports use.
fn only_colours(text: &str) -> String {
    let is_own = |code: &str| matches!(code.parse::<u8>(), Ok(0..=4 | 7 | 22 | 30..=39));
    let mut parts = text.split('\u{1b}');
    let first = harmless(parts.next().unwrap_or(""));
    parts.fold(first, |text, part| {
        let is_colour = part
            .strip_prefix('[')
            .and_then(|rest| rest.split_once('m'))
            .is_some_and(|(codes, _)| codes.split(';').all(is_own));
        text + if is_colour { "\u{1b}" } else { "␛" } + &harmless(part)
    })
}

impl Console for Terminal {
    fn say(&mut self, text: &str) {
        let colour = self.colour;
        self.write(|out| writeln!(out, "{}", if colour { only_colours(text) } else { harmless(&plain(text)) }));
    }

    fn diagnose(&mut self, diagnostic: &Diagnostic) {
        self.flush();
        // If standard error is gone too, nobody is left to tell.
        drop(writeln!(anstream::stderr(), "{}", diagnostic.render(self.error_colour)));
    }

    fn progress(&mut self, text: &dyn Fn() -> String) {
        if !self.shows_progress {
            return;
        }
        let wait = if self.spinner.is_some() { PATIENCE / 3 } else { PATIENCE };
        if self.since.get_or_insert_with(Instant::now).elapsed() > wait {
            let spinner = self.spinner.take().unwrap_or_else(|| {
                self.flush();
                let spinner = ProgressBar::new_spinner();
                spinner.enable_steady_tick(PATIENCE / 3);
                spinner
            });
            spinner.set_message(format!("{} (Ctrl-C stops)", text()));
            (self.spinner, self.since) = (Some(spinner), Some(Instant::now()));
        }
    }

    fn edit(&mut self, path: &Path) -> Result<(), String> {
        self.flush();
        let editor = ["VISUAL", "EDITOR"]
            .into_iter()
            .filter_map(|name| std::env::var(name).ok())
            .find(|editor| !editor.trim().is_empty());
        let editor = editor.ok_or("set VISUAL or EDITOR to the command of your editor")?;
        // The variable may hold arguments and quotes, as it may for any other program.
        let (shell, option, line) =
            if cfg!(windows) { ("cmd", "/C", editor.clone()) } else { ("sh", "-c", format!("{editor} \"$0\"")) };
        match std::process::Command::new(shell).args([option, &line]).arg(path).status() {
            Ok(status) if status.success() => Ok(()),
            Ok(status) => Err(format!("the editor `{editor}` ended with {status}")),
            Err(error) => Err(format!("cannot run the editor `{editor}`: {error}")),
        }
    }
}
