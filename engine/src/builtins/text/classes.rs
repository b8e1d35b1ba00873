//! `char_type/2` and `code_type/2`.

use hornbase_terms::{Cell, Cells, characters};

use super::{
    Accept, Form, character_cell, character_of_code,
    conversions::{to_lower, to_upper},
};
use crate::machine::{Machine, Outcome, Signal, Solved, builtins};

builtins! {
    Open Pure "char_type(?Char, ?Type)" => char_type,
        "Char is of Type, such as alpha, digit(Weight), space, punct, upper(Lower) or lower(Upper).";
    Open Pure "code_type(?Code, ?Type)" => code_type, "As char_type/2, with character codes.";
}

#[derive(Clone, Copy)]
enum Class {
    Plain(fn(char) -> bool),
    /// The argument is the character's value as a digit in this radix.
    Weight(u32),
    /// The argument is the character in another case. The second function goes back.
    Case(fn(char) -> Option<char>, fn(char) -> Option<char>),
    Code,
}

fn is_graphic(character: char) -> bool {
    characters::is_printable(character) && character != ' '
}

fn lowered(character: char) -> Option<char> {
    character.is_uppercase().then(|| to_lower(character))
}

fn raised(character: char) -> Option<char> {
    character.is_lowercase().then(|| to_upper(character))
}

const CLASSES: &[(&str, Class)] = &[
    ("alnum", Class::Plain(char::is_alphanumeric)),
    ("alpha", Class::Plain(char::is_alphabetic)),
    ("csym", Class::Plain(|character| character.is_alphanumeric() || character == '_')),
    ("csymf", Class::Plain(|character| character.is_alphabetic() || character == '_')),
    ("prolog_var_start", Class::Plain(characters::starts_variable)),
    ("prolog_atom_start", Class::Plain(characters::starts_name)),
    ("prolog_identifier_continue", Class::Plain(characters::is_word)),
    ("prolog_symbol", Class::Plain(characters::is_symbol)),
    ("ascii", Class::Plain(|character| character.is_ascii())),
    ("white", Class::Plain(|character| matches!(character, ' ' | '\t'))),
    ("cntrl", Class::Plain(char::is_control)),
    ("digit", Class::Plain(|character| character.is_ascii_digit())),
    ("space", Class::Plain(char::is_whitespace)),
    ("print", Class::Plain(characters::is_printable)),
    ("graph", Class::Plain(is_graphic)),
    ("lower", Class::Plain(char::is_lowercase)),
    ("upper", Class::Plain(char::is_uppercase)),
    ("punct", Class::Plain(|character| is_graphic(character) && !character.is_alphanumeric())),
    ("end_of_file", Class::Plain(|_| false)),
    ("end_of_line", Class::Plain(|character| matches!(character, '\n'..='\r'))),
    ("newline", Class::Plain(|character| character == '\n')),
    ("period", Class::Plain(|character| matches!(character, '.' | '?' | '!'))),
    ("quote", Class::Plain(|character| matches!(character, '\'' | '"' | '`'))),
    ("paren", Class::Plain(|character| "()[]{}".contains(character))),
    ("lower", Class::Case(raised, lowered)),
    ("upper", Class::Case(lowered, raised)),
    ("to_lower", Class::Case(|character| Some(to_upper(character)), |character| Some(to_lower(character)))),
    ("to_upper", Class::Case(|character| Some(to_lower(character)), |character| Some(to_upper(character)))),
    ("digit", Class::Weight(10)),
    ("xdigit", Class::Weight(16)),
    ("code", Class::Code),
];

impl Class {
    /// If the character is of this class: the class's argument, or `[]` if it has none.
    fn argument(self, character: char, form: Form) -> Option<Cell> {
        match self {
            Class::Plain(test) => test(character).then_some(Cell::NIL),
            Class::Weight(radix) => character.to_digit(radix).map(|weight| Cell::int(weight.into())),
            Class::Case(forth, _) => forth(character).map(|other| character_cell(form, other)),
            Class::Code => Some(Cell::int(character as i64)),
        }
    }

