//! Growing a structure: workers expand a run of states, then their outputs are merged in order.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::shape::State;
use super::table::make_room;
use super::worker::{NO_MIDDLE, Output, PENDING, Shared, Worker};
use super::{Node, Structure};
use crate::limits::{Cut, Limits, STACK_BYTES};

/// Told now and then how the work is going.
pub type Progress<'a> = &'a mut dyn FnMut(&Structure);

/// About how many bytes of successors one round may produce.
const ROUND_BYTES: usize = 2 << 20;
const MOST_STATES_IN_A_ROUND: usize = 1 << 15;

/// Does jobs `0..count` with one thread for each of `workers`, and gives the results in order.
pub fn in_parallel<W: Send, T: Send>(
    workers: &mut [W],
    count: usize,
    job: impl Fn(&mut W, usize) -> T + Sync,
) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let work = |worker: &mut W| -> Vec<(usize, T)> {
        let jobs = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&index| index < count);
        jobs.map(|index| (index, job(worker, index))).collect()
    };
    let (own, others) = workers.split_at_mut(1);
    let mut results = std::thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let spawn =
            |worker| std::thread::Builder::new().stack_size(STACK_BYTES / 4).spawn_scoped(scope, || work(worker)).ok();
        let helpers: Vec<_> = others.iter_mut().take(count.saturating_sub(1)).filter_map(spawn).collect();
        let mut results = work(&mut own[0]);
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

impl Structure {
    pub(super) fn add_roots(&mut self, roots: &[State]) {
        let shared = Shared {
            states: &self.states,
            observations: &self.observations,
            may_skip: false,
            room: 0,
            cache_bytes: usize::MAX,
        };
        let output = self.workers[0].roots(shared, roots);
        self.initial = output.targets.iter().map(|&target| self.resolve(&output, target, 0)).collect();
        self.initial.sort_unstable();
        self.initial.dedup();
    }

    /// Expands states until none is left, a limit is met, or `enough` says so.
    pub fn explore(
        &mut self,
        limits: &Limits,
        enough: impl Fn(&Structure) -> bool,
        progress: Progress<'_>,
    ) -> Result<(), Cut> {
        loop {
            while !self.finals.is_empty() {
                let finals = std::mem::take(&mut self.finals);
                let done = self.expand(&finals, &Limits { max_states: None, ..limits.clone() }, false);
                self.finals.extend(finals.into_iter().filter(|&state| self.nodes[state as usize].count == 0));
                done?;
            }
            let Some(depth) = self.horizon() else { return Ok(()) };
            if limits.bound.is_some_and(|bound| depth >= bound) {
                return Err(Cut::Bound);
            }
            if self.bytes() + self.cache_bytes(limits) * 2 > limits.max_memory {
                return Err(Cut::Memory);
            }
            if enough(self) {
                return Ok(());
            }
            self.queue.retain(|&at, _| at >= depth);
            let waiting = self.queue.entry(depth).or_default();
            let mut states: Vec<u32> = waiting.drain(..self.stride.min(waiting.len())).collect();
            states.retain(|&state| self.nodes[state as usize].count == 0);
            let (before, may_skip) = (self.bytes(), self.skips && limits.bound.is_none_or(|bound| depth + 2 <= bound));
            let done = self.expand(&states, limits, may_skip);
            let waiting = self.queue.entry(depth).or_default();
            states
                .iter()
                .rev()
                .filter(|&&state| self.nodes[state as usize].count == 0)
                .for_each(|&state| waiting.push_front(state));
            done?;
            let each = (self.bytes() - before) / states.len().max(1) + 1;
            self.stride = (ROUND_BYTES.min(limits.max_memory / 32) / each)
                .clamp(1, (2 * self.stride).min(MOST_STATES_IN_A_ROUND));
            progress(self);
        }
    }

    /// The room for all the workers' caches together.
    fn cache_bytes(&self, limits: &Limits) -> usize {
        (limits.max_memory / 16).min(128 << 20)
    }

