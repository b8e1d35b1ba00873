//! Puts exceptions into words.

use hornbase_terms::{
    Cell, Cells, Operators, Term, View, atom,
    write::{Options, VariableNames, indicator, write_named},
};

use crate::{catalog::parser::Parser, machine::MAX_ARITY};

/// The most bytes of a term in a message.
const MAX_SHOWN: usize = 200;

/// A term as a message shows it: quoted, and cut short if it is large.
pub fn show(cells: &[Cell], term: Cell, operators: &Operators) -> String {
    let options =
        Options { max_depth: 10, limit: MAX_SHOWN, abridged: true, spacing: true, ..Options::WRITEQ };
    let mut text = String::new();
    if write_named(&mut text, cells, term, operators, &options, &mut VariableNames::new()).is_err() {
        return "...".into();
    }
    let end = text.floor_char_boundary(MAX_SHOWN);
    if end < text.len() { format!("{}...", &text[..end]) } else { text }
}

pub fn describe(ball: &Term, operators: &Operators) -> String {
    let words = Words { cells: ball.cells(), operators };
    let Some([formal, context]) = words.cells.args_of(ball.root(), atom::ERROR) else {
        return format!("unhandled exception: {}", words.show(ball.root()));
    };
    let message = words.formal(formal).unwrap_or_else(|| format!("unhandled error: {}", words.show(formal)));
    match words.cells.as_callable(context) {
        Some((name, &[place, detail])) if &*name.text() == "context" => {
            let place = words.bound(place).map(|place| format!("{}: ", words.predicate(place)));
            let detail = words.bound(detail).map(|detail| format!(" ({})", words.text(detail)));
            format!("{}{message}{}", place.unwrap_or_default(), detail.unwrap_or_default())
        }
        _ => message,
    }
}

struct Words<'a> {
    cells: &'a [Cell],
    operators: &'a Operators,
}

impl Words<'_> {
    fn formal(&self, formal: Cell) -> Option<String> {
        let (name, args) = self.cells.as_callable(formal)?;
        let kind = args.first().map(|&first| self.text(first)).unwrap_or_default();
        let phrase = kind.replace('_', " ");
        Some(match (&*name.text(), &*kind, args) {
            ("instantiation_error", _, []) => "an argument is unbound where a value is needed".into(),
            ("uninstantiation_error", _, &[found]) => {
                format!("expected an unbound variable, found {}", self.show(found))
            }
            ("type_error", "evaluable", &[_, found]) => {
                format!("{} is not an arithmetic function", self.show(found))
            }
            ("type_error", "acyclic_term", _) => "a cyclic term cannot be stored, copied or returned".into(),
            ("type_error" | "domain_error", _, &[_, found]) => {
                format!("expected {}, found {}", expectation(&kind), self.show(found))
            }
            ("existence_error", "procedure", &[_, name]) => {
                format!("unknown predicate {}", self.predicate(name))
            }
            ("existence_error", "source_sink", &[_, name]) => format!("there is no file {}", self.show(name)),
            ("existence_error", "matching_rule", &[_, goal]) => {
                format!("no rule matches {}", self.show(goal))
            }
            ("existence_error", _, &[_, name, ..]) => format!("{phrase} {} does not exist", self.show(name)),
            ("permission_error", _, &[_, what, name]) => match (&*kind, &*self.text(what)) {
                ("modify", "static_procedure") => {
                    format!("{} is reserved, and cannot be redefined", self.predicate(name))
                }
                ("access", "private_procedure") => {
                    format!("{} is built in, and has no clauses", self.show(name))
                }
                ("open", "source_sink") => {
                    format!("the file {} cannot be opened: a database opens no files", self.show(name))
                }
                (_, what) => {
                    format!("no permission to {phrase} {} {}", what.replace('_', " "), self.show(name))
                }
            },
            ("evaluation_error", "zero_divisor", _) => "division by zero".into(),
            ("evaluation_error", "undefined", _) => "the arithmetic result is undefined".into(),
            ("evaluation_error", _, [_]) => format!("arithmetic failed: {phrase}"),
            ("representation_error", "max_procedure_arity", _) => {
                format!("a predicate has at most {MAX_ARITY} arguments")
            }
            ("representation_error", _, [_]) => format!("the value cannot be represented: {phrase}"),
            ("resource_error", _, [_]) => format!("a resource is used up: {phrase}"),
            ("syntax_error", _, [_]) => format!("syntax error: {phrase}"),
            ("format", _, [_, ..]) => format!("bad format: {kind}"),
            ("system_error", _, _) => format!("system error {phrase}").trim_end().into(),
            ("assertion_failed", _, &[goal]) => format!("the assertion {} failed", self.show(goal)),
            _ => return None,
        })
    }

    fn bound(&self, term: Cell) -> Option<Cell> {
        (!self.cells.resolve(term).is_var()).then_some(term)
    }

    fn show(&self, term: Cell) -> String {
        show(self.cells, term, self.operators)
    }

    /// An indicator without the parentheses that an operator would get.
    fn predicate(&self, term: Cell) -> String {
        Parser { cells: self.cells }.indicator(term).map_or_else(|_| self.show(term), indicator)
    }

    /// Text without its quotes.
    fn text(&self, term: Cell) -> String {
        let start = |text: &str| text[..text.floor_char_boundary(400)].to_string();
        match self.cells.view(term) {
            View::Atom(atom) => start(&atom.text()),
            View::String(text) => start(text),
            _ => self.show(term),
        }
    }
}

/// What a type or a domain asks for.
fn expectation(kind: &str) -> String {
    match kind {
        "callable" => "an atom or a compound term".into(),
        "atomic" => "an atom, a number or a string".into(),
        "compound" => "a compound term".into(),
        "not_less_than_zero" | "nonneg" => "an integer that is not negative".into(),
        "predicate_indicator" => "Name/Arity".into(),
        "operator_priority" => "a priority from 0 to 1200".into(),
        "operator_specifier" => "one of fx, fy, xf, yf, xfx, xfy and yfx".into(),
        "pair" => "a pair Key-Value".into(),
        "text" => "text".into(),
        "residency" => "memory, index or disk".into(),
        "index_encoding" => "scx, nu or field".into(),
        "index_option" => "encoding(E), width(N), weight(N) or depth(N)".into(),
        "column_type" => "int, float, atom or string".into(),
        "column_for_each_argument" => "a Name or a Name-Type for each argument".into(),
        "set" => "a set, such as {a, b} or [a, b]".into(),
        _ if kind.starts_with("between(") => format!("an integer {kind}"),
        _ if kind.contains('(') => kind.into(),
        _ => format!(
            "a{} {}",
            if kind.starts_with(['a', 'e', 'i', 'o']) { "n" } else { "" },
            kind.replace('_', " ")
        ),
    }
}
