//! A query whose answers are kept up with the commits.

use std::sync::Arc;

use hashbrown::HashSet;

use super::{answer::Terms, answers::Answers, request::Query};
use crate::{
    deps::{Subscription, Watcher},
    diagnostics,
    error::{Code, Error, Result},
    memory::Claim,
    session::Session,
};

/// What an answer takes beside its text.
const ANSWER_OVERHEAD: usize = 96;

/// The distinct answers of a query, as of the last [`refresh`](Watch::refresh).
///
/// It holds no snapshot and no thread, and nothing piles up however long it is left alone.
pub struct Watch {
    session: Session,
    query: Query,
    terms: Terms,
    watcher: Arc<Watcher>,
    subscription: Option<Subscription>,
    answers: Vec<Arc<str>>,
    /// On the memory that the answers take.
    claim: Claim,
}

/// How the answers of a [`Watch`] have changed. Each is a JSON object, as a query over HTTP gives it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Difference {
    /// That of the snapshot that the query ran on.
    pub generation: u64,
    /// The answers that are new.
    pub added: Vec<Arc<str>>,
    /// Those that no longer hold.
    pub removed: Vec<Arc<str>>,
}

impl Watch {
    pub(super) fn new(session: Session, query: Query, terms: Terms, watcher: Arc<Watcher>) -> Watch {
        let query = Query { commit: false, ..query };
        let claim = Claim::on(&session.common.pool);
        Watch { session, query, terms, watcher, subscription: None, answers: Vec::new(), claim }
    }

    /// Runs the query on the newest snapshot. The first time, every answer is added.
    ///
    /// After an error the answers are as they were, and no commit wakes the watch until a refresh succeeds.
    pub fn refresh(&mut self) -> Result<Difference> {
        self.subscription = None;
        // A commit is announced just before it can be read.
        let min_generation = self.query.min_generation.max(Some(self.watcher.take_due()));
        let found = self.solve(Query { min_generation, ..self.query.clone() });
        if self.session.attached.dependencies.is_dropped() {
            return Err(Error::new(Code::NotFound, "the database was dropped"));
        }
        let (generation, answers) = found?;
        let [added, removed] =
            [(&answers, &self.answers), (&self.answers, &answers)].map(|(these, those)| {
                let those: HashSet<&str> = those.iter().map(|answer| &**answer).collect();
                these.iter().filter(|answer| !those.contains(&***answer)).cloned().collect()
            });
        self.answers = answers;
        Ok(Difference { generation, added, removed })
    }

    fn solve(&mut self, query: Query) -> Result<(u64, Vec<Arc<str>>)> {
        let mut search = Answers::start(self.session.clone(), query)?;
        if let Some(machine) = search.machine() {
            // Starting again would be on a machine that notes no reads.
            machine.context.caching.may_restart = false;
            // A watch has nobody to ask.
            machine.context.consultation.may_ask = false;
            machine.note_all_reads();
        }
        let (memory, mut bytes) = (self.session.memory(), 0);
        let (mut answers, mut seen, mut text) = (Vec::new(), HashSet::<Arc<str>>::new(), String::new());
        let peak = self.session.untimed_limits().peak_memory();
        let growing = Claim::on(&self.session.common.pool);
        while let Some(answer) = search.next_answer()? {
            text.clear();
            answer.write_json(&mut text, self.terms)?;
            if !seen.contains(&*text) {
                bytes += text.len() + ANSWER_OVERHEAD;
                answers.push(Arc::from(&*text));
                seen.extend(answers.last().cloned());
            }
            let held = search.machine().map_or(0, |machine| machine.used_bytes());
            if bytes > memory || bytes + held > peak {
                return Err(diagnostics::memory_limit(memory)
                    .with_hint("a watch keeps all its answers: ask for fewer"));
            } else if !growing.cover(bytes) {
                return Err(diagnostics::overloaded());
            }
        }
        drop(growing);
        if !self.claim.settle(bytes) {
            return Err(diagnostics::overloaded());
        }
        let reads =
            search.machine().map(|machine| machine.context.caching.tracker.all_reads()).unwrap_or_default();
        let generation = search.status().generation;
        self.subscription =
            Some(self.session.attached.dependencies.subscribe(&self.watcher, &reads, generation));
        Ok((generation, answers))
    }
}
