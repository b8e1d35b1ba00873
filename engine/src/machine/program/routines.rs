//! The machine's own routines: addresses at the start of the code area that calls, returns and choices can
//! lead to like any others, and at which Rust code takes over.

use crate::compiler::{Instruction, Set};

/// The one slot that holds a term in a frame of the machine's own.
pub(in crate::machine) const TERM_SLOT: usize = 2;

/// The other slot of a delimiter frame.
pub(in crate::machine) const TABLE_SLOT: usize = TERM_SLOT + 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::machine) enum Routine {
    // Continuations.
    Answer,
    Resume,
    Record,
    Delimiter,
    // Entries of procedures.
    Link,
    Trap,
    Builtin,
    Scan,
    // Alternatives.
    Exhausted,
    Rescan,
    NextFact,
    Regenerate,
    Discard,
    Catch,
    Cleanup,
    Rerecord,
    Recorded,
    Replay,
    Schedule,
    Feed,
    // Detours.
    Query,
    Start,
    Enter,
    Refuel,
    WakeAndReturn,
    Backtrack,
    Raise,
}

#[rustfmt::skip]
const ROUTINES: [Routine; 27] = {
    use Routine::*;
    [
        Answer, Resume, Record, Delimiter, Link, Trap, Builtin, Scan, Exhausted, Rescan, NextFact,
        Regenerate, Discard, Catch, Cleanup, Rerecord, Recorded, Replay, Schedule, Feed, Query, Start, Enter,
        Refuel, WakeAndReturn, Backtrack, Raise,
    ]
};

impl Routine {
    /// The one that [`Instruction::Native`] names by this number.
    #[inline(always)]
    pub fn numbered(number: u8) -> Routine {
        ROUTINES[number as usize]
    }

    #[inline(always)]
    pub const fn address(self) -> usize {
        2 * self as usize + 1
    }
}

/// Each routine, after the `Live` that a continuation needs.
pub(super) fn prelude() -> impl Iterator<Item = Instruction> {
    ROUTINES.into_iter().flat_map(|routine| {
        let slots = match routine {
            Routine::Resume | Routine::Record => Set::of(TERM_SLOT as u8),
            Routine::Delimiter => Set::of(TERM_SLOT as u8) | Set::of(TABLE_SLOT as u8),
            _ => Set::EMPTY,
        };
        let instruction = match routine {
            Routine::Backtrack => Instruction::Fail,
            Routine::Builtin => Instruction::Builtin,
            Routine::Scan => Instruction::Scan,
            Routine::Rescan => Instruction::Rescan,
            Routine::NextFact => Instruction::NextFact,
            Routine::Regenerate => Instruction::Regenerate,
            _ => Instruction::Native { routine: routine as u8 },
        };
        [Instruction::Live { slots: slots.into(), has_frame: true }, instruction]
    })
}
