//! A verdict with what explains it. The first line starts with the verdict.

use owo_colors::OwoColorize;

use super::watch::Watched;
use super::{Fields, count, instant, paragraph, timeline};
use crate::check::{Answer, Blame, Counterexample, Engine, Unknown, Verdict};
use crate::limits::{Cut, Limits, show_size};
use crate::logic::atoms::{Atom, Atoms};
use crate::simulation::Simulator;
use crate::syntax::ast::Status;

/// A limit, with its value and the name that sets it.
pub fn limit(cut: Cut, limits: &Limits) -> String {
    match cut {
        Cut::Bound => format!("{cut} (bound {})", limits.bound.unwrap_or(0)),
        Cut::States => format!("{cut} (max-states {})", limits.max_states.unwrap_or(0)),
        Cut::Memory => format!("{cut} (max-memory {})", show_size(limits.max_memory)),
        Cut::Time => format!("{cut} (max-time {})", limits.max_time.unwrap_or_default().as_secs_f64()),
        _ => cut.to_string(),
    }
}

/// The goal variables to show, with those that the formula names first.
pub fn variables(run: &Simulator, atoms: &Atoms, watched: &Watched) -> Vec<usize> {
    let mut named: Vec<usize> = atoms.atoms.iter().flat_map(Atom::variables).collect();
    named.sort_unstable();
    named.dedup();
    // A family stays together.
    let family = |index: usize| run.program.goal_variables[index].0.split('[').next();
    let families: rustc_hash::FxHashSet<_> = named.iter().map(|&index| family(index)).collect();
    let mut all = [watched.shown(run), named].concat();
    all.sort_by_key(|&index| (!families.contains(&family(index)), index));
    all.dedup();
    all
}

/// A run that an answer found. `hint` says how to see it whole.
pub fn run(answer: &Answer, found: &Counterexample, (watched, hint): (&Watched, &str)) -> String {
    let (mut run, atoms) = (found.run.clone(), &answer.atoms);
    let variables = variables(&run, atoms, watched);
    let mut fields =
        Fields(vec![timeline::timeline(&run, &variables, watched, found.loops_to, timeline::Extent::Brief(hint))]);
    fields.lines("broken", Vec::from_iter((!answer.claim.is_witness).then(|| Blame::new(answer, found).sentence())));
    if found.loops_to.is_none() && atoms.atoms.len() > 1 {
        let values = atoms.letter(&mut run);
        let those = |wanted| {
            atoms
                .texts
                .iter()
                .zip(&values)
                .filter(|(_, value)| **value == wanted)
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
        Status::Blocked if !answer.claim.is_witness => {
            fields.0.extend(instant::waiting(&mut run, None).iter().map(|line| format!("  {line}")))
        }
        _ => {}
    }
    fields.text()
}

pub fn unknown(unknown: &Unknown, is_sample: bool, limits: &Limits) -> Vec<String> {
    let safe = unknown.safe_until.map_or(String::new(), |time| format!("; nothing is refuted up to instant {time}"));
    let first = match unknown.cut {
        Cut::Effort if is_sample => "no random run refutes it, which proves nothing".to_owned(),
        Cut::Fragment => format!("this engine cannot decide it{safe}"),
        Cut::Bound => format!(
            "the search was cut by {}{safe}. `--bound none`, or `:set bound none`, lifts the bound",
            limit(unknown.cut, limits)
        ),
        cut => format!("the search was cut by {}{safe}", limit(cut, limits)),
    };
    [&first].into_iter().chain(&unknown.growth).map(|line| paragraph("  ", line, 4)).collect()
}

pub fn size(answer: &Answer) -> String {
    let states = match answer.states {
        many if many > 1e15 => format!("{many:.2e} states"),
        few => count(few as usize, "state"),
    };
    let world = if answer.open { " in the open world" } else { "" };
    let covered = match (answer.engine, answer.complete) {
        (Engine::Explicit | Engine::Tableau, true) => format!("{states}, the whole structure{world}"),
        (Engine::Explicit | Engine::Tableau, false) => format!("{states}, part of the structure{world}"),
        (_, true) => format!("{states}, all that are reachable"),
        _ if answer.states > 0.0 => states,
        _ => String::new(),
    };
    let engine = if answer.engine == Engine::Sample {
        "random runs".to_owned()
    } else {
        format!("{} engine", answer.engine.name())
    } + if covered.is_empty() { "" } else { ": " };
    let names: Vec<&str> = answer.claim.assumptions.iter().map(|own| own.0.as_str()).collect();
    let assuming = (!names.is_empty())
        .then(|| format!("assuming {}", super::at_most(names.into_iter().map(str::to_owned), 12).join(", ")));
    let parts: Vec<String> = [engine + &covered].into_iter().chain(assuming).chain(answer.notes.clone()).collect();
    paragraph("  ", &parts.join("; "), 4).dimmed().to_string()
}

pub fn answer(answer: &Answer, limits: &Limits, showing: (&Watched, &str)) -> String {
    let word = match answer.word() {
        word @ "holds" => word.green().bold().to_string(),
        word @ "fails" => word.red().bold().to_string(),
        word => word.yellow().bold().to_string(),
    };
    let kind = if answer.claim.is_witness { "witness " } else { "" };
    let mut formula = answer.claim.name.as_ref().map_or(String::new(), |name| format!("{kind}{name}: "))
        + &answer.claim.written.to_string();
    if formula.len() > 800 {
        formula = formula.chars().take(800).chain(['…']).collect();
    }
    let mut lines = vec![paragraph(&format!("{word}  "), &formula, 7), size(answer)];
    match &answer.verdict {
        Verdict::Holds => {
            lines.extend(answer.claim.is_witness.then(|| "  no run satisfies it".to_owned()));
            let (mut fields, none) =
                (Fields(Vec::new()), || vec!["the places of the program alone show it".to_owned()]);
            let invariant = answer
                .proof
                .as_ref()
                .map(|proof| if proof.invariant.is_empty() { none() } else { proof.invariant.clone() });
            fields.0.extend(
                invariant
                    .is_some()
                    .then(|| format!("  {}", "invariant, each time a loop of the program starts again:".dimmed())),
            );
            fields.0.extend(
                super::at_most(invariant.unwrap_or_default(), 30).iter().map(|line| paragraph("    ", line, 6)),
            );
            lines.extend(fields.0);
        }
        Verdict::Fails(found) => lines.push(run(answer, found, showing)),
        Verdict::Unknown(cut) => lines.extend(unknown(cut, answer.engine == Engine::Sample, limits)),
    }
    let start = |kind: &str| format!("  {} ", format!("{kind}:").yellow());
    lines.extend(answer.warnings.iter().map(|warning| paragraph(&start(warning.kind), &warning.message, 4)));
    lines.join("\n")
}
