//! The atoms of a formula, the view that decides them, and the letter that they spell at each vertex.

use rustc_hash::FxHashMap;

use super::Numbering;
use super::ltl::Ltl;
use crate::budget::poll;
use crate::limits::Cut;
use crate::program::{LabelId, Program, Query};
use crate::simulation::Simulator;
use crate::store::Store;
use crate::structure::{Configuration, Structure, View, in_order};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Formula, Status};

#[derive(Clone, Debug)]
pub enum Atom {
    Entailed(Query),
    /// Entailed by the store that the last instant left, before this one's input.
    Left(Query),
    New(usize),
    At(Vec<LabelId>),
    Status(Status),
}

impl Atom {
    pub fn holds(&self, view: &View, configuration: &Configuration, store: &mut Store) -> bool {
        match self {
            Atom::Entailed(query) => configuration.entails(view, store, query),
            Atom::Status(status) => configuration.status == *status,
            _ if configuration.status == Status::Inconsistent => matches!(self, Atom::Left(_)),
            Atom::Left(query) => {
                view.left.keys().zip(&configuration.left).any(|(text, &held)| held && *text == query.text)
            }
            Atom::New(variable) => {
                view.renewals().zip(&configuration.new).any(|((own, _), &new)| new && own == *variable)
            }
            Atom::At(labels) => configuration.active.iter().any(|label| labels.binary_search(label).is_ok()),
        }
    }

    /// Its truth at a simulator's present instant.
    pub fn holds_now(&self, simulator: &mut Simulator) -> bool {
        let now = simulator.now();
        match self {
            Atom::Entailed(query) => simulator.entails(query),
            Atom::Left(query) => now.time > 0 && simulator.clone().entailed_before_input(query),
            Atom::New(variable) => now.new[*variable],
            Atom::At(labels) => simulator.active(now).iter().any(|label| labels.binary_search(label).is_ok()),
            Atom::Status(status) => now.status == *status,
        }
    }

    /// The goal variables that it names.
    pub fn variables(&self) -> Vec<usize> {
        match self {
            Atom::Entailed(query) | Atom::Left(query) => query.variables().collect(),
            Atom::New(variable) => vec![*variable],
            Atom::At(_) | Atom::Status(_) => Vec::new(),
        }
    }

    pub fn query(&self) -> Option<&Query> {
        if let Atom::Entailed(query) | Atom::Left(query) = self { Some(query) } else { None }
    }

    /// Whether, once true, it stays true.
    pub fn is_monotone(&self) -> bool {
        matches!(self, Atom::Entailed(query) | Atom::Left(query) if query.is_monotone())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Atoms {
    pub atoms: Vec<Atom>,
    pub texts: Vec<String>,
    numbers: FxHashMap<String, u32>,
}

impl Atoms {
    /// Translates an expanded formula, adding the atoms that are new.
    pub fn translate(&mut self, program: &Program, formula: &Formula, open: bool) -> Result<Ltl, Diagnostic> {
        Ltl::new(formula, open || !program.inputs.is_empty(), &mut |leaf| {
            let text = if let Formula::Known(constraint) = leaf {
                format!("{constraint}, before the input")
            } else {
                leaf.to_string()
            };
            let key = format!("{}{text}", u8::from(matches!(leaf, Formula::Known(_))));
            if let Some(&known) = self.numbers.get(&key) {
                return Ok(known);
            }
            self.atoms.push(match leaf {
                Formula::Entailed(constraint) => Atom::Entailed(program.query(constraint)?),
                Formula::Known(constraint) => Atom::Left(program.query(constraint)?),
                Formula::New(stream) => {
                    Atom::New(program.find_goal_variable(&crate::syntax::ast::Name {
                        text: stream.to_string(),
                        span: stream.span,
                    })?)
                }
                Formula::At(name) => Atom::At(program.find_labels(name)?),
                Formula::Status(status) => Atom::Status(*status),
                _ => return Err(Diagnostic::error(format!("`{leaf}` is not an atom"))),
            });
            self.texts.push(text);
            self.numbers.insert(key, self.atoms.len() as u32 - 1);
            Ok(self.atoms.len() as u32 - 1)
        })
    }

    pub fn letter(&self, simulator: &mut Simulator) -> Vec<bool> {
        self.atoms.iter().map(|atom| atom.holds_now(simulator)).collect()
    }

    /// The least view that decides them.
    pub fn view(&self, program: &Program) -> View {
        let mut view = View::default();
        for atom in &self.atoms {
            match atom {
                Atom::Entailed(query) => view.watch(query),
                Atom::Left(query) => {
                    view.watch(query);
                    view.left.insert(query.text.clone(), query.clone());
                }
                Atom::New(register) if program.names.is_register(*register) => {
                    view.globals.entry(*register).or_default().1 = true
                }
                Atom::New(variable) => view.streams.entry(*variable).or_default().new = true,
                Atom::At(_) => view.labels = true,
                Atom::Status(_) => {}
            }
        }
        view
    }
}

/// The value of every atom at every observation of one structure.
#[derive(Default)]
pub struct Letters {
    pub alphabet: Numbering<Vec<bool>>,
    of_observation: Vec<u32>,
}

impl Letters {
    /// Spells the observations that are new since the last call.
    pub fn catch_up(&mut self, structure: &Structure, atoms: &Atoms, threads: usize) -> Result<(), Cut> {
        const RUN: usize = 1 << 14;
        let (first, end) = (self.of_observation.len(), structure.observations());
        let observer = structure.observer();
        let spell = |(): &mut (), run: usize| {
            let (mut own, mut letter, mut cut) = (Letters::default(), Vec::new(), None);
            observer.observe(first + run * RUN..end.min(first + (run + 1) * RUN), |configuration, store| {
                letter.clear();
                letter.extend(atoms.atoms.iter().map(|atom| atom.holds(&observer.model.view, configuration, store)));
                own.of_observation.push(own.alphabet.number(&letter));
                cut = crate::budget::sound().and(poll()).err();
                cut.is_none()
            });
            cut.map_or(Ok(own), Err)
        };
        in_order(&mut vec![(); threads.clamp(1, 64)], (end - first).div_ceil(RUN), spell, |_, run| {
            let run = run?;
            let numbers: Vec<u32> = run.alphabet.values.iter().map(|letter| self.alphabet.number(letter)).collect();
            self.of_observation.extend(run.of_observation.iter().map(|&own| numbers[own as usize]));
            Ok(())
        })
    }
}

/// A structure with its letters, as an engine sees it.
#[derive(Clone, Copy)]
pub struct Spelt<'a> {
    pub structure: &'a Structure,
    pub atoms: &'a Atoms,
    pub letters: &'a Letters,
    /// How many nodes a search may keep in a hash table.
    pub room: usize,
}

impl Spelt<'_> {
    #[inline]
    pub fn letter(&self, vertex: u32) -> u32 {
        self.letters.of_observation[self.structure.observation(vertex) as usize]
    }

    pub fn values(&self, vertex: u32) -> &[bool] {
        &self.letters.alphabet[self.letter(vertex)]
    }

    /// For each atom, whether it is sure to be true at every instant after one with this letter.
    pub fn lasting(&self, letter: u32) -> Vec<bool> {
        self.atoms
            .atoms
            .iter()
            .zip(&self.letters.alphabet[letter])
            .map(|(atom, &value)| value && atom.is_monotone())
            .collect()
    }
}
