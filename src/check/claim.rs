//! What is to be checked: a formula or a property, with the program's assumptions.

use std::sync::Arc;

use crate::program::{Entry, Expander, Listing, Program};
use crate::syntax::ast::{Binary, Constraint, ConstraintKind, Formula, Purpose};
use crate::syntax::{Diagnostic, Source};

#[derive(Clone)]
pub struct Claim {
    pub name: Option<String>,
    /// Whether it is about some run, and not about all.
    pub is_witness: bool,
    pub written: Formula,
    /// With its names and quantifiers expanded.
    pub formula: Formula,
    /// Each by its name, expanded.
    pub assumptions: Vec<(String, Formula)>,
    pub source: Arc<Source>,
    pub listing: Arc<Listing>,
}

impl Claim {
    /// The property of this name, or else the formula.
    pub fn read(listing: &Listing, program: &Program, source: Arc<Source>) -> Result<Claim, Diagnostic> {
        let text = crate::syntax::lexer::plain_word(source.text.trim().trim_end_matches('.'));
        let listing = Arc::new(listing.clone());
        if let Some(property) = listing.properties().find(|own| own.2 == text && !source.text.trim().contains(' ')) {
            return Claim::of_property(&listing, program, property);
        }
        let written = listing.reading().formula(&source)?;
        // A bare name that is close to a property's is a slip, not a token.
        if let Formula::Entailed(Constraint { kind: ConstraintKind::Token(name, arguments), span }) = &written
            && arguments.is_empty()
            && listing.properties().next().is_some()
            && !listing
                .entries
                .iter()
                .any(|entry| crate::syntax::lexer::lex(entry.text()).iter().any(|token| token.text == **name))
        {
            let names: Vec<&str> = listing.properties().map(|own| own.2).collect();
            let error = Diagnostic::error(format!("no property or token is named `{name}`")).at(*span).within(&source);
            return Err(error.help(format!("the properties are {}", names.join(", "))).suggesting(name, names));
        }
        let formula =
            Expander::of_formulas(&listing, program).formula(&written).map_err(|error| error.within(&source))?;
        let assumptions = assumptions(&listing, program)?;
        Ok(Claim { name: None, is_witness: false, written, formula, assumptions, source, listing })
    }

    fn of_property(
        listing: &Arc<Listing>,
        program: &Program,
        (entry, purpose, name, written): (&Entry, Purpose, &str, &Formula),
    ) -> Result<Claim, Diagnostic> {
        Ok(Claim {
            name: Some(name.to_owned()),
            is_witness: purpose == Purpose::Witness,
            written: written.clone(),
            formula: Expander::of_formulas(listing, program).property(entry, name, written)?,
            assumptions: assumptions(listing, program)?,
            source: entry.source.clone(),
            listing: listing.clone(),
        })
    }

    /// The properties and witnesses of a listing.
    pub fn properties(listing: &Listing, program: &Program) -> Result<Vec<Claim>, Diagnostic> {
        let listing = Arc::new(listing.clone());
        let own = listing.properties().filter(|own| own.1 != Purpose::Assumption);
        own.map(|property| Claim::of_property(&listing, program, property)).collect()
    }

    /// What random runs are to refute: these formulas, or else the properties, or else just nothing.
    pub fn to_sample(
        listing: &Listing,
        program: &Program,
        mut texts: Vec<Arc<Source>>,
    ) -> Result<Vec<Claim>, Diagnostic> {
        let mut claims = if texts.is_empty() { Claim::properties(listing, program)? } else { Vec::new() };
        claims.retain(|claim| !claim.is_witness);
        texts.extend((texts.is_empty() && claims.is_empty()).then(|| Source::new("formula", "always !inconsistent")));
        for text in texts {
            claims.push(Claim::read(listing, program, text)?);
        }
        match claims.iter().find(|claim| claim.is_witness) {
            Some(_) => Err(Diagnostic::error("random runs can only refute, and this is a witness")
                .help("check it, or sample its negation: `!name`")),
            None => Ok(claims),
        }
    }

    /// A formula that is made of this claim's parts, expanded.
    pub fn expand(&self, program: &Program, written: &Formula) -> Result<Formula, Diagnostic> {
        let mut expander = Expander::of_formulas(&self.listing, program);
        match self.listing.properties().find(|own| Some(own.2) == self.name.as_deref()) {
            Some((entry, _, name, _)) => expander.property(entry, name, written),
            None => expander.formula(written),
        }
    }

    /// What every run has to satisfy for a formula to hold under the assumptions.
    pub fn assuming(&self, formula: Formula) -> Formula {
        match self.assumptions.len() {
            0 => formula,
            _ => Formula::And(self.assumptions.iter().map(|own| own.1.clone()).collect())
                .binary(Binary::Implies, formula),
        }
    }

    /// The formula that a run has to refute: for a witness, the negation.
    pub fn conclusion(&self) -> Formula {
        if self.is_witness { self.formula.clone().negated() } else { self.formula.clone() }
    }

    pub fn whole(&self) -> Formula {
        self.assuming(self.conclusion())
    }
}

fn assumptions(listing: &Listing, program: &Program) -> Result<Vec<(String, Formula)>, Diagnostic> {
    let expand = |(entry, _, name, formula): (&Entry, _, &str, _)| {
        let expanded = Expander::of_formulas(listing, program).property(entry, name, formula)?;
        // Its errors have to be found here, where its source is known.
        crate::logic::atoms::Atoms::default()
            .translate(program, &expanded, false)
            .map_err(|error| error.within(&entry.source))?;
        Ok((name.to_owned(), expanded))
    };
    listing.properties().filter(|own| own.1 == Purpose::Assumption).map(expand).collect()
}
