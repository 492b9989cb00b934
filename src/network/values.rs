//! The ground terms that a network's variables hold, each as one machine word.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{PoisonError, RwLock};

use crate::logic::Numbering;
use crate::store::Symbol;
use crate::syntax::ast::Operator;

/// An integer is itself. Atoms and trees are numbered from `HOLE` on.
pub type Value = i64;

/// An unknown, or no value at all.
pub const HOLE: Value = 1 << 62;
pub const LARGEST: Value = 1 << 60;

pub fn is_number(value: Value) -> bool {
    value < HOLE
}

#[derive(Default)]
pub struct Values {
    trees: RwLock<Numbering<(Symbol, Vec<Value>)>>,
    /// Some result did not fit, so nothing that was computed can be relied on.
    overflowed: AtomicBool,
}

impl Values {
    /// An atom is a tree with no arguments.
    pub fn tree(&self, name: Symbol, arguments: &[Value]) -> Value {
        let mut trees = self.trees.write().unwrap_or_else(PoisonError::into_inner);
        HOLE + 1 + Value::from(trees.number(&(name, arguments.to_vec())))
    }

    pub fn open(&self, value: Value) -> Option<(Symbol, Vec<Value>)> {
        let index = usize::try_from(value.checked_sub(HOLE + 1)?).ok()?;
        self.trees.read().unwrap_or_else(PoisonError::into_inner).values.get(index).cloned()
    }

    pub fn depth(&self, value: Value) -> usize {
        self.open(value).map_or(0, |(_, arguments)| arguments.iter().map(|&own| 1 + self.depth(own)).max().unwrap_or(0))
    }

    /// `/` is `div` here. The translation leaves the fragment where that is not exact.
    #[inline]
    pub fn compute(&self, operator: Operator, a: Value, b: Value) -> Value {
        let floor = || a / b - Value::from(a % b != 0 && (a < 0) != (b < 0));
        let result = match operator {
            _ if !is_number(a) || !is_number(b) => 0,
            Operator::Add => a + b,
            Operator::Subtract => a - b,
            Operator::Multiply => a.saturating_mul(b),
            _ if b == 0 => 0,
            Operator::Divide | Operator::Quotient => floor(),
            Operator::Modulo => a - floor() * b,
        };
        if !(-LARGEST..=LARGEST).contains(&result) {
            self.overflowed.store(true, Ordering::Relaxed);
            return 0;
        }
        result
    }

    /// Whether a result has not fitted since the last call.
    pub fn take_overflow(&self) -> bool {
        self.overflowed.swap(false, Ordering::Relaxed)
    }

    pub fn show(&self, value: Value) -> String {
        let Some((name, arguments)) = self.open(value) else {
            return if value == HOLE { "_".to_owned() } else { value.to_string() };
        };
        let arguments: Vec<String> = arguments.into_iter().map(|own| self.show(own)).collect();
        match &arguments[..] {
            [] => name.text().to_string(),
            [head, tail] if name == Symbol::CONS => format!("[{head} | {tail}]"),
            _ => format!("{}({})", name.text(), arguments.join(", ")),
        }
    }
}
