//! States and transitions as text. What a transition told is worked out again, since no structure keeps it.

use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Structure;
use super::exact::configuration::Configuration;
use super::successors::stepper::{Step, Stepper};
use crate::budget::poll;
use crate::limits::Cut;
use crate::program::{Agent, LabelId};
use crate::semantics::{Cursor, Moves};
use crate::store::{Kind, Printer, Store, Symbol, Term};
use crate::syntax::ast::Status;

#[derive(Clone, Debug, Default)]
pub struct StateText {
    pub labels: Vec<String>,
    /// The waiting agents, with what they keep of their variables.
    pub agents: Vec<String>,
    /// For each watched variable, its current value or what is kept of it.
    pub view: Vec<String>,
    pub constraints: Vec<String>,
    /// The guards that this instant tests and that are not entailed: the paper's `not*`.
    pub not_entailed: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct TransitionText {
    pub target: u32,
    pub fired: Vec<String>,
    pub told: Vec<String>,
    pub assumed: Vec<String>,
    /// From the names in the source and this step, to the names in the target, where they differ.
    pub renaming: Vec<(String, String)>,
}

pub struct Describer<'a> {
    structure: &'a Structure,
    stepper: Stepper,
    width: Option<usize>,
}

/// A state's variables have no names of their own, so each takes the first that an agent has for it.
#[derive(Clone, Default)]
struct Names {
    given: FxHashMap<u32, String>,
    taken: FxHashSet<String>,
    counts: FxHashMap<String, usize>,
    /// What the agents call the compounds that they hold.
    aliases: FxHashMap<Term, String>,
}

/// Whether a variable of a laid-out state stands for one that the state keeps.
fn is_kept(store: &Store, var: u32) -> bool {
    store.name(var) != Symbol::NIL && !store.has(var, crate::store::OPEN_END)
}

impl Names {
    fn give(&mut self, var: u32, wanted: &str) {
        if self.given.contains_key(&var) {
            return;
        }
        let stem = crate::simulation::variable_stem(wanted);
        let (count, mut name) = (self.counts.entry(stem.clone()).or_insert(1), stem.clone());
        while !self.taken.insert(name.clone()) {
            *count += 1;
            name = format!("{stem}_{count}");
        }
        self.given.insert(var, name);
    }

    fn of_state(structure: &Structure, store: &Store, state: &Configuration) -> Names {
        let (program, view, mut names) = (&structure.model.program, &structure.model.view, Names::default());
        let goal_name = |index: &usize| program.goal_variables[*index].0.as_str();
        let watched = view.streams.keys().zip(&state.streams).chain(view.roots.keys().zip(&state.roots));
        let mut direct: Vec<(Term, String)> =
            watched.map(|(index, &term)| (term, goal_name(index).to_owned())).collect();

        for thread in &state.threads {
            let slots = program.node(thread.node).held().map(|slot| program.slots[slot as usize].text().to_string());
            direct.extend(store.arguments(thread.values).zip(slots));
        }
        names.aliases = direct.iter().filter(|(term, _)| matches!(term.kind(), Kind::Compound(_))).cloned().collect();
        direct.extend(store.globals.iter().enumerate().map(|(index, global)| (global.0, goal_name(&index).to_owned())));
        let kept = |var: &u32| is_kept(store, *var);
        for (term, name) in &direct {
            term.as_var().filter(kept).into_iter().for_each(|var| names.give(var, name));
        }
        (0..store.mark().variables).filter(kept).for_each(|var| names.give(var, "V"));
        names
    }

    fn get(&self, var: u32) -> String {
        self.given.get(&var).cloned().unwrap_or_else(|| "_".to_owned())
    }
}

