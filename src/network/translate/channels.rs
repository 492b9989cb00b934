//! Channels: the unknowns that several lanes hold, or that a formula watches.
//!
//! A channel is either a stream, of which the last few cells are kept, or a variable that is bound once.

use rustc_hash::FxHashMap;

use super::{Pointer, Translator};
use crate::network::expression::{Expr, FALSE, Node, TRUE};
use crate::network::values::{HOLE, Value};
use crate::network::{Escape, Kind};
use crate::store::Symbol;

/// The most cells by which a stream may grow in one instant.
pub const MOST_GROWTH: u32 = 6;

/// What one move tells of one cell.
pub struct CellTold {
    pub lane: u32,
    pub taken: Expr,
    pub at: Pointer,
    /// `None` if it says only that the cell is there.
    pub value: Option<Expr>,
}

pub struct Channel {
    pub name: String,
    /// The variables of the last cells, the newest first.
    cells: Vec<u32>,
    /// The variable for what it is bound to, if it is no stream.
    pub bound: u32,
    pub told: Vec<CellTold>,
    /// The variables that say how far each pointer into it lags.
    pub lags: Vec<u32>,
    /// Pending: for a lane, how many cells the other lanes add in this instant.
    by_others: FxHashMap<u32, u32>,
    /// Pending: a cell after this instant's tells, by its place from the old end.
    after: FxHashMap<i32, u32>,
    /// Whether this instant gives it a current value, and that value. They are known when the translation ends.
    pub renewal: (Expr, Expr),
}

