//! How much the core's areas take, and giving back the pages that they no longer use.

use hornbase_terms::Cell;

use super::{Bag, Choice, Core, Retained, meter::NURSERY};

/// With what a built-in or a cursor usually keeps in a box.
const RETAINED_BYTES: usize = size_of::<Retained>() + 64;

/// An entry of a hash table that is about to grow.
const GLOBAL_BYTES: usize = 48;

/// Frees the pages past an area's end, if there are more than twice `slack` bytes of them.
fn trim<T>(area: &mut Vec<T>, slack: usize) {
    let slack = slack / size_of::<T>();
    if area.capacity() - area.len() > 2 * slack {
        area.shrink_to(area.len() + slack);
    }
}

impl Core {
    pub(in crate::machine) fn bytes(&self) -> usize {
        let cells =
            self.heap.len() + self.stack.len() + self.trail.entries.len() + self.trail.old_values.len();
        cells * size_of::<Cell>()
            + self.choices.len() * size_of::<Choice>()
            + self.retained.len() * RETAINED_BYTES
            + self.globals.len() * GLOBAL_BYTES
            + self.bags.iter().map(Bag::bytes).sum::<usize>()
            + self.atoms.bytes()
            + self.texts.bytes()
    }

    /// Frees the pages of each area that has more than twice `slack` bytes to spare.
    pub(in crate::machine) fn trim_areas(&mut self, slack: usize) {
        for area in
            [&mut self.heap.cells, &mut self.trail.entries, &mut self.trail.old_values, &mut self.pending]
        {
            trim(area, slack);
        }
        trim(&mut self.choices, slack);
        trim(&mut self.retained, slack);
        trim(&mut self.buffers.pairs, slack);
    }

    /// Frees the pages that backtracking has left behind.
    pub(in crate::machine) fn shrink_areas(&mut self) {
        for area in [&mut self.heap.cells, &mut self.trail.entries, &mut self.trail.old_values] {
            area.shrink_to(area.len() + NURSERY);
        }
        self.choices.shrink_to(2 * self.choices.len());
    }
}
