//! Hashes of values. They reach the disk inside indexes, so they must never change.

use std::{
    hash::{BuildHasher, RandomState},
    time::SystemTime,
};

use hornbase_terms::{BoxKind, Tag};

/// The finalizer of SplitMix64: a bijection in which each bit of the input moves half of the output.
#[inline]
pub fn scramble(mut value: u64) -> u64 {
    value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

#[inline]
pub fn pair(first: u64, second: u64) -> u64 {
    scramble((first.rotate_left(29) ^ 0x2545_f491_4f6c_dd1d).wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ second)
}

#[inline]
pub fn int(value: i64) -> u64 {
    pair(1, value as u64)
}

#[inline]
pub fn functor(name: u64, arity: usize) -> u64 {
    pair(name, arity as u64)
}

/// Ends in the tag of a box, so that in memory it can stand among cells as the box's key.
#[inline]
pub fn boxed(kind: BoxKind, bytes: &[u8]) -> u64 {
    pair(xxhash_rust::xxh3::xxh3_64(bytes), !(kind as u64)) & !7 | Tag::Boxed as u64
}

/// A number that no other call gives, in this process or another, but by a chance of one in 2^64.
pub fn random() -> u64 {
    RandomState::new().hash_one(SystemTime::now())
}

/// Maps a hash evenly onto `0..size`, by its high bits.
#[inline]
pub fn reduce(hash: u32, size: usize) -> usize {
    ((u64::from(hash) * size as u64) >> 32) as usize
}
