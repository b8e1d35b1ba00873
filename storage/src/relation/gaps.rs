//! What searches have learned about where a table has no live match.
//!
//! A queue that is read by key leaves dead rows at its front. If they lie between the live rows of other keys,
//! the bitmap of dead rows cannot pass them at once, and each take would pass them all one by one. So a search
//! that passes many notes the *gap*: a range of rows none of which is both alive and a match for its query.
//!
//! Rows only ever die, so a gap holds in every later version of the table. A copy of the dead rows takes the
//! gaps with it, and what is learned of the copy is not seen by the original, in which more rows are alive.

use std::ops::{Bound, Range};

use hornbase_terms::Functor;
use parking_lot::RwLock;
use rpds::RedBlackTreeMapSync;

use crate::{
    clause::Name,
    index::{Fingerprint, Query},
};

/// By query, and then by first row.
#[derive(Default)]
pub struct Gaps(RwLock<Map>);

#[derive(Clone)]
struct Map(RedBlackTreeMapSync<(Fingerprint, u32), Gap>);

struct Gap {
    end: u32,
    /// A fingerprint has the numbers of atoms, which must not pass to other atoms.
    _atoms: Vec<Name>,
}

impl Default for Map {
    fn default() -> Map {
        Map(RedBlackTreeMapSync::new_sync())
    }
}

impl Clone for Gaps {
    fn clone(&self) -> Gaps {
        Gaps(RwLock::new(self.0.read().clone()))
    }
}

impl Gaps {
    /// The end of the gap that a row is in, or else the row itself.
    pub fn pass(&self, query: &Query, row: u32) -> u32 {
        let Map(gaps) = &*self.0.read();
        if gaps.is_empty() {
            return row;
        }
        let Some(fingerprint) = query.fingerprint() else { return row };
        let key = (fingerprint, row);
        match gaps.range(..=&key).next_back() {
            Some(((fingerprint, _), gap)) if *fingerprint == key.0 => gap.end.max(row),
            _ => row,
        }
    }

    /// With `most` gaps known already, they are forgotten and learned afresh.
    pub fn learn(&self, query: &Query, mut rows: Range<u32>, most: usize) {
        let Some(fingerprint) = query.fingerprint() else { return };
        let Map(gaps) = &mut *self.0.write();
        let (first, last) = ((fingerprint.clone(), rows.start), (fingerprint, rows.end));
        let within = gaps.range((Bound::Included(&first), Bound::Excluded(&last)));
        for (key, end) in Vec::from_iter(within.map(|(key, gap)| (key.clone(), gap.end))) {
            rows.end = rows.end.max(end);
            gaps.remove_mut(&key);
        }
        if gaps.size() >= most {
            *gaps = Map::default().0;
        }
        let atoms = query.atoms().map(|atom| Name::new(Functor::new(atom, 0))).collect();
        gaps.insert_mut(first, Gap { end: rows.end, _atoms: atoms });
    }
}
