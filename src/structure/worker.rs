//! Expanding a run of states against tables that do not change meanwhile, so that threads can share the work.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::Model;
use super::cache::{Batch, Cache};
use super::shape::{Shape, State, pack, shape_of, unpack};
use super::stepper::Stepper;
use super::table::{Table, hash};
use crate::limits::{Cut, poll};
use crate::store::Term;
use crate::syntax::ast::Status;

/// Set in a reference that is a place in `Output::keys`, not a number in a table.
pub const PENDING: u32 = 1 << 31;
pub const NO_MIDDLE: u32 = u32::MAX;

/// What the workers may read.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    pub states: &'a Table,
    pub observations: &'a Table,
    /// Whether a round of two instants may be taken as one transition.
    pub may_skip: bool,
    /// The memory that is left.
    pub room: usize,
    pub cache_bytes: usize,
}

pub struct Expanded {
    pub state: u32,
    /// The observation of the skipped instant, or `NO_MIDDLE`.
    pub middle: u32,
    /// Where its successors end in `Output::targets`.
    pub end: usize,
}

/// A state that is not in the table yet.
pub struct Fresh {
    pub hash: u32,
    pub key: (u32, u32),
    pub observation: u32,
    pub is_final: bool,
    pub inconsistent: bool,
}

#[derive(Default)]
pub struct Output {
    pub expanded: Vec<Expanded>,
    /// State numbers, or `PENDING` places in `fresh`.
    pub targets: Vec<u32>,
    pub fresh: Vec<Fresh>,
    /// The keys of fresh states; and those of new observations, each after its hash and length.
    pub keys: Vec<u32>,
    /// What stopped the next state of the run from being expanded.
    pub cut: Option<Cut>,
}

pub struct Worker {
    stepper: Stepper,
    cache: Cache,
    data: Vec<Term>,
    first: Batch,
    /// The successors that are not looked up yet, with their keys and hashes.
    found: Batch,
    keys: Vec<u32>,
    hashes: Vec<(u32, usize)>,
}

impl Worker {
    pub fn new(model: &Arc<Model>) -> Worker {
        let (cache, data, first, found, keys, hashes) = Default::default();
        Worker { stepper: Stepper::new(model), cache, data, first, found, keys, hashes }
    }

    pub fn expand(&mut self, shared: Shared<'_>, states: &[u32]) -> Output {
        let mut output = Output::default();
        for &state in states {
            let (count, length) = (self.found.states.len(), self.found.data.len());
            match self.successors(shared, state, &mut output) {
                Ok(middle) => output.expanded.push(Expanded {
                    state,
                    middle,
                    end: output.targets.len() + self.found.states.len(),
                }),
                Err(cut) => {
                    self.found.states.truncate(count);
                    self.found.data.truncate(length);
                    output.cut = Some(cut);
                    break;
                }
            }
            if self.found.states.len() >= 64 {
                self.look_up(shared, &mut output);
            }
        }
        self.look_up(shared, &mut output);
        output
    }

    /// The output for states that nothing leads to.
    pub fn roots(&mut self, shared: Shared<'_>, states: &[State]) -> Output {
        let mut output = Output::default();
        states.iter().for_each(|state| push(&mut self.cache, &mut self.found, state));
        self.look_up(shared, &mut output);
        output
    }

