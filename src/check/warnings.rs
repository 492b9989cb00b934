//! Warnings beside a verdict that is right and may still mislead.

use std::collections::BTreeSet;

use super::{Answer, Checker, Claim, Counterexample, Engine, Verdict, vacuity};
use crate::budget::Budget;
use crate::engines::explicit::{Explicit, search, spelt};
use crate::engines::{Found, Method, Question, shortest_path};
use crate::limits::Limits;
use crate::logic::atoms::{Atom, Atoms, Letters, Spelt};
use crate::program::{Agent, Clause, Pattern, Program, Role, prelude};
use crate::simulation::Simulator;
use crate::store::{Fact, Kind};
use crate::structure::{Model, Structure, View, describe};
use crate::syntax::ast::{Binary, Formula, Status, Unary};
use crate::syntax::{Reading, Source, suggest};

/// Branches that never fire are looked for in a program of at most this many states.
const SMALL: usize = 2_000;
/// What the warnings may cost beyond a few searches of the structure.
const EFFORT: u64 = Budget::SECOND / 4;

#[derive(Clone, Debug)]
pub struct Warning {
    pub kind: &'static str,
    pub message: String,
}

const NARROW: &str = "this is about the paper's environment, which tells only the guards that are being tested. One that speaks late, or says something else, may refute it: declare an `input` to model a free one";
const UNMET: &str = "no run meets the assumptions, so every property holds and every witness fails";

pub fn beside(checker: &mut Checker, claim: &Claim, answer: &Answer, origin: Option<&Simulator>) -> Vec<Warning> {
    let of_kind = |kind| move |message| Warning { kind, message };
    let (mut warnings, holds) = (Vec::new(), matches!(answer.verdict, Verdict::Holds));
    let is_explicit = matches!(answer.engine, Engine::Explicit | Engine::Tableau)
        && !answer.notes.iter().any(|note| note == super::schedule::UNTRIED);
    let structure = checker
        .structure()
        .filter(|current| is_explicit && current.model.view.covers(&answer.atoms.view(&checker.program)));
    let spelt = structure.map(|structure| spelt(structure, &answer.atoms, &checker.explicit.letters, &checker.limits));
    let budget = Budget::new(&checker.limits, EFFORT + 40 * structure.map_or(0, Structure::vertices) as u64);
    let mut holds_too = |written: &Formula| {
        let formula = claim.expand(&checker.program, written).map(|formula| claim.assuming(formula));
        let ltl = formula.and_then(|formula| answer.atoms.clone().translate(&checker.program, &formula, checker.open));
        ltl.ok().zip(spelt).is_some_and(|(ltl, spelt)| {
            budget.spend(20 * ltl.parts.values.len() as u64).is_ok()
                && search::holds(spelt, &ltl, &budget) == Ok(Some(true))
        })
    };
    match (&answer.verdict, spelt) {
        (Verdict::Holds, Some(_)) if !claim.assumptions.is_empty() && holds_too(&Formula::truth(false)) => {
            warnings.push(of_kind("vacuous")(UNMET.to_owned()))
        }
        (Verdict::Holds, Some(_)) if !claim.is_witness => {
            warnings.extend(vacuity::messages(&claim.written, &mut holds_too).into_iter().map(of_kind("vacuous")))
        }
        (Verdict::Holds, None) if !claim.is_witness => {
            warnings.extend(idle_premise(&claim.formula, answer).map(of_kind("vacuous")))
        }
        (Verdict::Fails(found), Some(spelt)) if !claim.is_witness => {
            warnings.extend(no_value(checker, spelt, claim, found).map(of_kind("no-value")))
        }
        _ => {}
    }
    warnings.extend(answer.inconsistent.then(|| inconsistency(checker, spelt, answer)).map(of_kind("inconsistent")));
    warnings.extend(misspellings(&checker.program, &answer.atoms).into_iter().map(of_kind("spelling")));
    let is_small = structure.is_some_and(|structure| structure.is_complete() && structure.len() <= SMALL);
    if holds && is_small && origin.is_none() && !claim.is_witness {
        let unused = checker.unused.take().unwrap_or_else(|| unused_branches(checker));
        warnings.extend(checker.unused.insert(unused).clone().map(of_kind("unused")));
    }
    warnings.extend((holds && checker.open).then(|| NARROW.to_owned()).map(of_kind("environment")));
    warnings
}

