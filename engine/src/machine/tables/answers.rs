//! The answers of a table that is being filled.

use hornbase_terms::{Cell, Cells};

use super::row_set::RowSet;
use crate::{cache::RowList, catalog::tables::Modes};

/// Something that a derivation assumed. Tables go by their place among the incomplete ones.
#[derive(Clone, Copy)]
pub(crate) enum Delay {
    /// An answer that has conditions of its own.
    Answer { table: usize, position: u32 },
    /// That a table will have no answer.
    Negation { table: usize },
    /// Something that is undefined for good.
    Undefined,
}

impl Delay {
    /// On the heap the first two are integers, and any other term is the third.
    pub fn answer(table: usize, position: usize) -> Cell {
        Cell::int((table << 32 | position) as i64)
    }

    pub fn negation(table: usize) -> Cell {
        Delay::answer(table, u32::MAX as usize)
    }

    pub fn all_in(heap: &[Cell], list: Cell) -> Box<[Delay]> {
        let read = |item: Cell| match item.as_int().map(|bits| ((bits >> 32) as usize, bits as u32)) {
            None => Delay::Undefined,
            Some((table, u32::MAX)) => Delay::Negation { table },
            Some((table, position)) => Delay::Answer { table, position },
        };
        heap.list_items(list).map(read).collect()
    }
}

/// Kept from the first answer that has delays on.
#[derive(Default)]
pub(crate) struct Conditions {
    /// For each answer, whether every derivation so far had delays. Those past its end had none.
    is_conditional: Vec<bool>,
    pub derivations: Vec<(u32, Box<[Delay]>)>,
}

/// A table with modes has one live answer for each key. A better one is added at the end, where
/// consumers will find it.
pub(crate) struct Keyed {
    pub modes: Modes,
    pub keys: RowSet,
    /// The position of each key's live answer.
    pub best: Vec<u32>,
    is_live: Vec<bool>,
}

#[derive(Default)]
pub(crate) struct TableAnswers {
    set: RowSet,
    pub keyed: Option<Box<Keyed>>,
    pub conditions: Option<Box<Conditions>>,
    /// Whether any was derived without delays.
    pub has_true: bool,
}

impl TableAnswers {
    pub fn new(modes: Option<Modes>) -> TableAnswers {
        let keyed =
            |modes| Box::new(Keyed { modes, keys: RowSet::default(), best: Vec::new(), is_live: Vec::new() });
        TableAnswers { keyed: modes.map(keyed), ..TableAnswers::default() }
    }

    pub fn rows(&self) -> &RowList {
        &self.set.list
    }

    /// The answer's position, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[Cell]) -> (usize, bool) {
        self.set.insert(row)
    }

    /// Makes this row the live answer of a key, unless it is.
    pub fn replace(&mut self, key: usize, row: &[Cell]) -> (usize, bool) {
        let keyed = self.keyed.as_mut().expect("only a table with modes has keys");
        let next = self.set.list.len();
        match keyed.best.get_mut(key) {
            Some(&mut best) if self.set.list.get(best as usize) == row => return (best as usize, false),
            Some(best) => keyed.is_live[std::mem::replace(best, next as u32) as usize] = false,
            None => keyed.best.push(next as u32),
        }
        keyed.is_live.push(true);
        self.set.list.push(row);
        (next, true)
    }

    /// Notes a derivation without delays.
    #[inline]
    pub fn prove(&mut self, position: usize) {
        self.has_true = true;
        if let Some(flag) = self.conditions.as_mut().and_then(|all| all.is_conditional.get_mut(position)) {
            *flag = false;
        }
    }

    /// Notes a derivation with delays, and returns the bytes that it takes.
    pub fn suppose(&mut self, (position, is_new): (usize, bool), delays: Box<[Delay]>) -> usize {
        if !is_new && !self.is_conditional(position) {
            return 0;
        }
        let conditions = self.conditions.get_or_insert_default();
        if is_new {
            conditions.is_conditional.resize(position, false);
            conditions.is_conditional.push(true);
        }
        // With room for solving them.
        let bytes = 128 + 3 * size_of_val(&*delays);
        conditions.derivations.push((position as u32, delays));
        bytes
    }

    #[inline]
    pub fn is_conditional(&self, position: usize) -> bool {
        self.conditions.as_ref().is_some_and(|all| all.is_conditional.get(position) == Some(&true))
    }

    /// The positions of the live answers, from this one on.
    #[inline]
    pub fn live_from(&self, position: usize) -> impl Iterator<Item = usize> {
        (position..self.rows().len()).filter(|&at| self.keyed.as_ref().is_none_or(|keyed| keyed.is_live[at]))
    }
}
