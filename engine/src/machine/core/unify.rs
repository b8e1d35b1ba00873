//! Binding, the trail, and unification.

use hornbase_terms::{AddressMap, Cell, Cells, Tag};

use super::{Core, Machine, Outcome, Signal, unchecked::Trusted};

/// Remembers the pairs of compound terms that a long walk has met. A pair met again is either done
/// or under way, so skipping it ends cycles and keeps shared subterms from being walked many times.
///
/// It keeps classes of terms that have been paired, and not the pairs, of which two cycles of lengths m and n
/// have m times n. For finite terms that is exact: a term cannot be in a class with one that contains it.
pub(super) struct Meetings {
    /// Without cycles or sharing a walk meets fewer pairs than the heap has cells.
    allowance: usize,
    heap_length: usize,
    /// The text of atoms is not on the heap.
    pub atom_bytes: usize,
    /// For a term that does not lead its class, one more than the address of another member.
    classes: Option<Box<AddressMap>>,
}

impl Meetings {
    #[inline]
    pub fn new(heap: &[Cell]) -> Meetings {
        Meetings { allowance: heap.len(), heap_length: heap.len(), atom_bytes: 0, classes: None }
    }

    /// A long string or number costs as much to compare as so many cells.
    #[inline]
    pub fn count_box(&mut self, heap: &[Cell], term: Cell) {
        if term.is(Tag::Boxed) {
            self.allowance = self.allowance.saturating_sub(heap[term.address()].box_cells());
        }
    }

    #[inline]
    pub fn walked(&self, heap: &[Cell]) -> usize {
        heap.len() - self.allowance + self.atom_bytes / size_of::<Cell>()
    }

    #[inline(always)]
    pub fn is_first(&mut self, left: Cell, right: Cell) -> bool {
        if self.allowance > 0 {
            self.allowance -= 1;
            return true;
        }
        self.remember(left, right)
    }

    #[cold]
    fn remember(&mut self, left: Cell, right: Cell) -> bool {
        let classes = self.classes.get_or_insert_with(|| Box::new(AddressMap::new(self.heap_length)));
        let (left, right) = (leader(classes, left.address()), leader(classes, right.address()));
        if left != right {
            *classes.at(left) = right as u32 + 1;
        }
        left != right
    }
}

/// Halves the path on its way, which keeps all paths short.
fn leader(classes: &mut AddressMap, mut member: usize) -> usize {
    while let Some(next) = classes.at(member).checked_sub(1) {
        let Some(after) = classes.at(next as usize).checked_sub(1) else { return next as usize };
        *classes.at(member) = after + 1;
        member = after as usize;
    }
    member
}

impl Core {
    /// [`Cells::resolve`] for the dispatch loop.
    #[inline(always)]
    pub(in crate::machine) fn value(&self, mut cell: Cell) -> Cell {
        while cell.is_var() {
            let next = *self.heap.at(cell.address());
            if next == cell {
                break;
            }
            cell = next;
        }
        cell
    }

    /// Binds an unbound variable to something that is not one.
    #[inline(always)]
    pub(super) fn bind(&mut self, variable: Cell, value: Cell) {
        self.heap.cells.set(variable.address(), value);
        if variable.address() < self.heap.boundary {
            self.trail.entries.push(variable);
        }
        if variable.is(Tag::Attributed) | self.occurs_check {
            self.schedule(variable, value);
        }
    }

    /// Overwrites a heap cell until backtracking.
    pub(super) fn assign(&mut self, address: usize, value: Cell) {
        let old = std::mem::replace(&mut self.heap.cells[address], value);
        if address < self.heap.boundary {
            self.trail.entries.push(Cell::int(address as i64));
            self.trail.old_values.push(old);
        }
    }

    #[inline(always)]
    pub(super) fn undo(&mut self, trail: usize) {
        while self.trail.entries.len() > trail {
            let Some(entry) = self.trail.entries.pop() else { break };
            let old = if entry.is_var() { entry } else { self.trail.old_values.pop().unwrap_or(Cell::NIL) };
            self.heap.cells.set(entry.address(), old);
        }
    }

    #[inline(always)]
    pub(super) fn unify_constant(&mut self, term: Cell, constant: Cell) -> bool {
        let term = self.value(term);
        if term.is_var() {
            self.bind(term, constant);
            return true;
        }
        term == constant
    }

