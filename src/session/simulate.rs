//! The commands that move the simulator.

use owo_colors::OwoColorize;

use super::{Console, Done, Failure, Session, no_argument, number, typed};
use crate::budget::poll;
use crate::check::Counterexample;
use crate::limits::Cut;
use crate::logic::atoms::Atoms;
use crate::logic::ltl::Ltl;
use crate::program::{Expander, LabelId};
use crate::report::{count, instant, paragraph};
use crate::simulation::Simulator;
use crate::syntax::ast::{Formula, Name};
use crate::syntax::{Diagnostic, Span, parse_constraint};

/// `:step N` shows this many instants at most.
const MOST_SHOWN: usize = 50;

/// A state formula, ready to be tested at each instant.
pub(super) struct Condition {
    text: String,
    atoms: Atoms,
    ltl: Ltl,
    /// If it is just `at(...)`, those labels: one inside a `now` fires without ever being active.
    labels: Vec<LabelId>,
}

impl Condition {
    fn is_true(&self, run: &mut Simulator) -> bool {
        let values = self.atoms.letter(run);
        self.ltl.root.value(&self.ltl.on_constant_word(|atom| values[atom as usize]))
    }

    /// Whether a step that began with the condition `before` stops at it.
    fn is_hit(&self, run: &mut Simulator, before: &mut bool) -> bool {
        let (fired, now) = (run.now().fired.iter().any(|label| self.labels.contains(label)), self.is_true(run));
        let before = std::mem::replace(before, now);
        if before { now && fired } else { now || fired }
    }
}

impl Session {
    /// Shows the present instant, and records it for replays.
    pub(super) fn show(&mut self, console: &mut dyn Console) -> Done {
        let watched = self.watched.clone();
        console.say(&instant::present(self.simulator()?, &watched));
        self.record_instant();
        Ok(())
    }

    pub(super) fn record_instant(&mut self) {
        if let (Some(record), Some(run)) = (&mut self.record, &self.simulator) {
            record.note_instant(run);
        }
    }

    /// A label or process by its bare name.
    pub(super) fn label_named(&self, text: &str) -> Option<Name> {
        let name =
            Name { text: text.trim_end_matches('.').to_owned(), span: Span { start: 0, end: text.len() as u32 } };
        let dotted = name.text.contains('.') && name.text.chars().all(|c| c.is_alphanumeric() || "_.".contains(c));
        (dotted || !self.program().labels_named(&name.text).is_empty()).then_some(name)
    }

    fn condition(&self, formula: &Formula) -> Result<Condition, Diagnostic> {
        let expanded = Expander::of_formulas(&self.listing, self.program()).formula(formula)?;
        if expanded.temporal_operators() > 0 {
            let help = "leave out the temporal operators, or look for a whole run with `:find`";
            return Err(Diagnostic::error("this needs a formula about one instant").help(help));
        }
        let mut atoms = Atoms::default();
        let ltl = atoms.translate(self.program(), &expanded, false)?;
        let labels = if let Formula::At(name) = formula { self.program().labels_named(&name.text) } else { Vec::new() };
        Ok(Condition { text: formula.to_string(), atoms, ltl, labels })
    }

    fn read_condition(&self, argument: &str) -> Result<(Formula, Condition), Diagnostic> {
        self.need_goal()?;
        let source = typed(argument);
        let formula = self
            .label_named(argument)
            .map_or_else(|| self.listing.reading().formula(&source), |label| Ok(Formula::At(label)))?;
        let condition = self.condition(&formula).map_err(|error| error.within(&source))?;
        Ok((formula, condition))
    }

    /// The run that was found, while the simulator is following it.
    pub(super) fn followed(&self) -> Option<&Counterexample> {
        let (found, left) = self.found.as_ref()?;
        (self.simulator.as_ref()?.follows && !left).then_some(found)
    }

    /// The simulator is about to leave the run that was found, unless it is following that.
    pub(super) fn leave_found(&mut self, even_if_following: bool) {
        let following = self.simulator.as_ref().is_some_and(|run| run.is_scripted() && run.follows);
        if let Some((_, left)) = self.found.as_mut().filter(|_| even_if_following || !following) {
            *left = true;
        }
    }

    /// Takes up to `steps` steps. Shows each if `each`, and else the last. Says why it stopped early.
    pub(super) fn advance(
        &mut self,
        steps: usize,
        each: bool,
        breaks: bool,
        until: Option<Condition>,
        console: &mut dyn Console,
    ) -> Done {
        let mut stops: Vec<(Condition, bool)> = Vec::new();
        for formula in self.breakpoints.clone().iter().filter(|_| breaks) {
            let condition = self.condition(formula)?;
            let before = condition.is_true(self.simulator()?);
            stops.push((condition, before));
        }
        self.leave_found(false);
        let (watched, limits) = (self.watched.clone(), self.settings.limits.clone());
        let run = self.simulator()?;
        let (start, mut shown, mut note) = (run.time(), None, None);
        let mut cut: Option<Cut> = None;
        for step in 0..steps {
            if run.has_ended() && !run.is_scripted() {
                note = Some(format!("the run is {}, and stays so", run.now().status.text()));
                break;
            }
            cut = poll().and_then(|()| run.step()).err();
            if cut.is_some() {
                break;
            }
            console.progress(&|| format!("instant {}", run.time()));
            if each && steps - step <= MOST_SHOWN {
                console.say(&instant::present(run, &watched));
                shown = Some(run.time());
            }
            let hits: Vec<&str> = stops
                .iter_mut()
                .filter_map(|(stop, before)| stop.is_hit(run, before).then_some(stop.text.as_str()))
                .collect();
            note = hits.first().map(|text| format!("breakpoint: {text}"));
            if let Some(until) = until.as_ref().filter(|until| until.is_hit(run, &mut false)) {
                note = Some(format!("reached: {}", until.text));
            }
            cut = crate::budget::sound().err();
            if note.is_some() || cut.is_some() {
                break;
            }
        }
        let time = run.time();
        if shown != Some(time) && (time > start || cut.is_none()) {
            console.say(&crate::budget::undisturbed(|| instant::present(run, &watched)));
        }
        self.record_instant();
        if let Some(cut) = cut {
            if time == start {
                return Err(cut.into());
            }
            // The steps that were made stand, and the journal says just that.
            self.record.iter_mut().for_each(|record| record.input = format!(":goto {time}"));
            self.outcome = self.outcome.max(Failure::Cut(cut).report(console, &limits));
        } else if let Some(note) =
            note.or_else(|| Some(format!("not reached in {}: {}", count(steps, "instant"), until?.text)))
        {
            console.say(&paragraph("", &note, 2).yellow().to_string());
        }
        Ok(())
    }

