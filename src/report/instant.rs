//! One instant of a run, made to be read at a glance.

use owo_colors::OwoColorize;

use super::{Fields, at_most, paragraph};
use crate::program::LabelId;
use crate::simulation::{Instant, Reasons, Simulator, TERM_WIDTH, Teller};
use crate::syntax::ast::Status;

const MOST_LINES: usize = 12;

pub fn status(status: Status) -> String {
    match status {
        Status::Running => status.text().to_owned(),
        Status::Inconsistent => status.text().red().bold().to_string(),
        _ => status.text().yellow().to_string(),
    }
}

pub fn label_names(run: &Simulator, labels: &[LabelId]) -> Vec<String> {
    labels.iter().map(|&label| run.program.label_name(label)).collect()
}

/// The active labels, each with the indices of its copies.
pub fn active_names(run: &Simulator, instant: &Instant) -> Vec<String> {
    let mut nodes: Vec<_> =
        instant.threads.iter().map(|thread| (run.program.node(thread.node).label, thread.node)).collect();
    nodes.sort_unstable();
    let mut names: Vec<String> = nodes.into_iter().map(|(_, node)| run.program.node_name(node)).collect();
    names.dedup();
    names
}

/// The present store. With `before`, what has changed since that instant has a star.
pub fn store(run: &Simulator, variables: &[usize], before: Option<&Instant>, most: usize) -> Vec<String> {
    // Only what is asked for is printed in full.
    let width = Some(if most > MOST_LINES { 100_000 } else { super::width() - 24 });
    let value = |instant: &Instant, index: usize| {
        let register = run.program.names.is_register(index).then(|| run.current(instant, index, width)).flatten();
        register.unwrap_or_else(|| run.print(instant.end, width, |printer| printer.term(run.variables[index])))
    };
    let (mut lines, mut unknown) = (Vec::new(), Vec::new());
    for &index in variables {
        let (name, now) = (&run.program.goal_variables[index].0, value(run.now(), index));
        let line = if *name == now { format!("{name} is a number") } else { format!("{name} = {now}") };
        if *name == now && !run.store.is_known(run.variables[index]) {
            unknown.push(now);
        } else if before.is_some_and(|before| run.now().new[index] || value(before, index) != now) {
            lines.push((false, format!("{} *", line.green().bold())));
        } else {
            lines.push((true, line));
        }
    }
    if lines.len() > most {
        lines.sort_by_key(|(unchanged, _)| *unchanged);
    }
    let mut lines = at_most(lines.into_iter().map(|(_, line)| line), most);
    lines.extend((!unknown.is_empty()).then(|| format!("unknown: {}", at_most(unknown, 2 * most).join(", "))));
    let mut constraints = run.print(run.now().end, width, |printer| run.constraints(printer, most + 1));
    if constraints.len() > most {
        constraints.splice(..constraints.len() - most, ["…".to_owned()]);
    }
    if !constraints.is_empty() {
        lines.extend(super::fill(&" ".repeat(12), constraints, ", ", 12).lines().map(|line| line.trim().to_owned()));
    }
    lines
}

pub fn reasons(run: &Simulator, reasons: &Reasons<'_>) -> Vec<String> {
    let lines = reasons.tells.iter().map(|&(time, told)| {
        let when = match told.by {
            Teller::Agent(_) => format!("fired at instant {}, in the store at {time}", time - 1),
            _ => format!("at instant {time}"),
        };
        format!("{}  by {}, {when}", run.told_text(told, Some(TERM_WIDTH)), run.teller(told))
    });
    (!reasons.complete).then(|| "… earlier tells, and then".to_owned()).into_iter().chain(lines).collect()
}

/// The simulator's present instant.
pub fn present(run: &mut Simulator, watched: &super::watch::Watched) -> String {
    let probes = watched
        .probe(run)
        .into_iter()
        .map(|(text, value)| format!("{text}: {}", value.as_deref().unwrap_or("no value")))
        .collect();
    let now = run.now();
    let seed = format!("seed {}{}", run.seed, if run.open { ", open world" } else { "" });
    let mut fields = Fields(vec![format!(
        "{}  {}  {}",
        format!("instant {}", now.time).bold(),
        status(now.status),
        format!("({seed})").dimmed()
    )]);
    fields.list("fired", label_names(run, &now.fired));
    let chose = |taken: &crate::simulation::Taken| {
        let label = run.program.node_name(taken.node);
        format!("{label}, branch {}: {}", taken.branch + 1, run.move_text(taken.node, taken.branch))
    };
    fields.lines(
        "chose",
        at_most(now.taken.iter().filter(|taken| taken.was_free).map(chose).collect::<Vec<_>>(), MOST_LINES),
    );
    for (name, by_agent) in [("told", true), ("input", false)] {
        let told: Vec<_> = now.told.iter().filter(|told| matches!(told.by, Teller::Agent(_)) == by_agent).collect();
        fields.list(name, at_most(told.into_iter().map(|told| run.told_text(told, Some(TERM_WIDTH))), MOST_LINES));
    }
    if now.status == Status::Inconsistent {
        fields.lines("clash", reasons(run, &run.why_inconsistent()));
    }
    fields.lines("store", store(run, &watched.shown(run), run.history.iter().rev().nth(1), MOST_LINES));
    fields.lines("watch", probes);
    fields.list("active", active_names(run, now));
    fields.text()
}

/// What each active choice and `now`, or those with these labels, makes of its guards.
pub fn waiting(run: &mut Simulator, labels: Option<&[LabelId]>) -> Vec<String> {
    let program = run.program.clone();
    let mut threads = run.now().threads.clone();
    threads.retain(|thread| {
        !program.guards(thread.node).is_empty()
            && labels.is_none_or(|labels| labels.contains(&program.node(thread.node).label))
    });
    let mut lines = Vec::new();
    let most_threads = if labels.is_some() { 200 } else { MOST_LINES };
    for &thread in threads.iter().take(most_threads) {
        let is_now = matches!(program.node(thread.node).agent, crate::program::Agent::Now { .. });
        let mut lacks = run.lacks(thread);
        let (all, most) = (lacks.len(), if labels.is_some() { usize::MAX } else { MOST_LINES });
        // Of many branches, those that are part of the way to firing say most.
        if all > most && lacks.iter().any(|lack| lack.is_near) {
            lacks.retain(|lack| lack.is_near);
        }
        lacks.truncate(most);
        let label = program.label_name(program.node(thread.node).label);
        let more = (all > lacks.len())
            .then(|| format!("… and {} more branches: `:why {label}` shows them", all - lacks.len()));
        for lack in lacks {
            let (guard, missing) = (lack.guard, lack.missing.join("; "));
            let text = match (missing.is_empty(), is_now) {
                (true, true) => format!("takes `then`: `{guard}` is entailed"),
                (true, false) => format!("can fire: `{guard}` is entailed"),
                (false, true) => format!("takes `else`: it lacks {missing}"),
                (false, false) if missing == guard => format!("waits for `{guard}`"),
                (false, false) => format!("waits for `{guard}`: it lacks {missing}"),
            };
            let count = lack.asks_left.map_or(String::new(), |left| format!("; asks to go: {left}"));
            lines.push(paragraph(&format!("{} ", lack.label.cyan()), &(text + &count), 4));
        }
        lines.extend(more);
    }
    let mut seen = rustc_hash::FxHashSet::default();
    lines.retain(|line| seen.insert(line.clone()));
    lines.extend(
        (threads.len() > most_threads)
            .then(|| format!("… and {} more agents: `:why LABEL` shows one", threads.len() - most_threads)),
    );
    lines
}
