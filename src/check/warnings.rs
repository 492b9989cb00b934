//! Warnings beside a verdict that is right and may still mislead.

use std::collections::BTreeSet;

use super::{Checker, Counterexample, Verdict};
use crate::engines::explicit::search;
use crate::engines::shortest_path;
use crate::logic::atoms::{Atom, Letters, Spelt};
use crate::program::{Agent, Pattern, Program, Role};
use crate::store::{Fact, Kind};
use crate::syntax::ast::{Binary, Constraint, ConstraintKind, Formula, Status, Unary};
use crate::syntax::{Source, parse_formula, suggest};

/// How many parts of a formula are tried for vacuity.
const MOST_TRIALS: usize = 100;

#[derive(Clone, Debug)]
pub struct Warning {
    pub kind: &'static str,
    pub message: String,
}

pub fn beside(checker: &Checker, spelt: Spelt<'_>, formula: &Formula, verdict: &Verdict) -> Vec<Warning> {
    let of_kind = |kind| move |message| Warning { kind, message };
    let mut warnings = Vec::new();
    match verdict {
        Verdict::Holds => {
            let mut vacuity = Vacuity { checker, spelt, formula, trials: 0, messages: Vec::new() };
            vacuity.parts_of(formula, &mut Vec::new(), true);
            warnings.extend(vacuity.messages.into_iter().map(of_kind("vacuous")));
        }
        Verdict::Fails(found) => warnings.extend(no_value(checker, spelt, formula, found).map(of_kind("no-value"))),
        Verdict::Unknown(_) => {}
    }
    warnings.extend(spelt.structure.inconsistent.then(|| inconsistency(checker, spelt)).map(of_kind("inconsistent")));
    warnings.extend(misspellings(&checker.program, spelt).into_iter().map(of_kind("spelling")));
    warnings
}

/// The formula with the part at the end of `path` replaced.
fn replaced(formula: &Formula, path: &[usize], part: Formula) -> Formula {
    let mut copy = formula.clone();
    let mut place = &mut copy;
    for &index in path {
        place = match place {
            Formula::Unary(_, inner) => inner,
            Formula::Binary(_, left, right) => {
                if index == 0 {
                    left
                } else {
                    right
                }
            }
            Formula::And(parts) | Formula::Or(parts) => &mut parts[index],
            leaf => leaf,
        };
    }
    *place = part;
    copy
}

/// A part makes no difference if the formula still holds with the worst value in its place.
struct Vacuity<'a> {
    checker: &'a Checker,
    spelt: Spelt<'a>,
    formula: &'a Formula,
    trials: usize,
    messages: Vec<String>,
}

