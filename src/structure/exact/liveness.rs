//! Which variables can still be constrained, and which waiting choices can still fire.
//!
//! It is a least fixpoint from the agents that can move now, so choices that wait only for one another are
//! dead. Where it is unsure it says "live", which costs states and never a verdict.
//!
//! Why a dead choice may go: a guard that is not entailed becomes so only if one of its variables is constrained or
//! one of its tokens told. A variable is constrained only by an agent that writes it, by the environment if it is
//! reached, or through a residual that links it to such a variable. All three are followed here.

use rustc_hash::FxHashMap;

use super::demand::token_bit;
use crate::program::{Agent, Branch, Clause};
use crate::semantics::{Rules, Thread};
use crate::store::{Fact, REACHED, Store, WILD};
use crate::structure::Model;

/// What has to be possible for a clause to become entailed.
enum Wait {
    Nothing,
    Forever,
    /// Each of these has to be constrained.
    All(Vec<u32>),
    /// One of these has to be constrained, or one of these tokens told.
    Any(Vec<u32>, u64),
}

/// A variable that a thread sees.
#[derive(Clone, Copy)]
pub struct Seen {
    pub thread: u32,
    /// Which of the thread's terms it is in.
    pub term: u32,
    pub var: u32,
    pub writes: bool,
}

#[derive(Default)]
pub struct Liveness {
    pub live: Vec<bool>,
    writable: Vec<bool>,
    /// For each variable, whether some thread sees it.
    in_sight: Vec<bool>,
    /// Whether some thread can move now.
    pub running: bool,
}

impl Liveness {
    pub fn is_writable(&self, var: u32) -> bool {
        self.writable.get(var as usize) == Some(&true)
    }

    /// Whether an unknown that is no number can still get a value. A disequality never gives it one.
    pub fn is_fillable(&self, var: u32) -> bool {
        self.is_writable(var) && self.in_sight[var as usize]
    }

    /// `seen` is sorted by thread. The `public` unknowns are in globals, where any agent may come to write them.
    pub fn find(
        &mut self,
        model: &Model,
        rules: &mut Rules<'_>,
        threads: &[Thread],
        (seen, public): (&[Seen], &[u32]),
    ) {
        self.live.clear();
        self.live.extend(threads.iter().map(|&thread| rules.can_move(thread)));
        self.running = self.live.contains(&true);
        self.writable.clear();
        self.writable.resize(rules.store.mark().variables as usize, false);
        self.in_sight.clone_from(&self.writable);
        seen.iter().map(|seen| &seen.var).chain(public).for_each(|&var| self.in_sight[var as usize] = true);

        // Constraining one variable of a link may constrain the others.
        let mut links: Vec<Vec<u32>> =
            rules.store.residuals().map(|residual| rules.store.unknowns_of(residual)).collect();
        if model.open {
            let terms = seen.chunk_by(|a, b| (a.thread, a.term) == (b.thread, b.term)).filter(|term| term.len() > 1);
            links.extend(terms.map(|term| term.iter().map(|seen| seen.var).collect()));
        }
        let mut linked: FxHashMap<u32, Vec<usize>> = FxHashMap::default();
        for (index, link) in links.iter().enumerate() {
            link.iter().for_each(|&var| linked.entry(var).or_default().push(index));
        }
        let mut waits: FxHashMap<usize, Vec<Vec<Vec<Wait>>>> = FxHashMap::default();
        let mut waiters: FxHashMap<u32, Vec<usize>> = FxHashMap::default();
        for (index, &thread) in threads.iter().enumerate().filter(|(index, _)| !self.live[*index]) {
            let branches = waits_of(rules, thread, model.open);
            for wait in branches.iter().flatten().flatten() {
                if let Wait::All(variables) | Wait::Any(variables, _) = wait {
                    variables.iter().for_each(|&var| waiters.entry(var).or_default().push(index));
                }
            }
            waits.insert(index, branches);
        }

        let mut tokens = if model.open { u64::MAX } else { 0 };
        let mut woken: Vec<usize> = (0..threads.len()).filter(|&index| self.live[index]).collect();
        // The environment tells only guards, so it can constrain only what some agent sees.
        let mut freed: Vec<u32> =
            seen.iter().map(|seen| seen.var).filter(|&var| rules.store.has(var, REACHED)).collect();
        freed.extend(public);
        let mut doubtful: Vec<usize> = waits.keys().copied().collect();
        loop {
            if let Some(index) = woken.pop() {
                let own = seen[seen.partition_point(|seen| (seen.thread as usize) < index)..].iter();
                freed.extend(
                    own.take_while(|seen| seen.thread as usize == index)
                        .filter(|seen| seen.writes)
                        .map(|seen| seen.var),
                );
                let told = model.demand.tells[threads[index].node as usize];
                if told & !tokens != 0 {
                    tokens |= told;
                    doubtful.extend(waits.keys());
                }
            } else if let Some(var) = freed.pop() {
                self.writable[var as usize] = true;
                doubtful.extend(waiters.remove(&var).unwrap_or_default());
                linked.remove(&var).into_iter().flatten().for_each(|link| freed.append(&mut links[link]));
            } else if let Some(index) = doubtful.pop() {
                let writable = |&var: &u32| self.is_writable(var);
                let possible = |wait: &Wait| match wait {
                    Wait::Nothing => true,
                    Wait::Forever => false,
                    Wait::All(variables) => variables.iter().all(writable),
                    Wait::Any(variables, wanted) => wanted & tokens != 0 || variables.iter().any(writable),
                };
                let can_fire = |factors: &Vec<Vec<Wait>>| factors.iter().all(|factor| factor.iter().any(possible));
                if !self.live[index] && waits[&index].iter().any(can_fire) {
                    self.live[index] = true;
                    woken.push(index);
                }
            } else {
                return;
            }
        }
    }
}

