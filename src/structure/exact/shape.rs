//! A state is a shape and its data. The shape has the agents, the trees and the constraints; the data are
//! the atoms and small integers in them. Many states share a shape, and with it their compiled steps.
//!
//! The words of a shape are a header, the view, the agents, and then the tokens and residual constraints.
//! Terms are written in prefix order, and variables are numbered as they first occur.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use crate::store::Term;
use crate::syntax::ast::Status;

/// The places of the header's fields.
pub mod header {
    pub const STATUS: usize = 0;
    /// Where the agents start, and where they end.
    pub const AGENTS: usize = 1;
    pub const STORE: usize = 2;
    /// How many data the view has, which come first, and how many there are in all.
    pub const VIEW_DATA: usize = 3;
    pub const DATA: usize = 4;
    pub const LENGTH: usize = 5;
}

/// The low three bits of a term's first word.
pub mod tag {
    /// Above the tag are three bits of flags, then the number.
    pub const VARIABLE: u32 = 0;
    /// Above the tag is the name. The arity follows.
    pub const COMPOUND: u32 = 1;
    /// The next datum.
    pub const DATUM: u32 = 2;
    /// A part that nothing can see.
    pub const FORGOTTEN: u32 = 3;
    /// The compound that starts so many words back.
    pub const SHARED: u32 = 4;
    /// The constant in the next word.
    pub const LITERAL: u32 = 5;
    pub const NUMBER: u32 = 6;
}

pub fn write_number(number: &RBig, words: &mut Vec<u32>) {
    for bytes in [number.numerator().to_le_bytes(), number.denominator().to_le_bytes()] {
        words.push(bytes.len() as u32);
        words.extend(bytes.chunks(4).map(|chunk| chunk.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte))));
    }
}

pub fn read_number(words: &[u32], at: &mut usize) -> RBig {
    let mut bytes = || -> Vec<u8> {
        let (length, start) = (words[*at] as usize, *at + 1);
        *at = start + length.div_ceil(4);
        words[start..*at].iter().flat_map(|word| word.to_le_bytes()).take(length).collect()
    };
    RBig::from_parts(IBig::from_le_bytes(&bytes()), UBig::from_le_bytes(&bytes()))
}

#[derive(Clone, Debug)]
pub struct Shape {
    pub id: u32,
    /// The shape without its agents: all that a formula can see.
    pub observed: u32,
    pub status: Status,
    /// No agent is left that could ever move.
    pub is_final: bool,
    pub data: usize,
    pub view_data: usize,
    pub words: Arc<[u32]>,
}

#[derive(Clone, Debug)]
pub struct State {
    pub shape: Shape,
    pub data: Vec<Term>,
}

impl PartialEq for State {
    fn eq(&self, other: &State) -> bool {
        self.shape.id == other.shape.id && self.data == other.data
    }
}

#[derive(Default)]
struct Interned {
    ids: FxHashMap<Arc<[u32]>, u32>,
    shapes: Vec<Shape>,
    bytes: usize,
}

/// Shared by the threads. A shape's number depends on their timing, so nothing is ever ordered by it.
#[derive(Default)]
pub struct Shapes(Mutex<Interned>);

impl Interned {
    fn add(&mut self, words: &[u32]) -> u32 {
        if let Some(&id) = self.ids.get(words) {
            return id;
        }
        let [agents, store, view_data] =
            [header::AGENTS, header::STORE, header::VIEW_DATA].map(|field| words[field] as usize);
        let observed = (store > agents).then(|| {
            let mut seen = [&words[..agents], &words[store..]].concat();
            (seen[header::STORE], seen[header::DATA]) = (agents as u32, view_data as u32);
            self.add(&seen)
        });
        let (id, words) = (self.shapes.len() as u32, Arc::<[u32]>::from(words));
        self.bytes += 4 * words.len() + 256;
        self.ids.insert(words.clone(), id);
        self.shapes.push(Shape {
            id,
            observed: observed.unwrap_or(id),
            status: Status::ALL[words[header::STATUS] as usize],
            is_final: store == agents || words[agents] == 0,
            data: words[header::DATA] as usize,
            view_data,
            words,
        });
        id
    }
}

impl Shapes {
    fn lock(&self) -> MutexGuard<'_, Interned> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, words: &[u32]) -> Shape {
        let mut interned = self.lock();
        let id = interned.add(words);
        interned.shapes[id as usize].clone()
    }

    pub fn get(&self, id: u32) -> Shape {
        self.lock().shapes[id as usize].clone()
    }

    pub fn bytes(&self) -> usize {
        self.lock().bytes
    }

    pub fn unpack(&self, key: &[u32]) -> State {
        let (shape, mut data) = (self.get(shape_of(key)), Vec::new());
        unpack(key, shape.data, &mut data);
        State { shape, data }
    }
}

/// Appends a shape's number and its data, each datum in as few bits as the widest needs.
#[inline]
pub fn pack(shape: u32, data: &[Term], key: &mut Vec<u32>) {
    // The two low bits of every datum are set.
    let width = 32 - (data.iter().fold(0, |all, datum| all | datum.0) >> 2).leading_zeros();
    key.push(shape << 5 | width);
    let (mut bits, mut count) = (0u64, 0);
    for datum in data {
        bits |= u64::from(datum.0 >> 2) << count;
        count += width;
        if count >= 32 {
            key.push(bits as u32);
            (bits, count) = (bits >> 32, count - 32);
        }
    }
    if count > 0 {
        key.push(bits as u32);
    }
}

pub fn shape_of(key: &[u32]) -> u32 {
    key[0] >> 5
}

#[inline]
pub fn unpack(key: &[u32], length: usize, data: &mut Vec<Term>) {
    let (width, mut words) = (key[0] & 31, key[1..].iter());
    let (mut bits, mut count) = (0u64, 0);
    data.clear();
    data.extend((0..length).map(|_| {
        if count < width {
            bits |= u64::from(words.next().copied().unwrap_or(0)) << count;
            count += 32;
        }
        let datum = Term((bits as u32 & ((1 << width) - 1)) << 2 | 3);
        (bits, count) = (bits >> width, count - width);
        datum
    }));
}
