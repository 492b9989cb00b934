//! The parts of a formula that make no difference to its holding.

use crate::syntax::ast::{Binary, Constraint, ConstraintKind, Formula, Unary};

/// How many parts of a formula are tried.
const MOST_TRIALS: usize = 100;

/// The formula with the part at the end of `path` replaced.
fn replaced(formula: &Formula, path: &[usize], part: Formula) -> Formula {
    let mut copy = formula.clone();
    *path.iter().fold(&mut copy, |place, &index| place.parts_mut().swap_remove(index)) = part;
    copy
}

/// A part makes no difference if the formula still holds with the worst value in its place.
struct Vacuity<'a> {
    /// Whether a formula is known to hold.
    holds: &'a mut dyn FnMut(&Formula) -> bool,
    formula: &'a Formula,
    trials: usize,
    messages: Vec<String>,
}

pub fn messages(formula: &Formula, holds: &mut dyn FnMut(&Formula) -> bool) -> Vec<String> {
    let mut vacuity = Vacuity { holds, formula, trials: 0, messages: Vec::new() };
    vacuity.parts_of(formula, &mut Vec::new(), true);
    vacuity.messages
}

impl Vacuity<'_> {
    fn holds(&mut self, formula: &Formula) -> bool {
        self.trials += 1;
        (self.holds)(formula)
    }

    fn parts_of(&mut self, formula: &Formula, path: &mut Vec<usize>, positive: bool) {
        let (parts, is_implication) =
            (formula.parts(), matches!(formula, Formula::Binary(Binary::Implies | Binary::LeadsTo, ..)));
        if matches!(formula, Formula::Binary(Binary::Iff, ..)) || parts.len() > MOST_TRIALS {
            return;
        }
        if is_implication
            && positive
            && self.holds(&replaced(self.formula, &[&path[..], &[1]].concat(), Formula::truth(false)))
        {
            let never = self.holds(&parts[0].clone().negated().unary(Unary::Always));
            let when = if never { "never happens" } else { "never happens where it would matter" };
            return self.messages.push(format!("the premise `{}` {when}, so `{}` is never tested", parts[0], parts[1]));
        }
        for (index, part) in parts.iter().enumerate() {
            let constant = matches!(part, Formula::Entailed(Constraint { kind: ConstraintKind::Truth(_), .. }));
            if constant || self.trials >= MOST_TRIALS || self.messages.len() >= 3 {
                continue;
            }
            let positive =
                positive != (matches!(formula, Formula::Unary(Unary::Not, _)) || is_implication && index == 0);
            path.push(index);
            if parts.len() > 1 && self.holds(&replaced(self.formula, path, Formula::truth(!positive))) {
                self.messages
                    .push(format!("`{part}` makes no difference: the formula holds with `{}` in its place", !positive));
            } else {
                self.parts_of(part, path, positive);
            }
            path.pop();
        }
    }
}
