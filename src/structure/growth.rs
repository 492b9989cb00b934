//! What makes a structure infinite: the parts of its states that are larger at each later sample.

use std::collections::BTreeMap;

use dashu_base::Abs;
use dashu_ratio::RBig;

use super::Structure;
use super::successors::stepper::Stepper;
use crate::store::{Kind, Store, Term};

/// How many states each sample takes, and how many words of them at most.
const SAMPLE: usize = 48;
const SAMPLE_WORDS: usize = 4 << 20;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Agents(String),
    Number(String),
    Term(String),
    Tokens,
    Constraints,
}

/// The number of compounds in a term, and the length of its longest number.
fn measure(store: &Store, term: Term) -> (usize, RBig) {
    let (mut pending, mut seen, mut largest) = (vec![term], rustc_hash::FxHashSet::default(), RBig::ZERO);
    while let Some(term) = pending.pop() {
        match store.resolve(term).kind() {
            Kind::Compound(at) if seen.insert(at) => pending.extend(store.arguments(at)),
            _ => largest = largest.max(store.as_number(term).map_or(RBig::ZERO, |number| height(&number))),
        }
    }
    (seen.len(), largest)
}

fn height(number: &RBig) -> RBig {
    RBig::from(number.numerator().clone().abs()).max(number.denominator().clone().into())
}

/// The largest size of each part among the states just before `end`.
fn sample(structure: &Structure, stepper: &mut Stepper, end: usize) -> BTreeMap<Part, RBig> {
    let (program, view) = (&structure.model.program, &structure.model.view);
    let (mut sizes, mut words) = (BTreeMap::<Part, RBig>::new(), 0);
    for number in (end.saturating_sub(SAMPLE.min(structure.len() / 4 + 1))..end).rev() {
        let state = structure.state(number as u32);
        let (decoded, store) = (stepper.decode(&state.shape, &state.data), &stepper.store);
        let mut note = |part: Part, size: RBig| {
            let largest = sizes.entry(part).or_default();
            *largest = size.max(largest.clone());
        };
        let mut terms: Vec<(String, Term)> = Vec::new();
        let mut agents: BTreeMap<&str, usize> = BTreeMap::new();
        for thread in &decoded.threads {
            let node = program.node(thread.node);
            let process = &*program.label(node.label).process;
            *agents.entry(process).or_default() += 1;
            let named =
                node.held().zip(store.arguments(thread.values)).take(if agents[process] > 64 { 0 } else { usize::MAX });
            let named = named
                .map(|(slot, value)| (program.slots[slot as usize].text(), value))
                .filter(|(name, _)| &**name != "_");
            terms.extend(named.map(|(name, value)| (format!("`{name}` in `{process}`"), value)));
        }
        let watched = view.streams.keys().zip(&decoded.streams).chain(view.roots.keys().zip(&decoded.roots));
        terms.extend(
            watched.map(|(&index, &term)| (format!("the watched `{}`", program.goal_variables[index].0), term)),
        );
        terms.extend(
            program
                .goal_variables
                .iter()
                .zip(&store.globals)
                .map(|((name, _), global)| (format!("`{name}`"), global.0)),
        );
        for ((query, _), gap) in view.gap_clauses().zip(&decoded.gaps) {
            terms.extend(gap.map(|side| (format!("what `{}` lacks", query.text), side)));
        }
        for (name, term) in terms {
            let (size, number) = measure(store, term);
            note(Part::Term(name.clone()), size.into());
            note(Part::Number(name), number);
        }
        agents.into_iter().for_each(|(process, count)| note(Part::Agents(process.to_owned()), count.into()));
        note(Part::Tokens, store.tokens().len().into());
        note(Part::Constraints, store.residuals().count().into());
        let rows = store
            .residuals()
            .filter_map(|residual| if let crate::store::Residual::Linear(row) = residual { Some(row) } else { None });
        note(
            Part::Number("a constant in the constraints".to_owned()),
            rows.flat_map(|row| row.sum.coefficients()).map(height).max().unwrap_or_default(),
        );
        words += state.shape.words.len();
        if words > SAMPLE_WORDS {
            break;
        }
    }
    sizes
}

/// One line for each of the first few parts that grew up to the cut, with the way out. They may yet be bounded.
pub fn diagnose(structure: &Structure) -> Vec<String> {
    let mut stepper = Stepper::new(&structure.model);
    let count = structure.len();
    let [early, middle, late] =
        [count.div_ceil(8), count.div_ceil(2), count].map(|end| sample(structure, &mut stepper, end));
    let size = |sample: &BTreeMap<Part, RBig>, part: &Part| sample.get(part).cloned().unwrap_or_default();
    let grows = |part: &&Part| size(&early, part) < size(&middle, part) && size(&middle, part) < size(&late, part);
    let advice = |part: &Part| match part {
        Part::Agents(process) => format!(
            "the agents of `{process}` multiply up to the cut: so far it starts more of them than come to an end"
        ),
        Part::Number(name) => format!(
            "{name} grows up to the cut. If nothing bounds it later, use `mod`, or keep only its order: a constraint such as `N > Last` in place of `Last + 1`"
        ),
        Part::Term(name) => format!(
            "{name} grows up to the cut: so far it is written faster than it is read, or something holds on to its start"
        ),
        Part::Tokens => {
            "the tokens grow in number up to the cut, and a token is never taken back: use a stream or a register"
                .to_owned()
        }
        Part::Constraints => {
            "the constraints grow in number up to the cut, since they cannot be projected away".to_owned()
        }
    };
    let mut growing: Vec<&Part> = late.keys().filter(grows).take(3).collect();
    // Numbers grow together, and the first is the agent's own.
    growing
        .dedup_by(|a, b| matches!((a, b), (Part::Number(later), Part::Number(_)) if later.starts_with("the watched")));
    growing.into_iter().map(advice).collect()
}
