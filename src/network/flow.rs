//! A network as a flow graph: a *location* for each setting of its control variables, and an *action* for each pick.
//!
//! Location 0 is before instant 0. Its actions give the variables their first values.

use super::expression::{Expr, FALSE, Memo, Node, TRUE};
use super::values::{Value, is_number};
use super::{Escape, Kind, Network, Picks, Refusal, Step};
use crate::budget::Budget;
use crate::logic::Numbering;

const MOST_PICKS: usize = 4_096;

pub struct Action {
    pub to: u32,
    pub picks: Picks,
    /// The action is open where all of `guard` holds. It then escapes, clashes, or makes its updates.
    pub guard: Vec<Expr>,
    pub escapes: Vec<Escape>,
    pub clashes: Vec<Expr>,
    pub updates: Vec<(u32, Expr)>,
}

pub struct Location {
    pub fixed: Vec<(u32, Value)>,
    pub atoms: Vec<Expr>,
    pub actions: Vec<Action>,
}

pub struct Flow {
    pub locations: Vec<Location>,
}

/// Which variables a location fixes, and which picks an action does.
#[derive(Clone, Copy, PartialEq)]
pub enum Split {
    /// None: one location has every state.
    Nothing,
    /// Sites, lags and the lanes' picks.
    Control,
    /// Those, and the inputs' picks.
    Inputs,
    /// Also each variable that is no number there, or that only ever gets a few constants.
    Symbols,
}

struct Builder<'a> {
    network: &'a mut Network,
    budget: &'a Budget,
    split: Split,
    /// By variable: whether it is fixed whatever its value.
    is_control: Vec<bool>,
    keys: Numbering<Vec<(u32, Value)>>,
    /// How many more actions there may be.
    room: usize,
}

impl Flow {
    /// Refuses a network that has more than `most` actions.
    pub fn of(network: &mut Network, split: Split, most: usize, budget: &Budget) -> Result<Flow, Refusal> {
        let mut is_control: Vec<bool> =
            network.variables.iter().map(|own| own.kind == Kind::Control && split != Split::Nothing).collect();
        if split == Split::Symbols {
            let mut room = 600;
            for &variable in &network.step.state {
                let count = network.constants_of(variable).filter(|&count| count <= room.min(6));
                count.into_iter().filter(|_| !is_control[variable as usize]).for_each(|count| room /= count.max(1));
                is_control[variable as usize] |= count.is_some();
            }
            // What a location does not fix is a number.
            network.expressions.numeric = vec![true; network.variables.len()];
        }
        let mut builder = Builder { network, budget, split, is_control, keys: Numbering::default(), room: most };
        builder.keys.number(&vec![(u32::MAX, 0)]);
        let mut locations = Vec::new();
        while let Some(key) = builder.keys.values.get(locations.len()).cloned() {
            let fixed = if locations.is_empty() { Vec::new() } else { key };
            let step = if locations.is_empty() {
                builder.network.first_step()
            } else {
                builder.fixing(&builder.network.step.clone(), &fixed)
            };
            let mut location = Location { fixed, atoms: step.atoms.clone(), actions: Vec::new() };
            builder.add_actions(step, &mut location)?;
            locations.push(location);
        }
        Ok(Flow { locations })
    }
}

impl Network {
    fn is_input(&self, pick: u32) -> bool {
        self.inputs.iter().any(|&input| self.expressions[self.variable(input).next] == Node::Variable(pick))
    }

    /// How many of its lanes make choices.
    pub fn choosers(&self) -> usize {
        self.step.picks.iter().filter(|&&pick| !self.is_input(pick)).count()
    }

    pub fn first_step(&mut self) -> Step {
        let first = |own: &super::Variable| if matches!(own.kind, Kind::Input(_)) { own.next } else { own.first };
        let (x, mut valid) = (&mut self.expressions, Vec::new());
        for own in &self.variables {
            let Kind::Open(open) = own.kind else { continue };
            let (least, most) =
                (open.least.map(|least| x.constant(least - 1)), open.most.map(|most| x.constant(most + 1)));
            valid.extend(
                least.map(|least| x.less(least, own.first)).into_iter().chain(most.map(|most| x.less(own.first, most))),
            );
        }
        Step {
            state: self.step.state.clone(),
            picks: self.step.picks.clone(),
            next: self.variables.iter().map(first).collect(),
            valid,
            ..Step::default()
        }
    }

    /// How many constants a variable gets, if it gets nothing else.
    fn constants_of(&self, variable: u32) -> Option<usize> {
        let (mut pending, mut seen) =
            (vec![self.step.next[variable as usize], self.variable(variable).first], std::collections::BTreeSet::new());
        while let Some(expr) = pending.pop() {
            match self.expressions[expr] {
                _ if !seen.insert(expr) => {}
                Node::If([_, then, otherwise]) => pending.extend([then, otherwise]),
                Node::Constant(_) => {}
                Node::Variable(own) if own == variable && !matches!(self.variable(own).kind, Kind::Open(_)) => {}
                _ => return None,
            }
        }
        Some(seen.into_iter().filter(|&expr| self.expressions.value(expr).is_some()).count())
    }
}

