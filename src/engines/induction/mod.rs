//! The induction engine: an invariant of a program's network, over unbounded integers.
//!
//! A number here is one that the program knows, so a guard on it goes both ways. The search guesses and may be wrong;
//! a proof counts only once `recheck` has confirmed each obligation, and a refutation only once it has been replayed.

mod explore;
mod guess;
mod proof;
mod recheck;
mod search;
mod simplex;
mod solver;

use std::collections::BTreeSet;

use super::{Finding, Found, Method, Question, Refutation};
use crate::budget::{Budget, Progress};
use crate::limits::Cut;
use crate::network::expression::{Expr, Memo, Node, TRUE};
use crate::network::flow::{Flow, Split};
use crate::network::system::{End, System};
use crate::network::{Kind, Network, Picks, Refusal};
use crate::syntax::ast::Operator;
use explore::Explorer;
use guess::Samples;
pub use proof::Proof;
use search::{Backwards, Invariant, Search, is_bad};
use solver::{Model, Solver};

const MOST_ACTIONS: usize = 30_000;
/// How many real states are looked at before the first attempt at a proof, and before the second.
const SAMPLES: [usize; 2] = [1_500, 20_000];

pub struct Induction {
    /// Whether to leave alone a program in which no number can grow.
    pub only_counters: bool,
}

/// The commands that a proof shows never to be open, by node and place.
type Closed = BTreeSet<(usize, usize)>;

enum Attempt {
    Proved(Invariant, Closed),
    Reached(Model),
    Failed(Invariant, Option<String>),
}

impl Method for Induction {
    fn decide(&mut self, question: Question<'_>, budget: &Budget, progress: Progress<'_>) -> Finding {
        let decided = Network::with(question.program, question.atoms, budget, |mut network| {
            if self.only_counters && !counts(&network) {
                return Err(Cut::Fragment.into());
            }
            progress(&|| "looking for an invariant".to_owned());
            let flow = Flow::of(&mut network, Split::Symbols, MOST_ACTIONS, budget)?;
            let system = System::of(&mut network, flow, question.ltl, budget)?;
            if network.expressions.values.take_overflow() {
                return Err(Refusal::Outside("it computes a number of more than 18 digits".to_owned()));
            }
            decide(&mut network, &system, question, budget)
        });
        decided.unwrap_or_else(Finding::from)
    }
}

/// Whether a constant is open, or some variable gets a sum or a product.
fn counts(network: &Network) -> bool {
    let (x, mut seen) = (&network.expressions, BTreeSet::new());
    let mut pending: Vec<Expr> = network.step.state.iter().map(|&own| network.step.next[own as usize]).collect();
    while let Some(expr) = pending.pop() {
        match x[expr] {
            Node::If([_, then, otherwise]) if seen.insert(expr) => pending.extend([then, otherwise]),
            Node::Compute(operator, _) if operator != Operator::Modulo => return true,
            _ => {}
        }
    }
    network.variables.iter().any(|own| matches!(own.kind, Kind::Open(_)))
}

/// A few values of each open constant, in every combination.
fn settings(network: &Network) -> Vec<Model> {
    let mut all = vec![Model::default()];
    for (variable, own) in (0..).zip(&network.variables) {
        let Kind::Open(open) = own.kind else { continue };
        let values = [0, 1, 2, 3, 6].map(|offset| open.usual() + if open.least.is_some() { offset } else { -offset });
        let values = values
            .into_iter()
            .filter(|&value| open.most.is_none_or(|most| value <= most))
            .take(if all.len() > 25 { 1 } else { 5 });
        all = values
            .flat_map(|value| {
                all.iter().map(move |setting| setting.clone().into_iter().chain([(variable, value)]).collect())
            })
            .collect();
    }
    all
}

