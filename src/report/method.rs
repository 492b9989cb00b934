//! The paper's closure and model-checking graph, for reading and for drawing.

use owo_colors::OwoColorize;
use petgraph::graph::NodeIndex;

use super::picture::{Arrow, Card, Picture};
use super::{Fields, at_most, count, fill, paragraph};
use crate::engines::tableau::{Graph, Tableau};
use crate::logic::atoms::Spelt;
use crate::logic::closure::{Notation, closure_of_negation};
use crate::logic::ltl::Ltl;
use crate::syntax::ast::Formula;

const MOST_NODES: usize = 40;

pub fn closure(formula: &Formula) -> String {
    let (chi, pairs) = closure_of_negation(formula);
    let heading = format!("the closure of χ has {}:", count(2 * pairs.len(), "formula"));
    let members = at_most(pairs.into_iter().flatten().collect::<Vec<_>>(), 400)
        .into_iter()
        .map(|member| paragraph("  ", &member, 6));
    [paragraph("the negation is χ = ", &chi, 4), heading].into_iter().chain(members).collect::<Vec<_>>().join("\n")
}

pub struct Explained<'a> {
    pub spelt: Spelt<'a>,
    pub ltl: &'a Ltl,
    pub tableau: &'a Tableau<'a>,
    pub found: &'a Graph,
}

impl Explained<'_> {
    fn notation(&self, named: bool) -> Notation<'_> {
        Notation { ltl: self.ltl, atoms: &self.spelt.atoms.texts, chi: named.then_some(!self.ltl.root) }
    }

    /// The atoms and `○` formulas of a node, which fix the rest of its subset.
    fn formulas(&self, node: NodeIndex) -> Vec<String> {
        let (vertex, mask) = self.found.graph[node];
        let atoms = self.spelt.atoms.texts.iter().zip(self.spelt.values(vertex));
        let atoms = atoms.map(|(atom, &value)| if value { atom.clone() } else { format!("¬({atom})") });
        let nexts = self
            .tableau
            .nexts
            .iter()
            .enumerate()
            .map(|(bit, &next)| self.notation(true).show_next(next, mask >> bit & 1 == 1));
        atoms.chain(nexts).collect()
    }

    fn heading(&self, node: NodeIndex) -> String {
        format!("n{}  state {}", node.index(), self.found.graph[node].0 / 2)
    }

    fn is_fulfilling(&self, node: NodeIndex) -> bool {
        self.found.self_fulfilling.iter().any(|members| members.binary_search(&node).is_ok())
    }

    pub fn text(&self) -> String {
        let graph = &self.found.graph;
        let names = |nodes: &[NodeIndex]| at_most(nodes.iter().map(|node| format!("n{}", node.index())), MOST_NODES);
        let mut fields = Fields(vec![
            paragraph("the negation is χ = ", &self.notation(false).show(!self.ltl.root), 4),
            format!(
                "{} and {} are reached from χ at an initial state",
                count(graph.node_count(), "node"),
                count(graph.edge_count(), "edge")
            ),
        ]);
        for node in graph.node_indices().take(MOST_NODES) {
            let mut targets: Vec<NodeIndex> = graph.neighbors(node).collect();
            targets.sort();
            let initial = if self.found.initial.contains(&node) { ", initial" } else { "" };
            let onward = if targets.is_empty() {
                "no successor".to_owned()
            } else {
                format!("→ {}", names(&targets).join(" "))
            };
            fields.0.push(paragraph(&format!("{}{initial}  ", self.heading(node).bold()), &onward, 4));
            fields.0.push(fill("    ", self.formulas(node), ", ", 4));
        }
        fields.0.extend(
            (graph.node_count() > MOST_NODES).then(|| format!("… and {} more nodes", graph.node_count() - MOST_NODES)),
        );
        let components = &self.found.self_fulfilling;
        fields.0.push(match (components.len(), self.spelt.structure.is_complete()) {
            (0, true) => "no self-fulfilling component, so the formula holds".to_owned(),
            (0, false) => "no self-fulfilling component in the part that is built".to_owned(),
            (number, _) => format!("{}, so the formula fails:", count(number, "self-fulfilling component")),
        });
        fields.0.extend(components.iter().take(12).map(|members| fill("  {", names(members), ", ", 3) + "}"));
        fields.text()
    }

    pub fn picture(&self) -> Picture {
        let graph = &self.found.graph;
        let shown = graph.node_count().min(MOST_NODES);
        let draw = |node: NodeIndex| Card {
            name: node.index() as u32,
            lines: [self.heading(node)].into_iter().chain(self.formulas(node)).collect(),
            initial: self.found.initial.contains(&node),
            cut: self.spelt.structure.is_cut(graph[node].0) || graph.neighbors(node).any(|next| next.index() >= shown),
            marked: self.is_fulfilling(node),
            ..Card::default()
        };
        let edges = graph.raw_edges().iter().filter(|edge| edge.source().index().max(edge.target().index()) < shown);
        let arrow = |edge: &petgraph::graph::Edge<()>| Arrow {
            from: edge.source().index(),
            to: edge.target().index(),
            marked: self.is_fulfilling(edge.source()) && self.is_fulfilling(edge.target()),
        };
        let caption = vec![
            format!("Model-checking graph of χ = {}", self.notation(false).show(!self.ltl.root)),
            format!(
                "{shown} of {}. Blue: initial. Dashed: goes on. Orange: self-fulfilling.",
                count(graph.node_count(), "node")
            ),
        ];
        Picture {
            caption,
            cards: graph.node_indices().take(shown).map(draw).collect(),
            arrows: edges.map(arrow).collect(),
        }
    }
}
