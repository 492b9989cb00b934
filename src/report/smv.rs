//! A network in the language of NuSMV and nuXmv. One step is one instant.
//!
//! Every value is an integer there: atoms and trees are numbered from `SYMBOLS` on, and a comment lists them.

use std::fmt::Write;

use crate::logic::ltl::{Literal, Ltl, Part};
use crate::network::expression::{Expr, Node};
use crate::network::values::{HOLE, Value, is_number};
use crate::network::{Kind, Network};
use crate::syntax::ast::Operator;

const SYMBOLS: Value = 1 << 29;
/// The longest formula that is written out.
const LONGEST: usize = 400_000;

fn code(value: Value) -> Value {
    if is_number(value) { value } else { value - HOLE + SYMBOLS }
}

fn set(values: impl IntoIterator<Item = Value>) -> String {
    format!("{{{}}}", values.into_iter().map(|value| code(value).to_string()).collect::<Vec<_>>().join(", "))
}

/// Says whether it fitted.
fn write_formula(ltl: &Ltl, formula: Literal, text: &mut String) -> bool {
    let mut pending = vec![Ok(formula)];
    while let Some(next) = pending.pop().filter(|_| text.len() < LONGEST) {
        let Ok(formula) = next.map_err(|piece: &str| *text += piece) else { continue };
        *text += if formula.is_negated() { "!(" } else { "(" };
        pending.push(Err(")"));
        match &ltl.parts[formula.part()] {
            Part::Atom(atom) => *text += &format!("p{atom}"),
            Part::Next(inner) => pending.extend([Ok(*inner), Err("X ")]),
            Part::Until(Literal::TRUE, goal) => pending.extend([Ok(*goal), Err("F ")]),
            Part::Until(left, right) => pending.extend([Ok(*right), Err(" U "), Ok(*left)]),
            Part::And(parts) if !parts.is_empty() => {
                pending.extend(parts.iter().rev().flat_map(|&part| [Err(" & "), Ok(part)]).skip(1))
            }
            Part::True | Part::And(_) => *text += "TRUE",
        }
    }
    text.len() < LONGEST
}

struct Writer<'a> {
    network: &'a Network,
    /// Every atom and tree: its value, its name and its arguments.
    trees: Vec<(Value, crate::store::Symbol, Vec<Value>)>,
}

impl Writer<'_> {
    fn name(&self, variable: u32) -> String {
        let plain: String = self
            .network
            .variable(variable)
            .name
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' })
            .take(40)
            .collect();
        format!("v{variable}_{}", plain.trim_end_matches('_'))
    }

    fn term(&self, expr: &Expr) -> String {
        match self.network.expressions[*expr] {
            Node::Constant(value) => format!("{}", code(value)),
            Node::Variable(variable) => self.name(variable),
            _ => format!("e{}", expr.0),
        }
    }

    fn condition(&self, expr: &Expr) -> String {
        self.network
            .expressions
            .value(*expr)
            .map_or_else(|| self.term(expr), |value| if value != 0 { "TRUE" } else { "FALSE" }.to_owned())
    }

    fn body(&self, expr: Expr) -> Option<String> {
        let (term, condition) = (|part: &Expr| self.term(part), |part: &Expr| self.condition(part));
        let table = |cases: Vec<String>| format!("case {} TRUE : 0; esac", cases.concat());
        Some(match &self.network.expressions[expr] {
            Node::Constant(_) | Node::Variable(_) => return None,
            Node::Not(inner) => format!("!{}", condition(inner)),
            Node::And(parts) => parts.iter().map(condition).collect::<Vec<_>>().join(" & "),
            Node::If([test, a, b]) => format!("case {} : {}; TRUE : {}; esac", condition(test), term(a), term(b)),
            Node::Equal([a, b]) => format!("{} = {}", term(a), term(b)),
            Node::Less([a, b]) => format!("{} < {}", term(a), term(b)),
            Node::IsNumber(inner) => format!("{} < {SYMBOLS}", term(inner)),
            Node::Compute(operator, [a, b]) => {
                let (a, b) = (format!("({})", term(a)), format!("({})", term(b)));
                // NuSMV rounds towards zero, and tccp down.
                let rest = format!("(({a} mod {b}) + {b}) mod {b}");
                let (value, needs) = match operator {
                    Operator::Modulo => (rest, format!(" & {b} != 0")),
                    Operator::Divide | Operator::Quotient => {
                        (format!("({a} - ({rest})) / {b}"), format!(" & {b} != 0"))
                    }
                    _ => (format!("{a} {} {b}", operator.text()), String::new()),
                };
                table(vec![format!("{a} < {SYMBOLS} & {b} < {SYMBOLS}{needs} : {value}; ")])
            }
            Node::Tree(name, parts) => {
                let same = |arguments: &[Value]| {
                    parts
                        .iter()
                        .zip(arguments)
                        .map(|(part, &own)| format!("{} = {}", term(part), code(own)))
                        .collect::<Vec<_>>()
                        .join(" & ")
                };
                table(
                    self.trees
                        .iter()
                        .filter(|own| own.1 == *name && own.2.len() == parts.len())
                        .map(|own| format!("{} : {}; ", same(&own.2), code(own.0)))
                        .collect(),
                )
            }
            Node::IsTree(name, arity, inner) => {
                let fitting =
                    self.trees.iter().filter(|own| own.1 == *name && own.2.len() == *arity as usize).map(|own| own.0);
                format!("{} in {}", term(inner), set(fitting.chain([HOLE + self.trees.len() as Value + 1])))
            }
            Node::Field(index, inner) => table(
                self.trees
                    .iter()
                    .filter_map(|own| {
                        Some(format!("{} = {} : {}; ", term(inner), code(own.0), code(*own.2.get(*index as usize)?)))
                    })
                    .collect(),
            ),
        })
    }
}