    #[inline(always)]
    pub(in crate::machine) fn unify_cells(&mut self, left: Cell, right: Cell) -> bool {
        let (left, right) = (self.value(left), self.value(right));
        if left == right {
            true
        } else if left.is_var() | right.is_var() {
            self.bind_either(left, right);
            true
        } else {
            left.tag() == right.tag() && left.is_pointer() && self.unify_structures(left, right)
        }
    }

    /// Of two variables it binds a plain one to an attributed one, and else the younger to the older.
    #[inline(always)]
    fn bind_either(&mut self, left: Cell, right: Cell) {
        let binds_left = !right.is_var()
            || left.is_var()
                && if left.tag() == right.tag() { left.bits() > right.bits() } else { left.is(Tag::Var) };
        let (variable, value) = if binds_left { (left, right) } else { (right, left) };
        self.bind(variable, value);
    }

    /// Both have the same tag, and are compound or boxed.
    #[inline(never)]
    fn unify_structures(&mut self, left: Cell, right: Cell) -> bool {
        self.buffers.pairs.clear();
        self.unify_arguments(left, right) && (self.buffers.pairs.is_empty() || self.unify_pairs())
    }

    #[inline(never)]
    fn unify_pairs(&mut self) -> bool {
        let mut meetings = Meetings::new(&self.heap);
        let unifies = loop {
            let Some((left, right)) = self.buffers.pairs.pop() else { break true };
            meetings.count_box(&self.heap, left);
            if meetings.is_first(left, right) && !self.unify_arguments(left, right) {
                break false;
            }
        };
        self.meter.count_walk(meetings.walked(&self.heap));
        unifies
    }

    /// Unifies the arguments that are variables or constants, and leaves the others in `pairs`.
    #[inline(always)]
    fn unify_arguments(&mut self, left: Cell, right: Cell) -> bool {
        let (from_left, from_right) = (left.address(), right.address());
        let positions = match left.tag() {
            Tag::List => 0..2,
            Tag::Struct if self.heap.at(from_left) != self.heap.at(from_right) => return false,
            Tag::Struct => 1..1 + self.heap.at(from_left).functor().arity(),
            _ => {
                self.meter.count_walk(self.heap.at(from_left).box_cells());
                return self.heap.as_box(left) == self.heap.as_box(right);
            }
        };
        self.meter.count_walk(positions.len());
        let first_deferred = self.buffers.pairs.len();
        for position in positions {
            let left = self.value(*self.heap.at(from_left + position));
            let right = self.value(*self.heap.at(from_right + position));
            if left == right {
            } else if left.is_var() | right.is_var() {
                self.bind_either(left, right);
            } else if left.tag() == right.tag() && left.is_pointer() {
                self.buffers.pairs.push((left, right));
            } else {
                return false;
            }
        }
        // Heads before tails, so that a list of structures needs no room.
        if self.buffers.pairs.len() > first_deferred + 1 {
            self.buffers.pairs[first_deferred..].reverse();
        }
        true
    }
}

impl Machine {
    /// Runs `attempt`, and then undoes its bindings. Also tells whether they would have woken goals.
    pub fn tentatively<T>(&mut self, attempt: impl FnOnce(&mut Machine) -> T) -> (T, bool) {
        let (trail, pending) = (self.core.trail.entries.len(), self.core.pending.len());
        let heap_mark = std::mem::replace(&mut self.core.heap.boundary, usize::MAX);
        let result = attempt(self);
        self.core.heap.boundary = heap_mark;
        self.core.undo(trail);
        let has_woken = self.core.pending.len() > pending;
        self.core.pending.truncate(pending);
        (result, has_woken)
    }

    /// The bindings that would unify two terms, as pairs of variable and value, oldest first.
    pub fn unifier(&mut self, left: Cell, right: Cell) -> Result<Option<Vec<(Cell, Cell)>>, Signal> {
        let start = self.core.trail.entries.len();
        let bindings = |machine: &mut Machine| {
            if !machine.core.unify_cells(left, right) {
                return Ok(None);
            }
            let bound = &machine.core.trail.entries[start..];
            machine.make_room(2 * size_of_val(bound))?;
            Ok(Some(
                bound.iter().map(|&variable| (variable, machine.core.heap[variable.address()])).collect(),
            ))
        };
        self.tentatively(bindings).0
    }

    /// On failure some bindings may remain, for backtracking to undo.
    #[inline]
    pub fn unify(&mut self, left: Cell, right: Cell) -> Outcome {
        Ok(self.core.unify_cells(left, right))
    }
}
