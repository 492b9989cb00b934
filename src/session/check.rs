//! The commands that build a structure and check formulas against it.

use super::{Console, Done, Failure, Outcome, Session, compile, flag, no_argument, number, progress_to, typed};
use crate::check::{Answer, Claim, Verdict};
use crate::limits::Cut;
use crate::program::{Listing, Undefined, prelude};
use crate::report::{self, count, method, paragraph, verdict};
use crate::structure::{Structure, View, describe};
use crate::syntax::Diagnostic;

const PAGE: usize = 30;
const WHOLE: &str = "`:follow`, `:run` and `:trace all` show it whole";

impl Outcome {
    pub fn of(answer: &Answer) -> Outcome {
        match answer.word() {
            "holds" => Outcome::Success,
            "fails" => Outcome::Fails,
            _ => Outcome::Unknown,
        }
    }
}

impl Session {
    /// The current structure if it keeps its labels, and else the goal's.
    pub(super) fn labelled_view(&self) -> View {
        let current = self.checker.structure().map(|structure| &structure.model.view);
        current.filter(|view| view.labels).cloned().unwrap_or_else(|| {
            let mut view = current.cloned().unwrap_or_else(|| View::of_goal(self.program()));
            view.labels = true;
            view
        })
    }

    /// Builds unless a labelled structure is there, whole or cut. Gives the simulator's state in it.
    fn built(&mut self, console: &mut dyn Console) -> Result<(&Structure, Option<u32>), Failure> {
        self.need_goal()?;
        if !self.checker.structure().is_some_and(|structure| structure.model.view.labels) {
            let (structure, cut) = self.checker.build(&self.labelled_view(), &mut progress_to(console))?;
            console.say(&report::structure::summary(structure, cut, &self.settings.limits));
        }
        let structure = self.checker.structure().ok_or(Cut::Replay)?;
        Ok((structure, self.simulator.as_ref().and_then(|run| structure.locate(run))))
    }

    /// Makes a call of one process on its own parameters the goal, in the open world.
    fn open_process(&mut self, name: &str, console: &mut dyn Console) -> Done {
        let all =
            || self.listing.declarations().chain(prelude::library().declarations()).map(|(_, declaration)| declaration);
        let is_named = |own: &&crate::syntax::ast::Declaration| {
            own.name.text == name || format!("{}/{}", own.name, own.parameters.len()) == name
        };
        let unknown = || {
            Diagnostic::error(format!("no process is named `{name}`"))
                .suggesting(name, all().map(|own| own.name.text.as_str()))
        };
        let declaration = all().find(is_named).ok_or_else(unknown)?;
        let mut variables: Vec<String> = Vec::new();
        for parameter in &declaration.parameters {
            let stem = crate::simulation::variable_stem(&parameter.text);
            let name = if stem == "_" || variables.contains(&stem) || self.program().names.declared.contains_key(&stem)
            {
                format!("{stem}_{}", variables.len() + 1)
            } else {
                stem
            };
            variables.push(name);
        }
        let arguments = if variables.is_empty() { String::new() } else { format!("({})", variables.join(", ")) };
        let goal = format!("?- {}{arguments}.", declaration.name);
        let spellings = declaration
            .parameters
            .iter()
            .map(|parameter| parameter.text.clone())
            .zip(variables)
            .filter(|(own, name)| own != name && own != "_");
        let listing =
            self.listing.updated(&Listing { spellings: spellings.collect(), ..Listing::parse(&typed(&goal))? });
        let (program, _) = compile(&listing, Undefined::Await, false)?;
        let (settings, was_closed) = (super::Settings { open: true, ..self.settings.clone() }, !self.settings.open);
        self.install(
            settings,
            listing,
            program,
            &[format!("the goal is now `{goal}`, and the world is open")],
            console,
        )?;
        self.opened_by_build |= was_closed;
        Ok(())
    }

    pub(super) fn build(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        if !argument.is_empty() {
            self.open_process(&crate::syntax::lexer::plain_word(argument.trim_end_matches('.')), console)?;
        }
        self.need_goal()?;
        let (structure, cut) = self.checker.build(&View::of_goal(self.program()), &mut progress_to(console))?;
        console.say(&report::structure::summary(structure, cut, &self.settings.limits));
        if cut.is_some() {
            self.outcome = self.outcome.max(Outcome::Unknown);
        }
        if cut == Some(Cut::Interrupt) && argument.is_empty() {
            self.record = None;
        }
        Ok(())
    }

    pub(super) fn states(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let first = number(argument)?.unwrap_or(0);
        let (structure, here) = self.built(console)?;
        let end = structure.len().min(state_number(structure, first)? as usize + PAGE);
        for state in first..end {
            console.say(&report::structure::state(structure, state as u32, here, false)?);
        }
        if end < structure.len() {
            let place = here.map_or(String::new(), |here| format!("; the simulator is at state {here}"));
            console.say(&format!("{} more: `:states {end}` goes on{place}", structure.len() - end));
        }
        Ok(())
    }

    pub(super) fn state(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let wanted = number(argument.trim_start_matches('s'))?;
        let (structure, here) = self.built(console)?;
        let state = wanted.map_or(Ok(here.unwrap_or(0)), |wanted| state_number(structure, wanted))?;
        console.say(&report::structure::state(structure, state, here, true)?);
        Ok(())
    }

    fn answer(&mut self, claim: &Claim, here: bool, console: &mut dyn Console) -> Result<Answer, Diagnostic> {
        let answer = self.checker.check(claim, self.simulator.as_ref().filter(|_| here), &mut progress_to(console))?;
        match &answer.verdict {
            Verdict::Fails(found) => {
                self.found = Some(((**found).clone(), false));
                self.simulator.iter_mut().for_each(|run| run.follows = false);
            }
            Verdict::Unknown(unknown) if unknown.cut.is_stop() => self.record = None,
            _ => {}
        }
        if answer.run().is_some() {
            self.refuted = Some(answer.clone());
        } else if answer.proof.is_some() {
            self.proved = Some(answer.clone());
        }
        Ok(answer)
    }

