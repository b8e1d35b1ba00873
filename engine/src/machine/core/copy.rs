//! Copying terms off the heap and onto it, within the query's limits.

use hornbase_terms::{AddressMap, Attributes, Cell, Cells, Tag, Term, flatten, rebase, relocate};

use super::{Core, Machine, Outcome, Signal, Stop};
use crate::memory::UNCLAIMED;

/// More cells than this are moved to the heap in pieces, so that they are never there twice.
const MOVED_AT_ONCE: usize = if cfg!(debug_assertions) { 1 << 8 } else { 1 << 19 };

/// Terms kept off the heap, so that they outlive backtracking.
pub(super) struct Bag {
    /// Flat terms, end to end.
    pub(super) cells: Vec<Cell>,
    ends: Vec<u32>,
    /// How many choices there were when it was opened.
    pub(super) level: usize,
}

impl Bag {
    pub(super) fn bytes(&self) -> usize {
        size_of::<Bag>() + size_of_val(&self.cells[..]) + size_of_val(&self.ends[..])
    }
}

/// Takes time in proportion to the cells that the term is made of, however they are shared.
pub(crate) fn is_acyclic(heap: &[Cell], term: Cell) -> bool {
    has_no_cycle(heap, term, usize::MAX, &mut 0) == Some(true)
}

/// Compound terms, each the last argument of the one before, that the walk has entered and not left.
struct Chain {
    first: Cell,
    last: Cell,
    /// How many arguments of the last have been looked at.
    seen: u32,
}

const ENTERED: u32 = 1;
const DONE: u32 = 2;

/// None if the walk would need more than `most_bytes` for its path.
fn has_no_cycle(heap: &[Cell], term: Cell, most_bytes: usize, steps: &mut usize) -> Option<bool> {
    let arguments = |term: Cell| heap.as_callable(term).map_or(&[][..], |(_, args)| args);
    let term = heap.resolve(term);
    if !term.is_compound() {
        return Some(true);
    }
    let mut states = AddressMap::new(heap.len());
    *states.at(term.address()) = ENTERED;
    // A list is one chain however long it is.
    let mut path = vec![Chain { first: term, last: term, seen: 0 }];
    while let Some(chain) = path.last_mut() {
        *steps += 1;
        let args = arguments(chain.last);
        let Some(next) = args.get(chain.seen as usize).map(|&next| heap.resolve(next)) else {
            let mut link = chain.first;
            while link != chain.last {
                *states.at(link.address()) = DONE;
                link = arguments(link).last().map_or(chain.last, |&next| heap.resolve(next));
            }
            *states.at(link.address()) = DONE;
            path.pop();
            continue;
        };
        chain.seen += 1;
        if !next.is_compound() {
            continue;
        }
        let state = states.at(next.address());
        match *state {
            ENTERED => return Some(false),
            DONE => continue,
            _ => *state = ENTERED,
        }
        if chain.seen as usize == args.len() {
            (chain.last, chain.seen) = (next, 0);
        } else if size_of_val(&path[..]) > most_bytes {
            return None;
        } else {
            path.push(Chain { first: next, last: next, seen: 0 });
        }
    }
    Some(true)
}

/// Appends cells to the heap, and frees their buffer as they go.
fn move_cells(cells: &mut Vec<Cell>, heap: &mut Vec<Cell>) {
    if cells.len() <= MOVED_AT_ONCE {
        return heap.append(cells);
    }
    // A buffer can only shrink at its end.
    cells.reverse();
    while !cells.is_empty() {
        heap.extend(cells.drain(cells.len().saturating_sub(MOVED_AT_ONCE)..).rev());
        cells.shrink_to_fit();
    }
}

impl Core {
    /// Puts a copy of a term on the heap, and holds its atoms so that the term itself may go.
    pub fn import(&mut self, term: &Term) -> Cell {
        term.atoms().for_each(|atom| self.atoms.hold(atom));
        self.heap.term(term)
    }

    pub fn open_bag(&mut self) {
        self.bags.push(Bag { cells: Vec::new(), ends: Vec::new(), level: self.choices.len() });
    }
}

impl Machine {
    /// Also counts the work.
    pub fn is_acyclic(&mut self, term: Cell) -> Outcome {
        // A path is no larger than the heap, and the walk's marks take up to half as much.
        let most_bytes = match self.core.heap.len() * 2 < self.context.spare_cells() {
            true => usize::MAX,
            false => self.spare_scratch().saturating_sub(size_of_val(&self.core.heap[..]) / 2).max(UNCLAIMED),
        };
        let mut steps = 0;
        let is_acyclic = has_no_cycle(&self.core.heap, term, most_bytes, &mut steps).ok_or(Stop::Memory)?;
        self.tick(steps / 2).map(|()| is_acyclic)
    }

    /// The most cells of a copy that is tried without more ado. Only a term with sharing or cycles is larger
    /// than the heap that it is on.
    #[inline]
    fn plain_copy_cells(&self) -> usize {
        self.core.heap.len().min(self.context.spare_cells()) + 16
    }

    /// Appends the flat form of a term. A cyclic term raises a type error.
    pub fn flatten(&mut self, term: Cell, attributes: Attributes, out: &mut Vec<Cell>) -> Result<(), Signal> {
        let start = out.len();
        if flatten(&self.core.heap, term, attributes, self.plain_copy_cells(), out).is_err() {
            out.shrink_to_fit();
            if !self.is_acyclic(term)? {
                let culprit = self.atom("cyclic_term");
                return Err(self.type_error("acyclic_term", culprit));
            }
            self.with_room(|room| {
                flatten(&self.core.heap, term, attributes, room / size_of::<Cell>(), out).ok()
            })?;
        }
        self.tick(1 + (out.len() - start) / 8)
    }

