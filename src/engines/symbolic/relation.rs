//! One action as a relation between sets of states.
//!
//! It is a conjunction of clusters, and each bit is quantified as soon as no later cluster has it. The variables that
//! the action leaves alone are not in it, and those that it sets to constants need no next bits.

use oxidd::{BooleanFunction, BooleanFunctionQuant, BooleanOperator, Function, FunctionSubst, Subst, VarNo};

use super::diagrams::{Bdd, Diagrams, Done};
use crate::network::expression::Expr;
use crate::network::flow::Action;
use crate::network::values::Value;
use crate::network::{Kind, Network, Picks};

/// Parts are joined into one cluster while it has fewer nodes than this.
const CLUSTER_NODES: usize = 30_000;

/// How an action can fail to be an ordinary step.
pub enum Exit {
    Clash,
    /// By its place in the action.
    Escape(usize),
    Outgrown(u32, Value),
}

type Renaming = Subst<Bdd, Vec<VarNo>, Vec<Bdd>>;

pub struct Relation {
    /// Each with the bits to quantify after it, going forward and going back.
    clusters: Vec<(Bdd, [Bdd; 2])>,
    constants: Bdd,
    /// From next bits to present ones, and back.
    renamings: Option<[Renaming; 2]>,
    /// Where it is open, over states and picks.
    guard: Vec<Bdd>,
    /// Each over states and picks, inside the guard.
    pub exits: Vec<(Exit, Bdd)>,
    picks: Vec<u32>,
}

/// A conjunct, with the variables that it may have.
type Part = (Bdd, Vec<u32>);

impl Relation {
    pub fn of(action: &Action, network: &Network, d: &mut Diagrams<'_>) -> Done<Relation> {
        let (x, mut parts, mut exits, mut guard) = (&network.expressions, Vec::<Part>::new(), Vec::new(), Vec::new());
        let conditions =
            action.guard.iter().chain(&action.clashes).copied().chain(action.escapes.iter().map(|own| own.when));
        let mut picks = x.support(conditions.chain(action.updates.iter().map(|own| own.1)));
        picks.retain(|&own| matches!(network.variable(own).kind, Kind::Pick(_)));
        for &pick in &picks {
            parts.push((d.in_domain(pick)?, vec![pick]));
        }
        for &part in &action.guard {
            parts.push((d.truth(x, part)?, x.support([part])));
        }
        guard.extend(parts.iter().map(|part| part.0.clone()));
        for (index, escape) in action.escapes.iter().enumerate() {
            exits.push((Exit::Escape(index), d.truth(x, escape.when)?));
        }
        for &clash in &action.clashes {
            exits.push((Exit::Clash, d.truth(x, clash)?));
            parts.push((d.truth(x, clash)?.not()?, x.support([clash])));
        }
        let (mut constants, mut computed) = (Vec::new(), Vec::new());
        for &(variable, value) in &action.updates {
            if let Some(bits) = x.value(value).and_then(|value| d.spelling(variable, value, 0)) {
                constants.extend(bits);
                continue;
            }
            parts.push((
                update(variable, value, network, d, &mut exits)?,
                [x.support([value]), vec![variable]].concat(),
            ));
            computed.extend(&d.bits[variable as usize]);
        }
        exits.retain(|exit| !d.is_empty(&exit.1));
        let pick_bits = || picks.iter().flat_map(|&pick| &d.bits[pick as usize]).copied();
        let forward: Vec<VarNo> =
            constants.iter().map(|bit| bit.0).chain(computed.iter().copied()).chain(pick_bits()).collect();
        let backward: Vec<VarNo> = computed.iter().map(|bit| bit + 1).chain(pick_bits()).collect();
        let renaming = |from: u32| {
            Subst::new(
                computed.iter().map(|bit| bit + from).collect(),
                computed.iter().map(|bit| d.literals[(bit + 1 - from) as usize].clone()).collect(),
            )
        };
        let renamings = (!computed.is_empty()).then(|| [renaming(1), renaming(0)]);
        Ok(Relation {
            clusters: clusters(parts, [forward, backward], d)?,
            constants: d.cube(constants)?,
            renamings,
            guard,
            exits,
            picks,
        })
    }

    pub fn after(&self, set: &Bdd, d: &Diagrams<'_>) -> Done<Bdd> {
        let moved = self.through(set.clone(), 0, d)?;
        let renamed =
            self.renamings.as_ref().map_or_else(|| Ok(moved.clone()), |renamings| moved.substitute(&renamings[0]))?;
        Ok(renamed.and(&self.constants)?)
    }

    pub fn before(&self, set: &Bdd, d: &Diagrams<'_>) -> Done<Bdd> {
        self.through(self.as_next(set)?, 1, d)
    }

    fn as_next(&self, set: &Bdd) -> Done<Bdd> {
        let rest = set.restrict(&self.constants)?;
        Ok(self.renamings.as_ref().map_or_else(|| Ok(rest.clone()), |renamings| rest.substitute(&renamings[1]))?)
    }

