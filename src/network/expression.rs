//! Expressions over a network's variables, with equal ones shared and the obvious done at once.
//!
//! Every operation is total: where the rules would fail it gives 0, and a separate condition says so.

use rustc_hash::FxHashMap;

use super::values::{Value, Values, is_number};
use crate::logic::Numbering;
use crate::store::Symbol;
use crate::syntax::ast::Operator;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(pub u32);

pub const FALSE: Expr = Expr(0);
pub const TRUE: Expr = Expr(1);

/// A truth value is 0 or 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(Value),
    Variable(u32),
    Not(Expr),
    And(Vec<Expr>),
    If([Expr; 3]),
    Equal([Expr; 2]),
    Less([Expr; 2]),
    Compute(Operator, [Expr; 2]),
    IsNumber(Expr),
    Tree(Symbol, Vec<Expr>),
    IsTree(Symbol, u32, Expr),
    Field(u32, Expr),
}

impl Node {
    pub fn parts(&self) -> &[Expr] {
        match self {
            Node::Constant(_) | Node::Variable(_) => &[],
            Node::Not(part) | Node::IsNumber(part) | Node::IsTree(.., part) | Node::Field(_, part) => {
                std::slice::from_ref(part)
            }
            Node::And(parts) | Node::Tree(_, parts) => parts,
            Node::If(parts) => parts,
            Node::Equal(parts) | Node::Less(parts) | Node::Compute(_, parts) => parts,
        }
    }

    /// Its value, given those of its parts.
    #[inline]
    pub fn apply(&self, values: &Values, parts: &[Value]) -> Value {
        match self {
            Node::Constant(value) => *value,
            Node::Variable(_) => 0,
            Node::Not(_) => Value::from(parts[0] == 0),
            Node::And(_) => Value::from(!parts.contains(&0)),
            Node::If(_) => parts[if parts[0] != 0 { 1 } else { 2 }],
            Node::Equal(_) => Value::from(parts[0] == parts[1]),
            Node::Less(_) => Value::from(parts[0] < parts[1]),
            Node::Compute(operator, _) => values.compute(*operator, parts[0], parts[1]),
            Node::IsNumber(_) => Value::from(is_number(parts[0])),
            Node::Tree(name, _) => values.tree(*name, parts),
            Node::IsTree(name, arity, _) => {
                Value::from(values.open(parts[0]).is_some_and(|own| own.0 == *name && own.1.len() == *arity as usize))
            }
            Node::Field(index, _) => {
                values.open(parts[0]).and_then(|own| own.1.get(*index as usize).copied()).unwrap_or(0)
            }
        }
    }
}

/// A part has a smaller number than any expression that it is in.
pub struct Expressions {
    nodes: Numbering<Node>,
    pub values: Values,
    /// The variables that are known to be numbers.
    pub numeric: Vec<bool>,
    /// About how many steps of a budget have been taken since it was last emptied.
    pub effort: u64,
}

/// What has been worked out in one substitution.
pub type Memo = FxHashMap<Expr, Expr>;

impl Default for Expressions {
    fn default() -> Self {
        let mut nodes = Numbering::default();
        (0..2).for_each(|value| _ = nodes.number(&Node::Constant(value)));
        Expressions { nodes, values: Values::default(), numeric: Vec::new(), effort: 0 }
    }
}

impl std::ops::Index<Expr> for Expressions {
    type Output = Node;

    fn index(&self, expr: Expr) -> &Node {
        &self.nodes[expr.0]
    }
}

impl Expressions {
    pub fn len(&self) -> usize {
        self.nodes.values.len()
    }

    fn add(&mut self, node: Node) -> Expr {
        self.effort += 6 + node.parts().len() as u64;
        let constants: Option<smallvec::SmallVec<[Value; 4]>> =
            node.parts().iter().map(|&part| self.value(part)).collect();
        match constants.filter(|_| !matches!(node, Node::Variable(_))) {
            Some(parts) => Expr(self.nodes.number(&Node::Constant(node.apply(&self.values, &parts)))),
            None => Expr(self.nodes.number(&node)),
        }
    }

    pub fn value(&self, expr: Expr) -> Option<Value> {
        if let Node::Constant(value) = self[expr] { Some(value) } else { None }
    }

    pub fn constant(&mut self, value: Value) -> Expr {
        self.add(Node::Constant(value))
    }

    pub fn variable(&mut self, variable: u32) -> Expr {
        self.add(Node::Variable(variable))
    }

    pub fn not(&mut self, inner: Expr) -> Expr {
        if let Node::Not(twice) = self[inner] { twice } else { self.add(Node::Not(inner)) }
    }

