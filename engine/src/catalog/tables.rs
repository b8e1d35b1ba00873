//! Which predicates are tabled, and how.

use std::sync::Arc;

use hornbase_terms::{Cell, Cells, Functor, Term, atom};

use super::{
    map::{FunctorMap, FunctorSet},
    parser::{DeclarationFault, Parser},
};

/// What a table does with one argument. Answers that agree in every `Index` argument become one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Mode {
    Index,
    Min,
    Max,
    First,
    Last,
    Sum,
    /// The name of a predicate that joins the old value and the new.
    Lattice(Term),
    /// The name of a predicate that holds of the old value and the new if the old is to stay.
    Order(Term),
}

/// One for each argument, or none if all would be `Index`.
pub(crate) type Modes = Arc<[Mode]>;

#[derive(Clone, Default)]
pub(crate) struct TableSettings {
    pub declared: FunctorMap<Modes>,
    /// Whether recursive predicates are tabled without being named.
    pub is_automatic: bool,
    pub set_definitions: FunctorSet,
}

impl Parser<'_> {
    /// An indicator, or a head whose arguments are modes.
    pub fn tabled(&self, term: Cell) -> Result<(Functor, Modes), DeclarationFault> {
        match self.cells.as_callable(term) {
            None | Some((atom::SLASH | atom::INT_DIVIDE | atom::COLON, [_, _])) => {
                Ok((self.indicator(term)?, Modes::default()))
            }
            Some((name, args)) => {
                let mut modes = args.iter().map(|&arg| self.mode(arg)).collect::<Result<Vec<_>, _>>()?;
                if modes.iter().all(|mode| *mode == Mode::Index) {
                    modes.clear();
                }
                Ok((Self::predicate(name, args.len() as i64)?, modes.into()))
            }
        }
    }

    fn mode(&self, term: Cell) -> Result<Mode, DeclarationFault> {
        if self.cells.resolve(term).is_var() {
            return Ok(Mode::Index);
        }
        let unknown = DeclarationFault::Domain("tabled_mode", term);
        let Some((name, args)) = self.cells.as_callable(term) else { return Err(unknown) };
        Ok(match (&*name.text(), args) {
            ("index" | "+", []) => Mode::Index,
            ("min", []) => Mode::Min,
            ("max", []) => Mode::Max,
            ("first" | "-", []) => Mode::First,
            ("last", []) => Mode::Last,
            ("sum", []) => Mode::Sum,
            ("lattice", &[predicate]) => Mode::Lattice(self.name_with_arity(predicate, 3).ok_or(unknown)?),
            ("po", &[predicate]) => Mode::Order(self.name_with_arity(predicate, 2).ok_or(unknown)?),
            _ => return Err(unknown),
        })
    }

    /// The name in an indicator or a head of this arity, or a name alone.
    fn name_with_arity(&self, term: Cell, arity: usize) -> Option<Term> {
        let term = self.cells.args_of(term, atom::COLON).map_or(term, |[_, inner]| inner);
        let is_bare = self.cells.resolve(term).as_atom().is_some();
        let functor = match self.cells.as_callable(term)? {
            (atom::SLASH, [_, _]) => self.indicator(term).ok()?,
            (name, args) => Functor::new(name, args.len()),
        };
        (is_bare || functor.arity() == arity).then(|| Term::from_flat(&[functor.name().into()]))
    }
}
