//! The explicit engine's fast way with a safety formula: every state of the program's network, packed into words.
//!
//! It keeps no transitions and no parents, so it only ever proves. Whatever else it meets is left to the structure,
//! which finds the shortest counterexample and keeps the time bound.

mod commands;
mod observer;
mod packing;
mod parts;
mod search;

use crate::budget::{Budget, Progress};
use crate::engines::{Finding, Question};
use crate::limits::Cut;
use crate::network::domains::{Margin, domains};
use crate::network::flow::{Flow, Split};
use crate::network::system::System;
use crate::network::values::Value;
use crate::network::{Kind, MOST_LAG, Network, Refusal};
use commands::Commands;
use observer::Observer;
use packing::{Field, Packing, lay_out};
use parts::Parts;
use search::search;

const MOST_ACTIONS: usize = 20_000;
/// What listing the places may cost where several lanes choose, since those may drift apart.
const LISTING: u64 = Budget::SECOND / 20;

pub enum Stop {
    Refused(Refusal),
    /// A variable has come to a value that has no code.
    Outgrown(u32, Value),
}

impl From<Cut> for Stop {
    fn from(cut: Cut) -> Self {
        Stop::Refused(cut.into())
    }
}

/// How successors are found.
enum Plan {
    Commands(System),
    Parts(Observer),
}

/// The system, if the places of the network's parts are few enough.
fn listed(network: &mut Network, question: Question<'_>, budget: &Budget) -> Result<Option<System>, Refusal> {
    let share = budget.part(1);
    if network.choosers() > 1 {
        share.tighten(LISTING);
    }
    let flow = Flow::of(network, Split::Inputs, MOST_ACTIONS, &share);
    let system = flow.and_then(|flow| System::of(network, flow, question.ltl, &share));
    budget.spend(share.spent() - budget.spent())?;
    Ok(system.ok())
}

fn run<const N: usize>(
    network: &mut Network,
    plan: &Plan,
    fields: &[Field],
    budget: &Budget,
    progress: Progress<'_>,
) -> Result<Finding, Stop> {
    let node = &fields[fields.len() - 1];
    match plan {
        Plan::Commands(system) => {
            search(Commands::<N>::new(system, Packing { x: &network.expressions, fields }, node), budget, progress)
        }
        Plan::Parts(observer) => search(Parts::<N>::new(network, observer, fields, node, budget)?, budget, progress),
    }
}

/// `Err` if it does not hold, or cannot be shown to in this way.
pub fn prove(question: Question<'_>, budget: &Budget, progress: Progress<'_>) -> Result<Finding, Refusal> {
    prove_by(question, true, budget, progress)
}

/// Goes part by part at once, unless it `may_list`.
pub fn prove_by(
    question: Question<'_>,
    mut may_list: bool,
    budget: &Budget,
    progress: Progress<'_>,
) -> Result<Finding, Refusal> {
    // A reader may fall behind late in a search, and spare cells cost little here, so the tries are few.
    Network::with_lags(question.program, question.atoms, &[1, MOST_LAG, 2 * MOST_LAG], budget, |mut network| {
        let system = if may_list { listed(&mut network, question, budget)? } else { None };
        may_list = system.is_some();
        let (nodes, plan) = match system {
            Some(system) => (system.nodes.len(), Plan::Commands(system)),
            None => {
                Observer::of(&mut network, question.ltl, budget).map(|own| (own.states.len() + 1, Plan::Parts(own)))?
            }
        };
        let mut margin = Margin::default();
        while !network.expressions.values.take_overflow() {
            let mut domains = domains(&network, margin, budget)?;
            domains.push((0..=nodes as Value).collect());
            let stored =
                network.step.state.iter().filter(|&&own| !may_list || network.variable(own).kind != Kind::Control);
            let (fields, words) =
                lay_out(&domains, std::iter::once(domains.len() - 1).chain(stored.map(|&own| own as usize)));
            let run = match words {
                1 => run::<1>,
                2 => run::<2>,
                3..=4 => run::<4>,
                5..=8 => run::<8>,
                9..=16 => run::<16>,
                _ => return Err(Cut::Fragment.into()),
            };
            match run(&mut network, &plan, &fields, budget, progress) {
                Ok(_) if network.expressions.values.take_overflow() => break,
                Ok(finding) => return Ok(finding),
                Err(Stop::Refused(refusal)) => return Err(refusal),
                Err(Stop::Outgrown(variable, value)) => margin.widen(&network, variable, value)?,
            }
        }
        Err(Cut::Digits.into())
    })
}
