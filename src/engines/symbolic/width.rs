//! How wide the diagrams are likely to be under an order of the variables.
//!
//! At each cut, a diagram has to remember the variables above that are tied to some below. One that many others read
//! counts once, so it is cheapest at the top.

use crate::network::values::Value;

/// A larger set ties its members too loosely to count.
const LARGEST_SET: usize = 24;
/// About how many ties may be looked at while single variables are moved.
const EFFORT: usize = 6_000_000;

pub struct Ties {
    /// For each variable the others that it is in a set with, each with the strength of the smallest such set.
    /// The strongest come first.
    others: Vec<Vec<(u32, f64)>>,
    bits: Vec<f64>,
}

impl Ties {
    pub fn of(sets: &[Vec<u32>], domains: &[Vec<Value>]) -> Ties {
        let mut sizes = vec![std::collections::BTreeMap::<u32, usize>::new(); domains.len()];
        for set in sets.iter().filter(|set| set.len() <= LARGEST_SET) {
            for (&own, &other) in set.iter().flat_map(|own| set.iter().map(move |other| (own, other))) {
                let size = sizes[own as usize].entry(other).or_insert(usize::MAX);
                *size = set.len().min(*size);
            }
        }
        let strengths = |(own, sizes): (u32, std::collections::BTreeMap<u32, usize>)| {
            let mut others: Vec<(u32, usize)> = sizes.into_iter().filter(|other| other.0 != own).collect();
            others.sort_by_key(|other| other.1);
            others.into_iter().map(|(other, size)| (other, 1.0 / (size - 1) as f64)).collect()
        };
        let bits = domains.iter().map(|values| f64::from(values.len().next_power_of_two().ilog2())).collect();
        Ties { others: (0..).zip(sizes).map(strengths).collect(), bits }
    }

    /// A few guesses at the variables that nearly everything touches: none, and those before each steep drop in ties.
    pub fn hubs(&self, variables: &[u32]) -> Vec<Vec<u32>> {
        let weight = |own: u32| self.others[own as usize].iter().map(|other| other.1).sum::<f64>();
        let mut sorted = variables.to_vec();
        sorted.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
        let drops = (1..=variables.len() / 3).filter(|&count| weight(sorted[count - 1]) > 1.15 * weight(sorted[count]));
        std::iter::once(0).chain(drops.take(4)).map(|count| sorted[..count].to_vec()).collect()
    }

    /// The sum over all cuts of the square of the bits that have to be remembered there.
    fn width(&self, order: &[u32]) -> f64 {
        let (mut places, mut changes) = (vec![0; self.bits.len()], vec![0.0; order.len() + 1]);
        order.iter().enumerate().for_each(|(place, &own)| places[own as usize] = place);
        for (mut covered, &own) in order.iter().enumerate() {
            for &(other, strength) in &self.others[own as usize] {
                if places[other as usize] > covered {
                    changes[covered] += strength * self.bits[own as usize];
                    covered = places[other as usize];
                    changes[covered] -= strength * self.bits[own as usize];
                }
            }
        }
        changes
            .iter()
            .fold((0.0, 0.0), |(now, sum): (f64, f64), change| (now + change, sum + (now + change) * (now + change)))
            .1
    }

    /// The best of some orders, with each variable then tried at the top and beside those that it is most tied to.
    pub fn narrowest(&self, candidates: Vec<Vec<u32>>) -> Vec<u32> {
        let widths = candidates.into_iter().map(|order| (self.width(&order), order));
        let (mut least, mut order) = widths.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let (size, mut before) = (self.others.iter().map(|own| own.len() + 1).sum::<usize>(), f64::MAX);
        let mut tries = (EFFORT / size.max(1)).min(40 * order.len());
        while std::mem::replace(&mut before, least) > 1.01 * least {
            for own in order.clone() {
                let rest: Vec<u32> = order.iter().copied().filter(|&other| other != own).collect();
                let near = self.others[own as usize]
                    .iter()
                    .take(3)
                    .filter_map(|tie| rest.iter().position(|&other| other == tie.0));
                for place in near.flat_map(|place| [place, place + 1]).chain([0]) {
                    let Some(left) = tries.checked_sub(1) else { return order };
                    let moved = [&rest[..place], &[own], &rest[place..]].concat();
                    let width = self.width(&moved);
                    (least, order) = if width < 0.9999 * least { (width, moved) } else { (least, order) };
                    tries = left;
                }
            }
        }
        order
    }
}
