//! A formula as a generalised Büchi automaton with acceptance on transitions, built as letters come.
//!
//! A state is the set of formulas that have to hold from here on. A transition lists the `until`s that it
//! puts off; a run is accepting if it puts none of them off for ever.

use std::rc::Rc;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use super::Numbering;
use super::ltl::{Literal, Ltl, Part};
use crate::budget::poll;
use crate::limits::Cut;

const MOST_ALTERNATIVES: usize = 4_096;
const MOST_STATES: usize = 1 << 20;
/// How many transitions may be built ahead of a search, to learn which states can accept.
const SURVEY: usize = 20_000;

/// The empty set of formulas: as a state it accepts everything, and as a debt it is none.
pub const EMPTY: u32 = 0;

/// One way to meet a formula.
#[derive(Clone, Default, PartialEq)]
struct Alternative {
    /// The values that it needs of atoms that the letter leaves open.
    needs: Vec<Literal>,
    next: Vec<Literal>,
    put_off: Vec<Literal>,
}

fn union(a: &[Literal], b: &[Literal]) -> Vec<Literal> {
    let mut all = [a, b].concat();
    all.sort();
    all.dedup();
    all
}

pub fn is_subset(a: &[Literal], b: &[Literal]) -> bool {
    a.len() <= b.len() && a.iter().all(|literal| b.binary_search(literal).is_ok())
}

impl Alternative {
    fn and(&self, other: &Alternative, ltl: &Ltl) -> Option<Alternative> {
        let (needs, mut next) = (union(&self.needs, &other.needs), union(&self.next, &other.next));
        ltl.tighten(&mut next);
        let clashes = |all: &[Literal]| all.windows(2).any(|pair| pair[0] == !pair[1]);
        (!clashes(&needs) && !clashes(&next)).then(|| Alternative {
            needs,
            next,
            put_off: union(&self.put_off, &other.put_off),
        })
    }

    fn is_easier_than(&self, other: &Alternative) -> bool {
        is_subset(&self.needs, &other.needs)
            && is_subset(&self.next, &other.next)
            && is_subset(&self.put_off, &other.put_off)
    }
}

fn easiest(all: impl IntoIterator<Item = Alternative>) -> Result<Vec<Alternative>, Cut> {
    let mut kept: Vec<Alternative> = Vec::new();
    for alternative in all {
        poll()?;
        if !kept.iter().any(|other| other.is_easier_than(&alternative)) {
            kept.retain(|other| !alternative.is_easier_than(other));
            kept.push(alternative);
        }
        if kept.len() > MOST_ALTERNATIVES {
            return Err(Cut::Automaton);
        }
    }
    Ok(kept)
}

fn both(ltl: &Ltl, left: &[Alternative], right: &[Alternative]) -> Result<Vec<Alternative>, Cut> {
    easiest(left.iter().flat_map(|a| right.iter().filter_map(|b| a.and(b, ltl))))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    pub to: u32,
    /// The set of `until`s put off.
    pub debt: u32,
}

pub struct Automaton<'a> {
    ltl: &'a Ltl,
    /// The states and the debts.
    pub sets: Numbering<Vec<Literal>>,
    /// The letters of the structure come first; those that leave atoms open follow.
    letters: Numbering<Vec<Option<bool>>>,
    alphabet: u32,
    alternatives: FxHashMap<(Literal, u32), Rc<Vec<Alternative>>>,
    /// By state and letter, the place of the edges.
    rows: Vec<Vec<Option<(u32, u32)>>>,
    pub edges: Vec<Edge>,
    cells: usize,
    satisfiable: FxHashMap<(u32, u32), bool>,
    /// For an open letter, the truth of each part on a few constant words that fit it.
    constant_words: FxHashMap<u32, Vec<Vec<bool>>>,
    /// About how many steps of a budget it has taken.
    pub effort: u64,
}

