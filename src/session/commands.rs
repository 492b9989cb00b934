//! The command table. It drives dispatch, help, completion and the manual's list.

use super::{Console, Done, Session};
use crate::syntax::Diagnostic;

/// What completes a command's argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Takes {
    Nothing,
    Program,
    Session,
    File,
    Process,
    /// A formula or a constraint, which may run over several lines.
    Formula,
    Variables,
    Setting,
    Topic,
}

pub struct Command {
    pub group: &'static str,
    pub name: &'static str,
    pub usage: &'static str,
    pub summary: &'static str,
    pub example: &'static str,
    pub takes: Takes,
    pub(super) run: fn(&mut Session, &str, &mut dyn Console) -> Done,
}

macro_rules! commands {
    ($($group:literal { $($name:literal $usage:literal $takes:ident $run:ident $summary:literal $example:literal;)* })*) => {
        &[$($(Command {
            group: $group, name: $name, usage: $usage, summary: $summary, example: $example,
            takes: Takes::$takes, run: Session::$run,
        },)*)*]
    };
}

pub const COMMANDS: &[Command] = commands! {
    "Program" {
        "load" "FILE" Program load "start afresh with a file or a bundled example" ":load microwave";
        "reload" "" Nothing reload "load the same file again" ":reload";
        "edit" "" Nothing edit "open the file in your editor, then reload it" ":edit";
        "const" "[NAME VALUE]" Variables constant "show the constants, replace one, or leave one open: N>=2" ":const";
        "list" "[P]" Process list "the source, or that of one process" ":list oven";
        "labels" "[P]" Process labels "the source with its labels" ":labels oven";
        "examples" "" Nothing examples "the bundled examples and sessions" ":examples";
    }
    "Simulate" {
        "step" "[N]" Nothing step "go on one instant, or N, showing each" ":step 2";
        "choices" "" Nothing choices "the alternatives of each agent that has several" ":choices";
        "choose" "I [J...]" Nothing choose "step by taking these, one from each list" ":choose 2";
        "input" "[N|X = V]" Variables input "list or change the inputs at this instant" ":input";
        "run" "[N]" Nothing run "go on to the end, a breakpoint, or N instants on" ":run 10";
        "until" "F" Formula until "go on until a state formula is true" ":until cur(Heat) = on";
        "break" "[LABEL|F]" Formula set_breakpoint "stop at a label, or when a state formula turns true" ":break cur(Door) = open";
        "unbreak" "[N]" Nothing unbreak "remove a breakpoint, or all of them" ":unbreak";
        "back" "[N]" Nothing back "go back one instant, or N" ":back 2";
        "goto" "T" Nothing goto "go to an instant of this run" ":goto 4";
        "restart" "" Nothing restart "go to instant 0; stepping retraces the run" ":restart";
        "store" "" Nothing store "the store, with its residual constraints" ":store";
        "active" "" Nothing active "the active agents in the source, and what they wait for" ":active";
        "trace" "[all]" Nothing trace "the run so far as a timeline; with `all`, nothing is left out" ":trace";
        "watch" "[X, TERM, C]" Variables watch "show only these variables, terms and conditions, or all again" ":watch Door Heat";
        "ask" "C" Formula ask "whether a constraint is entailed, refuted or undecided" ":ask cur(Heat) = off";
        "tell" "C" Formula tell "add a constraint by hand to this run" ":tell Door = [_ | _]";
        "why" "[C|LABEL]" Formula why "the tells behind a constraint or a clash; what an agent lacks" ":why cur(Heat) = off";
    }
    "Structure" {
        "build" "[P]" Process build "build the structure; with P, that process's open one" ":build";
        "states" "[FROM]" Nothing states "list the states, a page at a time" ":states";
        "state" "[N]" Nothing state "one state with its transitions" ":state 1";
        "check" "[--here] [F]" Formula check "check a formula or property; with none, all properties" ":check always eventually new(Heat)";
        "find" "[--here] F" Formula find "find a run that satisfies a formula" ":find eventually cur(Heat) = on";
        "sample" "[F]" Formula sample "try to refute a formula by 10,000 random runs" ":sample always !(cur(Heat) = hot)";
        "follow" "" Nothing follow "put the last counterexample or found run in the simulator" ":follow";
        "closure" "F" Formula closure "the paper's closure of the negation" ":closure always cur(Heat) = off";
        "graph" "F" Formula graph "the paper's model-checking graph of the negation" ":graph next cur(Heat) = on";
        "coverage" "" Nothing coverage "the agents and branches that no run reaches" ":coverage";
        "export" "[--graph] FILE" File export "write .dot .svg .json .hoa .pml .smv .smt2, or the run as .html or .itf.json" ":export oven.svg";
    }
    "Session" {
        "save" "FILE" File save "save this session" ":save today.session";
        "replay" "[--step] FILE" Session replay "replay a session, or step through it as a lesson" ":replay --step tour";
        "next" "[all]" Nothing next "the next input of a lesson, as Enter is, or all of them" ":next";
        "set" "[NAME VALUE]" Setting set "show or change a setting" ":set seed 7";
        "help" "[TOPIC]" Topic help "this list, or help on a command or a topic" ":help formulas";
        "quit" "" Nothing quit "leave" ":quit";
    }
};

/// A command's name and argument, if the input is a command.
pub fn split(input: &str) -> Option<(&str, &str)> {
    let rest = input.trim().strip_prefix(':').filter(|rest| !rest.starts_with('-'))?;
    let (name, argument) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
    Some((name, argument.trim()))
}

pub fn find(name: &str) -> Result<&'static Command, Diagnostic> {
    let full = match name {
        "q" | "exit" => "quit",
        "h" | "?" => "help",
        "s" => "step",
        "b" => "back",
        other => other,
    };
    COMMANDS.iter().find(|command| command.name == full).ok_or_else(|| {
        let names = || COMMANDS.iter().map(|command| command.name);
        let close = crate::syntax::suggest(name, names())
            .or_else(|| names().find(|own| !name.is_empty() && own.starts_with(name)));
        let help = close.map_or("`:help` lists the commands".to_owned(), |close| format!("did you mean `:{close}`?"));
        Diagnostic::error(format!("there is no command `:{}`", name.chars().take(40).collect::<String>())).help(help)
    })
}
