//! The loop that combines slices. It is compiled once for the baseline and once for AVX2, and the processor
//! decides at run time which is used.

/// One bit for each row of a block, or for each of as many blocks.
pub type Lane = [u64; 4];
/// A lane as it is stored.
pub type Slice = [u8; 32];
pub const BLOCK_ROWS: usize = 256;

const NONE: Lane = [0; 4];
const ALL: Lane = [u64::MAX; 4];

/// An instruction of a stack machine over lanes.
#[derive(Clone, Copy)]
pub enum Op {
    /// Pushes the AND of the slices named in this range of the program's list.
    Slices(u32, u32),
    And,
    Or,
    /// Replaces the top `of` lanes by the rows that are in at least `count` of them.
    AtLeast {
        count: u32,
        of: u32,
    },
    /// Ends the program if the top lane is empty.
    Guard,
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn run(ops: &[Op], names: &[u32], matrix: &[Slice], stack: &mut Vec<Lane>) -> Lane {
    run_portably(ops, names, matrix, stack)
}

/// It and its helpers are always inlined, so that each version of [`run`] compiles them for its own instructions.
#[inline(always)]
fn run_portably(ops: &[Op], names: &[u32], matrix: &[Slice], stack: &mut Vec<Lane>) -> Lane {
    stack.clear();
    let mut top = ALL;
    for &op in ops {
        match op {
            Op::Slices(start, end) => {
                stack.push(std::mem::replace(&mut top, ALL));
                for &name in &names[start as usize..end as usize] {
                    top = and(top, load(&matrix[name as usize]));
                }
            }
            Op::And => top = and(top, stack.pop().unwrap_or(ALL)),
            Op::Or => top = or(top, stack.pop().unwrap_or(ALL)),
            Op::AtLeast { count, of } => {
                stack.push(top);
                top = at_least(stack, count as usize, of as usize);
            }
            Op::Guard if top == NONE => break,
            Op::Guard => {}
        }
    }
    top
}

/// Counts in unary: tally `n` has the rows that were in more than `n` of the lanes so far.
#[inline(always)]
fn at_least(stack: &mut Vec<Lane>, count: usize, of: usize) -> Lane {
    let first = stack.len() - of;
    stack.resize(stack.len() + count, NONE);
    let (lanes, tallies) = stack[first..].split_at_mut(of);
    for &lane in &*lanes {
        let mut below = ALL;
        for tally in &mut *tallies {
            (below, *tally) = (*tally, or(*tally, and(below, lane)));
        }
    }
    let result = tallies.last().copied().unwrap_or(ALL);
    stack.truncate(first);
    result
}

#[inline(always)]
fn load(slice: &Slice) -> Lane {
    let (words, _) = slice.as_chunks();
    [0, 1, 2, 3].map(|word| u64::from_le_bytes(words[word]))
}

#[inline(always)]
fn and(left: Lane, right: Lane) -> Lane {
    [left[0] & right[0], left[1] & right[1], left[2] & right[2], left[3] & right[3]]
}

#[inline(always)]
fn or(left: Lane, right: Lane) -> Lane {
    [left[0] | right[0], left[1] | right[1], left[2] | right[2], left[3] | right[3]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_loops_agree_with_counting_bit_by_bit() {
        let mut random = fastrand::Rng::with_seed(1);
        let matrix: Vec<Slice> = (0..5).map(|_| std::array::from_fn(|_| random.u8(..))).collect();
        let names = [0, 1, 2, 3, 4];
        for count in 1..=4 {
            let mut ops: Vec<Op> = (0..4).map(|name| Op::Slices(name, name + 1)).collect();
            ops.extend([Op::AtLeast { count, of: 4 }, Op::Slices(4, 5), Op::Or]);
            let mut expected = NONE;
            for row in 0..BLOCK_ROWS {
                let bit = |slice: &Slice| u32::from(slice[row / 8] >> (row % 8) & 1);
                let passes = matrix[..4].iter().map(bit).sum::<u32>() >= count || bit(&matrix[4]) == 1;
                expected[row / 64] |= u64::from(passes) << (row % 64);
            }
            assert_eq!(run(&ops, &names, &matrix, &mut Vec::new()), expected);
            assert_eq!(run_portably(&ops, &names, &matrix, &mut Vec::new()), expected);
        }
    }
}
