//! A network's variables as fields of a few words, and its expressions as tests and updates of those.

use super::Stop;
use crate::network::expression::{Expr, Expressions, Node};
use crate::network::values::Value;

const MOST_LISTED: usize = 1024;

/// Where a variable is in a state, and the value of each of its codes.
#[derive(Clone, Default)]
pub struct Field {
    word: usize,
    shift: u32,
    mask: u64,
    pub values: Vec<Value>,
}

impl Field {
    #[inline]
    fn code(&self, value: Value) -> Option<u64> {
        let guess = usize::try_from(value.wrapping_sub(*self.values.first()?))
            .ok()
            .filter(|&place| self.values.get(place) == Some(&value));
        guess.or_else(|| self.values.binary_search(&value).ok()).map(|code| (code as u64) << self.shift)
    }

    /// The state with this field at the value of this index.
    #[inline]
    pub fn with<const N: usize>(&self, mut state: [u64; N], index: u32) -> [u64; N] {
        state[self.word] = state[self.word] & !self.mask | u64::from(index) << self.shift;
        state
    }

    #[inline]
    pub fn index(&self, state: &[u64]) -> usize {
        ((state[self.word] & self.mask) >> self.shift) as usize
    }
}

/// Some bits, and what they are.
#[derive(Clone, Copy)]
pub struct Bits<const N: usize> {
    mask: [u64; N],
    values: [u64; N],
}

impl<const N: usize> Bits<N> {
    const NONE: Self = Bits { mask: [0; N], values: [0; N] };

    fn add(&mut self, field: &Field, code: u64) {
        (self.mask[field.word], self.values[field.word]) =
            (self.mask[field.word] | field.mask, self.values[field.word] | code);
    }

    #[inline]
    pub fn fit(&self, state: &[u64; N]) -> bool {
        (0..N).fold(0, |wrong, word| wrong | (state[word] & self.mask[word]) ^ self.values[word]) == 0
    }
}

/// A condition. Equations with constants are tested all at once.
pub enum Test<const N: usize> {
    /// The first bits fit, none of the next do, and the tests pass.
    All(Bits<N>, Vec<Bits<N>>, Vec<Test<N>>),
    Not(Box<Test<N>>),
    Other(Expr),
}

impl<const N: usize> Test<N> {
    /// About how many nanoseconds it takes.
    pub fn cost(&self) -> usize {
        match self {
            Test::All(_, misses, others) => 3 + misses.len() * N / 2 + others.iter().map(Test::cost).sum::<usize>() / 2,
            Test::Not(inner) => inner.cost(),
            Test::Other(_) => 30,
        }
    }
}

/// A new value that is no constant. If it comes from one variable, its code is listed for each of that one's.
struct Update {
    variable: u32,
    value: Expr,
    listed: Option<(u32, Box<[Option<u64>]>)>,
}

/// New values for some variables.
pub struct Change<const N: usize> {
    sets: Bits<N>,
    computes: Vec<Update>,
}

impl<const N: usize> Change<N> {
    pub fn set(&mut self, field: &Field, index: u32) {
        self.sets.add(field, u64::from(index) << field.shift);
    }

    /// About how many steps of a budget it takes.
    pub fn cost(&self) -> usize {
        self.computes.iter().map(|update| if update.listed.is_some() { 1 } else { 8 }).sum()
    }
}

/// The fields of these variables, and how many words they take. The first is at the start of the first word.
pub fn lay_out(domains: &[Vec<Value>], stored: impl Iterator<Item = usize>) -> (Vec<Field>, usize) {
    let (mut fields, mut used) = (vec![Field::default(); domains.len()], vec![0]);
    for index in stored {
        let values = domains[index].clone();
        let width = values.len().next_power_of_two().ilog2();
        let word = used.iter().position(|&own| own + width.max(1) <= 64).unwrap_or(used.len());
        used.resize(used.len().max(word + 1), 0);
        fields[index] = Field { word, shift: used[word], mask: ((1u64 << width) - 1) << used[word], values };
        used[word] += width;
    }
    (fields, used.len())
}

#[derive(Clone, Copy)]
pub struct Packing<'a> {
    pub x: &'a Expressions,
    pub fields: &'a [Field],
}

