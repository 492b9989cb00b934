//! Tokens as nom input, and the small parsers that the grammar shares.
//!
//! `Err::Error` means "something else may start here"; `Err::Failure` is what the user reads.

use nom::error::{ErrorKind, ParseError};
use nom::multi::many0;
use nom::sequence::preceded;
use nom::{Err, IResult, Needed, Parser};

use super::ast::Name;
use super::lexer::{Kind, Token};
use super::{Diagnostic, Span};
use crate::limits::NESTING;

#[derive(Clone, Copy)]
pub struct Input<'a> {
    tokens: &'a [Token<'a>],
    pub at: usize,
    depth: u32,
    pub context: &'a Context<'a>,
    /// In the term of `:=`, which ends where the next branch of a choice starts.
    pub assigning: bool,
}

/// What the grammar needs beside the tokens.
pub struct Context<'a> {
    pub text: &'a str,
    /// The names that are declared with indices, so that `X[1]` is no `next`.
    pub families: Vec<String>,
}

/// `None` is a mismatch that an alternative may take up.
pub struct Problem(pub Option<Box<Diagnostic>>);

pub type Parsed<'a, T> = IResult<Input<'a>, T, Problem>;

impl ParseError<Input<'_>> for Problem {
    fn from_error_kind(_: Input<'_>, _: ErrorKind) -> Self {
        Problem(None)
    }

    fn append(_: Input<'_>, _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl From<Diagnostic> for Err<Problem> {
    fn from(diagnostic: Diagnostic) -> Self {
        Err::Failure(Problem(Some(Box::new(diagnostic))))
    }
}

impl<'a> nom::Input for Input<'a> {
    type Item = &'a Token<'a>;
    type Iter = std::slice::Iter<'a, Token<'a>>;
    type IterIndices = std::iter::Enumerate<Self::Iter>;

    fn input_len(&self) -> usize {
        self.tokens.len() - self.at
    }

    fn take(&self, index: usize) -> Self {
        Input { tokens: &self.tokens[..self.at + index], ..*self }
    }

    fn take_from(&self, index: usize) -> Self {
        self.skip(index)
    }

    fn take_split(&self, index: usize) -> (Self, Self) {
        (self.take_from(index), self.take(index))
    }

    fn position<P: Fn(Self::Item) -> bool>(&self, predicate: P) -> Option<usize> {
        self.iter_elements().position(predicate)
    }

    fn iter_elements(&self) -> Self::Iter {
        self.tokens[self.at..].iter()
    }

    fn iter_indices(&self) -> Self::IterIndices {
        self.iter_elements().enumerate()
    }

    fn slice_index(&self, count: usize) -> Result<usize, Needed> {
        if count <= self.input_len() { Ok(count) } else { Err(Needed::Unknown) }
    }
}

