//! One run with nothing forgotten: its history, its choices, and where each fact came from.
//!
//! Going back undoes the store's trail, so it costs no more than the steps undone. The script of decisions
//! outlives it, and stepping again retraces the run.

mod names;
mod show;
mod step;
mod why;

use std::collections::VecDeque;
use std::sync::Arc;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::limits::Cut;
use crate::program::{LabelId, Program, Query, Role};
use crate::semantics::{Cursor, Facts, Frames, Input, Moves, Rules, Thread, entails_query, query_frame, value_of};
use crate::store::{Mark, REACHED, Store, Term};
use crate::syntax::ast::Status;
use names::Names;
pub use names::variable_stem;
pub use show::TERM_WIDTH;
pub use why::Reasons;

/// What was decided on the way to an instant.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Decision {
    pub picks: Vec<u32>,
    pub input: Input,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Teller {
    Agent(LabelId),
    /// The environment, assuming a guard of this label.
    Environment(LabelId),
    /// The environment, giving an `input` its value.
    Input,
    User,
}

#[derive(Clone, Debug)]
pub struct Told {
    pub by: Teller,
    /// The agent that moved, if one did.
    pub node: Option<crate::program::NodeId>,
    pub facts: Facts,
    /// The store just before, in which the facts read as they were written.
    pub before: Mark,
}

/// The move of a choice, or of a call with several declarations, as it was taken.
#[derive(Clone, Copy, Debug)]
pub struct Taken {
    pub node: crate::program::NodeId,
    pub branch: u32,
    /// The thread that it was part of.
    pub thread: Thread,
    /// Whether there were other moves.
    pub was_free: bool,
}

#[derive(Clone, Debug)]
pub struct Instant {
    pub time: usize,
    pub status: Status,
    pub threads: Vec<Thread>,
    pub fired: Vec<LabelId>,
    pub told: Vec<Told>,
    pub taken: Vec<Taken>,
    pub cursors: Vec<Cursor>,
    /// For each goal variable, whether it got its current value at this instant.
    pub new: Vec<bool>,
    /// The store that the last instant left, before any input.
    pub left: Mark,
    pub end: Mark,
}

impl Instant {
    fn bytes(&self) -> usize {
        let lists = size_of_val(&self.threads[..]) + size_of_val(&self.told[..]) + size_of_val(&self.cursors[..]);
        size_of::<Instant>() + 256 + 2 * lists
    }
}

#[derive(Clone)]
pub struct Simulator {
    pub program: Arc<Program>,
    pub store: Store,
    frames: Frames,
    moves: Moves,
    pub open: bool,
    pub seed: u64,
    pub max_memory: usize,
    /// Without it only the last two instants are kept, and there is no going back.
    pub keeps_history: bool,
    /// Whether the script is still that of a run that a check found.
    pub follows: bool,
    pub variables: Vec<Term>,
    /// The values of the open constants, where they are not the usual ones.
    pub constants: Vec<i64>,
    /// The goal's threads, and the store that has just them.
    origin: (Vec<Thread>, Mark),
    pub history: Vec<Instant>,
    history_bytes: usize,
    script: Vec<Decision>,
    by_hand: FxHashMap<usize, Vec<Arc<Query>>>,
    /// Decisions from a saved session, which override the script and the seed at their instants.
    pub forced: VecDeque<(usize, Decision)>,
    /// The decisions made since it was last emptied, bar those with nothing to decide.
    pub log: Vec<(usize, Decision)>,
    /// The streams in which each variable has been a hole. Stale entries only cost a second look.
    holes: FxHashMap<u32, SmallVec<[u32; 2]>>,
    names: Names,
}

impl Simulator {
    pub fn new(
        program: Arc<Program>,
        open: bool,
        seed: u64,
        max_memory: usize,
        forced: VecDeque<(usize, Decision)>,
    ) -> Result<Simulator, Cut> {
        Simulator::with_constants(program, Vec::new(), (open, seed, max_memory), forced)
    }

