//! The line editor: history, completion and highlighting.

use std::borrow::Cow;
use std::path::PathBuf;

use owo_colors::OwoColorize;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::{ColorMode, CompletionType, Config, Context};

use crate::report::source::highlighted;
use crate::session::Session;
use crate::session::commands::{self, COMMANDS, Takes};
use crate::session::reader::{CONTINUATION, PROMPT};

pub struct Editor {
    editor: rustyline::Editor<Helper, FileHistory>,
    history: Option<PathBuf>,
}

#[derive(Default)]
struct Helper {
    vocabulary: crate::session::Vocabulary,
    files: FilenameCompleter,
}

impl Editor {
    pub fn new(colour: bool) -> rustyline::Result<Editor> {
        // With the output going to a file, the line being edited stays on the terminal.
        let place = if std::io::IsTerminal::is_terminal(&std::io::stdout()) {
            rustyline::Behavior::Stdio
        } else {
            rustyline::Behavior::PreferTerm
        };
        let mode = if colour { ColorMode::Enabled } else { ColorMode::Disabled };
        let config = Config::builder()
            .behavior(place)
            .completion_type(CompletionType::List)
            .color_mode(mode)
            .max_history_size(1000)?
            .build();
        let mut editor = rustyline::Editor::with_config(config)?;
        editor.set_helper(Some(Helper::default()));
        let history = dirs::state_dir().or_else(dirs::data_local_dir).map(|folder| folder.join("tccp").join("history"));
        // A history that cannot be read or written is done without.
        history.iter().for_each(|path| drop(editor.load_history(path)));
        Ok(Editor { editor, history })
    }

    pub fn read(&mut self, session: &Session, continuing: bool) -> rustyline::Result<String> {
        self.editor.helper_mut().into_iter().for_each(|helper| helper.vocabulary = session.vocabulary());
        let prompt = if continuing { CONTINUATION } else { PROMPT };
        self.editor.readline(&(prompt, prompt.bold().to_string().as_str()))
    }

    pub fn remember(&mut self, input: &str) {
        if self.editor.add_history_entry(input.trim()).unwrap_or(false)
            && let Some(path) = &self.history
            && path.parent().is_some_and(|folder| std::fs::create_dir_all(folder).is_ok())
        {
            drop(self.editor.append_history(path));
        }
    }
}

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(&self, line: &str, position: usize, _: &Context<'_>) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..position];
        let starting = |words: Vec<String>, start: usize| -> Vec<Pair> {
            let matching = words.into_iter().filter(|word| word.starts_with(&before[start..]));
            matching.map(|word| Pair { display: word.clone(), replacement: word }).collect()
        };
        let word = before.trim_end_matches(|c: char| c.is_alphanumeric() || "_.'-".contains(c)).len();
        let takes = match commands::split(before) {
            Some(_) if !before.trim_start().contains(char::is_whitespace) => {
                return Ok((word, starting(COMMANDS.iter().map(|command| command.name.to_owned()).collect(), word)));
            }
            Some((name, _)) => commands::find(name).map_or(Takes::Nothing, |command| command.takes),
            None if before.contains("property") => Takes::Formula,
            None if before[word..].starts_with(char::is_uppercase) => Takes::Variables,
            None => Takes::Process,
        };
        if matches!(takes, Takes::Program | Takes::Session | Takes::File) {
            let (start, mut pairs) = self.files.complete_path(line, position)?;
            pairs.extend(starting(self.vocabulary.words(takes), start));
            return Ok((start, pairs));
        }
        Ok((word, starting(self.vocabulary.words(takes), word)))
    }
}

impl Highlighter for Helper {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let Some((name, _)) = commands::split(line).filter(|_| line.starts_with(':')) else {
            return highlighted(line).into();
        };
        let (head, rest) = line.split_at(1 + name.len());
        match commands::find(name) {
            Ok(command) if command.takes == Takes::Formula => format!("{}{}", head.green(), highlighted(rest)).into(),
            Ok(_) => format!("{}{rest}", head.green()).into(),
            Err(_) => line.into(),
        }
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

impl rustyline::hint::Hinter for Helper {
    type Hint = String;
}

impl rustyline::validate::Validator for Helper {}

impl rustyline::Helper for Helper {}
