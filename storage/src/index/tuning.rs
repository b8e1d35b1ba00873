//! Choosing the parameters of a segment's codes from a sample of its rows.
//!
//! A code is most telling when half of its bits are set. An attribute of weight `w` then passes a
//! wrong row once in `2^w`, and takes `w / ln 2` bits of the word. Sixteen bits for each attribute
//! give weight 11: one false drop in 2,000 rows of the blocks that are read at all.

use std::{cmp::Reverse, f64::consts::LN_2};

use hashbrown::{HashMap, HashSet};

use super::{
    attribute::{self, Attribute, AttributeValue, HeadPlace, variable_key},
    scheme::{Field, KEY_WEIGHT, Scheme},
    simd::BLOCK_ROWS,
};
use crate::{
    layout::{Encoding, IndexOptions, Layout},
    row::{Batch, Token, Tokens},
};

const BITS_PER_ATTRIBUTE: f64 = 16.0;
/// With the weight of a block's code, this passes one wrong block in seventy.
const BITS_PER_BLOCK_ATTRIBUTE: f64 = 9.0;
const MAX_BLOCK_WIDTH: u32 = 1 << 17;
const DEFAULT_DEPTH: u32 = 4;
const SAMPLE_BLOCKS: usize = 8;
const MAX_DEDICATED: usize = 256;
const MAX_KEYS: usize = 16;
const MAX_TEMPLATE: usize = 64;

#[derive(Default)]
struct Sample {
    rows: usize,
    /// How often each attribute occurs, by its key.
    counts: HashMap<u64, usize>,
    /// The sum over blocks of the different attributes in each.
    distinct_in_blocks: usize,
    places: HashMap<u64, PlaceSample>,
    /// The places of the arguments whose values are not ascending integers.
    unsorted: HashSet<u64>,
}

struct PlaceSample {
    place: HeadPlace,
    attributes: usize,
    distinct: usize,
    is_set: bool,
}

pub fn choose_scheme(rows: &Batch, layout: &Layout) -> Scheme {
    let IndexOptions { encoding, width, weight, depth } = layout.index;
    let width = width.map(|width| width.clamp(1, IndexOptions::MAX_WIDTH));
    let weight = weight.map(|weight| weight.clamp(1, IndexOptions::MAX_WEIGHT));
    let depth = depth.map(|depth| depth.clamp(1, IndexOptions::MAX_DEPTH));
    let sample = Sample::take(rows, depth.unwrap_or(DEFAULT_DEPTH), &layout.descriptors);
    // A declared width is the whole word, as in Colomb's paper.
    let mut dedicated =
        if encoding == Encoding::Scx && width.is_none() { sample.frequent() } else { Vec::new() };
    let shared =
        sample.counts.values().sum::<usize>() - dedicated.iter().map(|key| sample.counts[key]).sum::<usize>();
    let keys = if layout.index == IndexOptions::default() { sample.keys() } else { Vec::new() };
    let saved = keys.len() as f64 * (1.0 - f64::from(KEY_WEIGHT) / LN_2 / BITS_PER_ATTRIBUTE);
    let per_row = (shared as f64 / sample.rows as f64 - saved).max(1.0);
    let template = if encoding == Encoding::Scx { Vec::new() } else { sample.template(width) };
    if encoding == Encoding::Nu {
        dedicated = template.iter().map(|field| variable_key(field.place)).collect();
    }
    let (width, usual_weight) = if encoding == Encoding::Field {
        let widest = template.iter().map(|field| field.width).max().unwrap_or(2);
        (template.iter().map(|field| field.width).sum(), (widest / 2).min(12))
    } else {
        let bits = per_row * weight.map_or(BITS_PER_ATTRIBUTE, |weight| f64::from(weight) / LN_2);
        let width = width.unwrap_or((bits as u32).next_multiple_of(8).clamp(32, IndexOptions::MAX_WIDTH));
        (width, ((f64::from(width) * LN_2 / per_row) as u32).clamp(1, 12))
    };
    let per_block = (sample.distinct_in_blocks * BLOCK_ROWS) as f64 / sample.rows as f64;
    let block_width = ((per_block * BITS_PER_BLOCK_ATTRIBUTE) as u32).clamp(256, MAX_BLOCK_WIDTH);
    Scheme {
        encoding,
        width,
        weight: weight.unwrap_or(usual_weight),
        depth: depth.or(sample.places.values().map(|sample| sample.place.depth).max()).unwrap_or(1),
        descriptors: layout.descriptors.clone(),
        dedicated,
        keys,
        template,
        block_width: block_width.next_multiple_of(64),
    }
}

