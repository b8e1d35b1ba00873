//! Letting the caller stop a reader or a writer that is at work on a large term.

/// Is asked now and then, with the bytes of memory that the work has taken, whether it may go on.
pub type Pace<'a> = &'a dyn Fn(usize) -> bool;

/// The text between two questions. Small terms ask none.
pub const STRIDE: usize = 1 << 14;

pub(crate) struct Milestones {
    next: usize,
}

impl Milestones {
    pub fn after(progress: usize) -> Milestones {
        Milestones { next: progress + STRIDE }
    }

    #[inline]
    pub fn is_passed(&mut self, progress: usize) -> bool {
        let is_passed = progress > self.next;
        if is_passed {
            *self = Milestones::after(progress);
        }
        is_passed
    }
}
