//! Saving and replaying.

use crate::{COIN, Folder, files, project};

const WORK: &str = ":load p.tccp\n:set seed 9\n:run 12\n:back 3\n:tell X = 1\n:step 4\noops(\n:store\n\
                    side(X) :- tell(X = 2).\n:run 8\n:check always eventually cur(S) = h\n:follow\n:step 3\n:export s.dot\n";

fn saved() -> (Folder, String) {
    let folder = Folder::with("side(X) :- ask(X = 1) -> stop.\n?- source(h, t, S) || side(X).");
    let ran = folder.pipe(format!("{WORK}:save a.session\n"));
    let last = ran.exits(2).last_instant().split("wrote").next().unwrap().to_owned();
    ["p.tccp", "s.dot"].iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    (folder, last)
}

#[test]
fn a_session_replays_without_its_files_and_writes_none() {
    let (folder, last) = saved();
    assert!(!folder.read("a.session").contains("oops"));
    folder.tccp(&["replay", "a.session"]).exits(0).has(&last).has("s.dot is not written");
    assert!(!folder.path("s.dot").exists());
    folder.tccp(&["replay", "a.session", "--allow-writes"]).exits(0);
    assert!(folder.path("s.dot").exists());
}

#[test]
fn the_choices_outlive_the_generator() {
    let (folder, _) = saved();
    folder.write("a.session", folder.read("a.session").replace(":set seed 9", ":set seed 10"));
    folder.tccp(&["replay", "a.session"]).exits(0);
}

#[test]
fn an_edited_verdict_is_named() {
    let (folder, _) = saved();
    folder.write("a.session", folder.read("a.session").replace(": fails", ": holds"));
    folder
        .tccp(&["replay", "a.session"])
        .exits(1)
        .has("verdict of always eventually cur(S) = h was recorded as `holds`, and is now `fails`");
}

#[test]
fn a_replayed_session_saves_as_it_was_and_carries_on() {
    let (folder, _) = saved();
    folder.pipe(":replay a.session\n:save b.session\n:step\n").exits(0).has("instant 4");
    assert_eq!(folder.read("a.session"), folder.read("b.session"));
}

#[test]
fn a_damaged_or_newer_file_changes_nothing() {
    let (folder, _) = saved();
    let text = folder.read("a.session");
    let broken = [
        (text.replace("session 1", "session 3"), "newer"),
        (text[..text.find("> :back").unwrap()].to_owned(), "stops before its last line"),
        (text.replace("choices ", "choices ?"), "damaged"),
        (text.replace("> :back 3", "> :bac 3"), "input 4 of b.session fails"),
    ];
    for (text, message) in broken {
        folder.write("b.session", text);
        let ran = folder.pipe("?- tell(Mine = kept).\n:step\n:replay b.session\n:store\n");
        assert!(ran.exits(2).has(message).out.ends_with("Mine = kept\n"));
    }
}

#[test]
fn saving_spares_a_file_that_is_no_session() {
    let folder = Folder::with(COIN);
    folder.pipe(":save p.tccp\n").exits(2).has("not a saved session");
    assert_eq!(folder.read("p.tccp"), COIN);
    folder.pipe(":save a\n:save a\n").exits(0);
}

#[test]
fn a_plain_list_replays_and_opens_no_editor() {
    let folder = Folder::with(COIN);
    folder.write("list", ":load p.tccp\n:edit\n:run 2\n:save other\n");
    folder.shell("EDITOR='rm' \"$TCCP\" replay list").exits(0).has("instant 2");
    assert!(folder.path("p.tccp").exists() && !folder.path("other").exists());
}

#[test]
fn a_lesson_goes_one_input_at_a_time() {
    let ran = Folder::new().pipe(":replay --step tour\n\n:store\n");
    assert!(!ran.exits(0).has("tccp> :load crossing").out.contains("tccp> :list"));
    Folder::new().pipe(":replay --step tour\n:next all\n").exits(0).has("every result is as recorded");
}

#[test]
fn the_bundled_lessons_replay() {
    for path in files("sessions", "session") {
        Folder::new()
            .tccp(&["replay", path.file_stem().unwrap().to_str().unwrap()])
            .exits(0)
            .has("every result is as recorded");
    }
}

/// A fixture is never edited: each later release has to open it as it is.
#[test]
fn format_1_opens() {
    Folder::new()
        .tccp(&["replay", project("tests/fixtures/format-1.session").to_str().unwrap()])
        .exits(0)
        .has("every result is as recorded");
}
