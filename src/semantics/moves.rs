//! The moves that are open at an instant, listed for each agent and never multiplied out.

use std::ops::Range;

use super::Thread;
use crate::program::LabelId;
use crate::store::{Fact, Mark};
use crate::syntax::Span;

/// One thing that a tell, a choice or a call can do.
#[derive(Clone, Debug)]
pub struct Move {
    /// The branch of the choice, or the declaration called.
    pub branch: u32,
    pub told: Range<usize>,
    pub left: Range<usize>,
    /// The terms built between these marks belong to this move alone.
    pub start: Mark,
    pub end: Mark,
}

/// In place of a thread, for the mover of an input.
pub const ENVIRONMENT: u32 = u32::MAX;

/// A tell, choice or call that the instant reaches, or an input. A choice that waits has the one move of staying.
#[derive(Clone, Debug)]
pub struct Mover {
    pub thread: u32,
    pub node: crate::program::NodeId,
    pub fires: bool,
    pub moves: Range<usize>,
}

/// A guard that the instant tests.
#[derive(Clone, Copy, Debug)]
pub struct Test {
    pub label: LabelId,
    pub span: Span,
    pub guard: u32,
    pub entailed: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Moves {
    pub movers: Vec<Mover>,
    pub moves: Vec<Move>,
    pub facts: Vec<Fact>,
    pub threads: Vec<Thread>,
    /// The `now`s that fire, whatever is picked.
    pub entered: Vec<LabelId>,
    pub tests: Vec<Test>,
}

impl Moves {
    pub fn clear(&mut self) {
        self.movers.clear();
        self.moves.clear();
        self.facts.clear();
        self.threads.clear();
        self.entered.clear();
        self.tests.clear();
    }

    /// The movers that have several moves. A list of picks has one number for each.
    pub fn choosers(&self) -> impl Iterator<Item = &Mover> {
        self.movers.iter().filter(|mover| mover.moves.len() > 1)
    }

    pub fn widths(&self) -> Vec<u32> {
        self.choosers().map(|mover| mover.moves.len() as u32).collect()
    }

    /// R7-R9: every mover makes one move.
    pub fn picked<'a>(&'a self, picks: &'a [u32]) -> impl Iterator<Item = (&'a Mover, &'a Move)> {
        let mut picks = picks.iter().copied();
        self.movers.iter().map(move |mover| {
            let pick = if mover.moves.len() > 1 { picks.next().unwrap_or(0) } else { 0 };
            (mover, &self.moves[mover.moves.start + pick as usize])
        })
    }

    /// The number of the guard that opens a move, or 0 if it is no branch of a choice.
    pub fn guard(&self, program: &crate::program::Program, mover: &Mover, chosen: &Move) -> u32 {
        match &program.node(mover.node).agent {
            crate::program::Agent::Choice(branches) if mover.fires => branches[chosen.branch as usize].guard.id,
            _ => 0,
        }
    }

    pub fn told(&self, chosen: &Move) -> &[Fact] {
        &self.facts[chosen.told.clone()]
    }

    /// The threads that a step leaves, each with the index of the thread that it came from.
    pub fn left<'a>(&'a self, picks: &'a [u32]) -> impl Iterator<Item = (u32, Thread)> {
        self.picked(picks)
            .flat_map(|(mover, chosen)| self.threads[chosen.left.clone()].iter().map(|&left| (mover.thread, left)))
    }

    /// For each thread that a step leaves: the thread that it came from, and which of its offspring it is.
    pub fn origins(&self, picks: &[u32]) -> Vec<(u32, u32)> {
        let parents: Vec<u32> = self.left(picks).map(|(parent, _)| parent).collect();
        parents.chunk_by(|a, b| a == b).flat_map(|siblings| siblings.iter().copied().zip(0..)).collect()
    }

    pub fn fired(&self, program: &crate::program::Program) -> Vec<LabelId> {
        let moved = self.movers.iter().filter(|mover| mover.fires).map(|mover| program.node(mover.node).label);
        let mut labels: Vec<LabelId> = self.entered.iter().copied().chain(moved).collect();
        labels.sort_unstable();
        labels.dedup();
        labels
    }
}

/// Counts `picks` up like an odometer; false once it has gone round.
pub fn next_picks(picks: &mut [u32], widths: &[u32]) -> bool {
    picks.iter_mut().zip(widths).rev().any(|(pick, width)| {
        *pick = (*pick + 1) % width;
        *pick != 0
    })
}
