//! `:export` and `--export`: getting ready the structure that a format needs, and writing it.

use std::io::Write;
use std::path::Path;

use super::{Console, Done, Failure, Session, flag, path_of, progress_to};
use crate::check::{Answer, Checker, Claim, Counterexample};
use crate::engines::explicit::spelt;
use crate::engines::tableau::Tableau;
use crate::limits::Cut;
use crate::logic::atoms::{Atoms, Letters};
use crate::network::Refusal;
use crate::program::Listing;
use crate::report::export::{self, Format, Unwritten, Written};
use crate::report::method::Explained;
use crate::report::page::Page;
use crate::report::picture::Picture;
use crate::report::verdict;
use crate::report::watch::Watched;
use crate::simulation::Simulator;
use crate::structure::{Structure, View};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Formula;

/// How much of a counterexample a picture marks.
const MARKED_INSTANTS: usize = 200;

/// What an export may show beside the program.
#[derive(Clone, Copy)]
pub struct Extras<'a> {
    pub listing: &'a Listing,
    pub watched: &'a Watched,
    pub claims: &'a [Claim],
    /// The answer that goes with `found`, or else the last.
    pub answer: Option<&'a Answer>,
    pub found: Option<&'a Counterexample>,
    pub here: Option<&'a Simulator>,
    /// The instant that follows the last of `here`.
    pub loops_to: Option<usize>,
}

