//! Compiles a clause to register code, in the manner of the Warren Abstract Machine.
//!
//! Arguments arrive in registers 0, 1, ... A variable stays in a register until the next call, and
//! if it is needed after that it is saved in a slot of the clause's frame. The frame is made as late
//! as possible, so a path without an inner call has none. Every unbound variable lives on the heap:
//! nothing points into a frame, and the collector need only know which slots are live.
//!
//! ```text
//! count([_|T], N0, N) :- N1 is N0 + 1, count(T, N1, N).
//!
//! ListVarVar { from: 0, head: 3, tail: 0 }     T goes straight to where the call wants it
//! Wake, Live                                   run any goals that unification woke
//! AddInt { to: 1, left: 1, right: 1 }
//! Execute { callee: count/3 }
//! ```
//!
//! Code depends on nothing but the clause, so it is made once and shared by every thread and
//! snapshot. Only predicates that no program may redefine are compiled in line. A clause too large
//! for the registers becomes one instruction that interprets its source, so there is no limit on
//! clauses, and the compiler may recurse within bounds of its own.

mod arithmetic;
pub(crate) mod body;
mod called;
mod calls;
mod control;
mod emitter;
mod goals;
mod instruction;
mod patterns;
mod peephole;
mod procedure;
mod variables;

use std::sync::Arc;

use hornbase_terms::{Cell, Cells, Functor, Term, atom};

use self::emitter::Emitter;
pub(crate) use self::{
    called::each_call,
    instruction::{
        Argument, ArgumentPath, Arguments, Instruction, Operation, Orders, Register, Set, Transfers, Type,
    },
    procedure::{assemble, case_position, switch_key},
};

/// Instructions with the tables that they index.
#[derive(Default)]
pub(crate) struct Bytecode {
    pub instructions: Vec<Instruction>,
    pub callees: Vec<Functor>,
    pub terms: Vec<Arc<Term>>,
}

/// The clause needs more registers, nesting or instructions than compiled code has.
struct Oversized;

/// The head and body of `Head :- Body`, or of a fact.
#[inline]
pub(crate) fn split(cells: &[Cell], clause: Cell) -> [Cell; 2] {
    cells.args_of(clause, atom::NECK).unwrap_or([clause, Cell::atom(atom::TRUE)])
}

/// Compiles a clause whose head is callable and whose body passes [`body::check`] with no variable as a goal.
pub(crate) fn compile(clause: &Term) -> Bytecode {
    try_compile(clause).unwrap_or_else(|Oversized| Bytecode {
        instructions: vec![Instruction::Interpret { block: 0, term: 0 }],
        callees: Vec::new(),
        terms: vec![Arc::new(clause.clone())],
    })
}

fn try_compile(clause: &Term) -> Result<Bytecode, Oversized> {
    // The compiler's tables grow with the clause, and no query's memory counts them.
    const MAX_CELLS: usize = 1 << 19;
    let cells = clause.cells();
    if cells.len() > MAX_CELLS {
        return Err(Oversized);
    }
    let [head, body] = split(cells, clause.root());
    let parameters = cells.as_callable(head).map_or(&[][..], |(_, args)| args);
    let mut variables = variables::Variables::of(clause)?;
    let body = goals::parse(cells, [head, body], &mut variables)?;
    let mut emitter = Emitter::new(cells, variables, parameters.len())?;
    emitter.head(parameters, &body)?;
    emitter.sequence(&body.goals, Set::EMPTY, true)?;
    Ok(emitter.finish())
}
