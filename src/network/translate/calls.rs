//! What the call graph says of a program before it runs.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::{Agent, NodeId, Pattern, Program, Slot};

/// The processes that call one another, in groups. Each group comes after those that it calls.
fn components(program: &Program) -> Vec<Vec<usize>> {
    let calls = (0..).zip(&program.processes);
    let edges = calls.flat_map(|(caller, own)| own.callees.iter().map(move |&callee| (caller, callee as u32)));
    let groups = petgraph::algo::kosaraju_scc(&petgraph::graph::DiGraph::<(), ()>::from_edges(edges));
    groups.into_iter().map(|group| group.into_iter().map(|member| member.index()).collect()).collect()
}

/// For each node, whether it can come to a recursion.
pub fn endless_nodes(program: &Program) -> Vec<bool> {
    let mut endless = vec![false; program.processes.len()];
    for group in components(program) {
        let callees = &program.processes[group[0]].callees;
        let is_endless = group.len() > 1 || callees.iter().any(|&callee| callee == group[0] || endless[callee]);
        group.into_iter().for_each(|member| endless[member] = is_endless);
    }
    calling_nodes(program, |process| endless[process])
}

/// For each node, whether it can come to a call of a process that `counts`. A part comes before the node that it is in.
pub fn calling_nodes(program: &Program, counts: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut lasting: Vec<bool> = Vec::new();
    for node in &program.nodes {
        let of = |id: &NodeId| lasting[*id as usize];
        lasting.push(match &node.agent {
            Agent::Call { process, .. } => counts(*process),
            Agent::Choice(branches) => branches.iter().any(|branch| of(&branch.body)),
            Agent::Now { arms, otherwise, .. } => of(otherwise) || arms.iter().any(|arm| of(&arm.then)),
            Agent::Parallel(parts) => parts.iter().any(of),
            Agent::Exists(_, body) => of(body),
            Agent::Stop | Agent::Tell(_) | Agent::Input(..) => false,
        });
    }
    lasting
}

/// The parameters to which every recursive call hands on such a parameter. A constant in one is part of a site.
pub fn steady_parameters(program: &Program) -> FxHashSet<Slot> {
    let mut component = vec![usize::MAX; program.processes.len()];
    for (number, members) in components(program).into_iter().enumerate() {
        members.into_iter().for_each(|member| component[member] = number);
    }
    let declarations = |process: usize| &program.processes[process].declarations;
    let mut steady: FxHashSet<Slot> =
        program.reachable.iter().flat_map(|&own| declarations(own)).flat_map(|own| own.parameters.clone()).collect();
    let (mut flows, mut varying) = (FxHashMap::<Slot, Vec<Slot>>::default(), Vec::new());
    for (caller, body) in program
        .reachable
        .iter()
        .flat_map(|&own| declarations(own).iter().map(move |declaration| (own, declaration.body)))
    {
        program.walk(body, |id| {
            let Agent::Call { process, arguments, .. } = &program.node(id).agent else { return };
            let callees = declarations(*process).iter().filter(|_| component[*process] == component[caller]);
            for (&parameter, argument) in callees.flat_map(|callee| callee.parameters.iter().zip(arguments)) {
                match argument {
                    Pattern::Slot(slot) if steady.contains(slot) => flows.entry(*slot).or_default().push(parameter),
                    _ => varying.push(parameter),
                }
            }
        });
    }
    while let Some(slot) = varying.pop() {
        steady.remove(&slot);
        varying.extend(flows.remove(&slot).unwrap_or_default());
    }
    steady
}
