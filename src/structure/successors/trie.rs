//! Decision trees over the data of a state. A computation that read only some slots is filed under their
//! values, and found again for any state that agrees on those.

use rustc_hash::FxHashMap;

use crate::store::Term;

/// Empty, a value, or a test of a slot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trie {
    Empty,
    Leaf(u32),
    Test { slot: u32, id: u32 },
}

#[derive(Default)]
pub struct Tries {
    /// By test and value.
    children: FxHashMap<(u32, Term), Trie>,
    tests: u32,
}

impl Tries {
    pub fn bytes(&self) -> usize {
        self.children.capacity() * 21
    }

    #[inline]
    pub fn find(&self, mut trie: Trie, data: &[Term]) -> Option<u32> {
        loop {
            match trie {
                Trie::Empty => return None,
                Trie::Leaf(value) => return Some(value),
                Trie::Test { slot, id } => trie = *self.children.get(&(id, data[slot as usize]))?,
            }
        }
    }

    /// Files `value` for the data that agree with these on the slots read. `find` has to have missed.
    pub fn add(&mut self, root: &mut Trie, data: &[Term], reads: &[u32], value: u32) {
        let mut tested = rustc_hash::FxHashSet::default();
        let (mut trie, mut parent) = (*root, None);
        while let Trie::Test { slot, id } = trie {
            tested.insert(slot);
            parent = Some((id, data[slot as usize]));
            trie = self.children.get(&(id, data[slot as usize])).copied().unwrap_or(Trie::Empty);
        }
        let mut rest = Trie::Leaf(value);
        let untested: Vec<u32> = reads.iter().copied().filter(|&slot| tested.insert(slot)).collect();
        for &slot in untested.iter().rev() {
            self.tests += 1;
            self.children.insert((self.tests, data[slot as usize]), rest);
            rest = Trie::Test { slot, id: self.tests };
        }
        match parent {
            Some(key) => drop(self.children.insert(key, rest)),
            None => *root = rest,
        }
    }
}
