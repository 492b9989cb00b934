//! A flow graph beside the observer of a formula, as guarded commands over the data.
//!
//! A node that is only passed through is left out, and the commands into and out of it are joined. So one command may
//! take several instants.

use super::expression::{Expr, Expressions, FALSE, Memo, TRUE};
use super::flow::Flow;
use super::{Escape, Network, Picks, Refusal};
use crate::budget::Budget;
use crate::logic::Numbering;
use crate::logic::automaton::Automaton;
use crate::logic::ltl::{Literal, Ltl, Part};
use crate::logic::monitor::{Monitor, REFUTED, SAFE, START};
use crate::logic::skeleton::Skeleton;

const MOST_COMMANDS: usize = 200_000;
const MOST_LETTERS: usize = 1_024;

#[derive(Clone)]
pub enum End {
    Node(u32),
    /// The formula is refuted. For an automaton: an inconsistent store, in which it accepts.
    Bad,
    /// The store is inconsistent, and the formula survives that.
    Clash,
    Escape(Escape),
}

#[derive(Clone)]
pub struct Command {
    pub guard: Expr,
    pub updates: Vec<(u32, Expr)>,
    pub end: End,
    /// The picks of each instant that it takes.
    pub steps: Vec<Picks>,
    /// The `until`s that an automaton puts off all the way.
    pub debt: Vec<Literal>,
}

impl Command {
    pub fn target(&self) -> Option<usize> {
        if let End::Node(node) = self.end { Some(node as usize) } else { None }
    }

    /// What an expression about the state after the command says of the state before.
    pub fn before(&self, x: &mut Expressions, expr: Expr, memo: &mut Memo) -> Expr {
        x.substitute(expr, &|variable| self.updates.iter().find(|own| own.0 == variable).map(|own| own.1), memo)
    }
}

/// Node 0 is before instant 0.
pub struct System {
    pub flow: Flow,
    /// The location and the observer's state.
    pub nodes: Vec<(u32, u32)>,
    pub commands: Vec<Vec<Command>>,
    /// Whether it follows every run for ever, and not just until the formula is settled.
    pub is_whole: bool,
}

/// The conditions of a skeleton's atoms, given those of the original's.
pub fn conditions(x: &mut Expressions, ltl: &Ltl, atoms: &[Expr], wanted: &[Vec<Literal>]) -> Vec<Expr> {
    let mut parts: Vec<Expr> = Vec::new();
    let all = |x: &mut Expressions, parts: &[Expr], members: &[Literal]| {
        let members: Vec<Expr> = members
            .iter()
            .map(|own| if own.is_negated() { x.not(parts[own.part() as usize]) } else { parts[own.part() as usize] })
            .collect();
        x.all(members)
    };
    for (part, is_plain) in ltl.parts.values.iter().zip(ltl.plain_parts()) {
        parts.push(match part {
            Part::Atom(atom) => atoms[*atom as usize],
            Part::And(members) if is_plain => all(x, &parts, members),
            _ => TRUE,
        });
    }
    wanted.iter().map(|members| all(x, &parts, members)).collect()
}

/// A state of the observer, with the debt of the step into it.
type Outcome = (u32, Vec<Literal>);

/// What follows the formula along a run.
enum Observer<'a> {
    Monitor(Monitor<'a>),
    Automaton(Automaton<'a>, Vec<bool>),
}

impl Observer<'_> {
    fn step(&mut self, state: u32, letter: &[bool]) -> Result<Vec<Outcome>, Refusal> {
        Ok(match self {
            Observer::Monitor(monitor) => {
                let letter = monitor.automaton.letter(letter);
                vec![(monitor.step(state, letter)?, Vec::new())]
            }
            Observer::Automaton(automaton, _) => {
                let letter = automaton.letter(letter);
                let edges = automaton.next(state, letter)?;
                automaton.edges[edges].iter().map(|edge| (edge.to, automaton.sets[edge.debt].clone())).collect()
            }
        })
    }

    /// After how many instants of an inconsistent store the formula is refuted, if it is.
    fn in_sink(&mut self, state: u32, sink: &[bool]) -> Result<Option<usize>, Refusal> {
        Ok(match self {
            Observer::Monitor(monitor) => {
                let letter = monitor.automaton.letter(sink);
                monitor.repeats_to_refute(state, letter)?
            }
            Observer::Automaton(automaton, values) => {
                automaton.sets[state].iter().all(|own| own.value(values)).then_some(1)
            }
        })
    }
}

