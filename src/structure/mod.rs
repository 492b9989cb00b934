//! The tccp Structure: the graph of configurations, less what they can forget, merged up to renaming.
//!
//! It is exact: its paths are the runs of the program. It grows on demand, breadth first by instants, and
//! its numbering is the same at any thread count.
//!
//! A search sees *vertices*, one for each instant. State `n` is vertex `2n`. Where labels do not matter, the
//! states between a choice and the next are not stored if they all look alike; vertex `2n + 1` stands for them.

pub mod describe;
mod edges;
mod exact;
mod explore;
pub mod growth;
mod parallel;
mod replay;
mod successors;
mod table;
mod walk;

use std::collections::{BTreeMap, VecDeque};
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::limits::Cut;
use crate::program::{Agent, Program};
use crate::simulation::Simulator;
use crate::store::Store;
use edges::{Edges, Walk};
pub use exact::configuration::Configuration;
use exact::demand::{Asked, Demand};
use exact::shape::{self, Shapes, State};
pub use exact::view::View;
pub use parallel::in_order;
pub use replay::earlier_twin;
use successors::stepper::Stepper;
use successors::worker::Worker;
use table::Table;
pub use walk::Walker;

/// In place of an observation, for a state that is followed by no skipped instant.
const NO_MIDDLE: u32 = u32::MAX;

/// What all the states of a structure have in common.
pub struct Model {
    pub program: Arc<Program>,
    pub view: View,
    pub open: bool,
    demand: Demand,
    shapes: Shapes,
    /// The agents of the program, with a call counted once more for every few arguments.
    length: usize,
}

impl Model {
    pub fn new(program: &Arc<Program>, view: View, open: bool) -> Arc<Model> {
        let mut asked = Asked::default();
        view.tokens.values().flat_map(|query| query.guard.clauses()).for_each(|clause| asked.add(clause));
        let seen = |global: usize| view.globals.get(&global).map(|watch| watch.0.clone()).unwrap_or_default();
        let demand = Demand::new(program, asked, (0..program.names.globals.len()).map(seen).collect(), open);
        let arguments = |agent: &Agent| if let Agent::Call { arguments, .. } = agent { arguments.len() } else { 0 };
        let length = program.nodes.iter().map(|node| 1 + arguments(&node.agent) / 4).sum();
        Arc::new(Model { program: program.clone(), view, open, demand, shapes: Shapes::default(), length })
    }
}

#[derive(Clone, Copy)]
struct Node {
    /// Where its successors start in `edges`, and how many there are: none until it is expanded.
    first: u32,
    count: u32,
    observation: u32,
    middle: u32,
    /// The instant at which it is first reached.
    depth: u32,
}

/// A place among a vertex's successors, and whether a skipped instant is the one to come.
#[derive(Clone, Copy)]
pub struct Successors(Walk, bool);

pub struct Structure {
    pub model: Arc<Model>,
    /// The run whose present instant is the root, if the goal is not.
    pub origin: Option<Box<Simulator>>,
    /// Whether states between two choices may be left out.
    pub skips: bool,
    /// Whether its states forget before their input as well as after. Forgetting twice can leave less than once does,
    /// so the rules alone may not come to just these states.
    pub in_stages: bool,
    pub initial: Vec<u32>,
    states: Table,
    observations: Table,
    nodes: Vec<Node>,
    edges: Edges,
    /// The shapes of the stored states, to be read without a lock.
    kinds: rustc_hash::FxHashMap<u32, shape::Shape>,
    scratch: (Vec<crate::store::Term>, Vec<u32>),
    /// The states to expand, by instant. Those that repeat for ever are in `finals`, which no bound cuts.
    queue: BTreeMap<u32, VecDeque<u32>>,
    finals: Vec<u32>,
    expanded: usize,
    skipped: bool,
    pub inconsistent: bool,
    workers: Vec<Worker>,
    /// How many states to expand next between two looks at the limits.
    stride: usize,
}

