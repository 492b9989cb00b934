//! Which engines get a question.
//!
//! `auto` gives the explicit engine a moment alone, and then lets the engines race. The one that answers in the fewest
//! counted steps wins, and a rival is stopped only once it has spent more, so the clock decides nothing.

use std::sync::atomic::Ordering;

use super::{Checker, Engine};
use crate::budget::{Budget, Progress, poll};
use crate::engines::explicit::{Explicit, sweep};
use crate::engines::induction::Induction;
use crate::engines::sample::Sample;
use crate::engines::symbolic::Symbolic;
use crate::engines::{Finding, Found, Method, Question};
use crate::limits::{Cut, Limits, STACK_BYTES};
use crate::syntax::ast::Formula;

/// What the explicit engine may spend before anything else is tried.
const MOMENT: u64 = Budget::SECOND / 50;
/// What a search for an invariant may spend beside other engines, and alone.
const INDUCTION: [u64; 2] = [4 * Budget::SECOND, 15 * Budget::SECOND];
/// The steps of threads that the last resort of random runs may take.
const SAMPLED: usize = 2_000_000;

/// Several safety formulas of one program, to be proved in one go.
pub struct Joint {
    pub formulas: Vec<Formula>,
    /// Who proved them all, and with what. `None` until it is tried.
    pub outcome: Option<Option<(Engine, Finding)>>,
}

fn is_decided(finding: &Finding) -> bool {
    finding.cut().is_none_or(Cut::is_stop)
}

/// Only the structure knows when a state is first reached, so another engine's run has to lie within the time bound.
fn within_bound(mut finding: Finding, limits: &Limits) -> Finding {
    if let (Found::Refuted(found), Some(bound)) = (&finding.found, limits.bound)
        && found.prefix + found.cycle > bound as usize + usize::from(found.cycle == 0)
    {
        (finding.found, finding.remarks) = (Found::Cut(Cut::Bound), Vec::new());
    }
    finding
}