    pub fn with_constants(
        program: Arc<Program>,
        constants: Vec<i64>,
        (open, seed, max_memory): (bool, u64, usize),
        forced: VecDeque<(usize, Decision)>,
    ) -> Result<Simulator, Cut> {
        let (mut store, mut frames) = (Store::default(), Frames::new(&program, false));
        let mut rules = Rules { program: &program, store: &mut store, frames: &mut frames };
        let (variables, threads) = rules.start(if open { REACHED } else { 0 }, &constants);
        let (moves, history, script, by_hand, log, holes) = Default::default();
        let (origin, names) = ((threads, store.mark()), Names::new(&program));
        let mut simulator = Simulator {
            program,
            store,
            frames,
            moves,
            open,
            seed,
            max_memory,
            keeps_history: true,
            follows: false,
            variables,
            constants,
            origin,
            history,
            history_bytes: 0,
            script,
            by_hand,
            forced,
            log,
            holes,
            names,
        };
        simulator.step()?;
        Ok(simulator)
    }

    pub fn rules(&mut self) -> Rules<'_> {
        Rules { program: &self.program, store: &mut self.store, frames: &mut self.frames }
    }

    pub fn now(&self) -> &Instant {
        &self.history[self.history.len() - 1]
    }

    pub fn time(&self) -> usize {
        self.now().time
    }

    /// Whether nothing can ever move again.
    pub fn has_ended(&mut self) -> bool {
        let (status, threads) = (self.now().status, self.now().threads.clone());
        let may_wake =
            |this: &mut Self| this.open && this.rules().inputs(&threads).map_or(true, |inputs| inputs.len() > 1);
        let told_later = self.by_hand.keys().any(|&time| time > self.time());
        let receives = !self.program.inputs.is_empty() && status != Status::Inconsistent;
        status != Status::Running && !receives && !(status == Status::Blocked && (told_later || may_wake(self)))
    }

    pub fn active(&self, instant: &Instant) -> Vec<LabelId> {
        let mut labels: Vec<LabelId> =
            instant.threads.iter().map(|thread| self.program.node(thread.node).label).collect();
        labels.sort_unstable();
        labels.dedup();
        labels
    }

    /// Looks at the moves that are open now, and takes back whatever `look` does to the store.
    pub fn preview<T>(&mut self, look: impl FnOnce(&mut Simulator, &Moves) -> T) -> T {
        let (mark, mut moves) = (self.store.mark(), Moves::default());
        if self.history.last().is_none_or(|last| last.status != Status::Inconsistent) {
            let threads = self.history.last().map_or(Vec::new(), |last| last.threads.clone());
            self.rules().moves(&threads, &mut moves);
        }
        self.names.catch_up(&self.store);
        let seen = look(self, &moves);
        self.undo(mark);
        seen
    }

    /// Looks at what the open world may tell after these picks.
    pub fn preview_inputs<T>(
        &mut self,
        picks: &[u32],
        look: impl FnOnce(&mut Simulator, &[Thread], Vec<Input>) -> T,
    ) -> Result<T, Cut> {
        let with_inputs = |this: &mut Simulator, threads: Vec<Thread>| {
            let inputs = this.rules().inputs(&threads)?;
            Ok(look(this, &threads, inputs))
        };
        self.preview(|this, moves| {
            let consistent = this.rules().tell(moves, picks);
            this.rules().receive();
            let left = moves.left(picks).map(|(_, thread)| thread).filter(|_| consistent).collect();
            with_inputs(this, if this.history.is_empty() { this.origin.0.clone() } else { left })
        })
    }

    fn random(&self, time: usize) -> impl FnMut(usize) -> u32 + use<> {
        let (seed, mut generator) = (self.seed, None);
        move |width| {
            let generator = generator.get_or_insert_with(|| {
                let mut generator = ChaCha8Rng::seed_from_u64(seed);
                generator.set_stream(time as u64);
                generator
            });
            ((u64::from(generator.next_u32()) * width as u64) >> 32) as u32
        }
    }

    /// The picks that a plain step would make now.
    pub fn default_picks(&mut self) -> Vec<u32> {
        let (time, widths) = (self.time() + 1, self.preview(|_, moves| moves.widths()));
        let mut random = self.random(time);
        self.script
            .get(time)
            .map_or_else(|| widths.iter().map(|&width| random(width as usize)).collect(), |known| known.picks.clone())
    }

    /// Whether the next step retraces one that was decided before.
    pub fn is_scripted(&self) -> bool {
        self.script.len() > self.history.len()
    }

    pub fn decision(&self, time: usize) -> &Decision {
        &self.script[time]
    }

    /// Takes the step to this instant again, as the seed decides it.
    pub fn decide_again(&mut self) -> Result<(), Cut> {
        let time = self.time();
        self.script.truncate(time);
        self.rewind(time);
        self.retrace()
    }

    /// The same run made again with its history, which an explanation needs.
    pub fn with_history(self) -> Result<Simulator, Cut> {
        let mut again = Simulator::with_constants(
            self.program.clone(),
            self.constants.clone(),
            (self.open, self.seed, self.max_memory),
            VecDeque::new(),
        )?;
        (0..self.time()).try_for_each(|_| again.step()).map(|()| again)
    }

    /// A stream of the query that has no current value.
    pub fn without_value(&self, query: &Query) -> Option<String> {
        let empty = query
            .inputs
            .iter()
            .find(|&&(_, index, role)| role != Role::Whole && self.now().cursors[index].current.is_none());
        empty.map(|&(_, index, _)| self.program.goal_variables[index].0.clone())
    }

    /// Forgets what was decided and told after this instant.
    pub fn branch_off(&mut self) {
        let next = self.history.len();
        self.follows = false;
        self.script.truncate(next);
        self.by_hand.retain(|&time, _| time < next);
    }

    fn undo(&mut self, mark: Mark) {
        self.names.forget(&self.store, mark);
        self.store.undo(mark);
    }

    /// Keeps this many instants. With none, the caller has to step before anything else.
    pub fn rewind(&mut self, instants: usize) {
        for instant in self.history.drain(instants.min(self.history.len())..) {
            self.history_bytes -= instant.bytes();
        }
        self.undo(self.history.last().map_or(self.origin.1, |last| last.end));
    }

    /// Adds a constraint by hand to this instant of the run.
    pub fn tell(&mut self, statement: Query) -> Result<(), Cut> {
        let time = self.time();
        self.by_hand.entry(time).or_default().push(Arc::new(statement));
        self.rewind(time);
        if let Err(cut) = self.step() {
            self.by_hand.entry(time).or_default().pop();
            self.retrace()?;
            return Err(cut);
        }
        self.branch_off();
        Ok(())
    }

    /// Takes again a step that has been made before, which the memory limit then cannot refuse.
    pub fn retrace(&mut self) -> Result<(), Cut> {
        let limit = std::mem::replace(&mut self.max_memory, usize::MAX);
        let done = crate::budget::undisturbed(|| self.step());
        self.max_memory = limit;
        done
    }

    /// An inconsistent store entails everything.
    pub fn entails(&mut self, query: &Query) -> bool {
        let now = &self.history[self.history.len() - 1];
        now.status == Status::Inconsistent
            || entails_query(&mut self.store, query, |store, index, role| {
                goal_value(store, self.variables[index], now.cursors[index], role)
            })
    }

    /// Whether the store entailed a query before this instant's input. It takes that input back.
    pub fn entailed_before_input(mut self, query: &Query) -> bool {
        let (left, status) = (self.now().left, self.now().status);
        if status == Status::Inconsistent {
            return true;
        }
        self.store.untell(left);
        entails_query(&mut self.store, query, |store, index, role| {
            goal_value(store, self.variables[index], Cursor::read(store, self.variables[index]), role)
        })
    }

    pub fn refutes(&mut self, query: &Query) -> bool {
        let now = &self.history[self.history.len() - 1];
        self.store.trying(|store| {
            let mut frame = query_frame(store, query, |store, index, role| {
                goal_value(store, self.variables[index], now.cursors[index], role)
            });
            crate::semantics::refutes(store, &mut frame, &query.guard)
        })
    }
}

fn goal_value(store: &mut Store, variable: Term, cursor: Cursor, role: Role) -> Option<Term> {
    if role == Role::Whole { Some(variable) } else { value_of(store, cursor, role) }
}
