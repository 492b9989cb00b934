//! Text to tokens. Every spelling of a symbol or a word becomes one; lexing itself never fails.
//!
//! A token keeps the span of what was typed, so positions are right whatever a PDF did to the text.

use std::borrow::Cow;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while, take_while1};
use nom::character::complete::{anychar, char, one_of, satisfy};
use nom::combinator::{opt, recognize, rest};
use nom::multi::many0_count;
use nom::{IResult, Parser};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Variable,
    Name,
    Number,
    Symbol,
    /// A file name, with its quotes.
    Quoted,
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
    ("->", &["→", "⟶", "−>", "−→"]),
    ("~>", &["⇝", "↝"]),
    (":-", &[":−", ":–", "∶−", "∶–", "∶-"]),
    (":=", &["≔", "∶="]),
    (":", &["∶"]),
    ("?-", &["?−", "?–"]),
    ("||", &["∥", "‖", "∣∣"]),
    ("!=", &["≠", "\\="]),
    ("<=", &["≤", "=<", "⩽"]),
    (">=", &["≥", "⩾"]),
    ("≐", &["=\u{307}", "=˙", "= ˙", "˙="]),
    ("◇", &["<>", "♢", "◊", "⋄"]),
    ("&", &["&&", "∧", "/\\"]),
    ("∨", &["\\/"]),
    ("|", &["∣"]),
    ("-", &["−"]),
    ("*", &["∗", "×"]),
    ("!", &["¬", "~"]),
    ("□", &["◻"]),
    ("○", &["◯"]),
    ("forall", &["∀"]),
    ("in", &["∈"]),
    ("..", &[]),
    ("==", &[]),
    ("=>", &[]),
];
const SINGLE: &str = "()[]{},.+/^=<>∃";
const PRIMES: &str = "'′’″";
const RAISED: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";

type Lexed<'a, T> = IResult<&'a str, T, ()>;

fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{200b}'..='\u{200d}' | '\u{feff}' | '\u{2060}')
}

/// A ligature, or a letter or digit of a mathematical alphabet.
fn is_styled(c: char) -> bool {
    matches!(c, '\u{fb00}'..='\u{fb06}' | '\u{1d400}'..='\u{1d7ff}' | '\u{2102}'..='\u{2134}')
}

fn blank(text: &str) -> Lexed<'_, usize> {
    // The dot of a dotted operator means nothing, unless it makes `=` into `≐`.
    let dot = recognize((one_of("\u{307}˙"), nom::combinator::not(char('='))));
    many0_count(alt((
        take_while1(|c: char| c.is_whitespace() || is_invisible(c)),
        dot,
        recognize((alt((tag("%"), tag("//"), tag("```"))), take_till(|c| c == '\n'))),
        recognize((tag("/*"), take_until("*/"), tag("*/"))),
    )))
    .parse(text)
}

/// A word as it would have been typed on a keyboard.
pub fn plain_word(word: &str) -> Cow<'_, str> {
    if word.is_ascii() && !word.contains(' ') {
        return word.into();
    }
    let mut plain = String::new();
    for c in word.chars().filter(|&c| !is_invisible(c) && !c.is_whitespace()) {
        match c {
            '″' => plain += "''",
            _ if PRIMES.contains(c) => plain.push('\''),
            _ if is_styled(c) => plain.extend(std::iter::once(c).nfkc()),
            _ => plain.push(c),
        }
    }
    if plain == "U\u{307}" { "U".into() } else { plain.into() }
}