impl Sample {
    fn take(rows: &Batch, depth: u32, descriptors: &[usize]) -> Sample {
        let mut sample = Sample::default();
        let mut last = vec![i64::MIN; rows.arity()];
        let stride = (rows.len() / SAMPLE_BLOCKS).max(BLOCK_ROWS);
        for start in (0..rows.len()).step_by(stride) {
            let mut in_block = HashSet::new();
            for row in start..rows.len().min(start + BLOCK_ROWS) {
                let mut tokens = Tokens(rows.row(row).bytes);
                for (column, last) in last.iter_mut().enumerate() {
                    let (place, is_set) = (HeadPlace::HEAD.argument(column), descriptors.contains(&column));
                    let top = attribute::visit(&mut tokens, place, depth, is_set, &mut |attribute| {
                        in_block.insert(attribute.key());
                        sample.add(attribute);
                    });
                    match top {
                        Some((Token::Int(value), _)) if value >= *last => *last = value,
                        _ => _ = sample.unsorted.insert(place.name),
                    }
                }
                sample.rows += 1;
            }
            sample.distinct_in_blocks += in_block.len();
        }
        sample
    }

    fn add(&mut self, attribute: Attribute) {
        let count = self.counts.entry(attribute.key()).or_default();
        *count += 1;
        let place = attribute.place;
        let unseen = PlaceSample { place, attributes: 0, distinct: 0, is_set: false };
        let at_place = self.places.entry(place.name).or_insert(unseen);
        at_place.attributes += 1;
        at_place.distinct += usize::from(*count == 1);
        at_place.is_set |= matches!(attribute.value, AttributeValue::Element(_));
    }

    /// The attributes for which one bit in every row is cheaper than sixteen in those that have them.
    fn frequent(&self) -> Vec<u64> {
        let is_frequent = |count: usize| count as f64 * BITS_PER_ATTRIBUTE >= self.rows as f64;
        let mut keys: Vec<u64> =
            self.counts.iter().filter(|entry| is_frequent(*entry.1)).map(|entry| *entry.0).collect();
        keys.sort_unstable_by_key(|key| (Reverse(self.counts[key]), *key));
        keys.truncate(MAX_DEDICATED);
        keys
    }

    /// Arguments that will get an exact index, and whose values mostly differ.
    fn keys(&self) -> Vec<u64> {
        let is_key = |at: &&PlaceSample| {
            self.unsorted.contains(&at.place.name) && !at.is_set && at.distinct * 4 >= self.rows * 3
        };
        let mut keys = Vec::from_iter(self.places.values().filter(is_key).map(|at| at.place.name));
        keys.sort_unstable();
        keys.truncate(if self.rows >= SAMPLE_BLOCKS * BLOCK_ROWS { MAX_KEYS } else { 0 });
        keys
    }

    /// The shallowest and commonest places, with the bits of `width` shared out by need.
    fn template(&self, width: Option<u32>) -> Vec<Field> {
        let mut places: Vec<&PlaceSample> = self.places.values().collect();
        places.sort_unstable_by_key(|sample| {
            (sample.place.depth, Reverse(sample.attributes), sample.place.name)
        });
        places.truncate(width.map_or(MAX_TEMPLATE, |width| (width as usize / 2).clamp(1, MAX_TEMPLATE)));
        let need = |sample: &PlaceSample| match sample.is_set {
            true => (sample.attributes * 16 / self.rows).clamp(32, 1024) as u32,
            false => (sample.distinct.max(1).ilog2() + 10).next_multiple_of(2),
        };
        let mut needed: u32 = places.iter().map(|sample| need(sample)).sum();
        // Every field has two bits, the least that can tell two values apart.
        let mut spare = width.unwrap_or(needed).saturating_sub(2 * places.len() as u32);
        let mut start = 0;
        let field = |sample: &&PlaceSample| {
            let share = spare * need(sample) / needed;
            spare -= share;
            needed -= need(sample);
            start += 2 + share;
            let HeadPlace { name, parent, .. } = sample.place;
            Field { place: name, parent, start: start - 2 - share, width: 2 + share }
        };
        places.iter().map(field).collect()
    }
}