fn decide(network: &mut Network, system: &System, question: Question<'_>, budget: &Budget) -> Result<Finding, Refusal> {
    let open = (0..).zip(&network.variables).filter(|own| matches!(own.1.kind, Kind::Open(_))).map(|own| own.0);
    let variables: Vec<u32> =
        network.step.state.iter().copied().chain(open).collect::<BTreeSet<_>>().into_iter().collect();
    let (settings, is_safety) = (settings(network), question.ltl.is_safety());
    let mut explorer = Explorer::new(system, &variables, &settings, &network.expressions);
    let (mut proved, mut reason) = (vec![Vec::new(); system.nodes.len()], None);
    let refuted = |network: &Network, mut steps: Vec<Picks>| {
        if !is_safety {
            return Err(Refusal::Outside(
                "a run that ends in an inconsistent store refutes it, which the other engines can show".to_owned(),
            ));
        }
        steps.iter_mut().take(1).for_each(|first| {
            first.retain(|own| matches!(network.variable(own.0).kind, Kind::Open(_) | Kind::Pick(_)))
        });
        let run = network.replay(question.program, &steps, question.seed, budget.limits.max_memory.max(64 << 20))?;
        let named = question
            .program
            .names
            .open
            .iter()
            .zip(&run.constants)
            .map(|(open, value)| format!("with {} = {value}", open.0));
        Ok(Finding {
            remarks: named.collect(),
            ..Finding::of(Found::Refuted(Box::new(Refutation { run, prefix: steps.len(), cycle: 0 })))
        })
    };
    for most in SAMPLES {
        if let Some(steps) = explorer.advance(most, &network.expressions, budget)? {
            return refuted(network, steps);
        }
        // Half of what is left is kept for a deep counterexample.
        let share = budget.part(if most == SAMPLES[0] { 3 } else { 2 });
        let attempt = attempt(network, system, &explorer, is_safety, &share);
        budget.spend(share.spent() - budget.spent())?;
        match attempt {
            Ok(Attempt::Proved(invariant, closed)) => {
                if let Some(proof) = confirmed(network, system, &invariant, &closed, budget)? {
                    #[cfg(test)]
                    explorer.assert_satisfied(&invariant, &network.expressions, &budget.limits);
                    let open = question
                        .program
                        .names
                        .open
                        .iter()
                        .map(|(name, open)| format!("for every integer {}", open.shown(name)));
                    return Ok(Finding {
                        inconsistent: explorer.inconsistent,
                        proof: Some(proof.into()),
                        remarks: open.collect(),
                        ..Finding::of(Found::Holds)
                    });
                }
            }
            Ok(Attempt::Reached(setting)) if settings[0].keys().len() > 0 => {
                let setting = settings[0]
                    .iter()
                    .map(|(&own, &usual)| (own, setting.get(&own).copied().unwrap_or(usual)))
                    .collect();
                explorer = Explorer::new(system, &variables, &[setting], &network.expressions);
                break;
            }
            Ok(Attempt::Reached(_)) => break,
            Ok(Attempt::Failed(invariant, threat)) => (proved, reason) = (invariant, threat),
            Err(Cut::Effort) => {}
            Err(cut) => return Err(cut.into()),
        }
        if explorer.is_complete() && settings.len() == 1 {
            break;
        }
    }
    let cut = match explorer.advance(if is_safety { usize::MAX } else { 0 }, &network.expressions, budget) {
        Ok(Some(steps)) => return refuted(network, steps),
        Err(Refusal::Cut(cut)) if cut.is_stop() => cut,
        Ok(None) | Err(Refusal::Cut(_)) => Cut::Fragment,
        Err(refusal) => return Err(refusal),
    };
    let usual = if is_safety {
        "no invariant was found that implies it, and no run that refutes it"
    } else {
        "it is no safety formula, and the places of the program alone do not show it"
    };
    let mut remarks =
        vec![reason.map_or(usual.to_owned(), |reason| format!("it could not be ruled out that {reason}"))];
    let shown = crate::budget::undisturbed(|| {
        confirmed_part(network, system, &proved, &Budget::new(&budget.limits, Budget::SECOND / 4))
    });
    remarks.extend(
        shown
            .filter(|lines| !lines.is_empty())
            .map(|lines| format!("proved on the way: {}", lines[..lines.len().min(6)].join("; "))),
    );
    Ok(Finding {
        remarks,
        safe_until: (is_safety && settings.len() == 1).then(|| explorer.horizon.saturating_sub(2) as u32),
        ..Finding::of(Found::Cut(cut))
    })
}

