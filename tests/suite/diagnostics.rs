//! The programs of `tests/bad`, with their diagnostics as snapshots, and bad formulas.

use crate::{Folder, files};

#[test]
fn bad_programs() {
    for path in files("tests/bad", "tccp") {
        let (folder, name) = (Folder::new(), path.file_name().unwrap().to_str().unwrap());
        folder.write(name, std::fs::read(&path).unwrap());
        let ran = folder.tccp(&["run", name, "--steps", "0"]);
        ran.exits(if name.starts_with("warn") { 0 } else { 2 }).has(&format!("{name}:"));
        insta::with_settings!({snapshot_path => "../bad", prepend_module_to_snapshot => false, omit_expression => true}, {
            insta::assert_snapshot!(name.trim_end_matches(".tccp"), ran.err);
        });
    }
}

#[test]
fn bad_formulas() {
    let cases = [
        ("always (cur(Heat) = on ->", "the text ends"),
        ("cur(Haet) = on", "did you mean `Heat`"),
        ("at(oven.ask3)", "did you mean `oven.ask2`"),
        ("exists N !(cur(Heat) = N)", "only constraints"),
        ("exists N eventually cur(Heat) = N", "only constraints"),
        ("\\Box new(Heat)", "write `always`"),
        ("cuts_otu", "did you mean `cuts_out`"),
    ];
    for (formula, message) in cases {
        Folder::new().tccp(&["check", "microwave", formula]).exits(2).has("formula:1:").has(message);
    }
}
