//! Terms to the words of a shape, cut to what can be seen, with their variables not yet numbered.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::demand::Sight;
use super::shape::{tag, write_number};
use crate::store::{Kind, Store, Term};

/// A subterm of this many words is written once and then referred to, so sharing is never unfolded.
const WORTH_SHARING: usize = 48;

/// The part of a `Writer` that one thread, token or view takes.
#[derive(Clone, Debug)]
pub struct Block {
    pub words: Range<usize>,
    pub variables: Range<usize>,
    pub data: Range<usize>,
}

#[derive(Default)]
pub struct Writer {
    pub words: Vec<u32>,
    /// Each occurrence of a variable: its word, and the variable in the store.
    pub variables: Vec<(usize, u32)>,
    pub data: Vec<Term>,
    /// Whether constants go in the words, not the data.
    pub literal: bool,
    shared: FxHashMap<u32, usize>,
    block_start: (usize, usize, usize),
}

enum Task<'a> {
    Write(Term, &'a Sight),
    /// The compound at this place in the heap, which started at this word, is finished.
    Close(u32, usize),
}

impl Writer {
    pub fn clear(&mut self) {
        self.words.clear();
        self.variables.clear();
        self.data.clear();
        self.literal = false;
        self.end_block();
    }

    /// All that was written since the last block.
    pub fn end_block(&mut self) -> Block {
        if !self.shared.is_empty() {
            self.shared = FxHashMap::default();
        }
        let end = (self.words.len(), self.variables.len(), self.data.len());
        let start = std::mem::replace(&mut self.block_start, end);
        Block { words: start.0..end.0, variables: start.1..end.1, data: start.2..end.2 }
    }

    pub fn variables_of<'a>(&'a self, block: &Block) -> impl Iterator<Item = u32> + use<'a> {
        self.variables[block.variables.clone()].iter().map(|&(_, var)| var)
    }

    /// Writes a term, and calls `seen` on each variable that it keeps.
    pub fn term(&mut self, store: &Store, term: Term, sight: &Sight, mut seen: impl FnMut(u32)) {
        let first = self.words.len();
        let mut tasks: smallvec::SmallVec<[Task<'_>; 16]> = smallvec::smallvec![Task::Write(term, sight)];
        while let Some(task) = tasks.pop() {
            let here = self.words.len();
            let (term, sight) = match task {
                Task::Write(stream, Sight::Current) => {
                    let cursor = crate::semantics::Cursor::read(store, stream);
                    (store.resolve(cursor.current.map_or(stream, |(cell, _)| cell)), &Sight::All)
                }
                Task::Write(term, sight) => (store.resolve(term), sight),
                Task::Close(at, start) => {
                    self.shared.extend((here - start >= WORTH_SHARING).then_some((at, start)));
                    continue;
                }
            };
            match term.kind() {
                _ if matches!(sight, Sight::Nothing) => self.words.push(tag::FORGOTTEN),
                _ if matches!(sight, Sight::Number) && store.is_numeric(term) => {
                    self.words.extend([tag::LITERAL, Term::ZERO.0]);
                }
                Kind::Var(var) => {
                    seen(var);
                    self.variables.push((here, var));
                    self.words.push(u32::from(store.flags(var)) << 3 | tag::VARIABLE);
                }
                Kind::Compound(at) => {
                    if matches!(sight, Sight::All) {
                        if let Some(&start) = self.shared.get(&at) {
                            self.words.push(((here - start) as u32) << 3 | tag::SHARED);
                            store.unknowns((start < first).then_some(term)).into_iter().for_each(&mut seen);
                            continue;
                        }
                        tasks.push(Task::Close(at, here));
                    }
                    let (name, arity) = store.functor(at);
                    self.words.extend([name.0 << 3 | tag::COMPOUND, arity]);
                    let arguments = store.arguments(at).enumerate().rev();
                    tasks.extend(arguments.map(|(index, argument)| Task::Write(argument, sight.argument(name, index))));
                }
                Kind::Big(_) => {
                    self.words.push(tag::NUMBER);
                    write_number(&store.as_number(term).unwrap_or_default(), &mut self.words);
                }
                _ if self.literal || !term.is_datum() => self.words.extend([tag::LITERAL, store.value(term).0]),
                _ => {
                    self.words.push(tag::DATUM);
                    self.data.push(term);
                }
            }
        }
    }
}