impl<'a> Describer<'a> {
    pub fn new(structure: &'a Structure, width: Option<usize>) -> Describer<'a> {
        Describer { structure, stepper: Stepper::new(&structure.model), width }
    }

    fn lay_out(&mut self, number: u32) -> (Configuration, Names) {
        let state = self.structure.state(number);
        let decoded = self.stepper.decode(&state.shape, &state.data);
        let names = Names::of_state(self.structure, &self.stepper.store, &decoded);
        (decoded, names)
    }

    pub fn state(&mut self, number: u32) -> StateText {
        let ((state, names), model) = (self.lay_out(number), &self.structure.model);
        let (program, view) = (&model.program, &model.view);
        let mut text = StateText {
            labels: state.active.iter().map(|&label| program.label_name(label)).collect(),
            ..StateText::default()
        };
        if state.status == Status::Inconsistent {
            return StateText { constraints: vec!["false".to_owned()], ..text };
        }
        let mut moves = Moves::default();
        self.stepper.rules().moves(&state.threads, &mut moves);
        let failed = moves.tests.iter().filter(|test| !test.entailed);
        text.not_entailed = failed.map(|test| program.excerpt(test.label, test.span)).collect();
        let (store, name) = (&self.stepper.store, |var| names.get(var));
        let mut printer = Printer::new(store, &name, self.width);
        for ((&index, &stream), &new) in view.streams.keys().zip(&state.streams).zip(&state.new) {
            let variable = &program.goal_variables[index].0;
            let value = Cursor::read(store, stream).value(store);
            text.view.extend(value.map(|value| format!("cur({variable}) = {}", printer.term(value))));
            text.view.extend(new.then(|| format!("new({variable})")));
        }
        for ((name, _), &(value, _)) in program.goal_variables.iter().zip(&store.globals) {
            let value = printer.term(value);
            text.view.extend((value != "_" && value != *name).then(|| format!("{name} = {value}")));
        }
        let renewed = view.globals.keys().zip(&state.new[view.streams.len()..]).filter(|(_, new)| **new);
        text.view.extend(renewed.map(|(&index, _)| format!("new({})", program.goal_variables[index].0)));
        for (&index, &root) in view.roots.keys().zip(&state.roots) {
            let (variable, value) = (&program.goal_variables[index].0, printer.term(root));
            text.view.extend((*variable != value).then(|| format!("{variable} = {value}")));
        }
        for ((query, _), &[left, right, _]) in view.gap_clauses().zip(&state.gaps) {
            text.view.push(format!("`{}` turns on {} and {}", query.text, printer.term(left), printer.term(right)));
        }
        text.view.extend(
            view.left.keys().zip(&state.left).filter(|(_, held)| **held).map(|(query, _)| format!("left({query})")),
        );
        for thread in &state.threads {
            let node = program.node(thread.node);
            let values = node.held().zip(store.arguments(thread.values)).filter_map(|(slot, value)| {
                let (name, value) = (program.slots[slot as usize], printer.term(value));
                let name = if name == Symbol::ANONYMOUS { "asks left".into() } else { name.text() };
                (value != "_").then(|| if *name == value { value } else { format!("{name} = {value}") })
            });
            text.agents.push(format!("{}({})", program.node_name(thread.node), values.collect::<Vec<_>>().join(", ")));
        }
        text.agents.extend(state.dead.iter().map(|&label| format!("{} can never fire", program.label_name(label))));
        text.constraints = store.tokens().into_iter().map(|token| printer.term(token)).collect();
        text.constraints.extend(store.residuals().map(|residual| printer.residual(residual)));
        text.constraints.append(&mut printer.definitions);
        text
    }

    /// The first `most` transitions from a state, or into instant 0, that lead to a `wanted` state.
    pub fn transitions(
        &mut self,
        source: Option<u32>,
        most: usize,
        mut wanted: impl FnMut(u32) -> bool,
    ) -> Result<Vec<TransitionText>, Cut> {
        let (structure, width) = (self.structure, self.width);
        let names = source.map(|source| self.lay_out(source).1).unwrap_or_default();
        let (mut found, mut other) = (Vec::new(), Describer::new(structure, width));
        let visit = &mut |stepper: &mut Stepper, step: Step<'_>| {
            let Some(target) = structure.find(&step.target).filter(|&target| wanted(target)) else {
                return ControlFlow::Continue(());
            };
            let (store, program, mut names) = (&stepper.store, &structure.model.program, names.clone());
            let named = |var: &u32| store.name(*var) > Symbol::ANONYMOUS;
            let own =
                step.moves.picked(step.picks).flat_map(|(_, chosen)| chosen.start.variables..chosen.end.variables);
            let first = if source.is_none() { 0..step.before.variables } else { 0..0 };
            first
                .chain(own)
                .chain(step.assumed.1.variables..store.mark().variables)
                .filter(named)
                .for_each(|var| names.give(var, &store.name(var).text()));
            let name = |var| names.get(var);
            let text = |facts: &[_], mark| {
                let mut printer = Printer::new(store, &name, width).until(mark);
                printer.aliases.clone_from(&names.aliases);
                printer.facts(facts)
            };
            let tells = step
                .moves
                .picked(step.picks)
                .map(|(_, chosen)| step.moves.told(chosen))
                .filter(|facts| !facts.is_empty());
            let (_, theirs) = other.lay_out(target);
            // The target's variables are laid out in the order in which they were kept.
            let laid_out = (0..other.stepper.store.mark().variables).filter(|&var| is_kept(&other.stepper.store, var));
            let renaming = stepper.encoder.kept.iter().zip(laid_out).map(|(&own, var)| (name(own), theirs.get(var)));
            found.push(TransitionText {
                target,
                fired: step.moves.fired(program).into_iter().map(|label| program.label_name(label)).collect(),
                told: tells.map(|facts| text(facts, step.before)).collect(),
                assumed: step.assumed.0.iter().map(|facts| text(facts, step.assumed.1)).collect(),
                renaming: renaming.filter(|(own, theirs)| own != theirs && own != "_").collect(),
            });
            if found.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        match source {
            Some(source) if structure.is_cut(2 * source) => {}
            Some(source) => self.stepper.successors(&structure.state(source), visit)?,
            None => self.stepper.initial(visit)?,
        }
        Ok(found)
    }

    /// What the environment assumed on the first way into a state.
    pub fn assumed(&mut self, state: u32) -> Result<Vec<String>, Cut> {
        if !self.structure.model.open {
            return Ok(Vec::new());
        }
        let source = self.structure.parent(state).filter(|_| !self.structure.initial.contains(&state));
        Ok(self.transitions(source, 1, |target| target == state)?.pop().map_or(Vec::new(), |first| first.assumed))
    }
}

/// What happens in some state: the labels that fire or wait, and by label the branches taken.
#[derive(Default)]
pub struct Coverage {
    pub reached: FxHashSet<LabelId>,
    /// The guards that are entailed when tested, by their numbers.
    pub entailed: FxHashSet<u32>,
    /// Those that are not, at some time.
    pub refused: FxHashSet<u32>,
}

pub fn coverage(structure: &Structure) -> Result<Coverage, Cut> {
    let (mut stepper, mut moves, mut coverage) =
        (Stepper::new(&structure.model), Moves::default(), Coverage::default());
    let program = &structure.model.program;
    for number in 0..structure.len() as u32 {
        poll()?;
        let state = structure.state(number);
        let decoded = stepper.decode(&state.shape, &state.data);
        stepper.rules().moves(&decoded.threads, &mut moves);
        coverage.reached.extend(decoded.active.iter().chain(&moves.entered));
        for mover in &moves.movers {
            let node = program.node(mover.node);
            coverage.reached.insert(node.label);
            if let Agent::Call { process, .. } = node.agent {
                coverage
                    .reached
                    .extend(program.processes[process].declarations.iter().map(|declaration| declaration.label));
            }
        }
        coverage.entailed.extend(moves.tests.iter().filter(|test| test.entailed).map(|test| test.guard));
        coverage.refused.extend(moves.tests.iter().filter(|test| !test.entailed).map(|test| test.guard));
    }
    Ok(coverage)
}
