//! Made-up words of ordinary length, whose alphabetical order says nothing of their number.

const SYLLABLES: [&str; 32] = [
    "ba", "ber", "ca", "cor", "da", "del", "fa", "fin", "ga", "gor", "ha", "hel", "jo", "ka", "kin", "la",
    "lor", "ma", "mir", "na", "nor", "pa", "pol", "ra", "ros", "sa", "sten", "ta", "tor", "va", "win", "zo",
];

/// A word of `length` syllables. Numbers below 32 to the power of `length` give different words.
pub fn word(number: usize, length: u32) -> String {
    // Multiplying by an odd number permutes the residues of a power of two.
    let mixed = (number as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (0..length).rev().map(|place| SYLLABLES[(mixed >> (5 * place)) as usize % 32]).collect()
}

/// A name such as `kinla_rosdelma`, different for each number below 33 million.
pub fn person(number: usize) -> String {
    let mut name = word(number, 5);
    name.insert(5, '_');
    name
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    #[test]
    fn different_numbers_give_different_words() {
        assert_eq!((0..32_768).map(|number| super::word(number, 3)).collect::<HashSet<_>>().len(), 32_768);
    }
}
