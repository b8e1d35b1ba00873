//! The heads that recent changes touched, indexed so that a read finds the few that may concern it.

use std::sync::Arc;

use hashbrown::{DefaultHashBuilder, HashMap};
use hornbase_terms::Cell;
use smallvec::SmallVec;

use super::{
    pattern::{Feature, Head, Read, Subject},
    sorted_reads::SortedReads,
};

pub(crate) enum Change<'a> {
    /// A clause with these arguments in its head, which point into these cells, came or went.
    Clause(Subject, &'a [Cell], &'a [Cell]),
    Everything(Subject),
}

impl Change<'_> {
    pub fn subject(&self) -> Subject {
        let (Change::Clause(subject, ..) | Change::Everything(subject)) = self;
        *subject
    }

    pub(super) fn head(&self) -> Head {
        match self {
            Change::Clause(_, cells, args) => Head::new(cells, args),
            Change::Everything(_) => Head { features: SmallVec::new(), is_closed: false },
        }
    }
}

/// The changes of one commit.
pub(crate) struct Changes(History);

impl Changes {
    pub fn new<'a>(changes: impl Iterator<Item = Change<'a>>) -> Changes {
        let mut history = History { latest: 1, ..History::default() };
        changes.for_each(|change| history.add(1, change));
        Changes(history)
    }

    pub fn touch(&self, reads: &[Read]) -> bool {
        self.0.affects(reads, 0, 1)
    }
}

/// A head, and when it changed. Lists of them are in order of time.
#[derive(Clone)]
struct Event {
    time: u64,
    features: Arc<[Feature]>,
}

impl Event {
    fn bytes(&self) -> usize {
        EVENT_BYTES + size_of_val(&*self.features)
    }
}

#[derive(Default)]
struct SubjectHistory {
    /// The heads that a call finds only by features that they have.
    closed: Vec<Event>,
    /// The heads that no feature is sure to find: those with variables, and changes of everything.
    open: Vec<Event>,
    /// How many heads have been listed.
    listed: usize,
    /// The last time at which there were too many to list.
    overflowed_at: u64,
}

/// Knows every change after `floor` and up to `latest`.
#[derive(Default)]
pub(crate) struct History {
    floor: u64,
    latest: u64,
    subjects: HashMap<Subject, SubjectHistory>,
    by_feature: HashMap<u64, SmallVec<[Event; 1]>>,
    hasher: DefaultHashBuilder,
    bytes: usize,
}

/// With room for the slack of the tables and vectors that hold it.
const EVENT_BYTES: usize = 4 * size_of::<Event>() + size_of::<Feature>();
const SUBJECT_BYTES: usize = 3 * size_of::<SubjectHistory>();

fn between(events: &[Event], after: u64, through: u64) -> &[Event] {
    let later = &events[events.partition_point(|event| event.time <= after)..];
    &later[..later.partition_point(|event| event.time <= through)]
}

