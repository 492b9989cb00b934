//! A constraint on the goal variables, from a formula or the prompt.

use super::constraint::{Scope, Unbound, no_goal_variable};
use super::{Guard, Program, Slot};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Constraint, Name};

/// What the name of a goal variable stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Whole,
    /// `cur(S)`
    Current,
    /// `S` under `exists S`: the stream from its current value on.
    Suffix,
}

#[derive(Clone, Debug)]
pub struct Query {
    pub text: String,
    pub guard: Guard,
    pub frame_size: usize,
    /// The slots to fill, each from a goal variable.
    pub inputs: Vec<(Slot, usize, Role)>,
}

impl Query {
    /// Whether, once entailed, it stays entailed.
    pub fn is_monotone(&self) -> bool {
        self.inputs.iter().all(|&(_, _, role)| role == Role::Whole)
    }
}

impl Program {
    pub fn query(&self, constraint: &Constraint) -> Result<Query, Diagnostic> {
        self.compile_query(constraint, Scope::guard)
    }

    /// A query of one clause, checked as a tell is.
    pub fn statement(&self, constraint: &Constraint) -> Result<Query, Diagnostic> {
        self.compile_query(constraint, |scope, constraint| Guard {
            factors: vec![vec![scope.tell(constraint)]],
            span: constraint.span,
        })
    }

    fn compile_query<'a>(
        &'a self,
        constraint: &Constraint,
        compile: impl FnOnce(&mut Scope<'a>, &Constraint) -> Guard,
    ) -> Result<Query, Diagnostic> {
        let mut scope = Scope::new(Unbound::Among(&self.goal_variables));
        let guard = compile(&mut scope, constraint);
        if let Some(error) = scope.errors.into_iter().next() {
            return Err(error);
        }
        let inputs =
            scope.outer.iter().filter_map(|(name, role, slot)| Some((*slot, self.goal_variable(name)?, *role)));
        Ok(Query { text: constraint.to_string(), guard, frame_size: scope.slots.len(), inputs: inputs.collect() })
    }

    pub fn find_goal_variable(&self, name: &Name) -> Result<usize, Diagnostic> {
        self.goal_variable(&name.text).ok_or_else(|| no_goal_variable(&name.text, &self.goal_variables).at(name.span))
    }

    /// The labels that `at(name)` looks for.
    pub fn find_labels(&self, name: &Name) -> Result<Vec<super::LabelId>, Diagnostic> {
        let labels = self.labels_named(&name.text);
        if labels.is_empty() {
            let full = (0..self.labels.len() as u32).map(|id| self.label_name(id));
            let known: Vec<String> = full.chain(self.processes.iter().map(|process| process.name.clone())).collect();
            let error = Diagnostic::error(format!("no process or label is named `{name}`")).at(name.span);
            return Err(error
                .help("`:labels` shows the labels")
                .suggesting(&name.text, known.iter().map(String::as_str)));
        }
        Ok(labels)
    }
}
