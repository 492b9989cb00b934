//! A formula decided on the reachable states.
//!
//! Automata stay explicit: a node of a product is a location and a state of an automaton, with a set of states.

use super::diagrams::{Bdd, Done};
use super::graph::{Arc, Graph, Promise, Sets};
use super::model::Model;
use crate::limits::Cut;
use crate::logic::Numbering;
use crate::logic::automaton::{Automaton, EMPTY};
use crate::logic::fairness::{Condition, Negation};
use crate::logic::ltl::{Literal, Ltl, Part};
use crate::logic::monitor::{Monitor, REFUTED, SAFE, START};
use crate::logic::skeleton::{Skeleton, cases};
use crate::network::{Picks, Refusal};
use oxidd::BooleanFunction;

const MOST_LETTERS: usize = 20_000;
const MOST_NODES: usize = 200_000;
/// With more atoms than this, plain parts are taken whole in the search for a bad prefix.
const FEW_ATOMS: usize = 8;

/// The steps before a loop and in it. A bad prefix has no loop.
pub type Run = (Vec<Picks>, Vec<Picks>);

/// A product's graph, with the location and the observer's state of each node.
struct Product<'a> {
    graph: Graph<'a>,
    nodes: Vec<(u32, u32)>,
    /// Each way in which a letter moves the observer: from a node, in these states, to this state.
    reads: Vec<(u32, Bdd, u32)>,
}

type Observe<'o> = &'o mut dyn FnMut(u32, &[bool]) -> Result<Vec<(u32, Vec<Literal>)>, Cut>;

impl<'a> Model<'a> {
    /// Where a plain formula is true at a location.
    pub fn truth(&self, ltl: &Ltl, location: u32, plain: Literal) -> Done<Bdd> {
        let truth = match &ltl.parts[plain.part()] {
            Part::Atom(atom) => self.atoms[location as usize][*atom as usize].clone(),
            part => self.all_true(ltl, location, &part.members())?,
        };
        Ok(if plain.is_negated() { truth.not()? } else { truth })
    }

    fn all_true(&self, ltl: &Ltl, location: u32, members: &[Literal]) -> Done<Bdd> {
        self.d.pay()?;
        self.d.joined(members.iter().map(|&member| self.truth(ltl, location, member)).collect::<Done<_>>()?, true)
    }

    /// The letters of a skeleton that the reachable states of a location spell, each with where.
    fn letters(&self, ltl: &Ltl, skeleton: &Skeleton, location: u32) -> Done<Vec<(Vec<bool>, Bdd)>> {
        let mut letters =
            Vec::from_iter(self.reached.get(&location).map(|set| (Vec::new(), self.d.all.clone(), set.clone())));
        for members in &skeleton.atoms.values {
            let (truth, mut longer) = (self.all_true(ltl, location, members)?, Vec::new());
            for (letter, when, set) in &letters {
                let sides = [(true, truth.clone()), (false, truth.not()?)]
                    .map(|(value, side)| Ok::<_, Refusal>((value, set.and(&side)?, side)));
                for (value, part, side) in
                    sides.into_iter().collect::<Done<Vec<_>>>()?.into_iter().filter(|side| !self.d.is_empty(&side.1))
                {
                    longer.push((
                        [&letter[..], &[value]].concat(),
                        if part == *set { when.clone() } else { when.and(&side)? },
                        part,
                    ));
                }
                self.d.pay()?;
            }
            letters = longer;
            if letters.len() > MOST_LETTERS {
                return Err(Cut::Automaton.into());
            }
        }
        Ok(letters.into_iter().map(|(letter, when, _)| (letter, when)).collect())
    }

