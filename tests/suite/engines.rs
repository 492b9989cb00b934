//! What each engine proves, and what it says where it cannot.

use crate::{COUNTER, Folder, prompt};

#[test]
fn a_variable_inside_a_disequality_is_not_forgotten() {
    let folder =
        Folder::with("?- exists Y (tell(t(Y) & X != f(Y))) || ask(exists Z (t(Z) & X != f(Z))) -> tell(done).");
    folder.tccp(&["check", "p.tccp", "always !done"]).exits(1);
    folder.tccp(&["check", "p.tccp", "eventually done"]).exits(0);
}

#[test]
fn a_propertys_name_in_a_formula_is_that_property() {
    Folder::new().tccp(&["check", "traffic", "!warns"]).exits(1);
}

#[test]
fn a_proof_in_the_open_world_names_its_environment() {
    let folder = Folder::with("once(S, R) :- now S = go then tell(R = yes) else stop.\n?- once(S, R).");
    folder.tccp(&["check", "p.tccp", "--open", "always (S = go -> eventually R = yes)"]).exits(0).has("environment:");
}

#[test]
fn diagrams_cover_more_states_than_can_be_listed_and_their_runs_can_be_followed() {
    let ran = Folder::new().tccp(&["check", "philosophers", "apart", "--const", "N=40", "--json"]);
    let answer = ran.exits(0).json().remove(0);
    assert!(answer["engine"] == "symbolic" && answer["states"].as_f64().unwrap() > 1e15, "{answer}");
    prompt(":load philosophers\n:set engine symbolic\n:check no_deadlock\n:follow\n:run\n")
        .exits(1)
        .has("instant 11 blocked");
}

#[test]
fn outside_its_fragment_an_engine_says_why() {
    Folder::new()
        .tccp(&["check", "kettle", "--engine", "symbolic"])
        .exits(3)
        .has("goal.t1 tells a constraint on an unknown");
    Folder::with(COUNTER)
        .tccp(&["check", "p.tccp", "always !(cur(S) < 0)", "--engine", "symbolic"])
        .exits(3)
        .has("keeps growing");
    Folder::new().tccp(&["check", "interlock", "--open", "--engine", "induction"]).exits(3).has("declare an `input`");
    Folder::new()
        .tccp(&["check", "fischer", "exclusive", "--const", "N=9", "--engine", "symbolic", "--max-memory", "1MiB"])
        .exits(3)
        .has("memory");
}

#[test]
fn a_counter_is_proved_with_its_invariant_and_an_open_constant_is_named() {
    Folder::with(COUNTER).tccp(&["check", "p.tccp", "always !(cur(S) < 0)"]).exits(0).has("cur(S) >= 0");
    let folder = Folder::with("const K = 9.\nvar X := 0.\np :- ask(X < K) -> (X := X + 2 || p).\n?- p.");
    folder.tccp(&["check", "p.tccp", "always X <= K + 1", "--const", "K>=2"]).exits(0).has("for every integer K >= 2");
    folder.tccp(&["check", "p.tccp", "always X <= K", "--const", "K>=2"]).exits(1).has("with K = ");
}

#[test]
fn a_recorded_unknown_that_is_now_proved_is_no_difference() {
    let folder = Folder::new();
    let inputs: String = COUNTER.lines().map(|line| format!("> {line}\n")).collect();
    let check = "> :check always !(cur(S) < 0)\n= verdict of always !(cur(S) < 0): unknown";
    folder.write("s", format!("tccp session 1\n{inputs}{check}\nend\n"));
    folder.tccp(&["replay", "s"]).exits(0).has("induction engine");
}

#[test]
fn the_number_of_threads_changes_no_answer() {
    for command in [&["check", "commit", "atomic", "--const", "N=7"][..], &["sample", "philosophers", "--runs", "600"]]
    {
        let [one, three] = ["1", "3"].map(|threads| Folder::new().tccp(&[command, &["--threads", threads]].concat()));
        assert_eq!(one, three);
    }
}

#[test]
fn random_runs_count_and_refute_and_never_prove() {
    let answers = Folder::new()
        .tccp(&["sample", "philosophers", "apart", "no_deadlock", "--runs", "200", "--json"])
        .exits(1)
        .json();
    assert_eq!([&answers[0]["verdict"], &answers[1]["verdict"]], ["unknown", "fails"]);
    assert_eq!(answers[0]["branches"].as_array().unwrap().len(), 15);
    assert!(answers[0]["atoms"][0]["true"].as_u64().unwrap() > 0);
    prompt(":load philosophers\n:sample no_deadlock\n:follow\n:run\n")
        .exits(1)
        .has("may not be the shortest")
        .has("instant 11 blocked");
}

#[test]
fn a_shallow_bug_is_found_where_every_engine_is_cut() {
    let folder =
        Folder::with("w(S) :- exists N (tell(N > 0) || source(N, 1, S)).\nvar S[1..30].\n?- par I in 1..30: w(S[I]).");
    folder
        .tccp(&["check", "p.tccp", "always !(cur(S[1]) = 1 & cur(S[2]) = 1)", "--max-memory", "16MiB"])
        .exits(1)
        .has("random runs");
}

#[test]
fn processes_that_drift_apart_are_proved_part_by_part_and_refuted_by_the_structure() {
    let folder = Folder::with(
        "send(N, Out) :- exists T (ask(N > 0) -> send(N, Out) + ask(N > 0) -> (tell(Out = [N | T]) || send(N - 1, T))).
         pass(In, Out) :- exists H, I, O (
             ask(In = [_ | _]) -> pass(In, Out)
           + ask(In = [_ | _]) -> (tell(In = [H | I] & Out = [H | O]) || pass(I, O))).
         ?- exists A, B, C, D, E (send(8, A) || pass(A, B) || pass(B, C) || pass(C, D) || pass(D, E) || pass(E, S)).",
    );
    let check = |formula: &str| folder.tccp(&["check", "p.tccp", formula, "--engine", "explicit"]);
    check("always (cur(S) = 2 -> !next cur(S) = 3)").exits(0).has("were not looked for");
    check("always !(cur(S) = 7)").exits(1).has("`cur(S) = 7` is true at instant 15");
}

#[test]
fn every_engine_takes_a_formula_that_is_settled_at_once() {
    let folder = Folder::with("var X := 0.\np :- p || X := (X + 1) mod 3.\n?- p.");
    for engine in ["explicit", "tableau", "symbolic", "induction"] {
        for (formula, code) in [("X = 0", 0), ("next next X = 1", 0), ("true", 0), ("X = 1", 1), ("false", 1)] {
            folder.tccp(&["check", "p.tccp", formula, "--engine", engine]).exits(code);
        }
    }
}
