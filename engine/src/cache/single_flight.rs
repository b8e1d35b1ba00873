//! Single-flight: one query computes an answer while others that want the same one wait for it.

use std::{sync::Arc, time::Duration};

use hashbrown::HashSet;
use parking_lot::{Condvar, Mutex};

/// The hashes of the keys being computed. A collision only makes a query wait for another.
#[derive(Clone, Default)]
pub(super) struct SingleFlight(Arc<(Mutex<HashSet<u64>>, Condvar)>);

/// The duty to compute a key. Dropping it lets the others go.
pub(super) struct Leadership {
    group: SingleFlight,
    hash: u64,
}

impl SingleFlight {
    /// None if another query has it.
    pub fn try_lead(&self, hash: u64) -> Option<Leadership> {
        self.0.0.lock().insert(hash).then(|| Leadership { group: self.clone(), hash })
    }

    /// Waits until nobody is computing the key, or it is time to give up.
    pub fn wait(&self, hash: u64, mut give_up: impl FnMut() -> bool) {
        let (hashes, released) = &*self.0;
        let mut hashes = hashes.lock();
        while hashes.contains(&hash) && !give_up() {
            released.wait_for(&mut hashes, Duration::from_millis(5));
        }
    }
}

impl Drop for Leadership {
    fn drop(&mut self) {
        let (hashes, released) = &*self.group.0;
        hashes.lock().remove(&self.hash);
        released.notify_all();
    }
}
