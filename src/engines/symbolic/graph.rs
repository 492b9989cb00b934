//! A graph whose nodes have sets of states and whose arcs are actions: fixpoints, fair cycles and paths.

use std::collections::BTreeMap;

use oxidd::BooleanFunction;

use super::diagrams::{Bdd, Diagrams, Done};
use super::relation::Relation;
use crate::limits::Cut;
use crate::logic::ltl::Literal;
use crate::network::flow::Action;
use crate::network::{Network, Picks};

/// How many arcs may follow one another out of turn.
const MOST_PASSED: usize = 8;

/// By node. None is empty.
pub type Sets = BTreeMap<u32, Bdd>;

/// A node, and a set with one state.
pub type State = (u32, Bdd);

pub struct Arc<'a> {
    pub from: u32,
    pub to: u32,
    pub action: &'a Action,
    pub relation: &'a Relation,
    /// The states from which it may be taken.
    pub when: Bdd,
    /// The `until`s that it puts off.
    pub debt: Vec<Literal>,
}

/// What a fair run does: if it is in `often` again and again, it is so in `then` too.
pub struct Promise {
    pub often: Sets,
    pub then: Sets,
}

pub struct Graph<'a> {
    d: &'a Diagrams<'a>,
    network: &'a Network,
    /// Depth first, so that a change is passed on at once.
    pub arcs: Vec<Arc<'a>>,
}