impl Translator<'_> {
    pub fn channel(&mut self, name: &str) -> Pointer {
        let cells =
            (0..self.cells).map(|back| self.variable(format!("cell {back} of {name}"), Kind::Data, HOLE).0).collect();
        let (bound, (told, lags, by_others, after)) =
            (self.variable(name.to_owned(), Kind::Data, HOLE).0, Default::default());
        self.channels.push(Channel {
            name: name.to_owned(),
            cells,
            bound,
            told,
            lags,
            by_others,
            after,
            renewal: (FALSE, FALSE),
        });
        Pointer { channel: self.channels.len() as u32 - 1, lag: FALSE, offset: 0 }
    }

    fn of(&mut self, at: Pointer) -> &mut Channel {
        &mut self.channels[at.channel as usize]
    }

    /// What `value` gives for the place of a pointer from the old end: 0 is the first cell to come, -1 the newest.
    fn select(&mut self, at: Pointer, mut value: impl FnMut(&mut Self, i32) -> Expr) -> Expr {
        let lags = self.x.value(at.lag).map_or(0..=self.cells as i32, |lag| lag as i32..=lag as i32);
        let mut cases: Vec<(Expr, Expr)> =
            lags.map(|lag| (self.x.is(at.lag, lag.into()), value(self, at.offset as i32 - lag))).collect();
        let last = cases.pop().map_or(FALSE, |last| last.1);
        self.x.cases(&cases, last)
    }

    /// Leaves the fragment if the pointer is further back than the cells that are kept, and `when` holds.
    pub fn require_near(&mut self, at: Pointer, when: Expr) {
        let is_lost = self.x.is(at.lag, Value::from(self.cells) + 1);
        let when = self.x.all([self.context.0, is_lost, when]);
        let reason = format!(
            "{} lags more than {} cells behind the end of `{}`",
            self.context.1.clone(),
            self.cells.clone(),
            self.of(at).name
        );
        self.escapes.push(Escape { when, reason, is_lag: true });
    }

    fn old_cell(&mut self, channel: u32, place: i32) -> Expr {
        match usize::try_from(-1 - place).ok().and_then(|back| self.channels[channel as usize].cells.get(back)) {
            Some(&cell) => self.x.variable(cell),
            None => self.x.constant(HOLE),
        }
    }

    /// Whether the cell at a pointer is there when the instant starts.
    pub fn has_cell(&mut self, at: Pointer) -> Expr {
        let offset = self.x.constant(at.offset.into());
        self.x.less(offset, at.lag)
    }

    /// Its element then, or `HOLE`.
    pub fn element(&mut self, at: Pointer) -> Expr {
        self.select(at, |this, place| this.old_cell(at.channel, place))
    }

    /// Its element after this instant's tells.
    pub fn element_after(&mut self, at: Pointer) -> Expr {
        self.select(at, |this, place| {
            let known = this.of(at).after.get(&place).copied();
            let pending = known.unwrap_or_else(|| this.pending().0);
            this.of(at).after.insert(place, pending);
            this.x.variable(pending)
        })
    }

    /// What the channel is bound to, or `HOLE`. One that has cells never is.
    pub fn bound_value(&mut self, at: Pointer) -> Expr {
        let bound = self.of(at).bound;
        self.x.variable(bound)
    }

    /// The last known element from a pointer on, or `HOLE`.
    pub fn current(&mut self, at: Pointer) -> Expr {
        let mut cases = Vec::new();
        for back in 0..self.cells {
            let (cell, is_seen) = (
                self.old_cell(at.channel, -1 - back as i32),
                self.has_cell(Pointer { offset: at.offset + back, ..at }),
            );
            let is_known = self.is_known(cell);
            cases.push((self.x.all([is_seen, is_known]), cell));
        }
        let some = self.x.any(cases.iter().map(|case| case.0));
        let (none, bound) = (self.x.not(some), self.bound_value(at));
        self.require_near(at, none);
        self.x.cases(&cases, bound)
    }

    pub fn is_list(&mut self, value: Expr) -> Expr {
        let sides = [(Symbol::CONS, 2), (Symbol::NIL, 0)]
            .map(|(name, arity)| self.x.make(&Node::IsTree(name, arity, FALSE), &[value]));
        self.x.any(sides)
    }

    fn larger(&mut self, a: Expr, b: Expr) -> Expr {
        let less = self.x.less(a, b);
        self.x.choose(less, b, a)
    }

    /// How many cells have to be added for those at these pointers to be there, under their conditions.
    fn growth(&mut self, told: &[(Expr, Pointer)]) -> Expr {
        let mut cases = Vec::new();
        for place in (0..told.iter().map(|own| own.1.offset + 1).max().unwrap_or(0)).rev() {
            let reach = |&(when, at): &(Expr, Pointer)| {
                let is_there = self.x.is(at.lag, Value::from(at.offset) - Value::from(place));
                self.x.all([when, if at.offset < place { FALSE } else { is_there }])
            };
            let sides: Vec<Expr> = told.iter().map(reach).collect();
            cases.push((self.x.any(sides), self.x.constant(Value::from(place) + 1)));
        }
        self.x.cases(&cases, FALSE)
    }

    /// How far a pointer lags after a move of a lane that tells of these cells.
    pub fn lag_after(&mut self, at: Pointer, lane: u32, own: &[Pointer]) -> Expr {
        let known = self.of(at).by_others.get(&lane).copied();
        let by_others = known.unwrap_or_else(|| self.pending().0);
        self.of(at).by_others.insert(lane, by_others);
        let own: Vec<(Expr, Pointer)> =
            own.iter().filter(|own| own.channel == at.channel).map(|&own| (TRUE, own)).collect();
        let (own, by_others) = (self.growth(&own), self.x.variable(by_others));
        let (growth, lost) = (self.larger(own, by_others), self.x.constant(Value::from(self.cells) + 1));
        let lag = self.select(at, |this, place| {
            let lag = |added: u32| (i64::from(added) - i64::from(place)).clamp(0, i64::from(this.cells) + 1);
            let lags: Vec<Value> = (0..=MOST_GROWTH).map(lag).collect();
            let mut cases: Vec<(Expr, Expr)> =
                (0..).zip(lags).map(|(added, lag)| (this.x.is(growth, added), this.x.constant(lag))).collect();
            let last = cases.pop().map_or(FALSE, |last| last.1);
            this.x.cases(&cases, last)
        });
        let was_lost = self.x.equal(at.lag, lost);
        self.x.choose(was_lost, lost, lag)
    }

    /// Defines a channel's pending variables, and the next values of its cells. Those of its lags have to be known.
    pub fn close_channel(&mut self, channel: u32) {
        let here = Pointer { channel, lag: FALSE, offset: 0 };
        let (told, name) = (std::mem::take(&mut self.of(here).told), self.of(here).name.clone());
        self.context = (TRUE, format!("`{name}`"));
        let reaching = |keep: &dyn Fn(u32) -> bool| {
            told.iter().filter(|own| keep(own.lane)).map(|own| (own.taken, own.at)).collect::<Vec<_>>()
        };
        let mut by_others: Vec<(u32, u32)> = self.of(here).by_others.clone().into_iter().collect();
        by_others.sort_unstable();
        for (lane, pending) in by_others {
            self.variables[pending as usize].next = self.growth(&reaching(&|own| own != lane));
        }
        let (growth, most) =
            (self.growth(&reaching(&|_| true)), told.iter().map(|own| own.at.offset as i32 + 1).max().unwrap_or(0));
        let (hole, mut after, mut renewals) = (self.x.constant(HOLE), FxHashMap::default(), Vec::new());
        for place in (-(self.cells as i32)..most).rev() {
            let old = self.old_cell(channel, place);
            let mut values = vec![(self.is_known(old), old)];
            for own in &told {
                let is_there = if own.at.offset as i32 >= place {
                    self.x.is(own.at.lag, (own.at.offset as i32 - place).into())
                } else {
                    FALSE
                };
                values.extend(own.value.map(|value| (self.x.all([own.taken, is_there]), value)));
            }
            let (value, is_known) = (self.agreed(&values, hole), self.x.any(values.iter().map(|own| own.0)));
            renewals.push((is_known, self.x.not(values[0].0), value));
            after.insert(place, value);
        }
        for (place, pending) in self.of(here).after.clone() {
            self.variables[pending as usize].next = after.get(&place).copied().unwrap_or(hole);
        }
        for (back, cell) in (0..).zip(self.of(here).cells.clone()) {
            let cases: Vec<(Expr, Expr)> =
                (1..=most).map(|added| (self.x.is(growth, added.into()), after[&(added - 1 - back)])).collect();
            // A cell that no pointer is at or before is never looked at again.
            let lags: Vec<Expr> =
                self.of(here).lags.clone().into_iter().map(|lag| self.variables[lag as usize].next).collect();
            let is_seen: Vec<Expr> =
                lags.into_iter().map(|lag| self.has_cell(Pointer { channel, lag, offset: back as u32 })).collect();
            let (is_seen, value) = (self.x.any(is_seen), self.x.cases(&cases, after[&(-1 - back)]));
            self.variables[cell as usize].next = self.x.choose(is_seen, value, hole);
        }
        let bound = self.of(here).bound;
        let (old, next) = (self.x.variable(bound), self.variables[bound as usize].next);
        let (was_bound, is_bound) = (self.is_known(old), self.is_known(next));
        renewals.push((is_bound, self.x.not(was_bound), next));
        self.escape(if told.is_empty() { FALSE } else { is_bound }, "is both a stream and bound to something else");
        // The newest known cell is the current one, and it is new if it was not known before.
        let is_new = renewals.iter().rfold(FALSE, |rest, own| self.x.either(own.0, own.1, rest));
        let value = self.x.cases(&renewals.iter().map(|own| (own.0, own.2)).collect::<Vec<_>>(), hole);
        (self.of(here).renewal, self.of(here).told) = ((is_new, value), told);
    }

    /// The value that is told, if any is. Two that differ clash.
    pub fn agreed(&mut self, values: &[(Expr, Expr)], otherwise: Expr) -> Expr {
        let values: Vec<(Expr, Expr)> = values.iter().copied().filter(|own| own.0 != FALSE).collect();
        let agreed = self.x.cases(&values, otherwise);
        for (index, &(when, value)) in values.iter().enumerate() {
            // Most pairs are moves of one lane, whose conditions exclude each other on their face.
            let others = if values.len() > 200 { vec![(TRUE, agreed)] } else { values[..index].to_vec() };
            for (other_when, other) in others {
                let (both, same) =
                    (self.x.all([when, other_when]), if value == other { TRUE } else { self.x.equal(value, other) });
                self.clashes.push(self.x.but_not(both, same));
            }
        }
        agreed
    }
}
