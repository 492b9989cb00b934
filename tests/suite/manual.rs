//! The transcripts of the README and the manual are what the program prints.
//! `TCCP_BLESS=1` rewrites them instead of comparing.

use std::path::Path;

use crate::{Folder, files, project, prompt};

/// The `tccp>` blocks of one page are one session, so `earlier` has the inputs of those before.
fn transcript(block: &str, earlier: &mut String, folder: &Folder) -> String {
    if block.starts_with("$ ") {
        let run = |line: &str| format!("{line}\n{}", folder.shell(&format!("{{ {}; }} 2>&1", &line[2..])).out);
        return block.lines().filter(|line| line.starts_with("$ ")).map(run).collect();
    }
    let before = earlier.matches("tccp> ").count();
    earlier.extend(
        block
            .lines()
            .filter(|line| line.starts_with("tccp> ") || line.starts_with("  ... "))
            .map(|line| format!("{line}\n")),
    );
    folder.write("inputs", &earlier);
    let out = folder.shell("tccp replay inputs 2>&1").out;
    let start = out.match_indices("tccp> ").nth(before).unwrap().0;
    out[start..out.rfind("replayed ").unwrap_or(out.len())].to_owned()
}

fn refreshed(page: &Path) -> String {
    let (text, folder, mut earlier) = (std::fs::read_to_string(page).unwrap(), Folder::new(), String::new());
    let refresh = |(index, part): (usize, &str)| match part.strip_prefix("console\n") {
        Some(block) if index % 2 == 1 => format!("console\n{}", transcript(block, &mut earlier, &folder)),
        _ => part.to_owned(),
    };
    text.split("```").enumerate().map(refresh).collect::<Vec<_>>().join("```")
}

#[test]
fn transcripts_are_current() {
    for page in files("docs", "md").into_iter().chain([project("README.md")]) {
        let fresh = refreshed(&page);
        if std::env::var_os("TCCP_BLESS").is_some() {
            std::fs::write(&page, &fresh).unwrap();
        }
        let old = std::fs::read_to_string(&page).unwrap();
        assert_eq!(old.lines().zip(fresh.lines()).find(|(old, fresh)| old != fresh), None, "in {}", page.display());
        assert_eq!(old.len(), fresh.len());
    }
}

#[test]
fn every_command_has_an_example_that_works() {
    let help = prompt(":help\n").out;
    assert!(help.lines().all(|line| line.chars().count() <= 80));
    let names: Vec<&str> = help.lines().filter_map(|line| line.strip_prefix("  :")?.split(' ').next()).collect();
    assert!(names.len() > 35);
    for name in names {
        let example = prompt(&format!(":help {name}\n")).out.split("example: ").nth(1).unwrap().to_owned();
        let before = match name {
            "input" => ":set world open\n",
            "follow" => ":find eventually new(Heat)\n",
            "next" => ":replay --step tour\n",
            "edit" => continue,
            _ => "",
        };
        let ran = prompt(&format!(":load microwave\n:step 3\n{before}{example}"));
        assert_eq!(ran.err, "", "{example}");
        assert!(
            name == "list"
                || name == "labels"
                || name == "active"
                || ran.out.lines().all(|line| line.chars().count() <= 80),
            "{}",
            ran.out
        );
    }
}
