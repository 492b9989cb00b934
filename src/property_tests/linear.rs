//! Linear arithmetic against a naive decision procedure over machine integers, and projection against the store.

use super::{Random, for_seeds};
use crate::store::linear::{Row, Sign, Sum, solve};
use crate::store::{Fact, NUMERIC, Residual, Store, Symbol, Term};
use crate::syntax::ast::{Operator, Relation};

const VARIABLES: usize = 4;

/// Coefficients and then a constant, whose sum stands in this relation to 0.
type Constraint = ([i128; VARIABLES + 1], Relation);

fn constraint(random: &mut Random, variables: usize) -> Constraint {
    let mut sum = [0; VARIABLES + 1];
    for _ in 0..=random.below(3) {
        sum[random.below(variables)] = [1, -1, 1, -1, 2, -3][random.below(6)];
    }
    sum[VARIABLES] = [0, 0, 0, 1, -1, 2][random.below(6)];
    (sum, [Relation::Le, Relation::Le, Relation::Le, Relation::Lt, Relation::Eq, Relation::Ne][random.below(6)])
}

/// Splits each `=` and `!=`, and then eliminates every variable with no cleverness at all.
fn satisfiable(constraints: &[Constraint]) -> bool {
    if let Some(index) = constraints.iter().position(|(_, relation)| matches!(relation, Relation::Eq | Relation::Ne)) {
        let mut rest = constraints.to_vec();
        let (sum, relation) = rest.remove(index);
        let (opposite, with) = (sum.map(|factor| -factor), |more: &[Constraint]| satisfiable(&[&rest, more].concat()));
        return match relation {
            Relation::Eq => with(&[(sum, Relation::Le), (opposite, Relation::Le)]),
            _ => with(&[(sum, Relation::Lt)]) || with(&[(opposite, Relation::Lt)]),
        };
    }
    let mut rows: std::collections::BTreeSet<_> =
        constraints.iter().map(|&(sum, relation)| (sum, relation == Relation::Lt)).collect();
    for var in 0..VARIABLES {
        let pairs = rows
            .iter()
            .filter(|a| a.0[var] > 0)
            .flat_map(|a| rows.iter().filter(|b| b.0[var] < 0).map(move |b| (a, b)));
        let combined =
            pairs.map(|(a, b)| (std::array::from_fn(|at| a.0[at] * -b.0[var] + b.0[at] * a.0[var]), a.1 || b.1));
        rows = combined.chain(rows.iter().filter(|row| row.0[var] == 0).copied()).collect();
    }
    rows.iter().all(|&(sum, strict)| sum[VARIABLES] < i128::from(!strict))
}

fn entailed(store: &[Constraint], &(sum, relation): &Constraint) -> bool {
    let opposite = match relation {
        Relation::Eq => (sum, Relation::Ne),
        Relation::Ne => (sum, Relation::Eq),
        Relation::Le => (sum.map(|factor| -factor), Relation::Lt),
        _ => (sum.map(|factor| -factor), Relation::Le),
    };
    !satisfiable(&[store, &[opposite]].concat())
}

/// The results of its arithmetic are made with `flags`.
fn facts(store: &mut Store, (sum, relation): &Constraint, flags: u8) -> Vec<Fact> {
    let (mut facts, mut total, zero) = (Vec::new(), store.number(sum[VARIABLES].into()), store.number(0.into()));
    for (var, &factor) in (0..).zip(&sum[..VARIABLES]).filter(|(_, factor)| **factor != 0) {
        let (factor, product, next) =
            (store.number(factor.into()), store.fresh(Symbol::ANONYMOUS, flags), store.fresh(Symbol::ANONYMOUS, flags));
        facts.extend([
            Fact::Compute(Operator::Multiply, factor, Term::var(var), product),
            Fact::Compute(Operator::Add, total, product, next),
        ]);
        total = next;
    }
    facts.push(match relation {
        Relation::Eq => Fact::Equal(total, zero),
        Relation::Ne => Fact::Differ(total, zero),
        Relation::Lt => Fact::Less(total, zero),
        _ => Fact::AtMost(total, zero),
    });
    facts
}

