//! Terms and constraints to patterns and clauses, within a scope of variables.

use dashu_ratio::RBig;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Clause, Guard, Names, Pattern, Read, Role, Slot};
use crate::limits::CLAUSES;
use crate::store::{Fact, Symbol, Term};
use crate::syntax::ast::{self, Constraint, ConstraintKind, Name, Operator, Relation, TermKind};
use crate::syntax::{Diagnostic, Span};

/// A sum of more terms is regrouped. A shorter one keeps its grouping, so that it prints as it was written.
const LONG_SUM: usize = 32;

/// What a variable that nothing binds is.
#[derive(Clone, Copy, PartialEq)]
pub enum Unbound<'a> {
    Error,
    GoalVariable,
    /// It has to be one of these goal variables, as in a formula.
    Among(&'a [(String, Slot)]),
}

pub struct Scope<'a> {
    pub unbound: Unbound<'a>,
    pub slots: Vec<Symbol>,
    /// For each slot: where it is declared, and how often it is used.
    pub uses: Vec<(Span, u32)>,
    bound: FxHashMap<String, Vec<Slot>>,
    /// The goal variables met, in order, each with the part that it plays.
    pub outer: Vec<(String, Role, Slot)>,
    outer_slots: FxHashMap<(String, Role), Slot>,
    /// Warnings too.
    pub errors: Vec<Diagnostic>,
    pub names: &'a Names,
    guards: u32,
    /// How many `exists` of a constraint stand round the present part.
    hiding: usize,
}

impl<'a> Scope<'a> {
    pub fn new(names: &'a Names, unbound: Unbound<'a>) -> Self {
        let (slots, uses, bound, outer, outer_slots, errors) = Default::default();
        Scope { unbound, slots, uses, bound, outer, outer_slots, errors, names, guards: 0, hiding: 0 }
    }

    pub fn slot(&mut self, name: &str, span: Span) -> Slot {
        self.slots.push(if name == "_" { Symbol::ANONYMOUS } else { Symbol::new(name) });
        self.uses.push((span, 0));
        self.slots.len() as Slot - 1
    }

    fn outer(&mut self, name: &str, role: Role, span: Span) -> Slot {
        if let Some(&slot) = self.outer_slots.get(&(name.to_owned(), role)) {
            return slot;
        }
        let slot = self.slot(name, span);
        self.outer_slots.insert((name.to_owned(), role), slot);
        self.outer.push((name.to_owned(), role, slot));
        slot
    }

    /// A register does not count: its name is read, and an `exists` hides it.
    pub(super) fn is_goal_variable(&self, name: &str) -> bool {
        matches!(self.unbound, Unbound::Among(known) if known.iter().position(|(own, _)| own == name).is_some_and(|at| !self.names.is_register(at)))
    }

    /// Brings variables into scope until `leave`, and gives the new slots.
    pub fn enter(&mut self, names: &[Name]) -> Vec<Slot> {
        let (mut seen, mut slots) = (FxHashSet::default(), Vec::new());
        for name in names {
            if name.text != "_" && !seen.insert(&name.text) {
                let error = Diagnostic::error(format!("`{name}` is bound twice here")).at(name.span);
                self.errors.push(error.help("give each variable its own name, and compare them in the body"));
            }
            let slot = if self.is_goal_variable(&name.text) {
                self.outer(&name.text, Role::Suffix, name.span)
            } else {
                slots.push(self.slot(&name.text, name.span));
                self.slots.len() as Slot - 1
            };
            self.bound.entry(name.text.clone()).or_default().push(slot);
        }
        slots
    }

    pub fn leave(&mut self, names: &[Name]) {
        for name in names {
            self.bound.get_mut(&name.text).and_then(Vec::pop);
        }
    }

    fn lookup(&mut self, name: &str) -> Option<Slot> {
        let slot = *self.bound.get(name)?.last()?;
        self.uses[slot as usize].1 += 1;
        Some(slot)
    }