/// Why an engine that works on a network cannot take a question at all.
fn unfit(question: Question<'_>) -> Option<&'static str> {
    let from_the_middle = question.origin.map(|_| "it checks from instant 0 only");
    question.open.then_some("the open world is outside its fragment: declare an `input` instead").or(from_the_middle)
}

/// The sweep if it proves the formula, and else the structure.
fn explicitly(explicit: &mut Explicit, question: Question<'_>, budget: &Budget, progress: Progress<'_>) -> Finding {
    if unfit(question).is_none() && question.ltl.is_safety() {
        match sweep::prove(question, budget, progress) {
            Ok(finding) if finding.cut().is_some() => return finding,
            Ok(finding) => return Finding { remarks: vec![UNTRIED.to_owned()], ..finding },
            Err(crate::network::Refusal::Cut(cut)) if cut.is_stop() || cut == Cut::Effort => {
                return Finding::of(Found::Cut(cut));
            }
            Err(_) => {}
        }
    }
    explicit.decide(question, budget, progress)
}

pub const UNTRIED: &str = "vacuous parts and unused branches were not looked for";

impl Checker {
    /// `formula` is the one asked about.
    pub(super) fn consult(
        &mut self,
        question: Question<'_>,
        formula: &Formula,
        progress: Progress<'_>,
    ) -> (Engine, Finding) {
        let (limits, is_open) = (self.limits.clone(), !question.program.names.open.is_empty());
        let unlimited = Budget::new(&limits, Budget::UNLIMITED);
        self.explicit.by_tableau = self.engine == Engine::Tableau;
        let (engine, finding) = match (self.engine, unfit(question)) {
            (Engine::Symbolic | Engine::Induction, Some(reason)) => {
                (self.engine, crate::network::Refusal::Outside(reason.to_owned()).into())
            }
            (Engine::Symbolic, _) => {
                (Engine::Symbolic, within_bound(Symbolic.decide(question, &unlimited, progress), &limits))
            }
            (Engine::Induction | Engine::Auto, None) if is_open || self.engine == Engine::Induction => (
                Engine::Induction,
                Induction { only_counters: false }.decide(question, &Budget::new(&limits, INDUCTION[1]), progress),
            ),
            (Engine::Tableau, _) => (Engine::Tableau, self.explicit.decide(question, &unlimited, progress)),
            (Engine::Sample, _) => (Engine::Sample, self.sampler.decide(question, &unlimited, progress)),
            _ => self.escalate(question, Some(formula), progress),
        };
        if is_open && engine != Engine::Induction && matches!(finding.found, Found::Holds) {
            let reason =
                "it holds for one value of each open constant, and only the induction engine can cover them all";
            return (engine, crate::network::Refusal::Outside(reason.to_owned()).into());
        }
        (engine, finding)
    }

    fn escalate(
        &mut self,
        question: Question<'_>,
        formula: Option<&Formula>,
        progress: Progress<'_>,
    ) -> (Engine, Finding) {
        let limits = self.limits.clone();
        let is_built = self.structure().is_some_and(|current| {
            (current.is_complete() || current.model.view.labels)
                && current.model.view.covers(&self.explicit.view(question))
        });
        let first = self.explicit.decide(
            question,
            &Budget::new(&limits, if is_built || unfit(question).is_some() { Budget::UNLIMITED } else { MOMENT }),
            progress,
        );
        if is_decided(&first) {
            return (Engine::Explicit, first);
        }
        if let Some(joint) = formula.and_then(|formula| self.jointly(question, formula, progress)) {
            return joint;
        }
        let was_there = self.structure().is_some();
        let first = Some(first).filter(|first| first.cut() != Some(Cut::Effort));
        let (engine, mut finding) = match (self.engine, first) {
            (Engine::Auto, first) if unfit(question).is_none() => self.race(question, first, progress),
            (_, Some(first)) => (Engine::Explicit, first),
            (_, None) => (
                Engine::Explicit,
                explicitly(&mut self.explicit, question, &Budget::new(&limits, Budget::UNLIMITED), progress),
            ),
        };
        // Going on with its own first part is nothing to remark on.
        finding.remarks.retain(|remark| !was_there || !remark.ends_with("was reused"));
        if is_decided(&finding) || self.engine != Engine::Auto || question.origin.is_some() || formula.is_none() {
            return (engine, finding);
        }
        let steps = limits.bound.map_or(200, |bound| bound.min(200) as usize);
        let runs = (SAMPLED / ((steps + 1) * (question.program.nodes.len() + 10))).clamp(10, 2_000)
            / if question.open { 10 } else { 1 };
        let modest = Limits { max_memory: limits.max_memory.min(16 << 20), ..limits.clone() };
        let sampled = within_bound(
            Sample { runs, steps, tally: Default::default() }.decide(
                question,
                &Budget::new(&modest, Budget::UNLIMITED),
                progress,
            ),
            &limits,
        );
        if sampled.cut().is_none() { (Engine::Sample, sampled) } else { (engine, finding) }
    }

    /// The proof of all the foreseen safety formulas together, if this is one of them and there is such a proof.
    fn jointly(
        &mut self,
        question: Question<'_>,
        formula: &Formula,
        progress: Progress<'_>,
    ) -> Option<(Engine, Finding)> {
        let mut joint = self.joint.take_if(|joint| unfit(question).is_none() && joint.formulas.contains(formula))?;
        let outcome = joint.outcome.get_or_insert_with(|| {
            let (atoms, ltl) = self.translate(&Formula::And(joint.formulas.clone())).ok()?;
            let budget = Budget::new(&self.limits, Budget::UNLIMITED);
            let question = Question { atoms: &atoms, ltl: &ltl, ..question };
            let sweeping = |budget: &Budget, progress: Progress<'_>| {
                sweep::prove(question, budget, progress).unwrap_or_else(Finding::from)
            };
            let (engine, finding) = if self.engine == Engine::Auto {
                race(question, &self.limits, false, sweeping, progress).0
            } else {
                (Engine::Explicit, sweeping(&budget, progress))
            };
            Some((engine, finding)).filter(|found| matches!(found.1.found, Found::Holds))
        });
        let remarks = vec!["it was proved together with the other safety properties".to_owned(), UNTRIED.to_owned()];
        let found = outcome.as_ref().map(|(engine, own)| {
            (
                *engine,
                Finding {
                    states: own.states,
                    complete: own.complete,
                    inconsistent: own.inconsistent,
                    remarks,
                    ..Finding::of(Found::Holds)
                },
            )
        });
        self.joint = Some(joint);
        found
    }

    /// `cut` is the explicit engine's finding, if it has met a limit already.
    fn race(&mut self, question: Question<'_>, cut: Option<Finding>, progress: Progress<'_>) -> (Engine, Finding) {
        let (explicit, had_ended) = (&mut self.explicit, cut.is_some());
        let own = |budget: &Budget, progress: Progress<'_>| {
            cut.unwrap_or_else(|| explicitly(explicit, question, budget, progress))
        };
        let ((engine, mut finding), others) = race(question, &self.limits, true, own, progress);
        // How far a stopped engine got depends on the clock, so nothing of it is kept.
        if engine != Engine::Explicit && !had_ended {
            self.explicit.structure = None;
        }
        if finding.cut().is_some() {
            finding.remarks.extend(
                others
                    .into_iter()
                    .filter(|own| own.0 == Engine::Induction)
                    .flat_map(|own| own.1.remarks)
                    .map(|remark| format!("by induction, {remark}")),
            );
        }
        (engine, finding)
    }
}

