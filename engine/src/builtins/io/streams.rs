//! Opening, choosing, inspecting and closing streams.

use hornbase_terms::{Cell, Cells, atom};

use super::{Unit, stream_argument};
use crate::{
    builtins::text::{Accept, count_cell},
    machine::{Machine, Outcome, Signal, builtins},
    streams::{Channel, EofAction, InputSource, Position, StreamId},
};

builtins! {
    Iso Impure "open(+File, +Mode, -Stream)" => open::<3>, "Raises a permission error: a query cannot reach files.";
    Iso Impure "open(+File, +Mode, -Stream, +Options)" => open::<4>, "As open/3.";
    Open Impure "open_string(+Text, -Stream)" => open_string, "Stream reads Text.";
    Open Impure "open_null_stream(-Stream)" => open_null_stream, "Stream discards what is written to it.";
    Iso Impure "close(+Stream)" => close::<1>, "Closes Stream, unless it is a standard one.";
    Iso Impure "close(+Stream, +Options)" => close::<2>, "As close/1.";
    Iso Impure "current_input(?Stream)" => current_input, "Stream is read when none is named.";
    Iso Impure "current_output(?Stream)" => current_output, "Stream is written when none is named.";
    Iso Impure "set_input(+Stream)" => set_input, "Makes Stream the current input.";
    Iso Impure "set_output(+Stream)" => set_output, "Makes Stream the current output.";
    Iso Impure "flush_output" => flush_output::<0>, "Does nothing, as output is sent with the reply.";
    Iso Impure "flush_output(+Stream)" => flush_output::<1>, "As flush_output/0.";
    Iso Impure "at_end_of_stream" => at_end_of_stream::<0>, "The current input has nothing left.";
    Iso Impure "at_end_of_stream(+Stream)" => at_end_of_stream::<1>, "Stream has nothing left.";
    Iso Impure "stream_property(?Stream, ?Property)" => stream_property, "The open Stream has Property.";
    Iso Impure "set_stream_position(+Stream, +Position)" => set_stream_position,
        "Moves an input stream to a position that stream_property/2 gave.";
    Open Impure "set_stream(+Stream, +Property)" => set_stream,
        "Sets alias, type, eof_action or line_position. Other properties have no effect.";
    Open Impure "is_stream(@Term)" => is_stream, "Term is an open stream, or the alias of one.";
    Private Impure "stream_position(+Stream, -Position)" => stream_position, "";
    Private Impure "open_capture(+Sink, -Stream)" => open_capture, "";
    Private Impure "deliver_capture(+Stream, +Sink)" => deliver_capture, "";
}

const POSITION: &str = "$stream_position";
const EOF_ACTIONS: [(&str, EofAction); 3] =
    [("error", EofAction::Error), ("eof_code", EofAction::EofCode), ("reset", EofAction::Reset)];

/// Checks its arguments as the standard says, and then refuses.
fn open<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let (file, mode, stream) = (args[0], args[1], args[2]);
    if file.is_var() {
        return Err(m.instantiation_error());
    }
    let mode_name = mode.as_atom().ok_or_else(|| m.expected("atom", mode))?;
    let options = m.option_list(args.get(3).copied().unwrap_or(Cell::NIL))?;
    Err(if !stream.is_var() {
        m.uninstantiation_error(stream)
    } else if !matches!(
        m.core.heap.view(file),
        hornbase_terms::View::Atom(_) | hornbase_terms::View::String(_)
    ) {
        m.domain_error("source_sink", file)
    } else if !matches!(&*mode_name.text(), "read" | "write" | "append" | "update") {
        m.domain_error("io_mode", mode)
    } else if let Some(option) = options.into_iter().find(|&option| m.core.option_parts(option).is_none()) {
        m.domain_error("stream_option", option)
    } else {
        m.permission_error("open", "source_sink", file)
    })
}

fn unify_opened(m: &mut Machine, stream: Cell, channel: Channel) -> Outcome {
    m.reserve(channel.text().len())?;
    let id = m.context.streams.open(channel);
    let term = m.stream_term(id);
    m.unify(stream, term)
}

fn open_string(m: &mut Machine, [text, stream]: [Cell; 2]) -> Outcome {
    let source = InputSource::new((*m.text(text, Accept::List)?).into());
    unify_opened(m, stream, Channel::Input(InputSource { eof_action: EofAction::EofCode, ..source }))
}

