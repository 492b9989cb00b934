//! Scalable systems whose parts move in step, each in tccp and for its peers with the same property, which holds.
//!
//! A peer's model is what its user would write: packed variables, and one step for a round.

use crate::protocols;

#[derive(Default)]
pub struct Model {
    pub tccp: String,
    pub formula: String,
    pub promela: String,
    /// The search depth that Spin needs at the large size.
    pub depth: usize,
    pub smv: String,
    pub horn: String,
}

type Family = fn(usize) -> Model;

/// From a name such as `ring:12` or `commit-registers:8`.
pub fn named(name: &str) -> Option<Model> {
    let (family, size) = name.split_once(':')?;
    let guarded = match family.trim_end_matches("-registers") {
        "commit" => protocols::commit,
        "caches" => protocols::caches,
        "diners" => protocols::diners,
        "filter" => protocols::filter,
        "ledger" => protocols::ledger,
        "tickets" => protocols::tickets,
        "factory" => protocols::factory,
        "readers" => protocols::readers,
        _ => {
            let all: [(&str, Family); 7] = [
                ("walkers", walkers),
                ("pipeline", pipeline),
                ("ring", ring),
                ("relay", relay),
                ("arbiter", arbiter),
                ("leader", leader),
                ("dials", dials),
            ];
            return Some(all.iter().find(|own| own.0 == family)?.1(size.parse().ok()?));
        }
    };
    Some(guarded(size.parse().ok()?).model(family.ends_with("-registers")))
}

pub fn each(range: impl Iterator<Item = usize>, separator: &str, text: impl Fn(usize) -> String) -> String {
    range.map(text).collect::<Vec<_>>().join(separator)
}

/// Four walkers on a circle, each free to rest or move on: many choices, and arithmetic.
fn walkers(size: usize) -> Model {
    let total = each(0..4, " + ", |i| format!("cur(P{i})"));
    Model {
        tccp: format!(
            "walk(At, Path) :- exists Rest (
                 ask(true) -> (tell(Path = [(At + 1) mod {size} | Rest]) || walk((At + 1) mod {size}, Rest))
               + ask(true) -> (tell(Path = [At | Rest]) || walk(At, Rest))).
             ?- {}.",
            each(0..4, " || ", |i| format!("walk(0, P{i})"))
        ),
        formula: format!("always !({total} >= {})", 4 * size - 3),
        promela: format!(
            "byte at[4];\nactive proctype round() {{ do :: atomic {{ {} }} od }}\nltl within {{ [] !({} >= {}) }}\n",
            each(0..4, "; ", |i| format!("if :: skip :: at[{i}] = (at[{i}] + 1) % {size} fi")),
            each(0..4, " + ", |i| format!("at[{i}]")),
            4 * size - 3
        ),
        depth: 5_500_000,
        smv: format!(
            "MODULE main\n{}INVARSPEC {} < {}\n",
            each(0..4, "", |i| format!(
                "VAR at{i} : 0..{}; INIT at{i} = 0 ASSIGN next(at{i}) := {{at{i}, (at{i} + 1) mod {size}}};\n",
                size - 1
            )),
            each(0..4, " + ", |i| format!("at{i}")),
            4 * size - 3
        ),
        ..Model::default()
    }
}

/// Arbitrary bits through a shift register: many agents, few choices, liveness.
fn pipeline(size: usize) -> Model {
    let shift = each((0..size).rev(), "; ", |i| format!("b{} = b{i}", i + 1));
    Model {
        tccp: format!(
            "feed(Bit, Out) :- exists Rest (
               (ask(true) -> feed(0, Rest) + ask(true) -> feed(1, Rest)) || tell(Out = [Bit | Rest])).
             stage(From, To) :- exists Bit, F, T (
               ask(true) -> stage(F, T) || tell(From = [Bit | F] & To = [Bit | T])).
             ?- exists {} (feed(0, B0) || {}).",
            each(1..size, ", ", |i| format!("B{i}")),
            each(0..size, " || ", |i| format!("stage([0 | B{i}], B{})", i + 1))
        ),
        formula: format!("always (cur(B0) = 1 -> eventually cur(B{size}) = 1)"),
        promela: format!(
            "bit {};\nactive proctype round() {{ do {} od }}\nltl arrives {{ [] (b0 == 1 -> <> (b{size} == 1)) }}\n",
            each(0..=size, ", ", |i| format!("b{i}")),
            each(0..2, " ", |bit| format!(":: d_step {{ {shift}; b0 = {bit} }}"))
        ),
        depth: 4_500_000,
        smv: format!(
            "MODULE main\n{}{}LTLSPEC G (b0 -> F b{size})\n",
            each(0..=size, "", |i| format!("VAR b{i} : boolean; INIT !b{i}\n")),
            each(0..size, "", |i| format!("ASSIGN next(b{}) := b{i};\n", i + 1))
        ),
        ..Model::default()
    }
}

