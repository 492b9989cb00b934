//! What a structure's states keep for the sake of formulas.

use std::collections::BTreeMap;

use super::demand::{Asked, GLOBAL, Sight, Uses};
use crate::program::{Clause, Program, Query, Role};
use crate::store::Symbol;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Watch {
    /// Whether states say if the current value is new.
    pub new: bool,
    /// How many cells after the current one a formula can see.
    pub ahead: usize,
    /// Whether a value that is no list is kept whole, or just its outermost constructor.
    pub whole: bool,
}

#[derive(Clone, Debug, Default)]
pub struct View {
    /// By goal variable.
    pub streams: BTreeMap<usize, Watch>,
    /// How much of each goal variable's whole value is kept.
    pub roots: BTreeMap<usize, Sight>,
    /// How much of the value of each global that a formula reads is kept, and whether states say if it is new.
    pub globals: BTreeMap<usize, (Sight, bool)>,
    /// The constraints that compare growing terms. A state keeps what each of their clauses still lacks.
    pub gaps: BTreeMap<String, Query>,
    /// The constraints under `K`, where there are inputs. A state says if each was entailed before its input.
    pub left: BTreeMap<String, Query>,
    /// The constraints that ask for tokens.
    pub tokens: BTreeMap<String, Query>,
    /// Whether states keep their labels. If not, a check may merge and skip states.
    pub labels: bool,
}

impl View {
    /// What `:build` watches.
    pub fn of_goal(program: &Program) -> View {
        let (registers, variables): (Vec<usize>, Vec<usize>) =
            (0..program.goal_variables.len()).partition(|&index| program.names.is_register(index));
        View {
            streams: variables.into_iter().map(|index| (index, Watch::default())).collect(),
            globals: registers.into_iter().map(|index| (index, (Sight::All, false))).collect(),
            labels: true,
            ..View::default()
        }
    }

    /// Extends the view so that it decides a query.
    pub fn watch(&mut self, query: &Query) {
        let (mut asked, mut uses) = (Asked::default(), Uses::default());
        query.guard.clauses().for_each(|clause| asked.add(clause));
        query.guard.clauses().for_each(|clause| asked.read(clause, false, &mut uses));
        if !asked.0.is_empty() {
            self.tokens.insert(query.text.clone(), query.clone());
        }
        if query.is_monotone() && uses.values().any(|used| used.sight.is_unbounded()) {
            self.gaps.insert(query.text.clone(), query.clone());
            return;
        }
        for (global, used) in uses.iter().filter_map(|(slot, used)| Some((slot.checked_sub(GLOBAL)?, used))) {
            self.globals.entry(global as usize).or_default().0.widen(&used.sight);
        }
        for &(slot, variable, role) in &query.inputs {
            let sight = uses.get(&slot).map_or(&Sight::Nothing, |used| &used.sight);
            if role == Role::Whole {
                self.roots.entry(variable).or_default().widen(sight);
            } else {
                let watch = self.streams.entry(variable).or_default();
                watch.whole |= !Sight::top().covers(sight) || role == Role::Suffix;
                watch.ahead =
                    watch.ahead.max(if role == Role::Suffix { cells_seen(sight.argument(Symbol::CONS, 1)) } else { 0 });
            }
        }
    }

    /// The watched streams and globals, in the order in which a state says if they are new, each with whether it does.
    pub fn renewals(&self) -> impl Iterator<Item = (usize, bool)> + '_ {
        let streams = self.streams.iter().map(|(&index, watch)| (index, watch.new));
        streams.chain(self.globals.iter().map(|(&index, watch)| (index, watch.1)))
    }

    /// The clauses of the gaps, in the order in which a state keeps them.
    pub fn gap_clauses(&self) -> impl Iterator<Item = (&Query, &Clause)> {
        self.gaps.values().flat_map(|query| query.guard.clauses().map(move |clause| (query, clause)))
    }

    pub fn covers(&self, other: &View) -> bool {
        let stream = |(index, wanted): (&usize, &Watch)| {
            self.streams
                .get(index)
                .is_some_and(|own| own.new >= wanted.new && own.ahead >= wanted.ahead && own.whole >= wanted.whole)
        };
        let has = |own: &BTreeMap<String, Query>, wanted: &BTreeMap<String, Query>| {
            wanted.keys().all(|text| own.contains_key(text))
        };
        self.labels >= other.labels
            && other.streams.iter().all(stream)
            && other.roots.iter().all(|(index, wanted)| self.roots.get(index).is_some_and(|own| own.covers(wanted)))
            && other.globals.iter().all(|(index, wanted)| {
                self.globals.get(index).is_some_and(|own| own.0.covers(&wanted.0) && own.1 >= wanted.1)
            })
            && has(&self.gaps, &other.gaps)
            && has(&self.left, &other.left)
            && has(&self.tokens, &other.tokens)
    }

    pub fn extend(&mut self, other: &View) {
        for (&index, wanted) in &other.streams {
            let own = self.streams.entry(index).or_default();
            *own = Watch {
                new: own.new || wanted.new,
                ahead: own.ahead.max(wanted.ahead),
                whole: own.whole || wanted.whole,
            };
        }
        other.roots.iter().for_each(|(&index, wanted)| self.roots.entry(index).or_default().widen(wanted));
        for (&index, (sight, new)) in &other.globals {
            let own = self.globals.entry(index).or_default();
            own.0.widen(sight);
            own.1 |= new;
        }
        self.gaps.extend(other.gaps.clone());
        self.left.extend(other.left.clone());
        self.tokens.extend(other.tokens.clone());
        self.labels |= other.labels;
    }
}

fn cells_seen(mut sight: &Sight) -> usize {
    let mut cells = 0;
    while let Sight::Top(_) = sight {
        (sight, cells) = (sight.argument(Symbol::CONS, 1), cells + 1);
    }
    if *sight == Sight::All { usize::MAX } else { cells }
}
