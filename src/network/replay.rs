//! A network's picks, played as a run of the simulator.

use std::sync::Arc;

use super::expression::{Expr, Node};
use super::values::Value;
use super::{Kind, Move, Network, Picks};
use crate::budget::poll;
use crate::limits::Cut;
use crate::program::Program;
use crate::semantics::{Mover, Moves};
use crate::simulation::Simulator;

impl Network {
    /// The values of some expressions and all their parts, which `order` lists.
    fn values_of(&self, order: &[Expr], state: &[Value], values: &mut [Value]) {
        let mut parts = Vec::new();
        for &expr in order {
            let node = &self.expressions[expr];
            parts.clear();
            parts.extend(node.parts().iter().map(|part| values[part.0 as usize]));
            values[expr.0 as usize] = if let Node::Variable(own) = node {
                state[*own as usize]
            } else {
                node.apply(&self.expressions.values, &parts)
            };
        }
    }

    /// The pick of an input's mover for the value that it is to have.
    fn input_pick(&self, program: &Program, mover: &Mover, value: impl Fn(u32) -> Value) -> Option<u32> {
        let input = self.inputs[program.inputs.iter().position(|&node| node == mover.node)?];
        let Kind::Input(values) = &self.variable(input).kind else { return None };
        values.iter().position(|&own| own == value(input)).map(|pick| pick as u32)
    }

    /// The first of `steps` has the picks of the inputs, and the open constants, for instant 0.
    pub fn replay(
        &self,
        program: &Arc<Program>,
        steps: &[Picks],
        seed: u64,
        max_memory: usize,
    ) -> Result<Simulator, Cut> {
        let x = &self.expressions;
        let usual = |own: &super::Variable| {
            if let Kind::Open(open) = own.kind { open.usual() } else { x.value(own.first).unwrap_or(0) }
        };
        let mut given: Vec<Value> = self.variables.iter().map(usual).collect();
        steps[0].iter().for_each(|&(variable, value)| given[variable as usize] = value);
        let first = |own: &super::Variable| if matches!(own.kind, Kind::Input(_)) { own.next } else { own.first };
        let mut state: Vec<Value> =
            self.variables.iter().map(|own| x.evaluate(first(own), &|variable| given[variable as usize])).collect();
        let constants = self
            .variables
            .iter()
            .zip(&state)
            .filter(|(own, _)| matches!(own.kind, Kind::Open(_)))
            .map(|(_, &value)| value)
            .collect();
        let mut run =
            Simulator::with_constants(program.clone(), constants, (false, seed, max_memory), Default::default())?;
        run.rewind(0);
        let picks = run.preview(|_, moves| {
            moves.choosers().map(|mover| self.input_pick(program, mover, |input| state[input as usize])).collect()
        });
        run.step_with(Some(Option::ok_or(picks, Cut::Replay)?), None)?;
        // For each lane, the simulator's index of each of its threads.
        let mut places = vec![Vec::new(); self.lanes.len()];
        self.start
            .iter()
            .for_each(|(lane, origins)| places[*lane as usize] = origins.iter().map(|origin| origin.1).collect());
        let conditions = self.lanes.iter().flat_map(|lane| lane.1.iter().flatten()).map(|each| each.taken);
        let (order, mut values) =
            (x.under(self.variables.iter().map(|own| own.next).chain(conditions)), vec![0; x.len()]);
        for step in &steps[1..] {
            poll()?;
            for (value, own) in
                state.iter_mut().zip(&self.variables).filter(|(_, own)| matches!(own.kind, Kind::Pick(_)))
            {
                *value = usual(own);
            }
            step.iter().for_each(|&(variable, value)| state[variable as usize] = value);
            self.values_of(&order, &state, &mut values);
            let taken = |(at, moves): &'_ (u32, Vec<Vec<Move>>)| {
                moves[state[*at as usize] as usize].iter().position(|each| values[each.taken.0 as usize] != 0)
            };
            let moves: Vec<(usize, &Move)> = (self.lanes.iter().enumerate())
                .filter_map(|(lane, own)| Some((lane, &own.1[state[own.0 as usize] as usize][taken(own)?])))
                .collect();
            let next = |input: u32| values[self.variable(input).next.0 as usize];
            let picks = run.preview(|_, open| self.follow(program, open, &moves, &next, &mut places));
            run.step_with(Some(picks.ok_or(Cut::Replay)?), None)?;
            state = self.variables.iter().map(|own| values[own.next.0 as usize]).collect();
        }
        run.log.clear();
        Ok(run)
    }

    /// The simulator's picks for these moves of the lanes. `places` become those after the step.
    fn follow(
        &self,
        program: &Program,
        open: &Moves,
        moves: &[(usize, &Move)],
        next: &dyn Fn(u32) -> Value,
        places: &mut Vec<Vec<u32>>,
    ) -> Option<Vec<u32>> {
        if open.movers.is_empty() {
            return Some(Vec::new());
        }
        let mut wanted = rustc_hash::FxHashMap::default();
        for (lane, own) in moves {
            for &(thread, node, branch) in &own.branches {
                wanted.insert((*places[*lane].get(thread as usize)?, node), branch);
            }
        }
        let pick = |mover: &Mover| match wanted.get(&(mover.thread, mover.node)) {
            Some(&branch) => {
                open.moves[mover.moves.clone()].iter().position(|each| each.branch == branch).map(|pick| pick as u32)
            }
            None => self.input_pick(program, mover, next),
        };
        let picks: Vec<u32> = open.choosers().map(pick).collect::<Option<_>>()?;
        let (offspring, mut after) = (open.origins(&picks), vec![Vec::new(); places.len()]);
        for (lane, (target, origins)) in
            moves.iter().flat_map(|(lane, own)| own.left.iter().map(move |left| (lane, left)))
        {
            // A call whose read fails leaves nothing, but then the store is inconsistent and nothing moves again.
            let place = |&(parent, child): &(u32, u32)| {
                offspring.binary_search(&(*places[*lane].get(parent as usize)?, child)).ok().map(|place| place as u32)
            };
            after[*target as usize].extend(origins.iter().filter_map(place));
        }
        *places = after;
        Some(picks)
    }
}
