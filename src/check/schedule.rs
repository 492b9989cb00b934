//! Which engines get a question.

use super::{Checker, Engine};
use crate::budget::{Budget, Progress};
use crate::engines::{Finding, Method, Question};

impl Checker {
    pub(super) fn consult(&mut self, question: Question<'_>, progress: Progress<'_>) -> (Engine, Finding) {
        if self.engine == Engine::Symbolic {
            return (
                self.engine,
                crate::engines::symbolic::Symbolic.decide(
                    question,
                    &Budget::new(&self.limits, Budget::UNLIMITED),
                    progress,
                ),
            );
        }
        self.explicit.by_tableau = self.engine == Engine::Tableau;
        let engine = if self.explicit.by_tableau { Engine::Tableau } else { Engine::Explicit };
        (engine, self.explicit.decide(question, &Budget::new(&self.limits, Budget::UNLIMITED), progress))
    }
}
