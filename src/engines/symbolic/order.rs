//! The order of the variables in the diagrams, from who reads and writes what.
//!
//! Several orders are tried. In each, a few variables that nearly everything touches go first, and the rest are laid
//! out by the FORCE heuristic (Aloul, Markov and Sakallah, 2003). The narrowest is kept, and single variables are moved
//! while that narrows it further.

use petgraph::unionfind::UnionFind;

use super::width::Ties;
use crate::network::Network;
use crate::network::expression::{Expr, Expressions, Node};
use crate::network::flow::Flow;
use crate::network::values::Value;

/// The bits of connected variables with at least this many values are interleaved.
const WIDE: usize = 16;
const SURVEY: usize = 5;
const ROUNDS: usize = 60;

/// What a large expression is made of: the small sets of variables that its parts have. The parts next to its top are
/// tied to the variable that it is the new value of.
fn inner_parts(x: &Expressions, large: &[(Option<u32>, Expr)]) -> Vec<Vec<u32>> {
    let mut small = rustc_hash::FxHashMap::<Expr, Vec<u32>>::default();
    for expr in x.under(large.iter().map(|own| own.1)) {
        let parts: Option<Vec<&[u32]>> = x[expr].parts().iter().map(|part| Some(&small.get(part)?[..])).collect();
        let Some(mut own) = parts.map(|parts| parts.concat()) else { continue };
        own.extend(if let Node::Variable(variable) = x[expr] { Some(variable) } else { None });
        own.sort_unstable();
        own.dedup();
        small.extend((own.len() <= 3).then_some((expr, own)));
    }
    let mut sets = Vec::new();
    for (variable, value) in large.iter().filter_map(|own| Some((own.0?, own.1))) {
        let parts = x[value].parts().iter().flat_map(|&part| x.conjuncts(part));
        let near: Vec<&Vec<u32>> = parts.filter_map(|part| small.get(&part)).filter(|own| !own.is_empty()).collect();
        sets.extend(near.iter().filter(|_| near.len() <= 3).map(|own| [&own[..], &[variable]].concat()));
    }
    sets.into_iter().chain(small.into_values()).collect()
}

/// Sets of variables that should be near one another.
fn connections(network: &Network, flow: &Flow) -> Vec<Vec<u32>> {
    let (x, mut all, mut large) = (&network.expressions, Vec::new(), Vec::new());
    for action in flow.locations[1..].iter().flat_map(|location| &location.actions) {
        let updates = action.updates.iter().map(|&(variable, value)| [x.support([value]), vec![variable]].concat());
        let parts: Vec<Vec<u32>> =
            action.guard.iter().chain(&action.clashes).map(|&part| x.support([part])).chain(updates).collect();
        let conditions = action.guard.iter().chain(&action.clashes).map(|&part| (None, part));
        let roots = conditions.chain(action.updates.iter().map(|own| (Some(own.0), own.1)));
        large.extend(roots.zip(&parts).filter(|own| own.1.len() > 12).map(|own| own.0));
        // An action that does little is one thing. In one that does much, many parts move side by side.
        // A guard that looks at many variables one by one, as `forall` does, ties none of them to the rest.
        let is_survey = action.guard.len() > SURVEY;
        let mut whole = parts[if is_survey { action.guard.len() } else { 0 }..].concat();
        let onward = &flow.locations[action.to as usize].actions;
        whole.extend(
            onward
                .iter()
                .filter(|_| onward.len() == 1)
                .flat_map(|next| &next.updates)
                .flat_map(|&(variable, value)| [x.support([value]), vec![variable]].concat()),
        );
        whole.sort_unstable();
        whole.dedup();
        all.extend((whole.len() <= 12).then_some(whole).into_iter().chain(parts));
    }
    all.extend(inner_parts(x, &large));
    for set in &mut all {
        set.sort_unstable();
        set.dedup();
    }
    all.retain(|set| set.len() > 1);
    all.sort();
    all.dedup();
    all
}

fn span(sets: &[Vec<u32>], places: &[f64]) -> f64 {
    let width = |set: &Vec<u32>| {
        let own = set.iter().map(|&variable| places[variable as usize]);
        (own.clone().fold(f64::MIN, f64::max) - own.fold(f64::MAX, f64::min)) / set.len() as f64
    };
    sets.iter().map(width).sum()
}

