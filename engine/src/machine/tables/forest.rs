//! A query's tables: where each call's is, and the state of those being filled.

use std::{collections::VecDeque, sync::Arc};

use hashbrown::{HashMap, HashTable};
use hornbase_terms::{AtomSet, Cell, Cells, Functor, Term, atom};

use super::{
    answers::TableAnswers,
    freshness::{Finished, Freshness},
    row_set::RowSet,
};
use crate::{
    cache::{CompleteTable, Key, TrackedView},
    machine::{Caching, Continuation},
};

/// What a table takes beside its key and answers: its records here, and their allocations.
const OPEN_OVERHEAD: usize = size_of::<Open>() + size_of::<Generator>() + 96;

/// A table for `call(Goal)` is filled by calling any goal.
pub(crate) const ANY_GOAL: Functor = Functor::new(atom::CALL, 1);

/// The call that set mode is solving, or was when the query stopped.
#[derive(Clone, Copy)]
pub(crate) struct InSetMode {
    pub functor: Functor,
    /// Whether it is known to have finitely many answers.
    pub is_finite: bool,
}

/// How a predicate's tables were growing when the query stopped.
#[derive(Clone, Copy)]
pub(crate) enum Growth {
    Calls,
    Answers,
    /// Towards an end that it would have come to.
    Finite,
}

/// What a caller wants of a table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Answers,
    /// To go on if it has none.
    Negation,
    Count,
    /// To go on if it has the answers that it had for an entry that is being revalidated.
    Comparison,
}

pub(crate) struct Consumer {
    pub continuation: Continuation,
    pub table: usize,
    /// The position of the first answer that it has not had.
    pub next: usize,
}

/// An incomplete table.
pub(crate) struct Open {
    pub key: Term,
    hash: u64,
    pub answers: TableAnswers,
    /// The consumers that have had every answer so far.
    #[expect(clippy::vec_box, reason = "a consumer moves between lists at each pass")]
    pub idle: Vec<Box<Consumer>>,
    /// Whether its call has no variables, so that one proof is enough.
    pub is_ground: bool,
    /// Whether its clauses cut after a consumer.
    pub has_cut: bool,
    /// Its own, and those of the consumers in its clauses.
    bytes: usize,
}

impl Open {
    pub fn is_proved(&self) -> bool {
        self.is_ground && self.answers.has_true
    }

    pub fn functor(&self) -> Functor {
        functor_of(&self.key)
    }
}

pub(crate) fn functor_of(key: &Term) -> Functor {
    key.cells().functor_of(key.root()).expect("a call is callable")
}

/// A table whose marker is on the machine's stack, with the work that falls to it as a leader.
pub(crate) struct Generator {
    pub table: usize,
    /// The oldest table that it is known to depend on.
    pub oldest: usize,
    pub level: usize,
    pub purpose: Purpose,
    /// Whether reads are recorded from where it began.
    pub begins_group: bool,
    /// Consumers that have answers to catch up on, and the one that is doing so.
    pub agenda: VecDeque<Box<Consumer>>,
    pub feeding: Option<Box<Consumer>>,
    /// Calls of `tnot/1`, which wait until nothing else can run.
    pub negations: VecDeque<Box<Consumer>>,
}

#[derive(Clone)]
pub(crate) enum Status {
    Open(usize),
    Finished(Arc<Finished>),
}

#[derive(Default)]
pub(crate) struct Predicate {
    /// Whether it has a generator.
    pub is_running: bool,
    /// For each call that set mode declined, which of the first 64 arguments were bound.
    pub declined: Vec<u64>,
}

#[derive(Default)]
pub(crate) struct Forest {
    index: HashTable<(u64, Status)>,
    /// Oldest first. A component is a run at the end.
    pub open: Vec<Open>,
    pub generators: Vec<Generator>,
    pub predicates: HashMap<Functor, Predicate>,
    pub freshness: Freshness,
    pub in_set_mode: Option<InSetMode>,
    /// The view of set mode's last call, unless that is in the cache, and the transaction's clock then.
    pub view: Option<(Box<TrackedView>, u64)>,
    open_bytes: usize,
}

impl Forest {
    #[inline]
    pub fn of(tables: &mut Option<Box<Forest>>) -> &mut Forest {
        tables.get_or_insert_default()
    }

    #[inline]
    pub fn top(&mut self) -> &mut Generator {
        self.generators.last_mut().expect("a marker has its generator")
    }

    pub fn find(&self, key: &Key) -> Option<Status> {
        let has_key = |(hash, status): &(u64, Status)| {
            *hash == key.hash()
                && key.goal()
                    == match status {
                        Status::Open(table) => self.open[*table].key.cells(),
                        Status::Finished(finished) => finished.key.cells(),
                    }
        };
        self.index.find(key.hash(), has_key).map(|(_, status)| status.clone())
    }

    /// Adds an incomplete table, and returns its number.
    pub fn add_open(&mut self, key: &Key, answers: TableAnswers, is_ground: bool) -> usize {
        let (table, hash) = (self.open.len(), key.hash());
        self.index.insert_unique(hash, (hash, Status::Open(table)), |(hash, _)| *hash);
        let term = Term::from_flat(key.goal());
        self.open.push(Open {
            key: term,
            hash,
            answers,
            idle: Vec::new(),
            is_ground,
            has_cut: false,
            bytes: 0,
        });
        self.charge(table, OPEN_OVERHEAD + size_of_val(key.goal()));
        table
    }

