//! Tarau's `nl` assembler: clauses as sentences of words, with every term flattened.
//!
//! ```text
//! add _0 Y _1 and _0 holds s X and _1 holds s Z if add X Y Z .
//! ```
//!
//! is `add(s(X), Y, s(Z)) :- add(X, Y, Z)`. `if` and `and` cut a sentence into phrases. `V holds f A B`
//! and `V lists A B` say what a variable stands for, wherever they are; the first phrase is the head
//! and the others are goals. `nil` is `[]`, and `list H T` is `[H|T]`.

use hashbrown::HashMap;

use super::{
    Read,
    error::{Lines, Parsed, SyntaxError, fault},
    lexer::Lexer,
    numbers::parse_number,
    parser::Variable,
};
use crate::{AtomSet, Attributes, Build, Cell, Cells, atom, characters, flatten};

/// Definitions can share terms, so a short sentence could stand for an enormous clause.
const MAX_GROWTH: usize = 64;

pub struct AssemblerReader<'a> {
    lexer: Lexer<'a>,
    lines: Lines<'a>,
}

#[derive(Clone, Copy)]
struct Word<'a> {
    /// As written, so a quoted `'if'` is no keyword.
    text: &'a str,
    offset: usize,
    cell: Cell,
}

#[derive(Default)]
struct Sentence<'a> {
    words: Vec<Word<'a>>,
    variables: Vec<Variable<'a>>,
    positions: HashMap<&'a str, usize>,
}

impl<'a> AssemblerReader<'a> {
    pub fn new(text: &'a str) -> AssemblerReader<'a> {
        AssemblerReader::at_line(text, 1)
    }

    pub fn at_line(text: &'a str, line: usize) -> AssemblerReader<'a> {
        AssemblerReader { lexer: Lexer::new(text, false), lines: Lines::new(text, line) }
    }

    /// The next clause, or nothing at the end. After an error, reading goes on at the clause after.
    /// Variables that `holds` or `lists` define are bound, and left out of the clause's `variables`.
    pub fn next_term(
        &mut self,
        heap: &mut Vec<Cell>,
        atoms: &mut AtomSet,
    ) -> Result<Option<Read<'a>>, SyntaxError> {
        let heap_length = heap.len();
        self.clause(heap, atoms).map_err(|fault| {
            heap.truncate(heap_length);
            self.lines.locate(*fault)
        })
    }

    fn clause(&mut self, heap: &mut Vec<Cell>, atoms: &mut AtomSet) -> Parsed<Option<Read<'a>>> {
        self.lexer.skip_layout()?;
        if self.lexer.rest().is_empty() {
            return Ok(None);
        }
        let (start, heap_length) = (self.lexer.at, heap.len());
        let Sentence { words, mut variables, .. } = self.sentence(heap, atoms)?;
        let root = assemble(&words, start, heap)?;
        let limit = (heap.len() - heap_length + 1) * MAX_GROWTH;
        if flatten(heap, root, Attributes::Drop, limit, &mut Vec::new()).is_err() {
            return Err(fault("cyclic_term", start, "a variable holds itself, or a term that is too large"));
        }
        variables.retain(|variable| heap.resolve(variable.cell) == variable.cell);
        Ok(Some(Read { root, variables, line: self.lines.line_at(start), start }))
    }

    /// Reads up to the dot, even past an error.
    fn sentence(&mut self, heap: &mut Vec<Cell>, atoms: &mut AtomSet) -> Parsed<Sentence<'a>> {
        let (mut sentence, mut outcome) = (Sentence::default(), Ok(()));
        loop {
            let previous_end = self.lexer.at;
            self.lexer.skip_layout()?;
            let offset = self.lexer.at;
            let cell = match self.lexer.byte(0) {
                _ if self.lexer.rest().is_empty() => {
                    return outcome.and(Err(fault(
                        "end_of_file",
                        previous_end,
                        "the last clause has no dot",
                    )));
                }
                b'.' if self.lexer.is_at_full_stop() => {
                    self.lexer.at += 1;
                    return outcome.map(|()| sentence);
                }
                quote @ (b'\'' | b'"') => {
                    outcome = outcome.and(self.lexer.quoted_text(quote));
                    let text = &self.lexer.quoted;
                    if quote == b'"' { heap.string(text) } else { atoms.intern(text).into() }
                }
                _ => sentence.value_of(self.bare_word(), heap, atoms),
            };
            sentence.words.push(Word { text: &self.lexer.text[offset..self.lexer.at], offset, cell });
        }
    }

    /// A dot at the end of a word closes the clause, unless the word is a symbol such as `=..`.
    fn bare_word(&mut self) -> &'a str {
        let start = self.lexer.at;
        self.lexer.skip_while(|character| !characters::is_layout(character));
        let word = &self.lexer.text[start..self.lexer.at];
        let word =
            word.strip_suffix('.').filter(|stem| !stem.chars().all(characters::is_symbol)).unwrap_or(word);
        self.lexer.at = start + word.len();
        word
    }
}

