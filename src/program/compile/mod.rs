//! A listing to a program: labels in pre-order, calls resolved, the prelude taken in where it is used.

mod agents;
mod labels;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::constraint::{Scope, Unbound};
use super::expand::Expanded;
use super::{
    Agent, Clause, Declaration, Entry, Expander, Indices, Label, LabelId, Listing, Names, NodeId, Pattern, Process,
    Program, Slot, prelude, warnings,
};
use crate::syntax::ast::{self, Name, VariableKind};
use crate::syntax::{Diagnostic, Source, Span};

/// What to make of a call to a process that has no declaration.
#[derive(Clone, Copy, PartialEq)]
pub enum Undefined {
    Refuse,
    /// At the prompt its declaration may come next, so it is an error only if the goal can reach it.
    Await,
}

/// The kind of the label of a `par`, apart from that of a `||` that starts at the same place.
const COPIES: &str = "par ";

/// A name, an arity, and whether it is the prelude's.
type Key = (String, usize, bool);

struct Compiler<'a> {
    program: Program,
    scope: Scope<'a>,
    expander: Expander<'a>,
    /// The prelude sees none of the user's names.
    no_names: &'a Names,
    indices: Indices,
    /// The labels under a binder, by kind and place, which the copies share.
    shared_labels: FxHashMap<(&'static str, u32), LabelId>,
    known: FxHashMap<Key, usize>,
    /// The source of each process, and whether it is the prelude's.
    sources: Vec<(Vec<(&'a Entry, &'a ast::Declaration)>, bool)>,
    counts: FxHashMap<Arc<str>, u32>,
    outlines: FxHashMap<(Vec<crate::store::Fact<Pattern>>, Vec<bool>), NodeId>,
    /// The process being compiled; `None` for the goal.
    owner: Option<usize>,
    name: Arc<str>,
    source: Arc<Source>,
    callees: Vec<usize>,
    undefined: Vec<(Option<usize>, Diagnostic)>,
    diagnostics: Vec<Diagnostic>,
}

impl Program {
    /// The program with its warnings, or its errors.
    pub fn compile(listing: &Listing, undefined: Undefined) -> Result<(Program, Vec<Diagnostic>), Vec<Diagnostic>> {
        let (names, no_names) = (Arc::new(Names::new(listing)?), Names::default());
        let mut compiler = Compiler {
            program: Program { names: names.clone(), ..Program::default() },
            scope: Scope::new(&names, Unbound::Error),
            expander: Expander::new(&names),
            no_names: &no_names,
            indices: Indices::default(),
            shared_labels: FxHashMap::default(),
            known: FxHashMap::default(),
            sources: Vec::new(),
            counts: FxHashMap::default(),
            outlines: FxHashMap::default(),
            owner: None,
            name: "goal".into(),
            source: Source::new("", ""),
            callees: Vec::new(),
            undefined: Vec::new(),
            diagnostics: Vec::new(),
        };
        let owners: Vec<usize> = listing.declarations().map(|source| compiler.register(source, false)).collect();
        let user_processes = compiler.sources.len();
        compiler.globals(listing)?;
        for (source, process) in listing.declarations().zip(owners) {
            compiler.declaration(process, source)?;
        }
        let mut pending = listing.goal().map_or(Ok(Vec::new()), |(entry, goal)| compiler.goal(entry, goal))?;
        (compiler.expander, compiler.scope.names) = (Expander::new(compiler.no_names), compiler.no_names);
        let mut process = user_processes;
        while let Some((sources, _)) = compiler.sources.get(process) {
            sources.clone().into_iter().try_for_each(|source| compiler.declaration(process, source))?;
            process += 1;
        }
        let Compiler { mut program, scope, mut diagnostics, .. } = compiler;
        let mut reachable = FxHashSet::default();
        while let Some(process) = pending.pop() {
            if reachable.insert(process) {
                program.reachable.push(process);
                pending.extend(&program.processes[process].callees);
            }
        }
        program.slots = scope.slots;
        for (owner, diagnostic) in compiler.undefined {
            let is_error = undefined == Undefined::Refuse || owner.is_none_or(|owner| reachable.contains(&owner));
            diagnostics.push(Diagnostic { is_error, ..diagnostic });
        }
        let failed = diagnostics.iter().any(|diagnostic| diagnostic.is_error);
        if failed {
            diagnostics.retain(|diagnostic| diagnostic.is_error);
        } else {
            diagnostics.extend(warnings::of_program(&program, user_processes));
        }
        diagnostics.sort_by_key(|diagnostic| diagnostic.span.map(|span| span.start));
        // The copies under a binder would all say the same.
        let mut seen = FxHashSet::default();
        diagnostics.retain(|own| seen.insert((own.span.map(|span| span.start), own.message.clone())));
        diagnostics.truncate(20);
        if failed { Err(diagnostics) } else { Ok((program, diagnostics)) }
    }
}

