//! The default engine: the product of the structure with the automaton of the negated formula, searched for
//! accepting components in the manner of Couvreur (FM 1999), with no recursion.

use super::marks::Marks;
use super::monitor;
use crate::engines::{Finding, shortest_path};
use crate::limits::{Cut, poll};
use crate::logic::atoms::Spelt;
use crate::logic::automaton::{Automaton, EMPTY};
use crate::logic::ltl::Ltl;
use crate::structure::Successors;

/// A vertex, and what has to hold from it on.
type Node = (u32, u32);

/// Marks: 0 is unseen, `OPEN + n` is place `n` of the open nodes, `ACCEPTING + n` is in accepting component `n`.
const DONE: u32 = 1;
const OPEN: u32 = 2;
const ACCEPTING: u32 = 1 << 31;
/// The debt of a component with no transition inside it yet.
const NO_CYCLE: u32 = u32::MAX;

struct Frame {
    node: Node,
    edges: std::ops::Range<usize>,
    successors: Successors,
}

struct Root {
    place: u32,
    debt: u32,
    /// The debt of the transition that entered it.
    entry: u32,
}

struct Search<'a> {
    spelt: Spelt<'a>,
    automaton: Automaton<'a>,
    start: u32,
    /// Vertices from this one on count as cut.
    horizon: u32,
    /// For each automaton state, its component if that can accept. `None` if all have to be taken as one.
    components: Option<Vec<Option<u32>>>,
    marks: Marks,
    pending: Vec<Node>,
    frames: Vec<Frame>,
    roots: Vec<Root>,
    open: Vec<Node>,
    accepting: u32,
    /// Whether the first refutation is enough.
    hasty: bool,
    /// Whether some cut state might continue so as to refute the formula.
    at_risk: bool,
}

/// Decides a formula on the part of the structure that is built.
pub fn decide(spelt: Spelt<'_>, ltl: &Ltl) -> Result<Finding, Cut> {
    let mut search = Search::new(spelt, ltl, u32::MAX, false);
    let searched = search.run();
    if searched.is_ok() && search.accepting == 0 && !search.at_risk {
        return Ok(Finding::Holds);
    }
    match monitor::bad_prefix(spelt, ltl) {
        Ok(Some(prefix)) => Ok(Finding::Prefix(prefix)),
        Err(Cut::Interrupt) => Err(Cut::Interrupt),
        _ if search.accepting > 0 && searched.is_ok() => search.lasso(),
        _ => searched.map(|()| Finding::Open),
    }
}

/// Whether a formula holds; `None` if that depends on the cut states. It looks near the start first, since
/// most formulas that fail do so there.
pub fn holds(spelt: Spelt<'_>, ltl: &Ltl) -> Result<Option<bool>, Cut> {
    let mut horizon = 1u32 << 12;
    loop {
        let mut search = Search::new(spelt, ltl, horizon, true);
        search.run()?;
        if search.accepting > 0 || !search.at_risk {
            return Ok(Some(search.accepting == 0));
        }
        if horizon as usize >= spelt.structure.vertices() {
            return Ok(None);
        }
        horizon = horizon.saturating_mul(8);
    }
}

