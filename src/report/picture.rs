//! A graph to draw, taken from a structure, and its DOT form.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{at_most, count};
use crate::limits::Cut;
use crate::structure::Structure;
use crate::structure::describe::Describer;
use crate::syntax::ast::Status;

const MOST_CARDS: usize = 60;
const MOST_ARROWS: usize = 400;
const LINE: usize = 34;

#[derive(Clone, Debug, Default)]
pub struct Card {
    pub name: u32,
    /// The first is its heading.
    pub lines: Vec<String>,
    pub initial: bool,
    /// It has successors that are not built, or not drawn.
    pub cut: bool,
    pub inconsistent: bool,
    pub marked: bool,
}

pub const MARK: &str = "#e8590c";
pub const INK: &str = "#495057";

impl Card {
    pub fn fill(&self) -> &'static str {
        match self {
            Card { inconsistent: true, .. } => "#ffc9c9",
            Card { initial: true, .. } => "#d0ebff",
            Card { cut: true, .. } => "#f1f3f5",
            _ => "#ffffff",
        }
    }
}

/// Between cards, by their places.
#[derive(Clone, Copy, Debug)]
pub struct Arrow {
    pub from: usize,
    pub to: usize,
    pub marked: bool,
}

pub struct Picture {
    pub caption: Vec<String>,
    pub cards: Vec<Card>,
    pub arrows: Vec<Arrow>,
}

/// The states of `path`, then those nearest to `here`, in either direction.
fn neighbourhood(structure: &Structure, here: u32, path: &[u32]) -> Vec<u32> {
    let all = 0..structure.len() as u32;
    if structure.len() <= MOST_CARDS {
        return all.collect();
    }
    let (mut chosen, mut queue) = (Vec::new(), VecDeque::from([here]));
    queue.extend(path.iter().take(MOST_CARDS / 2));
    while let Some(state) = queue.pop_front().filter(|_| chosen.len() < MOST_CARDS * 2 / 3) {
        if !chosen.contains(&state) {
            chosen.push(state);
            queue.extend(structure.targets(state).take(MOST_CARDS));
            queue.extend(structure.parent(state));
        }
    }
    chosen.sort_unstable();
    chosen
}

/// Labels of one process share its name: `lamp: t4 p5`.
fn grouped(labels: &[String]) -> Vec<String> {
    let parts: Vec<(&str, &str)> = labels.iter().filter_map(|label| label.split_once('.')).collect();
    let line = |same: &[(&str, &str)]| {
        format!("{}: {}", same[0].0, same.iter().map(|part| part.1).collect::<Vec<_>>().join(" "))
    };
    parts.chunk_by(|a, b| a.0 == b.0).map(line).collect()
}

impl Picture {
    /// `path` is a run to highlight, and `here` the state to draw round if not all fit.
    pub fn of_structure(structure: &Structure, here: Option<u32>, path: &[u32]) -> Result<Picture, Cut> {
        let states = neighbourhood(structure, here.unwrap_or(0), path);
        let places: FxHashMap<u32, usize> = states.iter().copied().zip(0..).collect();
        let (mut describer, mut cards, mut arrows) = (Describer::new(structure, Some(LINE)), Vec::new(), Vec::new());
        for (from, &state) in states.iter().enumerate() {
            let (text, status, targets) =
                (describer.state(state), structure.status(2 * state), structure.targets(state).collect::<Vec<u32>>());
            let notes = [
                (status != Status::Running, status.text()),
                (targets.is_empty(), "cut"),
                (here == Some(state), "here"),
            ];
            let heading = notes
                .iter()
                .filter(|note| note.0)
                .fold(format!("s{state}"), |heading, note| format!("{heading} · {}", note.1));
            let assumed = describer.assumed(state)?.into_iter().map(|guard| format!("assumed {guard}")).collect();
            let refused = text
                .not_entailed
                .iter()
                .filter(|_| structure.model.open)
                .map(|guard| format!("not* {guard}"))
                .collect();
            let facts = at_most([text.view, text.constraints, assumed, refused].concat(), 7);
            cards.push(Card {
                name: state,
                lines: [vec![heading], at_most(grouped(&text.labels), 5), facts].concat(),
                initial: structure.initial.contains(&state),
                cut: targets.is_empty() || targets.iter().any(|target| !places.contains_key(target)),
                inconsistent: status == Status::Inconsistent,
                marked: path.contains(&state),
            });
            let arrow = |&target: &u32| {
                Some(Arrow {
                    from,
                    to: *places.get(&target)?,
                    marked: path.windows(2).any(|step| step == [state, target]),
                })
            };
            arrows.extend(targets.iter().filter_map(arrow));
        }
        let all_arrows = arrows.len();
        arrows.sort_by_key(|arrow| !arrow.marked);
        arrows.truncate(MOST_ARROWS);
        let mut caption = vec![format!(
            "tccp Structure: {}, {}",
            count(structure.len(), "state"),
            count(structure.transitions(), "transition")
        )];
        if cards.len() < structure.len() || arrows.len() < all_arrows {
            caption[0] += &format!(
                "; {} and {} round s{} are drawn",
                count(cards.len(), "state"),
                count(arrows.len(), "transition"),
                here.unwrap_or(0)
            );
        }
        caption.push(
            "Blue: initial. Dashed: cut, or goes on outside. Red: inconsistent. Orange: counterexample.".to_owned(),
        );
        Ok(Picture { caption, cards, arrows })
    }

    /// With long lines broken at spaces.
    pub fn wrapped(mut self) -> Picture {
        for card in &mut self.cards {
            let mut lines: Vec<String> = Vec::new();
            for line in &card.lines {
                for (index, word) in line.split(' ').take(40).enumerate() {
                    let word: String = word.chars().take(2 * LINE).collect();
                    match lines.last_mut() {
                        Some(last) if index > 0 && last.chars().count() + word.chars().count() < LINE => {
                            *last += &format!(" {word}")
                        }
                        _ => lines.push(if index > 0 { format!("  {word}") } else { word }),
                    }
                }
            }
            card.lines = lines;
        }
        self
    }

    pub fn dot(&self) -> String {
        let quoted = |lines: &[String]| -> String {
            lines.iter().map(|line| line.replace('\\', "\\\\").replace('"', "\\\"") + "\\l").collect()
        };
        let mut dot =
            format!("digraph tccp {{\n  label=\"{}\"; labelloc=t; fontname=\"monospace\";\n", quoted(&self.caption));
        dot += "  node [shape=box, fontname=\"monospace\", fontsize=10];\n";
        let pen =
            |marked: bool| if marked { format!("color=\"{MARK}\", penwidth=2.5") } else { format!("color=\"{INK}\"") };
        for card in &self.cards {
            let (dashed, rings) = (if card.cut { ",dashed" } else { "" }, 1 + u8::from(card.initial));
            let style = format!("style=\"rounded,filled{dashed}\", fillcolor=\"{}\", peripheries={rings}", card.fill());
            dot += &format!("  s{} [label=\"{}\", {style}, {}];\n", card.name, quoted(&card.lines), pen(card.marked));
        }
        for arrow in &self.arrows {
            dot += &format!(
                "  s{} -> s{} [{}];\n",
                self.cards[arrow.from].name,
                self.cards[arrow.to].name,
                pen(arrow.marked)
            );
        }
        dot + "}\n"
    }
}
