//! Warnings at load: programs that are legal and likely not what was meant.

use rustc_hash::FxHashSet;

use super::constraint::Scope;
use super::{Agent, Clause, NodeId, Pattern, Program, Slot};
use crate::store::{Fact, Symbol};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{self, AgentKind, Name};

fn is_lower_case(name: &Name) -> bool {
    name.text.starts_with(char::is_lowercase)
}

/// Each name with its number of uses, bar those that start with `_`.
fn uses<'a>(names: &'a [Name], slots: &'a [Slot], scope: &'a Scope<'_>) -> impl Iterator<Item = (&'a Name, u32)> {
    let counts = slots.iter().map(|&slot| scope.uses[slot as usize].1);
    names.iter().zip(counts).filter(|(name, _)| !name.text.starts_with('_'))
}

pub fn of_parameters(names: &[Name], slots: &[Slot], scope: &Scope<'_>) -> Vec<Diagnostic> {
    let mixed = names.iter().any(|name| name.text.starts_with(char::is_uppercase));
    let warning = |(name, uses): (&Name, u32)| {
        let warning = if is_lower_case(name) && (mixed || uses == 0) {
            Diagnostic::warning(format!("`{name}` is a variable here, not a constant")).help(format!(
                "a head does not match: name the parameter `X` and test `now X = {name} then ... else ...`"
            ))
        } else if uses == 0 {
            Diagnostic::warning(format!("the parameter `{name}` is never used"))
                .help(format!("write `_{name}` if that is meant"))
        } else {
            return None;
        };
        Some(warning.at(name.span))
    };
    uses(names, slots, scope).filter_map(warning).collect()
}

/// One warning of each kind for an `exists`, however many of its variables it is about.
pub fn of_locals(names: &[Name], slots: &[Slot], scope: &Scope<'_>) -> Vec<Diagnostic> {
    let warning = |count: u32| {
        let mut found = uses(names, slots, scope).filter(|&(_, uses)| uses == count).map(|(name, _)| name);
        let name = found.next()?;
        let (fault, help) = match count {
            0 => ("never used", "remove it from the `exists`".to_owned()),
            _ => (
                "used once, so it links nothing",
                format!("check the spelling of its other use, or write `_` or `_{name}` if that is meant"),
            ),
        };
        let mut others: Vec<String> = found.map(|name| format!("`{name}`")).collect();
        if others.len() > 5 {
            let more = others.len() - 4;
            others.splice(4.., [format!("and {more} more")]);
        }
        let likewise = if others.is_empty() { String::new() } else { format!("; likewise {}", others.join(", ")) };
        Some(Diagnostic::warning(format!("`{name}` is {fault}{likewise}")).at(name.span).help(help))
    };
    (0..2).filter_map(warning).collect()
}

/// Whether the agent's text ends in the `else` of a `now` whose `then` has a bare `||`.
fn ends_in_lopsided_now(agent: &ast::Agent) -> bool {
    let bare_parallel = |arm: &ast::Arm| arm.then.is_bare() && matches!(arm.then.kind, AgentKind::Parallel(_));
    agent.is_bare()
        && match &agent.kind {
            AgentKind::Now(arms, otherwise) => arms.iter().any(bare_parallel) || ends_in_lopsided_now(otherwise),
            AgentKind::Choice(branches) => {
                matches!(branches.last(), Some(ast::Offer::Ask(branch)) if ends_in_lopsided_now(&branch.body))
            }
            AgentKind::Exists(_, body) | AgentKind::Copies(_, body) => ends_in_lopsided_now(body),
            _ => false,
        }
}

pub fn of_parallel(parts: &[ast::Agent]) -> Vec<Diagnostic> {
    let warning = |pair: &[ast::Agent]| {
        Diagnostic::warning("this runs in both cases of the `now` before it: an `else` branch ends at `||`")
            .at(pair[1].span)
            .help("write `else (A || B)` to keep it in the branch, or put the whole `now` in brackets")
    };
    parts.windows(2).filter(|pair| ends_in_lopsided_now(&pair[0])).map(warning).collect()
}

/// The warnings that need the whole program. The first `user_processes` are the user's own.
pub fn of_program(program: &Program, user_processes: usize) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    let own = &program.processes[..user_processes];
    let reachable: FxHashSet<usize> = program.reachable.iter().copied().collect();
    for (_, process) in own.iter().enumerate().filter(|(index, _)| program.goal.is_some() && !reachable.contains(index))
    {
        let label = program.label(process.declarations[0].label);
        let warning = Diagnostic::warning(format!("`{}` is never called from the goal", process.name));
        warnings.push(warning.at(label.span).within(&label.source).help("call it, or remove it"));
    }
    let tells = program
        .nodes
        .iter()
        .filter_map(|node| if let Agent::Tell(clause) = &node.agent { Some(&**clause) } else { None });
    let mut known: FxHashSet<(Symbol, usize)> = tells.flat_map(Clause::tokens).map(Pattern::signature).collect();
    for body in own.iter().flat_map(|process| &process.declarations).map(|own| own.body).chain(program.goal) {
        Unbound { program, warnings: &mut warnings, fresh: FxHashSet::default(), named: named(program, body) }
            .visit(body, &mut FxHashSet::default());
        program.walk(body, |id| {
            for guard in program.guards(id) {
                for token in guard.clauses().flat_map(Clause::tokens).filter(|token| known.insert(token.signature())) {
                    let name = token.name().text();
                    let warning = Diagnostic::warning(format!("the token `{name}` is asked for and never told"))
                        .help(format!("tell it somewhere with as many arguments, or compare a variable: `X = {name}`"));
                    warnings.push(warning.at(guard.span).within(&program.label(program.node(id).label).source));
                }
            }
        });
    }
    warnings
}

