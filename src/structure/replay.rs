//! Between structure and simulator: the state of a run, and a path played as a run with nothing forgotten.

use std::collections::hash_map::Entry;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::exact::configuration::Configuration;
use super::exact::shape::State;
use super::successors::stepper::{Step, Stepper};
use super::{Model, Structure, View};
use crate::limits::Cut;
use crate::semantics::{Assumption, Input};
use crate::simulation::Simulator;
use crate::syntax::ast::Status;

/// The state of the simulator's present instant. The encoder is left with the order of its threads.
pub(super) fn state_of(stepper: &mut Stepper, simulator: &Simulator) -> Result<State, Cut> {
    stepper.store.clone_from(&simulator.store);
    state_in_store(stepper, simulator)
}

/// The same, when the stepper has the simulator's store.
fn state_in_store(stepper: &mut Stepper, simulator: &Simulator) -> Result<State, Cut> {
    let (now, model) = (simulator.now(), stepper.model.clone());
    if now.status == Status::Inconsistent {
        return stepper.state_of(&Configuration::empty(Status::Inconsistent));
    }
    let mut configuration =
        Configuration::watching(&model.view, &mut stepper.store, &simulator.variables, now.threads.clone());
    configuration.new = model.view.renewals().map(|(index, asked)| asked && now.new[index]).collect();
    for (place, &index) in model.view.streams.keys().enumerate() {
        configuration.streams[place] = now.cursors[index].current.map_or(simulator.variables[index], |(cell, _)| cell);
    }
    stepper.state_of(&configuration)
}

/// The latest of the last `reach` instants that is in the same state as the present one.
pub fn earlier_twin(simulator: &Simulator, reach: usize) -> Option<usize> {
    let model: Arc<Model> = Model::new(&simulator.program, View::of_goal(&simulator.program), simulator.open);
    let (mut stepper, mut past) = (Stepper::new(&model), simulator.clone());
    // A long run's store is lent, because a copy for each instant would cost more than all the rest.
    let mut state = |past: &mut Simulator| {
        let mark = past.store.mark();
        std::mem::swap(&mut stepper.store, &mut past.store);
        let state = state_in_store(&mut stepper, past);
        std::mem::swap(&mut stepper.store, &mut past.store);
        past.store.undo(mark);
        state.ok()
    };
    let present = state(&mut past)?;
    let active = simulator.active(simulator.now());
    (simulator.time().saturating_sub(reach)..simulator.time()).rev().find(|&time| {
        past.rewind(time + 1);
        past.active(past.now()) == active && state(&mut past).is_some_and(|state| state == present)
    })
}

/// A transition, in terms of the threads of its source and target.
pub(super) struct Hop {
    /// For each chooser, its thread and pick.
    picks: Vec<(u32, u32)>,
    /// For each thread that the step leaves: the thread that it came from, and which of its offspring it is.
    origins: Vec<(u32, u32)>,
    input: Input,
    order: Vec<u32>,
    pub target: State,
}

pub(super) fn hop(stepper: &Stepper, step: Step<'_>) -> Hop {
    Hop {
        picks: step.moves.choosers().map(|mover| mover.thread).zip(step.picks.iter().copied()).collect(),
        origins: step.moves.origins(step.picks),
        input: step.input.clone(),
        order: stepper.encoder.order.clone(),
        target: step.target,
    }
}

/// The first transition from `source`, or into instant 0, whose target is wanted.
fn find_hop(stepper: &mut Stepper, source: Option<&State>, mut wanted: impl FnMut(&State) -> bool) -> Result<Hop, Cut> {
    let mut found = None;
    let visit = &mut |stepper: &mut Stepper, step: Step<'_>| {
        if !wanted(&step.target) {
            return ControlFlow::Continue(());
        }
        found = Some(hop(stepper, step));
        ControlFlow::Break(())
    };
    match source {
        Some(source) => stepper.successors(source, visit)?,
        None => stepper.initial(visit)?,
    }
    found.ok_or(Cut::Replay)
}

/// Makes the simulator take a transition. `places` has its index of each thread of the source; gives those of the target.
pub(super) fn follow(simulator: &mut Simulator, places: &[u32], hop: &Hop) -> Result<Vec<u32>, Cut> {
    let (offspring, picks) = simulator
        .preview(|_, moves| {
            let mut wanted: Vec<(u32, u32)> = hop
                .picks
                .iter()
                .map(|&(thread, pick)| (places.get(thread as usize).copied().unwrap_or(thread), pick))
                .collect();
            wanted.sort_by_key(|&(thread, _)| thread);
            let picks: Vec<u32> = wanted.into_iter().map(|(_, pick)| pick).collect();
            let fits = moves.widths().len() == picks.len()
                && moves.widths().iter().zip(&picks).all(|(width, pick)| pick < width);
            fits.then(|| (moves.origins(&picks), picks))
        })
        .ok_or(Cut::Replay)?;
    let place = |&(parent, child): &(u32, u32)| {
        offspring.binary_search(&(places[parent as usize], child)).map(|found| found as u32)
    };
    let left: Vec<u32> = hop.origins.iter().map(place).collect::<Result<_, _>>().map_err(|_| Cut::Replay)?;
    let input =
        hop.input.iter().map(|&assumption| Assumption { thread: left[assumption.thread as usize], ..assumption });
    simulator.step_with(Some(picks), Some(input.collect()))?;
    Ok(hop.order.iter().map(|&thread| left[thread as usize]).collect())
}

