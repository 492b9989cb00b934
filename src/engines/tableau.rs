//! The paper's algorithm. It shares the structure with the default engine, and none of its search.
//!
//! A node pairs a state with a maximal consistent subset of the closure. The state's atoms and the subset's
//! `○` formulas fix all the rest, so a subset is kept as a mask of those. An edge needs `○φ` in its source
//! just when `φ` is in its target. The formula fails if a node with its negation at an initial state leads
//! to a self-fulfilling component.

use std::rc::Rc;

use petgraph::Direction::Incoming;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Path, shortest_path};
use crate::budget::poll;
use crate::limits::Cut;
use crate::logic::Numbering;
use crate::logic::atoms::Spelt;
use crate::logic::ltl::{Literal, Ltl, Part};
use crate::syntax::Diagnostic;

/// The atoms and `○` formulas of a closure, whose subsets all have to be listed.
const MOST_ELEMENTARY: usize = 22;
const MOST_NEXTS: usize = 18;

#[derive(Clone, Copy)]
struct Subset {
    /// The mask that a predecessor has to have.
    before: u32,
    /// Each `U` that is absent or has its right side present.
    fulfils: u32,
    has_formula: bool,
}

/// The subsets that agree with one letter, by mask.
struct Subsets {
    all: Vec<Subset>,
    /// The masks, by the mask that they need before them.
    after: FxHashMap<u32, Vec<u32>>,
}

pub struct Tableau<'a> {
    ltl: &'a Ltl,
    /// What each bit of a mask says of the next instant.
    pub nexts: Vec<Literal>,
    by_letter: FxHashMap<u32, Rc<Subsets>>,
    satisfiable: FxHashMap<Vec<bool>, Rc<Vec<bool>>>,
}

/// The model-checking graph, as far as the nodes with the negated formula at an initial state reach.
pub struct Graph {
    /// Each node is a vertex of the structure and a mask.
    pub graph: DiGraph<(u32, u32), ()>,
    pub initial: Vec<NodeIndex>,
    pub self_fulfilling: Vec<Vec<NodeIndex>>,
}

