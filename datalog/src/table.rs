//! A relation, and how far it has been filled.

use std::sync::Arc;

use crate::{
    data::{Grouping, Id, Index, Keys, Lease, Mask, Relation, Tuple, every, has, picked},
    frontier::Frontier,
    host::Best,
    rules::{
        columns::Type,
        program::{Aggregate, Function},
    },
};

/// How a relation gets the rows that have given values in some columns, when a join first wants them.
#[derive(Clone)]
pub enum Supply {
    /// It is read only by the rules that fill it.
    Member,
    /// As `Member`, and it keeps only the rows of the last round.
    Transient,
    Stored(usize),
    /// By the number of its derivation.
    Derived(usize),
    Function(Arc<Function>),
    /// With the world in which its source is asked.
    Aggregate(Aggregate, usize),
}

pub struct Table {
    pub relation: Relation,
    pub supply: Supply,
    /// For some sets of columns, the keys whose rows are all there.
    asked: Vec<(Mask, Keys)>,
    pub is_complete: bool,
    /// It goes up when the plans that read it must be made again.
    pub epoch: u32,
    pub recent: Recent,
    /// The candidates for its best values, if it keeps only those.
    pub frontier: Option<Box<Frontier>>,
    /// Whether most of what its rules find is there already, so that it pays to look before noting it.
    pub is_mostly_found_again: bool,
    /// What asking for stored facts key by key has cost so far, in facts read in order.
    pub spent: u64,
    /// What its columns hold, once it is complete and they have been looked at.
    pub types: Option<Vec<Type>>,
    pinned: Vec<(Index, [Lease; 2])>,
}

/// The rows that the last round added. Some of their groups may be empty.
#[derive(Default)]
pub struct Recent {
    pub len: usize,
    /// By column. Those in `ready` have the rows, and the others are kept for their capacity.
    groupings: Vec<Grouping>,
    ready: Mask,
    /// The column that they came grouped on.
    first: usize,
}

impl Recent {
    pub fn any(&self) -> Option<&Grouping> {
        self.groupings.get(self.first).filter(|_| self.ready != 0)
    }

    pub fn comes_on(&self, column: usize) -> bool {
        self.ready != 0 && self.first == column
    }

    #[inline]
    pub fn on(&self, column: usize) -> &Grouping {
        &self.groupings[column]
    }

    pub fn has(&self, column: usize) -> bool {
        has(self.ready, column)
    }

    /// Takes `count` rows that are not among these, and leaves their grouping empty.
    pub fn add(&mut self, new: &mut Grouping, count: usize) {
        if self.groupings.is_empty() {
            self.groupings.extend((0..new.arity()).map(|column| Grouping::new(new.arity(), column)));
        }
        self.len += count;
        if self.ready != 0 {
            self.groupings[self.first].add_all(new);
            return new.clear();
        }
        self.first = new.column;
        self.ready = 1 << new.column;
        std::mem::swap(&mut self.groupings[new.column], new);
    }

    /// An empty grouping, with the capacity of an earlier round's. There are no recent rows.
    pub fn spare(&mut self, arity: usize, column: usize) -> Grouping {
        let new = Grouping::new(arity, column);
        self.groupings
            .get_mut(column)
            .map_or_else(|| new.clone(), |kept| std::mem::replace(kept, new.clone()))
    }

    /// Groups them on a column too. There are some.
    pub fn group_on(&mut self, column: usize) {
        if !self.has(column) {
            let mut grouping = std::mem::take(&mut self.groupings[column]);
            grouping.add_all(self.any().expect("there are recent rows"));
            self.groupings[column] = grouping;
            self.ready |= 1 << column;
        }
    }

    pub fn clear(&mut self) {
        crate::data::columns(std::mem::take(&mut self.ready))
            .for_each(|column| self.groupings[column].clear());
        self.len = 0;
    }
}

