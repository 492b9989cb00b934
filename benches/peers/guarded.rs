//! Interleaved guarded commands over integers, written once and spelt for each tool.

use std::fmt::Write;

use crate::models::Model;

/// The operators, loosest first, as tccp, Promela, SMV and SMT-LIB spell them.
const OPERATORS: [[&str; 4]; 9] = [
    ["or", "||", "|", "or"],
    ["&", "&&", "&", "and"],
    ["=", "==", "=", "="],
    ["!=", "!=", "!=", "distinct"],
    ["<", "<", "<", "<"],
    ["<=", "<=", "<=", "<="],
    ["+", "+", "+", "+"],
    ["-", "-", "-", "-"],
    ["mod", "%", "mod", "mod"],
];

#[derive(Clone, Copy, PartialEq)]
enum Tool {
    Spin = 1,
    Smv,
    Smt,
}

/// An expression in tccp's syntax, with a space on each side of an operator, for another tool.
fn spelt(text: &str, tool: Tool) -> String {
    let is_outside = |at: usize| text[..at].matches('(').count() == text[..at].matches(')').count();
    for operator in OPERATORS {
        let sign = format!(" {} ", operator[0]);
        if let Some((at, _)) = text.rmatch_indices(&sign).find(|found| is_outside(found.0)) {
            let [left, right] = [&text[..at], &text[at + sign.len()..]].map(|side| spelt(side, tool));
            let word = operator[tool as usize];
            return if tool == Tool::Smt {
                format!("({word} {left} {right})")
            } else {
                format!("({left} {word} {right})")
            };
        }
    }
    text.strip_prefix('(').map_or(text.to_owned(), |inner| spelt(&inner[..inner.len() - 1], tool))
}

#[derive(Default)]
pub struct Guarded {
    /// Each with its first and its greatest value.
    variables: Vec<(String, usize, usize)>,
    commands: Vec<(String, Vec<(String, String)>)>,
    /// What no reachable state satisfies.
    pub bad: String,
}

impl Guarded {
    pub fn declare(&mut self, names: &str, first: usize, most: usize) {
        self.variables.extend(names.split(' ').map(|name| (name.to_owned(), first, most)));
    }

    /// Takes `guard -> X := t, Y := u`.
    pub fn rule(&mut self, text: &str) {
        let (guard, updates) = text.split_once(" -> ").unwrap_or_default();
        let updates = updates.split(", ").filter_map(|update| update.split_once(" := "));
        self.commands
            .push((guard.to_owned(), updates.map(|(name, value)| (name.to_owned(), value.to_owned())).collect()));
    }

    fn each_variable(&self, separator: &str, text: impl Fn(&str, usize, usize) -> String) -> String {
        self.variables.iter().map(|own| text(&own.0, own.1, own.2)).collect::<Vec<_>>().join(separator)
    }

    /// Each command, from its guard and a way to get a variable's next value.
    fn each_command(&self, separator: &str, text: impl Fn(&str, &dyn Fn(&str) -> String) -> String) -> String {
        let one = |(guard, updates): &(String, Vec<(String, String)>)| {
            text(guard, &|name| updates.iter().find(|own| own.0 == name).map_or(name, |own| &own.1).to_owned())
        };
        self.commands.iter().map(one).collect::<Vec<_>>().join(separator)
    }

    fn with_registers(&self) -> (String, String) {
        let branches = self.each_command("\n  + ", |guard, next| {
            let assign = |name: &str, _, _| {
                if next(name) == name { String::new() } else { format!(" || {name} := {}", next(name)) }
            };
            format!("ask({guard}) -> (go{})", self.each_variable("", assign))
        });
        let declared = self.each_variable(", ", |name, first, _| format!("{name} := {first}"));
        (format!("var {declared}.\ngo :- {branches}.\n?- go.\n"), format!("always !({})", self.bad))
    }

    /// In the paper's style: the variables are parameters, and a stream reports whether they are bad.
    fn with_parameters(&self) -> (String, String) {
        let branches = self.each_command("\n  + ", |guard, next| {
            format!("ask({guard}) -> go({}, Rest)", self.each_variable(", ", |name, _, _| next(name)))
        });
        let (names, firsts) = (
            self.each_variable(", ", |name, _, _| name.to_owned()),
            self.each_variable(", ", |_, first, _| first.to_string()),
        );
        let report = format!("now {} then tell(Log = [bad | Rest]) else tell(Log = [good | Rest])", self.bad);
        let program = format!("go({names}, Log) :- exists Rest (({report}) || ({branches})).\n?- go({firsts}, Log).\n");
        (program, "always !(cur(Log) = bad)".to_owned())
    }

    fn promela(&self) -> String {
        let declared = self.each_variable("", |name, first, most| {
            format!("{} {name} = {first};\n", if most > 1 { "byte" } else { "bit" })
        });
        let mut text = format!("{declared}hidden byte later[{}];\nactive proctype go() {{ do\n", self.variables.len());
        for (guard, updates) in &self.commands {
            let (mut computed, mut assigned) = (String::new(), String::new());
            for (index, (name, value)) in updates.iter().enumerate() {
                _ = write!(computed, "; later[{index}] = {}", spelt(value, Tool::Spin));
                _ = write!(assigned, "; {name} = later[{index}]");
            }
            _ = writeln!(text, ":: d_step {{ {}{computed}{assigned} }}", spelt(guard, Tool::Spin));
        }
        text + &format!("od }}\nltl good {{ [] !{} }}\n", spelt(&self.bad, Tool::Spin))
    }

    fn smv(&self) -> String {
        let steps = self.each_command("\n  | ", |guard, next| {
            spelt(guard, Tool::Smv)
                + &self.each_variable("", |name, _, _| format!(" & next({name}) = {}", spelt(&next(name), Tool::Smv)))
        });
        let declared =
            self.each_variable("", |name, first, most| format!("VAR {name} : 0..{most}; INIT {name} = {first}\n"));
        format!("MODULE main\n{declared}TRANS {steps}\nINVARSPEC !{}\n", spelt(&self.bad, Tool::Smv))
    }

    /// As Horn clauses over unbounded integers.
    fn horn(&self) -> String {
        let state = |value: &dyn Fn(&str, usize) -> String| {
            format!("(reached {})", self.each_variable(" ", |name, first, _| value(name, first)))
        };
        let (bound, now) =
            (self.each_variable("", |name, _, _| format!("({name} Int)")), state(&|name, _| name.to_owned()));
        let clause = |guard: &str, head: &str| {
            format!("(assert (forall ({bound}) (=> (and {now} {}) {head})))\n", spelt(guard, Tool::Smt))
        };
        let steps =
            self.each_command("", |guard, next| clause(guard, &state(&|name, _| spelt(&next(name), Tool::Smt))));
        let (sorts, first) =
            (self.each_variable(" ", |_, _, _| "Int".to_owned()), state(&|_, first| first.to_string()));
        format!(
            "(set-logic HORN)\n(declare-fun reached ({sorts}) Bool)\n(assert {first})\n{steps}{}(check-sat)\n",
            clause(&self.bad, "false")
        )
    }

    pub fn model(&self, has_registers: bool) -> Model {
        let (tccp, formula) = if has_registers { self.with_registers() } else { self.with_parameters() };
        Model { tccp, formula, promela: self.promela(), smv: self.smv(), horn: self.horn(), depth: 3_000_000 }
    }
}
