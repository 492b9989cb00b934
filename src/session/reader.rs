//! Lines to inputs. An input continues over lines until it is complete.

use super::commands::{self, Takes};
use super::{flag, typed};
use crate::syntax::Reading;
use crate::syntax::lexer::{Kind, lex};

pub const PROMPT: &str = "tccp> ";
pub const CONTINUATION: &str = "  ... ";

/// Past this many lines, an input is looked at only when a line could end it.
const SHORT: usize = 40;

/// A pasted line, without the product's own prompts.
pub fn unprompted(line: &str) -> Option<&str> {
    let once =
        |line| [PROMPT, CONTINUATION].into_iter().find_map(|prompt| str::trim_start(line).strip_prefix(prompt.trim()));
    std::iter::successors(once(line), |rest| once(rest)).last().map(|rest| rest.strip_prefix(' ').unwrap_or(rest))
}

#[derive(Default)]
pub struct Reader {
    pending: String,
    lines: usize,
}

impl Reader {
    pub fn is_pending(&self) -> bool {
        self.lines > 0
    }

    /// What is left over, complete or not.
    pub fn finish(&mut self) -> Option<String> {
        (std::mem::take(&mut self.lines) > 0).then(|| std::mem::take(&mut self.pending))
    }

    /// The inputs that this line completes. A command also ends whatever was unfinished before it.
    pub fn line(&mut self, line: &str) -> Vec<String> {
        let line = unprompted(line).unwrap_or(line);
        let in_comment = || lex(&self.pending).iter().any(|token| token.kind == Kind::OpenComment);
        let is_command = commands::split(line).is_some_and(|(name, _)| !name.is_empty());
        let mut inputs = Vec::from_iter(if is_command && !in_comment() { self.finish() } else { None });
        self.pending += line;
        self.pending += "\n";
        self.lines += 1;
        let may_end = self.lines <= SHORT || lex(line).iter().any(|token| token.text == ".") || line.contains("*/");
        if self.pending.len() > crate::limits::FILE_BYTES || may_end && is_complete(&self.pending) {
            inputs.extend(self.finish());
        }
        inputs
    }

    /// The inputs of a block that was pasted at once. Declarations that stand together are one input, as in a
    /// file. If it is a transcript, only the lines with a prompt count.
    pub fn block(&mut self, text: &str) -> Vec<String> {
        let transcript = text.lines().find(|line| !line.trim().is_empty()).and_then(unprompted).is_some()
            && text.lines().any(|line| unprompted(line).is_none() && !line.trim().is_empty());
        let lines = text
            .split('\n')
            .filter(|line| !transcript || unprompted(line).is_some() || commands::split(line).is_some());
        let mut inputs: Vec<String> = Vec::new();
        for input in lines.flat_map(|line| self.line(line)) {
            let is_text = |input: &str| commands::split(input).is_none();
            match inputs.last_mut() {
                _ if input.trim().is_empty() && text.contains('\n') => {}
                Some(last)
                    if is_text(last) && is_text(&input) && text.lines().all(|line| unprompted(line).is_none()) =>
                {
                    *last += &input
                }
                _ => inputs.push(input),
            }
        }
        inputs
    }
}

fn is_complete(input: &str) -> bool {
    let reading = Reading { needs_last_stop: true, ..Reading::default() };
    if let Some((name, argument)) = commands::split(input) {
        let formula = flag(argument, "--here").1;
        let takes_formula = commands::find(name).is_ok_and(|command| command.takes == Takes::Formula);
        return !takes_formula
            || formula.is_empty()
            || !reading.formula(&typed(formula)).is_err_and(|error| error.incomplete);
    }
    let Err(errors) = reading.file(&typed(input)) else { return true };
    let tokens = lex(input);
    let count = |text: &str| tokens.iter().filter(|token| token.text == text).count();
    if errors.iter().all(|error| error.incomplete) {
        // `help` alone is a slip for `:help`, which should not wait for a full stop.
        return tokens.len() == 2 && commands::find(&tokens[0].text).is_ok();
    }
    // After an error inside brackets, the rest of the declaration is still read, or it would be more errors.
    count("(") <= count(")") || tokens.iter().rev().nth(1).is_some_and(|last| last.text == ".")
}
