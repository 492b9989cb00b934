//! Breadth first through packed states, in one shard of a table for each thread.

use super::Stop;
use crate::budget::{Budget, Progress};
use crate::engines::{Finding, Found};
use crate::limits::Cut;
use crate::memory::zeroes;
use crate::network::Refusal;

/// About how many successors each thread makes before they are looked up.
const ROUND: usize = 1 << 17;
/// How many lookups are started together.
const OVERLAP: usize = 32;

/// What gives the successors of states. The first word of a state is never 0, and the state before instant 0 is 1.
pub trait Machine<const N: usize>: Sync {
    /// The steps of a budget for each state, and for each successor.
    fn costs(&self) -> [usize; 2];

    fn expand(&self, states: &[[u64; N]], out: &mut Successors<N>) -> Result<(), Stop>;

    /// Prepares to expand a state that it has put off.
    fn learn(&mut self, _: &[u64; N], _reason: u32, _: &Budget) -> Result<(), Cut> {
        Ok(())
    }
}

/// What one thread has found.
#[derive(Clone, Default)]
pub struct Successors<const N: usize> {
    by_shard: Vec<Vec<[u64; N]>>,
    /// The states that the machine cannot expand yet, each with its reason.
    pub put_off: Vec<([u64; N], u32)>,
    /// The work that the costs of the machine leave out.
    pub nanoseconds: usize,
    /// Whether a store has become inconsistent.
    pub clashes: bool,
    /// Whether a run was left once it had settled the formula.
    pub is_partial: bool,
}

impl<const N: usize> Successors<N> {
    #[inline]
    pub fn add(&mut self, state: &[u64; N], next: [u64; N]) {
        if next != *state {
            let shard = (hash(&next) as u32 as u64 * self.by_shard.len() as u64) >> 32;
            self.by_shard[shard as usize].push(next);
        }
    }
}

