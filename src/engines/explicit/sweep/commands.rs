//! Successors by the guarded commands of a system, where the places of all the parts together can be listed.

use super::Stop;
use super::packing::{Bits, Change, Field, Packing, Test};
use super::search::{Machine, Successors};
use crate::limits::Cut;
use crate::network::system::{Command, End, System};

struct Rule<const N: usize> {
    needs: Bits<N>,
    also: Vec<Test<N>>,
    change: Change<N>,
    end: End,
}

pub struct Commands<'a, const N: usize> {
    packing: Packing<'a>,
    /// The field of the node, which counts from 1.
    node: &'a Field,
    rules: Vec<Vec<Rule<N>>>,
    is_whole: bool,
}

impl<'a, const N: usize> Commands<'a, N> {
    pub fn new(system: &System, packing: Packing<'a>, node: &'a Field) -> Self {
        let rule = |command: &Command| {
            let (needs, also) = packing.tests(command.guard);
            let mut change = packing.change(if command.target().is_some() { &command.updates } else { &[] });
            command.target().into_iter().for_each(|target| change.set(node, target as u32 + 1));
            Rule { needs, also, change, end: command.end.clone() }
        };
        let rules = system.commands.iter().map(|commands| commands.iter().map(rule).collect()).collect();
        Commands { packing, node, rules, is_whole: system.is_whole }
    }
}

impl<const N: usize> Machine<N> for Commands<'_, N> {
    fn costs(&self) -> [usize; 2] {
        let (most_rules, all) = (self.rules.iter().map(Vec::len).max().unwrap_or(1), self.rules.iter().flatten());
        let computes = all.clone().map(|rule| rule.change.cost()).sum::<usize>() / (4 * all.count().max(1));
        [4 + most_rules / 4, 1 + N + computes]
    }

    fn expand(&self, states: &[[u64; N]], out: &mut Successors<N>) -> Result<(), Stop> {
        out.is_partial |= !self.is_whole;
        for state in states {
            for rule in self.rules[self.node.index(state) - 1].iter().filter(|rule| rule.needs.fit(state)) {
                if !rule.also.iter().all(|test| self.packing.passes(test, state)) {
                    continue;
                }
                match &rule.end {
                    End::Node(_) => {
                        let mut next = *state;
                        self.packing.apply(&rule.change, state, &mut next)?;
                        out.add(state, next);
                    }
                    End::Clash => out.clashes = true,
                    End::Bad => return Err(Cut::Fragment.into()),
                    End::Escape(escape) => return Err(Stop::Refused(escape.refusal())),
                }
            }
        }
        Ok(())
    }
}
