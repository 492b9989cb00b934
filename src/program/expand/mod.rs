//! Constants, `def`s, sets and quantifiers put in, so that what is left names only variables and atoms.
//!
//! Each name is resolved where it is written, so a `def` captures nothing of the place where it is used.

mod constraint;
mod formula;
mod term;

use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::{Entry, Listing, Names, Program};
use crate::limits::{EXPANSION, NESTING, REPEAT};
use crate::syntax::ast::{
    Binder, Constraint, ConstraintKind, Definition, ItemKind, Name, Set, SetKind, Term, TermKind,
};
use crate::syntax::{Diagnostic, Span};

pub type Expanded<T> = Result<T, Diagnostic>;

/// The values of a binder's indices in one copy.
pub type Copy = Vec<Term>;

#[derive(Clone)]
enum Binding {
    /// A variable of a head or an `exists`, under this name.
    Local(String),
    /// An index, or the argument of a `def`.
    Value(Term),
}

pub struct Expander<'a> {
    names: &'a Names,
    /// For a formula: where its properties and tokens are.
    context: Option<(&'a Listing, &'a Program)>,
    bound: FxHashMap<String, Vec<Binding>>,
    /// The constants, `def`s and properties that are being expanded.
    inside: Vec<String>,
    /// Where the outermost of them is used. Their parts get this span, since their own may be of another text.
    site: Option<Span>,
    /// The words in the arguments of the present `def`, which its own variables must avoid.
    taken: Vec<String>,
    /// How many binders stand round the present part.
    binders: usize,
    /// In a formula a relation between constants is still an atom, which an inconsistent store entails.
    keeps_relations: bool,
    depth: u32,
    pub spent: usize,
}

impl<'a> Expander<'a> {
    pub fn new(names: &'a Names) -> Self {
        let (bound, inside, taken) = Default::default();
        Expander {
            names,
            context: None,
            bound,
            inside,
            site: None,
            taken,
            binders: 0,
            keeps_relations: false,
            depth: 0,
            spent: 0,
        }
    }

    pub fn of_formulas(listing: &'a Listing, program: &'a Program) -> Self {
        Expander { context: Some((listing, program)), keeps_relations: true, ..Expander::new(&program.names) }
    }

    /// Counts towards the limit on a program's size.
    pub fn spend(&mut self, count: usize, span: Span) -> Expanded<()> {
        self.spent = self.spent.saturating_add(count);
        if self.spent > EXPANSION {
            return Err(
                Diagnostic::error("this expands past the limit of 1,000,000 agents, constraints and members").at(span)
            );
        }
        Ok(())
    }

    fn span(&self, own: Span) -> Span {
        self.site.unwrap_or(own)
    }