#[inline]
fn hash<const N: usize>(state: &[u64; N]) -> u64 {
    let mixed =
        state.iter().fold(0u64, |hash, &word| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// The states of one shard, whole, with those that are still to be expanded.
struct Shard<const N: usize> {
    words: Vec<u64>,
    count: usize,
    new: Vec<[u64; N]>,
}

impl<const N: usize> Shard<N> {
    #[inline]
    fn place(words: &[u64], state: &[u64; N]) -> usize {
        (((hash(state) >> 32) * (words.len() / N) as u64) >> 32) as usize
    }

    #[inline]
    fn insert(words: &mut [u64], state: &[u64; N]) -> bool {
        let mut place = Self::place(words, state);
        let (slots, _) = words.as_chunks_mut::<N>();
        while slots[place][0] != 0 {
            if slots[place] == *state {
                return false;
            }
            place = if place + 1 == slots.len() { 0 } else { place + 1 };
        }
        slots[place] = *state;
        true
    }

    fn add(&mut self, states: &[[u64; N]]) {
        for some in states.chunks(OVERLAP) {
            if 10 * N * (self.count + OVERLAP) > 7 * self.words.len() {
                let old = std::mem::replace(&mut self.words, zeroes((4 * N * self.count).max(1024 * N)));
                old.as_chunks::<N>()
                    .0
                    .iter()
                    .filter(|own| own[0] != 0)
                    .for_each(|own| _ = Self::insert(&mut self.words, own));
            }
            // Reading their slots first lets the cache misses overlap.
            std::hint::black_box(
                some.iter().fold(0, |all, state| all ^ self.words[N * Self::place(&self.words, state)]),
            );
            for state in some {
                if Self::insert(&mut self.words, state) {
                    self.count += 1;
                    self.new.push(*state);
                }
            }
        }
    }
}

/// Does one job for each item, on threads of their own if there is enough to do.
fn side_by_side<T: Send, R: Send>(
    items: impl Iterator<Item = T>,
    is_large: bool,
    job: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let items: Vec<std::sync::Mutex<Option<T>>> = items.map(|item| std::sync::Mutex::new(Some(item))).collect();
    let (mut workers, mut results) = (vec![(); if is_large { items.len().max(1) } else { 1 }], Vec::new());
    let each = |(): &mut (), index: usize| items[index].lock().ok().and_then(|mut item| item.take()).map(&job);
    let Ok(()) = crate::structure::in_order(&mut workers, items.len(), each, |_, result| {
        results.extend(result);
        Ok::<(), std::convert::Infallible>(())
    });
    results
}

/// Gives `Holds`, or how far it got if all work has to stop.
pub fn search<const N: usize>(
    machine: impl Machine<N>,
    budget: &Budget,
    progress: Progress<'_>,
) -> Result<Finding, Stop> {
    let mut count = 0;
    match explore(machine, budget, progress, &mut count) {
        Err(Stop::Refused(Refusal::Cut(cut))) if cut.is_stop() => {
            Ok(Finding { states: count as f64, ..Finding::of(Found::Cut(cut)) })
        }
        done => done,
    }
}

fn explore<const N: usize>(
    mut machine: impl Machine<N>,
    budget: &Budget,
    progress: Progress<'_>,
    count: &mut usize,
) -> Result<Finding, Stop> {
    let (threads, [per_state, per_successor]) = (budget.limits.threads.clamp(1, 64), machine.costs());
    let mut shards: Vec<Shard<N>> =
        (0..threads).map(|_| Shard { words: Vec::new(), count: 0, new: Vec::new() }).collect();
    let mut found = vec![Successors { by_shard: vec![Vec::new(); threads], ..Successors::default() }; threads];
    let (mut level, mut depth) = (vec![std::array::from_fn(|word| u64::from(word == 0))], 0);
    while !level.is_empty() {
        let mut work = 0;
        for round in level.chunks((ROUND / per_state).max(1) * threads) {
            let is_large = round.len() * per_state > 5_000 && budget.threads() > 1;
            let shares = round.chunks(round.len().div_ceil(threads)).zip(&mut found);
            side_by_side(shares, is_large, |(states, out)| machine.expand(states, out))
                .into_iter()
                .collect::<Result<(), Stop>>()?;
            side_by_side(shards.iter_mut().enumerate(), is_large, |(index, shard)| {
                found.iter().for_each(|own| shard.add(&own.by_shard[index]))
            });
            let successors: usize =
                found.iter_mut().flat_map(|own| &mut own.by_shard).map(|list| list.drain(..).len()).sum();
            let before = std::mem::replace(count, shards.iter().map(|shard| shard.count).sum());
            // A new state pays for fresh memory, and for being moved as the table grows.
            work += per_state * round.len() + per_successor * successors + (4 + 3 * N) * (*count - before);
            let more = found.iter().map(|own| own.nanoseconds).sum::<usize>() / 10;
            budget.foresee((work + more) as u64).and(budget.hold(8 * N * (6 * *count + level.len())))?;
            progress(&|| format!("{count} states"));
            if budget.limits.max_states.is_some_and(|most| *count > most) {
                return Err(Cut::States.into());
            }
        }
        // What a level costs does not depend on the number of threads, as what a round costs does.
        work += found.iter_mut().map(|own| std::mem::take(&mut own.nanoseconds)).sum::<usize>() / 10;
        budget.spend(work as u64 + 200)?;
        let mut put_off: Vec<([u64; N], u32)> =
            found.iter_mut().flat_map(|own| std::mem::take(&mut own.put_off)).collect();
        put_off.sort_unstable();
        put_off.iter().try_for_each(|(state, reason)| machine.learn(state, *reason, budget))?;
        level = put_off.into_iter().map(|own| own.0).collect();
        level.dedup();
        if level.is_empty() {
            level = shards.iter_mut().flat_map(|shard| std::mem::take(&mut shard.new)).collect();
            depth += 1;
        }
        if !level.is_empty() && budget.limits.bound.is_some_and(|bound| depth > bound) {
            return Err(Cut::Bound.into());
        }
    }
    let (inconsistent, complete) = (found.iter().any(|own| own.clashes), !found.iter().any(|own| own.is_partial));
    let states = *count + usize::from(inconsistent);
    Ok(Finding { states: states.max(1) as f64, complete, inconsistent, ..Finding::of(Found::Holds) })
}
