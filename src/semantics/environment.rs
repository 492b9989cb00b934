//! The open world: the sets of guards that the environment may add before the agents move.
//!
//! A set is admitted when the store stays consistent, the instant then tests each of its guards, and each
//! conjunct is entailed already, is a token, or bears on a variable that the goal variables reach.

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Facts, Moves, Rules, Thread};
use crate::budget::poll;
use crate::limits::{Cut, INPUTS};
use crate::program::{Agent, Clause, Guard, LabelId, NodeId, Program};
use crate::store::{Fact, REACHED, Store, Term, WILD};

/// One side of one guard of a thread, by its place in a fixed order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assumption {
    pub thread: u32,
    pub guard: u32,
    pub side: u32,
}

pub type Input = Vec<Assumption>;

/// A guard that a thread may come to test in this instant.
struct Site<'a> {
    guard: &'a Guard,
    label: LabelId,
    /// The nearest site whose `else` this one is in.
    unless: Option<usize>,
}

fn sites<'a>(program: &'a Program, id: NodeId, mut unless: Option<usize>, found: &mut Vec<Site<'a>>) {
    let node = program.node(id);
    match &node.agent {
        Agent::Choice(branches) => {
            found.extend(branches.iter().map(|branch| Site { guard: &branch.guard, label: node.label, unless }))
        }
        Agent::Now { arms, otherwise, .. } => {
            for arm in arms {
                let index = found.len();
                found.push(Site { guard: &arm.guard, label: arm.label, unless });
                sites(program, arm.then, unless, found);
                unless = Some(index);
            }
            sites(program, *otherwise, unless, found);
        }
        Agent::Parallel(parts) => parts.iter().for_each(|&part| sites(program, part, unless, found)),
        Agent::Exists(_, body) => sites(program, *body, unless, found),
        Agent::Stop | Agent::Tell(_) | Agent::Input(..) | Agent::Call { .. } => {}
    }
}

/// One clause of each factor.
fn side(guard: &Guard, mut number: u32) -> impl Iterator<Item = &Clause> {
    guard.factors.iter().map(move |factor| {
        let clause = &factor[number as usize % factor.len()];
        number /= factor.len() as u32;
        clause
    })
}

struct Candidate {
    assumption: Assumption,
    facts: Vec<Fact>,
}

struct Search<'a> {
    threads: &'a [Thread],
    sites: Vec<Vec<Site<'a>>>,
    candidates: Vec<Candidate>,
    chosen: Vec<usize>,
    tried: usize,
    /// Two sets that entail the same candidates give the same store.
    seen: FxHashSet<Vec<bool>>,
    inputs: Vec<Input>,
}

