//! A run as one web page that needs nothing else. The data are JSON, which the page only ever shows as text.

use std::io::Write;
use std::sync::Arc;

use serde_json::{Value, json};

use super::events::events;
use super::export::Written;
use super::timeline::lanes;
use super::watch::Watched;
use crate::budget::poll;
use crate::check::{Answer, Blame, Counterexample};
use crate::program::{Identity, Listing, prelude};
use crate::simulation::{Instant, Simulator};
use crate::syntax::ast::Formula;

const MOST_PARTS: usize = 40;

pub struct Page<'a> {
    pub listing: &'a Listing,
    pub run: &'a Simulator,
    pub loops_to: Option<usize>,
    /// The answer whose run it is.
    pub found: Option<(&'a Answer, &'a Counterexample)>,
    pub watched: &'a Watched,
    /// The structure as SVG, and the state of each of the first instants.
    pub picture: Option<(String, Vec<Option<u32>>)>,
}

impl Page<'_> {
    /// Each declaration in pieces. A piece starts where an agent does, and has the numbers of the labels there.
    fn source(&self) -> Value {
        let program = &self.run.program;
        let mut starts = std::collections::BTreeMap::<(*const _, usize), Vec<usize>>::new();
        program.labels.iter().enumerate().for_each(|(id, label)| {
            starts.entry((Arc::as_ptr(&label.source), label.span.start as usize)).or_default().push(id)
        });
        let pieces = |entry: &crate::program::Entry| {
            let (source, range) = (Arc::as_ptr(&entry.source), entry.item.span.range());
            let own: Vec<_> = starts
                .range((source, range.start)..(source, range.end))
                .filter(|_| entry.declared_name().is_none())
                .collect();
            let ends = own.iter().map(|own| own.0.1).skip(1).chain([range.end]);
            let piece = |((&(_, start), ids), end): ((&(_, usize), &Vec<usize>), usize)| {
                let marked = ids.iter().map(|&id| program.labels[id].span.end as usize).min().unwrap_or(end).min(end);
                [json!([entry.source.text[start..marked], ids]), json!([entry.source.text[marked..end], []])]
            };
            let lead = own
                .first()
                .map_or_else(|| entry.commented_text(), |first| entry.source.text[range.start..first.0.1].to_owned());
            (
                own.len(),
                std::iter::once(json!([lead, []]))
                    .chain(own.iter().copied().zip(ends).flat_map(piece))
                    .collect::<Value>(),
            )
        };
        let own = self
            .listing
            .entries
            .iter()
            .filter(|entry| !matches!(entry.identity(), Identity::Property(_)))
            .map(|entry| pieces(entry).1);
        own.chain(prelude::library().entries.iter().map(pieces).filter(|own| own.0 > 0).map(|own| own.1)).collect()
    }

    /// Each part with its depth, and a letter for each instant: `t`, `f`, or `?` where the prefix leaves it open.
    fn parts(&self) -> Value {
        let Some((answer, found)) = self.found else { return json!([]) };
        let (blame, mut parts) = (Blame::new(answer, found), Vec::new());
        let mut pending: Vec<(&Formula, usize)> = vec![(&answer.claim.formula, 0)];
        while let Some((part, depth)) = pending.pop().filter(|_| parts.len() < MOST_PARTS) {
            let truths = std::iter::repeat_n(None, found.start)
                .chain(blame.truths(part))
                .map(|truth| truth.map_or('?', |truth| if truth { 't' } else { 'f' }));
            parts.push(json!([
                part.to_string().chars().take(300).collect::<String>(),
                depth,
                truths.collect::<String>()
            ]));
            pending.extend(part.parts().into_iter().rev().map(|inner| (inner, depth + 1)));
        }
        parts.into()
    }

    fn instant(&self, instant: &Instant) -> Value {
        let told: Vec<String> = instant.told.iter().take(100).map(|told| self.run.told_text(told, Some(300))).collect();
        json!([instant.status.text(), self.run.active(instant), instant.fired, events(self.run, instant), told])
    }

    pub fn write(&self, out: &mut dyn Write) -> Written {
        // No `<` is left in the data, so no text of the program can end the element that holds them.
        let safe = |value: Value| value.to_string().replace('<', "\\u003c");
        let page = include_str!("page.html")
            .replace("/* STYLE */", include_str!("page.css"))
            .replace("/* SCRIPT */", include_str!("page.js"));
        let (before, rest) = page.split_once("DATA").unwrap_or_default();
        let (between, after) = rest.split_once("<!-- PICTURE -->").unwrap_or_default();
        let variables = self.found.map_or_else(
            || self.watched.shown(self.run),
            |(answer, _)| super::verdict::variables(self.run, &answer.atoms, self.watched),
        );
        let lane = |lane: super::timeline::Lane| {
            let changes = lane
                .values
                .iter()
                .enumerate()
                .filter(|&(time, own)| time == 0 || own.1 || own.0 != lane.values[time - 1].0);
            json!([lane.name, changes.map(|(time, own)| json!([time, own.0.as_deref()])).collect::<Value>()])
        };
        let name = self.listing.goal().map_or("tccp", |(entry, _)| &entry.source.name);
        let heading = json!({
            "name": std::path::Path::new(name).file_name().map_or(name.into(), |name| name.to_string_lossy()),
            "verdict": self.found.map(|(answer, _)| answer.word()),
            "formula": self.found.map(|(answer, _)| answer.claim.written.to_string()),
            "broken": self.found.filter(|(answer, _)| !answer.claim.is_witness).map(|(answer, found)| Blame::new(answer, found).sentence()),
            "loop": self.loops_to,
            "fails": self.found.filter(|(answer, _)| !answer.claim.is_witness && self.loops_to.is_none()).map(|_| self.run.time()),
            "labels": (0..self.run.program.labels.len() as u32).map(|id| self.run.program.label_name(id)).collect::<Value>(),
            "source": self.source(),
            "parts": self.parts(),
            "states": self.picture.as_ref().map(|picture| &picture.1),
        });
        write!(out, "{before}[{},\n[", safe(heading))?;
        for (index, variable) in variables.iter().map(std::slice::from_ref).chain([&[][..]]).enumerate() {
            poll()?;
            let watched = if variable.is_empty() { self.watched } else { &Watched::default() };
            for (place, own) in lanes(self.run, variable, watched, 2_000).into_iter().enumerate() {
                writeln!(out, "{}{}", if index + place > 0 { "," } else { "" }, safe(lane(own)))?;
            }
        }
        write!(out, "],[")?;
        for (index, instant) in self.run.history.iter().enumerate() {
            poll()?;
            writeln!(out, "{}{}", if index > 0 { "," } else { "" }, safe(self.instant(instant)))?;
        }
        Ok(write!(out, "]]{between}{}{after}", self.picture.as_ref().map_or("", |picture| &picture.0))?)
    }
}
