//! Learns the types of columns once that is worth reading them, and compiles calls again with fewer barriers.

use super::{Evaluator, derivation::Derivation, stored::fact_cost};
use crate::{
    data::{Keys, columns},
    host::Result,
    rules::{
        columns::{Columns, Type, infer},
        source::{Goal, Kind},
    },
};

#[derive(Default)]
pub struct Typing {
    columns: Columns,
    /// Whether facts that some arithmetic draws on have been read since they were inferred.
    is_stale: bool,
    /// It goes up whenever more built-ins are found safe.
    pub safety: u32,
    safe_builtins: usize,
}

impl Typing {
    /// A predicate has been completed.
    pub fn note_read(&mut self, predicate: usize) {
        self.is_stale |= self.columns.untyped.iter().any(|sources| sources.contains(&predicate));
    }
}

impl Evaluator<'_> {
    /// The types of a stored predicate's columns, or of their parts, if it has been read whole.
    fn observed(&mut self, predicate: usize) -> Option<Vec<Type>> {
        let relation = self.complete(predicate, 0)?;
        let (table, values) = (&mut self.state.tables[relation], self.state.values.get_mut());
        let rows = &table.relation;
        let types = table.types.get_or_insert_with(|| {
            let mut types = vec![Type::default(); rows.arity];
            rows.for_each_chunk(|chunk| {
                for row in chunk.chunks_exact(rows.arity) {
                    types.iter_mut().zip(row).for_each(|(kind, &id)| *kind = kind.or(Type::of(id, values)));
                }
            });
            types
        });
        Some(types.clone())
    }

    /// With `is_exact`, the types take in everything that has been read. Their origins never change.
    fn columns(&mut self, is_exact: bool) -> &Columns {
        let count = self.state.rules.predicates.len();
        if self.state.typing.columns.of.len() < count || is_exact && self.state.typing.is_stale {
            let is_leaf = |this: &Self, predicate: usize| {
                matches!(this.state.rules.predicates[predicate].kind, Kind::Stored(_) | Kind::Unboxed)
            };
            let observed: Vec<_> = (0..count)
                .map(|predicate| if is_leaf(self, predicate) { self.observed(predicate) } else { None })
                .collect();
            let state = &mut *self.state;
            state.typing.columns =
                infer(&mut state.rules, |predicate| observed[predicate].clone(), state.values.get_mut());
            let goals = state.rules.predicates.iter().flat_map(|predicate| predicate.goals());
            let safe_builtins =
                goals.filter(|goal| matches!(goal, Goal::Builtin(builtin) if builtin.is_safe)).count();
            state.typing.safety +=
                u32::from(std::mem::replace(&mut state.typing.safe_builtins, safe_builtins) != safe_builtins);
            state.typing.is_stale = false;
        }
        &self.state.typing.columns
    }

    /// Reads the facts that a derivation's arithmetic draws on, if that costs no more than has been done already.
    pub(super) fn use_types(&mut self, number: usize) -> Result<()> {
        let Derivation { predicate, type_at, .. } = self.state.derivations[number];
        let work = self.state.meter.work;
        if !self.state.rules.predicates[predicate].nature.is_safe
            && work >= type_at.max(self.state.tuning.first_turn)
        {
            let reach = self.state.rules.reach(predicate);
            let untyped = &self.columns(true).untyped;
            let mut wanted: Vec<usize> = reach.iter().flat_map(|&other| &untyped[other]).copied().collect();
            wanted.sort_unstable();
            wanted.dedup();
            for source in wanted {
                let definition = &self.state.rules.predicates[source];
                if definition.largest_source * fact_cost(definition.arity) <= 2 * work {
                    self.rows_for(source, 0, 0, &Keys::one(&[]))?;
                }
            }
            self.columns(true);
            self.state.derivations[number].type_at = work + work / 2;
        }
        let derivation = &self.state.derivations[number];
        let Some(barriers) = derivation.component.as_ref().map(|component| component.barriers) else {
            return Ok(());
        };
        if barriers > 0
            && derivation.safety != self.state.typing.safety
            && self.compile(number)?.barriers() < barriers
        {
            self.abandon(number);
        }
        Ok(())
    }

    /// About what share of all the keys that there are a derivation has been asked for, by its callers or by itself.
    pub(super) fn coverage(&mut self, number: usize) -> f64 {
        let derivation = &self.state.derivations[number];
        let mut asked = vec![(derivation.predicate, derivation.inputs, derivation.keys as usize)];
        for instance in derivation.component.iter().flat_map(|component| &component.instances) {
            asked.extend(
                instance
                    .seed
                    .map(|seed| (instance.predicate, instance.inputs, self.state.tables[seed].relation.len)),
            );
        }
        asked
            .into_iter()
            .map(|(predicate, inputs, keys)| keys as f64 / self.domain(predicate, inputs))
            .fold(0.0, f64::max)
    }

    /// About how many values the widest of some columns has.
    fn domain(&mut self, predicate: usize, mask: u64) -> f64 {
        let mut widest = 1.0;
        for column in columns(mask) {
            let origins = self.columns(false).of[predicate][column].origins.clone();
            if origins.is_empty() {
                widest = f64::max(widest, self.state.rules.predicates[predicate].largest_source as f64);
            }
            for (source, column) in origins {
                let distinct = match self.complete(source, 0) {
                    Some(relation) => self.state.tables[relation].relation.sample().distinct(1 << column),
                    None => self.state.rules.predicates[source].largest_source as f64,
                };
                widest = f64::max(widest, distinct);
            }
        }
        widest
    }
}