impl<'a> Extras<'a> {
    pub fn of(listing: &'a Listing, watched: &'a Watched) -> Self {
        Extras { listing, watched, claims: &[], answer: None, found: None, here: None, loops_to: None }
    }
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

/// The state of each of a run's first instants.
fn states_at(structure: &Structure, run: &Simulator) -> Vec<Option<u32>> {
    let mut past = run.clone();
    let state_at = |time: usize| {
        past.rewind(time + 1);
        structure.locate(&past)
    };
    let mut states: Vec<Option<u32>> = (0..=run.time().min(MARKED_INSTANTS)).rev().map(state_at).collect();
    states.reverse();
    states
}

/// The states that a run passes through, once round its loop.
fn states_of(structure: &Structure, run: &Simulator, loops_to: Option<usize>) -> Vec<u32> {
    let mut states = states_at(structure, run);
    states.extend(loops_to.filter(|_| states.len() > run.time()).map(|start| states[start]));
    states.into_iter().flatten().collect()
}

/// The picture of a small structure with a run marked in it, and the state of each instant.
fn small_picture(checker: &Checker, run: &Simulator, loops_to: Option<usize>) -> Option<(String, Vec<Option<u32>>)> {
    let limits = crate::limits::Limits { max_states: Some(60), max_memory: 16 << 20, ..checker.limits.clone() };
    let mut own = Checker::new(checker.program.clone(), checker.open, limits);
    let (structure, None) = own.build(&View::of_goal(&checker.program), &mut |_| {}).ok()? else { return None };
    let picture = Picture::of_structure(structure, None, &states_of(structure, run, loops_to)).ok()?;
    Some((Format::Svg.draw(picture), states_at(structure, run)))
}

/// The atoms of some claims, and each as it is written and as every run has to satisfy it.
fn formulas(checker: &Checker, claims: &[Claim]) -> Result<(Atoms, Vec<(String, crate::logic::ltl::Ltl)>), Diagnostic> {
    let mut atoms = Atoms::default();
    let text = |claim: &Claim| format!("{}{}", if claim.is_witness { "no run satisfies " } else { "" }, claim.written);
    let translate = |claim: &Claim| Ok((text(claim), atoms.translate(&checker.program, &claim.whole(), checker.open)?));
    let formulas = claims.iter().map(translate).collect::<Result<Vec<_>, Diagnostic>>()?;
    Ok((atoms, formulas))
}

fn symbolic_model(checker: &Checker, path: &Path, extras: &Extras<'_>, console: &mut dyn Console) -> Done {
    let own = if extras.claims.is_empty() {
        Claim::properties(extras.listing, &checker.program)?
    } else {
        extras.claims.to_vec()
    };
    let ((atoms, formulas), ltl) = (formulas(checker, &own)?, crate::logic::ltl::Ltl::empty());
    let question = crate::engines::Question {
        program: &checker.program,
        open: false,
        atoms: &atoms,
        ltl: &ltl,
        origin: None,
        seed: 0,
    };
    let budget = crate::budget::Budget::new(&checker.limits, crate::budget::Budget::UNLIMITED);
    let written = match checker.open {
        true => Err(Refusal::Outside("the open world is outside the fragment".to_owned())),
        false => crate::engines::symbolic::with_domains(question, &budget, |network, domains| {
            crate::report::smv::smv(network, domains, &atoms.texts, &formulas)
        }),
    };
    let (text, warnings) = written.map_err(|refusal| match refusal {
        Refusal::Cut(cut) => Failure::Cut(cut),
        Refusal::Outside(reason) | Refusal::Lag(reason) => {
            Diagnostic::error(format!("the program has no symbolic model: {reason}"))
                .help("export its structure as .pml or .hoa")
                .into()
        }
    })?;
    warnings.iter().for_each(|reason| {
        console.diagnose(&Diagnostic::warning(format!("NuSMV may not check {}: {reason}", path.display())))
    });
    write_text(path, &text)
}

/// Writes a file in any format, and says what is in it.
pub fn file(
    checker: &mut Checker,
    (path, format): (&Path, Format),
    extras: &Extras<'_>,
    console: &mut dyn Console,
) -> Result<&'static str, Failure> {
    match (format, extras.answer.and_then(|answer| answer.proof.as_ref())) {
        (Format::Smv, _) => return symbolic_model(checker, path, extras, console).map(|()| "the symbolic model"),
        (Format::Smt, Some(proof)) => return write_text(path, &proof.obligations).map(|()| "the proof's obligations"),
        (Format::Smt, None) => {
            let error = Diagnostic::error("there is no proof by induction to write");
            return Err(error.help("check a safety formula that holds, with the engine `induction`").into());
        }
        _ if !format.is_run() => return structure(checker, (path, format), extras, console).map(|()| "the structure"),
        _ => {}
    }
    let (what, run, loops_to) = match (extras.found, extras.here) {
        (Some(found), _) => ("the run that was found", &found.run, found.loops_to),
        (None, here) => ("the run", here.ok_or_else(super::no_goal)?, extras.loops_to),
    };
    if format == Format::Itf {
        return write(path, |out| export::itf(run, loops_to, out)).map(|()| what);
    }
    let found = extras.answer.filter(|_| extras.found.is_some()).and_then(|answer| Some((answer, answer.run()?)));
    let page = Page {
        listing: extras.listing,
        run,
        loops_to,
        found,
        watched: extras.watched,
        picture: small_picture(checker, run, loops_to),
    };
    write(path, |out| page.write(out)).map(|()| what)
}

fn structure(
    checker: &mut Checker,
    (path, format): (&Path, Format),
    extras: &Extras<'_>,
    console: &mut dyn Console,
) -> Done {
    let (atoms, formulas) = formulas(checker, extras.claims)?;
    let (_, cut) = checker.build(&view_for(checker, &atoms), &mut progress_to(console))?;
    crate::budget::poll()?;
    let structure = checker.structure().ok_or(Cut::Replay)?;
    if matches!(format, Format::Dot | Format::Svg) {
        let states = extras.found.map_or(Vec::new(), |found| states_of(structure, &found.run, found.loops_to));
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
            let answer = if format == Format::Smt { &self.proved } else { &self.refuted }.as_ref();
            let extras = Extras {
                claims: self.claim.as_slice(),
                answer,
                found,
                here: self.simulator.as_ref(),
                loops_to,
                ..Extras::of(&self.listing, &self.watched)
            };
            file(&mut self.checker, (&path, format), &extras, console)?
        };
        console.say(&format!("wrote {what} to {}", path.display()));
        Ok(())
    }
}
