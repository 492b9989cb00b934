//! A listing to a program: labels in pre-order, calls resolved, the prelude taken in where it is used.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::constraint::{Scope, Unbound, with_free};
use super::stand_in::Split;
use super::{
    Agent, Arm, Branch, Clause, Declaration, Entry, Guard, Label, LabelId, Listing, Node, NodeId, Pattern, Process,
    Program, Repeat, Slot, StandIn, prelude, warnings,
};
use crate::syntax::ast::{self, AgentKind, Name};
use crate::syntax::{Diagnostic, Source, Span};

/// What to make of a call to a process that has no declaration.
#[derive(Clone, Copy, PartialEq)]
pub enum Undefined {
    Refuse,
    /// At the prompt its declaration may come next, so it is an error only if the goal can reach it.
    Await,
}

/// A name, an arity, and whether it is the prelude's.
type Key = (String, usize, bool);

struct Compiler<'a> {
    program: Program,
    scope: Scope<'a>,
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
        let mut compiler = Compiler {
            program: Program::default(),
            scope: Scope::new(Unbound::Error),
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
        for (source, process) in listing.declarations().zip(owners) {
            compiler.declaration(process, source);
        }
        let mut pending = listing.goal().map_or(Vec::new(), |(entry, goal)| compiler.goal(entry, goal));
        let mut process = user_processes;
        while let Some((sources, _)) = compiler.sources.get(process) {
            sources.clone().into_iter().for_each(|source| compiler.declaration(process, source));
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

    fn label(&mut self, kind: &str, span: Span) -> LabelId {
        let count = self.counts.entry(self.name.clone()).or_default();
        let local = format!("{kind}{count}");
        *count += 1;
        self.program.labels.push(Label { process: self.name.clone(), local, source: self.source.clone(), span });
        self.program.labels.len() as LabelId - 1
    }

    fn report(&mut self, warnings: Vec<Diagnostic>) {
        let warnings = if self.in_prelude() { Vec::new() } else { warnings };
        self.diagnostics.extend(self.scope.errors.drain(..).chain(warnings).map(|found| found.within(&self.source)));
    }

    fn declaration(&mut self, process: usize, (entry, declaration): (&Entry, &ast::Declaration)) {
        (self.owner, self.name, self.source) =
            (Some(process), declaration.name.text.as_str().into(), entry.source.clone());
        let label = self.label("p", declaration.name.span);
        let parameters = self.scope.enter(&declaration.parameters);
        let body = self.agent(&declaration.body, &mut None);
        self.scope.leave(&declaration.parameters);
        self.report(warnings::of_parameters(&declaration.parameters, &parameters, &self.scope));
        if self.program.processes[process].declarations.is_empty() {
            let free: Vec<Slot> =
                declaration.parameters.iter().map(|name| self.scope.slot(&name.text, name.span)).collect();
            let arguments = free.iter().copied().map(Pattern::Slot).collect();
            let arithmetic = Clause { free: free.clone(), ..Clause::default() };
            self.program.processes[process].any_call =
                self.node(Agent::Call { process, arguments, arithmetic }, label, free);
        }
        self.program.processes[process].callees.append(&mut self.callees);
        self.program.processes[process].declarations.push(Declaration { label, parameters, body });
    }

    /// Gives the processes that the goal calls.
    fn goal(&mut self, entry: &Entry, goal: &ast::Agent) -> Vec<usize> {
        (self.owner, self.name, self.source) = (None, "goal".into(), entry.source.clone());
        self.counts.remove("goal");
        self.scope.unbound = Unbound::GoalVariable;
        self.program.goal = Some(self.agent(goal, &mut None));
        self.scope.unbound = Unbound::Error;
        self.program.goal_variables = self.scope.outer.drain(..).map(|(name, _, slot)| (name, slot)).collect();
        self.report(Vec::new());
        std::mem::take(&mut self.callees)
    }

    fn node(&mut self, agent: Agent, label: LabelId, mut free: Vec<Slot>) -> NodeId {
        free.sort_unstable();
        free.dedup();
        self.program.nodes.push(Node { agent, label, free, stand_in: None });
        self.program.nodes.len() as NodeId - 1
    }

    fn free_of<'g>(
        &self,
        guards: impl IntoIterator<Item = &'g Guard>,
        nodes: impl IntoIterator<Item = NodeId>,
    ) -> Vec<Slot> {
        let tested = guards.into_iter().flat_map(Guard::clauses).flat_map(|clause| &clause.free);
        tested.chain(nodes.into_iter().flat_map(|id| &self.program.node(id).free)).copied().collect()
    }

    /// Inside a `now`, `made` collects the variables that the same instant makes.
    fn agent(&mut self, agent: &ast::Agent, made: &mut Option<Vec<Slot>>) -> NodeId {
        match &agent.kind {
            AgentKind::Stop => {
                let label = self.label("stop", agent.span);
                self.node(Agent::Stop, label, Vec::new())
            }
            AgentKind::Tell(constraint) => {
                let (label, clause) = (self.label("t", agent.span), self.scope.tell(constraint));
                let (free, stand_in) = (clause.free.clone(), self.stand_in(Split::of(&clause), label));
                let id = self.node(Agent::Tell(clause), label, free);
                self.program.nodes[id as usize].stand_in = Some(Box::new(stand_in));
                id
            }
            AgentKind::Choice(sources) => {
                let label = self.label("ask", sources[0].span);
                let branches: Vec<Branch> = sources.iter().map(|branch| self.branch(branch, label)).collect();
                let free = self
                    .free_of(branches.iter().map(|branch| &branch.guard), branches.iter().map(|branch| branch.body));
                self.node(Agent::Choice(branches), label, free)
            }
            AgentKind::Now(arms, otherwise) => self.now(arms, otherwise, made),
            AgentKind::Parallel(sources) => {
                self.report(warnings::of_parallel(sources));
                let label = self.program.labels.len() as LabelId;
                let mut parts = Vec::new();
                for (index, part) in sources.iter().enumerate() {
                    if index + 1 < sources.len() {
                        self.label("par", part.outer_span());
                    }
                    parts.push(self.agent(part, made));
                }
                let free = self.free_of([], parts.iter().copied());
                self.node(Agent::Parallel(parts), label, free)
            }
            AgentKind::Exists(names, body) => {
                let label = self.label("e", agent.span);
                let mut slots = self.scope.enter(names);
                let body = self.agent(body, made);
                self.scope.leave(names);
                self.report(warnings::of_locals(names, &slots, &self.scope));
                if let Some(made) = made {
                    made.append(&mut slots);
                }
                let mut free = self.free_of([], [body]);
                free.retain(|slot| slots.binary_search(slot).is_err());
                self.node(Agent::Exists(slots, body), label, free)
            }
            AgentKind::Call(name, arguments) => {
                let label = self.label("p", agent.span);
                let mut arithmetic = Clause::default();
                let arguments = self.scope.terms(arguments, &mut arithmetic);
                let Some(process) = self.resolve(name, arguments.len()) else {
                    if self.undefined.len() < 100 {
                        self.undefined.push((self.owner, self.no_such_process(name, arguments.len())));
                    } else {
                        let error = Diagnostic::error(format!("no process is named `{name}`")).at(name.span);
                        self.undefined.push((self.owner, error.within(&self.source)));
                    }
                    return self.node(Agent::Stop, label, Vec::new());
                };
                self.callees.push(process);
                let arithmetic = with_free(arithmetic, &arguments);
                let free = arithmetic.free.clone();
                self.node(Agent::Call { process, arguments, arithmetic }, label, free)
            }
        }
    }

    fn stand_in(&mut self, split: Split, label: LabelId) -> StandIn {
        let node = self.outlines.get(&split.outline).copied().unwrap_or_else(|| {
            let shared = split.shared(&mut self.scope);
            let free = shared.free.clone();
            self.node(Agent::Tell(shared), label, free)
        });
        let values = split.values();
        self.outlines.insert(split.outline, node);
        StandIn { arithmetic: split.arithmetic, node, values }
    }

    fn branch(&mut self, branch: &ast::Branch, label: LabelId) -> Branch {
        let (guard, body) = (self.scope.guard(&branch.guard), self.agent(&branch.body, &mut None));
        let span = branch.span.to(branch.body.outer_span());
        if branch.count == 1 {
            return Branch { guard, body, span, repeat: Repeat::Once };
        }
        let counter = self.scope.slot("_", branch.span);
        let free = [self.free_of([&guard], [body]), vec![counter]].concat();
        let later = Branch { guard: guard.clone(), body, span, repeat: Repeat::Later { counter } };
        let rest = self.node(Agent::Choice(vec![later]), label, free);
        Branch { guard, body, span, repeat: Repeat::First { count: branch.count, counter, rest } }
    }

    fn now(&mut self, sources: &[ast::Arm], otherwise: &ast::Agent, made: &mut Option<Vec<Slot>>) -> NodeId {
        let outermost = made.is_none();
        made.get_or_insert_default();
        let arm = |arm: &ast::Arm| Arm {
            label: self.label("now", arm.span),
            guard: self.scope.guard(&arm.guard),
            then: self.agent(&arm.then, made),
        };
        let arms: Vec<Arm> = sources.iter().map(arm).collect();
        let otherwise = self.agent(otherwise, made);
        let mut made = if outermost { made.take().unwrap_or_default() } else { Vec::new() };
        made.sort_unstable();
        let mut free =
            self.free_of(arms.iter().map(|arm| &arm.guard), arms.iter().map(|arm| arm.then).chain([otherwise]));
        free.retain(|slot| made.binary_search(slot).is_err());
        let label = arms[0].label;
        self.node(Agent::Now { arms, otherwise, made }, label, free)
    }
}
