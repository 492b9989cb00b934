//! What each waiting agent can ever read or bind of the terms that it holds.
//!
//! The analysis errs on the side of more: a state that keeps this much has the futures of the full store.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::{Agent, Clause, NodeId, Pattern, Program, Repeat, Slot};
use crate::store::{Fact, Symbol};
use crate::syntax::ast::Operator;

/// A list pattern longer than this is taken to see all the rest, which keeps `Sight` shallow.
const LONGEST_LIST: usize = 500;

/// How much of a term can be seen.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Sight {
    #[default]
    Nothing,
    /// Whether it is a number, and else its outermost constructor.
    ///
    /// This is all that an operand of a told `+`, `-` or `*` needs when no more is seen of the result: on numbers
    /// these never fail, and a fresh result that nothing else constrains says nothing about its operands.
    Number,
    /// Its outermost constructor, and under the listed ones this much of each argument.
    Top(Arc<BTreeMap<Symbol, Vec<Sight>>>),
    All,
}

impl Sight {
    pub fn top() -> Sight {
        Sight::Top(Arc::default())
    }

    fn under(name: Symbol, arguments: Vec<Sight>) -> Sight {
        Sight::Top(Arc::new(BTreeMap::from([(name, arguments)])))
    }

    pub fn argument(&self, name: Symbol, index: usize) -> &Sight {
        match self {
            Sight::Top(under) => under.get(&name).and_then(|arguments| arguments.get(index)).unwrap_or(&Sight::Nothing),
            Sight::All => self,
            Sight::Nothing | Sight::Number => &Sight::Nothing,
        }
    }

    pub fn widen(&mut self, other: &Sight) {
        match (&mut *self, other) {
            (Sight::All, _) | (_, Sight::Nothing) | (Sight::Top(_), Sight::Number) => {}
            (Sight::Top(own), Sight::Top(more)) => {
                for (name, arguments) in more.iter() {
                    let own = Arc::make_mut(own).entry(*name).or_default();
                    own.resize(own.len().max(arguments.len()), Sight::Nothing);
                    own.iter_mut().zip(arguments).for_each(|(own, more)| own.widen(more));
                }
            }
            _ => *self = other.clone(),
        }
    }

    pub fn covers(&self, other: &Sight) -> bool {
        let mut wider = self.clone();
        wider.widen(other);
        wider == *self
    }

