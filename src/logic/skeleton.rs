//! A formula's temporal skeleton: its plain parts are atoms, so that a large one makes a small alphabet.

use super::Numbering;
use super::ltl::{Literal, Ltl, Part};

pub struct Skeleton {
    pub ltl: Ltl,
    /// What each atom stands for: a conjunction of plain formulas of the original.
    pub atoms: Numbering<Vec<Literal>>,
}

impl Skeleton {
    /// The skeleton of one part of a formula. Without `collapses` its atoms are those of the original.
    pub fn of(original: &Ltl, root: Literal, collapses: bool) -> Skeleton {
        let mut is_leaf = original.plain_parts();
        for (leaf, part) in is_leaf.iter_mut().zip(&original.parts.values) {
            *leaf &= collapses || !matches!(part, Part::And(_));
        }
        let mut needed = vec![false; is_leaf.len()];
        needed[root.part() as usize] = true;
        for (index, part) in original.parts.values.iter().enumerate().rev() {
            part.members()
                .into_iter()
                .for_each(|member| needed[member.part() as usize] |= needed[index] && !is_leaf[index]);
        }
        let mut skeleton = Skeleton { ltl: Ltl::empty(), atoms: Numbering::default() };
        let mut made = vec![Literal::TRUE; is_leaf.len()];
        let of = |skeleton: &mut Skeleton, made: &[Literal], literal: Literal| match is_leaf[literal.part() as usize] {
            true => skeleton.atom(vec![literal]),
            false if literal.is_negated() => !made[literal.part() as usize],
            false => made[literal.part() as usize],
        };
        for (index, part) in
            original.parts.values.iter().enumerate().filter(|(index, _)| needed[*index] && !is_leaf[*index])
        {
            let part = match part {
                Part::And(members) if collapses => {
                    // `G p & G q` is `G (p & q)`.
                    let invariant = |member: &Literal| match original.parts[member.part()] {
                        Part::Until(Literal::TRUE, bad) if member.is_negated() && is_leaf[bad.part() as usize] => {
                            Some(!bad)
                        }
                        _ => None,
                    };
                    let (plain, temporal): (Vec<Literal>, Vec<Literal>) =
                        members.iter().partition(|member| is_leaf[member.part() as usize]);
                    let invariants: Vec<Literal> = temporal.iter().filter_map(invariant).collect();
                    let mut own: Vec<Literal> = temporal
                        .into_iter()
                        .filter(|member| invariant(member).is_none())
                        .map(|member| of(&mut skeleton, &made, member))
                        .collect();
                    own.extend((!plain.is_empty()).then(|| skeleton.atom(plain)));
                    if !invariants.is_empty() {
                        let good = skeleton.atom(invariants);
                        own.push(!skeleton.ltl.add(Part::Until(Literal::TRUE, !good)));
                    }
                    Part::And(own)
                }
                Part::And(members) => {
                    Part::And(members.iter().map(|&member| of(&mut skeleton, &made, member)).collect())
                }
                Part::Next(inner) => Part::Next(of(&mut skeleton, &made, *inner)),
                Part::Until(left, right) => {
                    Part::Until(of(&mut skeleton, &made, *left), of(&mut skeleton, &made, *right))
                }
                Part::True | Part::Atom(_) => continue,
            };
            made[index] = skeleton.ltl.add(part);
            skeleton
                .ltl
                .deadlines
                .extend(original.deadlines.get(&(index as u32)).map(|&deadline| (made[index].part(), deadline)));
        }
        skeleton.ltl.root = of(&mut skeleton, &made, root);
        skeleton
    }

    fn atom(&mut self, conjunction: Vec<Literal>) -> Literal {
        match conjunction[..] {
            [only] if only.part() == 0 => only,
            [only] if only.is_negated() => !self.atom(vec![!only]),
            _ => self.ltl.add(Part::Atom(self.atoms.number(&conjunction))),
        }
    }

    /// The skeleton's letter for one of the original's.
    pub fn letter(&self, original: &Ltl, letter: &[bool]) -> Vec<bool> {
        let values = original.on_constant_word(|atom| letter[atom as usize]);
        self.atoms.values.iter().map(|conjunction| conjunction.iter().all(|plain| plain.value(&values))).collect()
    }
}

/// Formulas of which one has to be true for this one to be. Each can be looked for by itself.
pub fn cases(ltl: &mut Ltl, formula: Literal, plain: &[bool], depth: usize) -> Vec<Literal> {
    let inner = |ltl: &mut Ltl, inner: Literal| cases(ltl, inner, plain, depth + 1);
    match (ltl.parts[formula.part()].clone(), formula.is_negated()) {
        _ if depth > 6
            || plain.get(formula.part() as usize) != Some(&false)
            || ltl.deadlines.contains_key(&formula.part()) =>
        {
            vec![formula]
        }
        (Part::And(members), true) => {
            let (plain, temporal): (Vec<Literal>, Vec<Literal>) =
                members.iter().partition(|member| plain[member.part() as usize]);
            let plain = (!plain.is_empty()).then(|| !ltl.add(Part::And(plain)));
            plain.into_iter().chain(temporal.into_iter().flat_map(|member| inner(ltl, !member))).collect()
        }
        (Part::And(mut members), false) => {
            let last = members.pop().map_or(Vec::new(), |last| inner(ltl, last));
            last.into_iter().map(|case| ltl.add(Part::And([&members[..], &[case]].concat()))).collect()
        }
        (Part::Until(Literal::TRUE, goal), false) => {
            inner(ltl, goal).into_iter().map(|case| ltl.add(Part::Until(Literal::TRUE, case))).collect()
        }
        (Part::Next(next), negated) => {
            inner(ltl, if negated { !next } else { next }).into_iter().map(|case| ltl.add(Part::Next(case))).collect()
        }
        _ => vec![formula],
    }
}