impl<'a> Search<'a> {
    fn new(spelt: Spelt<'a>, ltl: &'a Ltl, horizon: u32, hasty: bool) -> Search<'a> {
        let alphabet = &spelt.letters.alphabet.values;
        let mut automaton = Automaton::new(ltl, alphabet);
        let start = automaton.state(!ltl.root);
        let accepting = automaton.accepting_components(start, 0..alphabet.len() as u32);
        let states = 0..automaton.sets.values.len() as u32;
        let components = accepting.map(|accepting| states.map(|state| accepting.get(&state).copied()).collect());
        let horizon = horizon.min(spelt.structure.vertices() as u32);
        let (marks, (pending, frames, roots, open)) = (Marks::new(horizon as usize), Default::default());
        Search {
            spelt,
            automaton,
            start,
            horizon,
            components,
            marks,
            pending,
            frames,
            roots,
            open,
            accepting: 0,
            hasty,
            at_risk: false,
        }
    }

    #[inline]
    fn component(&self, state: u32) -> Option<u32> {
        self.components.as_ref().map_or(Some(0), |components| components[state as usize])
    }

    fn is_over(&self) -> bool {
        self.hasty && self.accepting > 0
    }

    fn run(&mut self) -> Result<(), Cut> {
        let (structure, start) = (self.spelt.structure, self.start);
        let hopeless = self.components.as_ref().is_some_and(|components| components.iter().all(Option::is_none));
        if hopeless && structure.is_complete() {
            return Ok(());
        }
        // For each letter, whether the start state can do anything but wait.
        let (mut waits_anywhere, mut leaves) = (self.component(start).is_none(), Vec::new());
        for letter in 0..self.spelt.letters.alphabet.values.len() as u32 {
            let edges = self.automaton.next(start, letter)?;
            waits_anywhere &= self.automaton.edges[edges.clone()].iter().any(|edge| edge.to == start);
            leaves.push(edges.len() > 1);
        }
        if !waits_anywhere {
            structure.roots().for_each(|root| self.reach((root, start)));
            return self.drain(None);
        }
        // As for `always`: the start state is met at every vertex, so they are taken in order, with no search.
        self.at_risk = (self.horizon as usize) < structure.vertices();
        for vertex in (0..self.horizon).rev().filter(|&vertex| structure.has_vertex(vertex)) {
            if !leaves[self.spelt.letter(vertex) as usize] && (self.at_risk || !structure.is_cut(vertex)) {
                continue;
            }
            for edge in self.edges((vertex, start))? {
                let to = self.automaton.edges[edge].to;
                if to != start {
                    structure.successors(vertex).for_each(|successor| self.reach((successor, to)));
                }
            }
            self.drain(Some(start))?;
            if self.is_over() || hopeless && self.at_risk {
                break;
            }
        }
        Ok(())
    }

    #[inline]
    fn reach(&mut self, node: Node) {
        if node.0 >= self.horizon {
            self.at_risk = true;
        } else if *self.marks.at(node) == 0 {
            if self.component(node.1).is_none() {
                *self.marks.at(node) = DONE;
            }
            self.pending.push(node);
        }
    }

    /// Follows the pending nodes, bar those of an automaton state that is `covered` in another way.
    #[inline]
    fn drain(&mut self, covered: Option<u32>) -> Result<(), Cut> {
        while let Some(node) = self.pending.pop().filter(|_| !self.is_over()) {
            if self.component(node.1).is_some() {
                self.find_components(node)?;
            } else if Some(node.1) != covered {
                for edge in self.edges(node)? {
                    let to = self.automaton.edges[edge].to;
                    self.spelt.structure.successors(node.0).for_each(|successor| self.reach((successor, to)));
                }
            }
        }
        Ok(())
    }

    /// The automaton's transitions at a node. At a cut vertex it notes whether they leave a way to refute.
    #[inline]
    fn edges(&mut self, (vertex, state): Node) -> Result<std::ops::Range<usize>, Cut> {
        poll()?;
        if self.marks.hashed() > self.spelt.room {
            return Err(Cut::Memory);
        }
        let letter = self.spelt.letter(vertex);
        let edges = self.automaton.next(state, letter)?;
        if self.hasty && edges.clone().any(|edge| self.automaton.edges[edge].to == EMPTY) {
            self.accepting += 1;
        }
        if !self.at_risk && self.spelt.structure.is_cut(vertex) {
            let future = self.automaton.open_letter(&self.spelt.lasting(letter));
            self.at_risk =
                edges.clone().any(|edge| self.automaton.is_satisfiable(self.automaton.edges[edge].to, future));
        }
        Ok(edges)
    }

    #[inline]
    fn enter(&mut self, node: Node, entry: u32) -> Result<(), Cut> {
        let edges = self.edges(node)?;
        if edges.is_empty() {
            *self.marks.at(node) = DONE;
            return Ok(());
        }
        let place = self.open.len() as u32;
        *self.marks.at(node) = OPEN + place;
        self.open.push(node);
        self.roots.push(Root { place, debt: NO_CYCLE, entry });
        self.frames.push(Frame { node, edges, successors: self.spelt.structure.walk(node.0) });
        Ok(())
    }

    /// Depth first from a node, within its component of the automaton.
    fn find_components(&mut self, start: Node) -> Result<(), Cut> {
        if *self.marks.at(start) != 0 {
            return Ok(());
        }
        let component = self.component(start.1);
        self.enter(start, NO_CYCLE)?;
        while let Some(frame) = self.frames.last_mut().filter(|_| !self.hasty || self.accepting == 0) {
            if frame.edges.is_empty() {
                self.leave();
                continue;
            }
            let Some(successor) = self.spelt.structure.next(&mut frame.successors) else {
                (frame.edges.start, frame.successors) =
                    (frame.edges.start + 1, self.spelt.structure.walk(frame.node.0));
                continue;
            };
            let edge = self.automaton.edges[frame.edges.start];
            if successor >= self.horizon || self.component(edge.to) != component {
                self.reach((successor, edge.to));
                continue;
            }
            match *self.marks.at((successor, edge.to)) {
                0 => self.enter((successor, edge.to), edge.debt)?,
                mark @ OPEN..ACCEPTING => self.close_cycle(mark - OPEN, edge.debt),
                _ => {}
            }
        }
        Ok(())
    }

    /// A transition back to an open node makes one component of all that was entered since.
    fn close_cycle(&mut self, place: u32, mut debt: u32) {
        while let Some(mut root) = self.roots.pop() {
            debt = if root.debt == NO_CYCLE { debt } else { self.automaton.meet(debt, root.debt) };
            if root.place <= place {
                root.debt = debt;
                self.roots.push(root);
                self.accepting += u32::from(self.hasty && debt == EMPTY);
                return;
            }
            debt = self.automaton.meet(debt, root.entry);
        }
    }

    #[inline]
    fn leave(&mut self) {
        let Some(frame) = self.frames.pop() else { return };
        let Some(root) = self.roots.pop_if(|root| self.open[root.place as usize] == frame.node) else { return };
        let mark = if root.debt == EMPTY { ACCEPTING + self.accepting } else { DONE };
        self.accepting += u32::from(root.debt == EMPTY);
        for node in self.open.drain(root.place as usize..) {
            *self.marks.at(node) = mark;
        }
    }

    /// The transitions of a product node, each with its debt.
    fn transitions(&mut self, (vertex, state): Node) -> Result<Vec<(Node, u32)>, Cut> {
        let edges = self.automaton.next(state, self.spelt.letter(vertex))?;
        let along = |edge: &crate::logic::automaton::Edge| {
            let edge = *edge;
            self.spelt.structure.successors(vertex).map(move |successor| ((successor, edge.to), edge.debt))
        };
        Ok(self.automaton.edges[edges].iter().flat_map(along).collect())
    }

    /// The nearest accepting component, and a loop in it that pays each debt by the shortest way.
    fn lasso(&mut self) -> Result<Finding, Cut> {
        let (room, start) = (self.spelt.room, self.start);
        let mut prefix =
            shortest_path(self.spelt.structure.roots().map(|root| (root, start)), room, |node, successors| {
                successors.extend(self.transitions(node)?.into_iter().map(|(next, _)| next));
                Ok(*self.marks.at(node) >= ACCEPTING)
            })?
            .ok_or(Cut::Replay)?;
        let entry = prefix.pop().ok_or(Cut::Replay)?;
        let (mark, mut debt, mut cycle) = (*self.marks.at(entry), self.automaton.all_debts(), vec![entry]);
        while cycle.len() == 1 || debt != EMPTY || cycle.last() != Some(&entry) {
            let mut last_step = None;
            let leg = shortest_path(cycle.pop(), room, |node, successors| {
                for (next, owed) in self.transitions(node)? {
                    if *self.marks.at(next) == mark {
                        let left = self.automaton.meet(debt, owed);
                        let helps = if debt == EMPTY { next == entry } else { left != debt };
                        if helps && (last_step.is_none() || next == entry && left == EMPTY) {
                            last_step = Some((next, left));
                        }
                        successors.push(next);
                    }
                }
                Ok(last_step.is_some())
            })?;
            let (leg, (next, left)) = leg.zip(last_step).ok_or(Cut::Replay)?;
            cycle.extend(leg.into_iter().chain([next]));
            debt = left;
        }
        cycle.pop();
        let vertices = |path: Vec<Node>| path.into_iter().map(|(vertex, _)| vertex).collect();
        Ok(Finding::lasso(vertices(prefix), vertices(cycle)))
    }
}
