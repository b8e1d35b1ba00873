//! Input and output, on streams that are all in memory.
//!
//! A predicate that has a form with a stream and one without is one function, generic over its
//! arity. [`stream_argument`] tells the two apart.

pub(super) mod characters;
mod columns;
mod digits;
pub(super) mod format;
pub(super) mod listing;
pub(super) mod read;
pub(super) mod streams;
pub(super) mod write;

use hornbase_terms::{Cell, Cells, STRIDE};

use super::text::Form;
use crate::{
    machine::{Context, Core, Machine, Outcome, Signal},
    streams::{Channel, EofAction, Stream, StreamId},
};

/// The name of the term `'$stream'(Number)`, which stands for a stream.
const STREAM: &str = "$stream";

/// The first argument, if there are more than the `others` that both forms have.
fn stream_argument(args: &[Cell], others: usize) -> Option<Cell> {
    (args.len() > others).then(|| args[0])
}

/// What is read or written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Unit {
    Text,
    Bytes,
    Either,
}

/// Where `format/3` and its kin put their text.
#[derive(Clone, Copy)]
pub(crate) enum TextSink {
    Stream(StreamId),
    /// As in `atom(Target)` or `codes(Target, Tail)`.
    Term {
        form: Form,
        target: Cell,
        tail: Cell,
    },
}

impl Core {
    /// The stream that a stream term stands for, open or not.
    fn stream_number(&self, cell: Cell) -> Option<StreamId> {
        let (name, &[number]) = self.heap.as_callable(cell)? else { return None };
        let number = self.heap.resolve(number).as_int().filter(|_| &*name.text() == STREAM)?;
        Some(StreamId(number.try_into().ok()?))
    }

    fn term_sink(&self, cell: Cell) -> Option<TextSink> {
        let (name, args) = self.heap.as_callable(cell)?;
        match (Form::from_name(&name.text())?, args) {
            (form, &[target]) => Some(TextSink::Term { form, target, tail: Cell::NIL }),
            (form @ (Form::Codes | Form::Chars), &[target, tail]) => {
                Some(TextSink::Term { form, target, tail })
            }
            _ => None,
        }
    }
}

impl Context {
    fn stream(&mut self, id: StreamId) -> &mut Stream {
        self.streams.get_mut(id).expect("the stream was found to be open")
    }

    fn mark_end(&mut self, id: StreamId, is_past_end: bool) {
        if let Channel::Input(source) = &mut self.stream(id).channel {
            source.is_past_end = is_past_end;
        }
    }
}

impl Machine {
    fn stream_term(&mut self, id: StreamId) -> Cell {
        self.compound(STREAM, &[Cell::int(id.0 as i64)])
    }

    /// The open stream that a stream term or an alias stands for.
    fn stream_id(&mut self, cell: Cell) -> Result<StreamId, Signal> {
        let id = match cell.as_atom() {
            _ if cell.is_var() => return Err(self.instantiation_error()),
            Some(alias) => self.context.streams.by_alias(&alias.text()),
            None => Some(
                self.core.stream_number(cell).ok_or_else(|| self.domain_error("stream_or_alias", cell))?,
            ),
        };
        id.filter(|&id| self.context.streams.get(id).is_some())
            .ok_or_else(|| self.existence_error("stream", cell))
    }

    /// The given stream, or the current one, if it goes the right way and carries the right thing.
    fn usable_stream(&mut self, given: Option<Cell>, is_input: bool, unit: Unit) -> Result<StreamId, Signal> {
        // What takes a sink is pure until the sink turns out to be a stream.
        self.context.caching.mark_uncacheable();
        let current =
            if is_input { self.context.streams.current_input } else { self.context.streams.current_output };
        let id = given.map_or(Ok(current), |cell| self.stream_id(cell))?;
        let stream = self.context.stream(id);
        let fault = match (unit, stream.is_binary) {
            _ if stream.is_input() != is_input => "stream",
            (Unit::Text, true) => "binary_stream",
            (Unit::Bytes, false) => "text_stream",
            _ => return Ok(id),
        };
        let culprit = given.unwrap_or_else(|| self.stream_term(id));
        Err(self.permission_error(if is_input { "input" } else { "output" }, fault, culprit))
    }

    fn output(&mut self, given: Option<Cell>) -> Result<StreamId, Signal> {
        self.usable_stream(given, false, Unit::Text)
    }

    /// A stream that is about to be read.
    fn input(&mut self, given: Option<Cell>, unit: Unit) -> Result<StreamId, Signal> {
        let id = self.usable_stream(given, true, unit)?;
        if let Channel::Input(source) = &self.context.stream(id).channel
            && source.is_past_end
            && source.eof_action == EofAction::Error
        {
            let culprit = given.unwrap_or_else(|| self.stream_term(id));
            return Err(self.permission_error("input", "past_end_of_stream", culprit));
        }
        Ok(id)
    }

    fn emit(&mut self, id: StreamId, text: &str) -> Outcome {
        self.make_scratch(2 * text.len())?;
        self.reserve(text.len())?;
        self.context.streams.write(id, text).map_err(|_| self.resource_error("output"))?;
        // Printed text counts as much again as it will take in the reply, and the query may end without a check.
        if text.len() > STRIDE {
            self.check_limits()?;
        }
        Ok(true)
    }

    pub fn sink(&mut self, cell: Cell) -> Result<TextSink, Signal> {
        self.core.term_sink(cell).map_or_else(|| self.output(Some(cell)).map(TextSink::Stream), Ok)
    }

    pub fn deliver(&mut self, sink: TextSink, text: &str) -> Outcome {
        match sink {
            TextSink::Stream(id) => self.emit(id, text),
            TextSink::Term { form, target, tail: Cell::NIL } => self.unify_text(target, form, text),
            TextSink::Term { form, target, tail } => {
                let list = self.make_characters(form, text, tail)?;
                self.unify(target, list)
            }
        }
    }

    /// The value of an option that is `true` or `false`.
    fn boolean_option(&mut self, value: Cell, domain: &str, option: Cell) -> Result<bool, Signal> {
        match value.as_atom().map(|name| name.text()).as_deref() {
            Some("true" | "on") => Ok(true),
            Some("false" | "off") => Ok(false),
            _ => Err(self.bad_option(value, domain, option)),
        }
    }

    fn bad_option(&mut self, value: Cell, domain: &str, option: Cell) -> Signal {
        if value.is_var() { self.instantiation_error() } else { self.domain_error(domain, option) }
    }
}
