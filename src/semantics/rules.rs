//! The transition rules.

use std::mem::swap;

use super::instantiate::{Facts, build, build_all, entails, entails_clause, instantiate, refutes};
use super::moves::{ENVIRONMENT, Move, Mover, Moves, Test};
use super::{Rules, Thread};
use crate::limits::Cut;
use crate::program::{Agent, Branch, Clause, GlobalKind, Guard, LabelId, Node, NodeId, Repeat, Slot};
use crate::store::{Fact, Kind, OPEN_END, Term};

impl Rules<'_> {
    /// Makes the goal variables with `flags`, and gives them with the goal's threads. `constants` are the values of
    /// the first open constants. The inputs have no values until `receive`.
    pub fn start(&mut self, flags: u8, constants: &[i64]) -> (Vec<Term>, Vec<Thread>) {
        let program = self.program;
        let mut variables = Vec::new();
        for (index, &(_, slot)) in program.goal_variables.iter().enumerate() {
            let flags = if program.names.is_register(index) { OPEN_END } else { flags };
            self.frames.own[slot as usize] = self.store.fresh(program.slots[slot as usize], flags);
            variables.push(self.frames.own[slot as usize]);
        }
        for (global, (initial, &variable)) in program.initial.iter().zip(&variables).enumerate() {
            let is_shared = program.names.kind(global) == Some(GlobalKind::Shared);
            self.store.globals.push(if is_shared { (variable, Term::NONE) } else { (Term::NIL, variable) });
            let first = match (initial, program.names.open.get(global)) {
                (_, Some((_, open))) => {
                    self.store.number(constants.get(global).copied().unwrap_or(open.usual()).into())
                }
                (Some(value), _) => {
                    let facts = self.facts(&value.clause, 0);
                    self.store.tell(&facts);
                    build(self.store, &self.frames.own, &value.pattern)
                }
                (None, None) => continue,
            };
            let fact = self.extension(global, first);
            self.store.post(fact);
            self.store.latch(global);
        }
        let mut threads = Vec::new();
        program.goal.into_iter().for_each(|goal| self.spawn(goal, &mut threads));
        (variables, threads)
    }

    /// The fact that adds an element to a register.
    fn extension(&mut self, global: usize, value: Term) -> Fact {
        let end = self.store.globals[global].1;
        let next = self.store.fresh(self.store.name(end.0 >> 3), OPEN_END);
        Fact::Equal(end, self.store.list(&[value], next))
    }

    /// Makes a thread's values the ones that `entails` and `facts` use.
    pub fn load(&mut self, thread: Thread) {
        for (slot, value) in self.program.node(thread.node).held().zip(self.store.arguments(thread.values)) {
            self.frames.own[slot as usize] = value;
        }
    }

    pub fn entails(&mut self, guard: &Guard) -> bool {
        entails(self.store, &mut self.frames.own, guard)
    }

    pub fn refutes(&mut self, guard: &Guard) -> bool {
        refutes(self.store, &mut self.frames.own, guard)
    }

    pub fn entails_clause(&mut self, clause: &Clause) -> bool {
        entails_clause(self.store, &mut self.frames.own, clause)
    }

    pub fn facts(&mut self, clause: &Clause, flags: u8) -> Facts {
        instantiate(self.store, &mut self.frames.own, clause, flags)
    }

    /// Only a choice can be without a move.
    pub fn can_move(&mut self, thread: Thread) -> bool {
        let Agent::Choice(branches) = &self.program.node(thread.node).agent else { return true };
        self.load(thread);
        branches.iter().any(|branch| self.entails(&branch.guard))
    }

    pub fn moves(&mut self, threads: &[Thread], moves: &mut Moves) {
        moves.clear();
        for (index, &thread) in (0..).zip(threads) {
            self.add_moves(index, thread, moves);
            // One instant can multiply the agents many times over, so the limit cannot wait for its end.
            if index % 16 == 15 && (self.is_past_room(moves) || crate::budget::gives_up()) {
                return;
            }
        }
        self.add_input_moves(moves);
    }

    fn is_past_room(&self, moves: &Moves) -> bool {
        let bytes = crate::budget::instant_bytes(self.store.bytes(), moves.threads.len());
        (bytes > self.frames.room).then(|| crate::budget::spoil(Cut::Memory)).is_some()
    }

    /// Each input takes any member of its set. An inconsistent state has no globals, and takes none.
    pub fn add_input_moves(&mut self, moves: &mut Moves) {
        for &input in self.program.inputs.iter().filter({
            let is_there = !self.store.globals.is_empty();
            move |_| is_there
        }) {
            self.act(input, (ENVIRONMENT, Thread { node: input, values: 0 }), moves);
        }
    }

    pub fn add_moves(&mut self, index: u32, thread: Thread, moves: &mut Moves) {
        self.load(thread);
        self.act(thread.node, (index, thread), moves);
    }

    /// Makes a step's tells and assignments, and says whether the store is still consistent.
    pub fn tell(&mut self, moves: &Moves, picks: &[u32]) -> bool {
        let mut facts = moves.picked(picks).flat_map(|(_, chosen)| moves.told(chosen));
        let consistent = facts.all(|&fact| self.store.post(fact)) && self.store.settle();
        (consistent).then(|| self.latch(GlobalKind::Register)).is_some()
    }

    /// Gives the inputs the values that the step has picked. `K` sees the store just before this.
    pub fn receive(&mut self) {
        self.latch(GlobalKind::Input);
    }

    fn latch(&mut self, kind: GlobalKind) {
        for global in (0..self.store.globals.len()).filter(|&global| self.program.names.globals[global].1 == kind) {
            self.store.latch(global);
        }
    }

    fn act(&mut self, id: NodeId, (index, thread): (u32, Thread), moves: &mut Moves) {
        let node = self.program.node(id);
        let first = moves.moves.len();
        match &node.agent {
            Agent::Stop => return,
            Agent::Input(global, values) => {
                for (number, value) in (0..).zip(values) {
                    self.offer(number, moves, |rules, moves| {
                        let value = build(rules.store, &[], value);
                        moves.facts.push(rules.extension(*global as usize, value));
                    });
                }
                return moves.movers.push(Mover {
                    thread: index,
                    node: id,
                    fires: false,
                    moves: first..moves.moves.len(),
                });
            }
            // R1
            Agent::Tell(clause) => self.offer(0, moves, |rules, moves| moves.facts.extend(rules.facts(clause, 0))),
            // R2
            Agent::Choice(branches) => {
                for (number, branch) in (0..).zip(branches) {
                    if self.test(&branch.guard, node.label, moves) {
                        self.offer(number, moves, |rules, moves| rules.follow(id, branch, &mut moves.threads));
                    }
                }
            }
            // R3-R6: the branch acts in this same instant, and what it leaves stays even if it has no move.
            Agent::Now { arms, otherwise, .. } => {
                let taken = arms.iter().find(|arm| {
                    moves.entered.push(arm.label);
                    self.test(&arm.guard, arm.label, moves)
                });
                return self.act(taken.map_or(*otherwise, |arm| arm.then), (index, thread), moves);
            }
            // R7-R9
            Agent::Parallel(parts) => return parts.iter().for_each(|&part| self.act(part, (index, thread), moves)),
            // R10, inside a `now`, which has made the variables already.
            Agent::Exists(_, body) => return self.act(*body, (index, thread), moves),
            // R11
            Agent::Call { process, arguments, arithmetic } => {
                for (number, declaration) in (0..).zip(&self.program.processes[*process].declarations) {
                    self.offer(number, moves, |rules, moves| {
                        let facts = rules.facts(arithmetic, 0);
                        moves.facts.extend_from_slice(&facts);
                        if matches!(facts[..], [Fact::Fault(..)]) {
                            return;
                        }
                        let values = build_all(rules.store, &rules.frames.own, arguments);
                        swap(&mut rules.frames.own, &mut rules.frames.callee);
                        declaration
                            .parameters
                            .iter()
                            .zip(values)
                            .for_each(|(&slot, value)| rules.frames.own[slot as usize] = value);
                        rules.spawn(declaration.body, &mut moves.threads);
                        swap(&mut rules.frames.own, &mut rules.frames.callee);
                    });
                }
            }
        }
        let fires = moves.moves.len() > first;
        if !fires {
            self.offer(0, moves, |rules, moves| {
                moves.threads.push(if id == thread.node { thread } else { rules.capture(id) })
            });
        }
        moves.movers.push(Mover { thread: index, node: id, fires, moves: first..moves.moves.len() });
    }

    fn test(&mut self, guard: &Guard, label: LabelId, moves: &mut Moves) -> bool {
        let entailed = self.entails(guard);
        moves.tests.push(Test { label, span: guard.span, guard: guard.id, entailed });
        entailed
    }

    fn offer(&mut self, branch: u32, moves: &mut Moves, fill: impl FnOnce(&mut Self, &mut Moves)) {
        let (start, told, left) = (self.store.mark(), moves.facts.len(), moves.threads.len());
        fill(self, moves);
        let (told, left) = (told..moves.facts.len(), left..moves.threads.len());
        moves.moves.push(Move { branch, told, left, start, end: self.store.mark() });
    }

    /// What a branch of the choice `id` leaves: its body, or the rest of its repeated asks.
    fn follow(&mut self, id: NodeId, branch: &Branch, threads: &mut Vec<Thread>) {
        let (count, counter, rest) = match branch.repeat {
            Repeat::Once => return self.spawn(branch.body, threads),
            Repeat::First { count, counter, rest } => (count as i32, counter, rest),
            Repeat::Later { counter } => match self.store.value(self.frames.own[counter as usize]).kind() {
                Kind::Int(count) if count > 1 => (count, counter, id),
                _ => return self.spawn(branch.body, threads),
            },
        };
        self.frames.own[counter as usize] = self.store.number((count - 1).into());
        threads.push(self.capture(rest));
    }

    fn make(&mut self, slots: &[Slot]) {
        for &slot in slots {
            self.frames.own[slot as usize] = self.store.fresh(self.program.slots[slot as usize], 0);
        }
    }

    /// `||`, `exists` (R10) and `stop` take no time, so an agent is at once the threads under them.
    fn spawn(&mut self, id: NodeId, threads: &mut Vec<Thread>) {
        match &self.program.node(id).agent {
            Agent::Stop | Agent::Input(..) => {}
            Agent::Parallel(parts) => parts.iter().for_each(|&part| self.spawn(part, threads)),
            Agent::Exists(slots, body) => {
                self.make(slots);
                self.spawn(*body, threads);
            }
            Agent::Now { made, .. } => {
                self.make(made);
                threads.push(self.capture(id));
            }
            Agent::Tell(_) | Agent::Choice(_) | Agent::Call { .. } => {
                let stand_in = if self.frames.anonymous { self.stand_in(id) } else { None };
                threads.push(stand_in.unwrap_or_else(|| self.capture(id)));
            }
        }
    }

    /// A thread that does just what this tell or call would, if its arithmetic can be done now.
    fn stand_in(&mut self, id: NodeId) -> Option<Thread> {
        let (arithmetic, node, values) = match self.program.node(id) {
            Node { agent: Agent::Call { process, arguments, arithmetic }, .. } => (
                Some(&**arithmetic).filter(|clause| clause.reads.is_empty())?,
                self.program.processes[*process].any_call,
                arguments,
            ),
            Node { stand_in, .. } => stand_in.as_ref().map(|own| (&own.arithmetic, own.node, &own.values))?,
        };
        self.facts(arithmetic, 0).is_empty().then(|| {
            let values = build_all(self.store, &self.frames.own, values);
            Thread::new(self.store, node, &values)
        })
    }

    fn capture(&mut self, id: NodeId) -> Thread {
        let values: smallvec::SmallVec<[Term; 8]> =
            self.program.node(id).held().map(|slot| self.frames.own[slot as usize]).collect();
        Thread::new(self.store, id, &values)
    }
}
