//! Reading and writing characters, bytes and lines.

use hornbase_terms::{Cell, Number, atom};

use super::{Unit, stream_argument};
use crate::{
    arithmetic::evaluate,
    builtins::text::{
        Accept, Form, character_cell, character_of_atom, character_of_code, count_cell, one_of,
    },
    machine::{Machine, Outcome, Signal, builtins},
    streams::StreamId,
};

builtins! {
    Iso Impure "get_char(?Char)" => get_char::<1, true>, "Reads a character, or end_of_file.";
    Iso Impure "get_char(+Stream, ?Char)" => get_char::<2, true>, "As get_char/1, from Stream.";
    Iso Impure "peek_char(?Char)" => get_char::<1, false>, "As get_char/1, and leaves the character to be read.";
    Iso Impure "peek_char(+Stream, ?Char)" => get_char::<2, false>, "As peek_char/1, from Stream.";
    Iso Impure "get_code(?Code)" => get_code::<1, true>, "Reads a character code, or -1 at the end.";
    Iso Impure "get_code(+Stream, ?Code)" => get_code::<2, true>, "As get_code/1, from Stream.";
    Iso Impure "peek_code(?Code)" => get_code::<1, false>, "As get_code/1, and leaves the character to be read.";
    Iso Impure "peek_code(+Stream, ?Code)" => get_code::<2, false>, "As peek_code/1, from Stream.";
    Iso Impure "get_byte(?Byte)" => get_byte::<1, true>, "Reads a byte from a binary stream, or -1 at the end.";
    Iso Impure "get_byte(+Stream, ?Byte)" => get_byte::<2, true>, "As get_byte/1, from Stream.";
    Iso Impure "peek_byte(?Byte)" => get_byte::<1, false>, "As get_byte/1, and leaves the byte to be read.";
    Iso Impure "peek_byte(+Stream, ?Byte)" => get_byte::<2, false>, "As peek_byte/1, from Stream.";
    Iso Impure "put_char(+Char)" => put_char::<1>, "Writes a character.";
    Iso Impure "put_char(+Stream, +Char)" => put_char::<2>, "As put_char/1, to Stream.";
    Iso Impure "put_code(+Code)" => put_code::<1>, "Writes the character with this code.";
    Iso Impure "put_code(+Stream, +Code)" => put_code::<2>, "As put_code/1, to Stream.";
    Iso Impure "put_byte(+Byte)" => put_byte::<1>, "Writes a byte to a binary stream, as the character of that code.";
    Iso Impure "put_byte(+Stream, +Byte)" => put_byte::<2>, "As put_byte/1, to Stream.";
    Iso Impure "nl" => nl::<0>, "Ends the line.";
    Iso Impure "nl(+Stream)" => nl::<1>, "As nl/0, on Stream.";
    Open Impure "tab(+Count)" => tab::<1>, "Writes as many spaces as the expression Count says.";
    Open Impure "tab(+Stream, +Count)" => tab::<2>, "As tab/1, to Stream.";
    Open Impure "peek_string(+Stream, +Length, -String)" => peek_string,
        "String is the next Length characters, or fewer at the end, which stay to be read.";
    Open Impure "read_string(+Stream, ?Length, -String)" => read_string,
        "Reads up to Length characters, or all that are left.";
    Open Impure "read_string(+Stream, +Separators, +Pad, -Separator, -String)" => read_field,
        "Reads up to one of the Separators, whose code is Separator, and trims the characters of Pad.";
    Open Impure "read_line_to_string(+Stream, -String)" => read_line_to_string,
        "Reads a line without its end, or end_of_file.";
    Open Impure "read_line_to_codes(+Stream, -Codes)" => read_line_to_codes,
        "Reads a line without its end, or end_of_file.";
}

fn next_character(m: &mut Machine, id: StreamId, consumes: bool) -> Option<char> {
    let character = m.context.stream(id).rest().chars().next();
    if consumes {
        m.context.stream(id).consume(character.map_or(0, char::len_utf8));
        m.context.mark_end(id, character.is_none());
    }
    character
}

/// The stream to read. An unbound stream is reported first, then `fault`, and then the stream's own.
fn input_unless(
    m: &mut Machine,
    args: &[Cell],
    unit: Unit,
    fault: Option<Signal>,
) -> Result<StreamId, Signal> {
    let stream = stream_argument(args, 1);
    fault.filter(|_| !stream.is_some_and(Cell::is_var)).map_or_else(|| m.input(stream, unit), Err)
}

fn get_char<const N: usize, const CONSUMES: bool>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let (target, end) = (args[N - 1], atom::END_OF_FILE.into());
    let is_valid = target.is_var() || target == end || character_of_atom(target).is_some();
    let fault = (!is_valid).then(|| m.type_error("in_character", target));
    let id = input_unless(m, &args, Unit::Text, fault)?;
    let found =
        next_character(m, id, CONSUMES).map_or(end, |character| character_cell(Form::Chars, character));
    m.unify(target, found)
}

