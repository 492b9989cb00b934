//! The expansion of terms. Arithmetic on constants is done.

use dashu_ratio::RBig;

use super::{Binding, Expanded, Expander, member_name, too_deep};
use crate::limits::NESTING;
use crate::syntax::ast::{Constraint, ConstraintKind, ItemKind, Operator, SetKind, Term, TermKind};
use crate::syntax::{Diagnostic, Span};

fn parts(term: &Term) -> Vec<&Term> {
    match &term.kind {
        TermKind::Apply(_, items) | TermKind::Member(_, items) => items.iter().collect(),
        TermKind::List(items, tail) => items.iter().chain(tail.as_deref()).collect(),
        TermKind::Negate(inner) => vec![inner],
        TermKind::Chain(first, rest) => std::iter::once(&**first).chain(rest.iter().map(|link| &link.1)).collect(),
        TermKind::If(guard, sides) => terms_of(guard).into_iter().chain(&**sides).collect(),
        TermKind::Tally(copies) => copies.iter().flat_map(terms_of).collect(),
        _ => Vec::new(),
    }
}

fn terms_of(constraint: &Constraint) -> Vec<&Term> {
    match &constraint.kind {
        ConstraintKind::Relate(left, _, right) => vec![left, right],
        ConstraintKind::Token(_, arguments) => arguments.iter().collect(),
        ConstraintKind::Exists(_, body) | ConstraintKind::Quantified(.., body) => terms_of(body),
        ConstraintKind::And(parts) | ConstraintKind::Or(parts) => parts.iter().flat_map(terms_of).collect(),
        ConstraintKind::Truth(_) => Vec::new(),
    }
}

pub fn is_ground(term: &Term) -> bool {
    match &term.kind {
        TermKind::Number(_) | TermKind::Atom(_) => true,
        TermKind::Apply(name, _) if name == "cur" => false,
        TermKind::Apply(..) | TermKind::List(..) => parts(term).into_iter().all(is_ground),
        _ => false,
    }
}

/// Adds the local variables of a term.
pub fn words(term: &Term, found: &mut Vec<String>) {
    if let TermKind::Var(name) = &term.kind {
        found.push(name.clone());
    }
    parts(term).into_iter().for_each(|part| words(part, found));
}

/// How many compound parts it has, and how deep they lie.
fn measure(term: &Term) -> (usize, u32) {
    parts(term).into_iter().map(measure).fold((0, 0), |all, part| (all.0.max(1) + part.0, all.1.max(part.1 + 1)))
}

fn number(term: &Term) -> Option<RBig> {
    if let TermKind::Number(value) = &term.kind { Some(value.clone()) } else { None }
}

fn value_of(first: &Term, rest: &[(Operator, Term)]) -> Option<RBig> {
    let link = |left, (operator, right): &(Operator, Term)| {
        operator.apply(left, number(right)?).filter(|value| !crate::store::too_long(value))
    };
    rest.iter().try_fold(number(first)?, link)
}

