//! A point that satisfies linear rows, for the search: equations are solved over the integers, the rest in floating point.

use std::collections::BTreeMap;

use super::solver::{Model, Sum};
use crate::network::values::Value;

const TOLERANCE: f64 = 1e-7;

pub fn gcd(a: Value, b: Value) -> Value {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

/// The same integer points, with no common factor.
fn tightened(row: &Sum) -> Sum {
    let factor = row.terms.values().fold(0, |all, &own| gcd(all, own)).max(1);
    Sum::of(row.terms.iter().map(|(&variable, own)| (variable, own / factor)), -(-row.constant).div_euclid(factor))
}

pub fn solve_rows(rows: &[Sum]) -> Option<Model> {
    let (mut rows, mut solved) = (rows.to_vec(), Vec::<(u32, Sum)>::new());
    loop {
        let mut bounds = BTreeMap::<BTreeMap<u32, Value>, Value>::new();
        for row in rows.iter().map(tightened) {
            bounds.entry(row.terms).and_modify(|own| *own = row.constant.max(*own)).or_insert(row.constant);
        }
        if bounds.remove(&BTreeMap::new()).is_some_and(|constant| constant > 0) {
            return None;
        }
        rows = bounds.iter().map(|(terms, &constant)| Sum { terms: terms.clone(), constant }).collect();
        let is_equation = |row: &&Sum| bounds.get(&row.negated(0).terms) == Some(&-row.constant);
        let Some(equation) = rows.iter().find(is_equation).filter(|_| solved.len() < 200) else { break };
        // A variable with the factor 1 is solved for. With none, a change of variables makes the factors smaller.
        let (&variable, &factor) = equation.terms.iter().min_by_key(|term| term.1.abs())?;
        let others =
            equation.terms.iter().filter(|term| *term.0 != variable).map(|(&other, own)| (other, -(own / factor)));
        let value = if factor.abs() == 1 {
            Sum::of(others, -equation.constant * factor)
        } else {
            Sum::of(others.chain([(variable, 1)]), 0)
        };
        for row in &mut rows {
            let own = row.terms.remove(&variable).unwrap_or(0);
            *row = std::mem::take(row).plus(own, &value);
        }
        solved.push((variable, value));
    }
    let mut model = point(&rows)?;
    for (variable, value) in solved.into_iter().rev() {
        model.insert(variable, value.at(|own| model.get(&own).copied().unwrap_or(0)).clamp(-(1 << 50), 1 << 50));
    }
    Some(model)
}

/// The general simplex with Bland's rule, on a dense tableau. The variables are free, and each row has a slack.
fn point(rows: &[Sum]) -> Option<Model> {
    let variables: Vec<u32> = rows
        .iter()
        .flat_map(|row| row.terms.keys())
        .copied()
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect();
    let width = variables.len();
    let mut tableau: Vec<Vec<f64>> = rows
        .iter()
        .map(|row| variables.iter().map(|own| row.terms.get(own).map_or(0.0, |&own| own as f64)).collect())
        .collect();
    let (mut columns, mut basics): (Vec<usize>, Vec<usize>) =
        ((0..width).collect(), (width..width + rows.len()).collect());
    let bound = |own: usize| own.checked_sub(width).map_or(f64::INFINITY, |row| -(rows[row].constant as f64));
    let value = |line: &[f64], columns: &[usize]| {
        line.iter().zip(columns).filter(|own| *own.1 >= width).map(|(factor, &own)| factor * bound(own)).sum::<f64>()
    };
    for _ in 0..50 * (width + 4) {
        let Some(row) = (0..rows.len())
            .filter(|&row| value(&tableau[row], &columns) > bound(basics[row]) + TOLERANCE)
            .min_by_key(|&row| basics[row])
        else {
            break;
        };
        let can_help = |&column: &usize| {
            tableau[row][column] > TOLERANCE || columns[column] < width && tableau[row][column] < -TOLERANCE
        };
        let column = (0..width).filter(can_help).min_by_key(|&column| columns[column])?;
        let pivot = std::mem::replace(&mut tableau[row][column], -1.0);
        let line: Vec<f64> = tableau[row].iter().map(|own| -own / pivot).collect();
        for other in &mut tableau {
            let factor = std::mem::take(&mut other[column]);
            other.iter_mut().zip(&line).for_each(|(own, new)| *own += factor * new);
        }
        tableau[row] = line;
        std::mem::swap(&mut columns[column], &mut basics[row]);
    }
    let own = basics.iter().zip(&tableau).filter(|(basic, _)| **basic < width);
    Some(
        own.map(|(&basic, line)| (variables[basic], value(line, &columns).round().clamp(-1e15, 1e15) as Value))
            .collect(),
    )
}
