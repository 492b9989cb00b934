//! A structure and its states as text.

use owo_colors::OwoColorize;

use super::{Fields, at_most, count, instant, paragraph, verdict};
use crate::limits::{Cut, Limits};
use crate::simulation::TERM_WIDTH;
use crate::structure::describe::{Describer, TransitionText};
use crate::structure::{Structure, growth};

const MOST_TRANSITIONS: usize = 24;

pub fn summary(structure: &Structure, cut: Option<Cut>, limits: &Limits) -> String {
    let size = format!("{}, {}", count(structure.len(), "state"), count(structure.transitions(), "transition"));
    let world = if structure.model.open { ", in the open world" } else { "" };
    let mut lines = match cut.filter(|_| !structure.is_complete()) {
        None => vec![format!("{size}, complete{world}")],
        Some(cut) => {
            vec![paragraph("", &format!("{size}, incomplete{world}: cut by {}", verdict::limit(cut, limits)), 2)]
        }
    };
    if !structure.is_complete() {
        lines.extend(growth::diagnose(structure).iter().map(|line| paragraph("  ", line, 4)));
    }
    lines.extend(
        structure
            .inconsistent
            .then(|| "  a state is inconsistent: `:find eventually inconsistent` shows the way there".to_owned()),
    );
    lines.join("\n")
}

fn renaming(transition: &TransitionText) -> Vec<String> {
    transition.renaming.iter().map(|(own, theirs)| format!("{own} ↦ {theirs}")).collect()
}

/// One state with its transitions, briefly or in full. `here` is the simulator's state.
pub fn state(structure: &Structure, number: u32, here: Option<u32>, full: bool) -> Result<String, Cut> {
    let mut describer = Describer::new(structure, Some(TERM_WIDTH));
    let text = describer.state(number);
    let mut notes = vec![instant::status(structure.status(2 * number))];
    notes.push(if structure.initial.contains(&number) {
        "initial".to_owned()
    } else {
        format!("first at instant {}", structure.depth(number))
    });
    notes.extend(structure.is_cut(2 * number).then(|| "cut".yellow().to_string()));
    notes.extend((here == Some(number)).then(|| "◀ the simulator is here".green().to_string()));
    let mut fields = Fields(vec![format!("{}  {}", format!("state {number}").bold(), notes.join(", "))]);
    fields.list("labels", text.labels);
    if full {
        fields.lines("agents", at_most(text.agents, 40));
    }
    fields.list("store", [text.view, text.constraints].concat());
    fields.list("assumed", describer.assumed(number)?);
    fields.list("not*", text.not_entailed);
    let most = if full { MOST_TRANSITIONS } else { 6 };
    let transitions = describer.transitions(Some(number), most + 1, |_| true)?;
    for transition in transitions.iter().take(most) {
        let target = format!("→ {}", transition.target);
        let parts = [
            ("fires", transition.fired.clone()),
            ("tells", transition.told.clone()),
            ("assumes", transition.assumed.clone()),
            ("renames", renaming(transition)),
        ];
        let parts = parts.into_iter().filter(|(name, items)| !items.is_empty() && (full || *name != "fires"));
        let lists: Vec<_> = parts.map(|(name, items)| (name, at_most(items, 16))).collect();
        if lists.is_empty() { fields.0.push(format!("  {target}")) } else { fields.lists(&target, lists) }
    }
    fields.0.extend(
        (transitions.len() > most)
            .then(|| format!("  … more transitions, to {} in all", count(structure.targets(number).count(), "state"))),
    );
    Ok(fields.text())
}
