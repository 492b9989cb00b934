//! Lanes and their sites, found by following every move from the goal.
//!
//! Threads that share an unknown of their own are in one lane. One that shares none, and can choose or call, gets a
//! lane to itself, so that the moves of independent agents are never multiplied out.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::moves::{Thread, Way};
use super::tells::Told;
use super::{Bindings, Form, Pointer, Translator, resolved, unknowns};
use crate::logic::Numbering;
use crate::network::expression::{Expr, FALSE, TRUE};
use crate::network::values::Value;
use crate::network::{Kind, Move, Origin, Refusal};
use crate::program::{Agent, GlobalKind, NodeId};
use crate::store::Symbol;

const MOST_SITES: usize = 20_000;
const MOST_LANES: usize = 20_000;
/// How deep lanes may start lanes, and how deep a term with unknowns may be.
const DEEPEST: usize = 8;

/// A term in a site. Its data are in variables.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Shape {
    Constant(Expr),
    Data(u32),
    /// A channel, and the variable of the lag.
    Pointer(u32, u32),
    Fresh(u32),
    Tree(Symbol, Vec<Shape>),
}

pub type Site = Vec<(NodeId, Vec<Shape>)>;

pub struct Lane {
    /// The variable of its site. At site 0 it has no threads.
    pub at: u32,
    /// The variable of its pick, and how many values that needs.
    pub pick: (u32, usize),
    /// Pending: its next site by its own move, before another lane starts it anew.
    pub own_next: u32,
    pub sites: Numbering<Site>,
    pub moves: Vec<Vec<Move>>,
    /// For each site, when a thread of it can move.
    pub running: Vec<Expr>,
    /// What other lanes give its variables as they start it.
    pub started: Vec<(u32, Expr, Expr)>,
    /// Its variables, by name, channel, and how many of that name come before in a site.
    named: FxHashMap<(Symbol, Option<u32>, usize), u32>,
    /// For each variable, a pending one for what it holds while no thread has it.
    pub rests: std::collections::BTreeMap<u32, u32>,
    children: FxHashMap<(NodeId, usize), u32>,
    depth: usize,
    name: String,
}

/// The values that a move gives to the variables of one lane.
#[derive(Default)]
struct Filling {
    values: Vec<(u32, Expr)>,
    by_name: FxHashMap<(Symbol, Option<u32>), Vec<Expr>>,
    fresh: Numbering<u32>,
}

fn variables_of(shape: &Shape, found: &mut Vec<u32>) {
    match shape {
        Shape::Data(variable) | Shape::Pointer(_, variable) => found.push(*variable),
        Shape::Tree(_, parts) => parts.iter().for_each(|part| variables_of(part, found)),
        _ => {}
    }
}

