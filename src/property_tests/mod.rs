//! Seeded property tests. `TCCP_CASES=50` runs fifty times as many cases.

mod corners;
mod engines;
mod exactness;
mod linear;
mod models;
mod networks;
mod random;
mod round_trip;
mod small;

use std::sync::Arc;

use crate::program::{Listing, Program, Undefined};
use crate::syntax::ast::Formula;
use crate::syntax::{Reading, Source};
use random::Random;

fn scale() -> u64 {
    std::env::var("TCCP_CASES").ok().and_then(|scale| scale.parse().ok()).unwrap_or(1)
}

fn for_seeds(cases: u64, mut test: impl FnMut(&mut Random)) {
    crate::with_stack(|| (0..cases * scale()).for_each(|seed| test(&mut Random::new(seed))));
}

fn program(text: &str) -> Arc<Program> {
    let compiled =
        Listing::parse(&Source::new("test", text)).and_then(|listing| Program::compile(&listing, Undefined::Refuse));
    Arc::new(compiled.unwrap_or_else(|errors| panic!("{text}\n{}", errors[0])).0)
}

fn formula(text: &str) -> Formula {
    Reading::default().formula(&Source::new("test", text)).unwrap_or_else(|error| panic!("{error}"))
}

/// A formula as a claim about the program of this text.
fn claim(text: &str, program: &Program, formula: &str) -> crate::check::Claim {
    let listing = Listing::parse(&Source::new("test", text)).unwrap();
    crate::check::Claim::read(&listing, program, Source::new("test", formula)).unwrap_or_else(|error| panic!("{error}"))
}
