//! The symbolic engine: the states of a program's network as decision diagrams, on the `oxidd` crate.

mod diagrams;
mod graph;
mod model;
mod order;
mod refute;
mod relation;
mod width;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};

use oxidd::BooleanFunction;

use super::{Finding, Found, Method, Question, Refutation};
use crate::budget::{Budget, Progress, poll};
use crate::limits::{Cut, STACK_BYTES};
use crate::network::domains::{MOST_VALUES, Margin, domains};
use crate::network::expression::{Expr, Node};
use crate::network::flow::{Flow, Split};
use crate::network::values::{Value, is_number};
use crate::network::{Network, Refusal};
use diagrams::{Diagrams, Done, NODE_BYTES};
use model::Model;
use relation::Relation;

/// Past this many actions, the sites are left in the diagrams and the step is one conjunction.
const MOST_ACTIONS: usize = 6_000;
/// The nodes that there is room for at first. Making room takes time, which a small model should not pay.
const FIRST_NODES: usize = 1 << 20;

pub struct Symbolic;

impl Method for Symbolic {
    /// One operation on diagrams cannot be stopped, so the work is done by a thread that can be left behind.
    fn decide(&mut self, question: Question<'_>, budget: &Budget, progress: Progress<'_>) -> Finding {
        let (program, atoms, ltl, seed) =
            (question.program.clone(), question.atoms.clone(), question.ltl.clone(), question.seed);
        let ((own, _tether), (done, waiting), rounds) = (budget.tethered(), channel(), Arc::new(AtomicUsize::new(0)));
        let counter = rounds.clone();
        let started = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            let question = Question { program: &program, open: false, atoms: &atoms, ltl: &ltl, origin: None, seed };
            let send = |finding: Finding| drop(done.send((finding, own.spent())));
            let report = |round| counter.store(round, Ordering::Relaxed);
            let decided = with_model(question, &own, &report, &mut |model| decide(model, question).map(send));
            decided.unwrap_or_else(|refusal| send(refusal.into()));
        });
        while started.is_ok() {
            match (waiting.recv_timeout(std::time::Duration::from_millis(50)), poll()) {
                (Ok((finding, spent)), _) => {
                    budget.spend(spent - budget.spent()).ok();
                    return finding;
                }
                (_, Err(cut)) => return Finding::of(Found::Cut(cut)),
                (Err(RecvTimeoutError::Timeout), _) => {
                    progress(&|| format!("decision diagrams, round {}", rounds.load(Ordering::Relaxed)))
                }
                (Err(RecvTimeoutError::Disconnected), _) => break,
            }
        }
        Finding::of(Found::Cut(Cut::Memory))
    }
}

