//! A proof as a person reads it, and as an SMT solver does.

use std::collections::BTreeMap;

use super::search::Invariant;
use super::solver::{AUXILIARY, Solver};
use crate::network::expression::{Expr, Node};
use crate::network::system::System;
use crate::network::{Kind, Network};
use crate::syntax::ast::Operator;

pub struct Proof {
    /// In the program's names.
    pub invariant: Vec<String>,
    /// SMT-LIB 2.
    pub obligations: String,
}

struct Writer<'a> {
    network: &'a Network,
    names: BTreeMap<u32, String>,
}

impl Writer<'_> {
    fn new(network: &Network) -> Writer<'_> {
        let mut counts = BTreeMap::<&str, usize>::new();
        let mut name = |&variable: &u32| {
            let name = &network.variable(variable).name;
            let count = *counts.entry(name).and_modify(|count| *count += 1).or_insert(1);
            (variable, if count > 1 { format!("{name}_{count}") } else { name.clone() })
        };
        Writer { network, names: network.step.state.iter().map(&mut name).collect() }
    }

    /// A comparison has each term on the side where it is positive.
    fn comparison(&self, [left, right]: [Expr; 2], relation: &str, slack: i64) -> String {
        let x = &self.network.expressions;
        let sum = Solver::sum(x, left, &mut Vec::new()).plus(-1, &Solver::sum(x, right, &mut Vec::new()));
        if sum.terms.keys().any(|&own| own >= AUXILIARY) {
            return format!(
                "{} {} {}",
                self.text(right),
                [("=", "="), ("!=", "!="), ("<=", ">"), (">=", "<=")]
                    .iter()
                    .find(|own| own.0 == relation)
                    .map_or("", |own| own.1),
                self.text(left)
            );
        }
        let flips = sum.terms.values().all(|&factor| factor < 0);
        let (sum, relation) = match (flips, relation) {
            (false, _) => (super::solver::Sum { constant: sum.constant + slack, ..sum }, relation),
            (true, "<=") => (sum.negated(-slack), ">="),
            (true, ">=") => (sum.negated(-slack), "<="),
            (true, _) => (sum.negated(0), relation),
        };
        let side = |sign: i64| {
            let term = |(own, factor): (&u32, &i64)| {
                if factor.abs() == 1 {
                    self.names[own].clone()
                } else {
                    format!("{} * {}", factor.abs(), self.names[own])
                }
            };
            sum.terms.iter().filter(|term| term.1 * sign > 0).map(term).collect::<Vec<_>>().join(" + ")
        };
        let right = match (side(-1), -sum.constant) {
            (right, constant) if right.is_empty() => constant.to_string(),
            (right, 0) => right,
            (right, constant) => format!("{right} {} {}", if constant > 0 { "+" } else { "-" }, constant.abs()),
        };
        format!("{} {relation} {right}", Some(side(1)).filter(|left| !left.is_empty()).unwrap_or("0".to_owned()))
    }

    fn condition(&self, expr: Expr, holds: bool) -> String {
        let inner = |part: &Expr| {
            let text = self.condition(*part, holds);
            if text.contains(if holds { " or " } else { " & " }) { format!("({text})") } else { text }
        };
        match &self.network.expressions[expr] {
            Node::Constant(value) => ((*value != 0) == holds).to_string(),
            Node::Not(inner) => self.condition(*inner, !holds),
            Node::And(parts) => parts.iter().map(inner).collect::<Vec<_>>().join(if holds { " & " } else { " or " }),
            Node::Equal(sides) => self.comparison(*sides, if holds { "=" } else { "!=" }, 0),
            Node::Less(sides) => self.comparison(*sides, if holds { "<=" } else { ">=" }, holds.into()),
            _ => self.text(expr),
        }
    }

    fn text(&self, expr: Expr) -> String {
        let x = &self.network.expressions;
        let operand = |part: Expr| {
            if matches!(x[part], Node::Compute(..)) { format!("({})", self.text(part)) } else { self.text(part) }
        };
        match &x[expr] {
            Node::Constant(value) => x.values.show(*value),
            Node::Variable(variable) => self.names[variable].clone(),
            Node::Compute(operator, [left, right]) => {
                format!("{} {} {}", operand(*left), operator.text(), operand(*right))
            }
            Node::If([test, then, otherwise]) => {
                format!("(if {} then {} else {})", self.condition(*test, true), self.text(*then), self.text(*otherwise))
            }
            _ => "_".to_owned(),
        }
    }

    /// Where a node is: the values that it fixes, and its sites if `with_sites`.
    fn place(&self, system: &System, node: usize, with_sites: bool) -> Vec<String> {
        let part = |&(variable, value): &(u32, i64)| match self.network.sites.get(&variable) {
            Some(sites) => Some(format!("at {}", sites[value as usize])).filter(|_| with_sites && value > 0),
            None if self.network.variable(variable).kind == Kind::Control => None,
            None => Some(format!("{} = {}", self.names[&variable], self.network.expressions.values.show(value))),
        };
        system.flow.locations[system.nodes[node].0 as usize].fixed.iter().filter_map(part).collect()
    }

    fn smt(&self, expr: Expr, as_condition: bool) -> String {
        let x = &self.network.expressions;
        match x[expr] {
            Node::Constant(value) if as_condition => (value != 0).to_string(),
            Node::Constant(value) => {
                if value < 0 {
                    format!("(- {})", -value)
                } else {
                    value.to_string()
                }
            }
            Node::Variable(variable) => format!("|{}|", self.names[&variable].replace(['|', '\\'], "/")),
            _ => format!("e{}", expr.0),
        }
    }

    fn definition(&self, expr: Expr) -> Option<String> {
        let (x, term, condition) =
            (&self.network.expressions, |part: &Expr| self.smt(*part, false), |part: &Expr| self.smt(*part, true));
        let (sort, body) = match &x[expr] {
            Node::Constant(_) | Node::Variable(_) => return None,
            Node::Not(inner) => ("Bool", format!("(not {})", condition(inner))),
            Node::And(parts) => {
                ("Bool", format!("(and {})", parts.iter().map(condition).collect::<Vec<_>>().join(" ")))
            }
            Node::Equal([a, b]) => ("Bool", format!("(= {} {})", term(a), term(b))),
            Node::Less([a, b]) => ("Bool", format!("(< {} {})", term(a), term(b))),
            Node::If([test, a, b]) => ("Int", format!("(ite {} {} {})", condition(test), term(a), term(b))),
            Node::Compute(operator @ (Operator::Add | Operator::Subtract | Operator::Multiply), [a, b]) => {
                ("Int", format!("({} {} {})", operator.text(), term(a), term(b)))
            }
            Node::Compute(operator, [a, b]) if x.value(*b).is_some_and(|divisor| divisor > 0) => (
                "Int",
                format!("({} {} {})", if *operator == Operator::Modulo { "mod" } else { "div" }, term(a), term(b)),
            ),
            // The proof holds whatever such a term is.
            other => {
                return Some(format!(
                    "(declare-const e{} {})",
                    expr.0,
                    if matches!(other, Node::IsNumber(_) | Node::IsTree(..)) { "Bool" } else { "Int" }
                ));
            }
        };
        Some(format!("(define-fun e{} () {sort} {body})", expr.0))
    }
}

