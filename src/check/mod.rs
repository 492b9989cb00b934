//! From a claim to a verdict. This is the one place that makes verdicts: it has the engines search, and confirms
//! what they find.

mod blame;
mod claim;
mod confirm;
mod schedule;
mod vacuity;
mod warnings;

use std::sync::Arc;

use crate::budget::Progress;
use crate::engines::explicit::Explicit;
use crate::engines::induction::Proof;
use crate::engines::sample::Sample;
use crate::engines::tableau::Tableau;
use crate::engines::{Found, Question};
use crate::limits::{Cut, Limits};
use crate::logic::atoms::Atoms;
use crate::logic::ltl::Ltl;
use crate::program::Program;
use crate::simulation::Simulator;
use crate::structure::{Model, Structure, View};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Formula;
pub use blame::Blame;
pub use claim::Claim;
pub use warnings::Warning;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    /// Whichever answers first, bar the tableau
    #[default]
    Auto,
    /// The structure, state by state, with an automaton
    Explicit,
    /// The same structure with the paper's closure and graph
    Tableau,
    /// Sets of states as decision diagrams
    Symbolic,
    /// An invariant over unbounded numbers
    Induction,
    #[value(skip)]
    Sample,
}

impl Engine {
    pub fn name(self) -> &'static str {
        ["auto", "explicit", "tableau", "symbolic", "induction", "sample"][self as usize]
    }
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
    /// The truth of each atom at each instant from `start` on.
    pub word: Vec<Vec<bool>>,
}

#[derive(Clone, Debug)]
pub struct Unknown {
    pub cut: Cut,
    /// Nothing is refuted up to this instant.
    pub safe_until: Option<u32>,
    /// What grows or lies outside an engine's fragment, and the way out.
    pub growth: Vec<String>,
}

/// About the formula that every run has to satisfy, which for a witness is its negation.
#[derive(Clone)]
pub enum Verdict {
    Holds,
    Fails(Box<Counterexample>),
    Unknown(Unknown),
}

#[derive(Clone)]
pub struct Answer {
    pub claim: Claim,
    pub atoms: Atoms,
    pub verdict: Verdict,
    pub engine: Engine,
    pub open: bool,
    pub complete: bool,
    pub states: f64,
    pub inconsistent: bool,
    pub warnings: Vec<Warning>,
    /// What a user should know of the way to the answer.
    pub notes: Vec<String>,
    pub proof: Option<Arc<Proof>>,
    /// Atoms that an engine with no structure found never to be true.
    never: Vec<usize>,
}

impl Answer {
    /// The verdict on the claim itself.
    pub fn word(&self) -> &'static str {
        match (&self.verdict, self.claim.is_witness) {
            (Verdict::Holds, false) | (Verdict::Fails(_), true) => "holds",
            (Verdict::Unknown(_), _) => "unknown",
            _ => "fails",
        }
    }

    pub fn run(&self) -> Option<&Counterexample> {
        if let Verdict::Fails(found) = &self.verdict { Some(found) } else { None }
    }
}

/// The engines of one program in one world, with what they keep between questions.
pub struct Checker {
    pub program: Arc<Program>,
    pub open: bool,
    pub engine: Engine,
    pub limits: Limits,
    pub seed: u64,
    pub explicit: Explicit,
    pub sampler: Sample,
    joint: Option<schedule::Joint>,
    /// The warning on branches that never fire, once it has been looked for.
    unused: Option<Option<String>>,
}

impl Checker {
    pub fn new(program: Arc<Program>, open: bool, limits: Limits) -> Checker {
        Checker {
            program,
            open,
            engine: Engine::Auto,
            limits,
            seed: 0,
            explicit: Explicit::default(),
            sampler: Sample { runs: 10_000, steps: 100, tally: Default::default() },
            joint: None,
            unused: None,
        }
    }

    pub fn structure(&self) -> Option<&Structure> {
        self.explicit.structure.as_ref()
    }

    /// Makes current a structure whose view covers `view`, and explores it as far as the limits allow.
    pub fn build(&mut self, view: &View, progress: Progress<'_>) -> Result<(&Structure, Option<Cut>), Cut> {
        let structure = match self
            .explicit
            .structure
            .take()
            .filter(|current| current.origin.is_none() && current.model.view.covers(view))
        {
            Some(current) => current,
            None => {
                Structure::new(Model::new(&self.program, view.clone(), self.open), None, false, self.limits.max_memory)?
            }
        };
        let structure = self.explicit.structure.insert(structure);
        let cut = structure.explore(&self.limits, |_| false, progress).err();
        Ok((structure, cut))
    }

    /// An expanded formula's atoms and core, if it fits the program.
    pub fn translate(&self, formula: &Formula) -> Result<(Atoms, Ltl), Diagnostic> {
        let mut atoms = Atoms::default();
        let ltl = atoms.translate(&self.program, formula, self.open)?;
        Ok((atoms, ltl))
    }

