//! Reads the arguments of built-ins, with the standard's errors.

use hornbase_terms::{Atom, Cell, Cells, Number, Tag, View};

use crate::{
    compiler::Type,
    machine::{Location, Machine, Signal},
};

/// So many items of a list are taken without a look at the query's memory.
const FEW_ITEMS: usize = 1 << 12;

impl Machine {
    pub(crate) fn expect_atom(&mut self, term: Cell) -> Result<Atom, Signal> {
        self.core.heap.resolve(term).as_atom().ok_or_else(|| self.expected("atom", term))
    }

    /// An integer. One that does not fit gives the nearest that does.
    pub(crate) fn expect_integer(&mut self, term: Cell) -> Result<i64, Signal> {
        match self.core.heap.view(term) {
            View::Number(Number::Int(value)) => Ok(value),
            View::Number(Number::Big(value)) => Ok(if *value < 0.into() { i64::MIN } else { i64::MAX }),
            _ => Err(self.expected("integer", term)),
        }
    }

    /// Where on the heap the arguments of a structure of arity `N` are. `name` is its type in an error.
    #[inline]
    pub(crate) fn expect_structure<const N: usize>(
        &mut self,
        term: Cell,
        name: &str,
    ) -> Result<[Location; N], Signal> {
        let term = self.core.heap.resolve(term);
        let functor = term.is(Tag::Struct).then(|| self.core.heap[term.address()].functor());
        if functor.is_some_and(|functor| functor.arity() == N) {
            Ok(std::array::from_fn(|position| {
                self.core.heap.locate(term, position).expect("it has N arguments")
            }))
        } else {
            Err(self.expected(name, term))
        }
    }

    /// The items of a proper list, with their bindings followed.
    pub(crate) fn expect_list(&mut self, term: Cell) -> Result<Vec<Cell>, Signal> {
        let mut walk = self.core.heap.list_items(term);
        let mut items: Vec<Cell> = walk.by_ref().take(FEW_ITEMS).collect();
        if items.len() == FEW_ITEMS {
            let most = self.spare_scratch() / size_of::<Cell>();
            items.extend(walk.by_ref().take(most));
            self.make_scratch(size_of_val(&items[..]))?;
        }
        match walk.rest() {
            Cell::NIL => self.tick(items.len() / 8).map(|()| items),
            rest if rest.is_var() => Err(self.instantiation_error()),
            _ => Err(self.type_error("list", term)),
        }
    }

    /// For a result: raises an error unless the term is a list, or could become one.
    pub(crate) fn expect_partial_list(&mut self, term: Cell) -> Result<(), Signal> {
        let mut walk = self.core.heap.list_items(term);
        walk.by_ref().for_each(drop);
        if walk.rest() == Cell::NIL || walk.rest().is_var() {
            Ok(())
        } else {
            Err(self.type_error("list", term))
        }
    }

    /// For a result: raises a type error unless the term is unbound or of this type.
    pub(crate) fn expect_var_or(&mut self, kind: Type, name: &str, term: Cell) -> Result<(), Signal> {
        if self.core.has_type(term, Type::Var) || self.core.has_type(term, kind) {
            Ok(())
        } else {
            Err(self.type_error(name, term))
        }
    }
}
