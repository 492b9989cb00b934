//! `run`, `build` and `check`: their JSON, verdicts, warnings and exit codes.

use serde_json::json;

use crate::{COIN, COUNTER, Folder};

#[test]
fn a_run_gives_one_object_an_instant() {
    let lines = Folder::with("?- tell(X = 7 / 2) || ask(X > 3) -> tell(Y = [a | _]).")
        .tccp(&["run", "p.tccp", "--json"])
        .exits(0)
        .json();
    assert_eq!(lines.len(), 4);
    assert_eq!(lines[0]["active"], json!(["goal.t1", "goal.ask2"]));
    assert_eq!((&lines[1]["fired"], &lines[1]["told"]), (&json!(["goal.t1"]), &json!(["X = 7/2"])));
    assert_eq!(lines[1]["current"], json!({"X": "7/2", "Y": null}));
    assert_eq!((&lines[3]["status"], &lines[3]["store"]), (&json!("terminated"), &json!({"X": "7/2", "Y": "[a | _]"})));
}

#[test]
fn an_inconsistent_instant_keeps_the_store_before_and_names_the_clash() {
    let ran = Folder::with("?- tell(X = a) || ask(true) -> tell(X = b & Y = c).")
        .tccp(&["run", "p.tccp", "--json", "--last"]);
    let last = &ran.json()[0];
    assert_eq!(
        (&last["status"], &last["active"], &last["store"]),
        (&json!("inconsistent"), &json!([]), &json!({"X": "a", "Y": "Y"}))
    );
    assert_eq!(
        last["clash"].as_array().unwrap().iter().map(|tell| &tell["by"]).collect::<Vec<_>>(),
        ["goal.t1", "goal.t3"]
    );
}

#[test]
fn residual_constraints_read_as_written() {
    let ran = Folder::with("?- tell(0 < A & A < B & C != f(a) & ready).").tccp(&["run", "p.tccp", "--json", "--last"]);
    assert_eq!(ran.json()[0]["constraints"], json!(["ready", "0 < A", "A < B", "C != f(a)"]));
}

#[test]
fn bad_input_wins_over_a_failure_and_that_over_unknown() {
    let folder = Folder::with(COUNTER);
    let check = |formulas: &[&str]| folder.tccp(&[&["check", "p.tccp", "--bound", "20"], formulas].concat());
    let (holds, fails, unknown) = ("eventually cur(S) = 3", "always !(cur(S) = 3)", "always !(cur(S) * cur(S) = 2)");
    check(&[holds]).exits(0);
    check(&[holds, unknown])
        .exits(3)
        .has("time bound")
        .has("up to instant 20")
        .has("`N` in `count` grows up to the cut")
        .has("N > Last");
    check(&[unknown, fails]).exits(1);
    check(&[fails, "cur(Z) = 1"]).exits(2).has("not a goal variable");
}

#[test]
fn a_loop_is_never_invented_at_a_cut() {
    let folder = Folder::with(COUNTER);
    for engine in ["auto", "tableau"] {
        folder.tccp(&["check", "p.tccp", "eventually cur(S) = 50", "--bound", "51", "--engine", engine]).exits(3);
        folder.tccp(&["check", "p.tccp", "eventually cur(S) = 50", "--bound", "52", "--engine", engine]).exits(0);
    }
}

#[test]
fn warnings_stand_beside_verdicts() {
    let kinds = |program: &str, formula: &str| {
        let answer = Folder::with(program).tccp(&["check", "p.tccp", formula, "--json"]).json().remove(0);
        answer["warnings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|warning| warning["kind"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert!(kinds(COIN, "always eventually new(S)").is_empty());
    assert_eq!(kinds(COIN, "always (cur(S) = 3 -> next cur(S) = h)"), ["vacuous"]);
    assert_eq!(kinds(COIN, "eventually (new(S) | blocked)"), ["vacuous"]);
    assert_eq!(kinds(COIN, "always (cur(S) = h | cur(S) = t)"), ["no-value"]);
    assert_eq!(kinds("?- tell(X = a) || tell(X = b).", "eventually X = c"), ["inconsistent"]);
}

#[test]
fn states_forget_the_past() {
    let states = |program: &str| {
        let built = Folder::with(program).tccp(&["build", "p.tccp", "--json", "--bound", "200"]).json().remove(0);
        assert_eq!(built["complete"], true, "{program}");
        built["states"].as_u64().unwrap()
    };
    assert_eq!(states("p(Log) :- p([x | Log]). ?- p([])."), 2);
    assert_eq!(states("p(N) :- now N = z then p(s(N)) else p(s(N)). ?- p(z)."), 3);
    assert_eq!(states("p :- exists X (ask(X = a) -> stop || p). ?- p."), 2);
    assert_eq!(states("p(S) :- exists T (tell(S = [a, _ | T]) || p(T)). ?- p(S)."), 3);
    assert_eq!(states("p(L) :- exists N (tell(N > L & seen(N)) || p(N)). ?- p(0)."), 3);
    assert!(states("p(S, L) :- exists N, T (tell(S = [N | T] & N != L) || p(T, N)). ?- p(S, a).") < 8);
    assert!(states("p(S, X) :- exists T (tell(S = [X | T]) || p(T, X)). ?- p(S, X).") < 8);
}

#[test]
fn the_output_is_the_same_at_any_thread_count() {
    let program = "w(N, S) :- exists T (ask(true) -> (tell(S = [N | T]) || w(N, T)) + ask(true) -> (tell(S = [N | T]) || w((N + 1) mod 9, T))).
                   ?- w(0, A) || w(0, B) || w(0, C) || w(0, D).";
    let formulas = [
        "always !(cur(A) + cur(B) + cur(C) + cur(D) = 31)",
        "always eventually cur(A) + cur(B) + cur(C) + cur(D) < 32",
    ];
    let with = |threads| {
        Folder::with(program).tccp(&[&["check", "p.tccp", "--json", "--threads", threads], &formulas[..]].concat())
    };
    assert_eq!(with("1").exits(1), &with("3"));
}

#[test]
fn help_version_and_completions() {
    let folder = Folder::new();
    folder.tccp(&["--help"]).exits(0).has("Exit codes");
    folder.tccp(&["--version"]).exits(0).has(env!("CARGO_PKG_VERSION"));
    folder.tccp(&["completions", "bash"]).exits(0).has("--max-states");
    folder.tccp(&["check", "microwave", "--bound", "soon"]).exits(2).has("`bound` takes N or none");
}

#[test]
fn colour_follows_the_flag() {
    let coloured = |line: &str| Folder::new().shell(line).out.contains('\x1b');
    assert!(!coloured("tccp check traffic"));
    assert!(coloured("NO_COLOR=1 tccp check traffic --color always"));
}
