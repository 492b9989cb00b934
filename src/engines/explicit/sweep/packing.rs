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
    All(Bits<N>, Vec<Test<N>>),
    Not(Box<Test<N>>),
    Other(Expr),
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
    pub fn tests<const N: usize>(&self, condition: Expr) -> (Bits<N>, Vec<Test<N>>) {
        let (mut bits, mut others) = (Bits::NONE, Vec::new());
        for part in self.x.conjuncts(condition) {
            match self.x[part] {
                Node::Equal([constant, other])
                    if let (Some(value), &Node::Variable(variable)) = (self.x.value(constant), &self.x[other])
                        && let Some(code) = self.fields[variable as usize].code(value) =>
                {
                    bits.add(&self.fields[variable as usize], code);
                }
                Node::Not(inner) => {
                    let (own, rest) = self.tests(inner);
                    others.push(Test::Not(Box::new(Test::All(own, rest))));
                }
                _ => others.push(Test::Other(part)),
            }
        }
        (bits, others)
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
            Test::All(bits, others) => bits.fit(state) && others.iter().all(|other| self.passes(other, state)),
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
