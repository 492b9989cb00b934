//! The constraint store: finite trees, disequalities, tokens and linear arithmetic over the rationals.
//!
//! Every change is trailed, so the store can return to any earlier `Mark`. Once settled, every equality
//! that the numbers imply between two variables, or a variable and a constant, is a binding; so an
//! equation is entailed exactly when its sides are identical.

mod arithmetic;
mod ask;
mod extension;
pub mod linear;
mod project;
mod show;
mod tell;
mod term;
mod tokens;
mod unify;

use std::cell::RefCell;

use dashu_ratio::RBig;
use rustc_hash::FxHashSet;

use crate::syntax::ast::Operator;
pub use arithmetic::too_long;
use linear::Row;
pub use show::Printer;
pub use term::{Fact, Kind, Symbol, Term};

/// The variable is known to be a number.
pub const NUMERIC: u8 = 1;
/// The variable belongs to a guard and matches anything.
pub const WILD: u8 = 2;
/// A goal variable reaches it. Kept up in the open world only.
pub const REACHED: u8 = 4;
/// It is the open end of a register, whose name it has. No agent ever holds it.
pub const OPEN_END: u8 = 8;

/// Bits of a compound's first cell, under its name.
const GROUND: u32 = 1;
const PUBLISHED: u32 = 2;
const END: u32 = u32::MAX;

#[derive(Clone)]
struct Variable {
    value: Term,
    name: Symbol,
    /// The length of the trail when it was bound.
    bound_at: u32,
    /// Its newest entry in `watches`.
    watch: u32,
    flags: u8,
    /// It may occur inside the value of another variable, so binding it needs the occurs check.
    nested: bool,
}

/// A constraint that is not yet a binding.
#[derive(Clone, Debug, PartialEq)]
pub enum Residual {
    /// Not all of these pairs are equal.
    Differ(Vec<(Term, Term)>),
    Linear(Row),
    /// Arithmetic that is not linear yet: the operands and the result.
    Waiting(Operator, [Term; 3]),
}

#[derive(Clone, Copy)]
enum Change {
    Bound(u32),
    Flagged(u32, u8),
    Watched(u32),
    Added,
    Retired(u32),
    Token,
    Latched(u32, Term, Term),
}

/// A moment in a store's life.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    pub trail: u32,
    pub heap: u32,
    pub variables: u32,
    numbers: u32,
}

#[derive(Clone, Default)]
pub struct Store {
    /// Compounds: the name with its bits, the arity, then the arguments.
    heap: Vec<u32>,
    variables: Vec<Variable>,
    numbers: Vec<RBig>,
    number_bytes: usize,
    tokens: tokens::Tokens,
    /// Each with whether it is still in force.
    residuals: Vec<(Residual, bool)>,
    /// Linked lists of (residual, next entry).
    watches: Vec<(u32, u32)>,
    trail: Vec<Change>,
    woken: Vec<u32>,
    /// The rows whose consequences are still to be found: the index of each, and one of its variables.
    unsolved: Vec<(u32, u32)>,
    /// How many residuals there were when the numbers were last settled.
    settled: u32,
    /// For each global, its value and the open end that its next element will bind. A shared variable has no end.
    pub globals: Vec<(Term, Term)>,
    /// The values of the slots.
    pub data: Vec<Term>,
    /// The slots whose values were read, in order. A result that read none holds for all data.
    pub reads: RefCell<Vec<u32>>,
}

impl Store {
    pub fn clear(&mut self) {
        self.undo(Mark::default());
        self.data.clear();
        self.reads.get_mut().clear();
        self.globals.clear();
    }

    pub fn mark(&self) -> Mark {
        Mark {
            trail: self.trail.len() as u32,
            heap: self.heap.len() as u32,
            variables: self.variables.len() as u32,
            numbers: self.numbers.len() as u32,
        }
    }

    pub fn undo(&mut self, mark: Mark) {
        self.untell(mark);
        self.heap.truncate(mark.heap as usize);
        self.variables.truncate(mark.variables as usize);
        for number in self.numbers.drain(mark.numbers as usize..) {
            self.number_bytes -= arithmetic::bits(&number) / 8;
        }
    }

