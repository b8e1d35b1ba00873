//! `format/1,2,3`.
//!
//! The whole text is made before any of it is written, so an error prints nothing. `~@`, and `~p`
//! when there is a `portray/1`, need Prolog to run. Their goals are handed to the library, which
//! captures what each prints and calls back with that text in place of the argument.

use hornbase_terms::{Atom, Cell, Cells, Number, big, write::Options};

use super::{
    TextSink,
    columns::Columns,
    digits,
    write::{Style, has_portray},
};
use crate::{
    arithmetic::evaluate,
    builtins::text::{Accept, character_of_code},
    machine::{Machine, Outcome, Signal, builtins},
};

builtins! {
    Open Impure "format(+Format)" => format::<1>, "As format/2, with no arguments.";
    Open Impure "format(+Format, +Arguments)" => format::<2>,
        "Writes Format with its directives filled in: `~` and one of `a c d D e f g i I k n N p q r R s t w W @ | + ~`.";
    Open Pure "format(+Sink, +Format, +Arguments)" => format::<3>,
        "As format/2, to a stream or to atom(A), string(S), codes(Cs), codes(Cs, Tail) or chars(Cs).";
    Private Impure "format_captured(+Sink, +Format, +Arguments)" => format_captured, "";
}

/// Scaling an exact number to more decimals than this would hold up the query.
const MAX_DECIMALS: usize = 100_000;

/// As in `~3c`, `~*c` or ``~`-t``.
struct FormatDirective {
    count: Count,
    /// Whether a colon asks for digits in groups.
    is_grouped: bool,
    letter: char,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Count {
    None,
    Given(usize),
    FromArgument,
}

/// Cuts a format into pieces of plain text, each followed by a directive but for the last.
fn pieces(format: &str) -> impl Iterator<Item = (&str, Option<FormatDirective>)> {
    let mut rest = Some(format);
    std::iter::from_fn(move || {
        let text = rest.take()?;
        let Some((plain, after)) = text.split_once('~') else { return Some((text, None)) };
        let length = after.bytes().take_while(u8::is_ascii_digit).count();
        let mut characters = after[length..].chars();
        let count = match after.bytes().next() {
            Some(b'0'..=b'9') => Count::Given(after[..length].parse().unwrap_or(usize::MAX)),
            Some(b'*') => characters.next().map_or(Count::None, |_| Count::FromArgument),
            Some(b'`') => characters.nth(1).map_or(Count::None, |fill| Count::Given(fill as usize)),
            _ => Count::None,
        };
        let is_grouped = characters.as_str().starts_with(':');
        let letter = characters.nth(usize::from(is_grouped)).unwrap_or('\0');
        rest = Some(characters.as_str());
        Some((plain, Some(FormatDirective { count, is_grouped, letter })))
    })
}

/// A term that is not a list is the only argument.
fn argument_list(m: &Machine, arguments: Cell) -> Vec<Cell> {
    let mut items = m.core.heap.list_items(arguments);
    let cells = items.by_ref().collect();
    if items.rest() == Cell::NIL { cells } else { vec![arguments] }
}

fn format<const N: usize>(m: &mut Machine, args: [Cell; N]) -> Outcome {
    let (sink, format, arguments) = match args[..] {
        [sink, format, arguments] => (m.sink(sink)?, format, arguments),
        _ => (TextSink::Stream(m.output(None)?), args[0], args.get(1).copied().unwrap_or(Cell::NIL)),
    };
    if let hornbase_terms::View::Number(_) = m.core.heap.view(format) {
        return Err(m.type_error("text", format));
    }
    let (text, mut arguments) = (m.text(format, Accept::List)?, argument_list(m, arguments));
    let goals = take_goals(m, &text, &mut arguments);
    if goals.is_empty() {
        return run(m, sink, &text, arguments, false);
    }
    let sink = if let TextSink::Stream(id) = sink { m.stream_term(id) } else { args[0] };
    let (goals, arguments) = (m.core.heap.list(goals), m.core.heap.list(arguments));
    m.tail_call_library("format_with_goals", &[goals, sink, format, arguments])
}

fn format_captured(m: &mut Machine, [sink, format, arguments]: [Cell; 3]) -> Outcome {
    let (sink, text) = (m.sink(sink)?, m.text(format, Accept::List)?);
    run(m, sink, &text, argument_list(m, arguments), true)
}

/// Replaces each argument that needs Prolog with a variable, and gives `Variable-Goal` for each.
fn take_goals(m: &mut Machine, format: &str, arguments: &mut [Cell]) -> Vec<Cell> {
    let (mut goals, mut next) = (Vec::new(), 0);
    for FormatDirective { count, letter, .. } in pieces(format).filter_map(|(_, directive)| directive) {
        next += usize::from(count == Count::FromArgument);
        if let Some(argument) = arguments.get_mut(next)
            && (letter == '@' || letter == 'p' && has_portray(m))
        {
            let goal = if letter == '@' { *argument } else { m.compound("print", &[*argument]) };
            *argument = m.core.heap.var();
            goals.push(m.compound("-", &[*argument, goal]));
        }
        next += usize::from(!"nNt|+~".contains(letter)) + usize::from(letter == 'W');
    }
    goals
}

fn run(m: &mut Machine, sink: TextSink, format: &str, arguments: Vec<Cell>, goals_have_run: bool) -> Outcome {
    let column = if let TextSink::Stream(id) = sink { m.context.stream(id).position.column } else { 0 };
    let mut formatter =
        Formatter { m, out: Columns::new(column), arguments: arguments.into_iter(), goals_have_run };
    for (plain, directive) in pieces(format) {
        formatter.out.text.push_str(plain);
        directive.map(|directive| formatter.directive(directive)).transpose()?;
    }
    if formatter.arguments.len() > 0 {
        return Err(formatter.fault("too many arguments"));
    }
    let text = formatter.out.text;
    m.deliver(sink, &text)
}

struct Formatter<'m> {
    m: &'m mut Machine,
    out: Columns,
    arguments: std::vec::IntoIter<Cell>,
    goals_have_run: bool,
}

