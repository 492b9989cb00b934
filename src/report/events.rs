//! Who did what on the way to an instant.

use crate::program::{Agent, Branch, Node, Program, shown};
use crate::simulation::{Instant, Simulator, Taken, Teller};
use crate::store::Fact;
use crate::syntax::ast::Status;

const MOST_ARGUMENTS: usize = 4;

/// The process of a thread, with the parameters that it holds and that are known.
fn process(run: &Simulator, taken: &Taken, before: &Instant) -> String {
    let (program, node) = (&run.program, run.program.node(taken.thread.node));
    let name = &*program.label(node.label).process;
    let declarations = program.processes.iter().filter(|own| own.name == name).flat_map(|own| &own.declarations);
    let parameters: Vec<u32> = declarations.flat_map(|own| own.parameters.iter().copied()).collect();
    let known = node
        .held()
        .zip(run.store.arguments(taken.thread.values))
        .filter(|(slot, _)| parameters.contains(slot))
        .filter_map(|(slot, value)| {
            // A stream says nothing of who this is.
            let text = run.print(before.end, Some(32), |printer| printer.term(value));
            let is_data =
                !text.starts_with(|first: char| first.is_uppercase() || first == '_') && !text.contains(" | ");
            is_data.then(|| format!("{} = {text}", program.slots[slot as usize].text()))
        });
    let mut arguments: Vec<String> = known.take(MOST_ARGUMENTS + 1).collect();
    arguments.iter_mut().skip(MOST_ARGUMENTS).for_each(|more| "…".clone_into(more));
    if arguments.is_empty() { name.to_owned() } else { format!("{name}({})", arguments.join(", ")) }
}

/// Its guard, or the whole of it where the guard does not tell it from the others.
pub fn branch_text(program: &Program, node: &Node, branch: &Branch) -> String {
    let is_twin = |other: &Branch| {
        other.span != branch.span
            && program.excerpt(node.label, other.guard.span) == program.excerpt(node.label, branch.guard.span)
    };
    let has_twin = matches!(&node.agent, Agent::Choice(all) if all.iter().take(200).any(is_twin));
    match has_twin || branch.guard.factors.is_empty() {
        true => program.excerpt(node.label, branch.span),
        false => format!("ask({})", program.excerpt(node.label, branch.guard.span)),
    }
}

/// Nothing for an `ask(true)` that only lets an instant pass.
fn decision(run: &Simulator, taken: &Taken, before: &Instant) -> Option<String> {
    let (program, node) = (&run.program, run.program.node(taken.node));
    let Agent::Choice(branches) = &node.agent else {
        return Some(format!("{} takes {}", process(run, taken, before), run.move_text(taken.node, taken.branch)));
    };
    let branch = &branches[taken.branch as usize];
    let what = (branches.len() > 1 || !branch.guard.factors.is_empty()).then(|| branch_text(program, node, branch))?;
    Some(format!("{}{}: {what}", process(run, taken, before), shown(&branch.indices)))
}

/// The branches taken, the tokens told, the inputs from outside the program's own, and how the run ends if it does.
pub fn events(run: &Simulator, instant: &Instant) -> Vec<String> {
    let before = instant.time.checked_sub(1).and_then(|time| run.history.get(time));
    let mut events: Vec<String> = before
        .into_iter()
        .flat_map(|before| instant.taken.iter().filter_map(move |taken| decision(run, taken, before)))
        .collect();
    for told in &instant.told {
        let tokens: Vec<Fact> = told.facts.iter().copied().filter(|fact| matches!(fact, Fact::Token(_))).collect();
        match told.by {
            Teller::Agent(label) if !tokens.is_empty() => {
                let text = run.print(instant.end, Some(200), |printer| printer.facts(&tokens));
                events.push(format!("{} tells {text}", run.program.label(label).process));
            }
            Teller::Environment(_) | Teller::User => events.push(format!("input {}", run.told_text(told, Some(60)))),
            _ => {}
        }
    }
    events.extend(
        (instant.status != Status::Running && before.is_none_or(|before| before.status != instant.status))
            .then(|| instant.status.text().to_owned()),
    );
    events
}
