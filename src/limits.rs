//! The fixed limits on input, and the adjustable limits on work.

use std::fmt;

pub const FILE_BYTES: usize = 16 << 20;
pub const NESTING: u32 = 1_000;
pub const REPEAT: u32 = 1_000_000;
pub const DIGITS: usize = 100_000;
pub const TEMPORAL_OPERATORS: usize = 200;
/// Agents, simple constraints and members in a program or a formula, once its sets and `def`s are expanded.
pub const EXPANSION: usize = 1_000_000;
/// Words and signs in a text. With more, its tree would not fit in 2 GB.
pub const TOKENS: usize = 4_000_000;
/// Alternatives of one `exists` in a guard, once its `or`s are multiplied out.
pub const CLAUSES: usize = 20_000;
/// Inequalities alive at once in a projection.
pub const PROJECTION_ROWS: usize = 2_000;
/// Sets of guards tried as the environment's input at one instant.
pub const INPUTS: usize = 100_000;
/// Enough stack for trees nested to the limit.
pub const STACK_BYTES: usize = 64 << 20;

/// How far a search may go.
#[derive(Clone, Debug, PartialEq)]
pub struct Limits {
    pub bound: Option<u32>,
    pub max_states: Option<usize>,
    pub max_memory: usize,
    pub max_time: Option<std::time::Duration>,
    pub threads: usize,
}

impl Default for Limits {
    fn default() -> Self {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Limits { bound: Some(10_000), max_states: None, max_memory: affordable(4 << 30), max_time: None, threads }
    }
}

/// A memory limit, lowered to half of what the system allows this process, so that a search ends before it does.
pub fn affordable(bytes: usize) -> usize {
    static ALLOWED: std::sync::LazyLock<Option<usize>> = std::sync::LazyLock::new(|| {
        let number_after = |file: &str, name: &str| -> Option<usize> {
            let text = std::fs::read_to_string(file).ok()?;
            text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
        };
        let limits = [
            number_after("/proc/meminfo", "MemTotal:").map(|kibibytes| kibibytes.saturating_mul(1024)),
            // The stacks and the allocator's arenas take address space too.
            number_after("/proc/self/limits", "Max address space")
                .map(|bytes| bytes.saturating_sub(4 * STACK_BYTES).max(bytes / 8)),
            number_after("/proc/self/limits", "Max data size"),
        ];
        let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let files = cgroup_files(&groups);
        limits.into_iter().chain(files.map(|file| number_after(&file, ""))).flatten().min()
    });
    ALLOWED.map_or(bytes, |allowed| bytes.min((allowed >> 21).max(1) << 20))
}

/// Where a memory limit may stand: on the process's own control group, or on any above it.
fn cgroup_files(groups: &str) -> impl Iterator<Item = String> {
    let own = groups.lines().filter_map(|line| line.splitn(3, ':').nth(2)).chain(["/"]);
    own.flat_map(|group| std::path::Path::new(group).ancestors()).flat_map(|group| {
        let group = group.to_string_lossy();
        [format!("/sys/fs/cgroup{group}/memory.max"), format!("/sys/fs/cgroup/memory{group}/memory.limit_in_bytes")]
    })
}

/// Why work ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cut {
    Bound,
    States,
    Memory,
    Interrupt,
    Time,
    /// An engine has had its share of the work, and it is another's turn.
    Effort,
    /// The program or the formula is of a kind that the engine does not take.
    Fragment,
    Projection,
    Digits,
    Inputs,
    Automaton,
    /// A path of the structure is no run of the simulator. It is reported so that no verdict rests on it.
    Replay,
}

impl Cut {
    /// Whether all work has to end, and not just the present attempt.
    pub fn is_stop(self) -> bool {
        matches!(self, Cut::Interrupt | Cut::Time)
    }
}

impl fmt::Display for Cut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Cut::Bound => "the time bound",
            Cut::States => "the limit on states",
            Cut::Memory => "the memory limit",
            Cut::Interrupt => "an interrupt",
            Cut::Time => "the time limit",
            Cut::Effort => "the engine's limit on its work",
            Cut::Fragment => "the limits of the engine's method",
            Cut::Projection => "the limit of 2,000 inequalities in a projection",
            Cut::Digits => "the limit of 100,000 digits in a number",
            Cut::Inputs => "the limit of 100,000 inputs at one instant",
            Cut::Automaton => "the limit on the size of the formula's automaton",
            Cut::Replay => "a fault in tccp (a counterexample did not replay)",
        })
    }
}

/// Reads `512M`, `4GiB` or a number of bytes.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let digits = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let shift = match text[digits..].trim().to_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        _ => None,
    };
    match (text[..digits].parse::<f64>(), shift) {
        (Ok(number), Some(shift)) if number > 0.0 => Ok((number * f64::from(1u32 << shift)) as usize),
        _ => Err(format!("`{text}` is not a size such as 512M or 4GiB")),
    }
}

pub fn show_size(bytes: usize) -> String {
    let exact = [(30, "GiB"), (20, "MiB"), (10, "KiB")].into_iter().find(|(shift, _)| bytes.is_multiple_of(1 << shift));
    exact.map_or(format!("{bytes}B"), |(shift, unit)| format!("{}{unit}", bytes >> shift))
}

#[test]
fn the_limits_of_a_nested_control_group_and_its_parents_are_read() {
    let files: Vec<String> = cgroup_files("4:memory:/old/job\n0::/user/job\n").collect();
    for file in ["user/job/memory.max", "user/memory.max", "memory/old/job/memory.limit_in_bytes"] {
        assert!(files.contains(&format!("/sys/fs/cgroup/{file}")), "{files:?}");
    }
}
