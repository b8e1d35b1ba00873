//! Knowing which ticks cursors still look at, although cursors are dropped without a word.
//!
//! All cursors of one tick share a reference count. Prolog drops its choice points newest first,
//! so the counts form a stack, and a dead row is left with the oldest cursor that can see it: that
//! is the last of them to go.

use std::sync::Arc;

/// No row.
pub const NONE: u32 = u32::MAX;

/// Held by a cursor.
pub type Pin = Arc<()>;

#[derive(Default)]
pub struct Pins {
    /// In ascending order of tick.
    held: Vec<Held>,
    /// An unused count, kept to save an allocation.
    spare: Option<Pin>,
}

struct Held {
    tick: u64,
    pin: Pin,
    /// The first of a list of dead rows of the overlay.
    graves: u32,
}

impl Pins {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// A pin on `tick`, if that is the newest one held.
    #[inline(always)]
    pub fn share(&self, tick: u64) -> Option<Pin> {
        self.held.last().filter(|held| held.tick == tick).map(|held| held.pin.clone())
    }

    /// `tick` is later than any that is held.
    pub fn add(&mut self, tick: u64) -> Pin {
        let pin = self.spare.take().unwrap_or_default();
        self.held.push(Held { tick, pin: pin.clone(), graves: NONE });
        pin
    }

    /// Forgets the newest tick if its cursors are gone, and returns its list of dead rows.
    #[inline]
    pub fn pop_unused(&mut self) -> Option<u32> {
        let Held { pin, graves, .. } = self.held.pop_if(|held| Arc::strong_count(&held.pin) == 1)?;
        self.spare = Some(pin);
        Some(graves)
    }

    /// The list for a row that was born at this tick and dies now, unless no cursor can see it.
    #[inline]
    pub fn graves_for(&mut self, born: u64) -> Option<&mut u32> {
        let oldest = self.held.partition_point(|held| held.tick < born);
        self.held.get_mut(oldest).map(|held| &mut held.graves)
    }
}