impl Formatter<'_> {
    fn fault(&mut self, message: &str) -> Signal {
        self.m.error_of("format", &[message], &[])
    }

    fn wrong_argument(&mut self, letter: char, argument: Cell) -> Signal {
        if argument.is_var() {
            return self.m.instantiation_error();
        }
        self.m.error_of("format_argument_type", &[], &[Atom::of_char(letter).into(), argument])
    }

    fn argument(&mut self) -> Result<Cell, Signal> {
        self.arguments.next().ok_or_else(|| self.fault("not enough arguments"))
    }

    /// Checks that this many more characters fit the query's memory.
    fn make_room(&mut self, characters: usize) -> Result<(), Signal> {
        let total = self.out.text.len().saturating_add(characters.saturating_mul(char::MAX.len_utf8()));
        self.m.make_room(total)?;
        self.m.tick(1 + characters / 16)
    }

    fn count(&mut self, count: Count) -> Result<Option<usize>, Signal> {
        match count {
            Count::None => Ok(None),
            Count::Given(count) => Ok(Some(count)),
            Count::FromArgument => match self.argument()?.as_int() {
                Some(count @ 0..) => Ok(Some(count as usize)),
                _ => Err(self.fault("no or negative integer for `*' argument")),
            },
        }
    }

    fn directive(
        &mut self,
        FormatDirective { count, is_grouped, letter }: FormatDirective,
    ) -> Result<(), Signal> {
        let count = self.count(count)?;
        match letter {
            'w' | '@' => self.term(Style::new(self.m, Options::WRITE))?,
            'p' if self.goals_have_run && has_portray(self.m) => {
                self.term(Style::new(self.m, Options::WRITE))?
            }
            'q' | 'p' => self.term(Style::new(self.m, Options::WRITEQ))?,
            'k' | 'W' => self.styled_term(letter)?,
            'a' => self.text(letter, Accept::Atomic)?,
            's' => self.text(letter, Accept::List)?,
            'c' => {
                let argument = self.argument()?;
                let character =
                    character_of_code(argument).ok_or_else(|| self.wrong_argument(letter, argument))?;
                self.repeat(character, count.unwrap_or(1))?;
            }
            'd' | 'D' | 'I' | 'r' | 'R' => self.integer(letter, count, is_grouped)?,
            'e' | 'f' | 'g' => self.float(letter, count.unwrap_or(6))?,
            'i' => _ = self.argument()?,
            'n' => self.repeat('\n', count.unwrap_or(1))?,
            'N' if self.out.column() == 0 => {}
            'N' => self.out.text.push('\n'),
            '~' => self.out.text.push('~'),
            't' => self.out.fill(count.and_then(|code| char::from_u32(code.try_into().ok()?)).unwrap_or(' ')),
            '|' | '+' => self.stop(letter, count)?,
            _ => return Err(self.m.existence_error("format_character", Atom::of_char(letter).into())),
        }
        self.make_room(0)
    }

    fn term(&mut self, style: Style) -> Result<(), Signal> {
        let term = self.argument()?;
        style.render(self.m, &mut self.out.text, term)
    }

    fn styled_term(&mut self, letter: char) -> Result<(), Signal> {
        let term = self.argument()?;
        let style = match letter {
            'k' => Style::canonical(self.m, term)?,
            _ => self.argument().and_then(|options| Style::parse(self.m, options))?,
        };
        style.render(self.m, &mut self.out.text, term)
    }

    fn text(&mut self, letter: char, accept: Accept) -> Result<(), Signal> {
        let argument = self.argument()?;
        let text =
            self.m.text_if_any(argument, accept)?.ok_or_else(|| self.wrong_argument(letter, argument))?;
        self.m.make_room(self.out.text.len() + text.len())?;
        self.out.text.push_str(&text);
        self.m.tick(text.len() / 64)
    }

    fn repeat(&mut self, character: char, count: usize) -> Result<(), Signal> {
        self.make_room(count)?;
        self.out.text.extend(std::iter::repeat_n(character, count));
        Ok(())
    }

    fn stop(&mut self, letter: char, count: Option<usize>) -> Result<(), Signal> {
        let stop = match count {
            _ if letter == '+' => self.out.last_stop().saturating_add(count.unwrap_or(8)),
            Some(column) => column,
            None => self.out.column(),
        };
        self.make_room(stop)?;
        self.out.stop_at(stop);
        Ok(())
    }

    /// Evaluates the next argument, which is to be written with so many decimals.
    fn number(&mut self, decimals: usize) -> Result<(Cell, Number), Signal> {
        if decimals > MAX_DECIMALS {
            return Err(self.fault("too many digits"));
        }
        self.make_room(decimals)?;
        let argument = self.argument()?;
        Ok((argument, evaluate(self.m, argument)?))
    }

    fn integer(&mut self, letter: char, count: Option<usize>, is_grouped: bool) -> Result<(), Signal> {
        let (argument, number) = self.number(count.unwrap_or(0))?;
        let value = digits::as_integer(number).ok_or_else(|| self.wrong_argument(letter, argument))?;
        let pace = &|bytes| self.m.allows(bytes);
        let text = match (letter, count) {
            ('d' | 'D', _) => digits::integer(
                &value,
                count.unwrap_or(0),
                (is_grouped || letter == 'D').then_some((',', 3)),
                pace,
            ),
            ('I', _) => digits::integer(&value, 0, Some(('_', count.unwrap_or(3).max(1))), pace),
            ('r', Some(radix @ 2..=36)) => big::to_digits(&value, radix as u32, pace),
            ('R', Some(radix @ 2..=36)) => {
                big::to_digits(&value, radix as u32, pace).map(|text| text.to_uppercase())
            }
            _ => return Err(self.fault("r,R requires a radix from 2 to 36")),
        };
        let text = text.map_err(|_| self.m.context.refusal())?;
        self.out.text.push_str(&text);
        self.m.tick(text.len())
    }

    fn float(&mut self, letter: char, decimals: usize) -> Result<(), Signal> {
        let (_, number) = self.number(decimals)?;
        let text = match letter {
            'e' => digits::exponential(number.nearest_float(), decimals),
            'g' => digits::general(number.nearest_float(), decimals),
            _ => digits::fixed(number, decimals, &|bytes| self.m.allows(bytes))
                .map_err(|_| self.m.context.refusal())?,
        };
        self.out.text.push_str(&text);
        self.m.tick(text.len())
    }
}