impl Vacuity<'_> {
    fn holds(&mut self, formula: &Formula) -> bool {
        self.trials += 1;
        let ltl = self.spelt.atoms.clone().translate(&self.checker.program, formula, self.checker.open);
        ltl.is_ok_and(|ltl| search::holds(self.spelt, &ltl) == Ok(Some(true)))
    }

    fn parts_of(&mut self, formula: &Formula, path: &mut Vec<usize>, positive: bool) {
        let (parts, is_implication) = (formula.parts(), matches!(formula, Formula::Binary(Binary::Implies, ..)));
        if matches!(formula, Formula::Binary(Binary::Iff, ..)) || parts.len() > MOST_TRIALS {
            return;
        }
        if is_implication
            && positive
            && self.holds(&replaced(self.formula, &[&path[..], &[1]].concat(), Formula::truth(false)))
        {
            let never = self.holds(&Formula::Unary(Unary::Always, Box::new(parts[0].clone().negated())));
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

/// If the formula is not refuted once the streams have values, the formula that says so.
fn no_value(checker: &Checker, spelt: Spelt<'_>, formula: &Formula, found: &Counterexample) -> Option<String> {
    let queries = spelt
        .atoms
        .atoms
        .iter()
        .filter_map(|atom| if let Atom::Entailed(query) | Atom::Left(query) = atom { Some(query) } else { None });
    let streams = queries.flat_map(|query| &query.inputs).filter(|input| input.2 != Role::Whole).map(|input| input.1);
    let (first, last) = (&found.run.history[found.start], found.run.now());
    let empty: BTreeSet<usize> = streams.filter(|&stream| first.cursors[stream].current.is_none()).collect();
    if found.loops_to.is_some() && empty.iter().all(|&stream| last.cursors[stream].current.is_some()) {
        return None;
    }
    let names: Vec<&str> = empty.iter().map(|&stream| checker.program.goal_variables[stream].0.as_str()).collect();
    let valued = names.iter().map(|name| format!("cur({name}) = _")).collect::<Vec<_>>().join(" & ");
    let valued = parse_formula(&Source::new("", &valued)).ok()?;
    let meant = match formula {
        Formula::Unary(Unary::Always, body) => Formula::Unary(
            Unary::Always,
            Box::new(Formula::Binary(Binary::Implies, Box::new(valued.clone()), body.clone())),
        ),
        _ => {
            let from_then = Formula::And(vec![valued.clone(), formula.clone()]);
            Formula::Binary(Binary::Unless, Box::new(valued.clone().negated()), Box::new(from_then))
        }
    };
    let (mut atoms, mut letters) = (crate::logic::atoms::Atoms::default(), Letters::default());
    let ltl = atoms.translate(&checker.program, &meant, checker.open).ok()?;
    letters.catch_up(spelt.structure, &atoms, checker.limits.threads).ok()?;
    let spelt = checker.spelt(spelt.structure, &atoms, &letters);
    let never = Formula::Unary(Unary::Always, Box::new(valued.negated()));
    let never = search::holds(spelt, &atoms.clone().translate(&checker.program, &never, checker.open).ok()?).ok()?;
    let result = match search::holds(spelt, &ltl).ok()? {
        Some(true) => "holds",
        None => "is not refuted so far",
        Some(false) => return None,
    };
    let have = if names.len() == 1 { "has" } else { "have" };
    (never == Some(false))
        .then(|| format!("it fails only while {} {have} no value yet; this {result}: `{meant}`", names.join(" and ")))
}

fn inconsistency(checker: &Checker, spelt: Spelt<'_>) -> String {
    let structure = spelt.structure;
    let clash = || {
        let path = shortest_path(structure.roots(), spelt.room, |vertex, successors| {
            successors.extend(structure.successors(vertex));
            Ok(structure.status(vertex) == Status::Inconsistent)
        });
        let run = structure.replay(&path.ok()??, checker.seed, checker.limits.max_memory).ok()?;
        let tells: Vec<String> =
            run.why_inconsistent().tells.iter().map(|&(time, told)| run.tell_with_origin(time, told)).collect();
        Some(format!(" at instant {}, by {}", run.time(), tells.join(" and ")))
    };
    format!(
        "the store can become inconsistent{}. It then entails every constraint; `:find eventually inconsistent` shows the run",
        clash().unwrap_or_default()
    )
}

fn atoms_in(pattern: &Pattern, found: &mut BTreeSet<String>) {
    match pattern {
        Pattern::Constant(constant) => {
            if let Kind::Atom(name) = constant.kind() {
                found.insert(name.text().to_string());
            }
        }
        Pattern::Apply(name, items) => {
            found.insert(name.text().to_string());
            items.iter().for_each(|item| atoms_in(item, found));
        }
        Pattern::List(items, tail) => items.iter().chain([&**tail]).for_each(|item| atoms_in(item, found)),
        Pattern::Slot(_) | Pattern::Number(_) => {}
    }
}

/// Names in the formula that the program does not have, and that are close to ones that it has.
fn misspellings(program: &Program, spelt: Spelt<'_>) -> Vec<String> {
    let add = |facts: &[Fact<Pattern>], found: &mut BTreeSet<String>| {
        facts.iter().flat_map(Fact::terms).for_each(|term| atoms_in(term, found))
    };
    let (mut known, mut used) = (BTreeSet::new(), BTreeSet::new());
    for (id, node) in (0..).zip(&program.nodes) {
        program.guards(id).iter().flat_map(|guard| guard.clauses()).for_each(|clause| add(&clause.facts, &mut known));
        match &node.agent {
            Agent::Tell(clause) => add(&clause.facts, &mut known),
            Agent::Call { arguments, .. } => arguments.iter().for_each(|argument| atoms_in(argument, &mut known)),
            _ => {}
        }
    }
    for atom in &spelt.atoms.atoms {
        if let Atom::Entailed(query) | Atom::Left(query) = atom {
            query.guard.clauses().for_each(|clause| add(&clause.facts, &mut used));
        }
    }
    let message = |name: &String| {
        let close = suggest(name, known.iter().map(String::as_str))?;
        Some(format!("`{name}` is nowhere in the program; did you mean `{close}`?"))
    };
    used.difference(&known).filter(|name| name.len() > 2).take(3).filter_map(message).collect()
}
