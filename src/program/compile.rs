//! A listing to a program: labels in pre-order, calls resolved, the prelude taken in where it is used.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::constraint::{Scope, Unbound, with_free};
use super::expand::Expanded;
use super::stand_in::Split;
use super::{
    Agent, Arm, Branch, Clause, Declaration, Entry, Expander, Guard, Indices, Label, LabelId, Listing, Names, Node,
    NodeId, Pattern, Process, Program, Repeat, Slot, StandIn, prelude, warnings,
};
use crate::syntax::ast::{self, AgentKind, Name, Offer, VariableKind};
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

    fn label(&mut self, kind: &'static str, span: Span) -> LabelId {
        let next = self.program.labels.len() as LabelId;
        if !self.indices.is_empty() {
            let known = *self.shared_labels.entry((kind, span.start)).or_insert(next);
            if known != next {
                return known;
            }
        }
        let count = self.counts.entry(self.name.clone()).or_default();
        let local = format!("{}{count}", kind.trim_end());
        *count += 1;
        self.program.labels.push(Label { process: self.name.clone(), local, source: self.source.clone(), span });
        next
    }

    /// Labels a body that has no copies, as `agent` would.
    fn number(&mut self, agent: &ast::Agent) {
        let (kind, parts): (_, Vec<&ast::Agent>) = match &agent.kind {
            AgentKind::Stop => ("stop", Vec::new()),
            AgentKind::Tell(_) | AgentKind::Assign(_) => ("t", Vec::new()),
            AgentKind::Call(..) => ("p", Vec::new()),
            AgentKind::Exists(_, body) => ("e", vec![body]),
            AgentKind::Copies(_, body) => (COPIES, vec![body]),
            AgentKind::Choice(offers) => {
                self.label("ask", offers[0].span());
                return self.number_offers(offers);
            }
            AgentKind::Now(arms, otherwise) => {
                for arm in arms {
                    self.label("now", arm.span);
                    self.number(&arm.then);
                }
                return self.number(otherwise);
            }
            AgentKind::Parallel(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    (index + 1 < parts.len()).then(|| self.label("par", part.outer_span()));
                    self.number(part);
                }
                return;
            }
        };
        self.label(kind, agent.span);
        parts.into_iter().for_each(|part| self.number(part));
    }

    fn number_offers(&mut self, offers: &[Offer]) {
        for offer in offers {
            match offer {
                Offer::Ask(branch) => self.number(&branch.body),
                Offer::Sum(_, inner, _) => self.number_offers(inner),
            }
        }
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

    fn node(&mut self, agent: Agent, label: LabelId, mut free: Vec<Slot>) -> NodeId {
        free.sort_unstable();
        free.dedup();
        self.program.nodes.push(Node { agent, label, free, stand_in: None, indices: self.indices.clone() });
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
    fn agent(&mut self, agent: &ast::Agent, made: &mut Option<Vec<Slot>>) -> Expanded<NodeId> {
        self.expander.spend(1, agent.span)?;
        Ok(match &agent.kind {
            AgentKind::Stop => {
                let label = self.label("stop", agent.span);
                self.node(Agent::Stop, label, Vec::new())
            }
            AgentKind::Tell(constraint) => {
                let clause = self.scope.tell(&self.expander.constraint(constraint)?);
                self.tell(clause, agent.span)
            }
            AgentKind::Assign(sides) => {
                let clause = self.scope.assignment(&self.expander.term(&sides[0])?, &self.expander.term(&sides[1])?);
                self.tell(clause, agent.span)
            }
            AgentKind::Choice(offers) => {
                let (label, mut branches) = (self.label("ask", offers[0].span()), Vec::new());
                self.offers(offers, label, &mut branches)?;
                let free = self
                    .free_of(branches.iter().map(|branch| &branch.guard), branches.iter().map(|branch| branch.body));
                self.node(Agent::Choice(branches), label, free)
            }
            AgentKind::Copies(binder, body) => {
                let (label, mut parts) = (self.label(COPIES, agent.span), Vec::new());
                self.each_copy(
                    binder,
                    |this| this.agent(body, made).map(|part| parts.push(part)),
                    |this| this.number(body),
                )?;
                let free = self.free_of([], parts.iter().copied());
                self.node(Agent::Parallel(parts), label, free)
            }
            AgentKind::Now(arms, otherwise) => self.now(arms, otherwise, made)?,
            AgentKind::Parallel(sources) => {
                self.report(warnings::of_parallel(sources));
                let (label, mut parts) = (self.label("par", sources[0].outer_span()), Vec::new());
                for (index, part) in sources.iter().enumerate() {
                    if index > 0 && index + 1 < sources.len() {
                        self.label("par", part.outer_span());
                    }
                    parts.push(self.agent(part, made)?);
                }
                let free = self.free_of([], parts.iter().copied());
                self.node(Agent::Parallel(parts), label, free)
            }
            AgentKind::Exists(names, body) => {
                let label = self.label("e", agent.span);
                let mut slots = self.scope.enter(names);
                self.expander.enter(names);
                let body = self.agent(body, made)?;
                self.expander.leave(names);
                self.scope.leave(names);
                // In a copy, a use may have been decided away.
                if self.indices.is_empty() {
                    self.report(warnings::of_locals(names, &slots, &self.scope));
                }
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
                let arguments = self.scope.terms(&self.expander.terms(arguments)?, &mut arithmetic);
                let Some(process) = self.resolve(name, arguments.len()) else {
                    if self.undefined.len() < 100 {
                        self.undefined.push((self.owner, self.no_such_process(name, arguments.len())));
                    } else {
                        let error = Diagnostic::error(format!("no process is named `{name}`")).at(name.span);
                        self.undefined.push((self.owner, error.within(&self.source)));
                    }
                    return Ok(self.node(Agent::Stop, label, Vec::new()));
                };
                self.callees.push(process);
                let arithmetic = Box::new(with_free(arithmetic, &arguments));
                let free = arithmetic.free.clone();
                self.node(Agent::Call { process, arguments, arithmetic }, label, free)
            }
        })
    }

    fn tell(&mut self, clause: Clause, span: Span) -> NodeId {
        let (label, free) = (self.label("t", span), clause.free.clone());
        // What a tell reads is read when it moves, so such a tell has to wait as itself.
        let stand_in = clause.reads.is_empty().then(|| Box::new(self.stand_in(Split::of(&clause), label)));
        let id = self.node(Agent::Tell(Box::new(clause)), label, free);
        self.program.nodes[id as usize].stand_in = stand_in;
        id
    }

    fn stand_in(&mut self, split: Split, label: LabelId) -> StandIn {
        let node = self.outlines.get(&split.outline).copied().unwrap_or_else(|| {
            let shared = split.shared(&mut self.scope);
            let free = shared.free.clone();
            self.node(Agent::Tell(Box::new(shared)), label, free)
        });
        let values = split.values();
        self.outlines.insert(split.outline, node);
        StandIn { arithmetic: split.arithmetic, node, values }
    }

    fn offers(&mut self, offers: &[Offer], label: LabelId, branches: &mut Vec<Branch>) -> Expanded<()> {
        offers.iter().try_for_each(|offer| match offer {
            Offer::Ask(branch) => self.branch(branch, label).map(|branch| branches.push(branch)),
            Offer::Sum(binder, inner, _) => {
                self.each_copy(binder, |this| this.offers(inner, label, branches), |this| this.number_offers(inner))
            }
        })
    }

    fn branch(&mut self, branch: &ast::Branch, label: LabelId) -> Expanded<Branch> {
        let (guard, body) =
            (self.scope.guard(&self.expander.constraint(&branch.guard)?), self.agent(&branch.body, &mut None)?);
        let (span, indices) = (branch.span.to(branch.body.outer_span()), self.indices.clone());
        let count = branch.count.as_ref().map_or(Ok(1), |count| self.expander.count(count, 1))?;
        if count == 1 {
            return Ok(Branch { guard, body, span, indices, repeat: Repeat::Once });
        }
        let counter = self.scope.slot("_", branch.span);
        let free = [self.free_of([&guard], [body]), vec![counter]].concat();
        let later =
            Branch { guard: guard.clone(), body, span, indices: indices.clone(), repeat: Repeat::Later { counter } };
        let rest = self.node(Agent::Choice(vec![later]), label, free);
        Ok(Branch { guard, body, span, indices, repeat: Repeat::First { count, counter, rest } })
    }

    fn now(&mut self, sources: &[ast::Arm], otherwise: &ast::Agent, made: &mut Option<Vec<Slot>>) -> Expanded<NodeId> {
        let outermost = made.is_none();
        made.get_or_insert_default();
        let arm = |arm: &ast::Arm| {
            let (label, guard) =
                (self.label("now", arm.span), self.scope.guard(&self.expander.constraint(&arm.guard)?));
            Ok(Arm { label, guard, then: self.agent(&arm.then, made)? })
        };
        let arms: Vec<Arm> = sources.iter().map(arm).collect::<Expanded<_>>()?;
        let otherwise = self.agent(otherwise, made)?;
        let mut made = if outermost { made.take().unwrap_or_default() } else { Vec::new() };
        made.sort_unstable();
        let mut free =
            self.free_of(arms.iter().map(|arm| &arm.guard), arms.iter().map(|arm| arm.then).chain([otherwise]));
        free.retain(|slot| made.binary_search(slot).is_err());
        let label = arms[0].label;
        Ok(self.node(Agent::Now { arms, otherwise, made }, label, free))
    }
}
