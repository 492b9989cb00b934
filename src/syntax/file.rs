//! The grammar of files, with recovery so that one pass reports several errors, and the entry points.

use std::sync::Arc;

use nom::Parser;

use super::agent::{KEYWORDS, agent};
use super::ast::{Agent, Constraint, Declaration, Formula, Item, ItemKind, Name, Term, TermKind};
use super::constraint::guard;
use super::formula::formula;
use super::input::{Context, Input, Parsed, Problem, name, require};
use super::lexer::{Kind, lex};
use super::term::arguments;
use super::{Diagnostic, Source, Span, habits, modelling};

const MOST_ERRORS: usize = 20;

fn diagnostic(error: nom::Err<Problem>, input: Input<'_>) -> Diagnostic {
    match error {
        nom::Err::Failure(Problem(Some(diagnostic))) => *diagnostic,
        _ => input.expected("something else"),
    }
}

/// What a text is read with.
#[derive(Clone, Default)]
pub struct Reading {
    /// The names that are declared with indices.
    pub families: Vec<String>,
    /// At the prompt only the last full stop says that nothing more is coming.
    pub needs_last_stop: bool,
}

impl Reading {
    fn tokens<T, E: From<Diagnostic>>(
        &self,
        source: &Arc<Source>,
        read: impl FnOnce(Input<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let (tokens, context) = (lex(&source.text), Context { text: &source.text, families: self.families.clone() });
        if tokens.len() > crate::limits::TOKENS {
            return Err(Diagnostic::error(format!(
                "{} has more than the limit of 4,000,000 words and signs",
                source.name
            ))
            .into());
        }
        read(Input::new(&tokens, &context))
    }

    /// The names that a text declares with indices, and the paths that it imports.
    pub fn survey(source: &Arc<Source>) -> (Vec<String>, Vec<(String, Span)>) {
        let (tokens, context) = (lex(&source.text), Context { text: &source.text, families: Vec::new() });
        let imports = tokens.windows(2).filter(|pair| pair[0].text == "import" && pair[1].kind == Kind::Quoted);
        let imports =
            imports.map(|pair| (pair[1].text.trim_matches(['"', '“', '”']).to_owned(), pair[1].span)).collect();
        (modelling::families(Input::new(&tokens, &context)), imports)
    }

    pub fn file(&self, source: &Arc<Source>) -> Result<Vec<Item>, Vec<Diagnostic>> {
        self.tokens(source, |mut input| {
            let (mut all, mut errors) = (Vec::new(), Vec::new());
            while input.token().kind != Kind::End && errors.len() < MOST_ERRORS {
                match items(input, self.needs_last_stop) {
                    Ok((after, items)) => {
                        all.extend(items);
                        input = after;
                    }
                    Err(error) => {
                        let error = diagnostic(error, input);
                        let next = recover(input, error.span.unwrap_or_default());
                        errors.push(habits::explain(error, input, false).within(source));
                        input = next;
                    }
                }
            }
            if errors.is_empty() { Ok(all) } else { Err(errors) }
        })
    }

    /// One phrase that fills a source, bar a final full stop.
    fn whole<T>(
        &self,
        source: &Arc<Source>,
        is_formula: bool,
        parser: fn(Input<'_>) -> Parsed<'_, T>,
    ) -> Result<T, Diagnostic> {
        let parse = |input: Input<'_>| {
            let (after, value) = parser(input).map_err(|error| diagnostic(error, input))?;
            let after = after.skip(usize::from(after.is(&["."])));
            if after.token().kind == Kind::End { Ok(value) } else { Err(after.expected("an operator or the end")) }
        };
        self.tokens(source, |input| {
            parse(input).map_err(|error| habits::explain(error, input, is_formula).within(source))
        })
    }

    pub fn formula(&self, source: &Arc<Source>) -> Result<Formula, Diagnostic> {
        self.whole(source, true, formula)
    }
}

fn starts_declaration(input: Input<'_>) -> bool {
    let next = input.skip(1);
    input.token().kind == Kind::Name && (next.is(&[":-"]) || next.is(&["("]) && next.past_brackets().is(&[":-"]))
}

pub(super) fn starts_item(input: Input<'_>) -> bool {
    starts_declaration(input) || modelling::starts(input) || input.is(&["?-"])
}

/// The full stop may be left out before the next item, and at the end.
pub(super) fn ends_item(input: Input<'_>) -> bool {
    input.is(&[".", ""]) || starts_item(input)
}

/// The start of the first item after an error.
fn recover(start: Input<'_>, error: Span) -> Input<'_> {
    let resumes = |input: &Input<'_>| {
        input.token().kind == Kind::End
            || input.span().start >= error.end
                && starts_item(*input)
                && (input.back(1).is(&["."]) || input.starts_line())
    };
    std::iter::successors(Some(start.skip(1)), |input| Some(input.skip(1))).find(resumes).unwrap_or(start)
}

fn items(input: Input<'_>, needs_last_stop: bool) -> Parsed<'_, Vec<Item>> {
    let (after, items) = if modelling::starts(input) {
        modelling::items(input)?
    } else {
        let (after, kind) = match starts_declaration(input) {
            true => declaration.map(ItemKind::Declaration).parse(input)?,
            false => agent.map(ItemKind::Goal).parse(input.skip(usize::from(input.is(&["?-"]))))?,
        };
        (after, vec![Item { kind, span: input.until(after.skip(usize::from(after.is(&["."])))) }])
    };
    if after.token().kind == Kind::End && needs_last_stop {
        let missing = Diagnostic::error("the final full stop is missing").help("end it with `.`").at(after.last_span());
        return Err(Diagnostic { incomplete: true, ..missing }.into());
    }
    if ends_item(after) {
        return Ok((after.skip(usize::from(after.is(&["."]))), items));
    }
    let help = match after.text() {
        ":" | "=" => "a declaration is written `name(X) :- agent.`",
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

pub fn parse_constraint(source: &Arc<Source>) -> Result<Constraint, Diagnostic> {
    Reading::default().whole(source, true, guard)
}

pub fn parse_goal(source: &Arc<Source>) -> Result<Agent, Diagnostic> {
    Reading::default().whole(source, false, |input| agent(input.skip(usize::from(input.is(&["?-"])))))
}

/// A term or a set.
pub fn parse_value(source: &Arc<Source>) -> Result<super::ast::Set, Diagnostic> {
    Reading::default().whole(source, true, super::binder::set)
}
