//! The commands that build a structure and check formulas against it.

use std::sync::Arc;

use super::{Console, Done, Failure, Outcome, Session, compile, flag, no_argument, number, progress_to, typed};
use crate::check::{Answer, Verdict};
use crate::limits::Cut;
use crate::program::{Listing, Undefined, prelude};
use crate::report::{self, count, method, paragraph, verdict};
use crate::structure::{Structure, View, describe};
use crate::syntax::ast::{Constraint, ConstraintKind, Formula};
use crate::syntax::{Diagnostic, Source, parse_formula};

const PAGE: usize = 30;

/// A formula to check, with its source and its name if it is a property.
pub struct Claim {
    pub name: Option<String>,
    pub formula: Formula,
    pub source: Arc<Source>,
}

impl Claim {
    /// The property of this name, or else the formula.
    pub fn read(listing: &Listing, source: Arc<Source>) -> Result<Claim, Diagnostic> {
        let text = source.text.trim().trim_end_matches('.');
        if let Some(claim) = Claim::properties(listing).find(|claim| claim.name.as_deref() == Some(text)) {
            return Ok(claim);
        }
        let formula = parse_formula(&source)?;
        // A bare name that is close to a property's is a slip, not a token.
        if let Formula::Entailed(Constraint { kind: ConstraintKind::Token(name, arguments), span }) = &formula
            && arguments.is_empty()
            && listing.properties().next().is_some()
            && !listing
                .entries
                .iter()
                .any(|entry| crate::syntax::lexer::lex(entry.text()).iter().any(|token| token.text == **name))
        {
            let names: Vec<&str> = listing.properties().map(|(_, name, _)| name).collect();
            let error = Diagnostic::error(format!("no property or token is named `{name}`")).at(*span).within(&source);
            return Err(error.help(format!("the properties are {}", names.join(", "))).suggesting(name, names));
        }
        Ok(Claim { name: None, formula, source })
    }

    pub fn properties(listing: &Listing) -> impl Iterator<Item = Claim> + '_ {
        listing.properties().map(|(entry, name, formula)| Claim {
            name: Some(name.to_owned()),
            formula: formula.clone(),
            source: entry.source.clone(),
        })
    }

    /// Every error in these claims comes before any work on them.
    pub fn validate(claims: &[Claim], checker: &crate::check::Checker) -> Result<(), Vec<Diagnostic>> {
        let errors: Vec<Diagnostic> = claims
            .iter()
            .filter_map(|claim| Some(checker.translate(&claim.formula).err()?.within(&claim.source)))
            .collect();
        match claims {
            [] => Err(Diagnostic::error("there is nothing to check")
                .help("give a formula, or declare `property name: formula.`")
                .into()),
            _ if errors.is_empty() => Ok(()),
            _ => Err(errors),
        }
    }
}

impl Outcome {
    pub fn of(verdict: &Verdict) -> Outcome {
        match verdict {
            Verdict::Holds => Outcome::Success,
            Verdict::Fails(_) => Outcome::Fails,
            Verdict::Unknown(_) => Outcome::Unknown,
        }
    }
}

impl Session {
    /// The current structure if it keeps its labels, and else the goal's.
    pub(super) fn labelled_view(&self) -> View {
        let current = self.checker.structure.as_ref().map(|structure| &structure.model.view);
        current.filter(|view| view.labels).cloned().unwrap_or_else(|| {
            let mut view = current.cloned().unwrap_or_else(|| View::of_goal(self.program()));
            view.labels = true;
            view
        })
    }

