//! The grammar of constraints and guards.

use nom::Parser;

use super::Diagnostic;
use super::ast::{Constraint, ConstraintKind, Relation, Term, TermKind};
use super::binder::{binder, quantifier};
use super::input::{Input, Parsed, chain, hiding, join, nested, require};
use super::term::{continues_term, relation, term};

pub const AND: &[&str] = &["&", "and", ","];

/// What may follow a whole atom.
const ENDS: &[&str] = &[
    "", ")", ".", ",", ":", "&", "and", "|", "||", "or", "∨", "->", "~>", "<->", "then", "until", "unless", "release",
    "U", "W", "R",
];

pub fn guard(input: Input<'_>) -> Parsed<'_, Constraint> {
    let (after, sides) = chain(&["or", "∨", "|"], conjunction)(input)?;
    if after.is(&["||"]) {
        let help = "`||` joins agents: between constraints write `or`, or close the bracket first";
        return Err(after.expected_with("the end of the constraint", help).into());
    }
    Ok((after, join(sides, |sides| Constraint { kind: ConstraintKind::Or(sides), span: input.until(after) })))
}

fn conjunction(input: Input<'_>) -> Parsed<'_, Constraint> {
    let (after, parts) = chain(AND, simple)(input)?;
    Ok((after, join(parts, |parts| Constraint { kind: ConstraintKind::And(parts), span: input.until(after) })))
}

/// Whether the word here is a keyword, as opposed to an atom in a relation.
pub fn keyword(input: Input<'_>, spellings: &[&str]) -> bool {
    input.is(spellings) && !continues_term(input.skip(1))
}

/// Whether the `(` here groups constraints or formulas, as opposed to starting a term.
pub fn group(input: Input<'_>) -> bool {
    input.is(&["("]) && (input.token().closes_in == 0 || !continues_term(input.past_brackets()))
}

fn simple(input: Input<'_>) -> Parsed<'_, Constraint> {
    if keyword(input, &["!", "not"]) {
        let error = Diagnostic::error("a constraint cannot be negated").at(input.span());
        return Err(error
            .help("write `X != a` for \"known to differ\", or put the \"not entailed\" case in the `else` of a `now`")
            .into());
    }
    if let Some(quantifier) = quantifier(input) {
        let (after, (binder, body)) = (binder, nested(guard)).parse(input.skip(1))?;
        let kind = ConstraintKind::Quantified(quantifier, Box::new(binder), Box::new(body));
        return Ok((after, Constraint { kind, span: input.until(after) }));
    }
    if keyword(input, &["exists", "∃"]) {
        let (after, (variables, body)) = hiding(input, |body| match body.text() {
            "." => nested(guard)(body.skip(1)),
            _ if group(body) => simple(body),
            _ => nested(simple)(body),
        })?;
        let kind = ConstraintKind::Exists(variables, Box::new(body));
        return Ok((after, Constraint { kind, span: input.until(after) }));
    }
    if group(input) {
        return (nested(guard), require(")")).map(|(inner, ())| inner).parse(input.skip(1));
    }
    atomic(input, "a constraint")
}

/// A relation, `S ≐ t`, `true`, `false`, or a name: a token, unless something is declared so.
pub fn atomic<'a>(input: Input<'a>, what: &str) -> Parsed<'a, Constraint> {
    if input.token().kind == super::lexer::Kind::End || input.is(&[")", "then", "."]) {
        return Err(input.expected(what).into());
    }
    let (mut after, mut left) = term(input)?;
    let mut found = relation(after);
    if after.is(&["≐"]) {
        left = Term { span: left.span, kind: TermKind::Apply("cur".to_owned(), vec![left]) };
        found = Some(Relation::Eq);
    }
    let kind = match (found, left.kind) {
        (Some(found), kind) => {
            let right;
            (after, right) = term(after.skip(1))?;
            if relation(after).is_some() {
                return Err(after.expected_with("the end of the relation", "write `A < B & B < C` for a chain").into());
            }
            ConstraintKind::Relate(Term { kind, span: left.span }, found, right)
        }
        (None, TermKind::Name(name)) => match name.as_str() {
            "true" | "tt" => ConstraintKind::Truth(true),
            "false" | "ff" => ConstraintKind::Truth(false),
            _ => ConstraintKind::Token(name, Vec::new()),
        },
        (None, TermKind::Apply(name, arguments)) if name != "cur" => ConstraintKind::Token(name, arguments),
        (None, TermKind::Var(name)) if after.is(ENDS) => ConstraintKind::Token(name, Vec::new()),
        _ if after.is(&["◇"]) => return Err(after.expected_with("a relation", "\"differs\" is written `!=`").into()),
        _ => return Err(after.expected("a relation such as `=` or `<`").into()),
    };
    Ok((after, Constraint { kind, span: input.until(after) }))
}
