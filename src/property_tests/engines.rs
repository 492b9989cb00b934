//! The engines against direct evaluation, against each other, and against the simulator.

use super::{Random, for_seeds, formula, program};
use crate::check::{Answer, Checker, Counterexample, Engine, Verdict};
use crate::limits::{Cut, Limits};
use crate::logic::atoms::Atoms;
use crate::syntax::ast::{Binary, Formula, Unary};

/// The truth of a formula at each place of a word that returns to `start` after its end.
fn evaluate(formula: &Formula, length: usize, start: usize, atom: &impl Fn(&Formula, usize) -> bool) -> Vec<bool> {
    let parts: Vec<Vec<bool>> = formula.parts().into_iter().map(|part| evaluate(part, length, start, atom)).collect();
    let next = |place: usize| if place + 1 < length { place + 1 } else { start };
    let future = |place: usize| std::iter::successors(Some(place), move |&place| Some(next(place))).take(length);
    let truth = |place: usize| match formula {
        Formula::Unary(Unary::Not, _) => !parts[0][place],
        Formula::Unary(Unary::Next, _) => parts[0][next(place)],
        Formula::Unary(Unary::Always, _) => future(place).all(|later| parts[0][later]),
        Formula::Unary(Unary::Eventually, _) => future(place).any(|later| parts[0][later]),
        Formula::Binary(Binary::Implies, ..) => !parts[0][place] || parts[1][place],
        Formula::Binary(Binary::Iff, ..) => parts[0][place] == parts[1][place],
        Formula::Binary(Binary::Release, ..) => {
            future(place).find(|&later| parts[0][later] || !parts[1][later]).is_none_or(|later| parts[1][later])
        }
        Formula::Binary(operator, ..) => {
            let end = future(place).find(|&later| parts[1][later] || !parts[0][later]);
            end.map_or(*operator == Binary::Unless, |later| parts[1][later])
        }
        Formula::And(_) => parts.iter().all(|part| part[place]),
        Formula::Or(_) => parts.iter().any(|part| part[place]),
        leaf => atom(leaf, place),
    };
    (0..length).map(truth).collect()
}

fn check(text: &str, formula: &Formula, engine: Engine, open: bool, bound: u32) -> Option<Answer> {
    let limits = Limits { bound: Some(bound), max_states: Some(400), max_memory: 8 << 20, max_time: None, threads: 1 };
    let mut checker = Checker::new(program(text), open, limits);
    checker.engine = engine;
    let claim = super::claim(text, &checker.program, &formula.to_string());
    let answer = checker.check(&claim, None, &mut |_| {}).ok()?;
    match &answer.verdict {
        Verdict::Unknown(unknown) if unknown.cut == Cut::Replay => panic!("no replay: {text}\n{formula}"),
        Verdict::Unknown(unknown) if unknown.cut != Cut::Bound => None,
        _ => Some(answer),
    }
}

#[test]
fn both_agree_with_direct_evaluation_on_loops() {
    for_seeds(400, |random| {
        let length = 1 + random.below(6);
        let (word, start): (Vec<&str>, _) =
            ((0..length).map(|_| random.pick(&["a", "b", "c"])).collect(), random.below(length));
        let step = |place: usize| {
            let next = if place + 1 < length { place + 1 } else { start };
            format!("w{place}(S) :- exists T (tell(S = [{} | T]) || w{next}(T)).\n", word[place])
        };
        let text = (0..length).map(step).collect::<String>() + "?- w0(S).";
        let inner = random.formula(4, &mut |random| format!("cur(S) = {}", random.pick(&["a", "b", "c"])));
        let expected =
            evaluate(&formula(&inner), length, start, &|leaf, place| leaf.to_string().ends_with(word[place]))[0];
        for engine in [Engine::Explicit, Engine::Tableau] {
            // The first letter shows at instant 2.
            let Some(answer) = check(&text, &formula(&format!("next next ({inner})")), engine, false, 100) else {
                assert_eq!(engine, Engine::Tableau);
                continue;
            };
            assert_eq!(
                answer.word(),
                if expected { "holds" } else { "fails" },
                "{engine:?}: {inner} on {word:?} from {start}"
            );
        }
    });
}

/// Evaluates the formula on the full stores of a counterexample. A prefix has to fail however it goes on.
fn assert_refutes(found: &Counterexample, formula: &Formula, random: &mut Random, context: &str) {
    let length = found.run.time() + 1;
    let truth = |leaf: &Formula, time: usize| {
        let (mut run, mut atoms) = (found.run.clone(), Atoms::default());
        let leaf = crate::program::Expander::of_formulas(&Default::default(), &run.program).formula(leaf).unwrap();
        atoms.translate(&run.program, &leaf, false).unwrap();
        run.rewind(time + 1);
        (run.time()..time).for_each(|_| run.step().unwrap());
        atoms.atoms[0].holds_now(&mut run)
    };
    if let Some(start) = found.loops_to {
        assert!(!evaluate(formula, length, start, &truth)[0], "{context}");
        // Once more round the loop looks the same.
        let period = length - start;
        assert!(!evaluate(formula, length + period, length, &truth)[0], "{context}");
        return;
    }
    let salt = random.below(1 << 20);
    let invented = |leaf: &Formula, time: usize| match time < length {
        true => truth(leaf, time),
        false => {
            Random::new(
                leaf.to_string().bytes().fold(salt + time, |sum, byte| sum * 31 % 1_000_003 + usize::from(byte)) as u64,
            )
            .below(2)
                == 0
        }
    };
    assert!(!evaluate(formula, length + 3, length + random.below(3), &invented)[0], "{context}");
}

#[test]
fn both_agree_on_programs_and_their_counterexamples_refute() {
    let mut seen = std::collections::BTreeSet::new();
    for_seeds(500, |random| {
        let (text, open, bound) = (random.program(), random.below(4) == 0, [4, 9, 30][random.below(3)]);
        let written = random.formula(3, &mut Random::atom);
        let (formula, context) = (formula(&written), format!("{text}\n{written}\nopen {open}, bound {bound}"));
        let answers = [Engine::Explicit, Engine::Tableau].map(|engine| check(&text, &formula, engine, open, bound));
        let [Some(auto), Some(tableau)] = &answers else { return };
        let prefix = |answer: &Answer| {
            if let Verdict::Fails(found) = &answer.verdict {
                found.loops_to.is_none().then(|| found.run.time())
            } else {
                None
            }
        };
        // Without labels more states merge, so the default engine may see past a bound that stops the tableau.
        if tableau.word() != "unknown" {
            assert_eq!(auto.word(), tableau.word(), "{context}");
        }
        if tableau.complete || prefix(tableau).is_some_and(|time| time < bound as usize) {
            assert_eq!(prefix(auto), prefix(tableau), "{context}");
        }
        for answer in [auto, tableau].into_iter().filter(|_| !written.contains("K(")) {
            if let Verdict::Fails(found) = &answer.verdict {
                assert_refutes(found, &formula, random, &context);
            }
        }
        seen.insert(auto.word());
    });
    assert_eq!(seen.len(), 3, "the cases reach every verdict");
}

#[test]
fn a_verdict_under_a_bound_stands_without_it() {
    for_seeds(300, |random| {
        let (text, formula) = (random.program(), formula(&random.formula(3, &mut Random::atom)));
        let words = [1 + random.below(6) as u32, 40]
            .map(|bound| check(&text, &formula, Engine::Explicit, false, bound).map(|answer| answer.word()));
        if let [Some(early @ ("holds" | "fails")), Some(late)] = words {
            assert_eq!(early, late, "{text}\n{formula}");
        }
    });
}
