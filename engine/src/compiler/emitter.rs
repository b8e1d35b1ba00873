//! Keeps track of where each variable is while instructions are emitted.

use hornbase_terms::Cell;
use smallvec::{SmallVec, smallvec};

use super::{
    Bytecode, Instruction, Oversized, Register, Set, Transfers,
    instruction::{Bits, Slot},
    peephole,
    variables::{Variable, Variables},
};

/// Longer code would take several times the memory of the clause's source, and is no quicker than copying that.
const MAX_INSTRUCTIONS: usize = 1 << 14;

/// What is known at one point of one path through the clause.
#[derive(Clone)]
pub(super) struct Path {
    /// By variable. Several may share a register, and only the live ones' entries mean anything.
    pub registers: SmallVec<[Option<Register>; 32]>,
    /// The variables that have a value.
    pub known: Set,
    /// The variables that are in their slots.
    pub saved: Set,
    pub has_frame: bool,
    /// Whether a binding may have woken a goal that has yet to run.
    pub may_wake: bool,
}

pub(super) struct Emitter<'a> {
    pub cells: &'a [Cell],
    pub variables: Variables,
    pub code: Bytecode,
    pub path: Path,
    /// The variables whose registers must be left alone.
    pub live: Set,
    /// Registers that hold something other than a variable.
    pub locked: Set,
    /// A variable keeps one slot on every path, and shares it with none: a choice left in one branch
    /// may come back to it after later goals have saved theirs.
    slots: SmallVec<[Option<Slot>; 32]>,
    frame_size: u8,
    /// The first register that no call passes an argument in.
    first_spare: Register,
    /// Instructions before this one cannot be merged with later ones, as a jump lands here.
    last_label: usize,
}

