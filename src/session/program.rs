//! The commands that load, change and show the program.

use std::path::PathBuf;
use std::sync::Arc;

use super::settings::Settings;
use super::{Console, Done, Session, commands, no_argument, path_of, typed};
use crate::logic::atoms::Atoms;
use crate::program::{Entry, Listing, Program, Undefined, prelude};
use crate::report::{count, fill, source, table};
use crate::simulation::Simulator;
use crate::syntax::ast::ItemKind;
use crate::syntax::{Diagnostic, Source};

/// A file, or failing that the bundled text of this name. Gives the path too if it is a file.
pub fn open_file(
    name: &str,
    bundle: &[(&str, &str)],
    most: usize,
) -> Result<(Arc<Source>, Option<PathBuf>), Diagnostic> {
    let literal = PathBuf::from(name);
    let path = if literal.exists() { literal } else { path_of(name)? };
    let spelt = |path: &PathBuf| {
        PathBuf::from(unicode_normalization::UnicodeNormalization::nfd(&*path.to_string_lossy()).collect::<String>())
    };
    let tries = [path.clone(), spelt(&path), path.with_added_extension("tccp")];
    match (tries.into_iter().find(|path| path.exists() && !path.is_dir()), prelude::find(bundle, name)) {
        (Some(path), _) => Ok((Source::read_at_most(&path, &path.to_string_lossy(), most)?, Some(path))),
        (None, Some(bundled)) => Ok((bundled, None)),
        (None, None) => Source::read_at_most(&path, name, most).map(|source| (source, Some(path))).map_err(|error| {
            error
                .help("`:examples` at the prompt lists what is bundled")
                .suggesting(name, bundle.iter().map(|own| own.0))
        }),
    }
}

/// A program with its warnings. In a file, the properties have to fit the goal too.
pub fn compile(
    listing: &Listing,
    undefined: Undefined,
    check_properties: bool,
) -> Result<(Arc<Program>, Vec<Diagnostic>), Vec<Diagnostic>> {
    let (program, warnings) = Program::compile(listing, undefined)?;
    let properties = listing.properties().filter(|_| check_properties && program.goal.is_some());
    let misfit = |(entry, _, formula): (&Entry, _, _)| {
        Some(Atoms::default().translate(&program, formula, false).err()?.within(&entry.source))
    };
    let errors: Vec<Diagnostic> = properties.filter_map(misfit).collect();
    if errors.is_empty() { Ok((Arc::new(program), warnings)) } else { Err(errors) }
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
            (self.checker.structure.is_some(), "the structure"),
            (self.formula.is_some(), "the verdicts"),
            (self.simulator.as_ref().is_some_and(|old| old.time() > 0), "the run"),
        ];
        let lost: Vec<&str> = lost.iter().filter(|lost| lost.0).map(|lost| lost.1).collect();
        if !lost.is_empty() {
            console.say(&format!("dropped as out of date: {}", lost.join(", ")));
        }
        let old = self.program().clone();
        self.watched =
            self.watched.iter().filter_map(|&index| program.goal_variable(&old.goal_variables[index].0)).collect();
        self.breakpoints.retain(|formula| Atoms::default().translate(&program, formula, false).is_ok());
        (self.formula, self.found) = (None, None);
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
        let newer = Listing::parse(&source).map_err(|errors| match commands::find(first) {
            Ok(command) if !input.contains(":-") && !input.ends_with('.') => {
                vec![Diagnostic::error("a command starts with a colon").help(format!("write `:{}`", command.name))]
            }
            _ => errors,
        })?;
        if newer.entries.is_empty() {
            self.record = None;
            return Ok(());
        }
        let listing = self.listing.updated(&newer);
        let (program, warnings) = compile(&listing, Undefined::Await, false)?;
        for (_, _, formula) in newer.properties().filter(|_| program.goal.is_some()) {
            Atoms::default().translate(&program, formula, false).map_err(|error| error.within(&source))?;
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
            match entry.identity() {
                (name, Some(arity)) => Some(format!("{verb} {name}/{arity}")),
                ("", None) => None,
                (name, None) => Some(format!("{verb} property {name}")),
            }
        };
        let mut notes =
            crate::report::at_most(newer.entries.iter().take(1000).filter_map(note).collect::<Vec<_>>(), 12);
        notes.dedup();
        if newer.entries.iter().all(|entry| matches!(entry.item.kind, ItemKind::Property(..))) {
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

    pub(super) fn load(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let (source, path) = match self.replaying.as_ref().and_then(|saved| saved.file.as_ref()) {
            Some((name, text)) => (Source::new(name, text), Some(PathBuf::from(name)).filter(|path| path.is_file())),
            None => open_file(argument, prelude::EXAMPLES, crate::limits::FILE_BYTES)?,
        };
        if source.text.starts_with(super::journal::HEADER) {
            return Err(Diagnostic::error(format!("{} is a saved session, not a program", source.name))
                .help("open it with `:replay`")
                .into());
        }
        let listing = Listing::parse(&source)?;
        let (program, warnings) = compile(&listing, Undefined::Refuse, true)?;
        warnings.iter().for_each(|warning| console.diagnose(warning));
        let properties: Vec<&str> = listing.properties().map(|(_, name, _)| name).collect();
        let mut note = format!("loaded {}: {}", source.name, count(listing.declarations().count(), "declaration"));
        if !properties.is_empty() {
            note = fill(&format!("{note}; properties "), properties, ", ", 2);
        }
        self.install_goal(listing, program, vec![note], console)?;
        (self.watched, self.breakpoints, self.file) = (Vec::new(), Vec::new(), Some((source.name.clone(), path)));
        if let Some(record) = &mut self.record {
            record.file = Some((source.name.clone(), source.text.clone()));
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
        let named = |entry: &&Entry| {
            name.is_empty() || entry.identity().0 == name || name == "goal" && entry.identity() == ("", None)
        };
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
        let known = self.listing.entries.iter().chain(&prelude::library().entries).map(|entry| entry.identity().0);
        Err(Diagnostic::error(format!("no process is named `{name}`")).suggesting(name, known))
    }

    pub(super) fn list(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let texts: Vec<String> =
            self.entries(argument)?.iter().map(|entry| source::highlighted(entry.commented_text())).collect();
        console.say(&texts.join("\n\n"));
        Ok(())
    }

    pub(super) fn labels(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let entries =
            self.entries(argument)?.into_iter().filter(|entry| !matches!(entry.item.kind, ItemKind::Property(..)));
        let labelled = |entry: &Entry| {
            // A prelude process that the program never calls has no labels in it, so it is labelled alone.
            let alone = || Program::compile(&Listing { entries: vec![entry.clone()] }, Undefined::Await).ok();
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
