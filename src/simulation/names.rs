//! Names for a run's variables: the source name and a count, as in `T_3`, the same after going back.

use rustc_hash::FxHashMap;

use crate::program::Program;
use crate::store::{Mark, Store, Symbol};

#[derive(Clone)]
pub struct Names {
    /// For each variable, how many of its stem had been made when it was.
    ordinals: Vec<u32>,
    counts: FxHashMap<Symbol, u32>,
    /// `t` and `T'` both show as `T`.
    stems: FxHashMap<Symbol, Symbol>,
}

impl Names {
    pub fn new(program: &Program) -> Names {
        Names {
            ordinals: vec![0; program.goal_variables.len()],
            counts: FxHashMap::default(),
            stems: FxHashMap::default(),
        }
    }

    fn count(&mut self, name: Symbol) -> &mut u32 {
        let stem = *self.stems.entry(name).or_insert_with(|| Symbol::new(&variable_stem(&name.text())));
        self.counts.entry(stem).or_default()
    }

    pub fn catch_up(&mut self, store: &Store) {
        for var in self.ordinals.len() as u32..store.mark().variables {
            let count = self.count(store.name(var));
            *count += 1;
            let ordinal = *count;
            self.ordinals.push(ordinal);
        }
    }

    pub fn forget(&mut self, store: &Store, mark: Mark) {
        for var in mark.variables..self.ordinals.len() as u32 {
            *self.count(store.name(var)) -= 1;
        }
        self.ordinals.truncate(mark.variables as usize);
    }

    pub fn of(&self, program: &Program, store: &Store, var: u32) -> String {
        if store.has(var, crate::store::OPEN_END) {
            return "_".to_owned();
        }
        if let Some((name, _)) = program.goal_variables.get(var as usize) {
            return name.clone();
        }
        let (name, ordinal) = (store.name(var), self.ordinals.get(var as usize));
        match ordinal {
            Some(ordinal) if name != Symbol::ANONYMOUS => {
                let text = format!("{}_{ordinal}", variable_stem(&name.text()));
                if program.goal_variable(&text).is_some() { text + "'" } else { text }
            }
            Some(ordinal) if store.is_constrained(var) => format!("_{ordinal}"),
            _ => "_".to_owned(),
        }
    }
}

/// A name that reads as a variable's in any script.
pub fn variable_stem(text: &str) -> String {
    let mut letters = text.trim_end_matches('\'').chars();
    let stem: String = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    if stem.starts_with(|first: char| first.is_ascii_uppercase() || first == '_') { stem } else { format!("_{stem}") }
}
