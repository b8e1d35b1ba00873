//! Keeps what a query does for the cache in proportion to what it does for itself.
//!
//! Its *notes* are the tracker's lists and the drafts of entries. They count against the query's memory,
//! but have only what the query itself leaves over, and a sixth at most. When they no longer fit they
//! are dropped, which costs only hits.
//!
//! An answer of a recursive goal passes through the recorder of every call that it is nested in, and
//! each takes a copy. Those copies are paid for by the query's work, and a recorder that cannot pay is
//! given up. If that has a goal computed again and again, the work that it takes pays for its entry.

use super::{Caching, Machine};
use crate::{
    cache::Entry,
    memory::UNCLAIMED,
    tally::{Charge, Tally},
};

/// The share of a query's memory that its notes may take, and that the entries it is replaying may.
const SHARE: usize = 6;
/// With this many goals open, calls are not looked up: each keeps a frame and a choice to its end.
const MAX_OPEN: usize = 20_000;
/// A query with little memory gets one open goal for so many bytes.
const BYTES_PER_OPEN: usize = 2048;

/// How many cells of answers a query may copy for nothing, and how many more for each inference.
const FREE_CELLS: u64 = 1 << 18;
const CELLS_PER_INFERENCE: u64 = 8;
/// The cells of an answer that the work of finding it has paid for already.
const SMALL_ANSWER: usize = 64;
/// What passing on a callee's answer costs beside its cells.
const RELAY_CELLS: usize = 32;

#[derive(Default)]
pub(super) struct Notes {
    drafts: Tally,
    /// The entries of open replays, which stay in memory even if the cache drops them.
    pinned: Tally,
    /// The query's own bytes when they were last counted, and when drafts last made way for them.
    used: usize,
    used_at_release: usize,
    /// The cells of answers that have been paid for, and the query's effort at the last copy.
    copied: u64,
    copied_at: u64,
}

/// The terms on which a call's recorder may copy an answer.
pub(super) struct Toll {
    pub most_cells: usize,
    is_relay: bool,
}

impl Notes {
    pub fn charge_draft(&self) -> Charge {
        self.drafts.charge(0)
    }

    pub fn has_drafts(&self) -> bool {
        self.drafts.bytes() > 0
    }

    pub fn pin(&self, entry: &Entry) -> Charge {
        self.pinned.charge(entry.bytes())
    }

    pub fn pay(&mut self, toll: Toll, cells: usize) {
        let cost = match toll.most_cells {
            // An answer that was refused outright adds nothing to the debt.
            0 => 0,
            _ if toll.is_relay => cells + RELAY_CELLS,
            _ => cells.saturating_sub(SMALL_ANSWER),
        };
        self.copied += cost as u64;
    }
}

impl Caching {
    pub(in crate::machine) fn note_bytes(&self) -> usize {
        self.tracker.bytes() + self.cache.bytes() + self.notes.drafts.bytes()
    }
}

impl Machine {
    /// Any answer may be copied until the query is in debt, so that a large one is never started in vain.
    pub(super) fn toll(&mut self, is_first: bool) -> Toll {
        let effort = self.own_effort();
        let notes = &mut self.context.caching.notes;
        let is_relay = !is_first && notes.copied_at == effort;
        notes.copied_at = effort;
        let is_in_debt = notes.copied > FREE_CELLS + effort.saturating_mul(CELLS_PER_INFERENCE);
        let most_cells = match (is_in_debt, is_relay) {
            (false, _) => usize::MAX,
            (true, false) => SMALL_ANSWER,
            (true, true) => 0,
        };
        Toll { most_cells, is_relay }
    }

    fn room_for_notes(&self) -> usize {
        let left_over = self.context.memory_limit().saturating_sub(self.context.caching.notes.used);
        left_over.min(self.context.limits.memory / SHARE).max(UNCLAIMED)
    }

    pub(super) fn spare_for_notes(&self) -> usize {
        self.room_for_notes().saturating_sub(self.context.caching.note_bytes())
    }

    pub(super) fn may_open_goal(&self) -> bool {
        self.core.retaining_choices() < MAX_OPEN.min(self.context.limits.memory / BYTES_PER_OPEN)
    }

    pub(super) fn may_pin(&self, entry: &Entry) -> bool {
        let pinned = self.context.caching.notes.pinned.bytes();
        pinned == 0 || pinned + entry.bytes() <= self.context.limits.memory / SHARE
    }

    /// Drops notes, the least useful first, until they fit beside the query's own bytes and `is_granted`
    /// agrees to the sum. Returns the bytes that they then count for.
    pub(in crate::machine) fn fit_notes(
        &mut self,
        used: usize,
        is_granted: impl Fn(&Machine, usize) -> bool,
    ) -> usize {
        self.release_templates(used);
        self.context.caching.notes.used = used;
        let remedies: [fn(&mut Machine); 5] = [
            |m| m.context.caching.cache.discard_uses(),
            |m| m.give_up_drafts(false),
            |m| m.context.caching.cache.discard_own_entries(),
            |m| m.give_up_drafts(true),
            |m| {
                m.context.caching.mark_uncacheable();
                m.context.caching.tracker.discard_details();
            },
        ];
        for remedy in remedies {
            let notes = self.context.caching.note_bytes();
            if notes <= self.room_for_notes() && is_granted(self, used + notes) {
                return notes;
            }
            remedy(self);
        }
        // Tables, a watch or a constraint need what is left, but for a few bytes that must not fail the query.
        self.context.caching.note_bytes().saturating_sub(UNCLAIMED)
    }

    /// What fills the heap may be garbage to all but the recorders. So past half of the query's memory,
    /// they let go each time that it has grown by an eighth, in time for the next collection.
    fn release_templates(&mut self, used: usize) {
        let (memory, notes) = (self.context.limits.memory, &mut self.context.caching.notes);
        notes.used_at_release = notes.used_at_release.min(used);
        if used > memory / 2 && used > notes.used_at_release + memory / 8 {
            notes.used_at_release = used;
            self.give_up_drafts(false);
        }
    }
}