fn open_null_stream(m: &mut Machine, [stream]: [Cell; 1]) -> Outcome {
    unify_opened(m, stream, Channel::Null)
}

fn open_capture(m: &mut Machine, [sink, stream]: [Cell; 2]) -> Outcome {
    m.core.term_sink(sink).ok_or_else(|| m.expected("output", sink))?;
    unify_opened(m, stream, Channel::Capture(String::new()))
}

fn deliver_capture(m: &mut Machine, [stream, sink]: [Cell; 2]) -> Outcome {
    let (id, sink) = (m.stream_id(stream)?, m.sink(sink)?);
    let text = m.context.stream(id).channel.text().to_string();
    m.deliver(sink, &text)
}

fn close<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    if args[0].is_var() {
        return Err(m.instantiation_error());
    }
    for option in m.option_list(args.get(1).copied().unwrap_or(Cell::NIL))? {
        let force = m.core.option_parts(option).filter(|(name, _)| &**name == "force");
        m.boolean_option(force.map_or(Cell::NIL, |(_, value)| value), "close_option", option)?;
    }
    let id = m.stream_id(args[0])?;
    m.context.streams.close(id);
    Ok(true)
}

/// An open stream's number, or nothing for a variable.
fn optional_stream(m: &mut Machine, cell: Cell) -> Result<Option<StreamId>, Signal> {
    if cell.is_var() {
        return Ok(None);
    }
    let by_alias = cell
        .as_atom()
        .filter(|_| !m.context.settings.is_iso())
        .and_then(|alias| m.context.streams.by_alias(&alias.text()));
    let id = by_alias.or(m.core.stream_number(cell)).filter(|&id| m.context.streams.get(id).is_some());
    id.map(Some).ok_or_else(|| m.domain_error("stream", cell))
}

fn unify_stream(m: &mut Machine, cell: Cell, id: StreamId) -> Outcome {
    let term = m.stream_term(id);
    optional_stream(m, cell)?.map_or_else(|| m.unify(cell, term), |given| Ok(given == id))
}

fn current_input(m: &mut Machine, [stream]: [Cell; 1]) -> Outcome {
    unify_stream(m, stream, m.context.streams.current_input)
}

fn current_output(m: &mut Machine, [stream]: [Cell; 1]) -> Outcome {
    unify_stream(m, stream, m.context.streams.current_output)
}

fn set_input(m: &mut Machine, [stream]: [Cell; 1]) -> Outcome {
    m.context.streams.current_input = m.usable_stream(Some(stream), true, Unit::Either)?;
    Ok(true)
}

fn set_output(m: &mut Machine, [stream]: [Cell; 1]) -> Outcome {
    m.context.streams.current_output = m.usable_stream(Some(stream), false, Unit::Either)?;
    Ok(true)
}

fn flush_output<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    m.usable_stream(stream_argument(&args, 0), false, Unit::Either).map(|_| true)
}

fn at_end_of_stream<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let id =
        stream_argument(&args, 0).map_or(Ok(m.context.streams.current_input), |cell| m.stream_id(cell))?;
    let stream = m.context.stream(id);
    Ok(stream.is_input() && stream.position.bytes == stream.channel.text().len())
}

fn is_stream(m: &mut Machine, [term]: [Cell; 1]) -> Outcome {
    Ok(m.stream_id(term).is_ok())
}

pub(super) fn position_term(m: &mut Machine, Position { characters, line, column, bytes }: Position) -> Cell {
    m.compound(POSITION, &[characters, line + 1, column, bytes].map(count_cell))
}

fn stream_position(m: &mut Machine, [stream, position]: [Cell; 2]) -> Outcome {
    let current = m.stream_id(stream).map(|id| m.context.stream(id).position)?;
    let term = position_term(m, current);
    m.unify(position, term)
}

fn set_stream_position(m: &mut Machine, [stream, position]: [Cell; 2]) -> Outcome {
    if position.is_var() {
        return Err(m.instantiation_error());
    }
    let (id, name) = (m.stream_id(stream)?, m.core.atoms.intern(POSITION));
    let count = |cell| Some(u32::try_from(m.core.heap.resolve(cell).as_int()?).ok()? as usize);
    let Some([Some(characters), Some(line @ 1..), Some(column), Some(bytes)]) =
        m.core.heap.args_of(position, name).map(|args| args.map(count))
    else {
        return Err(m.domain_error("stream_position", position));
    };
    if !m.context.stream(id).is_input() {
        return Err(m.permission_error("reposition", "stream", stream));
    } else if bytes > m.context.stream(id).channel.text().len() {
        return Err(m.domain_error("stream_position", position));
    }
    m.context.stream(id).position = Position { characters, line: line - 1, column, bytes };
    m.context.mark_end(id, false);
    Ok(true)
}

