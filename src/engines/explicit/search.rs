//! The default engine: the product of the structure with the automaton of the negated formula, searched for
//! accepting components in the manner of Couvreur (FM 1999), with no recursion.

use super::fair::Component;
use super::marks::Marks;
use super::monitor;
use crate::budget::Budget;
use crate::engines::{Path, shortest_path};
use crate::limits::Cut;
use crate::logic::atoms::Spelt;
use crate::logic::automaton::{Automaton, EMPTY};
use crate::logic::fairness::{Condition, Negation, fair_part};
use crate::logic::ltl::{Literal, Ltl, Part};
use crate::structure::Successors;

/// A vertex, and what has to hold from it on.
type Node = (u32, u32);

/// Marks: 0 is unseen, `OPEN + n` is place `n` of the open nodes, `ACCEPTING + n` is in accepting component `n`.
const DONE: u32 = 1;
const OPEN: u32 = 2;
const ACCEPTING: u32 = 1 << 31;
/// The debt of a component with no transition inside it yet.
const NO_CYCLE: u32 = u32::MAX;

/// Fewer fairness conditions than this cost little in the automaton, which needs no second look at a component.
const MANY_CONDITIONS: usize = 4;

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
    ltl: &'a Ltl,
    budget: &'a Budget,
    automaton: Automaton<'a>,
    /// What a refuting run has to meet beside the automaton.
    condition: Option<Condition>,
    /// For each letter, the truth of each plain part of the formula, if there is a condition.
    truths: Vec<Vec<bool>>,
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
pub fn decide(spelt: Spelt<'_>, ltl: &Ltl, budget: &Budget) -> Result<Path, Cut> {
    let mut search = Search::new(spelt, ltl, budget, u32::MAX, false);
    let searched = search.run();
    if searched.is_ok() && search.accepting == 0 && !search.at_risk {
        return Ok(Path::Holds);
    }
    // No prefix is enough where the rest of the run has to be fair.
    match if search.condition.is_some() || searched == Err(Cut::Effort) {
        Ok(None)
    } else {
        monitor::bad_prefix(spelt, ltl)
    } {
        Ok(Some(prefix)) => Ok(Path::Prefix(prefix)),
        Err(cut) if cut.is_stop() => Err(cut),
        _ if search.accepting > 0 && searched.is_ok() => search.lasso(),
        _ => searched.map(|()| Path::Open),
    }
}

