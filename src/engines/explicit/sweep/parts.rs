//! Successors part by part, where the places of all the parts together are too many to list.
//!
//! The next values and conditions that depend on the same lanes form a *part*. Each has a decision graph over its
//! control variables, its picks and then its tested data. A graph is the network's expressions with
//! the values on the way put in, and it grows only where the search goes.

use std::collections::BTreeMap;

use super::Stop;
use super::observer::{MOST_ATOMS, Observer};
use super::packing::{Change, Field, Packing, Test};
use super::search::{Machine, Successors};
use crate::budget::Budget;
use crate::limits::Cut;
use crate::logic::Numbering;
use crate::logic::monitor::{REFUTED, SAFE, START};
use crate::network::expression::{Expr, FALSE, Memo, Node, TRUE};
use crate::network::{Kind, Network, Refusal, Step};

/// The most combinations of picks in one state.
const MOST_WAYS: usize = 1 << 12;

/// A graph forks on data with at most so many values, until there are so many vertices. Past that, leaves evaluate.
const FORKS: [usize; 2] = [64, 50_000];

/// The flags of a step. Below them is a bit for each atom of the monitor's letter.
const INVALID: u32 = 1 << MOST_ATOMS;
const CLASH: u32 = INVALID << 1;
const LAG: u32 = INVALID << 2;
const ESCAPE: u32 = INVALID << 3;

const UNKNOWN: u32 = u32::MAX;

/// What is left of a part: next values by variable, and conditions by flag.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Rest {
    updates: Vec<(u32, Expr)>,
    flags: Vec<(u32, Expr)>,
}

struct Leaf<const N: usize> {
    change: Change<N>,
    flags: u32,
    tests: Vec<(u32, Test<N>)>,
}

/// A fork has a variable, and the place in `children` of its first value.
#[derive(Clone, Copy)]
enum Vertex {
    Read(u32, u32),
    Pick(u32, u32),
    Leaf(u32),
    /// Most parts have nothing to say in most states.
    Nothing,
}

/// A step, as far as the parts so far have made it.
#[derive(Clone, Copy)]
struct Way<const N: usize> {
    next: [u64; N],
    flags: u32,
    /// A value with no code. It counts only if the step turns out to be one.
    outgrown: Option<u32>,
}

/// The work on one state.
struct Walk<'a, const N: usize> {
    state: &'a [u64; N],
    /// By variable, the index of the value that is picked.
    picked: &'a mut [u32],
    ways: usize,
    /// Whether it has come to the end of what is learnt.
    is_stuck: bool,
    out: &'a mut Successors<N>,
}

pub struct Parts<'a, const N: usize> {
    network: &'a mut Network,
    observer: &'a Observer,
    fields: &'a [Field],
    /// The field of the observer's state.
    node: &'a Field,
    /// The roots before instant 0, and from then on.
    roots: [Vec<u32>; 2],
    rests: Numbering<Rest>,
    vertices: Vec<Vertex>,
    children: Vec<u32>,
    leaves: Vec<Leaf<N>>,
}

impl<'a, const N: usize> Parts<'a, N> {
    pub fn new(
        network: &'a mut Network,
        observer: &'a Observer,
        fields: &'a [Field],
        node: &'a Field,
        budget: &Budget,
    ) -> Result<Self, Cut> {
        let steps = [(network.first_step(), &[][..]), (network.step.clone(), &observer.atoms)];
        let (roots, rests, vertices, children, leaves) = Default::default();
        let mut parts = Parts { network, observer, fields, node, roots, rests, vertices, children, leaves };
        for (index, (step, atoms)) in steps.iter().enumerate() {
            parts.roots[index] =
                parts.divide(step, atoms, budget)?.into_iter().map(|rest| parts.vertex(rest)).collect();
        }
        Ok(parts)
    }

    fn divide(&mut self, step: &Step, atoms: &[Expr], budget: &Budget) -> Result<Vec<Rest>, Cut> {
        let Network { expressions: x, sites, .. } = &mut *self.network;
        let invalid: Vec<(u32, Expr)> = step.valid.iter().map(|&valid| (INVALID, x.not(valid))).collect();
        let flags = invalid
            .into_iter()
            .chain(step.clashes.iter().map(|&clash| (CLASH, clash)))
            .chain(step.escapes.iter().map(|escape| (if escape.is_lag { LAG } else { ESCAPE }, escape.when)))
            .chain((0..).zip(atoms).map(|(bit, &atom)| (1 << bit, atom)));
        let updates = step.state.iter().map(|&variable| (variable, step.next[variable as usize]));
        // The parts with fewer lanes come first: they have the conditions that rule picks out.
        let mut parts = BTreeMap::<(usize, Vec<u32>), Rest>::new();
        for (is_flag, entry) in flags.map(|own| (true, own)).chain(updates.map(|own| (false, own))) {
            let under = x.under([entry.1]);
            budget.spend(3 * under.len() as u64)?;
            let lane = |expr: Expr| {
                if let Node::Variable(own) = x[expr] { sites.contains_key(&own).then_some(own) } else { None }
            };
            let lanes: Vec<u32> = under.into_iter().filter_map(lane).collect();
            let part = parts.entry((lanes.len(), lanes)).or_default();
            if is_flag { &mut part.flags } else { &mut part.updates }.push(entry);
        }
        Ok(parts.into_values().collect())
    }