    /// No arc leads on from a state of the observer for which `ends` says so.
    fn product(
        &self,
        ltl: &Ltl,
        skeleton: &Skeleton,
        start: u32,
        observe: Observe<'_>,
        ends: &dyn Fn(u32) -> bool,
    ) -> Done<Product<'a>> {
        let (mut nodes, mut arcs, mut reads, mut done) = (Numbering::default(), Vec::new(), Vec::new(), 0);
        let mut letters = vec![None; self.flow.locations.len()];
        nodes.number(&(0, start));
        while let Some(&(location, state)) = nodes.values.get(done as usize) {
            let mut outcomes = std::collections::BTreeMap::<(u32, Vec<Literal>), Vec<Bdd>>::new();
            if location == 0 {
                outcomes.insert((state, Vec::new()), vec![self.d.all.clone()]);
            } else {
                let own: Vec<(Vec<bool>, Bdd)> =
                    letters[location as usize].take().map_or_else(|| self.letters(ltl, skeleton, location), Ok)?;
                for (letter, when) in letters[location as usize].insert(own).iter() {
                    observe(state, letter)?
                        .into_iter()
                        .for_each(|outcome| outcomes.entry(outcome).or_default().push(when.clone()));
                    self.d.budget.spend(100)?;
                }
            }
            for ((next, debt), sides) in outcomes {
                let when = self.d.joined(sides, false)?;
                for arc in self.arcs(location).filter(|arc| !ends(next) && self.reached.contains_key(&arc.to)) {
                    arcs.push(Arc {
                        from: done,
                        to: nodes.number(&(arc.to, next)),
                        when: when.clone(),
                        debt: debt.clone(),
                        ..arc
                    });
                }
                reads.push((done, when, next));
            }
            done += 1;
            if nodes.values.len() > MOST_NODES || arcs.len() > 10 * MOST_NODES {
                return Err(Cut::Automaton.into());
            }
        }
        Ok(Product { graph: Graph::new(self.d, self.network, arcs), nodes: nodes.values, reads })
    }

    /// The states of a product from which a step leaves the store inconsistent, with the observer then in a wanted state.
    fn clashing(
        &self,
        product: &Product<'_>,
        sets: &Sets,
        wanted: &mut dyn FnMut(u32) -> Done<bool>,
    ) -> Done<Option<(u32, u32, usize, Bdd)>> {
        for (node, when, next) in product.reads.iter().filter(|read| sets.contains_key(&read.0)) {
            for (_, action, clash) in self.clashes.iter().filter(|clash| clash.0 == product.nodes[*node as usize].0) {
                let met = sets[node].and(when)?.and(clash)?;
                if !self.d.is_empty(&met) && wanted(*next)? {
                    return Ok(Some((*node, *next, *action, met)));
                }
            }
        }
        Ok(None)
    }

    /// The steps through some layers and then into a clash.
    fn steps_to_clash(
        &self,
        product: &Product<'_>,
        layers: &[Sets],
        (node, _, action, met): &(u32, u32, usize, Bdd),
    ) -> Done<Vec<Picks>> {
        let (mut steps, (_, state)) = product.graph.path(layers, &Sets::from([(*node, met.clone())]))?;
        let arc = self.arcs(product.nodes[*node as usize].0).nth(*action).ok_or(Cut::Replay)?;
        steps.push([arc.action.picks.clone(), arc.relation.picks_in(&met.and(&state)?, self.d)?].concat());
        Ok(steps)
    }

    /// A run that refutes the formula, if there is one. It is a shortest bad prefix where there is such.
    pub fn refutation(&self, ltl: &Ltl) -> Done<Option<Run>> {
        let (mut ltl, plain) = (ltl.clone(), ltl.plain_parts());
        let root = ltl.root;
        for case in cases(&mut ltl, !root, &plain, 0) {
            ltl.root = !case;
            let Negation { rest, condition } = Negation::of(&ltl, 1);
            let rest = if let [only] = rest[..] { only } else { ltl.add(Part::And(rest)) };
            ltl.root = root;
            let mut prefix = || {
                self.bad_prefix(&ltl).or_else(|refusal| {
                    if matches!(refusal, Refusal::Cut(Cut::Automaton)) { Ok(None) } else { Err(refusal) }
                })
            };
            if let Some(run) = self.accepted(&ltl, rest, &condition, &mut prefix)? {
                return Ok(Some(run));
            }
        }
        Ok(None)
    }

    /// A run that satisfies a formula and a condition. If there is one, what `better` gives is taken first.
    fn accepted(
        &self,
        ltl: &Ltl,
        formula: Literal,
        condition: &Condition,
        better: &mut dyn FnMut() -> Done<Option<Vec<Picks>>>,
    ) -> Done<Option<Run>> {
        let skeleton = Skeleton::of(ltl, formula, true);
        let mut automaton = Automaton::new(&skeleton.ltl, &[]);
        let start = automaton.state(skeleton.ltl.root);
        let mut observe = |state: u32, letter: &[bool]| {
            let letter = automaton.letter(letter);
            let edges = automaton.next(state, letter)?;
            Ok(automaton.edges[edges].iter().map(|edge| (edge.to, automaton.sets[edge.debt].clone())).collect())
        };
        let product = self.product(ltl, &skeleton, start, &mut observe, &|_| false)?;
        let (graph, at_nodes) = (&product.graph, |keep: &dyn Fn(u32, u32) -> Done<Option<Bdd>>| {
            let sets = (0..)
                .zip(&product.nodes)
                .filter(|own| own.1.0 > 0)
                .filter_map(|(node, own)| Some(keep(own.0, own.1).transpose()?.map(|set| (node, set))));
            sets.filter(|set| set.as_ref().map_or(true, |set| !self.d.is_empty(&set.1))).collect::<Done<Sets>>()
        });
        // Where the automaton can wait in its first state whatever comes, every reachable state is met with that one.
        let mut waiting = Sets::new();
        product
            .reads
            .iter()
            .filter(|read| read.2 == start && product.nodes[read.0 as usize].1 == start)
            .try_for_each(|read| graph.add(&mut waiting, read.0, &read.1).map(drop))?;
        let everywhere =
            at_nodes(&|location, state| Ok(self.reached.get(&location).filter(|_| state == start).cloned()))?;
        let mut sets = self.start();
        let sets = if graph.but_not(&everywhere, &waiting)?.is_empty() {
            sets.extend(everywhere);
            let leaving = graph.arcs.iter().filter(|arc| product.nodes[arc.to as usize].1 != start);
            Graph::new(
                self.d,
                self.network,
                leaving.map(|arc| Arc { when: arc.when.clone(), debt: Vec::new(), ..*arc }).collect(),
            )
            .closure(sets, true, None, &mut |_| Ok(true))?
        } else {
            graph.closure(sets, true, None, &mut |_| Ok(true))?
        };
        let is_settled = condition.is(true) && sets.keys().any(|&node| product.nodes[node as usize].1 == EMPTY);
        if is_settled && let Some(prefix) = better()? {
            return Ok(Some((prefix, Vec::new())));
        }
        let sink = skeleton.letter(ltl, &self.network.sink);
        let (own, whole) = (
            skeleton.ltl.on_constant_word(|atom| sink[atom as usize]),
            ltl.on_constant_word(|atom| self.network.sink[atom as usize]),
        );
        let in_sink = &mut |state: u32| {
            Ok(automaton.sets[state].iter().all(|part| part.value(&own))
                && condition.is_met(&mut |plain| plain.value(&whole)))
        };
        let mut clash = self.clashing(&product, &sets, in_sink)?;
        let mut fair = None;
        for (seldom, promised) in if clash.is_some() { Vec::new() } else { ways_to_meet(condition)? } {
            let truth = |members: &[Literal]| at_nodes(&|location, _| Ok(Some(self.all_true(ltl, location, members)?)));
            let promise = |(often, then): &(Literal, Vec<Literal>)| {
                let never: Vec<Literal> = then.iter().map(|&own| !own).collect();
                Ok(Promise { often: truth(&[*often])?, then: graph.but_not(&sets, &truth(&never)?)? })
            };
            let promises = promised.iter().map(promise).collect::<Done<Vec<_>>>()?;
            let allowed = graph.both(
                &graph.both(&sets, &truth(&seldom.iter().map(|&own| !own).collect::<Vec<_>>())?)?,
                &self.cyclic(&product),
            )?;
            let core = graph.fair_core(allowed, &promises)?;
            if !core.is_empty() {
                fair = Some((core, promises));
                break;
            }
        }
        if clash.is_none() && fair.is_none() {
            return Ok(None);
        }
        if !is_settled && let Some(prefix) = better()? {
            return Ok(Some((prefix, Vec::new())));
        }
        if let Some((core, promises)) = fair {
            return graph.lasso(self.start(), &core, &promises).map(Some);
        }
        let layers = graph.layers(self.start(), None, &mut |layer, _| {
            clash = self.clashing(&product, layer, in_sink)?;
            Ok(clash.is_some())
        })?;
        Ok(Some((self.steps_to_clash(&product, &layers, &clash.ok_or(Cut::Replay)?)?, vec![Picks::new()])))
    }

    /// Every state, at the nodes that lie on a cycle of arcs which pays every debt.
    fn cyclic(&self, product: &Product<'_>) -> Sets {
        let graph =
            petgraph::graph::DiGraph::<(), ()>::from_edges(product.graph.arcs.iter().map(|arc| (arc.from, arc.to)));
        let mut component = vec![usize::MAX; product.nodes.len()];
        for (number, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
            members.into_iter().for_each(|member| component[member.index()] = number);
        }
        let mut debts = rustc_hash::FxHashMap::<usize, Vec<Literal>>::default();
        for arc in product.graph.arcs.iter().filter(|arc| component[arc.from as usize] == component[arc.to as usize]) {
            debts
                .entry(component[arc.from as usize])
                .or_insert_with(|| arc.debt.clone())
                .retain(|debt| arc.debt.contains(debt));
        }
        (0..)
            .zip(component)
            .filter(|(_, own)| debts.get(own).is_some_and(Vec::is_empty))
            .map(|(node, _)| (node, self.d.all.clone()))
            .collect()
    }

    fn bad_prefix(&self, ltl: &Ltl) -> Done<Option<Vec<Picks>>> {
        if Negation::of(ltl, 4).condition.leaves().len() > 3 {
            return Ok(None);
        }
        let skeleton = Skeleton::of(ltl, ltl.root, self.network.sink.len() > FEW_ATOMS);
        let mut monitor = Monitor::new(&skeleton.ltl, skeleton.atoms.values.len(), &[]);
        let mut observe = |state: u32, letter: &[bool]| {
            let letter = monitor.automaton.letter(letter);
            Ok(vec![(monitor.step(state, letter)?, Vec::new())])
        };
        let product = self.product(ltl, &skeleton, START, &mut observe, &|state| state <= SAFE)?;
        let sink = monitor.automaton.letter(&skeleton.letter(ltl, &self.network.sink));
        let mut refuting = Sets::new();
        product
            .reads
            .iter()
            .filter(|read| read.2 == REFUTED)
            .try_for_each(|read| product.graph.add(&mut refuting, read.0, &read.1).map(drop))?;
        if refuting.is_empty() && self.clashes.is_empty() {
            return Ok(None);
        }
        // The best way through an inconsistent store so far: its length, its layer and its clash.
        let (mut best, mut is_met): (Option<(usize, usize, _)>, _) = (None, false);
        let layers = product.graph.layers(self.start(), None, &mut |layer, depth| {
            is_met = !product.graph.both(layer, &refuting)?.is_empty();
            let mut length = 0;
            while let Some(clash) = self.clashing(&product, layer, &mut |state| {
                length = monitor.repeats_to_refute(state, sink)?.map_or(usize::MAX, |instants| depth + instants);
                Ok(length < best.as_ref().map_or(usize::MAX, |best| best.0))
            })? {
                best = Some((length, depth, clash));
            }
            Ok(is_met || best.as_ref().is_some_and(|best| best.0 <= depth + 1))
        })?;
        if is_met {
            return Ok(Some(
                product.graph.path(&layers, &product.graph.both(&layers[layers.len() - 1], &refuting)?)?.0,
            ));
        }
        let Some((length, depth, clash)) = best else { return Ok(None) };
        let mut steps = self.steps_to_clash(&product, &layers[..=depth], &clash)?;
        steps.resize(length, Picks::new());
        Ok(Some(steps))
    }
}

