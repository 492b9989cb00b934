//! Times `tccp` beside Spin, NuSMV and Z3, in one run, and prints the tables of `docs/performance.md`.
//!
//! `cargo bench` runs all. `cargo bench -- spin` runs one table, and `cargo bench -- nusmv ring:30` other models in it.
//! It needs GNU `time` and `timeout`, and for each table its peer: `spin` with a C compiler, `NuSMV` or `z3`.

mod guarded;
mod models;
mod protocols;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use models::Model;

const TCCP: &str = env!("CARGO_BIN_EXE_tccp");
const RUNS: usize = 3;

/// A name, the headings, the models, and what gives the row of a model.
type Table = (&'static str, &'static str, &'static str, fn(&Path, &Model) -> Outcome<String>);

const TABLES: [Table; 4] = [
    ("small", "Spin | tccp | Whole time", "walkers:8 pipeline:10 ring:6 relay:10 commit:3 caches:2 diners:5", small),
    (
        "spin",
        "Spin | tccp | Whole time | Search time | Memory | Two threads",
        "walkers:32 pipeline:20 ring:12 relay:100 commit:8 commit-registers:8 caches:4 caches-registers:4 diners:15 \
         diners-registers:15 filter-registers:6 ledger-registers:8",
        beside_spin,
    ),
    (
        "nusmv",
        "NuSMV | tccp | Time | Over `symbolic` alone",
        "walkers:500 pipeline:120 ring:40 arbiter:40 commit:30 commit-registers:30 caches:5 caches-registers:5 diners:60 \
         diners-registers:60 filter-registers:5 ledger-registers:12",
        beside_nusmv,
    ),
    (
        "z3",
        "Z3 | tccp | Time",
        "tickets-registers:2 tickets-registers:3 factory:2 factory-registers:2 readers:5 readers-registers:20",
        beside_z3,
    ),
];

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

struct Timed {
    seconds: f64,
    mebibytes: f64,
    output: String,
}

fn timed(folder: &Path, command: &[&str]) -> Outcome<Timed> {
    let start = Instant::now();
    let done = Command::new("time")
        .args(["-f", "%M", "timeout", "120"])
        .args(command)
        .current_dir(folder)
        .stdin(Stdio::null())
        .output()?;
    let (seconds, errors) = (start.elapsed().as_secs_f64(), String::from_utf8_lossy(&done.stderr));
    if !done.status.success() {
        return Err(format!("{command:?} failed: {errors}").into());
    }
    let kibibytes: f64 = errors.lines().last().unwrap_or("").parse()?;
    Ok(Timed { seconds, mebibytes: kibibytes / 1024.0, output: String::from_utf8(done.stdout)? })
}

/// The median of each figure over the runs.
fn medians<const N: usize>(mut run: impl FnMut() -> Outcome<[f64; N]>) -> Outcome<[f64; N]> {
    let rows = (0..RUNS).map(|_| run()).collect::<Outcome<Vec<_>>>()?;
    Ok(std::array::from_fn(|column| {
        let mut values: Vec<f64> = rows.iter().map(|row| row[column]).collect();
        values.sort_by(f64::total_cmp);
        values[RUNS / 2]
    }))
}

fn load(folder: &Path, name: &str) -> Outcome<Model> {
    let model = models::named(name).ok_or(format!("there is no model `{name}`"))?;
    for (file, text) in
        [("m.tccp", &model.tccp), ("m.pml", &model.promela), ("m.smv", &model.smv), ("m.smt2", &model.horn)]
    {
        std::fs::write(folder.join(file), text)?;
    }
    Ok(model)
}

/// It is an error unless the formula holds.
fn check(folder: &Path, model: &Model, more: &[&str]) -> Outcome<Timed> {
    timed(folder, &[&[TCCP, "check", "m.tccp", &model.formula, "--json"], more].concat())
}

/// A peer's exit code says little, so its words are read.
fn proved(run: Timed, words: &str) -> Outcome<Timed> {
    if run.output.contains(words) && !run.output.contains("too small") { Ok(run) } else { Err(run.output.into()) }
}

/// The seconds to generate and compile Spin's verifier, and its run.
fn spin(folder: &Path, model: &Model, depth: usize, table: &str) -> Outcome<(f64, Timed)> {
    let (define, flag) = if model.promela.contains("<>") { ("", "-a") } else { ("-DSAFETY", "-n") };
    let compile = format!("spin -a m.pml && cc -O2 -w -DNOREDUCE -DNOFAIR -DNOBOUNDCHECK {define} -o pan pan.c");
    let seconds = timed(folder, &["sh", "-c", &compile])?.seconds;
    Ok((seconds, proved(timed(folder, &["./pan", "-n", flag, &format!("-m{depth}"), table])?, "errors: 0")?))
}

fn small(folder: &Path, model: &Model) -> Outcome<String> {
    let [peer, own] = medians(|| {
        let (compiling, search) = spin(folder, model, 100_000, "-w18")?;
        Ok([compiling + search.seconds, check(folder, model, &[])?.seconds])
    })?;
    Ok(format!("{peer:.2} s | {own:.3} s | {:.3}", own / peer))
}

fn beside_spin(folder: &Path, model: &Model) -> Outcome<String> {
    let [whole, searching, peer_memory, time, memory, alone] = medians(|| {
        let (compiling, search) = spin(folder, model, model.depth, "-w23")?;
        let with = |threads: &str| check(folder, model, &["--engine", "explicit", "--threads", threads]);
        let (two, one) = (with("2")?, with("1")?);
        if one.output != two.output {
            return Err("the output depends on the threads".into());
        }
        Ok([compiling + search.seconds, search.seconds, search.mebibytes, two.seconds, two.mebibytes, one.seconds])
    })?;
    let ratios =
        [time / whole, time / searching, memory / peer_memory, alone / time].map(|ratio| format!("{ratio:.2}"));
    Ok(format!("{whole:.1} s, {peer_memory:.0} MiB | {time:.2} s, {memory:.0} MiB | {}", ratios.join(" | ")))
}

/// With or without dynamic reordering, whichever a first trial finds quicker.
fn beside_nusmv(folder: &Path, model: &Model) -> Outcome<String> {
    let run = |flag: &str, limit: f64| -> Outcome<f64> {
        Ok(proved(timed(folder, &["timeout", &limit.to_string(), "NuSMV", flag, "m.smv"])?, "is true")?.seconds)
    };
    let flag = if run("-dcx", run("-dynamic", 30.0).unwrap_or(30.0)).is_ok() { "-dcx" } else { "-dynamic" };
    let [peer, own, alone] = medians(|| {
        Ok([
            run(flag, 60.0)?,
            check(folder, model, &[])?.seconds,
            check(folder, model, &["--engine", "symbolic"])?.seconds,
        ])
    })?;
    Ok(format!("{peer:.2} s | {own:.2} s | {:.2} | {:.2}", own / peer, own / alone))
}

fn beside_z3(folder: &Path, model: &Model) -> Outcome<String> {
    let [peer, own] = medians(|| {
        let peer = timed(folder, &["z3", "m.smt2"])?;
        if peer.output != "sat\n" {
            return Err(peer.output.into());
        }
        Ok([peer.seconds, check(folder, model, &[])?.seconds])
    })?;
    Ok(format!("{peer:.2} s | {own:.2} s | {:.2}", own / peer))
}

/// The figures that need no peer.
fn alone(folder: &Path) -> Outcome<()> {
    let explicit =
        |name: &str, more: &[&str]| check(folder, &load(folder, name)?, &[more, &["--engine", "explicit"]].concat());
    // 32 to the fourth is 9.99 times 18 to the fourth.
    let [transitions] = medians(|| Ok([explicit("walkers:32", &[])?.seconds / explicit("walkers:18", &[])?.seconds]))?;
    println!("ten times the transitions: {transitions:.1} times the time");
    let second = ["always !(Line1 = 2 & Lent = 0)"];
    let [both] = medians(|| {
        Ok([explicit("caches-registers:4", &second)?.seconds / explicit("caches-registers:4", &[])?.seconds])
    })?;
    println!("two invariants of caches-registers:4: {both:.2} times the time of one");
    for (name, more) in [("leader:7", &[][..]), ("dials:20", &["--open"])] {
        let [rate, states] = medians(|| {
            let run = explicit(name, more)?;
            let states = serde_json::from_str::<serde_json::Value>(&run.output)?["states"].as_f64().unwrap_or(0.0);
            Ok([states / run.seconds, states])
        })?;
        println!("{name}: {states} states, {rate:.0} a second");
    }
    let kettle =
        |steps: &str| timed(folder, &[TCCP, "run", "kettle", "--steps", steps, "--last"]).map(|run| run.seconds);
    let [longer] = medians(|| Ok([kettle("10000")? / kettle("1000")?]))?;
    println!("10,000 instants of kettle: {longer:.1} times 1,000");
    let fairness = "forall I in 1..30: always eventually X = I mod 16 -> always eventually X = (I + 1) mod 16";
    let turning = "var X := 0. p :- ask(true) -> p + ask(true) -> (X := (X + 1) mod 16 || p).";
    std::fs::write(folder.join("fair.tccp"), format!("{turning} assume fair: {fairness}. ?- p."))?;
    let [fair] = medians(|| Ok([timed(folder, &[TCCP, "check", "fair.tccp", "always eventually X = 9"])?.seconds]))?;
    println!("thirty strong fairness assumptions: {fair:.3} s");
    load(folder, "ring:6")?;
    // Random runs end as `unknown`, with exit code 3.
    let sample =
        ["sh", "-c", r#""$0" sample m.tccp 'always !(cur(M0) = work & cur(M1) = work)' --threads 1; [ $? = 3 ]"#, TCCP];
    let [sampling] = medians(|| Ok([timed(folder, &sample)?.seconds]))?;
    println!("a million random instants of ring:6 on one thread: {sampling:.2} s");
    std::fs::write(
        folder.join("count.tccp"),
        "count(N, S) :- exists T (tell(S = [N | T]) || count(N + 1, T)). ?- count(0, S).",
    )?;
    let run = |steps: &str| {
        timed(folder, &[TCCP, "run", "count.tccp", "--steps", steps, "--last", "--json"]).map(|run| run.seconds)
    };
    let [long, short] = medians(|| Ok([run("1000000")?, run("100000")?]))?;
    println!("1,000,000 instants: {long:.2} s, {:.1} times 100,000", long / short);
    let [bakery] = medians(|| Ok([timed(folder, &[TCCP, "check", "bakery3"])?.seconds]))?;
    println!("both properties of bakery3: {bakery:.3} s");
    let [start] = medians(|| {
        let (start, mut child) =
            (Instant::now(), Command::new(TCCP).stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?);
        child.stdin.take().ok_or("no input")?.write_all(b"?- clock(S).\n")?;
        child.wait()?;
        Ok([start.elapsed().as_secs_f64()])
    })?;
    println!("start, a goal from the prelude, and exit: {:.1} ms", start * 1000.0);
    Ok(())
}

fn main() -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let arguments = std::env::args().skip(1).filter(|argument| !argument.starts_with('-'));
    let (asked, tables): (Vec<String>, Vec<String>) = arguments.partition(|argument| argument.contains(':'));
    let is_wanted = |table: &str| tables.is_empty() || tables.iter().any(|own| own == table);
    for (_, headings, all, row) in TABLES.into_iter().filter(|table| is_wanted(table.0)) {
        println!("\n| Model | {headings} |\n|{}", "---|".repeat(headings.split('|').count() + 1));
        for name in if asked.is_empty() { all.to_owned() } else { asked.join(" ") }.split_whitespace() {
            let cells = row(folder.path(), &load(folder.path(), name)?);
            println!("| `{name}` | {} |", cells.unwrap_or_else(|error| format!("not measured: {error:.300}")));
        }
    }
    if is_wanted("alone") { alone(folder.path()) } else { Ok(()) }
}
