//! A verdict with what explains it. The first line starts with the verdict.

use owo_colors::OwoColorize;

use super::{Fields, count, instant, paragraph, timeline};
use crate::check::{Answer, Counterexample, Unknown, Verdict};
use crate::limits::{Cut, Limits, show_size};
use crate::logic::atoms::{Atom, Atoms};
use crate::syntax::ast::Status;

/// A limit, with its value and the name that sets it.
pub fn limit(cut: Cut, limits: &Limits) -> String {
    match cut {
        Cut::Bound => format!("{cut} (bound {})", limits.bound.unwrap_or(0)),
        Cut::States => format!("{cut} (max-states {})", limits.max_states.unwrap_or(0)),
        Cut::Memory => format!("{cut} (max-memory {})", show_size(limits.max_memory)),
        _ => cut.to_string(),
    }
}

fn variables_of(atoms: &Atoms) -> Vec<usize> {
    let of_atom = |atom: &Atom| match atom {
        Atom::Entailed(query) | Atom::Left(query) => query.inputs.iter().map(|input| input.1).collect(),
        Atom::New(variable) => vec![*variable],
        Atom::At(_) | Atom::Status(_) => Vec::new(),
    };
    atoms.atoms.iter().flat_map(of_atom).collect()
}

/// A run that an answer found, with the formula's variables sure of a column.
pub fn run(found: &Counterexample, atoms: &Atoms, watched: &[usize]) -> String {
    let mut run = found.run.clone();
    let mut variables = variables_of(atoms);
    let others: Vec<usize> =
        instant::shown(&run, watched).into_iter().filter(|index| !variables.contains(index)).take(6).collect();
    variables.sort_unstable();
    variables.dedup();
    variables.extend(others.into_iter().take(5usize.saturating_sub(variables.len())));
    variables.sort_unstable();
    let mut fields = Fields(vec![timeline::timeline(&run, &variables, found.loops_to)]);
    if found.loops_to.is_none() {
        let values: Vec<Option<bool>> = atoms.atoms.iter().map(|atom| atom.holds_now(&mut run)).collect();
        let those = |wanted| {
            atoms
                .texts
                .iter()
                .zip(&values)
                .filter(|(_, value)| **value == Some(wanted))
                .map(|(text, _)| text.clone())
                .collect()
        };
        fields.0.push(format!("  at instant {}:", run.time()));
        fields.list("true", those(true));
        fields.list("false", those(false));
    }
    let reads_whole = atoms.atoms.iter().any(Atom::is_monotone) || run.store.residuals().next().is_some();
    if reads_whole {
        fields.lines("store", instant::store(&run, &variables, None, 12));
    }
    match run.now().status {
        Status::Inconsistent => fields.lines("clash", instant::reasons(&run, &run.why_inconsistent())),
        Status::Blocked => fields.0.extend(instant::waiting(&mut run, None).iter().map(|line| format!("  {line}"))),
        _ => {}
    }
    fields.text()
}

pub fn unknown(unknown: &Unknown, limits: &Limits) -> Vec<String> {
    let safe = unknown.safe_until.map_or(String::new(), |time| format!("; nothing is refuted up to instant {time}"));
    let first = format!("the search was cut by {}{safe}", limit(unknown.cut, limits));
    [&first].into_iter().chain(&unknown.growth).map(|line| paragraph("  ", line, 4)).collect()
}

pub fn size(answer: &Answer) -> String {
    let extent = if answer.complete { "the whole structure" } else { "part of the structure" };
    let world = if answer.open { " in the open world" } else { "" };
    let note = answer.note.map_or(String::new(), |note| format!("; {note}"));
    paragraph("  ", &format!("{}, {extent}{world}{note}", count(answer.states, "state")), 4).dimmed().to_string()
}

pub fn answer(answer: &Answer, property: Option<&str>, limits: &Limits, watched: &[usize]) -> String {
    let word = answer.verdict.word();
    let word = match answer.verdict {
        Verdict::Holds => word.green().bold().to_string(),
        Verdict::Fails(_) => word.red().bold().to_string(),
        Verdict::Unknown(_) => word.yellow().bold().to_string(),
    };
    let mut formula = property.map_or(String::new(), |name| format!("{name}: ")) + &answer.formula;
    if formula.len() > 800 {
        formula = formula.chars().take(800).chain(['…']).collect();
    }
    let mut lines = vec![paragraph(&format!("{word}  "), &formula, 7), size(answer)];
    match &answer.verdict {
        Verdict::Holds => {}
        Verdict::Fails(found) => lines.push(run(found, &answer.atoms, watched)),
        Verdict::Unknown(cut) => lines.extend(unknown(cut, limits)),
    }
    let start = |kind: &str| format!("  {} ", format!("{kind}:").yellow());
    lines.extend(answer.warnings.iter().map(|warning| paragraph(&start(warning.kind), &warning.message, 4)));
    lines.join("\n")
}
