//! The compiled program: names resolved, agents labelled, variables numbered.
//!
//! Every variable of the source has its own slot in one frame, and a node that can wait for the next
//! instant lists the slots that it has free.

mod compile;
mod constraint;
mod expand;
mod listing;
mod names;
pub mod prelude;
mod query;
mod read;
mod scope_reads;
mod stand_in;
mod warnings;

use std::sync::Arc;

use dashu_ratio::RBig;

use crate::store::{Fact, Symbol, Term};
use crate::syntax::{Source, Span};
pub use compile::Undefined;
pub use expand::Expander;
pub use listing::{Entry, Identity, Listing};
pub use names::{Family, GlobalKind, Names, Open};
pub use query::{Query, Role};
pub use read::{Place, Read, Value};

pub type NodeId = u32;
pub type LabelId = u32;
pub type Slot = u32;

/// The names and values of the indices of the copy that something is in.
pub type Indices = Arc<[(String, String)]>;

/// A term with slots for its variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    Slot(Slot),
    Constant(Term),
    Number(RBig),
    Apply(Symbol, Vec<Pattern>),
    List(Vec<Pattern>, Box<Pattern>),
}

impl Pattern {
    pub fn each_slot(&self, visit: &mut impl FnMut(Slot)) {
        match self {
            Pattern::Slot(slot) => visit(*slot),
            Pattern::Apply(_, items) => items.iter().for_each(|item| item.each_slot(visit)),
            Pattern::List(items, tail) => items.iter().chain([&**tail]).for_each(|item| item.each_slot(visit)),
            Pattern::Constant(_) | Pattern::Number(_) => {}
        }
    }

    pub fn slots(&self) -> Vec<Slot> {
        let mut slots = Vec::new();
        self.each_slot(&mut |slot| slots.push(slot));
        slots
    }

    pub fn number(&self) -> Option<RBig> {
        match self {
            Pattern::Number(value) => Some(value.clone()),
            Pattern::Constant(constant) => constant.as_int().map(RBig::from),
            _ => None,
        }
    }

    /// The name and arity of a token.
    pub fn signature(&self) -> (Symbol, usize) {
        (self.name(), if let Pattern::Apply(_, arguments) = self { arguments.len() } else { 0 })
    }

    /// The name of a token.
    pub fn name(&self) -> Symbol {
        match self {
            Pattern::Apply(name, _) => *name,
            Pattern::Constant(atom) => Symbol(atom.0 >> 3),
            _ => Symbol::NIL,
        }
    }
}

/// A conjunction. Its arithmetic is taken out into `Compute` facts, each before the use of its result.
#[derive(Clone, Debug, Default)]
pub struct Clause {
    /// These come first, each into its slot.
    pub reads: Vec<(Slot, Read)>,
    pub facts: Vec<Fact<Pattern>>,
    /// Its `_`s and the variables of its own `exists`.
    pub locals: Vec<(Slot, Symbol)>,
    /// The other variables that it names. The first `direct` stand in its own terms, and the rest in its reads.
    pub free: Vec<Slot>,
    pub direct: usize,
}

impl Clause {
    pub fn tokens(&self) -> impl Iterator<Item = &Pattern> {
        self.facts.iter().filter_map(|fact| if let Fact::Token(token) = fact { Some(token) } else { None })
    }
}

/// Entailed when some clause of every factor is.
#[derive(Clone, Debug, Default)]
pub struct Guard {
    pub factors: Vec<Vec<Clause>>,
    /// Each copy of a guard has its own.
    pub id: u32,
    pub span: Span,
}

impl Guard {
    pub fn clauses(&self) -> impl Iterator<Item = &Clause> {
        self.factors.iter().flatten()
    }
}

#[derive(Debug)]
pub struct Branch {
    pub guard: Guard,
    pub body: NodeId,
    pub repeat: Repeat,
    pub indices: Indices,
    pub span: Span,
}

/// How many asks of `ask(c)^n` are to come, this one included.
#[derive(Clone, Copy, Debug)]
pub enum Repeat {
    Once,
    /// `rest` waits for the later ones, with their number in `counter`.
    First {
        count: u32,
        counter: Slot,
        rest: NodeId,
    },
    Later {
        counter: Slot,
    },
}

#[derive(Debug)]
pub struct Arm {
    pub label: LabelId,
    pub guard: Guard,
    pub then: NodeId,
}

#[derive(Debug)]
pub enum Agent {
    Stop,
    /// A tell or an assignment.
    Tell(Box<Clause>),
    /// The environment's free choice of an input's value. It is no part of any body.
    Input(u32, Vec<Pattern>),
    Choice(Vec<Branch>),
    /// `made` holds the variables of every `exists` that the same instant can enter. They are made with
    /// the `now`, so that an input to the guards inside can name them.
    Now {
        arms: Vec<Arm>,
        otherwise: NodeId,
        made: Vec<Slot>,
    },
    Parallel(Vec<NodeId>),
    Exists(Vec<Slot>, NodeId),
    Call {
        process: usize,
        arguments: Vec<Pattern>,
        arithmetic: Box<Clause>,
    },
}

#[derive(Debug)]
pub struct Node {
    pub agent: Agent,
    pub label: LabelId,
    pub free: Vec<Slot>,
    pub stand_in: Option<Box<StandIn>>,
    pub indices: Indices,
}

/// The node that may wait in a tell's place where labels do not matter, once this arithmetic is done.
#[derive(Debug)]
pub struct StandIn {
    pub arithmetic: Clause,
    pub node: NodeId,
    pub values: Vec<Pattern>,
}

