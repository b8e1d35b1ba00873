//! Numbers the constants of one evaluation, so that rows are small and sets of them are dense.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashMap, HashTable};
use hornbase_terms::{Atom, Attributes, Build, Cell, Cells, Number, Tag, Term, View, flatten};

/// Two constants unify exactly if they have the same id.
pub type Id = u32;

/// Fills the one column of a relation that would have none.
pub const UNIT: Id = 0;
/// Below this size, floats add, divide and round integers without error.
pub const EXACT: f64 = (1_u64 << 51) as f64;
/// The most cells in one constant. A cyclic term has more.
const LARGEST: usize = 1 << 22;

/// It holds the atoms in it.
pub struct Values {
    /// An atom or a small integer, or else a pointer whose address is a position in `terms`.
    cells: Vec<Cell>,
    /// Each value as a float, or NaN unless it is an integer or a float below [`EXACT`].
    numbers: Vec<f64>,
    terms: Vec<Term>,
    term_bytes: usize,
    has_floats: bool,
    simple_ids: HashMap<Cell, Id>,
    term_ids: HashTable<Id>,
    hasher: DefaultHashBuilder,
    flat: Vec<Cell>,
}

impl Values {
    pub fn new() -> Values {
        let mut values = Values {
            cells: Vec::new(),
            numbers: Vec::new(),
            terms: Vec::new(),
            term_bytes: 0,
            has_floats: false,
            simple_ids: HashMap::new(),
            term_ids: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            flat: Vec::new(),
        };
        values.simple(Cell::NIL);
        values
    }

    /// None unless the term is ground and of a sane size.
    #[inline]
    pub fn intern(&mut self, heap: &[Cell], term: Cell) -> Option<Id> {
        let term = heap.resolve(term);
        if term.is_pointer() { self.intern_term(heap, term) } else { Some(self.simple(term)) }
    }

    /// `cell` is an atom or a small integer.
    #[inline]
    pub fn simple(&mut self, cell: Cell) -> Id {
        *self.simple_ids.entry(cell).or_insert_with(|| {
            cell.as_atom().inspect(|atom| atom.retain());
            self.cells.push(cell);
            self.numbers.push(cell.as_int().map_or(f64::NAN, |value| exact(value as f64)));
            self.cells.len() as Id - 1
        })
    }

    /// `value` is below [`EXACT`].
    #[inline]
    pub fn intern_number(&mut self, value: f64, is_float: bool) -> Id {
        if !is_float {
            return self.simple(Cell::int(value as i64));
        }
        let mut heap = Vec::new();
        let float = heap.float(value);
        self.intern_term(&heap, float).expect("a float is ground")
    }

    fn intern_term(&mut self, heap: &[Cell], term: Cell) -> Option<Id> {
        self.flat.clear();
        flatten(heap, term, Attributes::Drop, LARGEST, &mut self.flat).ok()?;
        let hash = self.hasher.hash_one(&self.flat[..]);
        let flat_of = |id: &Id| self.terms[self.cells[*id as usize].address()].cells();
        if let Some(&id) = self.term_ids.find(hash, |id| flat_of(id) == self.flat) {
            return Some(id);
        }
        let term = Some(Term::from_flat(&self.flat)).filter(Term::is_ground)?;
        let id = self.cells.len() as Id;
        self.term_ids.insert_unique(hash, id, |id| self.hasher.hash_one(flat_of(id)));
        let number = match term.cells().view(term.root()) {
            View::Number(Number::Float(value)) => exact(value),
            _ => f64::NAN,
        };
        self.has_floats |= !number.is_nan();
        self.numbers.push(number);
        self.cells.push(Cell::pointer(Tag::Boxed, self.terms.len()));
        self.term_bytes += size_of_val(term.cells()) + 40;
        self.terms.push(term);
        Some(id)
    }

    /// The value as a term on `heap`.
    #[inline]
    pub fn build(&self, id: Id, heap: &mut Vec<Cell>) -> Cell {
        let cell = self.cells[id as usize];
        if cell.is_pointer() { heap.term(&self.terms[cell.address()]) } else { cell }
    }

    /// The value, if it is an atom or a small integer.
    #[inline]
    pub fn as_simple(&self, id: Id) -> Option<Cell> {
        Some(self.cells[id as usize]).filter(|cell| !cell.is_pointer())
    }

    /// Whether a value here is the same as one of another evaluation.
    pub fn is_same(&self, id: Id, other: &Values, other_id: Id) -> bool {
        match (self.cells[id as usize], other.cells[other_id as usize]) {
            (left, right) if left.is_pointer() && right.is_pointer() => {
                self.terms[left.address()] == other.terms[right.address()]
            }
            (left, right) => left == right,
        }
    }

    pub fn are_all_simple(&self) -> bool {
        self.terms.is_empty()
    }

    /// By id: each value as a float, or NaN if floats cannot be trusted to compute with it.
    pub fn numbers(&self) -> &[f64] {
        &self.numbers
    }

    /// Whether any of `numbers` is a float.
    pub fn has_floats(&self) -> bool {
        self.has_floats
    }

    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        self.cells.iter().filter_map(|cell| cell.as_atom()).chain(self.terms.iter().flat_map(Term::atoms))
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn bytes(&self) -> usize {
        self.cells.len() * 16 + self.simple_ids.capacity() * 17 + self.term_bytes
    }

    /// Frees what only interning needs. Nothing may be interned afterwards.
    pub fn seal(&mut self) {
        (self.simple_ids, self.term_ids, self.numbers, self.flat) = Default::default();
    }
}

impl Drop for Values {
    fn drop(&mut self) {
        self.cells.iter().filter_map(|cell| cell.as_atom()).for_each(Atom::release);
    }
}

fn exact(value: f64) -> f64 {
    if value.abs() < EXACT { value } else { f64::NAN }
}
