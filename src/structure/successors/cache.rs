//! Successors, remembered. It holds no rule of its own: on a miss it runs the stepper
//! on slots in place of data, and files the result under the slots that were read.
//!
//! There are two levels. A thread's *plan* lists its moves, each a form and some data. A *template*, for a
//! shape and one form for each mover, gives the next shape and where each of its data comes from. In the open world
//! that is the state before its input, and has in turn a template for each input.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::stepper::Stepper;
use super::trie::{Trie, Tries};
use crate::limits::Cut;
use crate::semantics::Moves;
use crate::store::{Kind, Mark, Store, Term};
use crate::structure::exact::configuration::Configuration;
use crate::structure::exact::shape::{Shape, write_number};
use crate::structure::table::{Table, hash};

/// The most successors that a shape keeps as a plain list.
const MOST_DIRECT: usize = 64;

/// States side by side.
#[derive(Default)]
pub struct Batch {
    /// Each state's entry in the cache's shapes, and where its data start.
    pub states: Vec<(u32, usize)>,
    pub data: Vec<Term>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.states.clear();
        self.data.clear();
    }
}

pub struct Known {
    pub shape: Shape,
    /// One for each thread, once the shape has been expanded.
    plans: Option<Range<usize>>,
    /// The templates of its successors, if they hold for all data.
    direct: Option<(u32, u32)>,
    /// What the environment makes of it: a place in `inputs`.
    inputs: Trie,
}

#[derive(Clone, Copy)]
struct Choice {
    form: u32,
    /// Its place among the mover's moves.
    pick: u32,
    /// Whether the mover has other moves, and the number of the guard that opens it, or 0.
    is_free: bool,
    guard: u32,
    sources: (u32, u32),
}

#[derive(Clone, Copy)]
struct Template {
    shape: u32,
    sources: (u32, u32),
}

#[derive(Default)]
pub struct Cache {
    pub shapes: Vec<Known>,
    /// The most bytes that the expansion of one state may add, here and in new shapes.
    pub allowance: usize,
    /// Whether two moves that do the same are both kept, as a random run needs.
    pub keeps_twins: bool,
    by_id: FxHashMap<u32, u32>,
    tries: Tries,
    plan_roots: Vec<Trie>,
    /// A plan is a run of movers, and a mover a run of choices.
    plans: Vec<(u32, u32)>,
    movers: Vec<(u32, u32)>,
    choices: Vec<Choice>,
    forms: Table,
    combinations: Table,
    template_roots: Vec<Trie>,
    templates: Vec<Template>,
    /// Runs of templates.
    inputs: Vec<(u32, u32)>,
    /// Slots, or constants.
    sources: Vec<Term>,
    // Scratch for one expansion.
    current: Vec<(u32, u32)>,
    picked: Vec<u32>,
    offsets: Vec<usize>,
    input: Vec<Term>,
    key: Vec<u32>,
    moves: Moves,
}

#[inline]
fn span((start, end): (u32, u32)) -> Range<usize> {
    start as usize..end as usize
}

#[inline]
fn fetch(source: Term, data: &[Term]) -> Term {
    source.as_slot().map_or(source, |slot| data[slot as usize])
}

impl Cache {
    pub fn bytes(&self) -> usize {
        let lists = self.plan_roots.len() + self.choices.len() * 2 + self.templates.len() * 2 + self.shapes.len() * 10;
        self.tries.bytes() + self.forms.bytes() + self.combinations.bytes() + 4 * self.sources.len() + 12 * lists
    }

    /// The entry in `shapes` for a shape.
    #[inline]
    pub fn entry(&mut self, id: u32, shape: impl FnOnce() -> Shape) -> u32 {
        *self.by_id.entry(id).or_insert_with(|| {
            self.shapes.push(Known { shape: shape(), plans: None, direct: None, inputs: Trie::Empty });
            self.shapes.len() as u32 - 1
        })
    }

    /// Appends a state's successors, unless it has more than `most`. Says whether it did.
    #[inline]
    pub fn expand(
        &mut self,
        stepper: &mut Stepper,
        entry: u32,
        data: &[Term],
        most: usize,
        out: &mut Batch,
    ) -> Result<bool, Cut> {
        match self.shapes[entry as usize].direct {
            Some(direct) if span(direct).len() > most => Ok(false),
            Some(direct) => {
                (direct.0..direct.1).for_each(|template| self.fill(template, data, out));
                Ok(true)
            }
            None => self.combine(stepper, entry, data, most, out),
        }
    }

