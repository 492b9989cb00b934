//! Terms and constraints of a store in source syntax, without recursion or unfolding of shared terms.

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::{Row, Sign, Sum};
use super::{Fact, Kind, Mark, Residual, Store, Symbol, Term};

/// Past this many characters, a term is checked for sharing before it is printed in full.
const PLAIN_LENGTH: usize = 20_000;

pub struct Printer<'a> {
    store: &'a Store,
    names: &'a dyn Fn(u32) -> String,
    /// Bindings made from this trail position on are not followed.
    horizon: u32,
    /// On screen, a term is elided to about this width.
    width: Option<usize>,
    /// The arithmetic that result variables stand for.
    results: FxHashMap<Term, String>,
    /// Shared subterms that are printed by name.
    shared: FxHashMap<u32, usize>,
    /// Names for compounds that stand on the left of an equation.
    pub aliases: FxHashMap<Term, String>,
    /// The equations that define those names.
    pub definitions: Vec<String>,
}

enum Piece {
    Text(&'static str),
    Term(Term),
    /// What follows an element of a list.
    Rest(Term),
}

impl<'a> Printer<'a> {
    pub fn new(store: &'a Store, names: &'a dyn Fn(u32) -> String, width: Option<usize>) -> Self {
        let (results, shared, aliases) = Default::default();
        Printer { store, names, horizon: u32::MAX, width, results, shared, aliases, definitions: Vec::new() }
    }

    /// Shows terms as they were at `mark`.
    pub fn until(self, mark: Mark) -> Self {
        Printer { horizon: mark.trail, ..self }
    }

    fn resolve(&self, mut term: Term) -> Term {
        while let Some(variable) = term.as_var().map(|var| &self.store.variables[var as usize]) {
            if variable.value == Term::NONE || variable.bound_at >= self.horizon {
                break;
            }
            term = variable.value;
        }
        term
    }

    fn cell(&self, term: Term) -> Option<(Term, Term)> {
        match self.resolve(term).kind() {
            Kind::Compound(at) if !self.shared.contains_key(&at) => self.store.cell(Term::compound(at)),
            _ => None,
        }
    }

    pub fn term(&mut self, term: Term) -> String {
        if let Some(width) = self.width {
            return self.elided(term, width);
        }
        let text = self.write(vec![Piece::Term(term)], PLAIN_LENGTH);
        if text.len() <= PLAIN_LENGTH {
            return text;
        }
        let (mut seen, mut twice, mut pending) = (FxHashSet::default(), Vec::new(), vec![term]);
        while let Some(term) = pending.pop() {
            match self.resolve(term).kind() {
                Kind::Compound(at) if seen.insert(at) => pending.extend(self.store.arguments(at).rev()),
                Kind::Compound(at) => twice.push(at),
                _ => {}
            }
        }
        let room = if twice.is_empty() { usize::MAX } else { PLAIN_LENGTH + 64 * seen.len() };
        let text = self.write(vec![Piece::Term(term)], room);
        if text.len() <= room {
            return text;
        }
        twice.retain(|&at| {
            let number = self.shared.len() + 1;
            *self.shared.entry(at).or_insert(number) == number
        });
        for at in twice {
            let mut pieces = Vec::new();
            let start = format!("_S{} = {}", self.shared[&at], self.open(at, &mut pieces));
            self.definitions.push(start + &self.write(pieces, usize::MAX));
        }
        self.write(vec![Piece::Term(term)], usize::MAX)
    }

    /// A list loses its old end; any other term is cut short.
    fn elided(&self, term: Term, width: usize) -> String {
        let whole = self.write(vec![Piece::Term(term)], width);
        if whole.len() <= width {
            return whole;
        }
        let cells = std::iter::successors(Some(term), |&rest| self.cell(rest).map(|(_, tail)| tail));
        let cells: Vec<Term> = cells.skip(1).filter(|&rest| self.cell(rest).is_some()).collect();
        let suffixes = cells[cells.len().saturating_sub(width)..].iter();
        let mut texts = suffixes.map(|&rest| format!("[…{}", self.write(vec![Piece::Rest(rest)], width)));
        let short = |text: String| text.chars().take(width.saturating_sub(1)).collect::<String>() + "…";
        texts.clone().find(|text| text.len() <= width).unwrap_or_else(|| short(texts.next_back().unwrap_or(whole)))
    }

    /// Queues the inside of a compound and gives the text that opens it.
    fn open(&self, at: u32, pieces: &mut Vec<Piece>) -> String {
        let name = self.store.functor(at).0;
        if name == Symbol::CONS {
            pieces.extend([Piece::Rest(self.store.argument(at, 1)), Piece::Term(self.store.argument(at, 0))]);
            return "[".to_owned();
        }
        pieces.push(Piece::Text(")"));
        pieces.extend(self.store.arguments(at).rev().flat_map(|argument| [Piece::Term(argument), Piece::Text(", ")]));
        pieces.pop();
        format!("{}(", name.text())
    }

    /// Stops once the text is longer than `room`.
    fn write(&self, mut pieces: Vec<Piece>, room: usize) -> String {
        let mut text = String::new();
        while let Some(piece) = pieces.pop().filter(|_| text.len() <= room) {
            match piece {
                Piece::Text(fixed) => text += fixed,
                Piece::Rest(rest) => match self.cell(rest) {
                    Some((head, tail)) => pieces.extend([Piece::Rest(tail), Piece::Term(head), Piece::Text(", ")]),
                    None if self.resolve(rest) == Term::NIL => text += "]",
                    None => pieces.extend([Piece::Text("]"), Piece::Term(rest), Piece::Text(" | ")]),
                },
                Piece::Term(term) => {
                    let term = self.resolve(term);
                    text += &match term.kind() {
                        Kind::Var(var) => self.results.get(&term).cloned().unwrap_or_else(|| (self.names)(var)),
                        Kind::Compound(at) => match self.shared.get(&at) {
                            Some(number) => format!("_S{number}"),
                            None => self.open(at, &mut pieces),
                        },
                        _ => match self.store.value(term).kind() {
                            Kind::Atom(name) => name.text().to_string(),
                            _ => self.store.as_number(term).unwrap_or_default().to_string(),
                        },
                    };
                }
            }
        }
        text
    }

