//! Offers new calls to set mode.

use std::sync::Arc;

use hornbase_terms::{Cell, Cells, Functor};

use crate::{
    cache::CompleteTable,
    machine::{
        Machine, Outcome, Signal, Solved,
        tables::{ANY_GOAL, Finished, Forest, Trials},
    },
    setmode::{self, Cursor, Declined},
    term_names::indicator,
};

/// Set mode starts afresh for each call, where SLG resolution builds on earlier tables. So after this
/// many calls of a predicate, it gets more only while they average this many answers.
const FREE_CALLS: usize = 32;
const MIN_ANSWERS: usize = 64;

fn trials(m: &mut Machine, functor: Functor) -> &mut Trials {
    &mut Forest::of(&mut m.context.tables).predicates.entry(functor).or_default().trials
}

/// The table of a call in flat form, unless it is for SLG resolution.
pub(super) fn solve(
    m: &mut Machine,
    flat: &[Cell],
    functor: Functor,
) -> Result<Option<CompleteTable>, Signal> {
    let args = flat.as_callable(flat[0]).map_or(&[][..], |(_, args)| args);
    let bound = args.iter().take(64).fold(0, |bits, arg| bits << 1 | u64::from(!arg.is_var()));
    if !m.context.evaluators.may_use_set_mode || functor == ANY_GOAL {
        return Ok(None);
    }
    let &mut Trials { calls, answers, ref declined, is_hopeless } = trials(m, functor);
    if is_hopeless || declined.contains(&bound) {
        return Ok(None);
    }
    if calls >= FREE_CALLS + answers / MIN_ANSWERS {
        let reason = || format!("{} is called many times, for few answers each", indicator(functor));
        m.context.evaluators.declined.get_or_insert_with(reason);
        return Ok(None);
    }
    let goal = m.core.heap.flat_term(flat);
    Forest::of(&mut m.context.tables).in_set_mode = Some(functor);
    let solved = setmode::solve(m, goal);
    if !matches!(solved, Err(Signal::Stop(_))) {
        Forest::of(&mut m.context.tables).in_set_mode = None;
    }
    Ok(match solved? {
        Ok(rows) => {
            m.context.evaluators.set_mode = true;
            let trials = trials(m, functor);
            (trials.calls, trials.answers) = (calls + 1, answers + rows.len());
            Some(CompleteTable::Set(rows))
        }
        Err(Declined(reason, hopeless)) => {
            m.context.evaluators.declined.get_or_insert(reason);
            for other in hopeless {
                trials(m, other).is_hopeless = true;
            }
            trials(m, functor).declined.push(bound);
            None
        }
    })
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
