//! Trees as text. What is printed parses back to the same tree.

use std::fmt::{self, Display, Formatter};

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::ast::{
    Agent, AgentKind, Binary, Branch, Constraint, ConstraintKind, Formula, Item, ItemKind, Name, Term, TermKind, Unary,
};

fn separated<T: Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

fn bracket_if(needed: bool, item: &impl Display) -> String {
    if needed { format!("({item})") } else { item.to_string() }
}

fn applied<T: Display>(f: &mut Formatter<'_>, name: &str, arguments: &[T]) -> fmt::Result {
    if arguments.is_empty() { f.write_str(name) } else { write!(f, "{name}({})", separated(arguments, ", ")) }
}

/// A literal, whose denominator divides a power of ten.
fn decimal(number: &RBig) -> String {
    if number.is_int() {
        return number.to_string();
    }
    let places = number.denominator().to_string().len() * 4;
    let scaled = (number * RBig::from(UBig::from(10u8).pow(places))).floor().to_string();
    let digits = "0".repeat((places + 1).saturating_sub(scaled.len())) + &scaled;
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!("{whole}.{}", fraction.trim_end_matches('0'))
}

/// `text` with each label, as `show` writes it, before the byte offset that it belongs to.
pub fn with_labels(
    text: &str,
    labels: impl IntoIterator<Item = (usize, String)>,
    show: impl Fn(&str) -> String,
) -> String {
    let mut labels: Vec<_> = labels.into_iter().collect();
    labels.sort_by_key(|&(offset, _)| offset);
    let (mut shown, mut done) = (String::new(), 0);
    for (offset, label) in labels {
        shown += &format!("{}{}", &text[done..offset], show(&label));
        done = offset;
    }
    shown + &text[done..]
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Term {
    fn precedence(&self) -> u8 {
        match &self.kind {
            TermKind::Chain(_, rest) => u8::from(!rest[0].0.is_additive()),
            _ => 2,
        }
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            TermKind::Var(name) | TermKind::Name(name) => f.write_str(name),
            TermKind::Wild => f.write_str("_"),
            TermKind::Number(number) => f.write_str(&decimal(number)),
            TermKind::Apply(name, arguments) => applied(f, name, arguments),
            TermKind::List(items, None) => write!(f, "[{}]", separated(items, ", ")),
            TermKind::List(items, Some(tail)) => write!(f, "[{} | {tail}]", separated(items, ", ")),
            TermKind::Negate(inner) => write!(f, "-{}", bracket_if(inner.precedence() < 2, inner)),
            TermKind::Chain(first, rest) => {
                let operand = |term: &Term| bracket_if(term.precedence() <= self.precedence(), term);
                // In a formula, `next - 1` would read as an operator and a negative number.
                let first = operand(first);
                f.write_str(&bracket_if(["next", "always", "eventually", "not"].contains(&first.as_str()), &first))?;
                rest.iter().try_for_each(|(operator, term)| write!(f, " {} {}", operator.text(), operand(term)))
            }
        }
    }
}

impl Display for Constraint {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let part =
            |part: &Constraint| bracket_if(matches!(part.kind, ConstraintKind::And(_) | ConstraintKind::Or(_)), part);
        match &self.kind {
            ConstraintKind::Truth(value) => write!(f, "{value}"),
            ConstraintKind::Relate(left, relation, right) => write!(f, "{left} {} {right}", relation.text()),
            ConstraintKind::Token(name, arguments) => applied(f, name, arguments),
            ConstraintKind::Exists(variables, body) => write!(f, "exists {} ({body})", separated(variables, ", ")),
            ConstraintKind::And(parts) => f.write_str(&separated(parts.iter().map(part), " & ")),
            ConstraintKind::Or(parts) => f.write_str(&separated(parts.iter().map(part), " or ")),
        }
    }
}

fn as_prefix(agent: &Agent) -> String {
    let loose = match &agent.kind {
        AgentKind::Choice(branches) => branches.len() > 1,
        AgentKind::Parallel(_) | AgentKind::Now(..) => true,
        _ => false,
    };
    bracket_if(loose, agent)
}

impl Display for Branch {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let count = if self.count > 1 { format!("^{}", self.count) } else { String::new() };
        write!(f, "ask({}){count} -> {}", self.guard, as_prefix(&self.body))
    }
}

impl Display for Agent {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            AgentKind::Stop => f.write_str("stop"),
            AgentKind::Tell(constraint) => write!(f, "tell({constraint})"),
            AgentKind::Choice(branches) => f.write_str(&separated(branches, " + ")),
            AgentKind::Now(arms, otherwise) => {
                arms.iter().try_for_each(|arm| write!(f, "now {} then {} else ", arm.guard, as_prefix(&arm.then)))?;
                f.write_str(&as_prefix(otherwise))
            }
            AgentKind::Parallel(parts) => f.write_str(&separated(parts.iter().map(as_prefix), " || ")),
            AgentKind::Exists(variables, body) => write!(f, "exists {} ({body})", separated(variables, ", ")),
            AgentKind::Call(name, arguments) => applied(f, &name.text, arguments),
        }
    }
}

impl Display for Item {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            ItemKind::Declaration(declaration) => {
                applied(f, &declaration.name.text, &declaration.parameters)?;
                write!(f, " :- {}.", declaration.body)
            }
            ItemKind::Goal(agent) => write!(f, "?- {agent}."),
            ItemKind::Property(name, formula) => write!(f, "property {name}: {formula}."),
        }
    }
}

/// Peers disagree on precedence, so every binary part of another operator gets brackets.
fn as_operand(formula: &Formula) -> String {
    bracket_if(matches!(formula, Formula::Binary(..) | Formula::And(_) | Formula::Or(_)), formula)
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Formula::Entailed(constraint) => write!(f, "{constraint}"),
            Formula::Known(constraint) => write!(f, "K({constraint})"),
            Formula::Believed(constraint) => write!(f, "B({constraint})"),
            Formula::New(stream) => write!(f, "new({stream})"),
            Formula::At(label) => write!(f, "at({label})"),
            Formula::Status(status) => f.write_str(status.text()),
            Formula::Unary(operator, inner) => {
                let operand = match &**inner {
                    Formula::Entailed(Constraint { kind: ConstraintKind::Relate(..), .. })
                        if *operator == Unary::Not =>
                    {
                        format!("({inner})")
                    }
                    _ => as_operand(inner),
                };
                write!(f, "{}{operand}", ["!", "next ", "always ", "eventually "][*operator as usize])
            }
            Formula::Binary(operator, left, right) => {
                let text = match operator {
                    Binary::Until => "until",
                    Binary::Unless => "unless",
                    Binary::Release => "release",
                    Binary::Implies => "->",
                    Binary::Iff => "<->",
                };
                write!(f, "{} {text} {}", as_operand(left), as_operand(right))
            }
            Formula::And(parts) => f.write_str(&separated(parts.iter().map(as_operand), " & ")),
            Formula::Or(parts) => f.write_str(&separated(parts.iter().map(as_operand), " | ")),
        }
    }
}
