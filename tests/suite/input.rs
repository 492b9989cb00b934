//! The same text gives the same result, however it was saved or spelt.

use crate::Folder;

const PROGRAM: &str = "% café\nthé(S) :- exists T (\n  tell(S = [crème | T]) || thé(T)).\n?- thé(Été).\n";

fn savings(text: &str) -> Vec<Vec<u8>> {
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{text}");
    let decomposed = text.replace('é', "e\u{301}").replace('è', "e\u{300}").replace('É', "E\u{301}");
    let mut savings = [&marked, &text.replace('\n', "\r\n"), &text.replace('\n', "\r"), text.trim_end(), &decomposed]
        .map(Vec::from)
        .to_vec();
    savings.extend([wide(&marked, u16::to_le_bytes), wide(&marked, u16::to_be_bytes), wide(text, u16::to_le_bytes)]);
    savings.push(text.chars().map(|letter| letter as u8).collect());
    savings
}

#[test]
fn programs_pipes_and_sessions_in_any_encoding() {
    let run = ["run", "p.tccp", "--steps", "3", "--json"];
    let expected = Folder::with(PROGRAM).tccp(&run);
    savings(PROGRAM).iter().for_each(|bytes| assert_eq!(&Folder::with(bytes).tccp(&run), expected.has("crème")));

    let (folder, typed) = (Folder::new(), format!("{PROGRAM}:step 2\n:save a\n"));
    let expected = folder.pipe(&typed);
    savings(&typed).iter().for_each(|bytes| assert_eq!(&folder.pipe(bytes), expected.exits(0)));

    let expected = folder.tccp(&["replay", "a"]);
    for bytes in savings(&folder.read("a")) {
        folder.write("a", bytes);
        assert_eq!(&folder.tccp(&["replay", "a"]), expected.exits(0));
    }
}

#[test]
fn every_spelling_means_the_same() {
    let plain = "p(S, N) :- exists T (now N <= 1 & N != 5 or false then tell(S = [-1 | T]) || p(T, N + 1) else ask(true) -> stop). ?- p(S, 0).";
    let others = [
        "p(s, n) :- ∃t′. now n ≤ 1 ∧ n ≠ 5 ∨ ff then tell(s = [−1 ∣ t′]) ∥ p(t′, n + 1) else ask(tt) → skip. p(S, 0).",
        "p(S,N):-exists T(now(N=<1,N\\=5|false)then tell(S=[-1|T])‖p(T,N+1)else ask(true)->stop)./* c */ ?-\u{a0}p(S,0). // d",
        "p(S, N) :- exists T (now 1 ≥ N && true and true /\\ N != 5 \\/ ff then tell(S = [-1 | T]) || p(T, N + 1) else ask(true) -> stop). ?- p(S, 0).",
    ];
    let run = |text: &str| Folder::with(text).tccp(&["run", "p.tccp", "--json"]);
    others.iter().for_each(|other| assert_eq!(&run(other), run(plain).exits(0)));

    let echo =
        |formula: &str| Folder::new().tccp(&["check", "traffic", formula, "--json"]).json()[0]["formula"].clone();
    let plain = echo("always (!(cur(Light) = red) -> eventually next new(Light) until blocked & true | false)");
    assert_eq!(echo("□(¬ Light ≐ red → ◇○ new(Light) U blocked ∧ tt ∨ ff)"), plain);
    assert_eq!(echo("[](~(cur(Light) = red) -> <> X new(Light) U blocked && true || false)"), plain);
    assert_eq!(echo("G (not cur(Light) = red -> F X new(Light) until blocked and true or false)"), plain);
}

#[test]
fn paths_may_have_spaces_and_a_tilde() {
    let folder = Folder::new();
    folder.write("my model.tccp", "?- stop.");
    let ran =
        folder.pipe(":load my model.tccp\n:load \"my model.tccp\"\n:load ~/my\\ model.tccp\n:reload\n:save ~/a b\n");
    assert_eq!(ran.exits(0).out.matches("loaded").count(), 4);
    assert!(folder.path("a b").exists());
}

#[test]
fn a_pasted_block_may_have_prompts_and_blank_lines() {
    crate::prompt(
        "tccp> p(X) :-\n\n  ... tell(X = a).\n\ntccp> ?- p(X).\ntccp> :check always (X = a ->\n  ... terminated)\n",
    )
    .exits(0)
    .has("holds");
}

#[test]
fn a_session_copied_from_a_page_replays_and_an_empty_one_does_not() {
    let folder = Folder::new();
    folder.write("a", "tccp session 1\n>\u{a0}?-\u{a0}stop.\n= instant: 0 terminated\nend\n");
    folder.tccp(&["replay", "a"]).exits(0).has("every result is as recorded");
    folder.write("a", "");
    folder.tccp(&["replay", "a"]).exits(2).has("no inputs");
}

#[test]
fn what_is_no_text_is_refused() {
    Folder::with(b"\x7fELF\x02\x01\0\0\xff\xfe and so on, with more bytes")
        .tccp(&["run", "p.tccp"])
        .exits(2)
        .has("not readable text");
}
