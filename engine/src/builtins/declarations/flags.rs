//! Setting and reading flags.

use hornbase_terms::{Cell, Cells, atom};

use super::declare;
use crate::{
    catalog::flags::{FlagCheck, judge},
    machine::{Machine, Outcome, builtins},
};

builtins! {
    Iso Declares "set_prolog_flag(+Flag, +Value)" => set_flag, "Sets a flag: for the database in a load, and else for the query.";
    Iso Pure "current_prolog_flag(?Flag, ?Value)" => current_flag, "The flag has this value.";
    Open Declares "create_prolog_flag(+Flag, +Value, +Options)" => create_flag, "Sets a flag that may be new. With `keep(true)`, one that exists is left alone.";
}

fn set_flag(m: &mut Machine, [flag, value]: [Cell; 2]) -> Outcome {
    let flag = m.core.without_module(flag);
    if value.is_var() {
        return Err(m.instantiation_error());
    }
    let name = m.expect_atom(flag)?;
    if m.context.settings.is_iso() && m.context.settings.flags.get(name).is_none() {
        return Err(m.domain_error("prolog_flag", flag));
    }
    create_flag(m, [flag, value, Cell::NIL])
}

fn create_flag(m: &mut Machine, [flag, value, options]: [Cell; 3]) -> Outcome {
    let (name, keep) = (m.expect_atom(flag)?, m.core.atoms.intern("keep"));
    let options = m.expect_list(options)?;
    let keeps = |&option: &Cell| {
        m.core.heap.args_of(option, keep).is_some_and(|[on]| m.core.heap.resolve(on) == atom::TRUE.into())
    };
    if options.iter().any(keeps) && m.context.settings.flags.get(name).is_some() {
        return Ok(true);
    }
    match judge(name, &m.export(value)?) {
        FlagCheck::Allowed => {
            let goal = m.compound("set_prolog_flag", &[flag, value]);
            declare(m, goal)
        }
        FlagCheck::Fixed => Err(m.permission_error("modify", "flag", flag)),
        FlagCheck::BadValue => {
            let pair = m.core.heap.compound(atom::PLUS, &[flag, value]);
            Err(m.domain_error("flag_value", pair))
        }
    }
}

fn current_flag(m: &mut Machine, [flag, value]: [Cell; 2]) -> Outcome {
    let (flag, flags) = (m.core.without_module(flag), m.context.settings.flags.clone());
    if flag.is_var() {
        let pair = |(name, value): &_| {
            let parts = [m.core.import(name), m.core.import(value)];
            m.core.heap.compound(atom::MINUS, &parts)
        };
        let pairs: Vec<Cell> = flags.all().iter().map(pair).collect();
        let wanted = m.core.heap.compound(atom::MINUS, &[flag, value]);
        return m.solutions(wanted, pairs);
    }
    match flags.get(m.expect_atom(flag)?) {
        Some(found) => {
            let found = m.core.import(found);
            m.unify(value, found)
        }
        None if m.context.settings.is_iso() => Err(m.domain_error("prolog_flag", flag)),
        None => Ok(false),
    }
}
