//! Which places of a head an exact index in memory looks at.
//!
//! The goal `stock(_, base(leather, _), f(1))` has the shape "the top of argument 2, all of its first
//! argument, and all of argument 3". Goals of one shape share an index, which maps a hash of what
//! stands at those places to rows. A row with a variable at one of them is *open*: it may match
//! any goal of the shape.

use hornbase_terms::{Cell, Cells, Functor, Tag};
use smallvec::SmallVec;

use crate::hash;

/// The parent of an argument of the head.
pub const HEAD: u16 = u16::MAX;
/// How much of a ground term goes into its hash.
const DIGEST_NODES: usize = 96;
const MAX_INNER_PICKS: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Pick {
    /// The earlier pick whose argument this is.
    parent: u16,
    position: u32,
    /// Whether the whole term counts, or only its top.
    is_whole: bool,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Shape(SmallVec<[Pick; 2]>);

/// What unification compares first, as a word that means something in this process only. It is
/// never zero. `cell` must not be a variable.
#[inline]
pub fn top_key(cells: &[Cell], cell: Cell) -> u64 {
    match cell.tag() {
        Tag::Struct => cells[cell.address()].bits(),
        Tag::List => Cell::header(Functor::LIST).bits(),
        Tag::Boxed => cells.as_box(cell).map_or(cell.bits(), |(kind, bytes)| hash::boxed(kind, bytes)),
        _ => cell.bits(),
    }
}

#[inline]
pub fn arguments(cells: &[Cell], cell: Cell) -> &[Cell] {
    cells.as_callable(cell).map_or(&[], |(_, args)| args)
}

/// The key of several values, given that of all but the last. One value is its own key.
#[inline]
pub fn combine(before: u64, key: u64) -> u64 {
    if before == 0 { key } else { hash::pair(before, key) | 1 }
}

/// A hash of the first nodes of a term, unless one of them is a variable.
fn digest(cells: &[Cell], root: Cell) -> Option<u64> {
    let mut nodes = SmallVec::<[Cell; DIGEST_NODES]>::new();
    nodes.push(root);
    let (mut at, mut sum) = (0, 0);
    while let Some(&node) = nodes.get(at) {
        let node = Some(cells.resolve(node)).filter(|node| !node.is_var())?;
        sum = combine(sum, top_key(cells, node));
        nodes.extend(arguments(cells, node).iter().copied().take(DIGEST_NODES - nodes.len()));
        at += 1;
    }
    Some(sum)
}

impl Shape {
    /// The tops of these arguments.
    pub fn of_columns(columns: impl IntoIterator<Item = u32>) -> Shape {
        Shape(columns.into_iter().map(|position| Pick { parent: HEAD, position, is_whole: false }).collect())
    }

    /// Picks the largest ground terms under the given arguments of a goal. Also returns their key.
    pub fn of_goal(heap: &[Cell], bound: impl Iterator<Item = (u32, Cell)>) -> (Shape, u64) {
        let mut places: SmallVec<[_; 16]> = bound.map(|(position, cell)| (HEAD, position, cell)).collect();
        let most = places.len() + MAX_INNER_PICKS;
        let (mut shape, mut key) = (Shape::default(), 0);
        while let Some(&(parent, position, cell)) = places.get(shape.0.len()) {
            let whole = digest(heap, cell);
            if whole.is_none() {
                let (this, room) = (shape.0.len() as u16, most - places.len());
                let inner = (0..).zip(arguments(heap, cell)).map(|(at, &arg)| (this, at, heap.resolve(arg)));
                places.extend(inner.filter(|(_, _, arg)| !arg.is_var()).take(room));
            }
            key = combine(key, whole.unwrap_or_else(|| top_key(heap, cell)));
            shape.0.push(Pick { parent, position, is_whole: whole.is_some() });
        }
        (shape, key)
    }

    /// Whether this is `of_columns(columns)`.
    #[inline]
    pub fn has_columns(&self, columns: impl ExactSizeIterator<Item = u32>) -> bool {
        self.0.len() == columns.len()
            && (self.0.iter().zip(columns))
                .all(|(&pick, position)| pick == Pick { parent: HEAD, position, is_whole: false })
    }

    /// The argument, if the shape is the top of just one.
    #[inline]
    pub fn column(&self) -> Option<u32> {
        match self.0[..] {
            [Pick { position, is_whole: false, .. }] => Some(position),
            _ => None,
        }
    }

    /// The key of a row, or None if the row is open.
    #[inline]
    pub fn key(&self, cells: &[Cell], args: &[Cell]) -> Option<u64> {
        match self.column() {
            Some(column) => {
                let cell = args[column as usize];
                (!cell.is_var()).then(|| top_key(cells, cell))
            }
            None => self.combined_key(cells, args),
        }
    }

    fn combined_key(&self, cells: &[Cell], args: &[Cell]) -> Option<u64> {
        let mut picked = SmallVec::<[Cell; 16]>::new();
        let mut key = 0;
        for pick in &self.0 {
            let siblings =
                if pick.parent == HEAD { args } else { arguments(cells, picked[usize::from(pick.parent)]) };
            // A row without this place matches no goal of the shape, so any key will do.
            let Some(&cell) = siblings.get(pick.position as usize) else { break };
            if cell.is_var() {
                return None;
            }
            key = combine(key, if pick.is_whole { digest(cells, cell)? } else { top_key(cells, cell) });
            picked.push(cell);
        }
        Some(key).filter(|&key| key != 0)
    }
}

/// The hash that a stored token has, if [`top_key`] gives this for its term.
pub(super) fn stable_hash(key: u64) -> u64 {
    let cell = Cell::from_bits(key);
    if cell.is(Tag::Header) {
        hash::functor(cell.functor().name().stable_hash(), cell.functor().arity())
    } else if let Some(atom) = cell.as_atom() {
        atom.stable_hash()
    } else {
        cell.as_int().map_or(key, hash::int)
    }
}
