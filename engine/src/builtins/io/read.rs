//! Reading terms from streams and from text.

use std::sync::Arc;

use hashbrown::HashSet;
use hornbase_terms::{
    Cell, Cells, Quotes, Syntax, SyntaxError, atom,
    read::{Read, Variable},
};

use super::{Unit, stream_argument, streams::position_term};
use crate::{
    builtins::text::{Accept, Form, character_cell, character_of_atom, count_cell},
    machine::{Machine, Outcome, Signal, Solved, builtins},
    streams::{Channel, Position, StreamId},
};

builtins! {
    Iso Impure "read(-Term)" => read::<1>, "Reads a term and its full stop, or gives end_of_file.";
    Iso Impure "read(+Stream, -Term)" => read::<2>, "As read/1, from Stream.";
    Iso Impure "read_term(-Term, +Options)" => read_term::<2>,
        "As read/1, with variables, variable_names, singletons, term_position, double_quotes and syntax_errors.";
    Iso Impure "read_term(+Stream, -Term, +Options)" => read_term::<3>, "As read_term/2, from Stream.";
    Open Pure "read_term_from_atom(+Text, -Term, +Options)" => read_term_from_atom,
        "As read_term/2, from Text, whose full stop is optional.";
    Iso Declares "char_conversion(+From, +To)" => char_conversion,
        "While the flag char_conversion is on, From is read as To outside quotes.";
    Iso Pure "current_char_conversion(?From, ?To)" => current_char_conversion, "From is read as To.";
}

/// SWI-Prolog's options that change nothing here.
const IGNORED: [&str; 10] = [
    "module",
    "subterm_positions",
    "var_prefix",
    "cycles",
    "dotlists",
    "character_escapes",
    "backquoted_string",
    "quasi_quotations",
    "process_comment",
    "blobs",
];

/// What an option asks to be told of the term.
enum ReadReport {
    Variables,
    Names,
    Singletons,
    Position,
    Comments,
}

#[derive(PartialEq, Eq)]
enum OnError {
    Raise,
    Fail,
    /// Go on to the next term, as DEC-10 Prolog did.
    Skip,
}

struct ReadOptions {
    syntax: Arc<Syntax>,
    on_error: OnError,
    reports: Vec<(ReadReport, Cell)>,
}

impl ReadOptions {
    fn parse(m: &mut Machine, list: Cell) -> Result<ReadOptions, Signal> {
        let mut options = ReadOptions {
            syntax: m.context.settings.syntax.clone(),
            on_error: OnError::Raise,
            reports: Vec::new(),
        };
        for option in m.option_list(list)? {
            let (name, value) =
                m.core.option_parts(option).ok_or_else(|| m.domain_error("read_option", option))?;
            let word = m.text_of(value, Accept::Atomic);
            let word = word.as_deref().unwrap_or_default();
            match (&*name, word, Quotes::from_name(word)) {
                ("variables", ..) => options.reports.push((ReadReport::Variables, value)),
                ("variable_names", ..) => options.reports.push((ReadReport::Names, value)),
                ("singletons", "warning", _) => {}
                ("singletons", ..) => options.reports.push((ReadReport::Singletons, value)),
                ("term_position", ..) => options.reports.push((ReadReport::Position, value)),
                ("comments", ..) => options.reports.push((ReadReport::Comments, value)),
                ("double_quotes", _, Some(quotes)) => {
                    Arc::make_mut(&mut options.syntax).double_quotes = quotes
                }
                ("back_quotes", _, Some(quotes)) => Arc::make_mut(&mut options.syntax).back_quotes = quotes,
                ("syntax_errors", "error", _) => options.on_error = OnError::Raise,
                ("syntax_errors", "fail" | "quiet", _) => options.on_error = OnError::Fail,
                ("syntax_errors", "dec10", _) => options.on_error = OnError::Skip,
                (name, ..) if IGNORED.contains(&name) => {}
                _ => return Err(m.domain_error("read_option", option)),
            }
        }
        Ok(options)
    }

    /// Unifies the term that was read, and what the options ask about it.
    fn deliver(&self, m: &mut Machine, target: Cell, read: Option<Read>, start: Position) -> Outcome {
        let (root, variables) =
            read.map_or((atom::END_OF_FILE.into(), Vec::new()), |read| (read.root, read.variables));
        let mut results = vec![(target, root)];
        for (report, wanted) in &self.reports {
            let found = match report {
                ReadReport::Variables => all_variables(m, root),
                ReadReport::Names => bindings(m, variables.iter()),
                ReadReport::Singletons => {
                    bindings(m, variables.iter().filter(|variable| variable.occurrences == 1))
                }
                ReadReport::Position => position_term(m, start),
                ReadReport::Comments => Cell::NIL,
            };
            results.push((*wanted, found));
        }
        results.into_iter().try_fold(true, |so_far, (wanted, found)| Ok(so_far && m.unify(wanted, found)?))
    }
}

fn bindings<'a>(m: &mut Machine, variables: impl Iterator<Item = &'a Variable<'a>>) -> Cell {
    let binding = |variable: &Variable| {
        let name = m.atom(&variable.name);
        m.core.heap.compound(atom::EQUALS, &[name, variable.cell])
    };
    let items: Vec<Cell> = variables.map(binding).collect();
    m.core.heap.list(items)
}