    #[inline]
    fn fill(&self, template: u32, input: &[Term], out: &mut Batch) {
        let template = self.templates[template as usize];
        out.states.push((template.shape, out.data.len()));
        out.data.extend(self.sources[span(template.sources)].iter().map(|&source| fetch(source, input)));
    }

    fn combine(
        &mut self,
        stepper: &mut Stepper,
        entry: u32,
        data: &[Term],
        most: usize,
        out: &mut Batch,
    ) -> Result<bool, Cut> {
        let unconditional = self.find_movers(stepper, entry, data)?;
        let count = self.current.iter().fold(1usize, |count, &mover| count.saturating_mul(span(mover).len()));
        if count > most {
            return Ok(false);
        }
        self.picked.clear();
        self.picked.extend(self.current.iter().map(|mover| mover.0));
        let mut combination = self.lay_out(entry, data);
        let mut direct = (unconditional && count <= MOST_DIRECT).then(Vec::new);
        let mut decoded = None;
        for done in 1..=count {
            let template = match self.tries.find(self.template_roots[combination], &self.input) {
                Some(template) => template,
                None => self.learn_template(stepper, (entry, data), &mut decoded, combination)?,
            };
            self.fill(template, &self.input, out);
            direct = direct.filter(|_| self.template_roots[combination] == Trie::Leaf(template));
            direct.iter_mut().for_each(|direct| direct.push(self.straightened(entry, template)));
            if done < count && !self.turn(data) {
                combination = self.lay_out(entry, data);
            }
        }
        if let Some(direct) = direct {
            let first = self.templates.len() as u32;
            for (shape, sources) in direct {
                self.add_template(shape, &sources);
            }
            self.shapes[entry as usize].direct = Some((first, self.templates.len() as u32));
        }
        Ok(true)
    }

    /// Appends what each input of the environment makes of a state.
    pub fn supply(&mut self, stepper: &mut Stepper, entry: u32, data: &[Term], out: &mut Batch) -> Result<(), Cut> {
        let known = self.tries.find(self.shapes[entry as usize].inputs, data);
        let inputs = known.map_or_else(|| self.learn_inputs(stepper, entry, data), Ok)?;
        span(self.inputs[inputs as usize]).for_each(|template| self.fill(template as u32, data, out));
        Ok(())
    }

    #[cold]
    fn learn_inputs(&mut self, stepper: &mut Stepper, entry: u32, data: &[Term]) -> Result<u32, Cut> {
        let (from, first) = (stepper.decode(&self.shapes[entry as usize].shape, data), self.templates.len() as u32);
        stepper.store.reads.get_mut().clear();
        let (places, inputs, mark) = (stepper.places(&from), stepper.inputs(&from)?, stepper.store.mark());
        for input in &inputs {
            let mut next = from.clone();
            stepper.assume(&mut next, input, &places)?;
            next.new.iter_mut().zip(&from.new).for_each(|(new, already)| *new |= already);
            self.add_encoded(stepper, &next)?;
            stepper.store.undo(mark);
        }
        let number = self.inputs.len() as u32;
        self.inputs.push((first, self.templates.len() as u32));
        self.tries.add(&mut self.shapes[entry as usize].inputs, data, stepper.store.reads.get_mut(), number);
        Ok(number)
    }

    fn add_encoded(&mut self, stepper: &mut Stepper, next: &Configuration) -> Result<u32, Cut> {
        let shape = stepper.encode(next)?;
        self.allowance =
            self.allowance.checked_sub(16 * (shape.words.len() + self.key.len()) + 512).ok_or(Cut::Memory)?;
        let shape = self.entry(shape.id, || shape);
        Ok(self.add_template(shape, &stepper.encoder.data))
    }

    /// Appends one successor. `pick` chooses among so many moves, and `take` gets the guard of each move that is made.
    #[inline]
    pub fn one(
        &mut self,
        stepper: &mut Stepper,
        (entry, data): (u32, &[Term]),
        mut pick: impl FnMut(u32) -> u32,
        mut take: impl FnMut(u32),
        out: &mut Batch,
    ) -> Result<(), Cut> {
        self.find_movers(stepper, entry, data)?;
        self.picked.clear();
        for &(first, end) in &self.current {
            let picked = first + if self.choices[first as usize].is_free { pick(end - first) } else { 0 };
            take(self.choices[picked as usize].guard);
            self.picked.push(picked);
        }
        let combination = self.lay_out(entry, data);
        let template = self.tries.find(self.template_roots[combination], &self.input);
        let template =
            template.map_or_else(|| self.learn_template(stepper, (entry, data), &mut None, combination), Ok)?;
        self.fill(template, &self.input, out);
        Ok(())
    }

