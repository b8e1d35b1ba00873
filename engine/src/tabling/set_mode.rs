//! Offers new calls to set mode.

use std::sync::Arc;

use hornbase_terms::{Cell, Cells, Functor, Term};

use crate::{
    cache::CompleteTable,
    machine::{
        Machine, Outcome, Signal, Solved,
        tables::{ANY_GOAL, Finished, Forest},
    },
    setmode::{self, Cursor},
};

fn declined(m: &mut Machine, functor: Functor) -> &mut Vec<u64> {
    &mut Forest::of(&mut m.context.tables).predicates.entry(functor).or_default().declined
}

/// The table of a call in flat form, unless it is for SLG resolution.
pub(super) fn solve(
    m: &mut Machine,
    flat: &[Cell],
    functor: Functor,
) -> Result<Option<CompleteTable>, Signal> {
    let args = flat.as_callable(flat[0]).map_or(&[][..], |(_, args)| args);
    let bound = args.iter().take(64).fold(0, |bits, arg| bits << 1 | u64::from(!arg.is_var()));
    if !m.context.evaluators.may_use_set_mode || functor == ANY_GOAL || declined(m, functor).contains(&bound)
    {
        return Ok(None);
    }
    let rows = setmode::solve(m, &Term::from_flat(flat))?;
    if rows.is_none() {
        declined(m, functor).push(bound);
    }
    Ok(rows.map(CompleteTable::Set))
}

/// Unifies a goal with each row in turn. There is at least one.
pub(super) fn give(m: &mut Machine, finished: Arc<Finished>, goal: Cell) -> Outcome {
    let (mut cursor, mut left) = (Cursor::default(), finished.table.len());
    m.generate([goal], move |m, [goal]| {
        let CompleteTable::Set(rows) = &finished.table else {
            unreachable!("only set mode's tables come here")
        };
        let mut unifies = true;
        for (position, &id) in rows.next(&mut cursor).unwrap_or_default().iter().enumerate() {
            let value = m.core.heap.row_value(rows, id);
            let arg = m.core.heap.as_callable(goal).map_or(goal, |(_, args)| args[position]);
            unifies = unifies && m.unify(arg, value)?;
        }
        left -= 1;
        Ok(if left > 0 { Solved::More(unifies) } else { Solved::Last(unifies) })
    })
}
