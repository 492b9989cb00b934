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
        "R := V || late(V)",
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
    forgets_no_less(total, 907);
}

/// What a call can assign, tell or see is found by going round the declarations until nothing changes.
#[test]
fn what_is_done_at_the_end_of_a_chain_of_calls_counts() {
    let ends = [
        ("R := V", "ask(true)^5 -> R := f(a)"),
        ("R := V || ask(true) -> R := V", "ask(true)^5 -> R := f(a)"),
        ("ask(true) -> R := V", "ask(true)^6 -> R := f(a)"),
        ("tell(t(a))", "ask(t(a)) -> tell(done)"),
        ("now X = f(a) then tell(done) else stop", "tell(X = f(a))"),
    ];
    let mut total = 0;
    for (end, other) in ends {
        let mut chain =
            ["a(V) :- b(V).", "b(V) :- c(V).", "c(V) :- end(V).", &format!("end(V) :- {end}.")].map(str::to_owned);
        // Calls that never happen change the order in which the declarations are met.
        for order in [["a", "b", "c", "end"], ["end", "c", "b", "a"]] {
            let never = order.map(|name| format!("ask(false) -> {name}(a)")).join(" + ");
            let go = format!("ask(true) -> (({other}) || (ask(true) -> a(f(a)) + ask(true) -> a(f(b))))");
            for goal in [format!("{never} + {go}"), format!("{go} + {never}")] {
                chain.reverse();
                total += states(&format!("var R := 0. var X.\n{}\n?- {goal}.", chain.join(" ")), &["done"], false);
            }
        }
    }
    forgets_no_less(total, 216);
}

#[test]
fn a_choice_waits_for_a_token_that_can_still_be_told() {
    let tellers = [
        "tell(t(a))",
        "tell(t(a) & t(b))",
        "tell(t(a)) || tell(t(b))",
        "now true then tell(t(a)) else tell(t(b))",
        "tell(u) || ask(u) -> tell(t(a))",
        "tell(u)",
        "tell(t(1))",
        "tell(t(2))",
        "tell(t(10000000000))",
        "tell(t(10000000001))",
        "tell(t(f(a)))",
        "tell(t(f(b)))",
        "tell(t(g(a)))",
        "tell(t(f(a, a)))",
    ];
    let readers = [
        "ask(t(a)) -> tell(done)",
        "ask(t(1)) -> tell(done)",
        "ask(t(10000000000)) -> tell(done)",
        "ask(t(f(a))) -> tell(done)",
        "ask(true)^5 -> tell(X = count(I in {a, 1}: t(I)))",
        "ask(true)^5 -> tell(X = (if t(a) then 1 else 0))",
    ];
    let mut total = 0;
    for (teller, reader) in tellers.iter().flat_map(|teller| readers.map(|reader| (teller, reader))) {
        let goal = format!("(ask(true)^2 -> ({teller}) + ask(true)^2 -> stop) || {reader}");
        total += states(&format!("var X.\n?- {goal}."), &["done", "X = 1"], false);
    }
    forgets_no_less(total, 443);
}

