//! A state laid out in a store, ready to be stepped or asked, and how one is read from its shape.

use super::gap::{self, Gap};
use super::shape::{Shape, header, read_number, tag};
use super::view::View;
use crate::program::{Clause, LabelId, Query, Role};
use crate::semantics::{Cursor, Thread, entails_query, value_of};
use crate::store::linear::{Row, Sign, Sum};
use crate::store::{Fact, OPEN_END, Residual, Store, Symbol, Term};
use crate::structure::Model;
use crate::syntax::ast::{Operator, Status};

/// The lists of the view are in the order of the `View`'s maps.
#[derive(Clone, Debug)]
pub struct Configuration {
    pub status: Status,
    pub threads: Vec<Thread>,
    /// The labels of the choices that can never fire. Without labels, one 0 stands for them all.
    pub dead: Vec<LabelId>,
    pub active: Vec<LabelId>,
    pub streams: Vec<Term>,
    pub new: Vec<bool>,
    pub roots: Vec<Term>,
    pub gaps: Vec<Gap>,
    pub left: Vec<bool>,
}

impl Configuration {
    pub fn empty(status: Status) -> Configuration {
        let (threads, dead, active, streams, new, roots, gaps, left) = Default::default();
        Configuration { status, threads, dead, active, streams, new, roots, gaps, left }
    }

    /// The view of a full store, with these goal variables.
    pub fn watching(view: &View, store: &mut Store, variables: &[Term], threads: Vec<Thread>) -> Configuration {
        Configuration {
            threads,
            streams: view.streams.keys().map(|&index| variables[index]).collect(),
            new: vec![false; view.renewals().count()],
            roots: view.roots.keys().map(|&index| variables[index]).collect(),
            gaps: view.gap_clauses().map(|(query, clause)| gap::start(store, query, clause, variables)).collect(),
            left: vec![false; view.left.len()],
            ..Configuration::empty(Status::Running)
        }
    }

    /// The view has to decide the query.
    pub fn entails(&self, view: &View, store: &mut Store, query: &Query) -> bool {
        if self.status == Status::Inconsistent {
            return true;
        }
        if let Some(first) = view.gap_clauses().position(|(own, _)| own.text == query.text) {
            let mut gaps = self.gaps[first..].iter();
            let mut factor = |clauses: &Vec<Clause>| {
                let entailed = clauses.iter().zip(&mut gaps);
                entailed.filter(|&(clause, &gap)| gap::is_entailed(store, query, clause, gap)).count() > 0
            };
            return query.guard.factors.iter().all(&mut factor);
        }
        entails_query(store, query, |store, variable, role| match role {
            Role::Whole => Some(self.roots[view.roots.keys().position(|&own| own == variable)?]),
            _ => {
                let stream = self.streams[view.streams.keys().position(|&own| own == variable)?];
                value_of(store, Cursor::read(store, stream), role)
            }
        })
    }

    /// Clears the store and lays a state out in it. The data become the store's slots.
    pub fn decode(model: &Model, store: &mut Store, shape: &Shape, data: &[Term]) -> Configuration {
        store.clear();
        store.data.extend_from_slice(data);
        let mut decoded = Configuration::empty(shape.status);
        if shape.status == Status::Inconsistent {
            return decoded;
        }
        let (view, words) = (&model.view, &shape.words[..]);
        let mut reader =
            Reader { store, words, at: header::LENGTH, slots: 0, variables: Vec::new(), compounds: Vec::new() };
        decoded.new = view.renewals().map(|_| reader.word() == 1).collect();
        decoded.left = view.left.iter().map(|_| reader.word() == 1).collect();
        decoded.active = reader.counted(Reader::word);
        decoded.streams = view.streams.iter().map(|_| reader.term()).collect();
        decoded.roots = view.roots.iter().map(|_| reader.term()).collect();
        decoded.gaps = view.gap_clauses().map(|_| [(); 3].map(|()| reader.term())).collect();
        let program = &model.program;
        for (global, &(_, slot)) in program.goal_variables[..program.names.globals.len()].iter().enumerate() {
            let end =
                program.names.is_register(global).then(|| reader.store.fresh(program.slots[slot as usize], OPEN_END));
            reader.store.globals.push((Term::NIL, end.unwrap_or(Term::NONE)));
        }
        view.globals.keys().for_each(|&global| reader.store.globals[global].0 = reader.term());
        if reader.at < words[header::STORE] as usize {
            decoded.threads = reader.counted(|reader| {
                let node = reader.word();
                let values: Vec<Term> = model.program.node(node).held().map(|_| reader.term()).collect();
                Thread::new(reader.store, node, &values)
            });
            decoded.dead = reader.counted(Reader::word);
            let unwatched = (0..program.names.globals.len()).filter(|global| !view.globals.contains_key(global));
            unwatched.for_each(|global| reader.store.globals[global].0 = reader.term());
        }
        for token in reader.counted(Reader::term) {
            reader.store.post(Fact::Token(token));
        }
        while reader.at < words.len() {
            let residual = reader.residual();
            reader.store.suspend(residual);
        }
        decoded
    }
}

