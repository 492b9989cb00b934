//! Saving a session, and replaying one whole or as a lesson.

use std::collections::VecDeque;
use std::sync::Arc;

use owo_colors::OwoColorize;

use super::journal::{self, Record};
use super::reader::{CONTINUATION, PROMPT, Reader};
use super::settings::Settings;
use super::{Console, Done, Failure, Outcome, Session, flag, open_file, path_of};
use crate::budget::poll;
use crate::limits::FILE_BYTES;
use crate::program::prelude;
use crate::report::count;
use crate::syntax::source::too_large;
use crate::syntax::{Diagnostic, Source};

/// A saved session holds whole files and long runs, so it may be larger than a program.
const SESSION_BYTES: usize = 1 << 30;

pub struct Lesson {
    source: Arc<Source>,
    records: VecDeque<Record>,
    /// A plain list of inputs has no results, and its failing verdicts count as they do at the prompt.
    recorded: bool,
    done: usize,
    difference: Option<Diagnostic>,
}

impl Lesson {
    fn open(name: &str) -> Result<Lesson, Diagnostic> {
        let (source, _) = open_file(name, prelude::SESSIONS, FILE_BYTES).or_else(|error| {
            match starts_as_session(&path_of(name)?) {
                true => open_file(name, &[], SESSION_BYTES),
                false => Err(error),
            }
        })?;
        Lesson::of(source)
    }

    fn of(source: Arc<Source>) -> Result<Lesson, Diagnostic> {
        let recorded = journal::is_session(&source.text);
        let records = if recorded {
            journal::read(&source)?
        } else if source.text.len() > FILE_BYTES {
            return Err(too_large(&source.name));
        } else {
            plain_list(&source.text)
        };
        if records.is_empty() && !recorded {
            let error = Diagnostic::error(format!("{} has no inputs to replay", source.name));
            return Err(error.help("if it was a saved session, its text has been lost"));
        }
        Ok(Lesson { source, records: records.into(), recorded, done: 0, difference: None })
    }
}

/// Inputs as they would be typed. A line that starts with `#` is a note on the next.
fn plain_list(text: &str) -> Vec<Record> {
    let (mut reader, mut records, mut notes) = (Reader::default(), Vec::new(), Vec::new());
    let mut add = |input: String, notes: &mut Vec<String>| {
        if !input.trim().is_empty() {
            records.push(Record { notes: std::mem::take(notes), ..Record::of(input.trim().to_owned()) });
        }
    };
    for line in text.lines() {
        match line.strip_prefix('#') {
            Some(note) => notes.push(note.strip_prefix(' ').unwrap_or(note).to_owned()),
            None => reader.line(line).into_iter().for_each(|input| add(input, &mut notes)),
        }
    }
    reader.finish().into_iter().for_each(|input| add(input, &mut notes));
    records
}

fn starts_as_session(path: &std::path::Path) -> bool {
    let mut start = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| std::io::Read::read_to_end(&mut std::io::Read::take(file, 64), &mut start));
    start.retain(|byte| byte.is_ascii() && *byte != 0);
    read.is_ok() && journal::is_session(&String::from_utf8_lossy(&start))
}

/// Whether a result that was left open has been decided since.
fn is_now_decided(name: &str, recorded: &str) -> bool {
    recorded == "unknown" && (name.starts_with("verdict of ") || name.starts_with("run with "))
}

/// The first recorded result or choice that the replay does not give.
fn difference(saved: &Record, replayed: &Record) -> Option<String> {
    let misfit =
        saved.choices.iter().zip(&replayed.choices).find(|(saved, taken)| saved.0 == taken.0 && saved != taken);
    let result = saved.results.iter().find_map(|(name, value)| {
        let mut same_name = replayed.results.iter().filter(|(own, _)| own == name).map(|(_, value)| value.as_str());
        let found = same_name.clone().next().unwrap_or("nothing");
        (!same_name.any(|own| own == value || is_now_decided(name, value)))
            .then(|| format!("{name} was recorded as `{value}`, and is now `{found}`"))
    });
    misfit.map(|(saved, _)| format!("the choice recorded for instant {} is not open", saved.0)).or(result)
}

impl Session {
    pub(super) fn save(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let path = path_of(argument)?;
        self.record = None;
        if !self.may_write(argument, console) {
            return Ok(());
        }
        if path.metadata().is_ok_and(|old| old.is_file() && old.len() > 0) && !starts_as_session(&path) {
            let error = Diagnostic::error(format!("{} exists and is not a saved session", path.display()));
            return Err(error.help("choose another name").into());
        }
        super::export::write_text(&path, &journal::write(&self.journal))?;
        console.say(&format!("saved {} to {}", count(self.journal.len(), "input"), path.display()));
        Ok(())
    }

    pub(super) fn replay(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let (stepwise, argument) = flag(argument, "--step");
        let (may_write, argument) = flag(argument, "--allow-writes");
        let (also_stepwise, argument) = flag(argument, "--step");
        self.replay_file(argument, stepwise || also_stepwise, may_write, console)
    }

