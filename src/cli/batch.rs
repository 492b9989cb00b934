//! `tccp run`, `build` and `check`.

use std::path::PathBuf;

use super::arguments::Shared;
use super::terminal::Terminal;
use crate::check::{Checker, Verdict};
use crate::limits::{FILE_BYTES, poll};
use crate::program::{Listing, Undefined, prelude};
use crate::report::export::{Format, itf, write_atomically};
use crate::report::{self, instant, json, verdict};
use crate::session::export::{self, Extras};
use crate::session::settings::Settings;
use crate::session::{Claim, Console, Done, Failure, Outcome, compile, open_file, path_of, progress_to};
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
        let mut listing = Listing::parse(&open_file(file, prelude::EXAMPLES, FILE_BYTES)?.0)?;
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
        checker.interactive = false;
        Ok(Job { listing, checker, json: shared.json, export, terminal })
    }

    pub fn run(self, steps: usize, only_last: bool) -> Done {
        if self.export.as_ref().is_some_and(|(_, format)| *format != Format::Itf) {
            return Err(Diagnostic::error("a run exports as .itf.json only")
                .help("`tccp build` exports the structure")
                .into());
        }
        let Checker { program, open, seed, limits, .. } = self.checker;
        let mut run = Simulator::new(program, open, seed, limits.max_memory, Default::default())?;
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
        if let Some((path, _)) = &self.export {
            let loops_to = run.has_ended().then(|| run.time());
            write_atomically(path, &itf(&run, loops_to))?;
        }
        cut.map_or(Ok(()), |cut| Err(cut.into()))
    }

    pub fn build(mut self, outcome: &mut Outcome) -> Done {
        if self.export.as_ref().is_some_and(|(_, format)| *format == Format::Itf) {
            return Err(Diagnostic::error("a structure is not a run")
                .help("`tccp run` and `tccp check` export .itf.json")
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
        self.export_structure(&Extras::default())
    }

    fn export_structure(&mut self, extras: &Extras<'_>) -> Done {
        let Some((path, format)) = &self.export else { return Ok(()) };
        Ok(write_atomically(path, &export::structure(&mut self.checker, *format, extras, self.terminal)?)?)
    }

    pub fn check(mut self, texts: &[String], outcome: &mut Outcome) -> Done {
        let read = |text: &String| Claim::read(&self.listing, Source::new("formula", text));
        let claims: Vec<Claim> = if texts.is_empty() {
            Claim::properties(&self.listing).collect()
        } else {
            texts.iter().map(read).collect::<Result<_, _>>()?
        };
        Claim::validate(&claims, &self.checker)?;
        let mut found = None;
        for claim in &claims {
            let answer = self.checker.check(&claim.formula, None, &mut progress_to(self.terminal))?;
            if self.json {
                self.terminal.json(&json::answer(&answer, claim.name.as_deref()));
            } else {
                self.terminal.say(&verdict::answer(&answer, claim.name.as_deref(), &self.checker.limits, &[]));
            }
            self.terminal.flush();
            *outcome = Outcome::of(&answer.verdict).max(*outcome);
            if let Verdict::Fails(counterexample) = answer.verdict {
                found = Some(counterexample);
            }
        }
        match (&self.export, &found) {
            (Some((path, Format::Itf)), Some(found)) => write_atomically(path, &itf(&found.run, found.loops_to))?,
            (Some((path, Format::Itf)), None) => {
                self.terminal.diagnose(&Diagnostic::warning(format!(
                    "there is no counterexample, so {} is not written",
                    path.display()
                )));
            }
            _ => {
                let formulas: Vec<_> = claims.into_iter().map(|claim| claim.formula).collect();
                self.export_structure(&Extras { formulas: &formulas, found: found.as_deref(), here: None })?;
            }
        }
        // The process is about to end, and the system frees a large structure faster than its parts free themselves.
        std::mem::forget(self.checker);
        Ok(())
    }
}