    fn expand(&mut self, states: &[u32], limits: &Limits, may_skip: bool) -> Result<(), Cut> {
        let worthwhile = states.len() * (self.edges.len() / (self.expanded + 1) + 1) >= 2048;
        let threads = if worthwhile { limits.threads.clamp(1, 64) } else { 1 };
        while self.workers.len() < threads {
            self.workers.push(Worker::new(&self.model));
        }
        let (room, cache_bytes) =
            (limits.max_memory.saturating_sub(self.bytes()), self.cache_bytes(limits) / self.workers.len());
        let shared = Shared { states: &self.states, observations: &self.observations, may_skip, room, cache_bytes };
        let runs: Vec<&[u32]> = states.chunks(states.len().div_ceil(if worthwhile { 32 } else { 1 }).max(1)).collect();
        let outputs =
            in_parallel(&mut self.workers[..threads], runs.len(), |worker, index| worker.expand(shared, runs[index]));
        outputs.iter().try_for_each(|output| self.merge(output, limits))
    }

    fn merge(&mut self, output: &Output, limits: &Limits) -> Result<(), Cut> {
        self.states.touch(output.fresh.iter().map(|fresh| fresh.hash));
        let mut start = 0;
        for expanded in &output.expanded {
            let targets = &output.targets[std::mem::replace(&mut start, expanded.end)..expanded.end];
            if limits.max_states.is_some_and(|most| {
                self.len() + targets.len() > most && self.len() + self.count_new(output, targets) > most
            }) {
                return Err(Cut::States);
            }
            let skipped = expanded.middle != NO_MIDDLE;
            let middle = if skipped { self.resolve_observation(output, expanded.middle) } else { NO_MIDDLE };
            let (depth, first) = (self.depth(expanded.state) + 1 + u32::from(skipped), self.edges.len());
            make_room(&mut self.edges, targets.len());
            for &target in targets {
                let target = self.resolve(output, target, depth);
                // A state that was first found two instants on may turn out to be only one instant on.
                if !skipped && self.skipped && self.depth(target) > depth {
                    self.nodes[target as usize].depth = depth;
                    self.queue.entry(depth).or_default().push_back(target);
                }
                self.edges.push(target);
            }
            self.drop_repeats(first);
            let node = &mut self.nodes[expanded.state as usize];
            (node.first, node.count, node.middle) = (first as u32, (self.edges.len() - first) as u32, middle);
            self.expanded += 1;
            self.skipped |= skipped;
        }
        output.cut.map_or(Ok(()), Err)
    }

    /// Where states are skipped, nobody counts or lists the transitions, and a repeat does no harm.
    fn drop_repeats(&mut self, first: usize) {
        if !self.skips {
            let mut targets = self.edges.split_off(first);
            targets.sort_unstable();
            targets.dedup();
            self.edges.append(&mut targets);
        }
    }

    fn count_new(&self, output: &Output, targets: &[u32]) -> usize {
        let fresh = targets
            .iter()
            .filter(|&&target| target & PENDING != 0)
            .map(|&target| &output.fresh[(target ^ PENDING) as usize]);
        let keys = fresh.map(|fresh| (fresh.hash, &output.keys[fresh.key.0 as usize..fresh.key.1 as usize]));
        keys.filter(|&(hash, key)| self.states.find(hash, key).is_none()).collect::<rustc_hash::FxHashSet<_>>().len()
    }

    /// The number of a target, which is added and queued if it is new.
    #[inline]
    fn resolve(&mut self, output: &Output, target: u32, depth: u32) -> u32 {
        if target & PENDING == 0 {
            return target;
        }
        let fresh = &output.fresh[(target ^ PENDING) as usize];
        let state = self.states.add(fresh.hash, &output.keys[fresh.key.0 as usize..fresh.key.1 as usize]);
        if state as usize == self.nodes.len() {
            let observation = self.resolve_observation(output, fresh.observation);
            make_room(&mut self.nodes, 1);
            self.nodes.push(Node { first: 0, count: 0, observation, middle: NO_MIDDLE, depth });
            self.inconsistent |= fresh.inconsistent;
            if fresh.is_final {
                self.finals.push(state);
            } else {
                self.queue.entry(depth).or_default().push_back(state);
            }
        }
        state
    }

    fn resolve_observation(&mut self, output: &Output, observation: u32) -> u32 {
        if observation & PENDING == 0 {
            return observation;
        }
        let words = &output.keys[(observation ^ PENDING) as usize..];
        self.observations.add(words[0], &words[2..2 + words[1] as usize])
    }
}
