//! Source text, whatever its encoding, as NFC Unicode with `\n` line ends.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use super::Diagnostic;

/// A byte range of a source. Spans always compare equal, so trees compare by meaning.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl PartialEq for Span {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A named text: a file, an input at the prompt or an argument.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Arc<Source> {
        Arc::new(Source { name: harmless(name).replace('\n', " "), text: harmless(&normalise(text)) })
    }

    pub fn read_at_most(path: &Path, name: &str, most: usize) -> Result<Arc<Source>, Diagnostic> {
        let unreadable = |error: std::io::Error| Diagnostic::error(format!("cannot read {name}: {error}"));
        let mut bytes = Vec::new();
        let file = File::open(path).map_err(unreadable)?;
        file.take(most as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() > most {
            return Err(Diagnostic::error(format!("{name} is larger than the limit of {}", spaced_size(most))));
        }
        Ok(Source::new(name, &decode(&bytes, name)?))
    }

    /// The line and column, both from 1, of a byte offset.
    pub fn position(&self, offset: u32) -> (usize, usize) {
        let before = &self.text[..offset as usize];
        let line = before.rsplit('\n').next().unwrap_or("");
        (before.matches('\n').count() + 1, line.chars().count() + 1)
    }
}

fn spaced_size(bytes: usize) -> String {
    if bytes >= 1 << 30 { format!("{} GiB", bytes >> 30) } else { format!("{} MiB", bytes >> 20) }
}

pub fn too_large(name: &str) -> Diagnostic {
    Diagnostic::error(format!("{name} is larger than the limit of {}", spaced_size(crate::limits::FILE_BYTES)))
}

/// The text with a visible sign in place of each control character, which a terminal would obey.
pub fn harmless(text: &str) -> String {
    let sign = |c: char| match c {
        '\n' | '\t' => c,
        '\0'..='\u{1f}' => char::from_u32(0x2400 + u32::from(c)).unwrap_or('\u{fffd}'),
        '\u{7f}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => '\u{fffd}',
        _ => c,
    };
    text.chars().map(sign).collect()
}

/// The text with `\n` for every kind of line end.
pub fn with_plain_lines(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n")
}

fn normalise(text: &str) -> String {
    let text = with_plain_lines(text).replace(['\u{b}', '\u{c}'], " ");
    // What stands in quotes is a path, which is used as it is given.
    let composed = |(index, part): (usize, &str)| if index % 2 == 0 { part.nfc().collect() } else { part.to_owned() };
    let line = |line: &str| line.split_inclusive('"').enumerate().map(composed).collect::<String>();
    if text.is_ascii() { text } else { text.split_inclusive('\n').map(line).collect() }
}

/// Which UTF-16 these bytes are in, if any. Without a byte-order mark, its ASCII gives it away.
pub fn wide_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, 2)) = Encoding::for_bom(bytes) {
        return Some(encoding);
    }
    let zeros = |from: usize| bytes.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    (even.max(odd) * 8 > bytes.len()).then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

/// Reads UTF-8, UTF-16 or Windows-1252.
pub fn decode(bytes: &[u8], name: &str) -> Result<String, Diagnostic> {
    let not_text = || Diagnostic::error(format!("{name} is not readable text")).help("save it as plain text in UTF-8");
    let documents: [(&[u8], &str); 3] =
        [(b"{\\rtf", "rich text"), (b"%PDF-", "a PDF"), (b"PK\x03\x04", "a word processor's document or an archive")];
    if let Some((_, kind)) = documents.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(Diagnostic::error(format!("{name} is {kind}, not plain text"))
            .help("copy the program into a plain text file"));
    }
    let text = if let Some(encoding) = wide_encoding(bytes) {
        encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(not_text)?
    } else if let Ok(text) = std::str::from_utf8(bytes) {
        text.into()
    } else if Encoding::for_bom(bytes).is_some() {
        return Err(not_text());
    } else {
        // Byte by byte, so that one stray byte in a UTF-8 text does not garble the rest.
        let mend = |chunk: std::str::Utf8Chunk<'_>| {
            chunk.valid().to_owned() + &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0
        };
        bytes.utf8_chunks().map(mend).collect::<String>().into()
    };
    if text.contains('\0') { Err(not_text()) } else { Ok(text.into_owned()) }
}
