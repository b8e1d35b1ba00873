//! Noticing a cyclic term while walking it depth first, in constant time and space.

use crate::{Cell, TooLarge};

/// Brent's method along the current path: it remembers the ancestors whose depths are powers of two.
/// A walk that is caught in a cycle soon meets the nearest of them again.
pub(crate) struct CycleCheck([Cell; usize::BITS as usize]);

impl CycleCheck {
    pub fn new() -> CycleCheck {
        CycleCheck([Cell::NIL; usize::BITS as usize])
    }

    /// To be called for each compound term, list cells included. The root has depth 1.
    #[inline]
    pub fn enter(&mut self, compound: Cell, depth: usize) -> Result<(), TooLarge> {
        let ancestor = &mut self.0[depth.ilog2() as usize];
        if depth.is_power_of_two() {
            *ancestor = compound;
        } else if *ancestor == compound {
            return Err(TooLarge);
        }
        Ok(())
    }
}
