//! The reads of a query's active computations, in one list.
//!
//! Computations nest, and a callee's reads are its callers' too. So each has the list from where it
//! began, and takes a copy when it ends. In a deep recursion those copies would cost the square of its
//! depth, so a query may copy each read once, and further ones only as its work pays for them. Beyond
//! that, a computation's reads give way to a *summary*, which says more than was read and is never long:
//!
//! ```text
//! exact              edge(1, _)  edge(2, _)  ...  weight(1, _)  weight(2, _)  ...
//! by predicate       edge/2  weight/2
//! too many of those  MANY
//! ```
//!
//! The reads that a summary replaces are set aside for the *root*, the outermost computation that is
//! being recorded. A whole query, a watch or a constraint thus keeps its exact reads, at the cost of
//! one copy. Only when the list outgrows its memory are the root's reads widened too.

use hashbrown::HashSet;

use super::{MAX_READS, Read, Subject};

/// So few reads are always copied as they are.
const FEW_READS: usize = 24;
/// How many further copies a query has for nothing, and the inferences that pay for one more.
const FREE_COPIES: u64 = 1 << 15;
const COPY_COST: u64 = 8;
/// A summary names at most this many predicates.
const MAX_SUMMARIZED: usize = 256;
/// A shorter list is not worth compacting.
const SHORT_LOG: usize = 4 * MAX_READS;

#[derive(Default)]
pub(super) struct ReadLog {
    reads: Vec<Read>,
    /// Where in `reads` each active computation starts, outermost first.
    starts: Vec<usize>,
    /// The position of the root among them. Those before it keep no reads.
    root: usize,
    /// The root's reads that summaries have replaced.
    set_aside: Vec<Read>,
    /// The subjects that [`Subject::MANY`] stands for.
    many: HashSet<Subject>,
    /// How many reads it may have before it is compacted, and how many it should have afterwards.
    compact_at: usize,
    capacity: usize,
    /// The query's work so far, in inferences, the reads that it has made, and those that it has copied.
    effort: u64,
    made: u64,
    copied: u64,
}

impl ReadLog {
    /// Between two compactions it may grow to a few times `bytes`.
    pub fn set_capacity(&mut self, bytes: usize) {
        self.capacity = (bytes / size_of::<Read>()).max(MAX_READS);
    }

    pub fn bytes(&self) -> usize {
        (self.reads.capacity() + self.set_aside.capacity()) * size_of::<Read>()
            + size_of_val(&self.starts[..])
            + self.many.allocation_size()
    }

    /// How many computations are active.
    #[inline(always)]
    pub fn depth(&self) -> usize {
        self.starts.len()
    }

    pub fn set_effort(&mut self, effort: u64) {
        self.effort = effort;
    }

    #[inline]
    pub fn push(&mut self, read: Read) {
        // The clauses of a rule often start with the same call.
        let own = self.starts.last().and_then(|&start| self.reads.get(start..)).unwrap_or_default();
        if own.last() != Some(&read) {
            self.reads.push(read);
            self.made += 1;
            self.limit();
        }
    }

    pub fn extend(&mut self, reads: &[Read]) {
        self.reads.extend_from_slice(reads);
        self.limit();
    }

    /// Makes a computation active. It is the root if none of the others wants to know what is read.
    pub fn enter(&mut self, is_root: bool) {
        if is_root {
            self.clear();
            self.root = self.starts.len();
        }
        self.starts.push(self.reads.len());
    }

    /// Leaves the innermost computation, and keeps its reads for its callers only.
    pub fn abandon(&mut self) -> usize {
        self.starts.pop().unwrap_or(0)
    }

    pub fn abandon_all(&mut self) {
        self.starts.clear();
    }

    /// Leaves the innermost computation, and adds its reads or their summary to `copy`.
    pub fn leave(&mut self, copy: &mut Vec<Read>) {
        let Some(start) = self.leave_unless_root(copy) else { return };
        if self.reads.len() - start > 4 {
            compact(&mut self.reads, start);
        }
        if !self.afford(self.reads.len() - start) {
            let part = self.reads.split_off(start);
            self.push_summary(&part, MAX_SUMMARIZED);
        }
        copy.extend(self.reads[start..].iter().map(|read| Read { is_summary: false, ..*read }));
        self.limit();
    }

