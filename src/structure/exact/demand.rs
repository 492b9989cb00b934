//! What each waiting agent can ever read or bind of the terms that it holds.
//!
//! The analysis errs on the side of more: a state that keeps this much has the futures of the full store.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::{Agent, Clause, NodeId, Pattern, Program, Read, Repeat, Slot, Value};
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
    /// All of a stream from its current value on. That value never moves back, so `cur` never sees what is before.
    Current,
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
            Sight::Current if name != Symbol::CONS || index == 0 => &Sight::All,
            Sight::All | Sight::Current => self,
            Sight::Nothing | Sight::Number => &Sight::Nothing,
        }
    }

    pub fn widen(&mut self, other: &Sight) {
        match (&mut *self, other) {
            (Sight::All, _)
            | (_, Sight::Nothing)
            | (Sight::Top(_), Sight::Number)
            | (Sight::Current, Sight::Current) => {}
            (Sight::Current, _) | (Sight::Top(_) | Sight::Number, Sight::Current) => *self = Sight::All,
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

/// By slot, or by `GLOBAL` plus the number of a global.
pub type Uses = FxHashMap<Slot, Use>;
pub const GLOBAL: Slot = 1 << 31;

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
        let mut lens = Lens {
            free: clause.free.iter().copied().chain(clause.reads.iter().map(|read| read.0)).collect(),
            counts,
            arithmetic,
            aliases,
        };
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
        clause.reads.iter().flat_map(|(_, read)| read.clauses()).for_each(|inner| self.add(inner));
    }

    /// The same for the guards that a told clause has in its `count`s and `if`s.
    fn add_inner(&mut self, clause: &Clause) {
        clause.inner().into_iter().for_each(|inner| self.add(inner));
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
                // The caller has put in what is seen of an assigned value.
                Fact::Equal(..) if clause.assigns().is_some() => {}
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
        for (slot, read) in &clause.reads {
            self.add_read(read, &own.remove(slot).unwrap_or_default(), (writes, told), &mut own);
        }
        for (slot, own) in own.into_iter().filter(|(slot, _)| lens.free.contains(slot) || *slot >= GLOBAL) {
            spread(&Pattern::Slot(slot), &own.sight, own.writes, uses);
        }
    }

    /// What is seen of a read's result is seen of what it reads. An index, and a guard, is seen in any case.
    fn add_read(&self, read: &Read, used: &Use, mode: (bool, bool), uses: &mut Uses) {
        let mut value = |value: &Value, sight: &Sight, mode| {
            let mut own = Uses::default();
            spread(&value.pattern, sight, used.writes, &mut own);
            self.add_uses(&value.clause, mode, own, uses);
        };
        match read {
            Read::If(_, sides) => sides.iter().for_each(|side| value(side, &used.sight, mode)),
            Read::Current(stream, _) => value(stream, &Sight::Current, mode),
            _ => read.values().iter().for_each(|index| value(index, &Sight::All, (false, false))),
        }
        read.guards().iter().flat_map(|guard| guard.clauses()).for_each(|clause| self.read(clause, false, uses));
        let globals = match read {
            Read::Shared(global) => *global..global + 1,
            Read::Global(place) => place.members(),
            _ => 0..0,
        };
        globals.for_each(|global| spread(&Pattern::Slot(GLOBAL + global), &used.sight, used.writes, uses));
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
    /// For each global, what formulas see of it and, if it is a register, what any agent does.
    pub globals: Vec<Sight>,
    /// For each node that can come to name a shared variable, what it sees of each.
    pub shared: FxHashMap<NodeId, BTreeMap<u32, Sight>>,
    /// The registers that two agents may assign at once, by `token_bit` of their numbers.
    contested: u64,
    open: bool,
}

impl Demand {
    /// `asked` has the tokens that formulas ask for. In the open world a guard may also be told.
    pub fn new(program: &Program, mut asked: Asked, mut globals: Vec<Sight>, open: bool) -> Demand {
        // A register reaches all of its value, and so the environment does.
        (0..globals.len())
            .filter(|&global| open && program.names.is_register(global))
            .for_each(|global| globals[global] = Sight::All);
        for body in program.reachable_bodies() {
            program.walk(body, |id| {
                let add = if program.guards(id).is_empty() { Asked::add_inner } else { Asked::add };
                program.clauses(id).into_iter().for_each(|clause| add(&mut asked, clause))
            });
        }
        let held = program.nodes.iter().map(|node| node.held().map(|_| Use::default()).collect()).collect();
        let mut demand = Demand {
            held,
            tells: vec![0; program.nodes.len()],
            asked,
            globals,
            shared: FxHashMap::default(),
            contested: super::contested::registers(program),
            open,
        };
        // What is seen of a register is seen of all that is assigned to it, which may be other registers.
        let mut before = None;
        while before.as_ref() != Some(&demand.globals) {
            before = Some(demand.globals.clone());
            demand.spread_through(program);
        }
        demand
    }

    fn spread_through(&mut self, program: &Program) {
        let mut callers = vec![Vec::new(); program.processes.len()];
        for &caller in &program.reachable {
            program.processes[caller].callees.iter().for_each(|&callee| callers[callee].push(caller));
        }
        let mut pending: BTreeSet<usize> = program.reachable.iter().copied().collect();
        while let Some(index) = pending.pop_last() {
            let call = program.processes[index].any_call as usize;
            let before = (self.held[call].clone(), self.tells[call], self.shared.get(&(call as NodeId)).cloned());
            for declaration in &program.processes[index].declarations {
                let mut uses = Uses::default();
                self.tells[call] |= self.agent(program, declaration.body, &mut uses);
                for (own, found) in
                    self.held[call].iter_mut().zip(declaration.parameters.iter().map(|slot| uses.get(slot)))
                {
                    own.sight.widen(found.map_or(&Sight::Nothing, |found| &found.sight));
                    own.writes |= found.is_some_and(|found| found.writes);
                }
                self.note_globals(program, call as NodeId, &uses, &mut Uses::default());
            }
            if before.0 != self.held[call]
                || before.1 != self.tells[call]
                || before.2.as_ref() != self.shared.get(&(call as NodeId))
            {
                pending.extend(&callers[index]);
            }
        }
        if let Some(goal) = program.goal {
            self.agent(program, goal, &mut Uses::default());
        }
    }

    /// Adds the node's uses to `outer`, and gives the tokens that it can tell.
    fn agent(&mut self, program: &Program, id: NodeId, outer: &mut Uses) -> u64 {
        let (mut uses, mut tells) = (Uses::default(), 0);
        for clause in program.guards(id).into_iter().flat_map(|guard| guard.clauses()) {
            let links = clause.free.len() + clause.reads.len() > 1 || clause.tokens().next().is_some();
            self.asked.read(clause, self.open && links, &mut uses);
        }
        let mut parts = Vec::new();
        match &program.node(id).agent {
            Agent::Stop | Agent::Input(..) => {}
            Agent::Tell(clause) => {
                let mut own = Uses::default();
                if let (Some(place), Some(Fact::Equal(_, Pattern::List(value, _)))) =
                    (clause.assigns(), clause.facts.last())
                {
                    // Two values for one register are unified, which sees all of both.
                    for global in place.members() {
                        let is_contested = self.contested & token_bit(Symbol(global)) != 0;
                        spread(
                            &value[0],
                            if is_contested { &Sight::All } else { &self.globals[global as usize] },
                            true,
                            &mut own,
                        );
                    }
                }
                self.asked.tell(clause, own, &mut uses);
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
                for (global, sight) in self.shared.get(&(callee as NodeId)).into_iter().flatten() {
                    spread(&Pattern::Slot(GLOBAL + global), sight, true, &mut uses);
                }
            }
        }
        tells |= parts.into_iter().fold(0, |bits, part| bits | self.agent(program, part, &mut uses));
        let node = program.node(id);
        self.held[id as usize] = node.held().map(|slot| uses.remove(&slot).unwrap_or_default()).collect();
        for (&slot, own) in node.free.iter().zip(&self.held[id as usize]) {
            spread(&Pattern::Slot(slot), &own.sight, own.writes, outer);
        }
        self.tells[id as usize] = tells;
        self.note_globals(program, id, &uses, outer);
        tells
    }

    fn note_globals(&mut self, program: &Program, id: NodeId, uses: &Uses, outer: &mut Uses) {
        for (global, used) in uses.iter().filter_map(|(slot, used)| Some((slot.checked_sub(GLOBAL)?, used))) {
            if program.names.is_register(global as usize) {
                self.globals[global as usize].widen(&used.sight);
            } else {
                self.shared.entry(id).or_default().entry(global).or_default().widen(&used.sight);
                spread(&Pattern::Slot(GLOBAL + global), &used.sight, true, outer);
            }
        }
    }
}
