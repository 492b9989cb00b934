//! Text to tokens. Every spelling of a symbol becomes one; lexing itself never fails.

use std::borrow::Cow;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while, take_while1};
use nom::character::complete::{anychar, char, digit1, satisfy};
use nom::combinator::{opt, recognize, rest};
use nom::multi::many0_count;
use nom::{IResult, Parser};
use unicode_normalization::char::is_combining_mark;

use super::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Variable,
    Name,
    Number,
    Symbol,
    /// A character or LaTeX command that the language does not have.
    Stray,
    OpenComment,
    End,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: Cow<'a, str>,
    pub span: Span,
    /// For `(`: how many tokens ahead its `)` is, or 0.
    pub closes_in: u32,
}

/// Each symbol with its other spellings. One that starts another comes after it.
const SYMBOLS: &[(&str, &[&str])] = &[
    ("<->", &["↔", "⟷", "⇔"]),
    ("->", &["→", "⟶", "−>"]),
    (":-", &[":−"]),
    ("?-", &["?−"]),
    ("||", &["∥", "‖", "∣∣"]),
    ("!=", &["≠", "\\="]),
    ("<=", &["≤", "=<", "⩽"]),
    (">=", &["≥", "⩾"]),
    ("◇", &["<>", "♢", "◊", "⋄"]),
    ("&", &["&&", "∧", "/\\"]),
    ("∨", &["\\/"]),
    ("|", &["∣"]),
    ("-", &["−"]),
    ("*", &["∗", "×"]),
    ("!", &["¬", "~"]),
    ("□", &["◻"]),
    ("○", &["◯"]),
    ("==", &[]),
    ("=>", &[]),
];
const SINGLE: &str = "()[],.+/^=<>:∃≐";
const PRIMES: [char; 3] = ['\'', '′', '’'];

type Lexed<'a, T> = IResult<&'a str, T, ()>;

fn blank(text: &str) -> Lexed<'_, usize> {
    many0_count(alt((
        take_while1(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}' | '\u{2060}')),
        recognize((alt((tag("%"), tag("//"))), take_till(|c| c == '\n'))),
        recognize((tag("/*"), take_until("*/"), tag("*/"))),
    )))
    .parse(text)
}

fn word(text: &str) -> Lexed<'_, (Kind, Cow<'_, str>)> {
    let (after, word) = recognize((
        satisfy(|c| c.is_alphabetic() || c == '_'),
        take_while(|c: char| c.is_alphanumeric() || c == '_' || is_combining_mark(c)),
        take_while(|c| PRIMES.contains(&c) || c == '″'),
    ))
    .parse(text)?;
    let kind = if word.starts_with(|c: char| c.is_uppercase() || c == '_') { Kind::Variable } else { Kind::Name };
    let word = if word.is_ascii() { word.into() } else { word.replace(PRIMES, "'").replace('″', "''").into() };
    Ok((after, (kind, word)))
}

fn symbol(text: &str) -> Lexed<'_, &str> {
    for (symbol, others) in SYMBOLS {
        if let Some(after) = others.iter().chain([symbol]).find_map(|spelling| text.strip_prefix(spelling)) {
            return Ok((after, symbol));
        }
    }
    recognize(satisfy(|c| SINGLE.contains(c))).parse(text)
}

fn token(text: &str) -> Lexed<'_, (Kind, Cow<'_, str>)> {
    let latex = recognize((char('\\'), take_while1(|c: char| c.is_ascii_alphabetic())));
    alt((
        word,
        recognize((digit1, opt((char('.'), digit1)))).map(|digits: &str| (Kind::Number, digits.into())),
        (tag("/*"), rest).map(|_| (Kind::OpenComment, "/*".into())),
        symbol.map(|symbol| (Kind::Symbol, symbol.into())),
        alt((latex, recognize(anychar))).map(|stray: &str| (Kind::Stray, stray.into())),
    ))
    .parse(text)
}

/// The tokens of a text, the last one being `Kind::End`.
pub fn lex(text: &str) -> Vec<Token<'_>> {
    let offset = |remaining: &str| (text.len() - remaining.len()) as u32;
    let mut tokens: Vec<Token<'_>> = Vec::new();
    let mut open = Vec::new();
    let mut remaining = text;
    loop {
        remaining = blank(remaining).map_or(remaining, |(after, _)| after);
        let Ok((after, (kind, text))) = token(remaining) else { break };
        if text == "(" {
            open.push(tokens.len());
        } else if text == ")"
            && let Some(opener) = open.pop()
        {
            tokens[opener].closes_in = (tokens.len() - opener) as u32;
        }
        tokens.push(Token { kind, text, span: Span { start: offset(remaining), end: offset(after) }, closes_in: 0 });
        remaining = after;
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token { kind: Kind::End, text: "".into(), span: Span { start: end, end }, closes_in: 0 });
    tokens
}