impl<'a> Input<'a> {
    pub fn new(tokens: &'a [Token<'a>], context: &'a Context<'a>) -> Self {
        Input { tokens, at: 0, depth: 0, context, assigning: false }
    }

    pub fn back(self, count: usize) -> Self {
        Input { at: self.at.saturating_sub(count), ..self }
    }

    pub fn is_word(self) -> bool {
        matches!(self.token().kind, Kind::Name | Kind::Variable)
    }

    /// The token as it was typed.
    pub fn typed(self) -> &'a str {
        &self.context.text[self.span().range()]
    }

    /// Whether nothing stands between the last token and this one.
    pub fn is_adjacent(self) -> bool {
        self.last_span().end == self.span().start
    }

    pub fn starts_line(self) -> bool {
        self.at == 0 || self.context.text[self.last_span().end as usize..self.span().start as usize].contains('\n')
    }

    /// Each token from here to `end`.
    pub fn up_to(self, end: Input<'_>) -> impl Iterator<Item = Input<'a>> + Clone + use<'a> {
        (self.at..end.at).map(move |at| Input { at, ..self })
    }

    pub fn skip(self, count: usize) -> Self {
        Input { at: (self.at + count).min(self.tokens.len() - 1), ..self }
    }

    pub fn token(self) -> &'a Token<'a> {
        &self.tokens[self.at]
    }

    pub fn text(self) -> &'a str {
        &self.token().text
    }

    pub fn is(self, spellings: &[&str]) -> bool {
        spellings.contains(&self.text())
    }

    pub fn span(self) -> Span {
        self.token().span
    }

    /// The span of the token just read.
    pub fn last_span(self) -> Span {
        self.tokens[self.at.saturating_sub(1)].span
    }

    /// The span of what was read between here and `after`.
    pub fn until(self, after: Input<'_>) -> Span {
        self.span().to(after.last_span())
    }

    /// What follows the `)` that closes the `(` here, or just this token if it is no such bracket.
    pub fn past_brackets(self) -> Self {
        self.skip(self.token().closes_in as usize + 1)
    }

    pub fn expected(self, what: &str) -> Diagnostic {
        let token = self.token();
        let found: String = self.typed().chars().take(30).collect();
        let error = match token.kind {
            Kind::End => Diagnostic::error(format!("expected {what}, but the text ends")),
            Kind::OpenComment => Diagnostic::error("this comment is never closed").help("end it with `*/`"),
            Kind::Stray => stray(&found),
            Kind::Quoted => stray("\""),
            _ if self.is(&["{", "}"]) => Diagnostic::error(format!("expected {what}, found `{found}`")).help(
                "braces hold a set, as in `I in {a, b}`: group with round brackets, and leave out LaTeX's braces",
            ),
            _ => Diagnostic::error(format!("expected {what}, found `{found}`")),
        };
        let error = match found.as_str() {
            "==" => error.help("equality is written `=`"),
            "=>" => error.help("write `->` for an arrow, or `>=` for \"at least\""),
            _ => error,
        };
        Diagnostic { incomplete: matches!(token.kind, Kind::End | Kind::OpenComment), ..error.at(token.span) }
    }

    /// Like `expected`, with advice unless the token found brings its own.
    pub fn expected_with(self, what: &str, help: &str) -> Diagnostic {
        let error = self.expected(what);
        if error.help.is_some() { error } else { error.help(help) }
    }
}

fn stray(found: &str) -> Diagnostic {
    let plain = match found {
        "\\exists" => "exists",
        "\\parallel" => "||",
        "\\rightarrow" | "\\to" | "\\longrightarrow" => "->",
        "\\wedge" | "\\land" => "&",
        "\\vee" | "\\lor" => "or",
        "\\neq" | "\\ne" => "!=",
        "\\leq" | "\\le" => "<=",
        "\\geq" | "\\ge" => ">=",
        "\\neg" | "\\lnot" => "!",
        "\\Box" | "\\square" => "always",
        "\\Diamond" | "\\diamond" => "eventually",
        "\\bigcirc" | "\\circ" => "next",
        "\\mid" => "|",
        _ => "",
    };
    let latex = Diagnostic::error(format!("`{found}` looks like LaTeX"));
    let other = Diagnostic::error(format!("the character `{}` is not part of the language", found.escape_debug()));
    match found {
        _ if !plain.is_empty() => latex.help(format!("write `{plain}`, and drop any `$`, `{{` and `}}`")),
        _ if found.starts_with(['\\', '$', '{', '}']) => {
            latex.help("paste the text as printed, without its LaTeX commands, `$`, `{` and `}`")
        }
        "–" | "—" | "‐" | "‑" => other.help("write `-`"),
        "\"" | "'" | "“" | "‘" => other.help("atoms need no quotes: write a lower-case name"),
        ";" => other.help("agents run together with `||`, and one after another with `ask(true) -> ...`"),
        "␛" => other.help("it starts a terminal's colour code: copy the text again without colour"),
        "∑" => other.help("write the branches out with `+`, or as `sum I in 1..N: ask(c) -> A`"),
        "∏" => other.help("write the agents out with `||`, or as `par I in 1..N: A`"),
        "…" => other.help("write out what the dots stand for, or give a range such as `1..N`"),
        "\u{fffd}" => other.help("a character was lost in copying: type it again"),
        "#" => other.help("a comment starts with `%` or `//`"),
        _ => other,
    }
}

