//! Atoms: names that compare as numbers, and are freed when nothing holds them.
//!
//! An [`Atom`] is a plain number, free to copy, that is good for as long as something *holds* it.
//! A [`Term`](crate::Term) holds the atoms in it, and an [`AtomSet`] holds those put in it. A running
//! query holds its snapshot, and so the atoms of every clause in memory; those that it makes, or
//! reads from a page on disk, go in its own set and die with it. Single characters and the names
//! below need no holder.
//!
//! Numbers never leave the process. What is stored carries the text, so there is no dictionary to
//! agree on between segments, databases or servers.
//!
//! Using an atom that nothing holds is a bug but not unsafe. Debug builds never reuse a number, and
//! panic when the text of a freed atom is asked for.

mod overflow;
mod set;
mod table;

use std::{fmt, ops::Deref, sync::Arc};

use parking_lot::RwLockReadGuard;
pub use set::AtomSet;
pub use table::live_count;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Atom(u32);

/// Numbers below this are Unicode code points, and stand for that one character.
const FIRST_NAMED: u32 = 0x11_0000;
/// Numbers from this on are slots of the table.
const FIRST_COUNTED: u32 = FIRST_NAMED + NAMES.len() as u32;
/// The table is split so that threads seldom wait for each other.
const SHARD_COUNT: usize = 32;

macro_rules! named_atoms {
    ($($constant:ident = $text:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($constant,)* }
        const NAMES: &[&str] = &[$($text,)*];
        $(pub const $constant: Atom = Atom(FIRST_NAMED + Position::$constant as u32);)*
    };
}

named_atoms! {
    EMPTY = "", NIL = "[]", CURLY = "{}", TRUE = "true", FALSE = "false", FAIL = "fail", NULL = "null",
    NECK = ":-", QUERY = "?-", GRAMMAR = "-->", ARROW = "->", SOFT_ARROW = "*->", NOT = "\\+",
    TNOT = "tnot",
    CALL = "call", ONCE = "once", ERROR = "error", END_OF_FILE = "end_of_file", NUMBERED_VAR = "$VAR",
    IS = "is", NOT_UNIFIABLE = "\\=", IDENTICAL = "==", NOT_IDENTICAL = "\\==",
    NUMBER_EQUAL = "=:=", NUMBER_UNEQUAL = "=\\=", LESS_EQUAL = "=<", GREATER_EQUAL = ">=",
    BEFORE = "@<", AFTER = "@>", NOT_AFTER = "@=<", NOT_BEFORE = "@>=",
    INT_DIVIDE = "//", MOD = "mod", REM = "rem", MIN = "min", MAX = "max", ABS = "abs", XOR = "xor",
    SHIFT_LEFT = "<<", SHIFT_RIGHT = ">>", BIT_AND = "/\\", BIT_OR = "\\/",
    VAR = "var", NONVAR = "nonvar", ATOM = "atom", NUMBER = "number", ATOMIC = "atomic",
    INTEGER = "integer", FLOAT = "float", COMPOUND = "compound", CALLABLE = "callable",
    LIBRARY = "$library", SOLVE_BOTH = "solve_both", SOLVE_EITHER = "solve_either",
    SOLVE_IF = "solve_if", SOLVE_SOFT_IF = "solve_soft_if",
}

pub const BAR: Atom = Atom::of_char('|');
pub const COLON: Atom = Atom::of_char(':');
pub const COMMA: Atom = Atom::of_char(',');
pub const CUT: Atom = Atom::of_char('!');
pub const DOT: Atom = Atom::of_char('.');
pub const EQUALS: Atom = Atom::of_char('=');
pub const GREATER: Atom = Atom::of_char('>');
pub const LESS: Atom = Atom::of_char('<');
pub const MINUS: Atom = Atom::of_char('-');
pub const PLUS: Atom = Atom::of_char('+');
pub const SEMICOLON: Atom = Atom::of_char(';');
pub const SLASH: Atom = Atom::of_char('/');
pub const STAR: Atom = Atom::of_char('*');

/// The hash of an atom's text. It reaches the disk, so it must never change.
#[inline]
pub fn hash_text(text: &str) -> u64 {
    xxhash_rust::xxh3::xxh3_64(text.as_bytes())
}

impl Atom {
    #[inline]
    pub const fn of_char(character: char) -> Atom {
        Atom(character as u32)
    }

    #[inline]
    pub const fn from_number(number: u32) -> Atom {
        Atom(number)
    }

    #[inline]
    pub const fn number(self) -> u32 {
        self.0
    }

    /// The character, if the atom is exactly one.
    #[inline]
    pub const fn as_char(self) -> Option<char> {
        char::from_u32(self.0)
    }

    /// Finds or makes an atom, and holds it until a matching [`release`](Atom::release).
    /// Most callers want [`AtomSet::intern`].
    pub fn acquire(text: &str) -> Atom {
        single_character(text).unwrap_or_else(|| table::acquire(text, hash_text(text), false))
    }

    /// Takes one more hold on an atom that is held already.
    #[inline]
    pub fn retain(self) {
        if self.is_counted() {
            table::retain(self);
        }
    }

    /// Gives up one hold, and frees the atom if that was the last.
    #[inline]
    pub fn release(self) {
        if self.is_counted() {
            table::release(self);
        }
    }

    #[inline]
    pub fn text(self) -> Text {
        Text(if self.is_overflow() {
            Spelling::Shared(overflow::text(self))
        } else if self.is_counted() {
            Spelling::Counted(table::text(self))
        } else if let Some(character) = self.as_char() {
            let mut bytes = [0; 4];
            let length = character.encode_utf8(&mut bytes).len();
            Spelling::Character(bytes, length)
        } else {
            Spelling::Named(NAMES[(self.0 - FIRST_NAMED) as usize])
        })
    }

    /// [`hash_text`] of the atom's text.
    #[inline]
    pub fn stable_hash(self) -> u64 {
        if self.is_counted() { table::hash(self) } else { hash_text(&self.text()) }
    }

    #[inline]
    const fn is_counted(self) -> bool {
        self.0 >= FIRST_COUNTED
    }

    #[inline]
    const fn is_overflow(self) -> bool {
        self.0 >= overflow::FIRST_NUMBER
    }
}

#[inline]
fn single_character(text: &str) -> Option<Atom> {
    let mut characters = text.chars();
    characters.next().filter(|_| characters.as_str().is_empty()).map(Atom::of_char)
}

impl fmt::Debug for Atom {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text())
    }
}

/// An atom's text, read in place.
pub struct Text(Spelling);

enum Spelling {
    Character([u8; 4], usize),
    Named(&'static str),
    Counted(RwLockReadGuard<'static, Box<str>>),
    Shared(Arc<str>),
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match &self.0 {
            Spelling::Character(bytes, length) => {
                str::from_utf8(&bytes[..*length]).expect("the bytes were encoded from a character")
            }
            Spelling::Named(text) => text,
            Spelling::Counted(text) => text,
            Spelling::Shared(text) => text,
        }
    }
}

impl fmt::Display for Text {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self)
    }
}
