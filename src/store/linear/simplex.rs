//! Feasibility by the general simplex of Dutertre and de Moura (CAV 2006), with Bland's rule.

use dashu_ratio::RBig;

use super::sparse::Elimination;
use super::{Row, Sign, Sum};

/// `.0 + .1 * δ` for an infinitesimal δ: `x < c` is `x <= c - δ`.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Value(RBig, RBig);

impl Value {
    fn add(&mut self, factor: &RBig, other: &Value) {
        self.0 += factor * &other.0;
        self.1 += factor * &other.1;
    }
}

pub fn feasible(rows: impl IntoIterator<Item = Row>) -> bool {
    // Most systems are chains and trees, of which nothing is left for the simplex.
    let mut system = Elimination::new(rows, |_| true);
    system.shrink();
    // Each row gets a slack variable with an upper bound; an equation gets two. The others are free.
    let mut bounds = Vec::new();
    let mut sums = Vec::new();
    for row in system.rows() {
        let flipped = (row.sign == Sign::Zero).then(|| row.sum.times(&RBig::NEG_ONE));
        for sum in std::iter::once(row.sum.clone()).chain(flipped) {
            bounds.push(Value(-sum.constant, if row.sign == Sign::Negative { RBig::NEG_ONE } else { RBig::ZERO }));
            sums.push(Sum { terms: sum.terms, constant: RBig::ZERO });
        }
    }
    let first_slack = sums.iter().flat_map(Sum::variables).max().map_or(0, |last| last + 1);
    let bound = |var: u32| var.checked_sub(first_slack).map(|slack| &bounds[slack as usize]);
    // (basic variable, its value, its sum of non-basic ones). A non-basic slack always sits at its bound.
    let mut tableau: Vec<(u32, Value, Sum)> =
        (first_slack..).zip(sums).map(|(v, sum)| (v, Value::default(), sum)).collect();
    loop {
        let violated = |index: &usize| bound(tableau[*index].0).is_some_and(|bound| tableau[*index].1 > *bound);
        let Some(index) = (0..tableau.len())
            .filter(violated)
            .min_by_key(|&index| tableau[index].0)
            .filter(|_| !crate::budget::gives_up())
        else {
            return true;
        };
        let (leaving, value, sum) = tableau.swap_remove(index);
        let can_help = |(var, factor): &&(u32, RBig)| *var < first_slack || *factor > RBig::ZERO;
        let Some((entering, factor)) = sum.terms.iter().find(can_help) else { return false };
        let mut step = Value::default();
        step.add(&(RBig::ONE / factor), &bounds[(leaving - first_slack) as usize]);
        step.add(&(RBig::NEG_ONE / factor), &value);
        let definition = sum.plus(&RBig::NEG_ONE, &Sum::variable(leaving)).solved_for(*entering);
        for (_, value, sum) in &mut tableau {
            value.add(&sum.coefficient(*entering), &step);
            sum.substitute(*entering, &definition);
        }
        // A free variable that has become basic can never be out of bounds, so its row is dropped.
        if let Some(bound) = bound(*entering) {
            step.add(&RBig::ONE, bound);
            tableau.push((*entering, step, definition));
        }
    }
}
