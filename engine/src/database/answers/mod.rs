//! A query from its first answer to its commit.
//!
//! A query reads one snapshot and takes no lock until its first write. It may then have to start again, which is
//! possible only while none of its answers has left. That is why only a first page may write. `retry` has every
//! reason for starting again, and the one loop that does it.

mod page;
mod retry;

use std::{sync::Arc, time::Instant};

use hornbase_storage::{Unsynced, WriteAttempt};
use hornbase_terms::{Cell, Cells};

pub use self::page::{Page, Stats};
use self::retry::{Progress, Task};
use super::{
    answer::{Answer, Sink, Solution},
    budget::Budget,
    prepare::{begin, prepare},
    request::Query,
};
use crate::{
    commit::{Durability, commit_by, take_transaction},
    diagnostics,
    error::{Error, Result},
    machine::{Machine, Writes},
    session::Session,
};

/// A query that is paused between answers. It holds a snapshot, but no thread and no lock.
///
/// It is an [`Iterator`] that searches only as far as it is asked to. One timeout covers all answers until the
/// next [`status`](Self::status). The query may change the database only if it does not commit.
pub struct Answers {
    session: Session,
    query: Query,
    names: Arc<[String]>,
    /// `None` once the query has ended.
    machine: Option<Box<Machine>>,
    /// When the page or the stream under way began.
    began: Option<Instant>,
    /// No answer has left yet, so the query may still write and start again.
    is_untouched: bool,
    attempt: WriteAttempt,
    /// It stopped at a question, on commits that may yet lose.
    is_tentative: bool,
    /// How many answers the machine has given, and how many it had when its output was last taken.
    given: usize,
    given_with_output: usize,
    /// Each new start draws the same random numbers.
    seed: u64,
    /// The part of the next [`Page`] that is known already.
    page: Page,
    /// The machine's counts when the last page ended.
    counted: Stats,
    budget: Budget,
}

/// An error carries only the end of what was printed, as a runaway query may have printed 64 MiB.
const OUTPUT_WITH_ERROR: usize = 1 << 20;

/// Fills a sink with one page, and commits if the query ends with it.
struct FillPage<'a, S> {
    sink: &'a mut S,
    limit: usize,
    durability: Durability,
    count: usize,
    /// Once the search for this page is over: whether it might have found more.
    more: Option<bool>,
}

impl<S: Sink> Task for FillPage<'_, S> {
    type Outcome = Unsynced<Page>;

    fn advance(&mut self, answers: &mut Answers) -> Progress<Unsynced<Page>> {
        let more = match self.more {
            Some(more) => more,
            None => self.search(answers)?,
        };
        self.more = Some(more);
        // A paused query must hold no lock, so one that has written ends with its first page.
        let stays_open = more && answers.query.resumable && !answers.must_commit();
        if !stays_open {
            answers.close()?;
        }
        let commit = answers.pause_or_end(self.durability)?;
        let page = answers.status();
        Ok(commit.map(|()| Page { count: self.count, more: more || page.ask.is_some(), ..page }))
    }

    fn discard_answers(&mut self) {
        self.sink.clear();
        self.count = 0;
        self.more = None;
    }
}

impl<S: Sink> FillPage<'_, S> {
    /// Says whether more answers may follow.
    fn search(&mut self, answers: &mut Answers) -> Progress<bool> {
        while self.count < self.limit
            && let Some(template) = answers.step()?
        {
            if let Some(answer) = answers.answer(template) {
                self.sink.push(answer)?;
            }
            self.count += 1;
        }
        Ok(answers.may_have_more())
    }
}

/// Finds the next answer of a stream, and gives its template.
struct NextAnswer;

impl Task for NextAnswer {
    type Outcome = Option<Cell>;

    #[inline]
    fn advance(&mut self, answers: &mut Answers) -> Progress<Option<Cell>> {
        answers.step()
    }

    /// A stream never takes the writer's lock, so it is never stale and never loses.
    fn discard_answers(&mut self) {}
}

