//! The attributes of a stored head: what stands at each of its places, down to some depth.
//!
//! A place is named by a hash of the argument numbers that lead to it. `p(a, f(X))` has three
//! attributes: `a` at 1, `f/1` at 2, and a variable at 2.1. A set in a descriptor argument has one
//! for each element, all at the argument's own place.

use smallvec::SmallVec;

use crate::{
    hash,
    row::{Token, Tokens},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct HeadPlace {
    pub name: u64,
    pub parent: u64,
    pub depth: u32,
}

impl HeadPlace {
    pub const HEAD: HeadPlace = HeadPlace { name: 0, parent: 0, depth: 0 };

    #[inline]
    pub fn argument(self, position: usize) -> HeadPlace {
        HeadPlace { name: hash::pair(self.name, position as u64), parent: self.name, depth: self.depth + 1 }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum AttributeValue {
    /// Anything may match here, and below.
    Variable,
    /// The hash of a constant or a functor.
    Top(u64),
    /// The hash of a whole element of a set.
    Element(u64),
}

#[derive(Clone, Copy)]
pub struct Attribute {
    pub place: HeadPlace,
    pub value: AttributeValue,
}

impl Attribute {
    /// A hash of the place and the value together.
    #[inline]
    pub fn key(&self) -> u64 {
        match self.value {
            AttributeValue::Variable => variable_key(self.place.name),
            AttributeValue::Top(value) | AttributeValue::Element(value) => hash::pair(self.place.name, value),
        }
    }
}

pub fn variable_key(place: u64) -> u64 {
    hash::pair(place, u64::MAX)
}

/// Visits the attributes of one argument and passes over it. Returns its first token and that
/// token's hash, or None if the row is malformed.
#[inline(always)]
pub fn visit<'a>(
    tokens: &mut Tokens<'a>,
    place: HeadPlace,
    depth: u32,
    is_set: bool,
    found: &mut impl FnMut(Attribute),
) -> Option<(Token<'a>, Option<u64>)> {
    if is_set {
        match set_elements(*tokens) {
            Some(hashes) => hashes
                .iter()
                .for_each(|&hash| found(Attribute { place, value: AttributeValue::Element(hash) })),
            None => found(Attribute { place, value: AttributeValue::Variable }),
        }
    }
    let token = tokens.read()?;
    let hash = token.hash();
    if !is_set {
        found(Attribute { place, value: hash.map_or(AttributeValue::Variable, AttributeValue::Top) });
    }
    match token.arity() {
        0 => {}
        arity if is_set || place.depth >= depth => tokens.skip(arity)?,
        arity => visit_arguments(tokens, place, arity, depth, found)?,
    }
    Some((token, hash))
}

/// Recurses no deeper than `depth`.
fn visit_arguments(
    tokens: &mut Tokens<'_>,
    parent: HeadPlace,
    arity: usize,
    depth: u32,
    found: &mut impl FnMut(Attribute),
) -> Option<()> {
    (0..arity)
        .try_for_each(|position| visit(tokens, parent.argument(position), depth, false, found).map(drop))
}

/// The hashes of the elements of `{a, b}` or `[a, b]`. None for anything but a ground set.
pub fn set_elements(mut tokens: Tokens<'_>) -> Option<SmallVec<[u64; 32]>> {
    let mut hashes = SmallVec::new();
    let mut token = tokens.read()?;
    if token == Token::Functor(b"{}", 1) {
        loop {
            let mut ahead = tokens;
            if ahead.read()? != Token::Functor(b",", 2) {
                hashes.push(tokens.ground_hash()?);
                return Some(hashes);
            }
            tokens = ahead;
            hashes.push(tokens.ground_hash()?);
        }
    }
    while token == Token::List {
        hashes.push(tokens.ground_hash()?);
        token = tokens.read()?;
    }
    (token == Token::Atom(b"[]") || hashes.is_empty() && token == Token::Atom(b"{}")).then_some(hashes)
}
