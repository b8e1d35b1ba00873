//! Control constructs as predicates, and what the library builds the others from.

use hornbase_terms::{Atom, Cell, Cells, Number, View, atom};

use crate::{
    compiler::Type,
    machine::{Machine, Outcome, Scope, Signal, Solved, Stop, builtins, is_level, level_cell},
};

builtins! {
    Iso Pure "true" => succeed, "Succeeds.";
    Iso Pure "fail" => fail, "Fails.";
    Iso Pure "false" => fail, "Fails.";
    Iso Pure "!" => succeed, "Commits to the clause, and to the choices made since it was entered.";
    Iso Pure ",(:First, :Second)" => join::<{ atom::COMMA.number() }>, "Both goals hold.";
    Iso Pure ";(:Either, :Or)" => join::<{ atom::SEMICOLON.number() }>, "One of the goals holds.";
    Iso Pure "|(:Either, :Or)" => join::<{ atom::SEMICOLON.number() }>, "The same as `;`.";
    Iso Pure "->(:If, :Then)" => join::<{ atom::ARROW.number() }>, "Runs Then after the first answer of If.";
    Iso Pure "*->(:If, :Then)" => join::<{ atom::SOFT_ARROW.number() }>, "Runs Then after each answer of If.";
    Iso Pure ":(+Module, :Goal)" => qualified, "Runs Goal: a database is one namespace.";
    Iso Pure "call(:Goal)" => call::<1>, "Runs Goal. A cut inside it is local.";
    Iso Pure "call(:Closure, ?A)" => call::<2>, "Runs Closure with one more argument.";
    Iso Pure "call(:Closure, ?A, ?B)" => call::<3>, "Runs Closure with two more arguments.";
    Iso Pure "call(:Closure, ?A, ?B, ?C)" => call::<4>, "Runs Closure with three more arguments.";
    Iso Pure "call(:Closure, ?A, ?B, ?C, ?D)" => call::<5>, "Runs Closure with four more arguments.";
    Iso Pure "call(:Closure, ?A, ?B, ?C, ?D, ?E)" => call::<6>, "Runs Closure with five more arguments.";
    Iso Pure "call(:Closure, ?A, ?B, ?C, ?D, ?E, ?F)" => call::<7>, "Runs Closure with six more arguments.";
    Iso Pure "call(:Closure, ?A, ?B, ?C, ?D, ?E, ?F, ?G)" => call::<8>, "Runs Closure with seven more arguments.";
    Open Pure "call(:Closure, ?A, ?B, ?C, ?D, ?E, ?F, ?G, ?H)" => call::<9>, "Runs Closure with eight more arguments.";
    Open Pure "call(:Closure, ?A, ?B, ?C, ?D, ?E, ?F, ?G, ?H, ?I)" => call::<10>, "Runs Closure with nine more arguments.";
    Open Pure "call(:Closure, ?A, ?B, ?C, ?D, ?E, ?F, ?G, ?H, ?I, ?J)" => call::<11>, "Runs Closure with ten more arguments.";
    Iso Pure "throw(+Ball)" => throw, "Raises an exception.";
    Iso Pure "repeat" => repeat, "Succeeds again on every backtrack.";
    Open Pure "between(+Low, +High, ?Value)" => between, "Value is an integer from Low to High, which may be `inf`.";
    Iso Impure "halt" => halt::<0>, "Ends the query or the load, never the server.";
    Iso Impure "halt(+Status)" => halt::<1>, "The same as `halt`.";
    Iso Pure "'$library'(+Goal)" => in_library, "Runs a built-in, even if the program has a predicate of its name.";
    Private Pure "solve_goal(:Body, +Level)" => solve_goal, "Solves part of a body.";
    Private Pure "solve_condition(:Body)" => solve_condition, "Solves a part to which a cut is local.";
    Private Pure "choice_level(-Level)" => choice_level, "The level that a cut would return to from here.";
    Private Pure "enter_catch(?Catcher, :Recovery, -Exited)" => enter_catch, "Starts a `catch/3`.";
    Private Pure "exit_catch(-Exited)" => exit_catch, "Ends a `catch/3`.";
    Private Impure "enter_cleanup(+Handler)" => enter_cleanup, "Arranges for a cleanup handler to run.";
    Private Impure "exit_cleanup(+Handler)" => exit_cleanup, "Runs the handler now if no choice is left.";
    Private Pure "open_bag(?List)" => open_bag, "Starts to collect answers.";
    Private Pure "add_to_bag(+Term)" => add_to_bag, "Keeps a copy of Term, and fails.";
    Private Pure "close_bag(-List, ?Tail)" => close_bag, "Gives the answers collected.";
}

fn succeed(_: &mut Machine, []: [Cell; 0]) -> Outcome {
    Ok(true)
}

