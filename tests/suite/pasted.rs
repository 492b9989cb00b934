//! Programs as they come out of a PDF or a web page.

use crate::{Folder, prompt};

#[test]
fn typeset_text_means_what_the_clean_text_does() {
    let run = |text: &str| Folder::with(text).tccp(&["run", "p.tccp", "--json"]).exits(0).out.clone();
    let clean = run("p(s) :- exists x, y' (tell(s = [off | x]) || tell(y' = x)).\n?- p(S).");
    let pasted = [
        "𝑝(𝑠) ∶− ∃{𝑥, 𝑦 ′} (𝗍𝖾𝗅𝗅(𝑠 = [oﬀ ∣ 𝑥]) ∥ 𝗍𝖾𝗅𝗅(𝑦 ′ = 𝑥))\n?- 𝑝(S)",
        "```prolog\np(s) : – ∃_{x, y′} (te\u{ad}ll(s = [o\u{200b}ff | x]) ‖ tell(y′ = x)).\n?- p(S).\n```",
    ];
    pasted.iter().for_each(|text| assert_eq!(run(text), clean, "{text}"));
    Folder::with("?- tell(X = oﬀ).").tccp(&["check", "p.tccp", "always !(X = off)"]).exits(1);
}

#[test]
fn what_has_no_one_reading_gets_its_cause_and_its_fix() {
    let cases = [
        ("?- tell(a) k tell(b).", "write `||`"),
        ("?- tell(X 6= a).", "write `!=`"),
        ("1 p :- stop.\n2 ?- p.", "line number"),
        ("Figure 3: a lamp that blinks\n?- stop.", "title"),
        ("{\\rtf1\\ansi ?- stop.}", "rich"),
        ("tccp session 1\nend\n", "replay"),
        ("?- ask(True) -> stop.", "`true`"),
        ("?- exist X tell(X = a).", "`exists`"),
        ("?- (tell(a) || tell(b).", "never closed"),
        ("?- tell(a) -> stop.", "tell(c) || ask(true) -> A"),
        ("?- do stop watching a.", "now c then stop"),
        ("?- when a do stop.", "tcc and ntcc"),
        ("?- ∑ i ask(a) -> stop.", "sum"),
    ];
    for (text, message) in cases {
        Folder::with(text).tccp(&["run", "p.tccp"]).exits(2).has(message);
    }
    Folder::with("p(x) :- exists x' tell(x = [a | x0]).\n?- p(X).")
        .tccp(&["run", "p.tccp"])
        .has("`0` of a prime: write `x'`");
}

#[test]
fn an_error_points_at_what_was_typed() {
    Folder::with("?- 𝗍𝖾𝗅𝗅(X = oﬀ) ~> stop.").tccp(&["run", "p.tccp"]).exits(2).has("p.tccp:1:17").has("`~>`");
    prompt("r′(X) :- tell(X = a).\n:build r′\n").exits(0).has("complete");
}
