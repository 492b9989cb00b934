//! Which registers two agents may assign in one instant. It errs on the side of more.
//!
//! Two assignments at one instant descend from different parts of some `||`. If one part assigns only in the instant
//! at which it starts and the other only later, they never meet.

use super::demand::token_bit;
use crate::program::{Agent, NodeId, Program};
use crate::store::Symbol;

struct Analysis<'a> {
    program: &'a Program,
    /// For each process, the registers that a call can come to assign.
    assigned: Vec<u64>,
    contested: u64,
}

impl Analysis<'_> {
    /// The registers that an agent can assign in its first instant, and those that it can later.
    fn visit(&mut self, id: NodeId) -> [u64; 2] {
        let either = |a: [u64; 2], b: [u64; 2]| [a[0] | b[0], a[1] | b[1]];
        match &self.program.node(id).agent {
            Agent::Stop | Agent::Input(..) => [0, 0],
            Agent::Tell(clause) => {
                let members = clause.assigns().map_or(0..0, |place| place.members());
                [members.take(64).fold(0, |bits, global| bits | token_bit(Symbol(global))), 0]
            }
            Agent::Call { process, .. } => [0, self.assigned[*process]],
            Agent::Exists(_, body) => self.visit(*body),
            Agent::Choice(branches) => {
                [0, branches.iter().flat_map(|branch| self.visit(branch.body)).fold(0, |a, b| a | b)]
            }
            Agent::Now { arms, otherwise, .. } => {
                arms.iter().map(|arm| arm.then).chain([*otherwise]).map(|part| self.visit(part)).fold([0, 0], either)
            }
            Agent::Parallel(parts) => parts.iter().fold([0, 0], |before, &part| {
                let own = self.visit(part);
                self.contested |= before[0] & own[0] | before[1] & own[1];
                either(before, own)
            }),
        }
    }
}

/// By `token_bit` of their numbers.
pub fn registers(program: &Program) -> u64 {
    let mut analysis = Analysis { program, assigned: vec![0; program.processes.len()], contested: 0 };
    let mut changed = !program.names.globals.is_empty();
    while std::mem::take(&mut changed) {
        for &process in program.reachable.iter().rev() {
            for declaration in &program.processes[process].declarations {
                let [first, later] = analysis.visit(declaration.body);
                changed |= (first | later) & !analysis.assigned[process] != 0;
                analysis.assigned[process] |= first | later;
            }
        }
        program.goal.map(|goal| analysis.visit(goal));
    }
    analysis.contested
}
