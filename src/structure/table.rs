//! A table that numbers sequences of words. It stores each one whole, never its hash alone.
//!
//! No key may be a prefix of another.

use std::hint::black_box;

use crate::memory::{make_room, zeroes};

#[derive(Clone)]
pub struct Table {
    /// Each entry is its number and then its key.
    words: Vec<u32>,
    starts: Vec<u32>,
    /// A hash over the place of the key in `words`; 0 is empty. Probing is linear.
    slots: Vec<u64>,
    shift: u32,
}

impl Default for Table {
    fn default() -> Self {
        Table { words: Vec::new(), starts: Vec::new(), slots: vec![0; 16], shift: 28 }
    }
}

#[inline]
pub fn hash(key: &[u32]) -> u32 {
    let mix = |hash: u64, &word: &u32| (hash.rotate_left(23) ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = key.iter().fold(0, mix);
    ((hash ^ hash >> 31).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as u32
}

impl Table {
    pub fn len(&self) -> usize {
        self.starts.len()
    }

    /// Counts the larger index too when it is about to be needed.
    pub fn bytes(&self) -> usize {
        if self.words.len() > u32::MAX as usize / 2 {
            return usize::MAX / 8;
        }
        4 * (self.words.len() + self.starts.len()) + (8 * self.slots.len()).max(24 * self.len())
    }

    pub fn key(&self, id: u32) -> &[u32] {
        let end = self.starts.get(id as usize + 1).map_or(self.words.len(), |&next| next as usize - 1);
        &self.words[self.starts[id as usize] as usize..end]
    }

    /// Reads the slots and entries that these hashes lead to, so that their cache misses overlap.
    #[inline]
    pub fn touch(&self, hashes: impl Iterator<Item = u32> + Clone) {
        let slots = hashes.map(|hash| self.slots[(hash >> self.shift) as usize]);
        black_box(slots.clone().fold(0, |all, slot| all ^ slot));
        black_box(slots.fold(0, |all, slot| all ^ self.words.get(slot as u32 as usize).copied().unwrap_or(0)));
    }

    /// The key's number, or the empty slot where it belongs.
    #[inline]
    fn probe(&self, hash: u32, key: &[u32]) -> Result<u32, usize> {
        let mut index = (hash >> self.shift) as usize;
        loop {
            let slot = self.slots[index];
            let start = slot as u32 as usize;
            if slot == 0 {
                return Err(index);
            }
            if (slot >> 32) as u32 == hash && self.words[start..].iter().zip(key).all(|(own, word)| own == word) {
                return Ok(self.words[start - 1]);
            }
            index = (index + 1) & (self.slots.len() - 1);
        }
    }

    #[inline]
    pub fn find(&self, hash: u32, key: &[u32]) -> Option<u32> {
        self.probe(hash, key).ok()
    }

    /// The key's number, which is the old length if the key is new.
    #[inline]
    pub fn add(&mut self, hash: u32, key: &[u32]) -> u32 {
        self.probe(hash, key).unwrap_or_else(|index| self.insert(index, hash, key))
    }

    fn insert(&mut self, index: usize, hash: u32, key: &[u32]) -> u32 {
        let id = self.len() as u32;
        make_room(&mut self.words, key.len() + 1);
        make_room(&mut self.starts, 1);
        self.words.push(id);
        self.starts.push(self.words.len() as u32);
        self.slots[index] = u64::from(hash) << 32 | self.words.len() as u64;
        self.words.extend_from_slice(key);
        if self.len() * 3 > self.slots.len() * 2 {
            self.grow();
        }
        id
    }

    fn grow(&mut self) {
        let mut slots = zeroes::<u64>(self.slots.len() * 2);
        self.shift -= 1;
        for &slot in self.slots.iter().filter(|&&slot| slot != 0) {
            let mut index = (slot >> 32 >> self.shift) as usize;
            while slots[index] != 0 {
                index = (index + 1) & (slots.len() - 1);
            }
            slots[index] = slot;
        }
        self.slots = slots;
    }
}
