//! Every reason for which a query runs again, and the one loop that does it.
//!
//! The client sees none of this, so each new start gets a new timeout, as far as the request's
//! [cutoff](crate::session::Session::cutoff) allows. `docs/architecture.md` has the reasons as a table.

use std::time::Instant;

use hornbase_storage::Transaction;
use hornbase_terms::Term;

use super::{Answers, Page, Stats};
use crate::{
    cancel::cancelled,
    database::{
        prepare::prepare,
        why::{Rerun, question},
    },
    error::{Code, Error, Result},
    machine::Stop,
    session::may_be_undeserved,
};

/// Why a query must run again.
pub(super) enum Retry {
    /// It would have held up a thread of the fast path. It ends here, and its caller starts it on a worker.
    LeftFastPath,
    /// It went to write, and others had committed since its snapshot. It starts again on their result with the
    /// writer's lock held, so it cannot be stale twice.
    Stale,
    /// It came to something that would show that a goal was replayed from the cache. It starts again on the same
    /// snapshot without such replays, and skips the answers that it has given.
    Replayed,
    /// It came to an askable goal that nothing settles. It ends, and runs once more under the tracer to find the
    /// goals that lead to the question.
    Asked(Term),
    /// In a shared store, another server committed first. It starts again on the true head, with the turn to write.
    Lost,
}

/// What keeps a [`Task`] from its outcome.
pub(super) enum Setback {
    Retry(Retry),
    Failure(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Setback {
        Setback::Failure(error)
    }
}

pub(super) type Progress<T> = std::result::Result<T, Setback>;

/// What a caller wants of a query: a page, or one answer.
pub(super) trait Task {
    type Outcome;

    /// Goes on from where the last call stopped.
    fn advance(&mut self, answers: &mut Answers) -> Progress<Self::Outcome>;

    /// The query starts again on another snapshot, where its answers so far may not hold.
    fn discard_answers(&mut self);
}

impl Answers {
    /// Brings a task to its outcome, and starts the query again as often as that takes.
    #[inline]
    pub(super) fn run<T: Task>(&mut self, task: &mut T) -> Result<T::Outcome> {
        let began = self.began;
        let mut progress = task.advance(self);
        loop {
            let reason = match progress {
                // A question rests on what the query saw, just as a commit does.
                Ok(_) if self.is_tentative && self.has_lost(began)? => Retry::Lost,
                Ok(outcome) => return Ok(outcome),
                Err(Setback::Failure(error)) if self.may_have_lost(&error) && self.has_lost(began)? => {
                    Retry::Lost
                }
                Err(Setback::Failure(error)) => return Err(error),
                Err(Setback::Retry(reason)) => reason,
            };
            let started = match reason {
                Retry::LeftFastPath => return Err(cancelled()),
                Retry::Stale => self.start_on_head(task),
                Retry::Replayed => self.start_without_replays(),
                Retry::Asked(goal) => self.end_at_question(&goal),
                // A failure here comes before any write, so it is final.
                Retry::Lost => Ok(self.start_after_losing(task)?),
            };
            progress = started.and_then(|()| task.advance(self));
        }
    }

    /// Says what follows from the machine's stop. After `halt`, the query just has no more answers.
    #[cold]
    pub(super) fn stopped(&mut self, stop: Stop) -> Progress<()> {
        let Some(machine) = &mut self.machine else { return Ok(()) };
        let reason = match stop {
            Stop::Halt => {
                self.page.halted = true;
                return Ok(());
            }
            Stop::LeftFastPath => Retry::LeftFastPath,
            Stop::Stale => Retry::Stale,
            // The new start lowers this flag, so the query cannot go round for ever.
            Stop::Replayed if machine.context.caching.may_restart => Retry::Replayed,
            Stop::Ask(goal) => Retry::Asked(goal),
            Stop::ReadOnly if self.query.read_only => {
                let error = Error::new(Code::Forbidden, "this request may not change the database")
                    .with_hint("set `commit` to false to try changes without keeping them");
                return Err(error.into());
            }
            stop => return Err(self.session.diagnose(machine, stop).into()),
        };
        Err(Setback::Retry(reason))
    }