    /// Leaves a computation that has completed its tables. To its callers, its reads are indirect.
    pub fn leave_table(&mut self, copy: &mut Vec<Read>) {
        let Some(start) = self.leave_unless_root(copy) else { return };
        let mut part = self.reads.split_off(start);
        compact(&mut part, 0);
        let indirect = part.iter().filter_map(Read::through_table);
        if self.afford(part.len()) {
            self.reads.extend(indirect);
            copy.extend(part.iter().map(|read| Read { is_summary: false, ..*read }));
        } else {
            self.push_summary(&indirect.collect::<Vec<_>>(), MAX_SUMMARIZED);
            // Without the uses of the tables below, it cannot be revalidated, and all its reads are direct.
            let direct = |read: &Read| Read { is_summary: false, is_indirect: false, ..*read };
            copy.extend(self.reads[start..].iter().map(direct));
            copy.push(Read::all_of(Subject::TABLES));
        }
        self.limit();
    }

    /// Leaves the innermost computation, and says where its reads start. The root is done with here: it gets
    /// its exact reads in `copy`, and nothing around it wants them.
    fn leave_unless_root(&mut self, copy: &mut Vec<Read>) -> Option<usize> {
        let start = self.abandon();
        if self.starts.len() != self.root {
            return Some(start);
        }
        copy.extend(self.reads_of_root());
        self.clear();
        None
    }

    pub fn reads_of_root(&self) -> impl Iterator<Item = Read> {
        self.reads.iter().filter(|read| !read.is_summary).chain(&self.set_aside).copied()
    }

    fn afford(&mut self, count: usize) -> bool {
        if count <= FEW_READS {
            return true;
        }
        let copied = self.copied + count as u64;
        let is_affordable = copied <= FREE_COPIES + self.made + self.effort / COPY_COST;
        if is_affordable {
            self.copied = copied;
        }
        is_affordable
    }

    /// Adds the summary of some reads that have been taken out, and sets them aside.
    fn push_summary(&mut self, part: &[Read], most_subjects: usize) {
        // Uses are never set aside. A table that is completed takes the place of the uses inside it, and
        // revalidating the root must not fill a table that it only used by way of another.
        let is_use = |read: &Read| read.subject == Subject::TABLES;
        self.set_aside.extend(part.iter().filter(|read| !read.is_summary && !is_use(read)));
        let summary = self.summary_within(part, most_subjects);
        self.reads.extend(summary.into_iter().map(|read| Read { is_summary: !is_use(&read), ..read }));
    }

    /// A few reads that every change concerns if it concerns one of these.
    pub fn summary(&mut self, reads: &[Read]) -> Vec<Read> {
        self.summary_within(reads, MAX_SUMMARIZED)
    }

    fn summary_within(&mut self, reads: &[Read], most_subjects: usize) -> Vec<Read> {
        let mut summary: Vec<Read> =
            reads.iter().map(|read| Read { is_summary: false, ..read.widened() }).collect();
        summary.dedup();
        compact(&mut summary, 0);
        if summary.len() > most_subjects || summary.iter().any(|read| read.subject == Subject::MANY) {
            for read in summary.iter_mut().filter(|read| read.subject != Subject::TABLES) {
                self.many.insert(read.subject);
                read.subject = Subject::MANY;
            }
            compact(&mut summary, 0);
        }
        summary
    }

    #[inline]
    pub fn is_among_many(&self, subject: Subject) -> bool {
        !self.many.is_empty() && self.many.contains(&subject)
    }

    /// Replaces [`Subject::MANY`], which means nothing outside this query, with what it stands for.
    pub fn spell_out(&self, reads: &mut Vec<Read>) {
        let is_many = |read: &Read| read.subject == Subject::MANY;
        if reads.iter().any(is_many) {
            // If any of them was direct, each subject may have been.
            let is_indirect = reads.iter().filter(|read| is_many(read)).all(|read| read.is_indirect);
            reads.extend(self.many.iter().map(|&subject| Read { is_indirect, ..Read::all_of(subject) }));
            reads.retain(|read| !is_many(read));
        }
    }

    fn len(&self) -> usize {
        self.reads.len() + self.set_aside.len()
    }

    #[inline]
    fn limit(&mut self) {
        if self.len() > self.compact_at {
            self.shrink_to(self.capacity);
        }
    }

    /// Drops repeats, and then as much detail as it takes to have about so many reads.
    #[cold]
    pub fn shrink_to(&mut self, count: usize) {
        self.rewrite_parts(|log, part, _| {
            let start = log.reads.len();
            log.reads.extend_from_slice(part);
            compact(&mut log.reads, start);
        });
        for most_subjects in [MAX_SUMMARIZED, 0] {
            if self.len() > count {
                self.rewrite_parts(|log, part, is_root| match is_root {
                    true => log.reads.extend_from_slice(part),
                    false => log.push_summary(part, most_subjects),
                });
            }
        }
        if self.len() > count {
            for read in self.reads.iter_mut().chain(&mut self.set_aside) {
                *read = read.widened();
            }
            return self.shrink_to(usize::MAX);
        }
        self.set_aside.shrink_to_fit();
        self.compact_at = 2 * self.len() + SHORT_LOG.min(self.capacity);
    }

