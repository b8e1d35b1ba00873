//! Lets one query compute an answer while others that want the same one wait for it.

use std::{sync::Arc, time::Duration};

use hashbrown::HashSet;
use parking_lot::{Condvar, Mutex};

/// The hashes of the keys being computed. A collision only makes a query wait for another.
#[derive(Clone, Default)]
pub(super) struct Flights(Arc<(Mutex<HashSet<u64>>, Condvar)>);

/// The duty to compute a key. Dropping it lets the others go.
pub(super) struct Flight {
    flights: Flights,
    hash: u64,
}

impl Flights {
    /// None if another query has it.
    pub fn lead(&self, hash: u64) -> Option<Flight> {
        self.0.0.lock().insert(hash).then(|| Flight { flights: self.clone(), hash })
    }

    /// Waits until nobody is computing the key, or it is time to give up.
    pub fn follow(&self, hash: u64, mut give_up: impl FnMut() -> bool) {
        let (hashes, landed) = &*self.0;
        let mut hashes = hashes.lock();
        while hashes.contains(&hash) && !give_up() {
            landed.wait_for(&mut hashes, Duration::from_millis(5));
        }
    }
}

impl Drop for Flight {
    fn drop(&mut self) {
        let (hashes, landed) = &*self.flights.0;
        hashes.lock().remove(&self.hash);
        landed.notify_all();
    }
}