    pub fn conjuncts(&self, expr: Expr) -> Vec<Expr> {
        match &self[expr] {
            Node::And(parts) => parts.clone(),
            _ => Vec::from_iter((expr != TRUE).then_some(expr)),
        }
    }

    pub fn all(&mut self, parts: impl IntoIterator<Item = Expr>) -> Expr {
        let mut flat: Vec<Expr> = parts.into_iter().flat_map(|part| self.conjuncts(part)).collect();
        flat.sort_unstable();
        flat.dedup();
        let has = |part: &Expr| flat.binary_search(part).is_ok();
        let is_denied = |&part: &Expr| match &self[part] {
            Node::Not(inner) => has(inner) || matches!(&self[*inner], Node::And(own) if own.iter().all(has)),
            _ => part == FALSE,
        };
        let fixed = |&part: &Expr| {
            if let Node::Equal([constant, other]) = self[part] { self.value(constant).map(|_| other) } else { None }
        };
        let mut fixed: Vec<Expr> = flat.iter().filter_map(fixed).collect();
        fixed.sort_unstable();
        match flat[..] {
            _ if flat.iter().any(is_denied) || fixed.windows(2).any(|pair| pair[0] == pair[1]) => FALSE,
            [only] => only,
            _ => self.add(Node::And(flat)),
        }
    }

    pub fn any(&mut self, sides: impl IntoIterator<Item = Expr>) -> Expr {
        let denied: Vec<Expr> = sides.into_iter().map(|side| self.not(side)).collect();
        let none = self.all(denied);
        self.not(none)
    }

    /// `first & !second`
    pub fn but_not(&mut self, first: Expr, second: Expr) -> Expr {
        let denied = self.not(second);
        self.all([first, denied])
    }

    pub fn choose(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        match (condition, then, otherwise) {
            (TRUE, ..) => then,
            (FALSE, ..) => otherwise,
            _ if then == otherwise => then,
            _ if let Node::Not(inner) = self[condition] => self.choose(inner, otherwise, then),
            _ => self.add(Node::If([condition, then, otherwise])),
        }
    }

    /// `choose` between two conditions.
    pub fn either(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        let sides = [self.all([condition, then]), self.but_not(otherwise, condition)];
        if then == otherwise { then } else { self.any(sides) }
    }

    /// The value of the first case whose condition holds.
    pub fn cases(&mut self, cases: &[(Expr, Expr)], otherwise: Expr) -> Expr {
        cases.iter().rfold(otherwise, |rest, &(condition, value)| self.choose(condition, value, rest))
    }

    /// Whether it is sure to be a number, or sure not to be.
    fn sort(&self, expr: Expr) -> Option<bool> {
        match &self[expr] {
            Node::Constant(value) => Some(is_number(*value)),
            Node::Variable(variable) => self.numeric.get(*variable as usize).copied().filter(|&is| is),
            Node::If(_) | Node::Field(..) => None,
            other => Some(!matches!(other, Node::Tree(..))),
        }
    }

    /// A constant comes first.
    pub fn equal(&mut self, left: Expr, right: Expr) -> Expr {
        let (left, right) = if (self.value(right).is_none(), right) < (self.value(left).is_none(), left) {
            (right, left)
        } else {
            (left, right)
        };
        match self[right] {
            _ if left == right => TRUE,
            _ if self.sort(left).zip(self.sort(right)).is_some_and(|(a, b)| a != b) => FALSE,
            Node::If([condition, then, otherwise]) if self.value(left).is_some() && self.is_short(right) => {
                let sides = (self.equal(left, then), self.equal(left, otherwise));
                self.either(condition, sides.0, sides.1)
            }
            _ => self.add(Node::Equal([left, right])),
        }
    }

    /// Whether it chooses between a few values, one of them a constant.
    fn is_short(&self, expr: Expr) -> bool {
        let Node::If([_, then, otherwise]) = self[expr] else { return false };
        let is_nested = |side: Expr| matches!(self[side], Node::If(_));
        (self.value(then).is_some() || self.value(otherwise).is_some()) && !is_nested(then) && !is_nested(otherwise)
    }

    pub fn is(&mut self, expr: Expr, value: Value) -> Expr {
        let constant = self.constant(value);
        self.equal(expr, constant)
    }

    pub fn less(&mut self, left: Expr, right: Expr) -> Expr {
        if left == right { FALSE } else { self.add(Node::Less([left, right])) }
    }

    pub fn compute(&mut self, operator: Operator, left: Expr, right: Expr) -> Expr {
        self.add(Node::Compute(operator, [left, right]))
    }

