//! Trees as text. What is printed parses back to the same tree.

use std::fmt::{self, Display, Formatter};

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::ast::{
    Agent, AgentKind, Binary, Binder, Branch, Constraint, ConstraintKind, Formula, Item, ItemKind, Name, Offer,
    Quantifier, Set, SetKind, Term, TermKind, Timed, Unary, Variable, VariableKind,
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

/// As a literal if it can be one, and else as a quotient.
fn decimal(number: &RBig) -> String {
    if number.is_int() {
        return number.to_string();
    }
    let places = number.denominator().to_string().len() * 4;
    let scaled = number * RBig::from(UBig::from(10u8).pow(places));
    if !scaled.is_int() || scaled < RBig::ZERO {
        return format!("({number})");
    }
    let scaled = scaled.to_string();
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
            TermKind::Var(name) | TermKind::Name(name) | TermKind::Global(name) | TermKind::Atom(name) => {
                f.write_str(name)
            }
            TermKind::Member(name, indices) => write!(f, "{name}[{}]", separated(indices, ", ")),
            TermKind::Count(binder, guard) => write!(f, "count({binder}: {guard})"),
            TermKind::Tally(copies) => write!(f, "count({})", separated(copies, "; ")),
            TermKind::If(guard, sides) => write!(f, "(if {guard} then {} else {})", sides[0], sides[1]),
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
            ConstraintKind::Quantified(quantifier, binder, body) => write!(f, "({quantifier} {binder}: {body})"),
            ConstraintKind::Exists(variables, body) => write!(f, "exists {} ({body})", separated(variables, ", ")),
            ConstraintKind::And(parts) => f.write_str(&separated(parts.iter().map(part), " & ")),
            ConstraintKind::Or(parts) => f.write_str(&separated(parts.iter().map(part), " or ")),
        }
    }
}

fn as_prefix(agent: &Agent) -> String {
    let loose = match &agent.kind {
        AgentKind::Choice(offers) => offers.len() > 1,
        AgentKind::Parallel(_) | AgentKind::Now(..) => true,
        _ => false,
    };
    bracket_if(loose, agent)
}

impl Display for Branch {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let count = self
            .count
            .as_ref()
            .map_or(String::new(), |count| format!("^{}", bracket_if(count.precedence() < 2, count)));
        write!(f, "ask({}){count} -> {}", self.guard, as_prefix(&self.body))
    }
}

impl Display for Agent {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            AgentKind::Stop => f.write_str("stop"),
            AgentKind::Assign(sides) => write!(f, "{} := {}", sides[0], sides[1]),
            AgentKind::Copies(binder, body) => write!(f, "par {binder}: {}", as_prefix(body)),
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
            ItemKind::Property(purpose, name, formula) => write!(f, "{} {name}: {formula}.", purpose.text()),
            ItemKind::Constant(name, value) => write!(f, "const {name} = {value}."),
            ItemKind::Import(path) => write!(f, "import \"{path}\"."),
            ItemKind::Variable(variable) => {
                let Variable { name, indices, kind } = &**variable;
                let name = if indices.is_empty() { name.to_string() } else { format!("{name}[{}]", ranging(indices)) };
                match kind {
                    VariableKind::Shared => write!(f, "var {name}."),
                    VariableKind::Register(first) => write!(f, "var {name} := {first}."),
                    VariableKind::Input(values) => write!(f, "input {name} in {values}."),
                }
            }
            ItemKind::Definition(own) => {
                applied(f, &format!("def {}", own.name), &own.parameters)?;
                let body = own.term.as_ref().map(Term::to_string).or(own.guard.as_ref().map(Constraint::to_string));
                write!(f, ": {}.", body.or(own.formula.as_ref().map(Formula::to_string)).unwrap_or_default())
            }
        }
    }
}

/// Peers disagree on precedence, so every binary part of another operator gets brackets.
fn as_operand(formula: &Formula) -> String {
    bracket_if(formula.parts().len() > 1 || matches!(formula, Formula::Quantified(..)), formula)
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
            Formula::Quantified(quantifier, binder, body) => write!(f, "{quantifier} {binder}: {body}"),
            Formula::Window(window) => {
                let ([from, to], first) = (&window.bounds, as_operand(&window.parts[0]));
                match window.operator {
                    Timed::Next => write!(f, "next^{} {first}", bracket_if(from.precedence() < 2, from)),
                    Timed::Eventually => write!(f, "eventually[{from}..{to}] {first}"),
                    Timed::Always => write!(f, "always[{from}..{to}] {first}"),
                    Timed::Until => write!(f, "{first} until[{from}..{to}] {}", as_operand(&window.parts[1])),
                }
            }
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
                    Binary::LeadsTo => "~>",
                };
                write!(f, "{} {text} {}", as_operand(left), as_operand(right))
            }
            Formula::And(parts) => f.write_str(&separated(parts.iter().map(as_operand), " & ")),
            Formula::Or(parts) => f.write_str(&separated(parts.iter().map(as_operand), " | ")),
        }
    }
}

impl Display for Quantifier {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(["forall", "exists"][*self as usize])
    }
}

impl Display for Set {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            SetKind::Range(first, last) => write!(f, "{first}..{last}"),
            SetKind::Listed(members) => write!(f, "{{{}}}", separated(members, ", ")),
            SetKind::Term(term) => term.fmt(f),
        }
    }
}

fn ranging(indices: &[(Name, Set)]) -> String {
    separated(
        indices.iter().map(|(name, set)| if name.text == "_" { set.to_string() } else { format!("{name} in {set}") }),
        ", ",
    )
}

impl Display for Binder {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&separated(self.indices.iter().map(|(name, set)| format!("{name} in {set}")), ", "))?;
        self.condition.iter().try_for_each(|condition| write!(f, " where {condition}"))
    }
}

impl Display for Offer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Offer::Ask(branch) => branch.fmt(f),
            Offer::Sum(binder, offers, _) => write!(f, "sum {binder}: ({})", separated(offers, " + ")),
        }
    }
}
