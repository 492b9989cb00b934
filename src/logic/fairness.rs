//! Fairness as a condition on where a run ends up, after Emerson and Lei (1987), and not as part of an automaton.
//!
//! A formula whose truth no finite prefix changes, such as `GF a -> GF b` however it is spelt, says only which plain
//! formulas are true infinitely often.

use super::ltl::{Literal, Ltl, Part};

/// Over formulas with no temporal operator. `All` of nothing is true, and `Any` of nothing false.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    /// It is true infinitely often.
    Often(Literal),
    /// It is true only finitely often.
    Seldom(Literal),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

use Condition::{All, Any, Often, Seldom};

impl Condition {
    pub fn constant(value: bool) -> Condition {
        if value { All(Vec::new()) } else { Any(Vec::new()) }
    }

    pub fn is(&self, value: bool) -> bool {
        *self == Condition::constant(value)
    }

    fn negated(self) -> Condition {
        match self {
            Often(plain) => Seldom(plain),
            Seldom(plain) => Often(plain),
            All(parts) => Any(parts.into_iter().map(Condition::negated).collect()),
            Any(parts) => All(parts.into_iter().map(Condition::negated).collect()),
        }
    }

    pub fn leaves(&self) -> Vec<&Condition> {
        match self {
            All(parts) | Any(parts) => parts.iter().flat_map(Condition::leaves).collect(),
            leaf => vec![leaf],
        }
    }

    /// With the leaves that `value` decides put in, and what follows from them.
    pub fn reduced(&self, value: &mut dyn FnMut(&Condition) -> Option<bool>) -> Condition {
        let (All(parts) | Any(parts)) = self else {
            return value(self).map_or_else(|| self.clone(), Condition::constant);
        };
        let (neutral, mut kept) = (matches!(self, All(_)), Vec::new());
        for part in parts {
            match (part.reduced(value), neutral) {
                (All(more), true) | (Any(more), false) => kept.extend(more),
                (part, _) if part.is(!neutral) => return part,
                (part, _) => kept.push(part),
            }
        }
        match (kept.len(), neutral) {
            (1, _) => kept.remove(0),
            (_, true) => All(kept),
            _ => Any(kept),
        }
    }

    /// Whether a run meets it that makes just these formulas true infinitely often.
    pub fn is_met(&self, often: &mut dyn FnMut(Literal) -> bool) -> bool {
        match self {
            Often(plain) => often(*plain),
            Seldom(plain) => !often(*plain),
            All(parts) => parts.iter().all(|part| part.is_met(often)),
            Any(parts) => parts.iter().any(|part| part.is_met(often)),
        }
    }

    /// Few formulas that a loop has to make true so as to meet it, in a component that has the `present` ones.
    pub fn needed(&self, present: &mut dyn FnMut(Literal) -> bool) -> Vec<Literal> {
        match self {
            Often(plain) => vec![*plain],
            Seldom(_) => Vec::new(),
            All(parts) => parts.iter().flat_map(|part| part.needed(present)).collect(),
            Any(parts) => {
                let met: Vec<&Condition> = parts.iter().filter(|part| part.is_met(present)).collect();
                met.into_iter().map(|part| part.needed(present)).min_by_key(Vec::len).unwrap_or_default()
            }
        }
    }
}

/// Strongly connected sets of nodes, of which `fair_part` finds one that meets a condition.
pub trait Components {
    type Set;
    type Error;

    fn has(&mut self, set: &Self::Set, plain: Literal) -> Result<bool, Self::Error>;

    /// The components that are left without the nodes at which any of these is true, bar those that cannot accept.
    fn without(&mut self, set: &Self::Set, plain: &[Literal]) -> Result<Vec<Self::Set>, Self::Error>;
}

/// The generic emptiness check of Baier and others (ATVA 2019). Only a condition that is neither a conjunction of
/// fairness premises nor a disjunction of such makes it guess.
pub fn fair_part<G: Components>(graph: &mut G, set: &G::Set, condition: &Condition) -> Result<Option<G::Set>, G::Error>
where
    G::Set: Clone,
{
    let mut absent = Vec::new();
    for leaf in condition.leaves() {
        if let Often(plain) | Seldom(plain) = leaf
            && !graph.has(set, *plain)?
        {
            absent.push(*plain);
        }
    }
    let condition = condition.reduced(&mut |leaf| match leaf {
        Often(plain) | Seldom(plain) if absent.contains(plain) => Some(matches!(leaf, Seldom(_))),
        _ => None,
    });
    if condition.is_met(&mut |_| true) {
        return Ok(Some(set.clone()));
    }
    let seldom = |leaf: &Condition| if let Seldom(plain) = leaf { Some(*plain) } else { None };
    let (avoided, otherwise): (Vec<Literal>, Vec<Condition>) = match &condition {
        Any(parts) => (Vec::new(), parts.clone()),
        All(parts) if parts.iter().any(|part| seldom(part).is_some()) => {
            (parts.iter().filter_map(seldom).collect(), Vec::new())
        }
        Seldom(plain) => (vec![*plain], Vec::new()),
        _ => {
            let guess: Vec<Literal> = condition.leaves().into_iter().filter_map(seldom).take(1).collect();
            let kept = condition.reduced(&mut |leaf| seldom(leaf).filter(|plain| guess.contains(plain)).map(|_| false));
            (guess, vec![kept])
        }
    };
    for smaller in if avoided.is_empty() { Vec::new() } else { graph.without(set, &avoided)? } {
        if let Some(found) = fair_part(graph, &smaller, &condition)? {
            return Ok(Some(found));
        }
    }
    otherwise.iter().find_map(|condition| fair_part(graph, set, condition).transpose()).transpose()
}

