//! The work that is cheap on a sparse system: splitting it, and eliminating what adds no rows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dashu_ratio::RBig;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::{Row, Sign};

/// A system of fewer rows is not worth splitting.
const SMALL: usize = 16;

/// The rows in groups that share no variable.
pub fn independent(rows: Vec<Row>) -> Vec<Vec<Row>> {
    if rows.len() < SMALL {
        return vec![rows];
    }
    let (mut sets, mut first) = (UnionFind::new(rows.len()), FxHashMap::default());
    for (index, var) in
        rows.iter().enumerate().flat_map(|(index, row)| row.sum.variables().map(move |var| (index, var)))
    {
        sets.union(index, *first.entry(var).or_insert(index));
    }
    let mut groups = vec![Vec::new(); rows.len()];
    sets.into_labeling().into_iter().zip(rows).for_each(|(group, row)| groups[group].push(row));
    groups.retain(|group| !group.is_empty());
    groups
}

/// Where a variable occurs.
#[derive(Default)]
struct Uses {
    /// Rows, some of which may have gone since.
    places: Vec<usize>,
    below: usize,
    above: usize,
    equations: usize,
}

impl Uses {
    fn count(&mut self, row: &Row, factor: &RBig) -> &mut usize {
        match row.sign {
            Sign::Zero => &mut self.equations,
            _ if *factor > RBig::ZERO => &mut self.above,
            _ => &mut self.below,
        }
    }

    /// Whether its elimination makes more rows than it removes, and how many it makes.
    fn cost(&self) -> (bool, usize) {
        let (inequalities, pairs) = (self.below + self.above, self.below * self.above);
        if self.equations > 0 { (false, self.equations - 1 + inequalities) } else { (pairs > inequalities, pairs) }
    }
}

/// A system from which the dead variables are eliminated, cheapest first.
pub struct Elimination<Dead> {
    rows: Vec<Option<Row>>,
    /// For each row that was derived, the two that it came from.
    parents: Vec<[usize; 2]>,
    dead: Dead,
    uses: FxHashMap<u32, Uses>,
    /// An entry whose cost is out of date has a newer one.
    queue: BinaryHeap<(Reverse<(bool, usize)>, u32)>,
}

impl<Dead: Fn(u32) -> bool> Elimination<Dead> {
    pub fn new(rows: impl IntoIterator<Item = Row>, dead: Dead) -> Self {
        let (parents, uses, queue) = Default::default();
        let mut system = Elimination { rows: Vec::new(), parents, dead, uses, queue };
        rows.into_iter().for_each(|row| system.add(row));
        system.queue = system.uses.iter().map(|(&var, uses)| (Reverse(uses.cost()), var)).collect();
        system
    }

    fn add(&mut self, row: Row) {
        for (var, factor) in row.sum.terms.iter().filter(|(var, _)| (self.dead)(*var)) {
            let uses = self.uses.entry(*var).or_default();
            *uses.count(&row, factor) += 1;
            uses.places.push(self.rows.len());
        }
        self.rows.push(Some(row).filter(|row| !row.is_true()));
    }

    /// Eliminates each variable that adds no rows. Gives the cheapest that is left, and the rows it would make.
    pub fn shrink(&mut self) -> Option<(u32, usize)> {
        while let Some((Reverse((grows, made)), var)) = self.queue.pop() {
            match self.uses.get(&var).is_some_and(|uses| uses.cost() == (grows, made)) {
                true if grows => return Some((var, made)),
                true => self.remove(var),
                false => {}
            }
        }
        None
    }

    /// Eliminates one variable, by an equation if it has one and else by Fourier-Motzkin.
    pub fn remove(&mut self, var: u32) {
        let places = self.uses.remove(&var).unwrap_or_default().places;
        let mut own: Vec<(usize, Row)> =
            places.into_iter().filter_map(|at| Some((at, self.rows[at].take()?))).collect();
        let mut touched = Vec::new();
        for (row, (other, factor)) in own.iter().flat_map(|(_, row)| row.sum.terms.iter().map(move |term| (row, term)))
        {
            if let Some(uses) = self.uses.get_mut(other) {
                *uses.count(row, factor) -= 1;
                touched.push(*other);
            }
        }
        let equations = (0..own.len()).filter(|&index| own[index].1.sign == Sign::Zero);
        if let Some(shortest) = equations.min_by_key(|&index| own[index].1.sum.terms.len()) {
            let (source, equation) = own.swap_remove(shortest);
            let value = equation.sum.solved_for(var);
            for (place, mut row) in own {
                row.sum.substitute(var, &value);
                self.parents.push([source, place]);
                self.add(row);
            }
        } else {
            let (uppers, lowers): (Vec<_>, Vec<_>) =
                own.into_iter().partition(|(_, row)| row.sum.coefficient(var) > RBig::ZERO);
            for ((a, upper), (b, lower)) in uppers.iter().flat_map(|a| lowers.iter().map(move |b| (a, b))) {
                let sum = upper.sum.plus(&(-upper.sum.coefficient(var) / lower.sum.coefficient(var)), &lower.sum);
                self.parents.push([*a, *b]);
                self.add(Row { sum, sign: upper.sign.min(lower.sign) });
            }
        }
        touched.sort_unstable();
        touched.dedup();
        let entry = |other: u32| (Reverse(self.uses[&other].cost()), other);
        self.queue.extend(touched.into_iter().map(entry));
    }

    /// The places of the given rows that add up to a false one with no variables.
    pub fn behind_contradictions(&self) -> Vec<usize> {
        let is_false = |row: &Option<Row>| row.as_ref().is_some_and(|row| row.sum.terms.is_empty());
        let mut used: Vec<bool> = self.rows.iter().map(is_false).collect();
        let given = self.rows.len() - self.parents.len();
        for (place, &[a, b]) in self.parents.iter().enumerate().rev() {
            if used[given + place] {
                (used[a], used[b]) = (true, true);
            }
        }
        (0..given).filter(|&place| used[place]).collect()
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().flatten()
    }

    pub fn into_rows(self) -> Vec<Row> {
        self.rows.into_iter().flatten().collect()
    }
}
