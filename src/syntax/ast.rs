//! The trees of programs and formulas, as written.

use dashu_ratio::RBig;

use super::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub kind: TermKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TermKind {
    Var(String),
    Wild,
    /// A lower-case name: an atom, unless a head or an `exists` binds it.
    Name(String),
    Number(RBig),
    Apply(String, Vec<Term>),
    List(Vec<Term>, Option<Box<Term>>),
    Negate(Box<Term>),
    /// Operators of one precedence, grouped to the left.
    Chain(Box<Term>, Vec<(Operator, Term)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Quotient,
    Modulo,
}

impl Operator {
    pub const ALL: [Operator; 6] =
        [Self::Add, Self::Subtract, Self::Multiply, Self::Divide, Self::Quotient, Self::Modulo];

    pub fn text(self) -> &'static str {
        ["+", "-", "*", "/", "div", "mod"][self as usize]
    }

    /// `None` where it is not defined.
    pub fn apply(self, a: RBig, b: RBig) -> Option<RBig> {
        Some(match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            _ if b.is_zero() => return None,
            Self::Divide => a / b,
            _ if !a.is_int() || !b.is_int() => return None,
            Self::Quotient => (a / b).floor().into(),
            Self::Modulo => &a - RBig::from((&a / &b).floor()) * b,
        })
    }

    pub fn is_additive(self) -> bool {
        matches!(self, Self::Add | Self::Subtract)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Relation {
    pub const ALL: [Relation; 6] = [Self::Eq, Self::Ne, Self::Lt, Self::Le, Self::Gt, Self::Ge];

    pub fn text(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    pub kind: ConstraintKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ConstraintKind {
    Truth(bool),
    Relate(Term, Relation, Term),
    Token(String, Vec<Term>),
    Exists(Vec<Name>, Box<Constraint>),
    And(Vec<Constraint>),
    Or(Vec<Constraint>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Agent {
    pub kind: AgentKind,
    pub span: Span,
    /// The span of the brackets round it; empty if it has none.
    pub brackets: Span,
}

impl Agent {
    pub fn outer_span(&self) -> Span {
        if self.is_bare() { self.span } else { self.brackets }
    }

    pub fn is_bare(&self) -> bool {
        self.brackets.range().is_empty()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum AgentKind {
    Stop,
    Tell(Constraint),
    Choice(Vec<Branch>),
    /// `now .. then .. else now .. then .. else` and the last branch.
    Now(Vec<Arm>, Box<Agent>),
    Parallel(Vec<Agent>),
    Exists(Vec<Name>, Box<Agent>),
    Call(Name, Vec<Term>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Branch {
    pub guard: Constraint,
    pub count: u32,
    pub body: Agent,
    /// From `ask` to the arrow.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arm {
    pub guard: Constraint,
    pub then: Agent,
    /// From `now` to the end of the guard.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: Agent,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ItemKind {
    Declaration(Declaration),
    Goal(Agent),
    Property(Name, Formula),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Status {
    Running,
    Terminated,
    Blocked,
    Inconsistent,
}

impl Status {
    pub const ALL: [Status; 4] = [Self::Running, Self::Terminated, Self::Blocked, Self::Inconsistent];

    pub fn text(self) -> &'static str {
        ["running", "terminated", "blocked", "inconsistent"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Not,
    Next,
    Always,
    Eventually,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Until,
    Unless,
    Release,
    Implies,
    Iff,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Entailed(Constraint),
    /// `K(c)`
    Known(Constraint),
    /// `B(c)`
    Believed(Constraint),
    New(Name),
    At(Name),
    Status(Status),
    Unary(Unary, Box<Formula>),
    Binary(Binary, Box<Formula>, Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
}

impl Formula {
    pub fn truth(value: bool) -> Formula {
        Formula::Entailed(Constraint { kind: ConstraintKind::Truth(value), span: Span::default() })
    }

    pub fn negated(self) -> Formula {
        match self {
            Formula::Unary(Unary::Not, inner) => *inner,
            other => Formula::Unary(Unary::Not, Box::new(other)),
        }
    }

    pub fn parts(&self) -> Vec<&Formula> {
        match self {
            Formula::Unary(_, inner) => vec![inner],
            Formula::Binary(_, left, right) => vec![left, right],
            Formula::And(parts) | Formula::Or(parts) => parts.iter().collect(),
            _ => Vec::new(),
        }
    }

    pub fn temporal_operators(&self) -> usize {
        let own = matches!(
            self,
            Formula::Known(_)
                | Formula::Unary(Unary::Next | Unary::Always | Unary::Eventually, _)
                | Formula::Binary(Binary::Until | Binary::Unless | Binary::Release, ..)
        );
        usize::from(own) + self.parts().into_iter().map(Formula::temporal_operators).sum::<usize>()
    }
}