fn word(text: &str) -> Lexed<'_, (Kind, Cow<'_, str>)> {
    let letters = take_while1(|c: char| c.is_alphanumeric() || c == '_' || is_combining_mark(c));
    let (after, word) = recognize((
        satisfy(|c| c.is_alphabetic() || c == '_'),
        many0_count(alt((letters, tag("\u{ad}\n"), take_while1(is_invisible)))),
        many0_count((take_while(|c: char| c.is_whitespace() && c != '\n'), one_of(&PRIMES[1..]))),
        many0_count(one_of(PRIMES)),
        opt((take_while1(|c| c == ' '), char('\''), nom::combinator::not(satisfy(char::is_alphanumeric)))),
    ))
    .parse(text)?;
    let word = plain_word(word);
    let kind = if word.starts_with(|c: char| c.is_uppercase() || c == '_') { Kind::Variable } else { Kind::Name };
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
    let digits = || take_while1(|c: char| c.is_ascii_digit() || is_styled(c) && c.is_numeric());
    let quoted = recognize((one_of("\"“"), take_till(|c| "\"”\n".contains(c)), one_of("\"”")));
    alt((
        word,
        recognize((digits(), opt((char('.'), digits())))).map(|digits: &str| (Kind::Number, plain_word(digits))),
        take_while1(|c| RAISED.contains(c)).map(|raised: &str| (Kind::Number, raised.nfkc().collect())),
        (tag("/*"), rest).map(|_| (Kind::OpenComment, "/*".into())),
        symbol.map(|symbol| (Kind::Symbol, symbol.into())),
        quoted.map(|quoted: &str| (Kind::Quoted, quoted.into())),
        alt((latex, recognize(anychar))).map(|stray: &str| (Kind::Stray, stray.into())),
    ))
    .parse(text)
}

/// Whether the tokens end in a process's head and a colon, so that a dash makes them `:-`.
fn ends_in_head(tokens: &[Token<'_>], last_opener: usize, text: &str) -> bool {
    let [.., last, colon] = tokens else { return false };
    let head = if last.text == ")" { last_opener.saturating_sub(1) } else { tokens.len() - 2 };
    let starts = |before: &Token<'_>| {
        let gap = &text[before.span.end as usize..tokens[head].span.start as usize];
        before.text == "."
            || gap.contains('\n') && !["property", "assume", "witness", "def", "in", ".."].contains(&&*before.text)
    };
    colon.text == ":" && tokens[head].kind == Kind::Name && tokens[..head].last().is_none_or(starts)
}

/// The tokens of a text, the last one being `Kind::End`.
pub fn lex(source: &str) -> Vec<Token<'_>> {
    let offset = |remaining: &str| (source.len() - remaining.len()) as u32;
    let implied = |kind, text: &'static str, at| Token {
        kind,
        text: text.into(),
        span: Span { start: at, end: at },
        closes_in: 0,
    };
    let mut tokens: Vec<Token<'_>> = Vec::new();
    let (mut open, mut last_opener, mut remaining) = (Vec::new(), 0, source);
    while tokens.len() < crate::limits::TOKENS {
        remaining = blank(remaining).map_or(remaining, |(after, _)| after);
        let Ok((after, (mut kind, mut text))) = token(remaining) else { break };
        let mut span = Span { start: offset(remaining), end: offset(after) };
        match &*text {
            "(" => open.push(tokens.len()),
            ")" => {
                if let Some(opener) = open.pop() {
                    (tokens[opener].closes_in, last_opener) = ((tokens.len() - opener) as u32, opener);
                }
            }
            // An underscore is a rule in print, and is lost in a copy.
            "]" if tokens.last().is_some_and(|last| last.text == "|") => {
                tokens.push(implied(Kind::Variable, "_", span.start))
            }
            "-" | "–" | "—" if ends_in_head(&tokens, last_opener, source) => {
                (kind, text, span) =
                    (Kind::Symbol, ":-".into(), tokens.pop().map_or(span, |colon| colon.span.to(span)));
            }
            _ if remaining.starts_with(|c| RAISED.contains(c)) => tokens.push(implied(Kind::Symbol, "^", span.start)),
            _ => {}
        }
        tokens.push(Token { kind, text, span, closes_in: 0 });
        remaining = after;
    }
    tokens.push(implied(Kind::End, "", tokens.last().map_or(0, |last| last.span.end)));
    tokens
}
