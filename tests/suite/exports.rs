//! Files for other tools, read by those tools where they can be.

use crate::{COIN, COUNTER, Folder};

#[test]
fn the_itf_crate_reads_runs_and_counterexamples() {
    let folder = Folder::with(COUNTER);
    folder.tccp(&["run", "p.tccp", "--steps", "5", "--export", "run.itf.json"]).exits(0);
    let trace = itf::trace_from_str::<itf::Value>(&folder.read("run.itf.json")).unwrap();
    assert_eq!((trace.states.len(), trace.loop_index), (6, None));
    assert!(folder.read("run.itf.json").contains(r##""S":{"#bigint":"3"}"##));
    folder.pipe(format!("{COIN}:check always eventually cur(S) = h\n:export loop.itf.json\n")).exits(1);
    let trace = itf::trace_from_str::<itf::Value>(&folder.read("loop.itf.json")).unwrap();
    assert_eq!(trace.loop_index, Some(trace.states.len() as u64 - 2));
}

#[test]
fn json_has_every_state_and_transition() {
    let folder = Folder::new();
    let built = folder.tccp(&["build", "microwave", "--json", "--export", "s.json"]).json().remove(0);
    let exported: serde_json::Value = serde_json::from_str(&folder.read("s.json")).unwrap();
    ["states", "transitions"].iter().for_each(|key| assert_eq!(built[key], exported[key].as_array().unwrap().len()));
}

#[test]
fn hoa_gives_every_atom_a_value_in_every_state() {
    let folder = Folder::with(COIN);
    folder.tccp(&["check", "p.tccp", "always (cur(S) = h -> eventually new(S))", "--export", "s.hoa"]).exits(0);
    let text = folder.read("s.hoa");
    assert!(text.contains("AP: 2 \"cur(S) = h\" \"new(S)\""), "{text}");
    let labels: std::collections::BTreeSet<&str> =
        text.lines().filter_map(|line| line.strip_prefix("State: [")?.split(']').next()).collect();
    assert_eq!(Vec::from_iter(labels), ["!0&!1", "!0&1", "0&!1", "0&1"]);
}

#[test]
fn a_cut_structure_is_refused() {
    let folder = Folder::with(COUNTER);
    for name in ["s.hoa", "s.pml"] {
        folder.tccp(&["build", "p.tccp", "--bound", "5", "--export", name]).exits(2).has("cut by the time bound");
        assert!(!folder.path(name).exists());
    }
}

#[test]
fn pictures_keep_text_as_text_and_mark_their_states() {
    let folder = Folder::new();
    let program = "?- tell(A < B) || (ask(true) -> tell(false) + ask(true) -> clock(9, _)).\n:set bound 4\n:check always !(A > B)\n";
    folder.pipe(format!("{program}:export s.svg\n:export s.dot\n:graph eventually A < B\n:export g.svg\n")).exits(1);
    let svg = folder.read("s.svg");
    for part in ["A &lt; B", "· inconsistent", "· cut", "stroke-dasharray", "url(#marked)"] {
        assert!(svg.contains(part), "no {part} in {svg}");
    }
    assert!(folder.read("s.dot").contains("peripheries=2") && folder.read("g.svg").contains("Model-checking graph"));
}

#[test]
fn a_large_structure_is_drawn_round_the_current_state() {
    let folder = Folder::with(COUNTER);
    folder.pipe(":set bound 500\n:load p.tccp\n:run 300\n:export s.dot\n").exits(0);
    let dot = folder.read("s.dot");
    assert!(dot.contains("s300 · here") && dot.contains("s299 -> s300") && !dot.contains("s0 ->"), "{dot}");
}

#[test]
fn atoms_that_print_alike_have_different_names_in_hoa() {
    let folder = Folder::with(COIN);
    folder.tccp(&["check", "p.tccp", "always (S = [h | _] | exists S (S = [h | _]))", "--export", "s.hoa"]);
    let text = folder.read("s.hoa");
    let names: Vec<&str> =
        text.lines().find(|line| line.starts_with("AP: ")).unwrap().split('"').skip(1).step_by(2).collect();
    assert!(names.len() == 2 && names[0] != names[1], "{text}");
}

#[test]
fn promela_that_is_too_large_for_spin_comes_with_a_warning() {
    let folder = Folder::with("var X := 0.\np :- sum I in 1..150: ask(true) -> (X := I || p).\n?- p.");
    folder.tccp(&["check", "p.tccp", "always X >= 0", "--export", "m.pml"]).exits(0).has("Spin may not check m.pml");
}

#[test]
fn a_page_keeps_program_text_as_text_and_needs_no_network() {
    let folder =
        Folder::with("% </script><script>alert(1)</script> <!--\np(S) :- /* </script> */ source(a, b, S).\n?- p(S).");
    folder.tccp(&["run", "p.tccp", "--steps", "5", "--export", "run.html"]).exits(0);
    let page = folder.read("run.html");
    assert_eq!(page.matches("</script>").count(), 2);
    assert!(page.contains("default-src 'none'") && page.contains("<svg") && !page.contains("src="));
}

#[test]
fn what_has_no_proof_or_no_network_is_not_written() {
    let folder = Folder::with(COUNTER);
    folder
        .tccp(&["check", "p.tccp", "always !(cur(S) = 3)", "--export", "p.smt2"])
        .exits(1)
        .has("p.smt2 is not written");
    folder.tccp(&["check", "kettle", "--export", "k.smv"]).exits(2).has("no symbolic model");
    assert!(!folder.path("p.smt2").exists() && !folder.path("k.smv").exists());
}
