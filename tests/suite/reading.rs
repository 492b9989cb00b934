//! Runs as a person reads them, at 80 columns.

use crate::{Folder, Ran, prompt};

fn snapshot(name: &str, ran: &Ran) {
    assert!(ran.exits(1).out.lines().all(|line| line.chars().count() <= 80));
    insta::with_settings!({snapshot_path => "../runs", prepend_module_to_snapshot => false, omit_expression => true}, {
        insta::assert_snapshot!(name, ran.out);
    });
}

#[test]
fn a_deadlock_names_who_waits_for_whom() {
    snapshot("philosophers", &Folder::new().tccp(&["check", "philosophers", "no_deadlock"]));
}

#[test]
fn an_attack_shows_its_messages() {
    snapshot("needham", &Folder::new().tccp(&["check", "needham", "secret"]));
}

#[test]
fn forty_variables_are_shown_by_what_changes() {
    let folder = Folder::with(
        "var Valve[1..20] := shut, Level[1..20] := 0.\n\
         fill(I) :- Valve[I] := open || ask(true)^6 -> (Level[I] := Level[I] + 9 || now I < 20 then fill(I + 7) else stop).\n?- fill(3).",
    );
    snapshot("forty", &folder.tccp(&["check", "p.tccp", "always (Level[17] > 0 -> Valve[17] = shut)"]));
}

#[test]
fn a_loop_says_what_never_happens_in_it() {
    Folder::new()
        .tccp(&["check", "microwave", "cur(Door) = open ~> cur(Heat) = on"])
        .exits(1)
        .has("`cur(Heat) = on` never happens");
}

#[test]
fn the_store_is_whole_and_watch_takes_terms_and_conditions() {
    let long = (0..60).map(|n| format!("item{n}")).collect::<Vec<_>>().join(", ");
    prompt(&format!("?- tell(X = f({long})).\n:step\n:store\n")).exits(0).has(&long);
    prompt(":load bakery\n:watch Last + 100, Ticket[1] > 0\n:run 3\n:trace\n")
        .exits(0)
        .has("Last + 100")
        .has("101")
        .has("Ticket[1] > 0");
}
