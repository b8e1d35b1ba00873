//! The built-ins of tabling.

use hornbase_terms::{Attributes, Cell, Cells, Functor, Tag, atom, tagged};

use super::{
    calls::{call, call_for},
    modes::store_joined,
};
use crate::{
    catalog::tables::Mode,
    machine::{
        Machine, Outcome, builtins,
        tables::{ANY_GOAL, Forest, Purpose},
    },
};

builtins! {
    Open Pure "tnot(:Goal)" => tnot, "The tabled Goal has no answer, by the well-founded semantics.";
    Open Pure "not_exists(:Goal)" => |m, [goal]: [Cell; 1]| call_any(m, goal, Purpose::Negation), "As `tnot/1`, for any goal.";
    Open Pure "tabled_call(:Goal)" => |m, [goal]: [Cell; 1]| call_any(m, goal, Purpose::Answers), "Runs any goal as if it were tabled.";
    Open Pure "undefined" => undefined, "Is neither true nor false.";
    Open Impure "abolish_all_tables" => |m, []: [Cell; 0]| abolish(m, None), "Makes the query fill its tables anew.";
    Open Impure "abolish_table_subgoals(+Goal)" => abolish_subgoals, "The same, for the tables of Goal's predicate.";
    Private Pure "count_table(:Goal, -Count)" => count_table, "Fails unless the size of Goal's table is its count of answers.";
    Private Pure "is_tabled(+Head)" => is_tabled, "Head is that of a tabled predicate.";
    Private Pure "is_same_table(+Position)" => is_same_table, "A table of the entry being revalidated has not changed.";
    Private Pure "end_revalidation(+AreTheSame)" => end_revalidation, "Shares that entry again, if none has.";
    Private Pure "current_delays(-Delays)" => current_delays, "The delays of the current derivation.";
    Private Pure "store_joined(+Key, +Template)" => store_joined, "Makes an answer the best for its key, and fails.";
}

fn tnot(m: &mut Machine, [goal]: [Cell; 1]) -> Outcome {
    let goal = m.core.without_module(goal);
    let functor = m.predicate_of(goal)?;
    m.note_read(functor, &[]);
    match m.table_modes(functor)? {
        Some(modes) if modes.is_empty() => call(m, goal, Purpose::Negation),
        None if !m.context.settings.tables.is_automatic && &*functor.name().text() != "undefined" => {
            let indicator = m.core.indicator(functor);
            Err(m.permission_error("tnot", "non_tabled_procedure", indicator))
        }
        _ => call_any(m, goal, Purpose::Negation),
    }
}

fn call_any(m: &mut Machine, goal: Cell, purpose: Purpose) -> Outcome {
    let goal = m.core.heap.compound(ANY_GOAL.name(), &[goal]);
    call(m, goal, purpose)
}

fn undefined(m: &mut Machine, []: [Cell; 0]) -> Outcome {
    let itself = m.atom("undefined");
    m.core.delay(itself);
    Ok(true)
}

fn abolish(m: &mut Machine, predicate: Option<Functor>) -> Outcome {
    let forest = Forest::of(&mut m.context.tables);
    forest.forget_all(&mut m.core.atoms, |functor| predicate.is_none_or(|predicate| predicate == functor));
    forest.freshness.is_isolated = true;
    Ok(true)
}

fn abolish_subgoals(m: &mut Machine, [goal]: [Cell; 1]) -> Outcome {
    let functor = m.predicate_of(m.core.without_module(goal))?;
    abolish(m, Some(functor))
}

fn count_table(m: &mut Machine, [goal, count]: [Cell; 2]) -> Outcome {
    let goal = m.core.without_module(goal);
    let Some(functor) = m.core.heap.functor_of(goal) else { return Ok(false) };
    let Some(modes) = m.table_modes(functor)? else { return Ok(false) };
    // An argument with a mode is solved unbound, and then picks among the answers unless it is a variable of its own.
    let args = m.core.heap.as_callable(goal).map_or(&[][..], |(_, args)| args);
    let args: Vec<Cell> = args.iter().map(|&arg| m.core.heap.resolve(arg)).collect();
    let is_own_variable = |arg: Cell| {
        arg.is_var() && args.iter().filter(|&&other| other == arg || other.is_compound()).count() == 1
    };
    if modes.iter().zip(&args).any(|(mode, &arg)| *mode != Mode::Index && !is_own_variable(arg)) {
        return Ok(false);
    }
    m.note_read(functor, &[]);
    let has_constraints = m.with_scratch(|m, flat| {
        m.flatten(goal, Attributes::Keep, flat).map(|()| tagged(flat).any(|cell| cell.is(Tag::Attributed)))
    })?;
    if has_constraints { Ok(false) } else { call_for(m, goal, Purpose::Count, Some(count)) }
}

fn is_tabled(m: &mut Machine, [head]: [Cell; 1]) -> Outcome {
    let functor = m.predicate_of(head)?;
    m.note_read(functor, &[]);
    Ok(m.table_modes(functor)?.is_some())
}

fn is_same_table(m: &mut Machine, [position]: [Cell; 1]) -> Outcome {
    let count = m.context.caching.former_table_count().unwrap_or(0);
    let Some(position) = m.count(position)?.checked_sub(1).filter(|&position| position < count) else {
        return Err(m.existence_error("former_table", position));
    };
    let former = m.context.caching.former_table(position).clone();
    let goal = m.core.import(&former.goal);
    call_for(m, goal, Purpose::Comparison, Some(Cell::int(position as i64)))
}

fn end_revalidation(m: &mut Machine, [are_the_same]: [Cell; 1]) -> Outcome {
    if m.context.caching.former_table_count().is_none() {
        return Err(m.existence_error("revalidation", are_the_same));
    }
    m.context.caching.end_revalidation(are_the_same == atom::TRUE.into()).map(|()| true)
}

fn current_delays(m: &mut Machine, [delays]: [Cell; 1]) -> Outcome {
    m.unify(delays, m.core.delays())
}
