//! A query from its first answer to its commit.
//!
//! A query reads one snapshot and takes no lock. At its first write it takes the writer's lock; if
//! others have committed meanwhile, it starts again on their result, with the lock held, so it starts
//! again at most once. That is possible only while none of its answers has left, which is why only
//! a first page may write.
//!
//! In a store that servers share, a query that writes also starts again if another server came first.
//!
//! A query also starts again, at most once, if it comes to something that would show that it has used the
//! goal cache. It keeps its snapshot and its random numbers then, and skips the answers that it has given.
//!
//! The client sees none of this, so each new start gets a new timeout, as far as the request's
//! [cutoff](Session::cutoff) allows.

use std::{sync::Arc, time::Instant};

use hornbase_storage::{Attempt, Transaction, Unsynced};
use hornbase_terms::{Cell, Cells, Term};
use serde::Serialize;

use super::{
    answer::{Answer, Sink, Solution},
    budget::Budget,
    prepare::{begin, prepare},
    request::Query,
    why::{Rerun, question},
};
use crate::{
    commit::{Durability, commit_by},
    error::{Code, Error, Result},
    explain,
    machine::{Machine, Stop, Writes},
    proof::Ask,
    session::{Session, may_be_undeserved},
};

/// What [`Answers`] have come to, since that was last asked.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Page {
    /// How many answers the sink has.
    #[doc(hidden)]
    pub count: usize,
    /// False only if no answer can follow.
    pub more: bool,
    /// Whether another page can be asked for.
    #[doc(hidden)]
    pub resumable: bool,
    /// That of the snapshot, or of the commit if anything was changed.
    pub generation: u64,
    /// Whether the whole page came from a cache.
    pub cached: bool,
    /// Whether the query has changed the database.
    #[doc(hidden)]
    pub has_committed: bool,
    /// What the query printed.
    pub output: String,
    /// Whether it ended by calling `halt`.
    pub halted: bool,
    /// The question at which it stopped, in which case it committed nothing.
    pub ask: Option<Ask>,
    /// The work that it took.
    pub stats: Stats,
}

/// The work of one page.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The time that it took, in microseconds.
    pub time_us: u64,
    /// Calls of predicates.
    pub inferences: u64,
    /// Goals and tables that came from the goal cache.
    pub cache_hits: u64,
    /// Those that were looked for there, and computed.
    pub cache_misses: u64,
    /// Clauses that indexes offered.
    pub candidates: u64,
    /// Those of them that did not match.
    pub false_drops: u64,
    /// Pages that were read from disk.
    pub pages_read: u64,
    /// What filled tables or solved `set_mode/2`, if anything did: `set`, `slg` or `set+slg`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub evaluator: Option<&'static str>,
    /// Why set mode refused a goal, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub set_mode_declined: Option<String>,
}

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
    is_untouched: bool,
    attempt: Attempt,
    /// It stopped at a question, on commits that may yet lose.
    is_tentative: bool,
    /// How many answers the machine has given, and how many it had when its output was last taken.
    given: usize,
    given_with_output: usize,
    seed: u64,
    /// The part of the next [`Page`] that is known already.
    page: Page,
    /// The machine's counts when the last page ended.
    counted: Stats,
    budget: Budget,
}

/// An error carries only the end of what was printed, as a runaway query may have printed 64 MiB.
const OUTPUT_WITH_ERROR: usize = 1 << 20;

type Progress<T> = std::result::Result<T, Stop>;

enum Step {
    Answer(Cell),
    End,
    Stale,
}

