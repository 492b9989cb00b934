//! A proof's obligations, checked from scratch in exact arithmetic. It shares no solving with the search.
//!
//! It only ever shows that a condition has no integer solution. Every step keeps all of those: a term that is not
//! linear becomes a free variable, and a row is rounded to whole numbers.

use dashu_base::{Gcd, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;

use crate::budget::{Budget, sound};
use crate::limits::Cut;
use crate::network::expression::{Expr, Expressions, FALSE, Memo, Node, TRUE};
use crate::store::linear::{Row, Sign, Sum, feasible};
use crate::syntax::ast::Operator;

/// A term's own variable is this plus its number.
const TERMS: u32 = 1 << 24;

/// Whether no integers satisfy a condition.
pub fn is_impossible(x: &mut Expressions, condition: Expr, budget: &Budget) -> Result<bool, Cut> {
    let impossible = refute(x, Vec::new(), vec![condition], budget)?;
    sound().map(|()| impossible)
}

/// Every row says that its sum is at most 0.
fn linear(x: &Expressions, term: Expr, rows: &mut Vec<Sum>) -> Sum {
    let own = Sum::variable(TERMS + term.0);
    let (operator, a, b) = match x[term] {
        Node::Constant(value) => return Sum::constant(value.into()),
        Node::Variable(variable) => return Sum::variable(variable),
        Node::Compute(operator, [a, b]) => (operator, linear(x, a, rows), linear(x, b, rows)),
        _ => return own,
    };
    match (operator, a.as_constant(), b.as_constant()) {
        (Operator::Add, ..) => a.plus(&RBig::ONE, &b),
        (Operator::Subtract, ..) => a.plus(&RBig::NEG_ONE, &b),
        (Operator::Multiply, Some(factor), _) => b.times(factor),
        (Operator::Multiply, _, Some(factor)) => a.times(factor),
        (Operator::Divide | Operator::Quotient | Operator::Modulo, _, Some(divisor)) if *divisor > RBig::ZERO => {
            let rest = a.plus(&-divisor, &own);
            rows.extend([rest.times(&RBig::NEG_ONE), rest.plus(&RBig::ONE, &Sum::constant(RBig::ONE - divisor))]);
            if operator == Operator::Modulo { rest } else { own }
        }
        _ => own,
    }
}

/// What a condition comes to: rows, and a choice of further conditions if it has one.
fn unfold(x: &mut Expressions, condition: Expr, rows: &mut Vec<Sum>, pending: &mut Vec<Expr>) -> Option<Vec<Expr>> {
    let (inner, holds) = if let Node::Not(inner) = x[condition] { (inner, false) } else { (condition, true) };
    let test = x
        .under([inner])
        .into_iter()
        .rev()
        .find_map(|part| if let Node::If([test, ..]) = x[part] { Some(test) } else { None });
    match (x[inner].clone(), test) {
        (Node::Constant(0), _) => return Some(Vec::new()),
        (Node::And(parts), _) if holds => pending.extend(parts),
        (Node::And(parts), _) => return Some(parts.into_iter().map(|part| x.not(part)).collect()),
        (_, Some(test)) => {
            let [then, otherwise] =
                [TRUE, FALSE].map(|value| x.substitute(condition, &|_| None, &mut Memo::from_iter([(test, value)])));
            return Some(vec![x.all([test, then]), x.but_not(otherwise, test)]);
        }
        (Node::Equal([a, b]), _) if !holds => return Some(vec![x.less(a, b), x.less(b, a)]),
        (node @ (Node::Equal([a, b]) | Node::Less([a, b])), _) => {
            let difference = linear(x, a, rows).plus(&RBig::NEG_ONE, &linear(x, b, rows));
            match node {
                Node::Equal(_) => rows.extend([difference.times(&RBig::NEG_ONE), difference]),
                _ if holds => rows.push(difference.plus(&RBig::ONE, &Sum::constant(RBig::ONE))),
                _ => rows.push(difference.times(&RBig::NEG_ONE)),
            }
        }
        _ => {}
    }
    None
}

fn refute(x: &mut Expressions, mut rows: Vec<Sum>, mut pending: Vec<Expr>, budget: &Budget) -> Result<bool, Cut> {
    let mut choices = Vec::new();
    while let Some(condition) = pending.pop() {
        choices.extend(unfold(x, condition, &mut rows, &mut pending).map(|sides| (condition, sides)));
    }
    let pay = |rows: &[Sum]| budget.spend(500 + 300 * rows.len() as u64);
    if pay(&rows).map(|()| has_no_point(rows.clone()))? {
        return Ok(true);
    }
    // The choice with the fewest sides that are still possible is made first.
    let mut best: Option<(usize, Vec<Expr>)> = None;
    for (index, (_, sides)) in choices.iter().enumerate() {
        let mut possible = Vec::new();
        for &side in sides {
            let (mut more, mut parts) = (rows.clone(), vec![side]);
            while let Some(part) = parts.pop() {
                unfold(x, part, &mut more, &mut parts);
            }
            possible.extend((!pay(&more).map(|()| has_no_point(more))?).then_some(side));
        }
        best = best.filter(|best| best.1.len() <= possible.len()).or(Some((index, possible)));
        if best.as_ref().is_some_and(|best| best.1.len() < 2) {
            break;
        }
    }
    let Some((index, sides)) = best else { return Ok(false) };
    choices.remove(index);
    for side in sides {
        if !refute(x, rows.clone(), choices.iter().map(|choice| choice.0).chain([side]).collect(), budget)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// With whole factors that share none, and the constant rounded up.
fn rounded(row: &Sum) -> Sum {
    let Some(factor) =
        row.terms.iter().map(|term| term.1.numerator().clone().unsigned_abs()).reduce(|a: UBig, b| a.gcd(b))
    else {
        return row.clone();
    };
    let row = row.times(&(RBig::ONE / RBig::from(factor)));
    Sum { constant: row.constant.ceil().into(), ..row }
}

fn has_no_point(mut rows: Vec<Sum>) -> bool {
    for _ in 0..200 {
        rows = rows.iter().map(rounded).collect();
        rows.sort();
        rows.dedup();
        let is_equation = |row: &&Sum| !row.terms.is_empty() && rows.binary_search(&row.times(&RBig::NEG_ONE)).is_ok();
        let Some(equation) = rows.iter().find(is_equation) else { break };
        let Some((variable, factor)) =
            equation.terms.iter().min_by_key(|term| term.1.numerator().clone().unsigned_abs()).cloned()
        else {
            break;
        };
        // Either it is solved for, or multiples of the others are taken into it, which keeps the integer points.
        let mut value = equation.solved_for(variable);
        if !factor.numerator().clone().unsigned_abs().is_one() {
            let whole = value
                .terms
                .iter()
                .map(|(other, own)| (*other, RBig::from(own.trunc())))
                .filter(|term| !term.1.is_zero());
            value = Sum { terms: whole.collect(), constant: RBig::ZERO }.plus(&RBig::ONE, &Sum::variable(variable));
        }
        rows.iter_mut().for_each(|row| row.substitute(variable, &value));
    }
    !feasible(rows.into_iter().map(|sum| Row { sum, sign: Sign::NotPositive }))
}