    /// Whether some part of the term is seen to any depth.
    pub fn is_unbounded(&self) -> bool {
        match self {
            Sight::Top(under) => under.values().flatten().any(Sight::is_unbounded),
            other => *other == Sight::All,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Use {
    pub sight: Sight,
    /// It may constrain the variables that it sees.
    pub writes: bool,
}

pub type Uses = FxHashMap<Slot, Use>;

/// Adds to `uses` what seeing this much of a pattern means for its variables.
fn spread(pattern: &Pattern, sight: &Sight, writes: bool, uses: &mut Uses) {
    match pattern {
        _ if *sight == Sight::Nothing => {}
        Pattern::Slot(slot) => {
            let entry = uses.entry(*slot).or_default();
            entry.sight.widen(sight);
            entry.writes |= writes;
        }
        Pattern::Apply(name, arguments) => {
            (0..)
                .zip(arguments)
                .for_each(|(index, argument)| spread(argument, sight.argument(*name, index), writes, uses));
        }
        Pattern::List(items, tail) => {
            let rest = items.iter().fold(sight, |sight, item| {
                spread(item, sight.argument(Symbol::CONS, 0), writes, uses);
                sight.argument(Symbol::CONS, 1)
            });
            spread(tail, rest, writes, uses);
        }
        Pattern::Constant(_) | Pattern::Number(_) => {}
    }
}

/// How far the patterns of one clause look into the terms that they are compared with.
struct Lens<'a> {
    free: FxHashSet<Slot>,
    /// How often each slot stands in a tree.
    counts: FxHashMap<Slot, u32>,
    arithmetic: FxHashSet<Slot>,
    /// For a slot that is one whole side of an equation, the other side.
    aliases: FxHashMap<Slot, &'a Pattern>,
}

impl<'a> Lens<'a> {
    fn new(clause: &'a Clause) -> Self {
        let (counts, arithmetic, aliases) = Default::default();
        let mut lens = Lens { free: clause.free.iter().copied().collect(), counts, arithmetic, aliases };
        for fact in &clause.facts {
            let slots = fact.terms().into_iter().flat_map(Pattern::slots);
            match fact {
                Fact::Equal(..) | Fact::Differ(..) | Fact::Token(_) => {
                    slots.for_each(|slot| *lens.counts.entry(slot).or_default() += 1)
                }
                _ => lens.arithmetic.extend(slots),
            }
            if let Fact::Equal(Pattern::Slot(slot), other) | Fact::Equal(other, Pattern::Slot(slot)) = fact {
                lens.aliases.insert(*slot, other);
            }
        }
        lens
    }

    /// `inside` is how many constructors or aliases the pattern lies under.
    fn sight(&self, pattern: &Pattern, inside: usize) -> Sight {
        match pattern {
            _ if inside > LONGEST_LIST => Sight::All,
            Pattern::Slot(slot) if self.free.contains(slot) => Sight::All,
            Pattern::Slot(slot) => match (self.counts[slot], self.aliases.get(slot)) {
                (1, _) if self.arithmetic.contains(slot) => Sight::top(),
                (1, _) => Sight::Nothing,
                // As `T` in `S = [_ | T] & T = [a | _]`.
                (2, Some(alias)) if inside > 0 && !matches!(alias, Pattern::Slot(_)) => self.sight(alias, inside + 1),
                _ => Sight::All,
            },
            Pattern::Constant(_) | Pattern::Number(_) => Sight::top(),
            Pattern::Apply(name, arguments) => {
                Sight::under(*name, arguments.iter().map(|a| self.sight(a, inside + 1)).collect())
            }
            Pattern::List(items, tail) => {
                let seen = &items[..items.len().min(LONGEST_LIST + 1 - inside)];
                let cell =
                    |rest, (index, item)| Sight::under(Symbol::CONS, vec![self.sight(item, inside + index + 1), rest]);
                seen.iter().enumerate().rfold(self.sight(tail, inside + items.len()), cell)
            }
        }
    }
}

/// The tokens that are asked for, by name: how much of them is seen, and the patterns that ask.
#[derive(Clone, Debug, Default)]
pub struct Asked(pub FxHashMap<Symbol, (Sight, Vec<Pattern>)>);

impl Asked {
    pub fn add(&mut self, clause: &Clause) {
        let lens = std::cell::LazyCell::new(|| Lens::new(clause));
        for token in clause.tokens() {
            let (sight, patterns) = self.0.entry(token.name()).or_default();
            sight.widen(&lens.sight(token, 0));
            patterns.push(token.clone());
        }
    }

    /// Adds to `uses` what asking a clause does with its free variables. `writes` if the environment may link them.
    pub fn read(&self, clause: &Clause, writes: bool, uses: &mut Uses) {
        self.add_uses(clause, (writes, false), Uses::default(), uses);
    }

    /// The same for a clause that is told. `own` has what is seen of its results outside it.
    fn tell(&self, clause: &Clause, own: Uses, uses: &mut Uses) {
        self.add_uses(clause, (true, true), own, uses);
    }

    /// Unifying or comparing a term with a pattern looks no deeper than the pattern goes, and a token is only ever
    /// matched with the patterns that ask for it.
    fn add_uses(&self, clause: &Clause, (writes, told): (bool, bool), mut own: Uses, uses: &mut Uses) {
        let lens = Lens::new(clause);
        // Backwards, so that the use of a result is known before its operands are looked at.
        for fact in clause.facts.iter().rev() {
            match fact {
                Fact::Equal(left, right) | Fact::Differ(left, right) => {
                    spread(left, &lens.sight(right, 0), writes, &mut own);
                    spread(right, &lens.sight(left, 0), writes, &mut own);
                }
                Fact::Token(token) => {
                    spread(token, self.0.get(&token.name()).map_or(&Sight::Nothing, |asked| &asked.0), writes, &mut own)
                }
                Fact::Compute(Operator::Add | Operator::Subtract | Operator::Multiply, a, b, Pattern::Slot(result))
                    if told && own.get(result).is_none_or(|used| Sight::Number.covers(&used.sight)) =>
                {
                    [a, b].into_iter().for_each(|operand| spread(operand, &Sight::Number, writes, &mut own));
                }
                other => other.terms().into_iter().for_each(|term| spread(term, &Sight::top(), writes, &mut own)),
            }
        }
        for (slot, own) in own.into_iter().filter(|(slot, _)| lens.free.contains(slot)) {
            spread(&Pattern::Slot(slot), &own.sight, own.writes, uses);
        }
    }
}

/// The bit that stands for a token's name in a set of names. Names may share one.
pub fn token_bit(name: Symbol) -> u64 {
    1 << (name.0 % 64)
}

pub struct Demand {
    /// For each node, the use of each slot that it holds.
    pub held: Vec<Vec<Use>>,
    /// For each node, the tokens that it can come to tell.
    pub tells: Vec<u64>,
    pub asked: Asked,
    open: bool,
}

impl Demand {
    /// `asked` has the tokens that formulas ask for. In the open world a guard may also be told.
    pub fn new(program: &Program, mut asked: Asked, open: bool) -> Demand {
        for body in program.reachable_bodies() {
            program.walk(body, |id| {
                program.guards(id).iter().flat_map(|guard| guard.clauses()).for_each(|clause| asked.add(clause))
            });
        }
        let held = program.nodes.iter().map(|node| node.held().map(|_| Use::default()).collect()).collect();
        let mut demand = Demand { held, tells: vec![0; program.nodes.len()], asked, open };
        let mut callers = vec![Vec::new(); program.processes.len()];
        for &caller in &program.reachable {
            program.processes[caller].callees.iter().for_each(|&callee| callers[callee].push(caller));
        }
        let mut pending: BTreeSet<usize> = program.reachable.iter().copied().collect();
        while let Some(index) = pending.pop_last() {
            let call = program.processes[index].any_call as usize;
            let before = (demand.held[call].clone(), demand.tells[call]);
            for declaration in &program.processes[index].declarations {
                let mut uses = Uses::default();
                demand.tells[call] |= demand.agent(program, declaration.body, &mut uses);
                for (own, found) in
                    demand.held[call].iter_mut().zip(declaration.parameters.iter().map(|slot| uses.get(slot)))
                {
                    own.sight.widen(found.map_or(&Sight::Nothing, |found| &found.sight));
                    own.writes |= found.is_some_and(|found| found.writes);
                }
            }
            if before.0 != demand.held[call] || before.1 != demand.tells[call] {
                pending.extend(&callers[index]);
            }
        }
        if let Some(goal) = program.goal {
            demand.agent(program, goal, &mut Uses::default());
        }
        demand
    }

    /// Adds the node's uses to `outer`, and gives the tokens that it can tell.
    fn agent(&mut self, program: &Program, id: NodeId, outer: &mut Uses) -> u64 {
        let (mut uses, mut tells) = (Uses::default(), 0);
        for clause in program.guards(id).into_iter().flat_map(|guard| guard.clauses()) {
            let links = clause.free.len() > 1 || clause.tokens().next().is_some();
            self.asked.read(clause, self.open && links, &mut uses);
        }
        let mut parts = Vec::new();
        match &program.node(id).agent {
            Agent::Stop => {}
            Agent::Tell(clause) => {
                self.asked.tell(clause, Uses::default(), &mut uses);
                if let Some(stand_in) = &program.node(id).stand_in {
                    self.agent(program, stand_in.node, &mut Uses::default());
                }
                tells = clause.tokens().fold(0, |bits, token| bits | token_bit(token.name()));
            }
            Agent::Choice(branches) => {
                for branch in branches {
                    if let Repeat::Later { counter } = branch.repeat {
                        spread(&Pattern::Slot(counter), &Sight::top(), false, &mut uses);
                    }
                    parts.push(if let Repeat::First { rest, .. } = branch.repeat { rest } else { branch.body });
                }
            }
            Agent::Now { arms, otherwise, .. } => parts.extend(arms.iter().map(|arm| arm.then).chain([*otherwise])),
            Agent::Parallel(all) => parts.extend(all),
            Agent::Exists(_, body) => parts.push(*body),
            Agent::Call { process, arguments, arithmetic } => {
                let callee = program.processes[*process].any_call as usize;
                let mut own = Uses::default();
                for (argument, parameter) in arguments.iter().zip(&self.held[callee]) {
                    // The environment tells a whole conjunct, so one variable of a term opens the others to it.
                    let joins = self.open && argument.slots().len() > 1;
                    spread(argument, &parameter.sight, parameter.writes || joins, &mut own);
                }
                self.asked.tell(arithmetic, own, &mut uses);
                tells = self.tells[callee];
            }
        }
        tells |= parts.into_iter().fold(0, |bits, part| bits | self.agent(program, part, &mut uses));
        let node = program.node(id);
        self.held[id as usize] = node.held().map(|slot| uses.remove(&slot).unwrap_or_default()).collect();
        for (&slot, own) in node.free.iter().zip(&self.held[id as usize]) {
            spread(&Pattern::Slot(slot), &own.sight, own.writes, outer);
        }
        self.tells[id as usize] = tells;
        tells
    }
}
