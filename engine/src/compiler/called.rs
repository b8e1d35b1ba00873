//! Finds the calls that a body makes, as far as its text shows them.

use hornbase_terms::{Cell, Cells, Functor};

/// The arguments that a predicate calls, each with the number of arguments that it adds.
fn called_arguments(name: &str, arity: usize) -> Vec<(usize, usize)> {
    match (name, arity) {
        ("," | ";" | "|" | "->" | "*->" | "forall" | "call_cleanup", 2) => vec![(0, 0), (1, 0)],
        ("\\+" | "not" | "once" | "ignore" | "time" | "tnot" | "not_exists" | "$library", 1) => {
            vec![(0, 0)]
        }
        ("findall" | "bagof" | "setof" | "aggregate_all", 3) | ("findall", 4) | ("^" | ":" | "limit", 2) => {
            vec![(1, 0)]
        }
        ("catch", 3) => vec![(0, 0), (2, 0)],
        ("setup_call_cleanup", 3) => vec![(0, 0), (1, 0), (2, 0)],
        ("call" | "maplist" | "foldl", 1..) => vec![(0, arity - 1)],
        ("include" | "exclude", 3) | ("partition", 4) => vec![(0, 1)],
        ("phrase", 2 | 3) => vec![(0, 2)],
        _ => Vec::new(),
    }
}

/// Visits each predicate that a finite body calls, in order, with the arguments that are written out.
pub(crate) fn each_call(cells: &[Cell], body: Cell, mut visit: impl FnMut(Functor, &[Cell])) {
    let mut pending = vec![(body, 0)];
    while let Some((goal, extra)) = pending.pop() {
        let Some((name, args)) = cells.as_callable(goal) else { continue };
        match &*name.text() {
            // The body of a grammar rule, a lambda, or a closure in a module.
            "," | ";" | "|" | "->" | "\\+" | "{}" | "[]" | "." | "!" | ">>" | "\\" | "^" | ":"
                if extra > 0 =>
            {
                continue;
            }
            _ if args.len() + extra > Functor::MAX_ARITY => continue,
            text if extra == 0 => {
                let called = called_arguments(text, args.len());
                pending.extend(called.iter().rev().map(|&(at, extra)| (args[at], extra)));
            }
            _ => {}
        }
        visit(Functor::new(name, args.len() + extra), args);
    }
}
