//! The moves of a site's threads: the rules of `semantics`, with a condition on each move in place of a test.

use std::mem::swap;

use super::{Form, Translator};
use crate::network::Refusal;
use crate::network::expression::{Expr, FALSE, TRUE};
use crate::program::{Agent, Branch, LabelId, NodeId, Repeat, Slot};
use crate::store::Fact;
use crate::syntax::ast::Operator;

const MOST_MOVES: usize = 50_000;

#[derive(Clone)]
pub struct Thread {
    pub node: NodeId,
    pub values: Vec<Form>,
}

/// One way for some threads to move.
#[derive(Clone)]
pub struct Way {
    pub when: Expr,
    /// When its reads and its arithmetic succeed.
    pub succeeds: Expr,
    /// The branches taken by those that had several: thread, node and branch.
    pub branches: Vec<(u32, NodeId, u32)>,
    pub facts: Vec<Fact<Form>>,
    /// What it leaves, each with the thread that it comes from. A choice that can never fire leaves only its label.
    pub left: Vec<(u32, Result<Thread, LabelId>)>,
}

impl Way {
    pub fn under(when: Expr) -> Way {
        Way { when, succeeds: TRUE, branches: Vec::new(), facts: Vec::new(), left: Vec::new() }
    }
}

impl Translator<'_> {
    pub fn load(&mut self, thread: &Thread) {
        for (slot, value) in self.program.node(thread.node).held().zip(&thread.values) {
            self.frame[slot as usize] = value.clone();
        }
    }

    /// R7-R9: each way of the one with each of the other.
    pub fn together(&mut self, mut first: Vec<Way>, second: &[Way]) -> Result<Vec<Way>, Refusal> {
        if first.len() * second.len() > MOST_MOVES {
            return Err(Refusal::Outside(format!(
                "{} and the agents that share its local variables have too many moves together",
                self.context.1
            )));
        }
        let count = first.len();
        (1..second.len()).for_each(|_| first.extend_from_within(..count));
        first.truncate(count * second.len());
        for (index, way) in first.iter_mut().enumerate() {
            let other = &second[index / count];
            (way.when, way.succeeds) = (self.x.all([way.when, other.when]), self.x.all([way.succeeds, other.succeeds]));
            way.branches.extend(&other.branches);
            way.facts.extend_from_slice(&other.facts);
            way.left.extend_from_slice(&other.left);
        }
        first.retain(|way| way.when != FALSE);
        self.budget.spend(std::mem::take(&mut self.x.effort) + 30 * first.len() as u64)?;
        Ok(first)
    }

    /// The ways of an agent of the loaded thread. If it is that thread's own choice, when it can move joins `running`.
    pub fn act(&mut self, id: NodeId, thread: u32, running: &mut Expr) -> Result<Vec<Way>, Refusal> {
        let program = self.program;
        let mut way = Way::under(TRUE);
        Ok(match &program.node(id).agent {
            Agent::Stop | Agent::Input(..) => vec![way],
            Agent::Tell(clause) => {
                way.succeeds = self.instantiate(clause, false, &mut way.facts);
                vec![way]
            }
            Agent::Choice(branches) => self.choose(id, branches, thread, running),
            Agent::Now { arms, otherwise, .. } => {
                let (mut ways, mut so_far) = (Vec::new(), TRUE);
                for (guard, body) in arms.iter().map(|arm| (Some(&arm.guard), arm.then)).chain([(None, *otherwise)]) {
                    let holds = guard.map_or(TRUE, |guard| self.guard(guard).entailed);
                    let (when, outer) = (self.x.all([so_far, holds]), self.context.0);
                    so_far = self.x.but_not(so_far, holds);
                    if when != FALSE {
                        self.context.0 = self.x.all([outer, when]);
                        let own = self.act(body, thread, &mut { TRUE })?;
                        self.context.0 = outer;
                        ways.extend(self.together(own, &[Way::under(when)])?);
                    }
                }
                ways
            }
            Agent::Parallel(parts) => parts.iter().try_fold(vec![way], |ways, &part| {
                let own = self.act(part, thread, running)?;
                self.together(ways, &own)
            })?,
            Agent::Exists(_, body) => self.act(*body, thread, running)?,
            Agent::Call { process, arguments, arithmetic } => {
                way.succeeds = self.instantiate(arithmetic, false, &mut way.facts);
                let (values, declarations): (Vec<Form>, _) = (
                    arguments.iter().map(|argument| self.build(argument)).collect(),
                    &program.processes[*process].declarations,
                );
                let call = |(number, declaration): (u32, &crate::program::Declaration)| {
                    let mut way = way.clone();
                    way.branches.extend((declarations.len() > 1).then_some((thread, id, number)));
                    swap(&mut self.frame, &mut self.callee);
                    declaration
                        .parameters
                        .iter()
                        .zip(&values)
                        .for_each(|(&slot, value)| self.frame[slot as usize] = value.clone());
                    self.spawn(declaration.body, thread, &mut way);
                    swap(&mut self.frame, &mut self.callee);
                    way
                };
                (0..).zip(declarations).map(call).collect()
            }
        })
    }

    fn choose(&mut self, id: NodeId, branches: &[Branch], thread: u32, running: &mut Expr) -> Vec<Way> {
        let tests: Vec<_> = branches.iter().map(|branch| self.guard(&branch.guard)).collect();
        let mut ways = Vec::new();
        for ((number, branch), test) in (0..).zip(branches).zip(&tests).filter(|(_, test)| test.entailed != FALSE) {
            let mut way = Way::under(test.entailed);
            way.branches.extend((branches.len() > 1).then_some((thread, id, number)));
            let (count, counter, rest) = match branch.repeat {
                Repeat::Once => (TRUE, 0, id),
                Repeat::First { count, counter, rest } => (self.x.constant(count.into()), counter, rest),
                Repeat::Later { counter } => {
                    (self.data(&self.frame[counter as usize].clone(), &Default::default()).0, counter, id)
                }
            };
            let goes_on = self.x.less(TRUE, count);
            if goes_on != FALSE {
                let mut again = Way { when: self.x.all([way.when, goes_on]), ..way.clone() };
                let before = std::mem::replace(
                    &mut self.frame[counter as usize],
                    Form::Data(self.x.compute(Operator::Subtract, count, TRUE)),
                );
                again.left.push((thread, Ok(self.capture(rest))));
                self.frame[counter as usize] = before;
                ways.push(again);
            }
            way.when = self.x.but_not(way.when, goes_on);
            self.spawn(branch.body, thread, &mut way);
            ways.push(way);
        }
        *running = self.x.any(tests.iter().map(|test| test.entailed));
        // A choice that could come to a call may wait for ever as it is. The others must not pile up.
        let refuted = if self.lasting[id as usize] { FALSE } else { self.x.all(tests.iter().map(|test| test.refuted)) };
        let waits = self.x.not(*running);
        ways.push(Way { left: vec![(thread, Ok(self.capture(id)))], ..Way::under(self.x.but_not(waits, refuted)) });
        ways.push(Way {
            left: vec![(thread, Err(self.program.node(id).label))],
            ..Way::under(self.x.all([waits, refuted]))
        });
        ways.retain(|way| way.when != FALSE);
        ways
    }

    fn make(&mut self, slots: &[Slot]) {
        for &slot in slots {
            self.frame[slot as usize] = Form::Fresh(self.fresh());
        }
    }

    pub fn spawn(&mut self, id: NodeId, parent: u32, way: &mut Way) {
        match &self.program.node(id).agent {
            Agent::Stop | Agent::Input(..) => {}
            Agent::Parallel(parts) => parts.iter().for_each(|&part| self.spawn(part, parent, way)),
            Agent::Exists(slots, body) => {
                self.make(slots);
                self.spawn(*body, parent, way);
            }
            agent => {
                self.make(if let Agent::Now { made, .. } = agent { made } else { &[] });
                way.left.push((parent, Ok(self.capture(id))));
            }
        }
    }

    fn capture(&self, node: NodeId) -> Thread {
        Thread { node, values: self.program.node(node).held().map(|slot| self.frame[slot as usize].clone()).collect() }
    }
}