    pub(super) fn unbound_variable(&mut self, name: &str, role: Role, span: Span) -> Slot {
        let error = match self.unbound {
            Unbound::Among(known) if !self.is_goal_variable(name) => no_goal_variable(name, known),
            Unbound::Error => {
                let close = self.bound.iter().filter(|(_, slots)| !slots.is_empty()).map(|(name, _)| name.as_str());
                let close = crate::syntax::suggest(name, close).filter(|_| name.chars().count() > 1);
                let primed = self.primed(name);
                let close = primed.as_deref().or(close);
                let guess = close.map_or(String::new(), |close| format!("did you mean `{close}`? If not, "));
                Diagnostic::error(format!("`{name}` is neither a parameter nor under an `exists`"))
                    .help(format!("{guess}add it to the head, put the agent under `exists {name}`, or write `_`"))
            }
            _ => return self.outer(name, role, span),
        };
        self.errors.push(error.at(span));
        self.slot(name, span)
    }

    /// The variable in scope that a PDF would have made this name of, by turning a prime into `0`.
    fn primed(&self, name: &str) -> Option<String> {
        let stem = name.trim_end_matches('0');
        let primed = stem.to_owned() + &"'".repeat(name.len() - stem.len());
        (primed != name && self.bound.get(&primed).is_some_and(|slots| !slots.is_empty())).then_some(primed)
    }

    fn warn(&mut self, span: Span, message: String, help: String) {
        self.errors.push(Diagnostic::warning(message).at(span).help(help));
    }

    /// A relation between two constants is decided once and for all, and is seldom meant.
    fn check_relation(&mut self, sides: [&ast::Term; 2], span: Span) {
        let [TermKind::Atom(name), other] = sides.map(|side| &side.kind) else { return };
        if matches!(other, TermKind::Atom(_) | TermKind::Number(_) | TermKind::List(..) | TermKind::Apply(..))
            && !matches!(other, TermKind::Apply(name, _) if name == "cur")
        {
            let capital = crate::simulation::variable_stem(name);
            let help = match self.is_goal_variable(&capital) {
                true => format!("the goal variable is `{capital}`"),
                false => format!("to make it a variable that every process shares, declare `var {name}.`"),
            };
            self.warn(
                span,
                format!("`{name}` is a constant here, not a variable, so this relation never changes"),
                help,
            );
        }
    }

    fn compute(&mut self, operator: Operator, left: Pattern, right: Pattern, clause: &mut Clause) -> Pattern {
        if let Some(value) = left.number().zip(right.number()).and_then(|(left, right)| operator.apply(left, right))
            && !crate::store::too_long(&value)
        {
            return number(value);
        }
        let result = Pattern::Slot(self.slot("_", Span::default()));
        clause.facts.push(Fact::Compute(operator, left, right, result.clone()));
        result
    }

    pub fn terms(&mut self, terms: &[ast::Term], clause: &mut Clause) -> Vec<Pattern> {
        terms.iter().map(|term| self.term(term, clause)).collect()
    }

