//! The expansion of constraints. Under a binder, what the indices decide is decided.

use super::term::is_ground;
use super::{Binding, Expanded, Expander};
use crate::syntax::ast::{Constraint, ConstraintKind, Quantifier, Relation, Term, TermKind};
use crate::syntax::{Diagnostic, Span, keyword_like};

fn decide(left: &Term, relation: Relation, right: &Term) -> Option<bool> {
    if !is_ground(left) || !is_ground(right) {
        return None;
    }
    Some(match (relation, &left.kind, &right.kind) {
        (Relation::Eq, ..) => left == right,
        (Relation::Ne, ..) => left != right,
        (Relation::Lt, TermKind::Number(a), TermKind::Number(b))
        | (Relation::Gt, TermKind::Number(b), TermKind::Number(a)) => a < b,
        (Relation::Le, TermKind::Number(a), TermKind::Number(b))
        | (Relation::Ge, TermKind::Number(b), TermKind::Number(a)) => a <= b,
        _ => false,
    })
}

impl Expander<'_> {
    /// A guard with every relation between constants decided.
    pub(super) fn folded(&mut self, guard: &Constraint) -> Expanded<Constraint> {
        let kept = std::mem::take(&mut self.keeps_relations);
        let result = self.with(&[], &[], |this| this.constraint(guard));
        self.keeps_relations = kept;
        result
    }

    fn folds(&self) -> bool {
        self.binders > 0 && !self.keeps_relations
    }

    pub fn constraint(&mut self, constraint: &Constraint) -> Expanded<Constraint> {
        let kind = self.deeper(constraint.span, |this| this.constraint_kind(constraint))?;
        Ok(Constraint { kind, span: self.span(constraint.span) })
    }

    fn constraint_kind(&mut self, constraint: &Constraint) -> Expanded<ConstraintKind> {
        let all = |this: &mut Self, parts: &[Constraint]| {
            parts.iter().map(|part| this.constraint(part)).collect::<Expanded<Vec<_>>>()
        };
        Ok(match &constraint.kind {
            ConstraintKind::Truth(value) => ConstraintKind::Truth(*value),
            ConstraintKind::Relate(left, relation, right) => {
                self.spend(1, constraint.span)?;
                let (left, right) = (self.term(left)?, self.term(right)?);
                let decided = self.folds().then(|| decide(&left, *relation, &right)).flatten();
                decided.map_or(ConstraintKind::Relate(left, *relation, right), ConstraintKind::Truth)
            }
            ConstraintKind::Token(name, arguments) => self.token(name, arguments, constraint.span)?,
            ConstraintKind::Exists(names, body) => {
                let (own, body) = (self.enter(names), self.constraint(body));
                self.leave(names);
                ConstraintKind::Exists(own, Box::new(body?))
            }
            ConstraintKind::And(parts) => all(self, parts).map(|parts| self.joined(parts, true))?,
            ConstraintKind::Or(sides) => all(self, sides).map(|sides| self.joined(sides, false))?,
            ConstraintKind::Quantified(quantifier, binder, body) => {
                let copies = self.each(binder, |this| this.constraint(body))?;
                self.with(&[], &[], |this| this.joined(copies, *quantifier == Quantifier::Forall))
            }
        })
    }

    /// The `&` or the `or` of some parts. `neutral` is the value of none.
    fn joined(&self, mut parts: Vec<Constraint>, neutral: bool) -> ConstraintKind {
        if self.folds() {
            parts.retain(|part| part.kind != ConstraintKind::Truth(neutral));
            if parts.iter().any(|part| part.kind == ConstraintKind::Truth(!neutral)) {
                return ConstraintKind::Truth(!neutral);
            }
        }
        match parts.len() {
            0 => ConstraintKind::Truth(neutral),
            1 => parts.remove(0).kind,
            _ if neutral => ConstraintKind::And(parts),
            _ => ConstraintKind::Or(parts),
        }
    }

    fn token(&mut self, name: &str, arguments: &[Term], span: Span) -> Expanded<ConstraintKind> {
        if let Some(found) = self.definition(name) {
            return Ok(self
                .applied(found, (arguments, span), (found.1.guard.as_ref(), "a constraint"), Self::constraint)?
                .kind);
        }
        self.spend(1, span)?;
        let is_variable = name.starts_with(|c: char| c.is_uppercase() || c == '_');
        let error = Diagnostic::error(format!("expected a relation such as `=` or `<` after `{name}`")).at(span);
        match self.binding(name) {
            Some(Binding::Value(Term { kind: TermKind::Atom(name), .. })) if arguments.is_empty() => {
                Ok(ConstraintKind::Token(name.clone(), Vec::new()))
            }
            Some(Binding::Value(Term { kind: TermKind::Apply(name, own), .. })) if arguments.is_empty() => {
                Ok(ConstraintKind::Token(name.clone(), own.clone()))
            }
            _ if is_variable => Err(match keyword_like(name) {
                Some(keyword) => error.help(format!("keywords are in lower case: write `{keyword}`")),
                None => error.help(format!("a variable is no constraint: compare it, as in `{name} = 1`")),
            }),
            None if arguments.is_empty() && self.names.families.contains_key(name) => {
                Err(error.help(format!("`{name}` is a variable: compare it, as in `{name} = 1`")))
            }
            _ => Ok(ConstraintKind::Token(name.to_owned(), self.terms(arguments)?)),
        }
    }
}
