//! Growing a structure: workers expand runs of states while their outputs are merged in order.

use super::exact::shape::{State, pack, shape_of, unpack};
use super::parallel::in_order;
use super::successors::worker::{Allowance, Keys, Output, Worker};
use super::table::hash;
use super::{NO_MIDDLE, Node, Structure};
use crate::budget::Progress;
use crate::limits::{Cut, Limits};
use crate::memory::make_room;
use crate::syntax::ast::Status;

/// About how much the structure may grow between two looks at the limits.
const ROUND_BYTES: usize = 8 << 20;
/// About how many transitions make one job, at least and at most. Between these, a round is cut in `SHARES`.
/// The jobs do not depend on the number of threads, so neither does the order of the states.
const JOB: (usize, usize) = (256, 8192);
const SHARES: usize = 16;
/// How many lookups are started together.
const OVERLAP: usize = 64;

impl Structure {
    pub(super) fn add_roots(&mut self, roots: &[State]) {
        let mut keys = Keys::default();
        roots.iter().for_each(|root| keys.pack(root.shape.id, &root.data));
        self.initial = (0..keys.len()).map(|index| self.number(keys.get(index), 0)).collect();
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
            if self.bytes() + cache_bytes(limits) * 2 > limits.max_memory {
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
            let (waiting, left) = (self.queue.entry(depth).or_default(), states.iter().rev());
            left.filter(|&&state| self.nodes[state as usize].count == 0).for_each(|&state| waiting.push_front(state));
            done?;
            let each = (self.bytes() - before) / states.len().max(1) + 16;
            let growth = ROUND_BYTES.min(limits.max_memory / 32).min(self.bytes());
            self.stride = (growth / each).clamp(1, 2 * self.stride);
            progress(&|| format!("{} states, {} MiB", self.len(), self.bytes() >> 20));
        }
    }

    fn expand(&mut self, states: &[u32], limits: &Limits, may_skip: bool) -> Result<(), Cut> {
        // A state whose shape is new costs as much as a hundred transitions from the cache.
        let each = (self.edges.count + 100 * self.by_rules()) / (self.expanded + 1) + 1;
        let size = (states.len() / SHARES).clamp(JOB.0 / each, JOB.1 / each).max(1);
        let jobs = states.len().div_ceil(size);
        let mut workers = std::mem::take(&mut self.workers);
        let threads = limits.threads.clamp(1, 64).min(jobs / 2 + 1);
        workers.resize_with(threads.max(workers.len()), || Worker::new(&self.model));
        let room = limits.max_memory.saturating_sub(self.bytes());
        let allowance =
            Allowance { may_skip, in_stages: self.in_stages, room, cache_bytes: cache_bytes(limits) / workers.len() };
        let mut keys = Keys::default();
        states.iter().for_each(|&state| keys.copy(self.states.key(state)));
        let run = |job: usize| job * size..states.len().min((job + 1) * size);
        let expand = |worker: &mut Worker, job| worker.expand(allowance, &keys, run(job));
        let done = in_order(&mut workers[..threads], jobs, expand, |job, output| {
            self.merge(&states[run(job)], &output, limits)
        });
        self.workers = workers;
        done
    }

    fn merge(&mut self, states: &[u32], output: &Output, limits: &Limits) -> Result<(), Cut> {
        let (keys, mut targets) = (&output.successors, Vec::new());
        let (mut start, mut touched, mut middles) = (0, 0, 0);
        self.observations.touch(output.middles.hashes(0..output.middles.len()));
        for (&state, &(end, skipped)) in states.iter().zip(&output.expanded) {
            let own = std::mem::replace(&mut start, end)..end;
            let too_many =
                |most| self.len() + own.len() > most && self.len() + self.count_new(keys, own.clone()) > most;
            if limits.max_states.is_some_and(too_many) {
                return Err(Cut::States);
            }
            let depth = self.depth(state) + 1 + u32::from(skipped);
            targets.clear();
            for index in own {
                if index == touched {
                    touched += OVERLAP;
                    self.states.touch(keys.hashes(index..touched));
                }
                let target = self.number(keys.get(index), depth);
                // A state that was first found two instants on may turn out to be only one instant on.
                if !skipped && self.skipped && self.depth(target) > depth {
                    self.nodes[target as usize].depth = depth;
                    self.queue.entry(depth).or_default().push_back(target);
                }
                targets.push(target);
            }
            // Where states are skipped, nobody counts or lists the transitions, and a repeat does no harm.
            if !self.skips {
                targets.sort_unstable();
                targets.dedup();
            }
            let node = &mut self.nodes[state as usize];
            (node.first, node.count) = (self.edges.add(state, &targets), targets.len() as u32);
            if skipped {
                let (hash, key) = output.middles.get(middles);
                (node.middle, middles, self.skipped) = (self.observations.add(hash, key), middles + 1, true);
            }
            self.expanded += 1;
        }
        // One round can outgrow its estimate many times over, when the states start to branch.
        output.cut.or((self.own_bytes() > limits.max_memory).then_some(Cut::Memory)).map_or(Ok(()), Err)
    }

    fn count_new(&self, keys: &Keys, range: std::ops::Range<usize>) -> usize {
        let new = range.map(|index| keys.get(index)).filter(|&(hash, key)| self.states.find(hash, key).is_none());
        new.collect::<rustc_hash::FxHashSet<_>>().len()
    }

    /// The number of a state, which is added and queued if it is new.
    #[inline]
    fn number(&mut self, (hash, key): (u32, &[u32]), depth: u32) -> u32 {
        let state = self.states.add(hash, key);
        if state as usize == self.nodes.len() {
            self.add_node(key, depth);
        }
        state
    }

    fn add_node(&mut self, key: &[u32], depth: u32) {
        let shape = self.kinds.entry(shape_of(key)).or_insert_with(|| self.model.shapes.get(shape_of(key)));
        let (data, seen) = &mut self.scratch;
        unpack(key, shape.view_data, data);
        seen.clear();
        pack(shape.observed, data, seen);
        let (state, observation) = (self.nodes.len() as u32, self.observations.add(hash(seen), seen));
        make_room(&mut self.nodes, 1);
        self.nodes.push(Node { first: 0, count: 0, observation, middle: NO_MIDDLE, depth });
        self.inconsistent |= shape.status == Status::Inconsistent;
        if shape.is_final {
            self.finals.push(state);
        } else {
            self.queue.entry(depth).or_default().push_back(state);
        }
    }
}

/// The room for all the workers' caches together.
fn cache_bytes(limits: &Limits) -> usize {
    (limits.max_memory / 16).min(128 << 20)
}
