//! The search for an invariant.
//!
//! Candidates are thinned out until the rest imply themselves (Flanagan and Leino's Houdini). If that does not rule out
//! the bad commands, the states that lead to them are found backwards (Delzanno and Podelski), each set widened as far
//! as the real states allow (Conchon and others, 2013).

use std::collections::{BTreeSet, VecDeque};

use super::guess::Samples;
use super::solver::{Model, Solver};
use crate::limits::Cut;
use crate::network::expression::{Expr, FALSE, Memo};
use crate::network::system::{Command, End, System};

/// For each node, conditions that all its states satisfy.
pub type Invariant = Vec<Vec<Expr>>;

/// How many candidates of a node are tried together.
const TOGETHER: usize = 40;

pub fn is_bad(command: &Command) -> bool {
    matches!(command.end, End::Bad | End::Escape(_))
}

pub struct Search<'a, 'b> {
    pub system: &'a System,
    pub samples: &'a [Samples<'a>],
    pub solver: Solver<'b>,
    pub invariant: Invariant,
    /// The candidates that have been tried and have failed, by node.
    pub failed: BTreeSet<(usize, Expr)>,
}

/// How going backwards ends.
pub enum Backwards {
    Proved,
    /// A bad command can be reached with these open constants.
    Reached(Model),
    GaveUp,
}

/// States that lead to a bad command, or that are taken to.
struct Suspect {
    node: usize,
    condition: Expr,
    /// The last widening on the way to it.
    guess: Option<(usize, Expr)>,
}

impl Search<'_, '_> {
    pub fn is_open(&mut self, node: usize, command: &Command) -> Result<bool, Cut> {
        Ok(self.solver.solve(&[&self.invariant[node][..], &[command.guard]].concat())?.is_some())
    }

    /// A bad command that the invariant does not rule out.
    pub fn threat(&mut self) -> Result<Option<&Command>, Cut> {
        for (node, commands) in self.system.commands.iter().enumerate() {
            for command in commands.iter().filter(|command| is_bad(command)) {
                if self.is_open(node, command)? {
                    return Ok(Some(command));
                }
            }
        }
        Ok(None)
    }

    /// A state that satisfies `known`, and from which a command leads to one that does not satisfy `lemma`.
    fn escape(&mut self, known: &[Expr], command: &Command, lemma: Expr) -> Result<Option<Model>, Cut> {
        let wanted = command.before(self.solver.x, lemma, &mut Memo::default());
        if known.contains(&wanted) {
            return Ok(None);
        }
        let broken = self.solver.x.not(wanted);
        self.solver.solve(&[known, &[command.guard, broken]].concat())
    }

    /// Adds to the invariant those of the next candidates that hold by induction. Says whether any was new.
    pub fn thin_out(&mut self, pools: &[Vec<Expr>]) -> Result<bool, Cut> {
        let (mut trial, mut is_new) = (self.invariant.clone(), false);
        for (node, pool) in pools.iter().enumerate() {
            // One that has failed may hold beside new ones, but it is no reason to leave out what it implies.
            let (mut strong, mut again) = (self.invariant[node].clone(), Vec::new());
            for &candidate in pool.iter().filter(|candidate| !self.invariant[node].contains(candidate)) {
                let denied = self.solver.x.not(candidate);
                if self.failed.contains(&(node, candidate)) {
                    again.extend((again.len() < TOGETHER / 2).then_some(candidate));
                } else if strong.len() < self.invariant[node].len() + TOGETHER
                    && self.solver.solve(&[&strong[..], &[denied]].concat())?.is_some()
                {
                    strong.push(candidate);
                    is_new = true;
                }
            }
            trial[node] = [strong, again].concat();
        }
        let mut pending: BTreeSet<usize> = (0..trial.len()).collect();
        while let Some(node) = pending.pop_first() {
            for (command, target) in
                self.system.commands[node].iter().filter_map(|command| Some((command, command.target()?)))
            {
                if self.solver.solve(&[&trial[node][..], &[command.guard]].concat())?.is_none() {
                    continue;
                }
                let candidates: Vec<Expr> = trial[target][self.invariant[target].len()..].to_vec();
                for lemma in candidates {
                    let Some(model) = (if trial[target].contains(&lemma) {
                        self.escape(&trial[node], command, lemma)?
                    } else {
                        None
                    }) else {
                        continue;
                    };
                    let mut after = model.clone();
                    after.extend(command.updates.iter().map(|own| {
                        (own.0, self.solver.x.evaluate(own.1, &|variable| model.get(&variable).copied().unwrap_or(0)))
                    }));
                    let is_real = trial[node].iter().chain([&command.guard]).all(|&own| self.solver.holds(own, &model));
                    let falls = |own: &mut Expr| *own == lemma || is_real && !self.solver.holds(*own, &after);
                    let fallen: Vec<Expr> = trial[target].extract_if(self.invariant[target].len().., falls).collect();
                    self.failed.extend(fallen.into_iter().map(|own| (target, own)));
                    pending.insert(target);
                }
            }
        }
        self.invariant = trial;
        Ok(is_new)
    }

