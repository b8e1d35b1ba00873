//! Gets the rows that a join found missing.

use hornbase_terms::{Build, Cell, Functor, Term, atom};

use super::{Evaluator, out_of_memory};
use crate::{
    data::{Id, Keys, Mask, UNIT, Values, columns},
    host::{Facts, Failure, Result, decline, indicator},
    rules::{
        program::{Function, Supply},
        source::{Arg, Builtin, Fold, Tree, Variable},
    },
};

/// Rows that a scan makes between two looks at the limits.
const ROWS_UNCHECKED: usize = 1 << 14;
/// The most solutions of one call of a built-in, which may have no end.
const MAX_SOLUTIONS: usize = 1 << 22;

/// The values of the variables of a function so far.
type Bindings = Vec<(Variable, Id)>;

impl Evaluator<'_> {
    /// Makes sure that a relation has all its rows that have one of `keys` in the `mask` columns.
    pub(super) fn ask(&mut self, relation: usize, mask: Mask, keys: &Keys) -> Result<()> {
        if self.tables[relation].is_complete {
            return Ok(());
        }
        match &self.program.relations[relation].supply {
            Supply::Internal => {}
            &Supply::Stored { functor, facts, is_counted } => {
                self.fetch(relation, (functor, facts, is_counted), mask, keys)?
            }
            &Supply::Derived { component, shortcut } => {
                self.tables[relation].spent += keys.len() as u64;
                let is_few = self.tables[relation].spent <= self.tuning.few_keys;
                let component = shortcut.filter(|_| is_few).unwrap_or(component);
                let seed = self.program.components[component].seed;
                keys.iter()
                    .for_each(|key| _ = self.fresh[seed].insert(if key.is_empty() { &[UNIT] } else { key }));
                self.run_component(component)?;
            }
            &Supply::Folded { fold, source, inputs } => {
                self.ask(source, inputs, keys)?;
                keys.iter().try_for_each(|key| self.fold(relation, (fold, source, inputs), key))?;
            }
            Supply::Computed(function) => {
                keys.iter().try_for_each(|key| self.compute(relation, function, key))?
            }
        }
        let table = &mut self.tables[relation];
        table.is_complete |= mask == 0;
        if !table.is_complete {
            let asked = table.asked_by(mask);
            keys.iter().for_each(|key| _ = table.asked[asked].1.add(key));
        }
        Ok(())
    }

    /// Looks keys up until that has cost as much as reading everything would, and then reads everything.
    fn fetch(
        &mut self,
        relation: usize,
        (functor, facts, is_counted): (Functor, Facts, bool),
        mask: Mask,
        keys: &Keys,
    ) -> Result<()> {
        let table = &mut self.tables[relation];
        table.spent += keys.len() as u64 * facts.probe_cost;
        if mask == 0
            || functor.arity() == 0
            || facts.count <= self.tuning.few_facts
            || table.spent > facts.count
        {
            table.is_complete = true;
            return self.scan(relation, functor, is_counted, &[]);
        }
        keys.iter().try_for_each(|key| {
            self.scan(relation, functor, is_counted, &Vec::from_iter(columns(mask).zip(key.iter().copied())))
        })
    }

    /// Adds the facts that have these values in these columns.
    fn scan(
        &mut self,
        relation: usize,
        functor: Functor,
        is_counted: bool,
        given: &[(usize, Id)],
    ) -> Result<()> {
        let (values, table) = (self.values.get_mut(), &mut self.tables[relation]);
        let heap = &mut Vec::new();
        let mut pattern: Vec<Cell> =
            (0..if given.is_empty() { 0 } else { functor.arity() }).map(|_| heap.var()).collect();
        given.iter().for_each(|&(column, id)| pattern[column] = values.build(id, heap));
        let (mut row, mut seen, mut count) =
            (vec![UNIT; table.relation.arity], Keys::hashed(table.relation.arity), 0);
        let (allowance, mut measure_at) = (&self.allowance, ROWS_UNCHECKED);
        let spare = allowance.bytes.saturating_sub(self.bytes);
        let outcome = self.host.scan(functor, heap, &pattern, &mut |cells, args| {
            for (id, &arg) in row.iter_mut().zip(args) {
                *id = values.intern(cells, arg).ok_or_else(|| not_ground(functor))?;
            }
            if is_counted && given.iter().all(|&(column, id)| row[column] == id) && !seen.add(&row).1 {
                return decline(format!("{} has a fact twice, and is counted or summed", indicator(functor)));
            }
            table.relation.insert(&row);
            count += 1;
            if count % ROWS_UNCHECKED == 0 && (allowance.is_over)() {
                return Err(Failure::Stopped);
            } else if count == measure_at {
                let bytes =
                    values.bytes() + seen.bytes() + table.groupings().map(|one| one.bytes()).sum::<usize>();
                let Some(rest) = spare.checked_sub(bytes) else { return out_of_memory() };
                measure_at += (rest / (1 + 2 * bytes / count)).max(count / 8);
            }
            Ok(())
        });
        self.tables[relation].spent += count as u64;
        outcome.and_then(|()| self.spend(16 + count * row.len()))
    }

    fn fold(
        &mut self,
        relation: usize,
        (fold, source, inputs): (Fold, usize, Mask),
        key: &[Id],
    ) -> Result<()> {
        let (rows, values) = (&mut self.tables[source].relation, self.values.get_mut());
        let last = rows.arity - 1;
        let access = rows.access(inputs, (fold != Fold::Count).then_some(last));
        let grouping = &rows.groupings[access.grouping];
        let (count, mut members) = (
            if key.len() == rows.arity {
                let mut key = key.to_vec();
                let member = key.remove(grouping.column);
                grouping
                    .groups(access.find, &key)
                    .filter(|&group| grouping.sets[group as usize].contains(member))
                    .count()
            } else {
                grouping.groups(access.find, key).map(|group| grouping.sets[group as usize].len()).sum()
            },
            Vec::new(),
        );
        if fold != Fold::Count {
            grouping
                .groups(access.find, key)
                .for_each(|group| grouping.sets[group as usize].for_each(|id| members.push(id)));
        }
        let result = match fold {
            Fold::Count => Some(values.simple(Cell::int(count as i64))),
            Fold::Sum => Some(sum(values, &members)?),
            Fold::Max => extreme(values, &members, 1.0)?,
            Fold::Min => extreme(values, &members, -1.0)?,
        };
        result.inspect(|&result| self.tables[relation].relation.insert(&[key, &[result]].concat()));
        self.spend(4 + count)
    }

    /// Has the machine run a function's goals on one key.
    fn compute(&mut self, relation: usize, function: &Function, key: &[Id]) -> Result<()> {
        let given = function.columns.iter().zip(key).filter_map(|(arg, &id)| Some((arg.variable()?, id)));
        let mut solutions: Vec<Bindings> = vec![given.collect()];
        for goal in &function.goals {
            for bindings in std::mem::take(&mut solutions) {
                solutions.extend(self.call(goal, bindings)?);
            }
        }
        for bindings in &solutions {
            let row: Vec<Id> = function.columns.iter().filter_map(|&arg| value_of(arg, bindings)).collect();
            self.tables[relation].relation.insert(&row);
        }
        Ok(())
    }

    fn call(&mut self, goal: &Builtin, bindings: Bindings) -> Result<Vec<Bindings>> {
        let (values, heap) = (self.values.get_mut(), &mut Vec::new());
        let (bytes, mut unbound) = (values.bytes(), Vec::new());
        let args: Vec<Cell> =
            goal.args.iter().map(|tree| build(tree, &bindings, values, heap, &mut unbound)).collect();
        let (wanted, mut solutions) = (Vec::from_iter(unbound.iter().map(|&(_, cell)| cell)), Vec::new());
        let spare = self.allowance.bytes.saturating_sub(self.bytes);
        let terms = heap.compound(atom::MINUS, &[args, wanted].concat());
        let outcome = self.host.call(goal.functor, &Term::copy(heap, terms), &mut |cells, found| {
            let mut solution = bindings.clone();
            for (&(variable, _), &cell) in unbound.iter().zip(found) {
                solution
                    .push((variable, values.intern(cells, cell).ok_or_else(|| not_ground(goal.functor))?));
            }
            solutions.push(solution);
            if solutions.len() > MAX_SOLUTIONS {
                return decline(format!("{} has too many solutions", indicator(goal.functor)));
            }
            if values.bytes().saturating_sub(bytes) + 96 * solutions.len() > spare {
                out_of_memory()
            } else {
                Ok(())
            }
        });
        outcome?;
        let made = self.values.get_mut().bytes().saturating_sub(bytes);
        self.spend(16 + 2 * solutions.len() + made / 32)?;
        Ok(if goal.is_negated { Vec::from_iter(solutions.is_empty().then_some(bindings)) } else { solutions })
    }
}

