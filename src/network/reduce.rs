//! A network made smaller with the same runs: variables that are always equal are one, and those that nothing depends
//! on are left out.

use rustc_hash::FxHashMap;

use super::expression::{Expr, FALSE, Memo, Node, TRUE};
use super::values::is_number;
use super::{Kind, Network, Step};
use crate::budget::Budget;
use crate::limits::Cut;

impl Step {
    /// All its expressions but the next values.
    pub fn conditions(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.valid
            .iter_mut()
            .chain(&mut self.clashes)
            .chain(self.escapes.iter_mut().map(|escape| &mut escape.when))
            .chain(&mut self.atoms)
    }

    /// With some variables replaced.
    pub fn with(
        &self,
        x: &mut super::expression::Expressions,
        replace: &impl Fn(u32) -> Option<Expr>,
        mut memo: Memo,
    ) -> Step {
        let mut step = self.clone();
        step.conditions().for_each(|expr| *expr = x.substitute(*expr, replace, &mut memo));
        for &variable in &self.state {
            step.next[variable as usize] = x.substitute(self.next[variable as usize], replace, &mut memo);
        }
        x.effort += self.next.len() as u64 / 8 + 4 * self.escapes.len() as u64;
        step.valid.retain(|&valid| valid != TRUE);
        step.clashes.retain(|&clash| clash != FALSE);
        step.escapes.retain(|escape| escape.when != FALSE);
        step
    }
}

impl Network {
    pub(super) fn reduced(mut self, budget: &Budget) -> Result<Network, Cut> {
        // First those that never change, which is quick and makes the rest smaller.
        for constants_only in [true, false] {
            self.step.clashes.sort_unstable();
            self.step.clashes.dedup();
            self.find_numbers();
            let equal = self.always_equal(constants_only, budget)?;
            self.step.state.retain(|variable| !equal.contains_key(variable));
            self.step =
                self.step.with(&mut self.expressions, &|variable| equal.get(&variable).copied(), Memo::default());
            self.keep_what_matters();
        }
        self.pay(budget).map(|()| self)
    }

    /// The greatest set of variables that start as numbers and get only numbers.
    fn find_numbers(&mut self) {
        let x = &self.expressions;
        let starts_as_number = |own: &super::Variable| match &own.kind {
            Kind::Input(values) | Kind::Pick(values) => values.iter().all(|&value| is_number(value)),
            _ => x.value(own.first).map_or(matches!(x[own.first], Node::Variable(_) | Node::Compute(..)), is_number),
        };
        let mut numeric: Vec<bool> = self.variables.iter().map(starts_as_number).collect();
        let all = x.under(self.step.state.iter().map(|&variable| self.step.next[variable as usize]));
        let (mut sorts, mut changed) = (vec![false; x.len()], true);
        while std::mem::take(&mut changed) {
            for &expr in &all {
                sorts[expr.0 as usize] = match &x[expr] {
                    Node::Constant(value) => is_number(*value),
                    Node::Variable(variable) => numeric[*variable as usize],
                    Node::If([_, then, otherwise]) => sorts[then.0 as usize] && sorts[otherwise.0 as usize],
                    other => !matches!(other, Node::Tree(..) | Node::Field(..)),
                };
            }
            for &variable in
                self.step.state.iter().filter(|&&variable| !sorts[self.step.next[variable as usize].0 as usize])
            {
                changed |= std::mem::take(&mut numeric[variable as usize]);
            }
        }
        self.expressions.numeric = numeric;
    }

    /// Each variable that is always equal to a constant or an earlier variable, with that.
    ///
    /// All that start equal are taken to be so, and a class is split while its members' next values differ. What is
    /// left holds by induction.
    fn always_equal(&mut self, constants_only: bool, budget: &Budget) -> Result<FxHashMap<u32, Expr>, Cut> {
        let is_plain = |own: &super::Variable| {
            matches!(own.kind, Kind::Control | Kind::Data) && self.expressions.value(own.first).is_some()
        };
        let mut equal: FxHashMap<u32, Expr> = self
            .step
            .state
            .iter()
            .filter(|&&own| is_plain(self.variable(own)))
            .map(|&own| (own, self.variable(own).first))
            .collect();
        loop {
            let (mut memo, mut leaders, mut refined) = (Memo::default(), FxHashMap::default(), FxHashMap::default());
            for &variable in &self.step.state {
                let itself = self.expressions.variable(variable);
                let class = equal.get(&variable).copied().unwrap_or(itself);
                if constants_only && class == itself {
                    continue;
                }
                let next = self.expressions.substitute(
                    self.step.next[variable as usize],
                    &|own| equal.get(&own).copied(),
                    &mut memo,
                );
                let key = (class, next, self.variable(variable).kind == Kind::Control);
                let leader = if next == class && class != itself && self.expressions.value(class).is_some() {
                    class
                } else {
                    *leaders.entry(key).or_insert(itself)
                };
                refined
                    .extend((leader != itself && (!constants_only || leader == class)).then_some((variable, leader)));
            }
            self.pay(budget)?;
            if refined == equal {
                return Ok(equal);
            }
            equal = refined;
        }
    }

    fn keep_what_matters(&mut self) {
        let mut pending: Vec<Expr> = self.step.conditions().map(|expr| *expr).collect();
        let (mut seen, mut matters) = (vec![false; self.expressions.len()], vec![false; self.variables.len()]);
        while let Some(expr) = pending.pop() {
            if std::mem::replace(&mut seen[expr.0 as usize], true) {
                continue;
            }
            if let Node::Variable(variable) = self.expressions[expr] {
                matters[variable as usize] = true;
                pending.extend([self.step.next[variable as usize], self.variable(variable).first]);
            }
            pending.extend(self.expressions[expr].parts());
        }
        self.step.state.retain(|&variable| matters[variable as usize]);
        self.step.picks.retain(|&variable| matters[variable as usize]);
    }
}