impl Node {
    /// The slots whose values a waiting instance holds.
    pub fn held(&self) -> impl Iterator<Item = Slot> + '_ {
        let made = if let Agent::Now { made, .. } = &self.agent { &made[..] } else { &[] };
        self.free.iter().chain(made).copied()
    }
}

#[derive(Debug)]
pub struct Declaration {
    pub label: LabelId,
    pub parameters: Vec<Slot>,
    pub body: NodeId,
}

#[derive(Debug)]
pub struct Process {
    pub name: String,
    pub arity: usize,
    pub declarations: Vec<Declaration>,
    /// A call whose arguments are its free slots. It stands for every call where labels do not matter.
    pub any_call: NodeId,
    pub callees: Vec<usize>,
}

#[derive(Debug)]
pub struct Label {
    pub process: Arc<str>,
    /// Such as `ask2`.
    pub local: String,
    pub source: Arc<Source>,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Program {
    pub nodes: Vec<Node>,
    pub labels: Vec<Label>,
    pub processes: Vec<Process>,
    /// The name of each slot.
    pub slots: Vec<Symbol>,
    pub goal: Option<NodeId>,
    pub goal_variables: Vec<(String, Slot)>,
    /// The processes that the goal can come to call.
    pub reachable: Vec<usize>,
    pub names: Arc<Names>,
    /// The value at instant 0 of each global that has one.
    pub initial: Vec<Option<Value>>,
    pub inputs: Vec<NodeId>,
}

impl Program {
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    pub fn label(&self, id: LabelId) -> &Label {
        &self.labels[id as usize]
    }

    pub fn label_name(&self, id: LabelId) -> String {
        let label = self.label(id);
        format!("{}.{}", label.process, label.local)
    }

    /// The labels that `p` or `p.ask1` stands for.
    pub fn labels_named(&self, name: &str) -> Vec<LabelId> {
        let (process, local) = name.split_once('.').map_or((name, None), |(process, local)| (process, Some(local)));
        let named = |label: &Label| &*label.process == process && local.is_none_or(|local| label.local == local);
        (0..).zip(&self.labels).filter(|(_, label)| named(label)).map(|(id, _)| id).collect()
    }

    pub fn goal_variable(&self, name: &str) -> Option<usize> {
        let globals = self.names.globals.len().min(self.goal_variables.len());
        let own = || Some(globals + self.goal_variables[globals..].iter().position(|(own, _)| own == name)?);
        self.names.index.get(name).map(|&global| global as usize).or_else(own)
    }

    /// Calls `visit` on a node and all under it. It does not follow calls.
    pub fn walk(&self, root: NodeId, mut visit: impl FnMut(NodeId)) {
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            visit(id);
            match &self.node(id).agent {
                Agent::Choice(branches) => pending.extend(branches.iter().rev().map(|branch| branch.body)),
                Agent::Now { arms, otherwise, .. } => {
                    pending.extend(arms.iter().map(|arm| arm.then).chain([*otherwise]).rev())
                }
                Agent::Parallel(parts) => pending.extend(parts.iter().rev()),
                Agent::Exists(_, body) => pending.push(*body),
                Agent::Stop | Agent::Tell(_) | Agent::Input(..) | Agent::Call { .. } => {}
            }
        }
    }

    /// The goal and the bodies that it can come to run.
    pub fn reachable_bodies(&self) -> impl Iterator<Item = NodeId> + '_ {
        let declarations = self.reachable.iter().flat_map(|&process| &self.processes[process].declarations);
        self.goal.into_iter().chain(declarations.map(|declaration| declaration.body))
    }

    /// The guards of this node itself.
    pub fn guards(&self, id: NodeId) -> Vec<&Guard> {
        match &self.node(id).agent {
            Agent::Choice(branches) => branches.iter().map(|branch| &branch.guard).collect(),
            Agent::Now { arms, .. } => arms.iter().map(|arm| &arm.guard).collect(),
            _ => Vec::new(),
        }
    }

    /// The clauses of this node itself: what it tells or computes, and what it asks.
    pub fn clauses(&self, id: NodeId) -> Vec<&Clause> {
        match &self.node(id).agent {
            Agent::Tell(clause) | Agent::Call { arithmetic: clause, .. } => vec![clause],
            _ => self.guards(id).into_iter().flat_map(Guard::clauses).collect(),
        }
    }

    /// Every clause of the program, those inside reads too.
    pub fn all_clauses(&self) -> impl Iterator<Item = &Clause> {
        let own = (0..self.nodes.len() as NodeId).flat_map(|id| self.clauses(id));
        own.flat_map(|clause| std::iter::once(clause).chain(clause.inner()))
    }

    /// Whether the program tells or asks for such a token.
    pub fn has_token(&self, name: &str, arity: usize) -> bool {
        let wanted = (Symbol::new(name), arity);
        self.all_clauses().flat_map(Clause::tokens).any(|token| token.signature() == wanted)
    }

    /// A node's label, with the indices of its copy.
    pub fn node_name(&self, id: NodeId) -> String {
        self.label_name(self.node(id).label) + &shown(&self.node(id).indices)
    }

    /// Source text under a label, on one line.
    pub fn excerpt(&self, label: LabelId, span: Span) -> String {
        let words = self.label(label).source.text[span.range()].split_whitespace();
        let text = words.take(40).collect::<Vec<_>>().join(" ");
        if text.chars().count() > 110 { text.chars().take(109).chain(['…']).collect() } else { text }
    }
}

/// `[I = 1, J = 2]`, or nothing.
pub fn shown(indices: &Indices) -> String {
    let each: Vec<String> = indices.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    if each.is_empty() { String::new() } else { format!("[{}]", each.join(", ")) }
}