/// The winner, or failing that the explicit engine, and then the others.
fn race(
    question: Question<'_>,
    limits: &Limits,
    with_induction: bool,
    explicit: impl FnOnce(&Budget, Progress<'_>) -> Finding,
    progress: Progress<'_>,
) -> ((Engine, Finding), Vec<(Engine, Finding)>) {
    let mut budget = Budget::new(limits, Budget::UNLIMITED);
    budget.is_hurried = true;
    let run = |engine: Engine, budget: &Budget, finding: Finding| {
        finding.cut().is_none().then(|| budget.finish());
        (budget.spent(), engine, finding)
    };
    let mut all = std::thread::scope(|scope| {
        let rivals = [(Engine::Symbolic, Budget::UNLIMITED), (Engine::Induction, INDUCTION[0])]
            .into_iter()
            .take(1 + usize::from(with_induction))
            .filter_map(|(engine, most)| {
                let (busy, mut budget) = (budget.busy.clone(), budget.rival(most));
                busy.fetch_add(1, Ordering::Relaxed);
                budget.limits.max_memory /= 3;
                let Question { program, open, atoms, ltl, seed, .. } = question;
                let work = move || {
                    let question = Question { program, open, atoms, ltl, seed, origin: None };
                    let finding = if engine == Engine::Symbolic {
                        Symbolic.decide(question, &budget, &mut |_| {})
                    } else {
                        Induction { only_counters: true }.decide(question, &budget, &mut |_| {})
                    };
                    busy.fetch_sub(1, Ordering::Relaxed);
                    run(engine, &budget, within_bound(finding, limits))
                };
                std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).ok()
            });
        let rivals: Vec<_> = rivals.collect();
        let own = run(Engine::Explicit, &budget, explicit(&budget, progress));
        while !rivals.iter().all(|rival| rival.is_finished()) {
            progress(&|| "decision diagrams and invariants".to_owned());
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        let rivals =
            rivals.into_iter().map(|rival| rival.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        std::iter::once(own).chain(rivals).collect::<Vec<_>>()
    });
    let winner = (0..all.len()).filter(|&index| all[index].2.cut().is_none()).min_by_key(|&index| all[index].0);
    let (_, engine, mut finding) = all.remove(winner.unwrap_or(0));
    if let (None, Err(cut)) = (winner, poll()) {
        finding.found = Found::Cut(cut);
    }
    ((engine, finding), all.into_iter().map(|own| (own.1, own.2)).collect())
}
