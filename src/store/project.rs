//! Projection of the residual constraints onto the variables that are kept.
//!
//! It is exact: about the kept variables the result entails just what the store does, now and after any
//! later tell. A variable that cannot be projected out stays.

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::linear::{self, Row, Sign, Sum};
use super::{NUMERIC, Residual, Store, Term};
use crate::limits::Cut;

type Pairs = Vec<(Term, Term)>;

impl Store {
    /// `kept` is in canonical order, which the result follows. The variables that have to stay join it.
    pub fn project(&mut self, kept: &mut Vec<u32>) -> Result<Vec<Residual>, Cut> {
        let mut live: FxHashSet<u32> = kept.iter().copied().collect();
        let (mut rows, mut differs, mut waiting) = (Vec::new(), Vec::new(), Vec::new());
        let residuals = self.open_residuals(&live);
        for residual in self.connected(residuals, &live) {
            match residual {
                Residual::Linear(row) => rows.push(row),
                Residual::Differ(pairs) => differs.push(pairs),
                Residual::Waiting(operator, terms) => {
                    kept.extend(self.unknowns(terms).into_iter().filter(|&var| live.insert(var)));
                    waiting.push(Residual::Waiting(operator, terms));
                }
            }
        }
        let unknowns = |store: &Store, pairs: &Pairs| store.unknowns(pairs.iter().flat_map(|&(a, b)| [a, b]));
        loop {
            let held: FxHashSet<u32> = differs.iter().flat_map(|pairs| unknowns(self, pairs)).collect();
            rows = linear::eliminate(rows, |var| !live.contains(&var) && !held.contains(&var))?;
            // A dead number with room to move can always dodge the finitely many values that are ruled out.
            let dodges = |var: &u32| !live.contains(var) && linear::never_pinned(&rows, *var);
            let before = differs.len();
            differs.retain(|pairs| !unknowns(self, pairs).iter().any(dodges));
            if differs.len() == before {
                let mut kept = Vec::new();
                for pairs in std::mem::take(&mut differs) {
                    if !self.dead_can_dodge(&rows, &pairs, &live)? {
                        kept.push(pairs);
                    }
                }
                differs = kept;
            }
            if differs.len() == before {
                break;
            }
        }
        kept.extend(differs.iter().flat_map(|pairs| unknowns(self, pairs)).filter(|&var| live.insert(var)));

        let rank: FxHashMap<u32, u32> = kept.iter().copied().zip(0..).collect();
        differs.retain(|pairs| self.numbers_allow(&rows, pairs));
        let ranked = rows.iter().map(|row| row.rewritten(|var| Sum::variable(rank[&var]))).collect();
        let solved = linear::solve(ranked).unwrap_or_default();
        let equations = solved
            .values
            .iter()
            .map(|(&var, value)| Row { sum: Sum::variable(var).plus(&RBig::NEG_ONE, value), sign: Sign::Zero });
        let mut result: Vec<Residual> = equations
            .chain(linear::without_redundancy(solved.inequalities)?)
            .map(|row| Residual::Linear(row.rewritten(|index| Sum::variable(kept[index as usize]))))
            .collect();
        let place = |term: Term| term.as_var().and_then(|var| rank.get(&var).copied()).unwrap_or(u32::MAX);
        for mut pairs in differs {
            for pair in pairs.iter_mut().filter(|(a, b)| place(*b) < place(*a)) {
                *pair = (pair.1, pair.0);
            }
            pairs.sort_by_key(|&(a, b)| (place(a), place(b)));
            result.push(Residual::Differ(pairs));
        }
        result.append(&mut waiting);
        Ok(result)
    }

    /// Whether the dead numbers, moving together, can always keep one of these pairs apart.
    ///
    /// For given live values the dead ones range over a convex set. If a difference is never constant on that set,
    /// the disequality cuts out only a proper hyperplane, and finitely many of those never cover it.
    fn dead_can_dodge(&self, rows: &[Row], pairs: &Pairs, live: &FxHashSet<u32>) -> Result<bool, Cut> {
        let difference = self.mark().variables;
        for &(a, b) in pairs {
            let dead = self.unknowns([a, b]).into_iter().filter(|var| !live.contains(var));
            let mut sums: Vec<Sum> = dead.map(Sum::variable).collect();
            if sums.len() == 2 && self.is_numeric(a) && self.is_numeric(b) {
                sums = vec![sums[0].plus(&RBig::NEG_ONE, &sums[1])];
            }
            for sum in sums {
                let defined = Row { sum: sum.plus(&RBig::NEG_ONE, &Sum::variable(difference)), sign: Sign::Zero };
                let all = rows.iter().cloned().chain([defined]).collect();
                let range = linear::eliminate(all, |var| var != difference && !live.contains(&var))?;
                if linear::never_pinned(&range, difference) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// The residuals, less the disequalities that are true anyway or that a dead tree can satisfy. Such a tree can be
    /// a constant that occurs nowhere else, which differs from all that the live variables will ever be.
    fn open_residuals(&mut self, live: &FxHashSet<u32>) -> Vec<Residual> {
        let all: Vec<Residual> = self.residuals().cloned().collect();
        let mut open = Vec::new();
        for residual in all {
            let Residual::Differ(pairs) = residual else {
                open.push(residual);
                continue;
            };
            let solved = self.unifier(&pairs).map(Residual::Differ);
            open.extend(solved.filter(|solved| {
                self.unknowns_of(solved).into_iter().all(|var| live.contains(&var) || self.has(var, NUMERIC))
            }));
        }
        open
    }

    /// Those of `residuals` that share a variable with `live`, directly or through one another. The others are
    /// consistent and out of reach of every later tell, so they never matter.
    fn connected(&self, residuals: Vec<Residual>, live: &FxHashSet<u32>) -> Vec<Residual> {
        let variables: Vec<Vec<u32>> = residuals.iter().map(|residual| self.unknowns_of(residual)).collect();
        let mut users: FxHashMap<u32, Vec<usize>> = FxHashMap::default();
        for (index, own) in variables.iter().enumerate() {
            own.iter().for_each(|&var| users.entry(var).or_default().push(index));
        }
        let mut reached = vec![false; residuals.len()];
        let mut pending: Vec<u32> = live.iter().copied().collect();
        while let Some(var) = pending.pop() {
            for index in users.remove(&var).unwrap_or_default() {
                reached[index] = true;
                pending.extend(&variables[index]);
            }
        }
        residuals.into_iter().zip(reached).filter_map(|(residual, reached)| reached.then_some(residual)).collect()
    }

    /// Whether the rows leave it possible that all these pairs are equal.
    fn numbers_allow(&self, rows: &[Row], pairs: &Pairs) -> bool {
        let numeric = pairs.iter().filter(|&&(a, b)| self.is_numeric(a) && self.is_numeric(b));
        let equal =
            numeric.map(|&(a, b)| Row { sum: self.sum(a).plus(&RBig::NEG_ONE, &self.sum(b)), sign: Sign::Zero });
        rows.is_empty() || linear::feasible(rows.iter().cloned().chain(equal))
    }
}
