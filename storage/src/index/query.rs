//! What a goal asks of a head, in a form that points into no heap.

use hornbase_terms::{Atom, Cell, Cells};
use smallvec::SmallVec;

use super::{
    attribute::set_elements,
    shape::{HEAD, Shape, arguments, combine, stable_hash, top_key},
    term_hash,
};
use crate::{
    layout::IndexOptions,
    row::{Names, Tokens, encode_ground},
};

/// A goal may bind more than this. The rest is left to unification.
const MAX_STEPS: usize = 64;
const MAX_INNER_STEPS: usize = 24;
const MAX_FINGERPRINT: usize = 256;

/// All that a query asks, as words. Searches for queries with the same one turn down the same rows.
pub type Fingerprint = SmallVec<[u64; 6]>;

/// A test on one argument, counted from 0, that the stored index helps with. The cells are ground
/// terms on the heap. A filter only narrows the search: the caller still tests each row.
#[derive(Clone, Debug)]
pub enum SetFilter {
    /// The argument is a set with all of these elements.
    ContainsAll { argument: usize, elements: Vec<Cell> },
    /// The argument is a set with at least `count` of these elements.
    AtLeast { argument: usize, count: usize, elements: Vec<Cell> },
    /// The argument is one of these values.
    OneOf { argument: usize, values: Vec<Cell> },
}

/// A [`SetFilter`] over hashes: at least `count` of them must be present.
pub struct Filter {
    pub argument: usize,
    pub count: usize,
    pub hashes: Vec<u64>,
    /// Whether the hashes are of elements of the argument, or of its own top.
    pub is_of_elements: bool,
}

/// One place at which the goal is not a variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct QueryStep {
    /// See [`top_key`].
    pub key: u64,
    pub position: u32,
    /// The earlier step whose argument this is.
    parent: u16,
    pub depth: u8,
}

impl QueryStep {
    #[inline]
    pub fn parent(&self) -> Option<usize> {
        (self.parent != HEAD).then_some(usize::from(self.parent))
    }

    /// The hash that a stored token with this key has.
    pub fn stable_hash(&self) -> u64 {
        stable_hash(self.key)
    }

    #[inline(always)]
    fn admits(&self, cells: &[Cell], cell: Cell) -> bool {
        cell.bits() == self.key || cell.is_pointer() && (cell.is_var() || top_key(cells, cell) == self.key)
    }
}

/// The bound places of a goal, breadth first, so that the head's own arguments lead.
#[derive(Default)]
pub struct Query {
    steps: SmallVec<[QueryStep; 3]>,
    extra: Option<Box<Extra>>,
}

/// What only goals with structure or filters need.
#[derive(Default)]
struct Extra {
    /// The shape and key of a goal whose steps go below its arguments.
    inner: Option<(Shape, u64)>,
    filters: Vec<Filter>,
    /// The position and the [whole hash](super::whole) of each compound argument that has one.
    wholes: SmallVec<[(u32, u64); 1]>,
}

impl Query {
    /// Looks at the top of each argument. Says whether any has more to look at.
    #[inline(always)]
    pub fn bind(&mut self, heap: &[Cell], args: &[Cell]) -> bool {
        let mut has_structure = false;
        for (position, &arg) in args.iter().enumerate() {
            let arg = heap.resolve(arg);
            if !arg.is_var() && self.steps.len() < MAX_STEPS {
                has_structure |= arg.is_compound();
                let (key, position) = (top_key(heap, arg), position as u32);
                self.steps.push(QueryStep { key, position, parent: HEAD, depth: 1 });
            }
        }
        has_structure
    }

    /// Looks inside the arguments too. A whole set at one of `descriptors` asks for its elements.
    pub fn deepen(&mut self, heap: &[Cell], args: &[Cell], descriptors: &[usize]) {
        let bound = |step: &QueryStep| (step.position, heap.resolve(args[step.position as usize]));
        let extra = self.extra.get_or_insert_default();
        extra.inner = Some(Shape::of_goal(heap, self.steps.iter().map(bound)));
        let mut terms: SmallVec<[Cell; 16]> = self.steps.iter().map(|step| bound(step).1).collect();
        let (mut parent, most) = (0, terms.len() + MAX_INNER_STEPS);
        while parent < terms.len() && u32::from(self.steps[parent].depth) < IndexOptions::MAX_DEPTH {
            let depth = self.steps[parent].depth + 1;
            for (position, &arg) in (0..).zip(arguments(heap, terms[parent])) {
                let arg = heap.resolve(arg);
                if !arg.is_var() && terms.len() < most {
                    self.steps.push(QueryStep {
                        key: top_key(heap, arg),
                        position,
                        parent: parent as u16,
                        depth,
                    });
                    terms.push(arg);
                }
            }
            parent += 1;
        }
        for &argument in descriptors {
            let set = args.get(argument).and_then(|&set| encode_ground(heap, set));
            if let Some(hashes) = set.and_then(|set| set_elements(Tokens(&set))) {
                let (count, hashes) = (hashes.len(), hashes.into_vec());
                extra.filters.push(Filter { argument, count, hashes, is_of_elements: true });
            }
        }
    }

    /// Hashes the compound arguments whole, for the stored indexes.
    pub fn add_wholes(&mut self, heap: &[Cell], args: &[Cell]) {
        let Some(extra) = &mut self.extra else { return };
        for step in self.steps.iter().take_while(|step| step.parent == HEAD) {
            let arg = heap.resolve(args[step.position as usize]);
            if arg.is_compound() {
                extra.wholes.extend(term_hash::of_term(heap, arg).map(|hash| (step.position, hash)));
            }
        }
    }

