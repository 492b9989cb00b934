//! Random programs in the modelling notation, as text.

use super::Random;

const REGISTERS: [&str; 5] = ["X", "Y", "A[1]", "A[2]", "A[I]"];

impl Random {
    fn condition(&mut self) -> String {
        let conditions = [
            "true",
            "@ = #",
            "@ = #",
            "@ != #",
            "@ = @",
            "@ < 2",
            "@ + 1 > @",
            "Key = #",
            "Key = @",
            "A[@] = #",
            "big(@)",
            "go",
            "count(J in 1..2: A[J] = #) = 1",
            "(forall J in 1..2: A[J] != @)",
            "(exists J in 1..2: A[J] > 0)",
            "cur(S) = #",
            "V = #",
            "S = [_ | _]",
            "(if @ = # then 1 else @) = 1",
        ];
        let first = self.fill(&conditions, &REGISTERS);
        match self.below(5) {
            0 => format!("{first} & {}", self.fill(&conditions, &REGISTERS)),
            1 => format!("({first} or {})", self.fill(&conditions, &REGISTERS)),
            _ => first,
        }
    }

    fn effect(&mut self) -> String {
        let usual = [
            "@ := #",
            "@ := #",
            "@ := @",
            "@ := Key",
            "@ := I",
            "@ := if big(@) then 0 else 2",
            "@ := count(J in 1..2: A[J] = #)",
            "(par J in 1..2 where J > 0: A[J] := @)",
            "X := if X = 0 or X = 1 then X + 1 else 0",
            "stop",
        ];
        let rare = [
            "@ := (@ + 1) mod 3",
            "A[@] := #",
            "tell(go)",
            "tell(V = @)",
            "@ := V",
            "@ := cur(S)",
            "@ := f(#)",
            "@ := _",
            "@ := 2 div @",
            "(ask(X = 1) -> Y := 0)",
        ];
        let effects: &[&str] = if self.below(6) == 0 { &rare } else { &usual };
        self.fill(effects, &REGISTERS)
    }

    /// It has the goal variables `X`, `Y`, `A`, `Key`, `S` and `V`.
    pub fn model(&mut self) -> String {
        let mut process = |name: &str| {
            let step = |random: &mut Random| {
                let next = if random.below(12) == 0 {
                    "stop".to_owned()
                } else {
                    format!("{name}({})", random.pick(&["I", "I", "3 - I"]))
                };
                let effects: Vec<String> = (0..=random.below(2)).map(|_| random.effect()).collect();
                format!("({} || {next})", effects.join(" || "))
            };
            let body = match self.below(4) {
                0 => format!("now {} then {} else {}", self.condition(), step(self), step(self)),
                1 => format!("sum K in 1..2: ask(A[K] != 1 & {}) -> (A[K] := 1 || {})", self.condition(), step(self)),
                _ => {
                    let branches: Vec<String> = (0..2 + self.below(2))
                        .map(|_| format!("ask({}) -> {}", self.condition(), step(self)))
                        .collect();
                    branches.join("\n  + ")
                }
            };
            format!("{name}(I) :- {body}.\n")
        };
        let processes = process("p") + &process("q");
        let key = self.pick(&["var Key := 0.", "input Key in {0, 1}.", "input Key in {a, 2}."]);
        let goal = self.pick(&["p(1)", "p(1)", "p(1) || q(2)", "p(2) || ask(true) -> q(1)", "par I in 1..2: p(I)"]);
        let stream = self.pick(&["", "", " || source(a, 1, S)", " || tell(S = [0, _ | _])"]);
        format!(
            "var X := 0, Y := 1, A[I in 1..2] := I - 1, S, V.\n{key}\ndef big(N): N > 1.\n{processes}?- ({goal}){stream}."
        )
    }

    pub fn model_atom(&mut self) -> String {
        let atoms = [
            "@ = #",
            "@ = #",
            "@ = #",
            "@ != #",
            "@ = @",
            "@ < 2",
            "new(@)",
            "Key = #",
            "A[@] = 1",
            "count(J in 1..2: A[J] = 0) = 1",
            "blocked",
            "terminated",
            "inconsistent",
            "at(p)",
            "go",
            "cur(S) = #",
            "V = #",
            "K(@ = #)",
        ];
        self.fill(&atoms, &REGISTERS[..4])
    }

    /// Two numbers that change linearly and without end, and a mode.
    pub fn counters(&mut self) -> String {
        let mut branch = || {
            let guard = self.pick(&[
                "true",
                "X > 0",
                "Y > 0",
                "X < Y",
                "X = Y",
                "M = a",
                "M = b",
                "X mod 2 = 0",
                "X >= 2 * Y",
                "Y < 3",
                "M = a & X != 1",
            ]);
            let x = self.pick(&["X", "X + 1", "X + 2", "X - 1", "0", "Y", "X + Y", "X div 2"]);
            let y = self.pick(&["Y", "Y", "Y + 1", "Y + 2", "Y - 1", "1", "X", "X mod 3"]);
            format!("ask({guard}) -> (X := {x} || Y := {y} || M := {} || p)", self.pick(&["M", "a", "b"]))
        };
        format!("var X := 0, Y := 0, M := a.\np :- {}\n  + {}\n  + {}.\n?- p.", branch(), branch(), branch())
    }

    pub fn counter_atom(&mut self) -> String {
        let atoms = [
            "X >= 0",
            "Y >= 0",
            "X >= Y",
            "X != 7",
            "X + Y >= 0",
            "X mod 2 = 0",
            "Y <= X + 3",
            "M = a",
            "X - Y != 5",
            "Y < 9",
            "!blocked",
        ];
        self.pick(&atoms).to_owned()
    }
}
