//! One bound on the memory that clients can make the server hold, by sending slowly or by not reading.
//!
//! A claim may grow while all others together are under the capacity. So one reply that is larger than the
//! whole budget still goes out, and the total stays under the capacity plus the largest claim.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use bytes::Bytes;
use hornbase_engine::{Code, Error, Result};

/// This much is not counted, so small requests go on when the budget is spent. The limit on connections
/// bounds their total.
pub const FREE: usize = 16 << 10;

#[derive(Clone)]
pub struct Budget {
    capacity: usize,
    used: Arc<AtomicUsize>,
}

/// A part of the budget, which is given back when this is dropped.
pub struct Claim {
    budget: Budget,
    bytes: usize,
}

impl Budget {
    pub fn new(capacity: usize) -> Budget {
        Budget { capacity, used: Arc::default() }
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    pub fn claim(&self) -> Claim {
        Claim { budget: self.clone(), bytes: 0 }
    }

    /// Counts bytes until they are sent, or refuses them.
    pub fn hold(&self, bytes: impl Into<Bytes>) -> Result<Bytes> {
        let (bytes, mut claim) = (bytes.into(), self.claim());
        claim.cover(bytes.len())?;
        Ok(claim.attach(bytes))
    }
}

impl Claim {
    /// Grows to this many bytes, if it has fewer.
    #[inline]
    pub fn cover(&mut self, bytes: usize) -> Result<()> {
        if bytes <= self.bytes.max(FREE) {
            return Ok(());
        }
        let (own, bytes, capacity) = (self.bytes, bytes.next_multiple_of(FREE), self.budget.capacity.max(1));
        let grown = |used: usize| (used - own < capacity).then_some(used - own + bytes);
        if self.budget.used.fetch_update(Relaxed, Relaxed, grown).is_err() {
            let message = "the server's memory for requests and replies is used up";
            return Err(Error::new(Code::Overloaded, message).with_hint("the limit is --client-memory"));
        }
        self.bytes = bytes;
        Ok(())
    }

    /// Lasts as long as the bytes, and covers them even past the capacity: the reply to a commit must go out.
    pub fn attach(mut self, bytes: impl Into<Bytes>) -> Bytes {
        let bytes = bytes.into();
        if bytes.len() > self.bytes.max(FREE) {
            self.budget.used.fetch_add(bytes.len() - self.bytes, Relaxed);
            self.bytes = bytes.len();
        }
        if self.bytes == 0 { bytes } else { Bytes::from_owner(Held { bytes, _claim: self }) }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.bytes > 0 {
            self.budget.used.fetch_sub(self.bytes, Relaxed);
        }
    }
}

struct Held {
    bytes: Bytes,
    _claim: Claim,
}

impl AsRef<[u8]> for Held {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_claim_may_pass_the_capacity_and_then_only_small_ones_get_in() {
        let budget = Budget::new(4 * FREE);
        let large = budget.hold(vec![0; 10 * FREE]).unwrap();
        assert_eq!(budget.hold(vec![0; 2 * FREE]).unwrap_err().code, Code::Overloaded);
        assert!(budget.hold(vec![0; FREE]).is_ok());
        let forced = budget.claim().attach(vec![0; 2 * FREE]);
        assert_eq!(budget.used(), 12 * FREE);
        drop((large, forced));
        assert_eq!(budget.used(), 0);
    }
}
