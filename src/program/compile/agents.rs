//! Agents to nodes, each with the slots that it has free.

use super::{COPIES, Compiler};
use crate::program::constraint::with_free;
use crate::program::expand::Expanded;
use crate::program::stand_in::Split;
use crate::program::{Agent, Arm, Branch, Clause, Guard, LabelId, Node, NodeId, Repeat, Slot, StandIn, warnings};
use crate::syntax::ast::{self, AgentKind, Offer};
use crate::syntax::{Diagnostic, Span};

impl Compiler<'_> {
    pub(super) fn node(&mut self, agent: Agent, label: LabelId, mut free: Vec<Slot>) -> NodeId {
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
    pub(super) fn agent(&mut self, agent: &ast::Agent, made: &mut Option<Vec<Slot>>) -> Expanded<NodeId> {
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