impl System {
    /// With the monitor of a safety formula, and else with the automaton of its negation.
    pub fn of(network: &mut Network, flow: Flow, ltl: &Ltl, budget: &Budget) -> Result<System, Refusal> {
        let (skeleton, is_safety) = (Skeleton::of(ltl, ltl.root, true), ltl.is_safety());
        let (sink, mut automaton) = (skeleton.letter(ltl, &network.sink), Automaton::new(&skeleton.ltl, &[]));
        let start = if is_safety { START } else { automaton.state(!skeleton.ltl.root) };
        let mut observer = match is_safety {
            true => Observer::Monitor(Monitor::new(&skeleton.ltl, sink.len(), &[])),
            false => Observer::Automaton(automaton, skeleton.ltl.on_constant_word(|atom| sink[atom as usize])),
        };
        let (mut nodes, mut commands, mut is_whole, mut count) = (Numbering::default(), Vec::new(), true, 0);
        nodes.number(&(0, start));
        while let Some(&(location, state)) = nodes.values.get(commands.len()) {
            let (x, own) = (&mut network.expressions, &flow.locations[location as usize]);
            let mut outcomes: Vec<(Outcome, Vec<Expr>)> = Vec::new();
            if location == 0 {
                outcomes.push(((state, Vec::new()), vec![TRUE]));
            } else {
                let atoms = conditions(x, ltl, &own.atoms, &skeleton.atoms.values);
                for (letter, when) in letters(x, &atoms)? {
                    for outcome in observer.step(state, &letter)? {
                        let place = outcomes.iter().position(|own| own.0 == outcome).unwrap_or(outcomes.len());
                        outcomes.extend((place == outcomes.len()).then_some((outcome, Vec::new())));
                        outcomes[place].1.push(when);
                    }
                }
            }
            let (mut out, is_only) = (Vec::new(), is_safety && outcomes.len() == 1);
            let command = |guard, end, steps| Command { guard, updates: Vec::new(), end, steps, debt: Vec::new() };
            // An atom of this very state may be outside the fragment, whatever the observer makes of it.
            for (action, escape) in
                own.actions.iter().flat_map(|action| action.escapes.iter().map(move |escape| (action, escape)))
            {
                out.push(command(
                    x.all(action.guard.iter().copied().chain([escape.when])),
                    End::Escape(escape.clone()),
                    vec![action.picks.clone()],
                ));
            }
            for ((next, debt), letters) in outcomes {
                let when = if is_only { TRUE } else { x.any(letters) };
                if is_safety && next <= SAFE {
                    out.extend((next == REFUTED).then(|| command(when, End::Bad, Vec::new())));
                    is_whole &= next == REFUTED;
                    continue;
                }
                for action in &own.actions {
                    let (open, clash) =
                        (x.all(action.guard.iter().copied().chain([when])), x.any(action.clashes.iter().copied()));
                    if clash != FALSE {
                        let instants = observer.in_sink(next, &sink)?;
                        let steps = std::iter::once(action.picks.clone())
                            .chain(vec![Picks::new(); instants.unwrap_or(1).max(1) - 1])
                            .collect();
                        out.push(command(x.all([open, clash]), instants.map_or(End::Clash, |_| End::Bad), steps));
                    }
                    let guard = x.but_not(open, clash);
                    if guard != FALSE {
                        let end = End::Node(nodes.number(&(action.to, next)));
                        out.push(Command {
                            guard,
                            updates: action.updates.clone(),
                            end,
                            steps: vec![action.picks.clone()],
                            debt: debt.clone(),
                        });
                    }
                }
            }
            out.retain(|command| command.guard != FALSE);
            count += out.len();
            commands.push(out);
            network.pay(budget)?;
            if count > MOST_COMMANDS {
                return Err(Refusal::Outside(
                    "its parts and the formula can be in too many places together".to_owned(),
                ));
            }
        }
        let mut system = System { flow, nodes: nodes.values, commands, is_whole: is_whole && is_safety };
        system.join_commands(network, budget).map(|()| system)
    }

