//! Joins the clauses of a small predicate under code that picks those that can match.
//!
//! A switch looks at the first argument that tells the clauses apart. If that leaves several, or
//! the argument is unbound, another switch looks at a later one. What is left is tried in order, and
//! a single clause is entered without a choice.

use hashbrown::HashMap;
use hornbase_terms::{Cell, Cells, Functor, Tag, Term};
use smallvec::SmallVec;

use super::{Code, Instruction, Register, split};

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

/// Where the search for a key starts in a table of `cases` entries.
#[inline(always)]
pub(crate) fn case_position(key: Cell, cases: usize) -> usize {
    ((key.bits() ^ key.bits() >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48) as usize & (cases - 1)
}

/// The code of a whole predicate, and the position at which to enter it.
pub(crate) fn assemble<'a>(
    arity: usize,
    clauses: impl Iterator<Item = (&'a Term, &'a Code)>,
) -> (Code, usize) {
    let mut assembler =
        Assembler { arity, code: Code::default(), clauses: Vec::new(), chains: HashMap::new(), budget: 0 };
    for (source, code) in clauses {
        assembler.append(source, code);
    }
    assembler.budget = assembler.code.instructions.len() + SELECTION_BUDGET * assembler.clauses.len();
    let all: Vec<usize> = (0..assembler.clauses.len()).collect();
    let entry = assembler.select(&all, 0);
    (assembler.code, entry)
}

struct Alternative {
    start: usize,
    /// By argument; none for a variable.
    keys: SmallVec<[Option<Cell>; SWITCHED_ARGUMENTS]>,
}

struct Assembler {
    arity: usize,
    code: Code,
    clauses: Vec<Alternative>,
    chains: HashMap<Vec<usize>, usize>,
    budget: usize,
}

impl Assembler {
    fn append(&mut self, source: &Term, code: &Code) {
        let cells = source.cells();
        let args = cells.as_callable(split(cells, source.root())[0]).map_or(&[][..], |(_, args)| args);
        let keys =
            args.iter().take(SWITCHED_ARGUMENTS).map(|&arg| (!arg.is_var()).then(|| switch_key(cells, arg)));
        self.clauses.push(Alternative { start: self.code.instructions.len(), keys: keys.collect() });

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
            _ => self.chain(clauses),
        }
    }

    fn key(&self, clause: usize, argument: usize) -> Option<Cell> {
        self.clauses[clause].keys[argument]
    }

    fn switch(&mut self, clauses: &[usize], argument: usize) -> usize {
        let list_key = Cell::header(Functor::LIST);
        let mut keys: Vec<Cell> = clauses.iter().filter_map(|&clause| self.key(clause, argument)).collect();
        keys.sort_unstable_by_key(|key| key.bits());
        keys.dedup();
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
    /// The same instruction with its indexes into the tables of callees and of terms replaced.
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
