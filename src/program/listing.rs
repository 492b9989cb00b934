//! The user's program as source: its declarations, goal and properties, each with where it came from.

use std::sync::Arc;

use crate::syntax::ast::{Agent, Declaration, Formula, Item, ItemKind};
use crate::syntax::{Diagnostic, Source, parse_file, parse_goal};

#[derive(Clone, Debug)]
pub struct Entry {
    pub source: Arc<Source>,
    pub item: Arc<Item>,
}

impl Entry {
    pub fn text(&self) -> &str {
        &self.source.text[self.item.span.range()]
    }

    /// With the comment lines just above it.
    pub fn commented_text(&self) -> &str {
        let (text, range) = (&self.source.text, self.item.span.range());
        let above = text[..range.start]
            .split_inclusive('\n')
            .rev()
            .take_while(|line| line.starts_with('%') && line.ends_with('\n'));
        &text[range.start - above.map(str::len).sum::<usize>()..range.end]
    }

    /// What a later entry has to share with this one to replace it.
    pub fn identity(&self) -> (&str, Option<usize>) {
        match &self.item.kind {
            ItemKind::Declaration(declaration) => (&declaration.name.text, Some(declaration.parameters.len())),
            ItemKind::Property(name, _) => (&name.text, None),
            ItemKind::Goal(_) => ("", None),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Listing {
    pub entries: Vec<Entry>,
}

impl Listing {
    pub fn parse(source: &Arc<Source>) -> Result<Listing, Vec<Diagnostic>> {
        let entries =
            parse_file(source)?.into_iter().map(|item| Entry { source: source.clone(), item: Arc::new(item) });
        let listing = Listing { entries: entries.collect() };
        let mut seen = rustc_hash::FxHashSet::default();
        let repeated =
            listing.entries.iter().filter(|entry| entry.identity().1.is_none() && !seen.insert(entry.identity()));
        let errors: Vec<Diagnostic> = repeated
            .map(|entry| match &entry.item.kind {
                ItemKind::Property(name, _) => {
                    Diagnostic::error(format!("a second property is named `{name}`")).at(name.span)
                }
                _ => Diagnostic::error("a file has one goal at most")
                    .at(entry.item.span)
                    .help("join the goals with `||`, or write `name :- agent.` if this is a declaration"),
            })
            .map(|error| error.within(source))
            .collect();
        if errors.is_empty() { Ok(listing) } else { Err(errors) }
    }

    /// A listing with just a goal, which needs neither `?-` nor a full stop.
    pub fn of_goal(source: &Arc<Source>) -> Result<Listing, Diagnostic> {
        let agent = parse_goal(source)?;
        let span = crate::syntax::Span { start: 0, end: source.text.trim_end().len() as u32 };
        Ok(Listing {
            entries: vec![Entry { source: source.clone(), item: Arc::new(Item { kind: ItemKind::Goal(agent), span }) }],
        })
    }

    /// This listing, with the processes, properties and goal of `newer` in place of its own.
    pub fn updated(&self, newer: &Listing) -> Listing {
        let replaced: rustc_hash::FxHashSet<_> = newer.entries.iter().map(Entry::identity).collect();
        let kept = self.entries.iter().filter(|entry| !replaced.contains(&entry.identity()));
        Listing { entries: kept.chain(&newer.entries).cloned().collect() }
    }

    pub fn declarations(&self) -> impl Iterator<Item = (&Entry, &Declaration)> {
        self.entries.iter().filter_map(|entry| match &entry.item.kind {
            ItemKind::Declaration(declaration) => Some((entry, declaration)),
            _ => None,
        })
    }

    pub fn goal(&self) -> Option<(&Entry, &Agent)> {
        self.entries.iter().find_map(|entry| match &entry.item.kind {
            ItemKind::Goal(agent) => Some((entry, agent)),
            _ => None,
        })
    }

    pub fn properties(&self) -> impl Iterator<Item = (&Entry, &str, &Formula)> {
        self.entries.iter().filter_map(|entry| match &entry.item.kind {
            ItemKind::Property(name, formula) => Some((entry, name.text.as_str(), formula)),
            _ => None,
        })
    }
}
