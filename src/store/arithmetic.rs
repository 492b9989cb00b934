//! Exact arithmetic on known numbers, with a machine-word path for small integers.

use std::cmp::Ordering;

use dashu_base::BitTest;
use dashu_ratio::RBig;

use super::linear::Sum;
use super::{Kind, NUMERIC, Store, Term};
use crate::limits::{Cut, DIGITS};
use crate::syntax::ast::Operator;

const MOST_BITS: usize = DIGITS * 3_321_929 / 1_000_000 + 1;

pub(super) fn bits(number: &RBig) -> usize {
    number.numerator().bit_len().max(number.denominator().bit_len())
}

pub fn too_long(number: &RBig) -> bool {
    bits(number) > MOST_BITS
}

impl Store {
    pub fn number(&mut self, value: RBig) -> Term {
        if let Some(small) = i64::try_from(value.numerator()).ok().filter(|_| value.is_int()).and_then(Term::int) {
            return small;
        }
        if too_long(&value) {
            crate::budget::spoil(Cut::Digits);
            return self.number(RBig::ONE);
        }
        self.number_bytes += bits(&value) / 8;
        self.numbers.push(value);
        Term::big(self.numbers.len() as u32 - 1)
    }

    pub fn as_number(&self, term: Term) -> Option<RBig> {
        match self.value(term).kind() {
            Kind::Int(value) => Some(value.into()),
            Kind::Big(index) => Some(self.numbers[index as usize].clone()),
            _ => None,
        }
    }

    pub(super) fn is_number(&self, term: Term) -> bool {
        matches!(self.value(term).kind(), Kind::Int(_) | Kind::Big(_))
    }

    /// Whether it is a number, or an unknown that is known to be one.
    pub fn is_numeric(&self, term: Term) -> bool {
        self.resolve(term).as_var().map_or_else(|| self.is_number(term), |var| self.has(var, NUMERIC))
    }

    /// A numeric term as a sum.
    pub fn sum(&self, term: Term) -> Sum {
        let constant = || Sum::constant(self.as_number(term).unwrap_or_default());
        self.resolve(term).as_var().map_or_else(constant, Sum::variable)
    }

    pub(super) fn compare(&self, left: Term, right: Term) -> Option<Ordering> {
        match (self.value(left).kind(), self.value(right).kind()) {
            (Kind::Int(a), Kind::Int(b)) => Some(a.cmp(&b)),
            _ => Some(self.as_number(left)?.cmp(&self.as_number(right)?)),
        }
    }

    /// The result, if both operands are known numbers and the operation is defined on them.
    pub fn evaluate(&mut self, operator: Operator, left: Term, right: Term) -> Option<Term> {
        if let (Kind::Int(a), Kind::Int(b)) = (self.value(left).kind(), self.value(right).kind()) {
            let (a, b) = (i64::from(a), i64::from(b));
            let small = match operator {
                Operator::Add => Some(a + b),
                Operator::Subtract => Some(a - b),
                Operator::Multiply => Some(a * b),
                Operator::Quotient if b > 0 => Some(a.div_euclid(b)),
                Operator::Modulo if b > 0 => Some(a.rem_euclid(b)),
                _ => None,
            };
            if let Some(term) = small.and_then(Term::int) {
                return Some(term);
            }
        }
        let result = operator.apply(self.as_number(left)?, self.as_number(right)?)?;
        Some(self.number(result))
    }
}
