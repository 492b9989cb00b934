//! Past a limit there is a refusal that names it. Below it nothing overflows.

use crate::{COUNTER, Folder, Ran};

/// Under a cap on memory and processor time, so that a fault ends the test and not the machine.
fn capped(program: &str, arguments: &str) -> Ran {
    Folder::with(program).shell(&format!("ulimit -v 3000000; ulimit -t 120; tccp {arguments}"))
}

fn chain(link: &str, separator: &str) -> String {
    (0..10_000).map(|index| link.replace('#', &index.to_string())).collect::<Vec<_>>().join(separator)
}

#[test]
fn each_limit_is_named() {
    let nest = |open: &str, inner: &str, close: &str| format!("{}{inner}{}", open.repeat(1001), close.repeat(1001));
    let cases = [
        (format!("?- stop.{}", " ".repeat(16 << 20)), "16 MiB"),
        (format!("?- {}.", nest("(", "stop", ")")), "1,000"),
        (format!("?- {}.", nest("ask(true) -> ", "stop", "")), "1,000"),
        (format!("?- tell(X = {}).", nest("[", "a", "]")), "1,000"),
        (format!("?- tell(X = {}).", nest("-", "1", "")), "1,000"),
        (format!("?- stop. property p: {}.", nest("!", "true", "")), "1,000"),
        ("?- ask(true)^1000001 -> stop.".to_owned(), "1,000,000"),
        (format!("?- tell(X = {}).", "9".repeat(100_001)), "100,000 digits"),
        ("p(N) :- p(N * N). ?- p(3).".to_owned(), "100,000 digits"),
        (format!("?- stop. property p: {} true.", "next ".repeat(201)), "200 temporal"),
    ];
    for (program, limit) in cases {
        capped(&program, "run p.tccp --last").exits(2).has(limit);
    }
    let square = format!("?- tell(X = {}).\n:step\n:ask X * X = 1\n", "9".repeat(60_000));
    Folder::new().pipe(square).exits(2).has("100,000 digits");
    let large = format!("check p.tccp '{}true' --engine tableau", "next ".repeat(40));
    capped("?- stop.", &large).exits(2).has("too large for the tableau");
}

#[test]
fn nesting_up_to_the_limit_works() {
    let deep = format!("?- {}tell(X = {}a{}){}.", "(".repeat(500), "f(".repeat(499), ")".repeat(499), ")".repeat(500));
    capped(&deep, &format!("check p.tccp '{}eventually terminated'", "!".repeat(998))).exits(0);
    capped(&format!("?- {}stop.", "ask(true) -> ".repeat(999)), "check p.tccp 'eventually terminated'").exits(0);
}

#[test]
fn chains_are_not_nesting() {
    let programs = [
        chain("tell(X# = a)", " || "),
        chain("ask(X = #) -> stop", " + ") + " || tell(X = 7)",
        format!("tell({})", chain("X# = #", " & ")),
        chain("tell(X# > 0 & X# < 5 & Y# = X# + 1)", " || "),
        (0..10_000).map(|index| format!("tell(X{index} + 1 = X{})", index + 1)).collect::<Vec<_>>().join(" || "),
        (0..10_000)
            .map(|index| format!("tell(X{index} <= X{})", (index + 1) % 10_000))
            .collect::<Vec<_>>()
            .join(" || "),
        chain("ask(true) -> tell(X = #)", " + "),
        format!("tell({} = 3)", chain("X#", " - ")),
        chain("now X = # then stop", " else ") + " else stop",
        format!("tell(X = [{}] & Y = {})", chain("#", ", "), chain("#", " + ")),
    ];
    for program in programs {
        let ran = capped(
            &format!("?- {program}."),
            "check p.tccp 'eventually terminated' && tccp build p.tccp && tccp run p.tccp --json",
        );
        ran.exits(0);
    }
}

#[test]
fn a_long_sum_keeps_its_signs() {
    let sum: String = (1..=100).map(|term| format!(" {} {term}", if term % 3 == 0 { '+' } else { '-' })).collect();
    let total: i32 = (1..=100).map(|term| if term % 3 == 0 { term } else { -term }).sum();
    let ran = capped(&format!("?- tell(X = 0{sum})."), "run p.tccp --last --json");
    assert_eq!(ran.json()[0]["store"]["X"], total.to_string());
}

#[test]
fn long_streams_and_shared_terms_are_not_unfolded() {
    let ran = capped(COUNTER, "run p.tccp --steps 200000 --last --json");
    assert!(ran.exits(0).json()[0]["store"]["S"].as_str().unwrap().contains("199997, 199998 |"));
    let doubling = "p(X, S) :- exists T (tell(S = [X | T]) || p(f(X, X), T)). ?- p(_, S) || p(_, S).";
    assert!(capped(doubling, "run p.tccp --steps 200 --last --json").exits(0).has("_S1 = ").out.len() < 100_000);
    capped(doubling, "check p.tccp 'always !(cur(S) = a)' --bound 200").exits(3).has("grows up to the cut");
}

#[test]
fn doubling_agents_end_at_the_memory_limit_with_the_session_intact() {
    let ran =
        Folder::new().pipe(":set max-memory 16M\np :- p || p.\n?- p.\n:run\n:back\n:check always !blocked\n:list\n");
    ran.exits(3).has("stopped by the memory limit").has("the agents of `p` multiply up to the cut").has("p :- p || p.");
}

#[test]
fn one_huge_instant_stays_within_the_memory_limit() {
    for copies in [2, 2000] {
        let folder = Folder::with(format!("p :- {}. ?- p.", vec!["p"; copies].join(" || ")));
        for command in ["run p.tccp --last", "build p.tccp", "check p.tccp 'always !blocked' --open"] {
            folder.shell(&format!("ulimit -d 400000; tccp {command} --max-memory 96M")).exits(3).has("memory limit");
        }
    }
}

#[test]
fn a_guard_finds_its_token_among_many() {
    let program = "p(N) :- tell(t(N)) || (now t(-1) then stop else p(N + 1)).
        ?- p(0) || exists X (tell(t(X)) || ask(t(100000)) -> tell(X = -1)).";
    capped(program, "run p.tccp --steps 200000 --last").exits(0).has("instant 100005 terminated");
}

#[test]
fn a_projection_that_blows_up_is_unknown() {
    let (upper, lower) = (chain("H < A#", " & "), chain("B# < H", " & "));
    let (upper, lower) = (&upper[..upper.find(" & H < A60").unwrap()], &lower[..lower.find(" & B60 <").unwrap()]);
    capped(&format!("?- exists H tell({upper} & {lower})."), "build p.tccp").exits(3).has("2,000 inequalities");
}

#[test]
fn a_closed_pipe_ends_a_run_quietly() {
    assert_eq!(capped(COUNTER, "run p.tccp --steps 99999999999 --json | head -1").exits(0).err, "");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_loses_nothing() {
    capped(COUNTER, "run p.tccp > /dev/full").exits(2).has("cannot write the results");
    let folder = Folder::new();
    folder.pipe(":save a\n").exits(0);
    let before = folder.read("a");
    folder.shell("trap '' XFSZ; ulimit -f 0; printf ':load lift\\n:save a\\n' | tccp").exits(2).has("cannot write a");
    assert_eq!((folder.read("a"), std::fs::read_dir(folder.path("")).unwrap().count()), (before, 1));
}
