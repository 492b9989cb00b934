//! Every program of a small grammar, against its exact runs. It mixes hiding, tokens, nested disequalities, linear and
//! waiting constraints, and calls, in both worlds. `X` is the goal variable; `Y` and `Z` are hidden.

use super::exactness::{compare, forgets_no_less};

const TELLS: [&str; 14] = [
    "t(Y)",
    "t(f(Z))",
    "X != f(Y)",
    "f(X, Y) != f(Z, a)",
    "Y != Z",
    "X = f(Y)",
    "Y = Z",
    "Y = a",
    "X > Y",
    "Y = Z + 1",
    "X != Y + Z",
    "Y * Z = X",
    "Z = 2",
    "X = [Y | Z]",
];
const GUARDS: [&str; 10] = [
    "exists Q (t(Q) & X != f(Q))",
    "t(X)",
    "t(a)",
    "Y = a",
    "Y != Z",
    "X != f(Y)",
    "X > Y",
    "Y + 1 = X",
    "Y > 0 & Y < Z",
    "exists Q (X = f(Q) & Q > Z)",
];
/// What happens later, perhaps when a guard is all that still holds a variable.
const LATER: [&str; 6] = [
    "stop",
    "join(X, Y)",
    "join(Y, Z)",
    "ask(true)^2 -> tell(Z = 1)",
    "ask(true) -> tell(X = f(a))",
    "ask(X = 3) -> tell(t(X))",
];
const ATOMS: [&str; 4] = ["X = f(a)", "X > 1", "exists Q (t(Q) & X != f(Q))", "X != 3"];

/// One program in this many is taken, bar with `TCCP_CASES`. It has no factor in common with the grammar's sizes.
const STRIDE: u64 = 47;

#[test]
fn every_small_program_has_its_exact_runs() {
    let pairs = (0..TELLS.len()).flat_map(|first| (0..=first).map(move |second| (TELLS[first], TELLS[second])));
    let mut all = Vec::new();
    for (first, second) in pairs {
        for (guard, later) in GUARDS.iter().flat_map(|guard| LATER.map(|later| (guard, later))) {
            for reader in
                [format!("ask({guard}) -> tell(done)"), format!("ask(true)^2 -> now {guard} then tell(done) else stop")]
            {
                let goal = format!("exists Y, Z (tell({first}) || tell({second}) || ({reader}) || {later})");
                let text = format!("var X.\njoin(A, B) :- ask(true) -> tell(A = B).\n?- {goal}.");
                all.extend((0..=ATOMS.len()).flat_map(|atom| [false, true].map(|open| (text.clone(), atom, open))));
            }
        }
    }
    let stride = STRIDE.div_ceil(super::scale()) as usize;
    println!("{} cases", all.len() / stride);
    let mut states = 0;
    for (text, atom, open) in all.into_iter().step_by(stride) {
        let watched = ATOMS.get(atom).into_iter().chain(&["done"]).map(|&atom| atom.to_owned()).collect();
        states += crate::with_stack(|| compare((text, watched), open));
    }
    forgets_no_less(states, 13_739);
}
