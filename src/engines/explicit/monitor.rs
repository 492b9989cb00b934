//! Shortest bad prefixes: a formula's monitor, run beside the structure.

use crate::engines::shortest_path;
use crate::limits::Cut;
use crate::logic::atoms::Spelt;
use crate::logic::ltl::Ltl;
use crate::logic::monitor::{Monitor, REFUTED, SAFE, START};

pub fn bad_prefix(spelt: Spelt<'_>, ltl: &Ltl) -> Result<Option<Vec<u32>>, Cut> {
    let alphabet = &spelt.letters.alphabet.values;
    let mut monitor = Monitor::new(ltl, spelt.atoms.atoms.len(), alphabet);
    if !monitor.may_refute(alphabet.len() as u32) {
        return Ok(None);
    }
    let path = shortest_path(
        spelt.structure.roots().map(|root| (root, START)),
        spelt.room,
        |(vertex, subset), successors| {
            let next = monitor.step(subset, spelt.letter(vertex))?;
            successors
                .extend(spelt.structure.successors(vertex).filter(|_| next > SAFE).map(|successor| (successor, next)));
            Ok(next == REFUTED)
        },
    )?;
    Ok(path.map(|path| path.into_iter().map(|(vertex, _)| vertex).collect()))
}