impl<'a> Emitter<'a> {
    pub fn new(cells: &'a [Cell], variables: Variables, arity: usize) -> Result<Emitter<'a>, Oversized> {
        let first_spare = arity.max(variables.widest_call);
        if first_spare >= Set::CAPACITY {
            return Err(Oversized);
        }
        let count = variables.wanted_in.len();
        let path = Path {
            registers: smallvec![None; count],
            known: Set::EMPTY,
            saved: Set::EMPTY,
            has_frame: false,
            may_wake: false,
        };
        Ok(Emitter {
            cells,
            variables,
            code: Bytecode::default(),
            path,
            live: Set::EMPTY,
            locked: Set::EMPTY,
            slots: smallvec![None; count],
            frame_size: 1,
            first_spare: first_spare as Register,
            last_label: 0,
        })
    }

    pub fn finish(mut self) -> Bytecode {
        for instruction in &mut self.code.instructions {
            if let Instruction::Allocate { size, .. } = instruction {
                *size = self.frame_size;
            }
        }
        self.code.instructions.shrink_to_fit();
        self.code
    }

    pub fn check_length(&self) -> Result<(), Oversized> {
        if self.code.instructions.len() > MAX_INSTRUCTIONS { Err(Oversized) } else { Ok(()) }
    }

    /// Returns the instruction's position, which for a jump is final.
    pub fn emit(&mut self, instruction: Instruction) -> usize {
        let instructions = &mut self.code.instructions;
        let (replaced, merged) =
            peephole::merge(&instructions[self.last_label..], instruction).unwrap_or((0, instruction));
        instructions.truncate(instructions.len() - replaced);
        instructions.push(merged);
        instructions.len() - 1
    }

    /// Makes the jump at `from` land on the next instruction.
    pub fn land(&mut self, from: usize) {
        self.last_label = self.code.instructions.len();
        let distance = (self.last_label - from) as u32;
        match &mut self.code.instructions[from] {
            Instruction::Jump { offset } => *offset = distance as i32,
            Instruction::Branch { otherwise, .. }
            | Instruction::Is { otherwise, .. }
            | Instruction::MayMatch { otherwise, .. }
            | Instruction::Order { otherwise, .. }
            | Instruction::Compare { otherwise, .. }
            | Instruction::CompareInt { otherwise, .. } => *otherwise = distance,
            other => unreachable!("{other:?} does not jump"),
        }
    }

    pub fn registers_of(&self, variables: Set) -> Set {
        variables.iter().filter_map(|variable| self.path.registers[variable as usize]).collect()
    }

    /// A free register, `wanted` if possible. Its caller must lock it or give it to a variable.
    pub fn free_register(&mut self, wanted: Option<Register>) -> Result<Register, Oversized> {
        let busy = self.locked | self.registers_of(self.live);
        let mut choices = wanted.into_iter().chain(self.first_spare..Set::CAPACITY as Register);
        let register = choices.find(|&register| !busy.contains(register)).ok_or(Oversized)?;
        self.vacate(register);
        Ok(register)
    }

    /// Forgets whatever variables were in a register.
    pub fn vacate(&mut self, register: Register) {
        for place in &mut self.path.registers {
            place.take_if(|held| *held == register);
        }
    }

    /// A locked register.
    pub fn temporary(&mut self, wanted: Option<Register>) -> Result<Register, Oversized> {
        let register = self.free_register(wanted)?;
        self.locked |= Set::of(register);
        Ok(register)
    }

    pub fn unlock(&mut self, register: Register) {
        self.locked = self.locked - Set::of(register);
    }

    pub fn wanted_by(&self, variable: Variable) -> Option<Register> {
        self.variables.wanted_in[variable as usize]
    }

    pub fn define(&mut self, variable: Variable, register: Register) {
        self.path.registers[variable as usize] = Some(register);
        self.path.known |= Set::of(variable);
    }

    /// Gives a variable a register, which the caller then fills.
    pub fn place(&mut self, variable: Variable) -> Result<Register, Oversized> {
        let register = self.free_register(self.wanted_by(variable))?;
        self.define(variable, register);
        Ok(register)
    }

    /// The variable's register, after loading it from its slot or making it unbound if need be.
    pub fn fetch(&mut self, variable: Variable) -> Result<Register, Oversized> {
        if let Some(register) = self.path.registers[variable as usize] {
            return Ok(register);
        }
        let register = self.free_register(self.wanted_by(variable))?;
        self.fetch_into(variable, register);
        Ok(register)
    }

    /// As [`fetch`](Self::fetch), for a variable that is in no register.
    pub fn fetch_into(&mut self, variable: Variable, to: Register) {
        if self.path.known.contains(variable) {
            debug_assert!(self.path.saved.contains(variable));
            let loads = Transfers::one(to, self.slot(variable));
            self.emit(Instruction::Load { loads });
        } else {
            self.emit(Instruction::PutVar { to });
        }
        self.define(variable, to);
    }

    pub fn slot(&mut self, variable: Variable) -> Slot {
        *self.slots[variable as usize].get_or_insert_with(|| {
            self.frame_size += 1;
            self.frame_size
        })
    }

    /// Makes sure that there is a frame, and that it holds those of `variables` that have a value.
    pub fn save(&mut self, variables: Set) {
        if !self.path.has_frame {
            self.path.has_frame = true;
            self.emit(Instruction::Allocate { size: 0, saves: Transfers::NONE });
        }
        for variable in ((variables & self.path.known) - self.path.saved).iter() {
            let register =
                self.path.registers[variable as usize].expect("an unsaved variable is in a register");
            let saves = Transfers::one(register, self.slot(variable));
            self.emit(Instruction::Save { saves });
            self.path.saved |= Set::of(variable);
        }
    }

    /// Marks a point at which the clause may be resumed with `needed` still to be used.
    pub fn resume_point(&mut self, needed: Set) {
        let slots: Set = (needed & self.path.saved).iter().map(|variable| self.slot(variable)).collect();
        self.emit(Instruction::Live { slots: slots.into(), has_frame: self.path.has_frame });
    }

    /// Emits an instruction that runs woken goals, and tells it what to keep meanwhile.
    pub fn interruptible(&mut self, instruction: impl FnOnce(Bits) -> Instruction) {
        self.emit(instruction(self.registers_of(self.live).into()));
        self.resume_point(self.live);
        self.path.may_wake = false;
    }

    /// Woken goals must run before anything that could tell that they had not.
    pub fn wake(&mut self) {
        if self.path.may_wake {
            self.interruptible(|registers| Instruction::Wake { registers });
        }
    }

    pub fn forget_registers(&mut self) {
        self.path.registers.fill(None);
    }
}
