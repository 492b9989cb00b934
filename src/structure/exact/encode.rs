//! A configuration to its canonical state: what can be forgotten goes, and the rest is put in an order
//! that does not depend on the names of variables.
//!
//! Agents are ordered by a walk along shared variables from the watched ones. A tie that the walk cannot
//! break may leave two equal states apart, which costs room and never a verdict.

use std::cmp::Ordering;

use super::configuration::Configuration;
use super::demand::Sight;
use super::liveness::{Liveness, Seen};
use super::shape::{header, tag, write_number};
use super::writer::{Block, Writer};
use super::{forget, gap};
use crate::limits::Cut;
use crate::semantics::Rules;
use crate::store::{NUMERIC, Residual, Store, Term};
use crate::structure::Model;
use crate::syntax::ast::Status;

const UNNUMBERED: u32 = u32::MAX;

#[derive(Default)]
pub struct Encoder {
    pub words: Vec<u32>,
    /// Constants, or slots of the store.
    pub data: Vec<Term>,
    /// For each thread of the state, its index in the configuration.
    pub order: Vec<u32>,
    /// For each variable of the state, the variable in the store.
    pub kept: Vec<u32>,
    writer: Writer,
    liveness: Liveness,
    blocks: Vec<Block>,
    seen: Vec<Seen>,
    numbers: Vec<u32>,
}

impl Encoder {
    pub fn encode(&mut self, model: &Model, rules: &mut Rules<'_>, configuration: &Configuration) -> Result<(), Cut> {
        self.words.clear();
        self.words.resize(header::LENGTH, 0);
        self.data.clear();
        self.order.clear();
        self.kept.clear();
        if configuration.status == Status::Inconsistent {
            self.words[header::STATUS] = Status::Inconsistent as u32;
            return crate::budget::sound();
        }
        self.write_threads(model, rules.store, configuration);
        let mut public = Vec::new();
        let globals =
            [true, false].map(|watched| self.write_globals(model, rules.store, configuration, watched, &mut public));
        self.liveness.find(model, rules, &configuration.threads, (&self.seen, &public));
        let store = &mut *rules.store;
        let label = |index: usize| {
            if model.view.labels { model.program.node(configuration.threads[index].node).label } else { 0 }
        };
        let threads = 0..configuration.threads.len();
        let dead = sorted(
            configuration
                .dead
                .iter()
                .copied()
                .chain(threads.clone().filter(|&index| !self.liveness.live[index]).map(label)),
        );
        let active = sorted(dead.iter().copied().chain(threads.clone().map(label)).filter(|_| model.view.labels));
        self.words[header::STATUS] = match self.liveness.running {
            true => Status::Running,
            false if threads.is_empty() && dead.is_empty() => Status::Terminated,
            false => Status::Blocked,
        } as u32;
        self.words.extend(configuration.new.iter().chain(&configuration.left).map(|&bit| u32::from(bit)));
        self.words.push(active.len() as u32);
        self.words.extend(active);
        let view = self.write_view(model, store, configuration);
        self.numbers.clear();
        self.numbers.resize(store.mark().variables as usize, UNNUMBERED);
        self.emit(&view);
        self.emit(&globals[0]);
        (self.words[header::AGENTS], self.words[header::VIEW_DATA]) = (self.words.len() as u32, self.data.len() as u32);
        self.emit_threads(store);
        self.words.push(dead.len() as u32);
        self.words.extend(dead);
        self.emit(&globals[1]);
        (self.words[header::STORE], self.words[header::DATA]) = (self.words.len() as u32, self.data.len() as u32);
        self.writer.literal = true;
        self.emit_tokens(model, store);
        if store.residuals().next().is_some() {
            self.emit_residuals(store)?;
        }
        crate::budget::sound()
    }

    fn write_threads(&mut self, model: &Model, store: &Store, configuration: &Configuration) {
        self.writer.clear();
        self.blocks.clear();
        self.seen.clear();
        for (index, thread) in (0..).zip(&configuration.threads) {
            self.writer.words.push(thread.node);
            for (term, (value, used)) in
                (0..).zip(store.arguments(thread.values).zip(&model.demand.held[thread.node as usize]))
            {
                self.writer.term(store, value, &used.sight, |var| {
                    self.seen.push(Seen { thread: index, term, var, writes: used.writes })
                });
            }
            self.blocks.push(self.writer.end_block());
        }
    }

