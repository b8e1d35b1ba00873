//! Global variables, which are private to the query, and changing terms in place.

use hornbase_terms::{Attributes, Cell, Cells, atom};

use crate::machine::{Location, Machine, Outcome, builtins};

builtins! {
    Open Impure "setarg(+Position, +Term, +Value)" => set_argument(Lasts::UntilBacktracking), "Replaces an argument, until backtracking.";
    Open Impure "nb_setarg(+Position, +Term, +Value)" => set_argument(Lasts::AsCopy), "Replaces an argument with a copy of Value, for good.";
    Open Impure "nb_linkarg(+Position, +Term, +Value)" => set_argument(Lasts::AsItIs), "The same, without copying.";
    Open Impure "b_setval(+Name, +Value)" => set_global(Lasts::UntilBacktracking), "Sets a global variable, until backtracking.";
    Open Impure "nb_setval(+Name, +Value)" => set_global(Lasts::AsCopy), "Sets a global variable to a copy of Value, for the rest of the query.";
    Open Impure "nb_linkval(+Name, +Value)" => set_global(Lasts::AsItIs), "The same, without copying.";
    Open Impure "b_getval(+Name, -Value)" => get_global, "The value of a global variable.";
    Open Impure "nb_getval(+Name, -Value)" => get_global, "The value of a global variable.";
    Open Impure "nb_current(?Name, ?Value)" => current_global, "Name is a global variable with this value.";
    Open Impure "nb_delete(+Name)" => delete_global, "Removes a global variable.";
    Private Pure "set_own_arg(+Position, +Term, +Value)" => |m: &mut Machine, args: [Cell; 3]| replace_argument(m, args, Lasts::AsCopy), "`nb_setarg/3` on a term that the caller made and keeps to itself.";
    Private Pure "b_set_own_arg(+Position, +Term, +Value)" => |m: &mut Machine, args: [Cell; 3]| replace_argument(m, args, Lasts::UntilBacktracking), "The same for `setarg/3`.";
}

#[derive(Clone, Copy)]
enum Lasts {
    UntilBacktracking,
    AsCopy,
    AsItIs,
}

fn overwrite(m: &mut Machine, location: Location, value: Cell, lasts: Lasts) -> Outcome {
    match lasts {
        Lasts::UntilBacktracking => m.core.set_until_backtracking(location, value),
        Lasts::AsCopy if value.is_pointer() => {
            let copy = m.duplicate(value, Attributes::Keep)?;
            m.core.set_for_good(location, copy);
        }
        Lasts::AsCopy | Lasts::AsItIs => m.core.set_for_good(location, value),
    }
    Ok(true)
}

const fn set_argument(lasts: Lasts) -> impl Fn(&mut Machine, [Cell; 3]) -> Outcome + Copy {
    move |m, args| {
        m.context.caching.check_replays_before_mutation()?;
        m.context.caching.mutations += u64::from(!matches!(lasts, Lasts::UntilBacktracking));
        replace_argument(m, args, lasts)
    }
}

fn replace_argument(m: &mut Machine, [position, term, value]: [Cell; 3], lasts: Lasts) -> Outcome {
    let Ok(position) = usize::try_from(m.expect_integer(position)?) else {
        return Err(m.type_error("not_less_than_zero", position));
    };
    if !term.is_compound() {
        return Err(m.expected("compound", term));
    }
    let Some(location) = position.checked_sub(1).and_then(|position| m.core.heap.locate(term, position))
    else {
        return Ok(false);
    };
    // An unbound argument is bound instead, as others may point at its cell.
    let old = m.core.heap.read(location);
    if m.core.heap.resolve(old).is_var() && matches!(lasts, Lasts::UntilBacktracking) {
        return m.unify(old, value);
    }
    overwrite(m, location, value, lasts)
}

const fn set_global(lasts: Lasts) -> impl Fn(&mut Machine, [Cell; 2]) -> Outcome + Copy {
    move |m, [name, value]| {
        let name = m.expect_atom(name)?;
        let location = m.core.define_global(name);
        overwrite(m, location, value, lasts)
    }
}

/// True the first time that a query asks with this name, which is that of a global variable.
pub(super) fn is_first_time(m: &mut Machine, name: &str) -> Outcome {
    let name = m.core.atoms.intern(name);
    Ok(!m.core.has_global(name) && set_global(Lasts::AsItIs)(m, [name.into(), atom::TRUE.into()])?)
}

fn get_global(m: &mut Machine, [name, result]: [Cell; 2]) -> Outcome {
    let key = m.expect_atom(name)?;
    match m.core.global(key) {
        Some(value) => m.unify(result, value),
        None => Err(m.existence_error("variable", name)),
    }
}

fn current_global(m: &mut Machine, [name, result]: [Cell; 2]) -> Outcome {
    if let Some(name) = name.as_atom() {
        return m.core.global(name).map_or(Ok(false), |value| m.unify(result, value));
    }
    let pairs: Vec<Cell> =
        m.core.all_globals().iter().map(|pair| m.core.heap.compound(atom::MINUS, pair)).collect();
    let wanted = m.core.heap.compound(atom::MINUS, &[name, result]);
    m.solutions(wanted, pairs)
}

fn delete_global(m: &mut Machine, [name]: [Cell; 1]) -> Outcome {
    let name = m.expect_atom(name)?;
    m.core.remove_global(name);
    Ok(true)
}
