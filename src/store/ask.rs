//! Entailment of a conjunction of facts, whose wild variables match anything.

use smallvec::SmallVec;

use super::{Fact, NUMERIC, Store, Symbol, Term, WILD};
use crate::syntax::ast::Operator;

impl Store {
    pub fn entails(&mut self, facts: &[Fact]) -> bool {
        self.trying(|store| {
            let equations = facts.iter().all(|fact| match *fact {
                Fact::Equal(left, right) => store.matches(left, right),
                other => !matches!(other, Fact::False | Fact::Fault(..)),
            });
            equations && store.match_tokens(facts, 0)
        })
    }

    /// Tries each stored token for each token fact from `from` on, then the tests.
    fn match_tokens(&mut self, facts: &[Fact], from: usize) -> bool {
        let next = facts.iter().enumerate().skip(from).find_map(|(index, fact)| match fact {
            Fact::Token(wanted) => Some((index, *wanted)),
            _ => None,
        });
        let Some((index, wanted)) = next else { return self.compute_all(facts) && self.test_all(facts) };
        self.any_token(wanted, |store| store.match_tokens(facts, index + 1))
    }

    fn compute_all(&mut self, facts: &[Fact]) -> bool {
        let mut pending: SmallVec<[Fact; 4]> =
            facts.iter().copied().filter(|f| matches!(f, Fact::Compute(..))).collect();
        while !pending.is_empty() {
            let before = pending.len();
            for fact in std::mem::take(&mut pending) {
                let Fact::Compute(operator, left, right, result) = fact else { continue };
                // An operand may get its value from a later computation.
                if [left, right].iter().any(|&term| self.resolve(term).as_var().is_some_and(|var| self.has(var, WILD)))
                {
                    pending.push(fact);
                } else if !self.compute(operator, left, right).is_some_and(|value| self.matches(result, value)) {
                    return false;
                }
            }
            if pending.len() == before {
                return false;
            }
        }
        true
    }

    /// A term for the result, if the operands are known to be numbers and the operation is linear.
    fn compute(&mut self, operator: Operator, left: Term, right: Term) -> Option<Term> {
        if let Some(value) = self.evaluate(operator, left, right) {
            return Some(value);
        }
        let linear = match operator {
            Operator::Add | Operator::Subtract => true,
            Operator::Multiply => self.is_number(left) || self.is_number(right),
            Operator::Divide => self.as_number(right).is_some_and(|divisor| !divisor.is_zero()),
            Operator::Quotient | Operator::Modulo => false,
        };
        if !(linear && self.is_numeric(left) && self.is_numeric(right)) {
            return None;
        }
        let value = self.fresh(Symbol::ANONYMOUS, NUMERIC);
        self.tell(&[Fact::Compute(operator, left, right, value)]).then_some(value)
    }

    fn test_all(&mut self, facts: &[Fact]) -> bool {
        facts.iter().all(|fact| match *fact {
            Fact::Differ(left, right) => self.refutes(&[Fact::Equal(left, right)]),
            Fact::Less(left, right) => self.ordered(left, right, true),
            Fact::AtMost(left, right) => self.ordered(left, right, false),
            _ => true,
        })
    }

    fn ordered(&mut self, left: Term, right: Term, strictly: bool) -> bool {
        if let Some(order) = self.compare(left, right) {
            return order.is_lt() || order.is_eq() && !strictly;
        }
        let opposite = if strictly { Fact::AtMost(right, left) } else { Fact::Less(right, left) };
        self.is_numeric(left) && self.is_numeric(right) && self.refutes(&[opposite])
    }

    /// Tells what a guard asks, and says whether that is consistent. The caller undoes it.
    pub fn suppose(&mut self, facts: &[Fact]) -> bool {
        facts.iter().all(|&fact| match fact {
            // It speaks of every value of its wild variables, so it can only be seen to fail.
            Fact::Differ(left, right)
                if [left, right].iter().any(|&side| self.any_unknown(side, |var| self.has(var, WILD))) =>
            {
                !self.entails(&[Fact::Equal(left, right)]) || facts.len() > 1
            }
            _ => self.post(fact),
        }) && self.settle()
    }

    /// Whether telling these would make the store inconsistent.
    pub fn refutes(&mut self, facts: &[Fact]) -> bool {
        !self.trying(|store| store.tell(facts))
    }
}