fn set_stream(m: &mut Machine, [stream, property]: [Cell; 2]) -> Outcome {
    let id = m.stream_id(stream)?;
    let (name, value) =
        m.core.option_parts(property).ok_or_else(|| m.bad_option(property, "stream_property", property))?;
    match &*name {
        "line_position" => m.context.stream(id).position.column = m.count(value)?.min(u32::MAX as usize),
        "alias" => m.text(value, Accept::Atomic).map(|alias| m.context.streams.set_alias(&alias, id))?,
        "type" => match &*m.text(value, Accept::Atomic)? {
            kind @ ("text" | "binary") => m.context.stream(id).is_binary = kind == "binary",
            _ => return Err(m.domain_error("type", value)),
        },
        "eof_action" => {
            let given = m.text(value, Accept::Atomic)?;
            let action = EOF_ACTIONS.iter().find(|(name, _)| *name == &*given);
            let &(_, action) = action.ok_or_else(|| m.domain_error("eof_action", value))?;
            if let Channel::Input(source) = &mut m.context.stream(id).channel {
                source.eof_action = action;
            }
        }
        _ => {}
    }
    Ok(true)
}

fn is_property(m: &Machine, property: Cell) -> bool {
    const WITH_VALUE: &str = "alias mode position end_of_stream eof_action reposition type file_name encoding \
        file_no tty buffer buffer_size newline locale timeout bom error close_on_abort representation_errors";
    match m.core.heap.as_callable(property) {
        Some((name, [])) => matches!(&*name.text(), "input" | "output"),
        Some((name, [_])) => WITH_VALUE.split(' ').any(|known| known == &*name.text()),
        _ => property.is_var(),
    }
}

fn stream_property(m: &mut Machine, [stream, property]: [Cell; 2]) -> Outcome {
    let given = optional_stream(m, stream)?;
    if !is_property(m, property) {
        return Err(m.domain_error("stream_property", property));
    }
    let ids = given.map_or_else(|| m.context.streams.ids().collect(), |id| vec![id]);
    let mut found = Vec::new();
    for id in ids {
        m.tick(64)?;
        let term = if given.is_some() { stream } else { m.stream_term(id) };
        for candidate in properties(m, id) {
            if m.unifier(candidate, property)?.is_some() {
                found.push(m.core.heap.compound(atom::MINUS, &[term, candidate]));
            }
        }
    }
    let wanted = m.core.heap.compound(atom::MINUS, &[stream, property]);
    m.solutions(wanted, found)
}

fn properties(m: &mut Machine, id: StreamId) -> Vec<Cell> {
    let aliases: Vec<String> = m.context.streams.aliases_of(id).map(String::from).collect();
    let stream = m.context.stream(id);
    let (is_input, position) = (stream.is_input(), stream.position);
    let mut named: Vec<(&str, &str)> = aliases.iter().map(|alias| ("alias", &**alias)).collect();
    let eof_action = match &stream.channel {
        Channel::Input(source) => {
            let end = if position.bytes < stream.channel.text().len() { "not" } else { "at" };
            named
                .extend([("mode", "read"), ("end_of_stream", if source.is_past_end { "past" } else { end })]);
            source.eof_action
        }
        _ => {
            named.push(("mode", "append"));
            EofAction::Reset
        }
    };
    named.extend([
        ("eof_action", EOF_ACTIONS[eof_action as usize].0),
        ("reposition", if is_input && id != StreamId::INPUT { "true" } else { "false" }),
        ("type", if stream.is_binary { "binary" } else { "text" }),
        ("encoding", if stream.is_binary { "octet" } else { "utf8" }),
    ]);
    let position = position_term(m, position);
    let mut found =
        vec![m.atom(if is_input { "input" } else { "output" }), m.compound("position", &[position])];
    for (name, value) in named {
        let value = m.atom(value);
        found.push(m.compound(name, &[value]));
    }
    found
}
