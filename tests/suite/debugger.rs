//! The simulator's commands, over a pipe.

use crate::{COIN, COUNTER, Folder, prompt};

#[test]
fn ten_steps_are_a_run_of_ten_and_the_seed_reproduces_it() {
    let start = format!(":set seed 5\n{COIN}");
    let run = prompt(&format!("{start}:run 10\n"));
    assert_eq!(prompt(&(start + &":step\n".repeat(10))).last_instant(), run.has("seed 5").last_instant());
    assert_eq!(
        Folder::with(COIN).tccp(&["run", "p.tccp", "--seed", "5", "--steps", "10"]).last_instant(),
        run.last_instant()
    );
}

#[test]
fn going_back_retraces_a_choice_made_by_hand() {
    for pick in [1, 2] {
        let start = format!("{COIN}:step\n:choose {pick}\n:run 5\n");
        assert_eq!(prompt(&format!("{start}:restart\n:goto 7\n")).last_instant(), prompt(&start).last_instant());
        prompt(&format!("{start}:back 6\n:choose {}\n:step\n:ask S = [{} | _]\n", 3 - pick, ["t", "h"][pick - 1]))
            .has("entailed S");
    }
}

#[test]
fn ten_choosing_agents_give_ten_short_lists() {
    let goal: Vec<String> = (0..10).map(|index| format!("source(a, b, S{index})")).collect();
    let ran = prompt(&format!("?- {}.\n:step\n:choices\n", goal.join(" || ")));
    assert_eq!(ran.out.lines().filter(|line| line.starts_with("source.ask")).count(), 10);
}

#[test]
fn breakpoints_and_until_stop_a_run() {
    prompt(&format!("{COUNTER}:break cur(S) = 3\n:run\n")).has("instant 5").has("breakpoint: cur(S) = 3");
    prompt(&format!("{COUNTER}:until cur(S) > 40\n")).has("instant 43").has("[…, ");
    prompt("?- ask(true)^3 -> now true then tell(X = a) else stop.\n:break goal.t2\n:run\n")
        .has("instant 4")
        .has("breakpoint: at(goal.t2)");
}

#[test]
fn a_store_that_leaves_constraints_out_says_so() {
    assert!(prompt(":load kettle\n:run 41\n").last_instant().contains("\n           …, "));
}

#[test]
fn ask_has_three_answers() {
    prompt("?- tell(X > 1 & Y = Y).\n:step\n:ask X > 0\n:ask X < 0\n:ask X > 2\n:ask Y = a & Y = b\n")
        .exits(0)
        .has("entailed X > 0 refuted X < 0 undecided X > 2 refuted Y = a & Y = b");
}

#[test]
fn why_names_just_the_tells_that_matter() {
    let ran = prompt(
        "?- tell(A < B) || tell(Z = z) || ask(true) -> tell(B < C) || ask(Z = y or A > 9) -> stop.\n:run\n:why A < C\n:why goal.ask7\n",
    );
    let reasons = &ran.out[ran.out.find("because").unwrap()..];
    assert!(!reasons.contains("goal.t3"), "{reasons}");
    ran.has("A < B by goal.t1, fired at instant 0")
        .has("B < C by goal.t6, fired at instant 1")
        .has("lacks Z = y (it is z), which is refuted or A > 9");
}

#[test]
fn a_tell_by_hand_wakes_a_blocked_run() {
    prompt("?- ask(X = go) -> tell(Y = done).\n:step\n:tell X = go\n:run\n:why Y = done\n:why X = go\n")
        .has("Y = done *")
        .has("by :tell, at instant 0");
}

#[test]
fn a_followed_loop_goes_round_and_can_be_left() {
    let start = format!("{COIN}:check always eventually cur(S) = t\n:follow\n:run 30\n");
    assert!(!prompt(&start).last_instant().contains(", t"));
    prompt(&format!("{start}:trace\n:back\n:choose 2\n:step\n")).has("loop: after instant 30").has("h, t |");
}

#[test]
fn a_bare_run_stops_at_the_end_of_a_followed_run() {
    let ran = prompt(&format!("{COIN}:check always !(S = [t, t | _])\n:follow\n:run\n"));
    assert!(ran.has("the last instant of the run that was found").last_instant().contains("S = [t, t |"));
}

#[test]
fn a_check_from_here_starts_at_the_present_instant() {
    prompt(&format!("{COIN}:step\n:choose 2\n:check --here next cur(S) = t\n")).exits(0).has("holds next cur(S) = t");
    prompt(&format!("{COIN}:find eventually S = [t, t, h | _]\n:find eventually blocked\n"))
        .exits(0)
        .has("found")
        .has("none");
}

#[test]
fn a_structure_is_reused_extended_or_dropped() {
    let ran = prompt(&format!("{COIN}:build\n:check eventually cur(S) = _\n:check eventually new(S)\n?- stop.\n"));
    ran.has("was reused").has("was extended").has("dropped as out of date: the structure, the verdicts");
}

#[test]
fn a_prelude_process_has_labels_whether_or_not_it_is_called() {
    prompt(":labels copy\n").has("{p0}copy(");
    prompt("?- copy(A, B).\n:labels copy\n").has("{p0}copy(");
}

#[test]
fn coverage_names_dead_branches() {
    prompt("p(X) :- ask(X = a) -> stop + ask(X = b) -> q.\nq :- stop.\n?- p(a).\n:coverage\n")
        .has("q.p0 is never called")
        .has("never takes `ask(X = b) -> q`");
}

#[test]
fn a_failed_input_changes_nothing() {
    let look = ":list\n:store\n:set\n";
    let bad = "count(N, S) :- tell(Q = 1).\n?- nothing.\n:load nowhere\n:choose 9\n:tell Z = 1\n:set bound x\n:stpe\n";
    let (with, without) =
        (prompt(&format!("{COUNTER}:step 3\n{bad}{look}")), prompt(&format!("{COUNTER}:step 3\n{look}")));
    assert_eq!(with.exits(2).has("did you mean `:step`").out, without.out);
}

#[test]
fn the_open_world_offers_its_inputs() {
    let ran = prompt(
        ":load interlock\n:build interlock\n:choices\n:choose 2\n:input 1\n:state 1\n:state 2\n:check dark\n:reload\n:check dark\n",
    );
    ran.has("2 Key = [turned | _]")
        .has("not* Key = [turned | _]")
        .has("assumed Key = [turned | _]")
        .has("fails dark")
        .has("holds dark");
}

#[test]
fn the_closure_follows_the_papers_rules() {
    prompt(":closure always (P = 1 | Q = 1 & R = 1)\n").exits(0).has("18 formulas").has("χ ¬χ ○χ ¬○χ ○¬χ ¬○¬χ");
}

#[test]
fn edit_reloads_the_file() {
    let folder = Folder::with("?- tell(X = old).");
    folder.write("new.tccp", "?- tell(X = new).");
    folder.shell("printf ':edit\\n:step\\n' | EDITOR='cp new.tccp' \"$TCCP\" p.tccp").exits(0).has("X = new");
}
