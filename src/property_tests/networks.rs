//! The engines that work on a program's network, and random runs, against the structure.

use super::{Random, claim, for_seeds, program};
use crate::budget::Budget;
use crate::check::{Answer, Checker, Engine, Verdict};
use crate::engines::explicit::sweep;
use crate::engines::{Found, Question};
use crate::limits::{Cut, Limits};

fn limits(bound: u32) -> Limits {
    Limits { bound: Some(bound), max_states: Some(3_000), max_memory: 16 << 20, max_time: None, threads: 1 }
}

fn check(text: &str, formula: &str, engine: Engine, bound: u32) -> Option<Answer> {
    let mut checker = Checker::new(program(text), false, limits(bound));
    (checker.engine, checker.sampler.runs, checker.sampler.steps) = (engine, 20, 12);
    let answer = checker.check(&claim(text, &checker.program, formula), None, &mut |_| {}).ok()?;
    let is_lost = matches!(&answer.verdict, Verdict::Unknown(unknown) if unknown.cut == Cut::Replay);
    assert!(!is_lost, "{engine:?} has no replay:\n{text}\n{formula}");
    Some(answer).filter(|answer| answer.word() != "unknown")
}

/// The last instant of a counterexample that needs no loop.
fn prefix(answer: &Answer) -> Option<usize> {
    answer.run().filter(|found| found.loops_to.is_none()).map(|found| found.run.time())
}

/// A program, and a source of its atoms.
fn subject(random: &mut Random) -> (String, fn(&mut Random) -> String) {
    if random.below(3) > 0 { (random.model(), Random::model_atom) } else { (random.program(), Random::atom) }
}

/// Says whether both engines decided it.
fn agrees(text: &str, formula: &str, engine: Engine) -> bool {
    let Some(plain) = check(text, formula, Engine::Explicit, 60) else { return false };
    let Some(other) = check(text, formula, engine, 60) else { return false };
    assert_eq!(other.word(), plain.word(), "{engine:?}:\n{text}\n{formula}");
    if engine != Engine::Sample && plain.complete {
        assert_eq!(prefix(&other), prefix(&plain), "{engine:?}:\n{text}\n{formula}");
    }
    if engine == Engine::Symbolic && plain.complete {
        assert_eq!(other.inconsistent, plain.inconsistent, "{text}\n{formula}");
    }
    true
}

/// Runs some cases, of which at least one in five has to be decided.
fn mostly_decided(cases: u64, mut test: impl FnMut(&mut Random) -> bool) {
    let mut decided = 0;
    for_seeds(cases, |random| decided += u64::from(test(random)));
    println!("{decided} decided");
    assert!(5 * decided >= cases, "only {decided} were decided");
}

#[test]
fn diagrams_give_the_same_verdicts_and_prefixes() {
    mostly_decided(300, |random| {
        let (text, mut atom) = subject(random);
        let formula = random.formula(3, &mut atom);
        let windowed = formula.replacen("eventually ", random.pick(&["eventually ", "eventually[1..3] "]), 1);
        agrees(&text, &windowed, Engine::Symbolic)
    });
}

#[test]
fn diagrams_reach_the_same_observations() {
    mostly_decided(60, |random| {
        let (text, atom) = subject(random);
        let atoms = [atom(random), atom(random), atom(random)];
        (0..8).all(|signs: usize| {
            let signed: Vec<String> =
                (0..3).map(|place| format!("{}({})", ["", "!"][signs >> place & 1], atoms[place])).collect();
            agrees(&text, &format!("always !({})", signed.join(" & ")), Engine::Symbolic)
        })
    });
}

#[test]
fn the_sweep_proves_just_what_holds() {
    mostly_decided(400, |random| {
        let (text, atom) = subject(random);
        let formula = format!("always ({} | {}!({}))", atom(random), random.pick(&["", "next "]), atom(random));
        let Some(plain) = check(&text, &formula, Engine::Explicit, 60) else { return false };
        let checker = Checker::new(program(&text), false, limits(200));
        let (atoms, ltl) = checker.translate(&plain.claim.formula).unwrap();
        let question =
            Question { program: &checker.program, open: false, atoms: &atoms, ltl: &ltl, origin: None, seed: 0 };
        let by =
            |may_list| sweep::prove_by(question, may_list, &Budget::new(&checker.limits, Budget::SECOND), &mut |_| {});
        let swept = [true, false].map(by);
        for own in swept.iter().flatten() {
            assert!(matches!(own.found, Found::Holds) && plain.word() == "holds", "{text}\n{formula}");
            assert!(!own.complete || !plain.complete || own.inconsistent == plain.inconsistent, "{text}\n{formula}");
        }
        swept.iter().all(Result::is_ok)
    });
}

/// The engine itself asserts, in tests, that each invariant is true in every state that its search reaches.
#[test]
fn no_proof_by_induction_is_refuted() {
    mostly_decided(60, |random| {
        let (text, atoms) = (random.counters(), [random.counter_atom(), random.counter_atom()]);
        let formula = random
            .pick(&["always @", "always (@ | #)", "always (@ -> next next #)"])
            .replace('@', &atoms[0])
            .replace('#', &atoms[1]);
        let Some(proved) = check(&text, &formula, Engine::Induction, 30) else { return false };
        match check(&text, &formula, Engine::Explicit, 30) {
            Some(plain) => {
                assert_eq!((proved.word(), prefix(&proved)), (plain.word(), prefix(&plain)), "{text}\n{formula}")
            }
            None => assert!(prefix(&proved).is_none_or(|time| time > 10), "{text}\n{formula}"),
        }
        true
    });
}

#[test]
fn induction_agrees_on_finite_programs() {
    mostly_decided(150, |random| {
        let (text, atom) = subject(random);
        let formula = format!(
            "{} ({} | !({}))",
            random.pick(&["always", "always", "always eventually"]),
            atom(random),
            atom(random)
        );
        agrees(&text, &formula, Engine::Induction)
    });
}

#[test]
fn random_runs_refute_only_what_fails() {
    mostly_decided(200, |random| {
        let (text, mut atom) = subject(random);
        agrees(&text, &random.formula(2, &mut atom), Engine::Sample)
    });
}

/// `<q>` stands for `eventually q`. Spelt as a tautology until `q`, it is hidden from the reader of fairness.
#[test]
fn fairness_as_a_condition_agrees_with_fairness_in_the_automaton() {
    mostly_decided(120, |random| {
        let text = random.model();
        let shapes = ["G <@>", "(G <@> -> G <#>)", "(F G @ -> G <#>)", "G (G <@> -> <#>)"];
        let premise = |random: &mut Random| {
            let atoms = [random.model_atom(), random.model_atom()].map(|atom| format!("({})", atom.replace('<', "!=")));
            random.pick(&shapes).replace('@', &atoms[0]).replace('#', &atoms[1])
        };
        let formula = format!("{} & {} & {} -> {}", premise(random), premise(random), premise(random), premise(random))
            .replace("->", "→");
        let plain = formula.replace('<', "F ").replace('>', "");
        let hidden = formula.replace('<', "((new(X) | next !new(X) | next new(X)) until ").replace('>', ")");
        let [Some(plain_answer), Some(hidden)] =
            [&plain, &hidden].map(|formula| check(&text, formula, Engine::Explicit, 60))
        else {
            return false;
        };
        assert_eq!(plain_answer.word(), hidden.word(), "{text}\n{plain}");
        agrees(&text, &plain, Engine::Symbolic);
        true
    });
}
