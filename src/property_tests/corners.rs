//! Programs aimed at one rule of forgetting each, against their exact runs.

use super::exactness::{compare, forgets_no_less};

fn states(text: &str, watched: &[&str], open: bool) -> usize {
    let subject = (text.to_owned(), watched.iter().map(|&atom| atom.to_owned()).collect());
    let states = crate::with_stack(|| compare(subject, open));
    assert!(states > 0, "too many runs: {text}");
    states
}

/// Nothing reads the registers, so only a clash makes the assigned values matter.
#[test]
fn a_value_is_kept_for_a_clash_of_assignments() {
    let ways = [
        "R := V",
        "ask(true) -> R := V",
        "ask(true) -> R := V + ask(true) -> R := V",
        "ask(true) -> R := V + ask(true) -> Q := V",
        "now true then R := V else R := V",
        "now true then set(V) else set(V)",
        "exists W (Q := V || R := V)",
        "set(V)",
        "late(V)",
        "again(V)",
        "ask(true)^2 -> F[0] := V",
        "ask(true)^2 -> F[I] := V",
    ];
    let library = "var R := 0. var Q := 0. var I := 0. var F[0..1] := 0.
        late(V) :- set(V). set(V) :- R := V. again(V) :- R := V || again(V).";
    let mut total = 0;
    for (first, second) in ways.iter().flat_map(|first| ways.map(|second| (first, second))) {
        let both = format!("both(V, U) :- ({first}) || ({}).", second.replace('V', "U"));
        let goal = "ask(true) -> both(f(a), f(b)) + ask(true) -> both(f(a), f(a))";
        total += states(&format!("{library}\n{both}\n?- {goal}."), &["done"], false);
    }
    forgets_no_less(total, 735);
}

#[test]
fn an_unknown_in_a_token_is_kept_while_anything_else_has_it() {
    let tells = ["t(Y)", "t(Y) & t(Z)", "t(g(Y, Y))", "t(Y) & u(Y)", "t(Y) & Y > 0", "t(Y) & Y != a", "t(X)"];
    let later = ["stop", "tell(Y = a)", "tell(Y = 1)", "tell(Y = Z)", "tell(X = a)", "tell(t(Z))"];
    let guards = ["t(a)", "t(Y)", "exists Q (t(Q) & u(Q))", "exists Q (t(g(Q, Q)))", "exists Q (t(Q) & Q > 0)"];
    let mut total = 0;
    for (tell, later) in tells.iter().flat_map(|tell| later.map(|later| (tell, later))) {
        for guard in guards {
            let goal = format!("tell({tell}) || (ask(true)^2 -> {later}) || ask(true)^4 -> ask({guard}) -> tell(done)");
            total += states(&format!("var X.\n?- exists Y, Z ({goal})."), &["done", "X = a"], false);
        }
    }
    forgets_no_less(total, 1_146);
}

#[test]
fn a_hole_in_a_stream_is_kept_while_it_can_be_filled_or_seen() {
    let streams = ["[a, Y, Z | T]", "[a, Y, Y, Z]", "[a, _, _, Y | T]", "[Y, a, _, _, Z]", "[a, Y, _, _, Y | T]"];
    let later = ["stop", "tell(Y = b)", "tell(Z = b)", "tell(T = [b | _])", "tell(Y != b)"];
    let atoms = ["cur(S) = b", "new(S)", "S = [b, _ | _]", "S = [b, _, _]"];
    let mut total = 0;
    for (stream, later) in streams.iter().flat_map(|stream| later.map(|later| (stream, later))) {
        let both = format!("ask(true) -> tell(S = {stream}) + ask(true) -> tell(S = [a, Y | T])");
        let text = format!("?- exists Y, Z, T (({both}) || ask(true)^3 -> {later}).");
        total += atoms.iter().map(|atom| states(&text, &[atom], false)).sum::<usize>();
    }
    forgets_no_less(total, 540);
}
