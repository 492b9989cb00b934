//! One random run through the states of a structure that is never built.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::Model;
use super::exact::configuration::Configuration;
use super::exact::shape::State;
use super::replay::{Hop, begin, follow, hop};
use super::successors::cache::{Batch, Cache};
use super::successors::stepper::{Step, Stepper};
use crate::limits::Cut;
use crate::simulation::Simulator;
use crate::store::{Store, Term};

/// The most that the remembered steps may take.
const CACHE_BYTES: usize = 128 << 20;

pub struct Walker {
    stepper: Stepper,
    cache: Cache,
    /// The present state, as the one entry of a batch, and room for the next.
    here: Batch,
    next: Batch,
    /// The state of instant 0, if there is only one.
    first: Option<State>,
    room: usize,
}

impl Walker {
    pub fn new(model: &Arc<Model>, room: usize) -> Walker {
        let mut stepper = Stepper::new(model);
        stepper.allow(room);
        Walker { stepper, cache: Cache::default(), here: Batch::default(), next: Batch::default(), first: None, room }
    }

    /// One transition by the rules, from a state or into instant 0. `random` gives a number below its argument.
    fn by_rules(
        &mut self,
        source: Option<&State>,
        random: &mut impl FnMut(u32) -> u32,
        take: &mut impl FnMut(u32),
    ) -> Result<Hop, Cut> {
        let mut hops = Vec::new();
        let visit = &mut |stepper: &mut Stepper, step: Step<'_>| {
            let moved = step.moves.picked(step.picks).filter(|_| hops.is_empty());
            moved.for_each(|(mover, chosen)| take(step.moves.guard(&stepper.model.program, mover, chosen)));
            hops.push(hop(stepper, step));
            ControlFlow::Continue(())
        };
        match source {
            Some(source) => self.stepper.successors_by(source, Some(random), visit)?,
            None => self.stepper.initial_by(Some(random), visit)?,
        }
        Ok(hops.swap_remove(if hops.len() > 1 { random(hops.len() as u32) as usize } else { 0 }))
    }

    fn go_to(&mut self, state: &State) {
        self.here.clear();
        self.here.states.push((self.cache.entry(state.shape.id, || state.shape.clone()), 0));
        self.here.data.extend_from_slice(&state.data);
    }

    pub fn start(&mut self, random: &mut impl FnMut(u32) -> u32) -> Result<(), Cut> {
        if self.cache.bytes() > CACHE_BYTES.min(self.room) {
            self.cache = Cache::default();
        }
        let state =
            self.first.take().map_or_else(|| self.by_rules(None, random, &mut |_| {}).map(|hop| hop.target), Ok)?;
        self.go_to(&state);
        self.first = (!self.stepper.model.open && self.stepper.model.program.inputs.is_empty()).then_some(state);
        if self.stepper.model.shapes.bytes() > self.room { Err(Cut::Memory) } else { Ok(()) }
    }

    /// `take` gets the number of the guard of each branch that fires.
    #[inline]
    pub fn step(&mut self, random: &mut impl FnMut(u32) -> u32, take: &mut impl FnMut(u32)) -> Result<(), Cut> {
        let entry = self.here.states[0].0;
        if self.stepper.model.open {
            let source = State { shape: self.cache.shapes[entry as usize].shape.clone(), data: self.here.data.clone() };
            return self.by_rules(Some(&source), random, take).map(|hop| self.go_to(&hop.target));
        }
        self.next.clear();
        (self.cache.allowance, self.cache.keeps_twins) = (self.room, true);
        self.cache.one(&mut self.stepper, (entry, &self.here.data), random, take, &mut self.next)?;
        std::mem::swap(&mut self.here, &mut self.next);
        Ok(())
    }

    /// Writes what tells the present state from others: all of it, or what a formula can see.
    #[inline]
    pub fn key(&self, whole: bool, key: &mut Vec<u32>) {
        let shape = &self.cache.shapes[self.here.states[0].0 as usize].shape;
        key.clear();
        key.push(if whole { shape.id } else { shape.observed });
        key.extend(
            self.here.data[..if whole { shape.data } else { shape.view_data }].iter().map(|datum: &Term| datum.0),
        );
    }

    pub fn look<T>(&mut self, look: impl FnOnce(&Configuration, &mut Store) -> T) -> T {
        let configuration =
            self.stepper.decode(&self.cache.shapes[self.here.states[0].0 as usize].shape, &self.here.data);
        look(&configuration, &mut self.stepper.store)
    }

    /// The run that the same random numbers give, in the simulator. It takes the transitions of `instants`, in which a
    /// loop may come again.
    pub fn replay(
        &mut self,
        random: &mut impl FnMut(u32) -> u32,
        instants: &[usize],
        seed: u64,
    ) -> Result<Simulator, Cut> {
        let mut hops: Vec<Hop> = Vec::new();
        while hops.len() <= instants.iter().copied().max().unwrap_or(0) {
            let source = hops.last().map(|last| last.target.clone());
            hops.push(self.by_rules(source.as_ref(), random, &mut |_| {})?);
        }
        let (mut run, mut places) = begin(&self.stepper.model, &hops[0], seed, self.room.max(64 << 20))?;
        for &instant in &instants[1..] {
            places = follow(&mut run, &places, &hops[instant])?;
        }
        Ok(run)
    }
}
