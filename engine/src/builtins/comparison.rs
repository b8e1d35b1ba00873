//! Unification, comparison, the basic type tests and copying. Compiled code does most of these in
//! line; the predicates are for `call/N`.

use hornbase_terms::{Attributes, Cell, Cells, atom};

use crate::{
    arithmetic,
    compiler::{Orders, Type},
    machine::{Machine, Outcome, builtins},
};

builtins! {
    Iso Pure "=(?Left, ?Right)" => |m: &mut Machine, [a, b]: [Cell; 2]| m.unify(a, b), "Unifies two terms.";
    Iso Pure "\\=(?Left, ?Right)" => differ, "The terms do not unify.";
    Iso Pure "unify_with_occurs_check(?Left, ?Right)" => unify_finitely, "Unifies, unless that would make a cyclic term.";
    Open Pure "?=(@Left, @Right)" => is_decided, "The terms are identical, or can never be.";
    Iso Pure "compare(?Order, @Left, @Right)" => compare, "Order is `<`, `=` or `>` in the standard order.";
    Iso Pure "==(@Left, @Right)" => ordered(Orders::EQUAL), "The terms are identical.";
    Iso Pure "\\==(@Left, @Right)" => ordered(Orders::UNEQUAL), "The terms are not identical.";
    Iso Pure "@<(@Left, @Right)" => ordered(Orders::LESS), "Left comes before Right.";
    Iso Pure "@>(@Left, @Right)" => ordered(Orders::GREATER), "Left comes after Right.";
    Iso Pure "@=<(@Left, @Right)" => ordered(Orders::AT_MOST), "Left does not come after Right.";
    Iso Pure "@>=(@Left, @Right)" => ordered(Orders::AT_LEAST), "Left does not come before Right.";
    Iso Pure "is(?Value, +Expression)" => is, "Evaluates an expression.";
    Iso Pure "=:=(+Left, +Right)" => compared(Orders::EQUAL), "The expressions have equal values.";
    Iso Pure "=\\=(+Left, +Right)" => compared(Orders::UNEQUAL), "The expressions have different values.";
    Iso Pure "<(+Left, +Right)" => compared(Orders::LESS), "Left has the lesser value.";
    Iso Pure ">(+Left, +Right)" => compared(Orders::GREATER), "Left has the greater value.";
    Iso Pure "=<(+Left, +Right)" => compared(Orders::AT_MOST), "Left's value is at most Right's.";
    Iso Pure ">=(+Left, +Right)" => compared(Orders::AT_LEAST), "Left's value is at least Right's.";
    Iso Pure "var(@Term)" => typed(Type::Var), "Term is an unbound variable.";
    Iso Pure "nonvar(@Term)" => typed(Type::Nonvar), "Term is not an unbound variable.";
    Iso Pure "atom(@Term)" => typed(Type::Atom), "Term is an atom.";
    Iso Pure "number(@Term)" => typed(Type::Number), "Term is an integer, a rational or a float.";
    Iso Pure "atomic(@Term)" => typed(Type::Atomic), "Term is an atom, a number or a string.";
    Iso Pure "integer(@Term)" => typed(Type::Integer), "Term is an integer.";
    Iso Pure "float(@Term)" => typed(Type::Float), "Term is a float.";
    Iso Pure "compound(@Term)" => typed(Type::Compound), "Term has arguments.";
    Iso Pure "callable(@Term)" => typed(Type::Callable), "Term is an atom or has arguments.";
    Iso Pure "copy_term(@Term, -Copy)" => copied(Attributes::Keep), "Copy is Term with fresh variables.";
    Open Pure "copy_term_nat(@Term, -Copy)" => copied(Attributes::Drop), "Copies without attributes.";
    Open Pure "duplicate_term(@Term, -Copy)" => copied(Attributes::Keep), "Copies, and shares nothing with Term.";
}

fn differ(m: &mut Machine, [left, right]: [Cell; 2]) -> Outcome {
    let (unifies, has_woken) = m.tentatively(|m| m.unify(left, right));
    if unifies? {
        if has_woken { m.tail_call_library("differ_when_woken", &[left, right]) } else { Ok(false) }
    } else {
        Ok(true)
    }
}

/// A cycle that unification makes passes through one of its bindings.
fn unify_finitely(m: &mut Machine, [left, right]: [Cell; 2]) -> Outcome {
    let Some(bindings) = m.unifier(left, right)? else { return Ok(false) };
    let values =
        m.core.heap.list(bindings.into_iter().map(|(_, value)| value).filter(|value| value.is_compound()));
    let was_acyclic = m.is_acyclic(values)?;
    Ok(m.unify(left, right)? && (!was_acyclic || m.is_acyclic(values)?))
}

fn is_decided(m: &mut Machine, [left, right]: [Cell; 2]) -> Outcome {
    Ok(m.unifier(left, right)?.is_none_or(|bindings| bindings.is_empty()))
}

fn compare(m: &mut Machine, [order, left, right]: [Cell; 3]) -> Outcome {
    let names = [atom::LESS, atom::EQUALS, atom::GREATER];
    if !order.is_var() && !names.contains(&m.expect_atom(order)?) {
        return Err(m.domain_error("order", order));
    }
    let found = m.compare(left, right)?;
    m.unify(order, names[(found as i8 + 1) as usize].into())
}

fn is(m: &mut Machine, [result, expression]: [Cell; 2]) -> Outcome {
    let value = match arithmetic::evaluate(m, expression) {
        Ok(value) => m.core.heap.number(&value),
        Err(signal) => m.set_instead(expression, signal)?,
    };
    m.unify(result, value)
}

const fn ordered(accept: Orders) -> impl Fn(&mut Machine, [Cell; 2]) -> Outcome + Copy {
    move |m, [left, right]| Ok(m.is_in_order(accept, left, right))
}

const fn compared(accept: Orders) -> impl Fn(&mut Machine, [Cell; 2]) -> Outcome + Copy {
    move |m, [left, right]| {
        let (left, right) = (arithmetic::evaluate(m, left)?, arithmetic::evaluate(m, right)?);
        Ok(accept.accepts(arithmetic::compare(&left, &right)))
    }
}

const fn typed(kind: Type) -> impl Fn(&mut Machine, [Cell; 1]) -> Outcome + Copy {
    move |m, [term]| Ok(m.core.has_type(term, kind))
}

const fn copied(attributes: Attributes) -> impl Fn(&mut Machine, [Cell; 2]) -> Outcome + Copy {
    move |m, [term, copy]| {
        let duplicate =
            if m.core.heap.resolve(term).is_pointer() { m.duplicate(term, attributes)? } else { term };
        m.unify(copy, duplicate)
    }
}
