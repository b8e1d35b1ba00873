//! Attributed variables. A variable's attributes are a chain of `att(Module, Value, Rest)`.

use hornbase_terms::{Cell, Cells, Tag, atom};

use crate::machine::{Machine, Outcome, builtins};

builtins! {
    Open Pure "attvar(@Term)" => is_attributed, "Term is a variable with attributes.";
    Open Pure "get_attrs(@Variable, -Attributes)" => get_all, "All the attributes of a variable.";
    Open Pure "put_attrs(-Variable, +Attributes)" => put_all, "Replaces all the attributes of a variable.";
    Private Pure "first_binding(@Left, @Right, -Binding)" => first_binding, "One binding that unifying needs, or `[]`.";
}

fn attributes(m: &Machine, term: Cell) -> Option<Cell> {
    term.is(Tag::Attributed)
        .then(|| m.core.heap.resolve(m.core.heap[term.address() + 1]))
        .filter(|&chain| chain != Cell::NIL)
}

fn is_attributed(m: &mut Machine, [term]: [Cell; 1]) -> Outcome {
    Ok(attributes(m, term).is_some())
}

fn get_all(m: &mut Machine, [variable, result]: [Cell; 2]) -> Outcome {
    attributes(m, variable).map_or(Ok(false), |chain| m.unify(result, chain))
}

fn put_all(m: &mut Machine, [variable, chain]: [Cell; 2]) -> Outcome {
    if !variable.is_var() {
        return Err(m.uninstantiation_error(variable));
    }
    m.core.set_attributes(variable, chain);
    Ok(true)
}

fn first_binding(m: &mut Machine, [left, right, result]: [Cell; 3]) -> Outcome {
    let Some(bindings) = m.unifier(left, right)? else { return Ok(false) };
    let binding = bindings
        .first()
        .map_or(Cell::NIL, |&(variable, value)| m.core.heap.compound(atom::EQUALS, &[variable, value]));
    m.unify(result, binding)
}
