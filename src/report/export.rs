//! Files for other tools, written whole or not at all.

use std::io::Write;
use std::path::Path;

use serde_json::{Value, json};

use super::picture::Picture;
use crate::budget::poll;
use crate::limits::Cut;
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
    Html,
    Smv,
    Smt,
}

impl Format {
    pub fn of(name: &str) -> Result<Format, Diagnostic> {
        use Format::{Dot, Hoa, Html, Itf, Json, Promela, Smt, Smv, Svg};
        let known = [
            (".itf.json", Itf),
            (".json", Json),
            (".dot", Dot),
            (".svg", Svg),
            (".hoa", Hoa),
            (".pml", Promela),
            (".html", Html),
            (".smv", Smv),
            (".smt2", Smt),
        ];
        let found = known.into_iter().find(|(extension, _)| name.to_lowercase().ends_with(extension));
        found.map(|(_, format)| format).ok_or_else(|| {
            Diagnostic::error(format!("the extension of `{name}` names no format"))
                .help("use .dot, .svg, .json, .hoa or .pml for the structure, .html or .itf.json for a run, .smv for the symbolic model, or .smt2 for a proof")
        })
    }

    pub fn is_run(self) -> bool {
        matches!(self, Format::Itf | Format::Html)
    }

    pub fn draw(self, picture: Picture) -> String {
        if self == Format::Dot { picture.wrapped().dot() } else { super::svg::svg(&picture.wrapped()) }
    }
}

/// Why a file was not written.
pub enum Unwritten {
    Io(std::io::Error),
    Cut(Cut),
}

impl From<std::io::Error> for Unwritten {
    fn from(error: std::io::Error) -> Self {
        Unwritten::Io(error)
    }
}

impl From<Cut> for Unwritten {
    fn from(cut: Cut) -> Self {
        Unwritten::Cut(cut)
    }
}

pub type Written = Result<(), Unwritten>;

/// Streams to a file beside the target and then renames it, so that a failure leaves what was there.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> Written) -> Written {
    // A link is followed even if what it points to is not there yet.
    let links = std::iter::successors(Some(path.to_owned()), |path| Some(path.parent()?.join(path.read_link().ok()?)));
    let path = links.take(40).last().unwrap_or_default();
    let old = path.symlink_metadata().ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Err(std::io::Error::other("it is not an ordinary file").into());
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let file = tempfile::Builder::new().make_in(folder, |path: &Path| std::fs::File::create_new(path))?;
    let mut out = std::io::BufWriter::new(file.as_file());
    write(&mut out)?;
    out.flush()?;
    drop(out);
    old.map_or(Ok(()), |old| file.as_file().set_permissions(old.permissions()))?;
    file.as_file().sync_all()?;
    Ok(file.persist(&path).map(drop).map_err(|error| error.error)?)
}

pub fn json(structure: &Structure, out: &mut dyn Write) -> Written {
    let (mut describer, all) = (Describer::new(structure, None), 0..structure.len() as u32);
    let (complete, open, initial) = (structure.is_complete(), structure.model.open, json!(structure.initial));
    write!(out, "{{\"complete\":{complete},\"open\":{open},\"initial\":{initial},\n\"states\":[")?;
    for number in all.clone() {
        poll()?;
        let text = describer.state(number);
        let state = json!({
            "id": number, "status": structure.status(2 * number).text(), "instant": structure.depth(number),
            "cut": structure.is_cut(2 * number), "labels": text.labels, "agents": text.agents, "view": text.view,
            "constraints": text.constraints, "not_entailed": text.not_entailed,
        });
        write!(out, "{}\n{state}", if number > 0 { "," } else { "" })?;
    }
    write!(out, "\n],\n\"transitions\":[")?;
    let mut comma = "";
    for number in all {
        let mut seen = rustc_hash::FxHashSet::default();
        for step in describer.transitions(Some(number), usize::MAX, |target| seen.insert(target))? {
            let step = json!({"from": number, "to": step.target, "fired": step.fired, "told": step.told, "assumed": step.assumed, "renaming": step.renaming});
            write!(out, "{}\n{step}", std::mem::replace(&mut comma, ","))?;
        }
    }
    Ok(writeln!(out, "\n]}}")?)
}

