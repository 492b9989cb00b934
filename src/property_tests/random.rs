//! Random programs and formulas, as text. Every program has the goal variables `S`, `T` and `V`.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

pub struct Random(ChaCha8Rng);

impl Random {
    pub fn new(seed: u64) -> Random {
        Random(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.next_u32() as usize % count
    }

    pub fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.below(options.len())]
    }

    /// One of the templates, with a variable for each `@` and a constant for each `#`.
    pub fn fill(&mut self, templates: &[&str], variables: &[&str]) -> String {
        let template = self.pick(templates);
        let mut part = |letter| match letter {
            '@' => self.pick(variables).to_owned(),
            '#' => self.pick(&["a", "b", "0", "1", "2"]).to_owned(),
            other => other.to_string(),
        };
        template.chars().map(&mut part).collect()
    }

    fn guard(&mut self, variables: &[&str]) -> String {
        let simple = [
            "true",
            "true",
            "@ = #",
            "@ != #",
            "@ = @",
            "@ != @",
            "@ = [# | _]",
            "@ = [_ | _]",
            "@ = [_, # | _]",
            "@ != [# | _]",
            "@ = f(_, #)",
            "@ = f(@, _)",
            "@ != f(@, _)",
            "exists Q (m(Q) & @ != f(Q, #))",
            "@ + @ != 1",
            "cur(@) = #",
            "@ > 0",
            "@ <= @",
            "@ + 1 = @",
            "go",
            "m(#)",
            "m(@)",
            "exists Q (m(Q) & Q != a)",
            "exists Q (@ = [Q | _] & Q > 0)",
            "exists Q (@ = f(Q, Q))",
            "exists Q (@ = [_ | Q] & Q = [# | _])",
        ];
        let first = self.fill(&simple, variables);
        match self.below(6) {
            0 => format!("{first} & {}", self.fill(&simple, variables)),
            1 => format!("{first} or {}", self.fill(&simple, variables)),
            _ => first,
        }
    }

    fn agent(&mut self, depth: usize, variables: &[&str], calls: bool) -> String {
        let tells = [
            "@ = #",
            "@ = @",
            "@ = [# | @]",
            "@ = [@ | _]",
            "@ = [_, # | _]",
            "@ = f(@, #)",
            "@ = f(_, @)",
            "@ != #",
            "@ != @",
            "@ != f(@, #)",
            "f(@, @) != f(@, #)",
            "@ != @ + @",
            "2 * @ = 1",
            "@ > 0",
            "@ < @",
            "@ >= @",
            "@ <= 1",
            "@ = @ + 1",
            "@ * @ = 2",
            "go",
            "m(#)",
            "m(@)",
        ];
        let inner = |random: &mut Random, variables: &[&str]| random.agent(depth - 1, variables, calls);
        match if depth == 0 { self.below(3) } else { self.below(11) } {
            0 if calls => self.fill(&["p(@, @, @)", "p(@, f(@, #), #)", "p([# | @], @, _)", "stop"], variables),
            0..=2 => format!("tell({})", self.fill(&tells, variables)),
            3 | 4 => format!("({} || {})", inner(self, variables), inner(self, variables)),
            5 => {
                format!("(ask({}){} -> {})", self.guard(variables), self.pick(&["", "", "^2"]), inner(self, variables))
            }
            6 | 7 => {
                let mut branch = || format!("ask({}) -> {}", self.guard(variables), inner(self, variables));
                format!("({} + {})", branch(), branch())
            }
            8 | 9 => format!(
                "(now {} then {} else {})",
                self.guard(variables),
                inner(self, variables),
                inner(self, variables)
            ),
            _ => format!("exists L ({})", inner(self, &[variables, &["L", "L"]].concat())),
        }
    }

    /// Processes that read and write streams round after round.
    fn reactive(&mut self) -> String {
        let mut process = |name: &str| {
            let step = |random: &mut Random| {
                let (value, next) =
                    (random.pick(&["a", "b", "N", "1", "_", "V"]), random.pick(&["N", "0", "(N + 1) mod 3", "1 - N"]));
                let extra =
                    random.pick(&["", "", "", "", " || tell(go)", " || ask(O = z) -> stop", " || tell(V != N)"]);
                format!("(tell(Out = [{value} | O]) || {name}({next}, I, O, V){extra})")
            };
            let guard = |random: &mut Random| {
                random.pick(&["true", "true", "In = [a | _]", "In = [_ | _]", "N > 0", "In != [b | _]", "go", "V = 1"])
            };
            let body = match self.below(4) {
                0 => format!("now {} then {} else {}", guard(self), step(self), step(self)),
                1 => format!(
                    "now {} then ask(true) -> {} else (ask(true) -> {} + ask(true) -> {})",
                    guard(self),
                    step(self),
                    step(self),
                    step(self)
                ),
                _ => format!(
                    "(ask({}) -> {} + ask({}){} -> {})",
                    guard(self),
                    step(self),
                    guard(self),
                    self.pick(&["", "", "^2"]),
                    step(self)
                ),
            };
            format!("{name}(N, In, Out, V) :- exists I, O (tell(In = [_ | I]) || {body}).\n")
        };
        process("p") + &process("q") + "?- p(0, T, S, V) || q(1, S, T, V)."
    }

    pub fn program(&mut self) -> String {
        if self.below(2) == 0 {
            return self.reactive();
        }
        let declarations: String = (0..=self.below(2))
            .map(|_| format!("p(A, B, C) :- {}.\n", self.agent(3, &["A", "B", "C"], true)))
            .collect();
        let goal = self.agent(3, &["S", "T", "V", "H"], false);
        format!("{declarations}?- exists H (p(S, H, V) || {goal} || ask(false) -> tell(S = T & V = H)).")
    }

    pub fn atom(&mut self) -> String {
        let atoms = [
            "cur(@) = #",
            "cur(@) = #",
            "cur(@) != #",
            "cur(S) = cur(T)",
            "cur(@) > 0",
            "new(@)",
            "@ = #",
            "@ != #",
            "@ = @",
            "@ != @",
            "@ = [_, # | _]",
            "@ = [_ | @]",
            "@ < @",
            "go",
            "m(#)",
            "blocked",
            "terminated",
            "inconsistent",
            "at(p)",
            "K(cur(@) = #)",
            "exists S (S = [#, _ | _])",
            "exists Q (cur(@) = Q & Q < 2)",
            "exists Q (@ = f(Q, Q))",
        ];
        self.fill(&atoms, &["S", "T", "V"])
    }

    pub fn formula(&mut self, depth: usize, atom: &mut impl FnMut(&mut Random) -> String) -> String {
        match if depth == 0 { 0 } else { self.below(7) } {
            0 => atom(self),
            1..=3 => format!(
                "{}({})",
                self.pick(&["!", "next ", "always ", "always ", "eventually "]),
                self.formula(depth - 1, atom)
            ),
            _ => {
                let operator = self.pick(&["&", "|", "->", "<->", "until", "unless", "release"]);
                format!("({}) {operator} ({})", self.formula(depth - 1, atom), self.formula(depth - 1, atom))
            }
        }
    }

    pub fn term(&mut self, depth: usize) -> String {
        let inner = |random: &mut Random| random.term(depth - 1);
        match if depth == 0 { 0 } else { self.below(7) } {
            0 => self
                .pick(&["X", "F", "T'", "_", "a", "next", "[]", "7", "0.025", "123456789012345678901234567890", "é"])
                .to_owned(),
            1 => format!("f({}, {})", inner(self), inner(self)),
            2 => format!("[{}, {} | {}]", inner(self), inner(self), inner(self)),
            3 => format!("-({})", inner(self)),
            4 => format!("({}) {} ({})", inner(self), self.pick(&["+", "-", "*", "/", "div", "mod"]), inner(self)),
            _ => format!("({} {} {})", inner(self), self.pick(&["+", "-", "*", "mod"]), inner(self)),
        }
    }
}