    pub(super) fn term(&mut self, term: &ast::Term, clause: &mut Clause) -> Pattern {
        match &term.kind {
            TermKind::Var(name) => {
                Pattern::Slot(self.lookup(name).unwrap_or_else(|| self.unbound_variable(name, Role::Whole, term.span)))
            }
            TermKind::Name(name) | TermKind::Atom(name) => {
                if let Some(primed) = self.primed(name) {
                    self.warn(
                        term.span,
                        format!("`{name}` is a constant here"),
                        format!("a PDF makes `0` of a prime: write `{primed}`"),
                    );
                }
                atom(name)
            }
            TermKind::Global(_)
            | TermKind::Member(..)
            | TermKind::Tally(_)
            | TermKind::Count(..)
            | TermKind::If(..) => self.reading(term, clause),
            TermKind::Wild => {
                if term.span.range().is_empty() {
                    let span = Span { end: term.span.end + 1, ..term.span };
                    self.warn(
                        span,
                        "this list has no tail, and is read with `_` for one".to_owned(),
                        "an underscore is often lost in copying: write `[a | _]`".to_owned(),
                    );
                }
                let slot = self.slot("_", term.span);
                clause.locals.push((slot, Symbol::ANONYMOUS));
                Pattern::Slot(slot)
            }
            TermKind::Number(value) => number(value.clone()),
            TermKind::Apply(name, arguments) if name == "cur" && arguments.len() == 1 => {
                self.current(&arguments[0], clause)
            }
            TermKind::Apply(name, arguments) => {
                let computes = |term: &ast::Term| matches!(term.kind, TermKind::Chain(..) | TermKind::Negate(_));
                let example = match name.as_str() {
                    "min" => "def min(A, B): if A < B then A else B.",
                    "max" => "def max(A, B): if A > B then A else B.",
                    "abs" => "def abs(A): if A < 0 then -A else A.",
                    _ => "",
                };
                if !example.is_empty() && arguments.iter().any(computes) {
                    self.warn(
                        term.span,
                        format!("`{name}(...)` is a tree here, and no number"),
                        format!("to compute it, declare `{example}`"),
                    );
                }
                Pattern::Apply(Symbol::new(name), self.terms(arguments, clause))
            }
            TermKind::List(items, _) if items.is_empty() => Pattern::Constant(Term::NIL),
            TermKind::List(items, tail) => {
                let items = self.terms(items, clause);
                Pattern::List(
                    items,
                    Box::new(tail.as_ref().map_or(Pattern::Constant(Term::NIL), |tail| self.term(tail, clause))),
                )
            }
            TermKind::Negate(inner) => {
                if let TermKind::Number(value) = &inner.kind {
                    return number(-value.clone());
                }
                let inner = self.term(inner, clause);
                self.compute(Operator::Subtract, number(RBig::ZERO), inner, clause)
            }
            TermKind::Chain(first, rest)
                if rest.len() > LONG_SUM
                    && rest.iter().all(|link| matches!(link.0, Operator::Add | Operator::Subtract)) =>
            {
                let links = rest.iter().map(|(operator, term)| (*operator, term));
                self.balanced_sum(&std::iter::once((Operator::Add, &**first)).chain(links).collect::<Vec<_>>(), clause)
            }
            TermKind::Chain(first, rest) => rest.iter().fold(self.term(first, clause), |left, (operator, right)| {
                let right = self.term(right, clause);
                self.compute(*operator, left, right, clause)
            }),
        }
    }

    /// Signed terms added by halves, with the sign of the first taken out. Added from the left, each partial sum
    /// of unknowns would be as long as all before it.
    fn balanced_sum(&mut self, terms: &[(Operator, &ast::Term)], clause: &mut Clause) -> Pattern {
        if let [(_, only)] = terms {
            return self.term(only, clause);
        }
        let (front, back) = terms.split_at(terms.len() / 2);
        let operator = if front[0].0 == back[0].0 { Operator::Add } else { Operator::Subtract };
        let (left, right) = (self.balanced_sum(front, clause), self.balanced_sum(back, clause));
        self.compute(operator, left, right, clause)
    }

    /// The alternatives of a constraint, with its `or`s multiplied out.
    fn clauses(&mut self, constraint: &Constraint, told: bool) -> Vec<Clause> {
        let mut clause = Clause::default();
        match &constraint.kind {
            ConstraintKind::Truth(true) => {}
            ConstraintKind::Truth(false) => clause.facts.push(Fact::False),
            ConstraintKind::Token(name, arguments) if arguments.is_empty() => {
                clause.facts.push(Fact::Token(atom(name)))
            }
            ConstraintKind::Token(name, arguments) => {
                let token = Pattern::Apply(Symbol::new(name), self.terms(arguments, &mut clause));
                clause.facts.push(Fact::Token(token));
            }
            ConstraintKind::Relate(left, relation, right) => {
                // A name that a `def` or an index put in has the span of its use, which is not of its length.
                if matches!(&left.kind, TermKind::Atom(name) if left.span.range().len() == name.len() && !self.names.declared.contains_key(name))
                    && left.span.start != right.span.start
                {
                    self.check_relation([left, right], constraint.span);
                }
                let (left, right) = (self.term(left, &mut clause), self.term(right, &mut clause));
                if let (true, Relation::Ne, Some(&(wild, _))) = (told, relation, clause.locals.first()) {
                    let error = Diagnostic::error("`_` under `!=` cannot be told").at(self.uses[wild as usize].0);
                    self.errors.push(error.help("name the part that differs: `exists H (X = [H | _] & H != a)`"));
                }
                clause.facts.push(match relation {
                    Relation::Eq => Fact::Equal(left, right),
                    Relation::Ne => Fact::Differ(left, right),
                    Relation::Lt => Fact::Less(left, right),
                    Relation::Le => Fact::AtMost(left, right),
                    Relation::Gt => Fact::Less(right, left),
                    Relation::Ge => Fact::AtMost(right, left),
                });
            }
            ConstraintKind::Exists(names, body) => {
                let slots = self.enter(names);
                self.hiding += 1;
                let mut clauses = self.clauses(body, told);
                self.hiding -= 1;
                if !told {
                    self.refuse_own_in_reads(&clauses, &slots);
                }
                self.leave(names);
                for clause in &mut clauses {
                    clause.locals.extend(slots.iter().map(|&slot| (slot, self.slots[slot as usize])));
                }
                return clauses;
            }
            ConstraintKind::Or(sides) => {
                if told {
                    let error = Diagnostic::error("a disjunction cannot be told").at(constraint.span);
                    self.errors.push(error.help("choose instead: `ask(true) -> tell(c) + ask(true) -> tell(d)`"));
                }
                return sides.iter().flat_map(|side| self.clauses(side, told)).collect();
            }
            ConstraintKind::And(parts) => return self.product(parts, told, constraint.span),
            ConstraintKind::Quantified(..) => self.errors.push(unexpanded(constraint.span)),
        }
        vec![clause]
    }