/// An automaton that accepts just the structure's words, with each state labelled by every atom.
pub fn hoa(spelt: Spelt<'_>, out: &mut dyn Write) -> Written {
    let structure = spelt.structure;
    writeln!(out, "HOA: v1\ntool: \"tccp\"\nStates: {}", structure.len())?;
    structure.initial.iter().try_for_each(|state| writeln!(out, "Start: {state}"))?;
    let names: String = spelt
        .atoms
        .texts
        .iter()
        .map(|text| format!(" \"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")))
        .collect();
    writeln!(out, "AP: {}{names}", spelt.atoms.texts.len())?;
    writeln!(out, "acc-name: all\nAcceptance: 0 t\nproperties: state-labels explicit-labels\n--BODY--")?;
    for state in 0..structure.len() as u32 {
        poll()?;
        let literals = spelt
            .values(2 * state)
            .iter()
            .enumerate()
            .map(|(atom, &value)| format!("{}{atom}", if value { "" } else { "!" }));
        let label = literals.reduce(|all, literal| format!("{all}&{literal}")).unwrap_or_else(|| "t".to_owned());
        let targets: Vec<String> = structure.targets(state).map(|target| target.to_string()).collect();
        writeln!(out, "State: [{label}] {state}\n  {}", targets.join(" "))?;
    }
    Ok(writeln!(out, "--END--")?)
}

/// Why Spin 6.5 would not take the Promela of this structure, or check all of these formulas.
pub fn beyond_spin(spelt: Spelt<'_>, formulas: &[(String, Ltl)]) -> Vec<String> {
    let (transitions, atoms) = (spelt.structure.transitions(), spelt.atoms.atoms.len());
    let mut reasons = Vec::new();
    reasons.extend(
        (transitions > 19_000)
            .then(|| format!("it has {transitions} transitions, and Spin reads about 20,000 at most")),
    );
    reasons.extend((atoms > 250).then(|| format!("it has {atoms} atoms, and Spin reads about 250 at most")));
    let reason = |(index, (_, ltl)): (usize, &(String, Ltl))| match spin_formula(ltl, ltl.root) {
        None => Some(format!("formula {} has no claim in it, since it needs `next` or is too long", index + 1)),
        Some(claim) => (claim.len() > 1_200).then(|| {
            format!(
                "the claim of formula {} is long, and Spin reads about 2,000 characters once it has bracketed them",
                index + 1
            )
        }),
    };
    reasons.extend(formulas.iter().enumerate().filter_map(reason));
    reasons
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
pub fn promela(spelt: Spelt<'_>, formulas: &[(String, Ltl)], out: &mut dyn Write) -> Written {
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
    out.write_all(text.as_bytes())?;
    for (from, to) in starts.chain(steps) {
        poll()?;
        writeln!(out, "  :: atomic {{ state == {from} -> {} }}", enter(to))?;
    }
    let mut text = "  od\n}\n".to_owned();
    for (index, (written, ltl)) in formulas.iter().enumerate() {
        text += &format!("\n{}\n", comment(written));
        text += &match (spin_formula(ltl, ltl.root), only) {
            (Some(claim), Some(_)) => format!("ltl f{index} {{ {claim} }}\n"),
            (Some(claim), None) => format!("ltl f{index} {{ (state < 0) U ((state >= 0) && {claim}) }}\n"),
            (None, _) => comment("It has no claim here: it needs the next operator, or is too long.") + "\n",
        };
    }
    Ok(out.write_all(text.as_bytes())?)
}

/// The Informal Trace Format, with the current value of each goal variable.
pub fn itf(run: &Simulator, loops_to: Option<usize>, out: &mut dyn Write) -> Written {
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
    write!(out, "{{\"#meta\":{meta},\n\"vars\":{variables},{cycle}\n\"states\":[")?;
    for (index, instant) in run.history.iter().enumerate() {
        poll()?;
        write!(out, "{}\n{}", if index > 0 { "," } else { "" }, state(instant))?;
    }
    Ok(writeln!(out, "\n]}}")?)
}
