//! Prolog flags: which there are, and what setting one does.

use std::sync::{Arc, LazyLock};

use hornbase_terms::{Atom, Quotes, Syntax, Term};

const BOOLEAN: &[&str] = &["false", "true"];

/// The flags that can be set, each with the values that it takes. The first is its default.
const SETTABLE: &[(&str, &[&str])] = &[
    ("char_conversion", BOOLEAN),
    ("debug", BOOLEAN),
    ("unknown", &["error", "fail", "warning"]),
    ("double_quotes", &["string", "codes", "chars", "atom"]),
    ("back_quotes", &["codes", "chars", "string"]),
    ("iso", BOOLEAN),
    ("occurs_check", BOOLEAN),
    ("prefer_rationals", BOOLEAN),
    ("float_overflow", &["error", "infinity"]),
    ("float_zero_div", &["error", "infinity"]),
    ("float_undefined", &["error", "nan"]),
];

const FIXED: &[(&str, &str)] = &[
    ("bounded", "false"),
    ("max_integer", "9223372036854775807"),
    ("min_integer", "-9223372036854775808"),
    ("integer_rounding_function", "toward_zero"),
    ("max_arity", "unbounded"),
    ("max_procedure_arity", "1024"),
    ("max_tagged_integer", "1152921504606846975"),
    ("min_tagged_integer", "-1152921504606846976"),
    ("max_char_code", "1114111"),
    ("float_max", "1.7976931348623157e308"),
    ("float_min", "2.2250738585072014e-308"),
    ("dialect", "swi"),
    ("hornbase_version", concat!("'", env!("CARGO_PKG_VERSION"), "'")),
];

/// Flags that programs read or set, and that change nothing here.
const INERT: &[(&str, &str)] =
    &[("argv", "[]"), ("encoding", "utf8"), ("optimise", "false"), ("verbose", "silent")];

static DEFAULTS: LazyLock<Vec<(Term, Term)>> = LazyLock::new(|| {
    let settable = SETTABLE.iter().map(|(name, values)| (*name, values[0]));
    let parsed =
        |(name, value): (&str, &str)| (Term::atom(name), value.parse().expect("a default is a term"));
    FIXED.iter().copied().chain(settable).chain(INERT.iter().copied()).map(parsed).collect()
});

#[derive(Clone, Default)]
pub(crate) struct Flags {
    pub unknown_fails: bool,
    pub occurs_check: bool,
    pub prefer_rationals: bool,
    /// `float_overflow` is `infinity`.
    pub allow_overflow: bool,
    /// `float_zero_div` is `infinity`.
    pub allow_zero_divisor: bool,
    /// `float_undefined` is `nan`.
    pub allow_undefined: bool,
    /// Every name and value, once any has been set.
    values: Option<Arc<Vec<(Term, Term)>>>,
    /// What the values that were set take.
    bytes: usize,
}

/// Whether a flag can take a value.
#[derive(PartialEq)]
pub(crate) enum FlagCheck {
    Allowed,
    Fixed,
    BadValue,
}

pub(crate) fn judge(name: Atom, value: &Term) -> FlagCheck {
    let name = name.text();
    let is_listed = |values: &[&str]| value.as_atom().is_some_and(|value| values.contains(&normal(&value)));
    match SETTABLE.iter().find(|(known, _)| **known == *name) {
        Some((_, values)) if !is_listed(values) => FlagCheck::BadValue,
        None if FIXED.iter().any(|(known, _)| **known == *name) => FlagCheck::Fixed,
        _ => FlagCheck::Allowed,
    }
}

/// The standard's booleans are `on` and `off`.
fn normal(value: &str) -> &str {
    match value {
        "on" => "true",
        "off" => "false",
        _ => value,
    }
}

fn spell_as_standard(flags: &mut [(Term, Term)]) {
    for (flag, value) in flags {
        if flag.as_atom().is_some_and(|flag| matches!(&*flag, "debug" | "char_conversion")) {
            let is_on = value.as_atom().is_some_and(|value| normal(&value) == "true");
            *value = Term::atom(if is_on { "on" } else { "off" });
        }
    }
}

impl Flags {
    /// Each name, as an atom, with its value.
    pub fn all(&self) -> &[(Term, Term)] {
        self.values.as_deref().unwrap_or(&DEFAULTS)
    }

    pub fn get(&self, name: Atom) -> Option<&Term> {
        self.all().iter().find(|(known, _)| known.root() == name.into()).map(|(_, value)| value)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The value must have passed [`judge`].
    pub(super) fn set(&mut self, name: Atom, value: &Term, syntax: &mut Arc<Syntax>) {
        let values = Arc::make_mut(self.values.get_or_insert_with(|| Arc::new(DEFAULTS.clone())));
        match values.iter_mut().find(|(known, _)| known.root() == name.into()) {
            Some((_, old)) => *old = value.clone(),
            None => values.push((Term::copy(&[], name.into()), value.clone())),
        }
        self.bytes = values.iter().map(|(_, value)| 128 + size_of_val(value.cells())).sum();
        let value = value.as_atom().unwrap_or_default();
        let is_on = normal(&value) == "true";
        match (&*name.text(), Quotes::from_name(&value)) {
            ("double_quotes", Some(quotes)) => Arc::make_mut(syntax).double_quotes = quotes,
            ("back_quotes", Some(quotes)) => Arc::make_mut(syntax).back_quotes = quotes,
            ("iso", _) => Arc::make_mut(syntax).iso = is_on,
            ("char_conversion", _) => Arc::make_mut(syntax).char_conversion = is_on,
            ("occurs_check", _) => self.occurs_check = is_on,
            ("unknown", _) => self.unknown_fails = value != "error",
            ("prefer_rationals", _) => self.prefer_rationals = is_on,
            ("float_overflow", _) => self.allow_overflow = value != "error",
            ("float_zero_div", _) => self.allow_zero_divisor = value != "error",
            ("float_undefined", _) => self.allow_undefined = value != "error",
            _ => {}
        }
        if syntax.iso {
            spell_as_standard(values);
        }
    }
}