    fn is_named(&self, term: Term) -> bool {
        self.written(term) != "_" && !self.results.contains_key(&term)
    }

    /// The name of a variable, bound or not, or one that was given to a term.
    fn written(&self, term: Term) -> String {
        let name = term.as_var().map(self.names).or_else(|| self.aliases.get(&term).cloned());
        name.unwrap_or_else(|| "_".to_owned())
    }

    fn operand(&mut self, term: Term) -> String {
        let text = self.term(term);
        if text.contains([' ', '/']) && !text.starts_with('[') { format!("({text})") } else { text }
    }

    /// The facts of one tell or guard as a conjunction, with its arithmetic put back where it stood.
    /// An equation starts with the variable as it was written, not with what that was bound to already.
    pub fn facts(&mut self, facts: &[Fact]) -> String {
        let (mut parts, mut last) = (Vec::new(), None);
        for &fact in facts {
            let (left, relation, right) = match fact {
                Fact::Equal(end, cell)
                    if let Some(end) = end.as_var().filter(|&var| self.store.has(var, super::OPEN_END)) =>
                {
                    let value = self.store.cell(cell).map_or(cell, |(value, _)| value);
                    parts.push(format!("{} := {}", self.store.name(end).text(), self.term(value)));
                    continue;
                }
                Fact::Fault(indices, reason) => {
                    parts.push(self.store.token_name(reason).text().replacen("{}", &self.term(indices), 1));
                    continue;
                }
                Fact::Equal(left, right) if self.is_named(left) => {
                    parts.push(format!("{} = {}", self.written(left), self.term(right)));
                    continue;
                }
                Fact::Equal(left, right) => (left, "=", right),
                Fact::Differ(left, right) => (left, "!=", right),
                Fact::Less(left, right) | Fact::AtMost(left, right) => {
                    let strict = usize::from(matches!(fact, Fact::Less(..)));
                    if self.resolve(left).as_var().is_none() && self.resolve(right).as_var().is_some() {
                        (right, [">=", ">"][strict], left)
                    } else {
                        (left, ["<=", "<"][strict], right)
                    }
                }
                Fact::Token(token) => {
                    parts.push(self.term(token));
                    continue;
                }
                Fact::False => {
                    parts.push("false".to_owned());
                    continue;
                }
                Fact::Compute(operator, left, right, result) => {
                    let left_text = if operator.is_additive() { self.term(left) } else { self.operand(left) };
                    let text = format!("{left_text} {} {}", operator.text(), self.operand(right));
                    // Each result is used once, so the texts of the operands are done with.
                    self.results.retain(|&used, _| used != left && used != right);
                    let known = [left, right].iter().all(|&term| self.resolve(term).as_var().is_none());
                    let value = self.store.as_number(result).filter(|_| known);
                    last = Some(format!(
                        "{} = {text}",
                        value.as_ref().map_or_else(|| self.written(result), RBig::to_string)
                    ));
                    self.results.insert(result, value.map_or(text, |value| value.to_string()));
                    continue;
                }
            };
            parts.push(format!("{} {relation} {}", self.term(left), self.term(right)));
        }
        if parts.is_empty() { last.unwrap_or_else(|| "true".to_owned()) } else { parts.join(" & ") }
    }

    pub fn residual(&mut self, residual: &Residual) -> String {
        match residual {
            Residual::Linear(row) => self.row(row),
            Residual::Waiting(operator, [left, right, result]) => {
                format!("{} = {} {} {}", self.term(*result), self.operand(*left), operator.text(), self.operand(*right))
            }
            Residual::Differ(pairs) => {
                let (left, right): (Vec<_>, Vec<_>) = pairs.iter().map(|&(a, b)| (self.term(a), self.term(b))).unzip();
                match pairs.len() {
                    1 => format!("{} != {}", left[0], right[0]),
                    _ => format!("[{}] != [{}]", left.join(", "), right.join(", ")),
                }
            }
        }
    }

    /// With whole coefficients, each on the side where it is positive: `0 < A`, `B = A + 1`.
    fn row(&self, row: &Row) -> String {
        let mut sum = row.normalised().sum;
        for index in 0..sum.terms.len() {
            sum = sum.times(&sum.terms[index].1.denominator().clone().into());
        }
        if row.sign == Sign::Zero && sum.terms.last().is_some_and(|(_, last)| *last < RBig::ZERO) {
            sum = sum.times(&RBig::NEG_ONE);
        }
        let side = |sum: &Sum| -> Vec<String> {
            let positive = sum.terms.iter().filter(|(_, factor)| *factor > RBig::ZERO);
            let scaled = |factor: &RBig| if factor.is_one() { String::new() } else { format!("{factor} * ") };
            positive.map(|(var, factor)| scaled(factor) + &(self.names)(*var)).collect()
        };
        let opposite = sum.times(&RBig::NEG_ONE);
        let (mut left, mut right) = (side(&sum), side(&opposite));
        if left.is_empty() || !right.is_empty() && sum.constant > RBig::ZERO {
            left.push(sum.constant.to_string());
        } else if right.is_empty() || !sum.constant.is_zero() {
            right.push(opposite.constant.to_string());
        }
        format!("{} {} {}", left.join(" + "), ["=", "<", "<="][row.sign as usize], right.join(" + "))
    }
}
