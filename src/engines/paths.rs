//! Paths of a graph, as the searches find them.

use std::collections::VecDeque;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::budget::poll;
use crate::limits::Cut;

/// What a search finds in the part of a structure that is built. Paths are of vertices.
#[derive(Debug, PartialEq)]
pub enum Path {
    /// No run refutes the formula, however the cut states might continue.
    Holds,
    /// A shortest path that no continuation can mend.
    Prefix(Vec<u32>),
    /// A path, and a loop to repeat after it.
    Lasso(Vec<u32>, Vec<u32>),
    /// It depends on how the cut states continue.
    Open,
}

impl Path {
    /// The same infinite path, with its loop as short and as early as can be.
    pub fn lasso(mut prefix: Vec<u32>, mut cycle: Vec<u32>) -> Path {
        let repeats =
            |&period: &usize| cycle.len().is_multiple_of(period) && cycle[period..] == cycle[..cycle.len() - period];
        cycle.truncate((1..cycle.len()).find(repeats).unwrap_or(cycle.len()));
        let shared = prefix.iter().rev().zip(cycle.iter().rev().cycle()).take_while(|(a, b)| a == b).count();
        prefix.truncate(prefix.len() - shared);
        let turn = shared % cycle.len();
        cycle.rotate_right(turn);
        Path::Lasso(prefix, cycle)
    }
}

/// Breadth-first search. `visit` adds a node's successors to its list, and says if the node is the one sought.
/// Gives the path to that node.
pub fn shortest_path<N: Copy + Eq + Hash>(
    starts: impl IntoIterator<Item = N>,
    most: usize,
    mut visit: impl FnMut(N, &mut Vec<N>) -> Result<bool, Cut>,
) -> Result<Option<Vec<N>>, Cut> {
    let mut queue: VecDeque<N> = starts.into_iter().collect();
    let mut parents: FxHashMap<N, N> = queue.iter().map(|&start| (start, start)).collect();
    let mut successors = Vec::new();
    while let Some(node) = queue.pop_front() {
        poll()?;
        if visit(node, &mut successors)? {
            let mut path: Vec<N> =
                std::iter::successors(Some(node), |node| Some(parents[node]).filter(|parent| parent != node)).collect();
            path.reverse();
            return Ok(Some(path));
        }
        for next in successors.drain(..) {
            parents.entry(next).or_insert_with(|| {
                queue.push_back(next);
                node
            });
        }
        if parents.len() > most {
            return Err(Cut::Memory);
        }
    }
    Ok(None)
}
