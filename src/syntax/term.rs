//! The grammar of terms.

use dashu_int::UBig;
use dashu_ratio::RBig;
use nom::Parser;
use nom::combinator::opt;
use nom::sequence::preceded;

use super::Diagnostic;
use super::ast::{Operator, Relation, Term, TermKind};
use super::binder::{binder, starts_binder};
use super::constraint::guard;
use super::input::{Input, Parsed, bracketed, chain, nested, require, word};
use super::lexer::Kind;
use crate::limits::DIGITS;

pub fn relation(input: Input<'_>) -> Option<Relation> {
    Relation::ALL.into_iter().find(|relation| relation.text() == input.text())
}

fn operator(input: Input<'_>) -> Option<Operator> {
    Operator::ALL.into_iter().find(|operator| operator.text() == input.text())
}

/// Whether what came before has to be a term.
pub fn continues_term(input: Input<'_>) -> bool {
    relation(input).is_some() || operator(input).is_some() || input.is(&["≐", "=="])
}

pub fn term(input: Input<'_>) -> Parsed<'_, Term> {
    operations(input, true)
}

fn ends_assignment(input: Input<'_>) -> bool {
    let (word, next) = (input.skip(1), input.skip(2));
    input.assigning
        && input.is(&["+"])
        && (word.is(&["ask"]) && next.is(&["("]) || word.is(&["sum"]) && starts_binder(next))
}

/// Whether an `if` stands before this token as a keyword, and not as an atom or the name of a tree.
fn starts_condition(input: Input<'_>) -> bool {
    const JOINING: &[&str] =
        &["and", "or", "then", "else", "div", "mod", "until", "unless", "release", "U", "W", "R", "where"];
    let then_follows = || {
        let tokens = std::iter::successors(Some(input), |token| Some(token.past_brackets()));
        tokens.map(Input::text).find(|text| ["then", ")", ".", ""].contains(text)) == Some("then")
    };
    let holds_relation = || input.up_to(input.past_brackets()).any(|token| relation(token).is_some());
    match input.text() {
        "(" if input.is_adjacent() => holds_relation(),
        "(" | "-" => then_follows(),
        text => {
            text == "["
                || text == "∃"
                || text == "forall"
                || (input.is_word() || input.token().kind == Kind::Number) && !input.is(JOINING)
        }
    }
}

fn conditional(input: Input<'_>) -> Parsed<'_, TermKind> {
    (guard, require("then"), term, require("else"), term)
        .map(|(guard, (), then, (), otherwise)| TermKind::If(Box::new(guard), Box::new([then, otherwise])))
        .parse(input)
}

fn operations(start: Input<'_>, additive: bool) -> Parsed<'_, Term> {
    let operand = |input| if additive { operations(input, false) } else { primary(input) };
    let (mut input, first) = operand(start)?;
    let mut rest = Vec::new();
    while let Some(operator) =
        operator(input).filter(|operator| operator.is_additive() == additive && !ends_assignment(input))
    {
        let (after, next) = operand(input.skip(1))?;
        rest.push((operator, next));
        input = after;
    }
    if rest.is_empty() {
        return Ok((input, first));
    }
    Ok((input, Term { kind: TermKind::Chain(Box::new(first), rest), span: start.until(input) }))
}

/// The arguments after a name, if it has any.
pub fn arguments(input: Input<'_>) -> Parsed<'_, Vec<Term>> {
    if !input.is(&["("]) {
        return Ok((input, Vec::new()));
    }
    if input.skip(1).is(&[")"]) {
        let error = Diagnostic::error("empty brackets after a name").help("with no arguments, write the name alone");
        return Err(error.at(input.until(input.skip(2))).into());
    }
    bracketed(|input| nested(chain(&[","], term))(input))(input)
}

pub fn primary(input: Input<'_>) -> Parsed<'_, Term> {
    let (text, next) = (input.text(), input.skip(1));
    let (after, kind) = match (input.token().kind, text) {
        (Kind::Variable, "_") => (next, TermKind::Wild),
        (_, "if") if starts_condition(next) => nested(conditional)(next)?,
        (_, "count") if next.is(&["("]) && starts_binder(next.skip(1)) => (binder, nested(guard), require(")"))
            .map(|(binder, guard, ())| TermKind::Count(Box::new(binder), Box::new(guard)))
            .parse(next.skip(1))?,
        (Kind::Variable | Kind::Name, _) if next.is(&["["]) => (nested(chain(&[","], term)), require("]"))
            .map(|(indices, ())| TermKind::Member(text.to_owned(), indices))
            .parse(next.skip(1))?,
        (Kind::Variable, _) => (next, TermKind::Var(text.to_owned())),
        (Kind::Number, _) => (next, TermKind::Number(number(input)?)),
        (Kind::Name, _) if !next.is(&["("]) => (next, TermKind::Name(text.to_owned())),
        (Kind::Name, _) => arguments.map(|arguments| TermKind::Apply(text.to_owned(), arguments)).parse(next)?,
        (_, "-") => nested(primary).map(|inner| TermKind::Negate(Box::new(inner))).parse(next)?,
        (_, "(") => (nested(term), require(")")).map(|(inner, ())| inner.kind).parse(next)?,
        (_, "[") => nested(list)(next)?,
        _ => return Err(input.expected("a term").into()),
    };
    Ok((after, Term { kind, span: input.until(after) }))
}

fn list(input: Input<'_>) -> Parsed<'_, TermKind> {
    if input.is(&["]"]) {
        return Ok((input.skip(1), TermKind::List(Vec::new(), None)));
    }
    (chain(&[","], term), opt(preceded(word(&["|"]), term)), require("]"))
        .map(|(items, tail, ())| TermKind::List(items, tail.map(Box::new)))
        .parse(input)
}

fn number(input: Input<'_>) -> Result<RBig, Diagnostic> {
    let (whole, fraction) = input.text().split_once('.').unwrap_or((input.text(), ""));
    if whole.len() + fraction.len() > DIGITS {
        return Err(Diagnostic::error("this number is longer than the limit of 100,000 digits").at(input.span()));
    }
    let digits: UBig = format!("{whole}{fraction}").parse().map_err(|_| input.expected("a number"))?;
    Ok(RBig::from_parts(digits.into(), UBig::from(10u8).pow(fraction.len())))
}