fn attempt(
    network: &mut Network,
    system: &System,
    explorer: &Explorer<'_>,
    is_safety: bool,
    budget: &Budget,
) -> Result<Attempt, Cut> {
    let own = |node: usize| {
        let fixed = &system.flow.locations[system.nodes[node].0 as usize].fixed;
        let variables = network
            .step
            .state
            .iter()
            .copied()
            .filter(|own| node > 0 && fixed.iter().all(|fixed| fixed.0 != *own))
            .collect();
        Samples { variables, states: Vec::new(), all: explorer.variables }
    };
    let mut samples: Vec<Samples<'_>> = (0..system.nodes.len()).map(own).collect();
    explorer.states.values.iter().for_each(|(node, values)| samples[*node as usize].states.push(values));
    let (comparisons, mut pools) = (guess::comparisons(system, &network.expressions), vec![Vec::new()]);
    let used = system.commands.iter().filter(|own| !own.is_empty()).count();
    for (node, own) in samples.iter().enumerate().skip(1) {
        let most_forms = (20_000 / used.max(1)).clamp(60, 3_000);
        budget
            .spend((own.states.len() * most_forms.min(8usize.saturating_pow(own.variables.len() as u32)) / 2) as u64)?;
        let is_used = !system.commands[node].is_empty();
        pools.push(if is_used {
            guess::candidates(node, own, (system, &comparisons), most_forms, &mut network.expressions)
        } else {
            Vec::new()
        });
    }
    let solver = Solver::new(&mut network.expressions, budget);
    let mut search = Search {
        system,
        samples: &samples,
        solver,
        invariant: vec![Vec::new(); system.nodes.len()],
        failed: BTreeSet::new(),
    };
    let places = system
        .commands
        .iter()
        .enumerate()
        .flat_map(|(node, own)| own.iter().enumerate().map(move |(index, command)| (node, index, command)));
    let mut closed: Closed = places.clone().filter(|own| is_bad(own.2)).map(|own| (own.0, own.1)).collect();
    let mut is_proved = false;
    for round in 0..8 {
        let is_new = search.thin_out(&pools)?;
        is_proved = search.threat()?.is_none() && (is_safety || has_no_fair_cycle(&mut search, &mut closed)?);
        if !is_proved && is_safety && (round == 1 || round == 4 || !is_new) {
            for (widens, most) in [(true, 60 * (round + 1) + 4 * used), (false, 40 + used)] {
                match search.go_backwards(widens, most)? {
                    Backwards::Proved => is_proved = true,
                    Backwards::Reached(setting) => return Ok(Attempt::Reached(setting)),
                    Backwards::GaveUp => continue,
                }
                break;
            }
        }
        if is_proved || !is_new {
            break;
        }
    }
    if !is_proved {
        let reason = search.threat()?.and_then(|command| {
            if let End::Escape(escape) = &command.end { Some(escape.reason.clone()) } else { None }
        });
        return Ok(Attempt::Failed(search.invariant, reason));
    }
    // A proof that there is no time to shorten is still a proof.
    search
        .cut_down(&|node, index| closed.contains(&(node, index)))
        .or_else(|cut| if cut == Cut::Effort { Ok(()) } else { Err(cut) })?;
    Ok(Attempt::Proved(search.invariant, closed))
}

/// Whether the automaton of the negation accepts on no cycle of commands that the invariant leaves open. Those that it
/// rules out join `closed`.
fn has_no_fair_cycle(search: &mut Search<'_, '_>, closed: &mut Closed) -> Result<bool, Cut> {
    let (system, mut graph) = (search.system, petgraph::graph::DiGraph::<(), _>::new());
    for (node, commands) in system.commands.iter().enumerate() {
        for (index, command, target) in
            commands.iter().enumerate().filter_map(|(index, own)| Some((index, own, own.target()?)))
        {
            match search.is_open(node, command)? {
                true => graph.extend_with_edges([(node as u32, target as u32, &command.debt[..])]),
                false => _ = closed.insert((node, index)),
            }
        }
    }
    // The start is a node even if no command is open there.
    graph.add_node(());
    let mut reached = petgraph::visit::Bfs::new(&graph, 0.into());
    let reached: BTreeSet<_> = std::iter::from_fn(|| reached.next(&graph)).collect();
    Ok(petgraph::algo::kosaraju_scc(&graph).into_iter().filter(|members| reached.contains(&members[0])).all(
        |members| {
            let inside = members
                .iter()
                .flat_map(|&member| graph.edges(member))
                .filter(|edge| members.contains(&petgraph::visit::EdgeRef::target(edge)));
            let debts: Vec<&[_]> = inside.map(|edge| *edge.weight()).collect();
            debts.first().is_none_or(|first| first.iter().any(|debt| debts.iter().all(|own| own.contains(debt))))
        },
    ))
}

/// The proof, if every obligation of it is met.
fn confirmed(
    network: &mut Network,
    system: &System,
    invariant: &Invariant,
    closed: &Closed,
    budget: &Budget,
) -> Result<Option<Proof>, Cut> {
    let (x, mut obligations) = (&mut network.expressions, Vec::new());
    x.values.take_overflow();
    for (node, commands) in system.commands.iter().enumerate() {
        for (index, command) in commands.iter().enumerate() {
            let open = x.all(invariant[node].iter().copied().chain([command.guard]));
            let broken = |&lemma: &Expr| {
                let kept = command.before(x, lemma, &mut Memo::default());
                x.not(kept)
            };
            let ways: Vec<Expr> = if closed.contains(&(node, index)) {
                vec![TRUE]
            } else {
                command.target().map_or(Vec::new(), |target| invariant[target].iter().map(broken).collect())
            };
            obligations.extend(ways.into_iter().map(|way| (node, index, x.all([open, way]))));
        }
    }
    for &(_, _, condition) in &obligations {
        if !recheck::is_impossible(x, condition, budget)? {
            return Ok(None);
        }
    }
    // Nothing is assumed before instant 0.
    let is_sound = invariant[0].is_empty() && !x.values.take_overflow();
    Ok(is_sound.then(|| Proof::of(network, system, invariant, &obligations)))
}

/// The lines of an invariant that falls short of the formula.
fn confirmed_part(
    network: &mut Network,
    system: &System,
    invariant: &Invariant,
    budget: &Budget,
) -> Option<Vec<String>> {
    Some(confirmed(network, system, invariant, &Closed::new(), budget).ok()??.invariant)
}
