//! The structure's paths are the runs of the simulator, which forgets nothing.

use std::collections::BTreeSet;

use super::{Random, claim, for_seeds, program};
use crate::limits::Limits;
use crate::logic::atoms::{Atom, Atoms, Letters, Spelt};
use crate::semantics::next_picks;
use crate::simulation::Simulator;
use crate::structure::{Forgotten, Model, Structure, View};

const INSTANTS: usize = 9;
const MOST_RUNS: usize = 400;

type Word = Vec<Vec<bool>>;

/// Visits the simulator after each step that it can take from this instant. False if there are too many.
fn each_step(run: &mut Simulator, time: usize, visit: &mut dyn FnMut(&mut Simulator) -> bool) -> bool {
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
            let within = visit(run);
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

/// Every run of this length. False if there are too many.
fn runs(run: &mut Simulator, atoms: &Atoms, length: usize, word: &mut Word, found: &mut Vec<Word>) -> bool {
    if word.len() == length {
        found.push(word.clone());
        return found.len() < MOST_RUNS;
    }
    each_step(run, word.len(), &mut |run| {
        word.push(atoms.letter(run));
        let within = runs(run, atoms, length, word, found);
        word.pop();
        within
    })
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

/// A program of either style, with some atoms to watch.
fn subject(random: &mut Random) -> (String, Vec<String>) {
    let (text, atom): (_, fn(&mut Random) -> String) =
        if random.below(3) == 0 { (random.model(), Random::model_atom) } else { (random.program(), Random::atom) };
    // With inputs, `K` is about a store that no instant of a run starts from.
    let watched =
        (0..=random.below(4)).map(|_| atom(random)).filter(|atom| !(text.contains("input") && atom.starts_with("K(")));
    let watched = watched.chain(["blocked".to_owned()]).collect();
    (text, watched)
}

fn compiled(text: &str, watched: &[String]) -> (std::sync::Arc<crate::program::Program>, Atoms) {
    let (program, mut atoms) = (program(text), Atoms::default());
    let formula = claim(text, &program, &format!("blocked & inconsistent & {}", watched.join(" & "))).formula;
    atoms.translate(&program, &formula, false).unwrap();
    assert!(!atoms.atoms.iter().any(|atom| matches!(atom, Atom::Left(_))));
    (program, atoms)
}

/// Gives the number of states, or 0 if the runs are too many to compare.
pub fn compare((text, watched): (String, Vec<String>), open: bool) -> usize {
    let (program, atoms) = compiled(&text, &watched);
    let exhaust = |length| {
        let (mut run, mut found) =
            (Simulator::new(program.clone(), open, 0, 1 << 30, Default::default()).ok()?, Vec::new());
        run.rewind(0);
        runs(&mut run, &atoms, length, &mut Vec::new(), &mut found).then_some((length, found))
    };
    let Some((length, expected)) = [INSTANTS, 6, 4, 2].into_iter().find_map(exhaust) else { return 0 };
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
    structure.len()
}

/// Keeping too much changes no run, so it is found by counting. The figure is for the usual number of cases.
///
/// A count can depend on the order in which the process first met each name. It is therefore exact only under
/// cargo-nextest, which gives each test a process of its own.
pub fn forgets_no_less(states: usize, most: usize) {
    let slack = if std::env::var_os("NEXTEST").is_some() { 0 } else { most / 10 };
    assert!(super::scale() > 1 || states <= most + slack, "{states} states, where {most} are enough");
}

#[test]
fn closed_world() {
    let mut states = 0;
    for_seeds(600, |random| states += compare(subject(random), false));
    forgets_no_less(states, 5_469);
}

#[test]
fn open_world() {
    let mut states = 0;
    for_seeds(150, |random| states += compare(subject(random), true));
    forgets_no_less(states, 6_530);
}

#[test]
fn the_cache_gives_what_the_rules_give() {
    for_seeds(300, |random| {
        let (text, watched) = subject(random);
        let (program, atoms) = compiled(&text, &watched[..1]);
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

fn letter(state: &mut Forgotten, model: &Model, atoms: &Atoms) -> Vec<bool> {
    state.look(|own, store| atoms.atoms.iter().map(|atom| atom.holds(&model.view, own, store)).collect())
}

/// What the runs from a state spell in so many steps, backwards.
fn words(mut state: Forgotten, model: &Model, atoms: &Atoms, steps: usize) -> BTreeSet<Word> {
    let (first, next) =
        (letter(&mut state, model, atoms), if steps > 0 { state.successors().unwrap() } else { Vec::new() });
    let rests = next.into_iter().flat_map(|own| words(own, model, atoms, steps - 1)).chain([Word::new()]);
    rests.map(|rest| [rest, vec![first.clone()]].concat()).collect()
}

/// Along random runs, the full configuration and its forgotten form have the same atoms, and the same successors once
/// those are forgotten too.
#[test]
fn forgetting_and_stepping_commute() {
    let (mut transitions, mut respelt) = (0, 0);
    for_seeds(400, |random| {
        let ((text, watched), open) = (subject(random), random.below(3) == 0);
        let (program, atoms) = compiled(&text, &watched);
        let model = Model::new(&program, View { labels: true, ..atoms.view(&program) }, open);
        let Ok(mut run) = Simulator::new(program.clone(), open, random.below(1000) as u64, 1 << 30, Default::default())
        else {
            return;
        };
        for time in 0..12 {
            let context = format!("instant {time}, open {open}\n{text}\n{watched:?}");
            let Some(mut state) = Forgotten::of(&model, &run) else { break };
            assert_eq!(letter(&mut state, &model, &atoms), atoms.letter(&mut run), "{context}");
            let mut exact = Vec::new();
            let visit = &mut |run: &mut Simulator| {
                exact.extend(Forgotten::of(&model, run));
                exact.len() < 100
            };
            if !each_step(&mut run.clone(), time + 1, visit) {
                break;
            }
            transitions += exact.len();
            let mut sides = [exact, state.successors().unwrap()];
            let [left, right] =
                sides.each_mut().map(|side| side.iter_mut().map(Forgotten::settled).collect::<BTreeSet<_>>());
            // What a formula still lacks can be put in more than one way. Such states have at least to spell the same.
            if left != right {
                respelt += 1;
                let [left, right] = sides
                    .map(|side| side.into_iter().map(|own| words(own, &model, &atoms, 3)).collect::<BTreeSet<_>>());
                assert_eq!(left, right, "{context}");
            }
            if run.step().is_err() {
                break;
            }
        }
    });
    println!("{transitions} transitions, {respelt} states whose successors differ in form");
    assert!(transitions > 2_000 && respelt < transitions / 500);
}