    pub(super) fn claim(&self, argument: &str) -> Result<Claim, Failure> {
        self.need_goal()?;
        let claims = [Claim::read(&self.listing, self.program(), typed(argument))?];
        self.checker.validate(&claims)?;
        let [claim] = claims;
        Ok(claim)
    }

    pub(super) fn check(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let (here, argument) = flag(argument, "--here");
        self.need_goal()?;
        let claims = if argument.is_empty() {
            Claim::properties(&self.listing, self.program())?
        } else {
            vec![self.claim(argument)?]
        };
        self.checker.validate(&claims)?;
        self.checker.foresee(&claims);
        let mut hint = None;
        for claim in claims {
            let answer = self.answer(&claim, here, console)?;
            console.say(&verdict::answer(&answer, &self.settings.limits, (&self.watched, WHOLE)));
            self.outcome = self.outcome.max(Outcome::of(&answer));
            self.result(
                format!("verdict of {}", claim.name.clone().unwrap_or_else(|| claim.written.to_string())),
                answer.word(),
            );
            self.claim = Some(claim);
            hint = hint.or(matches!(answer.verdict, Verdict::Fails(_))
                .then_some("`:follow` puts the last counterexample in the simulator"));
            if self.record.is_none() {
                break;
            }
        }
        hint.into_iter().for_each(|hint| console.say(hint));
        Ok(())
    }

    pub(super) fn sample(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        self.need_goal()?;
        let texts = Vec::from_iter((!argument.is_empty()).then(|| typed(argument)));
        for claim in Claim::to_sample(&self.listing, self.program(), texts)? {
            let engine = std::mem::replace(&mut self.checker.engine, crate::check::Engine::Sample);
            let answer = self.answer(&claim, false, console);
            self.checker.engine = engine;
            let answer = answer?;
            console.say(&verdict::answer(&answer, &self.settings.limits, (&self.watched, WHOLE)));
            console.say(&report::sample::text(self.program(), &answer, &self.checker.sampler.tally));
            self.outcome = self.outcome.max(Outcome::of(&answer));
            // What random runs find depends on the generator, so the journal has no verdict of theirs.
            self.claim = Some(claim);
        }
        Ok(())
    }

    pub(super) fn find(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let (here, argument) = flag(argument, "--here");
        let claim = Claim { is_witness: true, ..self.claim(argument)? };
        let (answer, formula) = (self.answer(&claim, here, console)?, claim.written);
        let (word, details) = match &answer.verdict {
            Verdict::Fails(found) => (
                "found",
                vec![
                    verdict::run(&answer, found, (&self.watched, WHOLE)),
                    "`:follow` puts this run in the simulator".to_owned(),
                ],
            ),
            Verdict::Holds => ("none", vec!["  no run satisfies it".to_owned()]),
            Verdict::Unknown(unknown) => {
                self.outcome = self.outcome.max(Outcome::Unknown);
                ("unknown", verdict::unknown(unknown, false, &self.settings.limits))
            }
        };
        let inconsistent = answer.warnings.iter().filter(|warning| {
            warning.kind == "inconsistent" && !answer.atoms.texts.contains(&"inconsistent".to_owned())
        });
        let warnings = inconsistent.map(|warning| paragraph("  inconsistent: ", &warning.message, 4)).collect();
        console.say(
            &[
                vec![paragraph(&format!("{word}  "), &formula.to_string(), 7), verdict::size(&answer)],
                warnings,
                details,
            ]
            .concat()
            .join("\n"),
        );
        self.result(format!("run with {formula}"), word);
        Ok(())
    }

    pub(super) fn closure(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let claim = Claim::read(&self.listing, self.program(), typed(argument))?;
        console.say(&method::closure(&claim.formula));
        Ok(())
    }

    pub(super) fn graph(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let claim = self.claim(argument)?;
        let text = super::export::with_graph(&mut self.checker, &claim.whole(), console, |explained| explained.text())?;
        console.say(&text);
        console.say("`:export --graph FILE.svg` draws it");
        self.claim = Some(claim);
        Ok(())
    }

    pub(super) fn coverage(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        no_argument(argument)?;
        self.need_goal()?;
        // What fires needs no view, and a structure without one is complete more often.
        let mut own = self.settings.checker(self.program().clone());
        let usable = self.checker.structure().is_some_and(|current| current.model.view.labels && current.is_complete());
        let checker = if usable { &mut self.checker } else { &mut own };
        let (structure, cut) = checker.build(&View { labels: true, ..View::default() }, &mut progress_to(console))?;
        let lines = report::source::unreached(&structure.model.program, &describe::coverage(structure)?);
        let heading = match (cut, lines.len()) {
            (_, 0) => "every agent and branch is reached by some run".to_owned(),
            (None, number) => format!("{} that no run reaches:", count(number, "part")),
            (Some(cut), number) => format!(
                "{} not reached before {} cut the search:",
                count(number, "part"),
                verdict::limit(cut, &self.settings.limits)
            ),
        };
        console.say(&[vec![heading], report::at_most(lines, 100)].concat().join("\n"));
        Ok(())
    }
}

fn state_number(structure: &Structure, number: usize) -> Result<u32, Diagnostic> {
    let error = || Diagnostic::error(format!("there is no state {number}: they run from 0 to {}", structure.len() - 1));
    (number < structure.len()).then_some(number as u32).ok_or_else(error)
}
