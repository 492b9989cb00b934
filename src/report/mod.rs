//! Results as text, JSON, pictures and files for other tools. Nothing here prints.
//!
//! Text carries colour codes, which the terminal layer strips where they are not wanted, and it never
//! relies on them.

mod events;
pub mod export;
pub mod instant;
pub mod json;
mod layout;
pub mod method;
pub mod page;
pub mod picture;
pub mod sample;
pub mod smv;
pub mod source;
pub mod structure;
mod svg;
pub mod timeline;
pub mod verdict;
pub mod watch;

use owo_colors::OwoColorize;
use unicode_width::UnicodeWidthStr;

static WIDTH: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(80);

/// How many columns text may take.
pub fn width() -> usize {
    WIDTH.load(std::sync::atomic::Ordering::Relaxed)
}

pub fn set_width(columns: usize) {
    WIDTH.store(columns.clamp(40, 1000), std::sync::atomic::Ordering::Relaxed);
}

/// The width of the names in a list of fields.
const NAME: usize = 9;

pub fn plain(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}

/// Joins pieces with a separator, breaking lines between them. Later lines start with `indent` spaces.
pub fn fill(start: &str, pieces: impl IntoIterator<Item = impl AsRef<str>>, separator: &str, indent: usize) -> String {
    let (mut text, mut column) = (start.to_owned(), plain(start).width());
    for (index, piece) in pieces.into_iter().enumerate() {
        let width = plain(piece.as_ref()).width();
        if index > 0 && column + separator.len() + width >= self::width() {
            text += &format!("{}\n{}", separator.trim_end(), " ".repeat(indent));
            column = indent;
        } else if index > 0 {
            text += separator;
            column += separator.len();
        }
        if column + width > self::width() && piece.as_ref().contains(' ') {
            // Too long for any line, so it is broken between its words.
            let line = text.split_off(text.rfind('\n').map_or(0, |end| end + 1));
            text += &paragraph(&line, piece.as_ref(), indent + 2);
            column = self::width();
        } else {
            text += piece.as_ref();
            column += width;
        }
    }
    text
}

pub fn paragraph(start: &str, text: &str, indent: usize) -> String {
    fill(start, text.split(' '), " ", indent)
}

/// The first `most` items, and a count of the rest.
pub fn at_most(items: impl IntoIterator<Item = String, IntoIter: ExactSizeIterator>, most: usize) -> Vec<String> {
    let items = items.into_iter();
    let rest = items.len().saturating_sub(most);
    items.take(most).chain((rest > 0).then(|| format!("… and {rest} more"))).collect()
}

/// `3 states`, `1 state`.
pub fn count(number: usize, noun: &str) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{} {noun}{}", groups.join(","), if number == 1 { "" } else { "s" })
}

/// A heading with named fields under it. A field with nothing in it is left out.
pub struct Fields(pub Vec<String>);

impl Fields {
    fn name(name: &str) -> String {
        format!("  {}", format!("{name:NAME$}").dimmed())
    }

    /// Items run on, with commas between.
    pub fn list(&mut self, name: &str, items: Vec<String>) {
        self.0.extend((!items.is_empty()).then(|| fill(&Fields::name(name), at_most(items, 40), ", ", NAME + 2)));
    }

    /// Items take a line each.
    pub fn lines(&mut self, name: &str, items: Vec<String>) {
        let names = std::iter::once(name).chain(std::iter::repeat(""));
        self.0.extend(names.zip(items).map(|(name, item)| paragraph(&Fields::name(name), &item, NAME + 4)));
    }

    /// Lists take a line each, after their own word.
    pub fn lists(&mut self, name: &str, lists: Vec<(&str, Vec<String>)>) {
        let names = std::iter::once(name).chain(std::iter::repeat(""));
        let line = |(name, (word, items))| fill(&format!("{}{word} ", Fields::name(name)), items, ", ", NAME + 4);
        self.0.extend(names.zip(lists).map(line));
    }

    pub fn text(self) -> String {
        self.0.join("\n")
    }
}

/// A table with no rules, whose columns wrap to fit the screen.
pub fn table(header: Vec<String>, rows: Vec<Vec<String>>) -> String {
    let mut table = comfy_table::Table::new();
    table.load_style(comfy_table::presets::NOTHING).force_no_tty().set_width(width() as u16);
    table.set_content_arrangement(comfy_table::ContentArrangement::Dynamic);
    let has_header = !header.is_empty();
    table.add_rows(has_header.then_some(header).into_iter().chain(rows));
    for column in table.column_iter_mut() {
        column.set_padding((2, 0));
    }
    let text = table.trim_fmt();
    match text.split_once('\n') {
        Some((first, rest)) if has_header => format!("{}\n{rest}", first.bold()),
        _ => text,
    }
}
