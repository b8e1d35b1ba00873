//! Reads the parts that declarations are made of.

use hornbase_terms::{Atom, Cell, Cells, Functor, Number, Specifier, View, atom};

/// The most arguments that a predicate can have.
pub(crate) const MAX_ARITY: usize = 1024;

/// Why a term is not a declaration, with the part that is to blame.
pub(crate) enum DeclarationFault {
    /// The part is unbound, or not of this type.
    Type(&'static str, Cell),
    Domain(&'static str, Cell),
    /// The part is outside `between(1, Most)`.
    Range(i64, Cell),
    TooManyArguments,
}

pub(super) type Parsed<T> = Result<T, DeclarationFault>;

pub(crate) struct Parser<'a> {
    pub cells: &'a [Cell],
}

impl Parser<'_> {
    pub(super) fn atom(&self, term: Cell) -> Parsed<Atom> {
        self.cells.resolve(term).as_atom().ok_or(DeclarationFault::Type("atom", term))
    }

    /// One that does not fit is given as -1, which nothing here accepts.
    fn integer(&self, term: Cell) -> Parsed<i64> {
        match self.cells.view(term) {
            View::Number(Number::Int(value)) => Ok(value),
            View::Number(Number::Big(_)) => Ok(-1),
            _ => Err(DeclarationFault::Type("integer", term)),
        }
    }

    pub(super) fn count(&self, term: Cell, most: u32) -> Parsed<u32> {
        let count = u32::try_from(self.integer(term)?).ok();
        count.filter(|count| (1..=most).contains(count)).ok_or(DeclarationFault::Range(most.into(), term))
    }

    pub(super) fn named<T: std::str::FromStr>(&self, domain: &'static str, term: Cell) -> Parsed<T> {
        self.atom(term)?.text().parse().map_err(|_| DeclarationFault::Domain(domain, term))
    }

    pub(super) fn list(&self, term: Cell) -> Parsed<Vec<Cell>> {
        let mut walk = self.cells.list_items(term);
        let items = walk.by_ref().collect();
        match walk.rest() {
            Cell::NIL => Ok(items),
            rest => Err(DeclarationFault::Type("list", if rest.is_var() { rest } else { term })),
        }
    }

    pub fn priority(&self, term: Cell) -> Parsed<u16> {
        let priority = u16::try_from(self.integer(term)?).ok();
        priority
            .filter(|&priority| priority <= 1200)
            .ok_or(DeclarationFault::Domain("operator_priority", term))
    }

    pub fn specifier(&self, term: Cell) -> Parsed<Specifier> {
        Specifier::from_name(&self.atom(term)?.text())
            .ok_or(DeclarationFault::Domain("operator_specifier", term))
    }

    /// `Name/Arity` or `Name//Arity`, in any module.
    pub fn indicator(&self, term: Cell) -> Parsed<Functor> {
        let unqualified = |term| self.cells.args_of(term, atom::COLON).map_or(term, |[_, inner]| inner);
        let (name, arity, extra) = match self.cells.as_callable(unqualified(term)) {
            Some((atom::SLASH, &[name, arity])) => (name, arity, 0),
            Some((atom::INT_DIVIDE, &[name, arity])) => (name, arity, 2),
            _ => return Err(DeclarationFault::Type("predicate_indicator", term)),
        };
        match (self.atom(unqualified(name))?, self.integer(arity)?) {
            (_, ..0) => Err(DeclarationFault::Domain("not_less_than_zero", arity)),
            (name, arity) => Self::predicate(name, arity.saturating_add(extra)),
        }
    }

    pub(super) fn predicate(name: Atom, arity: i64) -> Parsed<Functor> {
        if arity <= MAX_ARITY as i64 {
            Ok(Functor::new(name, arity as usize))
        } else {
            Err(DeclarationFault::TooManyArguments)
        }
    }
}
