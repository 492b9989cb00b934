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
    /// Ways in which it is likely not what was meant.
    pub warnings: Vec<String>,
}

impl Query {
    /// Whether, once entailed, it stays entailed.
    pub fn is_monotone(&self) -> bool {
        self.inputs.iter().all(|&(_, _, role)| role == Role::Whole)
            && self.guard.clauses().all(|clause| clause.reads.is_empty())
    }

    /// The globals that it can read.
    pub fn registers(&self) -> impl Iterator<Item = usize> + '_ {
        let members = |read: &super::Read| if let super::Read::Global(place) = read { place.members() } else { 0..0 };
        self.guard.clauses().flat_map(super::Clause::all_reads).flat_map(members).map(|global| global as usize)
    }

    /// The goal variables that it names.
    pub fn variables(&self) -> impl Iterator<Item = usize> + '_ {
        self.inputs.iter().map(|input| input.1).chain(self.registers())
    }
}

impl Program {
    /// The constraint has to be expanded.
    pub fn query(&self, constraint: &Constraint) -> Result<Query, Diagnostic> {
        self.compile_query(constraint, Scope::guard)
    }

    /// A query of one clause, checked as a tell is.
    pub fn statement(&self, constraint: &Constraint) -> Result<Query, Diagnostic> {
        self.compile_query(constraint, |scope, constraint| Guard {
            factors: vec![vec![scope.tell(constraint)]],
            id: 0,
            span: constraint.span,
        })
    }

    fn compile_query<'a>(
        &'a self,
        constraint: &Constraint,
        compile: impl FnOnce(&mut Scope<'a>, &Constraint) -> Guard,
    ) -> Result<Query, Diagnostic> {
        let mut scope = Scope::new(&self.names, Unbound::Among(&self.goal_variables));
        let guard = compile(&mut scope, constraint);
        if let Some(error) = scope.errors.iter().find(|found| found.is_error) {
            return Err(self.noting_hidden(error.clone()));
        }
        let warning = |found: &Diagnostic| format!("{}; {}", found.message, found.help.as_deref().unwrap_or(""));
        let warnings = scope.errors.iter().map(warning).collect();
        let inputs =
            scope.outer.iter().filter_map(|(name, role, slot)| Some((*slot, self.goal_variable(name)?, *role)));
        Ok(Query {
            text: constraint.to_string(),
            guard,
            frame_size: scope.slots.len(),
            inputs: inputs.collect(),
            warnings,
        })
    }

    /// A name that is no goal variable may be one that the program hides.
    fn noting_hidden(&self, error: Diagnostic) -> Diagnostic {
        let name = error
            .message
            .strip_suffix("` is not a goal variable")
            .and_then(|rest| rest.strip_prefix('`'))
            .unwrap_or("");
        let is_close = error.help.as_ref().is_some_and(|help| help.starts_with("did you mean")) && name.len() > 1;
        if is_close || !self.slots.contains(&crate::store::Symbol::new(name)) {
            return error;
        }
        let help = format!(
            "{}. The program's `{name}` is a parameter or hidden by an `exists`: to speak of it, leave it free in the goal and pass it down",
            error.help.as_deref().unwrap_or("")
        );
        error.help(help)
    }

    pub fn find_goal_variable(&self, name: &Name) -> Result<usize, Diagnostic> {
        self.goal_variable(&name.text)
            .ok_or_else(|| self.noting_hidden(no_goal_variable(&name.text, &self.goal_variables).at(name.span)))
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
