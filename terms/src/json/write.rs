//! Terms to JSON text.

use std::fmt::Write as _;

use smallvec::SmallVec;

use crate::{
    Cell, Cells, Number, Tag, TooLarge, View, big,
    cycle::CycleCheck,
    pace::{Milestones, Pace, STRIDE},
    write::{VariableNames, write_float, write_number},
};

/// Beyond this, a JavaScript client would round.
const MAX_PLAIN_INTEGER: u64 = 1 << 53;

enum JsonStep<'a> {
    Term(Cell),
    /// The tail of a list that is known not to be proper, so that it is not walked again.
    Improper(Cell),
    /// The arguments after the first.
    Arguments(&'a [Cell]),
    /// What follows an item of a proper list.
    Items(Cell),
    Text(&'static str),
}

/// Appends a term to `out`. Terms written with the same `names` agree on their variables. If the
/// term is cyclic or `pace` stops it, `out` is left as it was.
pub fn write(
    out: &mut String,
    cells: &[Cell],
    root: Cell,
    names: &mut VariableNames,
    pace: Pace<'_>,
) -> Result<(), TooLarge> {
    let start = out.len();
    let outcome = if cells.resolve(root).is_compound() {
        JsonWriter { out, start, cells, names, steps: SmallVec::new(), cycles: CycleCheck::new(), pace }
            .run(root)
    } else {
        write_constant(out, cells.view(root), names, pace)
    };
    outcome.inspect_err(|_| out.truncate(start))
}

struct JsonWriter<'a> {
    out: &'a mut String,
    /// Text before this offset is not ours.
    start: usize,
    cells: &'a [Cell],
    names: &'a mut VariableNames,
    /// Each with its depth.
    steps: SmallVec<[(JsonStep<'a>, usize); 16]>,
    cycles: CycleCheck,
    pace: Pace<'a>,
}

impl<'a> JsonWriter<'a> {
    fn run(&mut self, root: Cell) -> Result<(), TooLarge> {
        let mut milestones = Milestones::after(0);
        self.steps.push((JsonStep::Term(root), 1));
        while let Some((step, depth)) = self.steps.pop() {
            match step {
                JsonStep::Term(cell) => self.term(self.cells.resolve(cell), true, depth)?,
                JsonStep::Improper(cell) => self.term(self.cells.resolve(cell), false, depth)?,
                JsonStep::Arguments([]) => self.out.push_str("]}"),
                JsonStep::Arguments(args) => self.argument(',', args, depth),
                JsonStep::Items(Cell::NIL) => self.out.push(']'),
                JsonStep::Items(list) => self.item(',', list, depth)?,
                JsonStep::Text(text) => self.out.push_str(text),
            }
            let written = self.out.len() - self.start;
            if milestones.is_passed(written)
                && !(self.pace)(written + size_of_val(&self.steps[..]) + self.names.bytes())
            {
                return Err(TooLarge);
            }
        }
        Ok(())
    }

    fn term(&mut self, cell: Cell, may_be_proper: bool, depth: usize) -> Result<(), TooLarge> {
        if cell.is(Tag::List) && may_be_proper && self.is_proper(cell) {
            return self.item('[', cell, depth);
        }
        let (view, written, pace) = (self.cells.view(cell), self.out.len() - self.start, self.pace);
        let pace = |bytes| pace(written + bytes);
        let View::Compound(name, args) = view else {
            return write_constant(self.out, view, self.names, &pace);
        };
        self.cycles.enter(cell, depth)?;
        self.out.push_str("{\"functor\":");
        write_string(self.out, admit(&name.text(), &pace)?);
        self.out.push_str(",\"args\":");
        if cell.is(Tag::List) {
            self.out.push('[');
            let steps = [
                JsonStep::Text("]}"),
                JsonStep::Improper(args[1]),
                JsonStep::Text(","),
                JsonStep::Term(args[0]),
            ];
            self.steps.extend(steps.map(|step| (step, depth + 1)));
        } else {
            self.argument('[', args, depth + 1);
        }
        Ok(())
    }

    fn is_proper(&self, list: Cell) -> bool {
        let mut items = self.cells.list_items(list);
        items.by_ref().for_each(drop);
        items.rest() == Cell::NIL
    }

    fn argument(&mut self, separator: char, args: &'a [Cell], depth: usize) {
        self.out.push(separator);
        self.steps.extend([(JsonStep::Arguments(&args[1..]), depth), (JsonStep::Term(args[0]), depth)]);
    }

    fn item(&mut self, separator: char, list: Cell, depth: usize) -> Result<(), TooLarge> {
        self.cycles.enter(list, depth)?;
        self.out.push(separator);
        let (head, tail) = (self.cells[list.address()], self.cells.resolve(self.cells[list.address() + 1]));
        self.steps.extend([(JsonStep::Items(tail), depth + 1), (JsonStep::Term(head), depth + 1)]);
        Ok(())
    }
}

#[inline]
fn write_constant(
    out: &mut String,
    view: View,
    names: &mut VariableNames,
    pace: Pace<'_>,
) -> Result<(), TooLarge> {
    match view {
        View::Atom(crate::atom::NIL) => out.push_str("[]"),
        View::Atom(name) => write_string(out, admit(&name.text(), pace)?),
        View::String(text) => write_tagged(out, "string", admit(text, pace)?),
        View::Var(address) => write_tagged(out, "var", names.name_of(address)),
        View::Number(number) => match &number {
            Number::Int(value) if value.unsigned_abs() <= MAX_PLAIN_INTEGER => write_number(out, &number),
            Number::Int(value) => write_tagged(out, "int", itoa::Buffer::new().format(*value)),
            Number::Big(value) => write_tagged(out, "int", &big::to_digits(value, 10, pace)?),
            Number::Rational(value) => {
                let (above, below) =
                    (big::to_digits(value.numer(), 10, pace)?, big::to_digits(value.denom(), 10, pace)?);
                write_tagged(out, "rational", &format!("{above}/{below}"));
            }
            Number::Float(value) if value.is_finite() => write_float(out, *value),
            Number::Float(value) if value.is_nan() => write_tagged(out, "float", "nan"),
            Number::Float(value) => write_tagged(out, "float", if *value < 0.0 { "-inf" } else { "inf" }),
        },
        View::Compound(..) => unreachable!("the caller writes compound terms"),
    }
    Ok(())
}

/// Measures a long text before it is written, as one string may pass any limit.
#[inline]
fn admit<'t>(text: &'t str, pace: Pace<'_>) -> Result<&'t str, TooLarge> {
    if text.len() <= STRIDE || pace(string_length(text)) { Ok(text) } else { Err(TooLarge) }
}

/// How many bytes [`write_string`] puts between the quotes.
pub fn string_length(text: &str) -> usize {
    let length = |byte| match byte {
        b'\n' | b'\r' | b'\t' | b'"' | b'\\' => 2,
        ..b' ' => 6,
        _ => 1,
    };
    text.bytes().map(length).sum()
}

fn write_tagged(out: &mut String, tag: &str, text: &str) {
    out.extend(["{\"", tag, "\":"]);
    write_string(out, text);
    out.push('}');
}

/// Appends text as a JSON string.
pub fn write_string(out: &mut String, mut text: &str) {
    out.push('"');
    while let Some(at) = text.bytes().position(|byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        out.push_str(&text[..at]);
        match text.as_bytes()[at] {
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b'\t' => out.push_str("\\t"),
            byte @ (b'"' | b'\\') => out.extend(['\\', byte as char]),
            byte => write!(out, "\\u{byte:04x}").expect("writing to a string cannot fail"),
        }
        text = &text[at + 1..];
    }
    out.push_str(text);
    out.push('"');
}
