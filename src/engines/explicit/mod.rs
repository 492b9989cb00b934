//! The explicit engines: the structure, grown state by state, and searched with an automaton or the paper's tableau.

mod fair;
mod marks;
mod monitor;
pub mod search;
pub mod sweep;

use super::tableau::Tableau;
use super::{Finding, Found, Method, Path, Question, Refutation};
use crate::budget::{Budget, Progress};
use crate::limits::{Cut, Limits};
use crate::logic::atoms::{Atoms, Letters, Spelt};
use crate::structure::{Model, Structure, View, growth};

/// A structure is first searched at this size, so that small ones are complete by then.
const FIRST_SEARCH_BYTES: usize = 1 << 20;
/// Past this size a cut at the time bound is not looked at again with labels.
const RECHECK_BYTES: usize = 32 << 20;

/// Holds the current structure, which outlives a question.
#[derive(Default)]
pub struct Explicit {
    pub structure: Option<Structure>,
    /// Those of the last question's atoms.
    pub letters: Letters,
    pub by_tableau: bool,
    /// Whether a complete structure is extended to a new question, and not built again for it alone.
    pub extends: bool,
    /// What the questions to come will watch. One structure serves them all while that is cheaper.
    pub foreseen: Option<View>,
    safe_until: Option<u32>,
}

pub fn spelt<'a>(structure: &'a Structure, atoms: &'a Atoms, letters: &'a Letters, limits: &Limits) -> Spelt<'a> {
    Spelt { structure, atoms, letters, room: (limits.max_memory / 96).max(1 << 16) }
}

impl Method for Explicit {
    fn decide(&mut self, question: Question<'_>, budget: &Budget, progress: Progress<'_>) -> Finding {
        let own = self.view(question);
        let (view, mut note) = match &self.structure {
            Some(current) if current.model.view.covers(&own) => (None, Some("the current structure was reused")),
            Some(current) if self.extends && current.is_complete() => {
                let mut wider = own.clone();
                wider.extend(&current.model.view);
                (Some(wider), Some("the structure was extended to watch what this formula names"))
            }
            Some(_) => (Some(own.clone()), Some("the structure was built again, to watch what this formula names")),
            None => {
                (Some(self.foreseen.take().filter(|wider| wider.covers(&own)).unwrap_or_else(|| own.clone())), None)
            }
        };
        self.safe_until = None;
        let mut path = self.search(view, question, budget, progress);
        // A wider view may be infinite where the formula's own is not.
        let labelled = View { labels: true, ..own.clone() };
        if path.as_ref().is_err_and(|cut| !cut.is_stop() && *cut != Cut::Effort)
            && self.structure.as_ref().is_some_and(|current| !labelled.covers(&current.model.view))
        {
            note = note.map(|_| "the structure was built again, to watch only what this formula names");
            path = self.search(Some(own), question, budget, progress);
        }
        // The time bound is defined on states with their labels, where a loop can close an instant sooner.
        if path == Err(Cut::Bound)
            && let Some(blurred) =
                self.structure.take_if(|current| !current.model.view.labels && current.bytes() < RECHECK_BYTES)
        {
            let letters = std::mem::take(&mut self.letters);
            match self.search(Some(labelled.clone()), question, budget, progress) {
                Err(cut) if cut != Cut::Bound && !cut.is_stop() => {
                    (self.structure, self.letters) = (Some(blurred), letters)
                }
                again => path = again,
            }
        }
        let mut found = path.and_then(|path| self.found(path, question, &budget.limits));
        if matches!(found, Err(Cut::Replay)) && self.structure.as_ref().is_some_and(|current| current.in_stages) {
            let path = self.search(Some(labelled), question, budget, progress);
            found = path.and_then(|path| self.found(path, question, &budget.limits));
        }
        let mut finding = Finding::of(found.into());
        if let Some(structure) = &self.structure {
            let start = question.origin.map_or(0, |origin| origin.time() as u32);
            (finding.states, finding.complete, finding.inconsistent) =
                (structure.len() as f64, structure.is_complete(), structure.inconsistent);
            finding.safe_until = self.safe_until.map(|horizon| start + horizon);
            finding.remarks = match finding.cut() {
                Some(Cut::Effort) => Vec::new(),
                Some(_) => crate::budget::undisturbed(|| growth::diagnose(structure)),
                None => note.map(str::to_owned).into_iter().collect(),
            };
        }
        finding
    }
}

impl Explicit {
    /// The least view that decides a question.
    pub fn view(&self, question: Question<'_>) -> View {
        let view = question.atoms.view(question.program);
        View { labels: view.labels || self.by_tableau, ..view }
    }

