//! The steps that read relations.

use std::ops::Range;

use super::{Worker, key_cost};
use crate::{
    data::{ABSENT, Grouping, Index, Listing},
    plan::steps::{Action, List, Member, Range as Bounds, Rows, Sets},
    rules::source::{Arg, Variable},
    run::batch::{Batch, Column, Columns, WHOLE_LIST, gather},
};

impl Worker<'_> {
    pub(super) fn exists(
        &mut self,
        (rows, index, key, is_negated): (Rows, Index, &[Arg], bool),
        input: &Columns,
        lanes: Range<usize>,
        output: &mut Batch,
    ) {
        self.spend(lanes.len() * key_cost(key));
        let (listing, grouping) = self.shared.access(rows, index);
        let keys = gather(key, input, lanes.clone(), &mut output.keys);
        let mut found = std::mem::take(&mut output.found);
        let has_members = |group: u32| {
            grouping.and_then(|it| it.sets.get(group as usize)).is_some_and(|set| !set.is_empty())
        };
        match (listing, grouping) {
            (Some(listing), _) => {
                listing.keys.find_all(keys, lanes.len(), &mut found);
                let is_there = |list| {
                    listing
                        .places(list)
                        .any(|place| grouping.is_none() || has_members(listing.items()[place as usize]))
                };
                output.select(lanes.start, found.iter().map(|&list| is_there(list) != is_negated));
            }
            (None, Some(grouping)) if !key.is_empty() => {
                grouping.keys.find_all(keys, lanes.len(), &mut found);
                output.select(lanes.start, found.iter().map(|&group| has_members(group) != is_negated));
            }
            (None, _) => {
                let has_rows = self.shared.tables[rows.relation].relation.len > 0;
                output.select(lanes.start, lanes.map(|_| has_rows != is_negated));
            }
        }
        output.found = found;
    }

    pub(super) fn lookup(
        &mut self,
        at: usize,
        (sets, key, member): (Sets, &[Arg], Member),
        input: &Columns,
        lanes: Range<usize>,
        output: &mut Batch,
    ) {
        self.spend(lanes.len() * key_cost(key));
        let (grouping, next) = (self.shared.grouping(sets), self.plan.steps[at].next);
        let mut found = std::mem::take(&mut output.found);
        grouping.keys.find_all(gather(key, input, lanes.clone(), &mut output.keys), lanes.len(), &mut found);
        let set = |group: u32| grouping.sets.get(group as usize);
        match member {
            Member::Expand(variable) => self.expand(at, (sets, variable), &found, input, lanes, output),
            Member::Test { value, is_negated } => {
                let value = Column::new(&value, input);
                let verdict =
                    |(&group, lane)| set(group).is_some_and(|set| set.contains(value.at(lane))) != is_negated;
                output.select(lanes.start, found.iter().zip(lanes.clone()).map(verdict));
                self.forward_kept(next, input, lanes, output);
            }
            Member::Carry { group, is_negated } => {
                output.select(
                    lanes.start,
                    found.iter().map(|&group| is_negated || set(group).is_some_and(|set| !set.is_empty())),
                );
                output.columns[group]
                    .extend(output.origins.iter().map(|&lane| found[lane as usize - lanes.start]));
                self.forward(next, input, output);
            }
        }
        output.found = found;
    }

    pub(super) fn expand(
        &mut self,
        at: usize,
        (sets, variable): (Sets, Variable),
        groups: &[u32],
        input: &Columns,
        lanes: Range<usize>,
        output: &mut Batch,
    ) {
        let (sets, next) = (&self.shared.grouping(sets).sets[..], self.plan.steps[at].next);
        for (lane, &group) in lanes.clone().zip(groups) {
            let Some(set) = sets.get(group as usize) else { continue };
            let members = &mut output.columns[variable];
            set.append_to(members);
            output.origins.resize(members.len(), lane as u32);
            if members.len() >= self.shared.tuning.batch {
                self.forward(next, input, output);
                if self.must_stop() {
                    return self.suspend(at, input, lane + 1..lanes.end, WHOLE_LIST);
                }
            }
        }
        self.forward(next, input, output);
    }

    /// `part` says which items of each list to go through, counted from its start.
    pub(super) fn list(
        &mut self,
        at: usize,
        list: &List,
        input: &Columns,
        lanes: Range<usize>,
        part: Range<u32>,
        output: &mut Batch,
    ) {
        self.spend(lanes.len() * (key_cost(&list.key) + if list.range.is_some() { 8 } else { 0 }));
        let (listing, grouping) = self.shared.access(list.rows, list.index);
        let mut found = std::mem::take(&mut output.found);
        self.find_lists(list, input, lanes.clone(), &mut output.keys, &mut found);
        let bounds = list.range.as_ref().map(|range| self.bounds(range, input, lanes.clone()));
        let batch = self.shared.tuning.batch;
        'lanes: for (lane, &number) in lanes.clone().zip(&found) {
            let whole = places(listing, grouping, list, number);
            let mut left =
                whole.start.saturating_add(part.start)..whole.end.min(whole.start.saturating_add(part.end));
            if let (Some(listing), Some(bounds)) = (listing, &bounds) {
                let [low, high] = bounds[lane - lanes.start];
                left = listing.narrow(left.start.min(left.end)..left.end, low, high);
            }
            while !left.is_empty() {
                let end = left.end.min(left.start + (batch - output.origins.len()) as u32);
                output.places.extend(left.start..end);
                output.origins.resize(output.places.len(), lane as u32);
                left.start = end;
                if output.origins.len() == batch {
                    self.forward_list(at, list, (listing, grouping), input, output);
                    if self.must_stop() {
                        self.suspend(
                            at,
                            input,
                            lane..lane + 1,
                            left.start - whole.start..left.end - whole.start,
                        );
                        self.suspend(at, input, lane + 1..lanes.end, WHOLE_LIST);
                        break 'lanes;
                    }
                }
            }
        }
        self.forward_list(at, list, (listing, grouping), input, output);
        output.found = found;
    }

    /// Puts in `found` the number of each lane's list, or of its one group.
    fn find_lists(
        &self,
        list: &List,
        input: &Columns,
        lanes: Range<usize>,
        room: &mut Vec<u32>,
        found: &mut Vec<u32>,
    ) {
        let keys = gather(&list.key, input, lanes.clone(), room);
        match self.shared.access(list.rows, list.index) {
            (Some(listing), _) => listing.keys.find_all(keys, lanes.len(), found),
            (None, Some(grouping)) if !list.key.is_empty() => {
                grouping.keys.find_all(keys, lanes.len(), found)
            }
            (None, _) => {
                found.clear();
                found.resize(lanes.len(), 0);
            }
        }
    }

    /// The least and the greatest value that each lane's rows can have. NaN is no bound.
    fn bounds(&mut self, range: &Bounds, input: &Columns, lanes: Range<usize>) -> Vec<[f64; 2]> {
        let (registers, values) = (&mut self.buffers.registers, self.shared.values.read());
        registers.evaluate(&range.formula, &values, input, lanes.clone());
        let bounds_of = |lane: usize| {
            let value = |register: usize| registers.values(register)[lane];
            // A bound was got by moving terms to the other side of a comparison, which rounds floats differently.
            let largest = || {
                (0..range.formula.instructions.len())
                    .fold(0.0, |largest: f64, register| largest.max(value(register).abs()))
            };
            let slack = if values.has_floats() { largest() * 1e-13 } else { 0.0 };
            let low = range.low.iter().fold(f64::NAN, |low, &register| low.max(value(register)));
            let high = range.high.iter().fold(f64::NAN, |high, &register| high.min(value(register)));
            [low - slack, high + slack]
        };
        (0..lanes.len()).map(bounds_of).collect()
    }

    fn forward_list(
        &mut self,
        at: usize,
        list: &List,
        (listing, grouping): (Option<&Listing>, Option<&Grouping>),
        input: &Columns,
        output: &mut Batch,
    ) {
        let Batch { origins, places, columns, .. } = output;
        let (items, width) = match (listing, grouping) {
            (_, Some(grouping)) => {
                let mut kept = 0;
                for position in 0..places.len() {
                    let place = places[position];
                    places[kept] = listing.map_or(place, |listing| listing.items()[place as usize]);
                    origins[kept] = origins[position];
                    kept += usize::from(!grouping.sets[places[kept] as usize].is_empty());
                }
                self.report.work += (places.len() - kept) as u64;
                places.truncate(kept);
                origins.truncate(kept);
                (grouping.keys.ids(), grouping.keys.width())
            }
            (listing, None) => {
                listing.map(|listing| (listing.items(), listing.width())).expect("the plan holds it")
            }
        };
        for &(position, variable) in &list.binds {
            columns[variable].extend(places.iter().map(|&place| items[place as usize * width + position]));
        }
        if let Some(group) = list.group {
            std::mem::swap(&mut columns[group], places);
        }
        self.forward(self.plan.steps[at].next, input, output);
    }

    pub(super) fn fork(
        &mut self,
        branches: [usize; 2],
        input: &Columns,
        lanes: Range<usize>,
        output: &mut Batch,
    ) {
        self.spend(2 * lanes.len());
        let (mut one, mut other) = (std::mem::take(&mut output.found), Vec::new());
        self.count_rows(branches[0], input, lanes.clone(), &mut output.keys, &mut one);
        self.count_rows(branches[1], input, lanes.clone(), &mut output.keys, &mut other);
        output.select(lanes.start, one.iter().zip(&other).map(|(&one, &other)| one > 0 && one <= other));
        self.forward(branches[0], input, output);
        output.select(lanes.start, one.iter().zip(&other).map(|(&one, &other)| other > 0 && other < one));
        self.forward(branches[1], input, output);
        output.found = one;
    }

    /// Puts in `counts` how many rows or groups a step would go through for each lane.
    fn count_rows(
        &self,
        step: usize,
        input: &Columns,
        lanes: Range<usize>,
        room: &mut Vec<u32>,
        counts: &mut Vec<u32>,
    ) {
        match &self.plan.steps[step].action {
            Action::List(list) => {
                let (listing, grouping) = self.shared.access(list.rows, list.index);
                self.find_lists(list, input, lanes, room, counts);
                counts
                    .iter_mut()
                    .for_each(|count| *count = places(listing, grouping, list, *count).len() as u32);
            }
            Action::Lookup { sets, key, .. } => {
                let grouping = self.shared.grouping(*sets);
                grouping.keys.find_all(gather(key, input, lanes.clone(), room), lanes.len(), counts);
                counts.iter_mut().for_each(|count| {
                    *count = grouping.sets.get(*count as usize).map_or(0, |set| set.len() as u32)
                });
            }
            _ => unreachable!(
                "each branch of a fork begins by binding a variable from a relation that is ready"
            ),
        }
    }
}

/// The places that a list step goes through, given what it found for a lane.
#[inline(always)]
fn places(listing: Option<&Listing>, grouping: Option<&Grouping>, list: &List, found: u32) -> Range<u32> {
    match (listing, grouping) {
        (Some(listing), _) => listing.places(found),
        (None, Some(grouping)) if list.key.is_empty() => 0..grouping.sets.len() as u32,
        (None, _) if found == ABSENT => 0..0,
        (None, _) => found..found + 1,
    }
}