impl<'a> Compiler<'a> {
    fn register(&mut self, source: (&'a Entry, &'a ast::Declaration), in_prelude: bool) -> usize {
        let (name, arity) = (source.1.name.text.clone(), source.1.parameters.len());
        let process = *self.known.entry((name.clone(), arity, in_prelude)).or_insert(self.sources.len());
        if process == self.sources.len() {
            self.sources.push((Vec::new(), in_prelude));
            self.program.processes.push(Process {
                name,
                arity,
                declarations: Vec::new(),
                any_call: 0,
                callees: Vec::new(),
            });
        }
        self.sources[process].0.push(source);
        process
    }

    fn in_prelude(&self) -> bool {
        self.owner.is_some_and(|owner| self.sources[owner].1)
    }

    fn resolve(&mut self, name: &Name, arity: usize) -> Option<usize> {
        let find = |in_prelude| self.known.get(&(name.text.clone(), arity, in_prelude)).copied();
        if let Some(process) = find(self.in_prelude()).or_else(|| find(true)) {
            return Some(process);
        }
        let library = prelude::library().declarations();
        let matching = library
            .filter(|(_, declaration)| declaration.name.text == name.text && declaration.parameters.len() == arity);
        matching.fold(None, |_, source| Some(self.register(source, true)))
    }

    fn no_such_process(&self, name: &Name, arity: usize) -> Diagnostic {
        let library = prelude::library().declarations().map(|(_, own)| (own.name.text.as_str(), own.parameters.len()));
        let all = self.program.processes.iter().map(|process| (process.name.as_str(), process.arity)).chain(library);
        let all: Vec<(&str, usize)> = all.collect();
        let error = match all.iter().find(|(own, _)| *own == name.text) {
            Some((_, wanted)) => Diagnostic::error(format!("`{name}` takes {wanted} argument(s), not {arity}")),
            None => Diagnostic::error(format!("no process is named `{name}`"))
                .help(format!("declare it: `{name}{} :- ... .`", if arity > 0 { "(...)" } else { "" }))
                .suggesting(&name.text, all.iter().map(|(own, _)| *own).chain(["stop", "tell", "ask"])),
        };
        error.at(name.span).within(&self.source)
    }

    /// Does `work` for each copy of a binder, and `without` if there is none.
    fn each_copy(
        &mut self,
        binder: &ast::Binder,
        mut work: impl FnMut(&mut Self) -> Expanded<()>,
        without: impl FnOnce(&mut Self),
    ) -> Expanded<()> {
        let (copies, outer) = (self.expander.copies(&binder.indices, binder.condition.as_ref())?, self.indices.clone());
        if copies.is_empty() {
            self.indices = [Default::default()].into();
            without(self);
        }
        let done = copies.iter().try_for_each(|copy| {
            let own = binder.indices.iter().zip(copy).map(|((name, _), value)| (name.text.clone(), value.to_string()));
            self.indices = outer.iter().cloned().chain(own).collect();
            self.expander.bind(&binder.indices, copy);
            let done = work(self);
            self.expander.unbind(&binder.indices);
            done
        });
        self.indices = outer;
        self.expander.blaming(&binder.indices[0].1, done)
    }

    /// Makes the globals the first goal variables, each with its first value or its choice of values.
    fn globals(&mut self, listing: &Listing) -> Expanded<()> {
        let names = self.scope.names;
        for (name, _) in &names.globals {
            self.program.goal_variables.push((name.clone(), self.scope.slot(name, Span::default())));
        }
        self.program.initial = names.open.iter().map(|_| None).collect();
        self.expander.spent = names.globals.len();
        for (entry, variable) in listing.variables() {
            self.source = entry.source.clone();
            for key in &names.families[&variable.name.text].keys {
                self.expander.bind(&variable.indices, key);
                let initial = self.global(variable).map_err(|error| error.within(&entry.source))?;
                self.expander.unbind(&variable.indices);
                self.program.initial.push(initial);
            }
            self.report(Vec::new());
        }
        Ok(())
    }

