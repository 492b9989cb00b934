//! The grammar of files, with recovery so that one pass reports several errors, and the entry points.

use std::sync::Arc;

use nom::Parser;

use super::agent::{KEYWORDS, agent, refuse_hyphen};
use super::ast::{Agent, Constraint, Declaration, Formula, Item, ItemKind, Name, Term, TermKind};
use super::constraint::guard;
use super::formula::formula;
use super::input::{Input, Parsed, Problem, name, require};
use super::lexer::{Kind, lex};
use super::term::arguments;
use super::{Diagnostic, Source, Span};

const MOST_ERRORS: usize = 20;

fn diagnostic(error: nom::Err<Problem>, input: Input<'_>) -> Diagnostic {
    match error {
        nom::Err::Failure(Problem(Some(diagnostic))) => *diagnostic,
        _ => input.expected("something else"),
    }
}

pub fn parse_file(source: &Arc<Source>) -> Result<Vec<Item>, Vec<Diagnostic>> {
    let tokens = lex(&source.text);
    let mut input = Input::new(&tokens);
    let (mut items, mut errors) = (Vec::new(), Vec::new());
    while input.token().kind != Kind::End && errors.len() < MOST_ERRORS {
        match item(input) {
            Ok((after, kind)) => {
                items.push(Item { kind, span: input.until(after) });
                input = after;
            }
            Err(error) => {
                let error = diagnostic(error, input).within(source);
                input = recover(input, error.span.unwrap_or_default(), &source.text);
                errors.push(error);
            }
        }
    }
    if errors.is_empty() { Ok(items) } else { Err(errors) }
}

fn starts_declaration(input: Input<'_>) -> bool {
    let next = input.skip(1);
    input.token().kind == Kind::Name && (next.is(&[":-"]) || next.is(&["("]) && next.past_brackets().is(&[":-"]))
}

fn starts_property(input: Input<'_>) -> bool {
    input.is(&["property"]) && matches!(input.skip(1).token().kind, Kind::Name | Kind::Variable)
}

fn starts_item(input: Input<'_>) -> bool {
    starts_declaration(input) || starts_property(input) || input.is(&["?-"])
}

/// The start of the first item after an error.
fn recover<'a>(start: Input<'a>, error: Span, text: &str) -> Input<'a> {
    let mut input = start.skip(1);
    while input.token().kind != Kind::End {
        let gap = &text[input.last_span().end as usize..input.span().start as usize];
        let after_stop = &text[input.last_span().range()] == ".";
        if input.span().start >= error.end && starts_item(input) && (after_stop || gap.contains('\n')) {
            break;
        }
        input = input.skip(1);
    }
    input
}

fn item(input: Input<'_>) -> Parsed<'_, ItemKind> {
    let (after, kind) = if starts_property(input) {
        refuse_hyphen(input.skip(1))?;
        let (after, ((), formula)) = (require(":"), formula).parse(input.skip(2))?;
        (after, ItemKind::Property(name(input.skip(1)), formula))
    } else if starts_declaration(input) {
        declaration.map(ItemKind::Declaration).parse(input)?
    } else {
        agent.map(ItemKind::Goal).parse(input.skip(usize::from(input.is(&["?-"]))))?
    };
    if after.is(&["."]) {
        return Ok((after.skip(1), kind));
    }
    if after.token().kind == Kind::End || starts_item(after) {
        let missing = Diagnostic::error("the final full stop is missing").help("end it with `.`").at(after.last_span());
        return Err(Diagnostic { incomplete: after.token().kind == Kind::End, ..missing }.into());
    }
    let help = match after.text() {
        ":" | "=" => "a declaration is written `name(X) :- agent.`",
        ")" => "this bracket closes nothing",
        "else" => "this `else` has no `now`: brackets may be missing",
        _ => "agents are joined by `||`, and each declaration ends with a full stop",
    };
    Err(after.expected_with("`.`", help).into())
}

fn declaration(input: Input<'_>) -> Parsed<'_, Declaration> {
    if input.is(KEYWORDS) {
        return Err(Diagnostic::error(format!("`{}` cannot name a process", input.text())).at(input.span()).into());
    }
    let (rest, head) = arguments(input.skip(1))?;
    let parameters = head.into_iter().map(parameter).collect::<Result<_, _>>()?;
    let (after, ((), body)) = (require(":-"), agent).parse(rest)?;
    Ok((after, Declaration { name: name(input), parameters, body }))
}

fn parameter(term: Term) -> Result<Name, Diagnostic> {
    match term.kind {
        TermKind::Var(text) | TermKind::Name(text) => Ok(Name { text, span: term.span }),
        TermKind::Wild => Ok(Name { text: "_".to_owned(), span: term.span }),
        _ => Err(Diagnostic::error("a head has variables only, not patterns")
            .at(term.span)
            .help(format!("name the parameter, say `X`, and test it in the body: `now X = {term} then ... else ...`"))),
    }
}

/// One phrase that fills a source, bar a final full stop.
fn whole<T>(source: &Arc<Source>, parser: fn(Input<'_>) -> Parsed<'_, T>) -> Result<T, Diagnostic> {
    let tokens = lex(&source.text);
    let input = Input::new(&tokens);
    let (after, value) = parser(input).map_err(|error| diagnostic(error, input).within(source))?;
    let after = after.skip(usize::from(after.is(&["."])));
    if after.token().kind == Kind::End {
        Ok(value)
    } else {
        Err(after.expected("an operator or the end").within(source))
    }
}

pub fn parse_formula(source: &Arc<Source>) -> Result<Formula, Diagnostic> {
    whole(source, formula)
}

pub fn parse_constraint(source: &Arc<Source>) -> Result<Constraint, Diagnostic> {
    whole(source, guard)
}

pub fn parse_goal(source: &Arc<Source>) -> Result<Agent, Diagnostic> {
    whole(source, |input| agent(input.skip(usize::from(input.is(&["?-"])))))
}
