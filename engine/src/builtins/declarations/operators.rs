//! Defining and listing operators.

use hornbase_terms::{Atom, Cell, Fixity, Specifier, Tag, atom};

use super::{declare, parse};
use crate::machine::{Machine, Outcome, Signal, builtins};

builtins! {
    Iso Declares "op(+Priority, +Specifier, +Names)" => op, "Defines operators: for the database in a load, and else for the query.";
    Iso Pure "current_op(?Priority, ?Specifier, ?Name)" => current_op, "Name is an operator.";
}

pub(super) fn op(m: &mut Machine, [priority, specifier, names]: [Cell; 3]) -> Outcome {
    let names = m.core.without_module(names);
    let names = if names.is(Tag::Atom) && names != Cell::NIL { vec![names] } else { m.expect_list(names)? };
    let (level, kind) = parse(m, |parser| Ok((parser.priority(priority)?, parser.specifier(specifier)?)))?;
    let mut goals = Vec::new();
    for name in names {
        let name = m.expect_atom(m.core.without_module(name))?;
        check_permission(m, name, level, kind)?;
        goals.push(m.compound("op", &[priority, specifier, name.into()]));
    }
    goals.into_iter().try_fold(true, |_, goal| declare(m, goal))
}

fn check_permission(m: &mut Machine, name: Atom, priority: u16, specifier: Specifier) -> Result<(), Signal> {
    let is_defined = |fixity| m.context.settings.syntax.operators.get(name, fixity).is_some();
    let clashes = match specifier.fixity() {
        Fixity::Infix => is_defined(Fixity::Postfix),
        Fixity::Postfix => is_defined(Fixity::Infix),
        Fixity::Prefix => false,
    };
    let action = match name {
        atom::COMMA => "modify",
        atom::BAR if specifier.fixity() != Fixity::Infix || (1..=1000).contains(&priority) => "create",
        atom::NIL | atom::CURLY => "create",
        _ if clashes && priority > 0 && m.context.settings.is_iso() => "create",
        _ => return Ok(()),
    };
    Err(m.permission_error(action, "operator", name.into()))
}

fn current_op(m: &mut Machine, [priority, specifier, name]: [Cell; 3]) -> Outcome {
    let name = m.core.without_module(name);
    if !priority.is_var() && parse(m, |parser| parser.priority(priority)).is_err() {
        return Err(m.domain_error("operator_priority", priority));
    } else if !specifier.is_var() && parse(m, |parser| parser.specifier(specifier)).is_err() {
        return Err(m.domain_error("operator_specifier", specifier));
    } else if !name.is_var() {
        m.expect_atom(name)?;
    }
    let (operators, mut found) = (m.context.settings.syntax.operators.clone(), Vec::new());
    for (known, operator) in operators.iter().filter(|(known, _)| name.is_var() || name == (*known).into()) {
        m.core.atoms.hold(known);
        let args = [Cell::int(operator.priority.into()), m.atom(operator.specifier.name()), known.into()];
        if [priority, specifier].iter().zip(args).all(|(&wanted, arg)| wanted.is_var() || wanted == arg) {
            found.push(m.compound("op", &args));
        }
    }
    let wanted = m.compound("op", &[priority, specifier, name]);
    m.solutions(wanted, found)
}