    /// Takes back what was told since `mark`, but keeps the terms that were built.
    pub fn untell(&mut self, mark: Mark) {
        for change in self.trail.drain(mark.trail as usize..).rev() {
            match change {
                Change::Bound(var) => self.variables[var as usize].value = Term::NONE,
                Change::Flagged(var, flags) => self.variables[var as usize].flags = flags,
                Change::Watched(var) => self.variables[var as usize].watch = self.watches.pop().map_or(END, |w| w.1),
                Change::Added => drop(self.residuals.pop()),
                Change::Retired(index) => self.residuals[index as usize].1 = true,
                Change::Token => self.tokens.take_back(),
                Change::Latched(global, value, end) => self.globals[global as usize] = (value, end),
            }
        }
        self.woken.clear();
        self.unsolved.clear();
        self.settled = self.settled.min(self.residuals.len() as u32);
    }

    /// Runs `trial` and takes back all that it did.
    pub fn trying<T>(&mut self, trial: impl FnOnce(&mut Store) -> T) -> T {
        let mark = self.mark();
        let result = trial(self);
        self.undo(mark);
        result
    }

    pub fn bytes(&self) -> usize {
        if self.heap.len().max(self.variables.len()) > Term::CAPACITY / 2 {
            return usize::MAX / 2;
        }
        size_of_val(&self.heap[..])
            + size_of_val(&self.variables[..])
            + size_of_val(&self.trail[..])
            + size_of_val(&self.numbers[..])
            + self.residuals.len() * 256
            + self.tokens.bytes()
            + self.number_bytes
    }

    pub fn fresh(&mut self, name: Symbol, flags: u8) -> Term {
        self.variables.push(Variable { value: Term::NONE, name, bound_at: 0, watch: END, flags, nested: false });
        Term::var(self.variables.len() as u32 - 1)
    }

    pub fn compound(&mut self, name: Symbol, arguments: &[Term]) -> Term {
        let ground = arguments.iter().all(|argument| match argument.kind() {
            Kind::Var(_) => false,
            Kind::Compound(at) => self.heap[at as usize] & GROUND != 0,
            _ => true,
        });
        let at = self.heap.len() as u32;
        self.heap.extend([name.0 << 2 | u32::from(ground), arguments.len() as u32]);
        self.heap.extend(arguments.iter().map(|argument| argument.0));
        Term::compound(at)
    }

    pub fn list(&mut self, items: &[Term], tail: Term) -> Term {
        items.iter().rfold(tail, |rest, &item| self.compound(Symbol::CONS, &[item, rest]))
    }

    /// The name and arity of a compound.
    pub fn functor(&self, at: u32) -> (Symbol, u32) {
        (Symbol(self.heap[at as usize] >> 2), self.heap[at as usize + 1])
    }

    pub fn argument(&self, at: u32, index: u32) -> Term {
        Term(self.heap[(at + 2 + index) as usize])
    }