    #[inline]
    pub fn wholes(&self) -> &[(u32, u64)] {
        self.extra.as_ref().map_or(&[], |extra| &extra.wholes)
    }

    /// None if it would be long.
    pub fn fingerprint(&self) -> Option<Fingerprint> {
        // Each list follows its length, so that no two queries run together into the same words.
        let mut words = Fingerprint::from_slice(&[self.key(), self.steps.len() as u64]);
        for step in &self.steps {
            words.extend([step.key, u64::from(step.position) << 32 | u64::from(step.parent)]);
        }
        words.push(self.wholes().len() as u64);
        for &(position, hash) in self.wholes() {
            words.extend([position.into(), hash]);
        }
        for Filter { argument, count, hashes, is_of_elements } in self.filters() {
            words.extend(
                [*argument, *count, usize::from(*is_of_elements), hashes.len()].map(|word| word as u64),
            );
            words.extend(hashes.iter().copied().take(MAX_FINGERPRINT));
        }
        Some(words).filter(|words| words.len() <= MAX_FINGERPRINT)
    }

    /// The atoms that its steps name.
    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        self.steps.iter().filter_map(|step| Cell::from_bits(step.key).named_atom())
    }

    /// A filter with a term that cannot be hashed is left out, which only widens the search.
    pub fn add_filter(&mut self, heap: &[Cell], filter: &SetFilter) {
        let (argument, count, terms, is_of_elements) = match filter {
            SetFilter::ContainsAll { argument, elements } => (*argument, elements.len(), elements, true),
            SetFilter::AtLeast { argument, count, elements } => (*argument, *count, elements, true),
            SetFilter::OneOf { argument, values } => (*argument, 1, values, false),
        };
        let hash = |&term: &Cell| match heap.resolve(term) {
            term if is_of_elements => Tokens(&encode_ground(heap, term)?).ground_hash(),
            term => (!term.is_var()).then(|| stable_hash(top_key(heap, term))),
        };
        if let Some(hashes) = terms.iter().map(hash).collect() {
            let filter = Filter { argument, count, hashes, is_of_elements };
            self.extra.get_or_insert_default().filters.push(filter);
        }
    }

    #[inline]
    pub fn steps(&self) -> &[QueryStep] {
        &self.steps
    }

    /// The steps on the head's own arguments.
    #[inline]
    pub fn columns(&self) -> impl Iterator<Item = &QueryStep> {
        self.steps.iter().take_while(|step| step.parent == HEAD)
    }

    #[inline]
    pub fn filters(&self) -> &[Filter] {
        self.extra.as_ref().map_or(&[], |extra| &extra.filters)
    }

    /// The step, if one argument's top is all that the goal asks for.
    #[inline]
    pub fn only_step(&self) -> Option<&QueryStep> {
        match (&self.steps[..], &self.extra) {
            ([step], None) => Some(step),
            _ => None,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.steps.is_empty() && self.extra.is_none()
    }

    #[inline]
    fn inner(&self) -> Option<&(Shape, u64)> {
        self.extra.as_ref()?.inner.as_ref()
    }

    pub fn shape(&self) -> Shape {
        match self.inner() {
            Some((shape, _)) => shape.clone(),
            None => Shape::of_columns(self.steps.iter().map(|step| step.position)),
        }
    }

    #[inline]
    pub fn has_shape(&self, other: &Shape) -> bool {
        match self.inner() {
            Some((shape, _)) => shape == other,
            None => other.has_columns(self.steps.iter().map(|step| step.position)),
        }
    }

    /// The key to look up in an index of the query's shape.
    #[inline]
    pub fn key(&self) -> u64 {
        match self.inner() {
            Some(&(_, key)) => key,
            None => self.steps.iter().fold(0, |before, step| combine(before, step.key)),
        }
    }

    /// Pre-unification with a head in memory: false only if the two cannot unify.
    #[inline(always)]
    pub fn admits(&self, cells: &[Cell], args: &[Cell]) -> bool {
        if self.extra.is_some() {
            return self.admits_deeply(cells, args);
        }
        for step in &self.steps {
            if !step.admits(cells, args[step.position as usize]) {
                return false;
            }
        }
        true
    }

    fn admits_deeply(&self, cells: &[Cell], args: &[Cell]) -> bool {
        let mut below = SmallVec::<[&[Cell]; 16]>::new();
        self.steps.iter().all(|step| {
            // Under a variable there are no arguments, and anything matches.
            let cell = step.parent().map_or(args, |parent| below[parent]).get(step.position as usize);
            below.push(cell.filter(|cell| cell.is_compound()).map_or(&[], |&cell| arguments(cells, cell)));
            cell.is_none_or(|&cell| step.admits(cells, cell))
        })
    }

    /// Pre-unification with a stored row, given each step's stable hash. None if it is malformed.
    pub fn admits_stored(&self, hashes: &[u64], names: &Names, row: &[u8]) -> Option<bool> {
        let mut below = SmallVec::<[Option<Tokens<'_>>; 8]>::new();
        let (mut head, mut passed) = (Tokens(row), 0);
        for (step, &hash) in self.steps.iter().zip(hashes) {
            let position = step.position as usize;
            let mut tokens = match step.parent().map(|parent| below[parent]) {
                None => {
                    head.skip(position - std::mem::replace(&mut passed, position))?;
                    head
                }
                Some(Some(mut siblings)) => siblings.skip(position).map(|()| siblings)?,
                Some(None) => {
                    below.push(None);
                    continue;
                }
            };
            match names.spell(tokens.read()?)?.hash() {
                Some(found) if found != hash => return Some(false),
                found => below.push(found.map(|_| tokens)),
            }
        }
        Some(true)
    }
}
