//! The library processes, examples and sessions that are embedded in the binary.

use std::sync::{Arc, LazyLock};

use super::Listing;
use crate::syntax::Source;

macro_rules! bundle {
    ($folder:literal, $extension:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../", $folder, "/", $name, $extension)))),*]
    };
}

/// Each starts with a comment line that says what it is.
pub const EXAMPLES: &[(&str, &str)] = bundle!("prelude/examples", ".tccp":
    "microwave", "traffic", "crossing", "lift", "photocopier", "mutex", "abp", "bakery2", "bakery3", "kettle", "interlock",
    "philosophers", "lock", "commit", "coherence", "fischer", "arbiter", "needham", "bakery", "caches");

pub const SESSIONS: &[(&str, &str)] =
    bundle!("sessions", ".session": "tour", "debugging", "modelling", "constraints", "method");

/// Parsed when a program first calls a process that it does not declare.
pub fn library() -> &'static Listing {
    static LIBRARY: LazyLock<Listing> = LazyLock::new(|| {
        Listing::parse(&Source::new("prelude", include_str!("../../prelude/library.tccp"))).unwrap_or_default()
    });
    &LIBRARY
}

pub fn is_library(source: &Arc<Source>) -> bool {
    library().entries.first().is_some_and(|entry| Arc::ptr_eq(&entry.source, source))
}

/// The bundled text of this name, which may have its extension.
pub fn find(bundle: &[(&str, &str)], name: &str) -> Option<Arc<Source>> {
    let stem = name.strip_suffix(".tccp").or_else(|| name.strip_suffix(".session")).unwrap_or(name);
    bundle.iter().find(|(own, _)| *own == stem).map(|(own, text)| Source::new(own, text))
}
