//! Printing a tree and parsing the text gives the same tree.

use super::{for_seeds, formula};
use crate::syntax::{Reading, Source};

#[test]
fn programs() {
    for_seeds(300, |random| {
        let text = format!("{}\nr :- tell({} < {}).", random.program(), random.term(3), random.term(3));
        let items =
            Reading::default().file(&Source::new("test", &text)).unwrap_or_else(|errors| panic!("{}", errors[0]));
        let printed: String = items.iter().map(|item| format!("{item}\n")).collect();
        assert_eq!(Reading::default().file(&Source::new("test", &printed)).ok(), Some(items), "{text}\n{printed}");
    });
}

#[test]
fn formulas() {
    for_seeds(500, |random| {
        let text = random.formula(4, &mut |random| match random.below(2) {
            0 => format!("({}) = {}", random.term(2), random.term(2)),
            _ => random.atom(),
        });
        let tree = formula(&text);
        assert_eq!(formula(&tree.to_string()), tree, "{text}");
    });
}