struct Reader<'a> {
    store: &'a mut Store,
    words: &'a [u32],
    at: usize,
    slots: u32,
    variables: Vec<Term>,
    /// The compound that starts at each word.
    compounds: Vec<Term>,
}

impl Reader<'_> {
    fn word(&mut self) -> u32 {
        self.at += 1;
        self.words[self.at - 1]
    }

    fn counted<T>(&mut self, mut item: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.word()).map(|_| item(self)).collect()
    }

    fn term(&mut self) -> Term {
        // Each open compound, by its first word and its first argument in `done`.
        let mut open: smallvec::SmallVec<[(usize, usize); 8]> = smallvec::SmallVec::new();
        let mut done: smallvec::SmallVec<[Term; 16]> = smallvec::SmallVec::new();
        loop {
            let (start, word) = (self.at, self.word());
            match word & 7 {
                tag::COMPOUND => {
                    self.at += 1;
                    open.push((start, done.len()));
                }
                tag::VARIABLE => done.push(self.variable(word)),
                tag::DATUM => {
                    done.push(Term::slot(self.slots));
                    self.slots += 1;
                }
                tag::FORGOTTEN => done.push(self.store.fresh(Symbol::NIL, 0)),
                tag::SHARED => done.push(self.compounds[start - (word >> 3) as usize]),
                tag::LITERAL => done.push(Term(self.word())),
                _ => done.push(self.store.number(read_number(self.words, &mut self.at))),
            }
            while let Some(&(start, first)) =
                open.last().filter(|&&(start, first)| done.len() - first == self.words[start + 1] as usize)
            {
                let compound = self.store.compound(Symbol(self.words[start] >> 3), &done[first..]);
                self.compounds.resize(self.words.len(), Term::NONE);
                self.compounds[start] = compound;
                done.truncate(first);
                done.push(compound);
                open.pop();
            }
            if open.is_empty() {
                return done[0];
            }
        }
    }

    fn variable(&mut self, word: u32) -> Term {
        let number = (word >> 6) as usize;
        self.variables.resize(self.variables.len().max(number + 1), Term::NONE);
        if self.variables[number] == Term::NONE {
            self.variables[number] = self.store.fresh(Symbol::ANONYMOUS, (word >> 3 & 7) as u8);
        }
        self.variables[number]
    }

    fn residual(&mut self) -> Residual {
        match self.word() {
            0 => Residual::Differ(self.counted(|reader| (reader.term(), reader.term()))),
            1 => Residual::Waiting(Operator::ALL[self.word() as usize], [self.term(), self.term(), self.term()]),
            _ => {
                let sign = Sign::ALL[self.word() as usize];
                let mut terms =
                    self.counted(|reader| (reader.term().0 >> 3, read_number(reader.words, &mut reader.at)));
                terms.sort();
                Residual::Linear(Row { sum: Sum { terms, constant: read_number(self.words, &mut self.at) }, sign })
            }
        }
    }
}
