//! Bad prefixes: the subsets of a formula's automaton, run along a word until one is empty.

use rustc_hash::FxHashMap;

use super::Numbering;
use super::automaton::{Automaton, EMPTY, is_subset};
use super::ltl::Ltl;
use crate::limits::Cut;

pub const REFUTED: u32 = 0;
/// Nothing that follows can refute it.
pub const SAFE: u32 = 1;
pub const START: u32 = 2;
const MOST_IN_A_SUBSET: usize = 1_000;
const SURVEY: usize = 2_000;

pub struct Monitor<'a> {
    pub automaton: Automaton<'a>,
    any_letter: u32,
    subsets: Numbering<Vec<u32>>,
    steps: FxHashMap<(u32, u32), u32>,
}

impl<'a> Monitor<'a> {
    pub fn new(ltl: &'a Ltl, atoms: usize, alphabet: &[Vec<bool>]) -> Monitor<'a> {
        let (mut automaton, mut subsets) = (Automaton::new(ltl, alphabet), Numbering::default());
        for subset in [vec![], vec![EMPTY], vec![automaton.state(ltl.root)]] {
            subsets.number(&subset);
        }
        Monitor {
            any_letter: automaton.open_letter(&vec![false; atoms]),
            automaton,
            subsets,
            steps: FxHashMap::default(),
        }
    }

    /// Keeps the states that can still accept, and of those the ones that ask least.
    pub fn step(&mut self, subset: u32, letter: u32) -> Result<u32, Cut> {
        if let Some(&known) = self.steps.get(&(subset, letter)) {
            return Ok(known);
        }
        let mut states: Vec<u32> = Vec::new();
        for state in self.subsets[subset].clone() {
            for edge in self.automaton.next(state, letter)? {
                let to = self.automaton.edges[edge].to;
                let asks_less =
                    |automaton: &Automaton<'_>, a: u32, b: u32| is_subset(&automaton.sets[a], &automaton.sets[b]);
                if !states.iter().any(|&other| asks_less(&self.automaton, other, to))
                    && self.automaton.is_satisfiable(to, self.any_letter)
                {
                    states.retain(|&other| !asks_less(&self.automaton, to, other));
                    states.push(to);
                }
                if states.len() > MOST_IN_A_SUBSET {
                    return Err(Cut::Automaton);
                }
            }
        }
        states.sort_unstable();
        let next = self.subsets.number(&states);
        self.steps.insert((subset, letter), next);
        Ok(next)
    }

    /// How many times one letter has to come for the word to be a bad prefix, if it ever is.
    pub fn repeats_to_refute(&mut self, mut subset: u32, letter: u32) -> Result<Option<usize>, Cut> {
        let mut seen = rustc_hash::FxHashSet::default();
        while subset != REFUTED && seen.insert(subset) {
            subset = self.step(subset, letter)?;
        }
        Ok((subset == REFUTED).then_some(seen.len()))
    }

    /// False if no word over the structure's letters is a bad prefix, which saves the search.
    pub fn may_refute(&mut self, letters: u32) -> bool {
        let mut subset = START;
        while (subset as usize) < self.subsets.values.len() {
            if self.steps.len() > SURVEY
                || (0..letters).any(|letter| self.step(subset, letter).unwrap_or(REFUTED) == REFUTED)
            {
                return true;
            }
            subset += 1;
        }
        false
    }
}
