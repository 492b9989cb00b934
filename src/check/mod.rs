//! From a formula to a verdict: choosing a structure, growing it while searching, and replaying what fails.

mod warnings;

use std::sync::Arc;

use crate::engines::Finding;
use crate::engines::explicit::search;
use crate::engines::tableau::Tableau;
use crate::limits::{Cut, Limits};
use crate::logic::atoms::{Atoms, Letters, Spelt};
use crate::logic::ltl::Ltl;
use crate::program::Program;
use crate::simulation::Simulator;
use crate::structure::{Model, Progress, Structure, View, growth};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Formula;
pub use warnings::Warning;

/// A structure is first searched at this size, so that small ones are complete by then.
const FIRST_SEARCH_BYTES: usize = 1 << 20;
/// Past this size an `unknown` at the time bound is not tried again with labels.
const RECHECK_BYTES: usize = 32 << 20;
/// How many instants past its end a loop is played, for the simulator to step round.
const UNROLLED: usize = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    #[default]
    Auto,
    Tableau,
}

/// A run with nothing forgotten.
#[derive(Clone)]
pub struct Counterexample {
    /// At the last instant.
    pub run: Simulator,
    /// The instant from which the formula was checked.
    pub start: usize,
    /// The instant that follows the last.
    pub loops_to: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Unknown {
    pub cut: Cut,
    /// Nothing is refuted up to this instant.
    pub safe_until: Option<u32>,
    /// What keeps growing, and the way out.
    pub growth: Vec<String>,
}

#[derive(Clone)]
pub enum Verdict {
    Holds,
    Fails(Box<Counterexample>),
    Unknown(Unknown),
}

impl Verdict {
    pub fn word(&self) -> &'static str {
        match self {
            Verdict::Holds => "holds",
            Verdict::Fails(_) => "fails",
            Verdict::Unknown(_) => "unknown",
        }
    }
}

#[derive(Clone)]
pub struct Answer {
    pub formula: String,
    pub atoms: Atoms,
    pub verdict: Verdict,
    pub open: bool,
    pub complete: bool,
    pub states: usize,
    pub inconsistent: bool,
    pub warnings: Vec<Warning>,
    /// What was done to a structure that was there before.
    pub note: Option<&'static str>,
}

/// Holds the current structure of one program in one world.
pub struct Checker {
    pub program: Arc<Program>,
    pub open: bool,
    pub engine: Engine,
    pub limits: Limits,
    pub seed: u64,
    /// At the prompt a check extends the current view, and its loops are played on for `:follow`.
    pub interactive: bool,
    pub structure: Option<Structure>,
    /// How many instants the present check has searched without finding a refutation.
    safe_until: Option<u32>,
}

impl Checker {
    pub fn new(program: Arc<Program>, open: bool, limits: Limits) -> Checker {
        Checker {
            program,
            open,
            engine: Engine::Auto,
            limits,
            seed: 0,
            interactive: false,
            structure: None,
            safe_until: None,
        }
    }

    fn start(&mut self, view: View, origin: Option<&Simulator>) -> Result<(), Cut> {
        self.structure = None;
        self.structure = Some(Structure::new(Model::new(&self.program, view, self.open), origin, true)?);
        Ok(())
    }

    /// Makes current a structure whose view covers `view`, and explores it as far as the limits allow.
    pub fn build(&mut self, view: &View, progress: Progress<'_>) -> Result<(&Structure, Option<Cut>), Cut> {
        let structure =
            match self.structure.take().filter(|current| current.origin.is_none() && current.model.view.covers(view)) {
                Some(current) => current,
                None => Structure::new(Model::new(&self.program, view.clone(), self.open), None, false)?,
            };
        let structure = self.structure.insert(structure);
        let cut = structure.explore(&self.limits, |_| false, progress).err();
        Ok((structure, cut))
    }

