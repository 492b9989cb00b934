//! Times `tccp` beside Spin, in one run, and prints the ratios of `docs/performance.md`.
//!
//! `cargo bench` runs all; `cargo bench -- ring:8 relay:5` runs those sizes alone. It needs `spin`, a C
//! compiler and GNU `time`.

mod models;

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use models::{FAMILIES, Model};

const TCCP: &str = env!("CARGO_BIN_EXE_tccp");
const RUNS: usize = 7;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

struct Timed {
    seconds: f64,
    mebibytes: f64,
    output: String,
}

fn timed(folder: &Path, command: &[&str]) -> Outcome<Timed> {
    let start = Instant::now();
    let done =
        Command::new("time").args(["-f", "%M"]).args(command).current_dir(folder).stdin(Stdio::null()).output()?;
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

fn check(folder: &Path, formula: &str, threads: &str) -> Outcome<Timed> {
    timed(folder, &[TCCP, "check", "m.tccp", formula, "--json", "--threads", threads])
}

/// The time of the second verdict of one process, over that of the first.
fn second_formula(folder: &Path, model: &Model) -> Outcome<f64> {
    let (start, arguments) =
        (Instant::now(), ["check", "m.tccp", &model.formula, &model.second, "--json", "--threads", "2"]);
    let mut child =
        Command::new(TCCP).args(arguments).current_dir(folder).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
    let lines = BufReader::new(child.stdout.take().ok_or("no output")?).lines();
    let times: Vec<f64> = lines.map(|_| start.elapsed().as_secs_f64()).collect();
    match times[..] {
        [first, second] if child.wait()?.success() => Ok((second - first) / first),
        _ => Err("the second formula does not hold".into()),
    }
}

fn compare(folder: &Path, name: &str, model: &Model, large: bool) -> Outcome<()> {
    std::fs::write(folder.join("m.tccp"), &model.tccp)?;
    std::fs::write(folder.join("m.pml"), &model.promela)?;
    let liveness = model.promela.contains("<>");
    let compile = format!(
        "spin -a m.pml && cc -O2 -w -DNOREDUCE -DNOFAIR -DNOBOUNDCHECK {} -o pan pan.c",
        if liveness { "" } else { "-DSAFETY" }
    );
    let depth = format!("-m{}", if large { model.depth } else { 100_000 });
    let mut search = vec!["./pan", "-n", &depth, if large { "-w23" } else { "-w18" }];
    search.extend(liveness.then_some("-a"));
    let [whole, searching, spin_memory, time, memory, alone, second] = medians(|| {
        let (compiled, spin) = (timed(folder, &["sh", "-c", &compile])?, timed(folder, &search)?);
        if !spin.output.contains("errors: 0") || spin.output.contains("too small") {
            return Err(format!("Spin did not prove {name}:\n{}", spin.output).into());
        }
        let (two, one) = (check(folder, &model.formula, "2")?, check(folder, &model.formula, "1")?);
        if one.output != two.output {
            return Err(format!("the output for {name} depends on the threads").into());
        }
        Ok([
            compiled.seconds + spin.seconds,
            spin.seconds,
            spin.mebibytes,
            two.seconds,
            two.mebibytes,
            one.seconds,
            second_formula(folder, model)?,
        ])
    })?;
    let extra = if large { format!("{:.2} | {second:.2}", alone / time) } else { "- | -".to_owned() };
    println!(
        "| `{name}` | {whole:.2} s, {spin_memory:.0} MiB | {time:.3} s, {memory:.0} MiB | {:.3} | {:.2} | {:.2} | {extra} |",
        time / whole,
        time / searching,
        memory / spin_memory
    );
    Ok(())
}

/// The ratios that need no peer.
fn scaling(folder: &Path) -> Outcome<()> {
    let walkers = |size: usize| -> Outcome<f64> {
        let model = models::walkers(size);
        std::fs::write(folder.join("m.tccp"), &model.tccp)?;
        Ok(check(folder, &model.formula, "2")?.seconds)
    };
    // 32 to the fourth is 9.99 times 18 to the fourth.
    let [transitions] = medians(|| Ok([walkers(32)? / walkers(18)?]))?;
    println!("ten times the transitions: {transitions:.1} times the time");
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
    let asked: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    println!(
        "| Model | Spin | tccp | Whole time | Search time | Memory | Two threads | Second formula |\n|---|---|---|---|---|---|---|---|"
    );
    for (family, model, small, large) in FAMILIES {
        let sizes = asked.iter().filter_map(|name| name.strip_prefix(family)?.strip_prefix(':')?.parse().ok());
        for size in if asked.is_empty() { vec![small, large] } else { sizes.collect() } {
            compare(folder.path(), &format!("{family}:{size}"), &model(size), size > small)?;
        }
    }
    if asked.is_empty() { scaling(folder.path()) } else { Ok(()) }
}
