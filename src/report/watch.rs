//! What a user has chosen to see of a run: variables, terms and conditions.

use crate::logic::atoms::Atoms;
use crate::logic::ltl::Ltl;
use crate::program::{Expander, Listing, Program, Query};
use crate::simulation::Simulator;
use crate::syntax::ast::{Constraint, ConstraintKind, Relation, SetKind, Term, TermKind};
use crate::syntax::{Diagnostic, Source, parse_value};

#[derive(Clone)]
enum Probe {
    /// `_ = term`
    Term(Query),
    Condition(Atoms, Ltl),
}

/// With nothing chosen, all goal variables are shown.
#[derive(Clone, Default)]
pub struct Watched {
    /// As they were typed.
    pub items: Vec<String>,
    pub variables: Vec<usize>,
    probes: Vec<(String, Probe)>,
}

/// The parts of a text between its commas outside brackets.
fn items(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let splits = |c: char| {
        depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
        c == ',' && depth == 0
    };
    text.split(splits).map(str::trim).filter(|item| !item.is_empty() && *item != "all").collect()
}

impl Watched {
    pub fn read(text: &str, listing: &Listing, program: &Program) -> Result<Watched, Diagnostic> {
        let mut watched = Watched::default();
        for item in items(text) {
            let is_name = |word: &str| {
                word.chars().all(|c| c.is_alphanumeric() || "_'′[]".contains(c))
                    && !["mod", "div", "or", "and", "if", "not"].contains(&word)
            };
            let words =
                if item.split_whitespace().all(is_name) { item.split_whitespace().collect() } else { vec![item] };
            words.into_iter().try_for_each(|word| watched.add(word, listing, program))?;
        }
        Ok(watched)
    }

    /// Those that still fit a changed program.
    pub fn refitted(&self, listing: &Listing, program: &Program) -> Watched {
        let mut watched = Watched::default();
        self.items.iter().for_each(|item| drop(watched.add(item, listing, program)));
        watched
    }

    fn add(&mut self, item: &str, listing: &Listing, program: &Program) -> Result<(), Diagnostic> {
        let (source, mut expander) = (Source::new("input", item), Expander::of_formulas(listing, program));
        let within = |error: Diagnostic| error.within(&source);
        let is_token = |term: &Term| {
            matches!(&term.kind, TermKind::Atom(_) | TermKind::Apply(..)) && !term.to_string().starts_with("cur(")
        };
        let term = parse_value(&source)
            .ok()
            .and_then(|set| if let SetKind::Term(term) = set.kind { expander.term(&term).ok() } else { None });
        match (program.names.families.get(item), term.filter(|term| !is_token(term))) {
            (Some(family), _) => self.variables.extend(family.members().map(|member| member as usize)),
            (_, Some(Term { kind: TermKind::Global(text), span })) => {
                self.variables
                    .push(program.find_goal_variable(&crate::syntax::ast::Name { text, span }).map_err(within)?);
            }
            (_, Some(term)) => {
                let (span, wild) = (term.span, Term { kind: TermKind::Wild, span: term.span });
                let query = program
                    .query(&Constraint { kind: ConstraintKind::Relate(wild, Relation::Eq, term), span })
                    .map_err(within)?;
                self.probes.push((item.to_owned(), Probe::Term(query)));
            }
            _ => {
                let formula = Expander::of_formulas(listing, program)
                    .formula(&listing.reading().formula(&source)?)
                    .map_err(within)?;
                if formula.temporal_operators() > 0 {
                    return Err(Diagnostic::error("only a condition about one instant can be watched"));
                }
                let mut atoms = Atoms::default();
                let ltl = atoms.translate(program, &formula, false).map_err(within)?;
                self.probes.push((item.to_owned(), Probe::Condition(atoms, ltl)));
            }
        }
        self.items.push(item.to_owned());
        Ok(())
    }

    /// The goal variables to show.
    pub fn shown(&self, run: &Simulator) -> Vec<usize> {
        if self.items.is_empty() { (0..run.variables.len()).collect() } else { self.variables.clone() }
    }

    /// Each term and condition, with its value at the present instant if it has one.
    pub fn probe(&self, run: &mut Simulator) -> Vec<(&str, Option<String>)> {
        let mut value = |probe: &Probe| match probe {
            Probe::Term(query) => run.right_side(query),
            Probe::Condition(atoms, ltl) => {
                let letter = atoms.letter(run);
                Some(ltl.root.value(&ltl.on_constant_word(|atom| letter[atom as usize])).to_string())
            }
        };
        self.probes.iter().map(|(text, probe)| (text.as_str(), value(probe))).collect()
    }

    pub fn has_probes(&self) -> bool {
        !self.probes.is_empty()
    }
}