impl Translator<'_> {
    fn lane(&mut self, name: String, depth: usize) -> u32 {
        let (at, pick) = (
            self.variable(format!("site of {name}"), Kind::Control, 0).0,
            self.variable(format!("pick of {name}"), Kind::Pick(vec![0]), 0).0,
        );
        let (own_next, mut sites, (started, named, rests, children)) =
            (self.pending().0, Numbering::default(), Default::default());
        sites.number(&Site::new());
        self.lanes.push(Lane {
            at,
            pick: (pick, 1),
            own_next,
            sites,
            moves: vec![Vec::new()],
            running: vec![FALSE],
            started,
            named,
            rests,
            children,
            depth,
            name,
        });
        self.lanes.len() as u32 - 1
    }

    /// Makes the globals and the goal's lanes. Gives the threads of each lane, and the variable of each input.
    pub fn start(&mut self) -> (Vec<(u32, Vec<Origin>)>, Vec<u32>) {
        let (program, mut inputs) = (self.program, Vec::new());
        for (global, (name, slot)) in program.goal_variables.iter().enumerate() {
            let form = match program.names.kind(global) {
                None | Some(GlobalKind::Shared) => Form::Pointer(self.channel(name)),
                Some(kind) => {
                    let (variable, itself) = self.variable(name.clone(), Kind::Data, 0);
                    if kind == GlobalKind::Input {
                        self.make_input(variable, program.inputs[inputs.len()]);
                        inputs.push(variable);
                    } else if let Some(first) = &program.initial[global] {
                        let succeeds = self.instantiate(&first.clause, false, &mut Vec::new());
                        let first = self.build(&first.pattern);
                        let (first, is_ground) = self.data(&first, &Bindings::default());
                        let is_fine = self.x.all([succeeds, is_ground]);
                        let is_odd = self.x.not(is_fine);
                        self.escape(is_odd, &format!("starts with an unknown in `{name}`"));
                        self.variables[variable as usize].first = first;
                    } else {
                        (self.variables[variable as usize].kind, self.variables[variable as usize].first) =
                            (Kind::Open(program.names.open[global].1), itself);
                    }
                    Form::Data(itself)
                }
            };
            self.frame[*slot as usize] = form.clone();
            self.globals.push(form);
        }
        for global in (0..program.names.globals.len()).filter(|&global| !program.names.is_register(global)) {
            let Form::Pointer(root) = self.globals[global] else { continue };
            let (lag, itself) =
                self.variable(format!("length of {}", program.goal_variables[global].0), Kind::Control, 0);
            let root = Pointer { lag: itself, ..root };
            let next = self.lag_after(root, u32::MAX, &[]);
            self.writes[lag as usize].push((TRUE, next));
            self.channels[root.channel as usize].lags.push(lag);
            self.globals[global] = Form::Pointer(root);
        }
        let (mut way, lane) = (Way::under(TRUE), self.lane("the goal".to_owned(), 0));
        program.goal.into_iter().for_each(|goal| self.spawn(goal, 0, &mut way));
        (self.settle(lane, None, way, Told::default()), inputs)
    }

    fn make_input(&mut self, variable: u32, node: NodeId) {
        let Agent::Input(_, patterns) = &self.program.node(node).agent else { return };
        let value = |pattern| {
            let form = self.build(pattern);
            self.ground(&form, &Bindings::default()).and_then(|value| self.x.value(value)).unwrap_or(0)
        };
        let values: Vec<Value> = patterns.iter().map(value).collect();
        let (first, name) = (self.x.constant(values[0]), format!("next {}", self.variables[variable as usize].name));
        let (_, next) = self.variable(name, Kind::Pick(values.clone()), values[0]);
        let input = &mut self.variables[variable as usize];
        (input.kind, input.first, input.next) = (Kind::Input(values), first, next);
    }

    pub fn explore(&mut self) -> Result<(), Refusal> {
        let mut lane = 0;
        // A lane gets sites from itself and from the lane that starts it, which comes before it.
        while lane < self.lanes.len() {
            let own = &self.lanes[lane];
            if own.sites.values.len() > MOST_SITES || self.lanes.len() > MOST_LANES {
                return Err(Refusal::Outside(format!(
                    "the agents that start from {} do not settle into a fixed set of parts",
                    own.name
                )));
            }
            match own.moves.len() < own.sites.values.len() {
                true => self.expand(lane as u32, own.moves.len() as u32)?,
                false => lane += 1,
            }
        }
        Ok(())
    }

    fn form_of(&mut self, shape: &Shape, first_unknown: u32) -> Form {
        match shape {
            Shape::Constant(value) => Form::Data(*value),
            Shape::Data(variable) => Form::Data(self.x.variable(*variable)),
            Shape::Pointer(channel, lag) => {
                Form::Pointer(Pointer { channel: *channel, lag: self.x.variable(*lag), offset: 0 })
            }
            Shape::Fresh(own) => {
                self.unknowns = self.unknowns.max(first_unknown + own);
                Form::Fresh(first_unknown + own)
            }
            Shape::Tree(name, parts) => {
                Form::Tree(*name, parts.iter().map(|part| self.form_of(part, first_unknown)).collect())
            }
        }
    }

    fn expand(&mut self, lane: u32, number: u32) -> Result<(), Refusal> {
        let own = &self.lanes[lane as usize];
        let (site, at, pick) = (own.sites[number].clone(), self.x.variable(own.at), self.x.variable(own.pick.0));
        let (is_here, first_unknown) = (self.x.is(at, number.into()), self.fresh());
        let thread = |(node, shapes): &(NodeId, Vec<Shape>)| Thread {
            node: *node,
            values: shapes.iter().map(|shape| self.form_of(shape, first_unknown)).collect(),
        };
        let threads: Vec<Thread> = site.iter().map(thread).collect();
        let (mut ways, mut running) = (vec![Way::under(TRUE)], Vec::new());
        for (index, thread) in (0..).zip(&threads) {
            self.context = (is_here, self.program.node_name(thread.node));
            self.load(thread);
            let mut can_move = TRUE;
            let own = self.act(thread.node, index, &mut can_move)?;
            ways = self.together(ways, &own)?;
            running.push(can_move);
        }
        let teller = threads
            .iter()
            .find(|thread| !matches!(self.program.node(thread.node).agent, Agent::Choice(_) | Agent::Call { .. }));
        let name = teller.or(threads.first()).map_or(String::new(), |thread| self.program.node_name(thread.node));
        let (mut picks, mut moves) = (Numbering::default(), Vec::new());
        ways.iter().filter(|way| !way.branches.is_empty()).for_each(|way| _ = picks.number(&way.branches));
        for way in ways {
            // Ways with the same branches differ in their conditions, so a pick and a state leave one way at most.
            let is_picked = if picks.values.len() < 2 {
                TRUE
            } else {
                self.x.is(pick, if way.branches.is_empty() { 0 } else { picks.number(&way.branches).into() })
            };
            let taken = self.x.all([is_here, is_picked, way.when]);
            self.context = (taken, name.clone());
            let (told, branches) = (self.tell(&way, lane), way.branches.clone());
            moves.push(Move { taken, branches, left: self.settle(lane, Some(&site), way, told) });
            self.budget.spend(std::mem::take(&mut self.x.effort))?;
        }
        self.budget.hold(200 * self.x.len())?;
        let (running, own) = (self.x.any(running), &mut self.lanes[lane as usize]);
        own.pick.1 = own.pick.1.max(picks.values.len());
        own.running.push(self.x.all([is_here, running]));
        own.moves.push(moves);
        Ok(())
    }

    /// The threads in groups that share no unknown of their own. One that several lasting threads hold, and that is not
    /// about to be told, becomes a channel.
    fn clusters(&mut self, threads: &[(Origin, Thread)], told: &mut Told, is_start: bool) -> Vec<Vec<usize>> {
        let mut holders = std::collections::BTreeMap::<u32, Vec<(usize, Symbol)>>::new();
        for (index, (_, thread)) in threads.iter().enumerate() {
            for (slot, value) in self.program.node(thread.node).held().zip(&thread.values) {
                let mut own = Vec::new();
                unknowns(value, &told.bindings, &mut own);
                own.into_iter().for_each(|unknown| {
                    holders.entry(unknown).or_default().push((index, self.program.slots[slot as usize]))
                });
            }
        }
        let is_tell =
            |this: &Self, index: usize| matches!(this.program.node(threads[index].1.node).agent, Agent::Tell(_));
        let (mut groups, mut is_public) = (UnionFind::<usize>::new(threads.len()), false);
        for (unknown, mut holders) in holders {
            holders.dedup_by_key(|holder| holder.0);
            let lasting = holders.iter().filter(|holder| self.lasting[threads[holder.0].1.node as usize]).count();
            if lasting > 1 && !holders.iter().any(|holder| is_tell(self, holder.0)) {
                is_public = true;
                told.bindings.insert(unknown, Form::Pointer(self.channel(&holders[0].1.text())));
            } else {
                holders.iter().for_each(|holder| _ = groups.union(holders[0].0, holder.0));
            }
        }
        if is_public && !is_start {
            let (made, was_made) = self.variable(format!("channels of {}", self.context.1), Kind::Control, 0);
            self.writes[made as usize].push((self.context.0, TRUE));
            let was_made = self.x.is(was_made, 1);
            self.escape(was_made, "makes new streams between processes again and again");
        }
        let mut clusters = vec![Vec::new(); threads.len()];
        groups.into_labeling().into_iter().enumerate().for_each(|(index, group)| clusters[group].push(index));
        // The one that goes on longest stays in its lane, with the tells that stand alone.
        let (tells, mut rest): (Vec<Vec<usize>>, Vec<Vec<usize>>) =
            clusters.into_iter().partition(|own| own.iter().all(|&index| is_tell(self, index)));
        let lacks = |own: &[usize], nodes: &[bool]| !own.iter().any(|&index| nodes[threads[index].1.node as usize]);
        rest.sort_by_key(|own| (lacks(own, &self.endless), lacks(own, &self.lasting), own[0]));
        rest.resize(rest.len().max(1), Vec::new());
        rest[0].extend(tells.concat());
        rest
    }

    /// Puts what a way leaves into lanes. With no site to come from, that gives the variables their first values.
    fn settle(&mut self, lane: u32, from: Option<&Site>, way: Way, mut told: Told) -> Vec<(u32, Vec<Origin>)> {
        let (taken, mut threads, mut counts) = (self.context.0, Vec::new(), FxHashMap::<u32, u32>::default());
        for (parent, left) in way.left {
            let count = counts.entry(parent).or_default();
            match left {
                Ok(thread) => threads.push(((parent, *count), thread)),
                Err(label) => {
                    let dead = self.dead.get(&label).copied().unwrap_or_else(|| {
                        self.variable(format!("{} never fires", self.program.label_name(label)), Kind::Data, 0).0
                    });
                    self.dead.insert(label, dead);
                    self.writes[dead as usize].push((taken, TRUE));
                }
            }
            *count += 1;
        }
        let (mut left, mut seen) = (Vec::new(), FxHashMap::<NodeId, usize>::default());
        for (index, mut cluster) in self.clusters(&threads, &mut told, from.is_none()).into_iter().enumerate() {
            cluster.sort_by_key(|&index| threads[index].1.node);
            let is_crowded = cluster.windows(3).any(|three| threads[three[0]].1.node == threads[three[2]].1.node);
            if is_crowded || index > 0 && self.lanes[lane as usize].depth >= DEEPEST {
                self.escape(TRUE, "starts more agents than come to an end");
                continue;
            }
            let target = if index == 0 { lane } else { self.child(lane, threads[cluster[0]].1.node, &mut seen) };
            let mut filling = Filling::default();
            let mut shapes = |thread: &Thread| {
                let slots = self.program.node(thread.node).held().zip(&thread.values);
                (
                    thread.node,
                    slots
                        .map(|(slot, value)| {
                            self.shape_of(value, (slot, 0), (target, from.map(|_| lane)), &told, &mut filling)
                        })
                        .collect(),
                )
            };
            let site: Site = cluster.iter().map(|&index| shapes(&threads[index].1)).collect();
            let (number, at) = (self.lanes[target as usize].sites.number(&site), self.lanes[target as usize].at);
            filling.values.push((at, self.x.constant(number.into())));
            self.fill(target, from.map(|site| (lane, site)), filling.values);
            left.push((target, cluster.into_iter().map(|index| threads[index].0).collect()));
        }
        left
    }

    fn child(&mut self, lane: u32, node: NodeId, seen: &mut FxHashMap<NodeId, usize>) -> u32 {
        let key = (node, *seen.entry(node).and_modify(|count| *count += 1).or_default());
        if let Some(&known) = self.lanes[lane as usize].children.get(&key) {
            return known;
        }
        let child = self.lane(self.program.node_name(node), self.lanes[lane as usize].depth + 1);
        self.lanes[lane as usize].children.insert(key, child);
        child
    }

    fn fill(&mut self, target: u32, from: Option<(u32, &Site)>, values: Vec<(u32, Expr)>) {
        let taken = self.context.0;
        match from {
            None => values.into_iter().for_each(|(variable, value)| self.variables[variable as usize].first = value),
            Some((lane, site)) if lane == target => {
                let mut old = Vec::new();
                site.iter().flat_map(|thread| &thread.1).for_each(|shape| variables_of(shape, &mut old));
                old.sort_unstable();
                old.dedup();
                let kept: rustc_hash::FxHashSet<u32> = values.iter().map(|own| own.0).collect();
                let dropped: Vec<(u32, Expr)> = old
                    .into_iter()
                    .filter(|own| !kept.contains(own))
                    .map(|own| (own, self.x.variable(self.lanes[lane as usize].rests[&own])))
                    .collect();
                for (variable, value) in values.into_iter().chain(dropped) {
                    let changes = value != self.x.variable(variable);
                    self.writes[variable as usize].extend(changes.then_some((taken, value)));
                }
            }
            Some(_) => {
                let own_next = self.x.variable(self.lanes[target as usize].own_next);
                let has_ended = self.x.is(own_next, 0);
                let is_busy = self.x.not(has_ended);
                self.escape(
                    is_busy,
                    &format!("starts {} again while the last one still runs", self.lanes[target as usize].name),
                );
                self.lanes[target as usize]
                    .started
                    .extend(values.into_iter().map(|(variable, value)| (variable, taken, value)));
            }
        }
    }

    /// `lanes` are the one that the thread goes to, and the one that moves, if any does.
    fn shape_of(
        &mut self,
        form: &Form,
        (slot, depth): (u32, usize),
        lanes: (u32, Option<u32>),
        told: &Told,
        filling: &mut Filling,
    ) -> Shape {
        let name = self.program.slots[slot as usize];
        match (self.ground(form, &told.bindings), resolved(form, &told.bindings)) {
            (Some(value), _) if self.x.value(value).is_some() && (self.steady.contains(&slot) || depth > 0) => {
                Shape::Constant(value)
            }
            (Some(value), _) => Shape::Data(self.holder(lanes.0, (name, None), value, filling)),
            (_, Form::Fresh(unknown)) => Shape::Fresh(filling.fresh.number(&unknown)),
            (_, Form::Pointer(at)) => {
                let own: Vec<Pointer> = told.cells.iter().map(|cell| cell.0).collect();
                let lag = lanes.1.map_or(FALSE, |lane| self.lag_after(at, lane, &own));
                Shape::Pointer(at.channel, self.holder(lanes.0, (name, Some(at.channel)), lag, filling))
            }
            (_, Form::Tree(name, parts)) if depth < DEEPEST => Shape::Tree(
                name,
                parts.iter().map(|part| self.shape_of(part, (slot, depth + 1), lanes, told, filling)).collect(),
            ),
            _ => {
                self.escape(TRUE, &format!("keeps a growing term with unknowns in `{}`", name.text()));
                Shape::Constant(FALSE)
            }
        }
    }

    /// The variable of a lane that is to hold a value under a name. Threads that have the same value share it.
    fn holder(&mut self, lane: u32, (name, channel): (Symbol, Option<u32>), value: Expr, filling: &mut Filling) -> u32 {
        let same_name = filling.by_name.entry((name, channel)).or_default();
        let known = same_name.iter().position(|&own| own == value);
        let key = (name, channel, known.unwrap_or(same_name.len()));
        if !self.lanes[lane as usize].named.contains_key(&key) {
            let text = if name == Symbol::ANONYMOUS { "asks left".to_owned() } else { name.text().to_string() };
            let (text, kind) =
                if channel.is_some() { (format!("lag of {text}"), Kind::Control) } else { (text, Kind::Data) };
            let ((variable, _), (rest, resting)) = (self.variable(text, kind, 0), self.pending());
            self.variables[variable as usize].first = resting;
            channel.into_iter().for_each(|channel| self.channels[channel as usize].lags.push(variable));
            self.lanes[lane as usize].named.insert(key, variable);
            self.lanes[lane as usize].rests.insert(variable, rest);
        }
        let variable = self.lanes[lane as usize].named[&key];
        if known.is_none() {
            same_name.push(value);
            filling.values.push((variable, value));
        }
        variable
    }
}