impl History {
    pub fn latest(&self) -> u64 {
        self.latest
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn advance_to(&mut self, time: u64) {
        self.latest = self.latest.max(time);
    }

    pub(super) fn add(&mut self, time: u64, change: Change) {
        let (subject, head) = (change.subject(), change.head());
        let history = self.subjects.entry(subject).or_insert_with(|| {
            self.bytes += SUBJECT_BYTES;
            SubjectHistory::default()
        });
        history.listed += 1;
        let event = Event { time, features: head.features[..].into() };
        self.bytes += event.bytes();
        if !head.is_closed {
            return history.open.push(event);
        }
        for feature in &head.features {
            self.bytes += EVENT_BYTES;
            self.by_feature.entry(feature.within(subject, &self.hasher)).or_default().push(event.clone());
        }
        history.closed.push(event);
    }

    pub fn listed(&self, subject: Subject) -> usize {
        self.subjects.get(&subject).map_or(0, |history| history.listed)
    }

    /// Notes only that the subject has changed, if `most` changes to it have been listed already.
    #[inline]
    pub(super) fn overflows(&mut self, time: u64, subject: Subject, most: usize) -> bool {
        match self.subjects.get_mut(&subject) {
            Some(history) if history.listed >= most => {
                history.overflowed_at = time;
                true
            }
            _ => false,
        }
    }

    /// Keeps of each subject only when it last changed, from now on too.
    pub(super) fn blur(&mut self) {
        for history in self.subjects.values_mut() {
            let last = history.closed.last().into_iter().chain(history.open.last()).map(|event| event.time);
            let overflowed_at = last.fold(history.overflowed_at, u64::max);
            *history = SubjectHistory { listed: usize::MAX, overflowed_at, ..SubjectHistory::default() };
        }
        self.by_feature = HashMap::new();
        self.bytes = self.subjects.len() * SUBJECT_BYTES;
    }

    /// Whether anything read may have changed after one time and up to another. What is not known
    /// may have.
    pub fn affects(&self, reads: &[Read], after: u64, through: u64) -> bool {
        self.affects_any(reads.chunk_by(|one, next| one.subject == next.subject), after, through, None)
    }

    /// As [`affects`](Self::affects), in a time that need not grow with the number of reads.
    pub fn affects_sorted(&self, reads: &SortedReads, after: u64, through: u64) -> bool {
        self.affects_any(reads.runs(), after, through, Some(reads))
    }

    fn affects_any<'a>(
        &self,
        mut runs: impl Iterator<Item = &'a [Read]>,
        after: u64,
        through: u64,
        sorted: Option<&SortedReads>,
    ) -> bool {
        if after >= through {
            return false;
        }
        // Changes up to the floor have been forgotten, and those past the latest have not been heard of yet.
        // See `a_commit_that_races_a_computation_leaves_nothing_stale`.
        if after < self.floor || through > self.latest {
            return true;
        }
        runs.any(|run| self.affects_run(run, after, through, sorted))
    }

    /// `reads` all have one subject.
    #[inline]
    fn affects_run(&self, reads: &[Read], after: u64, through: u64, sorted: Option<&SortedReads>) -> bool {
        let Some(history) = self.subjects.get(&reads[0].subject) else { return false };
        // A change that was not listed could be any. Only the last such time is kept, so one after `through`
        // may hide another before it.
        if history.overflowed_at > after {
            return true;
        }
        let finds = |event: &Event, read: &Read| read.may_unify(&event.features);
        // An open head may unify with a read whose features it lacks, so no index can rule it out.
        let open = between(&history.open, after, through);
        if open.iter().any(|event| reads.iter().any(|read| finds(event, read))) {
            return true;
        }
        let closed = between(&history.closed, after, through);
        if closed.is_empty() {
            return false;
        }
        // Both sides are indexed and give the same result, so the shorter is looked up in the longer.
        match sorted {
            Some(sorted) if 2 * closed.len() < reads.len() => {
                closed.iter().any(|event| sorted.may_find(reads, &event.features))
            }
            _ => {
                reads.iter().any(|read| self.candidates(read, closed).iter().any(|event| finds(event, read)))
            }
        }
    }

    /// Of some closed events of its subject, which are not none, those that a read may find.
    fn candidates<'a>(&'a self, read: &Read, closed: &'a [Event]) -> &'a [Event] {
        let (after, through) = (closed[0].time - 1, closed[closed.len() - 1].time);
        let with = |feature: Feature| {
            let events = self.by_feature.get(&feature.within(read.subject, &self.hasher));
            events.map_or(&[][..], |events| between(events, after, through))
        };
        // A closed head has every feature of a read that finds it, so the list of any one feature is enough.
        read.features().map(with).min_by_key(|events| events.len()).unwrap_or(closed)
    }

    pub(super) fn forget_older_half(&mut self) {
        self.forget_through(self.latest - (self.latest - self.floor) / 2);
    }

    pub(super) fn forget_through(&mut self, time: u64) {
        self.floor = time;
        self.advance_to(time);
        let mut bytes = 0;
        self.subjects.retain(|_, history| {
            for events in [&mut history.closed, &mut history.open] {
                events.retain(|event| event.time > time);
                events.shrink_to_fit();
                bytes += events.iter().map(Event::bytes).sum::<usize>();
            }
            !history.closed.is_empty() || !history.open.is_empty()
        });
        self.by_feature.retain(|_, events| {
            events.retain(|event| event.time > time);
            events.shrink_to_fit();
            bytes += events.len() * EVENT_BYTES;
            !events.is_empty()
        });
        self.subjects.shrink_to_fit();
        self.by_feature.shrink_to_fit();
        self.bytes = bytes + self.subjects.len() * SUBJECT_BYTES;
    }
}
