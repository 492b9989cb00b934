//! Sparse linear sums, and rows that compare one with zero.

use dashu_base::Abs;
use dashu_ratio::RBig;

/// The terms are sorted by variable, and no coefficient is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Sum {
    pub terms: Vec<(u32, RBig)>,
    pub constant: RBig,
}

impl Sum {
    pub fn constant(constant: RBig) -> Sum {
        Sum { terms: Vec::new(), constant }
    }

    pub fn variable(var: u32) -> Sum {
        Sum { terms: vec![(var, RBig::ONE)], constant: RBig::ZERO }
    }

    pub fn as_constant(&self) -> Option<&RBig> {
        self.terms.is_empty().then_some(&self.constant)
    }

    pub fn as_variable(&self) -> Option<u32> {
        match &self.terms[..] {
            [(var, coefficient)] if coefficient.is_one() && self.constant.is_zero() => Some(*var),
            _ => None,
        }
    }

    pub fn variables(&self) -> impl DoubleEndedIterator<Item = u32> + '_ {
        self.terms.iter().map(|(var, _)| *var)
    }

    pub fn coefficients(&self) -> impl Iterator<Item = &RBig> {
        self.terms.iter().map(|(_, coefficient)| coefficient).chain([&self.constant])
    }

    fn find(&self, var: u32) -> Option<usize> {
        self.terms.binary_search_by_key(&var, |(other, _)| *other).ok()
    }

    pub fn coefficient(&self, var: u32) -> RBig {
        self.find(var).map_or(RBig::ZERO, |index| self.terms[index].1.clone())
    }

    pub fn times(&self, factor: &RBig) -> Sum {
        Sum::default().plus(factor, self)
    }

    /// `self + factor * other`
    pub fn plus(&self, factor: &RBig, other: &Sum) -> Sum {
        let mut terms = Vec::with_capacity(self.terms.len() + other.terms.len());
        let mut own = self.terms.iter().peekable();
        for (var, coefficient) in &other.terms {
            terms.extend(std::iter::from_fn(|| own.next_if(|(first, _)| first < var)).cloned());
            let mut total = factor * coefficient;
            if let Some((_, same)) = own.next_if(|(first, _)| first == var) {
                total += same;
            }
            if !total.is_zero() {
                terms.push((*var, total));
            }
        }
        terms.extend(own.cloned());
        Sum { terms, constant: &self.constant + factor * &other.constant }
    }

    pub fn substitute(&mut self, var: u32, value: &Sum) {
        if let Some(index) = self.find(var) {
            let (_, factor) = self.terms.remove(index);
            *self = self.plus(&factor, value);
        }
    }

    /// What `var`, which has to occur, equals when this sum is zero.
    pub fn solved_for(&self, var: u32) -> Sum {
        self.times(&(RBig::NEG_ONE / self.coefficient(var))).plus(&RBig::ONE, &Sum::variable(var))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sign {
    Zero,
    Negative,
    NotPositive,
}

impl Sign {
    pub const ALL: [Sign; 3] = [Sign::Zero, Sign::Negative, Sign::NotPositive];
}

/// `sum = 0`, `sum < 0` or `sum <= 0`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Row {
    pub sum: Sum,
    pub sign: Sign,
}

impl Row {
    /// Whether it has no variables and holds.
    pub fn is_true(&self) -> bool {
        self.sum.as_constant().is_some_and(|value| match self.sign {
            Sign::Zero => value.is_zero(),
            Sign::Negative => *value < RBig::ZERO,
            Sign::NotPositive => *value <= RBig::ZERO,
        })
    }

    /// With each variable replaced by a sum.
    pub fn rewritten(&self, mut value: impl FnMut(u32) -> Sum) -> Row {
        let mut sum = Sum::constant(self.sum.constant.clone());
        for (var, factor) in &self.sum.terms {
            let Sum { terms, constant } = value(*var);
            sum.terms.extend(terms.into_iter().map(|(var, coefficient)| (var, factor * coefficient)));
            sum.constant += factor * constant;
        }
        sum.terms.sort_by_key(|(var, _)| *var);
        sum.terms.dedup_by(|(var, coefficient), (kept, total)| {
            if var == kept {
                *total += &*coefficient;
            }
            var == kept
        });
        sum.terms.retain(|(_, coefficient)| !coefficient.is_zero());
        Row { sum, sign: self.sign }
    }

    /// The opposite of an inequality.
    pub fn negated(&self) -> Row {
        let sign = if self.sign == Sign::Negative { Sign::NotPositive } else { Sign::Negative };
        Row { sum: self.sum.times(&RBig::NEG_ONE), sign }
    }

    /// Scaled so that the first coefficient is 1 or -1.
    pub fn normalised(&self) -> Row {
        let scale = self.sum.terms.first().map_or(RBig::ONE, |(_, first)| RBig::ONE / first.clone().abs());
        Row { sum: self.sum.times(&scale), sign: self.sign }
    }
}