impl Packing<'_> {
    /// A condition as bits that have to fit, bits that must not, and its other conjuncts.
    pub fn split<const N: usize>(&self, condition: Expr) -> (Bits<N>, Vec<Bits<N>>, Vec<Expr>) {
        let (mut bits, mut misses, mut others) = (Bits::NONE, Vec::new(), Vec::new());
        for part in self.x.conjuncts(condition) {
            if let Some((field, code)) = self.equation(part) {
                bits.add(field, code);
            } else if let Node::Not(inner) = self.x[part]
                && let Some(own) = self.x.conjuncts(inner).into_iter().try_fold(Bits::NONE, |mut own, part| {
                    self.equation(part).map(|(field, code)| own.add(field, code)).map(|()| own)
                })
            {
                misses.push(own);
            } else {
                others.push(part);
            }
        }
        (bits, misses, others)
    }

    /// If it equates a variable with one of its values, the field and the code.
    fn equation(&self, condition: Expr) -> Option<(&Field, u64)> {
        let Node::Equal([constant, other]) = self.x[condition] else { return None };
        let Node::Variable(variable) = self.x[other] else { return None };
        let field = &self.fields[variable as usize];
        Some((field, field.code(self.x.value(constant)?)?))
    }

    pub fn test<const N: usize>(&self, condition: Expr) -> Test<N> {
        match (&self.x[condition], self.split(condition)) {
            (&Node::Not(inner), (_, _, others)) if others == [condition] => Test::Not(Box::new(self.test(inner))),
            (_, (_, _, others)) if others == [condition] => Test::Other(condition),
            (_, (bits, misses, others)) => {
                Test::All(bits, misses, others.into_iter().map(|part| self.test(part)).collect())
            }
        }
    }

    fn listed(&self, target: &Field, value: Expr) -> Option<(u32, Box<[Option<u64>]>)> {
        let [source] = self.x.support([value])[..] else { return None };
        let values = Some(&self.fields[source as usize].values).filter(|values| values.len() <= MOST_LISTED)?;
        let codes = values.iter().map(|&own| target.code(self.x.evaluate(value, &|_| own))).collect();
        // No run need come to a value that overflows.
        (!self.x.values.take_overflow()).then_some((source, codes))
    }

    pub fn change<const N: usize>(&self, updates: &[(u32, Expr)]) -> Change<N> {
        let (mut sets, mut computes) = (Bits::NONE, Vec::new());
        for &(variable, value) in updates {
            let field = &self.fields[variable as usize];
            let code = self.x.value(value).and_then(|value| field.code(value));
            sets.add(field, code.unwrap_or(0));
            computes.extend(code.is_none().then(|| Update { variable, value, listed: self.listed(field, value) }));
        }
        Change { sets, computes }
    }

    #[inline]
    fn value<const N: usize>(&self, expr: Expr, state: &[u64; N]) -> Value {
        self.x.evaluate(expr, &|variable| {
            self.fields[variable as usize].values[self.fields[variable as usize].index(state)]
        })
    }

    pub fn passes<const N: usize>(&self, test: &Test<N>, state: &[u64; N]) -> bool {
        match test {
            Test::All(bits, misses, others) => {
                bits.fit(state)
                    && !misses.iter().any(|own| own.fit(state))
                    && others.iter().all(|other| self.passes(other, state))
            }
            Test::Not(inner) => !self.passes(inner, state),
            Test::Other(expr) => self.value(*expr, state) != 0,
        }
    }

    /// Makes a change in `next`, with the values that it has in `state`.
    #[inline]
    pub fn apply<const N: usize>(&self, change: &Change<N>, state: &[u64; N], next: &mut [u64; N]) -> Result<(), Stop> {
        *next = std::array::from_fn(|word| next[word] & !change.sets.mask[word] | change.sets.values[word]);
        for Update { variable, value, listed } in &change.computes {
            let field = &self.fields[*variable as usize];
            let code = match listed {
                Some((source, codes)) => codes[self.fields[*source as usize].index(state)],
                None => field.code(self.value(*value, state)),
            };
            next[field.word] |= code.ok_or_else(|| Stop::Outgrown(*variable, self.value(*value, state)))?;
        }
        Ok(())
    }
}
