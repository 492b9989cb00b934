//! A network's reachable states as diagrams.

use oxidd::BooleanFunction;

use super::diagrams::{Bdd, Diagrams, Done};
use super::graph::{Arc, Graph, Sets};
use super::relation::{Exit, Relation};
use crate::network::Network;
use crate::network::flow::Flow;
use crate::network::values::Value;

pub struct Model<'a> {
    pub d: &'a Diagrams<'a>,
    pub network: &'a Network,
    pub flow: &'a Flow,
    /// By location, and then by action or by atom.
    pub relations: &'a [Vec<Relation>],
    pub atoms: &'a [Vec<Bdd>],
    pub reached: Sets,
    /// For each action by which a reachable state can clash: its location, its place there, and those states with
    /// their picks.
    pub clashes: Vec<(u32, usize, Bdd)>,
}

impl<'a> Model<'a> {
    pub fn arcs(&self, location: u32) -> impl Iterator<Item = Arc<'a>> + use<'a> {
        let (d, actions) =
            (self.d, self.flow.locations[location as usize].actions.iter().zip(&self.relations[location as usize]));
        actions.map(move |(action, relation)| Arc {
            from: location,
            to: action.to,
            action,
            relation,
            when: d.all.clone(),
            debt: Vec::new(),
        })
    }

    pub fn start(&self) -> Sets {
        Sets::from([(0, self.d.all.clone())])
    }

    /// Finds the reachable states, unless a variable comes to a value that has no code.
    pub fn reach(&mut self, report: &dyn Fn(usize)) -> Done<Option<(u32, Value)>> {
        let graph = Graph::new(
            self.d,
            self.network,
            (0..self.flow.locations.len() as u32).flat_map(|location| self.arcs(location)).collect(),
        );
        let (mut outgrown, mut rounds) = (None, 0usize);
        self.reached = graph.closure(self.start(), true, None, &mut |sets| {
            rounds += 1;
            report(rounds);
            outgrown = if rounds.is_power_of_two() && rounds > 4 { self.exits(sets, None)? } else { None };
            Ok(outgrown.is_none())
        })?;
        let mut clashes = Vec::new();
        let outgrown =
            outgrown.map_or_else(|| self.exits(&self.reached, Some(&mut clashes)), |found| Ok(Some(found)))?;
        self.clashes = clashes;
        Ok(outgrown)
    }

    fn exits(&self, sets: &Sets, mut clashes: Option<&mut Vec<(u32, usize, Bdd)>>) -> Done<Option<(u32, Value)>> {
        for (&location, set) in sets {
            for (index, arc) in self.arcs(location).enumerate() {
                let mut clashing = Vec::new();
                for (exit, when) in
                    arc.relation.exits.iter().filter(|exit| clashes.is_some() || !matches!(exit.0, Exit::Clash))
                {
                    let met = if self.d.is_empty(&set.and(when)?) {
                        continue;
                    } else {
                        arc.relation.meeting(set, when, self.d)?
                    };
                    match exit {
                        _ if self.d.is_empty(&met) => {}
                        Exit::Clash => clashing.push(met),
                        Exit::Escape(escape) => return Err(arc.action.escapes[*escape].refusal()),
                        Exit::Outgrown(variable, value) => return Ok(Some((*variable, *value))),
                    }
                }
                if let Some(clashes) = clashes.as_mut().filter(|_| !clashing.is_empty()) {
                    clashes.push((location, index, self.d.joined(clashing, false)?));
                }
            }
        }
        Ok(None)
    }
}