    /// A formula's atoms and core, if it fits the program and the engine.
    pub fn translate(&self, formula: &Formula) -> Result<(Atoms, Ltl), Diagnostic> {
        let mut atoms = Atoms::default();
        let ltl = atoms.translate(&self.program, formula, self.open)?;
        if self.engine == Engine::Tableau {
            Tableau::new(&ltl, atoms.atoms.len())?;
        }
        Ok((atoms, ltl))
    }

    /// Checks from instant 0, or from the present instant of `origin`.
    pub fn check(
        &mut self,
        formula: &Formula,
        origin: Option<&Simulator>,
        progress: Progress<'_>,
    ) -> Result<Answer, Diagnostic> {
        let (atoms, ltl) = self.translate(formula)?;
        let mut own = atoms.view();
        own.labels |= self.engine == Engine::Tableau;
        // A check from the middle of a run leaves the current structure as it is.
        let set_aside = origin.and_then(|_| self.structure.take());
        let mut note = None;
        self.safe_until = None;
        let mut letters = Letters::default();
        let mut decided =
            self.prepare(&own, origin, &mut note).and_then(|()| self.decide(&ltl, &atoms, &mut letters, progress));
        // A wider view may be infinite where the formula's own is not. And the time bound is defined on
        // states with their labels, where a loop can close an instant sooner than among skipped ones.
        let exact = View { labels: true, ..own.clone() };
        for view in [own, exact.clone()] {
            let (Err(cut), Some(current)) = (&decided, &self.structure) else { break };
            let blurred = *cut == Cut::Bound && !current.model.view.labels && current.bytes() < RECHECK_BYTES;
            if *cut != Cut::Interrupt && (!exact.covers(&current.model.view) || view.labels && blurred) {
                note = note.map(|_| "the structure was built again, to watch only what this formula names");
                let (mut again, kept) = (Letters::default(), self.structure.take().filter(|_| view.labels && blurred));
                let redone = self.start(view, origin).and_then(|()| self.decide(&ltl, &atoms, &mut again, progress));
                // If the larger structure meets another limit first, the earlier answer says more.
                if kept.is_some() && redone.as_ref().is_err_and(|cut| !matches!(cut, Cut::Bound | Cut::Interrupt)) {
                    self.structure = kept;
                } else {
                    (decided, letters) = (redone, again);
                }
            }
        }
        let verdict = decided.and_then(|finding| self.verdict(finding, &atoms, &letters));
        let verdict = verdict.unwrap_or_else(|cut| Verdict::Unknown(self.unknown(cut)));
        let current = self.structure.as_ref();
        let spelt = current.map(|structure| self.spelt(structure, &atoms, &letters));
        let answer = Answer {
            formula: formula.to_string(),
            open: self.open,
            warnings: spelt.map_or(Vec::new(), |spelt| warnings::beside(self, spelt, formula, &verdict)),
            complete: current.is_some_and(Structure::is_complete),
            states: current.map_or(0, Structure::len),
            inconsistent: current.is_some_and(|current| current.inconsistent),
            atoms,
            verdict,
            note,
        };
        if origin.is_some() {
            self.structure = set_aside;
        }
        Ok(answer)
    }

    fn prepare(&mut self, own: &View, origin: Option<&Simulator>, note: &mut Option<&'static str>) -> Result<(), Cut> {
        let mut view = own.clone();
        match &self.structure {
            Some(current) if current.model.view.covers(own) => {
                *note = Some("the current structure was reused");
                return Ok(());
            }
            Some(current) if self.interactive && current.is_complete() => {
                *note = Some("the structure was extended to watch what this formula names");
                view.extend(&current.model.view);
            }
            Some(_) => *note = Some("the structure was built again, to watch what this formula names"),
            None => {}
        }
        self.start(view, origin)
    }