impl<'a> Automaton<'a> {
    pub fn new(ltl: &'a Ltl, alphabet: &[Vec<bool>]) -> Automaton<'a> {
        let (mut sets, mut letters) = (Numbering::default(), Numbering::default());
        sets.number(&Vec::new());
        for letter in alphabet {
            letters.number(&letter.iter().copied().map(Some).collect());
        }
        let (alternatives, rows, edges, satisfiable) = Default::default();
        Automaton {
            ltl,
            sets,
            letters,
            alphabet: alphabet.len() as u32,
            alternatives,
            rows,
            edges,
            cells: 0,
            constant_words: FxHashMap::default(),
            effort: 0,
            satisfiable,
        }
    }

    pub fn state(&mut self, formula: Literal) -> u32 {
        self.sets.number(&vec![formula])
    }

    /// The number of a letter, which need not be of the alphabet given.
    pub fn letter(&mut self, values: &[bool]) -> u32 {
        self.letters.number(&values.iter().copied().map(Some).collect())
    }

    /// The debt of a run that has not begun: every `until`.
    pub fn all_debts(&mut self) -> u32 {
        let untils = (0..).zip(&self.ltl.parts.values).filter(|(_, part)| matches!(part, Part::Until(..)));
        self.sets.number(&untils.map(|(number, _)| Literal::of(number)).collect())
    }

    /// What two debts have in common.
    #[inline]
    pub fn meet(&mut self, a: u32, b: u32) -> u32 {
        if a == b || a == EMPTY || b == EMPTY {
            return a.min(b);
        }
        self.sets.number(&self.sets[a].iter().copied().filter(|literal| self.sets[b].contains(literal)).collect())
    }

    fn ways(&mut self, formula: Literal, letter: u32) -> Result<Rc<Vec<Alternative>>, Cut> {
        if let Some(known) = self.alternatives.get(&(formula, letter)) {
            return Ok(known.clone());
        }
        let (negated, ltl) = (formula.is_negated(), self.ltl);
        let constant = |value: bool| Vec::from_iter(value.then(Alternative::default));
        let later =
            |next: Literal, put_off: Vec<Literal>| [Alternative { needs: Vec::new(), next: vec![next], put_off }];
        let ways = match &ltl.parts[formula.part()] {
            Part::True => constant(!negated),
            Part::Atom(atom) => match self.letters[letter][*atom as usize] {
                Some(value) => constant(value != negated),
                None => vec![Alternative { needs: vec![formula], ..Alternative::default() }],
            },
            Part::And(parts) if negated => {
                let sides = parts.iter().map(|&part| self.ways(!part, letter)).collect::<Result<Vec<_>, Cut>>()?;
                easiest(sides.iter().flat_map(|side| side.iter().cloned()))?
            }
            Part::And(parts) => self.all_ways(parts, letter)?,
            Part::Next(inner) if inner.part() == 0 => constant(inner.is_negated() == negated),
            Part::Next(inner) => later(if negated { !*inner } else { *inner }, Vec::new()).to_vec(),
            &Part::Until(left, right) if negated => {
                let released = easiest(self.ways(!left, letter)?.iter().cloned().chain(later(formula, Vec::new())))?;
                both(ltl, &self.ways(!right, letter)?, &released)?
            }
            &Part::Until(left, right) => {
                let waiting = both(ltl, &self.ways(left, letter)?, &later(formula, vec![formula]))?;
                easiest(self.ways(right, letter)?.iter().cloned().chain(waiting))?
            }
        };
        Ok(self.alternatives.entry((formula, letter)).or_insert(Rc::new(ways)).clone())
    }

    fn all_ways(&mut self, formulas: &[Literal], letter: u32) -> Result<Vec<Alternative>, Cut> {
        formulas.iter().try_fold(vec![Alternative::default()], |ways, &formula| {
            both(self.ltl, &ways, &self.ways(formula, letter)?)
        })
    }

    /// The places in `edges` of a state's transitions on a letter.
    #[inline]
    pub fn next(&mut self, state: u32, letter: u32) -> Result<std::ops::Range<usize>, Cut> {
        let known = self.rows.get(state as usize).and_then(|row| *row.get(letter as usize)?);
        let (start, end) = known.map_or_else(|| self.build(state, letter), Ok)?;
        Ok(start as usize..end as usize)
    }

    #[cold]
    fn build(&mut self, state: u32, letter: u32) -> Result<(u32, u32), Cut> {
        if self.sets.values.len() > MOST_STATES
            || self.cells > 64 * MOST_STATES
            || self.alternatives.len() > 4 * MOST_STATES
        {
            return Err(Cut::Automaton);
        }
        let (ways, start) = (self.all_ways(&self.sets[state].clone(), letter)?, self.edges.len());
        self.effort += 50 * (self.sets[state].len() * ways.len().max(1)) as u64;
        for way in ways {
            let edge = Edge { to: self.sets.number(&way.next), debt: self.sets.number(&way.put_off) };
            self.edges.extend((!self.edges[start..].contains(&edge)).then_some(edge));
        }
        self.rows.resize(self.sets.values.len(), Vec::new());
        let row = &mut self.rows[state as usize];
        self.cells += (letter as usize + 1).saturating_sub(row.len());
        row.resize(row.len().max(letter as usize + 1), None);
        Ok(*row[letter as usize].insert((start as u32, self.edges.len() as u32)))
    }

    /// For each state that `start` can reach on these letters, its component if a run can stay there and accept.
    /// `None` if the automaton is too large to survey.
    pub fn accepting_components(&mut self, start: u32, letters: std::ops::Range<u32>) -> Option<FxHashMap<u32, u32>> {
        let (mut reached, mut graph) = (Numbering::default(), DiGraph::<(), u32>::new());
        reached.number(&start);
        let mut done = 0;
        while let Some(&state) = reached.values.get(done as usize) {
            for letter in letters.clone() {
                for edge in self.next(state, letter).ok()? {
                    graph.extend_with_edges([(done, reached.number(&self.edges[edge].to), self.edges[edge].debt)]);
                }
            }
            done += 1;
            if graph.edge_count() > SURVEY || done as usize * letters.len() > SURVEY {
                return None;
            }
        }
        let mut accepting = FxHashMap::default();
        for (number, mut members) in (0..).zip(kosaraju_scc(&graph)) {
            members.sort();
            let inside = members.iter().flat_map(|&member| graph.edges(member));
            let inside = inside.filter(|edge| members.binary_search(&petgraph::visit::EdgeRef::target(edge)).is_ok());
            if inside.map(|edge| *edge.weight()).reduce(|a, b| self.meet(a, b)) == Some(EMPTY) {
                accepting.extend(members.iter().map(|member| (reached[member.index() as u32], number)));
            }
        }
        Some(accepting)
    }

    /// The letter that has these atoms true and leaves the others open.
    pub fn open_letter(&mut self, lasting: &[bool]) -> u32 {
        self.letters.number(&lasting.iter().map(|&lasts| lasts.then_some(true)).collect())
    }

    /// Whether some word that fits an open letter throughout meets a state. In doubt it says yes, which
    /// can only turn a prefix into a loop, or `holds` into `unknown`.
    pub fn is_satisfiable(&mut self, state: u32, open: u32) -> bool {
        if let Some(&known) = self.satisfiable.get(&(state, open)) {
            return known;
        }
        let words = self.constant_words.entry(open).or_insert_with(|| {
            let word = |guess: &dyn Fn(usize) -> bool| {
                self.ltl
                    .on_constant_word(|atom| self.letters[open][atom as usize].unwrap_or_else(|| guess(atom as usize)))
            };
            let known = (0..self.alphabet.min(16)).map(|letter| word(&|atom| self.letters[letter][atom] == Some(true)));
            [word(&|_| true), word(&|_| false)].into_iter().chain(known).collect()
        });
        let by_constant = words.iter().any(|values| self.sets[state].iter().all(|formula| formula.value(values)));
        let found = by_constant
            || self.accepting_components(state, open..open + 1).is_none_or(|accepting| !accepting.is_empty());
        self.satisfiable.insert((state, open), found);
        found
    }
}