    fn packing(&self) -> Packing<'_> {
        Packing { x: &self.network.expressions, fields: self.fields }
    }

    /// The variable to put in next: a site, a lag, a pick, or data that a leaf could not simply copy or look up.
    fn fork(&self, rest: &Rest) -> Option<u32> {
        let x = &self.network.expressions;
        let rank = |variable: u32| match &self.network.variable(variable).kind {
            Kind::Control => Some((u8::from(!self.network.sites.contains_key(&variable)), variable)),
            Kind::Pick(_) => Some((2, variable)),
            _ => None,
        };
        let support = x.support(rest.updates.iter().chain(&rest.flags).map(|entry| entry.1));
        support.into_iter().filter_map(rank).min().map(|own| own.1).or_else(|| {
            let updates = rest.updates.iter().filter(|update| x.support([update.1]).len() > 1);
            let tested = x.support(updates.chain(&rest.flags).map(|entry| entry.1));
            tested.into_iter().find(|&own| self.values(own).len() <= FORKS[0] && self.vertices.len() < FORKS[1])
        })
    }

    fn vertex(&mut self, mut rest: Rest) -> u32 {
        let x = &self.network.expressions;
        rest.updates.retain(|&(variable, next)| x[next] != Node::Variable(variable));
        rest.flags.retain(|flag| flag.1 != FALSE);
        rest.flags.sort_unstable();
        rest.flags.dedup();
        let number = self.rests.number(&rest);
        if number as usize == self.vertices.len() {
            let vertex = match self.fork(&rest) {
                Some(variable) => {
                    let first = self.children.len();
                    self.children.resize(first + self.values(variable).len(), UNKNOWN);
                    let is_pick = matches!(self.network.variable(variable).kind, Kind::Pick(_));
                    (if is_pick { Vertex::Pick } else { Vertex::Read })(variable, first as u32)
                }
                None if rest == Rest::default() => Vertex::Nothing,
                None => {
                    let test = |&(flag, condition): &(u32, Expr)| (flag, self.packing().test(condition));
                    let (sure, open) = rest.flags.iter().partition::<Vec<(u32, Expr)>, _>(|flag| flag.1 == TRUE);
                    let (flags, tests) =
                        (sure.iter().fold(0, |all, flag| all | flag.0), open.iter().map(test).collect());
                    self.leaves.push(Leaf { change: self.packing().change(&rest.updates), flags, tests });
                    Vertex::Leaf(self.leaves.len() as u32 - 1)
                }
            };
            self.vertices.push(vertex);
        }
        number
    }

    fn values(&self, variable: u32) -> &[i64] {
        match &self.network.variable(variable).kind {
            Kind::Pick(values) => values,
            _ => &self.fields[variable as usize].values,
        }
    }

    /// Makes all that a state can come to from a vertex.
    fn grow(&mut self, vertex: u32, state: &[u64; N], budget: &Budget) -> Result<(), Cut> {
        let (variable, first, indices) = match self.vertices[vertex as usize] {
            Vertex::Read(variable, first) => {
                let index = self.fields[variable as usize].index(state);
                (variable, first as usize, index..index + 1)
            }
            Vertex::Pick(variable, first) => (variable, first as usize, 0..self.values(variable).len()),
            Vertex::Leaf(_) | Vertex::Nothing => return Ok(()),
        };
        for index in indices {
            if self.children[first + index] == UNKNOWN {
                let (mut rest, value, mut memo) =
                    (self.rests[vertex].clone(), self.values(variable)[index], Memo::default());
                let x = &mut self.network.expressions;
                let value = x.constant(value);
                for entry in rest.updates.iter_mut().chain(&mut rest.flags) {
                    entry.1 = x.substitute(entry.1, &|own| (own == variable).then_some(value), &mut memo);
                }
                x.effort += 100;
                self.children[first + index] = self.vertex(rest);
                self.network.pay(budget).and(budget.hold((400 + 32 * N) * self.vertices.len()))?;
            }
            stacker::maybe_grow(1 << 16, 1 << 22, || self.grow(self.children[first + index], state, budget))?;
        }
        Ok(())
    }

    /// Takes a part as far as the state and the picks so far lead. Gives the pick that it then waits for, and its fork.
    #[inline]
    fn follow(&self, start: u32, way: &mut Way<N>, walk: &mut Walk<'_, N>) -> Option<(u32, u32)> {
        let mut vertex = start;
        loop {
            let child = match self.vertices.get(vertex as usize) {
                Some(&Vertex::Read(variable, first)) => first + self.fields[variable as usize].index(walk.state) as u32,
                Some(&Vertex::Pick(pick, _)) if walk.picked[pick as usize] == UNKNOWN => return Some((pick, vertex)),
                Some(&Vertex::Pick(pick, first)) => first + walk.picked[pick as usize],
                Some(&Vertex::Leaf(leaf)) => {
                    self.take(leaf, walk.state, way);
                    return None;
                }
                Some(Vertex::Nothing) => return None,
                None => {
                    walk.out.put_off.push((*walk.state, start));
                    walk.is_stuck = true;
                    return None;
                }
            };
            vertex = self.children[child as usize];
        }
    }

    #[inline]
    fn take(&self, leaf: u32, state: &[u64; N], way: &mut Way<N>) {
        let (own, packing) = (&self.leaves[leaf as usize], self.packing());
        way.flags |=
            own.tests.iter().filter(|test| packing.passes(&test.1, state)).fold(own.flags, |all, test| all | test.0);
        if packing.apply(&own.change, state, &mut way.next).is_err() {
            way.outgrown = Some(leaf);
        }
    }

    /// Goes on through the parts that wait for picks.
    fn branch(&self, waiting: &[u32], mut way: Way<N>, walk: &mut Walk<'_, N>) -> Result<(), Stop> {
        for (index, &vertex) in waiting.iter().enumerate() {
            if way.flags & INVALID != 0 || walk.is_stuck {
                break;
            }
            if let Some((pick, _)) = self.follow(vertex, &mut way, walk) {
                for value in 0..self.values(pick).len() as u32 {
                    walk.picked[pick as usize] = value;
                    self.branch(&waiting[index..], way, walk)?;
                }
                walk.picked[pick as usize] = UNKNOWN;
                return Ok(());
            }
        }
        if way.flags & INVALID != 0 || walk.is_stuck { Ok(()) } else { self.end(way, walk) }
    }

    fn end(&self, mut way: Way<N>, walk: &mut Walk<'_, N>) -> Result<(), Stop> {
        let observed = |state: u32| state.checked_sub(START).map(|index| &self.observer.states[index as usize]);
        let next =
            observed(self.node.index(walk.state) as u32).map_or(START, |own| own.0[(way.flags % INVALID) as usize]);
        walk.ways += 1;
        match next {
            _ if way.flags & LAG != 0 => return Err(Stop::Refused(Refusal::Lag("a reader lags too far".to_owned()))),
            _ if way.flags & ESCAPE != 0 || walk.ways > MOST_WAYS => return Err(Cut::Fragment.into()),
            REFUTED => return Err(Cut::Fragment.into()),
            SAFE => walk.out.is_partial = true,
            _ if way.flags & CLASH == 0 => {
                if let Some(leaf) = way.outgrown {
                    self.packing().apply(&self.leaves[leaf as usize].change, walk.state, &mut way.next)?;
                }
                walk.out.add(walk.state, self.node.with(way.next, next));
            }
            _ if observed(next).is_some_and(|own| own.1) => return Err(Cut::Fragment.into()),
            _ => walk.out.clashes = true,
        }
        Ok(())
    }
}

impl<const N: usize> Machine<N> for Parts<'_, N> {
    fn costs(&self) -> [usize; 2] {
        [4 + 3 * self.roots[1].len(), 10 + 2 * N]
    }

    fn expand(&self, states: &[[u64; N]], out: &mut Successors<N>) -> Result<(), Stop> {
        let (mut picked, mut waiting) = (vec![UNKNOWN; self.fields.len()], Vec::new());
        for state in states {
            let mut way = Way { next: *state, flags: 0, outgrown: None };
            let mut walk = Walk { state, picked: &mut picked, ways: 0, is_stuck: false, out };
            waiting.clear();
            for &root in &self.roots[usize::from(self.node.index(state) > 1)] {
                waiting.extend(self.follow(root, &mut way, &mut walk).map(|own| own.1));
            }
            self.branch(&waiting, way, &mut walk)?;
            // The letter is read with a step, so a state without one would go unobserved.
            if walk.ways == 0 && !walk.is_stuck {
                return Err(Cut::Fragment.into());
            }
        }
        Ok(())
    }

    fn learn(&mut self, state: &[u64; N], vertex: u32, budget: &Budget) -> Result<(), Cut> {
        self.grow(vertex, state, budget)
    }
}
