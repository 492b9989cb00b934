//! The commands that look at the present instant and explain it.

use super::{Console, Done, Failure, Session, no_argument, typed};
use crate::program::Query;
use crate::report::{Fields, instant, paragraph, source, timeline};
use crate::structure::earlier_twin;
use crate::syntax::ast::{Formula, Name, Status};
use crate::syntax::{Diagnostic, parse_constraint};

/// How many instants back `:trace` looks for a loop.
const LOOP_REACH: usize = 200;

impl Session {
    pub(super) fn store(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        no_argument(argument)?;
        let run = self.simulator()?;
        let mut lines = instant::store(run, &Vec::from_iter(0..run.variables.len()), None, 2_000);
        lines.extend(lines.is_empty().then(|| "the store is empty".to_owned()));
        lines.extend(
            (run.now().status == Status::Inconsistent)
                .then(|| "this is the store before the clash; `:why` shows the clash".to_owned()),
        );
        console.say(&lines.iter().map(|line| paragraph("", line, 2)).collect::<Vec<_>>().join("\n"));
        self.record_instant();
        Ok(())
    }

    pub(super) fn active(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        no_argument(argument)?;
        let run = self.simulator.as_mut().ok_or_else(super::no_goal)?;
        let active = run.active(run.now());
        let mut parts = source::active(&run.program, &self.listing, &active);
        parts.push(match active.len() {
            0 => format!("no agent is active: the run is {}", run.now().status.text()),
            _ => crate::report::fill(
                "active: ",
                crate::report::at_most(instant::active_names(run, run.now()), 40),
                ", ",
                2,
            ),
        });
        parts.extend(instant::waiting(run, None));
        console.say(&parts.join("\n"));
        Ok(())
    }

    /// The instant that the one after the present would repeat, if the run is known to loop.
    pub(super) fn loop_start(&self) -> Option<usize> {
        let run = self.simulator.as_ref()?;
        let followed = self.followed().filter(|found| found.run.time() == run.time());
        followed.and_then(|found| found.loops_to).or_else(|| Some(earlier_twin(run, LOOP_REACH)? + 1))
    }

    pub(super) fn trace(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let extent = if argument == "all" {
            timeline::Extent::Whole
        } else {
            no_argument(argument).map(|()| timeline::Extent::Brief("`:trace all` shows everything"))?
        };
        let (watched, start) = (self.watched.clone(), self.loop_start());
        let run = self.simulator()?;
        console.say(&timeline::timeline(run, &watched.shown(run), &watched, start, extent));
        Ok(())
    }

    pub(super) fn watch(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        self.need_goal()?;
        self.watched = crate::report::watch::Watched::read(argument, &self.listing, self.program())?;
        console.say(&format!(
            "watching {}",
            if self.watched.items.is_empty() { "all goal variables".to_owned() } else { self.watched.items.join(", ") }
        ));
        Ok(())
    }

    fn query(&self, argument: &str) -> Result<Query, Diagnostic> {
        self.need_goal()?;
        let source = typed(argument);
        let constraint = match self.listing.reading().formula(&source) {
            Ok(Formula::Entailed(constraint)) => constraint,
            _ => parse_constraint(&source)?,
        };
        let expanded = crate::program::Expander::of_formulas(&self.listing, self.program()).constraint(&constraint);
        expanded.and_then(|constraint| self.program().query(&constraint)).map_err(|error| error.within(&source))
    }

    /// The word for a query's standing, and a line that says it.
    fn standing(&mut self, query: &Query) -> Result<(&'static str, String), Failure> {
        let run = self.simulator()?;
        let (word, reason) = match (run.entails(query), run.without_value(query)) {
            (true, _) if run.now().status == Status::Inconsistent => {
                ("entailed", ", as everything is by an inconsistent store".to_owned())
            }
            (true, _) => ("entailed", String::new()),
            _ if run.refutes(query) => ("refuted", String::new()),
            (_, Some(name)) => ("undecided", format!(": {name} has no value yet")),
            _ => ("undecided", String::new()),
        };
        crate::budget::sound()?;
        self.result(format!("ask {}", query.text), word);
        Ok((word, paragraph(&format!("{word}  "), &format!("{}{reason}", query.text), 4)))
    }

    pub(super) fn ask(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let query = self.query(argument)?;
        console.say(&self.standing(&query)?.1);
        Ok(())
    }

    pub(super) fn why(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        if let Some(name) = self.label_named(argument) {
            return self.why_label(&name, console);
        }
        // A register's bare name asks how it got its value.
        let register = self.program().goal_variable(argument).filter(|&index| self.program().names.is_register(index));
        let value = register.zip(self.simulator.as_ref()).and_then(|(index, run)| run.current(run.now(), index, None));
        let argument = value.map_or(argument.to_owned(), |value| {
            format!(
                "{argument} = {}",
                if value.contains('_') && !value.starts_with(char::is_lowercase) { "_" } else { &value }
            )
        });
        let query =
            (!matches!(&*argument, "" | "inconsistent" | "blocked")).then(|| self.query(&argument)).transpose()?;
        let standing = query.as_ref().map(|query| self.standing(query)).transpose()?;
        let run = self.simulator()?;
        let mut fields = Fields(standing.iter().map(|(_, line)| line.clone()).collect());
        match (query, standing) {
            _ if run.now().status == Status::Inconsistent => {
                fields.0.push("the store is inconsistent".to_owned());
                fields.lines("clash", instant::reasons(run, &run.why_inconsistent()));
            }
            (Some(query), Some(("undecided", _))) => {
                let variables: Vec<usize> = query.variables().collect();
                fields.0.push("  no tell so far decides it".to_owned());
                fields.lines("store", instant::store(run, &variables, None, 12));
            }
            (Some(query), Some((word, _))) => match instant::reasons(run, &run.why(&query, word == "refuted")) {
                reasons if reasons.is_empty() && query.registers().next().is_some() => {
                    fields.0.push("  nothing has been assigned to what it reads".to_owned())
                }
                reasons if reasons.is_empty() => fields.0.push("  it takes no tell".to_owned()),
                reasons => fields.lines("because", reasons),
            },
            _ => {
                fields.0.push(format!("the store is consistent, and the run is {}", run.now().status.text()));
                fields.0.extend(instant::waiting(run, None));
            }
        }
        console.say(&fields.text());
        Ok(())
    }

    fn why_label(&mut self, name: &Name, console: &mut dyn Console) -> Done {
        let labels = self.program().find_labels(name)?;
        let run = self.simulator()?;
        let mut lines = instant::waiting(run, Some(&labels));
        if lines.is_empty() {
            let active = run.active(run.now()).iter().any(|label| labels.contains(label));
            let fired =
                run.history.iter().rev().find(|instant| instant.fired.iter().any(|label| labels.contains(label)));
            lines.push(match fired {
                _ if active => format!("{name} is active and lacks nothing: it fires in the next step"),
                Some(instant) => format!("{name} is not active; it last fired in the step to instant {}", instant.time),
                None => format!("{name} is not active, and has not fired in this run"),
            });
        }
        console.say(&lines.join("\n"));
        Ok(())
    }
}