/// The model with a specification for each formula, and what NuSMV will not take of it.
pub fn smv(
    network: &Network,
    domains: &[Vec<Value>],
    atoms: &[String],
    formulas: &[(String, Ltl)],
) -> (String, Vec<String>) {
    let (x, step) = (&network.expressions, &network.step);
    let trees = (HOLE + 1..)
        .map_while(|value| x.values.open(value).map(|(name, arguments)| (value, name, arguments)))
        .collect();
    let (writer, mut text, mut warnings) = (Writer { network, trees }, String::new(), Vec::new());
    let mut line = |line: String| writeln!(text, "{line}").unwrap_or(());
    line(format!("-- A tccp program. One step is one instant. {SYMBOLS} stands for no value, and:"));
    writer.trees.iter().take(2_000).for_each(|own| line(format!("--   {} for {}", code(own.0), x.values.show(own.0))));
    line("MODULE main\nVAR\n  inconsistent : boolean;".to_owned());
    let declared = |&own: &u32| format!("  {} : {};", writer.name(own), set(domains[own as usize].iter().copied()));
    step.state
        .iter()
        .map(declared)
        .chain((!step.picks.is_empty()).then(|| "IVAR".to_owned()))
        .chain(step.picks.iter().map(declared))
        .for_each(&mut line);
    line(format!(
        "DEFINE\n  clash := {};",
        step.clashes
            .iter()
            .map(|own| writer.condition(own))
            .chain(["FALSE".to_owned()])
            .collect::<Vec<_>>()
            .join(" | ")
    ));
    let used = x.under(
        step.state
            .iter()
            .map(|&own| step.next[own as usize])
            .chain([&step.valid, &step.clashes, &step.atoms].into_iter().flatten().copied()),
    );
    used.iter().filter_map(|&expr| Some(format!("  e{} := {};", expr.0, writer.body(expr)?))).for_each(&mut line);
    if used
        .iter()
        .filter_map(|&expr| x.value(expr))
        .chain(domains.iter().flatten().copied())
        .any(|value| is_number(value) && value.abs() >= SYMBOLS)
    {
        warnings.push("it has a number that is too large for NuSMV's integers".to_owned());
    }
    for (atom, name) in atoms.iter().enumerate() {
        let in_sink = if network.sink[atom] { "inconsistent |" } else { "!inconsistent &" };
        line(format!("  p{atom} := {in_sink} {}; -- {name}", writer.condition(&step.atoms[atom])));
    }
    line("INIT !inconsistent\nTRANS next(inconsistent) = (inconsistent | clash)".to_owned());
    step.valid.iter().for_each(|valid| line(format!("TRANS inconsistent | {}", writer.condition(valid))));
    for &variable in &step.state {
        let (own, name) = (network.variable(variable), writer.name(variable));
        if !matches!(own.kind, Kind::Input(_)) {
            line(format!("INIT {name} = {}", writer.term(&own.first)));
        }
        let next = writer.term(&step.next[variable as usize]);
        line(if step.clashes.is_empty() {
            format!("TRANS next({name}) = {next}")
        } else {
            format!("TRANS next({name}) = case next(inconsistent) : {name}; TRUE : {next}; esac")
        });
    }
    for (index, (written, ltl)) in formulas.iter().enumerate() {
        let mut formula = String::new();
        match write_formula(ltl, ltl.root, &mut formula) {
            true => line(format!("-- {written}\nLTLSPEC {formula}")),
            false => {
                warnings.push(format!("formula {} is too long once it is written out, and is left out", index + 1))
            }
        }
    }
    (text, warnings)
}
