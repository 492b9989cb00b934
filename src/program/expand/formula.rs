//! The expansion of formulas: quantifiers, bounds, and the names of `def`s and properties.

use super::{Expanded, Expander};
use crate::program::Entry;
use crate::syntax::ast::{Constraint, ConstraintKind, Formula, Quantifier, Relation, Term, TermKind, Window};
use crate::syntax::{Diagnostic, Span};

impl Expander<'_> {
    /// The formula of a property, in which its own name is a token.
    pub fn property(&mut self, entry: &Entry, name: &str, formula: &Formula) -> Expanded<Formula> {
        self.inside.push(name.to_owned());
        let result = self.formula(formula).map_err(|error| error.within(&entry.source));
        self.inside.pop();
        result
    }

    pub fn formula(&mut self, formula: &Formula) -> Expanded<Formula> {
        self.deeper(self.site.unwrap_or_default(), |this| this.formula_itself(formula))
    }

    fn formula_itself(&mut self, formula: &Formula) -> Expanded<Formula> {
        let parts =
            |this: &mut Self| formula.parts().into_iter().map(|part| this.formula(part)).collect::<Expanded<Vec<_>>>();
        Ok(match formula {
            Formula::Entailed(Constraint { kind: ConstraintKind::Token(name, arguments), span })
                if let Some(named) = self.named_formula(name, arguments, *span) =>
            {
                named?
            }
            Formula::Entailed(constraint) => Formula::Entailed(self.constraint(constraint)?),
            Formula::Known(constraint) => Formula::Known(self.constraint(constraint)?),
            Formula::Believed(constraint) => Formula::Believed(self.constraint(constraint)?),
            Formula::New(stream) => self.renewed(stream)?,
            Formula::At(label) => {
                Formula::At(crate::syntax::ast::Name { span: self.span(label.span), ..label.clone() })
            }
            Formula::Status(status) => Formula::Status(*status),
            Formula::Unary(operator, inner) => self.formula(inner)?.unary(*operator),
            Formula::Binary(operator, left, right) => self.formula(left)?.binary(*operator, self.formula(right)?),
            Formula::And(_) => Formula::And(parts(self)?),
            Formula::Or(_) => Formula::Or(parts(self)?),
            Formula::Window(window) => {
                let mut bound =
                    |term: &Term| Ok(Term { kind: TermKind::Number(self.count(term, 0)?.into()), span: term.span });
                let bounds: [Expanded<Term>; 2] = window.bounds.each_ref().map(&mut bound);
                let [from, to] = bounds;
                Formula::Window(Box::new(Window {
                    operator: window.operator,
                    bounds: [from?, to?],
                    parts: parts(self)?,
                }))
            }
            Formula::Quantified(quantifier, binder, body) => {
                joined(self.each(binder, |this| this.formula(body))?, *quantifier)
            }
        })
    }

    /// What a name stands for, unless it is a token.
    fn named_formula(&mut self, name: &str, arguments: &[Term], span: Span) -> Option<Expanded<Formula>> {
        if let Some(found) = self.definition(name) {
            return Some(self.applied(
                found,
                (arguments, span),
                (found.1.formula.as_ref(), "a formula"),
                Self::formula,
            ));
        }
        let (listing, program) = self.context.filter(|_| arguments.is_empty() && self.binding(name).is_none())?;
        let (entry, _, _, formula) = listing.properties().find(|own| own.2 == name)?;
        let is_token = program.has_token(name, 0) || self.inside.last().is_some_and(|last| last == name);
        (!is_token).then(|| self.declared((name, span), entry, Vec::new(), |this| this.formula(formula)))
    }

    /// `new` of a member with an index that varies is a case for each member.
    fn renewed(&mut self, stream: &Term) -> Expanded<Formula> {
        let expanded = self.term(stream)?;
        let span = expanded.span;
        let TermKind::Member(name, indices) = &expanded.kind else {
            return match &expanded.kind {
                TermKind::Global(_) | TermKind::Atom(_) => Ok(Formula::New(expanded)),
                _ => Err(Diagnostic::error("`new` takes a goal variable").at(stream.span)),
            };
        };
        let keys = self.names.families.get(name).map_or(&[][..], |family| &family.keys);
        self.spend(keys.len(), stream.span)?;
        let case = |key: &Vec<Term>| {
            let equal = |(index, member): (&Term, &Term)| {
                Formula::Entailed(Constraint {
                    kind: ConstraintKind::Relate(index.clone(), Relation::Eq, member.clone()),
                    span,
                })
            };
            let member = Term { kind: TermKind::Global(super::member_name(name, key)), span };
            Formula::And(indices.iter().zip(key).map(equal).chain([Formula::New(member)]).collect())
        };
        Ok(joined(keys.iter().map(case).collect(), Quantifier::Exists))
    }
}

fn joined(mut copies: Vec<Formula>, quantifier: Quantifier) -> Formula {
    match (copies.len(), quantifier) {
        (0, _) => Formula::truth(quantifier == Quantifier::Forall),
        (1, _) => copies.remove(0),
        (_, Quantifier::Forall) => Formula::And(copies),
        (_, Quantifier::Exists) => Formula::Or(copies),
    }
}
