//! Help at the prompt, and the words that complete an input.

use owo_colors::OwoColorize;

use super::commands::{self, COMMANDS, Command, Takes};
use super::settings::SETTINGS;
use super::{Console, Done, Session, no_argument};
use crate::program::{Listing, Program, prelude};
use crate::report::{paragraph, source::highlighted};

const LANGUAGE: &str = "\
p(X, Y) :- agent.             % declares a process, or replaces it
?- agent.                     % sets the goal
property name: formula.       % names a formula for :check

stop                          % does nothing
tell(c)                       % c is in the store at the next instant
ask(c) -> A + ask(d)^3 -> B   % takes an entailed branch, or waits
now c then A else B           % A if c is entailed at this instant, else B
A || B                        % both, in step
exists X, Y A                 % local variables
p(t, u)                       % the body starts at the next instant

% Constraints: = != < <= > >= on terms and numbers, tokens such as `ready`,
% joined by &. A guard may also have `or`, `_` and its own `exists`.";

const FORMULAS: &str = "\
X = a                  % the store entails it; !(X = a) is \"not entailed\"
cur(S) = a             % about the last known element of a stream
new(S)                 % S got its current value at this instant
at(p)  at(p.ask1)      % an agent of p, or that label, is active
terminated  blocked  inconsistent
B(c)  K(c)             % entailed when the instant starts, and when it ends
exists N (cur(S) = N & N > 0)

% Operators, tightest first:
!  next  always  eventually
until  unless  release
&
|
->
<->
% A formula holds when every run satisfies it. Fairness is a premise.";

const MODELLING: &str = "\
const N = 3.                       % or a set: {a, b}, 1..N
var Mode[1..N] := idle, alert.     % registers, and a shared variable
input Key in {up, down}.           % any of these, at every instant
def busy(I): Mode[I] != idle.      % names a term, a guard or a formula
assume fair: formula.              % a premise of every check
witness used: formula.             % holds if some run satisfies it
import \"file.tccp\".

X := t                             % t is the value at the next instant
par I in 1..N: A                   % the copies in parallel
sum I in 1..N where I != 2: ask(c) -> A      % the copies' branches
forall I in 1..N: c   exists I in 1..N: c    % in guards and formulas
count(I in 1..N: c)   if c then t else u     % terms

f ~> g                             % always (f -> eventually g)
next^3 f   eventually[0..5] f   always[1..3] f   f until[0..5] g";

const TOPICS: [&str; 4] = ["language", "modelling", "formulas", "prelude"];

fn usage(command: &Command) -> String {
    format!(":{} {}", command.name, command.usage)
}

impl Session {
    pub(super) fn help(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let text = match argument.trim_start_matches(':') {
            "" => {
                let group = |same: &[Command]| {
                    let lines =
                        same.iter().map(|command| paragraph(&format!("  {:24}", usage(command)), command.summary, 26));
                    std::iter::once(same[0].group.bold().to_string()).chain(lines).collect::<Vec<_>>().join("\n")
                };
                let groups: Vec<String> = COMMANDS.chunk_by(|a, b| a.group == b.group).map(group).collect();
                groups.join("\n")
                    + "\nAnything else is a declaration, a goal or a property.\nTry `:help step`, or the topics `language`, `modelling`, `formulas`, `prelude`."
            }
            "language" => highlighted(LANGUAGE),
            "formulas" => highlighted(FORMULAS),
            "modelling" => highlighted(MODELLING),
            "prelude" => {
                highlighted(prelude::library().entries.first().map_or("", |entry| entry.source.text.trim_end()))
            }
            name => {
                let command = commands::find(name).map_err(|error| error.suggesting(name, TOPICS))?;
                format!("{}\n  {}\n  example: {}", usage(command).trim_end().bold(), command.summary, command.example)
            }
        };
        console.say(&text);
        Ok(())
    }

    pub(super) fn quit(&mut self, argument: &str, _: &mut dyn Console) -> Done {
        no_argument(argument)?;
        (self.finished, self.record) = (true, None);
        Ok(())
    }

    pub fn vocabulary(&self) -> Vocabulary {
        Vocabulary { program: self.program().clone(), listing: self.listing.clone() }
    }
}

/// What completion needs of a session.
#[derive(Default)]
pub struct Vocabulary {
    program: std::sync::Arc<Program>,
    listing: Listing,
}

impl Vocabulary {
    /// The words that may stand in an argument of this kind, files aside.
    pub fn words(&self, takes: Takes) -> Vec<String> {
        let program = &self.program;
        let fixed = |words: &'static str| words.split(' ').map(str::to_owned);
        let names = |bundle: &'static [(&str, &str)]| bundle.iter().map(|(name, _)| (*name).to_owned());
        let variables = program.goal_variables.iter().map(|(name, _)| name.clone());
        let declared = self.listing.declarations().map(|(_, declaration)| declaration.name.text.clone());
        let mut words: Vec<String> = match takes {
            Takes::Nothing | Takes::File => Vec::new(),
            Takes::Program => names(prelude::EXAMPLES).collect(),
            Takes::Session => names(prelude::SESSIONS).chain(fixed("--step --allow-writes")).collect(),
            Takes::Process => declared.chain(prelude::library().declarations().map(|(_, own)| own.name.text.clone())).collect(),
            Takes::Variables => variables.chain(program.names.declared.keys().cloned()).collect(),
            Takes::Setting => SETTINGS.iter().map(|setting| setting.0.to_owned()).chain(fixed("closed open auto explicit tableau symbolic induction none")).collect(),
            Takes::Topic => COMMANDS.iter().map(|command| command.name).chain(TOPICS).map(str::to_owned).collect(),
            Takes::Formula => (0..program.labels.len() as u32)
                .map(|label| program.label_name(label))
                .chain(variables)
                .chain(declared)
                .chain(self.listing.properties().map(|own| own.2.to_owned())).chain(program.names.declared.keys().cloned())
                .chain(fixed("always eventually next until unless release cur( new( at( exists terminated blocked inconsistent --here"))
                .collect(),
        };
        words.sort();
        words.dedup();
        words
    }
}