/// Whether a formula holds; `None` if that depends on the cut states. It looks near the start first, since
/// most formulas that fail do so there.
pub fn holds(spelt: Spelt<'_>, ltl: &Ltl, budget: &Budget) -> Result<Option<bool>, Cut> {
    let mut horizon = 1u32 << 12;
    loop {
        let mut search = Search::new(spelt, ltl, budget, horizon, true);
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
    fn new(spelt: Spelt<'a>, ltl: &'a Ltl, budget: &'a Budget, horizon: u32, hasty: bool) -> Search<'a> {
        let alphabet = &spelt.letters.alphabet.values;
        let mut automaton = Automaton::new(ltl, alphabet);
        let Negation { rest, condition } = Negation::of(ltl, MANY_CONDITIONS);
        let (start, condition) =
            (automaton.sets.number(&rest), Some(condition).filter(|condition| !condition.is(true)));
        let truth = |letter: &Vec<bool>| ltl.on_constant_word(|atom| letter[atom as usize]);
        let truths = alphabet.iter().filter(|_| condition.is_some()).map(truth).collect();
        let accepting = automaton.accepting_components(start, 0..alphabet.len() as u32);
        let states = 0..automaton.sets.values.len() as u32;
        let components = accepting.map(|accepting| states.map(|state| accepting.get(&state).copied()).collect());
        let horizon = horizon.min(spelt.structure.vertices() as u32);
        let (marks, (pending, frames, roots, open)) = (Marks::new(horizon as usize), Default::default());
        Search {
            spelt,
            ltl,
            budget,
            condition,
            truths,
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
        self.budget.spend(8 + std::mem::take(&mut self.automaton.effort))?;
        if self.marks.hashed() > self.spelt.room {
            return Err(Cut::Memory);
        }
        let letter = self.spelt.letter(vertex);
        let edges = self.automaton.next(state, letter)?;
        if self.hasty && self.condition.is_none() && edges.clone().any(|edge| self.automaton.edges[edge].to == EMPTY) {
            self.accepting += 1;
        }
        if !self.at_risk && self.spelt.structure.is_cut(vertex) {
            let future = self.automaton.open_letter(&self.spelt.lasting(letter));
            self.at_risk = self.may_be_fair(letter)
                && edges.clone().any(|edge| self.automaton.is_satisfiable(self.automaton.edges[edge].to, future));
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
                self.leave()?;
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
                self.accepting += u32::from(self.hasty && debt == EMPTY && self.condition.is_none());
                return;
            }
            debt = self.automaton.meet(debt, root.entry);
        }
    }

    #[inline]
    fn leave(&mut self) -> Result<(), Cut> {
        let Some(frame) = self.frames.pop() else { return Ok(()) };
        let Some(root) = self.roots.pop_if(|root| self.open[root.place as usize] == frame.node) else { return Ok(()) };
        let accepting = if root.debt == EMPTY { self.fair_nodes(root.place)? } else { Vec::new() };
        for node in self.open.drain(root.place as usize..) {
            *self.marks.at(node) = DONE;
        }
        accepting.iter().for_each(|&node| *self.marks.at(node) = ACCEPTING + self.accepting);
        self.accepting += u32::from(!accepting.is_empty());
        Ok(())
    }

    /// The part that meets the condition, of the component that starts at this place of the open nodes.
    fn fair_nodes(&mut self, first: u32) -> Result<Vec<Node>, Cut> {
        let members = self.open[first as usize..].to_vec();
        let Some(condition) = self.condition.clone() else { return Ok(members) };
        let (mut nodes, mut bytes) = (Vec::new(), 0);
        for &node in &members {
            let inside = |(next, debt): (Node, u32)| {
                Some((
                    (*self.marks.at(next))
                        .checked_sub(OPEN + first)
                        .filter(|&place| (place as usize) < members.len())?,
                    debt,
                ))
            };
            let transitions = Search::transitions_of(self.spelt, &mut self.automaton, node)?;
            nodes.push((self.spelt.letter(node.0), transitions.into_iter().filter_map(inside).collect::<Vec<_>>()));
            bytes += 128 + nodes.last().map_or(0, |node| 40 * node.1.len());
            self.budget.hold(bytes)?;
        }
        let mut component =
            Component { nodes, truths: &self.truths, automaton: &mut self.automaton, budget: self.budget };
        let found = fair_part(&mut component, &(0..members.len() as u32).collect(), &condition)?;
        Ok(found.into_iter().flatten().map(|place| members[place as usize]).collect())
    }

    /// Whether the condition can be met after a letter, some of whose atoms then stay true.
    fn may_be_fair(&self, letter: u32) -> bool {
        let Some(condition) = &self.condition else { return true };
        let (lasting, mut settled) = (self.spelt.lasting(letter), Vec::<Option<bool>>::new());
        let of = |settled: &[Option<bool>], plain: &Literal| {
            settled[plain.part() as usize].map(|value| value != plain.is_negated())
        };
        for part in &self.ltl.parts.values {
            settled.push(match part {
                Part::True => Some(true),
                Part::Atom(atom) => lasting[*atom as usize].then_some(true),
                Part::And(parts) if parts.iter().any(|part| of(&settled, part) == Some(false)) => Some(false),
                Part::And(parts) => parts.iter().all(|part| of(&settled, part) == Some(true)).then_some(true),
                _ => None,
            });
        }
        let value = &mut |leaf: &Condition| match leaf {
            Condition::Often(plain) => of(&settled, plain),
            Condition::Seldom(plain) => of(&settled, &!*plain),
            _ => None,
        };
        !condition.reduced(value).is(false)
    }

    fn transitions(&mut self, node: Node) -> Result<Vec<(Node, u32)>, Cut> {
        Search::transitions_of(self.spelt, &mut self.automaton, node)
    }

    /// The transitions of a product node, each with its debt.
    fn transitions_of(
        spelt: Spelt<'_>,
        automaton: &mut Automaton<'_>,
        (vertex, state): Node,
    ) -> Result<Vec<(Node, u32)>, Cut> {
        let edges = automaton.next(state, spelt.letter(vertex))?;
        let along = |edge: &crate::logic::automaton::Edge| {
            let edge = *edge;
            spelt.structure.successors(vertex).map(move |successor| ((successor, edge.to), edge.debt))
        };
        Ok(automaton.edges[edges].iter().flat_map(along).collect())
    }

    /// Extends a path inside a component until it has passed all that the condition needs.
    fn visit_needed(&mut self, mark: u32, path: &mut Vec<Node>) -> Result<(), Cut> {
        let Some(condition) = self.condition.clone() else { return Ok(()) };
        let (spelt, truths) = (self.spelt, std::mem::take(&mut self.truths));
        let mut walk = |start: Option<Node>, wanted: &mut dyn FnMut(u32) -> bool| {
            shortest_path(start, spelt.room, |node, successors| {
                let all = self.transitions(node)?.into_iter().map(|(next, _)| next);
                successors.extend(all.filter(|&next| *self.marks.at(next) == mark));
                Ok(wanted(spelt.letter(node.0)))
            })
        };
        let mut letters = std::collections::BTreeSet::new();
        walk(path.last().copied(), &mut |letter| {
            letters.insert(letter);
            false
        })?;
        for plain in condition.needed(&mut |plain| letters.iter().any(|&letter| plain.value(&truths[letter as usize])))
        {
            if !path.iter().any(|node| plain.value(&truths[spelt.letter(node.0) as usize])) {
                let leg = walk(path.pop(), &mut |letter| plain.value(&truths[letter as usize]))?;
                path.extend(leg.ok_or(Cut::Replay)?);
            }
        }
        Ok(())
    }

    /// The nearest accepting component, and a loop in it that pays each debt by the shortest way.
    fn lasso(&mut self) -> Result<Path, Cut> {
        let (room, start) = (self.spelt.room, self.start);
        let mut prefix =
            shortest_path(self.spelt.structure.roots().map(|root| (root, start)), room, |node, successors| {
                successors.extend(self.transitions(node)?.into_iter().map(|(next, _)| next));
                Ok(*self.marks.at(node) >= ACCEPTING)
            })?
            .ok_or(Cut::Replay)?;
        let entry = prefix.pop().ok_or(Cut::Replay)?;
        let (mark, mut debt, mut cycle) = (*self.marks.at(entry), self.automaton.all_debts(), vec![entry]);
        self.visit_needed(mark, &mut cycle)?;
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
        Ok(Path::lasso(vertices(prefix), vertices(cycle)))
    }
}
