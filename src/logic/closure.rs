//! The closure of a formula, by the paper's rules, and formulas in the paper's notation.

use std::collections::BTreeSet;

use super::ltl::{Literal, Ltl, Part};
use crate::syntax::ast::Formula;

/// A formula is cut short past this many bytes, since its parts may be shared many times.
const LONGEST: usize = 2_000;

pub struct Notation<'a> {
    pub ltl: &'a Ltl,
    pub atoms: &'a [String],
    /// A formula to write as `χ`.
    pub chi: Option<Literal>,
}

impl Notation<'_> {
    pub fn show(&self, formula: Literal) -> String {
        let mut text = String::new();
        self.write(formula, false, &mut text);
        if text.len() > LONGEST { text + "…" } else { text }
    }

    /// `○φ`, or its negation.
    pub fn show_next(&self, formula: Literal, holds: bool) -> String {
        let mut text = if holds { "○" } else { "¬○" }.to_owned();
        self.write(formula, true, &mut text);
        text
    }

    fn write(&self, formula: Literal, inner: bool, text: &mut String) {
        if text.len() > LONGEST {
            return;
        }
        if formula == !Literal::TRUE {
            return text.push_str("false");
        }
        if self.chi == Some(formula) && formula.part() != 0 {
            return text.push('χ');
        }
        if formula.is_negated() || self.chi == Some(!formula) && formula.part() != 0 {
            text.push('¬');
            return self.write(!formula, true, text);
        }
        let (parts, separator) = match &self.ltl.parts[formula.part()] {
            Part::True => return text.push_str("true"),
            Part::Atom(atom) => {
                let atom = &self.atoms[*atom as usize];
                let loose = inner && atom.contains(' ') && text.ends_with(['¬', '○']);
                return text.push_str(&if loose { format!("({atom})") } else { atom.clone() });
            }
            Part::Next(next) => {
                text.push('○');
                return self.write(*next, true, text);
            }
            Part::And(parts) => (parts.clone(), " ∧ "),
            Part::Until(left, right) => (vec![*left, *right], " U "),
        };
        text.push_str(if inner { "(" } else { "" });
        for (index, &part) in parts.iter().enumerate() {
            text.push_str(if index > 0 { separator } else { "" });
            self.write(part, true, text);
        }
        text.push_str(if inner { ")" } else { "" });
    }
}

/// The negation of a formula as `χ`, and its closure as pairs of a formula and its negation.
pub fn closure_of_negation(formula: &Formula) -> (String, Vec<[String; 2]>) {
    let mut atoms = super::Numbering::default();
    let Ok(mut ltl) =
        Ltl::new(formula, false, &mut |leaf| Ok::<_, std::convert::Infallible>(atoms.number(&leaf.to_string())));
    let (chi, mut members) = (!ltl.root, BTreeSet::new());
    let mut pending = vec![chi];
    while let Some(member) = pending.pop() {
        if !members.insert(member.part()) {
            continue;
        }
        match ltl.parts[member.part()].clone() {
            Part::True | Part::Atom(_) => {}
            Part::And(parts) => pending.extend(parts),
            Part::Next(inner) => pending.extend([inner, ltl.add(Part::Next(!inner))]),
            Part::Until(left, right) => pending.extend([left, right, ltl.add(Part::Next(Literal::of(member.part())))]),
        }
    }
    let definition = Notation { ltl: &ltl, atoms: &atoms.values, chi: None }.show(chi);
    let notation = Notation { ltl: &ltl, atoms: &atoms.values, chi: Some(chi) };
    let pair = |part: u32| {
        let first = if part == chi.part() { chi } else { Literal::of(part) };
        [notation.show(first), notation.show(!first)]
    };
    (definition, members.into_iter().map(pair).collect())
}
