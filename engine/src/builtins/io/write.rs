//! Writing terms to streams and to text.

use hashbrown::HashMap;
use hornbase_terms::{
    Cell, Cells, Functor, atom,
    write::{Options, VariableNames, lettered_name, write_full_stop, write_paced},
};

use super::stream_argument;
use crate::{
    builtins::text::Accept,
    machine::{Machine, Outcome, Signal, builtins},
};

builtins! {
    Iso Impure "write(@Term)" => write::<1>, "Writes Term with operators and without quotes.";
    Iso Impure "write(+Stream, @Term)" => write::<2>, "As write/1, to Stream.";
    Open Impure "writeln(@Term)" => writeln::<1>, "As write/1, and ends the line.";
    Open Impure "writeln(+Stream, @Term)" => writeln::<2>, "As writeln/1, to Stream.";
    Iso Impure "writeq(@Term)" => writeq::<1>, "As write/1, with the quotes that reading it back needs.";
    Iso Impure "writeq(+Stream, @Term)" => writeq::<2>, "As writeq/1, to Stream.";
    Open Impure "print(@Term)" => print::<1>, "As writeq/1, but offers each subterm to portray/1 if that is defined.";
    Open Impure "print(+Stream, @Term)" => print::<2>, "As print/1, to Stream.";
    Iso Impure "write_canonical(@Term)" => write_canonical::<1>, "Writes Term with quotes and without operators.";
    Iso Impure "write_canonical(+Stream, @Term)" => write_canonical::<2>, "As write_canonical/1, to Stream.";
    Iso Impure "write_term(@Term, +Options)" => write_term::<2>,
        "Writes Term under quoted, ignore_ops, numbervars, variable_names, max_depth, priority, spacing, \
         portray, dotlists, fullstop and nl.";
    Iso Impure "write_term(+Stream, @Term, +Options)" => write_term::<3>, "As write_term/2, to Stream.";
    Private Pure "write_term_to(+Sink, @Term, +Options)" => write_term_to, "";
    Open Pure "normalize_space(+Sink, +Text)" => normalize_space,
        "Writes Text with single spaces between its words, to a stream or to a term such as atom(A).";
}

/// SWI-Prolog's options that change nothing here.
const IGNORED: [&str; 13] = [
    "module",
    "cycles",
    "character_escapes",
    "character_escapes_unicode",
    "attributes",
    "blobs",
    "brace_terms",
    "no_lists",
    "partial",
    "back_quotes",
    "float_format",
    "quote_non_ascii",
    "portray_clause",
];

/// About what it takes to count a variable and name it.
const NAME_BYTES: usize = 192;

/// A parsed list of write options.
pub(super) struct Style {
    options: Options,
    names: VariableNames,
    portray: bool,
    full_stop: bool,
    new_line: bool,
}

impl Style {
    pub fn new(m: &Machine, options: Options) -> Style {
        let options = Options {
            iso: m.context.settings.is_iso(),
            dot_lists: m.context.settings.is_iso() && options.ignore_ops,
            ..options
        };
        Style {
            options,
            names: VariableNames::by_address(),
            portray: false,
            full_stop: false,
            new_line: false,
        }
    }

    /// As `write_canonical/1`, which names variables `A`, `B` and `_` unless the flag `iso` is set.
    pub fn canonical(m: &mut Machine, term: Cell) -> Result<Style, Signal> {
        let mut style = Style::new(m, Options::CANONICAL);
        if !m.context.settings.is_iso() && m.is_acyclic(term)? {
            name_variables(m, term, &mut style.names)?;
        }
        Ok(style)
    }

    pub fn parse(m: &mut Machine, list: Cell) -> Result<Style, Signal> {
        let mut style = Style::new(m, Options::default());
        for option in m.option_list(list)? {
            style.add(m, option)?;
        }
        style.options.dot_lists |= style.options.iso && style.options.ignore_ops;
        Ok(style)
    }

    fn add(&mut self, m: &mut Machine, option: Cell) -> Result<(), Signal> {
        let (name, value) =
            m.core.option_parts(option).ok_or_else(|| m.domain_error("write_option", option))?;
        let mut switch = || m.boolean_option(value, "write_option", option);
        match (&*name, value.as_int(), value.as_atom().map(|word| word.text()).as_deref()) {
            ("quoted", ..) => self.options.quoted = switch()?,
            ("ignore_ops", ..) => self.options.ignore_ops = switch()?,
            ("numbervars", ..) => self.options.number_vars = switch()?,
            ("dotlists", ..) => self.options.dot_lists = switch()?,
            ("portray" | "portrayed", ..) => self.portray = switch()?,
            ("fullstop", ..) => self.full_stop = switch()?,
            ("nl", ..) => self.new_line = switch()?,
            ("max_depth", Some(depth @ 0..), _) => self.options.max_depth = depth as usize,
            ("priority", Some(priority @ 0..=1200), _) => self.options.priority = priority as u16,
            ("spacing", _, Some(word @ ("standard" | "next_argument"))) => {
                self.options.spacing = word != "standard"
            }
            ("variable_names", ..) => self.add_names(m, value, option)?,
            ("max_depth" | "priority" | "spacing", ..) => {
                return Err(m.bad_option(value, "write_option", option));
            }
            (name, ..) if IGNORED.contains(&name) => {}
            _ => return Err(m.domain_error("write_option", option)),
        }
        Ok(())
    }

