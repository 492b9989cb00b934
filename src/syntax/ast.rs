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
    /// `A[i, j]`
    Member(String, Vec<Term>),
    Count(Box<Binder>, Box<Constraint>),
    If(Box<Constraint>, Box<[Term; 2]>),
    /// A name that nothing local hides: a declared or goal variable. This and the kinds below come from expansion.
    Global(String),
    /// A lower-case name that nothing binds.
    Atom(String),
    /// How many of these are entailed.
    Tally(Vec<Constraint>),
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
    Quantified(Quantifier, Box<Binder>, Box<Constraint>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Exists,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Set {
    pub kind: SetKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum SetKind {
    Range(Term, Term),
    Listed(Vec<Term>),
    /// The name of a constant, or as the value of a `const` any term.
    Term(Term),
}

/// `I in Set, J in Set where guard`
#[derive(Clone, Debug, PartialEq)]
pub struct Binder {
    pub indices: Vec<(Name, Set)>,
    pub condition: Option<Constraint>,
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
    Tell(Box<Constraint>),
    Assign(Box<[Term; 2]>),
    Choice(Vec<Offer>),
    /// `par`
    Copies(Box<Binder>, Box<Agent>),
    /// `now .. then .. else now .. then .. else` and the last branch.
    Now(Vec<Arm>, Box<Agent>),
    Parallel(Vec<Agent>),
    Exists(Vec<Name>, Box<Agent>),
    Call(Name, Vec<Term>),
}

/// One side of a `+`.
#[derive(Clone, Debug, PartialEq)]
pub enum Offer {
    Ask(Box<Branch>),
    Sum(Binder, Vec<Offer>, Span),
}

impl Offer {
    pub fn span(&self) -> Span {
        match self {
            Offer::Ask(branch) => branch.span,
            Offer::Sum(.., span) => *span,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Branch {
    pub guard: Constraint,
    pub count: Option<Term>,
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
    Property(Purpose, Name, Formula),
    Constant(Name, Set),
    Variable(Box<Variable>),
    Definition(Box<Definition>),
    Import(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Property,
    Witness,
    Assumption,
}

impl Purpose {
    pub const ALL: [Purpose; 3] = [Self::Property, Self::Witness, Self::Assumption];

    pub fn text(self) -> &'static str {
        ["property", "witness", "assume"][self as usize]
    }
}

/// One name of a `var` or an `input`.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    pub name: Name,
    /// An index that has no name is called `_`.
    pub indices: Vec<(Name, Set)>,
    pub kind: VariableKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum VariableKind {
    Shared,
    Register(Term),
    Input(Set),
}

/// A `def`, with each way in which its body can be read.
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub term: Option<Term>,
    pub guard: Option<Constraint>,
    pub formula: Option<Formula>,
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
    LeadsTo,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timed {
    Next,
    Eventually,
    Always,
    Until,
}

/// An operator with its bounds. Only `until` has two parts, and the bounds of `next` are equal.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub operator: Timed,
    pub bounds: [Term; 2],
    pub parts: Vec<Formula>,
}

impl Window {
    /// The bounds, which expansion has made numbers.
    pub fn instants(&self) -> [u32; 2] {
        self.bounds.each_ref().map(|bound| match &bound.kind {
            TermKind::Number(value) => u32::try_from(value.numerator()).unwrap_or(0),
            _ => 0,
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Entailed(Constraint),
    /// `K(c)`
    Known(Constraint),
    /// `B(c)`
    Believed(Constraint),
    New(Term),
    At(Name),
    Status(Status),
    Unary(Unary, Box<Formula>),
    Binary(Binary, Box<Formula>, Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Window(Box<Window>),
    Quantified(Quantifier, Box<Binder>, Box<Formula>),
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
            Formula::Unary(_, inner) | Formula::Quantified(.., inner) => vec![inner],
            Formula::Window(window) => window.parts.iter().collect(),
            Formula::Binary(_, left, right) => vec![left, right],
            Formula::And(parts) | Formula::Or(parts) => parts.iter().collect(),
            _ => Vec::new(),
        }
    }

    pub fn parts_mut(&mut self) -> Vec<&mut Formula> {
        match self {
            Formula::Unary(_, inner) | Formula::Quantified(.., inner) => vec![inner],
            Formula::Window(window) => window.parts.iter_mut().collect(),
            Formula::Binary(_, left, right) => vec![left, right],
            Formula::And(parts) | Formula::Or(parts) => parts.iter_mut().collect(),
            _ => Vec::new(),
        }
    }

    pub fn unary(self, operator: Unary) -> Formula {
        Formula::Unary(operator, Box::new(self))
    }

    pub fn binary(self, operator: Binary, right: Formula) -> Formula {
        Formula::Binary(operator, Box::new(self), Box::new(right))
    }

    pub fn temporal_operators(&self) -> usize {
        let own = matches!(
            self,
            Formula::Known(_)
                | Formula::Window(_)
                | Formula::Unary(Unary::Next | Unary::Always | Unary::Eventually, _)
                | Formula::Binary(Binary::Until | Binary::Unless | Binary::Release | Binary::LeadsTo, ..)
        );
        usize::from(own) + self.parts().into_iter().map(Formula::temporal_operators).sum::<usize>()
    }
}