/// Each next variable is the one that is most tied to those placed last.
fn walk(variables: &[u32], sets: &[Vec<u32>], users: &[Vec<usize>]) -> Vec<u32> {
    let (mut pull, mut left, mut order) = (vec![0.0; users.len()], variables.to_vec(), Vec::new());
    while let Some(best) =
        (0..left.len()).rev().max_by(|&a, &b| f64::total_cmp(&pull[left[a] as usize], &pull[left[b] as usize]))
    {
        let variable = left.remove(best);
        order.push(variable);
        for set in users[variable as usize].iter().map(|&set| &sets[set]) {
            set.iter().for_each(|&other| {
                pull[other as usize] += (1.0 + order.len() as f64 / variables.len() as f64)
                    / (set.len() * users[other as usize].len()) as f64
            });
        }
    }
    order
}

/// Gives the best order met.
fn force(mut order: Vec<u32>, sets: &[Vec<u32>], users: &[Vec<usize>]) -> Vec<u32> {
    let (mut places, mut best) = (vec![0.0; users.len()], (f64::MAX, Vec::new()));
    for _ in 0..ROUNDS {
        (0..).zip(&order).for_each(|(place, &variable)| places[variable as usize] = f64::from(place));
        let own = span(sets, &places);
        best = if own < best.0 { (own, order.clone()) } else { best };
        let centres: Vec<f64> = sets
            .iter()
            .map(|set| set.iter().map(|&own| places[own as usize]).sum::<f64>() / set.len() as f64)
            .collect();
        let wanted = |&variable: &u32| {
            let pulls =
                users[variable as usize].iter().map(|&set| (centres[set], 1.0 / (sets[set].len() as f64).powi(2)));
            let (sum, weight) = pulls.fold((places[variable as usize] * 1e-6, 1e-6), |all, (centre, weight)| {
                (all.0 + centre * weight, all.1 + weight)
            });
            (sum / weight, variable)
        };
        let mut moved: Vec<(f64, u32)> = order.iter().map(wanted).collect();
        moved.sort_by(|a, b| a.0.total_cmp(&b.0));
        order = moved.into_iter().map(|own| own.1).collect();
    }
    best.1
}

/// The variables in groups, from the top. The bits of a group are interleaved.
pub fn order(network: &Network, flow: &Flow, variables: &[u32], domains: &[Vec<Value>]) -> Vec<Vec<u32>> {
    let mut sets = connections(network, flow);
    sets.iter_mut().for_each(|set| set.retain(|own| variables.binary_search(own).is_ok()));
    let users_of = |sets: &[Vec<u32>]| {
        let mut users = vec![Vec::new(); domains.len()];
        sets.iter().enumerate().for_each(|(index, set)| set.iter().for_each(|&own| users[own as usize].push(index)));
        users
    };
    let mut groups = UnionFind::<usize>::new(domains.len());
    for set in &sets {
        let wide: Vec<usize> = set
            .iter()
            .map(|&own| own as usize)
            .filter(|&own| domains[own].len() >= WIDE && network.variables[own].kind == crate::network::Kind::Data)
            .collect();
        wide.iter().filter(|_| wide.len() <= 3).for_each(|&own| _ = groups.union(wide[0], own));
    }
    let ties = Ties::of(&sets, domains);
    let mut candidates = vec![variables.to_vec()];
    for hubs in ties.hubs(variables) {
        let rest: Vec<u32> = variables.iter().copied().filter(|own| !hubs.contains(own)).collect();
        let mut sets = sets.clone();
        sets.iter_mut().for_each(|set| set.retain(|own| !hubs.contains(own)));
        sets.retain(|set| set.len() > 1 && set.len() <= (rest.len() / 2).max(4));
        let users = users_of(&sets);
        let walked = walk(&rest, &sets, &users);
        let forced = [rest, walked.clone()].map(|start| force(start, &sets, &users));
        candidates.extend(forced.into_iter().chain([walked]).map(|rest| [&hubs[..], &rest].concat()));
    }
    let mut ordered: Vec<Vec<u32>> = Vec::new();
    for variable in ties.narrowest(candidates) {
        let is_own = |group: &&mut Vec<u32>| group.len() < 6 && groups.equiv(group[0] as usize, variable as usize);
        match ordered.iter_mut().filter(|_| domains[variable as usize].len() >= WIDE).find(is_own) {
            Some(group) => group.push(variable),
            None => ordered.push(vec![variable]),
        }
    }
    ordered
}