/// One of the given spellings.
pub fn word<'a>(spellings: &'static [&'static str]) -> impl Fn(Input<'a>) -> Parsed<'a, ()> {
    move |input| if input.is(spellings) { Ok((input.skip(1), ())) } else { Err(Err::Error(Problem(None))) }
}

/// A token that has to come next.
pub fn require<'a>(text: &'static str) -> impl Fn(Input<'a>) -> Parsed<'a, ()> {
    move |input| {
        if input.text() == text { Ok((input.skip(1), ())) } else { Err(input.expected(&format!("`{text}`")).into()) }
    }
}

/// One or more items with a separator between them.
pub fn chain<'a, T>(
    separator: &'static [&'static str],
    item: impl Fn(Input<'a>) -> Parsed<'a, T> + Copy,
) -> impl Fn(Input<'a>) -> Parsed<'a, Vec<T>> {
    move |input| {
        let (input, (first, mut items)) = (item, many0(preceded(word(separator), item))).parse(input)?;
        items.insert(0, first);
        Ok((input, items))
    }
}

/// The only item itself, or all of them joined.
pub fn join<T>(items: Vec<T>, several: impl FnOnce(Vec<T>) -> T) -> T {
    match <[T; 1]>::try_from(items) {
        Ok([only]) => only,
        Err(items) => several(items),
    }
}

/// Runs a parser one level deeper.
pub fn nested<'a, T>(inner: impl Fn(Input<'a>) -> Parsed<'a, T>) -> impl Fn(Input<'a>) -> Parsed<'a, T> {
    move |input| {
        if input.depth >= NESTING {
            let error = Diagnostic::error("brackets or operators are nested past the limit of 1,000");
            return Err(error.at(input.last_span()).into());
        }
        let (after, value) = inner(Input { depth: input.depth + 1, ..input })?;
        Ok((Input { depth: input.depth, ..after }, value))
    }
}

/// `( inner )`. The brackets of `tell`, `ask` and the like hold one constraint and do not nest.
pub fn bracketed<'a, T>(inner: impl Fn(Input<'a>) -> Parsed<'a, T> + Copy) -> impl Fn(Input<'a>) -> Parsed<'a, T> {
    move |input| nom::sequence::delimited(require("("), inner, require(")")).parse(input)
}

pub fn name(input: Input<'_>) -> Name {
    Name { text: input.text().to_owned(), span: input.span() }
}

/// An `exists` with its variables, and the body that `body` reads.
pub fn hiding<'a, T>(input: Input<'a>, body: impl Fn(Input<'a>) -> Parsed<'a, T>) -> Parsed<'a, (Vec<Name>, T)> {
    let first = input.skip(if input.skip(1).is(&["_"]) && input.skip(2).is(&["{"]) { 2 } else { 1 });
    let (rest, mut names) = match first.is(&["{"]) {
        true => nom::sequence::terminated(chain(&[","], variable), require("}")).parse(first.skip(1))?,
        false => chain(&[","], variable)(first)?,
    };
    let (after, body) = body(rest)?;
    // `∃_x` is a subscript, unless the body has a variable of that very name.
    let has = |name: &str| rest.up_to(after).any(|token| token.text() == name);
    if let Some(bare) =
        names[0].text.strip_prefix('_').filter(|bare| input.is(&["∃"]) && !has(&names[0].text) && has(bare))
    {
        names[0].text = bare.to_owned();
    }
    Ok((after, (names, body)))
}

pub fn variable(input: Input<'_>) -> Parsed<'_, Name> {
    match input.token().kind {
        Kind::Variable | Kind::Name => Ok((input.skip(1), name(input))),
        _ => Err(input.expected("a variable").into()),
    }
}