    fn product(&mut self, parts: &[Constraint], told: bool, span: Span) -> Vec<Clause> {
        let factors: Vec<Vec<Clause>> = parts.iter().map(|part| self.clauses(part, told)).collect();
        let mut clauses = vec![Clause::default()];
        // Over registers, as in `c or forall I in 1..N: (d or e)`, the factors are asked one by one instead.
        let is_large = factors.iter().fold(1usize, |count, sides| count.saturating_mul(sides.len())) > 64;
        if is_large && self.hiding == 0 && !factors.iter().flatten().all(Clause::is_steady) {
            let factors =
                factors.into_iter().map(|sides| sides.into_iter().map(|side| with_free(side, &[])).collect()).collect();
            let count = self.read(Read::Count(vec![Guard { factors, id: 0, span }]), &mut clauses[0]);
            clauses[0].facts.push(Fact::Equal(count, number(RBig::ONE)));
            return clauses;
        }
        for sides in factors {
            let count = clauses.len();
            if count * sides.len() > CLAUSES {
                let error = Diagnostic::error("this guard has more alternatives than the limit of 20,000");
                self.errors.push(error.at(span).help("move the parts that need no `exists` or `or` outside it"));
                break;
            }
            (1..sides.len()).for_each(|_| clauses.extend_from_within(..count));
            for (index, clause) in clauses.iter_mut().enumerate() {
                clause.reads.extend_from_slice(&sides[index / count].reads);
                clause.facts.extend_from_slice(&sides[index / count].facts);
                clause.locals.extend_from_slice(&sides[index / count].locals);
            }
        }
        clauses
    }

    pub fn tell(&mut self, constraint: &Constraint) -> Clause {
        with_free(self.clauses(constraint, true).swap_remove(0), &[])
    }

    pub fn guard(&mut self, constraint: &Constraint) -> Guard {
        let factors = match &constraint.kind {
            ConstraintKind::Truth(true) => Vec::new(),
            ConstraintKind::And(parts) => parts.iter().flat_map(|part| self.guard(part).factors).collect(),
            _ => {
                let clauses: Vec<Clause> =
                    self.clauses(constraint, false).into_iter().map(|c| with_free(c, &[])).collect();
                if let Some(slot) = clauses.iter().find_map(without_value) {
                    let name = self.slots[slot as usize].text();
                    let error = Diagnostic::error(format!("`{name}` is tested but never gets a value"));
                    let help = "give it one by an equation or a token, as in `exists N (S = [N | _] & N > 0)`";
                    self.errors.push(error.at(self.uses[slot as usize].0).help(help));
                }
                vec![clauses]
            }
        };
        self.guards += 1;
        Guard { factors, id: self.guards, span: constraint.span }
    }
}

