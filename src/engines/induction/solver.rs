//! The search's solver: conditions over integers, split lazily into systems of linear rows.
//!
//! It works in floating point and may be wrong either way. No verdict rests on it: `recheck` has the last word.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::simplex::solve_rows;
use crate::budget::Budget;
use crate::limits::Cut;
use crate::network::expression::{Expr, Expressions, FALSE, Memo, Node, TRUE};
use crate::network::values::Value;
use crate::syntax::ast::Operator;

/// Variables from here on stand for quotients, and for terms that are not linear.
pub const AUXILIARY: u32 = 1 << 28;

/// A sum with a constant. As a row it is at most 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Sum {
    pub terms: BTreeMap<u32, Value>,
    pub constant: Value,
}

impl Sum {
    pub fn of(terms: impl IntoIterator<Item = (u32, Value)>, constant: Value) -> Sum {
        Sum { terms: terms.into_iter().filter(|term| term.1 != 0).collect(), constant }
    }

    pub fn plus(mut self, factor: Value, other: &Sum) -> Sum {
        for (&variable, &own) in &other.terms {
            let total = self.terms.entry(variable).or_default();
            *total = total.saturating_add(factor.saturating_mul(own)).max(-Value::MAX);
        }
        self.terms.retain(|_, own| *own != 0);
        Sum { constant: self.constant.saturating_add(factor.saturating_mul(other.constant)).max(-Value::MAX), ..self }
    }

    pub fn negated(&self, constant: Value) -> Sum {
        Sum::of([], constant).plus(-1, self)
    }

    pub fn at(&self, value: impl Fn(u32) -> Value) -> Value {
        self.terms
            .iter()
            .fold(self.constant, |sum, (&variable, own)| sum.saturating_add(own.saturating_mul(value(variable))))
    }

    /// The sum of its terms, without the constant.
    pub fn term(&self, x: &mut Expressions) -> Expr {
        let scaled = |(&variable, &factor): (&u32, &Value)| {
            let (variable, own) = (x.variable(variable), x.constant(factor));
            if factor == 1 { variable } else { x.compute(Operator::Multiply, own, variable) }
        };
        let terms: Vec<Expr> = self.terms.iter().map(scaled).collect();
        terms.into_iter().reduce(|sum, term| x.compute(Operator::Add, sum, term)).unwrap_or(FALSE)
    }

    /// The condition that it is at most 0.
    pub fn condition(&self, x: &mut Expressions) -> Expr {
        let (sum, bound) = (self.term(x), x.constant(self.constant.clamp(-(1 << 59), 1 << 59).wrapping_neg() + 1));
        x.less(sum, bound)
    }
}

pub type Model = FxHashMap<u32, Value>;

/// What a condition says, one level down.
enum Meaning {
    Rows(Vec<Sum>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
}

pub struct Solver<'a> {
    pub x: &'a mut Expressions,
    pub budget: &'a Budget,
    meanings: FxHashMap<Expr, Rc<Meaning>>,
}

impl<'a> Solver<'a> {
    pub fn new(x: &'a mut Expressions, budget: &'a Budget) -> Self {
        Solver { x, budget, meanings: FxHashMap::default() }
    }

    /// A term with no `if` as a sum. What its quotients have to satisfy joins `rows`.
    pub fn sum(x: &Expressions, term: Expr, rows: &mut Vec<Sum>) -> Sum {
        let opaque = Sum::of([(AUXILIARY + term.0, 1)], 0);
        let (operator, left, right) = match x[term] {
            Node::Constant(value) => return Sum::of([], value),
            Node::Variable(variable) => return Sum::of([(variable, 1)], 0),
            Node::Compute(operator, [left, right]) => {
                (operator, Solver::sum(x, left, rows), Solver::sum(x, right, rows))
            }
            _ => return opaque,
        };
        match operator {
            Operator::Add => left.plus(1, &right),
            Operator::Subtract => left.plus(-1, &right),
            Operator::Multiply if left.terms.is_empty() => Sum::default().plus(left.constant, &right),
            Operator::Multiply if right.terms.is_empty() => Sum::default().plus(right.constant, &left),
            Operator::Divide | Operator::Quotient | Operator::Modulo
                if right.terms.is_empty() && right.constant > 0 =>
            {
                let rest = left.plus(-right.constant, &opaque);
                rows.extend([rest.negated(0), Sum::of([], 1 - right.constant).plus(1, &rest)]);
                if operator == Operator::Modulo { rest } else { opaque }
            }
            _ => opaque,
        }
    }