impl<'a> Rules<'a> {
    fn sites(&self, thread: Thread) -> Vec<Site<'a>> {
        let mut found = Vec::new();
        sites(self.program, thread.node, None, &mut found);
        found
    }

    /// Every input open to the environment, the empty one first.
    pub fn inputs(&mut self, threads: &[Thread]) -> Result<Vec<Input>, Cut> {
        let mark = self.store.mark();
        let sites = threads.iter().map(|&thread| self.sites(thread)).collect();
        let (candidates, chosen, seen, inputs) = Default::default();
        let mut search = Search { threads, sites, candidates, chosen, tried: 0, seen, inputs };
        let done = self.find_candidates(&mut search).and_then(|()| self.extend(&mut search, 0));
        self.store.undo(mark);
        done.map(|()| search.inputs)
    }

    /// What each assumption of an input tells, with the label of its guard. `None` if it is not open.
    pub fn assumed(&mut self, threads: &[Thread], input: &Input) -> Option<Vec<(LabelId, Vec<Fact>)>> {
        let told = |assumption: &Assumption| {
            let thread = *threads.get(assumption.thread as usize)?;
            let sites = self.sites(thread);
            let site = sites.get(assumption.guard as usize)?;
            self.load(thread);
            Some((site.label, self.tellable(site.guard, assumption.side)?))
        };
        input.iter().map(told).collect()
    }

    fn find_candidates(&mut self, search: &mut Search<'_>) -> Result<(), Cut> {
        for (thread, sites) in (0..).zip(&search.sites) {
            self.load(search.threads[thread as usize]);
            for (guard, site) in (0..).zip(sites) {
                let sides = site.guard.factors.iter().fold(1usize, |sides, factor| sides.saturating_mul(factor.len()));
                if sides > INPUTS {
                    return Err(Cut::Inputs);
                }
                for side in 0..sides as u32 {
                    let facts = self.tellable(site.guard, side).filter(|facts| !facts.is_empty());
                    search
                        .candidates
                        .extend(facts.map(|facts| Candidate { assumption: Assumption { thread, guard, side }, facts }));
                }
            }
        }
        Ok(())
    }

    /// The facts that one side of a guard adds, if the environment may tell them.
    fn tellable(&mut self, guard: &Guard, number: u32) -> Option<Vec<Fact>> {
        let mut facts = Vec::new();
        for clause in side(guard, number) {
            if self.entails_clause(clause) {
                continue;
            }
            let mark = self.store.mark();
            let asked = self.facts(clause, WILD);
            let keep = within_reach(self.store, &asked);
            self.store.undo(mark);
            facts.extend(self.facts(clause, 0).into_iter().zip(keep?).filter_map(|(fact, keep)| keep.then_some(fact)));
        }
        Some(facts)
    }

    fn holds(&mut self, search: &Search<'_>, Assumption { thread, guard, side: number }: Assumption) -> bool {
        self.load(search.threads[thread as usize]);
        side(search.sites[thread as usize][guard as usize].guard, number).all(|clause| self.entails_clause(clause))
    }

    /// Whether it lies in the `else` of a guard that is entailed, which no further input can undo.
    fn shut_out(&mut self, search: &Search<'_>, Assumption { thread, guard, .. }: Assumption) -> bool {
        let sites = &search.sites[thread as usize];
        self.load(search.threads[thread as usize]);
        std::iter::successors(sites[guard as usize].unless, |&site| sites[site].unless)
            .any(|site| self.entails(sites[site].guard))
    }

    fn is_tested(&mut self, search: &Search<'_>, Assumption { thread, guard, .. }: Assumption) -> bool {
        let (mark, mut moves) = (self.store.mark(), Moves::default());
        self.add_moves(thread, search.threads[thread as usize], &mut moves);
        self.store.undo(mark);
        let id = search.sites[thread as usize][guard as usize].guard.id;
        moves.tests.iter().any(|test| test.guard == id)
    }

    /// Notes the chosen set if it is admitted, then tries it with each candidate from `from` on.
    fn extend(&mut self, search: &mut Search<'_>, from: usize) -> Result<(), Cut> {
        poll()?;
        search.tried += 1;
        // So many guards that are open together have more subsets than the limit.
        if search.tried > INPUTS || search.chosen.len() > 64 {
            return Err(Cut::Inputs);
        }
        let input: Input = search.chosen.iter().map(|&index| search.candidates[index].assumption).collect();
        if input.iter().any(|&assumption| self.shut_out(search, assumption)) {
            return Ok(());
        }
        let held = |(index, candidate): (usize, &Candidate)| {
            search.chosen.contains(&index) || self.holds(search, candidate.assumption)
        };
        let held: Vec<bool> = search.candidates.iter().enumerate().map(held).collect();
        if input.iter().all(|&assumption| self.is_tested(search, assumption)) && search.seen.insert(held.clone()) {
            search.inputs.push(input);
        }
        for index in (from..held.len()).filter(|&index| !held[index]) {
            let mark = self.store.mark();
            if self.store.tell(&search.candidates[index].facts) {
                search.chosen.push(index);
                self.extend(search, index + 1)?;
                search.chosen.pop();
            }
            self.store.undo(mark);
        }
        Ok(())
    }
}

/// Which of a guard's facts to tell, if the environment may. Facts that share a wild variable count as one.
fn within_reach(store: &mut Store, facts: &Facts) -> Option<Vec<bool>> {
    if facts.iter().any(|fact| matches!(fact, Fact::Fault(..))) {
        return None;
    }
    let in_registers = store.in_registers();
    // What a wild variable matches is not lacking, so those bindings are made first.
    for fact in facts {
        let Fact::Equal(left, right) = *fact else { continue };
        for (var, value) in store.unifier(&[(left, right)])? {
            if var.as_var().is_some_and(|var| store.has(var, WILD)) {
                store.unify(var, value);
            }
        }
    }
    let mut missing = Vec::new();
    for fact in facts {
        let terms: Vec<Term> = match *fact {
            Fact::Equal(left, right) | Fact::Differ(left, right) => {
                store.unifier(&[(left, right)]).into_iter().flatten().flat_map(|(var, value)| [var, value]).collect()
            }
            _ => fact.terms().into_iter().copied().collect(),
        };
        missing.push(store.unknowns(terms));
    }
    let (mut groups, mut first_use) = (UnionFind::<usize>::new(facts.len()), FxHashMap::default());
    let mut uses: FxHashMap<u32, usize> = FxHashMap::default();
    for (index, variables) in missing.iter().enumerate() {
        for &var in variables.iter().filter(|&&var| store.has(var, WILD)) {
            groups.union(index, *first_use.entry(var).or_insert(index));
            *uses.entry(var).or_default() += usize::from(!matches!(facts[index], Fact::Differ(..)));
        }
    }
    let mut keep = vec![true; facts.len()];
    for (index, fact) in facts.iter().enumerate() {
        if missing[index].iter().any(|var| uses.get(var) == Some(&0)) {
            // `In != [a | _]` speaks of every `_`, which no tell can.
            keep[index] = !store.entails(&[*fact]).then_some(true)?;
        }
    }
    for leader in (0..facts.len()).filter(|&index| groups.find(index) == index) {
        let members: Vec<usize> = (0..facts.len()).filter(|&index| groups.find(index) == leader).collect();
        let reached = |&index: &usize| {
            matches!(facts[index], Fact::Token(_))
                || missing[index].iter().any(|var| store.has(*var, REACHED) || in_registers.contains(var))
        };
        if !members.iter().any(reached)
            && !store.entails(&members.iter().map(|&index| facts[index]).collect::<Vec<_>>())
        {
            return None;
        }
    }
    Some(keep)
}
