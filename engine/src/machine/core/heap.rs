//! The heap, as the rest of the engine has it: a slice to read, and methods that append whole terms.
//!
//! It does not implement [`Build`] or `DerefMut`, as either would give the vector away.

use std::{ops::Deref, rc::Rc};

use hornbase_datalog::Rows;
use hornbase_storage::{Cursor, Found, Transaction};
use hornbase_terms::{
    Atom, Build, Cell, Cells, Functor, Number, Syntax, SyntaxError, Tag, Term, json,
    read::{Read, Reader},
    relocate,
};

use super::Core;

pub(crate) struct Heap {
    pub(super) cells: Vec<Cell>,
    /// Bindings below this are trailed, and backtracking gives back the cells from it on.
    pub(super) boundary: usize,
    /// Backtracking does not give back the heap below this, where values that outlive it are.
    pub(super) frozen: usize,
}

/// Where the heap ended at some moment. It is good until the machine next runs or backtracks.
#[derive(Clone, Copy)]
pub(crate) struct HeapMark(usize);

/// The cell that holds an argument of a compound term. It is good for as long as a pointer to the term is.
#[derive(Clone, Copy)]
pub(crate) struct Location(pub(super) usize);

impl Deref for Heap {
    type Target = [Cell];

    #[inline(always)]
    fn deref(&self) -> &[Cell] {
        &self.cells
    }
}

impl Heap {
    pub(super) fn new() -> Heap {
        Heap { cells: Vec::with_capacity(256), boundary: 0, frozen: 0 }
    }

    /// Keeps the heap as it is now from being given back by backtracking.
    pub(super) fn freeze(&mut self) {
        self.frozen = self.cells.len();
        self.boundary = self.frozen;
    }

    #[inline]
    pub fn mark(&self) -> HeapMark {
        HeapMark(self.cells.len())
    }

    /// Frees the terms made since the mark. Nothing older may still be bound to one of them.
    #[inline]
    pub fn free_since(&mut self, mark: HeapMark) {
        self.cells.truncate(mark.0);
    }

    /// Where a compound term has the argument at this position, from 0. None if it has no such argument.
    #[inline]
    pub fn locate(&self, term: Cell, position: usize) -> Option<Location> {
        let term = self.resolve(term);
        let (_, args) = self.as_callable(term)?;
        let first = term.address() + usize::from(term.is(Tag::Struct));
        (position < args.len()).then(|| Location(first + position))
    }

    #[inline]
    pub fn read(&self, location: Location) -> Cell {
        self.cells[location.0]
    }

    #[inline(always)]
    pub fn var(&mut self) -> Cell {
        self.cells.var()
    }

    #[inline(always)]
    pub fn float(&mut self, value: f64) -> Cell {
        self.cells.float(value)
    }

    #[inline(always)]
    pub fn number(&mut self, value: &Number) -> Cell {
        self.cells.number(value)
    }

    #[inline(always)]
    pub fn string(&mut self, text: &str) -> Cell {
        self.cells.string(text)
    }

    /// `name(args...)`, or the atom itself when there are no arguments.
    #[inline(always)]
    pub fn compound(&mut self, name: Atom, args: &[Cell]) -> Cell {
        self.cells.compound(name, args)
    }

    #[inline(always)]
    pub fn list(&mut self, items: impl IntoIterator<Item = Cell>) -> Cell {
        self.cells.list(items)
    }

    #[inline(always)]
    pub fn list_with_tail(&mut self, items: impl IntoIterator<Item = Cell>, tail: Cell) -> Cell {
        self.cells.list_with_tail(items, tail)
    }

    /// A copy with fresh variables. Its atoms need a holder, which [`Core::import`] gives them.
    #[inline(always)]
    pub fn term(&mut self, term: &Term) -> Cell {
        self.cells.term(term)
    }

    /// A copy, with fresh variables, of a term that [`flatten`](hornbase_terms::flatten) made.
    #[inline(always)]
    pub fn flat_term(&mut self, flat: &[Cell]) -> Cell {
        relocate(flat, &mut self.cells)
    }

    /// A value of one of set mode's rows.
    #[inline(always)]
    pub fn row_value(&mut self, rows: &Rows, id: u32) -> Cell {
        rows.build(id, &mut self.cells)
    }

    /// A term with this functor, whose arguments are fresh variables.
    #[inline]
    pub fn fresh_compound(&mut self, functor: Functor) -> Cell {
        let start = self.cells.len();
        let tag = match functor {
            _ if functor.arity() == 0 => return Cell::atom(functor.name()),
            Functor::LIST => Tag::List,
            _ => {
                self.cells.push(Cell::header(functor));
                Tag::Struct
            }
        };
        let first = self.cells.len();
        self.cells.extend((first..first + functor.arity()).map(Cell::var));
        Cell::pointer(tag, start)
    }

    /// A list of so many fresh variables.
    pub fn fresh_list(&mut self, length: usize) -> Cell {
        let start = self.cells.len();
        self.cells.list((0..length).map(|position| Cell::var(start + 2 * position)))
    }

    /// The list of a term's arguments.
    pub fn argument_list(&mut self, term: Cell) -> Cell {
        let Some(Location(first)) = self.locate(term, 0) else { return Cell::NIL };
        let arity = self.functor_of(term).map_or(0, Functor::arity);
        let list = self.cells.list((0..arity).map(|_| Cell::NIL));
        for position in 0..arity {
            self.cells[list.address() + 2 * position] = self.cells[first + position];
        }
        list
    }
}

/// The readers of other crates append whole terms to a vector. Only these methods lend them the heap's.
impl Core {
    /// The reader's next term, which ends in a full stop.
    pub fn read_next<'a>(
        &mut self,
        reader: &mut Reader<'a>,
        syntax: &Syntax,
    ) -> Result<Option<Read<'a>>, SyntaxError> {
        reader.next_term(syntax, &mut self.heap.cells, &mut self.atoms)
    }

    /// The reader's next term, which needs no full stop.
    pub fn read_unterminated<'a>(
        &mut self,
        mut reader: Reader<'a>,
        syntax: &Syntax,
    ) -> Result<Option<Read<'a>>, SyntaxError> {
        reader.next_unterminated(syntax, &mut self.heap.cells, &mut self.atoms)
    }

    /// The one term that the reader's text must hold.
    pub fn read_only_term<'a>(
        &mut self,
        reader: Reader<'a>,
        syntax: &Syntax,
    ) -> Result<Read<'a>, SyntaxError> {
        reader.only_term(syntax, &mut self.heap.cells, &mut self.atoms)
    }

    pub fn read_json(
        &mut self,
        text: &str,
        variables: &mut json::Variables,
        pace: Option<Rc<dyn Fn(usize) -> bool>>,
    ) -> Result<Cell, json::JsonError> {
        json::read_paced(text, &mut self.heap.cells, &mut self.atoms, variables, pace)
    }

    /// Moves a cursor on. If it finds a row, the arguments go in `row`.
    pub fn read_stored(
        &mut self,
        txn: &mut Transaction,
        cursor: &mut Cursor,
        row: &mut [Cell],
    ) -> hornbase_storage::Result<Option<Found>> {
        txn.next(cursor, &mut self.heap.cells, &mut self.atoms, row)
    }
}
