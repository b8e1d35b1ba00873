//! Numbers the variables of a clause.

use std::ops::Range;

use hornbase_terms::{Cell, Cells, Tag, Term};
use smallvec::{SmallVec, smallvec};

use super::{Oversized, Register, Set};

pub(super) type Variable = u8;

/// Slots start at 2, and each variable may need one.
const MAX: usize = Set::CAPACITY - 2;

/// In a clause with more cells, groundness is worked out once for all subterms.
const SHORT_CLAUSE: usize = 64;

pub(super) struct Variables {
    /// For each cell of a long clause, whether it is a variable or a term with one in it.
    is_open: Vec<bool>,
    /// The addresses of the variables that occur more than once, in order. The others need no name.
    named: SmallVec<[usize; 16]>,
    /// For each variable, the argument register in which a call first wants it.
    pub wanted_in: SmallVec<[Option<Register>; 16]>,
    /// The most arguments of any call.
    pub widest_call: usize,
}

impl Variables {
    pub fn of(clause: &Term) -> Result<Variables, Oversized> {
        let mut uses: SmallVec<[usize; 32]> = SmallVec::new();
        visit(clause.cells(), clause.root(), |address| uses.push(address));
        uses.sort_unstable();
        let named: SmallVec<_> =
            uses.chunk_by(usize::eq).filter(|run| run.len() > 1).map(|run| run[0]).collect();
        if named.len() > MAX {
            return Err(Oversized);
        }
        let is_open =
            if clause.cells().len() > SHORT_CLAUSE { open_cells(clause.cells()) } else { Vec::new() };
        Ok(Variables { is_open, wanted_in: smallvec![None; named.len()], named, widest_call: 0 })
    }

    /// A variable that is not in the source, to hold the level that a cut returns to.
    pub fn add(&mut self) -> Result<Variable, Oversized> {
        if self.wanted_in.len() == MAX {
            return Err(Oversized);
        }
        self.wanted_in.push(None);
        Ok(self.wanted_in.len() as Variable - 1)
    }

    /// The number of `cell`, if it is a variable that occurs more than once.
    pub fn number(&self, cell: Cell) -> Option<Variable> {
        let found = cell.is_var().then(|| self.named.binary_search(&cell.address()).ok())??;
        Some(found as Variable)
    }

    pub fn within(&self, cells: &[Cell], term: Cell) -> Set {
        let mut found = Set::EMPTY;
        visit(cells, term, |address| found |= self.number(Cell::var(address)).into_iter().collect());
        found
    }

    /// Of a compound term. It is asked at each cell of a list, so in a long clause it must not walk the rest.
    pub fn is_ground(&self, cells: &[Cell], term: Cell) -> bool {
        if !self.is_open.is_empty() {
            return !self.is_open[argument_cells(cells, term)].contains(&true);
        }
        let mut is_ground = true;
        visit(cells, term, |_| is_ground = false);
        is_ground
    }
}

fn argument_cells(cells: &[Cell], term: Cell) -> Range<usize> {
    let start = term.address();
    if term.is(Tag::List) { start..start + 2 } else { start + 1..start + 1 + cells[start].functor().arity() }
}

/// In a flat term, arguments come after the cell that points at them. So one pass from the end settles all.
fn open_cells(flat: &[Cell]) -> Vec<bool> {
    // The bytes of a box may look like any cell, so the true pointers are found first, from the start.
    let (mut is_open, mut at) = (vec![false; flat.len()], 0);
    while let Some(&cell) = flat.get(at) {
        is_open[at] = cell.is_var() || cell.is_compound();
        at += 1 + if cell.is_box_header() { cell.box_cells() } else { 0 };
    }
    for at in (0..flat.len()).rev() {
        if is_open[at] && flat[at].is_compound() {
            is_open[at] = is_open[argument_cells(flat, flat[at])].contains(&true);
        }
    }
    is_open
}

fn visit(cells: &[Cell], term: Cell, mut on_variable: impl FnMut(usize)) {
    let mut pending: SmallVec<[Cell; 16]> = smallvec![term];
    while let Some(cell) = pending.pop() {
        if cell.is_var() {
            on_variable(cell.address());
        } else if let Some((_, args)) = cells.as_callable(cell) {
            pending.extend(args.iter().copied().filter(|arg| arg.is_pointer()));
        }
    }
}
