//! Formulas in the paper's core: `true`, atoms, `¬`, `∧`, `○` and `U`, with equal parts shared.

use std::ops::Not;

use super::Numbering;
use crate::syntax::ast::{Binary, Constraint, ConstraintKind, Formula, Unary};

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

/// A part comes after the parts inside it.
pub struct Ltl {
    pub parts: Numbering<Part>,
    pub root: Literal,
}

impl Ltl {
    /// `atom` numbers the leaves. It gets `K(c)` only in the open world, to mean "`c` held before the input".
    pub fn new<E>(formula: &Formula, open: bool, atom: &mut dyn FnMut(&Formula) -> Result<u32, E>) -> Result<Ltl, E> {
        let mut ltl = Ltl { parts: Numbering::default(), root: Literal::TRUE };
        ltl.add(Part::True);
        ltl.root = ltl.translate(formula, open, atom)?;
        Ok(ltl)
    }

    pub fn add(&mut self, part: Part) -> Literal {
        Literal::of(self.parts.number(&part))
    }

    fn or(&mut self, sides: impl IntoIterator<Item = Literal>) -> Literal {
        !self.add(Part::And(sides.into_iter().map(Not::not).collect()))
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
            Formula::New(_) | Formula::At(_) | Formula::Status(_) => self.add(Part::Atom(atom(formula)?)),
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
