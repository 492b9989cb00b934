//! A layered drawing of a directed graph, after Sugiyama, Tagawa and Toda.
//!
//! A card's row is its distance from the start, so time runs down the page. An arrow gets a place of its own
//! in each row that it crosses, so none runs through a card.

use std::collections::VecDeque;

const GAP: f64 = 26.0;
const LANE: f64 = 9.0;
const SWEEPS: usize = 12;

pub struct Layout {
    /// The row and the centre of each card, and then of each place that an arrow passes through.
    pub places: Vec<(usize, f64)>,
    /// For each arrow, its places from source to target.
    pub routes: Vec<Vec<usize>>,
    pub width: f64,
}

fn rows_of(count: usize, starts: &[usize], arrows: &[(usize, usize)]) -> Vec<usize> {
    let mut rows: Vec<Option<usize>> = vec![None; count];
    for seeds in std::iter::once(starts.to_vec()).chain((0..count).map(|card| vec![card])) {
        let mut queue: VecDeque<(usize, usize)> = seeds.into_iter().map(|card| (card, 0)).collect();
        while let Some((card, row)) = queue.pop_front() {
            if rows[card].is_none() {
                rows[card] = Some(row);
                queue.extend(arrows.iter().filter(|arrow| arrow.0 == card).map(|arrow| (arrow.1, row + 1)));
            }
        }
    }
    rows.into_iter().flatten().collect()
}

/// Arrows that end at one card share their places, which bundles them.
pub fn layout(widths: &[f64], starts: &[usize], arrows: &[(usize, usize)]) -> Layout {
    let mut places: Vec<(usize, f64)> =
        rows_of(widths.len(), starts, arrows).into_iter().map(|row| (row, 0.0)).collect();
    let mut lanes = std::collections::BTreeMap::new();
    let mut route = |&(from, to): &(usize, usize)| -> Vec<usize> {
        let (first, last) = (places[from].0, places[to].0);
        let crossed: Vec<usize> =
            if first < last { (first + 1..last).collect() } else { (last + 1..first).rev().collect() };
        let lane = |row: usize| {
            *lanes.entry((to, row)).or_insert_with(|| {
                places.push((row, 0.0));
                places.len() - 1
            })
        };
        [from].into_iter().chain(crossed.into_iter().map(lane)).chain([to]).collect()
    };
    let routes: Vec<Vec<usize>> = arrows.iter().map(&mut route).collect();
    let mut neighbours = vec![Vec::new(); places.len()];
    for pair in routes.iter().flat_map(|route| route.windows(2)).filter(|pair| places[pair[0]].0 != places[pair[1]].0) {
        neighbours[pair[0]].push(pair[1]);
        neighbours[pair[1]].push(pair[0]);
    }
    let mut rows = vec![Vec::new(); places.iter().map(|place| place.0 + 1).max().unwrap_or(0)];
    (0..places.len()).for_each(|place| rows[places[place].0].push(place));
    let room = |place: usize| widths.get(place).map_or(LANE, |width| width + GAP);
    for sweep in 0..=SWEEPS {
        let downward = sweep % 2 == 0;
        for index in 0..rows.len() {
            let row = if downward { index } else { rows.len() - 1 - index };
            let wanted = |&place: &usize| {
                let settled = neighbours[place].iter().filter(|&&other| (places[other].0 < row) == downward);
                let (sum, count) =
                    settled.fold((0.0, 0.0), |(sum, count), &other| (sum + places[other].1, count + 1.0));
                (if count > 0.0 { sum / count } else { places[place].1 }, place)
            };
            let mut order: Vec<(f64, usize)> = rows[row].iter().map(wanted).collect();
            order.sort_by(|a, b| a.0.total_cmp(&b.0));
            let centres = spread(order.iter().map(|&(centre, place)| (centre, room(place))));
            order.iter().zip(centres).for_each(|(&(_, place), centre)| places[place].1 = centre);
        }
    }
    let edge =
        |side: f64| (0..places.len()).map(|place| side * places[place].1 + room(place) / 2.0).fold(f64::MIN, f64::max);
    let (left, right) = (edge(-1.0), edge(1.0));
    places.iter_mut().for_each(|place| place.1 += left);
    Layout { places, routes, width: (left + right).max(0.0) }
}

/// The centres nearest to those wanted that keep the order and leave each item its room.
fn spread(items: impl Iterator<Item = (f64, f64)>) -> Vec<f64> {
    // With the room before it taken off each, this is isotonic regression: runs out of order share their mean.
    let (mut offsets, mut runs, mut used) = (Vec::new(), Vec::<(f64, usize)>::new(), 0.0);
    for (wanted, room) in items {
        offsets.push(used + room / 2.0);
        let mut run = (wanted - used - room / 2.0, 1);
        used += room;
        while let Some(before) = runs.pop_if(|before| before.0 / before.1 as f64 > run.0 / run.1 as f64) {
            run = (run.0 + before.0, run.1 + before.1);
        }
        runs.push(run);
    }
    let means = runs.into_iter().flat_map(|(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    means.zip(offsets).map(|(mean, offset)| mean + offset).collect()
}
