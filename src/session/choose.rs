//! The commands by which the user decides in place of the seed: choices and inputs.

use super::simulate::one_of;
use super::{Console, Done, Session, no_argument, number, typed};
use crate::program::{Agent, Expander};
use crate::report::{at_most, count, paragraph};
use crate::syntax::ast::{ConstraintKind, Relation};
use crate::syntax::{Diagnostic, parse_constraint};
use owo_colors::OwoColorize;

impl Session {
    pub(super) fn choices(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        no_argument(argument)?;
        let run = self.simulator()?;
        let picks = run.default_picks();
        let mut lists = run.preview(|run, moves| {
            let list = |(mover, &pick): (&crate::semantics::Mover, &u32)| {
                let texts = moves.moves[mover.moves.clone()].iter().map(|each| run.move_text(mover.node, each.branch));
                numbered(&run.program.node_name(mover.node), texts.collect(), Some(pick as usize))
            };
            moves.choosers().zip(&picks).map(list).collect::<Vec<_>>()
        });
        if run.open {
            let texts = run.preview_inputs(&picks, |run, threads, inputs| {
                inputs.iter().map(|input| run.input_text(threads, input)).collect()
            })?;
            let heading = if picks.is_empty() {
                "the environment, at the next instant"
            } else {
                "the environment, after the marked moves"
            };
            lists.extend(
                Some(texts).filter(|texts: &Vec<String>| texts.len() > 1).map(|texts| numbered(heading, texts, None)),
            );
        }
        let example = vec!["1"; lists.len().min(12)].join(" ");
        console.say(&match lists.len() {
            0 => "there is nothing to choose at this instant".to_owned(),
            _ => format!(
                "{}\ntake one of each list, as in `:choose {example}`; `:step` takes those marked *",
                at_most(lists, 100).join("\n")
            ),
        });
        Ok(())
    }

    pub(super) fn choose(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let words = argument.split([' ', ',']).filter(|word| !word.is_empty());
        let numbers: Vec<usize> = words.filter_map(|word| number(word).transpose()).collect::<Result<_, _>>()?;
        let run = self.simulator()?;
        let (mut picks, widths) = (run.default_picks(), run.preview(|_, moves| moves.widths()));
        let lists = widths.len() + usize::from(run.open);
        if numbers.is_empty() || numbers.len() > lists {
            let error =
                Diagnostic::error(format!("{} given for {}", count(numbers.len(), "number"), count(lists, "list")));
            return Err(error.help("`:choices` shows the lists, and `:step` goes on without choosing").into());
        }
        for ((pick, &width), &number) in picks.iter_mut().zip(&widths).zip(&numbers) {
            *pick = one_of(number, width as usize, "alternative")? as u32;
        }
        let input = match numbers.get(widths.len()) {
            Some(&number) => Some(run.preview_inputs(&picks, |_, _, mut inputs| {
                one_of(number, inputs.len(), "input").map(|index| inputs.swap_remove(index))
            })??),
            None => None,
        };
        run.step_with(Some(picks), input)?;
        self.leave_found(false);
        self.show(console)
    }

    pub(super) fn input(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        if argument.contains('=') || argument.is_empty() && !self.settings.open && !self.program().inputs.is_empty() {
            return self.set_inputs(argument, console);
        }
        let (wanted, run) = (number(argument)?, self.simulator()?);
        if !run.open {
            return Err(Diagnostic::error("the world is closed, so there is no input")
                .help("open it with `:set world open`")
                .into());
        }
        let (mut before, time) = (run.clone(), run.time());
        let decided = before.decision(time).clone();
        before.rewind(time);
        let (mut inputs, texts) = before.preview_inputs(&decided.picks, |run, threads, inputs| {
            let texts: Vec<String> = inputs.iter().map(|input| run.input_text(threads, input)).collect();
            (inputs, texts)
        })?;
        let Some(number) = wanted else {
            console.say(&numbered(
                "the environment, at this instant",
                texts,
                inputs.iter().position(|input| *input == decided.input),
            ));
            return Ok(());
        };
        let input = inputs.swap_remove(one_of(number, texts.len(), "input")?);
        before.step_with(Some(decided.picks), Some(input))?;
        *run = before;
        self.leave_found(true);
        self.show(console)
    }

    /// Gives inputs other values at this instant, as in `Key = up, Req[2] = 1`. With none it lists them.
    fn set_inputs(&mut self, argument: &str, console: &mut dyn Console) -> Done {
        let (source, program) = (typed(argument), self.program().clone());
        let expand = |constraint| Expander::of_formulas(&self.listing, &program).constraint(&constraint);
        let wanted = (!argument.is_empty())
            .then(|| parse_constraint(&source).and_then(expand))
            .transpose()
            .map_err(|error| error.within(&source))?;
        let run = self.simulator()?;
        let (mut before, time) = (run.clone(), run.time());
        let mut picks = before.decision(time).picks.clone();
        before.rewind(time);
        let choosers: Vec<_> =
            before.preview(|_, moves| moves.choosers().map(|mover| (mover.node, mover.moves.len() as u32)).collect());
        let is_input = |(_, (node, _)): &(usize, &(u32, u32))| matches!(program.node(*node).agent, Agent::Input(..));
        let inputs: Vec<(usize, &str, Vec<String>)> = (choosers.iter().enumerate().filter(is_input))
            .map(|(place, &(node, width))| {
                (
                    place,
                    &*program.label(program.node(node).label).local,
                    (0..width).map(|pick| before.move_text(node, pick)).collect(),
                )
            })
            .collect();
        let Some(wanted) = wanted else {
            let line = |(place, name, values): &(usize, &str, Vec<String>)| {
                paragraph(
                    "",
                    &format!(
                        "{name} = {}, of {}",
                        values[picks[*place] as usize],
                        at_most(values.clone(), 20).join(", ")
                    ),
                    4,
                )
            };
            console.say(&format!(
                "{}\nchange one as in `:input NAME = VALUE`",
                at_most(inputs.iter().map(line), 100).join("\n")
            ));
            return Ok(());
        };
        for part in
            if let ConstraintKind::And(parts) = &wanted.kind { &parts[..] } else { std::slice::from_ref(&wanted) }
        {
            let refuse = |message: String| {
                Diagnostic::error(message)
                    .at(part.span)
                    .within(&source)
                    .help("`:input` lists the inputs and their values")
            };
            let ConstraintKind::Relate(name, Relation::Eq, value) = &part.kind else {
                return Err(refuse("expected `NAME = VALUE`".to_owned()).into());
            };
            let input = inputs
                .iter()
                .find(|input| input.1 == name.to_string())
                .ok_or_else(|| refuse(format!("`{name}` is no input with a choice of values")))?;
            let pick = input
                .2
                .iter()
                .position(|own| *own == value.to_string())
                .ok_or_else(|| refuse(format!("`{value}` is not a value of `{name}`")))?;
            picks[input.0] = pick as u32;
        }
        before.step_with(Some(picks), None)?;
        *run = before;
        self.leave_found(true);
        self.show(console)
    }
}

fn numbered(heading: &str, texts: Vec<String>, marked: Option<usize>) -> String {
    let line = |(index, text): (usize, String)| {
        paragraph(&format!("  {} {:<2} ", if marked == Some(index) { "*" } else { " " }, index + 1), &text, 9)
    };
    format!("{}\n{}", heading.cyan(), at_most(texts.into_iter().enumerate().map(line), 64).join("\n"))
}
