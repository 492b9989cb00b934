//! One step of a run: its decision, the rules, and the record of the instant that follows.

use super::{Decision, Instant, Simulator, Taken, Teller, Told, goal_value};
use crate::budget::instant_bytes;
use crate::limits::Cut;
use crate::semantics::{Cursor, Input, Moves, Rules, Thread, instantiate, query_frame};
use crate::store::{Mark, Store};
use crate::syntax::ast::Status;

impl Simulator {
    pub fn step(&mut self) -> Result<(), Cut> {
        self.step_with(None, None)
    }

    /// One step. What is not given follows the script while the run does, and then the seed.
    pub fn step_with(&mut self, mut picks: Option<Vec<u32>>, mut input: Option<Input>) -> Result<(), Cut> {
        let time = self.history.last().map_or(0, |last| last.time + 1);
        if let Some((_, forced)) = self.forced.pop_front_if(|(at, _)| *at == time) {
            (picks, input) = (Some(forced.picks), Some(forced.input));
        }
        if let Some(known) =
            self.script.get(time).filter(|known| picks.as_ref().is_none_or(|picks| *picks == known.picks))
        {
            (picks, input) = (Some(known.picks.clone()), input.or_else(|| Some(known.input.clone())));
        }
        let (start, mut moves) = (self.store.mark(), std::mem::take(&mut self.moves));
        let next = self.next_instant(time, &mut moves, picks, input);
        self.moves = moves;
        let (instant, decision, had_choice) = match crate::budget::sound().and(next) {
            Ok(next) => next,
            Err(cut) => {
                self.undo(start);
                return Err(cut);
            }
        };
        self.names.catch_up(&self.store);
        if !self.keeps_history {
            self.history.drain(..self.history.len().saturating_sub(1));
            self.history.push(instant);
            return Ok(());
        }
        if had_choice {
            self.log.push((time, decision.clone()));
        }
        if self.script.get(time) != Some(&decision) {
            self.follows &= self.script.len() <= time;
            self.script.truncate(time);
            self.by_hand.retain(|&at, _| at <= time);
            self.script.push(decision);
        }
        self.history_bytes += instant.bytes();
        self.history.push(instant);
        Ok(())
    }

    fn next_instant(
        &mut self,
        time: usize,
        moves: &mut Moves,
        picks: Option<Vec<u32>>,
        input: Option<Input>,
    ) -> Result<(Instant, Decision, bool), Cut> {
        let last = self.history.last();
        if instant_bytes(self.store.bytes(), last.map_or(0, |last| last.threads.len())) + self.history_bytes
            > self.max_memory
        {
            return Err(Cut::Memory);
        }
        let cursors = last
            .map_or_else(|| self.variables.iter().map(|&v| Cursor::start(v)).collect(), |last| last.cursors.clone());
        let mut consistent = last.is_none_or(|last| last.status != Status::Inconsistent);
        let mut random = self.random(time);
        self.frames.room = self.max_memory - self.history_bytes;
        let mut rules = Rules { program: &self.program, store: &mut self.store, frames: &mut self.frames };
        moves.clear();
        if consistent {
            rules.moves(last.map_or(&[], |last| &last.threads), moves);
        }
        crate::budget::sound()?;
        let widths = moves.widths();
        let fits = |picks: &Vec<u32>| {
            picks.len() == widths.len() && picks.iter().zip(&widths).all(|(pick, width)| pick < width)
        };
        let picks = picks.filter(fits).unwrap_or_else(|| widths.iter().map(|&width| random(width as usize)).collect());
        let (before, mut told, mut taken) = (rules.store.mark(), Vec::new(), Vec::new());
        for (mover, chosen) in moves.picked(&picks) {
            let node = rules.program.node(mover.node);
            let thread = last.and_then(|last| last.threads.get(mover.thread as usize)).copied();
            if !chosen.told.is_empty() {
                let by = thread.map_or(Teller::Input, |_| Teller::Agent(node.label));
                told.push(Told { by, node: Some(mover.node), facts: moves.told(chosen).into(), before });
            }
            let was_free = mover.moves.len() > 1;
            let decides = was_free || mover.fires && matches!(node.agent, crate::program::Agent::Choice(_));
            taken.extend(thread.filter(|_| decides).map(|thread| Taken {
                node: mover.node,
                branch: chosen.branch,
                thread,
                was_free,
            }));
        }
        consistent &= rules.tell(moves, &picks);
        let left = rules.store.mark();
        rules.receive();
        let mut threads: Vec<Thread> =
            if time == 0 { self.origin.0.clone() } else { moves.left(&picks).map(|left| left.1).collect() };
        let (mut chosen, mut had_choice) = (Input::new(), !picks.is_empty());
        if self.open && consistent {
            let mut inputs = rules.inputs(&threads)?;
            had_choice |= inputs.len() > 1;
            let given = input.and_then(|input| Some((rules.assumed(&threads, &input)?, input)));
            let (assumed, input) = given.unwrap_or_else(|| {
                let input = inputs.swap_remove(random(inputs.len()) as usize);
                (rules.assumed(&threads, &input).unwrap_or_default(), input)
            });
            let before = rules.store.mark();
            for (label, facts) in assumed {
                consistent = consistent && rules.store.tell(&facts);
                told.push(Told { by: Teller::Environment(label), node: None, facts: facts.into(), before });
            }
            chosen = input;
        }
        for statement in self.by_hand.get(&time).into_iter().flatten() {
            if consistent {
                let value = |store: &mut Store, index: usize, role| {
                    goal_value(store, self.variables[index], Cursor::read(store, self.variables[index]), role)
                };
                let mut frame = query_frame(rules.store, statement, value);
                let facts = instantiate(rules.store, &mut frame, &statement.guard.factors[0][0], 0);
                told.push(Told { by: Teller::User, node: None, facts: facts.clone(), before: rules.store.mark() });
                consistent = rules.store.tell(&facts);
            }
        }
        let status = if !consistent {
            rules.store.untell(before);
            threads.clear();
            Status::Inconsistent
        } else if threads.iter().any(|&thread| rules.can_move(thread)) {
            Status::Running
        } else if threads.is_empty() {
            Status::Terminated
        } else {
            Status::Blocked
        };
        let (new, cursors) = self.read_streams(cursors, before);
        let instant = Instant {
            time,
            status,
            threads,
            fired: moves.fired(&self.program),
            told,
            taken,
            cursors,
            new,
            left,
            end: self.store.mark(),
        };
        Ok((instant, Decision { picks, input: chosen }, had_choice))
    }

    /// Moves the cursors on, reading a stream's holes again only if one of them has changed.
    fn read_streams(&mut self, mut cursors: Vec<Cursor>, since: Mark) -> (Vec<bool>, Vec<Cursor>) {
        for var in self.store.changed_since(since) {
            for index in self.holes.get(&var).into_iter().flatten().map(|&index| index as usize) {
                cursors[index].tail = cursors[index].current.unwrap_or((self.variables[index], 0));
            }
        }
        let read = |(index, old): (u32, Cursor)| {
            if self.program.names.is_register(index as usize) {
                let cursor = old.read_to_end(&self.store);
                return (cursor.place() != old.place(), cursor);
            }
            let cursor = old.read_on(&self.store, |hole| {
                let streams = self.holes.entry(hole).or_default();
                streams.extend((!streams.contains(&index)).then_some(index));
            });
            (cursor.place() != old.place(), cursor)
        };
        (0..).zip(cursors).map(read).unzip()
    }
}