/// For each branch that is not refuted, each factor of its guard, and each clause of that.
fn waits_of(rules: &mut Rules<'_>, thread: Thread, open: bool) -> Vec<Vec<Vec<Wait>>> {
    let Agent::Choice(branches) = &rules.program.node(thread.node).agent else { return Vec::new() };
    rules.load(thread);
    let waits = |branch: &Branch| {
        let factors = &branch.guard.factors;
        // Factors that can each hold may still rule one another out.
        (factors.len() < 2 || !branch.guard.clauses().all(Clause::is_steady) || !rules.refutes(&branch.guard)).then(
            || {
                factors
                    .iter()
                    .map(|factor| factor.iter().map(|clause| wait_of(rules, clause, open)).collect())
                    .collect()
            },
        )
    };
    branches.iter().filter_map(waits).collect()
}

fn wait_of(rules: &mut Rules<'_>, clause: &Clause, open: bool) -> Wait {
    // What a clause reads may be different at any later instant.
    if !clause.is_steady() || rules.entails_clause(clause) {
        return Wait::Nothing;
    }
    let mark = rules.store.mark();
    let facts = rules.facts(clause, WILD);
    let wait = wait_for(rules.store, &facts, open);
    rules.store.undo(mark);
    wait
}

fn wait_for(store: &mut Store, facts: &[Fact], open: bool) -> Wait {
    let is_wild = |store: &Store, var: u32| store.has(var, WILD);
    if !store.trying(|store| store.suppose(facts)) {
        return Wait::Forever;
    }
    let (equations, tests): (Vec<Fact>, Vec<Fact>) = facts.iter().partition(|fact| matches!(fact, Fact::Equal(..)));
    let mark = store.mark();
    if !equations.iter().all(|&equation| store.post(equation)) {
        return Wait::Forever;
    }
    let (mut variables, mut terms): (Vec<u32>, Vec<_>) =
        store.bound_since(mark).filter(|&(var, _)| !is_wild(store, var)).unzip();
    // Two trees become identical only if every variable in which they differ is constrained. That is not so of
    // arithmetic (`X = X + Y` needs `Y` alone), nor for the environment, which needs to reach just one variable.
    let computes = tests.iter().any(|test| matches!(test, Fact::Compute(..) | Fact::Token(_)));
    let needs_all = !variables.is_empty() && !computes && !open;
    let mut tokens = 0;
    for test in tests.iter().filter(|_| !needs_all) {
        terms.extend(test.terms().into_iter().copied());
        if let Fact::Token(token) = *test {
            let name = store.token_name(token);
            tokens |= token_bit(name);
            terms.extend(store.tokens_named(name));
        }
    }
    variables.extend(store.unknowns(terms).into_iter().filter(|&var| !is_wild(store, var)));
    if needs_all { Wait::All(variables) } else { Wait::Any(variables, tokens) }
}