    /// Removes the newest incomplete table, and returns its key with the hash.
    pub fn pop_open(&mut self) -> (Term, u64) {
        let Open { key, hash, bytes, .. } = self.open.pop().expect("a table is open");
        let is_it =
            |(_, status): &(u64, Status)| matches!(status, Status::Open(table) if *table == self.open.len());
        if let Ok(entry) = self.index.find_entry(hash, is_it) {
            entry.remove();
        }
        self.open_bytes -= bytes;
        (key, hash)
    }

    pub fn add_finished(&mut self, (key, hash): (Term, u64), table: CompleteTable) -> Arc<Finished> {
        let finished = Arc::new(Finished::new(key, table, &self.freshness));
        self.index.insert_unique(hash, (hash, Status::Finished(finished.clone())), |(hash, _)| *hash);
        finished
    }

    pub fn forget(&mut self, key: &Key, stale: &Arc<Finished>, atoms: &mut AtomSet) {
        let is_it = |(_, status): &(u64, Status)| matches!(status, Status::Finished(other) if Arc::ptr_eq(other, stale));
        if let Ok(entry) = self.index.find_entry(key.hash(), is_it) {
            entry.remove();
        }
        stale.table.hold_atoms(atoms);
    }

    /// Forgets the complete tables of the predicates that are picked.
    pub fn forget_all(&mut self, atoms: &mut AtomSet, is_picked: impl Fn(Functor) -> bool) {
        self.view = None;
        self.index.retain(|(_, status)| match status {
            Status::Finished(finished) if is_picked(functor_of(&finished.key)) => {
                finished.table.hold_atoms(atoms);
                false
            }
            _ => true,
        });
    }

    #[inline]
    pub fn charge(&mut self, table: usize, bytes: usize) {
        self.open[table].bytes += bytes;
        self.open_bytes += bytes;
    }

    /// Accounts for a new answer, which the table's idle consumers must now see.
    #[inline]
    pub fn announce(&mut self, table: usize, row: &[Cell]) {
        self.charge(table, size_of_val(row) + RowSet::ROW_OVERHEAD);
        if let (idle @ [_, ..], Some(top)) = (&self.open[table].idle[..], self.generators.last_mut()) {
            top.agenda.reserve(idle.len());
            top.agenda.extend(self.open[table].idle.drain(..));
        }
    }

    /// Puts a consumer where it will get the answers that it has not had.
    pub fn park(&mut self, consumer: Box<Consumer>) {
        if self.open[consumer.continuation.owner].is_proved() {
            // Its clause could only prove again a ground call that holds.
            return;
        }
        if consumer.next < self.open[consumer.table].answers.rows().len() {
            self.top().agenda.push_back(consumer);
        } else {
            self.open[consumer.table].idle.push(consumer);
        }
    }

    /// Takes the newest generator off. What it depends on, its caller does.
    pub fn pop_generator(&mut self) -> Generator {
        let generator = self.generators.pop().expect("a marker has its generator");
        if let Some(caller) = self.generators.last_mut() {
            caller.oldest = caller.oldest.min(generator.oldest);
        }
        if generator.begins_group {
            self.predicates.entry(self.open[generator.table].functor()).or_default().is_running = false;
        }
        generator
    }

    pub fn bytes(&self) -> usize {
        self.open_bytes + self.freshness.bytes() + self.view.as_ref().map_or(0, |(view, _)| view.bytes)
    }

    /// An exception has passed the last marker.
    pub fn abandon(&mut self, caching: &mut Caching) {
        let Generator { table, oldest, begins_group, .. } = self.pop_generator();
        while self.open.len() > table {
            self.pop_open();
        }
        // A consumer in the clauses of a dropped table would give its answers to whichever table next has
        // that number.
        for older in &mut self.open[oldest..] {
            older.idle.retain(|consumer| consumer.continuation.owner < table);
        }
        if begins_group {
            self.freshness.end_group(caching, oldest == table, None);
        }
    }

    /// Visits the cells whose atoms nothing else holds.
    pub fn each_block(&self, mut visit: impl FnMut(&[Cell])) {
        let waiting =
            self.generators.iter().flat_map(|at| at.agenda.iter().chain(&at.negations).chain(&at.feeding));
        for consumer in waiting.chain(self.open.iter().flat_map(|open| &open.idle)) {
            visit(consumer.continuation.cells());
        }
        for answers in self.open.iter().map(|open| &open.answers) {
            visit(answers.rows().cells());
            if let Some(keyed) = &answers.keyed {
                visit(keyed.keys.list.cells());
            }
        }
    }

    /// The predicate whose incomplete tables take most room, and how they were growing.
    pub fn largest(&self) -> Option<(Functor, Growth)> {
        let mut totals: HashMap<Functor, (usize, usize, usize)> = HashMap::new();
        for open in &self.open {
            let total = totals.entry(open.functor()).or_default();
            *total = (total.0 + open.bytes, total.1 + 1, total.2 + open.answers.rows().len());
        }
        let largest = totals.into_iter().max_by_key(|(_, total)| *total);
        if let Some(InSetMode { functor, is_finite }) = self.in_set_mode {
            return Some((functor, if is_finite { Growth::Finite } else { Growth::Answers }));
        }
        let (functor, (_, calls, answers)) = largest?;
        Some((functor, if calls > answers.max(1) { Growth::Calls } else { Growth::Answers }))
    }
}
