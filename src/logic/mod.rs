//! Temporal formulas: their atoms, their core, their closure and their automata.

pub mod atoms;
pub mod automaton;
pub mod closure;
pub mod fairness;
pub mod ltl;
pub mod monitor;
pub mod skeleton;

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Numbers values in the order in which they first come.
#[derive(Clone, Debug)]
pub struct Numbering<T> {
    pub values: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering { values: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub fn number(&mut self, value: &T) -> u32 {
        self.numbers.get(value).copied().unwrap_or_else(|| {
            self.numbers.insert(value.clone(), self.values.len() as u32);
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }
}

impl<T> std::ops::Index<u32> for Numbering<T> {
    type Output = T;

    fn index(&self, number: u32) -> &T {
        &self.values[number as usize]
    }
}
