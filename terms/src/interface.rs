//! What Rust programs can do with a [`Term`]: make one, take it apart, and convert it.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::value::RawValue;

use crate::{
    AtomSet, Build, Cell, Cells, Number, Operators, Syntax, Term, View, json,
    read::{SyntaxError, read_one},
    write::{Options, VariableNames, write_named},
};

impl Term {
    fn built(build: impl FnOnce(&mut Vec<Cell>, &mut AtomSet) -> Cell) -> Term {
        let (mut heap, mut atoms) = (Vec::new(), AtomSet::new());
        let root = build(&mut heap, &mut atoms);
        Term::copy(&heap, root)
    }

    /// Puts terms on one heap, and builds a term of them while they still hold their atoms.
    fn built_of(
        parts: impl IntoIterator<Item: Into<Term>>,
        build: impl FnOnce(&mut Vec<Cell>, &mut AtomSet, Vec<Cell>) -> Cell,
    ) -> Term {
        let parts: Vec<Term> = parts.into_iter().map(Into::into).collect();
        Term::built(|heap, atoms| {
            let cells = parts.iter().map(|part| heap.term(part)).collect();
            build(heap, atoms, cells)
        })
    }

    /// The atom with this text, which needs no quoting. `Term::from` does the same.
    pub fn atom(text: &str) -> Term {
        Term::built(|_, atoms| atoms.intern(text).into())
    }

    /// A Prolog string, as `"text"` reads.
    pub fn string(text: &str) -> Term {
        Term::built(|heap, _| heap.string(text))
    }

    /// A variable that is distinct from every other. To use one twice in a term, parse the term.
    pub fn variable() -> Term {
        Term::built(|heap, _| heap.var())
    }

    /// `name(args...)`, or the atom `name` if there are no arguments.
    ///
    /// ```
    /// use hornbase_terms::Term;
    ///
    /// let fact = Term::compound("born", [Term::atom("Ada"), Term::from(1815)]);
    /// assert_eq!(fact.to_string(), "born('Ada',1815)");
    /// assert_eq!(fact, "born('Ada', 1815)".parse().unwrap());
    /// assert_eq!(fact.args()[1].as_i64(), Some(1815));
    /// ```
    pub fn compound(name: &str, args: impl IntoIterator<Item: Into<Term>>) -> Term {
        Term::built_of(args, |heap, atoms, args| heap.compound(atoms.intern(name), &args))
    }

    /// A proper list.
    pub fn list(items: impl IntoIterator<Item: Into<Term>>) -> Term {
        Term::built_of(items, |heap, _, items| heap.list(items))
    }

    fn top(&self) -> View<'_> {
        self.cells().view(self.root())
    }

    /// Whether the term is an unbound variable.
    pub fn is_variable(&self) -> bool {
        self.root().is_var()
    }

    /// The text of an atom.
    pub fn as_atom(&self) -> Option<String> {
        self.root().as_atom().map(|atom| atom.text().to_string())
    }

    /// The text of a string.
    pub fn as_string(&self) -> Option<&str> {
        if let View::String(text) = self.top() { Some(text) } else { None }
    }

    /// The value of an integer that fits.
    pub fn as_i64(&self) -> Option<i64> {
        if let View::Number(Number::Int(value)) = self.top() { Some(value) } else { None }
    }

    /// The value of a float, or the nearest float to any other number.
    pub fn as_f64(&self) -> Option<f64> {
        if let View::Number(number) = self.top() { Some(number.nearest_float()) } else { None }
    }

    /// Copies of the items of a proper list.
    pub fn as_list(&self) -> Option<Vec<Term>> {
        let mut items = self.cells().list_items(self.root());
        let copies = items.by_ref().map(|item| Term::copy(self.cells(), item)).collect();
        (items.rest() == Cell::NIL).then_some(copies)
    }

    /// The name and arity of a compound term, or of an atom, whose arity is 0.
    pub fn functor(&self) -> Option<(String, usize)> {
        self.cells().as_callable(self.root()).map(|(name, args)| (name.text().to_string(), args.len()))
    }

    /// Copies of the arguments of a compound term. Other terms have none.
    pub fn args(&self) -> Vec<Term> {
        let args = self.cells().as_callable(self.root()).map_or(&[][..], |(_, args)| args);
        args.iter().map(|&arg| Term::copy(self.cells(), arg)).collect()
    }
}

macro_rules! conversions {
    ($($($source:ty),+ => |$value:ident| $term:expr;)*) => {$($(
        impl From<$source> for Term {
            fn from($value: $source) -> Term {
                $term
            }
        }
    )+)*};
}

conversions! {
    &str => |text| Term::atom(text);
    String => |text| Term::atom(&text);
    bool => |value| Term::atom(if value { "true" } else { "false" });
    i64 => |value| Term::built(|heap, _| heap.int(value));
    i8, i16, i32, u8, u16, u32 => |value| i64::from(value).into();
    u64, usize, i128, u128 => |value| Term::built(|heap, _| heap.number(&num_bigint::BigInt::from(value).into()));
    f64 => |value| Term::built(|heap, _| heap.float(value));
    &Term => |term| term.clone();
}

impl<T: Into<Term>> From<Vec<T>> for Term {
    fn from(items: Vec<T>) -> Term {
        Term::list(items)
    }
}

/// Quoted text with the standard operators, which parses back to an equal term.
impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut text, mut names) = (String::new(), VariableNames::new());
        write_named(
            &mut text,
            self.cells(),
            self.root(),
            &Operators::default(),
            &Options::QUOTED,
            &mut names,
        )
        .or(Err(fmt::Error))?;
        out.pad(&text)
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// Reads one term with the standard operators. Its full stop is optional.
impl FromStr for Term {
    type Err = SyntaxError;

    fn from_str(text: &str) -> Result<Term, SyntaxError> {
        let (mut heap, mut atoms) = (Vec::new(), AtomSet::new());
        let read = read_one(text, &Syntax::default(), &mut heap, &mut atoms)?;
        Ok(Term::copy(&heap, read.root))
    }
}

/// Hornbase's JSON form, at any depth. It works with `serde_json` only.
impl Serialize for Term {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut text = String::new();
        json::write(&mut text, self.cells(), self.root(), &mut VariableNames::new(), &|_| true)
            .map_err(|_| ser::Error::custom("the term is too large"))?;
        RawValue::from_string(text).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

/// Hornbase's JSON form, at any depth. It works with `serde_json` only, and not inside
/// `#[serde(flatten)]` or `#[serde(untagged)]`.
impl<'de> Deserialize<'de> for Term {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Term, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        let (mut heap, mut atoms) = (Vec::new(), AtomSet::new());
        let root = json::read(raw.get(), &mut heap, &mut atoms, &mut json::Variables::new());
        Ok(Term::copy(&heap, root.map_err(de::Error::custom)?))
    }
}
