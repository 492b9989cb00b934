//! Systems of guarded commands. Each has a bad condition that it never reaches.

use crate::guarded::Guarded;
use crate::models::each;

/// The greatest value of a variable that has none. Only tools with unbounded integers get such a system.
const ANY: usize = usize::MAX;

/// Two-phase commit. A site works (0), is ready (1), commits (2) or aborts (3), and so does the decision.
pub fn commit(size: usize) -> Guarded {
    let mut system = Guarded::default();
    system.declare("Decision", 0, 3);
    system.rule(&format!("Decision = 0 & {} -> Decision := 2", each(0..size, " & ", |i| format!("Vote{i} = 2"))));
    system.rule("Decision = 0 -> Decision := 3");
    for i in 0..size {
        system.declare(&format!("Site{i}"), 0, 3);
        system.declare(&format!("Vote{i}"), 0, 2);
        system.rule(&format!("Site{i} = 0 -> Site{i} := 1, Vote{i} := 1"));
        system.rule(&format!("Site{i} = 0 -> Site{i} := 3"));
        system.rule(&format!("Vote{i} = 1 & Decision = 0 -> Vote{i} := 2"));
        (2..=3).for_each(|end| system.rule(&format!("Decision = {end} -> Site{i} := {end}")));
    }
    let some = |end: usize| each(0..size, " or ", |i| format!("Site{i} = {end}"));
    system.bad = format!("({}) & ({})", some(2), some(3));
    system
}

/// A directory that serves one request at a time, over channels of one message. A line is invalid (0), shared (1) or
/// owned (2); a message down grants 1 or 2, or recalls (3).
pub fn caches(size: usize) -> Guarded {
    let mut system = Guarded::default();
    system.declare("Job", 0, 2);
    system.declare("Asker", 0, size - 1);
    system.declare("Lent Memory Latest", 0, 1);
    for i in 0..size {
        system.declare(&format!("Line{i} Up{i}"), 0, 2);
        system.declare(&format!("Down{i}"), 0, 3);
        system.declare(&format!("Copy{i} Load{i} Listed{i} Recalled{i} Back{i}"), 0, 1);
        let serve = format!("Job := 0, Asker := 0, Listed{i} := 1, Load{i} := Memory, Down{i} := Job");
        let nobody = each(0..size, " & ", |j| format!("Listed{j} = 0"));
        let rules = [
            format!("Up{i} = 0 & Line{i} = 0 -> Up{i} := 1"),
            format!("Up{i} = 0 & Line{i} < 2 -> Up{i} := 2"),
            format!("Job = 0 & Up{i} != 0 -> Job := Up{i}, Asker := {i}, Up{i} := 0"),
            format!(
                "Listed{i} = 1 & Recalled{i} = 0 & Down{i} = 0 & (Job = 2 or Job = 1 & Lent = 1) -> Down{i} := 3, Recalled{i} := 1"
            ),
            format!("Down{i} = 3 -> Down{i} := 0, Back{i} := 1, Load{i} := Copy{i}, Line{i} := 0, Copy{i} := 0"),
            format!(
                "Back{i} = 1 -> Back{i} := 0, Listed{i} := 0, Recalled{i} := 0, Lent := 0, Memory := Load{i}, Load{i} := 0"
            ),
            format!("Job = 1 & Asker = {i} & Lent = 0 & Down{i} = 0 -> {serve}"),
            format!("Job = 2 & Asker = {i} & {nobody} -> {serve}, Lent := 1"),
            format!("Down{i} = 1 or Down{i} = 2 -> Line{i} := Down{i}, Copy{i} := Load{i}, Down{i} := 0, Load{i} := 0"),
            format!("Line{i} = 2 -> Copy{i} := 1 - Copy{i}, Latest := 1 - Copy{i}"),
        ];
        rules.iter().for_each(|rule| system.rule(rule));
    }
    system.bad = "Line0 = 2 & Line1 != 0 or Line0 != 0 & Copy0 != Latest".to_owned();
    system
}

/// Philosophers, of whom the last is left-handed. Each holds 0, 1 or 2 forks.
pub fn diners(size: usize) -> Guarded {
    let mut system = Guarded::default();
    for i in 0..size {
        let (near, far) = if i + 1 == size { (0, i) } else { (i, i + 1) };
        system.declare(&format!("Free{i}"), 1, 1);
        system.declare(&format!("Holds{i}"), 0, 2);
        system.rule(&format!("Holds{i} = 0 & Free{near} = 1 -> Holds{i} := 1, Free{near} := 0"));
        system.rule(&format!("Holds{i} = 1 & Free{far} = 1 -> Holds{i} := 2, Free{far} := 0"));
        system.rule(&format!("Holds{i} = 2 -> Holds{i} := 0, Free{near} := 1, Free{far} := 1"));
    }
    system.bad = "Holds0 = 2 & Holds1 = 2".to_owned();
    system
}

