//! What the planner knows of a relation's columns, from a random sample of its rows.

use super::{Grouping, Id, Keys, Mask, grouping::project};

#[derive(Default)]
pub struct Sample {
    arity: usize,
    /// How many rows it was drawn from.
    population: usize,
    rows: Vec<Id>,
    distinct: Vec<(Mask, f64)>,
}

/// Ascending positions below `population`. A column's repeats show as pairs of equal values, so about the square
/// root of the rows is enough to see them.
fn draw(population: usize) -> Vec<usize> {
    let size = 64 + 6 * population.isqrt();
    if size >= population {
        return (0..population).collect();
    }
    // The seed is fixed, so that the same data gets the same plans.
    let mut random = fastrand::Rng::with_seed(1);
    let mut positions: Vec<usize> = (0..size).map(|_| random.usize(..population)).collect();
    positions.sort_unstable();
    positions.dedup();
    positions
}

impl Sample {
    pub fn of_rows(all: &[Id], arity: usize) -> Sample {
        let population = all.len() / arity;
        let rows =
            draw(population).into_iter().flat_map(|row| &all[row * arity..][..arity]).copied().collect();
        Sample { arity, population, rows, distinct: Vec::new() }
    }

    pub fn of_grouping(grouping: &Grouping, population: usize) -> Sample {
        let mut positions = draw(population).into_iter().peekable();
        let (mut rows, mut members, mut end) = (Vec::new(), Vec::new(), 0);
        for (key, set) in grouping.keys.iter().zip(&grouping.sets) {
            let start = end;
            end += set.len();
            members.clear();
            while let Some(position) = positions.next_if(|&position| position < end) {
                if members.is_empty() {
                    set.append_to(&mut members);
                }
                let (before, after) = key.split_at(grouping.column);
                rows.extend(before.iter().chain([&members[position - start]]).chain(after));
            }
        }
        Sample { arity: grouping.arity(), population, rows, distinct: Vec::new() }
    }

    pub fn stands_for(&self, len: usize) -> bool {
        self.arity > 0 && len <= 2 * self.population && self.population <= 2 * len
    }

    /// About what share of the rows have these values in these columns.
    pub fn share_with(&self, constants: &[(usize, Id)]) -> f64 {
        let rows = self.rows.chunks_exact(self.arity);
        let size = rows.len() as f64;
        let matching = rows.filter(|row| constants.iter().all(|&(column, id)| row[column] == id)).count();
        (matching as f64 + 0.3) / (size + 0.3)
    }

    /// About how many different values these columns take together.
    ///
    /// Under skew a join meets the frequent values most, as if there were fewer. So this lies between the true
    /// number and the number of equally frequent values that would repeat as often.
    pub fn distinct(&mut self, mask: Mask) -> f64 {
        if let Some(&(_, known)) = self.distinct.iter().find(|(other, _)| *other == mask) {
            return known;
        }
        let (size, population) = (self.rows.len() / self.arity, self.population as f64);
        if mask == 0 || size < 2 {
            return 1.0;
        }
        let (mut parts, mut keys, mut numbers) =
            (Vec::new(), Keys::new(mask.count_ones() as usize), Vec::new());
        project(&self.rows, self.arity, mask, &mut parts);
        keys.add_all(&parts, size, &mut numbers);
        let mut counts = vec![0_usize; keys.len()];
        numbers.iter().for_each(|&number| counts[number as usize] += 1);

        let equal_pairs = counts.iter().map(|count| count * (count - 1)).sum::<usize>() as f64;
        let repeats = 1.0 + (population - 1.0) * equal_pairs / (size * (size - 1)) as f64;
        let as_if_even = population / repeats;
        // Chao's estimate of the values that the sample missed, from those that it has once and twice.
        let seen = |times| counts.iter().filter(|&&count| count == times).count() as f64;
        let share = size as f64 / population;
        let missed =
            seen(1).powi(2) * (1.0 - share) / (2.0 * seen(2) * (1.0 - share) + seen(1) * share + 1e-9);
        let all = (keys.len() as f64 + missed).clamp(as_if_even.min(population), population);
        let estimate = (all * as_if_even).sqrt();
        self.distinct.push((mask, estimate));
        estimate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_columns_are_estimated_within_a_half() {
        let mut random = fastrand::Rng::with_seed(3);
        let rows: Vec<Id> =
            (0..100_000).flat_map(|row| [row, random.u32(..10_000), random.u32(..7)]).collect();
        let mut sample = Sample::of_rows(&rows, 3);
        for (mask, truth) in [(0b001, 100_000.0), (0b010, 10_000.0), (0b100, 7.0)] {
            let ratio = sample.distinct(mask) / truth;
            assert!((0.66..1.5).contains(&ratio), "{mask:b}: {ratio}");
        }
    }
}
