//! The session file: the inputs that succeeded, with their files, choices and results.
//!
//! `docs/sessions.md` defines the format. Nothing in it depends on the random generator or on the layout
//! of the screen, and the text of a result is fixed here, apart from the reports.

use std::sync::Arc;

use crate::semantics::Assumption;
use crate::simulation::{Decision, Simulator};
use crate::store::Printer;
use crate::syntax::{Diagnostic, Source, Span};

pub const HEADER: &str = "tccp session";
/// Format 2 adds imported files. A session that has none is written in format 1, which more releases read.
const VERSION: u32 = 2;
/// A recorded term is elided to this many bytes.
const TERM_WIDTH: usize = 200;
const MOST_VARIABLES: usize = 50;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Record {
    /// The comment lines before it, which a lesson shows.
    pub notes: Vec<String>,
    pub input: String,
    /// The name and text of the file that it loaded.
    pub file: Option<(String, String)>,
    /// Likewise for each file that was imported.
    pub imports: Vec<(String, String)>,
    pub choices: Vec<(usize, Decision)>,
    pub results: Vec<(String, String)>,
    /// Where it stands in the file that it was read from.
    pub span: Span,
}

impl Record {
    pub fn of(input: String) -> Record {
        Record { input, ..Record::default() }
    }

    /// Records the present instant, with every unknown as `_`.
    pub fn note_instant(&mut self, run: &Simulator) {
        self.results.push(("instant".to_owned(), format!("{} {}", run.time(), run.now().status.text())));
        let mut printer = Printer::new(&run.store, &|_| "_".to_owned(), Some(TERM_WIDTH));
        for ((name, _), &term) in run.program.goal_variables.iter().zip(&run.variables).take(MOST_VARIABLES) {
            self.results.push((format!("store {name}"), printer.term(term)));
        }
    }
}

fn write_choice((time, decision): &(usize, Decision)) -> String {
    let picks = decision.picks.iter().map(|pick| (pick + 1).to_string());
    let input = decision.input.iter().map(|each| format!("{}.{}.{}", each.thread + 1, each.guard + 1, each.side + 1));
    format!("{time}:{}", picks.chain(input).collect::<Vec<_>>().join(","))
}

fn read_choice(word: &str) -> Option<(usize, Decision)> {
    let ((time, parts), mut decision) = (word.split_once(':')?, Decision::default());
    for part in parts.split(',').filter(|part| !part.is_empty()) {
        let numbers: Vec<u32> =
            part.split('.').map(|number| number.parse::<u32>().ok()?.checked_sub(1)).collect::<Option<_>>()?;
        match numbers[..] {
            [pick] => decision.picks.push(pick),
            [thread, guard, side] => decision.input.push(Assumption { thread, guard, side }),
            _ => return None,
        }
    }
    Some((time.parse().ok()?, decision))
}

pub fn write(records: &[Record]) -> String {
    let mut text =
        format!("{HEADER} {}\n", if records.iter().any(|record| !record.imports.is_empty()) { VERSION } else { 1 });
    let mut line = |mark: &str, rest: &str| {
        text += &if rest.is_empty() { format!("{mark}\n") } else { format!("{mark} {rest}\n") }
    };
    for record in records {
        line("", "");
        record.notes.iter().for_each(|note| line("#", note));
        record.input.lines().enumerate().for_each(|(index, part)| line(if index == 0 { ">" } else { "." }, part));
        for (mark, (name, source)) in
            record.file.iter().map(|file| ("file", file)).chain(record.imports.iter().map(|file| ("import", file)))
        {
            line(mark, &name.replace('\n', " "));
            source.lines().for_each(|part| line("|", part));
        }
        record
            .choices
            .chunks(10)
            .for_each(|some| line("choices", &some.iter().map(write_choice).collect::<Vec<_>>().join(" ")));
        record.results.iter().for_each(|(name, value)| line("=", &format!("{name}: {value}")));
    }
    // A control character would end a line early, or make the file unreadable.
    crate::syntax::source::harmless(&text) + "\nend\n"
}

pub fn is_session(text: &str) -> bool {
    text.trim_start().starts_with(HEADER)
}

pub fn read(source: &Arc<Source>) -> Result<Vec<Record>, Diagnostic> {
    let mut offset = 0;
    let lines = source.text.split('\n').map(|line| {
        let span = Span { start: offset, end: offset + line.len() as u32 };
        offset = span.end + 1;
        (line, span)
    });
    let mut lines = lines.filter(|(line, _)| !line.trim().is_empty());
    let damaged =
        |what: &str, span| Diagnostic::error(format!("this session is damaged: {what}")).at(span).within(source);
    let (header, mut last) = lines.next().unwrap_or_default();
    match header.trim().strip_prefix(HEADER).and_then(|version| version.trim().parse::<u64>().ok()) {
        Some(version) if (1..=u64::from(VERSION)).contains(&version) => {}
        Some(version @ 2..) => {
            let error = Diagnostic::error(format!(
                "this session has format {version}, which is newer than this tccp reads ({VERSION})"
            ));
            return Err(error.at(last).within(source).help("open it with a newer tccp"));
        }
        _ => return Err(damaged("its first line has no format version", last)),
    }
    let (mut records, mut notes) = (Vec::<Record>::new(), Vec::new());
    while let Some((line, span)) = lines.next() {
        let (mark, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        last = span;
        match (mark, records.last_mut()) {
            ("end", _) => {
                return lines.next().map_or(Ok(records), |(_, after)| Err(damaged("there is text after `end`", after)));
            }
            _ if mark.starts_with('#') => notes.push(line[1..].strip_prefix(' ').unwrap_or(&line[1..]).to_owned()),
            (">", _) => records.push(Record { notes: std::mem::take(&mut notes), span, ..Record::of(rest.to_owned()) }),
            (".", Some(record)) => record.input += &format!("\n{rest}"),
            ("file", Some(record @ Record { file: None, .. })) => record.file = Some((rest.to_owned(), String::new())),
            ("import", Some(record)) => record.imports.push((rest.to_owned(), String::new())),
            ("|", Some(record)) if record.file.is_some() || !record.imports.is_empty() => {
                record
                    .imports
                    .last_mut()
                    .or(record.file.as_mut())
                    .into_iter()
                    .for_each(|(_, text)| *text += &format!("{rest}\n"));
            }
            ("choices", Some(record)) => {
                let choices: Option<Vec<_>> = rest.split_whitespace().map(read_choice).collect();
                record
                    .choices
                    .extend(choices.ok_or_else(|| damaged("a choice is not of the form `INSTANT:PICK,PICK`", span))?);
            }
            ("=", Some(record)) => {
                let (name, value) =
                    rest.rsplit_once(": ").ok_or_else(|| damaged("a result is not of the form `name: value`", span))?;
                record.results.push((name.to_owned(), value.trim().to_owned()));
            }
            _ => return Err(damaged("this line is no input, file, choice, result or comment", span)),
        }
    }
    Err(damaged("it stops before its last line, `end`", last))
}
