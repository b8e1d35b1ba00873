//! Superimposed codes: which bits an attribute sets.
//!
//! Each attribute of a head sets a few bits of the head's code word. A goal's attribute can be in
//! a head only if all of its bits are set there. The words are stored on their side, a *slice*
//! for each bit, so that testing 256 heads takes one AND for each bit of the goal:
//!
//! ```text
//!                    slice  0 1 2 3 4 5 6 7
//! p(a, x)  a: 1 4, x: 2 7   . 1 1 . 1 . . 1
//! p(b, x)  b: 0 4, x: 2 7   1 . 1 . 1 . . 1
//! p(c, y)  c: 1 6, y: 3 4   . 1 . 1 1 . 1 .     p(a, _) ANDs slices 1 and 4: rows 0 and 2.
//! ```
//!
//! Row 2 is a *false drop*, which pre-unification removes. A second, much wider code for each
//! block of 256 rows is tested the same way first, so that most blocks are never read.

use bincode::{Decode, Encode};
use hashbrown::HashMap;

use super::attribute::{Attribute, AttributeValue};
use crate::{
    hash,
    layout::{Encoding, IndexOptions},
};

/// Bits that an attribute sets in the code of a block.
const BLOCK_WEIGHT: u32 = 5;
pub const KEY_WEIGHT: u32 = 5;
/// Bits that an element of a set takes at most in its field.
const ELEMENT_WEIGHT: u32 = 8;

/// The parameters of one segment's codes.
#[derive(Clone, Encode, Decode)]
pub struct Scheme {
    pub encoding: Encoding,
    /// The slices that attributes share.
    pub width: u32,
    pub weight: u32,
    pub depth: u32,
    pub descriptors: Vec<usize>,
    /// The keys of attributes that have a slice to themselves, after the shared ones: for `scx` the
    /// frequent ones, which would hit every block, and for `nu` the variables.
    pub dedicated: Vec<u64>,
    /// For `scx`, the places whose values mostly differ. Few blocks pass a test of one, so its values
    /// set only `KEY_WEIGHT` bits of a row's code.
    pub keys: Vec<u64>,
    /// For `nu` and `field`, the places that are indexed at all. Parents come before children.
    pub template: Vec<Field>,
    pub block_width: u32,
}

#[derive(Clone, Copy, Encode, Decode)]
pub struct Field {
    pub place: u64,
    pub parent: u64,
    /// The slices that are the place's own, under the `field` encoding.
    pub start: u32,
    pub width: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Blocks,
    Rows,
}

/// A scheme, ready for use.
pub struct Coder {
    pub scheme: Scheme,
    dedicated: HashMap<u64, u32>,
    /// Each place of the template, with its own field first and then those of all places below it.
    fields: HashMap<u64, Vec<Field>>,
}

impl Scheme {
    /// Whether one that was read from the disk names only bits that its codes have.
    pub fn is_sound(&self) -> bool {
        let has_room =
            |field: &Field| field.width >= 2 && field.start.saturating_add(field.width) <= self.width;
        (u32::from(self.encoding != Encoding::Field)..=1 << 20).contains(&self.width)
            && (1..=IndexOptions::MAX_WEIGHT).contains(&self.weight)
            && (1..=IndexOptions::MAX_DEPTH).contains(&self.depth)
            && (1..=1 << 20).contains(&self.block_width)
            && self.template.len() <= 256
            && (self.encoding != Encoding::Field || self.template.iter().all(has_room))
            && self.template.iter().enumerate().all(|(at, field)| {
                self.template[at..].iter().all(|later| later.place != field.parent)
                    && self.template[..at].iter().all(|earlier| earlier.place != field.place)
            })
    }
}

impl Coder {
    pub fn new(scheme: Scheme) -> Coder {
        let dedicated = scheme.dedicated.iter().copied().zip(scheme.width..).collect();
        let mut fields = HashMap::<u64, Vec<Field>>::new();
        for field in scheme.template.iter().rev() {
            let family = fields.entry(field.place).or_default();
            family.insert(0, *field);
            let family = family.clone();
            fields.entry(field.parent).or_default().extend(family);
        }
        Coder { scheme, dedicated, fields }
    }

    /// Bits in the code of a row.
    pub fn slices(&self) -> usize {
        self.scheme.width as usize + self.scheme.dedicated.len()
    }

    /// Names the bits of an attribute at both levels. No bits at a level means no test there.
    #[inline(always)]
    pub fn code(&self, attribute: &Attribute, mut set: impl FnMut(Level, u32)) {
        let (scheme, key) = (&self.scheme, attribute.key());
        if let Some(&slice) = self.dedicated.get(&key) {
            return set(Level::Rows, slice);
        }
        spread(!key, BLOCK_WEIGHT, scheme.block_width, |bit| set(Level::Blocks, bit));
        match scheme.encoding {
            Encoding::Scx => {
                let weight =
                    if scheme.keys.contains(&attribute.place.name) { KEY_WEIGHT } else { scheme.weight };
                spread(key, weight, scheme.width, |bit| set(Level::Rows, bit))
            }
            _ => self.code_by_template(attribute, &mut |bit| set(Level::Rows, bit)),
        }
    }

    fn code_by_template(&self, attribute: &Attribute, set: &mut dyn FnMut(u32)) {
        let Some(family) = self.fields.get(&attribute.place.name) else { return };
        let (scheme, Field { start, width, .. }) = (&self.scheme, family[0]);
        match (scheme.encoding, attribute.value) {
            (Encoding::Field, AttributeValue::Variable) => {
                family.iter().flat_map(|field| field.start..field.start + field.width).for_each(set)
            }
            (Encoding::Field, AttributeValue::Top(value)) => {
                choose(value, scheme.weight.min(width / 2), width, |bit| set(start + bit))
            }
            (Encoding::Field, AttributeValue::Element(value)) => {
                spread(value, scheme.weight.min(ELEMENT_WEIGHT), width, |bit| set(start + bit))
            }
            // Under `nu` the variables of the template are dedicated, and do not come here.
            (_, AttributeValue::Variable) => {}
            (_, AttributeValue::Top(value) | AttributeValue::Element(value)) => {
                let share = (scheme.weight >> (attribute.place.depth - 1)).max(scheme.weight.min(3));
                spread(value, share, scheme.width, set)
            }
        }
    }
}

/// The next of a stream of numbers below `width`, from Knuth's 64-bit congruential generator.
#[inline(always)]
fn draw(state: &mut u64, width: u32) -> u32 {
    *state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
    hash::reduce((*state >> 32) as u32, width as usize) as u32
}

/// Names `weight` of `width` bits. A few may coincide.
#[inline(always)]
fn spread(mut seed: u64, weight: u32, width: u32, mut set: impl FnMut(u32)) {
    (0..weight).for_each(|_| set(draw(&mut seed, width)));
}

/// Names `weight` different bits of the first 64 at most, so that no code contains another.
fn choose(mut seed: u64, weight: u32, width: u32, mut set: impl FnMut(u32)) {
    let mut chosen = 0_u64;
    while chosen.count_ones() < weight.min(32) {
        let bit = draw(&mut seed, width.min(64));
        if chosen >> bit & 1 == 0 {
            chosen |= 1 << bit;
            set(bit);
        }
    }
}
