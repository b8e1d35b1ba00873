//! What each of a database's constraints reads, so that a commit finds those that it must run.
//!
//! The reads of a run hold for every later state, until a commit touches them. This server's commits run
//! the constraints that they touch, and so renew their reads. Other servers' commits come by the change
//! feed, and leave the reads that they touch unknown.
//!
//! A constraint runs before its commit is written, and that may yet fail or lose to another server's.
//! Until it has succeeded the reads are *unconfirmed*: they serve only commits that are built on it.

use std::{collections::VecDeque, sync::Arc};

use hashbrown::{HashMap, HashSet};
use hornbase_terms::Term;

use super::{
    Change, Changes, Dependencies, Read,
    history::History,
    index::{BucketId, ReadIndex},
};

/// With more reads of one predicate, a constraint is filed under all of it.
const MAX_FILED: usize = 16;

/// Names and goals, in the order of their declaration.
pub(crate) type ConstraintList = Arc<Vec<(String, Term)>>;

/// What a constraint reads in one state of the database, where it has no answer.
pub(crate) struct Finding {
    /// That of the constraint in the list.
    pub position: usize,
    /// In order of subject.
    pub reads: Vec<Read>,
    /// Whether they come from its text and not from a run, so that they may be far too many.
    pub is_estimate: bool,
}

/// Why a commit has to look at a constraint.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Due {
    Touched,
    EstimateTouched,
    Unknown,
}

/// The snapshot that a commit is built on.
#[derive(Clone, Copy)]
pub(crate) struct Base {
    pub generation: u64,
    /// Tells it from a snapshot of the same generation whose commit failed.
    pub stamp: u64,
    pub is_tentative: bool,
}

struct KnownReads {
    reads: Vec<Read>,
    is_estimate: bool,
    /// That of the state in which they were found.
    generation: u64,
    buckets: Vec<BucketId>,
}

#[derive(Default)]
pub(super) struct Constraints {
    list: ConstraintList,
    /// A goal keeps its number while others come and go. Each number has the goal's first position.
    numbers: HashMap<Term, u64>,
    positions: HashMap<u64, usize>,
    last_number: u64,
    known: HashMap<u64, KnownReads>,
    unknown: HashSet<u64>,
    index: ReadIndex<u64>,
    /// The stamp of the state that the last check ended on.
    stamp: u64,
    /// The generation that each of these constraints' reads waits for, oldest first.
    unconfirmed: VecDeque<(u64, u64)>,
}

impl Constraints {
    /// Adds to `concerned` the constraints that the change may touch.
    pub fn find_concerned(&self, change: &Change, concerned: &mut HashSet<u64>) {
        self.index.each_concerned(change, |&number| _ = concerned.insert(number));
    }

    /// The commit with this generation, which is the last in `history`, may have touched these.
    pub fn hear(&mut self, generation: u64, concerned: HashSet<u64>, history: &History) {
        for number in concerned {
            let known = &self.known[&number];
            // Reads that were found in this very generation come from the commit's own check, and are current.
            if known.generation < generation && history.affects(&known.reads, generation - 1, generation) {
                self.forget(number);
            }
        }
    }

    pub fn forget_all(&mut self) {
        self.unknown.extend(self.known.drain().map(|(number, _)| number));
        self.index = ReadIndex::default();
    }

    fn forget(&mut self, number: u64) {
        if let Some(known) = self.known.remove(&number) {
            for bucket in known.buckets {
                self.index.remove(number, bucket);
            }
            self.unknown.insert(number);
        }
    }

    fn relist(&mut self, list: &ConstraintList) {
        let mut former = std::mem::take(&mut self.numbers);
        self.positions.clear();
        for (position, (_, goal)) in list.iter().enumerate() {
            if self.numbers.contains_key(goal) {
                continue;
            }
            let (goal, number) = former.remove_entry(goal).unwrap_or_else(|| {
                self.last_number += 1;
                self.unknown.insert(self.last_number);
                (goal.clone(), self.last_number)
            });
            self.numbers.insert(goal, number);
            self.positions.insert(number, position);
        }
        for number in former.into_values() {
            self.forget(number);
            self.unknown.remove(&number);
        }
    }

