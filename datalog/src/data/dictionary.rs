//! The term that each id stands for.

use std::cmp::Ordering;

use hornbase_terms::{Atom, Build, Cell, Cells, Functor, Number, Tag, Term, View};

use super::Id;

/// Below this size, floats add, divide and round integers without error.
pub const EXACT: f64 = (1_u64 << 51) as f64;

/// The standard order of two numbers, which depends on the host's flags.
pub type NumberOrder = fn(&Number, &Number) -> Ordering;

/// It holds the atoms in it.
pub struct Dictionary {
    /// An atom or a small integer. Or else a pointer, whose address is a position in `boxes` or in `compounds`.
    cells: Vec<Cell>,
    /// Each value as a float, or NaN unless it is an integer or a float below [`EXACT`].
    numbers: Vec<f64>,
    /// Strings, floats and large numbers.
    boxes: Vec<Term>,
    compounds: Vec<Compound>,
    /// The arguments of the compound terms.
    args: Vec<Id>,
    /// The names of the compound terms. Most that follow each other have the same.
    names: Vec<Atom>,
    box_bytes: usize,
    has_floats: bool,
    pub number_order: NumberOrder,
}

#[derive(Clone, Copy)]
struct Compound {
    functor: Functor,
    first_arg: u32,
    /// The cells that it takes when it is written out, with each shared part as often as it occurs.
    cells: u32,
}

impl Dictionary {
    pub fn new(number_order: NumberOrder) -> Dictionary {
        Dictionary {
            cells: Vec::new(),
            numbers: Vec::new(),
            boxes: Vec::new(),
            compounds: Vec::new(),
            args: Vec::new(),
            names: Vec::new(),
            box_bytes: 0,
            has_floats: false,
            number_order,
        }
    }

    #[inline]
    fn push(&mut self, cell: Cell, number: f64) -> Id {
        self.cells.push(cell);
        self.numbers.push(if number.abs() < EXACT { number } else { f64::NAN });
        self.cells.len() as Id - 1
    }

    /// `cell` is an atom or a small integer.
    #[inline]
    pub(super) fn push_simple(&mut self, cell: Cell) -> Id {
        if let Some(atom) = cell.as_atom() {
            atom.retain();
        }
        self.push(cell, cell.as_int().map_or(f64::NAN, |value| value as f64))
    }

    pub(super) fn push_box(&mut self, term: Term) -> Id {
        let number = match term.cells().view(term.root()) {
            View::Number(Number::Float(value)) => value,
            _ => f64::NAN,
        };
        self.has_floats |= !number.is_nan();
        self.box_bytes += size_of_val(term.cells()) + 40;
        self.boxes.push(term);
        self.push(Cell::pointer(Tag::Boxed, self.boxes.len() - 1), number)
    }

    /// None if it has more than `most` cells. Shared parts take no room here, but do once the term is built or copied.
    #[inline]
    pub(super) fn push_compound(&mut self, functor: Functor, args: &[Id], most: u32) -> Option<Id> {
        let cells = args.iter().fold(1, |cells: u32, &arg| cells.saturating_add(self.cells_of(arg)));
        if cells > most {
            return None;
        } else if self.names.last() != Some(&functor.name()) {
            functor.name().retain();
            self.names.push(functor.name());
        }
        self.compounds.push(Compound { functor, first_arg: self.args.len() as u32, cells });
        args.iter().for_each(|&arg| self.args.push(arg));
        Some(self.push(Cell::pointer(Tag::Struct, self.compounds.len() - 1), f64::NAN))
    }

    /// About how many cells the value takes on a heap.
    #[inline]
    pub fn cells_of(&self, id: Id) -> u32 {
        let cell = self.cells[id as usize];
        match cell.tag() {
            Tag::Struct => self.compounds[cell.address()].cells.saturating_add(1),
            Tag::Boxed => u32::try_from(self.boxes[cell.address()].cells().len()).unwrap_or(u32::MAX),
            _ => 1,
        }
    }

    /// The value, if it is an atom or a small integer.
    #[inline]
    pub fn as_simple(&self, id: Id) -> Option<Cell> {
        Some(self.cells[id as usize]).filter(|cell| !cell.is_pointer())
    }

    #[inline]
    pub fn as_box(&self, id: Id) -> Option<&Term> {
        let cell = self.cells[id as usize];
        cell.is(Tag::Boxed).then(|| &self.boxes[cell.address()])
    }

    #[inline]
    pub fn as_compound(&self, id: Id) -> Option<(Functor, &[Id])> {
        let cell = self.cells[id as usize];
        let Compound { functor, first_arg, .. } =
            *cell.is(Tag::Struct).then(|| &self.compounds[cell.address()])?;
        Some((functor, &self.args[first_arg as usize..][..functor.arity()]))
    }