    fn through(&self, set: Bdd, direction: usize, d: &Diagrams<'_>) -> Done<Bdd> {
        d.pay_for(&set)?;
        self.clusters.iter().try_fold(set, |set, (cluster, bits)| {
            d.pay()?;
            Ok(set.apply_exists(BooleanOperator::And, cluster, &bits[direction])?)
        })
    }

    /// The states of a set, with their picks, at which the action is open and this holds.
    pub fn meeting(&self, set: &Bdd, condition: &Bdd, d: &Diagrams<'_>) -> Done<Bdd> {
        d.pay()?;
        Ok(self.guard.iter().try_fold(set.and(condition)?, |set, part| set.and(part))?)
    }

    /// Picks that lead from one state to another.
    pub fn picks_between(&self, from: &Bdd, to: &Bdd, d: &Diagrams<'_>) -> Done<Picks> {
        if self.picks.is_empty() {
            return Ok(Picks::new());
        }
        self.picks_in(
            &self.clusters.iter().try_fold(from.and(&self.as_next(to)?)?, |set, cluster| set.and(&cluster.0))?,
            d,
        )
    }

    pub fn picks_in(&self, set: &Bdd, d: &Diagrams<'_>) -> Done<Picks> {
        let values = d.member(set)?;
        Ok(self.picks.iter().map(|&pick| (pick, values[pick as usize])).collect())
    }
}

/// Where the next bits of a variable spell the value of an expression. A value that has no code is an exit.
fn update(
    variable: u32,
    value: Expr,
    network: &Network,
    d: &mut Diagrams<'_>,
    exits: &mut Vec<(Exit, Bdd)>,
) -> Done<Bdd> {
    let (x, mut sides) = (&network.expressions, Vec::new());
    for (when, leaf) in d.leaves(x, value)? {
        let (mut same, mut outside) = (Vec::new(), std::collections::BTreeMap::<_, (Value, Vec<Bdd>)>::new());
        for (value, own) in d.values(x, leaf)?.iter() {
            match d.spelling(variable, *value, 1) {
                Some(bits) => same.push(own.and(&d.cube(bits)?)?),
                None => outside
                    .entry((*value < 0, crate::network::values::is_number(*value)))
                    .or_insert((*value, Vec::new()))
                    .1
                    .push(own.clone()),
            }
        }
        for (value, sides) in outside.into_values() {
            exits.push((
                Exit::Outgrown(variable, if value < 0 { -1 } else { value }),
                when.and(&d.joined(sides, false)?)?,
            ));
        }
        sides.push(when.and(&d.joined(same, false)?)?);
    }
    d.joined(sides, false)
}

fn clusters(mut parts: Vec<Part>, mut quantified: [Vec<VarNo>; 2], d: &Diagrams<'_>) -> Done<Vec<(Bdd, [Bdd; 2])>> {
    let middle = |part: &Part| {
        let bits: Vec<VarNo> = part.1.iter().filter_map(|&own| d.bits[own as usize].first().copied()).collect();
        bits.iter().map(|&bit| bit as usize).sum::<usize>() / bits.len().max(1)
    };
    parts.retain(|part| part.0 != d.all);
    parts.sort_by_cached_key(middle);
    // Neighbours are joined in rounds. One that has grown large takes no more.
    let mut all: Vec<(Part, bool)> = parts.into_iter().map(|part| (part, false)).collect();
    let mut before = usize::MAX;
    while std::mem::replace(&mut before, all.len()) != all.len() {
        let mut joined: Vec<(Part, bool)> = Vec::new();
        let mut is_waiting = false;
        for (part, is_full) in all {
            if let Some(last) = joined.last_mut().filter(|last| is_waiting && !last.1 && !is_full) {
                let both = last.0.0.and(&part.0)?;
                d.pay()?;
                if both.node_count() <= CLUSTER_NODES {
                    (last.0, is_waiting) = ((both, [&last.0.1[..], &part.1].concat()), false);
                    continue;
                }
                last.1 = true;
            }
            joined.push((part, is_full));
            is_waiting = true;
        }
        all = joined;
    }
    all.extend(all.is_empty().then(|| ((d.all.clone(), Vec::new()), true)));
    let mut clusters = Vec::new();
    for (index, ((cluster, variables), _)) in all.into_iter().enumerate().rev() {
        let own: rustc_hash::FxHashSet<VarNo> =
            variables.iter().flat_map(|&own| &d.bits[own as usize]).copied().collect();
        let mut cube = |direction: usize| {
            d.cube(
                quantified[direction]
                    .extract_if(.., |bit| index == 0 || own.contains(&(*bit & !1)))
                    .map(|bit| (bit, true)),
            )
        };
        clusters.insert(0, (cluster, [cube(0)?, cube(1)?]));
    }
    Ok(clusters)
}
