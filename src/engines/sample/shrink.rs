//! A bad prefix made shorter, by leaving out stretches of its choices and seeing whether it still refutes.

use crate::budget::poll;
use crate::engines::{Question, Refutation};
use crate::logic::monitor::{Monitor, REFUTED, START};
use crate::simulation::Simulator;

/// How many steps of a thread the trials may take in all.
const EFFORT: usize = 400_000;

/// For each instant, the branch or value that each chooser took, by its node, and the open world's input.
type Script = Vec<(Vec<(u32, u32)>, crate::semantics::Input)>;

struct Shrinker<'a> {
    question: Question<'a>,
    monitor: Monitor<'a>,
    effort: usize,
}

impl Shrinker<'_> {
    /// Plays a script as far as its moves are open. If it refutes the formula, the run ends there, with what it did.
    fn play(&mut self, run: &mut Simulator, script: &Script) -> Option<Script> {
        let (mut subset, mut played) = (START, Script::new());
        run.rewind(0);
        run.branch_off();
        for (taken, input) in script {
            let (picks, own): (Vec<u32>, _) = run.preview(|_, moves| {
                let mut left = taken.clone();
                let pick = |mover: &crate::semantics::Mover| {
                    let wanted = left.iter().position(|own| own.0 == mover.node).map(|place| left.remove(place).1);
                    let pick =
                        moves.moves[mover.moves.clone()].iter().position(|own| Some(own.branch) == wanted).unwrap_or(0);
                    (pick as u32, (mover.node, moves.moves[mover.moves.start + pick].branch))
                };
                moves.choosers().map(pick).unzip()
            });
            poll().and_then(|()| run.step_with(Some(picks), Some(input.clone()))).ok()?;
            self.effort += 1 + run.now().threads.len();
            played.push((own, run.decision(run.time()).input.clone()));
            let letter = self.monitor.automaton.letter(&self.question.atoms.letter(run));
            subset = self.monitor.step(subset, letter).ok()?;
            if subset == REFUTED {
                return Some(played);
            }
        }
        None
    }
}

/// The run ends at the last instant of a bad prefix.
pub fn shrink(question: Question<'_>, mut best: Simulator) -> Refutation {
    let (mut run, mut script) = (best.clone(), Script::new());
    run.rewind(0);
    for time in 0..=best.time() {
        let decided = best.decision(time);
        let taken = run.preview(|_, moves| {
            moves
                .picked(&decided.picks)
                .filter(|own| own.0.moves.len() > 1)
                .map(|own| (own.0.node, own.1.branch))
                .collect()
        });
        script.push((taken, decided.input.clone()));
        run.step().ok();
    }
    let mut shrinker =
        Shrinker { question, monitor: Monitor::new(question.ltl, question.atoms.atoms.len(), &[]), effort: 0 };
    let mut before = usize::MAX;
    // An open world's input names threads by their places, which leaving out steps would move.
    while std::mem::replace(&mut before, script.len()) > script.len() && !question.open {
        for length in [32, 16, 12, 8, 6, 4, 3, 2, 1] {
            let mut start = 1;
            while start + length <= script.len() && shrinker.effort < EFFORT {
                match shrinker.play(&mut run, &[&script[..start], &script[start + length..]].concat()) {
                    Some(shorter) => (script, best) = (shorter, run.clone()),
                    None => start += 1,
                }
            }
        }
    }
    Refutation { prefix: best.time() + 1, cycle: 0, run: best }
}
