//! Joins the clauses of a small predicate under code that picks those that can match.
//!
//! A switch looks at the first argument that tells the clauses apart. If that leaves several, or
//! the argument is unbound, another switch looks at a later one. Then clauses that start by comparing
//! their arguments or parts of them, as `X < Y` does, are ruled out by making the comparison once for all of them. What
//! is left is tried in order, and a single clause is entered without a choice.

use std::cmp::Ordering;

use hashbrown::HashMap;
use hornbase_terms::{Cell, Cells, Functor, Tag, Term, atom};
use smallvec::SmallVec;

use super::{
    ArgumentPath, Bytecode, Instruction, Orders, Register,
    goals::{Test, test},
    split,
};

/// Arguments past this are not switched on.
const SWITCHED_ARGUMENTS: usize = 6;
/// Past this many instructions for each clause, no further switch is added.
const SELECTION_BUDGET: usize = 16;

/// What a switch sees of a term that is not a variable. All boxes look alike.
#[inline(always)]
pub(crate) fn switch_key(cells: &[Cell], term: Cell) -> Cell {
    match term.tag() {
        Tag::Struct => cells[term.address()],
        Tag::List => Cell::header(Functor::LIST),
        Tag::Boxed => Cell::pointer(Tag::Boxed, 0),
        _ => term,
    }
}

/// Where the search for a key starts in a table of `cases` entries. A small one is searched from its
/// start, as the processor can guess how far that goes but must wait for a hash.
#[inline(always)]
pub(crate) fn case_position(key: Cell, cases: usize) -> usize {
    if cases <= 16 {
        return 0;
    }
    std::hint::cold_path();
    ((key.bits() ^ key.bits() >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48) as usize & (cases - 1)
}

/// The code of a whole predicate, and the position at which to enter it.
pub(crate) fn assemble<'a>(
    arity: usize,
    clauses: impl Iterator<Item = (&'a Term, &'a Bytecode)>,
) -> (Bytecode, usize) {
    let mut assembler = Assembler {
        arity,
        code: Bytecode::default(),
        clauses: Vec::new(),
        chains: HashMap::new(),
        budget: 0,
    };
    for (source, code) in clauses {
        assembler.append(source, code);
    }
    assembler.budget = assembler.code.instructions.len() + SELECTION_BUDGET * assembler.clauses.len();
    let all: Vec<usize> = (0..assembler.clauses.len()).collect();
    let entry = assembler.select(&all, 0);
    (assembler.code, entry)
}

/// An argument, or a small integer.
#[derive(Clone, Copy, PartialEq)]
enum Operand {
    Argument(ArgumentPath),
    Int(Cell),
}

/// A comparison of numbers that a clause's body starts with, and that needs no binding by its head.
#[derive(Clone, Copy)]
struct Guard {
    accept: Orders,
    operands: (ArgumentPath, Operand),
}

impl Guard {
    fn of(cells: &[Cell], args: &[Cell], mut body: Cell) -> Option<Guard> {
        while let Some([first, _]) = cells.args_of(body, atom::COMMA) {
            body = first;
        }
        let (name, operands) = cells.as_callable(body)?;
        let Test::Compare(accept, left, right) = test(name, operands)? else { return None };
        let operand = |term: Cell| match term.is_var() {
            true => place_of(cells, args, term).map(Operand::Argument),
            false => term.is(Tag::Int).then_some(Operand::Int(term)),
        };
        Some(match (operand(left)?, operand(right)?) {
            (Operand::Argument(left), right @ Operand::Argument(other)) if left <= other => {
                Guard { accept, operands: (left, right) }
            }
            (left, Operand::Argument(right)) => Guard { accept: accept.mirrored(), operands: (right, left) },
            (Operand::Argument(left), right) => Guard { accept, operands: (left, right) },
            (Operand::Int(_), Operand::Int(_)) => return None,
        })
    }
}

/// Where a head has this variable: as an argument if possible, or else directly inside one. A call
/// that has another structure there does not match the head, so ruling the clause out does no harm.
fn place_of(cells: &[Cell], args: &[Cell], variable: Cell) -> Option<ArgumentPath> {
    let position = |args: &[Cell]| u8::try_from(args.iter().position(|&arg| arg == variable)?).ok();
    position(args).map(|register| ArgumentPath { register, inner: 0 }).or_else(|| {
        (0..=Register::MAX).zip(args).find_map(|(register, &arg)| {
            Some(ArgumentPath { register, inner: position(cells.as_callable(arg)?.1)?.checked_add(1)? })
        })
    })
}

struct Alternative {
    start: usize,
    guard: Option<Guard>,
    /// By argument; none for a variable.
    keys: SmallVec<[Option<Cell>; SWITCHED_ARGUMENTS]>,
}

struct Assembler {
    arity: usize,
    code: Bytecode,
    clauses: Vec<Alternative>,
    chains: HashMap<Vec<usize>, usize>,
    budget: usize,
}

impl Assembler {
    fn append(&mut self, source: &Term, code: &Bytecode) {
        let cells = source.cells();
        let [head, body] = split(cells, source.root());
        let args = cells.as_callable(head).map_or(&[][..], |(_, args)| args);
        let keys =
            args.iter().take(SWITCHED_ARGUMENTS).map(|&arg| (!arg.is_var()).then(|| switch_key(cells, arg)));
        self.clauses.push(Alternative {
            start: self.code.instructions.len(),
            guard: Guard::of(cells, args, body),
            keys: keys.collect(),
        });

        let (callees, terms) = (self.code.callees.len() as u32, self.code.terms.len() as u32);
        self.code.instructions.extend(code.instructions.iter().map(|&instruction| {
            instruction.relocated(|callee| callee + callees, |_, term| (0, term + terms))
        }));
        self.code.callees.extend(&code.callees);
        self.code.terms.extend(code.terms.iter().cloned());
    }

