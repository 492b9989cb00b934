//! Exports, read by the programs that they are for.

use serde_json::Value;

use crate::{COUNTER, Folder, files};

/// The name of each bundled example, bar those that count without end.
fn finite_examples() -> Vec<String> {
    let names = files("prelude/examples", "tccp")
        .into_iter()
        .map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned());
    names.filter(|name| name != "bakery" && name != "caches").collect()
}

/// The verdict on the formula that every run has to satisfy, which for a witness is its negation.
fn on_every_run(answer: &Value) -> &'static str {
    if answer["counterexample"].is_null() { "holds" } else { "fails" }
}

/// Spin's verifier exits 0 whatever it finds, so its words are read.
fn spin_verdict(folder: &Folder) -> &'static str {
    let ran = folder.shell("timeout 60 spin -o1 -o2 -o3 -a m.pml && cc -O0 -w -DNOREDUCE -o pan pan.c && timeout 60 ./pan -a -n -m1000000 -w18");
    assert!(!ran.exits(0).has("errors: ").has("never claim +").out.contains("too small"), "{}", ran.out);
    if ran.out.contains("errors: 0") { "holds" } else { "fails" }
}

#[test]
#[ignore = "needs Spin and a C compiler"]
fn spin_gives_the_same_verdicts() {
    let (folder, mut verdicts) = (Folder::new(), Vec::new());
    for name in &finite_examples() {
        let worlds: &[&[&str]] = match name.as_str() {
            "interlock" => &[&[], &["--open"], &["--open", "--goal", "now Key = k then tell(Lamp = lit) else stop"]],
            // Spin takes very long to translate more fairness premises.
            "lock" => &[&["--const", "N=1"]],
            "arbiter" | "commit" | "fischer" => &[&["--const", "N=2"]],
            _ => &[&[]],
        };
        for world in worlds {
            for answer in folder.tccp(&[&["check", name, "--json"], *world].concat()).json() {
                // Debian's Spin has no next operator.
                if !["next", "always[", "eventually["]
                    .iter()
                    .any(|word| answer["formula"].as_str().unwrap().contains(word))
                {
                    let property = answer["property"].as_str().unwrap();
                    folder.tccp(&[&["check", name, property, "--export", "m.pml"], *world].concat());
                    verdicts.push(spin_verdict(&folder));
                    assert_eq!(on_every_run(&answer), verdicts[verdicts.len() - 1], "{name}: {property}");
                }
            }
        }
    }
    assert!(verdicts.len() > 35 && verdicts.contains(&"fails"), "{verdicts:?}");
}

#[test]
#[ignore = "needs NuSMV"]
fn nusmv_gives_the_same_verdicts() {
    let (folder, mut agreed) = (Folder::new(), 0);
    for name in &finite_examples() {
        let ran = folder.tccp(&["check", name, "--json", "--export", "m.smv"]);
        if ["bakery2", "bakery3", "kettle", "needham"].contains(&name.as_str()) {
            ran.exits(2).has("no symbolic model");
            continue;
        }
        let peer = folder.shell("timeout 100 NuSMV -dcx -dynamic m.smv && rm m.smv");
        let verdicts = peer.exits(0).out.lines().filter(|line| line.starts_with("-- specification"));
        let verdicts: Vec<&str> =
            verdicts.map(|line| if line.ends_with("is true") { "holds" } else { "fails" }).collect();
        assert_eq!(verdicts, ran.json().iter().map(on_every_run).collect::<Vec<_>>(), "{name}: {}", ran.err);
        agreed += verdicts.len();
    }
    assert!(agreed > 30, "{agreed}");
}

#[test]
#[ignore = "needs Z3"]
fn z3_confirms_the_proofs() {
    let folder = Folder::with(COUNTER);
    let proofs: [&[&str]; 6] = [
        &["p.tccp", "always !(cur(S) < 0)"],
        &["p.tccp", "always (cur(S) mod 3 = 1 -> next next cur(S) mod 3 = 0)"],
        &["bakery", "exclusive"],
        &["bakery", "exclusive", "--const", "N=3"],
        &["caches", "one_writer", "--const", "N>=1"],
        &["caches", "none_lost", "--const", "N>=1"],
    ];
    for proof in proofs {
        folder.tccp(&[&["check", "--export", "proof.smt2"], proof].concat()).exits(0).has("induction engine");
        assert_eq!(folder.shell("timeout 60 z3 proof.smt2 && rm proof.smt2").exits(0).out, "unsat\n", "{proof:?}");
    }
}

/// Opens a page, runs a script in it, and gives what that returns.
fn in_browser(folder: &Folder, script: &str) -> String {
    let helpers = r#"const press = (key) => document.dispatchEvent(new KeyboardEvent("keydown", { key }));
        const text = (selector) => [...document.querySelectorAll(selector)].map((own) => own.textContent).join(";");"#;
    let driver = format!(
        "<script>{{ {helpers} document.body.textContent = `RESULT ${{(() => {{ {script} }})()}} END`; }}</script>"
    );
    folder.write("driven.html", folder.read("run.html") + &driver);
    let ran = folder.shell(
        "timeout 100 chromium $([ $(id -u) = 0 ] && echo --no-sandbox) --headless --disable-gpu --disable-quic --no-first-run \
         --disable-background-networking --disable-component-update --disable-sync --user-data-dir=profile \
         --window-size=1280,800 --dump-dom \"file://$PWD/driven.html\"",
    );
    ran.exits(0).out.split("<body>RESULT ").nth(1).expect("the script ran").split(" END").next().unwrap().to_owned()
}

#[test]
#[ignore = "needs Chromium"]
fn chromium_moves_through_a_run() {
    let folder = Folder::new();
    folder.tccp(&["check", "traffic", "always eventually blocked", "--export", "run.html"]).exits(1);
    let round = r##"press("End"); const end = text("#now"); press("ArrowRight");
        return [end.includes("then as from " + text("#now").split(" ")[1]), text("#picture .here") !== ""];"##;
    assert_eq!(in_browser(&folder, round), "true,true");

    folder.tccp(&["check", "needham", "secret", "--export", "run.html"]).exits(1);
    let steps = r##"const seen = [text("#now"), text(".fails.now")];
        press("Home"); press("ArrowRight"); seen.push(text("#now"));
        document.querySelector('td[data-time="9"]').click();
        return [...seen, text("#store .new"), text("#source .fired").includes("Partner[bob] := A")].join("|");"##;
    assert_eq!(
        in_browser(&folder, steps),
        "instant 17 of 17, running|17 ✗|instant 1 of 17, running|Partner[bob] = alice *|true"
    );

    // However long the run, only a screenful of it is drawn.
    folder.write("p.tccp", "var A[I in 1..50] := I.\np :- p || par I in 1..50: A[I] := (A[I] + I) mod 97.\n?- p.");
    folder.tccp(&["run", "p.tccp", "--steps", "10000", "--last", "--export", "run.html"]).exits(0);
    let long =
        r##"press("End"); press("PageUp"); return [text("#now"), document.querySelectorAll("td").length < 2000];"##;
    assert_eq!(in_browser(&folder, long), "instant 9980 of 10000, running,true");
}