    pub fn with_scratch<T>(&mut self, work: impl FnOnce(&mut Machine, &mut Vec<Cell>) -> T) -> T {
        let mut scratch = std::mem::take(&mut self.core.buffers.scratch);
        scratch.clear();
        let result = work(self, &mut scratch);
        if scratch.capacity() <= 1 << 16 {
            self.core.buffers.scratch = scratch;
        }
        result
    }

    /// A copy that owns its cells, without attributes. A cyclic term raises a type error.
    pub fn export(&mut self, term: Cell) -> Result<Term, Signal> {
        self.export_with(term, Attributes::Drop)
    }

    pub fn export_with(&mut self, term: Cell, attributes: Attributes) -> Result<Term, Signal> {
        self.with_scratch(|machine, flat| {
            machine.flatten(term, attributes, flat).map(|()| Term::take_flat(flat))
        })
    }

    /// A copy with fresh variables that shares nothing with the original.
    pub fn duplicate(&mut self, term: Cell, attributes: Attributes) -> Result<Cell, Signal> {
        let before = self.core.heap.len();
        let copy = self.with_scratch(|machine, flat| {
            if flatten(&machine.core.heap, term, attributes, machine.plain_copy_cells(), flat).is_err() {
                *flat = Vec::new();
                return machine.duplicate_graph(term, attributes);
            } else if flat.len() <= MOVED_AT_ONCE {
                return machine
                    .make_room(size_of_val(&flat[..]))
                    .map(|()| relocate(flat, &mut machine.core.heap.cells));
            }
            machine.make_room(size_of_val(&flat[..]))?;
            move_cells(flat, &mut machine.core.heap.cells);
            Ok(rebase(&mut machine.core.heap.cells[before..], before))
        })?;
        self.core.meter.charge(self.core.heap.len() - before);
        Ok(copy)
    }

    /// Adds a copy of a term to the innermost bag.
    #[inline]
    pub fn add_to_bag(&mut self, term: Cell) -> Result<(), Signal> {
        let Some(bag) = self.core.bags.last_mut() else { return Ok(()) };
        if term.is_pointer() {
            let mut cells = std::mem::take(&mut bag.cells);
            let outcome = self.flatten(term, Attributes::Keep, &mut cells);
            self.core.bags.last_mut().expect("the bag is still open").cells = cells;
            outcome?;
        } else {
            bag.cells.push(term);
        }
        let bag = self.core.bags.last_mut().expect("the bag is still open");
        bag.ends.push(u32::try_from(bag.cells.len()).map_err(|_| Stop::Memory)?);
        Ok(())
    }

    /// Closes the innermost bag, and gives its terms as a list that ends in `tail`.
    pub fn close_bag(&mut self, tail: Cell) -> Result<Cell, Signal> {
        let Some(mut bag) = self.core.bags.pop() else { return Ok(tail) };
        let cells = bag.cells.len() + 2 * bag.ends.len();
        self.reserve(cells * size_of::<Cell>())?;
        self.core.heap.cells.reserve(cells);
        let list = self.core.heap.list_with_tail(bag.ends.iter().map(|_| Cell::NIL), tail);
        let base = self.core.heap.len();
        // With a cell for each, the terms are constants and variables.
        let is_moved = bag.cells.len() > MOVED_AT_ONCE.max(bag.ends.len());
        if is_moved {
            move_cells(&mut bag.cells, &mut self.core.heap.cells);
        }
        let mut start = 0;
        for (position, &end) in bag.ends.iter().enumerate() {
            let end = end as usize;
            self.core.heap.cells[list.address() + 2 * position] = match is_moved {
                true => rebase(&mut self.core.heap.cells[base + start..base + end], base + start),
                false => relocate(&bag.cells[start..end], &mut self.core.heap.cells),
            };
            start = end;
        }
        Ok(list)
    }

    /// Copies a term with its sharing and its cycles.
    fn duplicate_graph(&mut self, term: Cell, attributes: Attributes) -> Result<Cell, Signal> {
        let (root, spare_cells) = (self.core.heap.len(), self.spare_bytes() / size_of::<Cell>());
        let heap = &mut self.core.heap.cells;
        // One more than the address of each copy. A list may have the address of the variable that is its head.
        let (mut compounds, mut variables) = (AddressMap::new(root), AddressMap::new(root));
        heap.push(term);
        // Cells from `scan` on still point at the original.
        let mut scan = root;
        while let Some(&cell) = heap.get(scan) {
            let cell = heap.resolve(cell);
            let (from, to) = (cell.address(), heap.len());
            let (copies, tag, length) = match cell.tag() {
                Tag::Struct => (&mut compounds, Tag::Struct, 1 + heap[from].functor().arity()),
                Tag::List => (&mut compounds, Tag::List, 2),
                Tag::Attributed if attributes == Attributes::Keep => (&mut variables, Tag::Attributed, 2),
                Tag::Attributed | Tag::Var => (&mut variables, Tag::Var, 0),
                Tag::Atom | Tag::Int | Tag::Boxed | Tag::Header => {
                    heap[scan] = cell;
                    scan += 1;
                    continue;
                }
            };
            let copy = copies.at(from);
            if *copy == 0 {
                // The maps take up to as much again as the copy.
                if 3 * (to + length - root) > 2 * spare_cells {
                    return Err(Stop::Memory.into());
                }
                *copy = 1 + if length == 0 { scan } else { to } as u32;
                heap.extend_from_within(from..from + length);
            }
            heap[scan] = Cell::pointer(tag, *copy as usize - 1);
            scan += 1;
        }
        Ok(heap[root])
    }
}