    fn file(&mut self, finding: Finding, generation: u64, is_confirmed: bool) {
        let Finding { position, reads, is_estimate } = finding;
        let number = self.numbers[&self.list[position].1];
        self.forget(number);
        let mut buckets = Vec::new();
        for run in reads.chunk_by(|one, next| one.subject == next.subject) {
            let whole = [Read::all_of(run[0].subject)];
            let filed = if run.len() > MAX_FILED { &whole } else { run };
            buckets.extend(filed.iter().map(|&read| self.index.file(number, &number, read)));
        }
        self.known.insert(number, KnownReads { reads, is_estimate, generation, buckets });
        self.unknown.remove(&number);
        if !is_confirmed {
            self.unconfirmed.push_back((generation, number));
        }
    }
}

/// One commit's dealings with the constraints' reads. Its writer has the lock, so there is one at a time.
pub(crate) struct Check<'a> {
    dependencies: &'a Dependencies,
    base: Base,
    /// Whether the base is sure to be a state of the database.
    is_announced: bool,
}

impl Dependencies {
    /// `list` has the constraints as the commit would leave them.
    pub fn begin_check(&self, base: Base, list: &ConstraintList) -> Check<'_> {
        let history = self.history.read();
        let mut constraints = self.constraints.lock();
        let is_heard = base.generation <= history.latest();
        if std::mem::replace(&mut constraints.stamp, base.stamp) != base.stamp {
            // A commit has failed, or has come without a check here. Only the feed can tell what such a
            // commit touched, and it may not have yet.
            while let Some((_, number)) = constraints.unconfirmed.pop_front() {
                constraints.forget(number);
            }
            if !is_heard {
                constraints.forget_all();
            }
        }
        if !Arc::ptr_eq(&constraints.list, list) && constraints.list != *list {
            constraints.relist(list);
        }
        constraints.list = list.clone();
        // Reads found on any other base wait for the commit that would confirm that base.
        Check { dependencies: self, base, is_announced: is_heard && !base.is_tentative }
    }

    /// The commit with this generation has succeeded, and so have those that it was built on.
    pub fn confirm_checks(&self, generation: u64) {
        let unconfirmed = &mut self.constraints.lock().unconfirmed;
        while unconfirmed.pop_front_if(|(awaited, _)| *awaited <= generation).is_some() {}
    }
}

impl Check<'_> {
    /// The positions of the constraints that these changes touch or may touch, in no order.
    pub fn due<'a>(&self, each: impl Iterator<Item = Change<'a>>, all: &Changes) -> Vec<(usize, Due)> {
        let constraints = self.dependencies.constraints.lock();
        let mut concerned = HashSet::new();
        each.for_each(|change| constraints.find_concerned(&change, &mut concerned));
        let mut due = Vec::new();
        for number in concerned {
            let known = &constraints.known[&number];
            if all.touch(&known.reads) {
                let reason = if known.is_estimate { Due::EstimateTouched } else { Due::Touched };
                due.push((constraints.positions[&number], reason));
            }
        }
        // Nothing shows that the commit leaves these alone.
        // `a_commit_is_refused_just_if_a_constraint_has_an_answer_after_it` compares the outcome with running
        // every constraint.
        due.extend(constraints.unknown.iter().map(|number| (constraints.positions[number], Due::Unknown)));
        due
    }

    /// Keeps reads that the commit does not touch. They hold for its base too, whatever becomes of it.
    pub fn keep_untouched(&self, finding: Finding) {
        let history = self.dependencies.history.read();
        // The feed has already passed by the commits that other servers made during the run.
        if !history.affects(&finding.reads, self.base.generation, history.latest()) {
            self.dependencies.constraints.lock().file(finding, self.base.generation, self.is_announced);
        }
    }

    /// The commit goes ahead under this stamp. It has touched the constraints that were run for
    /// `findings`, and those at the `skipped` positions.
    pub fn approve(self, stamp: u64, findings: Vec<Finding>, skipped: impl Iterator<Item = usize>) {
        let mut constraints = self.dependencies.constraints.lock();
        // They were touched and not run, so what they read now is not known.
        for position in skipped {
            let number = constraints.numbers[&constraints.list[position].1];
            constraints.forget(number);
        }
        // These describe the state after the commit, which may yet fail.
        for finding in findings {
            constraints.file(finding, self.base.generation + 1, false);
        }
        constraints.stamp = stamp;
    }
}