    /// The top of the value. A compound term shows no arguments.
    pub fn view(&self, id: Id) -> View<'_> {
        match (self.as_compound(id), self.as_box(id)) {
            (Some((functor, _)), _) => View::Compound(functor.name(), &[]),
            (_, Some(term)) => term.cells().view(term.root()),
            _ => <[Cell]>::view(&[], self.cells[id as usize]),
        }
    }

    /// The value as a term on `heap`.
    #[inline]
    pub fn build(&self, id: Id, heap: &mut Vec<Cell>) -> Cell {
        self.as_simple(id).unwrap_or_else(|| self.build_pointer(id, heap))
    }

    /// Each compound term is laid out with blank arguments, which are filled later, so that nothing recurses.
    fn build_pointer(&self, id: Id, heap: &mut Vec<Cell>) -> Cell {
        let mut blanks: smallvec::SmallVec<[(usize, Id); 8]> = smallvec::SmallVec::new();
        let lay_out = |id: Id, heap: &mut Vec<Cell>, blanks: &mut smallvec::SmallVec<[(usize, Id); 8]>| {
            let Some((functor, args)) = self.as_compound(id) else {
                return self.as_box(id).map_or(self.cells[id as usize], |term| heap.term(term));
            };
            let cell =
                Cell::pointer(if functor == Functor::LIST { Tag::List } else { Tag::Struct }, heap.len());
            heap.extend((functor != Functor::LIST).then(|| Cell::header(functor)));
            for &arg in args {
                blanks.extend(self.as_simple(arg).is_none().then_some((heap.len(), arg)));
                heap.push(self.cells[arg as usize]);
            }
            cell
        };
        let root = lay_out(id, heap, &mut blanks);
        while let Some((place, id)) = blanks.pop() {
            heap[place] = lay_out(id, heap, &mut blanks);
        }
        root
    }

    /// The standard order of terms.
    #[inline]
    pub fn compare(&self, left: Id, right: Id) -> Ordering {
        let (one, other) = (self.cells[left as usize], self.cells[right as usize]);
        match (one.as_int(), other.as_int()) {
            (Some(one), Some(other)) => one.cmp(&other),
            _ => self.compare_terms(left, right),
        }
    }

    fn compare_terms(&self, mut left: Id, mut right: Id) -> Ordering {
        // Equal terms have one id, so the first arguments that differ decide, and there is no way back up.
        while left != right {
            let (Some((functor, args)), Some((other, other_args))) =
                (self.as_compound(left), self.as_compound(right))
            else {
                return self.compare_tops(self.view(left), self.view(right));
            };
            if functor != other {
                return args
                    .len()
                    .cmp(&other_args.len())
                    .then_with(|| functor.name().text().cmp(&other.name().text()));
            }
            let differing = args.iter().zip(other_args).find(|(one, other)| one != other);
            (left, right) = differing.map_or((0, 0), |(&one, &other)| (one, other));
        }
        Ordering::Equal
    }

    fn compare_tops(&self, left: View<'_>, right: View<'_>) -> Ordering {
        let class = |view: &View<'_>| match view {
            View::Var(_) | View::Number(_) => 0,
            View::String(_) => 1,
            View::Atom(_) => 2,
            View::Compound(..) => 3,
        };
        match (left, right) {
            (View::Number(left), View::Number(right)) => (self.number_order)(&left, &right),
            (View::String(left), View::String(right)) => left.cmp(right),
            (View::Atom(left), View::Atom(right)) => left.text().cmp(&right.text()),
            (left, right) => class(&left).cmp(&class(&right)),
        }
    }

    /// Whether a value here is the same as one of another dictionary.
    pub fn is_same(&self, id: Id, other: &Dictionary, other_id: Id) -> bool {
        if let Some(cell) = self.as_simple(id) {
            return other.as_simple(other_id) == Some(cell);
        }
        let copy = |dictionary: &Dictionary, id| {
            let mut cells = Vec::new();
            let root = dictionary.build(id, &mut cells);
            Term::copy(&cells, root)
        };
        copy(self, id) == copy(other, other_id)
    }

    /// By id: each value as a float, or NaN if floats cannot be trusted to compute with it.
    pub fn numbers(&self) -> &[f64] {
        &self.numbers
    }

    /// Whether any of `numbers` may be a float.
    pub fn has_floats(&self) -> bool {
        self.has_floats
    }

    pub fn atoms(&self) -> impl Iterator<Item = Atom> {
        self.cells.iter().filter_map(|cell| cell.as_atom()).chain(self.names.iter().copied())
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn bytes(&self) -> usize {
        self.cells.len() * 16
            + size_of_val(&self.compounds[..])
            + size_of_val(&self.args[..])
            + self.box_bytes
    }
}

impl Clone for Dictionary {
    fn clone(&self) -> Dictionary {
        self.atoms().for_each(Atom::retain);
        Dictionary {
            cells: self.cells.clone(),
            numbers: self.numbers.clone(),
            boxes: self.boxes.clone(),
            compounds: self.compounds.clone(),
            args: self.args.clone(),
            names: self.names.clone(),
            ..*self
        }
    }
}

impl Drop for Dictionary {
    fn drop(&mut self) {
        self.atoms().for_each(Atom::release);
    }
}
