//! A run at a glance: a table of instants by variables if that fits, and else what changed at each instant.

use unicode_width::UnicodeWidthStr;

use super::events::events;
use super::watch::Watched;
use super::{at_most, count, fill, paragraph, table, width};
use crate::simulation::Simulator;

/// Of a long run, so many of the first and of the last entries are shown.
const FIRST: usize = 12;
const LAST: usize = 36;
/// How many changes or events of one instant are shown.
const MOST: usize = 60;

/// How much of a run to show, and how to see the rest.
#[derive(Clone, Copy)]
pub enum Extent<'a> {
    Whole,
    Brief(&'a str),
}

/// A variable, a term or a condition. For each instant it has its value, if it has one, and whether that is new.
pub struct Lane {
    pub name: String,
    pub values: Vec<(Option<std::rc::Rc<str>>, bool)>,
}

/// The lanes of some variables, and then those of the watched terms and conditions.
pub fn lanes(run: &Simulator, variables: &[usize], watched: &Watched, width: usize) -> Vec<Lane> {
    let lane = |&index: &usize| {
        let mut values: Vec<(Option<std::rc::Rc<str>>, bool)> = Vec::new();
        for instant in &run.history {
            // A value with no unknown in it stays as it is until a new one comes.
            let kept = values.last().filter(|last| {
                !instant.new[index]
                    && last.0.as_ref().is_none_or(|text| !text.contains(|c: char| c == '_' || c.is_uppercase()))
            });
            values.push((
                kept.map_or_else(|| run.current(instant, index, Some(width)).map(Into::into), |last| last.0.clone()),
                instant.new[index],
            ));
        }
        Lane { name: run.program.goal_variables[index].0.clone(), values }
    };
    let (mut lanes, mut probes): (Vec<Lane>, Vec<Lane>) = (variables.iter().map(lane).collect(), Vec::new());
    if watched.has_probes() {
        let mut past = run.clone();
        for time in (0..run.history.len()).rev() {
            past.rewind(time + 1);
            for (index, (name, value)) in watched.probe(&mut past).into_iter().enumerate() {
                probes.extend(
                    (index == probes.len())
                        .then(|| Lane { name: name.to_owned(), values: vec![(None, false); run.history.len()] }),
                );
                probes[index].values[time].0 = value.map(Into::into);
            }
        }
    }
    lanes.append(&mut probes);
    lanes
}

fn bracket(time: usize, last: usize, loops_to: Option<usize>) -> &'static str {
    match loops_to {
        Some(start) if start == last && time == last => " ↺",
        Some(start) if start == time => " ◀┐",
        Some(_) if time == last => " ─┘",
        Some(start) if start < time => "  │",
        _ => "",
    }
}

/// Which of some instants to show, and the note that stands for each stretch of the others.
fn abridged(times: Vec<usize>, loops_to: Option<usize>, extent: Extent<'_>) -> Vec<Result<usize, String>> {
    let Extent::Brief(hint) = extent else { return times.into_iter().map(Ok).collect() };
    let is_kept = |place: usize| {
        place < FIRST || place + LAST >= times.len() || Some(times[place]) == loops_to || times.len() < FIRST + LAST + 4
    };
    let places: Vec<usize> = (0..times.len()).collect();
    let entry = |same: &[usize]| match is_kept(same[0]) {
        true => Ok(times[same[0]]),
        false => Err(format!("⋮ instants {} to {} are left out: {hint}", times[same[0]], times[same[same.len() - 1]])),
    };
    places.chunk_by(|&a, &b| !is_kept(a) && !is_kept(b)).map(entry).collect()
}

/// `None` if it does not fit.
fn as_table(run: &Simulator, lanes: &[Lane], loops_to: Option<usize>, extent: Extent<'_>) -> Option<String> {
    let (last, mut notes) = (run.time(), Vec::new());
    let mut row = |entry: Result<usize, String>| {
        let Ok(time) = entry.map_err(|note| notes.push(paragraph("  ", &note, 4))) else {
            return vec!["⋮".to_owned()];
        };
        let cell = |lane: &Lane| match &lane.values[time] {
            (None, _) => "-".to_owned(),
            (Some(value), new) => format!("{value}{}", if *new { " *" } else { "" }),
        };
        let number = format!("{time:>digits$}{}", bracket(time, last, loops_to), digits = last.to_string().len());
        [number]
            .into_iter()
            .chain(lanes.iter().map(cell))
            .chain([at_most(events(run, &run.history[time]), MOST).join("\n")])
            .collect()
    };
    let rows: Vec<Vec<String>> = abridged((0..=last).collect(), loops_to, extent).into_iter().map(&mut row).collect();
    let mut header: Vec<String> =
        ["instant".to_owned()].into_iter().chain(lanes.iter().map(|lane| lane.name.clone())).collect();
    let widest = |column: usize| {
        rows.iter()
            .chain([&header])
            .filter_map(|row| row.get(column))
            .flat_map(|cell| cell.lines())
            .map(str::width)
            .max()
            .unwrap_or(0)
    };
    let (values, events) = ((0..header.len()).map(|column| widest(column) + 2).sum::<usize>(), widest(header.len()));
    // Events that would be broken into many short lines read better under one another.
    if values + (events + 2).min(events / 2 + 14) > width() {
        return None;
    }
    header.extend((events > 0).then(|| "events".to_owned()));
    Some([table(header, rows)].into_iter().chain(notes).collect::<Vec<_>>().join("\n"))
}