    /// Searches the current structure, or a new one with this view. Never gives `Open`.
    fn search(
        &mut self,
        view: Option<View>,
        question: Question<'_>,
        budget: &Budget,
        progress: Progress<'_>,
    ) -> Result<Path, Cut> {
        self.letters = Letters::default();
        let mut structure = match (view, self.structure.take()) {
            (None, Some(current)) => current,
            (view, old) => {
                drop(old);
                let model = Model::new(question.program, view.unwrap_or_default(), question.open);
                within_means(0, budget, |limits| {
                    Structure::new(model.clone(), question.origin, true, limits.max_memory)
                })?
            }
        };
        let path = self.grow_and_search(&mut structure, question, budget, progress);
        self.structure = Some(structure);
        path
    }

    /// Searches the structure each time it is several times larger.
    fn grow_and_search(
        &mut self,
        structure: &mut Structure,
        question: Question<'_>,
        budget: &Budget,
        progress: Progress<'_>,
    ) -> Result<Path, Cut> {
        let (mut bytes, mut depth) = (FIRST_SEARCH_BYTES, None);
        loop {
            let paid = std::cell::Cell::new(structure.effort());
            let enough = |built: &Structure| {
                budget.spend(built.effort().saturating_sub(paid.replace(built.effort()))).is_err()
                    || depth.map_or(built.bytes() >= bytes, |depth| built.horizon() >= Some(depth))
            };
            let explored =
                within_means(structure.bytes(), budget, |limits| structure.explore(limits, enough, progress));
            let cut = explored.and_then(|()| budget.spend(0)).err();
            if cut == Some(Cut::Effort) && structure.bytes() > 8 * FIRST_SEARCH_BYTES {
                return Err(Cut::Effort);
            }
            self.letters.catch_up(structure, question.atoms, budget.limits.threads)?;
            let spelt = spelt(structure, question.atoms, &self.letters, &budget.limits);
            let path = match self.by_tableau {
                true => {
                    Tableau::new(question.ltl, question.atoms.atoms.len()).map_err(|_| Cut::Automaton)?.decide(spelt)?
                }
                false => search::decide(spelt, question.ltl, budget)?,
            };
            if path == Path::Open {
                self.safe_until = self.safe_until.max(structure.horizon());
            }
            // A shorter prefix would pass only through states of instants before this one.
            let needed = |prefix: &[u32]| (prefix.len() as u32).saturating_sub(2);
            match (path, cut) {
                (Path::Prefix(prefix), None | Some(Cut::Effort))
                    if structure.horizon().is_some_and(|horizon| horizon < needed(&prefix))
                        && (depth.is_none() || cut.is_some()) =>
                {
                    budget.spend(0)?;
                    depth = Some(needed(&prefix));
                }
                (Path::Open, None) if !structure.is_complete() => {
                    bytes = structure.bytes().max(bytes).saturating_mul(8)
                }
                (Path::Open, cut) => return Err(cut.unwrap_or(Cut::Replay)),
                (path, _) => return Ok(path),
            }
        }
    }

    fn found(&self, path: Path, question: Question<'_>, limits: &Limits) -> Result<Found, Cut> {
        let (prefix, cycle) = match path {
            Path::Holds => return Ok(Found::Holds),
            Path::Open => return Err(Cut::Replay),
            Path::Prefix(prefix) => (prefix, Vec::new()),
            Path::Lasso(prefix, cycle) => (prefix, cycle),
        };
        let structure = self.structure.as_ref().ok_or(Cut::Replay)?;
        let run =
            structure.replay(&Refutation::unrolled(&prefix, &cycle), question.seed, limits.max_memory.max(64 << 20))?;
        Ok(Found::Refuted(Box::new(Refutation { run, prefix: prefix.len(), cycle: cycle.len() })))
    }
}

/// One state can have more successors than fit in memory. Where other engines wait, the room is raised by stages and
/// paid for first, so that such a state does not hold them up.
fn within_means<T>(used: usize, budget: &Budget, mut work: impl FnMut(&Limits) -> Result<T, Cut>) -> Result<T, Cut> {
    let mut limits = budget.limits.clone();
    let mut room = if budget.is_shared() { (16 * used).max(8 << 20) } else { usize::MAX };
    loop {
        (limits.max_memory, limits.threads) = (room.min(budget.limits.max_memory), budget.threads());
        match work(&limits) {
            Err(Cut::Memory) if room < budget.limits.max_memory => budget.spend(room as u64 / 2)?,
            done => return done,
        }
        room *= 2;
    }
}