impl<'a> Graph<'a> {
    pub fn new(d: &'a Diagrams<'a>, network: &'a Network, arcs: Vec<Arc<'a>>) -> Graph<'a> {
        let mut by_source = BTreeMap::<u32, Vec<Arc<'a>>>::new();
        arcs.into_iter().rev().for_each(|arc| by_source.entry(arc.from).or_default().push(arc));
        let mut arcs = Vec::new();
        while let Some((_, mut pending)) = by_source.pop_first() {
            while let Some(arc) = pending.pop() {
                pending.extend(by_source.remove(&arc.to).unwrap_or_default());
                arcs.push(arc);
            }
        }
        Graph { d, network, arcs }
    }

    /// Says whether that added anything.
    pub fn add(&self, sets: &mut Sets, node: u32, more: &Bdd) -> Done<bool> {
        if self.d.is_empty(more) {
            return Ok(false);
        }
        let all = sets.get(&node).map_or_else(|| Ok(more.clone()), |own| own.or(more))?;
        Ok(sets.insert(node, all.clone()) != Some(all))
    }

    fn combined(&self, sets: &Sets, with: impl Fn(u32, &Bdd) -> Done<Bdd>) -> Done<Sets> {
        let mut all = sets.iter().map(|(&node, own)| Ok((node, with(node, own)?))).collect::<Done<Sets>>()?;
        all.retain(|_, own| !self.d.is_empty(own));
        Ok(all)
    }

    pub fn both(&self, sets: &Sets, other: &Sets) -> Done<Sets> {
        self.combined(sets, |node, own| Ok(own.and(other.get(&node).unwrap_or(&self.d.none))?))
    }

    pub fn but_not(&self, sets: &Sets, other: &Sets) -> Done<Sets> {
        self.combined(sets, |node, own| self.d.but_not(own, other.get(&node).unwrap_or(&self.d.none)))
    }

    /// Where one arc leads from these sets, or comes from into them, if anywhere inside `within`.
    fn along(&self, arc: &Arc<'_>, sets: &Sets, forward: bool, within: Option<&Sets>) -> Done<Option<(u32, Bdd)>> {
        let (start, end) = if forward { (arc.from, arc.to) } else { (arc.to, arc.from) };
        let (Some(set), Some(room)) = (sets.get(&start), within.map_or(Some(&self.d.all), |within| within.get(&end)))
        else {
            return Ok(None);
        };
        let moved = if forward {
            arc.relation.after(&set.and(&arc.when)?, self.d)?
        } else {
            arc.relation.before(set, self.d)?.and(&arc.when)?
        };
        Ok(Some((end, moved.and(room)?)))
    }

    /// One instant on or back, by the wanted arcs.
    fn step(&self, sets: &Sets, forward: bool, within: Option<&Sets>, wanted: &dyn Fn(&Arc<'_>) -> bool) -> Done<Sets> {
        let mut found = Sets::new();
        self.d.budget.spend(self.arcs.len() as u64)?;
        for arc in self.arcs.iter().filter(|arc| wanted(arc)) {
            if let Some((node, set)) = self.along(arc, sets, forward, within)? {
                self.add(&mut found, node, &set)?;
            }
        }
        Ok(found)
    }

    /// All that these sets lead to, or that leads to them. Each arc works on what the ones before it have found.
    /// `look` sees the sets after each round, and may end the work.
    pub fn closure(
        &self,
        mut sets: Sets,
        forward: bool,
        within: Option<&Sets>,
        look: &mut dyn FnMut(&Sets) -> Done<bool>,
    ) -> Done<Sets> {
        let (mut done, mut changed) = (vec![None; self.arcs.len()], true);
        let start_of = |arc: &Arc<'_>| if forward { arc.from } else { arc.to };
        let mut onward = BTreeMap::<u32, Vec<usize>>::new();
        self.arcs.iter().enumerate().for_each(|(index, arc)| onward.entry(start_of(arc)).or_default().push(index));
        // After a branch of a wide choice, what comes to a node that is only passed through goes on at once, to be there
        // for the next branch. Round a narrow loop that would only make ragged sets.
        let is_wide = |arc: &Arc<'_>| onward[&start_of(arc)].len() > 4;
        while std::mem::take(&mut changed) && look(&sets)? {
            for first in (0..self.arcs.len()).map(|index| if forward { index } else { self.arcs.len() - 1 - index }) {
                let mut pending = vec![first];
                for _ in 0..if is_wide(&self.arcs[first]) { MOST_PASSED } else { 1 } {
                    let Some(index) = pending.pop() else { break };
                    let (arc, start) = (&self.arcs[index], sets.get(&start_of(&self.arcs[index])).cloned());
                    if std::mem::replace(&mut done[index], start.clone()) != start
                        && let Some((node, set)) = self.along(arc, &sets, forward, within)?
                        && self.add(&mut sets, node, &set)?
                    {
                        changed = true;
                        pending.extend(onward.get(&node).filter(|arcs| arcs.len() <= 2).into_iter().flatten());
                    }
                }
            }
            self.d.budget.spend(4 * self.arcs.len() as u64)?;
        }
        Ok(sets)
    }

    fn debts(&self, within: &Sets) -> Vec<Literal> {
        let inside = self.arcs.iter().filter(|arc| within.contains_key(&arc.from) && within.contains_key(&arc.to));
        inside.flat_map(|arc| arc.debt.iter().copied()).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    /// The greatest part of `sets` in which every state can go on, pay each debt and keep each promise, after Emerson
    /// and Lei. A component of it that nothing leaves is a fair one.
    pub fn fair_core(&self, mut sets: Sets, promises: &[Promise]) -> Done<Sets> {
        loop {
            let before = sets.clone();
            // Steps forward are the cheaper, since they never leave the reachable states.
            for forward in [true, false] {
                loop {
                    let going_on = self.step(&sets, forward, Some(&sets), &|_| true)?;
                    if std::mem::replace(&mut sets, going_on) == sets {
                        break;
                    }
                }
            }
            for debt in self.debts(&sets) {
                let paying = self.step(&sets, false, Some(&sets), &|arc| !arc.debt.contains(&debt))?;
                sets = self.closure(paying, false, Some(&sets), &mut |_| Ok(true))?;
            }
            for promise in promises {
                let keeping = self.closure(self.both(&sets, &promise.then)?, false, Some(&sets), &mut |_| Ok(true))?;
                sets = self.but_not(&sets, &self.but_not(&promise.often, &keeping)?)?;
            }
            if sets == before || sets.is_empty() {
                return Ok(sets);
            }
        }
    }

    fn one_of(&self, sets: &Sets) -> Done<State> {
        let (&node, set) = sets.first_key_value().ok_or(Cut::Replay)?;
        Ok((node, self.d.only(self.network, &self.d.member(set)?)?))
    }

    /// The states that are first reached after each number of steps, up to the first for which `is_last` says so.
    pub fn layers(
        &self,
        start: Sets,
        within: Option<&Sets>,
        is_last: &mut dyn FnMut(&Sets, usize) -> Done<bool>,
    ) -> Done<Vec<Sets>> {
        let (mut seen, mut layers) = (start.clone(), vec![start]);
        while !is_last(&layers[layers.len() - 1], layers.len() - 1)? {
            let next = self.but_not(&self.step(&layers[layers.len() - 1], true, within, &|_| true)?, &seen)?;
            if next.is_empty() {
                break;
            }
            next.iter().try_for_each(|(&node, set)| self.add(&mut seen, node, set).map(drop))?;
            layers.push(next);
        }
        Ok(layers)
    }

    /// The picks that lead through the layers to one of `ends`, which are in the last, and that end.
    pub fn path(&self, layers: &[Sets], ends: &Sets) -> Done<(Vec<Picks>, State)> {
        let (end, mut steps) = (self.one_of(ends)?, Vec::new());
        let mut state = end.clone();
        for layer in layers[..layers.len() - 1].iter().rev() {
            let (picks, source) = self.arc_into(&state, layer, &|_| true)?;
            steps.push(picks);
            state = source;
        }
        steps.reverse();
        Ok((steps, end))
    }

    /// A state of `sources` and the picks by which a wanted arc leads from it to `target`.
    fn arc_into(&self, target: &State, sources: &Sets, wanted: &dyn Fn(&Arc<'_>) -> bool) -> Done<(Picks, State)> {
        for arc in self.arcs.iter().filter(|arc| wanted(arc)) {
            if let Some(found) = self
                .along(arc, &Sets::from([target.clone()]), false, Some(sources))?
                .filter(|found| !self.d.is_empty(&found.1))
            {
                let source = self.one_of(&Sets::from([found]))?;
                return Ok((
                    [arc.action.picks.clone(), arc.relation.picks_between(&source.1, &target.1, self.d)?].concat(),
                    source,
                ));
            }
        }
        Err(Cut::Replay.into())
    }

    /// A shortest way from some states to others.
    pub fn way(&self, start: Sets, ends: &Sets, within: Option<&Sets>) -> Done<(Vec<Picks>, State)> {
        let layers = self.layers(start, within, &mut |layer, _| Ok(!self.both(layer, ends)?.is_empty()))?;
        self.path(&layers, &self.both(&layers[layers.len() - 1], ends)?)
    }

    /// The steps from `start` to a fair component of a core, and those of a fair loop in it.
    pub fn lasso(&self, start: Sets, core: &Sets, promises: &[Promise]) -> Done<(Vec<Picks>, Vec<Picks>)> {
        let mut state = self.way(start.clone(), core, None)?.1;
        let component = loop {
            let here = Sets::from([state.clone()]);
            let onward =
                self.closure(self.step(&here, true, Some(core), &|_| true)?, true, Some(core), &mut |_| Ok(true))?;
            let own = self.closure(self.both(&here, &onward)?, false, Some(&onward), &mut |_| Ok(true))?;
            // The nearest component will do if it is fair by itself. One that nothing leaves always is.
            if !own.is_empty() && self.fair_core(own.clone(), promises)? == own {
                break own;
            }
            let beyond = self.but_not(&onward, &own)?;
            let layers = self.layers(here, Some(core), &mut |_, _| Ok(false))?;
            let far = layers
                .iter()
                .rev()
                .map(|layer| self.both(layer, &beyond))
                .find(|found| found.as_ref().map_or(true, |found| !found.is_empty()));
            state = self.one_of(&far.ok_or(Cut::Replay)??)?;
        };
        let (prefix, entry) = self.way(start, &component, None)?;
        let (mut cycle, mut state) = (Vec::new(), entry.clone());
        for goal in promises.iter().map(|promise| self.both(&component, &promise.then)) {
            if let Some(goal) = Some(goal?).filter(|goal| !goal.is_empty()) {
                let (steps, end) = self.way(Sets::from([state]), &goal, Some(&component))?;
                cycle.extend(steps);
                state = end;
            }
        }
        let debts: Vec<Option<Literal>> = self.debts(&component).into_iter().map(Some).collect();
        for debt in if debts.is_empty() && cycle.is_empty() { vec![None] } else { debts } {
            let pays = |arc: &Arc<'_>| debt.is_none_or(|debt| !arc.debt.contains(&debt));
            let (steps, source) = self.way(
                Sets::from([state]),
                &self.step(&component, false, Some(&component), &pays)?,
                Some(&component),
            )?;
            let targets = self.step(&Sets::from([source.clone()]), true, Some(&component), &pays)?;
            let home = self.both(&targets, &Sets::from([entry.clone()]))?;
            state = self.one_of(if home.is_empty() { &targets } else { &home })?;
            cycle.extend(steps.into_iter().chain([self.arc_into(&state, &Sets::from([source]), &pays)?.0]));
        }
        cycle.extend(self.way(Sets::from([state]), &Sets::from([entry]), Some(&component))?.0);
        Ok((prefix, cycle))
    }
}