    /// How far a run with no stated end may go.
    fn far(&self) -> usize {
        self.settings.limits.bound.map_or(usize::MAX, |bound| bound as usize)
    }

    pub(super) fn step(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        self.advance(number(argument)?.unwrap_or(1), true, true, None, console)
    }

    pub(super) fn run(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        if let Some(steps) = number(argument)? {
            return self.advance(steps, false, true, None, console);
        }
        let time = self.simulator()?.time();
        let end = self.followed().map(|found| found.run.time()).filter(|&end| end > time);
        self.advance(end.map_or(self.far(), |end| end - time), false, true, None, console)?;
        if end == Some(self.simulator()?.time()) {
            console.say(&"the last instant of the run that was found".yellow().to_string());
        }
        Ok(())
    }

    pub(super) fn until(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let (_, condition) = self.read_condition(argument)?;
        self.advance(self.far(), false, true, Some(condition), console)
    }

    pub(super) fn goto(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let time =
            number(argument)?.ok_or_else(|| Diagnostic::error("`:goto` needs an instant").help("as in `:goto 4`"))?;
        let run = self.simulator()?;
        run.rewind(time.saturating_add(1));
        match time - run.time() {
            0 => self.show(console),
            ahead => self.advance(ahead, false, false, None, console),
        }
    }

    pub(super) fn back(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let time = self.simulator()?.time().saturating_sub(number(argument)?.unwrap_or(1));
        self.goto(&time.to_string(), console)
    }

    pub(super) fn restart(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        no_argument(argument)?;
        self.goto("0", console)
    }

    pub(super) fn set_breakpoint(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        if !argument.is_empty() {
            let (formula, _) = self.read_condition(argument)?;
            self.breakpoints.extend((!self.breakpoints.contains(&formula)).then_some(formula));
        }
        let lines: Vec<String> =
            (1..).zip(&self.breakpoints).map(|(number, formula)| format!("breakpoint {number}: {formula}")).collect();
        console.say(&if lines.is_empty() { "no breakpoints".to_owned() } else { lines.join("\n") });
        Ok(())
    }

    pub(super) fn unbreak(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        match number(argument)? {
            None => self.breakpoints.clear(),
            Some(number) => drop(self.breakpoints.remove(one_of(number, self.breakpoints.len(), "breakpoint")?)),
        }
        self.set_breakpoint("", console)
    }

    pub(super) fn tell(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        self.need_goal()?;
        let source = typed(argument);
        let statement = Expander::of_formulas(&self.listing, self.program())
            .constraint(&parse_constraint(&source)?)
            .and_then(|told| self.program().statement(&told))
            .map_err(|error| error.within(&source))?;
        let run = self.simulator()?;
        if run.now().status == crate::syntax::ast::Status::Inconsistent {
            return Err(Diagnostic::error("the store is inconsistent already").help("go `:back` first").into());
        }
        if let Some(name) = run.without_value(&statement) {
            return Err(Diagnostic::error(format!("`{name}` has no current value yet")).into());
        }
        run.tell(statement)?;
        self.leave_found(true);
        self.show(console)
    }

    pub(super) fn follow(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        no_argument(argument)?;
        let none = || {
            Diagnostic::error("there is no run to follow").help("a `:check` that fails gives one, and so does `:find`")
        };
        let (found, left) = self.found.as_mut().ok_or_else(none)?;
        let (mut run, last) = (found.run.clone(), found.run.time());
        (run.seed, run.forced, run.follows, run.max_memory) =
            (self.settings.seed, self.forced.clone(), true, self.settings.limits.max_memory);
        // Taking the first steps again puts their decisions in the journal.
        run.rewind(0);
        (0..=found.start).try_for_each(|_| run.step())?;
        let end = found.loops_to.map_or(String::new(), |start| format!(", then loops as from instant {start}"));
        console.say(&paragraph(
            "",
            &format!(
                "following the run: it goes to instant {last}{end}. `:step` retraces it, and `:choose` branches off"
            ),
            2,
        ));
        (*left, self.simulator) = (false, Some(run));
        self.show(console)
    }
}

/// The index of a number that counts from 1.
pub(super) fn one_of(number: usize, count: usize, noun: &str) -> Result<usize, Diagnostic> {
    let error =
        || Diagnostic::error(format!("there is no {noun} {number}, only {}", crate::report::count(count, noun)));
    number.checked_sub(1).filter(|&index| index < count).ok_or_else(error)
}