    fn global(&mut self, variable: &ast::Variable) -> Expanded<Option<super::Value>> {
        let (names, index) = (self.scope.names, self.program.initial.len());
        match &variable.kind {
            VariableKind::Shared => Ok(None),
            VariableKind::Register(first) => {
                let value = self.scope.value(&self.expander.term(first)?);
                let is_open = |read: &super::Read| {
                    !matches!(read, super::Read::Global(place) if place.members().end as usize > names.open.len())
                        && !matches!(read, super::Read::Shared(_))
                };
                if !value.clause.all_reads().all(is_open) || names.open.is_empty() && !value.clause.facts.is_empty() {
                    return Err(Diagnostic::error(format!("`{first}` is not a constant"))
                        .at(first.span)
                        .help("a register starts with a value that needs no variable"));
                }
                Ok(Some(value))
            }
            VariableKind::Input(set) => {
                let (members, _) = self.expander.set(set)?;
                let spent = self.expander.spend(members.len(), set.span);
                self.expander.blaming(set, spent)?;
                if members.is_empty() {
                    return Err(Diagnostic::error(format!(
                        "the set `{set}` is empty, so the input has no value to take"
                    ))
                    .at(set.span));
                }
                let label = Label {
                    process: "input".into(),
                    local: names.globals[index].0.clone(),
                    source: self.source.clone(),
                    span: variable.name.span,
                };
                self.program.labels.push(label);
                let agent = Agent::Input(index as u32, members.iter().map(super::constraint::ground).collect());
                let node = self.node(agent, self.program.labels.len() as LabelId - 1, Vec::new());
                self.program.inputs.push(node);
                Ok(None)
            }
        }
    }

    fn report(&mut self, warnings: Vec<Diagnostic>) {
        let warnings = if self.in_prelude() { Vec::new() } else { warnings };
        self.diagnostics.extend(self.scope.errors.drain(..).chain(warnings).map(|found| found.within(&self.source)));
    }

    fn declaration(&mut self, process: usize, (entry, declaration): (&Entry, &ast::Declaration)) -> Expanded<()> {
        self.shared_labels.clear();
        (self.owner, self.name, self.source) =
            (Some(process), declaration.name.text.as_str().into(), entry.source.clone());
        let label = self.label("p", declaration.name.span);
        let parameters = self.scope.enter(&declaration.parameters);
        self.expander.enter(&declaration.parameters);
        let body = self.agent(&declaration.body, &mut None).map_err(|error| error.within(&entry.source))?;
        self.expander.leave(&declaration.parameters);
        self.scope.leave(&declaration.parameters);
        self.report(warnings::of_parameters(&declaration.parameters, &parameters, &self.scope));
        if self.program.processes[process].declarations.is_empty() {
            let free: Vec<Slot> =
                declaration.parameters.iter().map(|name| self.scope.slot(&name.text, name.span)).collect();
            let arguments = free.iter().copied().map(Pattern::Slot).collect();
            let arithmetic = Box::new(Clause { free: free.clone(), ..Clause::default() });
            self.program.processes[process].any_call =
                self.node(Agent::Call { process, arguments, arithmetic }, label, free);
        }
        self.program.processes[process].callees.append(&mut self.callees);
        self.program.processes[process].declarations.push(Declaration { label, parameters, body });
        Ok(())
    }

    /// Gives the processes that the goal calls.
    fn goal(&mut self, entry: &Entry, goal: &ast::Agent) -> Expanded<Vec<usize>> {
        self.shared_labels.clear();
        (self.owner, self.name, self.source) = (None, "goal".into(), entry.source.clone());
        self.counts.remove("goal");
        self.scope.unbound = Unbound::GoalVariable;
        self.program.goal = Some(self.agent(goal, &mut None).map_err(|error| error.within(&entry.source))?);
        self.scope.unbound = Unbound::Error;
        self.program.goal_variables.extend(self.scope.outer.drain(..).map(|(name, _, slot)| (name, slot)));
        self.report(Vec::new());
        Ok(std::mem::take(&mut self.callees))
    }
}
