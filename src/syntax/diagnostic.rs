//! Errors and warnings that mark the source and say what to write instead.

use std::fmt;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use owo_colors::OwoColorize;

use super::{Source, Span};

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub is_error: bool,
    /// The text stops in the middle: more input may mend it.
    pub incomplete: bool,
    pub message: String,
    pub help: Option<String>,
    pub span: Option<Span>,
    pub source: Option<Arc<Source>>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Diagnostic { is_error: true, incomplete: false, message: message.into(), help: None, span: None, source: None }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Diagnostic { is_error: false, ..Diagnostic::error(message) }
    }

    pub fn at(self, span: Span) -> Self {
        Diagnostic { span: Some(span), ..self }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Diagnostic { help: Some(help.into()), ..self }
    }

    pub fn within(mut self, source: &Arc<Source>) -> Self {
        self.source.get_or_insert_with(|| source.clone());
        self
    }

    /// Adds "did you mean" if one of `known` is close to `name`.
    pub fn suggesting<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        match suggest(name, known) {
            Some(close) => self.help(format!("did you mean `{close}`?")),
            None => self,
        }
    }

    pub fn render(&self, colour: bool) -> String {
        let (Some(source), Some(span)) = (&self.source, self.span) else {
            let word = if self.is_error { "error" } else { "warning" };
            let word = if colour { word.red().bold().to_string() } else { word.to_owned() };
            let help = self.help.as_ref().map_or(String::new(), |help| format!("\n  help: {help}"));
            return format!("{word}: {}", super::source::harmless(&format!("{}{help}", self.message)));
        };
        let level = if self.is_error { Level::ERROR } else { Level::WARNING };
        // Only the first line of the span is shown: the rest may be megabytes.
        let start = span.start as usize;
        let first = source.text[..start].rfind('\n').map_or(0, |at| at + 1);
        let last = source.text[start..].find('\n').map_or(source.text.len(), |at| start + at);
        let end = source.text.floor_char_boundary((span.end as usize).min(last).min(start + 100));
        let snippet = Snippet::source(&source.text[first..last])
            .line_start(source.position(span.start).0)
            .path(&source.name)
            .annotation(AnnotationKind::Primary.span(start - first..end - first));
        let mut group = Group::with_title(level.primary_title(&self.message)).element(snippet);
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(help));
        }
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl From<Diagnostic> for Vec<Diagnostic> {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}

/// The known name closest to a mistyped one, if any is close.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let allowed = name.chars().count().div_ceil(3);
    known
        .into_iter()
        .filter(|other| other.len() < 100 && name.len() < 100)
        .map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, other)| other)
}
