//! The tokens of a row.
//!
//! A token opens with one byte: three bits of kind and five of size. A size of 31 or more is
//! written as 31, and the rest follows as a varint.

use hornbase_terms::{BoxKind, Functor};
use xxhash_rust::xxh3::xxh3_64;

use crate::hash;

const ATOM: u8 = 0;
const INT: u8 = 1;
const FUNCTOR: u8 = 2;
/// Size 0 is a list cell, 1 a numbered functor, and each greater one a numbered atom.
const SHORT: u8 = 3;
const VAR: u8 = 4;
const FLOAT: u8 = 5;
const STRING: u8 = 6;
/// The lowest bit of the size tells a rational from an integer.
const BIG: u8 = 7;
const LONG_SIZE: usize = 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// Variables are numbered in order of first appearance.
    Var(usize),
    Atom(&'a [u8]),
    Int(i64),
    Boxed(BoxKind, &'a [u8]),
    /// A name and an arity. The arguments follow.
    Functor(&'a [u8], usize),
    /// A list cell. Head and tail follow.
    List,
    /// An atom, or with an arity a functor, by the number that its segment gave the name.
    Numbered(usize, Option<usize>),
}

impl Token<'_> {
    /// How many terms follow as this one's arguments.
    #[inline]
    pub fn arity(self) -> usize {
        match self {
            Token::Functor(_, arity) | Token::Numbered(_, Some(arity)) => arity,
            Token::List => 2,
            _ => 0,
        }
    }

    /// Equal for tokens that unify, and None for a variable. Names must be spelled out.
    #[inline]
    pub fn hash(self) -> Option<u64> {
        Some(match self {
            Token::Var(_) | Token::Numbered(..) => return None,
            Token::Atom(text) => xxh3_64(text),
            Token::Int(value) => hash::int(value),
            Token::Boxed(kind, bytes) => hash::boxed(kind, bytes),
            Token::Functor(name, arity) => hash::functor(xxh3_64(name), arity),
            Token::List => hash::functor(xxh3_64(b"."), 2),
        })
    }

    #[inline(always)]
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Token::Var(number) => open(VAR, number, &[], out),
            Token::Atom(text) => open(ATOM, text.len(), text, out),
            Token::Int(value) => {
                let zigzag = (value << 1 ^ value >> 63) as u64;
                let unused = zigzag.leading_zeros() as usize / 8;
                open(INT, 8 - unused, &zigzag.to_le_bytes(), out);
                out.truncate(out.len() - unused);
            }
            Token::Boxed(BoxKind::Float, bytes) => open(FLOAT, bytes.len(), bytes, out),
            Token::Boxed(BoxKind::String, bytes) => open(STRING, bytes.len(), bytes, out),
            Token::Boxed(kind, bytes) => {
                open(BIG, bytes.len() * 2 + usize::from(kind == BoxKind::Rational), bytes, out)
            }
            Token::Functor(name, arity) => {
                open(FUNCTOR, name.len(), name, out);
                write_varint(arity, out);
            }
            Token::List => open(SHORT, 0, &[], out),
            Token::Numbered(number, None) => open(SHORT, 2 + number, &[], out),
            Token::Numbered(number, Some(arity)) => {
                open(SHORT, 1, &[], out);
                write_varint(number, out);
                write_varint(arity, out);
            }
        }
    }
}

#[inline(always)]
fn open(kind: u8, size: usize, bytes: &[u8], out: &mut Vec<u8>) {
    out.push((size.min(LONG_SIZE) as u8) << 3 | kind);
    if size >= LONG_SIZE {
        write_varint(size - LONG_SIZE, out);
    }
    out.extend_from_slice(bytes);
}

fn write_varint(mut value: usize, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// What is left of a row. Each method gives None if the bytes are malformed.
#[derive(Clone, Copy)]
pub struct Tokens<'a>(pub &'a [u8]);

impl<'a> Tokens<'a> {
    #[inline(always)]
    pub fn read(&mut self) -> Option<Token<'a>> {
        let first = *self.0.split_off_first()?;
        let mut size = usize::from(first >> 3);
        if size == LONG_SIZE {
            size = size.checked_add(self.varint()?)?;
        }
        Some(match first & 7 {
            ATOM => Token::Atom(self.0.split_off(..size)?),
            INT => Token::Int(self.int(size)?),
            FUNCTOR => Token::Functor(self.0.split_off(..size)?, self.arity()?),
            SHORT => match size {
                0 => Token::List,
                1 => Token::Numbered(self.varint()?, Some(self.arity()?)),
                _ => Token::Numbered(size - 2, None),
            },
            VAR => Token::Var(size),
            FLOAT => Token::Boxed(BoxKind::Float, self.0.split_off(..8)?),
            STRING => Token::Boxed(BoxKind::String, self.0.split_off(..size)?),
            _ => {
                let kind = if size % 2 == 1 { BoxKind::Rational } else { BoxKind::BigInt };
                Token::Boxed(kind, self.0.split_off(..size / 2)?)
            }
        })
    }

    /// Passes over whole terms.
    #[inline]
    pub fn skip(&mut self, mut terms: usize) -> Option<()> {
        while terms > 0 {
            terms = terms - 1 + self.read()?.arity();
        }
        Some(())
    }

    /// Passes over one term and gives a hash of all of it, unless it has a variable.
    pub fn ground_hash(&mut self) -> Option<u64> {
        let (mut terms, mut sum) = (1, 0);
        while terms > 0 {
            let token = self.read()?;
            terms = terms - 1 + token.arity();
            sum = hash::pair(sum, token.hash()?);
        }
        Some(sum)
    }

    #[inline(always)]
    fn int(&mut self, size: usize) -> Option<i64> {
        let zigzag = match self.0.first_chunk() {
            Some(&word) if size < 8 => u64::from_le_bytes(word) & !(u64::MAX << (size * 8)),
            _ => self.0.get(..size)?.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)),
        };
        self.0 = &self.0[size..];
        Some((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    /// Each argument takes a byte at least.
    #[inline]
    fn arity(&mut self) -> Option<usize> {
        self.varint().filter(|&arity| arity <= self.0.len().min(Functor::MAX_ARITY))
    }

    #[inline]
    fn varint(&mut self) -> Option<usize> {
        let mut value = 0;
        for shift in (0..usize::BITS).step_by(7) {
            let byte = *self.0.split_off_first()?;
            value |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }
}