#[test]
fn an_argument_is_kept_as_far_as_it_is_read() {
    let values = ["[a, b | _]", "[b, b | _]", "[a, a | _]", "f([a, b | _])", "f([b, b | _])", "f(a)", "b", "1", "2"];
    let arguments = ["V", "[V | _]", "[a | V]", "[a, V | _]", "f(V)"];
    let test = |guard: &str| format!("now {guard} then tell(done) else stop");
    let readers = [
        test("cur(S) = b"),
        test("cur(S) = [a, b | _]"),
        test("cur(S) = f([a | _])"),
        test("cur(S) = b & S = [a | _]"),
        format!("ask(S = [a | _]) -> {}", test("cur(S) = b")),
        format!("ask(cur(S) = b) -> {}", test("S = [a | _]")),
        test("exists T (S = [_ | T] & T = [b | _])"),
        test("exists T (S = T & T = [a | _])"),
        test("exists T, U (S = [_ | T] & T = U & U = [b | _])"),
        test("exists T, U (S = [_ | T] & U = [b | _] & T = U)"),
        test("exists T, U (S = f(T) & T = [U | _] & U = a)"),
        test("exists T (S = b & T = f(T))"),
        test("(if t then b else S) = [a | _]"),
    ];
    let mut total = 0;
    for (argument, reader) in arguments.iter().flat_map(|argument| readers.iter().map(move |own| (argument, own))) {
        let goal = values.map(|value| format!("ask(true) -> pass({value})")).join(" + ");
        let library = format!("pass(V) :- ask(true) -> read({argument}).\nread(S) :- ask(true) -> {reader}.");
        total += states(&format!("{library}\n?- {goal}."), &["done"], false);
    }
    forgets_no_less(total, 1_836);
}

/// The pattern is longer than the analysis follows.
#[test]
fn the_end_of_a_long_list_is_kept_for_a_pattern_that_reaches_it() {
    for length in [499, 500, 501, 502, 600] {
        let list = |item: &str, last: &str| format!("[{}{last}]", format!("{item}, ").repeat(length));
        let read = format!("read(S) :- now S = {} then tell(done) else stop.", list("_", "f(a)"));
        let goal = ["f(a)", "f(b)"].map(|last| format!("ask(true) -> read({})", list("a", last))).join(" + ");
        states(&format!("{read}\n?- {goal}."), &["done"], false);
    }
}

/// `Y` is hidden. Its choice has to stay if the linker can bind it or open it to the environment, and may go if not.
#[test]
fn a_choice_waits_for_a_variable_that_another_agent_can_link() {
    let linkers = [
        "ask(X = Y) -> stop",
        "ask(X = f(Y, Z)) -> stop",
        "ask(Y = Z | Z = b) -> stop",
        "ask(Y = b | X = b) -> stop",
        "ask(Y = b | true) -> stop",
        "ask(Y = b | true) -> tell(unread(Y))",
        "ask(t(Y)) -> stop",
        "ask(R = Y) -> stop",
        "ask(R = f(Y, Z)) -> stop",
        "same(f(X, Y))",
        "same(f(X, Y, Z))",
        "same(f(Y, b))",
        "tell(a = (if t(b) then b else Y))",
    ];
    let library = "var X. var R := a.
        same(T) :- ask(exists Q (T = f(Q, Q)) | exists Q (T = f(Q, Q, _))) -> stop. put(V) :- tell(X = V).
        wait(Y, V) :- ask(Y = a) -> (tell(done) || put(V)).";
    let mut total = 0;
    for (linker, open) in linkers.iter().flat_map(|linker| [false, true].map(|open| (linker, open))) {
        for others in ["stop", "ask(X = a) -> stop", "ask(true)^4 -> tell(Z = b)", "tell(t(X)) || ask(X = a) -> stop"] {
            let waiter = "ask(true) -> wait(Y, a) + ask(true) -> wait(Y, b)";
            let goal = format!("exists Y, Z (({waiter}) || (ask(true)^3 -> {linker}) || {others})");
            total += states(&format!("{library}\n?- {goal}."), &["done", "X = b"], open);
        }
    }
    forgets_no_less(total, 1_277);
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
    let streams =
        ["[a, Y, Z | T]", "[a, Y, Y, Z]", "[a, _, _, Y | T]", "[Y, a, _, _, Z]", "[a, Y, _, _, Y | T]", "[a, Y | b]"];
    let later = ["stop", "tell(Y = b)", "tell(Z = b)", "tell(T = [b | _])", "tell(Y != b)"];
    let atoms = [
        "cur(S) = b",
        "new(S)",
        "S = [b, _ | _]",
        "S = [b, _, _]",
        "exists S (S = [b, _ | _])",
        "exists S (S = [a, _ | b])",
    ];
    let mut total = 0;
    for (stream, later) in streams.iter().flat_map(|stream| later.map(|later| (stream, later))) {
        let both = format!(
            "ask(true) -> tell(S = {stream}) + ask(true) -> tell(S = [a, Y | T]) + ask(true) -> tell(S = [a, Y])"
        );
        let text = format!("?- exists Y, Z, T (({both}) || ask(true)^3 -> {later}).");
        total += atoms.iter().map(|atom| states(&text, &[atom], false)).sum::<usize>();
    }
    forgets_no_less(total, 1_378);
}

