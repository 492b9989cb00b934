//! `tccp run`, `build` and `check`.

use std::path::PathBuf;

use super::arguments::Shared;
use super::terminal::Terminal;
use crate::budget::poll;
use crate::check::{Checker, Claim};
use crate::program::{Listing, Undefined};
use crate::report::export::Format;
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
                    self.terminal.say(&instant::present(&run, &[]));
                }
            }
            if last {
                break;
            }
            self.terminal.progress(&|| format!("instant {}", run.time()));
            cut = poll().and_then(|()| run.step()).err();
        }
        let loops_to = (self.export.is_some() && run.has_ended()).then(|| run.time());
        crate::budget::undisturbed(|| self.export(&Extras { here: Some(&run), loops_to, ..Extras::default() }))?;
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
        self.export(&Extras::default())
    }

    fn export(&mut self, extras: &Extras<'_>) -> Done {
        let Some((path, format)) = &self.export else { return Ok(()) };
        export::file(&mut self.checker, (path, *format), extras, self.terminal).map(drop)
    }

    fn claims(&self, texts: &[String]) -> Result<Vec<Claim>, Diagnostic> {
        let read = |text: &String| Claim::read(&self.listing, &self.checker.program, Source::new("formula", text));
        if texts.is_empty() {
            Claim::properties(&self.listing, &self.checker.program)
        } else {
            texts.iter().map(read).collect()
        }
    }

    pub fn check(mut self, texts: &[String], outcome: &mut Outcome) -> Done {
        let claims = self.claims(texts)?;
        self.checker.validate(&claims)?;
        self.checker.foresee(&claims);
        let mut kept: Option<crate::check::Answer> = None;
        for claim in &claims {
            let answer = self.checker.check(claim, None, &mut progress_to(self.terminal))?;
            crate::budget::undisturbed(|| match self.json {
                true => self.terminal.json(&json::answer(&answer)),
                false => self.terminal.say(&verdict::answer(&answer, &self.checker.limits, &[])),
            });
            self.terminal.flush();
            *outcome = Outcome::of(&answer).max(*outcome);
            // An export shows the last counterexample, or failing that the last run of a witness.
            let rank = |answer: &crate::check::Answer| {
                (answer.run().is_some() && !answer.claim.is_witness, answer.run().is_some())
            };
            kept = kept.filter(|kept| rank(kept) > rank(&answer)).or(Some(answer));
            if crate::budget::was_interrupted() {
                return Ok(());
            }
        }
        let found = kept.as_ref().and_then(crate::check::Answer::run);
        match &self.export {
            Some((path, format)) if format.is_run() && found.is_none() => {
                self.terminal.diagnose(&Diagnostic::warning(format!(
                    "there is no counterexample, so {} is not written",
                    path.display()
                )));
            }
            _ => self.export(&Extras { claims: &claims, answer: kept.as_ref(), found, ..Extras::default() })?,
        }
        // The process is about to end, and the system frees a large structure faster than its parts free themselves.
        std::mem::forget(self.checker);
        Ok(())
    }
}
