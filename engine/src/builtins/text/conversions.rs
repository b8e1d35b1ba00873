//! Turning one form of text into another, and text into numbers.

use hornbase_terms::{Cell, Cells, View};

use super::{Accept, Form, character_cell, character_of_atom, character_of_code};
use crate::machine::{Machine, Outcome, builtins};

builtins! {
    Iso Pure "atom_chars(?Atom, ?Chars)" => atom_chars, "Chars are the characters of Atom.";
    Iso Pure "atom_codes(?Atom, ?Codes)" => atom_codes, "Codes are the character codes of Atom.";
    Iso Pure "char_code(?Char, ?Code)" => char_code, "Code is the Unicode code point of Char.";
    Iso Pure "number_chars(?Number, ?Chars)" => number_chars, "Chars spell Number, or raise a syntax error.";
    Iso Pure "number_codes(?Number, ?Codes)" => number_codes, "Codes spell Number, or raise a syntax error.";
    Open Pure "atom_number(?Atom, ?Number)" => atom_number, "Atom spells Number. Fails if it spells none.";
    Open Pure "number_string(?Number, ?String)" => number_string, "String spells Number. Fails if it spells none.";
    Open Pure "name(?Atomic, ?Codes)" => name, "Codes spell a number if they can, and else an atom.";
    Open Pure "atom_string(?Atom, ?String)" => atom_string, "Atom and String have the same text.";
    Open Pure "string_to_atom(?String, ?Atom)" => string_to_atom, "String and Atom have the same text.";
    Open Pure "string_chars(?String, ?Chars)" => string_chars, "Chars are the characters of String.";
    Open Pure "string_codes(?String, ?Codes)" => string_codes, "Codes are the character codes of String.";
    Open Pure "text_to_string(+Text, -String)" => text_to_string, "String has the text of an atom, string or list.";
    Open Pure "string_bytes(?String, ?Bytes, +Encoding)" => string_bytes, "Bytes are String in the Encoding utf8.";
    Open Pure "upcase_atom(+Text, -Upper)" => upcase_atom, "The atom Upper is Text in capitals.";
    Open Pure "downcase_atom(+Text, -Lower)" => downcase_atom, "The atom Lower is Text in small letters.";
    Open Pure "string_upper(+Text, -Upper)" => string_upper, "The string Upper is Text in capitals.";
    Open Pure "string_lower(+Text, -Lower)" => string_lower, "The string Lower is Text in small letters.";
}

fn atom_chars(m: &mut Machine, [atom, list]: [Cell; 2]) -> Outcome {
    spell_atom(m, atom, list, Form::Chars)
}

fn atom_codes(m: &mut Machine, [atom, list]: [Cell; 2]) -> Outcome {
    spell_atom(m, atom, list, Form::Codes)
}

fn spell_atom(m: &mut Machine, atom: Cell, list: Cell, form: Form) -> Outcome {
    if atom.is_var() {
        let text = m.spelling_of(list, form).ok_or_else(|| m.list_error(list, form))?;
        return m.unify_text(atom, Form::Atom, &text);
    }
    let text = m.text(atom, Accept::Atom)?;
    if m.context.settings.is_iso() {
        check_partial_spelling(m, list, form)?;
    } else if m.spelling_of(list, form).is_none() {
        m.expect_partial_list(list)?;
    }
    m.match_text(list, form, &text)
}

/// Raises an error unless binding its variables could make `list` a list of this form.
fn check_partial_spelling(m: &mut Machine, list: Cell, form: Form) -> Outcome {
    m.expect_partial_list(list)?;
    m.bad_item(list, form).map_or(Ok(true), Err)
}

fn char_code(m: &mut Machine, [character, code]: [Cell; 2]) -> Outcome {
    match (character_of_atom(character), character_of_code(code)) {
        (None, _) if !character.is_var() => Err(m.type_error("character", character)),
        (_, None) if m.core.is_integer(code) => Err(m.representation_error("character_code")),
        (_, None) if !code.is_var() => Err(m.type_error("integer", code)),
        (Some(given), _) => m.unify(code, character_cell(Form::Codes, given)),
        (_, Some(given)) => m.unify(character, character_cell(Form::Chars, given)),
        (None, None) => Err(m.instantiation_error()),
    }
}

fn number_chars(m: &mut Machine, [number, list]: [Cell; 2]) -> Outcome {
    spell_number(m, number, list, Form::Chars)
}

fn number_codes(m: &mut Machine, [number, list]: [Cell; 2]) -> Outcome {
    spell_number(m, number, list, Form::Codes)
}

fn spell_number(m: &mut Machine, number: Cell, list: Cell, form: Form) -> Outcome {
    if !matches!(m.core.heap.view(number), View::Var(_) | View::Number(_)) {
        return Err(m.type_error("number", number));
    } else if let Some(text) = m.spelling_of(list, form) {
        m.tick(text.len())?;
        let value = m.reader(&text).spelled_number(m.context.settings.is_iso()).map_err(|error| {
            if error.is_stop() { m.context.refusal().into() } else { m.syntax_error("illegal_number") }
        })?;
        let value = m.core.heap.number(&value);
        return m.unify(number, value);
    }
    check_partial_spelling(m, list, form)?;
    write_number(m, number, list, form)
}

