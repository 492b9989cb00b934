//! The grammar of agents.

use nom::Parser;

use super::ast::{Agent, AgentKind, Arm, Branch, Offer, Term, TermKind};
use super::binder::{binder, starts_binder};
use super::constraint::guard;
use super::input::{Input, Parsed, bracketed, chain, hiding, join, name, nested, require};
use super::lexer::Kind;
use super::term::{arguments, primary, relation, term};
use super::{Diagnostic, Span};

pub const KEYWORDS: &[&str] = &["stop", "skip", "tell", "ask", "now", "then", "else", "exists"];

fn bare(kind: AgentKind, span: Span) -> Agent {
    Agent { kind, span, brackets: Span::default() }
}

pub fn agent(input: Input<'_>) -> Parsed<'_, Agent> {
    let (after, parts) = chain(&["||"], choice)(input)?;
    if after.is(&["|", "&", ","]) {
        return Err(after.expected_with("the end of the agent", "agents run in parallel with `||`").into());
    }
    Ok((after, join(parts, |parts| bare(AgentKind::Parallel(parts), input.until(after)))))
}

fn choice(input: Input<'_>) -> Parsed<'_, Agent> {
    let (after, mut sides) = chain(&["+"], prefix)(input)?;
    if sides.len() == 1 {
        return Ok((after, sides.remove(0)));
    }
    let offers = sides.into_iter().map(offers).collect::<Result<Vec<_>, _>>()?;
    Ok((after, bare(AgentKind::Choice(offers.into_iter().flatten().collect()), input.until(after))))
}

fn offers(side: Agent) -> Result<Vec<Offer>, Diagnostic> {
    let help = match side.kind {
        AgentKind::Choice(offers) => return Ok(offers),
        AgentKind::Now(..) | AgentKind::Exists(..) => {
            "if the choice is meant to be inside it, put the choice in brackets"
        }
        _ => "for a branch that is always open, write `ask(true) -> ...`",
    };
    Err(Diagnostic::error("every branch of a choice starts with `ask`").at(side.span).help(help))
}

fn assignment(input: Input<'_>) -> Parsed<'_, AgentKind> {
    let (rest, target) = primary(input)?;
    if !rest.is(&[":="]) {
        return Err(rest
            .expected_with("`:=`", "a register is set with `:=`, and a constraint is added with `tell(...)`")
            .into());
    }
    let mut start = rest.skip(1);
    start.assigning = true;
    let (mut after, value) = term(start)?;
    after.assigning = input.assigning;
    Ok((after, AgentKind::Assign(Box::new([target, value]))))
}

/// What follows a `^`: a number, a constant, or a term in brackets.
pub fn count(input: Input<'_>) -> Parsed<'_, Term> {
    match input.token().kind {
        Kind::Variable => {
            Ok((input.skip(1), Term { kind: TermKind::Var(input.text().to_owned()), span: input.span() }))
        }
        Kind::Name => Ok((input.skip(1), Term { kind: TermKind::Name(input.text().to_owned()), span: input.span() })),
        _ if input.token().kind == Kind::Number || input.is(&["("]) => primary(input),
        _ => Err(input.expected("a whole number").into()),
    }
}

/// The body of a prefix operator. Its brackets, if it has them, are the one level of nesting.
fn body(input: Input<'_>) -> Parsed<'_, Agent> {
    if input.is(&["("]) { prefix(input) } else { nested(prefix)(input) }
}

fn prefix(input: Input<'_>) -> Parsed<'_, Agent> {
    let next = input.skip(1);
    let (after, kind) = match input.text() {
        _ if input.is_word() && next.is(&[":=", "["]) => assignment(input)?,
        "stop" | "skip" => (next, AgentKind::Stop),
        "tell" => bracketed(guard).map(|told| AgentKind::Tell(Box::new(told))).parse(next)?,
        "ask" => branch.map(|branch| AgentKind::Choice(vec![Offer::Ask(Box::new(branch))])).parse(input)?,
        "now" => now(input)?,
        "par" if starts_binder(next) => {
            (binder, body).map(|(binder, body)| AgentKind::Copies(Box::new(binder), Box::new(body))).parse(next)?
        }
        "sum" if starts_binder(next) => {
            let (rest, binder) = binder(next)?;
            let (after, inner) = body(rest)?;
            (after, AgentKind::Choice(vec![Offer::Sum(binder, offers(inner)?, input.until(rest))]))
        }
        "exists" | "∃" => {
            let (after, (variables, inner)) =
                hiding(input, |rest| if rest.is(&["."]) { nested(agent)(rest.skip(1)) } else { body(rest) })?;
            (after, AgentKind::Exists(variables, Box::new(inner)))
        }
        "(" => {
            let (after, (inner, ())) = (nested(agent), require(")")).parse(next)?;
            return Ok((after, Agent { brackets: input.until(after), ..inner }));
        }
        text if input.token().kind == Kind::Name && !KEYWORDS.contains(&text) => {
            refuse_hyphen(input)?;
            let (after, arguments) = arguments(next)?;
            (after, AgentKind::Call(name(input), arguments))
        }
        _ if relation(next).is_some() => {
            return Err(input.expected_with("an agent", "a constraint is added with `tell(...)`").into());
        }
        _ if input.token().kind == Kind::Variable => {
            return Err(input
                .expected_with("an agent", "the name of a process starts with a lower-case letter")
                .into());
        }
        _ => return Err(input.expected("an agent").into()),
    };
    Ok((after, bare(kind, input.until(after))))
}

pub fn refuse_hyphen(input: Input<'_>) -> Result<(), Diagnostic> {
    let (hyphen, second) = (input.skip(1), input.skip(2));
    if !hyphen.is(&["-"]) || hyphen.span().start != input.span().end || second.token().kind == Kind::Symbol {
        return Ok(());
    }
    let error = Diagnostic::error("a name cannot contain a hyphen").at(input.span().to(second.span()));
    Err(error.help(format!("write `{}_{}`", input.text(), second.text())))
}

fn branch(input: Input<'_>) -> Parsed<'_, Branch> {
    let (rest, guard) = bracketed(guard)(input.skip(1))?;
    let (rest, count) = if rest.is(&["^"]) { count.map(Some).parse(rest.skip(1))? } else { (rest, None) };
    if !rest.is(&["->"]) {
        return Err(rest.expected_with("`->`", "an `ask` needs something to do next: `ask(c) -> stop`").into());
    }
    let (after, body) = body(rest.skip(1))?;
    Ok((after, Branch { guard, count, body, span: input.until(rest) }))
}

fn now(mut input: Input<'_>) -> Parsed<'_, AgentKind> {
    let mut arms = Vec::new();
    while input.is(&["now"]) {
        let (rest, guard) = guard(input.skip(1))?;
        let span = input.until(rest);
        let (rest, ((), then)) = (require("then"), nested(agent)).parse(rest)?;
        if !rest.is(&["else"]) {
            return Err(rest
                .expected_with("`else`", "every `now` has an `else`: write `else stop` to do nothing")
                .into());
        }
        arms.push(Arm { guard, then, span });
        input = rest.skip(1);
    }
    let (after, otherwise) = body(input)?;
    Ok((after, AgentKind::Now(arms, Box::new(otherwise))))
}