/// Stations that pass a token round, and keep it while they work: communication, choice and liveness.
fn ring(size: usize) -> Model {
    let station = |i: usize| format!("station(rest, [{} | W{}], W{i}, M{i})", u8::from(i == 0), (i + size - 1) % size);
    let wake = |i: usize| format!("if :: mode[{i}] == 0 && done != {i} -> mode[{i}] = 1 :: skip fi");
    Model {
        tccp: format!(
            "station(Mode, From, To, Modes) :- exists F, T, M (
               tell(Modes = [Mode | M] & From = [_ | F]) ||
               now Mode = rest then (
                 (now From = [1 | _] then tell(To = [1 | T]) else tell(To = [0 | T])) ||
                 (ask(true) -> station(rest, F, T, M) + ask(true) -> station(want, F, T, M)))
               else now Mode = work then (tell(To = [1 | T]) || ask(true) -> station(rest, F, T, M))
               else (
                 tell(To = [0 | T]) ||
                 now From = [1 | _] then ask(true) -> station(work, F, T, M) else ask(true) -> station(want, F, T, M))).
             ?- exists {}, {} ({}).",
            each(0..size, ", ", |i| format!("W{i}")),
            each(2..size, ", ", |i| format!("M{i}")),
            each(0..size, " || ", station)
        ),
        formula: "always (!(cur(M0) = work & cur(M1) = work) & (cur(M0) = want -> eventually cur(M0) = work))".to_owned(),
        promela: format!(
            "byte mode[{size}], holder, done = 255;
             active proctype round() {{ do :: atomic {{
               d_step {{ if
                 :: mode[holder] == 1 -> mode[holder] = 2
                 :: else -> if :: mode[holder] == 2 -> mode[holder] = 0; done = holder :: else fi; holder = (holder + 1) % {size}
               fi }};
               {}; done = 255 }} od }}
             ltl fair {{ [] (!(mode[0] == 2 && mode[1] == 2) && (mode[0] == 1 -> <> (mode[0] == 2))) }}\n",
            each(0..size, "; ", wake)
        ),
        depth: 1_000_000,
smv: format!("MODULE station(before, first)
             VAR mode : {{rest, want, work}}; token : boolean;
             DEFINE passes := mode = work | mode = rest & token;
             ASSIGN init(mode) := rest; init(token) := first; next(token) := before.passes;
               next(mode) := case mode = rest : {{rest, want}}; mode = work : rest; token : work; TRUE : want; esac;
             MODULE main
             {}LTLSPEC G (!(s0.mode = work & s1.mode = work) & (s0.mode = want -> F s0.mode = work))\n",
 each(0..size, "", |i| format!("VAR s{i} : station(s{}, {i} = 0);\n", (i + size - 1) % size))),
..Model::default()
    }
}