    /// Adds a state's successors to `found`, and gives the observation of the instant skipped, if any.
    fn successors(&mut self, shared: Shared<'_>, state: u32, output: &mut Output) -> Result<u32, Cut> {
        poll()?;
        let key = shared.states.key(state);
        let entry = self.cache.entry(shape_of(key), || self.stepper.model.shapes.get(shape_of(key)));
        let shape = &self.cache.shapes[entry as usize].shape;
        unpack(key, shape.data, &mut self.data);
        let most = (shared.room.saturating_sub(4 * output.keys.len()) / (128 + 16 * shape.data)).max(1);
        if self.stepper.model.open {
            let (source, limit) =
                (State { shape: shape.clone(), data: self.data.clone() }, self.found.states.len() + most);
            self.stepper.successors(&source, &mut |_, step| {
                push(&mut self.cache, &mut self.found, &step.target);
                if self.found.states.len() > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })?;
            return if self.found.states.len() > limit { Err(Cut::Memory) } else { Ok(NO_MIDDLE) };
        }
        self.first.clear();
        if !self.cache.expand(&mut self.stepper, entry, &self.data, most, &mut self.first)? {
            return Err(Cut::Memory);
        }
        let start = self.found.data.len();
        if shared.may_skip && self.first.states.len() > 1 {
            let count = self.found.states.len();
            match self.skip() {
                Ok(true) => {
                    let shape = &self.cache.shapes[self.first.states[0].0 as usize].shape;
                    return Ok(observe(shared, shape, &self.first.data, &mut output.keys));
                }
                Err(Cut::Interrupt) => return Err(Cut::Interrupt),
                _ => self.found.states.truncate(count),
            }
            self.found.data.truncate(start);
        }
        self.found.states.extend(self.first.states.iter().map(|&(entry, at)| (entry, start + at)));
        self.found.data.extend_from_slice(&self.first.data);
        Ok(NO_MIDDLE)
    }

    /// Steps on from each of `first`, if they all look alike and each has one successor.
    fn skip(&mut self) -> Result<bool, Cut> {
        let model = &self.cache.shapes[self.first.states[0].0 as usize].shape;
        let (observed, seen) = (model.observed, &self.first.data[..model.view_data]);
        for &(entry, at) in &self.first.states {
            let shape = &self.cache.shapes[entry as usize].shape;
            let data = &self.first.data[at..at + shape.data];
            let alike = shape.observed == observed && data.iter().zip(seen).all(|(a, b)| a == b);
            if !alike || !self.cache.expand(&mut self.stepper, entry, data, 1, &mut self.found)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Turns `found` into targets, a few dozen at a time so that their cache misses overlap.
    fn look_up(&mut self, shared: Shared<'_>, output: &mut Output) {
        for states in self.found.states.chunks(128) {
            self.keys.clear();
            self.hashes.clear();
            for &(entry, at) in states {
                let (shape, start) = (&self.cache.shapes[entry as usize].shape, self.keys.len());
                pack(shape.id, &self.found.data[at..at + shape.data], &mut self.keys);
                self.hashes.push((hash(&self.keys[start..]), self.keys.len()));
            }
            shared.states.touch(self.hashes.iter().map(|&(hash, _)| hash));
            let mut start = 0;
            for (&(entry, at), &(hash, end)) in states.iter().zip(&self.hashes) {
                let key = &self.keys[std::mem::replace(&mut start, end)..end];
                output.targets.push(shared.states.find(hash, key).unwrap_or_else(|| {
                    let shape = &self.cache.shapes[entry as usize].shape;
                    let observation = observe(shared, shape, &self.found.data[at..], &mut output.keys);
                    let place = (output.keys.len() as u32, (output.keys.len() + key.len()) as u32);
                    output.keys.extend_from_slice(key);
                    let inconsistent = shape.status == Status::Inconsistent;
                    output.fresh.push(Fresh { hash, key: place, observation, is_final: shape.is_final, inconsistent });
                    (output.fresh.len() as u32 - 1) | PENDING
                }));
            }
        }
        self.found.clear();
        if self.cache.bytes() > shared.cache_bytes {
            self.cache = Cache::default();
        }
    }
}

fn push(cache: &mut Cache, batch: &mut Batch, state: &State) {
    batch.states.push((cache.entry(state.shape.id, || state.shape.clone()), batch.data.len()));
    batch.data.extend_from_slice(&state.data);
}

/// The number of what a formula can see of a state, or the `PENDING` place of its key.
fn observe(shared: Shared<'_>, shape: &Shape, data: &[Term], keys: &mut Vec<u32>) -> u32 {
    let start = keys.len();
    keys.extend([0, 0]);
    pack(shape.observed, &data[..shape.view_data], keys);
    let hash = hash(&keys[start + 2..]);
    (keys[start], keys[start + 1]) = (hash, (keys.len() - start - 2) as u32);
    let known = shared.observations.find(hash, &keys[start + 2..]);
    known.inspect(|_| keys.truncate(start)).unwrap_or(start as u32 | PENDING)
}
