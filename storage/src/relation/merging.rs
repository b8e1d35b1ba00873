//! Which neighbouring tables to merge.
//!
//! Two merge if they are of like size, and one merges into its smaller neighbour if both are larger.
//! What is left rises and falls geometrically, so there are few tables, and a row is copied a
//! logarithmic number of times in its life.

use std::ops::Range;

/// Sizes within this factor are alike.
const RATIO: u64 = 4;

#[derive(Clone, Copy)]
pub struct Piece {
    pub rows: u64,
    /// Whether it may be merged at all.
    pub is_free: bool,
}

/// Divides pieces into groups of neighbours. Those that have `few` rows together always merge, and
/// none that would have more than `most`.
pub fn groups(pieces: impl IntoIterator<Item = Piece>, few: u64, most: u64) -> Vec<Range<usize>> {
    let can_merge =
        |left: Piece, right: Piece| left.is_free && right.is_free && left.rows + right.rows <= most;
    let should_merge = |left: Piece, right: Piece| {
        let is_alike = left.rows.min(right.rows) * RATIO > left.rows.max(right.rows);
        can_merge(left, right) && (is_alike || left.rows + right.rows <= few)
    };
    let mut groups = Vec::<(Piece, Range<usize>)>::new();
    for (at, piece) in pieces.into_iter().enumerate() {
        groups.push((piece, at..at + 1));
        loop {
            // Which group joins the one before it: 1 for the last, and 2 for the last but one. Only neighbours
            // merge, which keeps the clauses in order.
            let from_end = match groups[..] {
                [.., (left, _), (right, _)] if should_merge(left, right) => 1,
                [.., (left, _), (middle, _), (right, _)] if middle.rows < left.rows.min(right.rows) => {
                    // A small piece between two larger ones is like neither, so the first rule would never take it.
                    if !can_merge(left, middle) || !can_merge(middle, right) {
                        break;
                    }
                    if left.rows < right.rows { 2 } else { 1 }
                }
                [.., (left, _), (middle, _), _] if should_merge(left, middle) => 2,
                _ => break,
            };
            let at = groups.len() - from_end;
            let (piece, range) = groups.remove(at);
            let (merged, merged_range) = &mut groups[at - 1];
            merged.rows += piece.rows;
            merged_range.end = range.end;
        }
    }
    groups.into_iter().map(|(_, range)| range).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_stay_few_and_rows_are_seldom_copied() {
        let mut random = fastrand::Rng::with_seed(2);
        let (mut tables, mut added, mut copied) = (Vec::<u64>::new(), 0, 0);
        for _ in 0..20_000 {
            let rows = if random.bool() { 1 } else { random.u64(1..200) };
            tables.insert(if random.u8(..4) == 0 { 0 } else { tables.len() }, rows);
            added += rows;
            let merged = groups(tables.iter().map(|&rows| Piece { rows, is_free: true }), 8, u64::MAX);
            let size = |group: &Range<usize>| tables[group.clone()].iter().sum::<u64>();
            copied += merged.iter().filter(|group| group.len() > 1).map(size).sum::<u64>();
            tables = merged.iter().map(size).collect();
            assert!(tables.len() <= 20, "{tables:?}");
        }
        assert_eq!(tables.iter().sum::<u64>(), added);
        assert!(copied < 25 * added, "{copied} copies of {added} rows");
    }
}