/// What a run never meets in the end, and its promises: if the first is true again and again, so is one of the rest.
type Way = (Vec<Literal>, Vec<(Literal, Vec<Literal>)>);

/// A run meets a condition just when it goes one of these ways. Fairness premises, however many, make one way.
fn ways_to_meet(condition: &Condition) -> Done<Vec<Way>> {
    let often = |part: &Condition| if let Condition::Often(plain) = part { Some(*plain) } else { None };
    Ok(match condition {
        Condition::Often(plain) => vec![(Vec::new(), vec![(Literal::TRUE, vec![*plain])])],
        Condition::Seldom(plain) => vec![(vec![*plain], Vec::new())],
        Condition::Any(parts) => match parts.iter().filter(|part| often(part).is_none()).collect::<Vec<_>>()[..] {
            [] => vec![(Vec::new(), vec![(Literal::TRUE, parts.iter().filter_map(often).collect())])],
            [Condition::Seldom(plain)] => vec![(Vec::new(), vec![(*plain, parts.iter().filter_map(often).collect())])],
            _ => parts.iter().map(ways_to_meet).collect::<Done<Vec<_>>>()?.concat(),
        },
        Condition::All(parts) => parts.iter().try_fold(vec![Way::default()], |ways, part| {
            let own = ways_to_meet(part)?;
            let both = |way: &Way, other: &Way| ([&way.0[..], &other.0].concat(), [&way.1[..], &other.1].concat());
            if ways.len() * own.len() > 4_096 {
                Err(Cut::Automaton.into())
            } else {
                Ok::<_, Refusal>(ways.iter().flat_map(|way| own.iter().map(|other| both(way, other))).collect())
            }
        })?,
    })
}
