//! The commands that load, change and show the program.

use std::path::PathBuf;
use std::sync::Arc;

use super::settings::Settings;
use super::{Console, Done, Imports, Session, commands, compile, no_argument, open_program, typed};
use crate::logic::atoms::Atoms;
use crate::program::{Entry, Expander, Identity, Listing, Program, Undefined, prelude};
use crate::report::{count, fill, source, table};
use crate::simulation::Simulator;
use crate::syntax::ast::ItemKind;
use crate::syntax::{Diagnostic, Reading, Source};

/// Past this many entries, a new process is checked alone, and compiled with the rest only when it is needed.
const MANY: usize = 100;

fn fits(listing: &Listing, program: &Program, formula: &crate::syntax::ast::Formula) -> Result<(), Diagnostic> {
    Atoms::default().translate(program, &Expander::of_formulas(listing, program).formula(formula)?, false).map(drop)
}

impl Session {
    /// Makes a program current and starts its run, saying `notes` first.
    pub(super) fn install(
        &mut self,
        settings: Settings,
        listing: Listing,
        program: Arc<Program>,
        notes: &[String],
        console: &mut dyn Console,
    ) -> Done {
        let start = |_| {
            Simulator::new(
                program.clone(),
                settings.open,
                settings.seed,
                settings.limits.max_memory,
                self.forced.clone(),
            )
        };
        let simulator = program.goal.map(start).transpose()?;
        notes.iter().for_each(|note| console.say(note));
        let lost = [
            (self.checker.structure().is_some(), "the structure"),
            (self.claim.is_some(), "the verdicts"),
            (self.simulator.as_ref().is_some_and(|old| old.time() > 0), "the run"),
        ];
        let lost: Vec<&str> = lost.iter().filter(|lost| lost.0).map(|lost| lost.1).collect();
        if !lost.is_empty() {
            console.say(&format!("dropped as out of date: {}", lost.join(", ")));
        }
        self.watched = self.watched.refitted(&listing, &program);
        self.breakpoints.retain(|formula| fits(&listing, &program, formula).is_ok());
        (self.claim, self.refuted, self.proved, self.found, self.is_stale) = Default::default();
        (self.checker, self.settings, self.listing, self.simulator) =
            (settings.checker(program), settings, listing, simulator);
        Ok(())
    }

    fn install_goal(
        &mut self,
        listing: Listing,
        program: Arc<Program>,
        mut notes: Vec<String>,
        console: &mut dyn Console,
    ) -> Done {
        let settings = Settings { open: self.settings.open && !self.opened_by_build, ..self.settings.clone() };
        notes.extend(self.opened_by_build.then(|| "the world is closed again".to_owned()));
        self.install(settings, listing, program, &notes, console)?;
        self.opened_by_build = false;
        Ok(())
    }

    /// Declarations, a goal or properties, typed at the prompt.
    pub(super) fn define(&mut self, input: &str, console: &mut dyn Console) -> Done {
        let (first, source) = (input.split_whitespace().next().unwrap_or(""), typed(input));
        let saved = self.replaying.as_ref().map(|saved| &saved.imports[..]).filter(|imports| !imports.is_empty());
        let mut imports = Imports::new(saved);
        let newer =
            imports.listing(&source, None, &self.listing.reading()).map_err(|errors| match commands::find(first) {
                Ok(command) if !input.contains(":-") && !input.ends_with('.') => {
                    vec![Diagnostic::error("a command starts with a colon").help(format!("write `:{}`", command.name))]
                }
                _ => errors,
            })?;
        if newer.entries.is_empty() {
            self.record = None;
            return Ok(());
        }
        let read = imports.read;
        self.record.iter_mut().for_each(|record| record.imports.clone_from(&read));
        if self.listing.entries.len() > MANY && newer.entries.iter().all(|entry| self.is_new_process(entry)) {
            return self.add_processes(newer, console);
        }
        let listing = self.listing.updated(&newer);
        let (program, warnings) = compile(&listing, Undefined::Await, false)?;
        for (entry, _, name, formula) in newer.properties().filter(|_| program.goal.is_some()) {
            let formula = Expander::of_formulas(&listing, &program).property(entry, name, formula)?;
            Atoms::default().translate(&program, &formula, false).map_err(|error| error.within(&source))?;
        }
        // A process that is typed in is often called only by a later input.
        let is_news = |warning: &&Diagnostic| {
            warning.source.as_ref().is_some_and(|own| Arc::ptr_eq(own, &source))
                && !warning.message.ends_with("from the goal")
        };
        warnings.iter().filter(is_news).for_each(|warning| console.diagnose(warning));
        let note = |entry: &Entry| {
            let verb = if self.listing.entries.iter().any(|old| old.identity() == entry.identity()) {
                "replaced"
            } else {
                "defined"
            };
            match (entry.identity(), &entry.item.kind) {
                (Identity::Process(name, arity), _) => Some(format!("{verb} {name}/{arity}")),
                (_, ItemKind::Property(purpose, name, _)) => {
                    Some(format!("{verb} {} {name}", purpose.text().replace("assume", "assumption")))
                }
                (Identity::Name(name), _) => Some(format!("{verb} {name}")),
                _ => None,
            }
        };
        let mut notes =
            crate::report::at_most(newer.entries.iter().take(1000).filter_map(note).collect::<Vec<_>>(), 12);
        notes.dedup();
        if !self.is_stale && newer.entries.iter().all(|entry| matches!(entry.item.kind, ItemKind::Property(..))) {
            self.listing = listing;
            console.say(&notes.join("\n"));
            return Ok(());
        }
        if newer.goal().is_none() {
            return self.install(self.settings.clone(), listing, program, &notes, console);
        }
        self.install_goal(listing, program, notes, console)?;
        self.show(console)
    }

