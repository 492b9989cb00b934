//! The grammar of the declarations that are no processes: constants, variables, `def`s, properties and imports.

use nom::Parser;
use nom::sequence::preceded;

use super::agent::refuse_hyphen;
use super::ast::{Definition, Item, ItemKind, Name, Purpose, Set, Variable, VariableKind};
use super::binder::{index, set, starts_binder};
use super::constraint::guard;
use super::file::ends_item;
use super::formula::formula;
use super::input::{Input, Parsed, Problem, bracketed, chain, name, require, variable};
use super::lexer::Kind;
use super::term::term;

/// These words are keywords only before a name, where no agent could have them.
pub fn starts(input: Input<'_>) -> bool {
    let next = input.skip(1);
    input.is(&["property", "witness", "assume", "const", "var", "input", "def"]) && next.is_word()
        || input.is(&["import"]) && next.token().kind == Kind::Quoted
}

/// A `var` or an `input` gives an item for each name.
pub fn items(input: Input<'_>) -> Parsed<'_, Vec<Item>> {
    let (first, rest) = (input.skip(1), input.skip(2));
    let (after, kind) = match input.text() {
        "var" => return chain(&[","], |input| declared(input, false))(first),
        "input" => return chain(&[","], |input| declared(input, true))(first),
        "const" => preceded(require("="), set).map(|value| ItemKind::Constant(name(first), value)).parse(rest)?,
        "def" => definition.map(|own| ItemKind::Definition(Box::new(own))).parse(first)?,
        "import" => (rest, ItemKind::Import(first.text().trim_matches(['"', '“', '”']).to_owned())),
        word => {
            refuse_hyphen(first)?;
            let purpose = Purpose::ALL.into_iter().find(|purpose| purpose.text() == word).unwrap_or(Purpose::Property);
            preceded(require(":"), formula)
                .map(|formula| ItemKind::Property(purpose, name(first), formula))
                .parse(rest)?
        }
    };
    Ok((after, vec![Item { kind, span: input.until(after.skip(usize::from(after.is(&["."])))) }]))
}

fn dimension(input: Input<'_>) -> Parsed<'_, (Name, Set)> {
    if starts_binder(input) {
        return index(input);
    }
    set.map(|set| (Name { text: "_".to_owned(), span: set.span }, set)).parse(input)
}

fn declared(input: Input<'_>, is_input: bool) -> Parsed<'_, Item> {
    let (rest, name) = variable(input)?;
    let (rest, indices) = match rest.is(&["["]) {
        true => nom::sequence::terminated(chain(&[","], dimension), require("]")).parse(rest.skip(1))?,
        false => (rest, Vec::new()),
    };
    let (after, kind) = match rest.text() {
        "in" if is_input => set.map(VariableKind::Input).parse(rest.skip(1))?,
        _ if is_input => {
            return Err(rest.expected_with("`in`", "an input needs its values: `input Key in {a, b}.`").into());
        }
        ":=" => term.map(VariableKind::Register).parse(rest.skip(1))?,
        "=" | ":" | "in" => {
            return Err(rest.expected_with("`:=`", "a register has a first value and no type: `var X := 0.`").into());
        }
        _ => (rest, VariableKind::Shared),
    };
    Ok((after, Item { kind: ItemKind::Variable(Box::new(Variable { name, indices, kind })), span: input.until(after) }))
}

fn definition(input: Input<'_>) -> Parsed<'_, Definition> {
    let rest = input.skip(1);
    let (rest, parameters) =
        if rest.is(&["("]) { bracketed(|input| chain(&[","], variable)(input))(rest)? } else { (rest, Vec::new()) };
    let (body, ()) = require(":")(rest)?;
    let (term, guard, formula) = (term(body), guard(body), formula(body));
    let ends = [end(&term), end(&guard), end(&formula)];
    let Some(after) = ends.into_iter().flatten().max_by_key(|after| after.at) else {
        // The reading that got furthest says best what is wrong.
        return match (formula, term) {
            (Err(error), Ok((after, _))) if place(&error) <= after.span().start => Err(after.expected("`.`").into()),
            (Err(first), Err(second)) => Err(if place(&second) > place(&first) { second } else { first }),
            (Err(error), _) => Err(error),
            (Ok((after, _)), _) => Err(after.expected("`.`").into()),
        };
    };
    let name = name(input);
    Ok((
        after,
        Definition {
            name,
            parameters,
            term: whole(term, after),
            guard: whole(guard, after),
            formula: whole(formula, after),
        },
    ))
}

fn end<'a, T>(parsed: &Parsed<'a, T>) -> Option<Input<'a>> {
    parsed.as_ref().ok().map(|(after, _)| *after).filter(|after| ends_item(*after))
}

fn whole<T>(parsed: Parsed<'_, T>, end: Input<'_>) -> Option<T> {
    parsed.ok().filter(|(after, _)| after.at == end.at).map(|(_, value)| value)
}

fn place(error: &nom::Err<Problem>) -> u32 {
    match error {
        nom::Err::Failure(Problem(Some(diagnostic))) => diagnostic.span.map_or(0, |span| span.start),
        _ => 0,
    }
}

/// The names that a text declares with indices.
pub fn families(mut input: Input<'_>) -> Vec<String> {
    let (mut found, mut declaring) = (Vec::new(), false);
    while input.token().kind != Kind::End {
        declaring = input.is(&["var", "input"]) && input.skip(1).is_word()
            || declaring && !input.is(&[".", ":-", "?-", "property"]);
        if declaring && input.is(&["var", "input", ","]) && input.skip(2).is(&["["]) {
            found.push(input.skip(1).text().to_owned());
        }
        input = input.skip(1);
    }
    found
}
