//! Counts, sums and finds the extremes of the rows that have each key.

use hornbase_terms::Cell;

use super::Evaluator;
use crate::{
    data::{Id, Index, Keys, Values, every, has},
    host::{Result, blame},
    rules::{program::Aggregate, source::Fold},
};

impl Evaluator<'_> {
    pub(super) fn aggregate(
        &mut self,
        relation: usize,
        aggregate: Aggregate,
        world: usize,
        keys: &Keys,
    ) -> Result<()> {
        let Aggregate { fold, source, inputs } = aggregate;
        let rows = self.rows_for(source, inputs, world, keys)?;
        self.check_counted_facts(source)?;
        self.make_room(16 * self.state.tables[rows].relation.len.min(1 << 10))?;
        let owner = self.state.rules.predicates[source].functor;
        let (table, values) = (&mut self.state.tables[rows], self.state.values.get_mut());
        let index = table.pinned_index(inputs);
        let (source, arity) = (&table.relation, table.relation.arity);
        let (mut matches, mut results, mut work) = (Vec::new(), Vec::new(), 0);
        for key in keys.iter() {
            matches.clear();
            let count = match (fold, index) {
                (Fold::Count, _) if inputs == 0 => source.len,
                (Fold::Count, Index::Groups { column, .. })
                    if !has(inputs, column) && key.len() + 1 == arity =>
                {
                    let grouping = source.grouping(column).expect("it is pinned");
                    grouping.keys.find(key).map_or(0, |group| grouping.sets[group as usize].len())
                }
                _ => {
                    source.append_matches(index, inputs, key, &mut matches);
                    matches.len() / arity
                }
            };
            let folded = matches.chunks_exact(arity).map(|row| row[arity - 1]);
            let result = match fold {
                Fold::Count => Ok(Some(values.simple(Cell::int(count as i64)))),
                Fold::Sum => sum(values, folded).map(Some).ok_or("has a sum that is not of small integers"),
                Fold::Max => extreme(values, folded, 1.0),
                Fold::Min => extreme(values, folded, -1.0),
            };
            if let Some(result) = result.or_else(|what| blame(owner, what))? {
                results.extend(key.iter().chain([&result]));
            }
            work += 8 + matches.len() as u64;
        }
        let table = &mut self.state.tables[relation];
        table.relation.insert_rows(&results);
        table.note_asked(every(keys.width()), keys);
        self.spend(work, None)
    }

    /// A relation is a set, so it has one row for a fact that the machine would count twice.
    fn check_counted_facts(&mut self, source: usize) -> Result<()> {
        for stored in self.state.rules.predicates[source].counted.clone() {
            let relation = self.entry(stored, 0, 0);
            let rows = &mut self.state.tables[relation].relation;
            if rows.has_repeats() {
                let [owner, facts] =
                    [source, stored].map(|predicate| self.state.rules.predicates[predicate].functor);
                return blame(
                    owner,
                    &format!("counts or sums {}, which has a fact twice", crate::host::indicator(facts)),
                );
            }
        }
        Ok(())
    }
}

/// None unless all are small integers, and their sum too. A sum of floats depends on the order in which they come.
fn sum(values: &mut Values, members: impl Iterator<Item = Id>) -> Option<Id> {
    let total: i128 = members.map(|id| values.as_simple(id)?.as_int().map(i128::from)).sum::<Option<_>>()?;
    Some(values.simple(Cell::try_int(total.try_into().ok()?)?))
}

/// The member that is greatest when multiplied by `sign`.
fn extreme(
    values: &Values,
    mut members: impl Iterator<Item = Id> + Clone,
    sign: f64,
) -> std::result::Result<Option<Id>, &'static str> {
    let size = |id: Id| sign * values.numbers()[id as usize];
    let best = members.clone().max_by(|&one, &other| size(one).total_cmp(&size(other)));
    match best {
        Some(best) if !members.all(|id| id == best || size(id) < size(best)) => {
            Err("has a max or min of very large numbers, or of an integer and an equal float")
        }
        _ => Ok(best),
    }
}