    /// Code that tries `clauses`, switching on arguments from `first` on.
    fn select(&mut self, clauses: &[usize], first: usize) -> usize {
        let tells_apart = |&argument: &usize| {
            clauses.iter().any(|&clause| self.key(clause, argument) != self.key(clauses[0], argument))
        };
        match (first..self.arity.min(SWITCHED_ARGUMENTS)).find(tells_apart) {
            Some(argument) if self.code.instructions.len() < self.budget => self.switch(clauses, argument),
            _ => self.three_way(clauses).unwrap_or_else(|| self.chain(clauses)),
        }
    }

    fn three_way(&mut self, clauses: &[usize]) -> Option<usize> {
        let has_room = clauses.len() > 1 && self.code.instructions.len() < self.budget;
        let operands =
            clauses.iter().find_map(|&clause| self.clauses[clause].guard).filter(|_| has_room)?.operands;
        let targets =
            [Some(Ordering::Less), Some(Ordering::Equal), Some(Ordering::Greater), None].map(|order| {
                let rules_out = |guard: Guard| {
                    guard.operands == operands && order.is_some() && !guard.accept.accepts(order)
                };
                let fits = |&clause: &usize| !self.clauses[clause].guard.is_some_and(rules_out);
                let subset: Vec<usize> = clauses.iter().copied().filter(fits).collect();
                self.chain(&subset)
            });
        let instructions = &mut self.code.instructions;
        let start = instructions.len();
        instructions.push(match operands {
            (left, Operand::Argument(right)) => Instruction::ThreeWay { left, right },
            (left, Operand::Int(right)) => Instruction::ThreeWayInt { left, right },
        });
        for target in targets {
            instructions.push(Instruction::Jump { offset: distance(instructions.len(), target) });
        }
        Some(start)
    }

    fn key(&self, clause: usize, argument: usize) -> Option<Cell> {
        self.clauses[clause].keys[argument]
    }

    fn switch(&mut self, clauses: &[usize], argument: usize) -> usize {
        let list_key = Cell::header(Functor::LIST);
        let mut keys: Vec<Cell> = Vec::new();
        for key in clauses.iter().filter_map(|&clause| self.key(clause, argument)) {
            keys.extend((!keys.contains(&key)).then_some(key));
        }
        let has_list = keys.contains(&list_key);
        keys.retain(|&key| key != list_key);

        let matching = |assembler: &mut Assembler, key: Option<Cell>| {
            let fits = |&clause: &usize| assembler.key(clause, argument).is_none_or(|own| Some(own) == key);
            let subset: Vec<usize> = clauses.iter().copied().filter(fits).collect();
            assembler.select(&subset, argument + 1)
        };
        let targets: Vec<usize> = keys.iter().map(|&key| matching(self, Some(key))).collect();
        let other = matching(self, None);
        let list = if has_list { matching(self, Some(list_key)) } else { other };
        let var = self.select(clauses, argument + 1);

        let start = self.code.instructions.len();
        let [var, list, other] = [var, list, other].map(|target| distance(start, target));
        // At least half the table is empty, so that a search ends soon.
        let cases = (2 * keys.len()).next_power_of_two();
        let mut table = vec![Instruction::Fail; cases];
        for (key, target) in keys.into_iter().zip(targets) {
            let mut position = case_position(key, cases);
            while let Instruction::Case { .. } = table[position] {
                position = (position + 1) % cases;
            }
            table[position] = Instruction::Case { key, offset: distance(start, target) };
        }
        let on = argument as Register;
        self.code.instructions.push(Instruction::Switch { on, cases: cases as u16, var, list, other });
        self.code.instructions.extend(table);
        start
    }

    fn chain(&mut self, clauses: &[usize]) -> usize {
        if let [only] = *clauses {
            return self.clauses[only].start;
        }
        let instructions = &mut self.code.instructions;
        *self.chains.entry_ref(clauses).or_insert_with(|| {
            let start = instructions.len();
            for (position, &clause) in clauses.iter().enumerate() {
                let clause = distance(instructions.len(), self.clauses[clause].start);
                instructions.push(match position {
                    0 => Instruction::Try { arity: self.arity as u16, clause },
                    _ if position + 1 < clauses.len() => Instruction::Retry { clause },
                    _ => Instruction::Trust { clause },
                });
            }
            if clauses.is_empty() {
                instructions.push(Instruction::Fail);
            }
            start
        })
    }
}

fn distance(from: usize, to: usize) -> i32 {
    to as i32 - from as i32
}

impl Instruction {
    /// This instruction with its indexes into the tables of callees and of terms replaced.
    #[inline]
    pub(crate) fn relocated(
        mut self,
        new_callee: impl FnOnce(u32) -> u32,
        new_term: impl FnOnce(u32, u32) -> (u32, u32),
    ) -> Instruction {
        match &mut self {
            Instruction::Call { callee, .. }
            | Instruction::LastCall { callee, .. }
            | Instruction::Execute { callee } => {
                *callee = new_callee(*callee);
            }
            Instruction::PutTerm { block, term, .. } | Instruction::Interpret { block, term } => {
                (*block, *term) = new_term(*block, *term);
            }
            _ => {}
        }
        self
    }
}
