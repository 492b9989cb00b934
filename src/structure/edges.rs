//! Lists of successors, each number stored as its difference from the one before, seven bits to a byte.
//! States that are found together are numbered together, so most differences take one byte.

use crate::memory::make_room;

#[derive(Default)]
pub struct Edges {
    bytes: Vec<u8>,
    pub count: usize,
}

/// A place in one list.
#[derive(Clone, Copy, Debug)]
pub struct Walk {
    pub at: u32,
    pub left: u32,
    /// The number before; at the start, that of the source.
    pub last: u32,
}

impl Edges {
    pub fn bytes(&self) -> usize {
        if self.bytes.len() > u32::MAX as usize / 4 * 3 { usize::MAX / 8 } else { self.bytes.len() }
    }

    /// Gives where the list starts.
    #[inline]
    pub fn add(&mut self, mut last: u32, targets: &[u32]) -> u32 {
        let start = self.bytes.len() as u32;
        make_room(&mut self.bytes, 5 * targets.len());
        for &target in targets {
            let step = target.wrapping_sub(std::mem::replace(&mut last, target)) as i32;
            let mut zigzag = ((step << 1) ^ (step >> 31)) as u32;
            while zigzag >= 0x80 {
                self.bytes.push(zigzag as u8 | 0x80);
                zigzag >>= 7;
            }
            self.bytes.push(zigzag as u8);
        }
        self.count += targets.len();
        start
    }

    #[inline]
    pub fn next(&self, walk: &mut Walk) -> Option<u32> {
        walk.left = walk.left.checked_sub(1)?;
        let (mut zigzag, mut shift) = (0u32, 0);
        loop {
            let byte = self.bytes[walk.at as usize];
            (zigzag, shift, walk.at) = (zigzag | u32::from(byte & 0x7f) << shift, shift + 7, walk.at + 1);
            if byte < 0x80 {
                walk.last = walk.last.wrapping_add((zigzag >> 1) ^ (zigzag & 1).wrapping_neg());
                return Some(walk.last);
            }
        }
    }
}