    fn meaning(&mut self, condition: Expr) -> Rc<Meaning> {
        if let Some(known) = self.meanings.get(&condition) {
            return known.clone();
        }
        let x = &mut *self.x;
        let (inner, holds) = if let Node::Not(inner) = x[condition] { (inner, false) } else { (condition, true) };
        let choice = x
            .under([inner])
            .into_iter()
            .rev()
            .find_map(|part| if let Node::If([own, ..]) = x[part] { Some(own) } else { None });
        let meaning = match (x[inner].clone(), choice) {
            (Node::Constant(value), _) => {
                if value != 0 {
                    Meaning::All(Vec::new())
                } else {
                    Meaning::Any(Vec::new())
                }
            }
            (Node::And(parts), _) if holds => Meaning::All(parts),
            (Node::And(parts), _) => Meaning::Any(parts.into_iter().map(|part| x.not(part)).collect()),
            (_, Some(choice)) => {
                let [then, otherwise] = [TRUE, FALSE]
                    .map(|value| x.substitute(condition, &|_| None, &mut Memo::from_iter([(choice, value)])));
                Meaning::Any(vec![x.all([choice, then]), x.but_not(otherwise, choice)])
            }
            (Node::Equal([left, right]), _) if !holds => Meaning::Any(vec![x.less(left, right), x.less(right, left)]),
            (node @ (Node::Equal([left, right]) | Node::Less([left, right])), _) => {
                let mut rows = Vec::new();
                let difference = Solver::sum(x, left, &mut rows).plus(-1, &Solver::sum(x, right, &mut rows));
                match node {
                    Node::Equal(_) => rows.extend([difference.negated(0), difference]),
                    _ if holds => rows.push(Sum::of([], 1).plus(1, &difference)),
                    _ => rows.push(difference.negated(0)),
                }
                Meaning::Rows(rows)
            }
            _ => Meaning::All(Vec::new()),
        };
        self.meanings.entry(condition).or_insert(Rc::new(meaning)).clone()
    }

    pub fn holds(&self, condition: Expr, model: &Model) -> bool {
        self.x.evaluate(condition, &|variable| model.get(&variable).copied().unwrap_or(0)) != 0
    }

    /// Values that satisfy all these conditions, as far as it can tell.
    pub fn solve(&mut self, conditions: &[Expr]) -> Result<Option<Model>, Cut> {
        self.extend(Vec::new(), Vec::new(), conditions.to_vec())
    }

    fn extend(
        &mut self,
        mut rows: Vec<Sum>,
        mut open: Vec<Expr>,
        mut pending: Vec<Expr>,
    ) -> Result<Option<Model>, Cut> {
        while let Some(condition) = pending.pop() {
            match &*self.meaning(condition) {
                Meaning::Rows(own) => rows.extend_from_slice(own),
                Meaning::All(parts) => pending.extend(parts),
                Meaning::Any(sides) if sides.is_empty() => return Ok(None),
                Meaning::Any(_) => open.push(condition),
            }
        }
        self.budget
            .spend(200 + 70 * rows.len() as u64 + 10 * open.len() as u64 + std::mem::take(&mut self.x.effort))?;
        let Some(model) = solve_rows(&rows) else { return Ok(None) };
        let Some(unmet) = open.iter().position(|&condition| !self.holds(condition, &model)) else {
            return Ok(Some(model));
        };
        if let Meaning::Any(sides) = &*self.meaning(open.remove(unmet)) {
            for &side in sides {
                if let Some(model) = self.extend(rows.clone(), open.clone(), vec![side])? {
                    return Ok(Some(model));
                }
            }
        }
        Ok(None)
    }

    /// Comparisons that a model satisfies, and that together imply a condition which it satisfies.
    pub fn implicant(&mut self, condition: Expr, model: &Model, found: &mut Vec<Expr>) {
        match &*self.meaning(condition) {
            Meaning::Rows(rows) if rows.iter().all(|row| row.terms.keys().all(|&own| own < AUXILIARY)) => {
                found.extend(rows.iter().map(|row| row.condition(self.x)))
            }
            Meaning::Rows(_) => found.push(condition),
            Meaning::All(parts) => parts.iter().for_each(|&part| self.implicant(part, model, found)),
            Meaning::Any(sides) => match sides.iter().find(|&&side| self.holds(side, model)) {
                Some(&side) => self.implicant(side, model, found),
                None => found.push(condition),
            },
        }
    }
}
