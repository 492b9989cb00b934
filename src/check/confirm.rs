//! No engine's word is taken for a refutation: the run is played in the simulator, which forgets nothing, and the
//! formula is evaluated on it.

use super::Counterexample;
use crate::budget::{poll, sound};
use crate::engines::{Question, ROUNDS, Refutation};
use crate::limits::Cut;

pub fn confirm(
    question: Question<'_>,
    Refutation { mut run, prefix, cycle }: Refutation,
) -> Result<Counterexample, Cut> {
    let start = question.origin.map_or(0, |origin| origin.time());
    let (mut word, mut looks) = (Vec::new(), Vec::new());
    run.rewind(start + 1);
    for place in 0..prefix + cycle * (1 + ROUNDS) {
        if place > 0 {
            poll().and_then(|()| if run.is_scripted() { run.step() } else { Err(Cut::Replay) })?;
        }
        word.push(question.atoms.letter(&mut run));
        looks.push((run.now().status, run.active(run.now())));
    }
    sound()?;
    let refutes = |word: &[Vec<bool>], back: usize| !question.ltl.on_loop(question.ltl.root, word, back)[0];
    let (length, back) = if cycle == 0 {
        // However it goes on.
        let atoms = question.atoms.atoms.len();
        let endings = [word[prefix - 1].clone(), vec![true; atoms], vec![false; atoms]];
        endings.into_iter().all(|last| refutes(&[&word[..], &[last]].concat(), prefix)).then_some((prefix, None))
    } else {
        // Two calls of one process may be one state, so the labels can take one round to settle.
        let repeats = |place: &usize| word[*place] == word[place + cycle] && looks[*place] == looks[place + cycle];
        let back = (prefix..word.len() - cycle).rfind(|place| !repeats(place)).map_or(prefix, |last| last + 1);
        (back <= prefix + cycle && refutes(&word[..back + cycle], back)).then_some((back + cycle, Some(start + back)))
    }
    .ok_or(Cut::Replay)?;
    run.rewind(start + length);
    run.log.clear();
    word.truncate(length);
    Ok(Counterexample { run, start, loops_to: back, word })
}