    /// Every error in these claims comes before any work on them.
    pub fn validate(&self, claims: &[Claim]) -> Result<(), Vec<Diagnostic>> {
        let error = |claim: &Claim| {
            let fits = self.translate(&claim.formula).and_then(|(atoms, ltl)| match self.engine {
                Engine::Tableau
                    if is_as_written(&claim.written)
                        && claim.written.temporal_operators() == claim.formula.temporal_operators() =>
                {
                    Tableau::new(&ltl, atoms.atoms.len()).map(drop)
                }
                _ => Ok(()),
            });
            Some(fits.err()?.within(&claim.source))
        };
        let errors: Vec<Diagnostic> = claims.iter().filter_map(error).collect();
        match claims {
            [] => Err(Diagnostic::error("there is nothing to check")
                .help("give a formula, or declare `property name: formula.`")
                .into()),
            _ if errors.is_empty() => Ok(()),
            _ => Err(errors),
        }
    }

    /// Lets one structure serve all these claims. That is cheaper unless what one watches is more than the program
    /// itself keeps, so labels and whole growing terms are left to the claims that need them.
    pub fn foresee(&mut self, claims: &[Claim]) {
        let safe = claims
            .iter()
            .filter(|claim| !claim.is_witness && self.translate(&claim.formula).is_ok_and(|(_, ltl)| ltl.is_safety()));
        self.joint = Some(schedule::Joint { formulas: safe.map(Claim::conclusion).collect(), outcome: None })
            .filter(|joint| joint.formulas.len() > 1);
        let views = claims
            .iter()
            .filter_map(|claim| self.translate(&claim.whole()).ok())
            .map(|(atoms, _)| atoms.view(&self.program));
        let modest = views.filter(|view| !view.labels && view.gaps.is_empty());
        self.explicit.foreseen = modest.reduce(|mut all, view| {
            all.extend(&view);
            all
        });
    }

    /// Checks from instant 0, or from the present instant of `origin`.
    pub fn check(
        &mut self,
        claim: &Claim,
        origin: Option<&Simulator>,
        progress: Progress<'_>,
    ) -> Result<Answer, Diagnostic> {
        // A check from the middle of a run leaves the current structure as it is.
        let set_aside = origin.and_then(|_| self.explicit.structure.take());
        let answer = self.check_claim(claim, origin, progress).map_err(|error| error.within(&claim.source));
        if origin.is_some() {
            self.explicit.structure = set_aside;
        }
        answer
    }

    fn check_claim(
        &mut self,
        claim: &Claim,
        origin: Option<&Simulator>,
        progress: Progress<'_>,
    ) -> Result<Answer, Diagnostic> {
        if !claim.assumptions.is_empty() && !matches!(self.engine, Engine::Tableau | Engine::Sample) {
            // A safety property seldom needs the assumptions, and costs less without them.
            let (atoms, ltl) = self.translate(&claim.conclusion())?;
            if ltl.is_safety() {
                let mut answer = self.answer(claim, (&claim.conclusion(), atoms, &ltl), origin, progress);
                if matches!(answer.verdict, Verdict::Holds) {
                    answer.notes.push("it needs none of the assumptions".to_owned());
                    let alone = Claim { assumptions: Vec::new(), ..claim.clone() };
                    answer.warnings = warnings::beside(self, &alone, &answer, origin);
                    answer.warnings.splice(..0, warnings::unmet_assumptions(self, claim, origin));
                    return Ok(answer);
                }
            }
        }
        let (atoms, ltl) = self.translate(&claim.whole())?;
        let mut answer = self.answer(claim, (&claim.whole(), atoms, &ltl), origin, progress);
        answer.warnings = warnings::beside(self, claim, &answer, origin);
        Ok(answer)
    }

    fn answer(
        &mut self,
        claim: &Claim,
        (formula, atoms, ltl): (&Formula, Atoms, &Ltl),
        origin: Option<&Simulator>,
        progress: Progress<'_>,
    ) -> Answer {
        let program = self.program.clone();
        let question = Question { program: &program, open: self.open, atoms: &atoms, ltl, origin, seed: self.seed };
        let (engine, finding) = self.consult(question, formula, progress);
        let (safe_until, mut notes) = (finding.safe_until, finding.remarks);
        if engine == Engine::Symbolic && matches!(finding.found, Found::Holds) && notes.is_empty() {
            notes.push("of the vacuous parts, only premises that never happen were looked for".to_owned());
        }
        notes.extend(
            (engine == Engine::Induction && matches!(finding.found, Found::Holds))
                .then(|| schedule::UNTRIED.to_owned()),
        );
        let mut unknown = |cut| Verdict::Unknown(Unknown { cut, safe_until, growth: std::mem::take(&mut notes) });
        let verdict = match finding.found {
            Found::Holds => Verdict::Holds,
            Found::Cut(cut) => unknown(cut),
            Found::Refuted(refutation) => {
                confirm::confirm(question, *refutation).map_or_else(unknown, |found| Verdict::Fails(Box::new(found)))
            }
        };
        let inconsistent = finding.inconsistent
            || matches!(&verdict, Verdict::Fails(found) if found.run.now().status == crate::syntax::ast::Status::Inconsistent);
        Answer {
            claim: claim.clone(),
            atoms,
            verdict,
            engine,
            open: self.open,
            complete: finding.complete,
            states: finding.states,
            inconsistent,
            warnings: Vec::new(),
            notes,
            proof: finding.proof,
            never: finding.never,
        }
    }
}

/// Whether no window or quantifier makes a formula larger than it looks.
fn is_as_written(formula: &Formula) -> bool {
    !matches!(formula, Formula::Window(_) | Formula::Quantified(..)) && formula.parts().into_iter().all(is_as_written)
}