pub fn no_goal_variable(name: &str, known: &[(String, Slot)]) -> Diagnostic {
    let names: Vec<&str> = known.iter().map(|(name, _)| name.as_str()).collect();
    let help = match names.len() {
        0 => "the goal has no variables".to_owned(),
        count => format!("the goal has {}{}", names[..count.min(12)].join(", "), if count > 12 { ", …" } else { "" }),
    };
    Diagnostic::error(format!("`{name}` is not a goal variable")).help(help).suggesting(name, names)
}

pub fn unexpanded(span: Span) -> Diagnostic {
    Diagnostic::error("a set cannot be ranged over here").at(span)
}

/// The pattern of an expanded term with no variables.
pub fn ground(term: &ast::Term) -> Pattern {
    Scope::new(&Names::default(), Unbound::Error).term(term, &mut Clause::default())
}

fn atom(name: &str) -> Pattern {
    Pattern::Constant(Term::atom(Symbol::new(name)))
}

fn number(value: RBig) -> Pattern {
    let small = i64::try_from(value.numerator()).ok().filter(|_| value.is_int()).and_then(Term::int);
    small.map_or(Pattern::Number(value), Pattern::Constant)
}

/// Fills in the free slots of a clause and of the `others` that share its locals.
pub fn with_free(mut clause: Clause, others: &[Pattern]) -> Clause {
    let mut seen: FxHashSet<Slot> = clause.locals.iter().map(|&(slot, _)| slot).collect();
    for fact in &clause.facts {
        if let Fact::Compute(.., Pattern::Slot(result)) = fact {
            seen.insert(*result);
        }
    }
    for (slot, read) in &clause.reads {
        seen.insert(*slot);
        seen.extend(if let Read::End(_, next) = read { Some(*next) } else { None });
    }
    for pattern in clause.facts.iter().flat_map(Fact::terms).chain(others) {
        pattern.each_slot(&mut |slot| clause.free.extend(seen.insert(slot).then_some(slot)));
    }
    clause.direct = clause.free.len();
    let inner = clause.reads.iter().flat_map(|(_, read)| read.clauses()).flat_map(|inner| &inner.free);
    clause.free.extend(inner.filter(|&&slot| seen.insert(slot)));
    clause
}

/// A variable of the guard's own that a test needs and that no equation or token gives a value.
fn without_value(clause: &Clause) -> Option<Slot> {
    fn spread(from: &Pattern, to: &Pattern, valued: &mut FxHashSet<Slot>) {
        let mut each = |a: &[Pattern], b: &[Pattern]| a.iter().zip(b).for_each(|(a, b)| spread(a, b, valued));
        match (from, to) {
            (Pattern::Apply(_, a), Pattern::Apply(_, b)) => each(a, b),
            (Pattern::List(a, rest), Pattern::List(b, other)) if a.len() == b.len() => {
                each(a, b);
                spread(rest, other, valued);
            }
            (Pattern::List(a, _), Pattern::List(b, _)) => each(a, b),
            _ => {}
        }
        if from.slots().iter().all(|slot| valued.contains(slot)) {
            valued.extend(to.slots());
        }
    }
    if clause.locals.is_empty() {
        return None;
    }
    let mut valued: FxHashSet<Slot> =
        clause.free.iter().copied().chain(clause.reads.iter().map(|read| read.0)).collect();
    let mut before = usize::MAX;
    while std::mem::replace(&mut before, valued.len()) != valued.len() {
        for fact in &clause.facts {
            match fact {
                Fact::Equal(a, b) => [(a, b), (b, a)].into_iter().for_each(|(from, to)| spread(from, to, &mut valued)),
                Fact::Token(token) => valued.extend(token.slots()),
                Fact::Compute(_, a, b, result)
                    if a.slots().iter().chain(&b.slots()).all(|slot| valued.contains(slot)) =>
                {
                    valued.extend(result.slots());
                }
                _ => {}
            }
        }
    }
    let names: FxHashMap<Slot, Symbol> = clause.locals.iter().copied().collect();
    clause.facts.iter().filter(|fact| !matches!(fact, Fact::Equal(..))).find_map(|fact| {
        let needs_value = |name: &Symbol| *name != Symbol::ANONYMOUS || !matches!(fact, Fact::Differ(..));
        let mut slots = fact.terms().into_iter().flat_map(Pattern::slots);
        slots.find(|slot| !valued.contains(slot) && names.get(slot).is_some_and(needs_value))
    })
}
