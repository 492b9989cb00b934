//! Successors by the guarded commands of a system, where the places of all the parts together can be listed.

use super::Stop;
use super::packing::{Bits, Change, Field, Packing, Test};
use super::search::{Machine, Successors};
use crate::limits::Cut;
use crate::logic::Numbering;
use crate::network::system::{Command, End, System};

struct Rule<const N: usize> {
    needs: Bits<N>,
    misses: Vec<Bits<N>>,
    /// The numbers of the shared tests that have to pass.
    also: Vec<u32>,
    change: Change<N>,
    end: End,
}

pub struct Commands<'a, const N: usize> {
    packing: Packing<'a>,
    /// The field of the node, which counts from 1.
    node: &'a Field,
    rules: Vec<Vec<Rule<N>>>,
    /// Each is made once in a state, however many rules have it. Before each is its cost.
    tests: Vec<(usize, Test<N>)>,
    is_whole: bool,
}

impl<'a, const N: usize> Commands<'a, N> {
    pub fn new(system: &System, packing: Packing<'a>, node: &'a Field) -> Self {
        let mut shared = Numbering::default();
        let mut rule = |command: &Command| {
            let (needs, misses, others) = packing.split(command.guard);
            let also = others.iter().map(|part| shared.number(part)).collect();
            let mut change = packing.change(if command.target().is_some() { &command.updates } else { &[] });
            command.target().into_iter().for_each(|target| change.set(node, target as u32 + 1));
            Rule { needs, misses, also, change, end: command.end.clone() }
        };
        let rules = system.commands.iter().map(|commands| commands.iter().map(&mut rule).collect()).collect();
        let tests = shared.values.into_iter().map(|own| packing.test(own)).map(|test| (test.cost(), test)).collect();
        Commands { packing, node, rules, tests, is_whole: system.is_whole }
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
        // For each test, the last state in which it was made, and its result there.
        let mut known = vec![(usize::MAX, false); self.tests.len()];
        for (index, state) in states.iter().enumerate() {
            for rule in self.rules[self.node.index(state) - 1].iter().filter(|rule| rule.needs.fit(state)) {
                let mut passes = |&own: &u32| {
                    let (known, (cost, test)) = (&mut known[own as usize], &self.tests[own as usize]);
                    if known.0 != index {
                        *known = (index, self.packing.passes(test, state));
                        out.nanoseconds += cost;
                    }
                    known.1
                };
                if rule.misses.iter().any(|own| own.fit(state)) || !rule.also.iter().all(&mut passes) {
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
