//! Copying a term out of a heap into flat form, and back.
//!
//! A flat term has its root at position 0, no bound variables and no shared subterms, and is laid
//! out breadth first. The layout depends on nothing but the term, so two terms are variants exactly
//! if their flat cells are equal.

use smallvec::SmallVec;

use crate::{AddressMap, Atom, Cell, Cells, Tag};

/// What a copy does with the attributes of variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Attributes {
    Keep,
    Drop,
}

/// The copy would pass its limit, as that of a cyclic term always does.
#[derive(Debug, PartialEq, Eq)]
pub struct TooLarge;

/// Where each variable of the source went.
struct Renaming {
    few: SmallVec<[(usize, Cell); 16]>,
    /// One more than the address of each.
    many: AddressMap,
}

impl Renaming {
    fn get_or_insert(&mut self, address: usize, fresh: Cell) -> Cell {
        if let Some(&(_, known)) = self.few.iter().find(|(other, _)| *other == address) {
            known
        } else if self.few.len() < self.few.inline_size() {
            self.few.push((address, fresh));
            fresh
        } else {
            let place = self.many.at(address);
            if *place == 0 {
                *place = u32::try_from(fresh.address() + 1).expect("no term has 2^32 cells");
            }
            Cell::pointer(fresh.tag(), *place as usize - 1)
        }
    }
}

/// Appends the flat form of `root` to `out`, with pointers that count from where it starts.
/// If that takes more than `limit` cells, `out` is left as it was.
pub fn flatten(
    source: &[Cell],
    root: Cell,
    attributes: Attributes,
    limit: usize,
    out: &mut Vec<Cell>,
) -> Result<(), TooLarge> {
    let start = out.len();
    let mut renaming = Renaming { few: SmallVec::new(), many: AddressMap::new(source.len()) };
    out.push(root);
    // Cells before `scan` are final; those after it still point into the source.
    let mut scan = start;
    while let Some(&cell) = out.get(scan) {
        if cell.is(Tag::Header) {
            scan += 1 + if cell.is_box_header() { cell.box_cells() } else { 0 };
            continue;
        }
        let cell = source.resolve(cell);
        let (from, to) = (cell.address(), out.len() - start);
        let length = match cell.tag() {
            Tag::List => 2,
            Tag::Struct => 1 + source[from].functor().arity(),
            Tag::Boxed => 1 + source[from].box_cells(),
            Tag::Attributed if attributes == Attributes::Keep => {
                let fresh = Cell::pointer(Tag::Attributed, to);
                out[scan] = renaming.get_or_insert(from, fresh);
                if out[scan] == fresh {
                    // Scanning the first of these finds it renamed to its own address.
                    out.extend([cell, source[from + 1]]);
                }
                scan += 1;
                continue;
            }
            Tag::Var | Tag::Attributed => {
                out[scan] = renaming.get_or_insert(from, Cell::var(scan - start));
                scan += 1;
                continue;
            }
            Tag::Atom | Tag::Int | Tag::Header => {
                out[scan] = cell;
                scan += 1;
                continue;
            }
        };
        if to + length > limit {
            out.truncate(start);
            return Err(TooLarge);
        }
        out[scan] = Cell::pointer(cell.tag(), to);
        out.extend_from_slice(&source[from..from + length]);
        scan += 1;
    }
    Ok(())
}

/// Appends a flat term to a heap, and returns its root there.
#[inline]
pub fn relocate(flat: &[Cell], heap: &mut Vec<Cell>) -> Cell {
    if !flat[0].is_pointer() {
        return flat[0];
    }
    let base = heap.len();
    heap.extend_from_slice(flat);
    rebase(&mut heap[base..], base)
}

/// Mends the pointers of a flat term that has been put at `base` on a heap, and returns its root.
#[inline]
pub fn rebase(copy: &mut [Cell], base: usize) -> Cell {
    let mut at = 0;
    while let Some(cell) = copy.get_mut(at) {
        if cell.is_pointer() {
            *cell = cell.shifted(base);
        } else if cell.is_box_header() {
            at += cell.box_cells();
        }
        at += 1;
    }
    copy[0]
}

/// The cells of a flat term that carry a tag: all but the bytes of boxes.
pub fn tagged(flat: &[Cell]) -> impl Iterator<Item = Cell> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let cell = *flat.get(at)?;
        at += 1 + if cell.is_box_header() { cell.box_cells() } else { 0 };
        Some(cell)
    })
}

/// Every use of an atom in flat terms, as a constant or as a name.
#[inline]
pub fn atoms_in(flat: &[Cell]) -> impl Iterator<Item = Atom> {
    tagged(flat).filter_map(Cell::named_atom)
}
