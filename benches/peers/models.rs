//! Four scalable systems, each in tccp and in Promela with the same property, which holds.
//!
//! The Promela is what a Spin user would write: packed variables, and one atomic step for a round.

pub struct Model {
    pub tccp: String,
    pub formula: String,
    /// Another formula that holds, on the same view.
    pub second: String,
    pub promela: String,
    /// The search depth that Spin needs at the large size.
    pub depth: usize,
}

/// A name, a generator, a small size and a large one.
type Family = (&'static str, fn(usize) -> Model, usize, usize);

pub const FAMILIES: [Family; 4] =
    [("walkers", walkers, 8, 32), ("pipeline", pipeline, 10, 20), ("ring", ring, 6, 12), ("relay", relay, 10, 100)];

fn each(range: impl Iterator<Item = usize>, separator: &str, text: impl Fn(usize) -> String) -> String {
    range.map(text).collect::<Vec<_>>().join(separator)
}

/// Four walkers on a circle, each free to rest or move on: many choices, and arithmetic.
pub fn walkers(size: usize) -> Model {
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
        second: "always !(cur(P0) < 0)".to_owned(),
        promela: format!(
            "byte at[4];\nactive proctype round() {{ do :: atomic {{ {} }} od }}\nltl within {{ [] !({} >= {}) }}\n",
            each(0..4, "; ", |i| format!("if :: skip :: at[{i}] = (at[{i}] + 1) % {size} fi")),
            each(0..4, " + ", |i| format!("at[{i}]")),
            4 * size - 3
        ),
        depth: 5_500_000,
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
        second: format!("always (cur(B0) = 0 -> eventually cur(B{size}) = 0)"),
        promela: format!(
            "bit {};\nactive proctype round() {{ do {} od }}\nltl arrives {{ [] (b0 == 1 -> <> (b{size} == 1)) }}\n",
            each(0..=size, ", ", |i| format!("b{i}")),
            each(0..2, " ", |bit| format!(":: d_step {{ {shift}; b0 = {bit} }}"))
        ),
        depth: 4_500_000,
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
        second: "always (cur(M1) = want -> eventually cur(M1) = work)".to_owned(),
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
        second: "always (cur(M0) = content -> (cur(M0) = content unless cur(M0) = waiting))".to_owned(),
        promela: format!(
            "short phase[3];\nactive proctype instant() {{ do :: atomic {{ {} }} od }}\nltl answered {{ [] (phase[0] > 1 -> <> (phase[0] == 0)) }}\n",
            each(0..3, "; ", tick)
        ),
        depth: 4_000_000,
    }
}
