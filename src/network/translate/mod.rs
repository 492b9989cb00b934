//! From a program to its network, by running the rules on expressions in place of values.

mod calls;
mod channels;
mod finish;
mod guards;
mod lanes;
mod moves;
mod tells;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::{Expr, Expressions, FALSE, TRUE};
use super::values::{HOLE, Value};
use super::{Escape, Kind, Network, Refusal, Variable};
use crate::budget::Budget;
use crate::logic::atoms::Atoms;
use crate::program::{LabelId, Pattern, Program, Slot};
use crate::store::Symbol;
use calls::{calling_nodes, endless_nodes, steady_parameters};
use channels::Channel;
use lanes::Lane;

/// A place in a channel: `offset` cells after the one that is `lag` cells before the end.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Pointer {
    channel: u32,
    lag: Expr,
    offset: u32,
}

/// A term, as far as it is known before the program runs.
#[derive(Clone, Debug, PartialEq)]
enum Form {
    /// A ground term.
    Data(Expr),
    /// A ground term or, as `HOLE`, an unknown.
    Maybe(Expr),
    /// The current value of a stream in a formula. With `HOLE` the clause that names it is false.
    Current(Expr),
    Pointer(Pointer),
    /// An unknown that only the threads of one site hold.
    Fresh(u32),
    /// A variable of a guard's own.
    Wild(u32),
    Tree(Symbol, Rc<[Form]>),
    /// The open end of whichever of these registers has its condition true.
    End(Rc<[(u32, Expr)]>),
}

type Bindings = FxHashMap<u32, Form>;

fn resolved(form: &Form, bindings: &Bindings) -> Form {
    match form {
        Form::Fresh(own) | Form::Wild(own) => {
            bindings.get(own).map_or_else(|| form.clone(), |value| resolved(value, bindings))
        }
        _ => form.clone(),
    }
}

/// Adds the fresh variables of a term, as often as they occur.
fn unknowns(form: &Form, bindings: &Bindings, found: &mut Vec<u32>) {
    match resolved(form, bindings) {
        Form::Fresh(own) => found.push(own),
        Form::Tree(_, parts) => parts.iter().for_each(|part| unknowns(part, bindings, found)),
        _ => {}
    }
}

struct Translator<'a> {
    program: &'a Program,
    budget: &'a Budget,
    /// How many cells of each channel are kept. A lag of one more stands for any greater one.
    cells: u32,
    x: Expressions,
    variables: Vec<Variable>,
    /// For each variable, the values that moves give it, with their conditions. The first that holds counts.
    writes: Vec<Vec<(Expr, Expr)>>,
    lanes: Vec<Lane>,
    channels: Vec<Channel>,
    /// The variable of each global that is no shared variable, and the pointer to each that is.
    globals: Vec<Form>,
    tokens: FxHashMap<Value, u32>,
    /// For each label, the variable that says that one of its choices can never fire.
    dead: std::collections::BTreeMap<LabelId, u32>,
    clashes: Vec<Expr>,
    escapes: Vec<Escape>,
    /// The parameters that keep their first value.
    steady: FxHashSet<Slot>,
    /// For each node, whether it can come to a call, and whether to a recursion.
    lasting: Vec<bool>,
    endless: Vec<bool>,
    /// The values of the slots, of the moving agent and of a called body.
    frame: Vec<Form>,
    callee: Vec<Form>,
    unknowns: u32,
    /// When the agent at hand is looked at, and its name.
    context: (Expr, String),
}

pub fn network(program: &Program, atoms: &Atoms, cells: u32, budget: &Budget) -> Result<Network, Refusal> {
    budget.spend(20 * (program.nodes.len() + program.slots.len()) as u64)?;
    let frame = vec![Form::Data(FALSE); program.slots.len()];
    let (x, variables, writes, lanes, channels, globals, tokens, dead, clashes, escapes) = Default::default();
    let mut translator = Translator {
        program,
        budget,
        cells,
        x,
        variables,
        writes,
        lanes,
        channels,
        globals,
        tokens,
        dead,
        clashes,
        escapes,
        steady: steady_parameters(program),
        lasting: calling_nodes(program, |_| true),
        endless: endless_nodes(program),
        callee: frame.clone(),
        frame,
        unknowns: 0,
        context: (TRUE, "the goal".to_owned()),
    };
    let (start, inputs) = translator.start();
    translator.explore()?;
    translator.finish(atoms, start, inputs)
}