    fn add_names(&mut self, m: &mut Machine, list: Cell, option: Cell) -> Result<(), Signal> {
        let mut items = m.core.heap.list_items(list);
        let bindings: Vec<Cell> = items.by_ref().collect();
        if items.rest() != Cell::NIL {
            return Err(m.bad_option(items.rest(), "write_option", option));
        }
        for binding in bindings {
            let parts = m
                .core
                .heap
                .args_of(binding, atom::EQUALS)
                .map(|parts| parts.map(|part| m.core.heap.resolve(part)));
            let [name, variable] = parts.ok_or_else(|| m.bad_option(binding, "write_option", option))?;
            let name = name.as_atom().ok_or_else(|| m.bad_option(name, "write_option", option))?;
            if variable.is_var() {
                self.names.give(variable, &name.text());
            }
        }
        Ok(())
    }

    /// Appends a term to `out`.
    pub fn render(mut self, m: &mut Machine, out: &mut String, term: Cell) -> Result<(), Signal> {
        let (start, operators) = (out.len(), &m.context.settings.syntax.operators);
        let pace = |bytes| m.allows(start + bytes);
        if write_paced(out, &m.core.heap, term, operators, &self.options, &mut self.names, &pace).is_err() {
            *out = String::new();
            let is_cyclic = !m.is_acyclic(term)?;
            return Err(if is_cyclic {
                m.representation_error("acyclic_term")
            } else {
                m.context.refusal().into()
            });
        }
        if self.names.has_shown_an_address() {
            m.context.caching.mark_uncacheable();
        }
        if self.full_stop {
            write_full_stop(out);
        }
        if self.full_stop || self.new_line {
            out.push(if self.new_line { '\n' } else { ' ' });
        }
        m.tick((out.len() - start) / 8)
    }

    fn write(self, m: &mut Machine, stream: Option<Cell>, term: Cell) -> Outcome {
        let (id, mut text) = (m.output(stream)?, String::new());
        self.render(m, &mut text, term)?;
        m.emit(id, &text)
    }
}

fn name_variables(m: &mut Machine, term: Cell, names: &mut VariableNames) -> Result<(), Signal> {
    let (mut pending, mut order, mut counts) = (vec![term], Vec::new(), HashMap::<Cell, usize>::new());
    while let Some(cell) = pending.pop().map(|cell| m.core.heap.resolve(cell)) {
        m.tick(1)?;
        if let Some((_, args)) = m.core.heap.as_callable(cell) {
            m.make_scratch(size_of_val(args) + size_of_val(&pending[..]))?;
            pending.extend(args.iter().rev());
        } else if cell.is_var() {
            let count = counts.entry(cell).or_default();
            *count += 1;
            order.extend((*count == 1).then_some(cell));
            m.make_room(NAME_BYTES * order.len())?;
        }
    }
    let (single, shared): (Vec<Cell>, Vec<Cell>) =
        order.into_iter().partition(|variable| counts[variable] == 1);
    single.into_iter().for_each(|variable| names.give(variable, "_"));
    (0..).zip(shared).for_each(|(number, variable)| names.give(variable, &lettered_name(number)));
    Ok(())
}

/// Whether the program has a `portray/1`.
pub(super) fn has_portray(m: &mut Machine) -> bool {
    let portray = Functor::new(m.core.atoms.intern("portray"), 1);
    m.note_read(portray, &[]);
    m.context.txn.relation(portray).is_some()
}

fn write<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    Style::new(m, Options::WRITE).write(m, stream_argument(&args, 1), args[N - 1])
}

fn writeln<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    Style { new_line: true, ..Style::new(m, Options::WRITE) }.write(m, stream_argument(&args, 1), args[N - 1])
}

fn writeq<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    Style::new(m, Options::WRITEQ).write(m, stream_argument(&args, 1), args[N - 1])
}

fn print<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    if !has_portray(m) {
        return writeq(m, args);
    }
    let options = m.parse("[quoted(true), numbervars(true)]")?;
    write_portrayed(m, stream_argument(&args, 1), args[N - 1], options)
}

fn write_portrayed(m: &mut Machine, stream: Option<Cell>, term: Cell, options: Cell) -> Outcome {
    let stream = m.output(stream).map(|id| m.stream_term(id))?;
    m.tail_call_library("write_portrayed", &[stream, term, options])
}

fn write_canonical<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    Style::canonical(m, args[N - 1])?.write(m, stream_argument(&args, 1), args[N - 1])
}

fn write_term<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let (stream, term, options) = (stream_argument(&args, 2), args[N - 2], args[N - 1]);
    if stream.is_some_and(Cell::is_var) {
        return Err(m.instantiation_error());
    }
    match Style::parse(m, options)? {
        style if style.portray && has_portray(m) => write_portrayed(m, stream, term, options),
        style => style.write(m, stream, term),
    }
}

fn write_term_to(m: &mut Machine, [sink, term, options]: [Cell; 3]) -> Outcome {
    let (sink, mut text) = (m.sink(sink)?, String::new());
    Style::parse(m, options)?.render(m, &mut text, term)?;
    m.deliver(sink, &text)
}

fn normalize_space(m: &mut Machine, [sink, text]: [Cell; 2]) -> Outcome {
    let (sink, text) = (m.sink(sink)?, m.text(text, Accept::List)?);
    let mut normal: String = text.split_whitespace().flat_map(|word| [word, " "]).collect();
    normal.pop();
    m.deliver(sink, &normal)
}