    fn add_template(&mut self, shape: u32, sources: &[Term]) -> u32 {
        let start = self.sources.len() as u32;
        self.sources.extend_from_slice(sources);
        self.templates.push(Template { shape, sources: (start, self.sources.len() as u32) });
        self.templates.len() as u32 - 1
    }

    /// Fills `current` with the movers of every thread's plan. Says whether no plan depends on the data.
    fn find_movers(&mut self, stepper: &mut Stepper, entry: u32, data: &[Term]) -> Result<bool, Cut> {
        let shape = &self.shapes[entry as usize].shape;
        let mut decoded = None;
        let roots = self.shapes[entry as usize].plans.clone().unwrap_or_else(|| {
            // The inputs have one plan between them, after those of the threads.
            let threads = decoded.insert(stepper.decode(shape, data)).threads.len()
                + usize::from(!stepper.model.program.inputs.is_empty());
            self.plan_roots.extend(std::iter::repeat_n(Trie::Empty, threads));
            self.plan_roots.len() - threads..self.plan_roots.len()
        });
        self.shapes[entry as usize].plans = Some(roots.clone());
        self.current.clear();
        let mut unconditional = true;
        for (index, root) in roots.enumerate() {
            let plan = match self.tries.find(self.plan_roots[root], data) {
                Some(plan) => plan,
                None => {
                    let threads = &decoded
                        .get_or_insert_with(|| stepper.decode(&self.shapes[entry as usize].shape, data))
                        .threads;
                    self.moves.clear();
                    stepper.store.reads.get_mut().clear();
                    match threads.get(index) {
                        Some(&thread) => stepper.rules().add_moves(index as u32, thread, &mut self.moves),
                        None => stepper.rules().add_input_moves(&mut self.moves),
                    }
                    stepper.may_go_on()?;
                    let plan = self.learn_plan(&stepper.model.program, &mut stepper.store);
                    self.tries.add(&mut self.plan_roots[root], data, stepper.store.reads.get_mut(), plan);
                    plan
                }
            };
            unconditional &= self.plan_roots[root] == Trie::Leaf(plan);
            self.current.extend_from_slice(&self.movers[span(self.plans[plan as usize])]);
        }
        Ok(unconditional)
    }

    fn learn_plan(&mut self, program: &crate::program::Program, store: &mut Store) -> u32 {
        let first_mover = self.movers.len() as u32;
        for mover in 0..self.moves.movers.len() {
            let (first, mut seen) = (self.choices.len() as u32, rustc_hash::FxHashSet::default());
            for (pick, index) in (0..).zip(self.moves.movers[mover].moves.clone()) {
                let (start, guard) = (
                    self.sources.len(),
                    self.moves.guard(program, &self.moves.movers[mover], &self.moves.moves[index]),
                );
                let form = form_of(store, &mut self.moves, index, |datum| {
                    self.sources.push(datum);
                    datum
                });
                let form = self.forms.add(hash(&form), &form);
                if seen.insert((form, self.sources[start..].to_vec())) || self.keeps_twins {
                    self.choices.push(Choice {
                        form,
                        pick,
                        is_free: self.moves.movers[mover].moves.len() > 1,
                        guard,
                        sources: (start as u32, self.sources.len() as u32),
                    });
                }
            }
            self.movers.push((first, self.choices.len() as u32));
        }
        self.plans.push((first_mover, self.movers.len() as u32));
        self.plans.len() as u32 - 1
    }

    /// Puts the state's data and those of the picked moves in `input`, and finds their combination of forms.
    fn lay_out(&mut self, entry: u32, data: &[Term]) -> usize {
        self.input.clear();
        self.input.extend_from_slice(data);
        self.offsets.clear();
        self.key.clear();
        self.key.extend([entry, self.picked.len() as u32]);
        for &picked in &self.picked {
            let choice = self.choices[picked as usize];
            self.key.push(choice.form);
            self.offsets.push(self.input.len());
            self.input.extend(self.sources[span(choice.sources)].iter().map(|&source| fetch(source, data)));
        }
        let combination = self.combinations.add(hash(&self.key), &self.key) as usize;
        if combination == self.template_roots.len() {
            self.template_roots.push(Trie::Empty);
        }
        combination
    }