impl Translator<'_> {
    fn variable(&mut self, name: String, kind: Kind, first: Value) -> (u32, Expr) {
        let (variable, first) = (self.variables.len() as u32, self.x.constant(first));
        let itself = self.x.variable(variable);
        self.variables.push(Variable { name, kind, first, next: itself });
        self.writes.push(Vec::new());
        (variable, itself)
    }

    fn pending(&mut self) -> (u32, Expr) {
        self.variable(String::new(), Kind::Pending, 0)
    }

    fn fresh(&mut self) -> u32 {
        self.unknowns += 1;
        self.unknowns
    }

    /// Notes that, if `when` holds, the agent at hand does something that a network cannot.
    fn escape(&mut self, when: Expr, what: &str) {
        let when = self.x.all([self.context.0, when]);
        if when != FALSE {
            self.escapes.push(Escape { when, reason: format!("{} {what}", self.context.1), is_lag: false });
        }
    }

    fn clash(&mut self, when: Expr) {
        self.clashes.push(self.x.all([self.context.0, when]));
    }

    fn is_known(&mut self, maybe: Expr) -> Expr {
        let is_hole = self.x.is(maybe, HOLE);
        self.x.not(is_hole)
    }

    fn token(&mut self, token: Value) -> u32 {
        if !self.tokens.contains_key(&token) {
            let (variable, _) = self.variable(format!("token {}", self.x.values.show(token)), Kind::Data, 0);
            self.tokens.insert(token, variable);
        }
        self.tokens[&token]
    }

    fn build(&mut self, pattern: &Pattern) -> Form {
        match pattern {
            Pattern::Slot(slot) => self.frame[*slot as usize].clone(),
            Pattern::Constant(constant) if constant.as_int().is_none() => {
                Form::Data(self.x.constant(self.x.values.tree(pattern.name(), &[])))
            }
            Pattern::Constant(_) | Pattern::Number(_) => {
                let whole = pattern
                    .number()
                    .filter(|number| number.is_int())
                    .and_then(|number| Value::try_from(number.numerator()).ok());
                let small = whole.filter(|value| value.unsigned_abs() < 1 << 56);
                if small.is_none() {
                    self.escape(TRUE, "has a fraction, or a number of more than 16 digits");
                }
                Form::Data(self.x.constant(small.unwrap_or(0)))
            }
            Pattern::Apply(name, arguments) => {
                Form::Tree(*name, arguments.iter().map(|argument| self.build(argument)).collect())
            }
            Pattern::List(items, _) if items.len() > 200 => {
                self.escape(TRUE, "has a list of more than 200 elements");
                Form::Data(FALSE)
            }
            Pattern::List(items, tail) => {
                let tail = self.build(tail);
                items.iter().rfold(tail, |rest, item| Form::Tree(Symbol::CONS, [self.build(item), rest].into()))
            }
        }
    }

    /// A term with no unknown that could be in it.
    fn ground(&mut self, form: &Form, bindings: &Bindings) -> Option<Expr> {
        match resolved(form, bindings) {
            Form::Data(value) | Form::Current(value) => Some(value),
            Form::Tree(name, parts) => {
                let parts: Vec<Expr> = parts.iter().map(|part| self.ground(part, bindings)).collect::<Option<_>>()?;
                Some(self.x.make(&super::expression::Node::Tree(name, Vec::new()), &parts))
            }
            _ => None,
        }
    }

    /// A term's value, and the condition under which it is ground and has that value.
    fn data(&mut self, form: &Form, bindings: &Bindings) -> (Expr, Expr) {
        match resolved(form, bindings) {
            Form::Data(value) | Form::Current(value) => (value, TRUE),
            Form::Maybe(value) => (value, self.is_known(value)),
            Form::Pointer(pointer) => {
                let value = self.bound_value(pointer);
                (value, self.is_known(value))
            }
            Form::Tree(name, parts) => {
                let (parts, known): (Vec<Expr>, Vec<Expr>) = parts.iter().map(|part| self.data(part, bindings)).unzip();
                (self.x.make(&super::expression::Node::Tree(name, Vec::new()), &parts), self.x.all(known))
            }
            Form::Fresh(_) | Form::Wild(_) | Form::End(_) => (FALSE, FALSE),
        }
    }
}
