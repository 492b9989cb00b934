//! Terms as 32-bit words, interned names, and the facts that a store is told and asked.

use std::sync::{Arc, LazyLock, PoisonError, RwLock};

use rustc_hash::FxHashMap;

use crate::syntax::ast::Operator;

/// An interned name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(pub u32);

struct Symbols {
    texts: Vec<Arc<str>>,
    ids: FxHashMap<Arc<str>, Symbol>,
}

static SYMBOLS: LazyLock<RwLock<Symbols>> = LazyLock::new(|| {
    RwLock::new(Symbols { texts: ["[]", "|", "_"].map(Arc::from).to_vec(), ids: FxHashMap::default() })
});

impl Symbol {
    pub const NIL: Symbol = Symbol(0);
    pub const CONS: Symbol = Symbol(1);
    /// The name of a variable that has none.
    pub const ANONYMOUS: Symbol = Symbol(2);

    pub fn new(text: &str) -> Symbol {
        let mut symbols = SYMBOLS.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = symbols.ids.get(text) {
            return known;
        }
        let (symbol, text) = (Symbol(symbols.texts.len() as u32), Arc::<str>::from(text));
        symbols.texts.push(text.clone());
        symbols.ids.insert(text, symbol);
        symbol
    }

    pub fn text(self) -> Arc<str> {
        SYMBOLS.read().unwrap_or_else(PoisonError::into_inner).texts[self.0 as usize].clone()
    }
}

/// A term of one store: a 3-bit tag under a 29-bit payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Var(u32),
    /// A compound term, by its place in the heap.
    Compound(u32),
    /// An integer or atom in the store's data. The store notes each reading of its value.
    Slot(u32),
    Int(i32),
    /// Any other number, by its place among the store's numbers.
    Big(u32),
    Atom(Symbol),
}

impl Term {
    pub const NIL: Term = Term::atom(Symbol::NIL);
    pub const ZERO: Term = Term(3);
    pub const NONE: Term = Term(u32::MAX);
    pub const CAPACITY: usize = 1 << 29;

    pub const fn var(index: u32) -> Term {
        Term(index << 3)
    }

    pub const fn compound(index: u32) -> Term {
        Term(index << 3 | 1)
    }

    pub const fn slot(index: u32) -> Term {
        Term(index << 3 | 2)
    }

    pub const fn big(index: u32) -> Term {
        Term(index << 3 | 4)
    }

    pub const fn atom(symbol: Symbol) -> Term {
        Term(symbol.0 << 3 | 7)
    }

    /// Zigzag coded, so that small numbers of either sign pack into few bits.
    pub fn int(value: i64) -> Option<Term> {
        (value.unsigned_abs() < 1 << 28).then_some(Term((((value << 1) ^ (value >> 63)) as u32) << 3 | 3))
    }

    #[inline]
    pub fn kind(self) -> Kind {
        let payload = self.0 >> 3;
        match self.0 & 7 {
            0 => Kind::Var(payload),
            1 => Kind::Compound(payload),
            2 => Kind::Slot(payload),
            3 => Kind::Int((payload >> 1) as i32 ^ -((payload & 1) as i32)),
            4 => Kind::Big(payload),
            _ => Kind::Atom(Symbol(payload)),
        }
    }

    #[inline]
    pub fn as_int(self) -> Option<i32> {
        if let Kind::Int(value) = self.kind() { Some(value) } else { None }
    }

    pub fn as_var(self) -> Option<u32> {
        (self.0 & 7 == 0).then_some(self.0 >> 3)
    }

    #[inline]
    pub fn as_slot(self) -> Option<u32> {
        (self.0 & 7 == 2).then_some(self.0 >> 3)
    }

    /// Whether it is data: a constant that a slot stands for, or a slot. `[]` is structure, not data.
    pub fn is_datum(self) -> bool {
        matches!(self.0 & 7, 2 | 3 | 7) && self != Term::NIL
    }
}

/// One primitive constraint, over terms or over the patterns that make them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fact<T = Term> {
    Equal(T, T),
    Differ(T, T),
    Less(T, T),
    AtMost(T, T),
    Token(T),
    /// The last term is the first two, combined.
    Compute(Operator, T, T, T),
    False,
    /// A read that failed, which is as false: its indices, and an atom that says what is wrong.
    Fault(T, T),
}

impl<T> Fact<T> {
    pub fn map<'a, U>(&'a self, mut f: impl FnMut(&'a T) -> U) -> Fact<U> {
        match self {
            Fact::Equal(a, b) => Fact::Equal(f(a), f(b)),
            Fact::Differ(a, b) => Fact::Differ(f(a), f(b)),
            Fact::Less(a, b) => Fact::Less(f(a), f(b)),
            Fact::AtMost(a, b) => Fact::AtMost(f(a), f(b)),
            Fact::Token(a) => Fact::Token(f(a)),
            Fact::Compute(operator, a, b, c) => Fact::Compute(*operator, f(a), f(b), f(c)),
            Fact::False => Fact::False,
            Fact::Fault(a, b) => Fact::Fault(f(a), f(b)),
        }
    }

    pub fn terms(&self) -> smallvec::SmallVec<[&T; 3]> {
        let mut terms = smallvec::SmallVec::new();
        self.map(|term| terms.push(term));
        terms
    }

    /// A number for the kind of fact, whatever its terms.
    pub fn code(&self) -> u32 {
        match self {
            Fact::Equal(..) => 0,
            Fact::Differ(..) => 1,
            Fact::Less(..) => 2,
            Fact::AtMost(..) => 3,
            Fact::Token(_) => 4,
            Fact::False => 5,
            Fact::Fault(..) => 6,
            Fact::Compute(operator, ..) => 7 + *operator as u32,
        }
    }
}