#[test]
fn a_comparison_of_whole_terms_keeps_what_it_still_lacks() {
    let atoms = ["X = W", "X != W", "exists Q (X = f(Q) & W = f(Q))", "exists Q (f(Q) = X & f(g(Q)) = W)"];
    let tells = ["X = f(Y) & W = f(Z)", "X = f(Y) & W = f(g(Z))", "X = f(a) & W = f(Z)", "X = f(Y)"];
    let later = ["stop", "tell(Y = Z)", "tell(Y = a & Z = a)", "tell(Y != Z)", "tell(W = f(Y))"];
    let mut total = 0;
    for (tell, later) in tells.iter().flat_map(|tell| later.map(|later| (tell, later))) {
        let text = format!("var X, W.\n?- exists Y, Z (tell({tell}) || ask(true)^3 -> {later}).");
        total += atoms.iter().map(|atom| states(&text, &[atom], false)).sum::<usize>();
    }
    forgets_no_less(total, 385);
}

/// Only `Z` is ever bound.
#[test]
fn a_choice_goes_once_its_guard_cannot_be_entailed() {
    let guards = [
        "Z = a & (Z = b | Z = c)",
        "Z = a & Z != b & Z = c",
        "f(Y, Z) = f(1, 0)",
        "Y = Y + Z",
        "f(Y, Z) = f(Y + Z, 0)",
    ];
    let mut total = 0;
    for guard in guards {
        let both = "ask(true) -> wait(Y, Z, a) + ask(true) -> wait(Y, Z, b)";
        let goal = format!("exists Y, Z (tell(Y > 0) || ({both}) || ask(true)^5 -> tell(Z = 0))");
        total +=
            states(&format!("var X.\nwait(Y, Z, V) :- ask({guard}) -> tell(X = V).\n?- {goal}."), &["X = a"], false);
    }
    forgets_no_less(total, 48);
}

/// Unfolded, `T50` would not fit in any memory.
#[test]
fn a_large_subterm_is_kept_once_and_seen_wherever_it_stands() {
    let names: Vec<String> = (0..=50).map(|depth| format!("T{depth}")).collect();
    let doubling: Vec<String> = names.windows(2).map(|pair| format!("{} = f({1}, {1})", pair[1], pair[0])).collect();
    let library = "use(Read, Other, Written, Value) :-
        ask(true)^2 -> (tell(Written = Value) || now Read = Other then stop else tell(apart)).";
    let value = (0..5).fold("a".to_owned(), |term, _| format!("f({term}, {term})"));
    let uses = format!("use(T5, T5, T5, {value}) || use(T50, T50, T5, T5) || ask(T0 = a) -> tell(done)");
    let goal = format!("exists {} (tell({}) || {uses})", names.join(", "), doubling.join(" & "));
    states(&format!("{library}\n?- {goal}."), &["done", "apart"], false);
}

#[test]
fn agents_that_differ_only_in_their_variables_have_one_order() {
    let goal = "ask(true) -> (p(X, Y) || p(X, W)) + ask(true) -> (p(X, W) || p(X, Y))";
    let text = format!("var X, Y, W.\np(A, B) :- ask(true)^3 -> tell(A = a & B = b).\n?- {goal}.");
    forgets_no_less(states(&text, &["X = a", "Y = b", "W = b"], false), 6);
}
