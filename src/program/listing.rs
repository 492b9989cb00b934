//! The user's program as source: its declarations, goal and properties, each with where it came from.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Open;
use crate::syntax::ast::{Agent, Declaration, Formula, Item, ItemKind, Name, Purpose, Variable};
use crate::syntax::{Diagnostic, Reading, Source, Span, parse_goal, parse_value};

/// What a later entry has to share with an earlier one to replace it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Identity<'a> {
    Process(&'a str, usize),
    Property(&'a str),
    /// A constant, a variable or a `def`.
    Name(&'a str),
    Import(&'a str),
    Goal,
}

impl<'a> Identity<'a> {
    pub fn name(self) -> &'a str {
        match self {
            Identity::Process(name, _) | Identity::Property(name) | Identity::Name(name) | Identity::Import(name) => {
                name
            }
            Identity::Goal => "goal",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub source: Arc<Source>,
    pub item: Arc<Item>,
}

impl Entry {
    pub fn text(&self) -> &str {
        &self.source.text[self.item.span.range()]
    }

    /// As a declaration of its own, with the comment lines just above it.
    pub fn commented_text(&self) -> String {
        let (text, range) = (&self.source.text, self.item.span.range());
        if let ItemKind::Variable(variable) = &self.item.kind {
            let word =
                if matches!(variable.kind, crate::syntax::ast::VariableKind::Input(_)) { "input" } else { "var" };
            return format!("{word} {}.", self.text());
        }
        let above = text[..range.start]
            .split_inclusive('\n')
            .rev()
            .take_while(|line| line.starts_with('%') && line.ends_with('\n'));
        text[range.start - above.map(str::len).sum::<usize>()..range.end].to_owned()
    }

    pub fn identity(&self) -> Identity<'_> {
        match &self.item.kind {
            ItemKind::Declaration(declaration) => {
                Identity::Process(&declaration.name.text, declaration.parameters.len())
            }
            ItemKind::Property(_, name, _) => Identity::Property(&name.text),
            ItemKind::Constant(name, _) => Identity::Name(&name.text),
            ItemKind::Variable(variable) => Identity::Name(&variable.name.text),
            ItemKind::Definition(definition) => Identity::Name(&definition.name.text),
            ItemKind::Import(path) => Identity::Import(path),
            ItemKind::Goal(_) => Identity::Goal,
        }
    }

    pub fn declared_name(&self) -> Option<&str> {
        if let Identity::Name(name) = self.identity() { Some(name) } else { None }
    }
}

/// Finds the text that an `import` in a source names. It gives `None` for a file that it has given before.
pub type Importer<'a> = &'a mut dyn FnMut(&Arc<Source>, &str) -> Result<Option<Arc<Source>>, Diagnostic>;

#[derive(Clone, Debug, Default)]
pub struct Listing {
    pub entries: Vec<Entry>,
    /// The constants that are left open.
    pub open: Vec<(String, Open)>,
    /// After `:build p`, how `p` spells each goal variable.
    pub spellings: Vec<(String, String)>,
}

impl Listing {
    /// A text that imports nothing.
    pub fn parse(source: &Arc<Source>) -> Result<Listing, Vec<Diagnostic>> {
        let refuse =
            &mut |_: &Arc<Source>, _: &str| Err(Diagnostic::error("this text is no file, so it cannot import one"));
        Listing::read(source, &Reading::default(), refuse)
    }

    pub fn read(source: &Arc<Source>, reading: &Reading, import: Importer<'_>) -> Result<Listing, Vec<Diagnostic>> {
        let (mut sources, mut reading, mut done) = (vec![source.clone()], reading.clone(), 0);
        while let Some(source) = sources.get(done).cloned() {
            let (families, imports) = Reading::survey(&source);
            reading.families.extend(families);
            for (path, span) in imports {
                sources.extend(import(&source, &path).map_err(|error| error.at(span).within(&source))?);
            }
            done += 1;
        }
        let mut listing = Listing::default();
        // The imported declarations come first, and are read as files are.
        for (index, source) in sources.iter().enumerate().rev() {
            let reading =
                Reading { needs_last_stop: reading.needs_last_stop && index == 0, families: reading.families.clone() };
            let is_own = |item: &Item| {
                matches!(
                    item.kind,
                    ItemKind::Goal(_)
                        | ItemKind::Import(_)
                        | ItemKind::Property(Purpose::Property | Purpose::Witness, ..)
                )
            };
            let items = reading.file(source)?.into_iter().filter(|item| index == 0 || !is_own(item));
            listing.entries.extend(items.map(|item| Entry { source: source.clone(), item: Arc::new(item) }));
        }
        let mut seen = FxHashSet::default();
        let repeated = |entry: &Entry| {
            let error = match entry.identity() {
                Identity::Property(name) => Diagnostic::error(format!("a second property is named `{name}`")),
                Identity::Name(name) => Diagnostic::error(format!("`{name}` is declared a second time")),
                Identity::Goal => Diagnostic::error("a file has one goal at most")
                    .help("join the goals with `||`, or write `name :- agent.` if this is a declaration"),
                Identity::Process(..) | Identity::Import(_) => return None,
            };
            let span = if let ItemKind::Property(_, name, _) = &entry.item.kind { name.span } else { entry.item.span };
            Some(error.at(span).within(&entry.source))
        };
        let errors: Vec<Diagnostic> = listing
            .entries
            .iter()
            .filter(|entry| !seen.insert(entry.identity()))
            .filter_map(repeated)
            .take(20)
            .collect();
        if errors.is_empty() { Ok(listing) } else { Err(errors) }
    }

    /// How a formula or further input is read beside this listing.
    pub fn reading(&self) -> Reading {
        let families = self.variables().filter(|(_, variable)| !variable.indices.is_empty());
        Reading { families: families.map(|(_, variable)| variable.name.text.clone()).collect(), needs_last_stop: true }
    }

    /// With a constant replaced, as by `N=8`, or left open, as by `N>=2`.
    pub fn with_constant(&self, setting: &str) -> Result<Listing, Diagnostic> {
        let (name, rest) = setting.split_at(setting.find(['=', '<', '>', '≥', '≤', ' ']).unwrap_or(setting.len()));
        let constants = || {
            self.entries
                .iter()
                .filter(|entry| matches!(entry.item.kind, ItemKind::Constant(..)))
                .filter_map(Entry::declared_name)
        };
        if !constants().any(|own| own == name) {
            let error = Diagnostic::error(format!("no constant is named `{name}`"))
                .help(format!("declare it: `const {name} = 3.`"));
            return Err(error.suggesting(name, constants()));
        }
        let (rest, mut listing) =
            (rest.trim().trim_end_matches('.').replace('≥', ">=").replace('≤', "<="), self.clone());
        let mut open =
            listing.open.iter().find(|own| own.0 == name).map_or(Open { least: None, most: None }, |own| own.1);
        listing.open.retain(|own| own.0 != name);
        if rest.starts_with(['<', '>']) {
            let strict = i64::from(!rest[1..].starts_with('='));
            let bound: i32 = rest[1..].trim_start_matches('=').trim().parse().map_err(|_| {
                Diagnostic::error(format!("expected a whole number in `{setting}`"))
                    .help("a constant is left open as in `N>=2`")
            })?;
            if rest.starts_with('>') {
                open.least = Some(i64::from(bound) + strict)
            } else {
                open.most = Some(i64::from(bound) - strict)
            }
            if open.least.zip(open.most).is_some_and(|(least, most)| least > most) {
                return Err(Diagnostic::error(format!("no integer is left for `{name}`")));
            }
            listing.open.push((name.to_owned(), open));
            return Ok(listing);
        }
        let value = parse_value(&Source::new(name, rest.trim_start_matches('=')))?;
        let newer = Listing::parse(&Source::new(name, &format!("const {name} = {value}.")))
            .map_err(|mut errors| errors.remove(0))?;
        listing
            .entries
            .iter_mut()
            .filter(|entry| entry.declared_name() == Some(name))
            .for_each(|entry| *entry = newer.entries[0].clone());
        Ok(listing)
    }

    /// A listing with just a goal, which needs neither `?-` nor a full stop.
    pub fn of_goal(source: &Arc<Source>) -> Result<Listing, Diagnostic> {
        let agent = parse_goal(source)?;
        let span = Span { start: 0, end: source.text.trim_end().len() as u32 };
        let entry = Entry { source: source.clone(), item: Arc::new(Item { kind: ItemKind::Goal(agent), span }) };
        Ok(Listing { entries: vec![entry], ..Listing::default() })
    }

    /// This listing, with the entries of `newer` in place of its own.
    pub fn updated(&self, newer: &Listing) -> Listing {
        let replaced: FxHashSet<_> = newer.entries.iter().map(Entry::identity).collect();
        let kept = self.entries.iter().filter(|entry| !replaced.contains(&entry.identity()));
        Listing {
            entries: kept.chain(&newer.entries).cloned().collect(),
            open: self.open.iter().filter(|(name, _)| !replaced.contains(&Identity::Name(name))).cloned().collect(),
            spellings: if replaced.contains(&Identity::Goal) { &newer.spellings } else { &self.spellings }.clone(),
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = (&Entry, &Variable)> {
        self.entries.iter().filter_map(|entry| match &entry.item.kind {
            ItemKind::Variable(variable) => Some((entry, &**variable)),
            _ => None,
        })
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

    /// Properties, witnesses and assumptions.
    pub fn properties(&self) -> impl Iterator<Item = (&Entry, Purpose, &str, &Formula)> {
        self.entries.iter().filter_map(|entry| match &entry.item.kind {
            ItemKind::Property(purpose, Name { text, .. }, formula) => Some((entry, *purpose, text.as_str(), formula)),
            _ => None,
        })
    }
}
