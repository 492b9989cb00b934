//! Files for other tools, written whole or not at all.

use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};

use super::picture::Picture;
use crate::limits::{Cut, poll};
use crate::logic::atoms::Spelt;
use crate::logic::ltl::{Literal, Ltl, Part};
use crate::simulation::{Instant, Simulator};
use crate::structure::Structure;
use crate::structure::describe::Describer;
use crate::syntax::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Dot,
    Svg,
    Json,
    Hoa,
    Promela,
    Itf,
}

impl Format {
    pub fn of(name: &str) -> Result<Format, Diagnostic> {
        use Format::{Dot, Hoa, Itf, Json, Promela, Svg};
        let known =
            [(".itf.json", Itf), (".json", Json), (".dot", Dot), (".svg", Svg), (".hoa", Hoa), (".pml", Promela)];
        let found = known.into_iter().find(|(extension, _)| name.to_lowercase().ends_with(extension));
        found.map(|(_, format)| format).ok_or_else(|| {
            Diagnostic::error(format!("the extension of `{name}` names no format"))
                .help("use .dot, .svg, .json, .hoa or .pml for the structure, or .itf.json for a run")
        })
    }

    pub fn draw(self, picture: Picture) -> String {
        if self == Format::Dot { picture.wrapped().dot() } else { super::svg::svg(&picture.wrapped()) }
    }
}

/// Writes beside the file and then renames, so that a failure leaves what was there.
pub fn write_atomically(path: &Path, text: &str) -> Result<(), Diagnostic> {
    let write = || -> std::io::Result<()> {
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let old = path.metadata().ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(std::io::Error::other("it is not an ordinary file"));
        }
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let create = |path: &Path| std::fs::File::create_new(path);
        let mut file = tempfile::Builder::new().make_in(folder, create)?;
        file.as_file_mut().write_all(text.as_bytes())?;
        old.map_or(Ok(()), |old| file.as_file().set_permissions(old.permissions()))?;
        file.as_file().sync_all()?;
        file.persist(&path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error| Diagnostic::error(format!("cannot write {}: {error}", path.display())))
}

pub fn json(structure: &Structure) -> Result<String, Cut> {
    let (mut describer, mut states, mut transitions) = (Describer::new(structure, None), Vec::new(), Vec::new());
    for number in 0..structure.len() as u32 {
        poll()?;
        let text = describer.state(number);
        let state = json!({
            "id": number, "status": structure.status(2 * number).text(), "instant": structure.depth(number),
            "cut": structure.is_cut(2 * number), "labels": text.labels, "agents": text.agents, "view": text.view,
            "constraints": text.constraints, "not_entailed": text.not_entailed,
        });
        states.push(state.to_string());
        let mut seen = rustc_hash::FxHashSet::default();
        for step in describer
            .transitions(Some(number), usize::MAX, |_| true)?
            .into_iter()
            .filter(|step| seen.insert(step.target))
        {
            let step = json!({"from": number, "to": step.target, "fired": step.fired, "told": step.told, "assumed": step.assumed, "renaming": step.renaming});
            transitions.push(step.to_string());
        }
    }
    let (complete, open, initial) = (structure.is_complete(), structure.model.open, json!(structure.initial));
    let (states, transitions) = (states.join(",\n"), transitions.join(",\n"));
    Ok(format!(
        "{{\"complete\":{complete},\"open\":{open},\"initial\":{initial},\n\"states\":[\n{states}\n],\n\"transitions\":[\n{transitions}\n]}}\n"
    ))
}

/// An automaton that accepts just the structure's words, with each state labelled by every atom.
pub fn hoa(spelt: Spelt<'_>) -> String {
    let structure = spelt.structure;
    let names: String = spelt
        .atoms
        .texts
        .iter()
        .map(|text| format!(" \"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")))
        .collect();
    let starts: String = structure.initial.iter().map(|state| format!("Start: {state}\n")).collect();
    let mut text = format!(
        "HOA: v1\ntool: \"tccp\"\nStates: {}\n{starts}AP: {}{names}\n",
        structure.len(),
        spelt.atoms.texts.len()
    );
    text += "acc-name: all\nAcceptance: 0 t\nproperties: state-labels explicit-labels\n--BODY--\n";
    for state in 0..structure.len() as u32 {
        let literals = spelt
            .values(2 * state)
            .iter()
            .enumerate()
            .map(|(atom, &value)| format!("{}{atom}", if value { "" } else { "!" }));
        let label = literals.reduce(|all, literal| format!("{all}&{literal}")).unwrap_or_else(|| "t".to_owned());
        let targets: Vec<String> = structure.targets(state).map(|target| target.to_string()).collect();
        text += &format!("State: [{label}] {state}\n  {}\n", targets.join(" "));
    }
    text + "--END--\n"
}

