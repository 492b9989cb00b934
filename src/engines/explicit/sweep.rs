//! The explicit engine's fast way with a safety formula: every state of the program's network, packed into words.
//!
//! It keeps no transitions and no parents, so it only ever proves. Whatever else it meets is left to the structure,
//! which finds the shortest counterexample and keeps the time bound.

use crate::budget::{Budget, Progress};
use crate::engines::{Finding, Found, Question};
use crate::limits::Cut;
use crate::memory::zeroes;
use crate::network::domains::{Margin, domains};
use crate::network::expression::{Expr, Expressions, Node};
use crate::network::flow::{Flow, Split};
use crate::network::system::{Command, End, System};
use crate::network::values::Value;
use crate::network::{Network, Refusal};

const MOST_ACTIONS: usize = 20_000;
/// About how many successors each thread makes before they are looked up.
const ROUND: usize = 1 << 17;
/// How many lookups are started together.
const OVERLAP: usize = 32;
const MOST_LISTED: usize = 1024;

/// Where a variable is in a state, and the value of each of its codes.
#[derive(Clone, Default)]
struct Field {
    word: usize,
    shift: u32,
    mask: u64,
    values: Vec<Value>,
}

impl Field {
    #[inline]
    fn code(&self, value: Value) -> Option<u64> {
        let guess = usize::try_from(value.wrapping_sub(*self.values.first()?))
            .ok()
            .filter(|&place| self.values.get(place) == Some(&value));
        guess.or_else(|| self.values.binary_search(&value).ok()).map(|code| (code as u64) << self.shift)
    }

    #[inline]
    fn index(&self, state: &[u64]) -> usize {
        ((state[self.word] & self.mask) >> self.shift) as usize
    }
}

/// Some bits, and what they are.
#[derive(Clone, Copy)]
struct Bits<const N: usize> {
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
    fn fit(&self, state: &[u64; N]) -> bool {
        (0..N).fold(0, |wrong, word| wrong | (state[word] & self.mask[word]) ^ self.values[word]) == 0
    }
}

/// A condition. Equations with constants are tested all at once.
enum Test<const N: usize> {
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

struct Rule<const N: usize> {
    needs: Bits<N>,
    also: Vec<Test<N>>,
    sets: Bits<N>,
    computes: Vec<Update>,
    end: End,
}

struct Machine<'a, const N: usize> {
    x: &'a Expressions,
    fields: &'a [Field],
    /// The field of the node, which counts from 1 so that no state is all zeroes.
    node: &'a Field,
    rules: Vec<Vec<Rule<N>>>,
}

enum Stop {
    Refused(Refusal),
    /// A variable has come to a value that has no code.
    Outgrown(u32, Value),
}

impl<const N: usize> Machine<'_, N> {
    fn tests(&self, condition: Expr) -> (Bits<N>, Vec<Test<N>>) {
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

    fn rule(&self, command: &Command) -> Rule<N> {
        let ((needs, also), mut sets, mut computes) = (self.tests(command.guard), Bits::NONE, Vec::new());
        command.target().into_iter().for_each(|node| sets.add(self.node, (node as u64 + 1) << self.node.shift));
        for &(variable, value) in command.updates.iter().filter(|_| command.target().is_some()) {
            let (field, code) = (
                &self.fields[variable as usize],
                self.x.value(value).and_then(|value| self.fields[variable as usize].code(value)),
            );
            sets.add(field, code.unwrap_or(0));
            computes.extend(code.is_none().then(|| Update { variable, value, listed: self.listed(field, value) }));
        }
        Rule { needs, also, sets, computes, end: command.end.clone() }
    }

    #[inline]
    fn value(&self, expr: Expr, state: &[u64; N]) -> Value {
        self.x.evaluate(expr, &|variable| {
            self.fields[variable as usize].values[self.fields[variable as usize].index(state)]
        })
    }

    fn passes(&self, test: &Test<N>, state: &[u64; N]) -> bool {
        match test {
            Test::All(bits, others) => bits.fit(state) && others.iter().all(|other| self.passes(other, state)),
            Test::Not(inner) => !self.passes(inner, state),
            Test::Other(expr) => self.value(*expr, state) != 0,
        }
    }

    /// Adds the successors of some states to the lists of their shards. Says whether a store became inconsistent.
    fn expand(&self, states: &[[u64; N]], out: &mut [Vec<[u64; N]>]) -> Result<bool, Stop> {
        let mut clashes = false;
        for state in states {
            for rule in self.rules[self.node.index(state) - 1].iter().filter(|rule| rule.needs.fit(state)) {
                if !rule.also.iter().all(|test| self.passes(test, state)) {
                    continue;
                }
                match &rule.end {
                    End::Node(_) => {}
                    End::Clash => {
                        clashes = true;
                        continue;
                    }
                    End::Bad => return Err(Stop::Refused(Cut::Fragment.into())),
                    End::Escape(escape) => return Err(Stop::Refused(escape.refusal())),
                }
                let mut next: [u64; N] =
                    std::array::from_fn(|word| state[word] & !rule.sets.mask[word] | rule.sets.values[word]);
                for Update { variable, value, listed } in &rule.computes {
                    let field = &self.fields[*variable as usize];
                    let code = match listed {
                        Some((source, codes)) => codes[self.fields[*source as usize].index(state)],
                        None => field.code(self.value(*value, state)),
                    };
                    next[field.word] |= code.ok_or_else(|| Stop::Outgrown(*variable, self.value(*value, state)))?;
                }
                if next != *state {
                    out[((hash(&next) as u32 as u64 * out.len() as u64) >> 32) as usize].push(next);
                }
            }
        }
        Ok(clashes)
    }
}