impl<'a> Sentence<'a> {
    fn value_of(&mut self, word: &'a str, heap: &mut Vec<Cell>, atoms: &mut AtomSet) -> Cell {
        match word {
            "nil" => Cell::NIL,
            "_" => heap.var(),
            _ if word.starts_with(characters::starts_variable) => {
                let position = *self.positions.entry(word).or_insert_with(|| {
                    self.variables.push(Variable { name: word.into(), cell: heap.var(), occurrences: 0 });
                    self.variables.len() - 1
                });
                self.variables[position].occurrences += 1;
                self.variables[position].cell
            }
            _ => parse_number(word).map_or_else(|| atoms.intern(word).into(), |number| heap.number(&number)),
        }
    }
}

fn assemble(words: &[Word], start: usize, heap: &mut Vec<Cell>) -> Parsed<Cell> {
    if let Some(second) = words.iter().filter(|word| word.text == "if").nth(1) {
        return Err(fault(
            "operator_clash",
            second.offset,
            "a clause has one `if`; is a dot missing before?",
        ));
    }
    let neck = words.iter().find(|word| word.text == "if").map_or(usize::MAX, |word| word.offset);
    let (mut head, mut goals) = (None, Vec::new());
    for phrase in words.split(|word| matches!(word.text, "if" | "and")) {
        match phrase {
            [] => return Err(fault("cannot_start_term", start, "`if` and `and` need words on both sides")),
            [variable, keyword, value @ ..]
                if variable.cell.is_var() && matches!(keyword.text, "holds" | "lists") =>
            {
                goals.extend(define(variable.cell, keyword, value, heap)?);
            }
            [name, args @ ..] if name.offset > neck => goals.push(apply(name, args, heap)?),
            [name, args @ ..] if head.is_none() && !name.cell.is_var() => {
                head = Some(apply(name, args, heap)?)
            }
            [name, ..] => {
                let message =
                    "before `if` there is one head, which starts with a name, and `holds` or `lists`";
                return Err(fault("cannot_start_term", name.offset, message));
            }
        }
    }
    let head = head.ok_or_else(|| fault("cannot_start_term", start, "this clause has no head"))?;
    let body = goals.into_iter().rev().reduce(|rest, goal| heap.compound(atom::COMMA, &[goal, rest]));
    Ok(body.map_or(head, |body| heap.compound(atom::NECK, &[head, body])))
}

/// Binds the variable. If it has a value already, gives the goal that unifies the two.
fn define(variable: Cell, keyword: &Word, words: &[Word], heap: &mut Vec<Cell>) -> Parsed<Option<Cell>> {
    let value = match words {
        _ if keyword.text == "lists" => heap.list(words.iter().map(|word| word.cell)),
        [] => return Err(fault("end_of_clause", keyword.offset, "`holds` needs a term after it")),
        [only] => heap.resolve(only.cell),
        [name, head, tail] if name.text == "list" => heap.list_with_tail([head.cell], tail.cell),
        [name, args @ ..] => apply(name, args, heap)?,
    };
    let variable = heap.resolve(variable);
    if !variable.is_var() {
        return Ok(Some(heap.compound(atom::EQUALS, &[variable, value])));
    }
    heap[variable.address()] = value;
    Ok(None)
}

fn apply(name: &Word, args: &[Word], heap: &mut Vec<Cell>) -> Parsed<Cell> {
    let mut cells: Vec<Cell> = args.iter().map(|word| word.cell).collect();
    if name.cell.is_var() {
        cells.insert(0, name.cell);
        return Ok(heap.compound(atom::CALL, &cells));
    }
    let message = "a goal or a term starts with a name or a variable";
    let name = name.cell.as_atom().ok_or_else(|| fault("cannot_start_term", name.offset, message))?;
    Ok(heap.compound(name, &cells))
}
