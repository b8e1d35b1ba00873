//! The instruction set. Every instruction is 16 bytes, and jumps count from the instruction itself.

use std::{
    cmp::Ordering,
    ops::{BitAnd, BitOr, BitOrAssign, Sub},
};

use hornbase_terms::{Cell, Functor};

pub(crate) type Register = u8;

/// A place in a frame, as its distance below the frame's end. The link to the caller is at 1.
pub(crate) type Slot = u8;

/// How far to jump when a test fails. Zero means backtrack.
pub(crate) type Otherwise = u32;

#[derive(Clone, Copy, Debug)]
#[rustfmt::skip]
pub(crate) enum Instruction {
    // Matching. `GetList` and `GetStruct` read a term that is there, or bind a variable and start to
    // write one. Its arguments are then read or written in turn: those in `args`, and those of the
    // `Arg` instructions that follow.
    GetConstant { from: Register, constant: Cell },
    GetList { from: Register },
    GetStruct { from: Register, functor: Functor, args: Arguments },
    Unify { left: Register, right: Register },
    Args { args: Arguments },
    ArgConstant { constant: Cell, args: Arguments },
    ListVarVar { from: Register, head: Register, tail: Register },
    ListValueVar { from: Register, head: Register, tail: Register },

    // Building. `PutList` and `PutStruct` start to write.
    PutConstant { to: Register, constant: Cell },
    PutFloat { to: Register, value: f64 },
    PutTerm { to: Register, block: u32, term: u32 },
    PutVar { to: Register },
    PutSavedVar { to: Register, slot: Slot },
    PutList { to: Register },
    PutStruct { to: Register, functor: Functor, args: Arguments },
    Cons { to: Register, head: Register, tail: Register },
    Move { to: Register, from: Register },
    Move2 { to: Register, from: Register, then_to: Register, then_from: Register },

    // Frames and calls.
    Allocate { size: u8, saves: Transfers },
    Save { saves: Transfers },
    Load { loads: Transfers },
    /// Followed by `Live`.
    Call { callee: u32, loads: Transfers },
    /// Drops the frame, then calls.
    LastCall { callee: u32, loads: Transfers },
    /// A last call from a clause that has no frame.
    Execute { callee: u32 },
    /// Drops the frame, then returns.
    Return,
    Proceed,
    /// Never run. It stands before each point at which code can be resumed, and tells the collector
    /// which slots of the frame hold terms there.
    Live { slots: Bits, has_frame: bool },
    /// Runs goals that bindings have woken, keeping these registers. Followed by `Live`, as are the cuts.
    Wake { registers: Bits },

    // Choices inside a clause.
    GetLevel { to: Register },
    NeckCut { registers: Bits },
    Cut { level: Register, registers: Bits },
    SoftCut { level: Register },
    /// Pushes a choice, having noted the level below it in `level`, unless that is 0. Followed by `Live`.
    Branch { level: Slot, otherwise: u32 },
    /// Pops the choice that led here.
    Otherwise,
    Jump { offset: i32 },
    Fail,

    // Tests and arithmetic.
    Is { kind: Type, of: Register, otherwise: Otherwise },
    /// The term is unbound, or has this key to a switch.
    MayMatch { key: Cell, of: Register, otherwise: Otherwise },
    Order { accept: Orders, left: Register, right: Register, otherwise: Otherwise },
    /// Puts the atom that `compare/3` would give.
    Rank { to: Register, left: Register, right: Register },
    Compare { accept: Orders, left: Register, right: Register, otherwise: Otherwise },
    CompareInt { accept: Orders, left: Register, right: Cell, otherwise: Otherwise },
    Add { to: Register, left: Register, right: Register },
    Subtract { to: Register, left: Register, right: Register },
    AddInt { to: Register, left: Register, right: Cell },
    Apply { operation: Operation, to: Register, left: Register, right: Register },
    ApplyInt { operation: Operation, to: Register, left: Register, right: Cell },
    Evaluate { to: Register, from: Register },

    // Choosing a clause.
    /// Followed by a table of `cases` entries, a power of two, in which each `Case` is at its
    /// `case_position` or soon after.
    Switch { on: Register, cases: u16, var: i32, list: i32, other: i32 },
    Case { key: Cell, offset: i32 },
    /// Followed by four `Jump`s: for when the left is less than, equal to or greater than the right,
    /// and for when they are not both small integers.
    ThreeWay { left: ArgumentPath, right: ArgumentPath },
    ThreeWayInt { left: ArgumentPath, right: Cell },
    Try { arity: u16, clause: i32 },
    Retry { clause: i32 },
    Trust { clause: i32 },
    /// Copies a clause to the heap, unifies its head and solves its body.
    Interpret { block: u32, term: u32 },

    // The machine's own steps, which no compiled clause holds. The frequent ones are dispatched directly.
    Builtin,
    Scan,
    Rescan,
    NextFact,
    Regenerate,
    Native { routine: u8 },
}

const _: () = assert!(size_of::<Instruction>() == 16);

/// An argument of a call, or with `inner` above zero that argument of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ArgumentPath {
    pub register: Register,
    pub inner: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Var,
    Nonvar,
    Atom,
    Number,
    Atomic,
    Integer,
    Float,
    Compound,
    Callable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntDivide,
    Mod,
    Rem,
    Min,
    Max,
    ShiftLeft,
    ShiftRight,
    And,
    Or,
    Xor,
}

/// The outcomes of a comparison that make a test true.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Orders(u8);

