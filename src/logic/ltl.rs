//! Formulas in the paper's core: `true`, atoms, `¬`, `∧`, `○` and `U`, with equal parts shared.

use std::ops::Not;

use super::Numbering;
use crate::syntax::ast::{Binary, Constraint, ConstraintKind, Formula, Timed, Unary};

/// A part, or its negation if the lowest bit is set. So `¬¬φ` is `φ`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Literal(u32);

impl Literal {
    pub const TRUE: Literal = Literal(0);

    pub fn of(part: u32) -> Literal {
        Literal(part << 1)
    }

    pub fn part(self) -> u32 {
        self.0 >> 1
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// Its truth, given that of each part.
    pub fn value(self, parts: &[bool]) -> bool {
        parts[self.part() as usize] != self.is_negated()
    }
}

impl Not for Literal {
    type Output = Literal;

    fn not(self) -> Literal {
        Literal(self.0 ^ 1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    True,
    Atom(u32),
    And(Vec<Literal>),
    Next(Literal),
    Until(Literal, Literal),
}

impl Part {
    pub fn members(&self) -> Vec<Literal> {
        match self {
            Part::True | Part::Atom(_) => Vec::new(),
            Part::And(members) => members.clone(),
            Part::Next(inner) => vec![*inner],
            Part::Until(left, right) => vec![*left, *right],
        }
    }
}

/// A part comes after the parts inside it.
#[derive(Clone)]
pub struct Ltl {
    pub parts: Numbering<Part>,
    pub root: Literal,
    /// For the part that says `f until[0..k] g`: the pair of `f` and `g`, and `k`. A smaller `k` implies a larger.
    pub(super) deadlines: rustc_hash::FxHashMap<u32, ([Literal; 2], u32)>,
}

impl Ltl {
    /// `atom` numbers the leaves. It gets `K(c)` only if the world is `open` to some input, to mean "`c` held before the input".
    pub fn new<E>(formula: &Formula, open: bool, atom: &mut dyn FnMut(&Formula) -> Result<u32, E>) -> Result<Ltl, E> {
        let mut ltl = Ltl::empty();
        ltl.root = ltl.translate(formula, open, atom)?;
        Ok(ltl)
    }

    /// The formula `true`.
    pub fn empty() -> Ltl {
        let mut ltl = Ltl { parts: Numbering::default(), root: Literal::TRUE, deadlines: Default::default() };
        ltl.add(Part::True);
        ltl
    }

    pub fn add(&mut self, part: Part) -> Literal {
        Literal::of(self.parts.number(&part))
    }

    fn or(&mut self, sides: impl IntoIterator<Item = Literal>) -> Literal {
        !self.add(Part::And(sides.into_iter().map(Not::not).collect()))
    }

    /// A bounded operator, unrolled into a chain of `○`.
    fn window(&mut self, operator: Timed, [from, to]: [u32; 2], parts: &[Literal]) -> Literal {
        let (meanwhile, goal) = match operator {
            Timed::Always => return !self.window(Timed::Eventually, [from, to], &[!parts[0]]),
            _ if to < from => return !Literal::TRUE,
            Timed::Until => (parts[0], parts[1]),
            _ => (Literal::TRUE, parts[0]),
        };
        let later = |this: &mut Ltl, rest: Literal| {
            let next = this.add(Part::Next(rest));
            if meanwhile == Literal::TRUE { next } else { this.add(Part::And(vec![meanwhile, next])) }
        };
        let mut rest = goal;
        for width in 1..=to - from {
            let waiting = later(self, rest);
            rest = self.or([goal, waiting]);
            self.deadlines.insert(rest.part(), ([meanwhile, goal], width));
        }
        (0..from).fold(rest, |rest, _| later(self, rest))
    }

    /// Drops from a conjunction each deadline that a tighter one of the same kind implies.
    pub fn tighten(&self, all: &mut Vec<Literal>) {
        if self.deadlines.is_empty() || all.len() < 2 {
            return;
        }
        // Such a part is a conjunction, so the deadline itself is the negated literal.
        let rank = |literal: &Literal| {
            let &(kind, width) = self.deadlines.get(&literal.part())?;
            Some((
                (kind, literal.is_negated()),
                if literal.is_negated() { i64::from(width) } else { -i64::from(width) },
            ))
        };
        let ranked: Vec<_> = all.iter().filter_map(rank).collect();
        all.retain(|literal| {
            rank(literal).is_none_or(|own| !ranked.iter().any(|other| other.0 == own.0 && other.1 < own.1))
        });
    }

    /// The members of a conjunction, however it is nested.
    pub fn conjuncts(&self, formula: Literal) -> Vec<Literal> {
        let (mut pending, mut found) = (vec![formula], Vec::new());
        while let Some(formula) = pending.pop() {
            match &self.parts[formula.part()] {
                Part::And(parts) if !formula.is_negated() && found.len() + pending.len() < 100_000 => {
                    pending.extend(parts.iter().rev())
                }
                _ => found.push(formula),
            }
        }
        found
    }

    /// For each part, whether it has no temporal operator.
    pub fn plain_parts(&self) -> Vec<bool> {
        let mut plain: Vec<bool> = Vec::new();
        for part in &self.parts.values {
            plain.push(match part {
                Part::And(parts) => parts.iter().all(|part| plain[part.part() as usize]),
                other => matches!(other, Part::True | Part::Atom(_)),
            });
        }
        plain
    }

    /// Whether it promises nothing for an unbounded future, so that every run that refutes it has a bad prefix.
    pub fn is_safety(&self) -> bool {
        let mut safe: Vec<[bool; 2]> = Vec::new();
        for part in &self.parts.values {
            let of = |literal: &Literal| safe[literal.part() as usize][usize::from(literal.is_negated())];
            safe.push(match part {
                Part::True | Part::Atom(_) => [true; 2],
                Part::And(parts) => [parts.iter().all(of), parts.iter().all(|&part| of(&!part))],
                Part::Next(inner) => [of(inner), of(&!*inner)],
                Part::Until(left, right) => [false, of(&!*left) && of(&!*right)],
            });
        }
        safe[self.root.part() as usize][usize::from(self.root.is_negated())]
    }

    /// The truth of a formula at each place of a word whose last letter is followed by the one at `back`.
    pub fn on_loop(&self, formula: Literal, word: &[Vec<bool>], back: usize) -> Vec<bool> {
        // Each part's truths are bits, since a window has thousands of parts.
        let mut rows: Vec<Vec<u64>> = Vec::new();
        let bit = |row: &[u64], place: usize| row[place / 64] >> (place % 64) & 1 == 1;
        let next = |place: usize| if place + 1 < word.len() { place + 1 } else { back };
        for part in &self.parts.values[..=formula.part() as usize] {
            let mut row = vec![0; word.len().div_ceil(64)];
            let of =
                |literal: &Literal, place: usize| bit(&rows[literal.part() as usize], place) != literal.is_negated();
            // Twice round the loop settles an `until`.
            let again = if matches!(part, Part::Until(..)) { back } else { word.len() };
            for place in (again..word.len()).rev().chain((0..word.len()).rev()) {
                let value = match part {
                    Part::True => true,
                    Part::Atom(atom) => word[place][*atom as usize],
                    Part::And(parts) => parts.iter().all(|part| of(part, place)),
                    Part::Next(inner) => of(inner, next(place)),
                    Part::Until(left, right) => of(right, place) || of(left, place) && bit(&row, next(place)),
                };
                row[place / 64] |= u64::from(value) << (place % 64);
            }
            rows.push(row);
        }
        (0..word.len()).map(|place| bit(&rows[formula.part() as usize], place) != formula.is_negated()).collect()
    }

    fn translate<E>(
        &mut self,
        formula: &Formula,
        open: bool,
        atom: &mut dyn FnMut(&Formula) -> Result<u32, E>,
    ) -> Result<Literal, E> {
        let parts =
            formula.parts().into_iter().map(|part| self.translate(part, open, atom)).collect::<Result<Vec<_>, E>>()?;
        Ok(match formula {
            Formula::Entailed(constraint) | Formula::Believed(constraint) => {
                let each = |parts: &[Constraint]| parts.iter().cloned().map(Formula::Entailed).collect();
                match &constraint.kind {
                    ConstraintKind::Truth(value) => Literal(u32::from(!value)),
                    ConstraintKind::And(parts) => self.translate(&Formula::And(each(parts)), open, atom)?,
                    ConstraintKind::Or(sides) => self.translate(&Formula::Or(each(sides)), open, atom)?,
                    _ => self.add(Part::Atom(atom(&Formula::Entailed(constraint.clone()))?)),
                }
            }
            Formula::Known(constraint) => {
                let left = match open {
                    true => self.add(Part::Atom(atom(formula)?)),
                    false => self.translate(&Formula::Entailed(constraint.clone()), open, atom)?,
                };
                self.add(Part::Next(left))
            }
            Formula::Window(window) => self.window(window.operator, window.instants(), &parts),
            Formula::New(_) | Formula::At(_) | Formula::Status(_) | Formula::Quantified(..) => {
                self.add(Part::Atom(atom(formula)?))
            }
            Formula::And(_) => self.add(Part::And(parts)),
            Formula::Or(_) => self.or(parts),
            Formula::Unary(Unary::Not, _) => !parts[0],
            Formula::Unary(Unary::Next, _) => self.add(Part::Next(parts[0])),
            Formula::Unary(Unary::Eventually, _) => self.add(Part::Until(Literal::TRUE, parts[0])),
            Formula::Unary(Unary::Always, _) => !self.add(Part::Until(Literal::TRUE, !parts[0])),
            Formula::Binary(operator, ..) => {
                let (left, right) = (parts[0], parts[1]);
                match operator {
                    Binary::Until => self.add(Part::Until(left, right)),
                    Binary::Release => !self.add(Part::Until(!left, !right)),
                    Binary::Unless => {
                        let either = self.or([left, right]);
                        !self.add(Part::Until(!right, !either))
                    }
                    Binary::Implies => self.or([!left, right]),
                    Binary::LeadsTo => {
                        let answered = self.add(Part::Until(Literal::TRUE, right));
                        let ignored = self.add(Part::And(vec![left, !answered]));
                        !self.add(Part::Until(Literal::TRUE, ignored))
                    }
                    Binary::Iff => {
                        let both_ways = vec![self.or([!left, right]), self.or([left, !right])];
                        self.add(Part::And(both_ways))
                    }
                }
            }
        })
    }

    /// The truth of each part on the word that repeats one letter for ever.
    pub fn on_constant_word(&self, atom: impl Fn(u32) -> bool) -> Vec<bool> {
        let mut values = Vec::with_capacity(self.parts.values.len());
        for part in &self.parts.values {
            values.push(match part {
                Part::True => true,
                Part::Atom(number) => atom(*number),
                Part::And(parts) => parts.iter().all(|part| part.value(&values)),
                Part::Next(inner) | Part::Until(_, inner) => inner.value(&values),
            });
        }
        values
    }
}