    /// The replay runs in a session of its own, which takes this one's place only if nothing fails.
    pub fn replay_file(&mut self, name: &str, stepwise: bool, may_write: bool, console: &mut dyn Console) -> Done {
        if self.replaying.is_some() {
            return Err(Diagnostic::error("a replay cannot start another replay").into());
        }
        self.start_replay(Lesson::open(name)?, stepwise, may_write, console)
    }

    /// Replays a text, writing no file.
    #[cfg(fuzzing)]
    pub fn replay_text(&mut self, text: &str, console: &mut dyn Console) -> Done {
        self.start_replay(Lesson::of(Source::new("session", text))?, false, false, console)
    }

    fn start_replay(&mut self, lesson: Lesson, stepwise: bool, may_write: bool, console: &mut dyn Console) -> Done {
        let mut settings = if lesson.recorded { Settings::default() } else { self.start.clone() };
        (settings.limits.threads, settings.limits.max_memory) =
            (self.start.limits.threads, self.start.limits.max_memory);
        let mut fresh = Session::new(settings);
        if stepwise {
            let size = count(lesson.records.len(), "input");
            console.say(&format!(
                "{}: {size}. Enter runs the next one, and you can type your own between.",
                lesson.source.name
            ));
        }
        (fresh.lesson, fresh.may_write, fresh.start) = (Some(lesson), may_write, self.start.clone());
        if stepwise {
            fresh.announce(console);
        }
        while !stepwise && fresh.lesson.is_some() {
            poll()?;
            fresh.play(false, console)?;
        }
        fresh.outcome = fresh.outcome.max(self.outcome);
        *self = fresh;
        Ok(())
    }

    pub(super) fn next(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        if self.lesson.is_none() || self.replaying.is_some() || !matches!(argument, "" | "all") {
            return Err(Diagnostic::error("`:next` and `:next all` go on with a lesson")
                .help("start one with `:replay --step tour`")
                .into());
        }
        self.play(argument.is_empty(), console)?;
        while argument == "all" && self.lesson.is_some() {
            self.play(false, console)?;
        }
        self.announce(console);
        self.record = None;
        Ok(())
    }

    /// Shows what the lesson has to say before its next input.
    fn announce(&self, console: &mut dyn Console) {
        if let Some(next) = self.lesson.as_ref().and_then(|lesson| lesson.records.front()) {
            say_notes(next, console);
            console.say(&format!("(Enter runs `{}`)", next.input.lines().next().unwrap_or("")).dimmed().to_string());
        }
    }

    /// Runs the lesson's next input, and ends the lesson if that was the last.
    fn play(&mut self, announced: bool, console: &mut dyn Console) -> Done {
        let Some(mut lesson) = self.lesson.take() else { return Ok(()) };
        let mut done = Ok(());
        if let Some(saved) = lesson.records.pop_front() {
            if !announced {
                say_notes(&saved, console);
            }
            console.say(&format!("{}{}", PROMPT.bold(), saved.input.replace('\n', &format!("\n{CONTINUATION}"))));
            let (outcome, length) = (self.outcome, self.journal.len());
            self.replaying = Some(saved.clone());
            done = self.attempt(&saved.input, console).and_then(|()| poll().map_err(Failure::Cut));
            self.replaying = None;
            lesson.done += 1;
            if lesson.recorded {
                self.outcome = outcome;
            }
            let nothing = Record::default();
            for (name, now) in &self.journal.get(length).unwrap_or(&nothing).results {
                if now != "unknown" && saved.results.iter().any(|own| own.0 == *name && is_now_decided(name, &own.1)) {
                    console.say(&format!("(this was recorded as `unknown`, and is now `{now}`)"));
                }
            }
            if let Some(what) =
                difference(&saved, self.journal.get(length).unwrap_or(&nothing)).filter(|_| done.is_ok())
            {
                let error = Diagnostic::error(format!("the replay differs at input {}: {what}", lesson.done));
                lesson.difference.get_or_insert(error.at(saved.span).within(&lesson.source));
            }
            self.journal.get_mut(length).into_iter().for_each(|record| record.notes.clone_from(&saved.notes));
            if let Err(Failure::Input(errors)) = &mut done {
                let error = Diagnostic::error(format!("input {} of {} fails", lesson.done, lesson.source.name));
                errors.push(if lesson.recorded { error.at(saved.span).within(&lesson.source) } else { error });
            }
        }
        if !lesson.records.is_empty()
            && !std::mem::take(&mut self.finished)
            && !matches!(done, Err(Failure::Cut(cut)) if cut.is_stop())
        {
            self.lesson = Some(lesson);
        } else if let Some(difference) = lesson.difference {
            console.diagnose(&difference);
            self.outcome = self.outcome.max(Outcome::Fails);
        } else if done.is_ok() {
            let compared = if lesson.recorded { "; every result is as recorded" } else { "" };
            console.say(&format!("replayed {}{compared}", count(lesson.done, "input")));
        }
        self.finished = false;
        done
    }
}

fn say_notes(record: &Record, console: &mut dyn Console) {
    if !record.notes.is_empty() {
        let lines: Vec<String> =
            record.notes.iter().map(|note| format!("# {note}").trim_end().blue().to_string()).collect();
        console.say(&format!("\n{}", lines.join("\n")));
    }
}
