//! What `library/proofs.pl` and `library/attempts.pl` are built from, and the asking of questions.

use hornbase_terms::{Attributes, Cell, Cells, Term, atom};

use crate::{
    compiler::body::connective,
    machine::{Machine, Outcome, Signal, builtins},
};

builtins! {
    Private Pure "denied_patterns(+Goal, -Patterns)" => denied_patterns, "The denied patterns that may subsume Goal.";
    Private Pure "ask_user(+Goal)" => |m: &mut Machine, [goal]: [Cell; 1]| m.ask(goal), "Stops the query, or fails if there is nobody to ask.";
    Private Pure "goal_shape(:Goal, -Shape)" => goal_shape, "What kind of goal this is, with its parts.";
    Private Pure "current_trace(-Record)" => current_trace, "The record of the derivation. Fails if no goal is being explained.";
    Private Pure "trace_enter(+Goal, ?By)" => enter, "Records a goal, which those that follow are part of.";
    Private Pure "trace_leave" => leave, "Ends the goal last entered.";
    Private Pure "trace_has_room" => |m: &mut Machine, []: [Cell; 0]| Ok(m.trace_has_room()), "More rules may be interpreted.";
    Private Pure "trace_is_unsearched(+Goal)" => is_unsearched, "A question is being looked for, and has not been in this call.";
    Private Pure "trace_keep_copy(+Box, +Term)" => keep_copy, "Adds a copy of Term to `kept(Room, Copies)` for good, or makes Room negative.";
}

/// The least room that a copy takes, in cells, which bounds their number.
const MIN_COPY: usize = 256;

fn denied_patterns(m: &mut Machine, [goal, patterns]: [Cell; 2]) -> Outcome {
    let denials = m.denials(goal)?;
    let list = m.core.heap.list(denials);
    m.unify(patterns, list)
}

fn goal_shape(m: &mut Machine, [goal, shape]: [Cell; 2]) -> Outcome {
    let plain = m.core.without_module(goal);
    let fail = Cell::atom(atom::FAIL);
    let conditional = |arrow| if arrow == atom::ARROW { "if" } else { "soft_if" };
    let found = match connective(&m.core.heap, plain) {
        Some((atom::COMMA, parts)) => m.compound("both", &parts),
        Some((atom::SEMICOLON, parts @ [left, otherwise])) => match connective(&m.core.heap, left) {
            Some((arrow @ (atom::ARROW | atom::SOFT_ARROW), [condition, then])) => {
                m.compound(conditional(arrow), &[condition, then, otherwise])
            }
            _ => m.compound("either", &parts),
        },
        Some((arrow, [condition, then])) => m.compound(conditional(arrow), &[condition, then, fail]),
        None if plain == Cell::atom(atom::CUT) => m.atom("cut"),
        None => {
            let kind = kind_of(m, plain)?;
            m.compound(kind, &[plain])
        }
    };
    m.unify(shape, found)
}

/// `other` is whatever can only raise an error, or fail as unknown.
fn kind_of(m: &mut Machine, goal: Cell) -> Result<&'static str, Signal> {
    let Some(functor) = m.core.heap.functor_of(goal) else { return Ok("other") };
    Ok(match m.relation(functor) {
        None if m.program.system.visible(functor).is_some() => "system",
        None => "other",
        Some(_) if m.table_modes(functor)?.is_some() => "tabled",
        Some(_) if m.context.is_askable(functor) => "askable",
        Some(relation) if m.context.txn.summary(relation).rules == 0 => "facts",
        Some(_) => "rules",
    })
}

fn current_trace(m: &mut Machine, [wanted]: [Cell; 1]) -> Outcome {
    m.trace_record().map_or(Ok(false), |record| m.unify(wanted, record))
}

fn enter(m: &mut Machine, [goal, by]: [Cell; 2]) -> Outcome {
    m.trace_enter(goal, by);
    Ok(true)
}

fn leave(m: &mut Machine, []: [Cell; 0]) -> Outcome {
    m.trace_leave();
    Ok(true)
}

fn is_unsearched(m: &mut Machine, [goal]: [Cell; 1]) -> Outcome {
    if m.context.trace.as_ref().is_none_or(|trace| trace.searched.is_none()) {
        return Ok(false);
    }
    let call = m.export(goal)?;
    Ok(m.context
        .trace
        .as_mut()
        .and_then(|trace| trace.searched.as_mut())
        .is_some_and(|calls| calls.insert(call)))
}

fn keep_copy(m: &mut Machine, [kept, term]: [Cell; 2]) -> Outcome {
    let [room, copies] = m.expect_structure(kept, "kept")?;
    let left = m.core.heap.read(room).as_int().and_then(|left| usize::try_from(left).ok());
    let copy = left
        .and_then(|left| Some((left, Term::copy_within(&m.core.heap, term, Attributes::Drop, left).ok()?)));
    m.core.set_for_good(room, Cell::int(-1));
    if let Some((left, copy)) = copy {
        m.tick(copy.cells().len() / 8)?;
        let left = left.saturating_sub(copy.cells().len().max(MIN_COPY));
        m.core.set_for_good(room, Cell::int(left as i64));
        let copy = m.core.import(&copy);
        let list = m.core.heap.list_with_tail([copy], m.core.heap.read(copies));
        m.core.set_for_good(copies, list);
    }
    Ok(true)
}
