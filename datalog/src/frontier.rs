//! The candidates for the best values of a relation, which go into it best first.
//!
//! Where costs only grow, the best candidate of all is final, as in Dijkstra's algorithm. A round takes a batch of the
//! best, and a value that turns out not to be final is replaced. The batch grows while few are.

use hornbase_terms::View;

use crate::{
    data::{ABSENT, Dictionary, Grouping, Id, Relation},
    host::Best,
};

const SMALLEST_BATCH: usize = 16;

pub struct Frontier {
    pub best: Best,
    /// By group of the relation: a value that is better than the relation's, or [`ABSENT`].
    candidates: Vec<Id>,
    queue: Queue,
    batch: usize,
    /// The priority of the best row of the last batch.
    floor: u64,
    /// Whether that batch led to a value that is better still.
    has_gone_below: bool,
}

/// A candidate's priority and group.
type Ticket = (u64, u32);

/// A priority queue that gives a batch at a time, in no order within it. That takes a few steps for each ticket, where a
/// heap would miss the processor's cache at each level.
#[derive(Default)]
struct Queue {
    /// No ticket in `near` is above the boundary, and none in `far` below it.
    near: Vec<Ticket>,
    far: Vec<Ticket>,
    boundary: u64,
}

impl Queue {
    /// How many times as long as a batch `near` is, and `far` as `near`.
    const RATIO: usize = 8;

    fn push(&mut self, ticket: Ticket) {
        if ticket.0 < self.boundary { &mut self.near } else { &mut self.far }.push(ticket);
    }

    fn take(&mut self, count: usize, is_wanted: impl Fn(u32) -> bool) -> Vec<Ticket> {
        if self.near.len() < count {
            self.far.retain(|&(_, number)| is_wanted(number));
            let more = count.saturating_mul(Self::RATIO).max(self.far.len() / Self::RATIO);
            self.near.extend(take_least(&mut self.far, more));
            self.boundary = self.near.iter().map(|&(priority, _)| priority).fold(self.boundary, u64::max);
        }
        let count = count.max(self.near.len() / (2 * Self::RATIO));
        take_least(&mut self.near, count)
    }
}

fn take_least(tickets: &mut Vec<Ticket>, count: usize) -> Vec<Ticket> {
    let kept = tickets.len().saturating_sub(count);
    if kept > 0 {
        tickets.select_nth_unstable_by_key(kept - 1, |&(priority, _)| std::cmp::Reverse(priority));
    }
    tickets.split_off(kept)
}

impl Best {
    #[inline]
    pub(crate) fn prefers(self, new: Id, old: Id, dictionary: &Dictionary) -> bool {
        let order = dictionary.compare(new, old);
        if self.is_least { order.is_lt() } else { order.is_gt() }
    }

    /// Less for a better value. It may be the same for different ones, which only costs more replacing.
    #[inline]
    fn priority(self, value: Id, dictionary: &Dictionary) -> u64 {
        let number = dictionary.numbers()[value as usize];
        let ascending = if !number.is_nan() {
            // The bits of a float are in its order once the sign is turned round, and a negative one's rest too.
            let bits = number.to_bits();
            if number < 0.0 { !bits } else { bits | 1 << 63 }
        } else if let View::Atom(atom) = dictionary.view(value) {
            atom.text().bytes().chain([0; 8]).take(8).fold(0, |prefix, byte| prefix << 8 | u64::from(byte))
        } else {
            0
        };
        if self.is_least { ascending } else { !ascending }
    }
}

/// The one value of a key, in a grouping on the best column.
#[inline]
pub fn value_in(grouping: &Grouping, group: u32) -> Option<Id> {
    let mut value = None;
    grouping.sets.get(group as usize)?.for_each(|id| value = Some(id));
    value
}

impl Frontier {
    pub fn new(best: Best) -> Frontier {
        Frontier {
            best,
            candidates: Vec::new(),
            queue: Queue::default(),
            batch: SMALLEST_BATCH,
            floor: 0,
            has_gone_below: false,
        }
    }

    pub fn clear(&mut self) {
        *self = Frontier::new(self.best);
    }

    pub fn is_empty(&self) -> bool {
        self.queue.near.is_empty() && self.queue.far.is_empty()
    }

    /// Takes the rows of `found`, which is grouped on the best column.
    pub fn offer(&mut self, found: &mut Grouping, relation: &mut Relation, dictionary: &Dictionary) {
        let mut numbers = Vec::new();
        let groups = relation.groups_for(self.best.column, &found.keys, &mut numbers);
        self.candidates.resize(groups, ABSENT);
        for (set, number) in found.sets.iter().zip(numbers) {
            let candidate = &mut self.candidates[number as usize];
            let old = *candidate;
            set.for_each(|value| {
                if *candidate == ABSENT || self.best.prefers(value, *candidate, dictionary) {
                    *candidate = value;
                }
            });
            if *candidate != old {
                let priority = self.best.priority(*candidate, dictionary);
                self.has_gone_below |= priority < self.floor;
                self.queue.push((priority, number));
            }
        }
        found.clear();
    }

    /// Puts a batch of the best candidates in the relation and in `settled`, and counts them. With `takes_all` the batch
    /// has every one.
    pub fn settle(
        &mut self,
        relation: &mut Relation,
        settled: &mut Grouping,
        takes_all: bool,
        dictionary: &Dictionary,
    ) -> usize {
        let (candidates, count) = (&mut self.candidates, if takes_all { usize::MAX } else { self.batch });
        let batch = self.queue.take(count, |group| candidates[group as usize] != ABSENT);
        self.floor = batch.iter().map(|&(priority, _)| priority).min().unwrap_or(0);
        // Each loop waits on one table, for many of its places at once. A better candidate for a group comes out no later,
        // so a ticket that it has left behind finds none.
        let take = |&(_, group): &Ticket| (group, std::mem::replace(&mut candidates[group as usize], ABSENT));
        let mut values: Vec<(u32, Id)> = batch.iter().map(take).collect();
        let grouping = relation.grouping(self.best.column).expect("it is pinned");
        let olds: Vec<Option<Id>> = values.iter().map(|&(group, _)| value_in(grouping, group)).collect();
        let (mut olds, mut replaced) = (olds.into_iter(), 0);
        values.retain(|&(_, value)| {
            let old = olds.next().flatten();
            let is_better =
                value != ABSENT && old.is_none_or(|old| self.best.prefers(value, old, dictionary));
            replaced += usize::from(is_better && old.is_some());
            is_better
        });
        relation.set_values(self.best.column, &values, settled);
        let taken = values.len();
        // Where values keep getting better along a path, as for a longest one, best first could take exponential time.
        self.batch = match std::mem::take(&mut self.has_gone_below) {
            true => self.batch.saturating_mul(4),
            false if replaced * 8 > taken => (self.batch.min(taken) * 3 / 4).max(SMALLEST_BATCH),
            false if batch.len() >= self.batch => self.batch + self.batch / 8,
            false => self.batch,
        };
        taken
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.candidates[..])
            + (self.queue.near.len() + self.queue.far.len()) * size_of::<Ticket>()
    }
}
