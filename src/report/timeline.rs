//! A run as a table of instants by variables, with its loop marked.

use super::{instant, table};
use crate::simulation::{Instant, Simulator, Teller};
use crate::syntax::ast::Status;

const MOST_COLUMNS: usize = 6;
const FIRST_ROWS: usize = 8;
const LAST_ROWS: usize = 24;

/// What was decided on the way to an instant, and how it ends if it does.
fn events(run: &Simulator, instant: &Instant) -> String {
    let label = |taken: &crate::simulation::Taken| run.program.label_name(run.program.node(taken.node).label);
    let chosen = instant
        .taken
        .iter()
        .filter(|taken| taken.was_free)
        .map(|taken| format!("{}#{}", label(taken), taken.branch + 1));
    let inputs = instant.told.iter().filter(|told| !matches!(told.by, Teller::Agent(_)));
    let mut events = super::at_most(chosen.collect::<Vec<_>>(), 3);
    events.extend(inputs.take(4).map(|told| format!("input {}", run.told_text(told, Some(24)))));
    events.extend((instant.status != Status::Running).then(|| instant.status.text().to_owned()));
    events.join(", ")
}

/// The instants up to the present one. `loops_to` is the instant that follows it.
pub fn timeline(run: &Simulator, variables: &[usize], loops_to: Option<usize>) -> String {
    let (all, last) = (instant::shown(run, variables), run.time());
    let columns = &all[..all.len().min(MOST_COLUMNS)];
    let width = (48 / columns.len().max(1)).clamp(8, 28);
    let mut rows: Vec<Vec<String>> = Vec::new();
    for instant in &run.history {
        let time = instant.time;
        if time >= FIRST_ROWS && time + LAST_ROWS <= last && Some(time) != loops_to {
            rows.extend(rows.last().is_some_and(|row| row[0] != "⋮").then(|| vec!["⋮".to_owned()]));
            continue;
        }
        let bracket = match loops_to {
            Some(start) if start == last && time == last => " ↺",
            Some(start) if start == time => " ◀┐",
            Some(_) if time == last => " ─┘",
            Some(start) if start < time => "  │",
            _ => "",
        };
        let cell = |&index: &usize| {
            let value = run.current(instant, index, Some(width));
            value.map_or("-".to_owned(), |value| if instant.new[index] { value + " *" } else { value })
        };
        let time = format!("{time:>digits$}{bracket}", digits = last.to_string().len());
        rows.push([time].into_iter().chain(columns.iter().map(cell)).chain([events(run, instant)]).collect());
    }
    let names = columns.iter().map(|&index| run.program.goal_variables[index].0.clone());
    let eventful = rows.iter().any(|row| row.len() > 1 && row.last().is_some_and(|events| !events.is_empty()));
    let header = ["instant".to_owned()].into_iter().chain(names).chain(eventful.then(|| "events".to_owned()));
    let mut text = table(header.collect(), rows);
    if all.len() > columns.len() {
        text += &format!("\n  {} more variables are not shown: choose with `:watch`", all.len() - columns.len());
    }
    match loops_to {
        Some(start) if start == last => text + &format!("\n  loop: instant {last} repeats for ever"),
        Some(start) => {
            text + &format!("\n  loop: after instant {last} the run returns to the state of instant {start}")
        }
        None => text,
    }
}
