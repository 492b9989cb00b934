//! The tokens told so far, filed so that a guard need not try them all.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Change, Kind, Store, Symbol, Term};

/// Among so few tokens of one name a slot is not read to file them, since the result would then depend on the data.
const FEW: usize = 16;

/// A name, and which of its tokens are meant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Shelf {
    All(Symbol),
    /// Those whose first argument was this small constant when they were told.
    Starting(Symbol, Term),
    /// Those whose first argument was anything else, and may have become a constant since.
    Other(Symbol),
}

#[derive(Clone, Default)]
pub(super) struct Tokens {
    shelves: FxHashMap<Shelf, Vec<Term>>,
    /// The name and the narrow shelf of each, in the order told.
    told: Vec<(Symbol, Shelf)>,
}

impl Tokens {
    fn on(&self, shelf: Shelf) -> &[Term] {
        self.shelves.get(&shelf).map_or(&[], Vec::as_slice)
    }

    pub(super) fn take_back(&mut self) {
        for shelf in self.told.pop().into_iter().flat_map(|(name, narrow)| [Shelf::All(name), narrow]) {
            if self.shelves.get_mut(&shelf).is_some_and(|tokens| tokens.pop().is_some() && tokens.is_empty()) {
                self.shelves.remove(&shelf);
            }
        }
    }

    pub(super) fn bytes(&self) -> usize {
        24 * self.told.len() + 96 * self.shelves.len()
    }
}

impl Store {
    pub fn token_name(&self, token: Term) -> Symbol {
        match self.value(token).kind() {
            Kind::Compound(at) => self.functor(at).0,
            Kind::Atom(name) => name,
            _ => Symbol::NIL,
        }
    }

    pub fn tokens_named(&self, name: Symbol) -> &[Term] {
        self.tokens.on(Shelf::All(name))
    }

    pub fn tokens(&self) -> Vec<Term> {
        let named = |shelf: &Shelf| if let Shelf::All(name) = *shelf { Some(name) } else { None };
        let mut names: Vec<Symbol> = self.tokens.shelves.keys().filter_map(named).collect();
        names.sort();
        names.into_iter().flat_map(|name| self.tokens_named(name)).copied().collect()
    }

    fn first_constant(&self, token: Term, name: Symbol) -> Option<Term> {
        let Kind::Compound(at) = self.resolve(token).kind() else { return None };
        let first = self.resolve(self.arguments(at).next()?);
        let first = if self.tokens_named(name).len() > FEW { self.value(first) } else { first };
        matches!(first.kind(), Kind::Atom(_) | Kind::Int(_)).then_some(first)
    }

    pub(super) fn add_token(&mut self, token: Term) {
        let name = self.token_name(token);
        let narrow = self.first_constant(token, name).map_or(Shelf::Other(name), |first| Shelf::Starting(name, first));
        // A process that tells the same few tokens round after round adds nothing.
        let newest: SmallVec<[Term; 4]> = self.tokens.on(narrow).iter().rev().take(4).copied().collect();
        if !newest.into_iter().any(|old| self.unifier(&[(old, token)]).is_some_and(|bindings| bindings.is_empty())) {
            [Shelf::All(name), narrow]
                .into_iter()
                .for_each(|on| self.tokens.shelves.entry(on).or_default().push(token));
            self.tokens.told.push((name, narrow));
            self.trail.push(Change::Token);
        }
    }

    /// Whether `wanted` matches some token in a way that makes `then` true. The newest are tried first.
    pub(super) fn any_token(&mut self, wanted: Term, mut then: impl FnMut(&mut Store) -> bool) -> bool {
        let name = self.token_name(wanted);
        let shelves = match self.first_constant(wanted, name) {
            Some(first) => &[Shelf::Starting(name, first), Shelf::Other(name)][..],
            None => &[Shelf::All(name)],
        };
        shelves.iter().any(|&shelf| {
            (0..self.tokens.on(shelf).len()).rev().any(|candidate| {
                let token = self.tokens.on(shelf)[candidate];
                crate::budget::gives_up() || self.trying(|store| store.matches(wanted, token) && then(store))
            })
        })
    }
}