/// Finds the reachable states, with more values and more nodes as they turn out to be needed, and looks at them.
fn with_model(
    question: Question<'_>,
    budget: &Budget,
    report: &dyn Fn(usize),
    look: &mut dyn FnMut(&Model<'_>) -> Done<()>,
) -> Done<()> {
    let (mut margin, most) = (Margin::default(), (budget.limits.max_memory / NODE_BYTES).clamp(1 << 10, 1 << 30));
    let (mut capacity, mut widenings, mut growing) = (FIRST_NODES.min(most), 0, None);
    Network::with(question.program, question.atoms, budget, |mut network| {
        // Parts that choose side by side stay independent in one conjunction, and would be tied up by taking their picks in turn.
        let split = if network.choosers() > 2 { Split::Nothing } else { Split::Control };
        let flow = match Flow::of(&mut network, split, MOST_ACTIONS, budget) {
            Err(Refusal::Outside(_)) => Flow::of(&mut network, Split::Nothing, usize::MAX, budget),
            split => split,
        }?;
        loop {
            match attempt(&network, &flow, (margin, capacity), budget, report, look) {
                Ok(None) => return Ok(()),
                Ok(Some((variable, value))) => {
                    margin.widen(&network, variable, value)?;
                    // A number that has outgrown its range again and again is likely to have no end.
                    widenings += 1;
                    let is_loose = !has_ceiling_above(&network, value);
                    if widenings > 1 && (budget.is_hurried || is_loose) {
                        budget.tighten(if widenings > 3 && is_loose { 0 } else { 2 * Budget::SECOND });
                        let (name, value) = (&network.variable(variable).name, network.expressions.values.show(value));
                        growing = Some(format!(
                            "`{name}` comes to {value:.60} and keeps growing; `--engine induction` takes counters"
                        ));
                    }
                }
                Err(Refusal::Cut(Cut::Effort)) if let Some(reason) = growing.take() => {
                    return Err(Refusal::Outside(reason));
                }
                Err(Refusal::Cut(Cut::Memory)) if capacity < most => capacity = (capacity * 16).min(most),
                Err(refusal) => return Err(refusal),
            }
        }
    })
}

/// Whether the program compares with a number that could stop one of this size within what the engine can list.
fn has_ceiling_above(network: &Network, value: Value) -> bool {
    let x = &network.expressions;
    let compared =
        |expr: Expr| if let Node::Less(sides) | Node::Equal(sides) = x[expr] { sides.to_vec() } else { Vec::new() };
    let all = x.under(network.step.state.iter().map(|&own| network.step.next[own as usize]));
    let mut numbers = all.into_iter().flat_map(compared).filter_map(|side| x.value(side)).filter(|&own| is_number(own));
    is_number(value) && numbers.any(|own| (value.abs()..MOST_VALUES).contains(&own.abs()))
}

/// Gives a variable and a value for which it has no code, if there is one.
fn attempt(
    network: &Network,
    flow: &Flow,
    (margin, capacity): (Margin, usize),
    budget: &Budget,
    report: &dyn Fn(usize),
    look: &mut dyn FnMut(&Model<'_>) -> Done<()>,
) -> Done<Option<(u32, Value)>> {
    let domains = domains(network, margin, budget)?;
    let is_fixed = |variable: &&u32| {
        flow.locations[1..].iter().any(|location| location.fixed.iter().any(|own| own.0 == **variable))
    };
    let is_listed = |pick: &&u32| {
        flow.locations
            .iter()
            .flat_map(|location| &location.actions)
            .any(|action| action.picks.iter().any(|own| own.0 == **pick))
    };
    let mut variables: Vec<u32> = network
        .step
        .state
        .iter()
        .filter(|own| !is_fixed(own))
        .chain(network.step.picks.iter().filter(|own| !is_listed(own)))
        .copied()
        .collect();
    variables.sort_unstable();
    budget.spend(variables.len().pow(2) as u64 / 4 + capacity as u64 / 8)?;
    let order = order::order(network, flow, &variables, &domains);
    let (mut d, mut relations, mut atoms) = (Diagrams::new(domains, &order, capacity, budget)?, Vec::new(), Vec::new());
    for location in &flow.locations {
        relations.push(
            location.actions.iter().map(|action| Relation::of(action, network, &mut d)).collect::<Done<Vec<_>>>()?,
        );
        atoms.push(location.atoms.iter().map(|&atom| d.truth(&network.expressions, atom)).collect::<Done<Vec<_>>>()?);
    }
    d.forget_values();
    if network.expressions.values.take_overflow() {
        return Err(Refusal::Outside("its arithmetic can give numbers of more than 18 digits".to_owned()));
    }
    let mut model = Model {
        d: &d,
        network,
        flow,
        relations: &relations,
        atoms: &atoms,
        reached: Default::default(),
        clashes: Vec::new(),
    };
    model.reach(report)?.map_or_else(|| look(&model).map(|()| None), |outgrown| Ok(Some(outgrown)))
}

fn decide(model: &Model<'_>, question: Question<'_>) -> Done<Finding> {
    let (limits, inconsistent) = (&model.d.budget.limits, !model.clashes.is_empty());
    let states = model.reached.range(1..).map(|(_, set)| model.d.count(model.network, set)).sum::<f64>()
        + f64::from(u8::from(inconsistent));
    let mut never = Vec::new();
    let found = match model.refutation(question.ltl)? {
        Some((prefix, cycle)) => {
            let run = model.network.replay(
                question.program,
                &Refutation::unrolled(&prefix, &cycle),
                question.seed,
                limits.max_memory.max(64 << 20),
            )?;
            Found::Refuted(Box::new(Refutation { run, prefix: prefix.len(), cycle: cycle.len() }))
        }
        None => {
            for atom in
                (0..question.atoms.atoms.len().min(100)).filter(|&atom| !inconsistent || !model.network.sink[atom])
            {
                let mut true_at =
                    model.reached.range(1..).map(|(&location, set)| set.and(&model.atoms[location as usize][atom]));
                never.extend((!true_at.any(|set| set.map_or(true, |set| !model.d.is_empty(&set)))).then_some(atom));
            }
            Found::Holds
        }
    };
    Ok(Finding { states, complete: true, inconsistent, never, ..Finding::of(found) })
}

/// Looks at a network with values for its variables that cover every run. No state is listed to find them.
pub fn with_domains<T>(
    question: Question<'_>,
    budget: &Budget,
    look: impl FnOnce(&Network, &[Vec<Value>]) -> T,
) -> Done<T> {
    let (mut look, mut seen) = (Some(look), None);
    with_model(question, budget, &|_| {}, &mut |model| {
        seen = look.take().map(|look| look(model.network, &model.d.domains));
        Ok(())
    })?;
    Ok(seen.ok_or(Cut::Replay)?)
}
