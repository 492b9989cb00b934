//! Clauses to facts over forms, and guards to conditions.

use super::{Bindings, Form, Pointer, Translator, resolved};
use crate::network::expression::{Expr, FALSE, Node, TRUE};
use crate::network::values::HOLE;
use crate::program::{Clause, Guard, Pattern, Place, Read, Value};
use crate::store::{Fact, Symbol};
use crate::syntax::ast::Operator;

/// When something is entailed, and when no later store can entail it. The second may miss some cases.
#[derive(Clone, Copy)]
pub struct Test {
    pub entailed: Expr,
    pub refuted: Expr,
}

const SAME: Test = Test { entailed: TRUE, refuted: FALSE };
const OPEN: Test = Test { entailed: FALSE, refuted: FALSE };

/// What one comparison has met.
#[derive(Default)]
struct Matching {
    bindings: Bindings,
    /// The possible unknowns. One that is met twice could refute a match that each meeting alone leaves open.
    met: Vec<Form>,
}

impl Translator<'_> {
    /// Adds a clause's facts, and gives the condition under which its reads and its arithmetic succeed.
    pub fn instantiate(&mut self, clause: &Clause, wild: bool, facts: &mut Vec<Fact<Form>>) -> Expr {
        let mut needs = Vec::new();
        for &slot in &clause.free[..clause.direct] {
            if let Form::Current(value) = self.frame[slot as usize] {
                needs.push(self.is_known(value));
            }
        }
        let own = |this: &mut Self| if wild { Form::Wild(this.fresh()) } else { Form::Fresh(this.fresh()) };
        for &(slot, _) in &clause.locals {
            self.frame[slot as usize] = own(self);
        }
        for (slot, read) in &clause.reads {
            self.frame[*slot as usize] = self.read(read, &mut needs);
        }
        for fact in &clause.facts {
            let Fact::Compute(operator, left, right, Pattern::Slot(slot)) = fact else {
                facts.push(fact.map(|pattern| self.build(pattern)));
                continue;
            };
            let (left, right) = (self.build(left), self.build(right));
            self.frame[*slot as usize] = match (&left, &right) {
                (Form::Data(a) | Form::Current(a), Form::Data(b) | Form::Current(b)) => {
                    Form::Data(self.arithmetic(*operator, [*a, *b], &mut needs))
                }
                _ => {
                    let result = own(self);
                    facts.push(Fact::Compute(*operator, left, right, result.clone()));
                    result
                }
            };
        }
        self.x.all(needs)
    }

    pub fn arithmetic(&mut self, operator: Operator, [left, right]: [Expr; 2], needs: &mut Vec<Expr>) -> Expr {
        needs.extend([self.x.is_number(left), self.x.is_number(right)]);
        if !operator.is_additive() && operator != Operator::Multiply {
            let is_zero = self.x.is(right, 0);
            needs.push(self.x.not(is_zero));
        }
        if operator == Operator::Divide {
            let rest = self.x.compute(Operator::Modulo, left, right);
            let is_whole = self.x.is(rest, 0);
            let is_fraction = self.x.not(is_whole);
            self.escape(is_fraction, "computes a fraction");
        }
        self.x.compute(operator, left, right)
    }

    /// The value of a term inside a read, which has to be ground, and when it has one.
    fn inner_value(&mut self, value: &Value) -> (Expr, Expr) {
        let mut facts = Vec::new();
        let succeeds = self.instantiate(&value.clause, false, &mut facts);
        let form = self.build(&value.pattern);
        let (value, is_ground) = self.data(&form, &Bindings::default());
        let is_open = if facts.is_empty() { self.x.but_not(succeeds, is_ground) } else { TRUE };
        self.escape(is_open, "has an unknown in an index or an `if`");
        (value, succeeds)
    }

    /// Each global that a place can be, with the condition under which it is.
    fn members(&mut self, place: &Place, needs: &mut Vec<Expr>) -> Vec<(u32, Expr)> {
        let (family, indices) = match place {
            Place::Fixed(global) => return vec![(*global, TRUE)],
            Place::Indexed(family, indices) => (family, indices),
        };
        let (indices, succeed): (Vec<Expr>, Vec<Expr>) = indices.iter().map(|index| self.inner_value(index)).unzip();
        let mut members = Vec::new();
        for (global, key) in family.members().zip(&family.patterns) {
            let same = |(pattern, &index): (&Pattern, &Expr)| {
                let member = self.build(pattern);
                self.ground(&member, &Bindings::default()).map_or(FALSE, |member| self.x.equal(member, index))
            };
            let same: Vec<Expr> = key.iter().zip(&indices).map(same).collect();
            members.extend(Some((global, self.x.all(same))).filter(|member| member.1 != FALSE));
        }
        needs.extend(succeed.into_iter().chain([self.x.any(members.iter().map(|member| member.1))]));
        members
    }

    fn read(&mut self, read: &Read, needs: &mut Vec<Expr>) -> Form {
        match read {
            Read::Shared(global) => self.globals[*global as usize].clone(),
            Read::End(place, _) => Form::End(self.members(place, needs).into()),
            Read::Global(place) => {
                let members = self.members(place, needs);
                let value = |&(global, when): &(u32, Expr)| {
                    if let Form::Data(value) = self.globals[global as usize] { Some((when, value)) } else { None }
                };
                match (&members[..], members.iter().map(value).collect::<Option<Vec<_>>>()) {
                    ([(only, _)], _) => self.globals[*only as usize].clone(),
                    (_, Some(mut cases)) => Form::Data(cases.pop().map_or(FALSE, |last| self.x.cases(&cases, last.1))),
                    _ => {
                        self.escape(TRUE, "picks a shared variable by an index that varies");
                        Form::Data(FALSE)
                    }
                }
            }
            Read::Current(stream, _) => {
                needs.push(self.instantiate(&stream.clause, false, &mut Vec::new()));
                let stream = self.build(&stream.pattern);
                let value = self.last_known(&stream, true);
                needs.push(self.is_known(value));
                Form::Data(value)
            }
            Read::Count(guards) => {
                let mut terms: Vec<Expr> = guards.iter().map(|guard| self.guard(guard).entailed).collect();
                terms.iter_mut().for_each(|term| *term = self.x.choose(*term, TRUE, FALSE));
                Form::Data(
                    terms.into_iter().reduce(|sum, term| self.x.compute(Operator::Add, sum, term)).unwrap_or(FALSE),
                )
            }
            Read::If(guard, sides) => {
                let (holds, then, otherwise) =
                    (self.guard(guard).entailed, self.inner_value(&sides[0]), self.inner_value(&sides[1]));
                needs.push(self.x.either(holds, then.1, otherwise.1));
                Form::Data(self.x.choose(holds, then.0, otherwise.0))
            }
        }
    }

    /// The current value of a stream, or `HOLE`.
    fn last_known(&mut self, stream: &Form, is_whole: bool) -> Expr {
        match stream {
            Form::Pointer(at) if is_whole => self.current(*at),
            Form::Fresh(_) => self.x.constant(HOLE),
            Form::Tree(Symbol::CONS, cell) if let (Form::Data(head), Form::Pointer(at)) = (&cell[0], &cell[1]) => {
                let (later, bound) = (self.current(*at), self.bound_value(*at));
                let (is_known, is_bound) = (self.is_known(later), self.is_known(bound));
                let is_later = self.x.but_not(is_known, is_bound);
                self.x.choose(is_later, later, *head)
            }
            _ => {
                let (value, is_ground) = self.data(stream, &Bindings::default());
                let is_list = self.is_list(value);
                let is_plain = self.x.but_not(is_ground, is_list);
                let is_other = self.x.not(is_plain);
                self.escape(is_other, "takes `cur` of a list that is no channel");
                value
            }
        }
    }

    pub fn guard(&mut self, guard: &Guard) -> Test {
        let mut factor = |clauses: &Vec<Clause>| {
            let sides: Vec<Test> = clauses.iter().map(|clause| self.clause(clause)).collect();
            Test {
                entailed: self.x.any(sides.iter().map(|side| side.entailed)),
                refuted: self.x.all(sides.iter().map(|side| side.refuted)),
            }
        };
        let factors: Vec<Test> = guard.factors.iter().map(&mut factor).collect();
        self.both(&factors)
    }

    fn both(&mut self, tests: &[Test]) -> Test {
        Test {
            entailed: self.x.all(tests.iter().map(|test| test.entailed)),
            refuted: self.x.any(tests.iter().map(|test| test.refuted)),
        }
    }

    /// A test that is decided once `known` holds.
    fn settled(&mut self, holds: Expr, known: Expr) -> Test {
        Test { entailed: self.x.all([known, holds]), refuted: self.x.but_not(known, holds) }
    }

    fn clause(&mut self, clause: &Clause) -> Test {
        let (mut facts, mut matching) = (Vec::new(), Matching::default());
        let succeeds = self.instantiate(clause, true, &mut facts);
        let mut tests = vec![self.settled(succeeds, TRUE)];
        // Equations give the guard's own variables their values, then arithmetic does.
        facts.sort_by_key(|fact| {
            if matches!(fact, Fact::Equal(..)) {
                0
            } else if matches!(fact, Fact::Compute(..)) {
                1
            } else {
                2
            }
        });
        for fact in &facts {
            let operands = |this: &mut Self, sides: [&Form; 2]| {
                let is_unset = sides.iter().any(|side| matches!(resolved(side, &matching.bindings), Form::Wild(_)));
                this.escape(
                    Expr(u32::from(is_unset)),
                    "computes with a variable that gets its value later in the guard",
                );
                let [(a, known_a), (b, known_b)] = sides.map(|side| this.data(side, &matching.bindings));
                ([a, b], this.x.all([known_a, known_b]))
            };
            let test = match fact {
                Fact::Equal(left, right) => self.matches(left, right, &mut matching),
                Fact::Compute(operator, left, right, result) => {
                    let ((sides, known), mut needs) = (operands(self, [left, right]), Vec::new());
                    let (value, hole) = (self.arithmetic(*operator, sides, &mut needs), self.x.constant(HOLE));
                    let succeeds = self.x.all(needs);
                    tests.push(self.settled(succeeds, known));
                    let value = Form::Maybe(self.x.choose(known, value, hole));
                    self.matches(result, &value, &mut matching)
                }
                Fact::Less(left, right) | Fact::AtMost(left, right) => {
                    let (sides, known) = operands(self, [left, right]);
                    let holds = self.ordered(sides, matches!(fact, Fact::Less(..)));
                    self.settled(holds, known)
                }
                Fact::Differ(left, right) => {
                    let mut own = Matching { bindings: matching.bindings.clone(), met: Vec::new() };
                    let equal = self.matches(left, right, &mut own);
                    let is_doubtful = own
                        .met
                        .iter()
                        .enumerate()
                        .any(|(index, form)| own.met[..index].iter().any(|other| may_be_same(form, other)));
                    let doubt = if is_doubtful { self.x.not(equal.refuted) } else { FALSE };
                    self.escape(doubt, "asks for a disequality that has one unknown twice");
                    Test { entailed: equal.refuted, refuted: equal.entailed }
                }
                Fact::Token(token) => {
                    match self.ground(token, &matching.bindings).and_then(|token| self.x.value(token)) {
                        Some(token) => {
                            let told = self.token(token);
                            let told = self.x.variable(told);
                            Test { entailed: self.x.is(told, 1), refuted: FALSE }
                        }
                        None => {
                            self.escape(TRUE, "asks for a token whose arguments vary");
                            OPEN
                        }
                    }
                }
                Fact::False | Fact::Fault(..) => self.settled(FALSE, TRUE),
            };
            tests.push(test);
        }
        let all = self.both(&tests);
        if clause.is_steady() { all } else { Test { refuted: FALSE, ..all } }
    }

    pub fn ordered(&mut self, [left, right]: [Expr; 2], strictly: bool) -> Expr {
        let order = if strictly { self.x.less(left, right) } else { self.x.less(right, left) };
        let needs = [self.x.is_number(left), self.x.is_number(right), if strictly { order } else { self.x.not(order) }];
        self.x.all(needs)
    }

    fn matches(&mut self, left: &Form, right: &Form, matching: &mut Matching) -> Test {
        let plain = |form: Form| if let Form::Current(value) = form { Form::Data(value) } else { form };
        match (plain(resolved(left, &matching.bindings)), plain(resolved(right, &matching.bindings))) {
            (left, right) if left == right && !matches!(left, Form::Maybe(_) | Form::Tree(..)) => SAME,
            (Form::Wild(own), other) | (other, Form::Wild(own)) => {
                let is_tree = matches!(other, Form::Tree(..)) && self.ground(&other, &matching.bindings).is_none();
                self.escape(
                    Expr(u32::from(is_tree && mentions(&other, own, &matching.bindings))),
                    "asks for a term that contains itself",
                );
                matching.bindings.extend((!mentions(&other, own, &matching.bindings)).then_some((own, other)));
                SAME
            }
            (Form::Data(a), Form::Data(b)) => {
                let same = self.x.equal(a, b);
                self.settled(same, TRUE)
            }
            (Form::Tree(name, own), Form::Tree(other_name, other)) => {
                if name != other_name || own.len() != other.len() {
                    return self.settled(FALSE, TRUE);
                }
                let parts: Vec<Test> =
                    own.iter().zip(other.iter()).map(|(a, b)| self.matches(a, b, matching)).collect();
                self.both(&parts)
            }
            (Form::Pointer(at), Form::Tree(Symbol::CONS, cell))
            | (Form::Tree(Symbol::CONS, cell), Form::Pointer(at)) => {
                self.require_near(at, TRUE);
                matching.met.push(Form::Pointer(at));
                let (is_there, head, bound) = (self.has_cell(at), Form::Maybe(self.element(at)), self.bound_value(at));
                let rest = Form::Pointer(Pointer { offset: at.offset + 1, ..at });
                let parts = [self.matches(&head, &cell[0], matching), self.matches(&rest, &cell[1], matching)];
                let (parts, is_bound) = (self.both(&parts), self.is_known(bound));
                let refuted = self.x.all([is_there, parts.refuted]);
                Test { entailed: self.x.all([is_there, parts.entailed]), refuted: self.x.any([refuted, is_bound]) }
            }
            (Form::Pointer(at), other) | (other, Form::Pointer(at)) => {
                let (is_there, bound) = (self.has_cell(at), Form::Maybe(self.bound_value(at)));
                let (value, is_ground) = self.data(&other, &matching.bindings);
                let is_cell = self.x.make(&Node::IsTree(Symbol::CONS, 2, FALSE), &[value]);
                let is_other = if matches!(other, Form::Tree(..)) { TRUE } else { self.x.but_not(is_ground, is_cell) };
                let doubt = self.x.but_not(is_there, is_other);
                self.escape(doubt, "compares a stream as a whole");
                let test = self.matches(&bound, &other, matching);
                Test { refuted: self.x.any([is_there, test.refuted]), ..test }
            }
            (unknown @ Form::Fresh(_), other) | (other, unknown @ Form::Fresh(_)) => {
                matching.met.push(unknown);
                leaves(&other, &matching.bindings, &mut matching.met);
                self.forget_wilds(&other, matching);
                OPEN
            }
            (Form::Maybe(own), Form::Maybe(other)) => {
                matching.met.extend([Form::Maybe(own), Form::Maybe(other)]);
                let (known, same) = ([self.is_known(own), self.is_known(other)], self.x.equal(own, other));
                let (either, both) = (self.x.any(known), self.x.all(known));
                // Two holes of one channel may be the same unknown.
                let shares = self.x.support([own]).iter().any(|variable| self.x.support([other]).contains(variable));
                let doubt = self.x.but_not(Expr(u32::from(shares)), either);
                self.escape(doubt, "compares two unknowns");
                self.settled(same, both)
            }
            (Form::Maybe(own), Form::Data(other)) | (Form::Data(other), Form::Maybe(own)) => {
                matching.met.push(Form::Maybe(own));
                let (known, same) = (self.is_known(own), self.x.equal(own, other));
                self.settled(same, known)
            }
            (whole @ (Form::Data(value) | Form::Maybe(value)), Form::Tree(name, parts))
            | (Form::Tree(name, parts), whole @ (Form::Data(value) | Form::Maybe(value))) => {
                let (fits, hole) =
                    (self.x.make(&Node::IsTree(name, parts.len() as u32, FALSE), &[value]), self.x.constant(HOLE));
                let is_data = matches!(whole, Form::Data(_));
                let known = if is_data { TRUE } else { self.is_known(value) };
                if !is_data {
                    // An unknown cannot be a term that contains it.
                    let mut inside = Vec::new();
                    parts.iter().for_each(|part| leaves(part, &matching.bindings, &mut inside));
                    matching.met.extend(inside.into_iter().chain([whole]));
                }
                let mut tests = vec![self.settled(fits, known)];
                for (index, part) in (0..).zip(parts.iter()) {
                    let field = self.x.make(&Node::Field(index, FALSE), &[value]);
                    let field =
                        if is_data { Form::Data(field) } else { Form::Maybe(self.x.choose(known, field, hole)) };
                    tests.push(self.matches(&field, part, matching));
                }
                self.both(&tests)
            }
            _ => OPEN,
        }
    }

    /// The guard's own variables in a pattern that an unknown does not match are unknowns too.
    fn forget_wilds(&mut self, pattern: &Form, matching: &mut Matching) {
        match resolved(pattern, &matching.bindings) {
            Form::Wild(own) => _ = matching.bindings.insert(own, Form::Fresh(self.fresh())),
            Form::Tree(_, parts) => parts.iter().for_each(|part| self.forget_wilds(part, matching)),
            _ => {}
        }
    }
}

/// Adds the possible unknowns of a term.
fn leaves(form: &Form, bindings: &Bindings, found: &mut Vec<Form>) {
    match resolved(form, bindings) {
        Form::Tree(_, parts) => parts.iter().for_each(|part| leaves(part, bindings, found)),
        leaf @ (Form::Maybe(_) | Form::Fresh(_) | Form::Pointer(_) | Form::Wild(_)) => found.push(leaf),
        _ => {}
    }
}

fn mentions(form: &Form, wild: u32, bindings: &Bindings) -> bool {
    let mut found = Vec::new();
    leaves(form, bindings, &mut found);
    found.contains(&Form::Wild(wild))
}

fn may_be_same(one: &Form, other: &Form) -> bool {
    match (one, other) {
        (Form::Pointer(a), Form::Pointer(b)) => a.channel == b.channel && (a.lag != b.lag || a.offset == b.offset),
        _ => one == other,
    }
}
