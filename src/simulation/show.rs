//! The terms, tells and constraints of a run as text.

use super::{Instant, Simulator, Teller, Told};
use crate::program::{Agent, Clause, Guard, LabelId, NodeId, Slot};
use crate::semantics::{Input, Thread};
use crate::store::{Fact, Mark, Printer, Residual, Symbol, Term, WILD};

/// How wide a term may be on screen.
pub const TERM_WIDTH: usize = 56;

const MOST_GUARDS: usize = 200;

/// A guard, and the parts of it that are not entailed.
pub struct Lack {
    /// The label, with the indices of its copy.
    pub label: String,
    pub guard: String,
    pub missing: Vec<String>,
    /// Some part of the guard is entailed.
    pub is_near: bool,
    /// For an `ask(c)^n` that has begun.
    pub asks_left: Option<String>,
}

impl Simulator {
    /// Prints with the store as it was at `mark`. With a width, long terms are elided.
    pub fn print<T>(&self, mark: Mark, width: Option<usize>, write: impl FnOnce(&mut Printer<'_>) -> T) -> T {
        let names = |var| self.names.of(&self.program, &self.store, var);
        write(&mut Printer::new(&self.store, &names, width).until(mark))
    }

    pub fn current(&self, instant: &Instant, variable: usize, width: Option<usize>) -> Option<String> {
        let (cell, _) = instant.cursors[variable].current?;
        let value = self.store.cell(cell).map_or(cell, |(head, _)| head);
        Some(self.print(instant.end, width, |printer| printer.term(value)))
    }

    /// The value now of the term in a query `_ = term`, if it has one.
    pub fn right_side(&mut self, query: &crate::program::Query) -> Option<String> {
        let (mark, now) = (self.store.mark(), &self.history[self.history.len() - 1]);
        let value = |store: &mut _, index: usize, role| {
            super::goal_value(store, self.variables[index], now.cursors[index], role)
        };
        let mut frame = crate::semantics::query_frame(&mut self.store, query, value);
        let facts = crate::semantics::instantiate(&mut self.store, &mut frame, query.guard.clauses().next()?, WILD);
        let term = facts
            .last()
            .filter(|_| self.store.entails(&facts) && self.store.suppose(&facts))
            .map(|fact| *fact.terms()[1]);
        let text = term.map(|term| self.print(self.store.mark(), Some(TERM_WIDTH), |printer| printer.term(term)));
        self.store.undo(mark);
        text
    }

    pub fn told_text(&self, told: &Told, width: Option<usize>) -> String {
        let text = self.print(told.before, width, |printer| printer.facts(&told.facts));
        if told.by == Teller::Input { text.replacen(":=", "=", 1) } else { text }
    }

    pub fn teller(&self, told: &Told) -> String {
        match told.by {
            Teller::Agent(label) => {
                told.node.map_or_else(|| self.program.label_name(label), |node| self.program.node_name(node))
            }
            Teller::Input => "the environment".to_owned(),
            Teller::Environment(label) => format!("the environment, for {}", self.program.label_name(label)),
            Teller::User => ":tell".to_owned(),
        }
    }

    /// `time` is the instant at which the tell showed in the store.
    pub fn tell_with_origin(&self, time: usize, told: &Told) -> String {
        format!("`{}` ({}, instant {time})", self.told_text(told, Some(TERM_WIDTH)), self.teller(told))
    }

    /// Each branch of a choice, or each guard that a `now` tests, with what it lacks.
    pub fn lacks(&mut self, thread: Thread) -> Vec<Lack> {
        let (program, mark) = (self.program.clone(), self.store.mark());
        let node = program.node(thread.node);
        let name = |label: LabelId, indices| program.label_name(label) + &crate::program::shown(indices);
        let guards: Vec<(String, &Guard)> = match &node.agent {
            Agent::Now { arms, .. } => arms.iter().map(|arm| (name(arm.label, &node.indices), &arm.guard)).collect(),
            Agent::Choice(branches) => branches
                .iter()
                .take(MOST_GUARDS)
                .map(|branch| (name(node.label, &branch.indices), &branch.guard))
                .collect(),
            _ => Vec::new(),
        };
        let held: Vec<(Slot, Term)> = node.held().zip(self.store.arguments(thread.values)).collect();
        // The count of an `ask(c)^n` is the one slot with no name.
        let counter = held.iter().find(|(slot, _)| program.slots[*slot as usize] == Symbol::ANONYMOUS);
        let asks_left = counter.and_then(|&(_, count)| self.store.as_number(count)).map(|count| count.to_string());
        self.rules().load(thread);
        let mut lacks = Vec::new();
        for (label, guard) in guards.into_iter().take(MOST_GUARDS) {
            let missing: Vec<String> =
                guard.factors.iter().filter_map(|factor| self.missing(factor, &held)).take(6).collect();
            let taken = missing.is_empty() && matches!(node.agent, Agent::Now { .. });
            lacks.push(Lack {
                is_near: missing.len() < guard.factors.len().min(6) || missing.is_empty(),
                label,
                guard: program.excerpt(node.label, guard.span),
                missing,
                asks_left: asks_left.clone(),
            });
            if taken {
                break;
            }
        }
        self.undo(mark);
        lacks
    }

    /// A factor of the loaded thread's guard with its values put in, unless it is entailed.
    fn missing(&mut self, factor: &[Clause], held: &[(Slot, Term)]) -> Option<String> {
        if factor.iter().any(|clause| self.rules().entails_clause(clause)) {
            return None;
        }
        let sides = factor.iter().take(4).map(|clause| {
            let facts = self.rules().facts(clause, WILD);
            self.names.catch_up(&self.store);
            if !clause.is_steady() {
                return self.with_registers(clause, &facts);
            }
            let possible = self.store.trying(|store| store.suppose(&facts));
            self.print(self.store.mark(), Some(TERM_WIDTH / 2), |printer| {
                // `Mode = idle` says more than `want = idle`, and the value follows.
                let Some(&(slot, value)) = held.iter().find(|(slot, _)| clause.free.first() == Some(slot)) else {
                    return printer.facts(&facts);
                };
                printer.aliases.insert(value, self.program.slots[slot as usize].text().to_string());
                let (text, bound) = (printer.facts(&facts), self.store.resolve(value).as_var().is_none());
                let value = if bound && matches!(facts[..], [Fact::Equal(left, _)] if left == value) {
                    format!(" (it is {})", printer.term(value))
                } else {
                    String::new()
                };
                format!("{text}{value}{}", if possible { "" } else { ", which is refuted" })
            })
        });
        Some(sides.collect::<Vec<_>>().join(" or "))
    }

    /// A clause that reads registers, as they are now: `Owner = 0 (it is 2)`.
    fn with_registers(&self, clause: &Clause, facts: &[Fact]) -> String {
        let register = |pattern: &crate::program::Pattern| {
            let (_, read) = clause.reads.iter().find(|read| *pattern == crate::program::Pattern::Slot(read.0))?;
            let crate::program::Read::Global(crate::program::Place::Fixed(global)) = read else { return None };
            Some(&self.program.goal_variables[*global as usize].0)
        };
        self.print(self.store.mark(), Some(TERM_WIDTH / 2), |printer| {
            if let (
                [Fact::Equal(left, _) | Fact::Differ(left, _)],
                [Fact::Equal(value, wanted) | Fact::Differ(value, wanted)],
            ) = (&clause.facts[..], facts)
                && let Some(name) = register(left)
            {
                let relation = if matches!(facts[0], Fact::Equal(..)) { "=" } else { "!=" };
                return format!("{name} {relation} {} (it is {})", printer.term(*wanted), printer.term(*value));
            }
            let names: Vec<&str> = clause
                .reads
                .iter()
                .filter_map(|read| register(&crate::program::Pattern::Slot(read.0)))
                .map(String::as_str)
                .take(4)
                .collect();
            if names.is_empty() {
                printer.facts(facts)
            } else {
                format!("{}, as read from {}", printer.facts(facts), names.join(", "))
            }
        })
    }

    /// What a move that was taken or is on offer says in the source.
    pub fn move_text(&self, node: NodeId, branch: u32) -> String {
        let node = self.program.node(node);
        match &node.agent {
            Agent::Choice(branches) => {
                let branch = &branches[branch as usize];
                let text = self.program.excerpt(node.label, branch.span);
                if branch.indices.len() > node.indices.len() {
                    format!("{} {text}", crate::program::shown(&branch.indices))
                } else {
                    text
                }
            }
            Agent::Input(_, values) => {
                let mut store = crate::store::Store::default();
                let value = crate::semantics::build(&mut store, &[], &values[branch as usize]);
                Printer::new(&store, &|_| String::new(), None).term(value)
            }
            Agent::Call { process, .. } => {
                let label = self.program.processes[*process].declarations[branch as usize].label;
                let place = self.program.label(label);
                format!(
                    "the declaration {}, line {}",
                    self.program.label_name(label),
                    place.source.position(place.span.start).0
                )
            }
            _ => String::new(),
        }
    }

    /// What an input would tell these threads' store.
    pub fn input_text(&mut self, threads: &[Thread], input: &Input) -> String {
        let mark = self.store.mark();
        let assumed = self.rules().assumed(threads, input).unwrap_or_default();
        self.names.catch_up(&self.store);
        let text = |(_, facts): &(_, Vec<_>)| self.print(mark, Some(TERM_WIDTH), |printer| printer.facts(facts));
        let texts: Vec<String> = assumed.iter().map(text).collect();
        self.undo(mark);
        if texts.is_empty() { "nothing".to_owned() } else { texts.join(" & ") }
    }

    /// The tokens and residual constraints of the store, the newest `most` of each.
    pub fn constraints(&self, printer: &mut Printer<'_>, most: usize) -> Vec<String> {
        let (tokens, residuals): (_, Vec<&Residual>) = (self.store.tokens(), self.store.residuals().collect());
        let mut texts = newest(tokens.iter().rev().map(|&token| printer.term(token)), most);
        texts.extend(newest(residuals.iter().rev().map(|residual| printer.residual(residual)), most));
        texts
    }
}

/// The first `most` distinct texts of a list that starts with the newest, oldest first.
fn newest(texts: impl Iterator<Item = String>, most: usize) -> Vec<String> {
    let mut seen = rustc_hash::FxHashSet::default();
    let mut texts: Vec<String> = texts.filter(|text| seen.insert(text.clone())).take(most).collect();
    texts.reverse();
    texts
}
