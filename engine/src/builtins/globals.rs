//! Global variables, which are private to the query, and changing terms in place.

use hornbase_terms::{Attributes, Build, Cell, Cells, Tag, atom};

use crate::machine::{Machine, Outcome, Signal, builtins};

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

fn overwrite(m: &mut Machine, address: usize, value: Cell, lasts: Lasts) -> Outcome {
    if let Lasts::UntilBacktracking = lasts {
        m.assign(address, value);
    } else if value.is_pointer() {
        m.heap[address] =
            if let Lasts::AsCopy = lasts { m.duplicate(value, Attributes::Keep)? } else { value };
        m.freeze_heap();
    } else {
        m.heap[address] = value;
    }
    Ok(true)
}

const fn set_argument(lasts: Lasts) -> impl Fn(&mut Machine, [Cell; 3]) -> Outcome + Copy {
    move |m, args| {
        m.check_replays_before_mutation()?;
        m.caching.mutations += u64::from(!matches!(lasts, Lasts::UntilBacktracking));
        replace_argument(m, args, lasts)
    }
}

fn replace_argument(m: &mut Machine, [position, term, value]: [Cell; 3], lasts: Lasts) -> Outcome {
    let Ok(position) = usize::try_from(m.expect_integer(position)?) else {
        return Err(m.type_error("not_less_than_zero", position));
    };
    let Some((_, args)) = m.heap.as_callable(term).filter(|_| term.is_compound()) else {
        return Err(m.expected("compound", term));
    };
    if !(1..=args.len()).contains(&position) {
        return Ok(false);
    }
    let address = term.address() + position - usize::from(term.is(Tag::List));
    // An unbound argument is bound instead, as others may point at its cell.
    if m.heap.resolve(m.heap[address]).is_var() && matches!(lasts, Lasts::UntilBacktracking) {
        return m.unify(m.heap[address], value);
    }
    overwrite(m, address, value, lasts)
}

/// The cell that holds a global variable's value. It holds the term around it when there is none.
fn place(m: &mut Machine, name: Cell) -> Result<Option<usize>, Signal> {
    let name = m.expect_atom(name)?;
    Ok(m.globals.get(&name).map(|holder| holder.address() + 1))
}

fn value_at(m: &Machine, place: usize) -> Option<Cell> {
    Some(m.heap[place]).filter(|&value| value != Cell::pointer(Tag::Struct, place - 1))
}

const fn set_global(lasts: Lasts) -> impl Fn(&mut Machine, [Cell; 2]) -> Outcome + Copy {
    move |m, [name, value]| {
        let address = match place(m, name)? {
            Some(address) => address,
            None => {
                let holder = Cell::pointer(Tag::Struct, m.heap.len());
                m.heap.compound(atom::VAR, &[holder]);
                m.freeze_heap();
                let name = m.expect_atom(name)?;
                m.globals.insert(name, holder);
                holder.address() + 1
            }
        };
        overwrite(m, address, value, lasts)
    }
}

/// True the first time that a query asks with this name, which is that of a global variable.
pub(super) fn is_first_time(m: &mut Machine, name: &str) -> Outcome {
    let name = m.atom(name);
    Ok(place(m, name)?.is_none() && set_global(Lasts::AsItIs)(m, [name, atom::TRUE.into()])?)
}

fn get_global(m: &mut Machine, [name, result]: [Cell; 2]) -> Outcome {
    match place(m, name)?.and_then(|place| value_at(m, place)) {
        Some(value) => m.unify(result, value),
        None => Err(m.existence_error("variable", name)),
    }
}

fn current_global(m: &mut Machine, [name, result]: [Cell; 2]) -> Outcome {
    if let Some(name) = name.as_atom() {
        let value = m.globals.get(&name).and_then(|holder| value_at(m, holder.address() + 1));
        return value.map_or(Ok(false), |value| m.unify(result, value));
    }
    let mut globals: Vec<(usize, Cell)> =
        m.globals.iter().map(|(&name, holder)| (holder.address() + 1, name.into())).collect();
    globals.sort_unstable_by_key(|&(place, _)| place);
    let set: Vec<[Cell; 2]> =
        globals.into_iter().filter_map(|(place, name)| Some([name, value_at(m, place)?])).collect();
    let pairs: Vec<Cell> = set.iter().map(|pair| m.heap.compound(atom::MINUS, pair)).collect();
    let wanted = m.heap.compound(atom::MINUS, &[name, result]);
    m.solutions(wanted, pairs)
}

fn delete_global(m: &mut Machine, [name]: [Cell; 1]) -> Outcome {
    let name = m.expect_atom(name)?;
    m.globals.remove(&name);
    Ok(true)
}
