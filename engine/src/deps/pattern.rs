//! What is kept of a call or of a clause's head: enough to prove that two cannot unify.

use std::hash::BuildHasher;

use hornbase_terms::{Cell, Cells, Functor, Tag};
use smallvec::SmallVec;

/// How far into a term features are taken, and from how many of each term's arguments.
const DEPTH: u32 = 4;
const WIDTH: usize = 255;
const MAX_FEATURES: usize = 48;

/// Something that can change: a predicate, by a hash of its name and arity. Two that collide are
/// taken for one, which drops too much and never too little.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Subject(u64);

impl Subject {
    /// Which predicates there are.
    pub const PREDICATES: Subject = Subject(0);
    /// Operators and flags, on which every goal depends.
    pub const SETTINGS: Subject = Subject(1);
    /// Every rule, as any may bear on which predicates `auto_table` picks.
    pub const RULES: Subject = Subject(2);
    /// Never changes. In a query's log, its reads stand for uses of tables.
    pub(super) const TABLES: Subject = Subject(3);
    /// Inside one query, any of the subjects that its log had too many of to name.
    pub(super) const MANY: Subject = Subject(4);

    #[inline]
    pub fn of(functor: Functor) -> Subject {
        Subject(functor.name().stable_hash().wrapping_add(functor.arity() as u64))
    }
}

/// A place in a head, exactly, with a hash of the symbol there. Atoms are hashed by their text, as a
/// number may be given to another atom while a history still has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Feature(u64);

impl Feature {
    /// It sorts before all others.
    pub const NONE: Feature = Feature(0);

    #[inline]
    fn of(cells: &[Cell], path: u32, term: Cell) -> Feature {
        let symbol = match term.tag() {
            Tag::Int => term.bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32,
            Tag::Boxed => cells.as_box(term).map_or(0, |(_, bytes)| xxhash_rust::xxh3::xxh3_64(bytes)),
            _ => cells.functor_of(term).map_or(0, |functor| Subject::of(functor).0),
        };
        Feature(u64::from(path) << 32 | u64::from(symbol as u32))
    }

    /// Whether they have different symbols in one place, so that no two terms with these features can unify.
    /// Symbols whose hashes collide pass for one, which misses a clash and never invents one.
    #[inline]
    pub fn clashes_with(self, other: Feature) -> bool {
        self.0 >> 32 == other.0 >> 32 && self != other
    }

    /// One of `count` places, by its symbol.
    #[inline]
    pub fn among(self, count: usize) -> usize {
        ((u64::from(self.0 as u32) * count as u64) >> 32) as usize
    }

    #[inline]
    pub fn within(self, subject: Subject, hasher: &impl BuildHasher) -> u64 {
        hasher.hash_one((subject, self))
    }
}

/// Visits the features of a goal's arguments, breadth first, telling of each whether it is a leaf.
/// Returns whether it gave all that there could be: no variable was met, and nothing was left out.
#[inline]
fn visit(cells: &[Cell], args: &[Cell], mut on_feature: impl FnMut(Feature, bool)) -> bool {
    let mut pending: SmallVec<[(u32, &[Cell]); 4]> = SmallVec::new();
    let mut current = (0, args);
    let mut next = 0;
    let mut count = 0;
    let mut is_closed = true;
    loop {
        let (parent, args) = current;
        for (position, &arg) in (1..).zip(args.iter().take(WIDTH)) {
            let (path, term) = (parent << 8 | position, cells.resolve(arg));
            count += 1;
            if count > MAX_FEATURES {
                return false;
            } else if term.is_var() {
                is_closed = false;
                continue;
            }
            on_feature(Feature::of(cells, path, term), !term.is_compound());
            // Calls and heads are cut off at the same depth and width, so that leaves a head closed.
            if term.is_compound() && path >> (8 * (DEPTH - 1)) == 0 {
                pending.extend(cells.as_callable(term).map(|(_, args)| (path, args)));
            }
        }
        let Some(&following) = pending.get(next) else { return is_closed };
        current = following;
        next += 1;
    }
}

/// A changed clause's head.
pub(super) struct Head {
    pub features: SmallVec<[Feature; 8]>,
    /// Whether every call that unifies with it has only features that it has too.
    pub is_closed: bool,
}

impl Head {
    pub fn new(cells: &[Cell], args: &[Cell]) -> Head {
        let mut features = SmallVec::new();
        let is_closed = visit(cells, args, |feature, _| features.push(feature));
        Head { features, is_closed }
    }
}

/// A question that was asked of a subject, with a few of the features that narrow it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Read {
    pub(super) subject: Subject,
    /// Whether it was made to fill a table that the computation then used.
    pub(super) is_indirect: bool,
    /// Only in a query's log: it stands for reads that have been set aside.
    pub(super) is_summary: bool,
    pub(super) features: [Feature; 3],
}

impl Read {
    pub const fn all_of(subject: Subject) -> Read {
        Read { subject, features: [Feature::NONE; 3], is_indirect: false, is_summary: false }
    }

    #[inline]
    pub fn call(subject: Subject, cells: &[Cell], args: &[Cell]) -> Read {
        // Any of its features will do: leaving one out only makes the read match more heads.
        let mut features = [Feature::NONE; 3];
        // Constants tell more than the names of structures, which only fill what room they leave.
        let (mut leaves, mut names) = (0, features.len());
        visit(cells, args, |feature, is_leaf| {
            if is_leaf && leaves < features.len() {
                features[leaves] = feature;
                leaves += 1;
            } else if !is_leaf && names > leaves {
                names -= 1;
                features[names] = feature;
            }
        });
        Read { features, ..Read::all_of(subject) }
    }

    pub fn widened(&self) -> Read {
        Read { features: [Feature::NONE; 3], ..*self }
    }

    /// What the user of a table takes over of one of its reads.
    pub fn through_table(&self) -> Option<Read> {
        (self.subject != Subject::TABLES).then_some(Read { is_indirect: true, ..*self })
    }

    pub(super) fn of_use(position: usize) -> Read {
        let features = [Feature(position as u64 + 1), Feature::NONE, Feature::NONE];
        Read { features, ..Read::all_of(Subject::TABLES) }
    }

    pub(super) fn use_position(&self) -> Option<usize> {
        (self.features[0].0 as usize).checked_sub(1)
    }

    /// Whether it may find a head that has these features.
    pub(super) fn may_unify(&self, head: &[Feature]) -> bool {
        !self.features().any(|feature| head.iter().any(|&other| feature.clashes_with(other)))
    }

    pub(super) fn first_feature(&self) -> Feature {
        self.features[0]
    }

    pub(super) fn features(&self) -> impl Iterator<Item = Feature> + Clone {
        self.features.into_iter().filter(|&feature| feature != Feature::NONE)
    }
}
