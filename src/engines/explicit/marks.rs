//! A number for each node of a product, 0 until it is set.

use rustc_hash::FxHashMap;

/// The first few automaton states get an array each, which the system backs only where it is written.
const DENSE_STATES: usize = 8;

pub struct Marks {
    vertices: usize,
    dense: [Vec<u32>; DENSE_STATES],
    sparse: FxHashMap<(u32, u32), u32>,
}

impl Marks {
    pub fn new(vertices: usize) -> Marks {
        Marks { vertices, dense: Default::default(), sparse: FxHashMap::default() }
    }

    pub fn hashed(&self) -> usize {
        self.sparse.len()
    }

    #[inline]
    pub fn at(&mut self, (vertex, state): (u32, u32)) -> &mut u32 {
        let Some(row) = self.dense.get_mut(state as usize) else {
            return self.sparse.entry((vertex, state)).or_default();
        };
        if row.is_empty() {
            *row = crate::memory::zeroes(self.vertices);
        }
        &mut row[vertex as usize]
    }
}