fn write_number(m: &mut Machine, number: Cell, target: Cell, form: Form) -> Outcome {
    if !matches!(m.core.heap.view(number), View::Number(_)) {
        return Err(m.expected("number", number));
    }
    let text = m.text(number, Accept::Atomic)?;
    m.unify_text(target, form, &text)
}

fn unify_parsed(m: &mut Machine, number: Cell, text: &str) -> Outcome {
    let Some(value) = m.parse_number(text)? else { return Ok(false) };
    let value = m.core.heap.number(&value);
    m.unify(number, value)
}

fn atom_number(m: &mut Machine, [atom, number]: [Cell; 2]) -> Outcome {
    match m.core.heap.view(atom) {
        View::Var(_) => write_number(m, number, atom, Form::Atom),
        View::Atom(_) | View::String(_) => {
            m.text(atom, Accept::Atomic).and_then(|text| unify_parsed(m, number, &text))
        }
        _ => Err(m.type_error("atom", atom)),
    }
}

fn number_string(m: &mut Machine, [number, string]: [Cell; 2]) -> Outcome {
    if string.is_var() {
        return write_number(m, number, string, Form::String);
    }
    let text = m.text(string, Accept::List)?;
    unify_parsed(m, number, text.trim_start())
}

fn name(m: &mut Machine, [atomic, list]: [Cell; 2]) -> Outcome {
    if !atomic.is_var() {
        let text = m.text(atomic, Accept::Atomic)?;
        return m.match_text(list, Form::Codes, &text);
    }
    let text = m.text(list, Accept::List)?;
    Ok(unify_parsed(m, atomic, &text)? || m.unify_text(atomic, Form::Atom, &text)?)
}

/// Makes whichever side is missing from the other.
fn convert(m: &mut Machine, [left, right]: [Cell; 2], [left_form, right_form]: [Form; 2]) -> Outcome {
    if left.is_var() {
        let text = m.text(right, if right_form == Form::Atom { Accept::Any } else { Accept::List })?;
        return m.unify_text(left, left_form, &text);
    }
    let text = m.text(left, if left_form == Form::Atom { Accept::Any } else { Accept::List })?;
    m.match_text(right, right_form, &text)
}

fn atom_string(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    convert(m, args, [Form::Atom, Form::String])
}

fn string_to_atom(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    convert(m, args, [Form::String, Form::Atom])
}

fn string_chars(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    convert(m, args, [Form::String, Form::Chars])
}

fn string_codes(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    convert(m, args, [Form::String, Form::Codes])
}

fn text_to_string(m: &mut Machine, [text, string]: [Cell; 2]) -> Outcome {
    if let View::Number(_) = m.core.heap.view(text) {
        return Err(m.type_error("text", text));
    }
    let text = m.text(text, Accept::List)?;
    m.unify_text(string, Form::String, &text)
}

fn string_bytes(m: &mut Machine, [string, bytes, encoding]: [Cell; 3]) -> Outcome {
    if !matches!(&*m.expect_atom(encoding)?.text(), "utf8" | "text") {
        return Err(m.domain_error("encoding", encoding));
    } else if !string.is_var() {
        let widened: String = m.text(string, Accept::List)?.bytes().map(char::from).collect();
        return m.unify_text(bytes, Form::Codes, &widened);
    }
    let narrowed: Option<Vec<u8>> =
        m.text(bytes, Accept::List)?.chars().map(|code| code.try_into().ok()).collect();
    let text = narrowed.and_then(|bytes| String::from_utf8(bytes).ok());
    let text = text.ok_or_else(|| m.representation_error("encoding"))?;
    m.unify_text(string, Form::String, &text)
}

/// Cases change one character for one, so `ß` stays.
pub(super) fn to_upper(character: char) -> char {
    let mut upper = character.to_uppercase();
    upper.next().filter(|_| upper.len() == 0).unwrap_or(character)
}

pub(super) fn to_lower(character: char) -> char {
    character.to_lowercase().next().unwrap_or(character)
}

fn change_case(m: &mut Machine, [text, changed]: [Cell; 2], form: Form, change: fn(char) -> char) -> Outcome {
    let text: String = m.text(text, Accept::Any)?.chars().map(change).collect();
    m.match_text(changed, form, &text)
}

fn upcase_atom(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    change_case(m, args, Form::Atom, to_upper)
}

fn downcase_atom(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    change_case(m, args, Form::Atom, to_lower)
}

fn string_upper(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    change_case(m, args, Form::String, to_upper)
}

fn string_lower(m: &mut Machine, args: [Cell; 2]) -> Outcome {
    change_case(m, args, Form::String, to_lower)
}
