//! The grammar of sets and binders.

use nom::Parser;
use nom::combinator::opt;
use nom::sequence::{preceded, separated_pair, terminated};

use super::ast::{Binder, Name, Quantifier, Set, SetKind};
use super::constraint::guard;
use super::input::{Input, Parsed, chain, nested, require, variable, word};
use super::lexer::Kind;
use super::term::term;

pub fn set(input: Input<'_>) -> Parsed<'_, Set> {
    let (after, kind) = match (input.text(), input.skip(1).text()) {
        ("{", "}") => (input.skip(2), SetKind::Listed(Vec::new())),
        ("{", _) => terminated(chain(&[","], term), require("}")).map(SetKind::Listed).parse(input.skip(1))?,
        _ => match (term, opt(preceded(word(&[".."]), term))).parse(input)? {
            (after, (first, Some(last))) => (after, SetKind::Range(first, last)),
            (after, (only, None)) => (after, SetKind::Term(only)),
        },
    };
    Ok((after, Set { kind, span: input.until(after) }))
}

pub fn starts_binder(input: Input<'_>) -> bool {
    input.is_word() && input.skip(1).is(&["in"])
}

/// `I in Set`
pub fn index(input: Input<'_>) -> Parsed<'_, (Name, Set)> {
    separated_pair(variable, require("in"), set).parse(input)
}

/// A binder with the colon after it.
pub fn binder(input: Input<'_>) -> Parsed<'_, Binder> {
    let parts = |input| (chain(&[","], index), opt(preceded(word(&["where"]), guard)), require(":")).parse(input);
    nested(parts).map(|(indices, condition, ())| Binder { indices, condition }).parse(input)
}

/// The quantifier over a set that starts here. `exists X in(a)` hides `X` in a token instead.
pub fn quantifier(input: Input<'_>) -> Option<Quantifier> {
    let surely_a_set =
        || matches!(input.skip(3).token().kind, Kind::Number | Kind::Variable) || input.skip(3).is(&["{"]);
    let has_colon = || {
        set(input.skip(3))
            .is_ok_and(|(after, _)| after.is(&[":", "where"]) || after.is(&[","]) && starts_binder(after.skip(1)))
    };
    match input.text() {
        _ if !starts_binder(input.skip(1)) => None,
        "forall" => Some(Quantifier::Forall),
        "exists" | "∃" if surely_a_set() || has_colon() => Some(Quantifier::Exists),
        _ => None,
    }
}