    /// Has `rewrite` add anew the reads between the start of each computation and that of the next.
    fn rewrite_parts(&mut self, rewrite: impl Fn(&mut ReadLog, &[Read], bool)) {
        let old = std::mem::take(&mut self.reads);
        for position in self.root..self.starts.len() {
            let end = self.starts.get(position + 1).copied().unwrap_or(old.len());
            let start = std::mem::replace(&mut self.starts[position], self.reads.len());
            rewrite(self, &old[start..end], position == self.root);
        }
        self.reads.shrink_to_fit();
        compact(&mut self.set_aside, 0);
    }

    fn clear(&mut self) {
        self.reads.clear();
        self.set_aside.clear();
        self.compact_at = SHORT_LOG.min(self.capacity);
    }

    /// Frees the reads, which no active computation wants.
    pub fn discard(&mut self) {
        self.reads = Vec::new();
        self.set_aside = Vec::new();
    }
}

/// Sorts the reads from `start` on, drops repeats, and widens those of a subject that has too many.
pub(super) fn compact(reads: &mut Vec<Read>, start: usize) {
    // They mostly come as a few runs that are in order already, which this sort merges.
    reads[start..].sort();
    let mut kept = start;
    // Where the kept reads of the current subject start. A read of all of it sorts first, and covers the rest.
    let mut run = start;
    for position in start..reads.len() {
        let read = reads[position];
        if kept == start || reads[run].widened() != read.widened() {
            run = kept;
        } else if reads[kept - 1] == read || reads[run] == read.widened() {
            continue;
        } else if kept - run == MAX_READS {
            reads[run] = read.widened();
            kept = run + 1;
            continue;
        }
        reads[kept] = read;
        kept += 1;
    }
    reads.truncate(kept);
}

#[cfg(test)]
mod tests {
    use hornbase_terms::{Cell, Functor, atom};

    use super::*;

    fn read(predicate: usize, key: i64) -> Read {
        Read::call(Subject::of(Functor::new(atom::CALL, predicate)), &[], &[Cell::int(key)])
    }

    fn assert_covers(log: &ReadLog, mut copy: Vec<Read>, made: &[Read]) {
        log.spell_out(&mut copy);
        let copy: HashSet<Read> = copy.iter().map(|read| Read { is_indirect: false, ..*read }).collect();
        assert!(made.iter().all(|read| copy.contains(read) || copy.contains(&read.widened())));
    }

    #[test]
    fn each_computation_keeps_at_least_what_it_read() {
        for seed in 0..12 {
            let mut random = fastrand::Rng::with_seed(seed);
            let predicates = [3, 600][seed as usize % 2];
            let mut log = ReadLog { copied: FREE_COPIES - 500, ..ReadLog::default() };
            log.set_capacity(0);
            let (mut made, mut starts) = (Vec::new(), Vec::new());
            for _ in 0..600 {
                let mut copy = Vec::new();
                match random.u8(..20) {
                    choice if choice < 6 || starts.is_empty() => {
                        log.enter(starts.is_empty());
                        starts.push(made.len());
                    }
                    6..8 => {
                        log.leave(&mut copy);
                        assert_covers(&log, copy, &made[starts.pop().unwrap()..]);
                    }
                    8..10 => {
                        log.leave_table(&mut copy);
                        assert_covers(&log, copy, &made[starts.pop().unwrap()..]);
                    }
                    10 => log.shrink_to(random.usize(..2000)),
                    _ => {
                        for _ in 0..random.usize(..40) {
                            made.push(read(random.usize(..predicates), random.i64(0..5000)));
                            log.push(made[made.len() - 1]);
                        }
                    }
                }
            }
            assert_covers(&log, log.reads_of_root().collect(), &made[starts[0]..]);
        }
    }

    #[test]
    fn a_deep_recursion_copies_little_and_its_root_stays_exact() {
        const DEPTH: usize = 3000;
        for predicates in [1, DEPTH] {
            let mut log = ReadLog::default();
            log.set_capacity(1 << 30);
            let made: Vec<Read> = (0..DEPTH).map(|level| read(level % predicates, level as i64)).collect();
            for (level, &read) in made.iter().enumerate() {
                log.enter(level == 0);
                log.push(read);
            }
            let mut copies = Vec::new();
            (1..DEPTH).for_each(|_| log.leave(&mut copies));
            assert!(copies.len() < FREE_COPIES as usize + (FEW_READS + 1) * DEPTH, "{}", copies.len());
            assert_eq!(log.reads_of_root().collect::<HashSet<_>>(), made.into_iter().collect());
        }
    }
}