    /// Whether an entry declares a process that nothing which runs can be calling.
    fn is_new_process(&self, entry: &Entry) -> bool {
        let mut known = self.listing.entries.iter().chain(&prelude::library().entries);
        matches!(entry.identity(), Identity::Process(..)) && !known.any(|old| old.identity() == entry.identity())
    }

    fn add_processes(&mut self, newer: Listing, console: &mut dyn Console) -> Done {
        let names = self.listing.entries.iter().filter(|entry| entry.declared_name().is_some());
        let alone = Listing {
            entries: names.chain(&newer.entries).cloned().collect(),
            open: self.listing.open.clone(),
            ..Listing::default()
        };
        let (_, warnings) = compile(&alone, Undefined::Await, false)?;
        let needs_the_rest = |warning: &&Diagnostic| {
            ["no process is named", "argument(s), not", "never told"].iter().any(|part| warning.message.contains(part))
        };
        warnings.iter().filter(|warning| !needs_the_rest(warning)).for_each(|warning| console.diagnose(warning));
        for (_, declaration) in newer.declarations().take(12) {
            console.say(&format!("defined {}/{}", declaration.name, declaration.parameters.len()));
        }
        self.listing.entries.extend(newer.entries);
        self.is_stale = true;
        Ok(())
    }

    /// Compiles the declarations that have only been checked.
    pub(super) fn catch_up(&mut self, console: &mut dyn Console) -> Done {
        if !std::mem::take(&mut self.is_stale) {
            return Ok(());
        }
        let (program, _) = compile(&self.listing, Undefined::Await, false)?;
        self.install(self.settings.clone(), self.listing.clone(), program, &[], console)
    }

    pub(super) fn constant(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let show =
            |listing: &Listing, entry: &Entry| {
                let ItemKind::Constant(name, value) = &entry.item.kind else { return None };
                let open = listing.open.iter().find(|own| own.0 == name.text).map(|own| own.1);
                Some(open.map_or_else(
                    || format!("{name} = {value}"),
                    |open| format!("{} is left open", open.shown(&name.text)),
                ))
            };
        let named = |listing: &Listing, name: &str| -> Vec<String> {
            listing
                .entries
                .iter()
                .filter(|entry| name.is_empty() || entry.declared_name() == Some(name))
                .filter_map(|entry| show(listing, entry))
                .collect()
        };
        let name = argument.split(['=', '<', '>', '≥', '≤', ' ']).next().unwrap_or("");
        if name == argument && (name.is_empty() || !named(&self.listing, name).is_empty()) {
            let lines = named(&self.listing, name);
            console.say(&if lines.is_empty() { "there are no constants".to_owned() } else { lines.join("\n") });
            return Ok(());
        }
        let listing = self.listing.with_constant(argument)?;
        let (program, _) = compile(&listing, Undefined::Await, false)?;
        let notes = named(&listing, name);
        self.install(self.settings.clone(), listing, program, &notes, console)
    }