/// The negation of a formula, as a conjunction for an automaton and a condition.
pub struct Negation {
    pub rest: Vec<Literal>,
    pub condition: Condition,
}

impl Negation {
    /// A condition of fewer than `least` leaves is left to the automaton.
    pub fn of(ltl: &Ltl, least: usize) -> Negation {
        let (mut reader, mut rest, mut conditions) =
            (Reader { ltl, plain: ltl.plain_parts(), fuel: 0 }, Vec::new(), Vec::new());
        for conjunct in ltl.conjuncts(!ltl.root) {
            reader.fuel = 5_000;
            match reader.limit(conjunct) {
                Some(condition) => conditions.push(condition),
                None => rest.push(conjunct),
            }
        }
        let condition = All(conditions).reduced(&mut |_| None);
        if condition.leaves().len() < least.max(1) {
            return Negation { rest: vec![!ltl.root], condition: Condition::constant(true) };
        }
        rest.sort();
        rest.dedup();
        Negation { rest, condition }
    }
}

struct Reader<'a> {
    ltl: &'a Ltl,
    plain: Vec<bool>,
    /// Parts are shared, and a window is a long chain, so the reading may give up.
    fuel: u32,
}

/// A formula by its main operator, with negations pushed in.
enum Form {
    And(Vec<Literal>),
    Or(Vec<Literal>),
    Next(Literal),
    Eventually(Literal),
    Always(Literal),
    Until(Literal),
    Other,
}

impl Reader<'_> {
    fn form(&mut self, formula: Literal) -> Option<Form> {
        self.fuel = self.fuel.checked_sub(1)?;
        Some(match (&self.ltl.parts[formula.part()], formula.is_negated()) {
            (Part::True, false) => Form::And(Vec::new()),
            (Part::True, true) => Form::Or(Vec::new()),
            (Part::And(parts), false) => Form::And(parts.clone()),
            (Part::And(parts), true) => Form::Or(parts.iter().map(|&part| !part).collect()),
            (Part::Next(inner), negated) => Form::Next(if negated { !*inner } else { *inner }),
            (Part::Until(Literal::TRUE, goal), false) => Form::Eventually(*goal),
            (Part::Until(Literal::TRUE, goal), true) => Form::Always(!*goal),
            (Part::Until(_, goal), false) => Form::Until(*goal),
            _ => Form::Other,
        })
    }

    fn each(
        &mut self,
        parts: Vec<Literal>,
        read: fn(&mut Self, Literal) -> Option<Condition>,
    ) -> Option<Vec<Condition>> {
        parts.into_iter().map(|part| read(self, part)).collect()
    }

    /// The formula itself, if no prefix changes it.
    fn limit(&mut self, formula: Literal) -> Option<Condition> {
        match self.form(formula)? {
            Form::And(parts) => self.each(parts, Self::limit).map(All),
            Form::Or(parts) => self.each(parts, Self::limit).map(Any),
            Form::Next(inner) => self.limit(inner),
            Form::Always(inner) => self.always(inner),
            Form::Eventually(inner) => self.always(!inner).map(Condition::negated),
            _ => None,
        }
    }

    /// `G formula`
    fn always(&mut self, formula: Literal) -> Option<Condition> {
        match self.form(formula)? {
            Form::And(parts) => self.each(parts, Self::always).map(All),
            Form::Next(inner) | Form::Always(inner) => self.always(inner),
            _ => self.recurring(formula),
        }
    }

    /// `G formula`, where it is a disjunction of promises and limits: `G (L | F a | F b)` is `L | GF a | GF b`.
    fn recurring(&mut self, formula: Literal) -> Option<Condition> {
        match self.form(formula)? {
            Form::Or(parts) => self.each(parts, Self::recurring).map(Any),
            Form::Next(inner) => self.recurring(inner),
            Form::Eventually(inner) => self.often(inner),
            _ => self.limit(formula),
        }
    }

    /// `GF formula`
    fn often(&mut self, formula: Literal) -> Option<Condition> {
        if self.plain[formula.part() as usize] {
            return Some(Often(formula));
        }
        match self.form(formula)? {
            Form::Or(parts) => self.each(parts, Self::often).map(Any),
            Form::Next(inner) | Form::Eventually(inner) | Form::Until(inner) => self.often(inner),
            Form::Always(inner) => self.often(!inner).map(Condition::negated),
            _ => self.limit(formula),
        }
    }
}
