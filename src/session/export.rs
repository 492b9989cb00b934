//! `:export` and `--export`: getting ready the structure that a format needs, and writing it.

use super::{Console, Done, Failure, Session, flag, path_of, progress_to};
use crate::check::{Checker, Counterexample};
use crate::engines::tableau::Tableau;
use crate::limits::Cut;
use crate::logic::atoms::{Atoms, Letters};
use crate::report::export::{self, Format};
use crate::report::method::Explained;
use crate::report::picture::Picture;
use crate::report::verdict;
use crate::simulation::Simulator;
use crate::structure::{Structure, View};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Formula;

/// How much of a counterexample a picture marks.
const MARKED_INSTANTS: usize = 200;

/// What a structure's export shows beside the structure.
#[derive(Default)]
pub struct Extras<'a> {
    pub formulas: &'a [Formula],
    pub found: Option<&'a Counterexample>,
    pub here: Option<&'a Simulator>,
}

/// The current view with labels, extended to these atoms.
fn view_for(checker: &Checker, atoms: &Atoms) -> View {
    let mut view = atoms.view();
    match &checker.structure {
        Some(current) => view.extend(&current.model.view),
        None if atoms.atoms.is_empty() => view.extend(&View::of_goal(&checker.program)),
        None => {}
    }
    view.labels = true;
    view
}

/// The states that a run passes through, once round its loop.
fn states_of(structure: &Structure, found: &Counterexample) -> Vec<u32> {
    let (mut run, last) = (found.run.clone(), found.run.time().min(MARKED_INSTANTS));
    let state_at = |time: usize| {
        run.rewind(time + 1);
        structure.locate(&run)
    };
    let mut states: Vec<Option<u32>> = (0..=last).rev().map(state_at).collect();
    states.reverse();
    states.extend(found.loops_to.filter(|_| last == found.run.time()).map(|start| states[start]));
    states.into_iter().flatten().collect()
}

/// The structure in any format but ITF.
pub fn structure(
    checker: &mut Checker,
    format: Format,
    extras: &Extras<'_>,
    console: &mut dyn Console,
) -> Result<String, Failure> {
    let mut atoms = Atoms::default();
    let translate =
        |formula: &Formula| Ok((formula.to_string(), atoms.translate(&checker.program, formula, checker.open)?));
    let formulas = extras.formulas.iter().map(translate).collect::<Result<Vec<_>, Diagnostic>>()?;
    let (_, cut) = checker.build(&view_for(checker, &atoms), &mut progress_to(console))?;
    let structure = checker.structure.as_ref().filter(|_| cut != Some(Cut::Interrupt)).ok_or(Cut::Interrupt)?;
    if matches!(format, Format::Dot | Format::Svg) {
        let path = extras.found.map_or(Vec::new(), |found| states_of(structure, found));
        return Ok(format.draw(Picture::of_structure(
            structure,
            extras.here.and_then(|run| structure.locate(run)),
            &path,
        )?));
    }
    if format == Format::Json {
        return Ok(export::json(structure)?);
    }
    if let Some(cut) = cut {
        let error = Diagnostic::error(format!("the structure is cut by {}", verdict::limit(cut, &checker.limits)));
        return Err(error
            .help("another tool would take the cut for the end of the runs: raise the limit, or export .json")
            .into());
    }
    let mut letters = Letters::default();
    letters.catch_up(structure, &atoms, checker.limits.threads)?;
    let spelt = checker.spelt(structure, &atoms, &letters);
    Ok(if format == Format::Hoa { export::hoa(spelt) } else { export::promela(spelt, &formulas) })
}

/// Builds the model-checking graph of a formula's negation, and looks at it.
pub fn with_graph<T>(
    checker: &mut Checker,
    formula: &Formula,
    console: &mut dyn Console,
    look: impl FnOnce(Explained<'_>) -> T,
) -> Result<T, Failure> {
    let (mut atoms, mut letters) = (Atoms::default(), Letters::default());
    let ltl = atoms.translate(&checker.program, formula, checker.open)?;
    let mut tableau = Tableau::new(&ltl, atoms.atoms.len())?;
    checker.build(&view_for(checker, &atoms), &mut progress_to(console))?;
    let structure = checker.structure.as_ref().ok_or(Cut::Replay)?;
    letters.catch_up(structure, &atoms, checker.limits.threads)?;
    let spelt = checker.spelt(structure, &atoms, &letters);
    let found = tableau.graph(spelt)?;
    Ok(look(Explained { spelt, ltl: &ltl, tableau: &tableau, found: &found }))
}

impl Session {
    /// Whether a file may be written. In a replay that takes a flag.
    pub(super) fn may_write(&self, name: &str, console: &mut dyn Console) -> bool {
        if self.replaying.is_some() && !self.may_write {
            console.say(&format!("{name} is not written: a replay writes files only with --allow-writes"));
        }
        self.replaying.is_none() || self.may_write
    }

    pub(super) fn export(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let (graph, argument) = flag(argument, "--graph");
        let path = path_of(argument)?;
        let format = Format::of(&path.to_string_lossy())?;
        self.need_goal()?;
        if !self.may_write(argument, console) {
            return Ok(());
        }
        let drawn = matches!(format, Format::Dot | Format::Svg);
        let just_graphed = self.journal.last().is_some_and(|last| last.input.starts_with(":graph"));
        let found = self.found.as_ref().filter(|(_, left)| !left || format != Format::Itf).map(|(found, _)| found);
        let (what, text) = if graph || drawn && just_graphed {
            let wrong = || {
                Diagnostic::error("the graph is that of the formula last checked, as .dot or .svg")
                    .help("give `:graph F` first")
            };
            let formula = self.formula.as_ref().filter(|_| drawn).ok_or_else(wrong)?;
            (
                "the model-checking graph",
                format.draw(with_graph(&mut self.checker, formula, console, |explained| explained.picture())?),
            )
        } else if format != Format::Itf {
            let extras = Extras { formulas: self.formula.as_slice(), found, here: self.simulator.as_ref() };
            ("the structure", structure(&mut self.checker, format, &extras, console)?)
        } else if let Some(found) = found {
            ("the run that was found", export::itf(&found.run, found.loops_to))
        } else {
            let start = self.loop_start();
            ("the run", export::itf(self.simulator()?, start))
        };
        export::write_atomically(&path, &text)?;
        console.say(&format!("wrote {what} to {}", path.display()));
        Ok(())
    }
}
