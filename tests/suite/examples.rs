//! The bundled examples and the prelude.

use crate::{Folder, files, prompt};

/// The properties that are meant to fail.
const FAILING: [(&str, &str); 6] = [
    ("philosophers", "no_deadlock"),
    ("needham", "secret"),
    ("crossing", "safe"),
    ("lift", "arrives"),
    ("microwave", "never_open_and_on"),
    ("mutex", "exclusive"),
];

#[test]
fn each_example_has_its_verdicts_and_no_warning() {
    for path in files("prelude/examples", "tccp") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let ran = Folder::new().tccp(&["check", name, "--json"]);
        assert_eq!(ran.err, "");
        for answer in ran.json() {
            let fails = FAILING.contains(&(name, answer["property"].as_str().unwrap()));
            assert_eq!(answer["verdict"], if fails { "fails" } else { "holds" }, "{name}: {answer}");
            assert_eq!(answer["warnings"], serde_json::json!([]), "{name}: {answer}");
            assert_eq!(answer["complete"], !["bakery", "caches"].contains(&name), "{name}: {answer}");
        }
    }
}

#[test]
fn the_lift_is_mended_by_one_comparison() {
    let source = std::fs::read_to_string(crate::project("prelude/examples/lift.tccp")).unwrap();
    Folder::with(source.replace("At > To + 1", "At > To")).tccp(&["check", "p.tccp"]).exits(0);
}

#[test]
fn constants_mend_and_break_the_protocols() {
    let check = |arguments: &[&str]| Folder::new().tccp(&[&["check"], arguments].concat());
    check(&["needham", "--const", "Mended=yes", "--const", "N=2"]).exits(0);
    check(&["fischer", "exclusive", "--const", "Wait=2"]).exits(1);
    check(&["caches", "--const", "N>=1"]).exits(0).has("for every integer N >= 1");
    check(&["arbiter", "exclusive", "--const", "N=30"]).exits(0).has("symbolic engine");
}

#[track_caller]
fn holds(goal: &str, formulas: &[&str]) {
    let ran = Folder::with(format!("?- {goal}.")).tccp(&[&["check", "p.tccp"], formulas].concat());
    assert!(!ran.exits(0).out.contains("inconsistent:"));
}

/// True first at exactly this instant.
fn first_at(instant: usize, atom: &str) -> String {
    format!("{}(!({atom}) & next {atom})", "next ".repeat(instant - 1))
}

#[test]
fn delays_and_clocks_keep_their_times() {
    holds("delay(3, D)", &[&first_at(5, "D = done")]);
    holds("clock(S)", &[&first_at(2, "new(S)"), "next next always new(S)"]);
    holds("clock(3, S)", &[&first_at(3, "new(S)"), "always (new(S) -> next (!new(S) & next (!new(S) & next new(S))))"]);
}

#[test]
fn timeouts_and_watchdogs_draw_their_lines() {
    holds("timeout(3, D, R) || delay(2, D)", &["eventually R = ok"]);
    holds("timeout(3, D, R) || delay(3, D)", &["eventually R = late"]);
    holds("clock(3, S) || watchdog(2, S, A)", &["always !(A = raised)"]);
    holds("clock(4, S) || watchdog(2, S, A)", &["eventually A = raised"]);
}

#[test]
fn streams_are_copied_merged_and_buffered() {
    holds("source(a, b, In) || copy(In, Out)", &["always (cur(In) = a <-> next cur(Out) = a)"]);
    holds("merge([a, b, c | _], [1, 2 | _], Out)", &["eventually Out = [a, 1, b, 2, c | _]"]);
    holds(
        "buffer([a, b | _], Acks, [get | _], Out)",
        &["eventually (Out = [a | _] & Acks = [_, _ | _])", "always !(Out = [_, _ | _])"],
    );
    prompt("?- source(a, b, c, S).\n:find eventually S = [c, a, b, b | _]\n").has("found");
}

#[test]
fn a_users_process_hides_the_preludes_for_the_user_only() {
    let ran = Folder::with("clock_from(A, B, S) :- tell(S = mine(A, B)).\n?- clock(2, S) || clock_from(1, 1, T).")
        .tccp(&["run", "p.tccp", "--steps", "3"]);
    ran.has("S = [tick |").has("T = mine(1, 1)");
}