/// The variables of a term just read, which is a tree, from left to right.
fn all_variables(m: &mut Machine, root: Cell) -> Cell {
    let (mut pending, mut seen, mut found) = (vec![root], HashSet::new(), Vec::new());
    while let Some(cell) = pending.pop() {
        if let Some((_, args)) = m.core.heap.as_callable(cell) {
            pending.extend(args.iter().rev());
        } else if cell.is_var() && seen.insert(cell) {
            found.push(cell);
        }
    }
    m.core.heap.list(found)
}

fn syntax_error(m: &mut Machine, error: &SyntaxError, place: Cell) -> Signal {
    let kind = m.atom(error.kind);
    let formal = m.compound("syntax_error", &[kind]);
    Signal::Throw(m.core.heap.compound(atom::ERROR, &[formal, place]))
}

fn text_error(m: &mut Machine, error: &SyntaxError, text: &str) -> Signal {
    let args = [m.core.heap.string(text), count_cell(text[..error.offset].chars().count())];
    let place = m.compound("string", &args);
    syntax_error(m, error, place)
}

fn stream_error(m: &mut Machine, error: &SyntaxError, id: StreamId, at: Position) -> Signal {
    let args = [m.stream_term(id), count_cell(at.line + 1), count_cell(at.column), count_cell(at.characters)];
    let place = m.compound("stream", &args);
    syntax_error(m, error, place)
}

fn read<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    read_stream(m, stream_argument(&args, 1), args[N - 1], Cell::NIL)
}

fn read_term<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    read_stream(m, stream_argument(&args, 2), args[N - 2], args[N - 1])
}

fn read_stream(m: &mut Machine, stream: Option<Cell>, target: Cell, options: Cell) -> Outcome {
    if stream.is_some_and(Cell::is_var) {
        return Err(m.instantiation_error());
    }
    let (options, id) = (ReadOptions::parse(m, options)?, m.input(stream, Unit::Text)?);
    let Channel::Input(source) = &m.context.stream(id).channel else {
        unreachable!("it was found to be an input")
    };
    let whole = source.whole().cloned().unwrap_or_default();
    loop {
        let (mut position, text) =
            (m.context.stream(id).position, &whole[whole.len() - m.context.stream(id).rest().len()..]);
        let mut reader = m.reader(text);
        let outcome = m.core.read_next(&mut reader, &options.syntax);
        m.context.stream(id).consume(reader.offset());
        m.tick(1 + reader.offset() / 8)?;
        match outcome {
            Ok(read) => {
                position.advance(&text[..read.as_ref().map_or(text.len(), |read| read.start)]);
                m.context.mark_end(id, read.is_none());
                return options.deliver(m, target, read, position);
            }
            Err(error) if error.is_stop() => return Err(m.context.refusal().into()),
            Err(error) if options.on_error == OnError::Raise => {
                position.advance(&text[..error.offset]);
                return Err(stream_error(m, &error, id, position));
            }
            Err(_) if options.on_error == OnError::Fail => return Ok(false),
            Err(_) => {}
        }
    }
}

/// Reads the first term of a text.
fn read_text<'a>(m: &mut Machine, text: &'a str, syntax: &Syntax) -> Result<Option<Read<'a>>, Signal> {
    m.tick(text.len() / 4)?;
    let outcome = m.core.read_unterminated(m.reader(text), syntax);
    outcome.map_err(
        |error| if error.is_stop() { m.context.refusal().into() } else { text_error(m, &error, text) },
    )
}

impl Machine {
    /// The first term of a text, or `end_of_file`.
    pub fn parse(&mut self, text: &str) -> Result<Cell, Signal> {
        let syntax = self.context.settings.syntax.clone();
        Ok(read_text(self, text, &syntax)?.map_or(atom::END_OF_FILE.into(), |read| read.root))
    }
}

fn read_term_from_atom(m: &mut Machine, [text, target, options]: [Cell; 3]) -> Outcome {
    let (text, options) = (m.text(text, Accept::Any)?, ReadOptions::parse(m, options)?);
    match read_text(m, &text, &options.syntax) {
        Err(Signal::Throw(_)) if options.on_error != OnError::Raise => Ok(false),
        outcome => options.deliver(m, target, outcome?, Position::default()),
    }
}

fn char_conversion(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    match args.map(character_of_atom) {
        [Some(from), Some(to)] if from == to => {
            _ = Arc::make_mut(&mut m.context.settings.syntax).conversions.remove(&from)
        }
        [Some(from), Some(to)] => {
            _ = Arc::make_mut(&mut m.context.settings.syntax).conversions.insert(from, to)
        }
        _ if args.iter().any(|arg| arg.is_var()) => return Err(m.instantiation_error()),
        _ => return Err(m.representation_error("character")),
    }
    Ok(true)
}

/// With neither given, it goes through Latin-1 and the characters that have a conversion.
fn current_char_conversion(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    if let Some(&culprit) = args.iter().find(|&&arg| !arg.is_var() && character_of_atom(arg).is_none()) {
        return Err(m.type_error("character", culprit));
    }
    let [from, to] = args.map(character_of_atom);
    let converted = m.context.settings.syntax.conversions.keys().copied();
    let mut candidates: std::collections::BTreeSet<char> =
        from.map_or_else(|| ('\0'..='\u{ff}').chain(converted).chain(to).collect(), |from| [from].into());
    m.generate(args, move |m, [from, to]| {
        let character = candidates.pop_first().expect("the last candidate ends the search");
        let image = m.context.settings.syntax.conversions.get(&character).copied().unwrap_or(character);
        let found = m.unify(from, character_cell(Form::Chars, character))?
            && m.unify(to, character_cell(Form::Chars, image))?;
        Ok(if candidates.is_empty() { Solved::Last(found) } else { Solved::More(found) })
    })
}
