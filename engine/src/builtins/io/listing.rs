//! What `listing/1`, `portray_clause/1` and `print_message/2` need from Rust.

use hornbase_storage::Found;
use hornbase_terms::{Cell, Cells, write::Options};

use super::write::Style;
use crate::{
    builtins::text::Form,
    diagnostics::messages::describe,
    machine::{Machine, Outcome, builtins},
};

builtins! {
    Private Pure "portray_text(@Term, +Priority, -String)" => portray_text, "";
    Private Impure "was_asserted(+Head)" => was_asserted, "";
    Private Pure "describe_exception(+Ball, -String)" => describe_exception, "";
}

fn portray_text(m: &mut Machine, [term, priority, string]: [Cell; 3]) -> Outcome {
    let (priority, mut text) = (m.count(priority)? as u16, String::new());
    Style::new(m, Options { priority, spacing: true, named_vars: true, ..Options::WRITEQ })
        .render(m, &mut text, term)?;
    m.unify_text(string, Form::String, &text)
}

/// Whether a predicate's first clause came from `assert`, and not from a load.
fn was_asserted(m: &mut Machine, [head]: [Cell; 1]) -> Outcome {
    let Some(functor) = m.core.heap.functor_of(head) else { return Ok(false) };
    m.note_read(functor, &[]);
    let Some(relation) = m.relation(functor) else { return Ok(false) };
    let (mut cursor, mut row) =
        (m.context.txn.scan(relation, &m.core.heap, &[])?, vec![Cell::NIL; functor.arity()]);
    Ok(match m.core.read_stored(&mut m.context.txn, &mut cursor, &mut row)? {
        Some(Found::Row(id) | Found::Clause(id, _)) => {
            m.context.txn.origin(relation, id)?.is_none_or(|origin| origin.line == 0)
        }
        None => true,
    })
}

fn describe_exception(m: &mut Machine, [ball, string]: [Cell; 2]) -> Outcome {
    let text = describe(&m.export(ball)?, &m.context.settings.syntax.operators);
    m.unify_text(string, Form::String, &text)
}
