//! Real states of a system, nearest first. They refute what is false, and suggest what is true.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::solver::Model;
use crate::budget::Budget;
use crate::logic::Numbering;
use crate::network::expression::Expressions;
use crate::network::system::{End, System};
use crate::network::values::Value;
use crate::network::{Picks, Refusal};

/// A state with a larger number is not followed.
const LARGE: u64 = 1 << 40;

pub struct Explorer<'a> {
    system: &'a System,
    /// The variables of a state, in order.
    pub variables: &'a [u32],
    /// Each is a node and its values.
    pub states: Numbering<(u32, Vec<Value>)>,
    /// The state and the command that each came by.
    parents: Vec<(u32, u32)>,
    /// By instants: a state, and a command that is open there.
    queue: BinaryHeap<Reverse<(usize, u32, u32)>>,
    /// No run of fewer instants than this refutes the formula.
    pub horizon: usize,
    pub inconsistent: bool,
    /// Whether a state was not followed.
    has_left_out: bool,
}

impl<'a> Explorer<'a> {
    /// Starts once for each setting of the open constants.
    pub fn new(system: &'a System, variables: &'a [u32], settings: &[Model], x: &Expressions) -> Self {
        let (states, parents, queue) = Default::default();
        let mut explorer = Explorer {
            system,
            variables,
            states,
            parents,
            queue,
            horizon: 0,
            inconsistent: false,
            has_left_out: false,
        };
        for setting in settings {
            explorer.add(
                (0, variables.iter().map(|own| setting.get(own).copied().unwrap_or(0)).collect()),
                (u32::MAX, 0),
                x,
            );
        }
        explorer
    }

    pub fn value(&self, values: &[Value], variable: u32) -> Value {
        self.variables.binary_search(&variable).map_or(0, |place| values[place])
    }

    fn add(&mut self, state: (u32, Vec<Value>), parent: (u32, u32), x: &Expressions) {
        let number = self.states.number(&state);
        if (number as usize) < self.parents.len() {
            return;
        }
        self.parents.push(parent);
        for (index, command) in (0..).zip(&self.system.commands[state.0 as usize]) {
            if x.evaluate(command.guard, &|variable| self.value(&state.1, variable)) != 0 {
                self.queue.push(Reverse((self.horizon + command.steps.len(), number, index)));
            }
        }
    }

    pub fn is_complete(&self) -> bool {
        self.queue.is_empty() && !self.has_left_out
    }

    /// Goes on until it has this many states. Gives the steps of a shortest refutation, if it meets one.
    pub fn advance(&mut self, most: usize, x: &Expressions, budget: &Budget) -> Result<Option<Vec<Picks>>, Refusal> {
        let last = budget.limits.bound.map_or(usize::MAX, |bound| bound as usize + 1);
        while let Some(Reverse((instants, number, index))) =
            self.queue.peek().copied().filter(|next| self.parents.len() < most && next.0.0 <= last)
        {
            let (node, values) = &self.states[number];
            let command = &self.system.commands[*node as usize][index as usize];
            budget
                .spend(60 + 10 * self.system.commands[*node as usize].len() as u64)
                .and(budget.hold(self.parents.len() * (200 + 16 * values.len())))?;
            self.queue.pop();
            self.horizon = instants;
            match &command.end {
                End::Bad => return Ok(Some(self.steps_to((number, index)))),
                End::Escape(escape) => return Err(escape.refusal()),
                End::Clash => self.inconsistent = true,
                End::Node(target) => {
                    let mut next = values.clone();
                    for &(variable, value) in &command.updates {
                        self.variables
                            .binary_search(&variable)
                            .into_iter()
                            .for_each(|place| next[place] = x.evaluate(value, &|own| self.value(values, own)));
                    }
                    // What a location fixes is not part of its states.
                    let fixed = &self.system.flow.locations[self.system.nodes[*target as usize].0 as usize].fixed;
                    fixed
                        .iter()
                        .filter_map(|own| self.variables.binary_search(&own.0).ok())
                        .for_each(|place| next[place] = 0);
                    match next.iter().any(|own| own.unsigned_abs() > LARGE) || x.values.take_overflow() {
                        true => self.has_left_out = true,
                        false => self.add((*target, next), (number, index), x),
                    }
                }
            }
        }
        Ok(None)
    }

    /// Goes on past the states that suggested an invariant, and holds them all to it.
    #[cfg(test)]
    pub fn assert_satisfied(&mut self, invariant: &super::Invariant, x: &Expressions, limits: &crate::limits::Limits) {
        self.advance(self.parents.len() + 1_000, x, &Budget::new(limits, Budget::UNLIMITED)).ok();
        for (node, values) in &self.states.values {
            let holds = |&lemma: &_| x.evaluate(lemma, &|variable| self.value(values, variable)) != 0;
            assert!(invariant[*node as usize].iter().all(holds), "the invariant fails at node {node}: {values:?}");
        }
    }

    fn steps_to(&self, last: (u32, u32)) -> Vec<Picks> {
        let path: Vec<(u32, u32)> = std::iter::successors(Some(last), |own| {
            Some(self.parents[own.0 as usize]).filter(|parent| parent.0 != u32::MAX)
        })
        .collect();
        let command =
            |&(state, index): &(u32, u32)| &self.system.commands[self.states[state].0 as usize][index as usize];
        let mut steps: Vec<Picks> = path.iter().rev().flat_map(|own| command(own).steps.clone()).collect();
        // The first state has the open constants.
        let first = &self.states[path[path.len() - 1].0].1;
        steps
            .first_mut()
            .into_iter()
            .for_each(|picks| picks.extend(self.variables.iter().copied().zip(first.iter().copied())));
        steps
    }
}
