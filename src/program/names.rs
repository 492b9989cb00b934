//! The declared names of a program, and its registers, inputs and shared variables: the *globals*.
//!
//! The globals are the first goal variables, in the order of their declarations, after any open constants.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::constraint::ground;
use super::expand::{Expanded, Expander, member_name};
use super::{Entry, Listing, Pattern};
use crate::store::{Symbol, Term};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{self, ItemKind, SetKind, VariableKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GlobalKind {
    Shared,
    Register,
    Input,
    /// A constant that a proof leaves open. To the rules it is a register that nothing assigns.
    Open,
}

/// The globals of one declaration. One with no indices is a family of one.
#[derive(Debug)]
pub struct Family {
    pub kind: GlobalKind,
    pub arity: usize,
    /// Its sets, as they are shown.
    pub sets: String,
    /// Says, with `{}` for the index, why there is no such member.
    pub fault: Symbol,
    /// The number of its first member among the globals.
    pub first: u32,
    pub keys: Vec<Vec<ast::Term>>,
    pub patterns: Vec<Vec<Pattern>>,
    /// The members whose indices are atoms and small integers.
    pub by_constants: FxHashMap<SmallVec<[Term; 2]>, u32>,
}

impl Family {
    pub fn members(&self) -> std::ops::Range<u32> {
        self.first..self.first + self.keys.len() as u32
    }
}

/// The values that an open constant may take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Open {
    pub least: Option<i64>,
    pub most: Option<i64>,
}

impl Open {
    /// As in `2 <= N <= 9`.
    pub fn shown(self, name: &str) -> String {
        match (self.least, self.most) {
            (Some(least), Some(most)) => format!("{least} <= {name} <= {most}"),
            (Some(least), None) => format!("{name} >= {least}"),
            (None, most) => format!("{name} <= {}", most.unwrap_or(0)),
        }
    }

    /// The value that it has in a run, unless a counterexample names another.
    pub fn usual(self) -> i64 {
        self.least.or(self.most).unwrap_or(0)
    }
}

#[derive(Debug, Default)]
pub struct Names {
    pub declared: FxHashMap<String, Entry>,
    pub open: Vec<(String, Open)>,
    pub families: FxHashMap<String, Arc<Family>>,
    /// The name and kind of each global.
    pub globals: Vec<(String, GlobalKind)>,
    pub index: FxHashMap<String, u32>,
}

impl Names {
    pub fn new(listing: &Listing) -> Expanded<Names> {
        let mut names = Names { open: listing.open.clone(), ..Names::default() };
        names.declared = listing
            .entries
            .iter()
            .filter_map(|entry| Some((entry.declared_name()?.to_owned(), entry.clone())))
            .collect();
        for (name, _) in &listing.open {
            names.add(name, GlobalKind::Open, (vec![Vec::new()], Vec::new()));
        }
        for (entry, variable) in listing.variables() {
            let kind = match variable.kind {
                VariableKind::Shared => GlobalKind::Shared,
                VariableKind::Register(_) => GlobalKind::Register,
                VariableKind::Input(_) => GlobalKind::Input,
            };
            let members = names.members(variable).map_err(|error| error.within(&entry.source))?;
            names.add(&variable.name.text, kind, members);
        }
        names.check_constants(listing).map(|()| names)
    }

    fn members(&self, variable: &ast::Variable) -> Expanded<(Vec<Vec<ast::Term>>, Vec<String>)> {
        let mut expander = Expander::new(self);
        let keys = expander.copies(&variable.indices, None)?;
        let spent = expander.spend(self.globals.len() + keys.len(), variable.name.span);
        variable.indices.first().map_or(Ok(()), |(_, set)| expander.blaming(set, spent))?;
        let text = |(_, set): &(_, ast::Set)| expander.set(set).map_or_else(|_| set.to_string(), |(_, text)| text);
        Ok((keys, variable.indices.iter().map(text).collect()))
    }

    fn add(&mut self, name: &str, kind: GlobalKind, (keys, sets): (Vec<Vec<ast::Term>>, Vec<String>)) {
        let (first, arity, sets) = (self.globals.len() as u32, sets.len(), sets.join(", "));
        for key in &keys {
            self.index.insert(member_name(name, key), self.globals.len() as u32);
            self.globals.push((member_name(name, key), kind));
        }
        let patterns: Vec<Vec<Pattern>> = keys.iter().map(|key| key.iter().map(ground).collect()).collect();
        let constant =
            |pattern: &Pattern| if let Pattern::Constant(constant) = pattern { Some(*constant) } else { None };
        let by_constants = patterns
            .iter()
            .zip(first..)
            .filter_map(|(key, at)| Some((key.iter().map(constant).collect::<Option<_>>()?, at)))
            .collect();
        let fault = Symbol::new(&format!("{name}{{}}, whose index is not known to be in {sets}"));
        let family = Family { kind, arity, sets, fault, first, keys, patterns, by_constants };
        self.families.insert(name.to_owned(), Arc::new(family));
    }

    /// A constant is checked even if nothing uses it. One that is computed from an open constant varies with it.
    fn check_constants(&self, listing: &Listing) -> Expanded<()> {
        listing.entries.iter().try_for_each(|entry| {
            let ItemKind::Constant(_, value) = &entry.item.kind else { return Ok(()) };
            let (as_set, mut expander) = (Expander::new(self).set(value).map(drop), Expander::new(self));
            let checked = match &value.kind {
                SetKind::Term(term) if self.open.is_empty() => as_set.or_else(|_| expander.constant(term).map(drop)),
                SetKind::Term(term) => as_set.or_else(|_| expander.term(term).map(drop)),
                _ => as_set,
            };
            checked.map_err(|error: Diagnostic| error.within(&entry.source))
        })
    }

    pub fn kind(&self, goal_variable: usize) -> Option<GlobalKind> {
        self.globals.get(goal_variable).map(|global| global.1)
    }

    /// Whether a goal variable's name means its last element.
    pub fn is_register(&self, goal_variable: usize) -> bool {
        self.kind(goal_variable).is_some_and(|kind| kind != GlobalKind::Shared)
    }
}
