//! Promises to the system: memory, signals, paths, and text that stays text.

use crate::{COIN, COUNTER, Folder};

#[test]
fn ctrl_c_ends_a_pipe_and_a_batch_command_by_its_signal() {
    use std::io::{BufRead, Write};
    use std::os::unix::process::ExitStatusExt;
    use std::process::Stdio;

    let folder = Folder::with(COUNTER);
    for arguments in [&[][..], &["run", "p.tccp", "--steps", "1000000000"]] {
        let mut child = folder
            .command(crate::TCCP)
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(b":load p.tccp\n:step 3\n:step 1000000000\n:save later\n").ok();
        let mut lines = std::io::BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        lines.find(|line| line.starts_with("instant 3")).unwrap();
        folder.shell(&format!("kill -INT {}", child.id())).exits(0);
        lines.for_each(drop);
        assert_eq!(child.wait().unwrap().signal(), Some(2));
        assert!(!folder.path("later").exists());
    }
}

#[test]
fn the_time_limit_ends_a_search_as_unknown() {
    let folder = Folder::with(COUNTER);
    let ran = folder.tccp(&[
        "check",
        "p.tccp",
        "always eventually cur(S) * cur(S) > 7",
        "--bound",
        "none",
        "--max-time",
        "0.3",
    ]);
    ran.exits(3).has("the time limit");
}

#[cfg(target_os = "linux")]
#[test]
fn a_large_file_loads_or_is_refused_in_two_gigabytes() {
    let folder = Folder::with(format!("?- tell(X = [{}a]).", "a,".repeat(7_000_000)));
    folder.shell("ulimit -v 2000000; tccp run p.tccp --steps 0").exits(2).has("limit");
}

#[test]
fn an_export_obeys_the_memory_limit() {
    let folder = Folder::with(COUNTER);
    folder
        .tccp(&["build", "p.tccp", "--bound", "none", "--max-memory", "2MiB", "--export", "s.json"])
        .exits(3)
        .has("memory");
    let exported: serde_json::Value = serde_json::from_str(&folder.read("s.json")).unwrap();
    assert_eq!(exported["complete"], false);
}

#[test]
fn no_control_character_of_the_users_reaches_the_terminal() {
    let folder = Folder::new();
    folder.write("\x1b[5m.tccp", "% \x1b]0;title\x07\np :- /* \x1b[2J */ stop.\n?- p.");
    folder.write("lesson", "# \x1b]0;title\x07\n:help quit\n");
    folder.write("inputs", ":replay lesson\n:load \x1b[5m.tccp\n:list\n:active\n:save saved\n");
    let ran = folder.shell("tccp --color always < inputs 2>&1");
    assert!(["\x1b]", "\x07", "\x1b[2J", "\x1b[5m"].iter().all(|code| !ran.exits(0).out.contains(code)));
    folder.tccp(&["replay", "saved"]).exits(0);
}

#[test]
fn paths_are_used_as_given_and_written_through_links() {
    let folder = Folder::with(COIN);
    folder.shell("mkdir 'cafe\u{301}' && touch real && ln -s real link").exits(0);
    folder.pipe(":load p.tccp\n:export cafe\u{301}/s.dot\n:save link\n").exits(0);
    assert!(folder.path("cafe\u{301}/s.dot").exists() && folder.path("link").is_symlink());
    assert!(folder.read("real").starts_with("tccp session"));
}

#[test]
fn reload_tries_the_file_that_failed_and_visual_comes_before_editor() {
    let folder = Folder::with("?- tell(X = .");
    folder.write("good", "?- tell(X = mended).");
    let ran = folder.shell("printf ':load p.tccp\\n:edit\\n:step\\n' | VISUAL='cp good' EDITOR=false \"$TCCP\"");
    ran.exits(2).has("X = mended");
}

#[test]
fn a_session_that_is_too_large_is_told_its_own_limit() {
    let folder = Folder::new();
    folder.write("s", "tccp session 1\n");
    std::fs::File::options().append(true).open(folder.path("s")).unwrap().set_len((1 << 30) + 1).unwrap();
    folder.tccp(&["replay", "s"]).exits(2).has("1 GiB");
}

#[test]
fn thousands_of_declarations_and_list_elements_are_taken() {
    let declarations: String = (0..3_000).map(|n| format!("p{n} :- p{}.\n", n + 1)).collect();
    Folder::new().pipe(format!("{declarations}p3000 :- tell(done).\n?- p0.\n:run\n")).exits(0).has("instant 3002");
    let list = (0..3_000).map(|n| n.to_string()).collect::<Vec<_>>().join(", ");
    Folder::with(format!("?- tell(X = [{list}]) || ask(X = [{list}]) -> tell(done)."))
        .tccp(&["check", "p.tccp", "eventually done"])
        .exits(0);
}