/// The slots that some tell or call in a body names, and so may bind.
fn named(program: &Program, body: NodeId) -> FxHashSet<Slot> {
    let mut slots = FxHashSet::default();
    program.walk(body, |id| slots.extend(binds(program, id)));
    slots
}

fn binds(program: &Program, id: NodeId) -> &[Slot] {
    let node = program.node(id);
    if matches!(node.agent, Agent::Tell(_) | Agent::Call { .. }) { &node.free } else { &[] }
}

/// Looks for guards on a local variable that nothing can have bound when they are tested.
struct Unbound<'a> {
    program: &'a Program,
    warnings: &'a mut Vec<Diagnostic>,
    /// The variables made in the present instant.
    fresh: FxHashSet<Slot>,
    named: FxHashSet<Slot>,
}

impl Unbound<'_> {
    fn hopeless(&self, guard: &super::Guard, unbound: &FxHashSet<Slot>) -> Option<(Slot, std::sync::Arc<str>)> {
        let slot = guard
            .factors
            .iter()
            .find_map(|factor| factor.iter().map(|clause| needs_fresh(clause, unbound)).min().flatten())?;
        Some((slot, self.program.slots[slot as usize].text()))
    }

    fn warn(&mut self, label: super::LabelId, guard: &super::Guard, message: String, help: String) {
        self.warnings
            .push(Diagnostic::warning(message).help(help).at(guard.span).within(&self.program.label(label).source));
    }

    /// Nothing outside `id` names the variables in `alone`, which are all unknown when it starts. Those in `fresh`
    /// are unknown too, but something that runs beside it may bind them later.
    fn visit(&mut self, id: NodeId, alone: &mut FxHashSet<Slot>) {
        let program = self.program;
        match &program.node(id).agent {
            Agent::Exists(slots, body) => {
                self.fresh.extend(slots);
                alone.extend(slots);
                self.visit(*body, alone);
            }
            Agent::Parallel(parts) => {
                let own: Vec<FxHashSet<Slot>> = parts.iter().map(|&part| named(program, part)).collect();
                let mut users = rustc_hash::FxHashMap::<Slot, usize>::default();
                own.iter().flatten().for_each(|&slot| *users.entry(slot).or_default() += 1);
                for (&part, own) in parts.iter().zip(&own) {
                    let is_alone = |slot: &&Slot| {
                        alone.contains(slot) && users.get(slot).copied().unwrap_or(0) == usize::from(own.contains(slot))
                    };
                    self.visit(part, &mut program.node(part).free.iter().filter(is_alone).copied().collect());
                }
            }
            Agent::Choice(branches) => {
                for branch in branches {
                    if let Some((_, name)) = self.hopeless(&branch.guard, alone) {
                        let message = format!(
                            "this guard waits for `{name}`, which no agent can have bound by then: a guard binds nothing"
                        );
                        let help = format!(
                            "match with `_` or the guard's own `exists {name}`; to get the value, tell the equation afterwards"
                        );
                        self.warn(program.node(id).label, &branch.guard, message, help);
                    }
                    let later =
                        program.node(branch.body).free.iter().filter(|slot| alone.contains(slot)).copied().collect();
                    let outer = std::mem::replace(&mut self.fresh, later);
                    self.visit(branch.body, &mut self.fresh.clone());
                    self.fresh = outer;
                }
            }
            Agent::Now { arms, otherwise, made } => {
                self.fresh.extend(made);
                alone.extend(made);
                for arm in arms {
                    if let Some((slot, name)) = self.hopeless(&arm.guard, &self.fresh) {
                        let why = if self.named.contains(&slot) {
                            "nothing has bound it yet: a tell shows only at the next instant"
                        } else {
                            "nothing binds it"
                        };
                        let message =
                            format!("no agent can make this guard hold: `{name}` is new at this instant, and {why}");
                        let help =
                            format!("write `_` for `{name}` to match anything, or test it an instant later with `ask`");
                        self.warn(arm.label, &arm.guard, message, help);
                    }
                    self.visit(arm.then, alone);
                }
                self.visit(*otherwise, alone);
            }
            Agent::Stop | Agent::Tell(_) | Agent::Input(..) | Agent::Call { .. } => {}
        }
    }
}

/// A fresh variable that the store would have to know something about.
fn needs_fresh(clause: &Clause, fresh: &FxHashSet<Slot>) -> Option<Slot> {
    let matches_anything =
        |side: &Pattern| matches!(side, Pattern::Slot(slot) if clause.locals.iter().any(|local| local.0 == *slot));
    let demanding = clause.facts.iter().filter(|fact| match fact {
        Fact::Differ(..) => false,
        Fact::Equal(left, right) => left != right && !matches_anything(left) && !matches_anything(right),
        _ => true,
    });
    demanding.flat_map(Fact::terms).flat_map(Pattern::slots).rfind(|slot| fresh.contains(slot))
}
