//! Source text with its labels, its active agents, or what no run reaches.

use std::sync::Arc;

use owo_colors::OwoColorize;

use super::{at_most, paragraph};
use crate::program::{Agent, Entry, LabelId, Listing, NodeId, Program, prelude};
use crate::structure::describe::Coverage;
use crate::syntax::lexer::{Kind, lex};
use crate::syntax::with_labels;

const KEYWORDS: &[&str] = &[
    "ask",
    "tell",
    "now",
    "then",
    "else",
    "exists",
    "stop",
    "skip",
    "property",
    "always",
    "eventually",
    "next",
    "until",
    "unless",
    "release",
    "cur",
    "new",
    "at",
    "or",
    "and",
    "not",
    "div",
    "mod",
    "true",
    "false",
    "const",
    "var",
    "input",
    "def",
    "par",
    "sum",
    "forall",
    "in",
    "where",
    "count",
    "if",
    "assume",
    "witness",
    "import",
];

pub fn highlighted(text: &str) -> String {
    let gap = |gap: &str| if gap.trim().is_empty() { gap.to_owned() } else { gap.dimmed().to_string() };
    let (mut shown, mut done) = (String::new(), 0);
    for token in lex(text).iter().filter(|token| token.kind != Kind::End) {
        let written = &text[token.span.range()];
        shown += &gap(&text[done..token.span.start as usize]);
        shown += &match token.kind {
            Kind::Name if KEYWORDS.contains(&written) => written.magenta().to_string(),
            Kind::Variable => written.cyan().to_string(),
            Kind::Number => written.yellow().to_string(),
            _ => written.to_owned(),
        };
        done = token.span.end as usize;
    }
    shown + &gap(&text[done..])
}

/// Where in an entry's text each of these labels stands, if it does.
fn places<'a>(
    program: &'a Program,
    entry: &'a Entry,
    labels: impl Iterator<Item = LabelId> + 'a,
) -> impl Iterator<Item = (usize, String)> + 'a {
    let range = entry.item.span.range();
    labels.map(|id| program.label(id)).filter_map(move |label| {
        let start = label.span.start as usize;
        (Arc::ptr_eq(&label.source, &entry.source) && entry.declared_name().is_none() && range.contains(&start))
            .then(|| (start - range.start, label.local.clone()))
    })
}

pub fn labelled(program: &Program, entry: &Entry) -> String {
    with_labels(entry.text(), places(program, entry, 0..program.labels.len() as LabelId), |label| {
        format!("{{{label}}}").yellow().to_string()
    })
}

/// The declarations that have active agents, with those marked. A long one shows only its marked lines.
pub fn active(program: &Program, listing: &Listing, active: &[LabelId]) -> Vec<String> {
    let marked = |entry: &Entry| {
        let places: Vec<(usize, String)> = places(program, entry, active.iter().copied()).collect();
        if places.is_empty() {
            return None;
        }
        let text = with_labels(entry.text(), places, |label| format!("▶{{{label}}}").green().bold().to_string());
        let short = text.lines().count() <= 16;
        let lines = text.lines().enumerate().filter(|(index, line)| short || *index == 0 || line.contains('▶'));
        let cut = |line: &str| {
            if line.len() > 600 {
                super::plain(line).chars().take(300).chain(['…']).collect()
            } else {
                line.to_owned()
            }
        };
        let shown = |(_, line): (usize, &str)| {
            let (line, mark) = (cut(line), if line.contains('▶') { ">" } else { " " });
            let (indent, code) = line.split_at(line.len() - line.trim_start().len());
            if super::plain(&line).chars().count() + 2 <= super::width() {
                format!("{mark} {line}")
            } else {
                paragraph(&format!("{mark} {indent}"), code, indent.len().min(24) + 6)
            }
        };
        let lines: Vec<String> = lines.map(shown).collect();
        Some(at_most(lines, 20).join("\n"))
    };
    listing.entries.iter().chain(&prelude::library().entries).filter_map(marked).take(20).collect()
}

/// The outermost agents and branches of the user's program that no state reaches.
pub fn unreached(program: &Program, coverage: &Coverage) -> Vec<String> {
    let mut lines = Vec::new();
    let mut note = |label: LabelId, start: u32, what: String| {
        let source = &program.label(label).source;
        let (line, column) = source.position(start);
        lines.push(paragraph(
            &format!("  {}:{line}:{column}  {}  ", source.name, program.label_name(label).cyan()),
            &what,
            6,
        ));
    };
    let mut pending: Vec<NodeId> = program.goal.into_iter().collect();
    let own = program.processes.iter().flat_map(|process| &process.declarations);
    for declaration in own.filter(|declaration| !prelude::is_library(&program.label(declaration.label).source)) {
        if coverage.reached.contains(&declaration.label) {
            pending.push(declaration.body);
        } else {
            note(declaration.label, program.label(declaration.label).span.start, "is never called".to_owned());
        }
    }
    pending.reverse();
    while let Some(id) = pending.pop() {
        let node = program.node(id);
        let mut next = Vec::new();
        match &node.agent {
            Agent::Stop | Agent::Input(..) => {}
            Agent::Parallel(parts) => next.extend(parts),
            Agent::Exists(_, body) => next.push(*body),
            _ if !coverage.reached.contains(&node.label) => {
                let span = program.label(node.label).span;
                note(node.label, span.start, format!("`{}` is never reached", program.excerpt(node.label, span)));
            }
            Agent::Choice(branches) => {
                for branch in branches {
                    if coverage.entailed.contains(&branch.guard.id) {
                        next.push(branch.body);
                    } else {
                        note(
                            node.label,
                            branch.span.start,
                            format!(
                                "never takes `{}` {}",
                                program.excerpt(node.label, branch.span),
                                crate::program::shown(&branch.indices)
                            )
                            .trim_end()
                            .to_owned(),
                        );
                    }
                }
            }
            Agent::Now { arms, otherwise, .. } => {
                let copy = format!(" {}", crate::program::shown(&node.indices)).trim_end().to_owned();
                let passed = arms.iter().all(|arm| {
                    let (start, guard) = (arm.guard.span.start, program.excerpt(arm.label, arm.guard.span));
                    if coverage.entailed.contains(&arm.guard.id) {
                        next.push(arm.then);
                    } else {
                        note(arm.label, start, format!("never takes `then`: `{guard}` is never entailed{copy}"));
                    }
                    coverage.refused.contains(&arm.guard.id) || {
                        note(arm.label, start, format!("never takes `else`: `{guard}` is always entailed{copy}"));
                        false
                    }
                });
                next.extend(passed.then_some(otherwise));
            }
            Agent::Tell(_) | Agent::Call { .. } => {}
        }
        pending.extend(next.into_iter().rev());
    }
    lines
}
