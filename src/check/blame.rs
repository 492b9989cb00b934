//! Which part of a formula a counterexample breaks, and when.

use super::{Answer, Counterexample};
use crate::program::Program;
use crate::syntax::ast::{Binary, Formula, Timed, Unary};

pub struct Blame<'a> {
    answer: &'a Answer,
    found: &'a Counterexample,
    program: &'a Program,
    /// The counterexample as an endless word, or for a prefix as a few, each with where it returns to.
    words: Vec<(Vec<Vec<bool>>, usize)>,
}

fn quoted(formula: &Formula) -> String {
    let text = formula.to_string();
    if text.len() > 160 { format!("`{}…`", &text[..text.floor_char_boundary(160)]) } else { format!("`{text}`") }
}

impl<'a> Blame<'a> {
    pub fn new(answer: &'a Answer, found: &'a Counterexample) -> Blame<'a> {
        let (word, atoms) = (&found.word, answer.atoms.atoms.len());
        let words = match found.loops_to {
            Some(back) => vec![(word.clone(), back - found.start)],
            None => [word[word.len() - 1].clone(), vec![true; atoms], vec![false; atoms]]
                .map(|last| ([&word[..], &[last]].concat(), word.len()))
                .to_vec(),
        };
        Blame { answer, found, program: &found.run.program, words }
    }

    /// A part's truth at each instant of the run. It is `None` where that depends on how a prefix goes on.
    pub fn truths(&self, part: &Formula) -> Vec<Option<bool>> {
        let (mut atoms, length) = (self.answer.atoms.clone(), self.found.word.len());
        let ltl = atoms
            .translate(self.program, part, self.answer.open)
            .ok()
            .filter(|_| atoms.atoms.len() == self.answer.atoms.atoms.len());
        let Some(ltl) = ltl else { return vec![None; length] };
        let all: Vec<Vec<bool>> = self.words.iter().map(|(word, back)| ltl.on_loop(ltl.root, word, *back)).collect();
        (0..length)
            .map(|place| Some(all[0][place]).filter(|&first| all.iter().all(|own| own[place] == first)))
            .collect()
    }

    /// The places from one on, once round the loop.
    fn onward(&self, place: usize) -> impl Iterator<Item = usize> + use<> {
        let (length, back) = (self.found.word.len(), self.found.loops_to.map(|back| back - self.found.start));
        std::iter::successors(Some(place), move |&place| if place + 1 < length { Some(place + 1) } else { back })
    }

    fn first(&self, part: &Formula, value: bool, mut places: impl Iterator<Item = usize>) -> Option<usize> {
        let truths = self.truths(part);
        places.find(|&place| truths[place] == Some(value))
    }

    /// One sentence.
    pub fn sentence(&self) -> String {
        self.why(&self.answer.claim.formula, false, 0)
    }

    /// Why a part has this value at a place.
    fn why(&self, part: &Formula, value: bool, place: usize) -> String {
        let (time, length) = (self.found.start + place, self.found.word.len());
        let ever = || self.onward(place).take(length);
        let inner = |inner: &Formula, value, place: Option<usize>| Some(self.why(inner, value, place?));
        let never = |goal: &Formula, from: usize| match (goal, self.found.loops_to) {
            (Formula::Unary(Unary::Always, steady), Some(back)) => {
                let again = self.first(steady, false, back - self.found.start..length).unwrap_or(0) + self.found.start;
                format!(
                    "{} never comes to last: it is false at instant {again}, each time round the loop",
                    quoted(steady)
                )
            }
            _ => format!(
                "{} never happens from instant {from} on{}",
                quoted(goal),
                if self.found.loops_to.is_some() { ", nor anywhere in the loop" } else { "" }
            ),
        };
        let found = match (part, value) {
            (Formula::Unary(Unary::Not, own), _) => inner(own, !value, Some(place)),
            (Formula::Unary(Unary::Next, own), _) => inner(own, value, self.onward(place).nth(1)),
            (Formula::Unary(Unary::Always, own), false) | (Formula::Unary(Unary::Eventually, own), true) => {
                inner(own, value, self.first(own, value, ever()))
            }
            (Formula::Unary(Unary::Eventually, goal), false) => Some(never(goal, time)),
            (Formula::And(parts), false) | (Formula::Or(parts), true) => parts
                .iter()
                .take(2_000)
                .find(|own| self.truths(own)[place] == Some(value))
                .map(|own| self.why(own, value, place)),
            (Formula::Binary(Binary::Implies, premise, conclusion), false) if premise.temporal_operators() == 0 => {
                Some(format!(
                    "{} is true at instant {time}, but {}",
                    quoted(premise),
                    self.why(conclusion, false, place)
                ))
            }
            (Formula::Binary(Binary::Implies, _, conclusion), false) => {
                Some(format!("the premise holds, but {}", self.why(conclusion, false, place)))
            }
            (Formula::Binary(Binary::LeadsTo, premise, goal), false) => {
                let response = (**premise).clone().binary(Binary::Implies, (**goal).clone().unary(Unary::Eventually));
                inner(&response, false, self.first(&response, false, ever()))
            }
            (Formula::Binary(Binary::Until | Binary::Unless, meanwhile, goal), false) => {
                Some(match self.first(meanwhile, false, ever()) {
                    Some(end) => format!("{}, before {} has come", self.why(meanwhile, false, end), quoted(goal)),
                    None => never(goal, time),
                })
            }
            (Formula::Window(window), false) => {
                let ([from, to], goal) =
                    (window.instants().map(|own| own as usize), &window.parts[window.parts.len() - 1]);
                match window.operator {
                    Timed::Next | Timed::Always => {
                        inner(goal, false, self.first(goal, false, self.onward(place).take(to + 1).skip(from)))
                    }
                    Timed::Eventually => {
                        Some(format!("{} does not happen from instant {} to {}", quoted(goal), time + from, time + to))
                    }
                    Timed::Until => None,
                }
            }
            _ => None,
        };
        found.unwrap_or_else(|| format!("{} is {value} at instant {time}", quoted(part)))
    }
}