    pub(super) fn load(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let saved = self.replaying.as_ref().filter(|saved| saved.file.is_some());
        let (source, path) = match saved.and_then(|saved| saved.file.as_ref()) {
            Some((name, text)) => (Source::new(name, text), Some(PathBuf::from(name)).filter(|path| path.is_file())),
            None => open_program(argument)?,
        };
        // A file with an error in it is the one to edit and reload.
        let name = path.as_ref().map_or(source.name.clone(), |path| path.to_string_lossy().into_owned());
        let mut imports = Imports::new(saved.map(|saved| &saved.imports[..]));
        let listing = imports.listing(&source, path.as_deref(), &Reading::default());
        let imports = imports.read;
        self.file = Some((name, path));
        let listing = listing?;
        let (program, warnings) = compile(&listing, Undefined::Refuse, true)?;
        warnings.iter().for_each(|warning| console.diagnose(warning));
        let properties: Vec<&str> = listing
            .properties()
            .filter(|own| own.1 != crate::syntax::ast::Purpose::Assumption)
            .map(|own| own.2)
            .collect();
        let mut note = format!("loaded {}: {}", source.name, count(listing.declarations().count(), "declaration"));
        if !properties.is_empty() {
            note = fill(&format!("{note}; properties "), properties, ", ", 2);
        }
        self.install_goal(listing, program, vec![note], console)?;
        (self.watched, self.breakpoints) = Default::default();
        if let Some(record) = &mut self.record {
            (record.file, record.imports) = (Some((source.name.clone(), source.text.clone())), imports);
        }
        if self.simulator.is_none() {
            console.say("it has no goal: set one with `?- agent.`");
            return Ok(());
        }
        self.show(console)
    }

    fn loaded(&self) -> Result<(String, Option<PathBuf>), Diagnostic> {
        self.file.clone().ok_or_else(|| Diagnostic::error("no file is loaded").help("load one with `:load FILE`"))
    }

    pub(super) fn reload(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        no_argument(argument)?;
        self.load(&self.loaded()?.0, console)
    }

    pub(super) fn edit(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        no_argument(argument)?;
        let (name, path) = self.loaded()?;
        if self.replaying.is_none() {
            let path = path.ok_or_else(|| {
                Diagnostic::error(format!("`{name}` is not a file on this machine"))
                    .help("see a process with `:list P`, and type or paste its new declaration here")
            })?;
            console.edit(&path).map_err(Diagnostic::error)?;
        }
        if let Some(record) = &mut self.record {
            ":reload".clone_into(&mut record.input);
        }
        self.reload("", console)
    }

    /// The whole listing, or the declarations of one process, the prelude's included.
    fn entries(&self, name: &str) -> Result<Vec<&Entry>, Diagnostic> {
        let named =
            |entry: &&Entry| name.is_empty() || entry.identity().name() == crate::syntax::lexer::plain_word(name);
        let own: Vec<&Entry> = self.listing.entries.iter().filter(named).collect();
        let entries = if own.is_empty() && !name.is_empty() {
            prelude::library().entries.iter().filter(named).collect()
        } else {
            own
        };
        if !entries.is_empty() {
            return Ok(entries);
        }
        if name.is_empty() {
            return Err(
                Diagnostic::error("there is no program yet").help("type a declaration, or try `:load microwave`")
            );
        }
        let known = self.listing.entries.iter().chain(&prelude::library().entries).map(|entry| entry.identity().name());
        Err(Diagnostic::error(format!("no process is named `{name}`")).suggesting(name, known))
    }

    pub(super) fn list(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let texts: Vec<String> =
            self.entries(argument)?.iter().map(|entry| source::highlighted(&entry.commented_text())).collect();
        console.say(&texts.join("\n\n"));
        Ok(())
    }

    pub(super) fn labels(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let entries = self
            .entries(argument)?
            .into_iter()
            .filter(|entry| matches!(entry.identity(), Identity::Process(..) | Identity::Goal));
        let labelled = |entry: &Entry| {
            // A prelude process that the program never calls has no labels in it, so it is labelled alone.
            let alone = || {
                Program::compile(&Listing { entries: vec![entry.clone()], ..Listing::default() }, Undefined::Await).ok()
            };
            let text = source::labelled(self.program(), entry);
            (text == entry.text()).then(alone).flatten().map_or(text, |(alone, _)| source::labelled(&alone, entry))
        };
        console.say(&entries.map(labelled).collect::<Vec<_>>().join("\n\n"));
        Ok(())
    }

    pub(super) fn examples(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        no_argument(argument)?;
        let row = |&(name, text): &(&str, &str)| {
            vec![
                name.to_owned(),
                text.lines().find_map(|line| line.strip_prefix(['%', '#'])).unwrap_or("").trim().to_owned(),
            ]
        };
        console.say(&format!(
            "Programs, for `:load NAME`:\n{}",
            table(Vec::new(), prelude::EXAMPLES.iter().map(row).collect())
        ));
        console.say(&format!(
            "Lessons, for `:replay --step NAME`:\n{}",
            table(Vec::new(), prelude::SESSIONS.iter().map(row).collect())
        ));
        Ok(())
    }
}
