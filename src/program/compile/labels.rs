//! Labels, in pre-order over the source as written, so that copies share them.

use super::{COPIES, Compiler};
use crate::program::{Label, LabelId};
use crate::syntax::Span;
use crate::syntax::ast::{self, AgentKind, Offer};

impl Compiler<'_> {
    pub(super) fn label(&mut self, kind: &'static str, span: Span) -> LabelId {
        let next = self.program.labels.len() as LabelId;
        if !self.indices.is_empty() {
            let known = *self.shared_labels.entry((kind, span.start)).or_insert(next);
            if known != next {
                return known;
            }
        }
        let count = self.counts.entry(self.name.clone()).or_default();
        let local = format!("{}{count}", kind.trim_end());
        *count += 1;
        self.program.labels.push(Label { process: self.name.clone(), local, source: self.source.clone(), span });
        next
    }

    /// Labels a body that has no copies, as `agent` would.
    pub(super) fn number(&mut self, agent: &ast::Agent) {
        let (kind, parts): (_, Vec<&ast::Agent>) = match &agent.kind {
            AgentKind::Stop => ("stop", Vec::new()),
            AgentKind::Tell(_) | AgentKind::Assign(_) => ("t", Vec::new()),
            AgentKind::Call(..) => ("p", Vec::new()),
            AgentKind::Exists(_, body) => ("e", vec![body]),
            AgentKind::Copies(_, body) => (COPIES, vec![body]),
            AgentKind::Choice(offers) => {
                self.label("ask", offers[0].span());
                return self.number_offers(offers);
            }
            AgentKind::Now(arms, otherwise) => {
                for arm in arms {
                    self.label("now", arm.span);
                    self.number(&arm.then);
                }
                return self.number(otherwise);
            }
            AgentKind::Parallel(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    (index + 1 < parts.len()).then(|| self.label("par", part.outer_span()));
                    self.number(part);
                }
                return;
            }
        };
        self.label(kind, agent.span);
        parts.into_iter().for_each(|part| self.number(part));
    }

    pub(super) fn number_offers(&mut self, offers: &[Offer]) {
        for offer in offers {
            match offer {
                Offer::Ask(branch) => self.number(&branch.body),
                Offer::Sum(_, inner, _) => self.number_offers(inner),
            }
        }
    }
}