impl Proof {
    /// Each obligation is a node, the place of a command, and a condition that has no solution.
    pub fn of(
        network: &Network,
        system: &System,
        invariant: &Invariant,
        obligations: &[(usize, usize, Expr)],
    ) -> Proof {
        let (writer, x) = (Writer::new(network), &network.expressions);
        let lemmas =
            |node: usize| invariant[node].iter().map(|&lemma| writer.condition(lemma, true)).collect::<Vec<_>>();
        // What holds only on the way in from instant 0 is in the obligations, and would only distract here.
        let edges = system
            .commands
            .iter()
            .zip(0..)
            .flat_map(|(own, from)| own.iter().filter_map(move |command| Some((from, command.target()? as u32))));
        let graph = petgraph::graph::DiGraph::<(), ()>::from_edges(edges);
        let cyclic = petgraph::algo::kosaraju_scc(&graph)
            .into_iter()
            .filter(|own| own.len() > 1 || graph.contains_edge(own[0], own[0]));
        let mut nodes: Vec<usize> = cyclic.flatten().map(|node| node.index()).collect();
        nodes.sort_unstable();
        let possible: Vec<usize> = nodes.iter().copied().filter(|&node| lemmas(node) != ["false"]).collect();
        let mut common = possible.first().map_or(Vec::new(), |&node| lemmas(node));
        possible.iter().for_each(|&node| common.retain(|lemma| lemmas(node).contains(lemma)));
        let with_sites = nodes
            .iter()
            .map(|&node| writer.place(system, node, false))
            .collect::<std::collections::BTreeSet<_>>()
            .len()
            < nodes.len();
        let mut lines = common.clone();
        for &node in &nodes {
            let (own, place): (Vec<String>, _) = (
                lemmas(node).into_iter().filter(|lemma| !common.contains(lemma)).collect(),
                writer.place(system, node, with_sites).join(", "),
            );
            let line =
                if own == ["false"] { format!("never {place}") } else { format!("where {place}: {}", own.join("; ")) };
            lines.extend((!own.is_empty() && !lines.contains(&line)).then_some(line));
        }
        let mut text =
            "; The obligations of a proof by induction. The answer `unsat` confirms it.\n(set-logic ALL)\n".to_owned();
        let roots = || obligations.iter().map(|own| own.2);
        for variable in x.support(roots()) {
            text += &format!("(declare-const |{}| Int)\n", writer.names[&variable].replace(['|', '\\'], "/"));
        }
        text.extend(x.under(roots()).into_iter().filter_map(|expr| Some(writer.definition(expr)? + "\n")));
        text += "; Each line: the invariant holds at a place, a command is open, and it is bad or breaks the invariant.\n(assert (or false\n";
        for &(node, command, condition) in obligations {
            text += &format!(
                "  {} ; command {command} of place {node} ({})\n",
                writer.smt(condition, true),
                writer.place(system, node, true).join(", ")
            );
        }
        Proof { invariant: lines, obligations: text + "))\n(check-sat)\n" }
    }
}
