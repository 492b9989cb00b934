//! Expanding a run of states into the keys of their successors. A worker shares only the shapes, so any
//! number of them can work while their outputs are merged.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::cache::{Batch, Cache};
use super::stepper::Stepper;
use crate::budget::poll;
use crate::limits::Cut;
use crate::store::Term;
use crate::structure::Model;
use crate::structure::exact::shape::{State, pack, shape_of, unpack};
use crate::structure::table::hash;

/// A job ends early once its output has this many words.
const OUTPUT_WORDS: usize = 1 << 18;

/// Keys side by side, each with its hash.
#[derive(Default)]
pub struct Keys {
    words: Vec<u32>,
    /// The hash of each, and where it ends.
    entries: Vec<(u32, u32)>,
}

impl Keys {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// A key that will not be looked up.
    pub fn copy(&mut self, key: &[u32]) {
        self.words.extend_from_slice(key);
        self.entries.push((0, self.words.len() as u32));
    }

    #[inline]
    pub fn pack(&mut self, shape: u32, data: &[Term]) {
        let start = self.words.len();
        pack(shape, data, &mut self.words);
        self.entries.push((hash(&self.words[start..]), self.words.len() as u32));
    }

    #[inline]
    pub fn get(&self, index: usize) -> (u32, &[u32]) {
        let (start, (hash, end)) =
            (index.checked_sub(1).map_or(0, |before| self.entries[before].1), self.entries[index]);
        (hash, &self.words[start as usize..end as usize])
    }

    pub fn hashes(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = u32> + Clone + '_ {
        self.entries[range.start..range.end.min(self.len())].iter().map(|&(hash, _)| hash)
    }
}

#[derive(Clone, Copy)]
pub struct Allowance {
    /// Whether a round of two instants may be taken as one transition.
    pub may_skip: bool,
    /// Whether a state of the open world may forget before its input too, which lets the cache be used.
    pub in_stages: bool,
    /// The memory that is left.
    pub room: usize,
    pub cache_bytes: usize,
}

/// What came of the first states of a job.
#[derive(Default)]
pub struct Output {
    /// For each state, where its successors end, and whether an instant was skipped on the way.
    pub expanded: Vec<(usize, bool)>,
    pub successors: Keys,
    /// The observation of each instant skipped.
    pub middles: Keys,
    /// What stopped the next state from being expanded.
    pub cut: Option<Cut>,
}

pub struct Worker {
    stepper: Stepper,
    cache: Cache,
    data: Vec<Term>,
    first: Batch,
    second: Batch,
}

impl Worker {
    pub fn new(model: &Arc<Model>) -> Worker {
        let (cache, data, first, second) = Default::default();
        Worker { stepper: Stepper::new(model), cache, data, first, second }
    }

    pub fn expand(&mut self, allowance: Allowance, states: &Keys, range: std::ops::Range<usize>) -> Output {
        let mut output = Output::default();
        self.stepper.allow(allowance.room);
        for index in range {
            if index % 16 == 0 && self.cache.bytes() > allowance.cache_bytes {
                self.cache = Cache::default();
            }
            match self.successors(allowance, states.get(index).1, &mut output) {
                Ok(skipped) => output.expanded.push((output.successors.len(), skipped)),
                Err(cut) => output.cut = Some(cut),
            }
            if output.cut.is_some() || output.successors.words.len() > OUTPUT_WORDS {
                break;
            }
        }
        output
    }

    /// Adds a state's successors to the output, and says whether they are two instants on.
    fn successors(&mut self, allowance: Allowance, key: &[u32], output: &mut Output) -> Result<bool, Cut> {
        poll()?;
        let entry = self.cache.entry(shape_of(key), || self.stepper.model.shapes.get(shape_of(key)));
        let shape = &self.cache.shapes[entry as usize].shape;
        unpack(key, shape.data, &mut self.data);
        let most = (allowance.room.min(u32::MAX as usize) / (128 + 16 * shape.data)).max(1);
        if self.stepper.model.open && !allowance.in_stages {
            let (source, limit) =
                (State { shape: shape.clone(), data: self.data.clone() }, output.successors.len() + most);
            self.stepper.successors(&source, &mut |_, step| {
                output.successors.pack(step.target.shape.id, &step.target.data);
                if output.successors.len() > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })?;
            return if output.successors.len() > limit { Err(Cut::Memory) } else { Ok(false) };
        }
        self.first.clear();
        self.cache.allowance = allowance.room;
        if !self.cache.expand(&mut self.stepper, entry, &self.data, most, &mut self.first)? {
            return Err(Cut::Memory);
        }
        if self.stepper.model.open {
            self.second.clear();
            for &(entry, at) in &self.first.states {
                let data = &self.first.data[at..at + self.cache.shapes[entry as usize].shape.data];
                self.cache.supply(&mut self.stepper, entry, data, &mut self.second)?;
                if self.second.states.len() > most {
                    return Err(Cut::Memory);
                }
            }
            std::mem::swap(&mut self.first, &mut self.second);
        }
        // A limit that a second step meets is met again, and reported, when that state is expanded.
        let skipped =
            allowance.may_skip && self.first.states.len() > 1 && self.skip().or_else(|_| poll().map(|()| false))?;
        if skipped {
            let middle = &self.cache.shapes[self.first.states[0].0 as usize].shape;
            output.middles.pack(middle.observed, &self.first.data[..middle.view_data]);
        }
        let found = if skipped { &self.second } else { &self.first };
        for &(entry, at) in &found.states {
            let shape = &self.cache.shapes[entry as usize].shape;
            output.successors.pack(shape.id, &found.data[at..at + shape.data]);
        }
        Ok(skipped)
    }

    /// Steps on from each of `first` into `second`, if they all look alike and each has one successor.
    fn skip(&mut self) -> Result<bool, Cut> {
        let model = &self.cache.shapes[self.first.states[0].0 as usize].shape;
        let (observed, seen) = (model.observed, &self.first.data[..model.view_data]);
        self.second.clear();
        for &(entry, at) in &self.first.states {
            let shape = &self.cache.shapes[entry as usize].shape;
            let data = &self.first.data[at..at + shape.data];
            let alike = shape.observed == observed && data.iter().zip(seen).all(|(a, b)| a == b);
            if !alike || !self.cache.expand(&mut self.stepper, entry, data, 1, &mut self.second)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