impl Table {
    /// `column` is the one to group on, until a plan wants another.
    pub fn new(arity: usize, column: usize, best: Option<Best>, supply: Supply) -> Table {
        let mut table = Table {
            relation: Relation::new(arity, best.map_or(column, |best| best.column)),
            supply,
            asked: Vec::new(),
            is_complete: false,
            epoch: 0,
            recent: Recent::default(),
            frontier: best.map(|best| Box::new(Frontier::new(best))),
            is_mostly_found_again: false,
            spent: 0,
            types: None,
            pinned: Vec::new(),
        };
        if let Some(best) = best {
            table.pin(Index::Groups { known: 0, column: best.column });
        }
        table
    }

    pub fn best(&self) -> Option<Best> {
        self.frontier.as_ref().map(|frontier| frontier.best)
    }

    /// Gives it other rows, and none of the indexes that plans hold.
    pub fn replace(&mut self, relation: Relation) {
        self.relation = relation;
        self.pinned.clear();
        self.epoch += 1;
    }

    /// Drops its rows.
    pub fn clear(&mut self) {
        let (arity, column) = (self.relation.arity, self.column());
        *self =
            Table { epoch: self.epoch + 1, ..Table::new(arity, column, self.best(), self.supply.clone()) };
    }

    /// The column that new rows are best grouped on.
    pub fn column(&self) -> usize {
        self.best().map_or_else(|| self.relation.wanted_column(), |best| best.column)
    }

    /// The number of the derivation that fills it, if it is a call of a predicate with rules.
    pub fn derivation(&self) -> Option<usize> {
        if let Supply::Derived(number) = self.supply { Some(number) } else { None }
    }

    pub fn asked(&self, mask: Mask) -> Option<&Keys> {
        self.asked.iter().find(|(other, _)| *other == mask).map(|(_, keys)| keys)
    }

    pub fn has_rows_for(&self, mask: Mask, key: &[Id]) -> bool {
        self.is_complete || self.asked(mask).is_some_and(|asked| asked.find(key).is_some())
    }

    /// Those of some keys whose rows are not all there.
    pub fn missing(&self, mask: Mask, keys: Keys) -> Keys {
        let mut missing = Keys::new(keys.width());
        if !keys.iter().any(|key| self.has_rows_for(mask, key)) {
            return keys;
        }
        keys.iter().filter(|key| !self.has_rows_for(mask, key)).for_each(|key| _ = missing.add(key));
        missing
    }

    pub fn note_asked(&mut self, mask: Mask, keys: &Keys) {
        self.is_complete |= mask == 0;
        if self.is_complete {
            self.asked.clear();
            return;
        }
        match self.asked.iter_mut().find(|(other, _)| *other == mask) {
            Some((_, asked)) => keys.iter().for_each(|key| _ = asked.add(key)),
            None => self.asked.push((mask, keys.clone())),
        }
    }

    /// Adds complete answers, which lie one after another. They replace any best values that were found on the way.
    pub fn insert_final(&mut self, rows: &[Id]) {
        if let Some(best) = self.best() {
            let (arity, mut old) = (self.relation.arity, Vec::new());
            let known = every(arity) & !(1 << best.column);
            for row in rows.chunks_exact(arity) {
                let key: Tuple = picked(row, known).collect();
                self.relation.append_matches(
                    Index::Groups { known, column: best.column },
                    known,
                    &key,
                    &mut old,
                );
            }
            old.chunks_exact(arity).for_each(|row| _ = self.relation.remove(row));
        }
        self.relation.insert_rows(rows);
    }

    /// Builds an index that is not in order, and keeps it for good.
    pub fn pin(&mut self, index: Index) {
        if !self.pinned.iter().any(|(other, _)| *other == index) {
            self.pinned.push((index, self.relation.prepare(index, &[])));
        }
    }

    /// The index by which to look rows up outside a join.
    pub fn pinned_index(&mut self, known: Mask) -> Index {
        let index = self.relation.index_for(known);
        self.pin(index);
        index
    }

    pub fn bytes(&self) -> usize {
        let asked: usize = self.asked.iter().map(|(_, keys)| keys.bytes()).sum();
        let recent: usize = self.recent.groupings.iter().map(Grouping::bytes).sum();
        size_of::<Table>()
            + self.relation.bytes()
            + asked
            + recent
            + self.frontier.as_ref().map_or(0, |frontier| frontier.bytes())
    }
}
