//! The JSON objects of the command line. Their keys are part of the interface.

use serde_json::{Map, Value, json};

use crate::check::{Answer, Verdict};
use crate::limits::Cut;
use crate::program::LabelId;
use crate::simulation::{Instant, Simulator};
use crate::structure::Structure;

/// `last` adds the store, and is for the simulator's present instant only.
pub fn instant(run: &Simulator, instant: &Instant, last: bool) -> Value {
    let names = |labels: &[LabelId]| labels.iter().map(|&label| run.program.label_name(label)).collect::<Vec<_>>();
    let variables = || run.program.goal_variables.iter().map(|(name, _)| name.clone());
    let current: Map<String, Value> =
        variables().zip(0..).map(|(name, index)| (name, run.current(instant, index, None).into())).collect();
    let mut object = json!({
        "time": instant.time,
        "status": instant.status.text(),
        "active": names(&run.active(instant)),
        "fired": names(&instant.fired),
        "told": instant.told.iter().map(|told| run.told_text(told, None)).collect::<Vec<_>>(),
    });
    object["current"] = current.into();
    if last {
        run.print(instant.end, None, |printer| {
            object["store"] = variables().zip(&run.variables).map(|(name, &term)| (name, printer.term(term))).collect();
            let mut constraints = run.constraints(printer, usize::MAX);
            constraints.append(&mut printer.definitions);
            object["constraints"] = constraints.into();
        });
        if instant.status == crate::syntax::ast::Status::Inconsistent {
            let clash = run.why_inconsistent().tells.into_iter();
            object["clash"] = clash
                .map(|(time, told)| json!({"time": time, "by": run.teller(told), "told": run.told_text(told, None)}))
                .collect();
        }
    }
    object
}

fn limit(cut: Cut) -> &'static str {
    match cut {
        Cut::Bound => "bound",
        Cut::States => "max-states",
        Cut::Memory => "max-memory",
        Cut::Interrupt => "interrupt",
        Cut::Time => "max-time",
        Cut::Effort => "effort",
        Cut::Fragment => "fragment",
        Cut::Projection => "projection",
        Cut::Digits => "digits",
        Cut::Inputs => "inputs",
        Cut::Automaton => "automaton",
        Cut::Replay => "fault",
    }
}

pub fn build(structure: Option<&Structure>, cut: Option<Cut>) -> Value {
    let (states, transitions) = structure.map_or((0, 0), |structure| (structure.len(), structure.transitions()));
    let mut object = json!({"states": states, "transitions": transitions, "complete": structure.is_some_and(Structure::is_complete)});
    if let Some(cut) = cut {
        object["limit"] = limit(cut).into();
    }
    object
}

pub fn answer(answer: &Answer) -> Value {
    let warnings: Vec<Value> =
        answer.warnings.iter().map(|warning| json!({"kind": warning.kind, "message": warning.message})).collect();
    let mut object = json!({
        "formula": answer.claim.written.to_string(),
        "verdict": answer.word(),
        "engine": answer.engine.name(),
        "complete": answer.complete,
        "states": if answer.states <= 2f64.powi(53) { json!(answer.states as u64) } else { json!(answer.states.min(f64::MAX)) },
        "inconsistent": answer.inconsistent,
        "warnings": warnings,
        "counterexample": null,
    });
    if let Some(property) = &answer.claim.name {
        object["property"] = property.as_str().into();
    }
    if !answer.claim.assumptions.is_empty() {
        object["assumptions"] = answer.claim.assumptions.iter().map(|own| own.0.as_str()).collect();
    }
    if let Some(proof) = &answer.proof {
        object["invariant"] = proof.invariant.clone().into();
    }
    if !answer.notes.is_empty() {
        object["notes"] = answer.notes.clone().into();
    }
    match &answer.verdict {
        Verdict::Holds => {}
        Verdict::Fails(found) => {
            let instants =
                found.run.history.iter().map(|each| instant(&found.run, each, each.time == found.run.time()));
            object["counterexample"] = json!({"instants": null, "loop": found.loops_to});
            object["counterexample"]["instants"] = instants.collect();
        }
        Verdict::Unknown(unknown) => {
            object["limit"] = limit(unknown.cut).into();
            object["unrefuted_until"] = unknown.safe_until.into();
            object["growing"] = unknown.growth.clone().into();
        }
    }
    object
}
