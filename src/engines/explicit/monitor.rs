//! Shortest bad prefixes: the subsets of a formula's automaton, run beside the structure until one is empty.

use rustc_hash::FxHashMap;

use crate::engines::shortest_path;
use crate::limits::Cut;
use crate::logic::Numbering;
use crate::logic::atoms::Spelt;
use crate::logic::automaton::{Automaton, EMPTY, is_subset};
use crate::logic::ltl::Ltl;

const REFUTED: u32 = 0;
const SAFE: u32 = 1;
const MOST_IN_A_SUBSET: usize = 1_000;
const SURVEY: usize = 2_000;

struct Monitor<'a> {
    automaton: Automaton<'a>,
    any_letter: u32,
    subsets: Numbering<Vec<u32>>,
    steps: FxHashMap<(u32, u32), u32>,
}

impl Monitor<'_> {
    /// Keeps the states that can still accept, and of those the ones that ask least.
    fn step(&mut self, subset: u32, letter: u32) -> Result<u32, Cut> {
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

    /// False if no word over the structure's letters is a bad prefix, which saves the search.
    fn may_refute(&mut self, letters: u32) -> bool {
        let mut subset = SAFE + 1;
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

pub fn bad_prefix(spelt: Spelt<'_>, ltl: &Ltl) -> Result<Option<Vec<u32>>, Cut> {
    let alphabet = &spelt.letters.alphabet.values;
    let mut automaton = Automaton::new(ltl, alphabet);
    let (any_letter, mut subsets) =
        (automaton.open_letter(&vec![false; spelt.atoms.atoms.len()]), Numbering::default());
    let start =
        [vec![], vec![EMPTY], vec![automaton.state(ltl.root)]].iter().fold(0, |_, subset| subsets.number(subset));
    let mut monitor = Monitor { automaton, any_letter, subsets, steps: FxHashMap::default() };
    if !monitor.may_refute(alphabet.len() as u32) {
        return Ok(None);
    }
    let path = shortest_path(
        spelt.structure.roots().map(|root| (root, start)),
        spelt.room,
        |(vertex, subset), successors| {
            let next = monitor.step(subset, spelt.letter(vertex))?;
            successors
                .extend(spelt.structure.successors(vertex).filter(|_| next > SAFE).map(|successor| (successor, next)));
            Ok(next == REFUTED)
        },
    )?;
    Ok(path.map(|path| path.into_iter().map(|(vertex, _)| vertex).collect()))
}