impl Structure {
    pub fn new(model: Arc<Model>, origin: Option<&Simulator>, skips: bool, room: usize) -> Result<Structure, Cut> {
        let ways = |&input: &u32| {
            if let crate::program::Agent::Input(_, values) = &model.program.node(input).agent {
                values.len()
            } else {
                1
            }
        };
        let each = 256 + 8 * model.program.names.globals.len();
        if model.program.inputs.iter().map(ways).fold(each, usize::saturating_mul) > room.max(1 << 20) {
            return Err(Cut::Memory);
        }
        let (mut stepper, mut roots) = (Stepper::new(&model), Vec::new());
        match origin {
            Some(simulator) => roots.push(replay::state_of(&mut stepper, simulator)?),
            None => stepper.initial(&mut |_, step| {
                roots.push(step.target);
                ControlFlow::Continue(())
            })?,
        }
        let (initial, states, observations, nodes, edges, kinds, scratch, queue, finals) = Default::default();
        let in_stages = skips && !model.view.labels && model.open;
        let (skips, workers) = (skips && !model.view.labels && !model.open, vec![Worker::new(&model)]);
        let origin = origin.cloned().map(Box::new);
        let mut structure = Structure {
            model,
            origin,
            skips,
            in_stages,
            initial,
            states,
            observations,
            nodes,
            edges,
            kinds,
            scratch,
            queue,
            finals,
            expanded: 0,
            skipped: false,
            inconsistent: false,
            workers,
            stride: 1,
        };
        structure.add_roots(&roots);
        Ok(structure)
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn transitions(&self) -> usize {
        self.edges.count
    }

    pub fn is_complete(&self) -> bool {
        self.expanded == self.nodes.len()
    }

    /// About how many transitions have come from the rules and not from the cache.
    fn by_rules(&self) -> usize {
        if self.model.open && !self.in_stages { self.edges.count } else { self.kinds.len() }
    }

    /// About how many steps of a budget it has taken to build.
    pub fn effort(&self) -> u64 {
        // The first states miss the cache, and so cost what the program is long.
        let learning = 4 * self.expanded.min(4000) * self.model.length;
        (6 * self.edges.count + self.own_bytes() / 3 + 2000 * self.by_rules() + learning) as u64
    }

    /// With the room that a search of it takes.
    pub fn bytes(&self) -> usize {
        self.own_bytes() + self.model.shapes.bytes()
    }

    /// Without the shapes, to which workers may be adding.
    fn own_bytes(&self) -> usize {
        self.states.bytes() + self.observations.bytes() + 56 * self.nodes.len() + self.edges.bytes()
    }

    /// The first instant with a state that is not expanded.
    pub fn horizon(&self) -> Option<u32> {
        let waits = |states: &VecDeque<u32>| states.iter().any(|&state| self.is_cut(2 * state));
        self.queue.iter().find(|(_, states)| waits(states)).map(|(&depth, _)| depth)
    }

    pub fn depth(&self, state: u32) -> u32 {
        self.nodes[state as usize].depth
    }

    /// None if the state is cut.
    #[inline]
    pub fn targets(&self, state: u32) -> impl Iterator<Item = u32> + Clone + '_ {
        let mut successors = self.walk(2 * state + 1);
        std::iter::from_fn(move || self.edges.next(&mut successors.0))
    }

    /// The first state with a transition to this one.
    pub fn parent(&self, state: u32) -> Option<u32> {
        (0..state).find(|&source| self.targets(source).any(|target| target == state))
    }

    fn state(&self, state: u32) -> State {
        self.model.shapes.unpack(self.states.key(state))
    }

    fn find(&self, state: &State) -> Option<u32> {
        let mut key = Vec::new();
        shape::pack(state.shape.id, &state.data, &mut key);
        self.states.find(table::hash(&key), &key)
    }

    pub fn vertices(&self) -> usize {
        2 * self.nodes.len()
    }

    #[inline]
    pub fn has_vertex(&self, vertex: u32) -> bool {
        vertex & 1 == 0 || self.nodes[vertex as usize / 2].middle != NO_MIDDLE
    }

    pub fn roots(&self) -> impl Iterator<Item = u32> + '_ {
        self.initial.iter().map(|state| 2 * state)
    }

    #[inline]
    pub fn is_cut(&self, vertex: u32) -> bool {
        self.nodes[vertex as usize / 2].count == 0
    }

    /// The start of a vertex's successors.
    #[inline]
    pub fn walk(&self, vertex: u32) -> Successors {
        let node = &self.nodes[vertex as usize / 2];
        let has_middle = vertex & 1 == 0 && node.middle != NO_MIDDLE;
        Successors(Walk { at: node.first, left: if has_middle { 0 } else { node.count }, last: vertex / 2 }, has_middle)
    }

    #[inline]
    pub fn next(&self, Successors(walk, has_middle): &mut Successors) -> Option<u32> {
        if std::mem::take(has_middle) { Some(2 * walk.last + 1) } else { self.edges.next(walk).map(|state| 2 * state) }
    }

    #[inline]
    pub fn successors(&self, vertex: u32) -> impl Iterator<Item = u32> + '_ {
        let mut successors = self.walk(vertex);
        std::iter::from_fn(move || self.next(&mut successors))
    }

    /// The number of what a formula can see at a vertex.
    #[inline]
    pub fn observation(&self, vertex: u32) -> u32 {
        let node = &self.nodes[vertex as usize / 2];
        if vertex & 1 == 0 { node.observation } else { node.middle }
    }

    pub fn status(&self, vertex: u32) -> crate::syntax::ast::Status {
        self.model.shapes.get(shape::shape_of(self.observations.key(self.observation(vertex)))).status
    }

    pub fn observations(&self) -> usize {
        self.observations.len()
    }

    pub fn observer(&self) -> Observer<'_> {
        Observer { model: &self.model, observations: &self.observations }
    }
}

/// The observations of a structure, which threads may share.
pub struct Observer<'a> {
    pub model: &'a Model,
    observations: &'a Table,
}

impl Observer<'_> {
    /// Lays out each of these observations in a store, while `look` says to go on. It leaves the store as it was.
    pub fn observe(&self, numbers: std::ops::Range<usize>, mut look: impl FnMut(&Configuration, &mut Store) -> bool) {
        let mut laid_out: rustc_hash::FxHashMap<u32, (Configuration, Store)> = rustc_hash::FxHashMap::default();
        for number in numbers {
            let key = self.observations.key(number as u32);
            if laid_out.len() > 64 {
                laid_out.clear();
            }
            let (configuration, store) = laid_out.entry(shape::shape_of(key)).or_insert_with(|| {
                let (state, mut store) = (self.model.shapes.unpack(key), Store::default());
                (Configuration::decode(self.model, &mut store, &state.shape, &state.data), store)
            });
            shape::unpack(key, store.data.len(), &mut store.data);
            store.reads.get_mut().clear();
            if !look(configuration, store) {
                return;
            }
        }
    }
}

#[cfg(test)]
pub use replay::Forgotten;
