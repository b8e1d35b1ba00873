//! What the text of atoms takes. A cell that names one has the same size however long that is.

use hashbrown::HashSet;
use hornbase_terms::{Atom, Cell, tagged};

/// A shorter atom is covered by the estimates for whatever holds it, or is shared with stored clauses.
const LONG: usize = 128;
/// What any atom takes beside its text.
const OVERHEAD: usize = 64;

/// When they are written out, each time in full.
pub fn spelled_out(atoms: impl Iterator<Item = Atom>) -> usize {
    atoms.map(|atom| atom.text().len()).filter(|&length| length > LONG).sum()
}

/// What the long strings and numbers of a flat term take when they are written out.
pub fn in_long_boxes(flat: &[Cell]) -> usize {
    let lengths =
        tagged(flat).filter(|cell| cell.is_box_header()).map(|cell| cell.box_cells() * size_of::<Cell>());
    lengths.filter(|&length| length > LONG).sum()
}

/// When they are kept alive. Short ones count up to `fresh`: the bytes of those that may have no other holder.
pub fn kept_alive(atoms: impl Iterator<Item = Atom>, fresh: usize) -> usize {
    let (mut long, mut short, mut seen) = (0, 0, None::<HashSet<Atom>>);
    for atom in atoms.filter(|atom| atom.as_char().is_none()) {
        match atom.text().len() {
            length @ ..=LONG => short += OVERHEAD + length,
            length if seen.get_or_insert_default().insert(atom) => long += length,
            _ => {}
        }
    }
    long + short.min(fresh)
}
