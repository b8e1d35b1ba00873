//! Changing terms in place, and the global variables that are built on that.

use hornbase_terms::{Atom, Cell, Tag, atom};

use super::{Core, Location};

impl Core {
    /// Replaces an argument until backtracking.
    pub fn set_until_backtracking(&mut self, location: Location, value: Cell) {
        self.assign(location.0, value);
    }

    /// Replaces an argument, and backtracking does not undo it.
    #[inline]
    pub fn set_for_good(&mut self, location: Location, value: Cell) {
        self.heap.cells[location.0] = value;
        // The location may be older than the last choice. It must not point past the heap after backtracking.
        if value.is_pointer() {
            self.heap.freeze();
        }
    }

    /// As [`set_for_good`](Self::set_for_good), where nothing else points at the number that is replaced.
    /// A box of the same size is reused, so that a running sum of floats does not fill the heap.
    pub fn replace_number(&mut self, location: Location, number: Cell) {
        let old = self.heap.read(location);
        let are_boxed = old.is(Tag::Boxed) && number.is(Tag::Boxed);
        if are_boxed && self.heap[old.address()] == self.heap[number.address()] {
            let end = number.address() + 1 + self.heap[number.address()].box_cells();
            self.heap.cells.copy_within(number.address()..end, old.address());
        } else {
            self.set_for_good(location, number);
        }
    }

    /// Gives a value to a variable of a goal that has been read and not yet started.
    pub fn set_parameter(&mut self, variable: Cell, value: Cell) {
        assert!(variable.is(Tag::Var), "a parameter is a plain variable");
        self.heap.cells[variable.address()] = value;
    }

    /// Replaces all the attributes of an unbound variable, until backtracking.
    pub fn set_attributes(&mut self, variable: Cell, attributes: Cell) {
        assert!(variable.is_var(), "only a variable has attributes");
        let mut attributed = variable;
        if !variable.is(Tag::Attributed) {
            attributed = Cell::pointer(Tag::Attributed, self.heap.len());
            self.heap.cells.extend([attributed, Cell::NIL]);
            self.bind(variable, attributed);
        }
        self.assign(attributed.address() + 1, attributes);
    }

    /// Whether a global variable has been made, even if backtracking has taken its value away.
    pub fn has_global(&self, name: Atom) -> bool {
        self.globals.contains_key(&name)
    }

    /// Where a global variable has its value. It is made if there is none.
    pub fn define_global(&mut self, name: Atom) -> Location {
        let holder = *self.globals.entry(name).or_insert_with(|| {
            // A holder that has itself as its argument has no value.
            let holder = Cell::pointer(Tag::Struct, self.heap.len());
            self.heap.compound(atom::VAR, &[holder]);
            self.heap.freeze();
            holder
        });
        Location(holder.address() + 1)
    }

    pub fn global(&self, name: Atom) -> Option<Cell> {
        let holder = *self.globals.get(&name)?;
        let value = self.heap[holder.address() + 1];
        (value != holder).then_some(value)
    }

    /// The name and value of each global variable that has one, the oldest first.
    pub fn all_globals(&self) -> Vec<[Cell; 2]> {
        let mut names: Vec<(usize, Atom)> =
            self.globals.iter().map(|(&name, holder)| (holder.address(), name)).collect();
        names.sort_unstable_by_key(|&(address, _)| address);
        names.into_iter().filter_map(|(_, name)| Some([name.into(), self.global(name)?])).collect()
    }

    pub fn remove_global(&mut self, name: Atom) {
        self.globals.remove(&name);
    }
}