#[inline]
fn hash<const N: usize>(state: &[u64; N]) -> u64 {
    let mixed =
        state.iter().fold(0u64, |hash, &word| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    (mixed ^ mixed >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// The states of one shard, whole, with those that are still to be expanded.
struct Shard<const N: usize> {
    words: Vec<u64>,
    count: usize,
    new: Vec<[u64; N]>,
}

impl<const N: usize> Shard<N> {
    #[inline]
    fn place(words: &[u64], state: &[u64; N]) -> usize {
        (((hash(state) >> 32) * (words.len() / N) as u64) >> 32) as usize
    }

    #[inline]
    fn insert(words: &mut [u64], state: &[u64; N]) -> bool {
        let mut place = Self::place(words, state);
        let (slots, _) = words.as_chunks_mut::<N>();
        while slots[place][0] != 0 {
            if slots[place] == *state {
                return false;
            }
            place = if place + 1 == slots.len() { 0 } else { place + 1 };
        }
        slots[place] = *state;
        true
    }

    fn add(&mut self, states: &[[u64; N]]) {
        for some in states.chunks(OVERLAP) {
            if 10 * N * (self.count + OVERLAP) > 7 * self.words.len() {
                let old = std::mem::replace(&mut self.words, zeroes((4 * N * self.count).max(1024 * N)));
                old.as_chunks::<N>()
                    .0
                    .iter()
                    .filter(|own| own[0] != 0)
                    .for_each(|own| _ = Self::insert(&mut self.words, own));
            }
            // Reading their slots first lets the cache misses overlap.
            std::hint::black_box(
                some.iter().fold(0, |all, state| all ^ self.words[N * Self::place(&self.words, state)]),
            );
            for state in some {
                if Self::insert(&mut self.words, state) {
                    self.count += 1;
                    self.new.push(*state);
                }
            }
        }
    }
}

/// Does one job for each item, on threads of their own if there is enough to do.
fn side_by_side<T: Send, R: Send>(
    items: impl Iterator<Item = T>,
    is_large: bool,
    job: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let items: Vec<std::sync::Mutex<Option<T>>> = items.map(|item| std::sync::Mutex::new(Some(item))).collect();
    let (mut workers, mut results) = (vec![(); if is_large { items.len().max(1) } else { 1 }], Vec::new());
    let each = |(): &mut (), index: usize| items[index].lock().ok().and_then(|mut item| item.take()).map(&job);
    let Ok(()) = crate::structure::in_order(&mut workers, items.len(), each, |_, result| {
        results.extend(result);
        Ok::<(), std::convert::Infallible>(())
    });
    results
}

fn search<const N: usize>(
    mut machine: Machine<'_, N>,
    system: &System,
    budget: &Budget,
    progress: Progress<'_>,
) -> Result<Finding, Stop> {
    machine.rules =
        system.commands.iter().map(|commands| commands.iter().map(|command| machine.rule(command)).collect()).collect();
    let (threads, cut) = (budget.limits.threads.clamp(1, 64), |cut: Cut| Stop::Refused(cut.into()));
    let mut shards: Vec<Shard<N>> =
        (0..threads).map(|_| Shard { words: Vec::new(), count: 0, new: Vec::new() }).collect();
    let mut lists = vec![vec![Vec::new(); threads]; threads];
    let most_rules = machine.rules.iter().map(Vec::len).max().unwrap_or(1);
    let cost = |update: &Update| if update.listed.is_some() { 1 } else { 8 };
    let all = || machine.rules.iter().flatten();
    let computes = all().flat_map(|rule| &rule.computes).map(cost).sum::<usize>() / (4 * all().count().max(1));
    let each = ROUND / most_rules.div_ceil(4).max(1);
    let (mut level, mut inconsistent, mut depth) =
        (vec![std::array::from_fn(|word| u64::from(word == 0) << machine.node.shift)], false, 0);
    while !level.is_empty() {
        let mut work = 0;
        for round in level.chunks((each * threads).max(1)) {
            let is_large = round.len() > 500 && budget.threads() > 1;
            let shares = round.chunks(round.len().div_ceil(threads)).zip(&mut lists);
            for clashes in side_by_side(shares, is_large, |(states, out)| machine.expand(states, out)) {
                inconsistent |= clashes?;
            }
            side_by_side(shards.iter_mut().enumerate(), is_large, |(index, shard)| {
                lists.iter().for_each(|own| shard.add(&own[index]))
            });
            work += (4 + most_rules / 4) * round.len()
                + (1 + N + computes) * lists.iter_mut().flatten().map(|list| list.drain(..).len()).sum::<usize>();
            let count: usize = shards.iter().map(|shard| shard.count).sum();
            budget.foresee(work as u64).and(budget.hold(8 * N * (6 * count + level.len()))).map_err(cut)?;
            progress(&|| format!("{count} states"));
            if budget.limits.max_states.is_some_and(|most| count > most) {
                return Err(cut(Cut::States));
            }
        }
        // What a level costs does not depend on the number of threads, as what a round costs does.
        budget.spend(work as u64 + 200).map_err(cut)?;
        level = shards.iter_mut().flat_map(|shard| std::mem::take(&mut shard.new)).collect();
        depth += 1;
        if !level.is_empty() && budget.limits.bound.is_some_and(|bound| depth > bound) {
            return Err(cut(Cut::Bound));
        }
    }
    let states = shards.iter().map(|shard| shard.count).sum::<usize>() + usize::from(inconsistent);
    Ok(Finding { states: states.max(1) as f64, complete: system.is_whole, inconsistent, ..Finding::of(Found::Holds) })
}

/// The fields of the variables, and last that of the node.
fn lay_out(system: &System, network: &Network, domains: Vec<Vec<Value>>) -> (Vec<Field>, usize) {
    let mut fields = vec![Field::default(); domains.len() + 1];
    let is_stored = |variable: &u32| network.variable(*variable).kind != crate::network::Kind::Control;
    let mut used: Vec<u32> = vec![0];
    let node = (domains.len(), (0..=system.nodes.len() as Value).collect());
    for (index, values) in std::iter::once(node).chain(
        network
            .step
            .state
            .iter()
            .filter(|own| is_stored(own))
            .map(|&own| (own as usize, domains[own as usize].clone())),
    ) {
        let width = Vec::<Value>::len(&values).next_power_of_two().ilog2();
        let word = used.iter().position(|&own| own + width.max(1) <= 64).unwrap_or(used.len());
        used.resize(used.len().max(word + 1), 0);
        fields[index] = Field { word, shift: used[word], mask: ((1u64 << width) - 1) << used[word], values };
        used[word] += width;
    }
    (fields, used.len())
}

/// `Err` if it does not hold, or cannot be shown to in this way.
pub fn prove(question: Question<'_>, budget: &Budget, progress: Progress<'_>) -> Result<Finding, Refusal> {
    Network::with(question.program, question.atoms, budget, |mut network| {
        let flow = Flow::of(&mut network, Split::Inputs, MOST_ACTIONS, budget)?;
        let (system, mut margin) = (System::of(&mut network, flow, question.ltl, budget)?, Margin::default());
        loop {
            if network.expressions.values.take_overflow() {
                return Err(Cut::Digits.into());
            }
            let (fields, words) = lay_out(&system, &network, domains(&network, margin, budget)?);
            let (x, node) = (&network.expressions, &fields[fields.len() - 1]);
            let found = match words {
                1 => search::<1>(Machine { x, fields: &fields, node, rules: Vec::new() }, &system, budget, progress),
                2 => search::<2>(Machine { x, fields: &fields, node, rules: Vec::new() }, &system, budget, progress),
                3..=4 => {
                    search::<4>(Machine { x, fields: &fields, node, rules: Vec::new() }, &system, budget, progress)
                }
                5..=12 => {
                    search::<12>(Machine { x, fields: &fields, node, rules: Vec::new() }, &system, budget, progress)
                }
                _ => return Err(Cut::Fragment.into()),
            };
            match found {
                Ok(_) if x.values.take_overflow() => return Err(Cut::Digits.into()),
                Ok(finding) => return Ok(finding),
                Err(Stop::Refused(refusal)) => return Err(refusal),
                Err(Stop::Outgrown(variable, value)) => margin.widen(&network, variable, value)?,
            }
        }
    })
}