    pub fn is_number(&mut self, expr: Expr) -> Expr {
        match (self.sort(expr), &self[expr]) {
            (Some(is), _) => Expr(u32::from(is)),
            (_, &Node::If([condition, then, otherwise])) => {
                let sides = (self.is_number(then), self.is_number(otherwise));
                self.either(condition, sides.0, sides.1)
            }
            _ => self.add(Node::IsNumber(expr)),
        }
    }

    /// An expression like `node`, made as the functions above would make it.
    pub fn make(&mut self, node: &Node, parts: &[Expr]) -> Expr {
        match *node {
            Node::Not(_) => self.not(parts[0]),
            Node::And(_) => self.all(parts.iter().copied()),
            Node::If(_) => self.choose(parts[0], parts[1], parts[2]),
            Node::Equal(_) => self.equal(parts[0], parts[1]),
            Node::Less(_) => self.less(parts[0], parts[1]),
            Node::Compute(operator, _) => self.compute(operator, parts[0], parts[1]),
            Node::IsNumber(_) => self.is_number(parts[0]),
            Node::Tree(name, _) => self.add(Node::Tree(name, parts.to_vec())),
            Node::IsTree(..) if self.sort(parts[0]) == Some(true) => FALSE,
            Node::IsTree(name, arity, _) => self.add(Node::IsTree(name, arity, parts[0])),
            Node::Field(index, _) => self.add(Node::Field(index, parts[0])),
            Node::Constant(_) | Node::Variable(_) => self.add(node.clone()),
        }
    }

    /// With each variable for which `with` gives something replaced, and each entry of `memo` too.
    pub fn substitute(&mut self, expr: Expr, with: &impl Fn(u32) -> Option<Expr>, memo: &mut Memo) -> Expr {
        if let Some(&known) = memo.get(&expr) {
            return known;
        }
        self.effort += 3;
        let node = match self[expr] {
            Node::Constant(_) => return expr,
            Node::Variable(variable) => return with(variable).unwrap_or(expr),
            ref other => other.clone(),
        };
        let mut parts = smallvec::SmallVec::<[Expr; 4]>::new();
        let mut decided = None;
        for &part in node.parts() {
            parts.push(stacker::maybe_grow(1 << 16, 1 << 22, || self.substitute(part, with, memo)));
            decided = match (&node, &parts[..]) {
                (Node::And(_), [.., FALSE]) => Some(FALSE),
                (Node::If(all), &[only @ (TRUE | FALSE)]) => Some(stacker::maybe_grow(1 << 16, 1 << 22, || {
                    self.substitute(all[if only == TRUE { 1 } else { 2 }], with, memo)
                })),
                _ => continue,
            };
            break;
        }
        let result = decided.unwrap_or_else(|| self.make(&node, &parts));
        memo.insert(expr, result);
        result
    }

    #[inline]
    pub fn evaluate(&self, expr: Expr, variable: &impl Fn(u32) -> Value) -> Value {
        match &self[expr] {
            Node::Constant(value) => *value,
            Node::Variable(own) => variable(*own),
            Node::And(parts) => Value::from(parts.iter().all(|&part| self.evaluate(part, variable) != 0)),
            Node::If(parts) => {
                self.evaluate(parts[if self.evaluate(parts[0], variable) != 0 { 1 } else { 2 }], variable)
            }
            node => match *node.parts() {
                [only] => node.apply(&self.values, &[self.evaluate(only, variable)]),
                [left, right] => {
                    node.apply(&self.values, &[self.evaluate(left, variable), self.evaluate(right, variable)])
                }
                ref parts => node
                    .apply(&self.values, &parts.iter().map(|&part| self.evaluate(part, variable)).collect::<Vec<_>>()),
            },
        }
    }

    /// These expressions and all their parts, each once, parts first.
    pub fn under(&self, roots: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
        let (mut pending, mut seen): (Vec<Expr>, rustc_hash::FxHashSet<Expr>) =
            (roots.into_iter().collect(), Default::default());
        while let Some(expr) = pending.pop() {
            if seen.insert(expr) {
                pending.extend(self[expr].parts());
            }
        }
        let mut all: Vec<Expr> = seen.into_iter().collect();
        all.sort_unstable();
        all
    }

    /// The variables in some expressions, in order.
    pub fn support(&self, roots: impl IntoIterator<Item = Expr>) -> Vec<u32> {
        let variable = |expr: Expr| if let Node::Variable(variable) = self[expr] { Some(variable) } else { None };
        let mut all: Vec<u32> = self.under(roots).into_iter().filter_map(variable).collect();
        all.sort_unstable();
        all
    }
}
