//! The grammar of temporal formulas.

use nom::Parser;

use super::ast::{Binary, Constraint, ConstraintKind, Formula, Name, Status, Term, Timed, Unary, Window};
use super::binder::{binder, quantifier};
use super::constraint::{AND, atomic, group, keyword};
use super::input::{Input, Parsed, bracketed, chain, hiding, join, nested, require, variable};
use super::lexer::Kind;
use super::term::{continues_term, primary, term};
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
    let operator = left.0.is(&["->"]).then_some(Binary::Implies).or(left.0.is(&["~>"]).then_some(Binary::LeadsTo));
    right_grouped(left, operator, implication)
}

fn conjunction(input: Input<'_>) -> Parsed<'_, Formula> {
    chain(AND, until).map(|parts| join(parts, Formula::And)).parse(input)
}

type Bounds<'a> = Result<Option<(Input<'a>, [Term; 2])>, nom::Err<super::input::Problem>>;

/// `[A..B]`, unless the bracket here starts something else.
fn window(input: Input<'_>) -> Bounds<'_> {
    let first = input.is(&["["]).then(|| term(input.skip(1)).ok()).flatten();
    let Some((dots, first)) = first.filter(|(after, _)| after.is(&[".."])) else { return Ok(None) };
    let (after, (last, ())) = (term, require("]")).parse(dots.skip(1))?;
    Ok(Some((after, [first, last])))
}

/// The bounds that follow a prefix operator, if any do.
fn bounds(operator: Option<Unary>, input: Input<'_>) -> Bounds<'_> {
    match operator {
        Some(Unary::Next) if input.is(&["^"]) => {
            let (after, count) = super::agent::count(input.skip(1))?;
            Ok(Some((after, [count.clone(), count])))
        }
        Some(Unary::Always | Unary::Eventually) => window(input),
        _ => Ok(None),
    }
}

fn until(input: Input<'_>) -> Parsed<'_, Formula> {
    let left = unary(input)?;
    let operator = match left.0.text() {
        "until" | "U" => Some(Binary::Until),
        "unless" | "W" => Some(Binary::Unless),
        "release" | "R" => Some(Binary::Release),
        _ => None,
    };
    if operator == Some(Binary::Until)
        && let Some((rest, bounds)) = window(left.0.skip(1))?
    {
        let (after, right) = nested(until)(rest)?;
        return Ok((
            after,
            Formula::Window(Box::new(Window { operator: Timed::Until, bounds, parts: vec![left.1, right] })),
        ));
    }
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
    if input.skip(1).is(&["["]) && input.context.families.iter().any(|family| family == input.text()) {
        return None;
    }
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
    if let Some((rest, mut operators)) = prefix_operators(input) {
        let (after, inner) = match bounds(operators.last().copied(), rest)? {
            None => operand(rest)?,
            Some((rest, bounds)) => {
                let operator = match operators.pop() {
                    Some(Unary::Always) => Timed::Always,
                    Some(Unary::Eventually) => Timed::Eventually,
                    _ => Timed::Next,
                };
                operand
                    .map(|inner| {
                        Formula::Window(Box::new(Window { operator, bounds: bounds.clone(), parts: vec![inner] }))
                    })
                    .parse(rest)?
            }
        };
        return Ok((after, operators.into_iter().rfold(inner, |inner, op| Formula::Unary(op, Box::new(inner)))));
    }
    let next = input.skip(1);
    if group(input) {
        return (nested(equivalence), require(")")).map(|(inner, ())| inner).parse(next);
    }
    if let Some(quantifier) = quantifier(input) {
        let (after, (binder, body)) = (binder, nested(equivalence)).parse(next)?;
        return Ok((after, Formula::Quantified(quantifier, Box::new(binder), Box::new(body))));
    }
    if keyword(input, &["exists", "∃"]) {
        let (after, (variables, body)) =
            hiding(input, |rest| if rest.is(&["."]) { nested(equivalence)(rest.skip(1)) } else { operand(rest) })?;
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
        "new" if group(next) => bracketed(primary).map(Formula::New).parse(next),
        "at" if group(next) => bracketed(label).map(Formula::At).parse(next),
        _ => atomic(input, "a formula").map(|(after, atom)| (after, Formula::Entailed(atom))),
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
        Formula::Quantified(quantifier, binder, body) => {
            ConstraintKind::Quantified(quantifier, binder, Box::new(constraint_of(*body, under, span)?))
        }
        _ => {
            let error =
                Diagnostic::error(format!("only constraints, joined by `&` and `|`, may stand under `{under}`"));
            return Err(error.at(span).help(format!("move negation and temporal operators outside the `{under}`; to speak of one value at two instants, range over a set: `exists V in 0..9: ...`")));
        }
    };
    Ok(Constraint { kind, span })
}
