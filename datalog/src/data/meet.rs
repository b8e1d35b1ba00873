//! The members that some sets all have and others all lack.

use super::{
    Id, Set,
    set::{Bits, bit_of, count_bits, word_of},
};

/// The last result, and room for the next.
#[derive(Default)]
pub struct Meet {
    /// The result is in one of the two.
    ids: Vec<Id>,
    words: Vec<u64>,
    start: usize,
}

impl Meet {
    /// `within` has at least one set. Returns about how many steps it took.
    #[inline]
    pub fn find(&mut self, within: &[&Set], without: &[&Set], excluded: &[Id]) -> usize {
        self.ids.clear();
        self.words.clear();
        let smallest = within.iter().min_by_key(|set| set.len()).expect("there is a set to start from");
        if within.iter().all(|set| set.bits().is_some()) {
            return self.find_in_bitsets(within, without, excluded);
        }
        smallest.append_to(&mut self.ids);
        let steps = self.ids.len();
        for set in within.iter().filter(|set| !std::ptr::eq(**set, *smallest)) {
            keep(&mut self.ids, |id| set.contains(id));
        }
        for set in without {
            keep(&mut self.ids, |id| !set.contains(id));
        }
        for &other in excluded {
            keep(&mut self.ids, |id| id != other);
        }
        steps
    }

    fn find_in_bitsets(&mut self, within: &[&Set], without: &[&Set], excluded: &[Id]) -> usize {
        let bitsets = || within.iter().filter_map(|set| set.bits());
        self.start = bitsets().map(|bits| bits.start).max().unwrap_or(0);
        let end = bitsets().map(|bits| bits.span().end).min().unwrap_or(0);
        self.words.resize(end.saturating_sub(self.start), u64::MAX);
        for bits in bitsets() {
            self.combine(bits, |word, other| word & other);
        }
        for bits in without.iter().filter_map(|set| set.bits()) {
            self.combine(bits, |word, other| word & !other);
        }
        for &id in excluded {
            self.clear_bit(id);
        }
        let (mut steps, count) = (1 + self.words.len() / 4, count_bits(&self.words));
        let is_thin = count < self.words.len() || count == 0;
        if is_thin {
            Bits { start: self.start, words: &self.words }.for_each(|id| self.ids.push(id));
            self.words.clear();
        }
        for set in without.iter().filter(|set| set.bits().is_none()) {
            if is_thin {
                keep(&mut self.ids, |id| !set.contains(id));
            } else {
                set.for_each(|id| self.clear_bit(id));
                steps += set.weight();
            }
        }
        steps + self.ids.len()
    }

    /// Changes the words that `bits` covers too.
    #[inline(always)]
    fn combine(&mut self, bits: Bits<'_>, operation: impl Fn(u64, u64) -> u64) {
        let own = self.words.get_mut(bits.start.saturating_sub(self.start)..).unwrap_or_default();
        let others = bits.words.get(self.start.saturating_sub(bits.start)..).unwrap_or_default();
        for (word, &other) in own.iter_mut().zip(others) {
            *word = operation(*word, other);
        }
    }

    fn clear_bit(&mut self, id: Id) {
        if let Some(word) = self.words.get_mut(word_of(id).wrapping_sub(self.start)) {
            *word &= !bit_of(id);
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty() && self.words.iter().all(|&word| word == 0)
    }

    /// The result must not be empty.
    #[inline]
    pub fn add_to(&self, set: &mut Set) {
        if self.words.is_empty() {
            self.ids.iter().for_each(|&id| _ = set.insert(id));
        } else {
            set.unite_bits(Bits { start: self.start, words: &self.words });
        }
    }
}

/// `Vec::retain` without a branch on the test, whose outcome no processor could predict.
#[inline(always)]
fn keep(ids: &mut Vec<Id>, test: impl Fn(Id) -> bool) {
    let mut kept = 0;
    for position in 0..ids.len() {
        let id = ids[position];
        ids[kept] = id;
        kept += usize::from(test(id));
    }
    ids.truncate(kept);
}

#[cfg(test)]
mod tests {
    use super::{
        super::set::tests::{check, random_set},
        *,
    };

    #[test]
    fn it_agrees_with_plain_sets() {
        let (mut random, mut meet) = (fastrand::Rng::with_seed(2), Meet::default());
        for _ in 0..1500 {
            let [(one, one_model), (other, other_model), (lacking, lacking_model)] =
                [(); 3].map(|()| random_set(&mut random));
            let (both, excluded) = (random.bool(), random.u32(..40));
            let mut model = &(if both { &one_model & &other_model } else { one_model }) - &lacking_model;
            model.remove(&excluded);
            meet.find(&[&one, &other][..1 + usize::from(both)], &[&lacking], &[excluded]);
            let mut found = Set::default();
            if !meet.is_empty() {
                meet.add_to(&mut found);
            }
            check(&found, &model);
        }
    }
}
