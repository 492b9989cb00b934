//! The part of an accepting component of a product in which a run can stay and be fair.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use crate::budget::Budget;
use crate::limits::Cut;
use crate::logic::automaton::{Automaton, EMPTY};
use crate::logic::fairness::Components;
use crate::logic::ltl::Literal;

/// One component, with its nodes numbered from 0.
pub struct Component<'a, 'b> {
    /// For each node, its letter, and its transitions inside the component with their debts.
    pub nodes: Vec<(u32, Vec<(u32, u32)>)>,
    /// For each letter, the truth of each plain part of the formula.
    pub truths: &'a [Vec<bool>],
    pub automaton: &'a mut Automaton<'b>,
    pub budget: &'a Budget,
}

impl Component<'_, '_> {
    fn is_true(&self, node: u32, plain: Literal) -> bool {
        plain.value(&self.truths[self.nodes[node as usize].0 as usize])
    }
}

impl Components for Component<'_, '_> {
    type Set = Vec<u32>;
    type Error = Cut;

    fn has(&mut self, set: &Vec<u32>, plain: Literal) -> Result<bool, Cut> {
        self.budget.spend(set.len() as u64 / 4 + 1).map(|()| set.iter().any(|&node| self.is_true(node, plain)))
    }

    fn without(&mut self, set: &Vec<u32>, avoided: &[Literal]) -> Result<Vec<Vec<u32>>, Cut> {
        let kept = set.iter().copied().filter(|&node| !avoided.iter().any(|&plain| self.is_true(node, plain)));
        let mut graph = DiGraph::<u32, u32>::new();
        let places: FxHashMap<u32, _> = kept.map(|node| (node, graph.add_node(node))).collect();
        for source in graph.node_indices() {
            for (target, debt) in &self.nodes[graph[source] as usize].1 {
                places.get(target).map(|&target| graph.add_edge(source, target, *debt));
            }
        }
        self.budget.spend(10 * (graph.edge_count() + set.len()) as u64)?;
        let mut found = Vec::new();
        for mut members in kosaraju_scc(&graph) {
            members.sort();
            let edges = members.iter().flat_map(|&member| graph.edges(member));
            let inside = edges.filter(|edge| members.binary_search(&petgraph::visit::EdgeRef::target(edge)).is_ok());
            if inside.map(|edge| *edge.weight()).reduce(|a, b| self.automaton.meet(a, b)) == Some(EMPTY) {
                found.push(members.into_iter().map(|member| graph[member]).collect());
            }
        }
        Ok(found)
    }
}