/// `None` if it has a `next`, which Spin is usually built without, or is too long once unshared.
fn spin_formula(ltl: &Ltl, formula: Literal) -> Option<String> {
    let text = match &ltl.parts[formula.part()] {
        Part::True => "true".to_owned(),
        Part::Atom(atom) => format!("p{atom}"),
        Part::And(parts) => {
            format!("({})", parts.iter().map(|&part| spin_formula(ltl, part)).collect::<Option<Vec<_>>>()?.join(" && "))
        }
        Part::Until(Literal::TRUE, right) => format!("(<> {})", spin_formula(ltl, *right)?),
        Part::Until(left, right) => format!("({} U {})", spin_formula(ltl, *left)?, spin_formula(ltl, *right)?),
        Part::Next(_) => return None,
    };
    (text.len() < 100_000).then(|| if formula.is_negated() { format!("(! {text})") } else { text })
}

/// One atomic step for each instant, and a claim for each formula.
pub fn promela(spelt: Spelt<'_>, formulas: &[(String, Ltl)]) -> String {
    let structure = spelt.structure;
    let comment = |text: &str| format!("/* {} */", text.replace("*/", "* /"));
    let enter = |state: u32| -> String {
        let atoms =
            spelt.values(2 * state).iter().enumerate().map(|(atom, &value)| format!("; p{atom} = {}", u8::from(value)));
        std::iter::once(format!("state = {state}")).chain(atoms).collect()
    };
    // Promela has one initial state, so several are entered from state -1, which the claims pass over.
    let only = (structure.initial.len() == 1).then(|| structure.initial[0]);
    let mut text = format!(
        "{}\nint state = {};\n",
        comment("A tccp Structure. One step is one instant."),
        only.map_or(-1, i64::from)
    );
    for (atom, name) in spelt.atoms.texts.iter().enumerate() {
        text += &format!(
            "bit p{atom} = {}; {}\n",
            u8::from(only.is_some_and(|state| spelt.values(2 * state)[atom])),
            comment(name)
        );
    }
    text += "\nactive proctype instants() {\n  do\n";
    let starts = structure.initial.iter().filter(|_| only.is_none()).map(|&state| (-1, state));
    let steps = (0..structure.len() as u32)
        .flat_map(|state| structure.targets(state).map(move |target| (i64::from(state), target)));
    text.extend(starts.chain(steps).map(|(from, to)| format!("  :: atomic {{ state == {from} -> {} }}\n", enter(to))));
    text += "  od\n}\n";
    for (index, (written, ltl)) in formulas.iter().enumerate() {
        text += &format!("\n{}\n", comment(written));
        text += &match (spin_formula(ltl, ltl.root), only) {
            (Some(claim), Some(_)) => format!("ltl f{index} {{ {claim} }}\n"),
            (Some(claim), None) => format!("ltl f{index} {{ (state < 0) U ((state >= 0) && {claim}) }}\n"),
            (None, _) => comment("It has no claim here: it needs the next operator, or is too long.") + "\n",
        };
    }
    text
}

/// The Informal Trace Format, with the current value of each goal variable.
pub fn itf(run: &Simulator, loops_to: Option<usize>) -> String {
    let names: Vec<&str> = run.program.goal_variables.iter().map(|(name, _)| name.as_str()).collect();
    let state = |instant: &Instant| {
        let mut state = json!({"#meta": {"index": instant.time}, "status": instant.status.text()});
        state["active"] = json!({"#set": super::instant::label_names(run, &run.active(instant))});
        for (index, name) in names.iter().enumerate() {
            let value = run.current(instant, index, None).unwrap_or_else(|| "_".to_owned());
            let whole = value.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
            state[name] = if whole { json!({"#bigint": value}) } else { Value::String(value) };
        }
        state.to_string()
    };
    let (meta, variables) = (
        json!({"format": "ITF", "description": "A run of a tccp program"}),
        json!([&["status", "active"], &names[..]].concat()),
    );
    let cycle = loops_to.map_or(String::new(), |start| format!("\"loop\":{start},"));
    format!(
        "{{\"#meta\":{meta},\n\"vars\":{variables},{cycle}\n\"states\":[\n{}\n]}}\n",
        run.history.iter().map(state).collect::<Vec<_>>().join(",\n")
    )
}