    /// The values of the globals that formulas read, or of the others. Their unknowns join `public`.
    fn write_globals(
        &mut self,
        model: &Model,
        store: &Store,
        configuration: &Configuration,
        watched: bool,
        public: &mut Vec<u32>,
    ) -> Block {
        for (global, &(value, end)) in
            store.globals.iter().enumerate().filter(|(global, _)| model.view.globals.contains_key(global) == watched)
        {
            let mut sight = model.demand.globals[global].clone();
            if end == Term::NONE {
                let seen = configuration
                    .threads
                    .iter()
                    .filter_map(|thread| model.demand.shared.get(&thread.node)?.get(&(global as u32)));
                seen.for_each(|seen| sight.widen(seen));
            }
            self.writer.term(store, value, &sight, |var| public.push(var));
        }
        self.writer.end_block()
    }

    fn write_view(&mut self, model: &Model, store: &mut Store, configuration: &Configuration) -> Block {
        for (&stream, watch) in configuration.streams.iter().zip(model.view.streams.values()) {
            let kept = forget::stream(store, &self.liveness, stream, watch.ahead);
            let sight = if !watch.whole && store.cell(kept).is_none() { &Sight::top() } else { &Sight::All };
            self.writer.term(store, kept, sight, |_| {});
        }
        for (&root, sight) in configuration.roots.iter().zip(model.view.roots.values()) {
            self.writer.term(store, root, sight, |_| {});
        }
        for (&whole, (_, clause)) in configuration.gaps.iter().zip(model.view.gap_clauses()) {
            for part in gap::narrowed(store, &self.liveness, clause, whole) {
                self.writer.term(store, part, &Sight::All, |_| {});
            }
        }
        self.writer.end_block()
    }

    fn emit(&mut self, block: &Block) {
        let start = self.words.len();
        self.words.extend_from_slice(&self.writer.words[block.words.clone()]);
        self.data.extend_from_slice(&self.writer.data[block.data.clone()]);
        for &(word, var) in &self.writer.variables[block.variables.clone()] {
            let (word, number) = (&mut self.words[start + word - block.words.start], &mut self.numbers[var as usize]);
            if *word != tag::FORGOTTEN {
                if *number == UNNUMBERED {
                    *number = self.kept.len() as u32;
                    self.kept.push(var);
                }
                *word |= *number << 6;
            }
        }
    }

    /// The data are read last, so that most orders hold whatever the data are.
    fn compare(&self, store: &Store, a: &Block, b: &Block) -> Ordering {
        let numbers = |block: &Block| self.writer.variables_of(block).map(|var| self.numbers[var as usize]);
        let data = self.writer.data[a.data.clone()].iter().zip(&self.writer.data[b.data.clone()]);
        let by_data = || {
            data.filter(|(a, b)| a != b).map(|(&a, &b)| store.value(a).cmp(&store.value(b))).find(|order| order.is_ne())
        };
        (self.writer.words[a.words.clone()].cmp(&self.writer.words[b.words.clone()]))
            .then_with(|| numbers(a).cmp(numbers(b)))
            .then_with(|| by_data().unwrap_or(Ordering::Equal))
    }

