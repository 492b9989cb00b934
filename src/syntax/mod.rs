//! Text to trees with spans, and trees back to text.
//!
//! Chains (`||`, `+`, `&`, `else now`, sums, list elements) are flat in the trees and true nesting
//! is limited, so every later pass may recurse on a tree.

mod agent;
pub mod ast;
mod binder;
mod constraint;
pub mod diagnostic;
mod file;
mod formula;
mod habits;
mod input;
pub mod lexer;
mod modelling;
mod print;
pub mod source;
mod term;

pub use diagnostic::{Diagnostic, suggest};
pub use file::{Reading, parse_constraint, parse_goal, parse_value};
pub use habits::keyword_like;
pub use print::with_labels;
pub use source::{Source, Span};
