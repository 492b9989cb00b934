//! Unification of finite trees, with no recursion and no unfolding of shared subterms.

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::{Change, END, GROUND, Kind, NUMERIC, PUBLISHED, REACHED, Store, Symbol, Term, WILD};

impl Store {
    /// Makes two terms equal. On failure the caller undoes what was bound.
    pub fn unify(&mut self, left: Term, right: Term) -> bool {
        self.equate(left, right, false)
    }

    /// Like `unify`, but may bind wild variables only.
    pub(super) fn matches(&mut self, left: Term, right: Term) -> bool {
        self.equate(left, right, true)
    }

    fn equate(&mut self, left: Term, right: Term, wild_only: bool) -> bool {
        let mut pending: SmallVec<[(Term, Term); 8]> = smallvec![(left, right)];
        let (mut seen, mut steps) = (FxHashSet::default(), 0);
        while let Some((left, right)) = pending.pop() {
            let (left, right) = (self.resolve(left), self.resolve(right));
            let (var, value) = match (left.kind(), right.kind()) {
                _ if left == right => continue,
                (Kind::Var(a), Kind::Var(b)) if self.transience(a) < self.transience(b) => (b, left),
                (Kind::Var(a), _) => (a, right),
                (_, Kind::Var(b)) => (b, left),
                (Kind::Compound(a), Kind::Compound(b)) if self.functor(a) == self.functor(b) => {
                    steps += 1;
                    if steps < 64 || seen.insert((a, b)) {
                        pending.extend(self.arguments(a).zip(self.arguments(b)).rev());
                    }
                    continue;
                }
                _ if self.same_constant(left, right) => continue,
                _ => return false,
            };
            if wild_only && !self.has(var, WILD) || !self.bind(var, value) {
                return false;
            }
        }
        true
    }

    pub fn same_constant(&self, left: Term, right: Term) -> bool {
        match (left.kind(), right.kind()) {
            (Kind::Big(a), Kind::Big(b)) => self.numbers[a as usize] == self.numbers[b as usize],
            _ => left == right || left.is_datum() && right.is_datum() && self.value(left) == self.value(right),
        }
    }

    /// Of two variables the more transient is bound, so that the name that a user knows survives.
    fn transience(&self, var: u32) -> (bool, bool, u32) {
        (self.has(var, WILD), self.name(var) == Symbol::ANONYMOUS, var)
    }

    fn bind(&mut self, var: u32, value: Term) -> bool {
        let flags = self.flags(var);
        match value.kind() {
            Kind::Var(other) => {
                self.flag(other, flags & (NUMERIC | REACHED));
                self.variables[other as usize].nested |= self.variables[var as usize].nested;
            }
            Kind::Compound(_) if flags & NUMERIC != 0 => return false,
            Kind::Compound(at) => {
                self.publish(at);
                if self.variables[var as usize].nested && self.any_unknown(value, |inner| inner == var) {
                    return false;
                }
                if flags & REACHED != 0 {
                    self.unknowns([value]).into_iter().for_each(|inner| self.flag(inner, REACHED));
                }
            }
            _ if flags & NUMERIC != 0 && !self.is_number(value) => return false,
            _ => {}
        }
        let variable = &mut self.variables[var as usize];
        (variable.value, variable.bound_at) = (value, self.trail.len() as u32);
        if variable.watch != END {
            self.woken.push(var);
        }
        self.trail.push(Change::Bound(var));
        true
    }

    /// Marks the variables of a compound as nested, once, when it first becomes a variable's value.
    /// A reader's `In = [_ | Rest]` is never published, so binding `Rest` does not walk the stream.
    fn publish(&mut self, at: u32) {
        let mut pending: SmallVec<[Term; 16]> = smallvec![Term::compound(at)];
        while let Some(term) = pending.pop() {
            match term.kind() {
                Kind::Var(var) => {
                    self.variables[var as usize].nested = true;
                    pending.push(self.variables[var as usize].value);
                }
                Kind::Compound(at) if self.heap[at as usize] & (PUBLISHED | GROUND) == 0 => {
                    self.heap[at as usize] |= PUBLISHED;
                    pending.extend(self.arguments(at));
                }
                _ => {}
            }
        }
    }

    /// The bindings that would make all these pairs equal, or `None` if the trees forbid it.
    pub fn unifier(&mut self, pairs: &[(Term, Term)]) -> Option<Vec<(Term, Term)>> {
        let (woken, unsolved) = (std::mem::take(&mut self.woken), std::mem::take(&mut self.unsolved));
        let mark = self.mark();
        let unifies = pairs.iter().all(|&(left, right)| self.unify(left, right));
        let bindings = unifies.then(|| self.bound_since(mark).map(|(var, value)| (Term::var(var), value)).collect());
        self.undo(mark);
        (self.woken, self.unsolved) = (woken, unsolved);
        bindings
    }
}
