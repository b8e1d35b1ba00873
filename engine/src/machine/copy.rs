//! Copying terms off the heap and onto it, within the query's limits.

use hashbrown::HashMap;
use hornbase_terms::{AddressMap, Attributes, Build, Cell, Cells, Tag, Term, flatten, relocate};

use super::{Machine, Outcome, Signal, Stop};

/// Terms kept off the heap, so that they outlive backtracking.
pub(crate) struct Bag {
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
    has_no_cycle(heap, term, &mut 0)
}

fn has_no_cycle(heap: &[Cell], term: Cell, steps: &mut usize) -> bool {
    const ENTERED: u32 = 1;
    const DONE: u32 = 2;
    let mut states = AddressMap::new(heap.len());
    // Each compound term on the way down, with how many of its arguments have been looked at.
    let mut path = vec![(heap.resolve(term), 0)];
    while let Some((owner, seen)) = path.last_mut().filter(|(owner, _)| owner.is_compound()) {
        let next =
            heap.as_callable(*owner).and_then(|(_, args)| args.get(*seen)).map(|&next| heap.resolve(next));
        if *seen == 0 || next.is_none() {
            *states.at(owner.address()) = if next.is_some() { ENTERED } else { DONE };
        }
        (*seen, *steps) = (*seen + 1, *steps + 1);
        match next {
            None => _ = path.pop(),
            Some(next) if next.is_compound() => match *states.at(next.address()) {
                ENTERED => return false,
                DONE => {}
                _ => path.push((next, 0)),
            },
            Some(_) => {}
        }
    }
    true
}

impl Machine {
    /// Also counts the work.
    pub fn is_acyclic(&mut self, term: Cell) -> Outcome {
        let mut steps = 0;
        let is_acyclic = has_no_cycle(&self.heap, term, &mut steps);
        self.tick(steps / 2).map(|()| is_acyclic)
    }

    /// Appends the flat form of a term. A cyclic term raises a type error.
    pub fn flatten(&mut self, term: Cell, attributes: Attributes, out: &mut Vec<Cell>) -> Result<(), Signal> {
        let start = out.len();
        // Only a term with sharing or cycles is larger than the heap that it is on.
        if flatten(&self.heap, term, attributes, self.heap.len() + 16, out).is_err() {
            if !is_acyclic(&self.heap, term) {
                let culprit = self.atom("cyclic_term");
                return Err(self.type_error("acyclic_term", culprit));
            }
            // Each caller copies the flat form once more.
            self.with_room(|room| {
                flatten(&self.heap, term, attributes, room / (2 * size_of::<Cell>()), out).ok()
            })?;
        }
        self.tick(1 + (out.len() - start) / 8)
    }

    pub fn with_scratch<T>(&mut self, work: impl FnOnce(&mut Machine, &mut Vec<Cell>) -> T) -> T {
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.clear();
        let result = work(self, &mut scratch);
        if scratch.capacity() <= 1 << 16 {
            self.scratch = scratch;
        }
        result
    }

    /// A copy that owns its cells, without attributes. A cyclic term raises a type error.
    pub fn export(&mut self, term: Cell) -> Result<Term, Signal> {
        self.export_with(term, Attributes::Drop)
    }

    pub fn export_with(&mut self, term: Cell, attributes: Attributes) -> Result<Term, Signal> {
        self.with_scratch(|machine, flat| {
            machine.flatten(term, attributes, flat).map(|()| Term::from_flat(flat))
        })
    }

    /// Puts a copy of a term on the heap, and holds its atoms so that the term itself may go.
    pub fn import(&mut self, term: &Term) -> Cell {
        term.atoms().for_each(|atom| self.atoms.hold(atom));
        self.heap.term(term)
    }

    /// A copy with fresh variables that shares nothing with the original.
    pub fn duplicate(&mut self, term: Cell, attributes: Attributes) -> Result<Cell, Signal> {
        let before = self.heap.len();
        let copy = self.with_scratch(|machine, flat| {
            match flatten(&machine.heap, term, attributes, before + 16, flat) {
                Ok(()) => {
                    machine.make_room(size_of_val(&flat[..])).map(|()| relocate(flat, &mut machine.heap))
                }
                Err(_) => Ok(duplicate_graph(&mut machine.heap, term, attributes)),
            }
        })?;
        self.meter.charge(self.heap.len() - before);
        Ok(copy)
    }

    pub fn open_bag(&mut self) {
        self.bags.push(Bag { cells: Vec::new(), ends: Vec::new(), level: self.choices.len() });
    }

    /// Adds a copy of a term to the innermost bag.
    #[inline]
    pub fn add_to_bag(&mut self, term: Cell) -> Result<(), Signal> {
        let Some(bag) = self.bags.last_mut() else { return Ok(()) };
        if term.is_pointer() {
            let mut cells = std::mem::take(&mut bag.cells);
            let outcome = self.flatten(term, Attributes::Keep, &mut cells);
            self.bags.last_mut().expect("the bag is still open").cells = cells;
            outcome?;
        } else {
            bag.cells.push(term);
        }
        let bag = self.bags.last_mut().expect("the bag is still open");
        bag.ends.push(u32::try_from(bag.cells.len()).map_err(|_| Stop::Memory)?);
        Ok(())
    }

    /// Closes the innermost bag, and gives its terms as a list that ends in `tail`.
    pub fn close_bag(&mut self, tail: Cell) -> Result<Cell, Signal> {
        let Some(bag) = self.bags.pop() else { return Ok(tail) };
        let cells = bag.cells.len() + 2 * bag.ends.len();
        self.reserve(cells * size_of::<Cell>())?;
        self.heap.reserve(cells);
        let list = self.heap.list_with_tail(bag.ends.iter().map(|_| Cell::NIL), tail);
        let mut start = 0;
        for (position, &end) in bag.ends.iter().enumerate() {
            let item = relocate(&bag.cells[start..end as usize], &mut self.heap);
            self.heap[list.address() + 2 * position] = item;
            start = end as usize;
        }
        Ok(list)
    }
}

/// Copies a term with its sharing and its cycles.
fn duplicate_graph(heap: &mut Vec<Cell>, term: Cell, attributes: Attributes) -> Cell {
    let mut copies: HashMap<Cell, Cell> = HashMap::new();
    let root = heap.len();
    heap.push(term);
    // Cells from `scan` on still point at the original.
    let mut scan = root;
    while let Some(&cell) = heap.get(scan) {
        let cell = heap.resolve(cell);
        let (from, to) = (cell.address(), heap.len());
        heap[scan] = match cell.tag() {
            Tag::Atom | Tag::Int | Tag::Boxed | Tag::Header => cell,
            tag => *copies.entry(cell).or_insert_with(|| {
                let length = match tag {
                    Tag::Struct => 1 + heap[from].functor().arity(),
                    Tag::List => 2,
                    Tag::Attributed if attributes == Attributes::Keep => 2,
                    _ => return Cell::var(scan),
                };
                heap.extend_from_within(from..from + length);
                Cell::pointer(tag, to)
            }),
        };
        scan += 1;
    }
    heap[root]
}
