//! `:export` and `--export`: getting ready the structure that a format needs, and writing it.

use std::io::Write;
use std::path::Path;

use super::{Console, Done, Failure, Session, flag, path_of, progress_to};
use crate::check::{Answer, Checker, Claim, Counterexample};
use crate::engines::explicit::spelt;
use crate::engines::tableau::Tableau;
use crate::limits::Cut;
use crate::logic::atoms::{Atoms, Letters};
use crate::report::export::{self, Format, Unwritten, Written};
use crate::report::method::Explained;
use crate::report::picture::Picture;
use crate::report::verdict;
use crate::simulation::Simulator;
use crate::structure::{Structure, View};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Formula;

/// How much of a counterexample a picture marks.
const MARKED_INSTANTS: usize = 200;

/// What an export may show beside the program.
#[derive(Default)]
pub struct Extras<'a> {
    pub claims: &'a [Claim],
    /// The answer that goes with `found`, or else the last.
    pub answer: Option<&'a Answer>,
    pub found: Option<&'a Counterexample>,
    pub here: Option<&'a Simulator>,
    /// The instant that follows the last of `here`.
    pub loops_to: Option<usize>,
}

pub fn write(path: &Path, text: impl FnOnce(&mut dyn Write) -> Written) -> Done {
    export::write_atomically(path, text).map_err(|error| match error {
        Unwritten::Io(error) => Diagnostic::error(format!("cannot write {}: {error}", path.display())).into(),
        Unwritten::Cut(cut) => cut.into(),
    })
}

pub fn write_text(path: &Path, text: &str) -> Done {
    write(path, |out| Ok(out.write_all(text.as_bytes())?))
}

/// The current view with labels, extended to these atoms.
fn view_for(checker: &Checker, atoms: &Atoms) -> View {
    let mut view = atoms.view(&checker.program);
    match checker.structure() {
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

/// Writes a file in any format, and says what is in it.
pub fn file(
    checker: &mut Checker,
    (path, format): (&Path, Format),
    extras: &Extras<'_>,
    console: &mut dyn Console,
) -> Result<&'static str, Failure> {
    if !format.is_run() {
        return structure(checker, (path, format), extras, console).map(|()| "the structure");
    }
    let (what, run, loops_to) = match (extras.found, extras.here) {
        (Some(found), _) => ("the run that was found", &found.run, found.loops_to),
        (None, here) => ("the run", here.ok_or_else(super::no_goal)?, extras.loops_to),
    };
    write(path, |out| export::itf(run, loops_to, out)).map(|()| what)
}

fn structure(
    checker: &mut Checker,
    (path, format): (&Path, Format),
    extras: &Extras<'_>,
    console: &mut dyn Console,
) -> Done {
    let mut atoms = Atoms::default();
    let translate = |claim: &Claim| {
        Ok((claim.written.to_string(), atoms.translate(&checker.program, &claim.whole(), checker.open)?))
    };
    let formulas = extras.claims.iter().map(translate).collect::<Result<Vec<_>, Diagnostic>>()?;
    let (_, cut) = checker.build(&view_for(checker, &atoms), &mut progress_to(console))?;
    crate::budget::poll()?;
    let structure = checker.structure().ok_or(Cut::Replay)?;
    if matches!(format, Format::Dot | Format::Svg) {
        let states = extras.found.map_or(Vec::new(), |found| states_of(structure, found));
        let picture = Picture::of_structure(structure, extras.here.and_then(|run| structure.locate(run)), &states)?;
        return write_text(path, &format.draw(picture));
    }
    if format == Format::Json {
        return write(path, |out| export::json(structure, out));
    }
    if let Some(cut) = cut {
        let error = Diagnostic::error(format!("the structure is cut by {}", verdict::limit(cut, &checker.limits)));
        return Err(error
            .help("another tool would take the cut for the end of the runs: raise the limit, or export .json")
            .into());
    }
    let mut letters = Letters::default();
    letters.catch_up(structure, &atoms, checker.limits.threads)?;
    let spelt = spelt(structure, &atoms, &letters, &checker.limits);
    if format == Format::Hoa {
        return write(path, |out| export::hoa(spelt, out));
    }
    for reason in export::beyond_spin(spelt, &formulas) {
        console.diagnose(&Diagnostic::warning(format!("Spin may not check {}: {reason}", path.display())));
    }
    write(path, |out| export::promela(spelt, &formulas, out))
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
    let structure = checker.structure().ok_or(Cut::Replay)?;
    letters.catch_up(structure, &atoms, checker.limits.threads)?;
    let spelt = spelt(structure, &atoms, &letters, &checker.limits);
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
        let what = if graph || drawn && just_graphed {
            let wrong = || {
                Diagnostic::error("the graph is that of the formula last checked, as .dot or .svg")
                    .help("give `:graph F` first")
            };
            let claim = self.claim.as_ref().filter(|_| drawn).ok_or_else(wrong)?;
            let picture = with_graph(&mut self.checker, &claim.whole(), console, |explained| explained.picture())?;
            write_text(&path, &format.draw(picture)).map(|()| "the model-checking graph")?
        } else {
            let found = self.found.as_ref().filter(|(_, left)| !left || !format.is_run()).map(|(found, _)| found);
            let loops_to = (format.is_run() && found.is_none()).then(|| self.loop_start()).flatten();
            let extras = Extras {
                claims: self.claim.as_slice(),
                answer: self.answer.as_ref(),
                found,
                here: self.simulator.as_ref(),
                loops_to,
            };
            file(&mut self.checker, (&path, format), &extras, console)?
        };
        console.say(&format!("wrote {what} to {}", path.display()));
        Ok(())
    }
}