impl Builder<'_> {
    fn fixing(&mut self, step: &Step, fixed: &[(u32, Value)]) -> Step {
        let x = &mut self.network.expressions;
        let constants: rustc_hash::FxHashMap<u32, Expr> =
            fixed.iter().map(|&(variable, value)| (variable, x.constant(value))).collect();
        step.with(x, &|variable| constants.get(&variable).copied(), Memo::default())
    }

    fn too_many(&self) -> Refusal {
        Refusal::Outside("its parts can be in too many places together".to_owned())
    }

    fn add_actions(&mut self, mut step: Step, location: &mut Location) -> Result<(), Refusal> {
        step.atoms.clear();
        let network = &*self.network;
        let used = network.expressions.support(
            step.state
                .iter()
                .map(|&own| step.next[own as usize])
                .collect::<Vec<_>>()
                .into_iter()
                .chain(step.conditions().map(|expr| *expr)),
        );
        let values = |&pick: &u32| match &network.variable(pick).kind {
            Kind::Pick(values)
                if self.split != Split::Nothing && (self.split != Split::Control || !network.is_input(pick)) =>
            {
                Some((pick, values.clone()))
            }
            _ => None,
        };
        let picks: Vec<(u32, Vec<Value>)> = used.iter().filter_map(values).collect();
        if picks.len() > 1 && picks.iter().fold(1usize, |count, pick| count.saturating_mul(pick.1.len())) > MOST_PICKS {
            return Err(self.too_many());
        }
        let mut pending = vec![(step, Picks::new())];
        while let Some((step, made)) = pending.pop() {
            self.network.pay(self.budget)?;
            let Some((pick, values)) = picks.get(made.len()) else {
                self.split_on_control(step, &made, location)?;
                continue;
            };
            for &value in values.iter().rev() {
                let own = self.fixing(&step, &[(*pick, value)]);
                pending.extend((!own.valid.contains(&FALSE)).then(|| (own, [&made[..], &[(*pick, value)]].concat())));
            }
        }
        Ok(())
    }

    /// Whether a location would fix a variable that has one of the values of this expression.
    fn may_fix(&self, variable: u32, expr: Expr) -> bool {
        let x = &self.network.expressions;
        let is_symbol = |own: Expr| {
            x.value(own).is_some_and(|value| !is_number(value)) || matches!(x[own], Node::Tree(..) | Node::Field(..))
        };
        let mut leaves = std::iter::successors(Some(vec![expr]), |level| {
            let next: Vec<Expr> = level
                .iter()
                .flat_map(|&own| if let Node::If(parts) = &x[own] { &parts[1..] } else { &[] })
                .copied()
                .collect();
            Some(next).filter(|next| !next.is_empty())
        });
        self.is_control[variable as usize]
            || self.split == Split::Symbols && leaves.any(|level| level.into_iter().any(is_symbol))
    }

    /// One action for each location that a step with its picks made can lead to.
    fn split_on_control(&mut self, step: Step, picks: &Picks, location: &mut Location) -> Result<(), Refusal> {
        let mut pending = vec![(step, TRUE)];
        while let Some((step, assumed)) = pending.pop() {
            self.room = self.room.checked_sub(1).ok_or_else(|| self.too_many())?;
            let fixed: Vec<(u32, Expr)> = step
                .state
                .iter()
                .map(|&own| (own, step.next[own as usize]))
                .filter(|&(own, next)| self.may_fix(own, next))
                .collect();
            let x = &mut self.network.expressions;
            let guard = x.all(step.valid.iter().copied().chain([assumed]));
            match fixed.iter().find(|own| x.value(own.1).is_none()).map(|&(variable, next)| (variable, x[next].clone()))
            {
                _ if guard == FALSE => {}
                Some((_, Node::If([condition, ..]))) => {
                    for holds in [false, true] {
                        let known = if holds { x.conjuncts(condition) } else { Vec::new() };
                        let truth =
                            |part: Expr| if let Node::Not(inner) = x[part] { (inner, FALSE) } else { (part, TRUE) };
                        let memo = known.into_iter().map(truth).chain([(condition, Expr(u32::from(holds)))]).collect();
                        let assumed = if holds { x.all([assumed, condition]) } else { x.but_not(assumed, condition) };
                        pending.push((step.with(x, &|_| None, memo), assumed));
                    }
                }
                Some((variable, _)) => {
                    return Err(Refusal::Outside(format!(
                        "`{}` holds a tree with numbers in it",
                        self.network.variable(variable).name
                    )));
                }
                None => {
                    let key: Vec<(u32, Value)> =
                        fixed.iter().filter_map(|&(variable, next)| Some((variable, x.value(next)?))).collect();
                    let changes = |&(variable, next): &(u32, Expr)| {
                        x[next] != Node::Variable(variable) && key.binary_search_by_key(&variable, |own| own.0).is_err()
                    };
                    let updates =
                        step.state.iter().map(|&own| (own, step.next[own as usize])).filter(changes).collect();
                    let (to, guard) = (self.keys.number(&key), x.conjuncts(guard));
                    location.actions.push(Action {
                        to,
                        picks: picks.clone(),
                        guard,
                        escapes: step.escapes,
                        clashes: step.clashes,
                        updates,
                    });
                }
            }
            self.network.pay(self.budget)?;
        }
        Ok(())
    }
}
