//! What random runs have seen.

use serde_json::{Value, json};

use super::{at_most, count, table};
use crate::check::Answer;
use crate::engines::sample::Tally;
use crate::program::{Agent, Program, Repeat, prelude, shown};

const MOST_ROWS: usize = 24;

/// Each branch of the user's choices that has a rival or a guard: its label, its text, and how often it was taken.
fn branches(program: &Program, tally: &Tally) -> Vec<(String, String, u64)> {
    let mut all = Vec::new();
    for body in program.reachable_bodies() {
        program.walk(body, |id| {
            let node = program.node(id);
            let Agent::Choice(branches) = &node.agent else { return };
            let is_own = !prelude::is_library(&program.label(node.label).source) || branches.len() > 1;
            for branch in branches.iter().filter(|own| {
                is_own
                    && !matches!(own.repeat, Repeat::Later { .. })
                    && (branches.len() > 1 || !own.guard.factors.is_empty())
            }) {
                let taken = tally.branches.get(branch.guard.id as usize).copied().unwrap_or(0);
                all.push((
                    program.label_name(node.label) + &shown(&branch.indices),
                    super::events::branch_text(program, node, branch),
                    taken,
                ));
            }
        });
    }
    all
}

/// The rarest come first.
pub fn text(program: &Program, answer: &Answer, tally: &Tally) -> String {
    let mut lines =
        vec![format!("  {}, {} in all", count(tally.runs as usize, "run"), count(tally.instants as usize, "instant"))];
    let share = |times: u64| match 100.0 * times as f64 / tally.instants.max(1) as f64 {
        _ if times == 0 => "never".to_owned(),
        ..0.1 => count(times as usize, "time"),
        percent => format!("{percent:.1}%"),
    };
    let mut list = |heading: [&str; 2], mut rows: Vec<(u64, String)>, amount: &dyn Fn(u64) -> String| {
        rows.sort_by_key(|row| row.0);
        let more = rows.len().saturating_sub(MOST_ROWS);
        let rows: Vec<Vec<String>> =
            rows.into_iter().take(MOST_ROWS).map(|(times, text)| vec![amount(times), text]).collect();
        lines.extend((!rows.is_empty()).then(|| table(heading.map(str::to_owned).to_vec(), rows)));
        lines.extend((more > 0).then(|| format!("  … and {more} more, which `tccp sample --json` lists")));
    };
    list(["true", "atom"], tally.atoms.iter().copied().zip(answer.atoms.texts.clone()).collect(), &share);
    let rows =
        branches(program, tally).into_iter().map(|(label, text, taken)| (taken, format!("{label}: {text}"))).collect();
    list(["taken", "branch"], rows, &|times| {
        if times == 0 { "never".to_owned() } else { count(times as usize, "time") }
    });
    at_most(lines, 100).join("\n")
}

pub fn json(program: &Program, answer: &Answer, tally: &Tally) -> Value {
    let mut object = super::json::answer(answer);
    (object["runs"], object["instants"]) = (tally.runs.into(), tally.instants.into());
    object["atoms"] =
        answer.atoms.texts.iter().zip(&tally.atoms).map(|(text, times)| json!({"atom": text, "true": times})).collect();
    object["branches"] = branches(program, tally)
        .into_iter()
        .map(|(label, text, taken)| json!({"label": label, "branch": text, "taken": taken}))
        .collect();
    object
}
