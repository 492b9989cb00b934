//! `tccp run`, `build` and `check`.

use std::path::PathBuf;

use super::arguments::Shared;
use super::terminal::Terminal;
use crate::budget::poll;
use crate::check::{Answer, Checker, Claim, Engine};
use crate::program::{Listing, Undefined};
use crate::report::export::Format;
use crate::report::watch::Watched;
use crate::report::{self, instant, json, verdict};
use crate::session::export::{self, Extras};
use crate::session::settings::Settings;
use crate::session::{Console, Done, Failure, Imports, Outcome, compile, open_program, path_of, progress_to};
use crate::simulation::Simulator;
use crate::structure::View;
use crate::syntax::ast::Status;
use crate::syntax::{Diagnostic, Source};

pub struct Job<'a> {
    listing: Listing,
    checker: Checker,
    json: bool,
    export: Option<(PathBuf, Format)>,
    terminal: &'a mut Terminal,
}

impl<'a> Job<'a> {
    pub fn load(
        file: &str,
        shared: &Shared,
        settings: Settings,
        export: Option<&str>,
        terminal: &'a mut Terminal,
    ) -> Result<Job<'a>, Failure> {
        let export = export.map(|name| Ok::<_, Diagnostic>((path_of(name)?, Format::of(name)?))).transpose()?;
        let (source, path) = open_program(file)?;
        let listing = Imports::default().listing(&source, path.as_deref(), &Default::default())?;
        let mut listing =
            shared.constants.iter().try_fold(listing, |listing, setting| listing.with_constant(setting.trim()))?;
        if let Some(goal) = &shared.goal {
            listing = listing.updated(&Listing::of_goal(&Source::new("--goal", goal))?);
        }
        let (program, warnings) = compile(&listing, Undefined::Refuse, shared.goal.is_none())?;
        if program.goal.is_none() {
            return Err(Diagnostic::error(format!("{file} has no goal"))
                .help("add a line `?- agent.`, or give `--goal AGENT`")
                .into());
        }
        warnings.iter().for_each(|warning| terminal.diagnose(warning));
        let mut checker = settings.checker(program);
        checker.explicit.extends = false;
        Ok(Job { listing, checker, json: shared.json, export, terminal })
    }

    pub fn run(mut self, steps: usize, only_last: bool) -> Done {
        if self.export.as_ref().is_some_and(|(_, format)| !format.is_run()) {
            return Err(Diagnostic::error("a run exports as .html or .itf.json only")
                .help("`tccp build` exports the structure")
                .into());
        }
        let Checker { open, seed, .. } = self.checker;
        let mut run = Simulator::new(
            self.checker.program.clone(),
            open,
            seed,
            self.checker.limits.max_memory,
            Default::default(),
        )?;
        run.keeps_history = self.export.is_some();
        let (mut shown, mut cut) = (None, None);
        loop {
            let last = run.time() >= steps || cut.is_some() || run.has_ended() || self.terminal.is_closed();
            if last && run.now().status == Status::Inconsistent {
                run = run.with_history()?;
            }
            if (last || !only_last) && (self.json && last || shown != Some(run.time())) {
                shown = Some(run.time());
                if self.json {
                    let mut object = json::instant(&run, run.now(), last);
                    if last {
                        object["seed"] = seed.into();
                    }
                    self.terminal.json(&object);
                } else {
                    self.terminal.say(&instant::present(&mut run, &Watched::default()));
                }
            }
            if last {
                break;
            }
            self.terminal.progress(&|| format!("instant {}", run.time()));
            cut = poll().and_then(|()| run.step()).err();
        }
        let loops_to = (self.export.is_some() && run.has_ended()).then(|| run.time());
        crate::budget::undisturbed(|| self.export(&[], None, Some((&run, loops_to))))?;
        cut.map_or(Ok(()), |cut| Err(cut.into()))
    }

    pub fn build(mut self, outcome: &mut Outcome) -> Done {
        if self.export.as_ref().is_some_and(|(_, format)| format.is_run()) {
            return Err(Diagnostic::error("a structure is not a run")
                .help("`tccp run` and `tccp check` export .html and .itf.json")
                .into());
        }
        let (view, limits) = (View::of_goal(&self.checker.program), self.checker.limits.clone());
        let built = self.checker.build(&view, &mut progress_to(self.terminal));
        let cut = built.map_or_else(Some, |(_, cut)| cut);
        *outcome = if cut.is_some() { Outcome::Unknown } else { Outcome::Success };
        if self.json {
            self.terminal.json(&json::build(built.ok().map(|(structure, _)| structure), cut));
        } else {
            self.terminal.say(&report::structure::summary(built?.0, cut, &limits));
        }
        self.export(&[], None, None)
    }

    /// `here` is a run, with the instant that follows its last.
    fn export(&mut self, claims: &[Claim], answer: Option<&Answer>, here: Option<(&Simulator, Option<usize>)>) -> Done {
        let (Some((path, format)), watched) = (&self.export, Watched::default()) else { return Ok(()) };
        let (found, loops_to, here) =
            (answer.and_then(Answer::run), here.and_then(|here| here.1), here.map(|here| here.0));
        let extras = Extras { claims, answer, found, here, loops_to, ..Extras::of(&self.listing, &watched) };
        export::file(&mut self.checker, (path, *format), &extras, self.terminal).map(drop)
    }

    fn claims(&self, texts: &[String]) -> Result<Vec<Claim>, Diagnostic> {
        let read = |text: &String| Claim::read(&self.listing, &self.checker.program, Source::new("formula", text));
        match texts {
            _ if self.checker.engine == Engine::Sample => Claim::to_sample(
                &self.listing,
                &self.checker.program,
                texts.iter().map(|text| Source::new("formula", text)).collect(),
            ),
            [] => Claim::properties(&self.listing, &self.checker.program),
            _ => texts.iter().map(read).collect(),
        }
    }

    fn show(&mut self, answer: &Answer) {
        let (program, tally) = (
            &self.checker.program,
            Some(&self.checker.sampler.tally).filter(|_| self.checker.engine == Engine::Sample),
        );
        if self.json {
            return self.terminal.json(
                &tally.map_or_else(|| json::answer(answer), |tally| report::sample::json(program, answer, tally)),
            );
        }
        self.terminal.say(&verdict::answer(
            answer,
            &self.checker.limits,
            (&Watched::default(), "`--json` and `--export run.html` have it whole"),
        ));
        tally.into_iter().for_each(|tally| self.terminal.say(&report::sample::text(program, answer, tally)));
    }

    pub fn sample(mut self, texts: &[String], (runs, steps): (usize, usize), outcome: &mut Outcome) -> Done {
        (self.checker.engine, self.checker.sampler.runs, self.checker.sampler.steps) = (Engine::Sample, runs, steps);
        self.check(texts, outcome)
    }

    pub fn check(mut self, texts: &[String], outcome: &mut Outcome) -> Done {
        let claims = self.claims(texts)?;
        // Only one engine has proofs to write.
        let wants_proof = matches!(self.export, Some((_, Format::Smt)));
        if self.checker.engine == Engine::Auto && wants_proof {
            self.checker.engine = Engine::Induction;
        }
        self.checker.validate(&claims)?;
        self.checker.foresee(&claims);
        let mut kept: Option<Answer> = None;
        for claim in &claims {
            let answer = self.checker.check(claim, None, &mut progress_to(self.terminal))?;
            crate::budget::undisturbed(|| self.show(&answer));
            self.terminal.flush();
            *outcome = Outcome::of(&answer).max(*outcome);
            // An export shows the last counterexample, or failing that the last run of a witness.
            let rank = |answer: &Answer| {
                (
                    wants_proof && answer.proof.is_some(),
                    answer.run().is_some() && !answer.claim.is_witness,
                    answer.run().is_some(),
                )
            };
            kept = kept.filter(|kept| rank(kept) > rank(&answer)).or(Some(answer));
            if crate::budget::was_interrupted() {
                return Ok(());
            }
        }
        let found = kept.as_ref().and_then(Answer::run);
        match &self.export {
            Some((path, format)) if format.is_run() && found.is_none() => {
                self.terminal.diagnose(&Diagnostic::warning(format!(
                    "there is no counterexample, so {} is not written",
                    path.display()
                )));
            }
            Some((path, Format::Smt)) if kept.as_ref().is_none_or(|kept| kept.proof.is_none()) => {
                let warning = Diagnostic::warning(format!(
                    "there is no proof by induction, so {} is not written",
                    path.display()
                ));
                self.terminal.diagnose(&warning);
            }
            _ => self.export(&claims, kept.as_ref(), None)?,
        }
        // The process is about to end, and the system frees a large structure faster than its parts free themselves.
        std::mem::forget(self.checker);
        Ok(())
    }
}
