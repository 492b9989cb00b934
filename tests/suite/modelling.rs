//! Constants, registers, inputs, families and assumptions, at the prompt and in sessions.

use crate::{Folder, project, prompt};

const DIAL: &str = "const N = 2.\nvar A[1..N] := 0.\ninput Key in {up, rest}.\n\
                    p :- p || now Key = up then (par I in 1..N: A[I] := A[I] + I) else stop.\n?- p.\n";

#[test]
fn registers_are_read_as_the_instant_starts_and_clash_by_name() {
    let check = |goal: &str, formula: &str| {
        Folder::with(format!("var X := a, Y := b, A[1..2] := 0.\n?- {goal}.")).tccp(&["check", "p.tccp", formula])
    };
    check("X := Y || Y := X", "X = a & next (X = b & Y = a)").exits(0);
    check("X := 1 || X := 2", "always !inconsistent").exits(1).has("X := 1").has("X := 2");
    check("A[X] := 1", "always !inconsistent").exits(1).has("1..2");
}

#[test]
fn bad_notation_is_marked_and_named() {
    let cases = [
        ("var A[1..2] := 0.\n?- A[3] := 1.", "1..2"),
        ("input K in {a, b}.\n?- K := a.", "`K`"),
        ("def f(X): f(X).\n?- tell(Y = f(1)).", "`f`"),
        ("?- par I in 1..2000000: tell(t(I)).", "1,000,000"),
        ("p(N) :- par I in 1..N: stop.\n?- p(2).", "N"),
    ];
    for (text, message) in cases {
        Folder::with(text).tccp(&["run", "p.tccp"]).exits(2).has("p.tccp:").has(message);
    }
}

#[test]
fn the_prompt_sets_inputs_and_constants_and_explains_registers() {
    prompt(&format!("{DIAL}:step\n:input Key = up\n:step\n:why A[2] = 2\n"))
        .exits(0)
        .has("entailed A[2] = 2")
        .has("[I = 2]");
    prompt(&format!("{DIAL}:choices\n")).exits(0).has("Key").has("rest");
    prompt(&format!("{DIAL}:check A[1] = 0\n:const N 3\n:watch A\n:store\n"))
        .exits(0)
        .has("dropped as out of date")
        .has("A[3] = 0");
}

#[test]
fn a_session_keeps_constants_inputs_and_imported_files() {
    let folder = Folder::with("import \"dial.tccp\".\n?- p.");
    folder.write("dial.tccp", DIAL);
    folder.pipe(":load p.tccp\n:const N 3\n:step\n:input Key = up\n:step\n:save s\n").exits(0);
    ["p.tccp", "dial.tccp"].iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    folder.tccp(&["replay", "s"]).exits(0).has("A[3] = 3").has("every result is as recorded");
}

/// A fixture is never edited: each later release has to open it as it is.
#[test]
fn format_2_opens() {
    let fixture = project("tests/fixtures/format-2.session");
    Folder::new().tccp(&["replay", fixture.to_str().unwrap()]).exits(0).has("every result is as recorded");
}

#[test]
fn thirty_fairness_premises_and_a_long_window_are_decided() {
    let folder = Folder::with("var X := 0.\np :- sum I in 1..30: ask(true) -> (X := I || p).\n?- p.");
    let check = |formula: &str| folder.tccp(&["check", "p.tccp", formula]);
    let strong = "(forall I in 1..29: G F X = I -> G F X = I + 1)";
    check(&format!("{strong} -> G F X = 30")).exits(0);
    check(&format!("{strong} -> G F X = 29")).exits(1);
    check("(forall I in 1..30: F G X != I -> G F X = I) -> G F X = 7").exits(0);
    check("always eventually[0..3000] X = 1").exits(1);
}

#[test]
fn assumptions_that_no_run_meets_get_a_warning() {
    let folder = Folder::with("var X := 0.\nassume moves: eventually X = 1.\n?- stop.");
    folder.tccp(&["check", "p.tccp", "eventually X = 2"]).exits(0).has("assuming moves").has("no run");
}
