//! Advice for text that cannot be read one way only: what a PDF did to it, or another notation's habits.
//!
//! It only rewords an error that the grammar has found, so it never changes what a text means.

use super::input::Input;
use super::lexer::Kind;
use super::{Diagnostic, suggest};

const KEYWORDS: &[&str] = &[
    "tell",
    "ask",
    "now",
    "then",
    "else",
    "exists",
    "stop",
    "true",
    "false",
    "always",
    "eventually",
    "next",
    "until",
    "unless",
    "release",
    "property",
    "forall",
    "const",
    "input",
    "assume",
    "witness",
    "import",
    "where",
    "var",
    "def",
    "not",
    "and",
    "or",
];

/// The keyword that a word is a slip for.
pub fn keyword_like(word: &str) -> Option<&'static str> {
    let exact = KEYWORDS.iter().copied().find(|keyword| keyword.eq_ignore_ascii_case(word));
    let close = || {
        suggest(word, KEYWORDS.iter().copied())
            .filter(|close| word.len() > 3 && strsim::osa_distance(word, close) <= 1 + word.len() / 8)
    };
    exact.or_else(close).filter(|keyword| *keyword != word)
}

/// How to write here an operator of tcc, ntcc or a timed extension of tccp.
fn foreign(word: &str) -> Option<&'static str> {
    Some(match word {
        "when" => {
            "`when c do A` is from tcc and ntcc: write `now c then A else stop`, or `ask(c) -> A` to wait for `c`"
        }
        "next" => "`next A` is from tcc and ntcc: write `ask(true) -> A`",
        "unless" => "`unless c next A` is from tcc and ntcc: write `now c then stop else ask(true) -> A`",
        "local" => "`local x in A` is from tcc and ntcc: write `exists X A`",
        "!" | "hence" | "always" => "replication is from tcc and ntcc: declare `again :- A || again.`",
        "*" | "⋆" => "`*A` is from ntcc: declare `later :- ask(true) -> A + ask(true) -> later.`",
        "do" | "watching" => "tccp has no `do A watching c`: start each round of `A` with `now c then stop else ...`",
        "timeout" => {
            "tccp has no `timeout` operator: call `timeout(N, Signal, Result)` of the prelude, or count down with `now`"
        }
        "if" => "between agents, `if` is written `now c then A else B`",
        _ => return None,
    })
}

/// The first bracket of an item that has no partner.
fn unbalanced<'a>(start: Input<'a>) -> Option<Input<'a>> {
    let (mut open, mut input) = (Vec::<Input<'a>>::new(), start);
    while input.token().kind != Kind::End && (input.at == start.at || !super::file::starts_item(input)) {
        match input.text() {
            "(" | "[" => open.push(input),
            ")" | "]" => match open.pop() {
                Some(opener) if opener.is(&["("]) == input.is(&[")"]) => {}
                Some(opener) if opener.is(&["["]) => return Some(opener),
                _ => return Some(input),
            },
            _ => {}
        }
        input = input.skip(1);
    }
    open.pop()
}

/// Rewords the error of the phrase that begins at `start`, if it comes from a known habit.
pub fn explain(error: Diagnostic, start: Input<'_>, is_formula: bool) -> Diagnostic {
    let Some(span) = error.span else { return error };
    let mut tokens =
        std::iter::successors(Some(start), |token| (token.token().kind != Kind::End).then(|| token.skip(1)));
    let Some(found) = tokens.find(|token| token.span().start >= span.start) else { return error };
    let (before, next) = (found.back(usize::from(found.at > start.at)), found.skip(1));
    let reworded = |at: Input<'_>, message: &str, help: &str| Diagnostic {
        incomplete: error.incomplete,
        ..Diagnostic::error(message).at(at.span()).help(help)
    };
    let margin = [found, before].into_iter().find(|token| token.token().kind == Kind::Number && token.starts_line());
    let in_agent = !is_formula && !super::modelling::starts(start);
    // The word before the brackets that end just here, as `tell` in `tell(c) ->`.
    let head =
        start.up_to(found).find(|token| token.skip(1).is(&["("]) && token.skip(1).past_brackets().at == found.at);
    if let Some(number) =
        margin.filter(|number| !is_formula && !super::term::continues_term(number.skip(1)) || number.skip(1).is(&["+"]))
    {
        return reworded(number, "this looks like a line number", "remove the numbers in the margin of the listing");
    }
    if let Some(six) =
        [found, before].into_iter().find(|six| six.is(&["6"]) && six.skip(1).is(&["="]) && six.skip(1).is_adjacent())
    {
        return reworded(six, "`6=` is what a PDF makes of `≠`", "write `!=`");
    }
    if found.is(&["k"]) && in_agent && (next.is_word() || next.is(&["(", "∃"])) {
        return reworded(found, "`k` is what a PDF makes of `∥`", "write `||`");
    }
    if found.is(&["0"]) && before.is_word() {
        return error.help(format!("a PDF makes `0` of a prime: write `{}'`", before.text()));
    }
    if in_agent && found.is(&["->"]) && head.is_some_and(|head| head.is(&["tell"])) {
        return reworded(found, "only an `ask` has an arrow", "for `tell(c) -> A` write `tell(c) || ask(true) -> A`");
    }
    if let Some((token, help)) = [before, found]
        .into_iter()
        .chain(head)
        .find_map(|token| Some((token, foreign(token.text()).filter(|_| in_agent)?)))
    {
        return reworded(token, &format!("`{}` is not an operator of tccp", token.typed()), help);
    }
    let words = [found, before].into_iter().chain(head).filter(|token| token.is_word());
    if let Some((token, keyword)) = words.clone().find_map(|token| Some((token, keyword_like(token.text())?))) {
        let case = if keyword.eq_ignore_ascii_case(token.text()) {
            "keywords are in lower case: write"
        } else {
            "did you mean"
        };
        return Diagnostic {
            span: Some(token.span()),
            ..error.help(format!("{case} `{keyword}`{}", if case.len() < 15 { "?" } else { "" }))
        };
    }
    let mut line = std::iter::successors(Some(start.skip(1)), |token| Some(token.skip(1)))
        .take_while(|token| !token.starts_line() && token.token().kind != Kind::End);
    if in_agent
        && start.is_word()
        && !start.is(super::agent::KEYWORDS)
        && found.at <= start.at + 1
        && line.clone().count() > 0
        && !line.any(|token| token.is(&["(", ":-", "=", "||", ":="]))
    {
        return reworded(start, "this line looks like a title or prose", "remove it, or make it a comment with `%`");
    }
    match unbalanced(start).filter(|_| found.is(&["", ".", ")", "]"]) || super::file::starts_item(found)) {
        Some(bracket) if bracket.is(&["(", "["]) => reworded(bracket, "this bracket is never closed", &error.message),
        Some(bracket) => {
            reworded(bracket, "this bracket closes nothing", "remove it, or add the bracket that it should close")
        }
        None => error,
    }
}