    pub fn arguments(&self, at: u32) -> impl DoubleEndedIterator<Item = Term> + ExactSizeIterator + '_ {
        let first = at as usize + 2;
        self.heap[first..first + self.heap[first - 1] as usize].iter().map(|&cell| Term(cell))
    }

    /// Swaps one datum for another in a compound that nothing else has seen yet.
    pub fn set_argument(&mut self, at: u32, index: u32, datum: Term) {
        self.heap[(at + 2 + index) as usize] = datum.0;
    }

    /// Follows bindings.
    #[inline]
    pub fn resolve(&self, mut term: Term) -> Term {
        while let Some(var) = term.as_var() {
            match self.variables[var as usize].value {
                Term::NONE => break,
                value => term = value,
            }
        }
        term
    }

    /// Follows bindings and reads a slot's value.
    #[inline]
    pub fn value(&self, term: Term) -> Term {
        let term = self.resolve(term);
        let Kind::Slot(slot) = term.kind() else { return term };
        self.reads.borrow_mut().push(slot);
        self.data[slot as usize]
    }

    /// The head and tail of a list cell.
    pub fn cell(&self, term: Term) -> Option<(Term, Term)> {
        match self.resolve(term).kind() {
            Kind::Compound(at) if self.functor(at).0 == Symbol::CONS => {
                Some((self.argument(at, 0), self.argument(at, 1)))
            }
            _ => None,
        }
    }

    /// Makes the element that has been added to a register, if one has, its value.
    pub fn latch(&mut self, global: usize) {
        let (old, end) = self.globals[global];
        if let Some((value, next)) = Some(end).filter(|&end| end != Term::NONE).and_then(|end| self.cell(end)) {
            self.trail.push(Change::Latched(global as u32, old, end));
            self.globals[global] = (self.resolve(value), self.resolve(next));
        }
    }

    /// The unknowns in the values of the registers, which those goal variables reach.
    pub fn in_registers(&self) -> Vec<u32> {
        self.unknowns(self.globals.iter().filter(|global| global.1 != Term::NONE).map(|global| global.0))
    }

    /// Whether a term is not an unknown, or is known to be a number.
    pub fn is_known(&self, term: Term) -> bool {
        self.resolve(term).as_var().is_none_or(|var| self.has(var, NUMERIC))
    }

    pub fn flags(&self, var: u32) -> u8 {
        self.variables[var as usize].flags
    }

    pub fn has(&self, var: u32, flag: u8) -> bool {
        self.flags(var) & flag != 0
    }

    /// Whether a residual has ever waited on it.
    pub fn is_constrained(&self, var: u32) -> bool {
        self.variables[var as usize].watch != END
    }

    pub fn name(&self, var: u32) -> Symbol {
        self.variables[var as usize].name
    }

    fn flag(&mut self, var: u32, flags: u8) {
        let old = self.flags(var);
        if old | flags != old {
            self.trail.push(Change::Flagged(var, old));
            self.variables[var as usize].flags |= flags;
        }
    }

    /// The variables bound since `mark`, each with its value.
    pub fn bound_since(&self, mark: Mark) -> impl Iterator<Item = (u32, Term)> + '_ {
        self.trail[mark.trail as usize..].iter().filter_map(|change| match *change {
            Change::Bound(var) => Some((var, self.variables[var as usize].value)),
            _ => None,
        })
    }

    /// The variables bound or found to be numbers since `mark`.
    pub fn changed_since(&self, mark: Mark) -> impl Iterator<Item = u32> + '_ {
        self.trail[mark.trail as usize..].iter().filter_map(|change| match *change {
            Change::Bound(var) | Change::Flagged(var, _) => Some(var),
            _ => None,
        })
    }

    /// Whether `test` holds of some unknown in `term`. Shared subterms are not unfolded.
    pub fn any_unknown(&self, term: Term, mut test: impl FnMut(u32) -> bool) -> bool {
        let mut pending: smallvec::SmallVec<[Term; 16]> = smallvec::smallvec![term];
        let (mut seen, mut steps) = (FxHashSet::default(), 0);
        while let Some(term) = pending.pop() {
            match self.resolve(term).kind() {
                Kind::Var(var) if test(var) => return true,
                Kind::Compound(at) if self.heap[at as usize] & GROUND == 0 => {
                    steps += 1;
                    if steps < 64 || seen.insert(at) {
                        pending.extend(self.arguments(at).rev());
                    }
                }
                _ => {}
            }
        }
        false
    }

    pub fn unknowns(&self, terms: impl IntoIterator<Item = Term>) -> Vec<u32> {
        let mut found = Vec::new();
        for term in terms {
            self.any_unknown(term, |var| {
                found.push(var);
                false
            });
        }
        found
    }

    pub fn residuals(&self) -> impl Iterator<Item = &Residual> {
        self.residuals.iter().filter(|(_, in_force)| *in_force).map(|(residual, _)| residual)
    }

    pub fn unknowns_of(&self, residual: &Residual) -> Vec<u32> {
        match residual {
            Residual::Differ(pairs) => self.unknowns(pairs.iter().flat_map(|&(a, b)| [a, b])),
            Residual::Linear(row) => row.sum.variables().collect(),
            Residual::Waiting(_, terms) => self.unknowns(*terms),
        }
    }

    /// The residuals in force that wait on a variable.
    fn watchers(&self, var: u32) -> impl Iterator<Item = u32> + '_ {
        let entry = |index: u32| self.watches.get(index as usize).copied();
        std::iter::successors(entry(self.variables[var as usize].watch), move |&(_, next)| entry(next))
            .map(|(residual, _)| residual)
            .filter(|&residual| self.residuals[residual as usize].1)
    }

    /// Adds a residual as it is. It has to be settled already: consistent, and implying no binding.
    pub fn suspend(&mut self, residual: Residual) {
        // A variable deep inside a disequality is watched too: `is_constrained` has to know of it.
        let waits_on = self.unknowns_of(&residual);
        self.residuals.push((residual, true));
        self.trail.push(Change::Added);
        for var in waits_on {
            let newest = std::mem::replace(&mut self.variables[var as usize].watch, self.watches.len() as u32);
            self.watches.push((self.residuals.len() as u32 - 1, newest));
            self.trail.push(Change::Watched(var));
        }
    }
}
