//! The instructions that read and write structures.
//!
//! `argument` is the address of the next argument to read. It is [`WRITING`] while a structure is being
//! made at the end of the heap instead.

use hornbase_terms::{Cell, Functor, Tag};

use super::{
    Core,
    unchecked::{Trusted, push_few},
};
use crate::compiler::{Argument, Arguments, Register};

pub(super) const WRITING: usize = usize::MAX;

impl Core {
    #[inline(always)]
    pub(super) fn get_list(&mut self, from: Register, argument: &mut usize) -> bool {
        let term = self.value(self.get(from));
        if term.is(Tag::List) {
            *argument = term.address();
        } else if term.is_var() {
            self.bind(term, Cell::pointer(Tag::List, self.heap.len()));
            *argument = WRITING;
        } else {
            return false;
        }
        true
    }

    #[inline(always)]
    pub(super) fn get_struct(
        &mut self,
        from: Register,
        functor: Functor,
        args: Arguments,
        argument: &mut usize,
    ) -> bool {
        let term = self.value(self.get(from));
        if term.is(Tag::Struct) {
            *argument = term.address() + 1;
            return *self.heap.at(term.address()) == Cell::header(functor)
                && self.read_arguments(args, argument);
        }
        if term.is_var() {
            self.bind(term, Cell::pointer(Tag::Struct, self.heap.len()));
            self.write_arguments([Cell::header(functor)], args);
            *argument = WRITING;
        }
        term.is_var()
    }

    #[inline(always)]
    pub(super) fn more_arguments(&mut self, args: Arguments, argument: &mut usize) -> bool {
        if *argument == WRITING {
            self.write_arguments([], args);
            return true;
        }
        self.read_arguments(args, argument)
    }

    #[inline(always)]
    pub(super) fn constant_argument(
        &mut self,
        constant: Cell,
        args: Arguments,
        argument: &mut usize,
    ) -> bool {
        if *argument == WRITING {
            self.write_arguments([constant], args);
            return true;
        }
        self.unify_constant(self.read_argument(argument), constant) && self.read_arguments(args, argument)
    }

    #[inline(always)]
    fn read_argument(&self, argument: &mut usize) -> Cell {
        *argument += 1;
        *self.heap.at(*argument - 1)
    }

    #[inline(always)]
    fn read_arguments(&mut self, mut args: Arguments, argument: &mut usize) -> bool {
        loop {
            match args.take_first() {
                Some(Argument::Fresh(register)) => self.put(register, self.read_argument(argument)),
                Some(Argument::Known(register)) => {
                    if !self.unify_cells(self.read_argument(argument), self.get(register)) {
                        return false;
                    }
                }
                None => return true,
            }
        }
    }

    #[inline(always)]
    fn write_arguments<const N: usize>(&mut self, first: [Cell; N], mut args: Arguments) {
        push_few(&mut self.heap.cells, first, Arguments::MAX, |address| {
            Some(match args.take_first()? {
                Argument::Known(register) => self.registers[register as usize],
                Argument::Fresh(register) => {
                    self.registers[register as usize] = Cell::var(address);
                    Cell::var(address)
                }
            })
        });
    }

    #[inline(always)]
    pub(super) fn list_var_var(&mut self, from: Register, head: Register, tail: Register) -> bool {
        let term = self.value(self.get(from));
        let parts = if term.is(Tag::List) {
            [*self.heap.at(term.address()), *self.heap.at(term.address() + 1)]
        } else if term.is_var() {
            self.bind_to_cons(term, Cell::var(self.heap.len()))
        } else {
            return false;
        };
        self.put(head, parts[0]);
        self.put(tail, parts[1]);
        true
    }

    #[inline(always)]
    pub(super) fn list_value_var(&mut self, from: Register, head: Register, tail: Register) -> bool {
        let (term, head) = (self.value(self.get(from)), self.get(head));
        if term.is_var() {
            let [_, rest] = self.bind_to_cons(term, head);
            self.put(tail, rest);
            true
        } else if term.is(Tag::List) {
            self.put(tail, *self.heap.at(term.address() + 1));
            self.unify_cells(*self.heap.at(term.address()), head)
        } else {
            false
        }
    }

    /// Binds a variable to a new list cell with an unbound tail.
    #[inline(always)]
    fn bind_to_cons(&mut self, variable: Cell, head: Cell) -> [Cell; 2] {
        let address = self.heap.len();
        let parts = [head, Cell::var(address + 1)];
        self.heap.cells.extend_from_slice(&parts);
        self.bind(variable, Cell::pointer(Tag::List, address));
        parts
    }

    #[inline(always)]
    pub(super) fn start_term(&mut self, to: Register, tag: Tag, argument: &mut usize) {
        self.put(to, Cell::pointer(tag, self.heap.len()));
        *argument = WRITING;
    }

    #[inline(always)]
    pub(super) fn put_struct(
        &mut self,
        to: Register,
        functor: Functor,
        args: Arguments,
        argument: &mut usize,
    ) {
        self.start_term(to, Tag::Struct, argument);
        self.write_arguments([Cell::header(functor)], args);
    }

    #[inline(always)]
    pub(super) fn cons(&mut self, to: Register, head: Register, tail: Register) {
        let list = Cell::pointer(Tag::List, self.heap.len());
        self.heap.cells.extend_from_slice(&[self.get(head), self.get(tail)]);
        self.put(to, list);
    }
}