    /// Moves on to the next picks. True if the forms are the same, and `input` is then up to date.
    #[inline]
    fn turn(&mut self, data: &[Term]) -> bool {
        let mut same = true;
        for (index, &(first, end)) in self.current.iter().enumerate().rev().filter(|(_, mover)| mover.1 - mover.0 > 1) {
            let old = self.picked[index];
            self.picked[index] = if old + 1 < end { old + 1 } else { first };
            let choice = self.choices[self.picked[index] as usize];
            same &= choice.form == self.choices[old as usize].form;
            if same {
                let sources = &self.sources[span(choice.sources)];
                self.input[self.offsets[index]..]
                    .iter_mut()
                    .zip(sources)
                    .for_each(|(slot, &source)| *slot = fetch(source, data));
            }
            if old + 1 < end {
                break;
            }
        }
        same
    }

    #[cold]
    fn learn_template(
        &mut self,
        stepper: &mut Stepper,
        (entry, data): (u32, &[Term]),
        decoded: &mut Option<(Configuration, Mark)>,
        combination: usize,
    ) -> Result<u32, Cut> {
        // The state and its moves are laid out once for all its successors.
        let (from, mark) = decoded.get_or_insert_with(|| {
            let from = stepper.decode(&self.shapes[entry as usize].shape, data);
            stepper.rules().moves(&from.threads, &mut self.moves);
            (from, stepper.store.mark())
        });
        stepper.store.undo(*mark);
        stepper.may_go_on()?;
        let (mut picks, mut slots) = (Vec::new(), data.len() as u32..);
        for (mover, &picked) in self.picked.iter().enumerate() {
            let (pick, all) = (self.choices[picked as usize].pick, self.moves.movers[mover].moves.clone());
            picks.extend((all.len() > 1).then_some(pick));
            form_of(&mut stepper.store, &mut self.moves, all.start + pick as usize, |datum| {
                slots.next().map_or(datum, Term::slot)
            });
        }
        stepper.store.data.clone_from(&self.input);
        stepper.store.reads.get_mut().clear();
        let next = stepper.advance(from, &self.moves, &picks);
        let template = self.add_encoded(stepper, &next)?;
        self.tries.add(&mut self.template_roots[combination], &self.input, stepper.store.reads.get_mut(), template);
        Ok(template)
    }

    /// A template for the present picks, rewritten to draw straight on the state's data.
    #[cold]
    fn straightened(&self, entry: u32, template: u32) -> (u32, Vec<Term>) {
        let mut origins: Vec<Term> = (0..self.shapes[entry as usize].shape.data as u32).map(Term::slot).collect();
        origins
            .extend(self.picked.iter().flat_map(|&picked| &self.sources[span(self.choices[picked as usize].sources)]));
        let template = self.templates[template as usize];
        (template.shape, self.sources[span(template.sources)].iter().map(|&source| fetch(source, &origins)).collect())
    }
}

/// A move as words that leave out its data and name its own terms by their order. `swap` gets each datum,
/// and gives the one to put in its place.
fn form_of(store: &mut Store, moves: &mut Moves, index: usize, mut swap: impl FnMut(Term) -> Term) -> Vec<u32> {
    let own = moves.moves[index].clone();
    let mut form = vec![0, own.end.heap - own.start.heap, own.told.len() as u32];
    let mut note = |store: &Store, term: Term, form: &mut Vec<u32>| {
        match term.kind() {
            _ if term.is_datum() => {
                form.push(Term::slot(0).0);
                return swap(term);
            }
            Kind::Var(var) if var >= own.start.variables => form.push((var - own.start.variables) << 3 | 5),
            Kind::Compound(at) if at >= own.start.heap => form.push((at - own.start.heap) << 3 | 6),
            Kind::Big(_) => {
                form.push(Term::big(0).0);
                write_number(&store.as_number(term).unwrap_or_default(), form);
            }
            _ => form.push(term.0),
        }
        term
    };
    let mut at = own.start.heap;
    while at < own.end.heap {
        let (name, arity) = store.functor(at);
        form.extend([name.0, arity]);
        for index in 0..arity {
            let term = note(store, store.argument(at, index), &mut form);
            store.set_argument(at, index, term);
        }
        at += 2 + arity;
    }
    for fact in &mut moves.facts[own.told] {
        form.push(fact.code());
        *fact = fact.map(|&term| note(store, term, &mut form));
    }
    for thread in &moves.threads[own.left] {
        form.push(thread.node);
        note(store, Term::compound(thread.values), &mut form);
    }
    form[0] = form.len() as u32;
    form
}