/// A run at the instant 0 that a transition leads into, with its index of each thread of the state.
pub(super) fn begin(model: &Model, first: &Hop, seed: u64, max_memory: usize) -> Result<(Simulator, Vec<u32>), Cut> {
    let mut simulator = Simulator::new(model.program.clone(), model.open, seed, max_memory, Default::default())?;
    simulator.rewind(0);
    simulator.step_with(Some(first.picks.iter().map(|pick| pick.1).collect()), Some(first.input.clone()))?;
    Ok((simulator, first.order.clone()))
}

impl Structure {
    /// The number of the simulator's state, if it has been built.
    pub fn locate(&self, simulator: &Simulator) -> Option<u32> {
        self.find(&state_of(&mut Stepper::new(&self.model), simulator).ok()?)
    }

    /// A state's successors by the rules alone, unless there are more than `most` transitions.
    #[cfg(test)]
    pub fn plain_targets(&self, state: u32, most: usize) -> Option<std::collections::BTreeSet<Option<u32>>> {
        let mut targets = Vec::new();
        let visit = &mut |_: &mut Stepper, step: Step<'_>| {
            targets.push(self.find(&step.target));
            if targets.len() > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        Stepper::new(&self.model).successors(&self.state(state), visit).ok()?;
        (targets.len() <= most).then(|| targets.into_iter().collect())
    }

    /// Plays a path of vertices from a root. The simulator ends at the path's last instant.
    pub fn replay(&self, path: &[u32], seed: u64, max_memory: usize) -> Result<Simulator, Cut> {
        let (mut stepper, mut scout) = (Stepper::new(&self.model), Stepper::new(&self.model));
        let mut state = self.state(path[0] / 2);
        // For each thread of the state, its index in the simulator.
        let (mut simulator, mut places) = match &self.origin {
            Some(origin) => {
                state_of(&mut stepper, origin).map(|_| ((**origin).clone(), stepper.encoder.order.clone()))?
            }
            None => begin(&self.model, &find_hop(&mut stepper, None, |target| *target == state)?, seed, max_memory)?,
        };
        simulator.branch_off();
        let mut hops = rustc_hash::FxHashMap::default();
        for (index, &vertex) in path.iter().enumerate().skip(1) {
            // A skipped state is any that leads on to the next vertex.
            let after = path.get(index + 1).filter(|_| vertex & 1 == 1);
            let hop = match hops.entry((state.shape.id, state.data.clone(), vertex, after)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(place) => {
                    let next = if vertex & 1 == 0 { Some(&vertex) } else { after }.map(|next| self.state(next / 2));
                    place.insert(find_hop(&mut stepper, Some(&state), |target| match &next {
                        Some(next) if vertex & 1 == 0 => target == next,
                        Some(next) => find_hop(&mut scout, Some(target), |after| after == next).is_ok(),
                        None => true,
                    })?)
                }
            };
            places = follow(&mut simulator, &places, hop)?;
            state = hop.target.clone();
        }
        simulator.log.clear();
        Ok(simulator)
    }
}

/// A run's present configuration in its forgotten form.
#[cfg(test)]
pub struct Forgotten {
    stepper: Stepper,
    state: State,
}

#[cfg(test)]
impl Forgotten {
    pub fn of(model: &std::sync::Arc<Model>, simulator: &Simulator) -> Option<Forgotten> {
        let mut stepper = Stepper::new(model);
        state_of(&mut stepper, simulator).ok().map(|state| Forgotten { stepper, state })
    }

    pub fn look<T>(&mut self, look: impl FnOnce(&Configuration, &mut crate::store::Store) -> T) -> T {
        look(&self.stepper.decode(&self.state.shape, &self.state.data), &mut self.stepper.store)
    }

    /// What is left when it has forgotten again and again.
    pub fn settled(&mut self) -> Option<(u32, Vec<u32>)> {
        for _ in 0..4 {
            let again = self.stepper.decode(&self.state.shape, &self.state.data);
            self.state = self.stepper.state_of(&again).ok()?;
        }
        Some((self.state.shape.id, self.state.data.iter().map(|datum| datum.0).collect()))
    }

    pub fn successors(&mut self) -> Option<Vec<Forgotten>> {
        let mut all = Vec::new();
        let visit = &mut |stepper: &mut Stepper, step: Step<'_>| {
            all.push(Forgotten { stepper: Stepper::new(&stepper.model), state: step.target });
            ControlFlow::Continue(())
        };
        self.stepper.successors(&self.state, visit).ok().map(|()| all)
    }
}