fn fail(_: &mut Machine, []: [Cell; 0]) -> Outcome {
    Ok(false)
}

fn join<const NAME: u32>(m: &mut Machine, goals: [Cell; 2]) -> Outcome {
    let goal = m.core.heap.compound(Atom::from_number(NAME), &goals);
    m.tail_call(goal)
}

fn qualified(m: &mut Machine, [module, goal]: [Cell; 2]) -> Outcome {
    if module.as_atom().is_none() {
        return Err(m.expected("module", module));
    }
    m.tail_call(goal)
}

fn call<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    m.call_with(args[0], &args[1..])
}

fn throw(m: &mut Machine, [ball]: [Cell; 1]) -> Outcome {
    Err(if ball.is_var() { m.instantiation_error() } else { Signal::Throw(ball) })
}

fn repeat(m: &mut Machine, []: [Cell; 0]) -> Outcome {
    m.generate([], |_, []| Ok(Solved::More(true)))
}

fn between(m: &mut Machine, args @ [low, high, value]: [Cell; 3]) -> Outcome {
    let first = m.expect_integer(low)?;
    let is_endless =
        matches!(m.core.heap.view(high), View::Atom(name) if matches!(&*name.text(), "inf" | "infinite"));
    let last = if is_endless { Cell::MAX_INT } else { m.expect_integer(high)? };
    if !value.is_var() {
        m.expect_var_or(Type::Integer, "integer", value)?;
        return Ok(m.order(low, value).is_le() && (is_endless || m.order(value, high).is_le()));
    } else if !matches!(
        m.core.heap.view(low),
        View::Number(Number::Int(Cell::MIN_INT..0x0800_0000_0000_0000))
    ) {
        return m.tail_call_library("between_large", &args);
    }
    // Counting from there to the end of the small integers would take centuries.
    let mut values = first..=last.min(Cell::MAX_INT);
    m.generate([value], move |m, [value]| {
        let Some(next) = values.next() else { return Ok(Solved::Last(false)) };
        let succeeded = m.unify(value, Cell::int(next))?;
        Ok(if values.is_empty() { Solved::Last(succeeded) } else { Solved::More(succeeded) })
    })
}

fn halt<const N: usize>(m: &mut Machine, status: [Cell; N]) -> Outcome {
    for status in status {
        m.expect_integer(status)?;
    }
    Err(Stop::Halt.into())
}

/// Stored clauses have this goal, as the translation of a grammar rule with a partial list. Any program
/// may write it, so it reaches only what a program with no predicates of its own could call.
fn in_library(m: &mut Machine, [goal]: [Cell; 1]) -> Outcome {
    let functor = m.predicate_of(goal)?;
    if m.program.system.visible(functor).is_none() {
        let indicator = m.core.indicator(functor);
        return Err(m.existence_error("procedure", indicator));
    }
    m.tail_call_in(goal, Scope::Library)
}

fn solve_goal(m: &mut Machine, [goal, level]: [Cell; 2]) -> Outcome {
    // Only the machine makes levels: no integer stands for one.
    if !is_level(level) {
        return Err(m.expected("level", level));
    }
    m.solve(goal, level.address())
}

fn solve_condition(m: &mut Machine, [goal]: [Cell; 1]) -> Outcome {
    m.solve(goal, m.core.level())
}

fn choice_level(m: &mut Machine, [level]: [Cell; 1]) -> Outcome {
    m.unify(level, level_cell(m.core.level()))
}

fn enter_catch(m: &mut Machine, [catcher, recovery, exited]: [Cell; 3]) -> Outcome {
    if !m.core.has_caller() {
        return Err(m.existence_error("frame", catcher));
    }
    m.core.enter_catch(catcher, recovery, exited);
    Ok(true)
}

fn exit_catch(m: &mut Machine, [exited]: [Cell; 1]) -> Outcome {
    m.core.exit_catch(exited)
}

fn enter_cleanup(m: &mut Machine, [handler]: [Cell; 1]) -> Outcome {
    m.core.enter_cleanup(handler);
    Ok(true)
}

fn exit_cleanup(m: &mut Machine, [handler]: [Cell; 1]) -> Outcome {
    if !m.core.exit_cleanup(handler) {
        return Ok(true);
    }
    let reason = m.atom("exit");
    m.tail_call_library("clean_up", &[handler, reason])
}

fn open_bag(m: &mut Machine, [list]: [Cell; 1]) -> Outcome {
    m.expect_partial_list(list)?;
    m.core.open_bag();
    Ok(true)
}

fn add_to_bag(m: &mut Machine, [term]: [Cell; 1]) -> Outcome {
    m.add_to_bag(term).map(|()| false)
}

fn close_bag(m: &mut Machine, [list, tail]: [Cell; 2]) -> Outcome {
    let answers = m.close_bag(tail)?;
    m.unify(list, answers)
}