    pub fn spelt<'a>(&self, structure: &'a Structure, atoms: &'a Atoms, letters: &'a Letters) -> Spelt<'a> {
        Spelt { structure, atoms, letters, room: (self.limits.max_memory / 96).max(1 << 16) }
    }

    /// Grows the structure, searching it each time it is several times larger. Never gives `Open`.
    fn decide(
        &mut self,
        ltl: &Ltl,
        atoms: &Atoms,
        letters: &mut Letters,
        progress: Progress<'_>,
    ) -> Result<Finding, Cut> {
        let mut structure = self.structure.take().ok_or(Cut::Replay)?;
        let (mut bytes, mut depth) = (FIRST_SEARCH_BYTES, None);
        let found = loop {
            let enough =
                |built: &Structure| depth.map_or(built.bytes() >= bytes, |depth| built.horizon() >= Some(depth));
            let cut = structure.explore(&self.limits, enough, progress).err();
            let finding = letters.catch_up(&structure, atoms, self.limits.threads).and_then(|()| {
                let spelt = self.spelt(&structure, atoms, letters);
                match self.engine {
                    Engine::Auto => search::decide(spelt, ltl),
                    Engine::Tableau => Tableau::new(ltl, atoms.atoms.len()).map_err(|_| Cut::Automaton)?.decide(spelt),
                }
            });
            if finding == Ok(Finding::Open) {
                self.safe_until = self.safe_until.max(structure.horizon());
            }
            // A shorter prefix would pass only through states of instants before this one.
            let needed = |prefix: &[u32]| (prefix.len() as u32).saturating_sub(2);
            match (finding, cut) {
                (Ok(Finding::Prefix(prefix)), None)
                    if structure.horizon().is_some_and(|horizon| horizon < needed(&prefix)) && depth.is_none() =>
                {
                    depth = Some(needed(&prefix));
                }
                (Ok(Finding::Open), None) if !structure.is_complete() => {
                    bytes = structure.bytes().max(bytes).saturating_mul(8)
                }
                (Ok(Finding::Open), cut) => break Err(cut.unwrap_or(Cut::Replay)),
                (finding, _) => break finding,
            }
        };
        self.structure = Some(structure);
        found
    }

    fn unknown(&self, cut: Cut) -> Unknown {
        let Some(structure) = &self.structure else { return Unknown { cut, safe_until: None, growth: Vec::new() } };
        let start = structure.origin.as_ref().map_or(0, |origin| origin.time() as u32);
        let safe_until = self.safe_until.map(|horizon| start + horizon);
        Unknown { cut, safe_until, growth: growth::diagnose(structure) }
    }

    fn verdict(&self, finding: Finding, atoms: &Atoms, letters: &Letters) -> Result<Verdict, Cut> {
        let (prefix, cycle) = match finding {
            Finding::Holds => return Ok(Verdict::Holds),
            Finding::Open => return Err(Cut::Replay),
            Finding::Prefix(prefix) => (prefix, Vec::new()),
            Finding::Lasso(prefix, cycle) => (prefix, cycle),
        };
        let structure = self.structure.as_ref().ok_or(Cut::Replay)?;
        let length = prefix.len() + cycle.len();
        let beyond = if self.interactive { UNROLLED.max(2 * cycle.len()) } else { 2 };
        let path: Vec<u32> = prefix.iter().chain(cycle.iter().cycle().take(cycle.len() + beyond)).copied().collect();
        let mut run = structure.replay(&path, self.seed, self.limits.max_memory.max(64 << 20))?;
        let start = run.time() + 1 - path.len();
        run.rewind(start + length);
        // The verdict rests on the full store, not on what the structure kept of it.
        let (mut past, spelt) = (run.clone(), self.spelt(structure, atoms, letters));
        for (time, &vertex) in path[..length].iter().enumerate().rev() {
            past.rewind(start + time + 1);
            if atoms
                .atoms
                .iter()
                .zip(spelt.values(vertex))
                .any(|(atom, &value)| atom.holds_now(&mut past) == Some(!value))
            {
                return Err(Cut::Replay);
            }
        }
        let loops_to = (!cycle.is_empty()).then_some(start + prefix.len());
        Ok(Verdict::Fails(Box::new(Counterexample { run, start, loops_to })))
    }
}