    /// Builds unless a labelled structure is there, whole or cut. Gives the simulator's state in it.
    fn built(&mut self, console: &mut dyn Console) -> Result<(&Structure, Option<u32>), Failure> {
        self.need_goal()?;
        if !self.checker.structure.as_ref().is_some_and(|structure| structure.model.view.labels) {
            let (structure, cut) = self.checker.build(&self.labelled_view(), &mut progress_to(console))?;
            console.say(&report::structure::summary(structure, cut, &self.settings.limits));
        }
        let structure = self.checker.structure.as_ref().ok_or(Cut::Replay)?;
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
            let name =
                if stem == "_" || variables.contains(&stem) { format!("{stem}_{}", variables.len() + 1) } else { stem };
            variables.push(name);
        }
        let arguments = if variables.is_empty() { String::new() } else { format!("({})", variables.join(", ")) };
        let goal = format!("?- {}{arguments}.", declaration.name);
        let listing = self.listing.updated(&Listing::parse(&typed(&goal))?);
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
            self.open_process(argument.trim_end_matches('.'), console)?;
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

    fn answer(&mut self, formula: &Formula, here: bool, console: &mut dyn Console) -> Result<Answer, Diagnostic> {
        let answer =
            self.checker.check(formula, self.simulator.as_ref().filter(|_| here), &mut progress_to(console))?;
        match &answer.verdict {
            Verdict::Fails(found) => {
                self.found = Some(((**found).clone(), false));
                self.simulator.iter_mut().for_each(|run| run.follows = false);
            }
            Verdict::Unknown(unknown) if unknown.cut == Cut::Interrupt => self.record = None,
            _ => {}
        }
        Ok(answer)
    }

    pub(super) fn claim(&self, argument: &str) -> Result<Claim, Failure> {
        self.need_goal()?;
        let claims = [Claim::read(&self.listing, typed(argument))?];
        Claim::validate(&claims, &self.checker)?;
        let [claim] = claims;
        Ok(claim)
    }

    pub(super) fn check(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let (here, argument) = flag(argument, "--here");
        self.need_goal()?;
        let claims =
            if argument.is_empty() { Claim::properties(&self.listing).collect() } else { vec![self.claim(argument)?] };
        Claim::validate(&claims, &self.checker)?;
        let mut hint = None;
        for claim in claims {
            let answer = self.answer(&claim.formula, here, console)?;
            console.say(&verdict::answer(&answer, claim.name.as_deref(), &self.settings.limits, &self.watched));
            self.outcome = self.outcome.max(Outcome::of(&answer.verdict));
            self.result(
                format!("verdict of {}", claim.name.as_ref().unwrap_or(&answer.formula)),
                answer.verdict.word(),
            );
            self.formula = Some(claim.formula);
            hint = hint.or(matches!(answer.verdict, Verdict::Fails(_))
                .then_some("`:follow` puts the last counterexample in the simulator"));
            if self.record.is_none() {
                break;
            }
        }
        hint.into_iter().for_each(|hint| console.say(hint));
        Ok(())
    }

    pub(super) fn find(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let (here, argument) = flag(argument, "--here");
        let formula = self.claim(argument)?.formula;
        let answer = self.answer(&formula.clone().negated(), here, console)?;
        let (word, details) = match &answer.verdict {
            Verdict::Fails(found) => (
                "found",
                vec![
                    verdict::run(found, &answer.atoms, &self.watched),
                    "`:follow` puts this run in the simulator".to_owned(),
                ],
            ),
            Verdict::Holds => ("none", vec!["  no run satisfies it".to_owned()]),
            Verdict::Unknown(unknown) => {
                self.outcome = self.outcome.max(Outcome::Unknown);
                ("unknown", verdict::unknown(unknown, &self.settings.limits))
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
        console.say(&method::closure(&Claim::read(&self.listing, typed(argument))?.formula));
        Ok(())
    }

    pub(super) fn graph(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let formula = self.claim(argument)?.formula;
        let text = super::export::with_graph(&mut self.checker, &formula, console, |explained| explained.text())?;
        console.say(&text);
        console.say("`:export --graph FILE.svg` draws it");
        self.formula = Some(formula);
        Ok(())
    }

    pub(super) fn coverage(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        no_argument(argument)?;
        self.need_goal()?;
        // What fires needs no view, and a structure without one is complete more often.
        let mut own = self.settings.checker(self.program().clone());
        let usable =
            self.checker.structure.as_ref().is_some_and(|current| current.model.view.labels && current.is_complete());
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
