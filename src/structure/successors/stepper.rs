//! The successors of a state, straight from the rules. The cache is a memo of this.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::budget::poll;
use crate::limits::Cut;
use crate::semantics::{Cursor, Frames, Input, Moves, Rules, Thread, next_picks};
use crate::store::{Fact, Kind, Mark, REACHED, Store, Term};
use crate::structure::Model;
use crate::structure::exact::configuration::Configuration;
use crate::structure::exact::encode::Encoder;
use crate::structure::exact::shape::{Shape, State};
use crate::syntax::ast::Status;

/// Enough for any ordinary state, so that a nearly full structure is cut between states and not inside one.
const LEAST_ROOM: usize = 2 << 20;

pub struct Stepper {
    pub model: Arc<Model>,
    pub store: Store,
    frames: Frames,
    pub encoder: Encoder,
}

/// One transition, while the store still holds it.
pub struct Step<'a> {
    pub moves: &'a Moves,
    pub picks: &'a [u32],
    /// The store before the tells.
    pub before: Mark,
    pub input: &'a Input,
    /// What the input told, and the store before it.
    pub assumed: (&'a [Vec<Fact>], Mark),
    pub target: State,
}

/// Gets each transition in turn, and may end the enumeration.
pub type Visit<'a> = &'a mut dyn FnMut(&mut Stepper, Step<'_>) -> ControlFlow<()>;

/// Gives the pick of each chooser in turn, from its number of moves. With `None` every pick is made.
pub type Only<'a> = Option<&'a mut dyn FnMut(u32) -> u32>;

impl Stepper {
    pub fn new(model: &Arc<Model>) -> Stepper {
        let frames = Frames::new(&model.program, !model.view.labels);
        Stepper { model: model.clone(), store: Store::default(), frames, encoder: Encoder::default() }
    }

    pub fn rules(&mut self) -> Rules<'_> {
        Rules { program: &self.model.program, store: &mut self.store, frames: &mut self.frames }
    }

    /// Lets the expansion of one state use this much. Encoding takes several times the room of the moves.
    pub fn allow(&mut self, bytes: usize) {
        self.frames.room = (bytes / 4).max(LEAST_ROOM);
    }

    /// Whether the work on the present state may go on.
    pub fn may_go_on(&mut self) -> Result<(), Cut> {
        crate::budget::sound()?;
        if self.store.bytes() > self.frames.room { Err(Cut::Memory) } else { poll() }
    }

    pub fn decode(&mut self, shape: &Shape, data: &[Term]) -> Configuration {
        Configuration::decode(&self.model, &mut self.store, shape, data)
    }

    /// The shape of a configuration. Its data, as slots or constants, are left in the encoder.
    pub fn encode(&mut self, configuration: &Configuration) -> Result<Shape, Cut> {
        let mut rules = Rules { program: &self.model.program, store: &mut self.store, frames: &mut self.frames };
        self.encoder.encode(&self.model, &mut rules, configuration)?;
        Ok(self.model.shapes.add(&self.encoder.words))
    }

    pub fn state_of(&mut self, configuration: &Configuration) -> Result<State, Cut> {
        let shape = self.encode(configuration)?;
        let value =
            |&datum: &Term| if let Kind::Slot(slot) = datum.kind() { self.store.data[slot as usize] } else { datum };
        Ok(State { shape, data: self.encoder.data.iter().map(value).collect() })
    }

    pub fn places(&self, configuration: &Configuration) -> Vec<Option<u32>> {
        let streams = configuration.streams.iter().map(|&stream| Cursor::read(&self.store, stream).place());
        let ends = self.model.view.globals.keys().map(|&global| Some(self.store.globals.get(global)?.1.0));
        streams.chain(ends).collect()
    }

    fn note_new(&self, configuration: &mut Configuration, before: &[Option<u32>]) {
        let places = self.places(configuration).into_iter().zip(before).zip(self.model.view.renewals());
        configuration.new = places.map(|((now, &before), (_, asked))| asked && now != before).collect();
    }

    /// The configuration that a step leaves, before the open world tells anything.
    pub fn advance(&mut self, from: &Configuration, moves: &Moves, picks: &[u32]) -> Configuration {
        let before = self.places(from);
        if from.status == Status::Inconsistent || !self.rules().tell(moves, picks) {
            return Configuration::empty(Status::Inconsistent);
        }
        let threads: Vec<Thread> = moves.left(picks).map(|(_, thread)| thread).collect();
        let mut next = Configuration { threads, ..from.clone() };
        let view = &self.model.view;
        next.left = view.left.values().map(|query| next.entails(view, &mut self.store, query)).collect();
        self.rules().receive();
        self.note_new(&mut next, &before);
        next
    }

    /// The states of instant 0: one, or one for each input.
    pub fn initial(&mut self, visit: Visit<'_>) -> Result<(), Cut> {
        self.initial_by(None, visit)
    }

    pub fn initial_by(&mut self, only: Only<'_>, visit: Visit<'_>) -> Result<(), Cut> {
        self.store.clear();
        let flags = if self.model.open { REACHED } else { 0 };
        let (variables, threads) = self.rules().start(flags, &[]);
        let (start, mut moves) =
            (Configuration::watching(&self.model.view, &mut self.store, &variables, threads), Moves::default());
        self.rules().add_input_moves(&mut moves);
        let places = vec![None; start.new.len()];
        self.each_step(&moves, &places, only, visit, |this, picks| {
            this.rules().tell(&moves, picks);
            this.rules().receive();
            let mut first = start.clone();
            this.note_new(&mut first, &places);
            first
        })
    }

    pub fn successors(&mut self, state: &State, visit: Visit<'_>) -> Result<(), Cut> {
        self.successors_by(state, None, visit)
    }

    pub fn successors_by(&mut self, state: &State, only: Only<'_>, visit: Visit<'_>) -> Result<(), Cut> {
        let (from, mut moves) = (self.decode(&state.shape, &state.data), Moves::default());
        self.rules().moves(&from.threads, &mut moves);
        self.may_go_on()?;
        self.each_step(&moves, &self.places(&from), only, visit, |this, picks| this.advance(&from, &moves, picks))
    }

    fn each_step(
        &mut self,
        moves: &Moves,
        places: &[Option<u32>],
        only: Only<'_>,
        visit: Visit<'_>,
        step: impl Fn(&mut Self, &[u32]) -> Configuration,
    ) -> Result<(), Cut> {
        let (widths, mark) = (moves.widths(), self.store.mark());
        let is_one = only.is_some();
        let mut picks =
            only.map_or_else(|| vec![0; widths.len()], |pick| widths.iter().map(|&width| pick(width)).collect());
        loop {
            let next = step(self, &picks);
            let flow = self.arrive(next, (moves, &picks), (mark, places), visit)?;
            self.store.undo(mark);
            if is_one || flow.is_break() || !next_picks(&mut picks, &widths) {
                return Ok(());
            }
        }
    }

    /// What the environment may tell a configuration. There is always the empty input.
    pub fn inputs(&mut self, next: &Configuration) -> Result<Vec<Input>, Cut> {
        let open = self.model.open && next.status != Status::Inconsistent;
        if open { self.rules().inputs(&next.threads) } else { Ok(vec![Input::new()]) }
    }

    /// Tells an input, and gives its facts. `places` are those of the instant before.
    pub fn assume(
        &mut self,
        next: &mut Configuration,
        input: &Input,
        places: &[Option<u32>],
    ) -> Result<Vec<Vec<Fact>>, Cut> {
        poll()?;
        let assumed = self.rules().assumed(&next.threads, input).unwrap_or_default();
        let assumed: Vec<Vec<Fact>> = assumed.into_iter().map(|(_, facts)| facts).collect();
        if self.model.open && next.status != Status::Inconsistent && assumed.iter().all(|facts| self.store.tell(facts))
        {
            self.note_new(next, places);
        }
        Ok(assumed)
    }

    fn arrive(
        &mut self,
        mut next: Configuration,
        (moves, picks): (&Moves, &[u32]),
        (before, places): (Mark, &[Option<u32>]),
        visit: Visit<'_>,
    ) -> Result<ControlFlow<()>, Cut> {
        let (inputs, mark) = (self.inputs(&next)?, self.store.mark());
        for input in &inputs {
            self.store.reads.get_mut().clear();
            let assumed = self.assume(&mut next, input, places)?;
            let target = self.state_of(&next)?;
            if visit(self, Step { moves, picks, before, input, assumed: (&assumed, mark), target }).is_break() {
                return Ok(ControlFlow::Break(()));
            }
            self.store.undo(mark);
        }
        Ok(ControlFlow::Continue(()))
    }
}
