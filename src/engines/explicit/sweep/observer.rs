//! A safety formula's monitor, worked out in advance so that threads can share it.

use crate::budget::Budget;
use crate::limits::Cut;
use crate::logic::ltl::Ltl;
use crate::logic::monitor::{Monitor, START};
use crate::logic::skeleton::Skeleton;
use crate::network::Network;
use crate::network::expression::Expr;
use crate::network::system::conditions;

pub const MOST_ATOMS: usize = 10;
const MOST_MONITOR_STEPS: usize = 200_000;

/// A formula's monitor as a table. Its state 1 is never stored, and stands for the time before instant 0.
pub struct Observer {
    pub atoms: Vec<Expr>,
    /// For each state from `START` on, the next one by letter, and whether an inconsistent store refutes it.
    pub states: Vec<(Vec<u32>, bool)>,
}

impl Observer {
    pub fn of(network: &mut Network, ltl: &Ltl, budget: &Budget) -> Result<Observer, Cut> {
        let skeleton = Skeleton::of(ltl, ltl.root, true);
        let atoms = conditions(&mut network.expressions, ltl, &network.step.atoms, &skeleton.atoms.values);
        let mut monitor = Monitor::new(&skeleton.ltl, atoms.len(), &[]);
        let (sink, mut states, mut last) =
            (monitor.automaton.letter(&skeleton.letter(ltl, &network.sink)), Vec::new(), START);
        while START + (states.len() as u32) <= last {
            if atoms.len() > MOST_ATOMS || states.len() << atoms.len() > MOST_MONITOR_STEPS {
                return Err(Cut::Fragment);
            }
            let state = START + states.len() as u32;
            let step = |bits: u32| {
                let letter: Vec<bool> = (0..atoms.len()).map(|atom| bits >> atom & 1 == 1).collect();
                let letter = monitor.automaton.letter(&letter);
                budget
                    .spend(50 + std::mem::take(&mut monitor.automaton.effort))
                    .and_then(|()| monitor.step(state, letter))
            };
            let next: Vec<u32> = (0..1 << atoms.len()).map(step).collect::<Result<_, _>>()?;
            last = next.iter().copied().fold(last, u32::max);
            states.push((next, monitor.repeats_to_refute(state, sink)?.is_some()));
        }
        Ok(Observer { atoms, states })
    }
}