    fn join_commands(&mut self, network: &mut Network, budget: &Budget) -> Result<(), Refusal> {
        let mut sources = vec![std::collections::BTreeSet::new(); self.nodes.len()];
        for (from, commands) in self.commands.iter().enumerate() {
            commands.iter().filter_map(Command::target).for_each(|to| _ = sources[to].insert(from));
        }
        for node in (1..self.nodes.len()).rev() {
            let into =
                sources[node].iter().flat_map(|&from| &self.commands[from]).filter(|own| own.target() == Some(node));
            let (longest, entries) =
                into.fold((0, 0), |(longest, count), own| (own.steps.len().max(longest), count + 1));
            let exits = self.commands[node].iter().filter(|own| own.target().is_some()).count();
            budget.spend(sources[node].iter().map(|&from| self.commands[from].len() as u64 / 4).sum())?;
            let is_long = longest + self.commands[node].iter().map(|own| own.steps.len()).max().unwrap_or(0) > 16;
            if sources[node].contains(&node) || entries > 1 && exits > 1 || is_long {
                continue;
            }
            let after = std::mem::take(&mut self.commands[node]);
            for from in std::mem::take(&mut sources[node]) {
                let mut joined = Vec::new();
                for first in std::mem::take(&mut self.commands[from]) {
                    match first.target() == Some(node) {
                        true => joined.extend(
                            after.iter().filter_map(|second| in_turn(&mut network.expressions, &first, second)),
                        ),
                        false => joined.push(first),
                    }
                }
                after.iter().filter_map(Command::target).for_each(|to| _ = sources[to].insert(from));
                self.commands[from] = joined;
            }
            after.iter().filter_map(Command::target).for_each(|to| _ = sources[to].remove(&node));
            network.pay(budget)?;
        }
        // Nothing has to stop where the formula is refuted at once.
        let x = &mut network.expressions;
        for commands in &mut self.commands {
            let bad: Vec<Expr> = commands
                .iter()
                .filter(|own| matches!(own.end, End::Bad) && own.steps.is_empty())
                .map(|own| own.guard)
                .collect();
            let good: Vec<Expr> = bad
                .into_iter()
                .flat_map(|bad| {
                    let good = x.not(bad);
                    x.conjuncts(good)
                })
                .collect();
            for command in commands.iter_mut().filter(|own| own.target().is_some() && !good.is_empty()) {
                command.guard = x.all(x.conjuncts(command.guard).into_iter().filter(|part| !good.contains(part)));
            }
        }
        Ok(())
    }
}

fn in_turn(x: &mut Expressions, first: &Command, second: &Command) -> Option<Command> {
    let mut memo = Memo::default();
    let then = first.before(x, second.guard, &mut memo);
    let guard = Some(x.all([first.guard, then])).filter(|&guard| guard != FALSE)?;
    let mut updates: Vec<(u32, Expr)> =
        second.updates.iter().map(|&(variable, value)| (variable, first.before(x, value, &mut memo))).collect();
    updates.extend(first.updates.iter().filter(|own| second.updates.iter().all(|later| later.0 != own.0)));
    updates.retain(|&(variable, value)| x[value] != super::expression::Node::Variable(variable));
    let debt = first.debt.iter().copied().filter(|until| second.debt.contains(until)).collect();
    Some(Command { guard, updates, end: second.end.clone(), steps: [&first.steps[..], &second.steps].concat(), debt })
}

/// The letters that some conditions can spell, each with when they do.
fn letters(x: &mut Expressions, atoms: &[Expr]) -> Result<Vec<(Vec<bool>, Expr)>, Refusal> {
    let mut letters = vec![(Vec::new(), TRUE)];
    for &atom in atoms {
        let longer = |(letter, when): &(Vec<bool>, Expr)| {
            [(true, x.all([*when, atom])), (false, x.but_not(*when, atom))]
                .map(|(value, when)| ([&letter[..], &[value]].concat(), when))
        };
        letters = letters.iter().flat_map(longer).filter(|letter| letter.1 != FALSE).collect();
        if letters.len() > MOST_LETTERS {
            return Err(Refusal::Outside("the formula has too many temporal parts for this engine".to_owned()));
        }
    }
    Ok(letters)
}
