//! Indexing for the dispatch loop.

/// Reads and writes at positions that the machine itself produced.
pub(super) trait Trusted<T: Copy> {
    fn at(&self, position: usize) -> &T;
    fn set(&mut self, position: usize, value: T);
}

impl<T: Copy> Trusted<T> for [T] {
    #[inline(always)]
    fn at(&self, position: usize) -> &T {
        &self[position]
    }

    #[inline(always)]
    fn set(&mut self, position: usize, value: T) {
        self[position] = value;
    }
}