    /// Whether the query failed in taking the writer's lock, or after it had. Only then can it have seen commits
    /// that another server's will replace, or have tried to commit.
    fn may_have_lost(&self, error: &Error) -> bool {
        let could_commit = self.is_untouched && self.query.commit && !self.query.read_only;
        // A commit that fails has taken the machine with it.
        let has_locked = self.machine.as_ref().is_none_or(|machine| machine.context.txn.is_locked());
        let was_refused_lock = matches!(error.code, Code::Conflict | Code::NotFound);
        could_commit && (has_locked || was_refused_lock) && may_be_undeserved(error)
    }

    /// Ends this run, and asks the store whether another server came first.
    #[cold]
    fn has_lost(&mut self, began: Option<Instant>) -> Result<bool> {
        self.take_stock();
        // The writer's lock goes with the machine, and must not be held during the wait for a turn.
        self.machine = None;
        self.is_tentative = false;
        // A page that ended at a question has stopped the clock.
        self.began = began;
        let cutoff = self.cutoff();
        self.session.must_repeat(&mut self.attempt, cutoff)
    }

    #[cold]
    fn start_after_losing(&mut self, task: &mut impl Task) -> Result<()> {
        self.discard_answers(task);
        self.page = Page::default();
        self.start_on(self.session.db.begin())
    }

    #[cold]
    fn start_on_head(&mut self, task: &mut impl Task) -> Progress<()> {
        self.discard_answers(task);
        // The old machine goes first, or the query would hold its memory twice.
        let Some(txn) = self.machine.take().map(|old| old.context.txn) else { return Ok(()) };
        Ok(self.start_on(txn.restart())?)
    }

    #[cold]
    fn start_without_replays(&mut self) -> Progress<()> {
        let Some((writes, txn)) = self.machine.take().map(|old| (old.context.writes, old.context.txn)) else {
            return Ok(());
        };
        self.start_on(txn.rewind())?;
        let Some(machine) = &mut self.machine else { return Ok(()) };
        // A later page may not write, although a new machine could.
        machine.context.writes = writes;
        machine.context.caching.may_restart = false;
        // With the same snapshot and the same random numbers, the same answers come in the same order.
        for given in 1..=self.given {
            if let Err(stop) = machine.next() {
                return self.stopped(stop);
            }
            if given == self.given_with_output {
                // The client has had this much of the output.
                machine.context.streams.take_output();
            }
        }
        Ok(())
    }

    /// Drops the query's changes and its lock, and puts the question in the page.
    #[cold]
    fn end_at_question(&mut self, goal: &Term) -> Progress<()> {
        self.take_stock();
        let Some(machine) = self.machine.take() else { return Ok(()) };
        let goal = question(&machine, goal);
        let snapshot = machine.context.txn.rewound();
        drop(machine);
        self.is_tentative = snapshot.is_tentative();
        let limits = self.session.limits_until(self.cutoff());
        let rerun = Rerun { session: &self.session, query: &self.query, snapshot, limits, seed: self.seed };
        self.page.ask = Some(rerun.ask(goal)?);
        Ok(())
    }

    fn discard_answers(&mut self, task: &mut impl Task) {
        task.discard_answers();
        self.given = 0;
        self.given_with_output = 0;
        self.budget.renew();
    }

    fn start_on(&mut self, txn: Transaction) -> Result<()> {
        let limits = self.session.limits_until(self.cutoff());
        let (mut machine, names) = prepare(&self.session, &self.query, txn, limits)?;
        machine.context.random.seed(self.seed);
        self.machine = Some(machine);
        self.names = names;
        self.counted = Stats::default();
        Ok(())
    }
}
