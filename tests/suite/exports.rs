//! Files for other tools, read by those tools where they can be.

use crate::{COIN, COUNTER, Folder, files};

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

/// Spin's verifier exits 0 whatever it finds, so its words are read.
fn spin_verdict(folder: &Folder) -> &'static str {
    let ran = folder.shell("spin -a m.pml && cc -O0 -w -DNOREDUCE -o pan pan.c && ./pan -a -n -m1000000 -w18");
    assert!(!ran.exits(0).has("errors: ").has("never claim +").out.contains("too small"), "{}", ran.out);
    if ran.out.contains("errors: 0") { "holds" } else { "fails" }
}

#[test]
#[ignore = "needs Spin and a C compiler"]
fn spin_gives_the_same_verdicts() {
    let (folder, mut verdicts) = (Folder::new(), Vec::new());
    for path in files("prelude/examples", "tccp") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let worlds: &[&[&str]] = if name == "interlock" {
            &[&[], &["--open"], &["--open", "--goal", "now Key = k then tell(Lamp = lit) else stop"]]
        } else {
            &[&[]]
        };
        for world in worlds {
            for answer in folder.tccp(&[&["check", name, "--json"], *world].concat()).json() {
                // Debian's Spin has no next operator.
                if !answer["formula"].as_str().unwrap().contains("next") {
                    let property = answer["property"].as_str().unwrap();
                    folder.tccp(&[&["check", name, property, "--export", "m.pml"], *world].concat());
                    verdicts.push(spin_verdict(&folder));
                    assert_eq!(answer["verdict"], verdicts[verdicts.len() - 1], "{name}: {property}");
                }
            }
        }
    }
    assert!(verdicts.len() > 20 && verdicts.contains(&"fails"), "{verdicts:?}");
}
