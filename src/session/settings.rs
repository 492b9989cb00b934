//! What `:set` and the shared flags control.

use std::sync::Arc;

use super::{Console, Done, Session};
use crate::check::{Checker, Engine};
use crate::limits::{Limits, parse_size, show_size};
use crate::program::Program;
use crate::report::table;
use crate::syntax::Diagnostic;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    pub seed: u64,
    pub open: bool,
    pub engine: Engine,
    pub limits: Limits,
}

/// Each with the values that it takes, and its meaning.
pub const SETTINGS: &[(&str, &str, &str)] = &[
    ("seed", "N", "decides the choices of a run"),
    ("world", "closed open", "whether an environment may tell guards"),
    ("engine", "auto explicit tableau symbolic induction", "how formulas are checked"),
    ("bound", "N none", "the last instant that a search reaches"),
    ("max-states", "N none", "the most states in a structure"),
    ("max-memory", "SIZE", "the most memory for a structure or a run"),
    ("max-time", "SECONDS none", "the longest that one input may take"),
    ("threads", "N", "how many threads build a structure"),
];

pub fn whole<T: std::str::FromStr>(text: &str) -> Result<T, String> {
    text.replace(['_', ','], "").parse().map_err(|_| format!("`{text}` is not a whole number in range"))
}

pub fn positive(text: &str) -> Result<usize, String> {
    whole::<std::num::NonZeroUsize>(text)
        .map(usize::from)
        .map_err(|_| format!("`{text}` is not a whole number above 0"))
}

fn seconds(text: &str) -> Result<std::time::Duration, String> {
    let time = text
        .trim_end_matches('s')
        .parse()
        .ok()
        .and_then(|seconds| std::time::Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero() && time.as_secs() < 1 << 32)
        .ok_or_else(|| format!("`{text}` is not a number of seconds above 0"))
}

impl Settings {
    fn get(&self, name: &str) -> String {
        let optional = |value: Option<usize>| value.map_or("none".to_owned(), |value| value.to_string());
        match name {
            "seed" => self.seed.to_string(),
            "world" => if self.open { "open" } else { "closed" }.to_owned(),
            "engine" => self.engine.name().to_owned(),
            "max-time" => self.limits.max_time.map_or("none".to_owned(), |time| time.as_secs_f64().to_string()),
            "bound" => optional(self.limits.bound.map(|bound| bound as usize)),
            "max-states" => optional(self.limits.max_states),
            "max-memory" => show_size(self.limits.max_memory),
            _ => self.limits.threads.to_string(),
        }
    }

    pub fn set(&mut self, name: &str, value: &str) -> Result<(), Diagnostic> {
        let values = describe(name)?.1;
        let mut assign = || -> Result<(), String> {
            match (name, value) {
                ("seed", _) => self.seed = whole(value)?,
                ("world", "closed" | "open") => self.open = value == "open",
                ("engine", _) if let Ok(engine) = clap::ValueEnum::from_str(value, false) => self.engine = engine,
                ("max-time", _) => self.limits.max_time = (value != "none").then(|| seconds(value)).transpose()?,
                ("bound", _) => self.limits.bound = (value != "none").then(|| whole(value)).transpose()?,
                ("max-states", _) => self.limits.max_states = (value != "none").then(|| positive(value)).transpose()?,
                ("max-memory", _) => self.limits.max_memory = crate::limits::affordable(parse_size(value)?),
                ("threads", _) => self.limits.threads = positive(value)?,
                _ => return Err(format!("`{value}` is not a value of `{name}`")),
            }
            Ok(())
        };
        assign().map_err(|message| {
            Diagnostic::error(message).help(format!("`{name}` takes {}", values.replace(' ', " or ")))
        })
    }

    /// The inputs that lead from the defaults to these settings.
    pub fn changes(&self) -> Vec<String> {
        // A replay must not depend on the clock.
        let names = SETTINGS
            .iter()
            .map(|setting| setting.0)
            .filter(|name| *name != "max-time" && self.get(name) != Settings::default().get(name));
        names.map(|name| format!(":set {name} {}", self.get(name))).collect()
    }

    pub fn checker(&self, program: Arc<Program>) -> Checker {
        let mut checker = Checker::new(program, self.open, self.limits.clone());
        (checker.engine, checker.seed, checker.explicit.extends) = (self.engine, self.seed, true);
        checker
    }
}

fn describe(name: &str) -> Result<&'static (&'static str, &'static str, &'static str), Diagnostic> {
    SETTINGS.iter().find(|setting| setting.0 == name).ok_or_else(|| {
        let error = Diagnostic::error(format!("no setting is named `{name}`")).help("`:set` lists them");
        error.suggesting(name, SETTINGS.iter().map(|setting| setting.0))
    })
}

impl Session {
    pub(super) fn set(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let (name, value) = argument.split_once([' ', '\t', '=']).unwrap_or((argument, ""));
        let (name, value) = (name.replace('_', "-"), value.trim_start_matches([' ', '\t', '=']));
        if value.is_empty() {
            let shown = if name.is_empty() { SETTINGS } else { std::slice::from_ref(describe(&name)?) };
            let rows = shown
                .iter()
                .map(|(name, _, meaning)| vec![(*name).to_owned(), self.settings.get(name), (*meaning).to_owned()]);
            console.say(&table(Vec::new(), rows.collect()));
            return Ok(());
        }
        let mut settings = self.settings.clone();
        settings.set(&name, value)?;
        let said = format!("{name} is {}", settings.get(&name));
        if settings.open != self.settings.open {
            let (listing, program) = (self.listing.clone(), self.program().clone());
            self.install(settings, listing, program, &[said], console)?;
            self.opened_by_build = false;
            return Ok(());
        }
        self.opened_by_build &= name != "world";
        // A structure that has outgrown a lower limit would give answers that the limit does not allow.
        let (old, new) = (&self.settings.limits, &settings.limits);
        let lower = |old: Option<usize>, new: Option<usize>| new.unwrap_or(usize::MAX) < old.unwrap_or(usize::MAX);
        let lowered = lower(old.bound.map(|bound| bound as usize), new.bound.map(|bound| bound as usize))
            || lower(old.max_states, new.max_states);
        let structure = self.checker.explicit.structure.take();
        console.say(&if lowered && structure.is_some() { format!("{said}; the structure is dropped") } else { said });
        self.checker = settings.checker(self.program().clone());
        self.checker.explicit.structure = structure.filter(|_| !lowered);
        if let Some(simulator) = &mut self.simulator {
            simulator.max_memory = settings.limits.max_memory;
            if name == "seed" {
                simulator.seed = settings.seed;
                simulator.branch_off();
                if simulator.time() == 0 {
                    simulator.decide_again()?;
                }
            }
        }
        self.settings = settings;
        Ok(())
    }
}