impl Answers {
    pub(super) fn start(session: Session, query: Query) -> Result<Answers> {
        let (limits, began) = (session.limits(), Instant::now());
        let snapshot = begin(&session, &query, &limits)?;
        let (mut machine, names) = prepare(&session, &query, snapshot, limits)?;
        machine.caching.review_at = session.last_free_restart(began);
        Ok(Answers {
            budget: Budget::new(&session),
            attempt: session.db.attempt(),
            is_tentative: false,
            session,
            query,
            names,
            given: 0,
            given_with_output: 0,
            seed: machine.random.get_seed(),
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
        self.session.cache.is_dropped()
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
        if let Some(machine) =
            self.machine.as_mut().filter(|_| self.is_untouched && !self.session.mode.is_fast_path())
        {
            machine.caching.flight = Some(limit as u64);
        }
        let page = self.fill_until_accepted(limit, sink, durability).map_err(|error| self.fail(error));
        self.attempt = Attempt::default();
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
        match self.step() {
            Ok(Step::Answer(template)) => Ok(self.answer(template)),
            Ok(Step::End | Step::Stale) => Ok(None),
            Err(error) => Err(self.fail(error)),
        }
    }

    /// Where the query stands, with the output and the work since this was last asked.
    pub fn status(&mut self) -> Page {
        self.machine.iter_mut().for_each(|machine| machine.share_progress());
        self.take_stock();
        let began = self.began.take();
        let (generation, halted) = (self.page.generation, self.page.halted);
        let mut page = std::mem::replace(&mut self.page, Page { generation, halted, ..Page::default() });
        page.more = self.machine.as_ref().is_some_and(|machine| machine.may_have_more());
        page.resumable = page.more;
        page.more |= page.ask.is_some();
        page.stats.time_us = began.map_or(0, |began| began.elapsed().as_micros() as u64);
        page
    }

    fn resume(&mut self) {
        self.budget.renew();
        if let (None, Some(machine)) = (self.began, &mut self.machine) {
            let began = *self.began.insert(Instant::now());
            machine.set_limits(self.session.limits());
            machine.caching.review_at = self.session.last_free_restart(began);
        }
    }

    fn cutoff(&self) -> Option<Instant> {
        self.session.cutoff(self.began?)
    }

    fn forbid_commits(&mut self) {
        if let Some(machine) = self.machine.as_mut().filter(|_| self.is_untouched && self.query.commit) {
            machine.writes = Writes::Refuse;
        }
        self.is_untouched = false;
    }

    fn fill_until_accepted(
        &mut self,
        limit: usize,
        sink: &mut impl Sink,
        durability: Durability,
    ) -> Result<Unsynced<Page>> {
        let began = self.began;
        loop {
            let outcome = self.fill(limit, sink, durability);
            if !outcome.as_ref().map_or_else(|error| self.may_have_lost(error), |_| self.is_tentative) {
                return outcome;
            }
            self.take_stock();
            (self.machine, self.is_tentative) = (None, false);
            // A page that ended at a question has stopped the clock.
            self.began = began;
            let cutoff = self.cutoff();
            if !self.session.must_repeat(&mut self.attempt, cutoff)? {
                return outcome;
            }
            sink.clear();
            self.budget.renew();
            (self.page, self.given) = (Page::default(), 0);
            self.take_up(self.session.db.begin())?;
        }
    }

    /// Whether the query failed in taking the writer's lock, or after it had.
    fn may_have_lost(&self, error: &Error) -> bool {
        let has_locked = self.machine.as_ref().is_none_or(|machine| machine.txn.is_locked());
        let has_written = has_locked || matches!(error.code, Code::Conflict | Code::NotFound);
        self.is_untouched
            && self.query.commit
            && !self.query.read_only
            && has_written
            && may_be_undeserved(error)
    }

    fn fill(&mut self, limit: usize, sink: &mut impl Sink, durability: Durability) -> Result<Unsynced<Page>> {
        let mut count = 0;
        let more = loop {
            let step = if count < limit { self.step()? } else { Step::End };
            let more = self.machine.as_ref().is_some_and(|machine| machine.may_have_more());
            match step {
                Step::Answer(template) => {
                    self.answer(template).map_or(Ok(()), |answer| sink.push(answer))?;
                    count += 1;
                    continue;
                }
                Step::End if more && self.query.resumable && !self.must_commit() => break more,
                Step::End if self.close()? => break more,
                Step::End | Step::Stale => self.restart()?,
            }
            sink.clear();
            count = 0;
        };
        let mut commit = Unsynced::ready(());
        if !self.machine.as_ref().is_some_and(|machine| machine.may_have_more()) {
            commit = self.end(durability)?;
        } else if self.machine.as_mut().is_some_and(|machine| !machine.pause()) {
            return Err(explain::overloaded());
        }
        let page = self.status();
        Ok(commit.map(|()| Page { count, more: more || page.ask.is_some(), ..page }))
    }

    fn must_commit(&self) -> bool {
        self.machine.as_ref().is_some_and(|machine| machine.txn.is_locked())
    }

    fn step(&mut self) -> Result<Step> {
        if let Some(machine) = &mut self.machine {
            machine.set_reply_bytes(self.budget.spent());
        }
        match self.drive(Machine::next)? {
            Ok(found) => {
                self.given += usize::from(found.is_some());
                Ok(found.map_or(Step::End, Step::Answer))
            }
            Err(stop) => self.stopped(stop),
        }
    }

    /// Runs the machine, on a new one that has caught up if the cache would have shown.
    fn drive<T: Default>(&mut self, action: fn(&mut Machine) -> Progress<T>) -> Result<Progress<T>> {
        match self.machine.as_deref_mut().map(action) {
            Some(Err(Stop::Replayed)) => {}
            outcome => return Ok(outcome.unwrap_or_else(|| Ok(T::default()))),
        }
        let writes = self.machine.as_ref().map(|machine| machine.writes);
        self.renew(Transaction::rewind)?;
        let (Some(machine), Some(writes)) = (self.machine.as_deref_mut(), writes) else {
            return Ok(Ok(T::default()));
        };
        (machine.writes, machine.caching.may_restart) = (writes, false);
        for given in 1..=self.given {
            if let Err(stop) = machine.next() {
                return Ok(Err(stop));
            } else if given == self.given_with_output {
                machine.streams.take_output();
            }
        }
        Ok(action(machine))
    }

    /// Gives up further answers. False if the query must start again.
    fn close(&mut self) -> Result<bool> {
        match self.drive(Machine::close)? {
            Ok(()) => Ok(true),
            Err(stop) => Ok(!matches!(self.stopped(stop)?, Step::Stale)),
        }
    }

    fn stopped(&mut self, stop: Stop) -> Result<Step> {
        match (stop, &mut self.machine) {
            (Stop::Halt, _) | (_, None) => {
                self.page.halted = true;
                Ok(Step::End)
            }
            (Stop::Ask(goal), _) => self.ask(&goal).map(|()| Step::End),
            (Stop::Stale, _) => Ok(Step::Stale),
            (Stop::ReadOnly, _) if self.query.read_only => {
                Err(Error::new(Code::Forbidden, "this request may not change the database")
                    .with_hint("set `commit` to false to try changes without keeping them"))
            }
            (stop, Some(machine)) => Err(self.session.explain(machine, stop)),
        }
    }

    /// Ends the query at a question, and drops its changes and its lock.
    fn ask(&mut self, goal: &Term) -> Result<()> {
        self.take_stock();
        let Some(machine) = self.machine.take() else { return Ok(()) };
        let (goal, snapshot) = (question(&machine, goal), machine.txn.rewound());
        drop(machine);
        self.is_tentative = snapshot.is_tentative();
        let (session, query, seed) = (&self.session, &self.query, self.seed);
        let limits = session.limits_until(self.cutoff());
        self.page.ask = Some(Rerun { session, query, snapshot, limits, seed }.ask(goal)?);
        Ok(())
    }

    /// None once the query has ended.
    pub(super) fn machine(&mut self) -> Option<&mut Machine> {
        self.machine.as_deref_mut()
    }

    fn restart(&mut self) -> Result<()> {
        self.given = 0;
        self.budget.renew();
        self.renew(Transaction::restart)
    }

    fn renew(&mut self, begin_again: fn(Transaction) -> Transaction) -> Result<()> {
        // The old machine goes first, or the query would hold its memory twice.
        match self.machine.take().map(|old| old.txn) {
            Some(txn) => self.take_up(begin_again(txn)),
            None => Ok(()),
        }
    }

    fn take_up(&mut self, txn: Transaction) -> Result<()> {
        let limits = self.session.limits_until(self.cutoff());
        let (mut machine, names) = prepare(&self.session, &self.query, txn, limits)?;
        machine.random.seed(self.seed);
        (self.machine, self.names, self.counted) = (Some(machine), names, Stats::default());
        Ok(())
    }

    fn end(&mut self, durability: Durability) -> Result<Unsynced<()>> {
        self.take_stock();
        let Some(machine) = self.machine.take().filter(|machine| machine.txn.is_locked()) else {
            return Ok(Unsynced::ready(()));
        };
        let commit = commit_by(&self.session, machine, self.cutoff(), durability)?;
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
        match machine.streams.take_output() {
            output if self.page.output.is_empty() => self.page.output = output,
            output => self.page.output.push_str(&output),
        }
        self.given_with_output = self.given;
        self.page.generation = machine.txn.generation();
        let (counters, stats, counted) = (machine.txn.counters(), &mut self.page.stats, &mut self.counted);
        let advance = |counted: &mut u64, now: u64| now - std::mem::replace(counted, now);
        stats.inferences += advance(&mut counted.inferences, machine.inferences());
        stats.cache_hits += advance(&mut counted.cache_hits, machine.caching.tracker.hits);
        stats.cache_misses += advance(&mut counted.cache_misses, machine.caching.tracker.misses);
        self.page.cached = machine.caching.is_replayed;
        stats.candidates += advance(&mut counted.candidates, counters.candidates);
        stats.false_drops += advance(&mut counted.false_drops, counters.false_drops);
        stats.pages_read += advance(&mut counted.pages_read, counters.pages_read);
        let evaluators = &machine.evaluators;
        let names = [None, Some("set"), Some("slg"), Some("set+slg")];
        stats.evaluator = names[usize::from(evaluators.set_mode) + 2 * usize::from(evaluators.slg)];
        stats.set_mode_declined.clone_from(&evaluators.declined);
    }

    fn answer(&self, template: Cell) -> Option<Answer<'_>> {
        let machine = self.machine.as_ref()?;
        self.budget.make_way_for(machine);
        Some(Answer {
            cells: &machine.heap,
            values: machine.heap.as_callable(template)?.1,
            names: &self.names,
            syntax: &machine.settings.syntax,
            budget: &self.budget,
            limits: machine.limits(),
            is_undefined: machine.delays() != Cell::NIL,
        })
    }
}

impl Iterator for Answers {
    type Item = Result<Solution>;

    fn next(&mut self) -> Option<Result<Solution>> {
        self.next_answer().transpose().map(|answer| answer?.to_solution())
    }
}
