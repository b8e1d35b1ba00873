//! The two halves of `set_mode/2`: solving the goal a set at a time, and storing what the machine found.

use std::sync::Arc;

use hashbrown::HashSet;
use hornbase_storage::Clause;
use hornbase_terms::{Attributes, Build, Cell, Cells, Functor, Term};

use crate::{
    machine::{Machine, Outcome, Signal, builtins},
    setmode::{self, Cursor},
};

builtins! {
    Private Pure "set_mode_fact(:Goal, +Name, -Fact)" => fact, "Fact is Name with the arguments of Goal.";
    Private Writes "set_mode_solve(:Goal, +Fact)" => solve, "Fills the relation of Fact. Fails if set mode declines.";
    Private Writes "set_mode_store(+Fact, +Facts)" => store, "Fills the relation of Fact from a list.";
}

/// About what a fact costs in a transaction, beside its cells.
const FACT_BYTES: usize = 240;
const MAX_GOAL_CELLS: usize = 1 << 22;

fn check_set_definition(m: &mut Machine, functor: Functor) -> Result<(), Signal> {
    if m.context.settings.tables.set_definitions.contains(&functor) {
        return Ok(());
    }
    m.note_read(functor, &[]);
    let indicator = m.core.indicator(functor);
    Err(m.existence_error("set_definition", indicator))
}

fn fact(m: &mut Machine, [goal, name, fact]: [Cell; 3]) -> Outcome {
    let goal = m.core.without_module(goal);
    let functor = Functor::new(m.expect_atom(name)?, m.predicate_of(goal)?.arity());
    check_set_definition(m, functor)?;
    let args = m.core.heap.as_callable(goal).map_or_else(Vec::new, |(_, args)| args.to_vec());
    let made = m.core.heap.compound(functor.name(), &args);
    m.unify(fact, made)
}

fn solve(m: &mut Machine, [goal, fact]: [Cell; 2]) -> Outcome {
    let (functor, goal) = (m.predicate_of(fact)?, m.core.without_module(goal));
    check_set_definition(m, functor)?;
    if !m.context.evaluators.may_use_set_mode || m.predicate_of(goal)?.arity() != functor.arity() {
        return Ok(false);
    }
    let Ok(goal) = Term::copy_within(&m.core.heap, goal, Attributes::Keep, MAX_GOAL_CELLS) else {
        m.context.evaluators.declined.get_or_insert_with(|| "the goal is cyclic or very large".into());
        return Ok(false);
    };
    let Some(rows) = setmode::solve(m, &goal)? else { return Ok(false) };
    m.reserve(rows.len() * FACT_BYTES)?;
    let (mut cursor, mut cells, mut args, mut facts) =
        (Cursor::default(), Vec::new(), Vec::new(), Facts::default());
    while let Some(row) = rows.next(&mut cursor) {
        cells.clear();
        args.clear();
        args.extend(row.iter().map(|&id| rows.build(id, &mut cells)));
        let fact = cells.compound(functor.name(), &args);
        facts.add(m, Term::copy(&cells, fact))?;
    }
    m.suppose_facts(functor, facts.clauses).map(|()| true)
}

fn store(m: &mut Machine, [fact, list]: [Cell; 2]) -> Outcome {
    let (functor, mut facts, mut open) = (m.predicate_of(fact)?, Facts::default(), HashSet::new());
    check_set_definition(m, functor)?;
    for item in m.expect_list(list)? {
        if m.core.heap.functor_of(item) != Some(functor) {
            return Err(m.expected("fact", item));
        }
        // Sorting has removed the repeats of ground facts, but not of those with variables.
        let fact = m.export(item)?;
        if fact.is_ground() || open.insert(fact.clone()) {
            facts.add(m, fact)?;
        }
    }
    m.suppose_facts(functor, facts.clauses).map(|()| true)
}

#[derive(Default)]
struct Facts {
    clauses: Vec<Arc<Clause>>,
    bytes: usize,
}

impl Facts {
    fn add(&mut self, m: &mut Machine, fact: Term) -> Result<(), Signal> {
        self.bytes += FACT_BYTES + size_of_val(fact.cells());
        self.clauses.push(Arc::new(Clause::new(fact)));
        m.make_room(self.bytes)?;
        m.tick(4)
    }
}