impl<'a> Tableau<'a> {
    pub fn new(ltl: &'a Ltl, atoms: usize) -> Result<Tableau<'a>, Diagnostic> {
        let next = |(number, part): (u32, &Part)| match part {
            Part::Next(inner) => Some(*inner),
            Part::Until(..) => Some(Literal::of(number)),
            _ => None,
        };
        let nexts: Vec<Literal> = (0..).zip(&ltl.parts.values).filter_map(next).collect();
        if nexts.len() > MOST_NEXTS || nexts.len() + atoms > MOST_ELEMENTARY {
            let message = format!(
                "this formula is too large for the tableau: {} temporal operators and {atoms} atoms",
                nexts.len()
            );
            let limit = format!(
                "its limit is {MOST_NEXTS} operators, and {MOST_ELEMENTARY} with the atoms: use the engine `auto`"
            );
            return Err(Diagnostic::error(message).help(limit));
        }
        Ok(Tableau { ltl, nexts, by_letter: FxHashMap::default(), satisfiable: FxHashMap::default() })
    }

    fn everything(&self) -> u32 {
        (1 << self.nexts.len()) - 1
    }

    /// Leaves the truth of every part in `values`.
    fn subset(&self, atom: impl Fn(u32) -> bool, mask: u32, values: &mut Vec<bool>) -> Subset {
        let (mut bit, mut fulfils) = (1, self.everything());
        values.clear();
        for part in &self.ltl.parts.values {
            let value = match part {
                Part::True => true,
                Part::Atom(number) => atom(*number),
                Part::And(parts) => parts.iter().all(|part| part.value(values)),
                Part::Next(_) => mask & bit != 0,
                Part::Until(_, right) if right.value(values) => true,
                Part::Until(left, _) => {
                    let waits = left.value(values) && mask & bit != 0;
                    fulfils ^= if waits { bit } else { 0 };
                    waits
                }
            };
            bit <<= u32::from(matches!(part, Part::Next(_) | Part::Until(..)));
            values.push(value);
        }
        let before = self.nexts.iter().rfold(0, |mask, next| mask << 1 | u32::from(next.value(values)));
        Subset { before, fulfils, has_formula: self.ltl.root.value(values) }
    }

    fn subsets(&mut self, spelt: Spelt<'_>, vertex: u32) -> Rc<Subsets> {
        let letter = spelt.letter(vertex);
        if !self.by_letter.contains_key(&letter) {
            let (atoms, mut values, mut after) =
                (spelt.values(vertex), Vec::new(), FxHashMap::<u32, Vec<u32>>::default());
            let all: Vec<Subset> = (0..=self.everything())
                .map(|mask| self.subset(|atom| atoms[atom as usize], mask, &mut values))
                .collect();
            (0..).zip(&all).for_each(|(mask, subset)| after.entry(subset.before).or_default().push(mask));
            self.by_letter.insert(letter, Rc::new(Subsets { all, after }));
        }
        self.by_letter[&letter].clone()
    }

    /// The non-trivial components whose edges fulfil every `U` between them.
    fn self_fulfilling<N, E>(
        &self,
        graph: &DiGraph<N, E>,
        fulfils: impl Fn(NodeIndex, &E) -> u32,
    ) -> Vec<Vec<NodeIndex>> {
        let mut components = kosaraju_scc(graph);
        components.retain_mut(|members| {
            members.sort();
            let inside = members
                .iter()
                .flat_map(|&member| graph.edges(member))
                .filter(|edge| members.binary_search(&edge.target()).is_ok());
            inside.map(|edge| fulfils(edge.target(), edge.weight())).reduce(|a, b| a | b) == Some(self.everything())
        });
        components
    }

    /// For each mask, whether some word can follow it in which the `lasting` atoms are always true.
    fn satisfiable(&mut self, lasting: Vec<bool>) -> Result<Rc<Vec<bool>>, Cut> {
        if let Some(known) = self.satisfiable.get(&lasting) {
            return Ok(known.clone());
        }
        let fixed = lasting.iter().rfold(0u32, |bits, &lasts| bits << 1 | u32::from(lasts));
        let (mut edges, mut values) = (FxHashMap::<(u32, u32), u32>::default(), Vec::new());
        for letter in (0..1u32 << lasting.len()).filter(|letter| letter & fixed == fixed) {
            for mask in 0..=self.everything() {
                poll()?;
                let subset = self.subset(|atom| letter >> atom & 1 == 1, mask, &mut values);
                *edges.entry((subset.before, mask)).or_default() |= subset.fulfils;
            }
        }
        let graph = DiGraph::<(), u32>::from_edges(edges.into_iter().map(|((from, to), fulfils)| (from, to, fulfils)));
        let mut pending: Vec<NodeIndex> = self.self_fulfilling(&graph, |_, &fulfils| fulfils).concat();
        let mut found = vec![false; self.everything() as usize + 1];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut found[node.index()], true) {
                pending.extend(graph.neighbors_directed(node, Incoming));
            }
        }
        Ok(self.satisfiable.entry(lasting).or_insert(Rc::new(found)).clone())
    }

    pub fn graph(&mut self, spelt: Spelt<'_>) -> Result<Graph, Cut> {
        let (mut graph, mut nodes, mut fulfils) = (DiGraph::new(), FxHashMap::default(), Vec::new());
        let mut node = |graph: &mut DiGraph<(u32, u32), ()>, subsets: &Subsets, vertex: u32, mask: u32| {
            *nodes.entry((vertex, mask)).or_insert_with(|| {
                fulfils.push(subsets.all[mask as usize].fulfils);
                graph.add_node((vertex, mask))
            })
        };
        let mut initial = Vec::new();
        for root in spelt.structure.roots() {
            let subsets = self.subsets(spelt, root);
            let negating = (0..).zip(&subsets.all).filter(|(_, subset)| !subset.has_formula);
            initial.extend(negating.map(|(mask, _)| node(&mut graph, &subsets, root, mask)));
        }
        let mut source = NodeIndex::new(0);
        while let Some(&(vertex, mask)) = graph.node_weight(source) {
            poll()?;
            if 2 * graph.node_count() + graph.edge_count() + (self.by_letter.len() << self.nexts.len()) > spelt.room {
                return Err(Cut::Memory);
            }
            for successor in spelt.structure.successors(vertex) {
                let subsets = self.subsets(spelt, successor);
                for &next in subsets.after.get(&mask).into_iter().flatten() {
                    let target = node(&mut graph, &subsets, successor, next);
                    graph.add_edge(source, target, ());
                }
            }
            source = NodeIndex::new(source.index() + 1);
        }
        let self_fulfilling = self.self_fulfilling(&graph, |target, ()| fulfils[target.index()]);
        Ok(Graph { graph, initial, self_fulfilling })
    }

    pub fn decide(&mut self, spelt: Spelt<'_>) -> Result<Path, Cut> {
        let found = self.graph(spelt)?;
        let mut at_risk = !found.self_fulfilling.is_empty();
        for &(vertex, mask) in found.graph.node_weights().filter(|(vertex, _)| spelt.structure.is_cut(*vertex)) {
            at_risk = at_risk || self.satisfiable(spelt.lasting(spelt.letter(vertex)))?[mask as usize];
        }
        if !at_risk {
            return Ok(Path::Holds);
        }
        match self.bad_prefix(spelt)? {
            Some(prefix) => Ok(Path::Prefix(prefix)),
            None if found.self_fulfilling.is_empty() => Ok(Path::Open),
            None => self.lasso(spelt, &found),
        }
    }

    /// Follows the subsets that have the formula and could still be continued, until none is left.
    fn bad_prefix(&mut self, spelt: Spelt<'_>) -> Result<Option<Vec<u32>>, Cut> {
        let satisfiable = self.satisfiable(vec![false; spelt.atoms.atoms.len()])?;
        let (mut sets, mut steps, mut kept) = (Numbering::<Vec<u32>>::default(), FxHashMap::default(), 0);
        let path = shortest_path(
            spelt.structure.roots().map(|root| (root, None)),
            spelt.room,
            |(vertex, before), successors| {
                let subsets = self.subsets(spelt, vertex);
                let set = *steps.entry((before, spelt.letter(vertex))).or_insert_with(|| {
                    let mut masks: Vec<u32> = match before {
                        None => (0..)
                            .zip(&subsets.all)
                            .filter(|(_, subset)| subset.has_formula)
                            .map(|(mask, _)| mask)
                            .collect(),
                        Some(set) => {
                            sets[set].iter().filter_map(|mask| subsets.after.get(mask)).flatten().copied().collect()
                        }
                    };
                    masks.retain(|&mask| satisfiable[mask as usize]);
                    masks.sort_unstable();
                    kept += masks.len();
                    sets.number(&masks)
                });
                successors.extend(spelt.structure.successors(vertex).map(|successor| (successor, Some(set))));
                if kept > 4 * spelt.room { Err(Cut::Memory) } else { Ok(sets[set].is_empty()) }
            },
        )?;
        Ok(path.map(|path| path.into_iter().map(|(vertex, _)| vertex).collect()))
    }

    fn lasso(&mut self, spelt: Spelt<'_>, found: &Graph) -> Result<Path, Cut> {
        let graph = &found.graph;
        let walk = |starts: Vec<NodeIndex>,
                    allowed: &dyn Fn(&NodeIndex) -> bool,
                    wanted: &mut dyn FnMut(NodeIndex) -> bool| {
            let path = shortest_path(starts.into_iter().filter(allowed), spelt.room, |node, successors| {
                successors.extend(graph.neighbors(node).filter(allowed));
                Ok(wanted(node))
            });
            path?.ok_or(Cut::Replay)
        };
        let fulfilling: FxHashSet<NodeIndex> = found.self_fulfilling.iter().flatten().copied().collect();
        let mut prefix = walk(found.initial.clone(), &|_| true, &mut |node| fulfilling.contains(&node))?;
        let entry = prefix.pop().ok_or(Cut::Replay)?;
        let members = found.self_fulfilling.iter().find(|members| members.contains(&entry)).ok_or(Cut::Replay)?;
        let inside = |node: &NodeIndex| members.binary_search(node).is_ok();
        let everything = self.everything();
        let mut fulfils = |node: NodeIndex| self.subsets(spelt, graph[node].0).all[graph[node].1 as usize].fulfils;
        let (mut cycle, mut fulfilled) = (vec![entry], fulfils(entry));
        let onward = |cycle: &[NodeIndex]| graph.neighbors(cycle[cycle.len() - 1]).collect();
        while fulfilled != everything {
            cycle.extend(walk(onward(&cycle), &inside, &mut |node| fulfils(node) & !fulfilled != 0)?);
            fulfilled |= fulfils(cycle[cycle.len() - 1]);
        }
        cycle.extend(walk(onward(&cycle), &inside, &mut |node| node == entry)?);
        cycle.pop();
        let vertices = |path: Vec<NodeIndex>| path.into_iter().map(|node| graph[node].0).collect();
        Ok(Path::lasso(vertices(prefix), vertices(cycle)))
    }
}