/// Peterson's filter lock: every process reads every other, and compares numbers.
pub fn filter(size: usize) -> Guarded {
    let mut system = Guarded::default();
    system.declare(&each(1..size, " ", |level| format!("Last{level}")), 0, size - 1);
    for i in 0..size {
        system.declare(&format!("Level{i}"), 0, size - 1);
        system.declare(&format!("Step{i}"), 0, 2);
        system.rule(&format!("Step{i} = 0 & Level{i} < {} -> Level{i} := Level{i} + 1, Step{i} := 1", size - 1));
        system.rule(&format!("Step{i} = 0 & Level{i} = {} -> Level{i} := 0", size - 1));
        for level in 1..size {
            let below = each((0..size).filter(|&j| j != i), " & ", |j| format!("Level{j} < {level}"));
            system.rule(&format!("Step{i} = 1 & Level{i} = {level} -> Last{level} := {i}, Step{i} := 2"));
            system.rule(&format!("Step{i} = 2 & Level{i} = {level} & (Last{level} != {i} or {below}) -> Step{i} := 0"));
        }
    }
    system.bad = each(0..2, " & ", |i| format!("Step{i} = 0 & Level{i} = {}", size - 1));
    system
}

/// Accounts in a row that pay their neighbours: arithmetic, and an invariant over all the variables.
pub fn ledger(size: usize) -> Guarded {
    let mut system = Guarded::default();
    system.declare(&each(0..size, " ", |i| format!("Cash{i}")), 2, 2 * size);
    for (from, to) in (1..size).flat_map(|i| [(i, i - 1), (i - 1, i)]) {
        system.rule(&format!("0 < Cash{from} -> Cash{from} := Cash{from} - 1, Cash{to} := Cash{to} + 1"));
    }
    system.bad = format!("{} != {}", each(0..size, " + ", |i| format!("Cash{i}")), 2 * size);
    system
}

/// A lock with a ticket machine and a display, whose numbers grow for ever.
pub fn tickets(size: usize) -> Guarded {
    let mut system = Guarded::default();
    system.declare("Drawn Called", 0, ANY);
    for i in 0..size {
        system.declare(&format!("Place{i} Ticket{i}"), 0, ANY);
        system.rule(&format!("Place{i} = 0 -> Place{i} := 1, Ticket{i} := Drawn, Drawn := Drawn + 1"));
        system.rule(&format!("Place{i} = 1 & Ticket{i} = Called -> Place{i} := 2"));
        system.rule(&format!("Place{i} = 2 -> Place{i} := 0, Called := Called + 1"));
    }
    system.bad = "Place0 = 2 & Place1 = 2".to_owned();
    system
}

/// Goods that go down a line of buffers of three, with a count of all that were made and used.
pub fn factory(size: usize) -> Guarded {
    let (mut system, last) = (Guarded::default(), size - 1);
    system.declare(&format!("Made Used {}", each(0..size, " ", |i| format!("Held{i}"))), 0, ANY);
    system.rule("Held0 < 3 -> Held0 := Held0 + 1, Made := Made + 1");
    system.rule(&format!("0 < Held{last} -> Held{last} := Held{last} - 1, Used := Used + 1"));
    for (from, to) in (0..last).zip(1..) {
        system
            .rule(&format!("0 < Held{from} & Held{to} < 3 -> Held{from} := Held{from} - 1, Held{to} := Held{to} + 1"));
    }
    system.bad = format!("Made < Used or Used + {} < Made", 3 * size);
    system
}

/// Readers and writers of whom more keep coming, with so many readers inside at most.
pub fn readers(size: usize) -> Guarded {
    let mut system = Guarded::default();
    system.declare("Idle Reading Writing", 0, ANY);
    system.declare("Permits", size, ANY);
    system.rule("0 <= Idle -> Idle := Idle + 1");
    system.rule("0 < Idle & 0 < Permits -> Idle := Idle - 1, Reading := Reading + 1, Permits := Permits - 1");
    system.rule("0 < Reading -> Idle := Idle + 1, Reading := Reading - 1, Permits := Permits + 1");
    system.rule(&format!("0 < Idle & Permits = {size} -> Idle := Idle - 1, Writing := Writing + 1, Permits := 0"));
    system.rule(&format!("0 < Writing -> Idle := Idle + 1, Writing := Writing - 1, Permits := Permits + {size}"));
    system.bad = "1 < Writing or 0 < Writing & 0 < Reading".to_owned();
    system
}
