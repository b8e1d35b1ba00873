//! Indexing without bounds checks, for the dispatch loop. docs/performance.md has what it gains.
//!
//! [`Trusted`] cannot be named outside the core, and the heap, the stack, the trail and the choices cannot be
//! written there. Only positions that the machine itself made come here, never a number or bytes that a
//! program gave. The core sees to these:
//!
//! - A heap address is below the heap's length. Backtracking shortens the heap only after undoing the
//!   bindings that point past the new end, and the collector forwards every cell that can still be read.
//! - A frame's slots and a choice's arguments are on the stack, which is grown before either is made
//!   and shrunk only to above both.
//! - A block of code is freed only when no frame or choice leads to it.
//! - No predicate has more arguments than there are registers, and a row is sized before it is filled.
//! - Positions fit the 32 bits that frames and choices have for them: a query that nears that is stopped.
//! - The first choice is never dropped. A cut's level is a cell that no text gives, and only code compiled in
//!   the library holds one or cuts to it.
//!
//! It takes two things on trust, as checking them would cost what is gained:
//!
//! - Code is well formed. Every path through what the compiler makes ends in a jump, a call or a failure, and
//!   its jumps stay inside its block. [`Program`](crate::machine::Program) makes a procedure's number
//!   together with its entry.
//! - A [`Cell`](hornbase_terms::Cell) that a caller passes in came from this heap, and has not been freed
//!   or moved since. No other module makes a pointer into the heap, or changes one.
//!
//! Debug builds check every position, and collect very often, so the tests exercise these claims.
//! `library/tests/fuzzing.rs` does so for every built-in, with arguments of every type.

#![allow(unsafe_code)]

pub(super) trait Trusted<T: Copy> {
    fn at(&self, position: usize) -> &T;
    fn set(&mut self, position: usize, value: T);

    /// Copies a few items one by one. A loop that the compiler could see through would become a call
    /// or vector loads, and those stall on values that were just stored.
    fn copy_few(&mut self, to: usize, source: &[T], from: usize, count: usize);
}

impl<T: Copy> Trusted<T> for [T] {
    #[inline(always)]
    fn at(&self, position: usize) -> &T {
        debug_assert!(position < self.len());
        // SAFETY: the position is in bounds, for one of the reasons above.
        unsafe { self.get_unchecked(position) }
    }

    #[inline(always)]
    fn set(&mut self, position: usize, value: T) {
        debug_assert!(position < self.len());
        // SAFETY: the position is in bounds, for one of the reasons above.
        unsafe { *self.get_unchecked_mut(position) = value }
    }

    #[inline(always)]
    fn copy_few(&mut self, to: usize, source: &[T], from: usize, count: usize) {
        for offset in 0..count {
            // SAFETY: the pointer comes from a reference, so it is valid and aligned.
            self.set(to + offset, unsafe { std::ptr::read_volatile(source.at(from + offset)) });
        }
    }
}

/// Appends `first`, and then what `next` gives for each further position, at most `most` times. Unlike
/// `push`, it checks the capacity and stores the length only once.
#[inline(always)]
pub(super) fn push_few<T: Copy, const N: usize>(
    items: &mut Vec<T>,
    first: [T; N],
    most: usize,
    mut next: impl FnMut(usize) -> Option<T>,
) {
    items.reserve(N + most);
    let (start, mut end) = (items.as_mut_ptr(), items.len());
    for count in 0..N + most {
        let Some(item) = first.get(count).copied().or_else(|| next(end)) else { break };
        // SAFETY: room was reserved for as many items as the loop has rounds.
        unsafe { start.add(end).write(item) };
        end += 1;
    }
    // SAFETY: every position up to `end` has been written.
    unsafe { items.set_len(end) }
}
