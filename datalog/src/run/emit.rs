//! The last step of a plan, which notes the rows of the head.

use std::ops::Range;

use smallvec::SmallVec;

use super::{
    batch::{Column, Columns, gather},
    shared::Shared,
};
use crate::{
    data::{Grouping, Id, Meet, Set},
    frontier::value_in,
    plan::steps::Emit,
    rules::source::Arg,
};

/// What one thread has found for a relation in this round. It is not yet known to be new.
#[derive(Default)]
pub struct Outlet {
    pub found: Grouping,
    /// How many rows have come, each as often as it did.
    pub emitted: u64,
}

impl Outlet {
    pub fn new(arity: usize, column: usize) -> Outlet {
        Outlet { found: Grouping::new(arity, column), emitted: 0 }
    }
}

/// Room to work in.
#[derive(Default)]
pub struct Emitter {
    keys: Vec<Id>,
    groups: Vec<u32>,
    new_keys: Vec<Id>,
    new_members: Vec<Id>,
    meet: Meet,
}

impl Emitter {
    /// Returns the steps that it took.
    pub fn emit(
        &mut self,
        shared: Shared<'_>,
        emit: &Emit,
        input: &Columns,
        lanes: Range<usize>,
        outlet: &mut Outlet,
    ) -> usize {
        let column = outlet.found.column;
        let key: SmallVec<[Arg; 8]> =
            emit.args[..column].iter().chain(&emit.args[column + 1..]).copied().collect();
        let mut room = std::mem::take(&mut self.keys);
        let keys = gather(&key, input, lanes.clone(), &mut room);
        let table = &shared.tables[emit.relation];
        let is_checked = table.is_mostly_found_again || table.best().is_some();
        let old = table.relation.grouping(column).filter(|_| is_checked).map(|old| &**old);
        if let Some(old) = old {
            old.keys.find_all(keys, lanes.len(), &mut self.groups);
        }
        let mut work = lanes.len() * if key.len() <= 1 { 2 } else { 5 };
        if emit.carried.is_some() {
            work += self.emit_sets(shared, emit, (input, lanes), keys, old, outlet);
        } else {
            outlet.emitted += lanes.len() as u64;
            let members = Column::new(&emit.args[column], input);
            let members = lanes.map(|lane| members.at(lane));
            match (old, table.best()) {
                (None, _) => add_rows(keys, members, &mut self.groups, &mut outlet.found),
                (Some(old), None) => {
                    let is_new = |group: u32, member| {
                        !old.sets.get(group as usize).is_some_and(|set| set.contains(member))
                    };
                    self.add_new_rows(keys, members, is_new, &mut outlet.found);
                }
                (Some(old), Some(best)) => {
                    let values = shared.values.read();
                    let is_better = |group: u32, member| {
                        value_in(old, group).is_none_or(|value| best.prefers(member, value, &values))
                    };
                    self.add_new_rows(keys, members, is_better, &mut outlet.found);
                }
            }
        }
        self.keys = room;
        work
    }

    /// `groups` has the old group of each key.
    #[inline(always)]
    fn add_new_rows(
        &mut self,
        keys: &[Id],
        members: impl Iterator<Item = Id>,
        is_new: impl Fn(u32, Id) -> bool,
        found: &mut Grouping,
    ) {
        let width = found.keys.width();
        self.new_keys.clear();
        self.new_members.clear();
        for (position, (member, &group)) in members.zip(&self.groups).enumerate() {
            if is_new(group, member) {
                keys[position * width..][..width].iter().for_each(|&id| self.new_keys.push(id));
                self.new_members.push(member);
            }
        }
        add_rows(&self.new_keys, self.new_members.iter().copied(), &mut self.groups, found);
    }

    fn emit_sets(
        &mut self,
        shared: Shared<'_>,
        emit: &Emit,
        (input, lanes): (&Columns, Range<usize>),
        keys: &[Id],
        old: Option<&Grouping>,
        outlet: &mut Outlet,
    ) -> usize {
        let resolve =
            |&(sets, group): &(_, usize)| (&shared.grouping(sets).sets[..], &input[group][lanes.clone()]);
        let within: SmallVec<[_; 4]> = emit.within.iter().map(resolve).collect();
        let without: SmallVec<[_; 4]> = emit.without.iter().map(resolve).collect();
        let excluded: SmallVec<[Column<'_>; 2]> =
            emit.excluded.iter().map(|arg| Column::new(arg, input)).collect();
        let (width, mut work) = (outlet.found.keys.width(), 0);
        let is_union = within.len() == 1 && without.is_empty() && excluded.is_empty();
        for (position, lane) in lanes.clone().enumerate() {
            let key = &keys[position * width..][..width];
            let first = &within[0].0[within[0].1[position] as usize];
            let known = old.and_then(|old| old.sets.get(self.groups[position] as usize));
            outlet.emitted += first.len() as u64;
            // Uniting two bitmaps costs no more than looking for one in the other.
            if is_union && (known.is_none() || first.bits().is_some()) {
                outlet.found.entry(key).unite(first);
                work += first.weight();
            } else if let (true, Some(known)) = (is_union, known) {
                self.new_members.clear();
                first.for_each(|member| self.new_members.extend((!known.contains(member)).then_some(member)));
                if !self.new_members.is_empty() {
                    let set = outlet.found.entry(key);
                    self.new_members.iter().for_each(|&member| _ = set.insert(member));
                }
                work += first.weight();
            } else {
                let all: SmallVec<[&Set; 4]> =
                    within.iter().map(|(sets, groups)| &sets[groups[position] as usize]).collect();
                let lacking = without.iter().filter_map(|(sets, groups)| sets.get(groups[position] as usize));
                let lacking: SmallVec<[&Set; 4]> = lacking
                    .chain(known.filter(|known| known.bits().is_some() || first.bits().is_none()))
                    .collect();
                let others: SmallVec<[Id; 2]> = excluded.iter().map(|column| column.at(lane)).collect();
                work += 4 + self.meet.find(&all, &lacking, &others);
                if !self.meet.is_empty() {
                    self.meet.add_to(outlet.found.entry(key));
                }
            }
        }
        work
    }
}

#[inline(always)]
fn add_rows(
    keys: &[Id],
    members: impl ExactSizeIterator<Item = Id>,
    groups: &mut Vec<u32>,
    found: &mut Grouping,
) {
    found.entries(keys, members.len(), groups);
    for (member, &group) in members.zip(groups.iter()) {
        found.sets[group as usize].insert(member);
    }
}