    fn emit_threads(&mut self, store: &Store) {
        let blocks = std::mem::take(&mut self.blocks);
        let mut waiting = std::mem::take(&mut self.liveness.live);
        let count = waiting.iter().filter(|&&live| live).count();
        self.words.push(count as u32);
        let mut users: Vec<(u32, u32)> = self.seen.iter().map(|seen| (seen.var, seen.thread)).collect();
        users.sort_unstable();
        users.dedup();
        let (mut walked, mut next, mut apart): (usize, Vec<u32>, Option<Vec<u32>>) = (0, Vec::new(), None);
        while self.order.len() < count {
            let by_content = |a: &u32, b: &u32| self.compare(store, &blocks[*a as usize], &blocks[*b as usize]);
            if let Some(&var) = self.kept.get(walked) {
                walked += 1;
                let own = users[users.partition_point(|user| user.0 < var)..].iter().take_while(|user| user.0 == var);
                next.extend(own.map(|user| user.1).filter(|&thread| waiting[thread as usize]));
                next.sort_by(by_content);
            } else {
                // The walk has ended, and starts again from the least of the threads that it did not reach.
                let rest = apart.get_or_insert_with(|| {
                    let mut rest: Vec<u32> =
                        (0..blocks.len() as u32).filter(|&thread| waiting[thread as usize]).collect();
                    rest.sort_by(by_content);
                    // A thread that has a twin would be a start chosen by chance, so those come last.
                    let mut twins: Vec<&[u32]> = rest.chunk_by(|a, b| by_content(a, b).is_eq()).collect();
                    twins.sort_by_key(|twins| twins.len());
                    twins.into_iter().flatten().rev().copied().collect()
                });
                next.extend(rest.pop().filter(|&thread| waiting[thread as usize]));
            }
            for thread in next.drain(..) {
                waiting[thread as usize] = false;
                self.order.push(thread);
                self.emit(&blocks[thread as usize]);
            }
        }
        (self.blocks, self.liveness.live) = (blocks, waiting);
    }

    fn emit_tokens(&mut self, model: &Model, store: &Store) {
        let (mut blocks, first) = (Vec::new(), self.writer.variables.len());
        for token in store.tokens() {
            if let Some((sight, patterns)) = model.demand.asked.0.get(&store.token_name(token))
                && patterns.iter().any(|pattern| forget::may_match(store, pattern, token))
            {
                self.writer.term(store, token, sight, |_| {});
                blocks.push(self.writer.end_block());
            }
        }
        // An unknown that stands in one token and nowhere else, in no residual at any depth, is as good as any other.
        let mut occurrences = self.writer.variables[first..].to_vec();
        occurrences.sort_by_key(|&(_, var)| var);
        for same in occurrences.chunk_by(|a, b| a.1 == b.1) {
            if let [(word, var)] = *same
                && self.numbers[var as usize] == UNNUMBERED
                && store.flags(var) & NUMERIC == 0
                && !store.is_constrained(var)
            {
                self.writer.words[word] = tag::FORGOTTEN;
            }
        }
        blocks.sort_by(|a, b| self.compare(store, a, b));
        let visible = |block: &Block| {
            let variables = self.writer.variables[block.variables.clone()].iter();
            variables.filter(|&&(word, _)| self.writer.words[word] != tag::FORGOTTEN).map(|&(_, var)| var)
        };
        blocks.dedup_by(|a, b| self.compare(store, a, b).is_eq() && visible(a).eq(visible(b)));
        self.words.push(blocks.len() as u32);
        blocks.iter().for_each(|block| self.emit(block));
    }

    fn emit_residuals(&mut self, store: &mut Store) -> Result<(), Cut> {
        let residuals = store.project(&mut self.kept)?;
        (0..).zip(&self.kept).for_each(|(number, &var)| self.numbers[var as usize] = number);
        let mut written: Vec<Vec<u32>> = Vec::new();
        for residual in residuals {
            let writer = &mut self.writer;
            match residual {
                Residual::Differ(pairs) => {
                    writer.words.extend([0, pairs.len() as u32]);
                    pairs
                        .into_iter()
                        .flat_map(|(a, b)| [a, b])
                        .for_each(|side| writer.term(store, side, &Sight::All, |_| {}));
                }
                Residual::Waiting(operator, terms) => {
                    writer.words.extend([1, operator as u32]);
                    terms.into_iter().for_each(|term| writer.term(store, term, &Sight::All, |_| {}));
                }
                Residual::Linear(mut row) => {
                    writer.words.extend([2, row.sign as u32, row.sum.terms.len() as u32]);
                    row.sum.terms.sort_by_key(|(var, _)| self.numbers[*var as usize]);
                    for (var, coefficient) in &row.sum.terms {
                        writer.term(store, Term::var(*var), &Sight::All, |_| {});
                        write_number(coefficient, &mut writer.words);
                    }
                    write_number(&row.sum.constant, &mut writer.words);
                }
            }
            let (block, start) = (self.writer.end_block(), self.words.len());
            self.emit(&block);
            written.push(self.words.split_off(start));
        }
        self.words.extend(sorted(written.into_iter()).into_iter().flatten());
        Ok(())
    }
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}
