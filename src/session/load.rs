//! From a name to a program: files, bundled texts and imports.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::path_of;
use crate::check::Claim;
use crate::limits::FILE_BYTES;
use crate::logic::atoms::Atoms;
use crate::program::{Listing, Program, Undefined, prelude};
use crate::syntax::{Diagnostic, Reading, Source};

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

pub fn open_program(name: &str) -> Result<(Arc<Source>, Option<PathBuf>), Diagnostic> {
    let (source, path) = open_file(name, prelude::EXAMPLES, FILE_BYTES)?;
    if super::journal::is_session(&source.text) {
        let error = Diagnostic::error(format!("{} is a saved session, not a program", source.name));
        return Err(error.help("open it with `tccp replay`, or `:replay` at the prompt"));
    }
    Ok((source, path))
}

/// Finds imported files, each once.
#[derive(Default)]
pub struct Imports<'a> {
    /// The name and text of each file that was read.
    pub read: Vec<(String, String)>,
    /// In a replay, the files as they were recorded. The disk is not looked at.
    pub recorded: Option<&'a [(String, String)]>,
    places: Vec<(Arc<Source>, PathBuf)>,
}

impl<'a> Imports<'a> {
    pub fn new(recorded: Option<&'a [(String, String)]>) -> Self {
        Imports { recorded, ..Imports::default() }
    }

    pub fn listing(
        &mut self,
        source: &Arc<Source>,
        path: Option<&Path>,
        reading: &Reading,
    ) -> Result<Listing, Vec<Diagnostic>> {
        self.places.extend(path.map(|path| (source.clone(), path.to_owned())));
        Listing::read(source, reading, &mut |from, name| self.find(from, name))
    }

    fn find(&mut self, from: &Arc<Source>, name: &str) -> Result<Option<Arc<Source>>, Diagnostic> {
        // A session names a file by what imports it and how, which is the same on any machine.
        let key = format!("{name} in {}", from.name);
        let folder = self.places.iter().find(|place| Arc::ptr_eq(&place.0, from)).and_then(|place| place.1.parent());
        let path = folder.unwrap_or(Path::new("")).join(name);
        let shown = Path::new(&from.name).with_file_name(name).to_string_lossy().into_owned();
        let source = match self.recorded {
            Some(_) if self.read.iter().any(|own| own.0 == key) => return Ok(None),
            Some(recorded) => recorded.iter().find(|own| own.0 == key).map(|own| Source::new(&shown, &own.1)),
            None if self.places.iter().any(|place| {
                place.1.canonicalize().is_ok_and(|own| path.canonicalize().is_ok_and(|path| path == own))
            }) =>
            {
                None
            }
            None => Some(Source::read_at_most(&path, &shown, FILE_BYTES)?),
        };
        if let Some(source) = &source {
            self.read.push((key, source.text.clone()));
            self.places.push((source.clone(), path));
            if self.read.iter().map(|own| own.1.len()).sum::<usize>() > FILE_BYTES {
                return Err(crate::syntax::source::too_large("the sum of the imported files"));
            }
        }
        Ok(source)
    }
}

/// A program with its warnings. In a file, the properties have to fit the goal too.
pub fn compile(
    listing: &Listing,
    undefined: Undefined,
    check_properties: bool,
) -> Result<(Arc<Program>, Vec<Diagnostic>), Vec<Diagnostic>> {
    let (program, warnings) = Program::compile(listing, undefined)?;
    if check_properties && program.goal.is_some() {
        let misfit = |claim: &Claim| {
            Some(Atoms::default().translate(&program, &claim.formula, false).err()?.within(&claim.source))
        };
        let errors: Vec<Diagnostic> = Claim::properties(listing, &program)?.iter().filter_map(misfit).collect();
        if !errors.is_empty() {
            return Err(errors);
        }
    }
    Ok((Arc::new(program), warnings))
}