/// Three clients, each with a server that answers after a long delay: blocking asks, and little else.
fn relay(delay: usize) -> Model {
    let cycle = delay + 3;
    let tick = |i: usize| format!("if :: phase[{i}] == 0 :: phase[{i}] = (phase[{i}] + 1) % {} fi", cycle + 2);
    Model {
        tccp: format!(
            "client(Asks, Answers, Modes) :- exists A, R, M, N
               (ask(true) -> client(Asks, Answers, Modes)
              + ask(true) -> (
                  tell(Asks = [request | A] & Modes = [waiting | M]) ||
                  ask(Answers = [reply | _]) -> (tell(Answers = [_ | R] & M = [content | N]) || client(A, R, N)))).
             server(Asks, Answers) :- exists A, R
               ask(Asks = [request | _])^{delay} -> (tell(Asks = [_ | A] & Answers = [reply | R]) || server(A, R)).
             ?- exists {} ({}).",
            each(0..3, ", ", |i| if i == 0 { "A0, R0".to_owned() } else { format!("A{i}, R{i}, M{i}") }),
            each(0..3, " || ", |i| format!("client(A{i}, R{i}, M{i}) || server(A{i}, R{i})"))
        ),
        formula: "always (cur(M0) = waiting -> eventually cur(M0) = content)".to_owned(),
        promela: format!(
            "short phase[3];\nactive proctype instant() {{ do :: atomic {{ {} }} od }}\nltl answered {{ [] (phase[0] > 1 -> <> (phase[0] == 0)) }}\n",
            each(0..3, "; ", tick)
        ),
        depth: 4_000_000,
        ..Model::default()
    }
}

/// Cells that latch a free request line, and are served as a token comes by: inputs, and wide liveness.
fn arbiter(size: usize) -> Model {
    Model {
        tccp: format!(
            "input Line[1..{size}] in {{off, on}}.
             var Turn[I in 1..{size}] := if I = 1 then on else off, Latch[1..{size}] := off, Served[1..{size}] := off.
             tick :- tick || par I in 1..{size}: (
               Turn[I mod {size} + 1] := Turn[I] ||
               Served[I] := if Turn[I] = on then Latch[I] else off ||
               Latch[I] := if Turn[I] = off & (Latch[I] = on or Line[I] = on) then on else off).
             ?- tick."
        ),
        formula: "always (!(Served[1] = on & Served[2] = on) & (Latch[1] = on -> eventually Served[1] = on))"
            .to_owned(),
        smv: format!(
            "MODULE cell(before, first)
             IVAR line : boolean; VAR turn : boolean; latch : boolean; served : boolean;
             ASSIGN init(turn) := first; init(latch) := FALSE; init(served) := FALSE;
               next(turn) := before.turn; next(served) := turn & latch; next(latch) := !turn & (latch | line);
             MODULE main
             {}LTLSPEC G (!(c0.served & c1.served) & (c0.latch -> F c0.served))\n",
            each(0..size, "", |i| format!("VAR c{i} : cell(c{}, {i} = 0);\n", (i + size - 1) % size))
        ),
        ..Model::default()
    }
}

/// An election round a ring of buffered channels, whose members may dawdle. It has no peer.
fn leader(size: usize) -> Model {
    Model {
        tccp: format!(
            "var Winner, Link[1..{size}].
             asleep(Me, From, To) :- ask(true) -> asleep(Me, From, To) + ask(true) -> pass(Me, Me, From, To).
             pass(Me, Vote, From, To) :- exists T (tell(To = [Vote | T]) || awake(Me, From, T)).
             awake(Me, From, To) :- exists Vote, F (
                 ask(From = [_ | _]) -> awake(Me, From, To)
               + ask(From = [_ | _]) -> (tell(From = [Vote | F]) || judge(Me, Vote, F, To))).
             judge(Me, Vote, From, To) :-
               now Vote < Me then pass(Me, Vote, From, To) else now Vote = Me then tell(Winner = Me) else awake(Me, From, To).
             ?- par I in 1..{size}: asleep(I, Link[I], Link[I mod {size} + 1])."
        ),
        formula: "always !(Winner > 1)".to_owned(),
        ..Model::default()
    }
}

/// Three dials that an environment turns, for the open world. It has no peer.
fn dials(size: usize) -> Model {
    Model {
        tccp: format!(
            "dial(At, Keys, Shown) :- exists K, S (
               tell(Keys = [_ | K] & Shown = [At | S]) ||
               now Keys = [turn | _] then dial((At + 1) mod {size}, K, S) else dial(At, K, S)).
             ?- {}.",
            each(0..3, " || ", |i| format!("dial(0, K{i}, D{i})"))
        ),
        formula: format!("always !(cur(D0) + cur(D1) + cur(D2) > {})", 3 * size - 3),
        ..Model::default()
    }
}