    /// The character that has this argument.
    fn character(self, m: &mut Machine, argument: Cell) -> Result<Option<char>, Signal> {
        Ok(match self {
            Class::Weight(radix) => char::from_digit(m.count(argument)?.min(radix as usize) as u32, radix),
            Class::Case(_, back) => back(given_character(m, argument)?),
            Class::Plain(_) | Class::Code => character_of_code(argument),
        })
    }
}

/// A character may be given as a code, an atom or a string.
fn given_character(m: &mut Machine, cell: Cell) -> Result<char, Signal> {
    let from_text = || m.text_of(cell, Accept::Atomic)?.parse().ok();
    character_of_code(cell).or_else(from_text).ok_or_else(|| m.type_error("character", cell))
}

fn char_type(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    classify(m, args, Form::Chars)
}

fn code_type(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    classify(m, args, Form::Codes)
}

fn classify(m: &mut Machine, [subject, kind]: [Cell; 2], form: Form) -> Outcome {
    let is_end = subject == Cell::int(-1) || subject == hornbase_terms::atom::END_OF_FILE.into();
    if is_end || kind == hornbase_terms::atom::END_OF_FILE.into() {
        let end = m.atom("end_of_file");
        return Ok(m.unify(kind, end)? && (is_end || m.unify(subject, Cell::int(-1))?));
    } else if kind.is_var() {
        return each_class(m, subject, kind, form);
    }
    let (class, argument) = class_of(m, kind).ok_or_else(|| m.type_error("char_type", kind))?;
    let is_given = !matches!(class, Class::Plain(_)) && !argument.is_var();
    if subject.is_var() && is_given {
        let Some(character) = class.character(m, argument)? else { return Ok(false) };
        return m.unify(subject, character_cell(form, character));
    } else if subject.is_var() {
        return each_character(m, [subject, argument], class, form);
    }
    let character = given_character(m, subject)?;
    if let (Class::Case(forth, back), true) = (class, is_given) {
        let other = given_character(m, argument)?;
        return Ok(forth(character) == Some(other) || back(other) == Some(character));
    }
    class.argument(character, form).map_or(Ok(false), |found| m.unify(argument, found))
}

fn class_of(m: &Machine, kind: Cell) -> Option<(Class, Cell)> {
    let (name, args) = m.core.heap.as_callable(kind)?;
    let name = name.text();
    let is_it = |(known, class): &&(&str, Class)| {
        *known == &*name && args.len() == usize::from(!matches!(class, Class::Plain(_)))
    };
    Some((CLASSES.iter().find(is_it)?.1, args.first().map_or(Cell::NIL, |&arg| m.core.heap.resolve(arg))))
}

fn each_class(m: &mut Machine, subject: Cell, kind: Cell, form: Form) -> Outcome {
    if subject.is_var() {
        return Err(m.instantiation_error());
    }
    let character = given_character(m, subject)?;
    let found = CLASSES.iter().filter_map(|&(name, class)| match class.argument(character, form)? {
        Cell::NIL => Some(m.atom(name)),
        argument => Some(m.compound(name, &[argument])),
    });
    let found: Vec<Cell> = found.collect();
    m.solutions(kind, found)
}

fn each_character(m: &mut Machine, args: [Cell; 2], class: Class, form: Form) -> Outcome {
    let mut candidates = '\0'..=char::MAX;
    m.generate(args, move |m, [subject, argument]| {
        let member = |character| Some((character, class.argument(character, form)?));
        let Some((character, found)) = candidates.find_map(member) else {
            return m.tick(char::MAX as usize).map(|()| Solved::Last(false));
        };
        Ok(Solved::More(m.unify(subject, character_cell(form, character))? && m.unify(argument, found)?))
    })
}
