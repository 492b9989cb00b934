//! Random runs. They can refute a formula, and never show that it holds.
//!
//! Each run has its own stream of random numbers and the results are taken in order, so the number of threads makes no
//! difference.

mod shrink;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use rustc_hash::FxHashMap;

use super::{Finding, Found, Method, Question, Refutation};
use crate::budget::{Budget, Progress, poll, sound};
use crate::limits::Cut;
use crate::logic::Numbering;
use crate::logic::fairness::Negation;
use crate::logic::monitor::{Monitor, REFUTED, START};
use crate::structure::{Model, Walker, in_order};
use crate::syntax::ast::Status;

/// About how many instants make one job.
const JOB: usize = 20_000;

/// What the runs have seen.
#[derive(Clone, Default)]
pub struct Tally {
    pub runs: u64,
    pub instants: u64,
    /// For each atom, at how many instants it was true.
    pub atoms: Vec<u64>,
    /// By the number of its guard, how often each branch was taken.
    pub branches: Vec<u64>,
    inconsistent: bool,
    /// The shortest refutation: whether it is a loop, its instants, its run, and the instant that follows its last.
    refuted: Option<(bool, usize, usize, usize)>,
}

impl Tally {
    fn add(&mut self, other: &Tally) {
        let add = |own: &mut Vec<u64>, more: &[u64]| {
            own.resize(own.len().max(more.len()), 0);
            own.iter_mut().zip(more).for_each(|(own, more)| *own += more);
        };
        add(&mut self.atoms, &other.atoms);
        add(&mut self.branches, &other.branches);
        (self.runs, self.instants, self.inconsistent) =
            (self.runs + other.runs, self.instants + other.instants, self.inconsistent || other.inconsistent);
        self.refuted = self.refuted.into_iter().chain(other.refuted).min();
    }
}

pub struct Sample {
    pub runs: usize,
    /// The last instant of each.
    pub steps: usize,
    pub tally: Tally,
}

fn random(seed: u64, run: usize) -> impl FnMut(u32) -> u32 {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(run as u64);
    move |width| ((u64::from(generator.next_u32()) * u64::from(width)) >> 32) as u32
}

struct Worker<'a> {
    ltl: &'a crate::logic::ltl::Ltl,
    atoms: &'a [crate::logic::atoms::Atom],
    seed: u64,
    model: &'a Model,
    walker: Walker,
    /// The letter of each observation met, and whether its store is inconsistent.
    seen: FxHashMap<Vec<u32>, (u32, bool)>,
    letters: Numbering<Vec<bool>>,
    /// The monitor's subset after each subset and letter.
    steps: FxHashMap<(u32, u32), u32>,
}