#[cold]
fn not_ground(functor: Functor) -> Failure {
    Failure::Declined(format!("{} gives a term that is not ground, or is very large", indicator(functor)))
}

fn value_of(arg: Arg, bindings: &Bindings) -> Option<Id> {
    match arg {
        Arg::Constant(id) => Some(id),
        Arg::Variable(variable) => bindings.iter().find(|(other, _)| *other == variable).map(|&(_, id)| id),
    }
}

fn build(
    tree: &Tree,
    bindings: &Bindings,
    values: &Values,
    heap: &mut Vec<Cell>,
    unbound: &mut Vec<(Variable, Cell)>,
) -> Cell {
    match *tree {
        Tree::Apply(name, ref trees) => {
            let args: Vec<Cell> =
                trees.iter().map(|tree| build(tree, bindings, values, heap, unbound)).collect();
            heap.compound(name, &args)
        }
        Tree::Leaf(arg @ Arg::Variable(variable)) if value_of(arg, bindings).is_none() => {
            unbound.iter().find(|(other, _)| *other == variable).map(|&(_, cell)| cell).unwrap_or_else(|| {
                unbound.push((variable, heap.var()));
                unbound[unbound.len() - 1].1
            })
        }
        Tree::Leaf(arg) => values.build(value_of(arg, bindings).unwrap_or(UNIT), heap),
    }
}

fn sum(values: &mut Values, members: &[Id]) -> Result<Id> {
    let integers = members.iter().map(|&id| values.as_simple(id)?.as_int().map(i128::from));
    let total = integers.sum::<Option<i128>>().and_then(|total| Cell::try_int(total.try_into().ok()?));
    // A sum of floats depends on the order in which they come.
    total.map_or_else(|| decline("a sum is not of small integers"), |total| Ok(values.simple(total)))
}

/// The member that is greatest when multiplied by `sign`.
fn extreme(values: &Values, members: &[Id], sign: f64) -> Result<Option<Id>> {
    let size = |id: Id| sign * values.numbers()[id as usize];
    let best = members.iter().copied().max_by(|&one, &other| size(one).total_cmp(&size(other)));
    match best {
        Some(best) if !members.iter().all(|&id| id == best || size(id) < size(best)) => {
            decline("a max or min is of very large numbers, or of an integer and an equal float")
        }
        _ => Ok(best),
    }
}