    /// As few of some comparisons as still leave out every real state, unless that guess has proved wrong.
    fn widened(&mut self, node: usize, mut parts: Vec<Expr>, wrong: &BTreeSet<(usize, Expr)>) -> Result<Expr, Cut> {
        let samples = &self.samples[node];
        for index in (0..parts.len()).rev().filter(|_| !samples.states.is_empty()) {
            let fewer = self.solver.x.all([&parts[..index], &parts[index + 1..]].concat());
            let outside = self.solver.x.not(fewer);
            self.solver.budget.spend(4 * samples.states.len() as u64)?;
            if !wrong.contains(&(node, fewer)) && samples.satisfy(self.solver.x, outside) {
                parts.remove(index);
            }
        }
        Ok(self.solver.x.all(parts))
    }

    /// Makes the invariant rule out the bad commands, with at most about `most` sets of states.
    pub fn go_backwards(&mut self, widens: bool, most: usize) -> Result<Backwards, Cut> {
        let (mut wrong, mut count) = (BTreeSet::new(), 0);
        let commands = || {
            self.system
                .commands
                .iter()
                .enumerate()
                .flat_map(|(node, own)| own.iter().map(move |command| (node, command)))
        };
        'again: loop {
            let mut known = self.invariant.clone();
            let mut queue: VecDeque<Suspect> = commands()
                .filter(|own| is_bad(own.1))
                .map(|(node, own)| Suspect { node, condition: own.guard, guess: None })
                .collect();
            while let Some(suspect @ Suspect { node, .. }) = queue.pop_front() {
                let Some(model) = self.solver.solve(&[&known[node][..], &[suspect.condition]].concat())? else {
                    continue;
                };
                count += 1;
                match suspect.guess {
                    _ if count > most => return Ok(Backwards::GaveUp),
                    None if node == 0 => return Ok(Backwards::Reached(model)),
                    Some(guess) if node == 0 => {
                        wrong.insert(guess);
                        continue 'again;
                    }
                    _ => {}
                }
                let mut parts = Vec::new();
                self.solver.implicant(suspect.condition, &model, &mut parts);
                parts.sort_unstable();
                parts.dedup();
                let mut exact = self.solver.x.all(parts.iter().copied());
                if !self.solver.holds(exact, &model) {
                    (exact, parts) = (suspect.condition, vec![suspect.condition]);
                }
                let outside = self.solver.x.not(exact);
                if let Some(guess) = suspect.guess.filter(|_| !self.samples[node].satisfy(self.solver.x, outside)) {
                    wrong.insert(guess);
                    continue 'again;
                }
                let set = if widens { self.widened(node, parts, &wrong)? } else { exact };
                known[node].push(self.solver.x.not(set));
                let guess = if set == exact { suspect.guess } else { Some((node, set)) };
                for (source, command) in commands().filter(|own| own.1.target() == Some(node)) {
                    let before = command.before(self.solver.x, set, &mut Memo::default());
                    queue.push_back(Suspect {
                        node: source,
                        condition: self.solver.x.all([command.guard, before]),
                        guess,
                    });
                }
                queue.push_front(suspect);
            }
            self.invariant = known;
            return Ok(Backwards::Proved);
        }
    }

    /// Drops each lemma that neither the `closed` commands nor the other lemmas need, the most complex first.
    pub fn cut_down(&mut self, closed: &dyn Fn(usize, usize) -> bool) -> Result<(), Cut> {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for node in (0..self.invariant.len()).rev() {
                for index in (0..self.invariant[node].len()).rev() {
                    let lemma = self.invariant[node].remove(index);
                    match self.suffices(node, closed) {
                        Ok(true) => changed = true,
                        other => {
                            self.invariant[node].insert(index, lemma);
                            other?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn suffices(&mut self, node: usize, closed: &dyn Fn(usize, usize) -> bool) -> Result<bool, Cut> {
        let known = self.invariant[node].clone();
        for (index, command) in self.system.commands[node].iter().enumerate() {
            let wanted = if closed(node, index) {
                vec![FALSE]
            } else {
                command.target().map_or(Vec::new(), |target| self.invariant[target].clone())
            };
            for lemma in wanted {
                if self.escape(&known, command, lemma)?.is_some() {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