impl Worker<'_> {
    #[inline]
    fn letter(&mut self, key: &mut Vec<u32>) -> Result<(u32, bool), Cut> {
        self.walker.key(false, key);
        if let Some(&known) = self.seen.get(key) {
            return Ok(known);
        }
        let (atoms, view) = (self.atoms, &self.model.view);
        let (letter, status) = self
            .walker
            .look(|state, store| (atoms.iter().map(|atom| atom.holds(view, state, store)).collect(), state.status));
        if self.seen.len() > 1 << 18 {
            self.seen.clear();
        }
        sound().map(|()| {
            *self.seen.entry(key.clone()).or_insert((self.letters.number(&letter), status == Status::Inconsistent))
        })
    }

    fn runs(&mut self, runs: std::ops::Range<usize>, last: usize) -> Result<Tally, Cut> {
        let (ltl, atoms) = (self.ltl, self.atoms.len());
        // Under fairness no prefix is enough, and a monitor would be large.
        let (mut monitor, watches) = (Monitor::new(ltl, atoms, &[]), Negation::of(ltl, 4).condition.is(true));
        let (mut tally, mut counts, looks_for_loops) =
            (Tally { atoms: vec![0; atoms], ..Tally::default() }, Vec::<u64>::new(), !ltl.is_safety());
        let (mut key, mut word, mut states) = (Vec::new(), Vec::new(), Vec::new());
        self.steps.clear();
        for run in runs {
            let (mut random, mut subset) = (random(self.seed, run), START);
            self.walker.start(&mut random)?;
            word.clear();
            states.clear();
            for time in 0..=last {
                if time > 0 {
                    poll()?;
                    self.walker.step(&mut random, &mut |guard| {
                        tally.branches.resize(tally.branches.len().max(guard as usize + 1), 0);
                        tally.branches[guard as usize] += 1;
                    })?;
                }
                let (letter, inconsistent) = self.letter(&mut key)?;
                counts.resize(counts.len().max(letter as usize + 1), 0);
                (counts[letter as usize], tally.inconsistent) =
                    (counts[letter as usize] + 1, tally.inconsistent || inconsistent);
                if watches && subset >= START {
                    subset = *self.steps.entry((subset, letter)).or_insert_with(|| {
                        let letter = monitor.automaton.letter(&self.letters[letter]);
                        monitor.step(subset, letter).unwrap_or(crate::logic::monitor::SAFE)
                    });
                    tally.refuted =
                        tally.refuted.into_iter().chain((subset == REFUTED).then_some((false, time + 1, run, 0))).min();
                }
                if looks_for_loops {
                    self.walker.key(true, &mut key);
                    word.push(letter);
                    states.push(key.clone());
                }
            }
            if looks_for_loops && tally.refuted.is_none_or(|best| best.0) {
                let found = self.refuting_loop(&word, &states, tally.refuted.map_or(usize::MAX, |best| best.1));
                tally.refuted = found.map(|(length, back)| (true, length, run, back)).or(tally.refuted);
            }
            (tally.runs, tally.instants) = (tally.runs + 1, tally.instants + last as u64 + 1);
        }
        for (letter, count) in self.letters.values.iter().zip(counts) {
            tally.atoms.iter_mut().zip(letter).filter(|own| *own.1).for_each(|own| *own.0 += count);
        }
        Ok(tally)
    }

    /// A return of the run to an earlier state, whose repetition refutes the formula: its length, and where it returns.
    /// The first few are tried, and the widest, which is the likeliest to be fair.
    fn refuting_loop(&self, word: &[u32], states: &[Vec<u32>], shorter_than: usize) -> Option<(usize, usize)> {
        let mut places = FxHashMap::<&[u32], [usize; 2]>::default();
        let mut returns = Vec::new();
        for (time, state) in states.iter().enumerate().take(shorter_than) {
            let [first, last] = places.entry(state).or_insert([time; 2]);
            returns.extend((*first < time).then_some([(time, *last), (time, *first)]));
            *last = time;
        }
        let widest = returns.iter().map(|own| own[1]).max_by_key(|own| own.0 - own.1);
        let refutes = |&(length, back): &(usize, usize)| {
            let word: Vec<Vec<bool>> = word[..length].iter().map(|&letter| self.letters[letter].clone()).collect();
            !self.ltl.on_loop(self.ltl.root, &word, back)[0]
        };
        returns.iter().map(|own| own[0]).take(2).chain(returns.last().map(|own| own[0])).chain(widest).find(refutes)
    }
}

impl Method for Sample {
    fn decide(&mut self, question: Question<'_>, budget: &Budget, progress: Progress<'_>) -> Finding {
        let (model, limits) =
            (Model::new(question.program, question.atoms.view(question.program), question.open), &budget.limits);
        self.tally = Tally::default();
        let size = (JOB / (self.steps + 1)).max(1);
        let jobs = self.runs.div_ceil(size);
        let worker = |_| Worker {
            ltl: question.ltl,
            atoms: &question.atoms.atoms,
            seed: question.seed,
            model: &model,
            walker: Walker::new(&model, limits.max_memory / 2),
            seen: Default::default(),
            letters: Default::default(),
            steps: Default::default(),
        };
        let mut workers: Vec<Worker<'_>> = (0..limits.threads.clamp(1, 64).min(jobs.max(1))).map(worker).collect();
        let (runs, steps, tally) = (self.runs, self.steps, &mut self.tally);
        let mut done = Ok(());
        for first in (0..jobs).step_by(1 << 12) {
            done = done.and_then(|()| {
                in_order(
                    &mut workers,
                    (jobs - first).min(1 << 12),
                    |worker, job| worker.runs((first + job) * size..runs.min((first + job + 1) * size), steps),
                    |_, own| {
                        tally.add(&own?);
                        progress(&|| format!("{} runs", tally.runs));
                        Ok(())
                    },
                )
            });
        }
        let refutation = |(is_loop, length, run, back): (bool, usize, usize, usize)| {
            let (prefix, cycle) = if is_loop { (back, length - back) } else { (length, 0) };
            // The transition that closes the loop is the one into the instant after its last.
            let instants = Refutation::unrolled(
                &Vec::from_iter(0..prefix + usize::from(is_loop)),
                &Vec::from_iter(prefix + 1..=prefix + cycle),
            );
            let run = workers[0].walker.replay(&mut random(question.seed, run), &instants, question.seed)?;
            Ok(Found::Refuted(Box::new(if is_loop {
                Refutation { run, prefix, cycle }
            } else {
                shrink::shrink(question, run)
            })))
        };
        let found: Found = self.tally.refuted.map(refutation).unwrap_or(Err(done.err().unwrap_or(Cut::Effort))).into();
        let remarks = Vec::from_iter(
            matches!(found, Found::Refuted(_))
                .then(|| "it comes from random runs, and may not be the shortest".to_owned()),
        );
        Finding { inconsistent: self.tally.inconsistent, remarks, ..Finding::of(found) }
    }
}