    fn deeper<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> Expanded<T>) -> Expanded<T> {
        if self.depth > 8 * NESTING {
            return Err(too_deep(span));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    fn binding(&self, name: &str) -> Option<&Binding> {
        self.bound.get(name)?.last()
    }

    /// Brings variables into scope until `leave`, and gives the names that they go by.
    pub fn enter(&mut self, names: &[Name]) -> Vec<Name> {
        let mut enter = |name: &Name| {
            let mut text = name.text.clone();
            while text != "_" && self.taken.contains(&text) {
                text.push('\'');
            }
            self.bound.entry(name.text.clone()).or_default().push(Binding::Local(text.clone()));
            Name { text, span: self.span(name.span) }
        };
        names.iter().map(&mut enter).collect()
    }

    pub fn leave<'n>(&mut self, names: impl IntoIterator<Item = &'n Name>) {
        for name in names {
            self.bound.get_mut(&name.text).and_then(Vec::pop);
        }
    }

    /// Gives the first of these indices their values, until `unbind`.
    pub fn bind(&mut self, indices: &[(Name, Set)], values: &[Term]) {
        self.binders += 1;
        for ((name, _), value) in indices.iter().zip(values) {
            self.bound.entry(name.text.clone()).or_default().push(Binding::Value(value.clone()));
        }
    }

    pub fn unbind(&mut self, indices: &[(Name, Set)]) {
        self.binders -= 1;
        self.leave(indices.iter().map(|(name, _)| name));
    }

    pub fn with<T>(&mut self, indices: &[(Name, Set)], values: &[Term], work: impl FnOnce(&mut Self) -> T) -> T {
        self.bind(&indices[..values.len()], values);
        let result = work(self);
        self.unbind(&indices[..values.len()]);
        result
    }

    /// What `work` gives for each copy of a binder.
    fn each<T>(&mut self, binder: &Binder, mut work: impl FnMut(&mut Self) -> Expanded<T>) -> Expanded<Vec<T>> {
        let copies = self.copies(&binder.indices, binder.condition.as_ref())?;
        let done = copies.iter().map(|copy| self.with(&binder.indices, copy, &mut work)).collect();
        self.blaming(&binder.indices[0].1, done)
    }

    /// Makes a refusal for size name the outermost set.
    pub fn blaming<T>(&self, set: &Set, result: Expanded<T>) -> Expanded<T> {
        result.map_err(|error| if self.spent > EXPANSION { too_many(set) } else { error })
    }

    /// Expands what a name stands for, with only its parameters in scope.
    fn declared<T>(
        &mut self,
        (name, span): (&str, Span),
        entry: &Entry,
        arguments: Vec<(&Name, Term)>,
        work: impl FnOnce(&mut Self) -> Expanded<T>,
    ) -> Expanded<T> {
        if let Some(first) = self.inside.iter().position(|own| own == name) {
            let error = Diagnostic::error(format!(
                "`{name}` is defined through itself: {} → {name}",
                self.inside[first..].join(" → ")
            ));
            return Err(error.at(span).help("such a name cannot be recursive; a process can"));
        }
        self.spend(1, span)?;
        let mut taken = Vec::new();
        arguments.iter().for_each(|(_, value)| term::words(value, &mut taken));
        let bound =
            arguments.into_iter().map(|(name, value)| (name.text.clone(), vec![Binding::Value(value)])).collect();
        let outer = (std::mem::replace(&mut self.bound, bound), std::mem::replace(&mut self.taken, taken), self.site);
        self.site = Some(self.span(span));
        self.inside.push(name.to_owned());
        let result = self.deeper(span, work).map_err(|error| error.within(&entry.source));
        self.inside.pop();
        (self.bound, self.taken, self.site) = outer;
        result
    }

    /// The `def` of this name, unless something local hides it.
    fn definition(&self, name: &str) -> Option<(&'a Entry, &'a Definition)> {
        let entry = self.names.declared.get(name).filter(|_| self.binding(name).is_none())?;
        if let ItemKind::Definition(definition) = &entry.item.kind { Some((entry, &**definition)) } else { None }
    }

    /// Expands a use of a `def`, whose body has to be readable as `kind`.
    fn applied<B, T>(
        &mut self,
        (entry, definition): (&Entry, &Definition),
        (arguments, span): (&[Term], Span),
        (body, kind): (Option<&B>, &str),
        work: impl FnOnce(&mut Self, &B) -> Expanded<T>,
    ) -> Expanded<T> {
        let (name, wanted) = (&definition.name.text, definition.parameters.len());
        if arguments.len() != wanted {
            return Err(
                Diagnostic::error(format!("`{name}` takes {wanted} argument(s), not {}", arguments.len())).at(span)
            );
        }
        let body = body.ok_or_else(|| {
            Diagnostic::error(format!("`{name}` does not stand for {kind}"))
                .at(span)
                .help(format!("it is `{}`", entry.text()))
        })?;
        let arguments = definition.parameters.iter().zip(self.terms(arguments)?).collect();
        self.declared((name, span), entry, arguments, |this| work(this, body))
    }

    /// A term that has to be ground.
    pub fn constant(&mut self, term: &Term) -> Expanded<Term> {
        let value = self.term(term)?;
        if term::is_ground(&value) {
            return Ok(value);
        }
        let error = Diagnostic::error(format!("`{term}` is not a constant")).at(term.span);
        Err(error.help("only literals, `const`s and the indices of outer binders may stand here"))
    }

    fn integer(&mut self, term: &Term) -> Expanded<RBig> {
        match self.constant(term)?.kind {
            TermKind::Number(value) if value.is_int() => Ok(value),
            _ => Err(Diagnostic::error(format!("expected a whole number, found `{term}`")).at(term.span)),
        }
    }

    /// A number of instants, from `least` to the limit.
    pub fn count(&mut self, term: &Term, least: u32) -> Expanded<u32> {
        let value =
            self.integer(term).map_err(|error| error.help("for a delay that varies, call `delay` of the prelude"))?;
        let count = u32::try_from(value.numerator()).ok().filter(|count| (least..=REPEAT).contains(count));
        count.ok_or_else(|| {
            Diagnostic::error(format!("this count runs from {least} to the limit of 1,000,000")).at(term.span)
        })
    }

    /// The members of a set, each once, and the set with its constants put in.
    pub fn set(&mut self, set: &Set) -> Expanded<(Vec<Term>, String)> {
        match &set.kind {
            SetKind::Range(first, last) => {
                let (first, last) = (self.integer(first)?, self.integer(last)?);
                let size =
                    usize::try_from((&last - &first + RBig::ONE).max(RBig::ZERO).numerator()).unwrap_or(usize::MAX);
                if size > EXPANSION {
                    return Err(too_many(set));
                }
                let member = |offset: usize| Term {
                    kind: TermKind::Number(&first + RBig::from(offset)),
                    span: self.span(set.span),
                };
                Ok(((0..size).map(member).collect(), format!("{first}..{last}")))
            }
            SetKind::Listed(terms) => {
                let mut members = terms.iter().map(|term| self.constant(term)).collect::<Expanded<Vec<_>>>()?;
                let mut seen = rustc_hash::FxHashSet::default();
                members.retain(|member| seen.insert(member.to_string()));
                let text = Set { kind: SetKind::Listed(members.iter().take(20).cloned().collect()), span: set.span }
                    .to_string();
                Ok((members, if seen.len() > 20 { text.replace('}', ", …}") } else { text }))
            }
            SetKind::Term(term) => {
                let (name, bound) = (term.to_string(), self.binding(&term.to_string()).cloned());
                let name = if let Some(Binding::Value(value)) = &bound { value.to_string() } else { name };
                match self.names.declared.get(&name).filter(|_| !matches!(bound, Some(Binding::Local(_)))) {
                    Some(entry) if let ItemKind::Constant(_, value) = &entry.item.kind => {
                        self.declared((&name, set.span), entry, Vec::new(), |this| this.set(value))
                    }
                    _ => Err(Diagnostic::error(format!("`{term}` is not a set"))
                        .at(set.span)
                        .help("a set is `A..B`, `{a, b}`, or a constant that is one")),
                }
            }
        }
    }

    /// The copies of a binder, the last index turning fastest.
    pub fn copies(&mut self, indices: &[(Name, Set)], condition: Option<&Constraint>) -> Expanded<Vec<Copy>> {
        let mut copies = vec![Copy::new()];
        for (_, set) in indices {
            let mut longer = Vec::new();
            for copy in &copies {
                let (members, _) = self.with(indices, copy, |this| this.set(set))?;
                longer.extend(members.into_iter().map(|member| [&copy[..], &[member]].concat()));
                if longer.len() > EXPANSION {
                    return Err(too_many(set));
                }
            }
            copies = longer;
        }
        let Some(condition) = condition else { return Ok(copies) };
        // What `where` leaves out counts for a tenth, so that the refusal is quick however it is nested.
        let (spent, mut kept) = (self.spent + copies.len().div_ceil(10), Vec::new());
        for copy in copies {
            match self.with(indices, &copy, |this| this.folded(condition))?.kind {
                ConstraintKind::Truth(holds) => kept.extend(holds.then_some(copy)),
                _ => {
                    let error = Diagnostic::error("a `where` speaks of constants and indices alone").at(condition.span);
                    return Err(error.help("test the rest in the guard"));
                }
            }
            self.spent = spent;
        }
        self.spend(0, condition.span).map(|()| kept)
    }
}

fn too_many(set: &Set) -> Diagnostic {
    Diagnostic::error(format!("the set `{set}` takes this past the limit of 1,000,000 agents, constraints and members"))
        .at(set.span)
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error("once its `def`s are put in, this is nested past the limit of 1,000").at(span)
}

/// `A[1, idle]`, or the bare name with no indices.
pub fn member_name(family: &str, indices: &[Term]) -> String {
    match indices {
        [] => family.to_owned(),
        _ => format!("{family}[{}]", indices.iter().map(Term::to_string).collect::<Vec<_>>().join(", ")),
    }
}
