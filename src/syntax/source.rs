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
        Arc::new(Source { name: name.to_owned(), text: normalise(text) })
    }

    pub fn read_at_most(path: &Path, name: &str, most: usize) -> Result<Arc<Source>, Diagnostic> {
        let unreadable = |error: std::io::Error| Diagnostic::error(format!("cannot read {name}: {error}"));
        let mut bytes = Vec::new();
        let file = File::open(path).map_err(unreadable)?;
        file.take(most as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() > most {
            return Err(too_large(name));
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

pub fn too_large(name: &str) -> Diagnostic {
    Diagnostic::error(format!("{name} is larger than the limit of 16 MiB"))
}

pub fn normalise(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let text = text.replace(['\r', '\u{85}', '\u{2028}', '\u{2029}'], "\n");
    if text.is_ascii() { text } else { text.nfc().collect() }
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
    let text = if let Some(encoding) = wide_encoding(bytes) {
        encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(not_text)?
    } else if let Ok(text) = std::str::from_utf8(bytes) {
        text.into()
    } else if Encoding::for_bom(bytes).is_some() {
        return Err(not_text());
    } else {
        WINDOWS_1252.decode_without_bom_handling(bytes).0
    };
    if text.contains('\0') { Err(not_text()) } else { Ok(text.into_owned()) }
}
