//! Reads stored facts into relations.

use hornbase_terms::{Build, Cell, Functor, Tag};

use super::Evaluator;
use crate::{
    data::{Id, Keys, Mask, Relation, UNIT, Values, columns},
    host::{Failure, Result, blame},
    rules::{columns::Type, source::Kind},
};

/// The steps for one lookup, beside those for the facts that it gives.
const LOOKUP_COST: u64 = 80;
/// How many facts have their values numbered at once.
const CHUNK: usize = 1 << 20;

/// The steps for reading one fact.
pub fn fact_cost(arity: usize) -> u64 {
    4 + 2 * arity as u64
}

fn intern(values: &mut Values, functor: Functor, cells: &[Cell], arg: Cell) -> Result<Id> {
    values.intern(cells, arg).map_or_else(|| blame(functor, "has a very large term"), Ok)
}

impl Evaluator<'_> {
    /// Looks keys up until that has cost as much as reading everything would, and then reads everything.
    pub(super) fn fetch(&mut self, relation: usize, predicate: usize, mask: Mask, keys: &Keys) -> Result<()> {
        let definition = &self.state.rules.predicates[predicate];
        let (functor, Kind::Stored(facts)) = (definition.functor, &definition.kind) else {
            unreachable!("it is stored")
        };
        let spent = self.state.tables[relation].spent + keys.len() as u64 * facts.probe_cost;
        if mask == 0 || facts.count <= self.state.tuning.few_facts || spent > facts.count {
            let count = facts.count;
            self.state.typing.note_read(predicate);
            return self.read_whole(relation, functor, count);
        }
        let (mut done, mut rows, probe_cost) = (Keys::new(keys.width()), Vec::new(), facts.probe_cost);
        let outcome = keys.iter().try_for_each(|key| {
            self.pause_if_due()?;
            let count = self.look_up(relation, functor, (mask, key), &mut rows)?;
            done.add(key);
            self.state.tables[relation].spent += probe_cost + count;
            Ok(())
        });
        let table = &mut self.state.tables[relation];
        table.relation.insert_rows(&rows);
        table.note_asked(mask, &done);
        outcome
    }

    /// Appends the facts that have a key to `rows`, and counts them.
    fn look_up(
        &mut self,
        relation: usize,
        functor: Functor,
        (mask, key): (Mask, &[Id]),
        rows: &mut Vec<Id>,
    ) -> Result<u64> {
        let (arity, first) = (functor.arity(), rows.len());
        let (most, room) = (self.allowed() / fact_cost(arity) + 1, self.make_room(0)? / (64 + 24 * arity));
        let (values, mut cells) = (self.state.values.get_mut(), Vec::new());
        let mut pattern: Vec<Cell> = (0..arity).map(|_| cells.var()).collect();
        columns(mask).zip(key).for_each(|(column, &id)| pattern[column] = values.build(id, &mut cells));
        let mut count = 0;
        let outcome = self.host.scan(functor, &cells, &pattern, &mut |cells, args| {
            let start = rows.len();
            args.iter().try_for_each(|&arg| intern(values, functor, cells, arg).map(|id| rows.push(id)))?;
            if columns(mask).zip(key).any(|(column, &id)| rows[start + column] != id) {
                rows.truncate(start);
            }
            count += 1;
            match count {
                _ if rows.len() / arity > room => Err(Failure::OutOfMemory),
                count if count > most => Err(Failure::Paused),
                _ => Ok(()),
            }
        });
        self.state.meter.work += LOOKUP_COST + count * fact_cost(arity);
        outcome.inspect_err(|_| rows.truncate(first))?;
        if rows.len() > first + arity {
            let mut seen = Keys::new(arity);
            self.state.tables[relation].relation.had_repeats |=
                !rows[first..].chunks_exact(arity).all(|row| seen.add(row).1);
        }
        self.spend(0, None).map(|()| count)
    }

    /// It is done all at once, and so is not begun unless it can be finished before the next pause.
    fn read_whole(&mut self, relation: usize, functor: Functor, count: u64) -> Result<()> {
        let (arity, cost) = (functor.arity().max(1), count * fact_cost(functor.arity()));
        if cost > self.allowed() && count > self.state.tuning.few_facts {
            return Err(Failure::Paused);
        }
        let room = self.make_room(
            arity * (count as usize * size_of::<Id>() + CHUNK.min(count as usize) * size_of::<Cell>()),
        )?;
        let values = self.state.values.get_mut();
        let mut numbering = Numbering {
            most_bytes: values.bytes() + room,
            values,
            // A direct table is worth its places if the facts have about as many values.
            room: 8 * count as usize,
            cells: Vec::with_capacity(arity * CHUNK.min(count as usize)),
            rows: Vec::with_capacity(arity * count as usize),
            types: vec![Type::default(); arity],
        };
        self.host.scan(functor, &[], &[], &mut |cells, args| {
            for &arg in args {
                let cell = if arg.is_pointer() {
                    Cell::pointer(Tag::Boxed, intern(numbering.values, functor, cells, arg)? as usize)
                } else {
                    arg
                };
                // An atom may have no other holder once the next fact has been read.
                numbering.cells.push(if cell.is(Tag::Atom) {
                    Cell::pointer(Tag::Boxed, numbering.values.simple(cell) as usize)
                } else {
                    cell
                });
            }
            numbering.cells.extend(args.is_empty().then_some(Cell::pointer(Tag::Boxed, UNIT as usize)));
            if numbering.cells.len() == arity * CHUNK { numbering.flush() } else { Ok(()) }
        })?;
        numbering.flush()?;
        let table = &mut self.state.tables[relation];
        table.replace(Relation::of_rows(arity, numbering.rows));
        table.types = Some(numbering.types);
        table.note_asked(0, &Keys::one(&[]));
        self.spend(cost, None)
    }
}

/// Gives integers their ids a column at a time. The values of a column then have ids near each other, so that sets
/// of them are dense.
struct Numbering<'a> {
    values: &'a mut Values,
    most_bytes: usize,
    room: usize,
    /// Rows that have yet to be numbered. A pointer stands for the id that is its address.
    cells: Vec<Cell>,
    rows: Vec<Id>,
    types: Vec<Type>,
}

impl Numbering<'_> {
    fn flush(&mut self) -> Result<()> {
        let (arity, first) = (self.types.len(), self.rows.len());
        self.rows.resize(first + self.cells.len(), UNIT);
        for (column, kind) in self.types.iter_mut().enumerate() {
            self.values.number_in_order(self.cells.chunks_exact(arity).map(|cells| cells[column]), self.room);
            let places = self.rows[first..].chunks_exact_mut(arity).zip(self.cells.chunks_exact(arity));
            let mut has_integers = false;
            for (row, cells) in places {
                let cell = cells[column];
                if cell.is_pointer() {
                    row[column] = cell.address() as Id;
                    *kind = if kind.has_others { *kind } else { kind.or(Type::of(row[column], self.values)) };
                } else {
                    row[column] = self.values.simple(cell);
                    has_integers = true;
                }
            }
            *kind = if has_integers { kind.or(Type::INTEGER) } else { *kind };
        }
        self.cells.clear();
        if self.values.bytes() > self.most_bytes { Err(Failure::OutOfMemory) } else { Ok(()) }
    }
}