/// The first premise that needs an atom which is never true.
fn idle_premise(formula: &Formula, answer: &Answer) -> Option<String> {
    if let Formula::Binary(Binary::Implies | Binary::LeadsTo, premise, conclusion) = formula {
        let needs = if let Formula::And(parts) = &**premise { &parts[..] } else { std::slice::from_ref(&**premise) };
        if needs.iter().any(|part| answer.never.iter().any(|&atom| answer.atoms.texts[atom] == part.to_string())) {
            return Some(format!("the premise `{premise}` never happens, so `{conclusion}` is never tested"));
        }
    }
    formula.parts().into_iter().find_map(|part| idle_premise(part, answer))
}

/// A short search for a run that meets the assumptions.
pub fn unmet_assumptions(checker: &Checker, claim: &Claim, origin: Option<&Simulator>) -> Option<Warning> {
    let (atoms, ltl) = checker.translate(&claim.assuming(Formula::truth(false))).ok()?;
    let question = Question {
        program: &checker.program,
        open: checker.open,
        atoms: &atoms,
        ltl: &ltl,
        origin,
        seed: checker.seed,
    };
    let finding = Explicit::default().decide(question, &Budget::new(&checker.limits, EFFORT / 10), &mut |_| {});
    matches!(finding.found, Found::Holds).then(|| Warning { kind: "vacuous", message: UNMET.to_owned() })
}

/// The user's branches of which no copy ever fires.
fn unused_branches(checker: &Checker) -> Option<String> {
    let (program, limits) = (&checker.program, Limits { max_states: Some(4 * SMALL), ..checker.limits.clone() });
    let model = Model::new(program, View { labels: true, ..View::default() }, checker.open);
    let mut structure = Structure::new(model, None, false, limits.max_memory).ok()?;
    structure.explore(&limits, |_| false, &mut |_| {}).ok()?;
    let coverage = describe::coverage(&structure).ok()?;
    let mut fires = std::collections::BTreeMap::new();
    for node in program.nodes.iter().filter(|node| {
        coverage.reached.contains(&node.label) && !prelude::is_library(&program.label(node.label).source)
    }) {
        for branch in if let Agent::Choice(branches) = &node.agent { &branches[..] } else { &[] } {
            fires.entry((node.label, branch.span.start)).or_insert((false, branch.guard.span)).0 |=
                coverage.entailed.contains(&branch.guard.id);
        }
    }
    let text = |(&(label, _), &(fires, span)): (&(u32, u32), &(bool, _))| {
        (!fires).then(|| format!("`ask({})` of {}", program.excerpt(label, span), program.label_name(label)))
    };
    let texts: Vec<String> = fires.iter().filter_map(text).collect();
    let more = if texts.len() > 1 { format!(", nor {} more", texts.len() - 1) } else { String::new() };
    Some(format!("no run takes the branch {}{more}; `:coverage` lists what is never reached", texts.first()?))
}