impl Answers {
    pub(super) fn start(session: Session, query: Query) -> Result<Answers> {
        let (limits, began) = (session.limits(), Instant::now());
        let snapshot = begin(&session, &query, &limits)?;
        let (mut machine, names) = prepare(&session, &query, snapshot, limits)?;
        machine.context.caching.review_at = session.last_free_restart(began);
        Ok(Answers {
            budget: Budget::new(&session),
            attempt: session.db.attempt(),
            is_tentative: false,
            session,
            query,
            names,
            given: 0,
            given_with_output: 0,
            seed: machine.context.random.get_seed(),
            machine: Some(machine),
            began: Some(began),
            is_untouched: true,
            page: Page::default(),
            counted: Stats::default(),
        })
    }

    /// The variables that answers show, in order.
    pub fn variables(&self) -> &[String] {
        &self.names
    }

    /// Whether its database has been dropped since it began.
    #[doc(hidden)]
    pub fn is_dropped(&self) -> bool {
        self.session.attached.dependencies.is_dropped()
    }

    /// Gives `sink` up to `limit` answers, within a timeout of this page's own.
    ///
    /// A first page that changes the database commits, and ends the query. Later pages may change it
    /// only if the query does not commit. After an error nothing is kept, and the query has ended.
    #[doc(hidden)]
    pub fn page(&mut self, limit: usize, sink: &mut impl Sink) -> Result<Page> {
        Ok(self.page_with(limit, sink, Durability::Synced)?.sync()?)
    }

    /// Like [`page`](Self::page), but leaves the wait for the disk to the caller.
    #[doc(hidden)]
    pub fn page_unsynced(&mut self, limit: usize, sink: &mut impl Sink) -> Result<Unsynced<Page>> {
        self.page_with(limit, sink, Durability::Deferred)
    }

    fn page_with(
        &mut self,
        limit: usize,
        sink: &mut impl Sink,
        durability: Durability,
    ) -> Result<Unsynced<Page>> {
        if !self.is_untouched {
            self.began = None;
        }
        self.resume();
        // Single-flight makes a query wait for an identical one, which the fast path must not do.
        if self.is_untouched
            && !self.session.mode.is_fast_path()
            && let Some(machine) = &mut self.machine
        {
            machine.context.caching.single_flight_variant = Some(limit as u64);
        }
        let mut task = FillPage { sink, limit, durability, count: 0, more: None };
        let page = self.run(&mut task).map_err(|error| self.fail(error));
        // Other servers hold back for as long as an attempt has the turn to write.
        self.attempt = WriteAttempt::default();
        self.forbid_commits();
        self.budget.renew();
        page
    }

