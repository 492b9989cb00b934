//! What the tells of one move do: to its site's own unknowns, to registers and to channels.

use super::channels::{CellTold, MOST_GROWTH};
use super::moves::Way;
use super::{Bindings, Form, Pointer, Translator, resolved, unknowns};
use crate::network::expression::{Expr, FALSE, Node, TRUE};
use crate::network::values::HOLE;
use crate::store::{Fact, Symbol};

#[derive(Default)]
pub struct Told {
    pub bindings: Bindings,
    /// The cells that are told to be there, each with its element.
    pub cells: Vec<(Pointer, Form)>,
    /// The channels that are told to be something other than a stream.
    bound: Vec<(Pointer, Form)>,
    /// What has to hold for the store to stay consistent.
    needs: Vec<Expr>,
}

impl Translator<'_> {
    /// Makes a way's tells, under the condition of the context.
    pub fn tell(&mut self, way: &Way, lane: u32) -> Told {
        let mut told = Told { needs: vec![way.succeeds], ..Told::default() };
        let (equations, others): (Vec<_>, Vec<_>) =
            way.facts.iter().partition(|fact| matches!(fact, Fact::Equal(end, _) if !matches!(end, Form::End(_))));
        equations.into_iter().for_each(|fact| self.unify(fact.terms()[0], fact.terms()[1], &mut told));
        let silent = self.read_cells(way, &others, &mut told);
        let (computed, tests): (Vec<_>, Vec<_>) =
            others.into_iter().partition(|fact| matches!(fact, Fact::Compute(..)));
        let cells = told.cells.len();
        computed.into_iter().chain(tests).for_each(|fact| self.tell_fact(fact, &mut told));
        let taken = self.context.0;
        for (index, (at, element)) in told.cells.clone().into_iter().enumerate() {
            self.require_near(at, TRUE);
            let value = (index >= cells || !silent.contains(&index))
                .then(|| self.required(&element, &told, "puts an unknown in a stream that others could bind"));
            self.channels[at.channel as usize].told.push(CellTold { lane, taken, at, value });
        }
        for (at, value) in told.bound.clone() {
            let value = self.required(&value, &told, "joins two unknowns that other agents hold");
            let is_list = self.is_list(value);
            self.escape(is_list, "ends a stream, or tells one whole");
            self.writes[self.channels[at.channel as usize].bound as usize].push((taken, value));
        }
        let consistent = self.x.all(told.needs.iter().copied());
        let clash = self.x.not(consistent);
        self.clash(clash);
        told
    }

    /// The value of a term that has to be ground.
    fn required(&mut self, form: &Form, told: &Told, otherwise: &str) -> Expr {
        let (value, is_ground) = self.data(form, &told.bindings);
        let is_open = self.x.not(is_ground);
        self.escape(is_open, otherwise);
        value
    }

    fn tell_fact(&mut self, fact: &Fact<Form>, told: &mut Told) {
        let operands = |this: &mut Self, told: &Told, sides: [&Form; 2]| {
            sides.map(|side| this.required(side, told, "tells a constraint on an unknown"))
        };
        match fact {
            Fact::Equal(Form::End(members), Form::Tree(_, cell)) => {
                let value = self.required(&cell[0], told, "assigns a term with an unknown");
                for &(global, when) in members.iter() {
                    if let Form::Data(register) = self.globals[global as usize]
                        && let Node::Variable(register) = self.x[register]
                    {
                        self.writes[register as usize].push((self.x.all([self.context.0, when]), value));
                    }
                }
            }
            Fact::Compute(operator, left, right, result) => {
                let sides = operands(self, told, [left, right]);
                let value = Form::Data(self.arithmetic(*operator, sides, &mut told.needs));
                self.unify(result, &value, told);
            }
            Fact::Less(left, right) | Fact::AtMost(left, right) => {
                let sides = operands(self, told, [left, right]);
                told.needs.push(self.ordered(sides, matches!(fact, Fact::Less(..))));
            }
            Fact::Differ(left, right) => {
                let [left, right] = operands(self, told, [left, right]);
                let same = self.x.equal(left, right);
                told.needs.push(self.x.not(same));
            }
            Fact::Token(token) => match self.ground(token, &told.bindings).and_then(|token| self.x.value(token)) {
                Some(token) => {
                    let variable = self.token(token);
                    self.writes[variable as usize].push((self.context.0, TRUE));
                }
                None => self.escape(TRUE, "tells a token whose arguments vary"),
            },
            Fact::Equal(..) | Fact::False | Fact::Fault(..) => told.needs.push(FALSE),
        }
    }

    fn unify(&mut self, left: &Form, right: &Form, told: &mut Told) {
        match (resolved(left, &told.bindings), resolved(right, &told.bindings)) {
            (left, right) if left == right => {}
            (Form::Fresh(own), other) | (other, Form::Fresh(own)) => {
                let mut inside = Vec::new();
                unknowns(&other, &told.bindings, &mut inside);
                if inside.contains(&own) { told.needs.push(FALSE) } else { _ = told.bindings.insert(own, other) }
            }
            (Form::Pointer(at), Form::Tree(Symbol::CONS, cell))
            | (Form::Tree(Symbol::CONS, cell), Form::Pointer(at)) => {
                if at.offset >= MOST_GROWTH {
                    return self.escape(TRUE, &format!("tells more than {MOST_GROWTH} cells of a stream at once"));
                }
                // What the same move has told of this cell is known before the program runs.
                match told.cells.iter().find(|own| own.0 == at).cloned() {
                    Some((_, element)) => self.unify(&element, &cell[0], told),
                    None => told.cells.push((at, cell[0].clone())),
                }
                self.unify(&Form::Pointer(Pointer { offset: at.offset + 1, ..at }), &cell[1], told);
            }
            (Form::Pointer(at), other) | (other, Form::Pointer(at)) => told.bound.push((at, other)),
            (Form::Tree(name, own), Form::Tree(other_name, other))
                if name == other_name && own.len() == other.len() =>
            {
                own.iter().zip(other.iter()).for_each(|(a, b)| self.unify(a, b, told));
            }
            (Form::Data(value), Form::Tree(name, parts)) | (Form::Tree(name, parts), Form::Data(value)) => {
                told.needs.push(self.x.make(&Node::IsTree(name, parts.len() as u32, FALSE), &[value]));
                for (index, part) in (0..).zip(parts.iter()) {
                    let field = Form::Data(self.x.make(&Node::Field(index, FALSE), &[value]));
                    self.unify(&field, part, told);
                }
            }
            (Form::Data(a), Form::Data(b)) => told.needs.push(self.x.equal(a, b)),
            _ => told.needs.push(FALSE),
        }
    }

    /// Gives the site's own unknowns the elements of the cells that they are told to be. Says which cells get no value
    /// from this move.
    ///
    /// An unknown that is only kept sees what this instant tells. One that is told on has to be known already, so that
    /// no value runs through several lanes in one instant.
    fn read_cells(&mut self, way: &Way, others: &[&Fact<Form>], told: &mut Told) -> Vec<usize> {
        let collect = |forms: &mut dyn Iterator<Item = &Form>, told: &Told| {
            let mut found = Vec::new();
            forms.for_each(|form| unknowns(form, &told.bindings, &mut found));
            found
        };
        let results = collect(
            &mut others
                .iter()
                .filter_map(|fact| if let Fact::Compute(.., result) = fact { Some(result) } else { None }),
            told,
        );
        let kept = collect(
            &mut way.left.iter().filter_map(|left| left.1.as_ref().ok()).flat_map(|thread| &thread.values),
            told,
        );
        let mut silent = Vec::new();
        for (index, (at, element)) in told.cells.clone().into_iter().enumerate() {
            let elsewhere = told
                .cells
                .iter()
                .enumerate()
                .filter(|own| own.0 != index)
                .map(|own| &own.1.1)
                .chain(told.bound.iter().map(|own| &own.1));
            let told_on = collect(&mut elsewhere.chain(others.iter().flat_map(|fact| fact.terms())), told);
            let mut own = collect(&mut [&element].into_iter(), told);
            own.retain(|unknown| !results.contains(unknown));
            let value = match (resolved(&element, &told.bindings), own.first()) {
                (_, None) => continue,
                (Form::Fresh(unknown), _) if !told_on.contains(&unknown) && !kept.contains(&unknown) => None,
                (Form::Fresh(unknown), _) if !told_on.contains(&unknown) => Some(self.element_after(at)),
                (bare @ Form::Fresh(_), _) => {
                    let sources: Vec<Pointer> = told
                        .cells
                        .iter()
                        .filter(|own| resolved(&own.1, &told.bindings) == bare)
                        .map(|own| own.0)
                        .collect();
                    let elements: Vec<Expr> = sources.into_iter().map(|source| self.element(source)).collect();
                    let cases: Vec<(Expr, Expr)> =
                        elements.into_iter().map(|element| (self.is_known(element), element)).collect();
                    let value = cases.split_last().map(|(last, rest)| self.x.cases(rest, last.1));
                    self.take_element(value.unwrap_or(FALSE), &element, told);
                    continue;
                }
                _ => Some(self.element(at)),
            };
            value.into_iter().for_each(|value| self.take_element(value, &element, told));
            silent.push(index);
        }
        silent
    }

    fn take_element(&mut self, value: Expr, element: &Form, told: &mut Told) {
        let is_hole = self.x.is(value, HOLE);
        self.escape(is_hole, "takes an element of a stream before it is known");
        self.unify(element, &Form::Data(value), told);
    }
}
