//! The structure's paths are the runs of the simulator, which forgets nothing.

use std::collections::BTreeSet;

use super::{Random, claim, for_seeds, program};
use crate::limits::Limits;
use crate::logic::atoms::{Atom, Atoms, Letters, Spelt};
use crate::semantics::next_picks;
use crate::simulation::Simulator;
use crate::structure::{Model, Structure};

const INSTANTS: usize = 9;
const MOST_RUNS: usize = 400;

type Word = Vec<Vec<bool>>;

/// Every run of this length. False if there are too many.
fn runs(run: &mut Simulator, atoms: &Atoms, length: usize, word: &mut Word, found: &mut Vec<Word>) -> bool {
    if word.len() == length {
        found.push(word.clone());
        return found.len() < MOST_RUNS;
    }
    let time = word.len();
    let widths = run.preview(|_, moves| moves.widths());
    let mut picks = vec![0; widths.len()];
    loop {
        let inputs = match run.open {
            true => run.preview_inputs(&picks, |_, _, inputs| inputs),
            false => Ok(vec![Vec::new()]),
        };
        let Ok(inputs) = inputs else { return false };
        for input in inputs {
            if run.history.last().is_some_and(|last| last.threads.len() > 12)
                || run.step_with(Some(picks.clone()), Some(input)).is_err()
            {
                return false;
            }
            word.push(atoms.letter(run));
            let within = runs(run, atoms, length, word, found);
            word.pop();
            run.rewind(time);
            if !within {
                return false;
            }
        }
        if !next_picks(&mut picks, &widths) {
            return true;
        }
    }
}

fn paths(spelt: Spelt<'_>, length: usize) -> BTreeSet<Word> {
    let mut ends: BTreeSet<(Word, u32)> =
        spelt.structure.roots().map(|root| (vec![spelt.values(root).to_vec()], root)).collect();
    for _ in 1..length {
        let longer = |(word, vertex): &(Word, u32)| {
            let word = word.clone();
            spelt
                .structure
                .successors(*vertex)
                .map(move |next| ([&word[..], &[spelt.values(next).to_vec()]].concat(), next))
        };
        ends = ends.iter().flat_map(longer).collect();
    }
    ends.into_iter().map(|(word, _)| word).collect()
}

fn compare(random: &mut Random, open: bool) {
    let text = random.program();
    let (program, mut atoms) = (program(&text), Atoms::default());
    let watched: Vec<String> = (0..=random.below(4)).map(|_| random.atom()).collect();
    atoms
        .translate(
            &program,
            &claim(&text, &program, &format!("blocked & inconsistent & {}", watched.join(" & "))).formula,
            false,
        )
        .unwrap();
    assert!(!atoms.atoms.iter().any(|atom| matches!(atom, Atom::Left(_))));
    let exhaust = |length| {
        let (mut run, mut found) =
            (Simulator::new(program.clone(), open, 0, 1 << 30, Default::default()).ok()?, Vec::new());
        run.rewind(0);
        runs(&mut run, &atoms, length, &mut Vec::new(), &mut found).then_some((length, found))
    };
    let Some((length, expected)) = [INSTANTS, 6, 4, 2].into_iter().find_map(exhaust) else { return };
    let mut structure = Structure::new(Model::new(&program, atoms.view(&program), open), None, true, 1 << 30).unwrap();
    let limits = Limits { bound: Some(length as u32 - 1), threads: 1, ..Limits::default() };
    let cut = structure.explore(&limits, |_| false, &mut |_| {});
    assert!(matches!(cut, Ok(()) | Err(crate::limits::Cut::Bound)), "{text}\n{cut:?}");
    let mut letters = Letters::default();
    letters.catch_up(&structure, &atoms, 1).unwrap();
    let found = paths(Spelt { structure: &structure, atoms: &atoms, letters: &letters, room: 0 }, length);
    let expected: BTreeSet<Word> = expected.into_iter().collect();
    let odd = found.symmetric_difference(&expected).next();
    assert!(
        odd.is_none(),
        "{text}\n{:?}\nin the structure: {}\n{odd:?}",
        atoms.texts,
        odd.is_some_and(|odd| found.contains(odd))
    );
}

#[test]
fn closed_world() {
    for_seeds(600, |random| compare(random, false));
}

#[test]
fn open_world() {
    for_seeds(150, |random| compare(random, true));
}

#[test]
fn the_cache_gives_what_the_rules_give() {
    for_seeds(300, |random| {
        let text = random.program();
        let (program, mut atoms) = (program(&text), Atoms::default());
        atoms.translate(&program, &claim(&text, &program, &random.atom()).formula, false).unwrap();
        let mut structure =
            Structure::new(Model::new(&program, atoms.view(&program), false), None, false, 1 << 30).unwrap();
        let limits = Limits { bound: Some(10), max_states: Some(200), max_memory: 4 << 20, max_time: None, threads: 2 };
        structure.explore(&limits, |_| false, &mut |_| {}).ok();
        for state in (0..structure.len() as u32).filter(|&state| !structure.is_cut(2 * state)) {
            if let Some(plain) = structure.plain_targets(state, 500) {
                assert_eq!(
                    structure.targets(state).map(Some).collect::<BTreeSet<_>>(),
                    plain,
                    "state {state} of {text}"
                );
            }
        }
    });
}
