//! The grammar of temporal formulas.

use nom::Parser;

use super::ast::{Binary, Constraint, ConstraintKind, Formula, Name, Status, Unary};
use super::constraint::{AND, atomic, group, keyword};
use super::input::{Input, Parsed, bound_variables, bracketed, chain, join, nested, require, variable};
use super::lexer::Kind;
use super::term::continues_term;
use super::{Diagnostic, Span};
use crate::limits::TEMPORAL_OPERATORS;

/// A whole formula, within the limit on temporal operators.
pub fn formula(input: Input<'_>) -> Parsed<'_, Formula> {
    let (after, formula) = equivalence(input)?;
    if formula.temporal_operators() > TEMPORAL_OPERATORS {
        return Err(too_many(input.until(after)).into());
    }
    Ok((after, formula))
}

fn too_many(span: Span) -> Diagnostic {
    Diagnostic::error("this formula has more than the limit of 200 temporal operators").at(span)
}

/// `left`, or `left op right` if there is an operator.
fn right_grouped<'a>(
    (input, left): (Input<'a>, Formula),
    operator: Option<Binary>,
    right: fn(Input<'a>) -> Parsed<'a, Formula>,
) -> Parsed<'a, Formula> {
    let Some(operator) = operator else { return Ok((input, left)) };
    let (after, right) = nested(right)(input.skip(1))?;
    Ok((after, Formula::Binary(operator, Box::new(left), Box::new(right))))
}

fn equivalence(input: Input<'_>) -> Parsed<'_, Formula> {
    let left = implication(input)?;
    let operator = left.0.is(&["<->"]).then_some(Binary::Iff);
    right_grouped(left, operator, equivalence)
}

fn implication(input: Input<'_>) -> Parsed<'_, Formula> {
    let left = chain(&["|", "or", "∨", "||"], conjunction).map(|sides| join(sides, Formula::Or)).parse(input)?;
    let operator = left.0.is(&["->"]).then_some(Binary::Implies);
    right_grouped(left, operator, implication)
}

fn conjunction(input: Input<'_>) -> Parsed<'_, Formula> {
    chain(AND, until).map(|parts| join(parts, Formula::And)).parse(input)
}

fn until(input: Input<'_>) -> Parsed<'_, Formula> {
    let left = unary(input)?;
    let operator = match left.0.text() {
        "until" | "U" => Some(Binary::Until),
        "unless" | "W" => Some(Binary::Unless),
        "release" | "R" => Some(Binary::Release),
        _ => None,
    };
    right_grouped(left, operator, until)
}

/// The prefix operators that the token here spells (`GF` spells two), and what follows them.
fn prefix_operators(input: Input<'_>) -> Option<(Input<'_>, Vec<Unary>)> {
    let letter = |letter| match letter {
        'X' | '○' => Some(Unary::Next),
        'G' | '□' => Some(Unary::Always),
        'F' | '◇' => Some(Unary::Eventually),
        '!' => Some(Unary::Not),
        _ => None,
    };
    let after = input.skip(if input.is(&["["]) { 2 } else { 1 });
    let operators = match input.text() {
        "[" if input.skip(1).is(&["]"]) => vec![Unary::Always],
        "not" => vec![Unary::Not],
        "next" => vec![Unary::Next],
        "always" => vec![Unary::Always],
        "eventually" => vec![Unary::Eventually],
        text if (1..5).contains(&text.len()) => text.chars().map(letter).collect::<Option<_>>()?,
        _ => return None,
    };
    let may_be_term = input.token().kind == Kind::Variable || input.is(&["["]);
    let is_term = continues_term(after) && (may_be_term || !after.is(&["-"]));
    (!is_term).then_some((after, operators))
}

fn operand(input: Input<'_>) -> Parsed<'_, Formula> {
    if group(input) { unary(input) } else { nested(unary)(input) }
}

fn unary(input: Input<'_>) -> Parsed<'_, Formula> {
    if let Some((rest, operators)) = prefix_operators(input) {
        let (after, inner) = operand(rest)?;
        return Ok((after, operators.into_iter().rfold(inner, |inner, op| Formula::Unary(op, Box::new(inner)))));
    }
    let next = input.skip(1);
    if group(input) {
        return (nested(equivalence), require(")")).map(|(inner, ())| inner).parse(next);
    }
    if keyword(input, &["exists", "∃"]) {
        let (rest, variables) = bound_variables(next)?;
        let (after, body) = if rest.is(&["."]) { nested(equivalence)(rest.skip(1))? } else { operand(rest)? };
        let span = input.until(after);
        let kind = ConstraintKind::Exists(variables, Box::new(constraint_of(body, "exists", span)?));
        return Ok((after, Formula::Entailed(Constraint { kind, span })));
    }
    if let Some(&status) = Status::ALL[1..].iter().find(|status| keyword(input, &[status.text()])) {
        return Ok((next, Formula::Status(status)));
    }
    match input.text() {
        modality @ ("K" | "B") if next.is(&["("]) => {
            let (after, (inner, ())) = (nested(equivalence), require(")")).parse(next.skip(1))?;
            let inner = constraint_of(inner, modality, input.until(after))?;
            Ok((after, if modality == "K" { Formula::Known(inner) } else { Formula::Believed(inner) }))
        }
        "new" if group(next) => bracketed(variable).map(Formula::New).parse(next),
        "at" if group(next) => bracketed(label).map(Formula::At).parse(next),
        _ => atomic(input, "a formula", true).map(|(after, atom)| (after, Formula::Entailed(atom))),
    }
}

fn label(input: Input<'_>) -> Parsed<'_, Name> {
    if input.token().kind != Kind::Name {
        return Err(input.expected("a process or a label").into());
    }
    let (after, parts) = chain(&["."], variable)(input)?;
    let parts: Vec<String> = parts.into_iter().map(|part| part.text).collect();
    Ok((after, Name { text: parts.join("."), span: input.until(after) }))
}

fn constraint_of(formula: Formula, under: &str, span: Span) -> Result<Constraint, Diagnostic> {
    let all =
        |parts: Vec<Formula>| parts.into_iter().map(|part| constraint_of(part, under, span)).collect::<Result<_, _>>();
    let kind = match formula {
        Formula::Entailed(constraint) | Formula::Believed(constraint) => return Ok(constraint),
        Formula::And(parts) => ConstraintKind::And(all(parts)?),
        Formula::Or(parts) => ConstraintKind::Or(all(parts)?),
        _ => {
            let error =
                Diagnostic::error(format!("only constraints, joined by `&` and `|`, may stand under `{under}`"));
            return Err(error.at(span).help(format!("move negation and temporal operators outside the `{under}`")));
        }
    };
    Ok(Constraint { kind, span })
}
