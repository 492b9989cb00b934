//! The terms, tells and constraints of a run as text.

use super::{Instant, Simulator, Teller, Told};
use crate::program::{Agent, Clause, Guard, NodeId};
use crate::semantics::{Input, Thread};
use crate::store::{Mark, Printer, Residual, WILD};

/// How wide a term may be on screen.
pub const TERM_WIDTH: usize = 56;

impl Simulator {
    /// Prints with the store as it was at `mark`. With a width, long terms are elided.
    pub fn print<T>(&self, mark: Mark, width: Option<usize>, write: impl FnOnce(&mut Printer<'_>) -> T) -> T {
        let names = |var| self.names.of(&self.program, &self.store, var);
        write(&mut Printer::new(&self.store, &names, width).as_of(mark))
    }

    pub fn current(&self, instant: &Instant, variable: usize, width: Option<usize>) -> Option<String> {
        let (cell, _) = instant.cursors[variable].current?;
        let value = self.store.cell(cell).map_or(cell, |(head, _)| head);
        Some(self.print(instant.end, width, |printer| printer.term(value)))
    }

    pub fn told_text(&self, told: &Told, width: Option<usize>) -> String {
        self.print(told.before, width, |printer| printer.facts(&told.facts))
    }

    pub fn teller(&self, told: &Told) -> String {
        match told.by {
            Teller::Agent(label) => self.program.label_name(label),
            Teller::Environment(label) => format!("the environment, for {}", self.program.label_name(label)),
            Teller::User => ":tell".to_owned(),
        }
    }

    /// `time` is the instant at which the tell showed in the store.
    pub fn tell_with_origin(&self, time: usize, told: &Told) -> String {
        format!("`{}` ({}, instant {time})", self.told_text(told, Some(TERM_WIDTH)), self.teller(told))
    }

    /// For each branch of a choice, or the first guard of a `now`: its guard, and what that lacks.
    pub fn lacks(&mut self, thread: Thread) -> Vec<(String, Vec<String>)> {
        let (program, mark) = (self.program.clone(), self.store.mark());
        let node = program.node(thread.node);
        let mut guards = program.guards(thread.node);
        guards.truncate(if matches!(node.agent, Agent::Now { .. }) { 1 } else { usize::MAX });
        self.rules().load(thread);
        let mut of_factor = |factor: &Vec<Clause>| {
            if factor.iter().any(|clause| self.rules().entails_clause(clause)) {
                return None;
            }
            let sides = factor.iter().take(4).map(|clause| {
                let facts = self.rules().facts(clause, WILD);
                self.names.catch_up(&self.store);
                let text = self.print(self.store.mark(), Some(TERM_WIDTH / 2), |printer| printer.facts(&facts));
                if self.store.trying(|store| store.suppose(&facts)) {
                    text
                } else {
                    format!("{text}, which is refuted")
                }
            });
            Some(sides.collect::<Vec<_>>().join(" or "))
        };
        let of_guard = |guard: &Guard| {
            (program.excerpt(node.label, guard.span), guard.factors.iter().filter_map(&mut of_factor).take(6).collect())
        };
        let lacks = guards.into_iter().take(12).map(of_guard).collect();
        self.undo(mark);
        lacks
    }

    /// What a move that was taken or is on offer says in the source.
    pub fn move_text(&self, node: NodeId, branch: u32) -> String {
        let node = self.program.node(node);
        match &node.agent {
            Agent::Choice(branches) => self.program.excerpt(node.label, branches[branch as usize].span),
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
        let mut texts: Vec<String> =
            tokens[tokens.len().saturating_sub(most)..].iter().map(|&token| printer.term(token)).collect();
        texts.extend(
            residuals[residuals.len().saturating_sub(most)..].iter().map(|residual| printer.residual(residual)),
        );
        let mut seen = rustc_hash::FxHashSet::default();
        texts.retain(|text| seen.insert(text.clone()));
        texts
    }
}