/// If the formula is not refuted once the streams have values, the formula that says so.
fn no_value(checker: &Checker, spelt: Spelt<'_>, claim: &Claim, found: &Counterexample) -> Option<String> {
    let (formula, budget) =
        (&claim.written, Budget::new(&checker.limits, EFFORT + 40 * spelt.structure.vertices() as u64));
    let queries = spelt.atoms.atoms.iter().filter_map(Atom::query);
    let streams = queries.flat_map(|query| &query.inputs).filter(|input| input.2 != Role::Whole).map(|input| input.1);
    let first = &found.run.history[found.start];
    let empty: BTreeSet<usize> = streams.filter(|&stream| first.cursors[stream].current.is_none()).collect();
    // A loop goes wrong for ever, which a late first value does not excuse.
    if found.loops_to.is_some() || empty.is_empty() {
        return None;
    }
    let names: Vec<&str> = empty.iter().map(|&stream| checker.program.goal_variables[stream].0.as_str()).collect();
    let valued = names.iter().map(|name| format!("cur({name}) = _")).collect::<Vec<_>>().join(" & ");
    let valued = Reading::default().formula(&Source::new("", &valued)).ok()?;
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
    let (mut atoms, mut letters) = (Atoms::default(), Letters::default());
    let mut translate = |written: &Formula| {
        atoms
            .translate(&checker.program, &claim.assuming(claim.expand(&checker.program, written).ok()?), checker.open)
            .ok()
    };
    let (ltl, in_the_end) = (translate(&meant)?, translate(&valued.clone().unary(Unary::Eventually))?);
    let never = translate(&valued.negated().unary(Unary::Always))?;
    letters.catch_up(spelt.structure, &atoms, checker.limits.threads).ok()?;
    let spelt = Spelt { atoms: &atoms, letters: &letters, ..spelt };
    let result = match search::holds(spelt, &ltl, &budget).ok()? {
        Some(true) => "holds",
        None => "is not refuted so far",
        Some(false) => return None,
    };
    // A stream that some run leaves empty for ever is not just late.
    let is_late = search::holds(spelt, &never, &budget).ok()? == Some(false)
        && (checker.open || search::holds(spelt, &in_the_end, &budget).ok()? != Some(false));
    let have = if names.len() == 1 { "has" } else { "have" };
    is_late
        .then(|| format!("it fails only while {} {have} no value yet; this {result}: `{meant}`", names.join(" and ")))
}

fn inconsistency(checker: &Checker, spelt: Option<Spelt<'_>>, answer: &Answer) -> String {
    let by_structure = || {
        let Spelt { structure, room, .. } = spelt?;
        let path = shortest_path(structure.roots(), room, |vertex, successors| {
            successors.extend(structure.successors(vertex));
            Ok(structure.status(vertex) == Status::Inconsistent)
        });
        structure.replay(&path.ok()??, checker.seed, checker.limits.max_memory).ok()
    };
    let clash = || {
        let run = by_structure()
            .or_else(|| Some(answer.run()?.run.clone()).filter(|run| run.now().status == Status::Inconsistent))?;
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

/// Tokens of the formula that the program lacks, names that are close to the program's, and the atoms' own warnings.
fn misspellings(program: &Program, atoms: &Atoms) -> Vec<String> {
    let add = |clause: &Clause, found: &mut BTreeSet<String>| {
        let values = clause.reads.iter().flat_map(|read| read.1.values()).map(|value| &value.pattern);
        clause.facts.iter().flat_map(Fact::terms).chain(values).for_each(|term| atoms_in(term, found));
    };
    let (mut known, mut used) = (BTreeSet::new(), BTreeSet::new());
    program.all_clauses().for_each(|clause| add(clause, &mut known));
    let passed = program.nodes.iter().flat_map(|node| {
        if let Agent::Call { arguments: terms, .. } | Agent::Input(_, terms) = &node.agent { &terms[..] } else { &[] }
    });
    passed
        .chain(program.initial.iter().flatten().map(|first| &first.pattern))
        .for_each(|term| atoms_in(term, &mut known));
    let queries = || atoms.atoms.iter().filter_map(Atom::query);
    let clauses = || {
        queries()
            .flat_map(|query| query.guard.clauses())
            .flat_map(|clause| std::iter::once(clause).chain(clause.inner()))
    };
    clauses().for_each(|clause| add(clause, &mut used));
    let guess =
        |name: &str| suggest(name, known.iter().map(String::as_str)).filter(|close| *close != name && name.len() > 2);
    let told: BTreeSet<_> = program.all_clauses().flat_map(Clause::tokens).map(Pattern::signature).collect();
    let mut messages: Vec<String> = queries().flat_map(|query| query.warnings.clone()).collect();
    for (name, arity) in
        clauses().flat_map(Clause::tokens).map(Pattern::signature).filter(|token| !told.contains(token))
    {
        let (name, arguments) =
            (name.text(), if arity > 0 { format!(" with {arity} argument(s)") } else { String::new() });
        let guess = guess(&name).map_or(String::new(), |close| format!("; did you mean `{close}`?"));
        messages.extend(used.remove(&*name).then(|| format!("the program has no token `{name}`{arguments}{guess}")));
    }
    messages.extend(
        used.difference(&known)
            .filter_map(|name| Some(format!("`{name}` is nowhere in the program; did you mean `{}`?", guess(name)?))),
    );
    messages.dedup();
    messages.truncate(3);
    messages
}