    /// The next answer, for streaming. One timeout covers all calls until the next
    /// [`status`](Self::status), and the query may change the database only if it does not commit.
    #[doc(hidden)]
    pub fn next_answer(&mut self) -> Result<Option<Answer<'_>>> {
        self.forbid_commits();
        self.resume();
        match self.run(&mut NextAnswer) {
            Ok(template) => Ok(template.and_then(|template| self.answer(template))),
            Err(error) => Err(self.fail(error)),
        }
    }

    /// Where the query stands, with the output and the work since this was last asked.
    pub fn status(&mut self) -> Page {
        if let Some(machine) = &mut self.machine {
            machine.share_progress();
        }
        self.take_stock();
        let began = self.began.take();
        let (generation, halted) = (self.page.generation, self.page.halted);
        let mut page = std::mem::replace(&mut self.page, Page { generation, halted, ..Page::default() });
        page.more = self.may_have_more();
        page.resumable = page.more;
        page.more |= page.ask.is_some();
        page.stats.time_us = began.map_or(0, |began| began.elapsed().as_micros() as u64);
        page
    }

    fn resume(&mut self) {
        self.budget.renew();
        if let (None, Some(machine)) = (self.began, &mut self.machine) {
            let began = *self.began.insert(Instant::now());
            machine.context.set_limits(self.session.limits());
            machine.context.caching.review_at = self.session.last_free_restart(began);
        }
    }

    fn cutoff(&self) -> Option<Instant> {
        self.session.cutoff(self.began?)
    }

    fn forbid_commits(&mut self) {
        if self.is_untouched
            && self.query.commit
            && let Some(machine) = &mut self.machine
        {
            machine.context.writes = Writes::Refuse;
        }
        self.is_untouched = false;
    }

    fn may_have_more(&self) -> bool {
        self.machine.as_ref().is_some_and(|machine| machine.core.may_have_more())
    }

    fn must_commit(&self) -> bool {
        self.machine.as_ref().is_some_and(|machine| machine.context.txn.is_locked())
    }

    /// The template of the next answer.
    fn step(&mut self) -> Progress<Option<Cell>> {
        let Some(machine) = &mut self.machine else { return Ok(None) };
        machine.context.set_reply_bytes(self.budget.spent());
        match machine.next() {
            Ok(found) => {
                self.given += usize::from(found.is_some());
                Ok(found)
            }
            Err(stop) => self.stopped(stop).map(|()| None),
        }
    }

    /// Gives up further answers. That runs cleanup handlers, which may write or stop like any goal.
    fn close(&mut self) -> Progress<()> {
        let Some(machine) = &mut self.machine else { return Ok(()) };
        machine.close().or_else(|stop| self.stopped(stop))
    }

    /// None once the query has ended.
    pub(super) fn machine(&mut self) -> Option<&mut Machine> {
        self.machine.as_deref_mut()
    }

    fn pause_or_end(&mut self, durability: Durability) -> Result<Unsynced<()>> {
        let Some(machine) = self.machine.as_mut().filter(|machine| machine.core.may_have_more()) else {
            return self.end(durability);
        };
        if machine.pause() { Ok(Unsynced::ready(())) } else { Err(diagnostics::overloaded()) }
    }

    fn end(&mut self, durability: Durability) -> Result<Unsynced<()>> {
        self.take_stock();
        let Some(machine) = self.machine.take().filter(|machine| machine.context.txn.is_locked()) else {
            return Ok(Unsynced::ready(()));
        };
        let txn = take_transaction(&self.session, machine)?;
        let commit = commit_by(&self.session, txn, self.cutoff(), durability)?;
        self.page.has_committed = true;
        Ok(commit.map(|generation| self.page.generation = generation))
    }

    fn fail(&mut self, mut error: Error) -> Error {
        self.take_stock();
        self.machine = None;
        let output = std::mem::take(&mut self.page.output);
        let last = &output[output.ceil_char_boundary(output.len().saturating_sub(OUTPUT_WITH_ERROR))..];
        error.output = (!last.is_empty()).then(|| last.into());
        error
    }

    /// Moves what the machine has printed and counted to the page.
    fn take_stock(&mut self) {
        let Some(machine) = &mut self.machine else { return };
        match machine.context.streams.take_output() {
            output if self.page.output.is_empty() => self.page.output = output,
            output => self.page.output.push_str(&output),
        }
        self.given_with_output = self.given;
        self.page.generation = machine.context.txn.generation();
        let (counters, stats, counted) =
            (machine.context.txn.counters(), &mut self.page.stats, &mut self.counted);
        let advance = |counted: &mut u64, now: u64| now - std::mem::replace(counted, now);
        stats.inferences += advance(&mut counted.inferences, machine.core.meter.inferences());
        stats.cache_hits += advance(&mut counted.cache_hits, machine.context.caching.cache.hits);
        stats.cache_misses += advance(&mut counted.cache_misses, machine.context.caching.cache.misses);
        self.page.cached = machine.context.caching.is_replayed;
        stats.candidates += advance(&mut counted.candidates, counters.candidates);
        stats.false_drops += advance(&mut counted.false_drops, counters.false_drops);
        stats.pages_read += advance(&mut counted.pages_read, counters.pages_read);
        let evaluators = &machine.context.evaluators;
        stats.evaluator = match (evaluators.set_mode, evaluators.slg) {
            (false, false) => None,
            (true, false) => Some("set"),
            (false, true) => Some("slg"),
            (true, true) => Some("set+slg"),
        };
        stats.set_mode_declined.clone_from(&evaluators.declined);
        self.page.plan = crate::setmode::plan_of(machine);
    }

    fn answer(&self, template: Cell) -> Option<Answer<'_>> {
        let machine = self.machine.as_ref()?;
        self.budget.make_way_for(machine);
        Some(Answer {
            cells: &machine.core.heap,
            values: machine.core.heap.as_callable(template)?.1,
            names: &self.names,
            syntax: &machine.context.settings.syntax,
            budget: &self.budget,
            limits: machine.context.limits(),
            is_undefined: machine.core.delays() != Cell::NIL,
        })
    }
}

impl Iterator for Answers {
    type Item = Result<Solution>;

    fn next(&mut self) -> Option<Result<Solution>> {
        self.next_answer().transpose().map(|answer| answer?.to_solution())
    }
}