fn get_code<const N: usize, const CONSUMES: bool>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let (target, end) = (args[N - 1], Cell::int(-1));
    let fault = match character_of_code(target) {
        None if m.core.is_integer(target) && target != end => {
            Some(m.representation_error("in_character_code"))
        }
        None if !m.core.is_integer(target) && !target.is_var() => Some(m.type_error("integer", target)),
        _ => None,
    };
    let id = input_unless(m, &args, Unit::Text, fault)?;
    let found =
        next_character(m, id, CONSUMES).map_or(end, |character| character_cell(Form::Codes, character));
    m.unify(target, found)
}

fn get_byte<const N: usize, const CONSUMES: bool>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let target = args[N - 1];
    let is_valid = target.is_var() || matches!(target.as_int(), Some(-1..=255));
    let fault = (!is_valid).then(|| m.type_error("in_byte", target));
    let id = input_unless(m, &args, Unit::Bytes, fault)?;
    let stream = m.context.stream(id);
    let byte = stream.channel.text().as_bytes().get(stream.position.bytes).copied();
    if CONSUMES {
        stream.position.bytes += usize::from(byte.is_some());
        m.context.mark_end(id, byte.is_none());
    }
    m.unify(target, Cell::int(byte.map_or(-1, i64::from)))
}

fn put(m: &mut Machine, args: &[Cell], unit: Unit, character: Result<char, Signal>) -> Outcome {
    let stream = stream_argument(args, 1);
    if stream.is_some_and(Cell::is_var) {
        return Err(m.instantiation_error());
    }
    let (character, id) = (character?, m.usable_stream(stream, false, unit)?);
    m.emit(id, character.encode_utf8(&mut [0; 4]))
}

fn put_char<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let character = character_of_atom(args[N - 1]).ok_or_else(|| m.expected("character", args[N - 1]));
    put(m, &args, Unit::Text, character)
}

fn put_code<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let code = args[N - 1];
    let character = character_of_code(code).ok_or_else(|| {
        if m.core.is_integer(code) {
            m.representation_error("character_code")
        } else {
            m.expected("integer", code)
        }
    });
    put(m, &args, Unit::Text, character)
}

fn put_byte<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let byte = character_of_code(args[N - 1]).filter(|&character| character <= '\u{ff}');
    let character = byte.ok_or_else(|| m.expected("byte", args[N - 1]));
    put(m, &args, Unit::Bytes, character)
}

fn nl<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    m.output(stream_argument(&args, 0)).and_then(|id| m.emit(id, "\n"))
}

fn tab<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let id = m.output(stream_argument(&args, 1))?;
    let Number::Int(count) = evaluate(m, args[N - 1])? else {
        return Err(m.type_error("integer", args[N - 1]));
    };
    let count = usize::try_from(count).unwrap_or(0);
    m.reserve(count)?;
    m.emit(id, &" ".repeat(count))
}

fn upcoming(m: &mut Machine, id: StreamId, count: usize) -> String {
    m.context.stream(id).rest().chars().take(count).collect()
}

fn peek_string(m: &mut Machine, [stream, length, string]: [Cell; 3]) -> Outcome {
    let (id, count) = (m.input(Some(stream), Unit::Either)?, m.count(length)?);
    let text = upcoming(m, id, count);
    m.unify_text(string, Form::String, &text)
}

fn read_string(m: &mut Machine, [stream, length, string]: [Cell; 3]) -> Outcome {
    let (id, count) = (m.input(Some(stream), Unit::Either)?, m.optional_count(length)?);
    let text = upcoming(m, id, count.unwrap_or(usize::MAX));
    m.context.stream(id).consume(text.len());
    Ok(m.unify_text(string, Form::String, &text)?
        && (count.is_some() || m.unify(length, count_cell(text.chars().count()))?))
}

/// Reads the padding, then a field, and then its separator if there is one.
fn field(m: &mut Machine, id: StreamId, separators: &str, pad: &str) -> (String, Option<char>) {
    let (stream, is_pad) = (m.context.stream(id), one_of(pad));
    let rest = stream.rest().trim_start_matches(&is_pad);
    let length = rest.find(one_of(separators)).unwrap_or(rest.len());
    let text = rest[..length].trim_end_matches(&is_pad).to_string();
    stream.consume(stream.rest().len() - rest.len() + length);
    (text, next_character(m, id, true))
}

fn read_field(m: &mut Machine, [stream, separators, pad, separator, string]: [Cell; 5]) -> Outcome {
    let id = m.input(Some(stream), Unit::Either)?;
    let (separators, pad) = (m.text(separators, Accept::List)?, m.text(pad, Accept::List)?);
    let (text, end) = field(m, id, &separators, &pad);
    Ok(m.unify(separator, Cell::int(end.map_or(-1, |end| end as i64)))?
        && m.unify_text(string, Form::String, &text)?)
}

fn read_line(m: &mut Machine, [stream, line]: [Cell; 2], form: Form) -> Outcome {
    let id = m.input(Some(stream), Unit::Either)?;
    match field(m, id, "\n", "\r") {
        (text, None) if text.is_empty() => m.unify(line, atom::END_OF_FILE.into()),
        (text, _) => m.unify_text(line, form, &text),
    }
}

fn read_line_to_string(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    read_line(m, args, Form::String)
}

fn read_line_to_codes(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    read_line(m, args, Form::Codes)
}