fn tell(store: &mut Store, constraint: &Constraint) -> bool {
    let facts = facts(store, constraint, 0);
    store.tell(&facts)
}

fn asks(store: &mut Store, constraint: &Constraint) -> bool {
    store.trying(|store| {
        let facts = facts(store, constraint, crate::store::WILD);
        store.entails(&facts)
    })
}

/// Adds enough unrelated rows that new ones are settled without the old, where they can be.
fn age(store: &mut Store) {
    for _ in 0..64 {
        let [low, high] = [(); 2].map(|()| store.fresh(Symbol::ANONYMOUS, NUMERIC));
        assert!(store.tell(&[Fact::Less(low, high)]));
    }
}

/// A consistent store, with the constraints that it was told.
fn random_store(random: &mut Random, aged: bool) -> (Store, Vec<Constraint>) {
    let (mut store, mut told) = (Store::default(), Vec::new());
    for _ in 0..VARIABLES {
        store.fresh(Symbol::new("X"), NUMERIC);
    }
    if aged {
        age(&mut store);
    }
    for _ in 0..=random.below(7) {
        let (next, mark) = (constraint(random, VARIABLES), store.mark());
        told.push(next);
        let consistent = tell(&mut store, &next);
        assert_eq!(consistent, satisfiable(&told), "{told:?}");
        if !consistent {
            store.undo(mark);
            told.pop();
        }
    }
    (store, told)
}

#[test]
fn consistency_and_entailment_agree_with_a_naive_procedure() {
    for_seeds(300, |random| {
        let aged = random.below(2) == 0;
        let (mut store, told) = random_store(random, aged);
        for _ in 0..8 {
            let asked = constraint(random, VARIABLES);
            assert_eq!(asks(&mut store, &asked), entailed(&told, &asked), "{told:?} entails {asked:?}");
        }
    });
}

/// A fact about the first `known` variables, mostly the newest, with the row that says the same.
fn small_fact(random: &mut Random, store: &mut Store, known: usize) -> (Fact, Row) {
    let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| match random.below(5) {
        0 => {
            let number = store.number(random.below(3).into());
            (number, store.sum(number))
        }
        pick => {
            let var = (known - 1 - random.below(known.min(2 * pick))) as u32;
            (Term::var(var), Sum::variable(var))
        }
    });
    let (one, minus) = (1.into(), (-1).into());
    let (fact, sum, sign) = match random.below(8) {
        0 => (Fact::Equal(a, b), x.plus(&minus, &y), Sign::Zero),
        1 => (Fact::Less(a, b), x.plus(&minus, &y), Sign::Negative),
        2..=4 => (Fact::AtMost(a, b), x.plus(&minus, &y), Sign::NotPositive),
        _ => (Fact::Compute(Operator::Add, a, b, c), x.plus(&one, &y).plus(&minus, &z), Sign::Zero),
    };
    (fact, Row { sum, sign })
}

#[test]
fn a_store_that_grows_binds_what_solving_all_its_rows_would() {
    for_seeds(1500, |random| {
        let (mut store, mut told, mut known) = (Store::default(), Vec::new(), 1);
        (0..40).for_each(|_| _ = store.fresh(Symbol::new("X"), NUMERIC));
        age(&mut store);
        for _ in 0..12 {
            known += random.below(4);
            let (facts, rows): (Vec<Fact>, Vec<Row>) =
                (0..=random.below(3)).map(|_| small_fact(random, &mut store, known)).unzip();
            let (mark, all) = (store.mark(), [told.clone(), rows].concat());
            let solved = solve(all.clone());
            assert_eq!(store.tell(&facts), solved.is_some(), "{all:?}");
            let Some(solved) = solved else {
                store.undo(mark);
                continue;
            };
            let value = |var: u32| solved.values.get(&var).cloned().unwrap_or_else(|| Sum::variable(var));
            let bound = |var: u32| store.sum(Term::var(var));
            for a in 0..known as u32 {
                assert_eq!(bound(a).as_constant(), value(a).as_constant(), "{a} in {all:?}");
                (0..a).for_each(|b| assert_eq!(bound(a) == bound(b), value(a) == value(b), "{a}, {b} in {all:?}"));
            }
            told = all;
        }
    });
}