impl Expander<'_> {
    pub fn terms(&mut self, terms: &[Term]) -> Expanded<Vec<Term>> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    pub fn term(&mut self, term: &Term) -> Expanded<Term> {
        let kind = self.deeper(term.span, |this| this.term_kind(term))?;
        Ok(Term { kind, span: self.span(term.span) })
    }

    fn term_kind(&mut self, term: &Term) -> Expanded<TermKind> {
        Ok(match &term.kind {
            TermKind::Var(name) | TermKind::Name(name) => self.named(name, term)?,
            TermKind::Wild | TermKind::Number(_) | TermKind::Global(_) | TermKind::Atom(_) => term.kind.clone(),
            TermKind::Apply(name, arguments) => match self.definition(name) {
                Some(found) => {
                    self.applied(found, (arguments, term.span), (found.1.term.as_ref(), "a term"), Self::term)?.kind
                }
                None => TermKind::Apply(name.clone(), self.terms(arguments)?),
            },
            TermKind::List(items, tail) => {
                let mut items = self.terms(items)?;
                match tail.as_ref().map(|tail| self.term(tail)).transpose()? {
                    // One spelling for each ground list, so that equal ones compare equal.
                    Some(Term { kind: TermKind::List(more, tail), .. }) => {
                        items.extend(more);
                        TermKind::List(items, tail)
                    }
                    tail => TermKind::List(items, tail.map(Box::new)),
                }
            }
            TermKind::Negate(inner) => {
                let inner = self.term(inner)?;
                number(&inner).map_or_else(|| TermKind::Negate(Box::new(inner)), |value| TermKind::Number(-value))
            }
            TermKind::Chain(first, rest) => {
                let first = self.term(first)?;
                let rest = rest
                    .iter()
                    .map(|(operator, term)| Ok((*operator, self.term(term)?)))
                    .collect::<Expanded<Vec<_>>>()?;
                value_of(&first, &rest).map_or_else(|| TermKind::Chain(Box::new(first), rest), TermKind::Number)
            }
            TermKind::Member(name, indices) => self.member(name, indices, term.span)?,
            TermKind::Count(binder, guard) => tally(self.each(binder, |this| this.folded(guard))?),
            TermKind::Tally(copies) => tally(copies.iter().map(|copy| self.folded(copy)).collect::<Expanded<_>>()?),
            TermKind::If(guard, sides) => match (self.folded(guard)?, self.term(&sides[0])?, self.term(&sides[1])?) {
                (Constraint { kind: ConstraintKind::Truth(true), .. }, side, _)
                | (Constraint { kind: ConstraintKind::Truth(false), .. }, _, side) => side.kind,
                (guard, then, otherwise) => TermKind::If(Box::new(guard), Box::new([then, otherwise])),
            },
        })
    }

    fn named(&mut self, name: &str, term: &Term) -> Expanded<TermKind> {
        let span = term.span;
        match self.binding(name).cloned() {
            Some(Binding::Local(name)) => return Ok(TermKind::Var(name)),
            Some(Binding::Value(value)) => {
                let (size, depth) = measure(&value);
                self.spend(size, span)?;
                return if depth > NESTING { Err(too_deep(span)) } else { Ok(value.kind) };
            }
            None => {}
        }
        let Some(entry) = self.names.declared.get(name) else {
            let spellings = self.context.map_or(&[][..], |(listing, _)| &listing.spellings);
            return Ok(match spellings.iter().find(|(written, _)| written == name) {
                Some((_, variable)) => TermKind::Global(variable.clone()),
                None if matches!(term.kind, TermKind::Var(_)) => TermKind::Global(name.to_owned()),
                None => TermKind::Atom(name.to_owned()),
            });
        };
        match &entry.item.kind {
            ItemKind::Constant(..) if self.names.open.iter().any(|(open, _)| open == name) => {
                Ok(TermKind::Global(name.to_owned()))
            }
            ItemKind::Constant(_, value) => match &value.kind {
                SetKind::Term(value) => {
                    Ok(self.declared((name, span), entry, Vec::new(), |this| this.term(value))?.kind)
                }
                _ => Err(Diagnostic::error(format!("`{name}` is a set, not a term"))
                    .at(span)
                    .help(format!("range over it: `exists I in {name}: X = I`"))),
            },
            ItemKind::Definition(own) => {
                Ok(self.applied((entry, own), (&[], span), (own.term.as_ref(), "a term"), Self::term)?.kind)
            }
            ItemKind::Variable(own) if !own.indices.is_empty() => {
                Err(Diagnostic::error(format!("`{name}` needs {} index(es)", own.indices.len()))
                    .at(span)
                    .help(format!("it is declared as `{}`", entry.text())))
            }
            _ => Ok(TermKind::Global(name.to_owned())),
        }
    }

    /// Whether a term is made of literals and constants alone.
    fn is_literal(&self, term: &Term) -> bool {
        !matches!(&term.kind, TermKind::Var(name) | TermKind::Name(name) if self.binding(name).is_some())
            && !matches!(term.kind, TermKind::Count(..))
            && parts(term).into_iter().all(|part| self.is_literal(part))
    }

    fn member(&mut self, name: &str, written: &[Term], span: Span) -> Expanded<TermKind> {
        let family = self.names.families.get(name).filter(|family| family.arity > 0 && self.binding(name).is_none());
        let family = family.ok_or_else(|| {
            let error = Diagnostic::error(format!("`{name}` is not declared with indices")).at(span);
            error
                .help(format!("declare a family of registers: `var {name}[1..N] := 0.`"))
                .suggesting(name, self.names.families.keys().map(String::as_str).filter(|own| *own != name))
        })?;
        if written.len() != family.arity {
            return Err(
                Diagnostic::error(format!("`{name}` takes {} index(es), not {}", family.arity, written.len())).at(span)
            );
        }
        let indices = self.terms(written)?;
        if indices.iter().all(is_ground) {
            let member = member_name(name, &indices);
            if self.names.index.contains_key(&member) {
                return Ok(TermKind::Global(member));
            }
            if written.iter().all(|index| self.is_literal(index)) {
                return Err(Diagnostic::error(format!(
                    "there is no `{member}`: the indices of `{name}` are in {}",
                    family.sets
                ))
                .at(span));
            }
        }
        Ok(TermKind::Member(name.to_owned(), indices))
    }
}

fn tally(mut copies: Vec<Constraint>) -> TermKind {
    copies.retain(|copy| copy.kind != ConstraintKind::Truth(false));
    if copies.iter().all(|copy| copy.kind == ConstraintKind::Truth(true)) {
        TermKind::Number(copies.len().into())
    } else {
        TermKind::Tally(copies)
    }
}