/// `A[1] = 0, A[2] = 0, A[3] = 0` as `A[1] to A[3] = 0`.
fn grouped(changes: &[(&str, &str)]) -> Vec<String> {
    let family = |name: &str| name.split_once('[').map(|own| own.0.to_owned());
    let group = |same: &[(&str, &str)]| match same {
        [(first, value), _, .., (last, _)] => vec![format!("{first} to {last} = {value}")],
        _ => same.iter().map(|(name, value)| format!("{name} = {value}")).collect(),
    };
    changes.chunk_by(|a, b| a.1 == b.1 && family(a.0).is_some() && family(a.0) == family(b.0)).flat_map(group).collect()
}

fn as_changes(run: &Simulator, lanes: &[Lane], loops_to: Option<usize>, extent: Extent<'_>) -> String {
    let (last, most) = (run.time(), if matches!(extent, Extent::Whole) { usize::MAX } else { MOST });
    let has_changed = |lane: &Lane, time: usize| {
        lane.values[time].0.is_some() && (time == 0 || lane.values[time].0 != lane.values[time - 1].0)
    };
    let is_marked = |time: usize| time == 0 || time == last || Some(time) == loops_to;
    let is_eventful = |&time: &usize| {
        is_marked(time)
            || lanes.iter().any(|lane| has_changed(lane, time))
            || !events(run, &run.history[time]).is_empty()
    };
    let (digits, mut lines, mut next) =
        (last.to_string().len(), vec!["  what changes at each instant:".to_owned()], Some(0));
    let indent = digits + if loops_to.is_some() { 7 } else { 4 };
    for entry in abridged((0..=last).filter(is_eventful).collect(), loops_to, extent) {
        let Ok(time) = entry.map_err(|note| lines.push(paragraph("  ", &note, 4))) else {
            next = None;
            continue;
        };
        let margin =
            |number: String, mark: &str| format!("  {number:>digits$}{mark:<width$}", width = indent - digits - 2);
        let inside = if loops_to.is_some_and(|start| start <= time && time < last) { "  │" } else { "" };
        let quiet = next.replace(time + 1).map_or(0, |next| time - next);
        lines.extend(
            (quiet > 1)
                .then(|| margin("⋮".to_owned(), bracket(time - 1, last, loops_to)) + &count(quiet, "quiet instant")),
        );
        let changes: Vec<(&str, &str)> = lanes
            .iter()
            .filter(|lane| has_changed(lane, time))
            .map(|lane| (lane.name.as_str(), lane.values[time].0.as_deref().unwrap_or("")))
            .collect();
        // At instant 0 every member is there, so a stretch of them has no gaps.
        let changes = if time == 0 {
            grouped(&changes)
        } else {
            changes.iter().map(|(name, value)| format!("{name} = {value}")).collect()
        };
        let mut starts = std::iter::once(margin(time.to_string(), bracket(time, last, loops_to)))
            .chain(std::iter::repeat(margin(String::new(), inside)));
        let own = at_most(events(run, &run.history[time]), most);
        let (endings, acts): (Vec<&String>, Vec<&String>) =
            own.iter().partition(|event| *event == run.history[time].status.text());
        let first = lines.len();
        lines.extend(acts.into_iter().zip(&mut starts).map(|(event, start)| paragraph(&start, event, indent + 2)));
        lines.extend(
            (!changes.is_empty())
                .then(|| fill(&starts.next().unwrap_or_default(), at_most(changes, most), ", ", indent)),
        );
        lines.extend(endings.into_iter().zip(&mut starts).map(|(event, start)| start + event));
        lines.extend((lines.len() == first).then(|| starts.next().unwrap_or_default() + "nothing changes"));
    }
    lines.join("\n")
}

/// The instants up to the present one. `loops_to` is the instant that follows it.
pub fn timeline(
    run: &Simulator,
    variables: &[usize],
    watched: &Watched,
    loops_to: Option<usize>,
    extent: Extent<'_>,
) -> String {
    let lanes = lanes(run, variables, watched, if matches!(extent, Extent::Whole) { 100_000 } else { 2 * width() });
    let mut text = as_table(run, &lanes, loops_to, extent).unwrap_or_else(|| as_changes(run, &lanes, loops_to, extent));
    if let (Extent::Brief(hint), true) = (extent, text.contains('…')) {
        text += &format!("\n{}", paragraph("  ", &format!("… marks what is cut short: {hint}"), 4));
    }
    if variables.len() < run.variables.len() {
        text += &format!(
            "\n  {} not shown: `:watch` alone shows all",
            count(run.variables.len() - variables.len(), "variable")
        );
    }
    match loops_to {
        Some(start) if start == run.time() => text + &format!("\n  loop: instant {start} repeats for ever"),
        Some(start) => {
            text + &format!("\n  loop: after instant {} the run returns to the state of instant {start}", run.time())
        }
        None => text,
    }
}