#[test]
fn new_unknowns_are_equal_by_an_old_equation() {
    let mut store = Store::default();
    let [a, b, sum, new, half, left, right] = [(); 7].map(|()| store.fresh(Symbol::new("X"), NUMERIC));
    let add = |x, y, z| Fact::Compute(Operator::Add, x, y, z);
    age(&mut store);
    assert!(store.tell(&[add(a, b, sum)]));
    assert!(store.tell(&[add(new, sum, left), add(new, a, half), add(half, b, right)]));
    assert_eq!(store.resolve(left), store.resolve(right));
}

#[test]
fn dense_systems_reach_the_simplex_and_agree_too() {
    for_seeds(200, |random| {
        let (mut store, mut told) = (Store::default(), Vec::new());
        (0..VARIABLES).for_each(|_| _ = store.fresh(Symbol::new("X"), NUMERIC));
        while told.len() < 10 {
            let mut factor = || [1, -1, 2, -2, 3, -3][random.below(6)];
            let sum = [factor(), factor(), factor(), 0, factor().min(0)];
            told.push((sum, [Relation::Le, Relation::Lt][random.below(2)]));
            let consistent = tell(&mut store, &told[told.len() - 1]);
            assert_eq!(consistent, satisfiable(&told), "{told:?}");
            if !consistent {
                break;
            }
        }
    });
}

#[test]
fn a_large_system_is_solved_as_its_independent_parts_are() {
    for_seeds(60, |random| {
        let (mut parts, mut whole) = (Vec::new(), Vec::new());
        for part in 0..8 {
            let (store, _) = random_store(random, false);
            let shifted = |row: &Row| row.rewritten(|var| Sum::variable(8 * var + part));
            let linear =
                |residual: &Residual| if let Residual::Linear(row) = residual { Some(shifted(row)) } else { None };
            let rows: Vec<Row> = store.residuals().filter_map(linear).collect();
            whole.extend(rows.iter().cloned());
            parts.extend(solve(rows).unwrap().values);
        }
        assert_eq!(solve(whole).unwrap().values, parts.into_iter().collect());
    });
}

/// A store with the same variables and bindings, and only these residuals.
fn rebuilt(store: &Store, residuals: Vec<Residual>) -> Store {
    let mut copy = store.clone();
    copy.untell(crate::store::Mark::default());
    let numbers = (0..store.mark().variables)
        .map(Term::var)
        .map(|var| [Fact::Equal(var, store.resolve(var)), Fact::AtMost(var, var)]);
    assert!(copy.tell(&numbers.flatten().collect::<Vec<_>>()));
    residuals.into_iter().for_each(|residual| copy.suspend(residual));
    copy
}

#[test]
fn projection_keeps_entailment_now_and_after_further_tells() {
    for_seeds(400, |random| {
        let (mut whole, told) = random_store(random, false);
        let mut kept = whole.unknowns([Term::var(0), Term::var(1)]);
        kept.dedup();
        let residuals = whole.project(&mut kept).unwrap();
        let mut projected = rebuilt(&whole, residuals);
        for round in 0..12 {
            let next = constraint(random, 2);
            assert_eq!(asks(&mut projected, &next), asks(&mut whole, &next), "{told:?}, then {next:?}");
            if round % 4 == 3 {
                let consistent = tell(&mut whole, &next);
                assert_eq!(tell(&mut projected, &next), consistent, "{told:?}, then {next:?}");
                if !consistent {
                    break;
                }
            }
        }
    });
}
