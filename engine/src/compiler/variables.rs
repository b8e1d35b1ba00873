//! Numbers the variables of a clause.

use hornbase_terms::{Cell, Cells, Term};
use smallvec::{SmallVec, smallvec};

use super::{Oversized, Register, Set};

pub(super) type Variable = u8;

/// Slots start at 2, and each variable may need one.
const MOST: usize = Set::CAPACITY - 2;

pub(super) struct Variables {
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
        if named.len() > MOST {
            return Err(Oversized);
        }
        Ok(Variables { wanted_in: smallvec![None; named.len()], named, widest_call: 0 })
    }

    /// A variable that is not in the source, to hold the level that a cut returns to.
    pub fn add(&mut self) -> Result<Variable, Oversized> {
        if self.wanted_in.len() == MOST {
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
}

pub(super) fn is_ground(cells: &[Cell], term: Cell) -> bool {
    let mut is_ground = true;
    visit(cells, term, |_| is_ground = false);
    is_ground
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