impl Orders {
    pub const LESS: Orders = Orders(0b0001);
    pub const EQUAL: Orders = Orders(0b0010);
    pub const GREATER: Orders = Orders(0b0100);
    pub const AT_MOST: Orders = Orders(0b0011);
    pub const AT_LEAST: Orders = Orders(0b0110);
    /// The only one that holds of NaN.
    pub const UNEQUAL: Orders = Orders(0b1101);

    #[inline(always)]
    pub fn accepts(self, order: Option<Ordering>) -> bool {
        self.0 >> order.map_or(3, |order| order as i8 + 1) & 1 != 0
    }

    /// This test with its sides exchanged.
    pub fn mirrored(self) -> Orders {
        Orders(self.0 & 0b1010 | self.0 >> 2 & 1 | (self.0 & 1) << 2)
    }

    /// Whether it matters which side is greater.
    pub fn is_directed(self) -> bool {
        self.0 & 1 != self.0 >> 2 & 1
    }
}

/// A set of small numbers: variables, registers or slots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Set(u128);

impl Set {
    pub const EMPTY: Set = Set(0);
    /// Members are below this, so that a set fits in an instruction.
    pub const CAPACITY: usize = 112;

    pub fn of(member: u8) -> Set {
        Set(1 << member)
    }

    pub fn contains(self, member: u8) -> bool {
        self.0 >> member & 1 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn iter(mut self) -> impl Iterator<Item = u8> {
        std::iter::from_fn(move || {
            let member = (self.0 != 0).then(|| self.0.trailing_zeros() as u8)?;
            self.0 &= self.0 - 1;
            Some(member)
        })
    }
}

impl FromIterator<u8> for Set {
    fn from_iter<I: IntoIterator<Item = u8>>(members: I) -> Set {
        members.into_iter().fold(Set::EMPTY, |set, member| set | Set::of(member))
    }
}

impl BitOr for Set {
    type Output = Set;
    fn bitor(self, other: Set) -> Set {
        Set(self.0 | other.0)
    }
}

impl BitOrAssign for Set {
    fn bitor_assign(&mut self, other: Set) {
        self.0 |= other.0;
    }
}

impl BitAnd for Set {
    type Output = Set;
    fn bitand(self, other: Set) -> Set {
        Set(self.0 & other.0)
    }
}

impl Sub for Set {
    type Output = Set;
    fn sub(self, other: Set) -> Set {
        Set(self.0 & !other.0)
    }
}

/// A [`Set`] as an instruction holds it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bits([u8; Set::CAPACITY / 8]);

impl From<Set> for Bits {
    fn from(set: Set) -> Bits {
        Bits(std::array::from_fn(|at| set.0.to_le_bytes()[at]))
    }
}

impl From<Bits> for Set {
    fn from(bits: Bits) -> Set {
        let mut bytes = [0; 16];
        bytes[..bits.0.len()].copy_from_slice(&bits.0);
        Set(u128::from_le_bytes(bytes))
    }
}

/// What stands as an argument of a structure.
#[derive(Clone, Copy)]
pub(crate) enum Argument {
    /// A variable that has no value yet, which goes to this register.
    Fresh(Register),
    /// What is in this register.
    Known(Register),
}

impl Argument {
    /// A variable that is used nowhere else. No other has its register.
    pub const VOID: Argument = Argument::Fresh(Set::CAPACITY as Register);
}

/// A few arguments, a byte each: the register counted from 1, so that zero ends the list, and a flag.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Arguments(u32);

impl Arguments {
    pub const NONE: Arguments = Arguments(0);
    pub const MAX: usize = 4;
    const KNOWN: u8 = 0x80;

    pub fn one(argument: Argument) -> Arguments {
        Arguments(u32::from(match argument {
            Argument::Fresh(register) => register + 1,
            Argument::Known(register) => (register + 1) | Self::KNOWN,
        }))
    }

    pub fn only(mut self) -> Option<Argument> {
        self.take_first().filter(|_| self.0 == 0)
    }

    pub fn join(self, later: Arguments) -> Option<Arguments> {
        concatenate(self.0.into(), later.0.into(), 8)?.try_into().ok().map(Arguments)
    }

    #[inline(always)]
    pub fn take_first(&mut self) -> Option<Argument> {
        let byte = self.0 as u8;
        self.0 >>= 8;
        match byte {
            0 => None,
            1..Self::KNOWN => Some(Argument::Fresh(byte - 1)),
            Self::KNOWN.. => Some(Argument::Known(byte.wrapping_sub(Self::KNOWN + 1))),
        }
    }
}

/// Up to four copies between a register and a slot. No slot is 0, so zero ends the list.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transfers(u64);

impl Transfers {
    pub const NONE: Transfers = Transfers(0);

    pub fn one(register: Register, slot: Slot) -> Transfers {
        Transfers(u64::from(slot) << 8 | u64::from(register))
    }

    pub fn join(self, later: Transfers) -> Option<Transfers> {
        concatenate(self.0, later.0, 16).map(Transfers)
    }

    #[inline(always)]
    pub fn each(mut self, mut visit: impl FnMut(Register, Slot)) {
        while self.0 != 0 {
            visit(self.0 as u8, (self.0 >> 8) as u8);
            self.0 >>= 16;
        }
    }
}

/// Joins two lists of items that are `width` bits each, if they fit in one word.
fn concatenate(first: u64, second: u64, width: u32) -> Option<u64> {
    let length = |list: u64| (64 - list.leading_zeros()).next_multiple_of(width);
    (length(first) + length(second) <= 64).then(|| first | second.unbounded_shl(length(first)))
}
