//! Quoted text and its escape sequences.

use super::{
    error::{Parsed, fault},
    lexer::Lexer,
};
use crate::characters;

impl Lexer<'_> {
    /// Reads from the opening quote to past the closing one, even if there is a bad escape between.
    pub(super) fn quoted_text(&mut self, quote: u8) -> Parsed<()> {
        let start = self.at;
        let (mut outcome, mut is_long) = (Ok(()), false);
        self.quoted.clear();
        self.at += 1;
        loop {
            let rest = self.rest();
            let plain = rest.bytes().position(|byte| byte == quote || byte == b'\\' || byte < b' ');
            let Some(plain) = plain else {
                self.at = self.text.len();
                self.long_quote = Some((start, self.at));
                return Err(fault("end_of_file_in_quoted", start, "this quote is never closed"));
            };
            self.quoted.push_str(&rest[..plain]);
            self.at += plain + 1;
            match rest.as_bytes()[plain] {
                b'\\' => match self.escape() {
                    Ok(character) => self.quoted.extend(character),
                    Err(fault) => outcome = outcome.and(Err(fault)),
                },
                byte if byte == quote && self.byte(0) == quote => {
                    self.quoted.push(quote as char);
                    self.at += 1;
                }
                byte if byte == quote => break,
                b'\r' if self.byte(0) == b'\n' => {}
                b'\n' if self.iso => {
                    self.long_quote = Some((start, self.at));
                    return Err(fault(
                        "end_of_clause_in_quoted",
                        start,
                        "this quote is not closed on its line",
                    ));
                }
                _ if self.iso => {
                    let message = "a control character in quotes must be written as an escape";
                    outcome = outcome.and(Err(fault("illegal_character", self.at - 1, message)));
                }
                byte => {
                    is_long |= byte == b'\n';
                    self.quoted.push(byte as char);
                }
            }
        }
        if is_long {
            self.long_quote = Some((start, self.at));
        }
        outcome
    }

    /// Reads what follows a backslash. Some escapes stand for no character.
    pub(super) fn escape(&mut self) -> Parsed<Option<char>> {
        let backslash = self.at - 1;
        let Some(letter) = self.character() else { return Ok(None) };
        if letter.is_digit(8) {
            return self.numeric_escape(backslash, 8).map(Some);
        }
        self.at += letter.len_utf8();
        Ok(Some(match letter {
            'a' => '\x07',
            'b' => '\x08',
            'f' => '\x0c',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\x0b',
            '\\' | '\'' | '"' | '`' => letter,
            'x' => self.numeric_escape(backslash, 16)?,
            '\n' | '\r' => {
                self.at += usize::from(letter == '\r' && self.byte(0) == b'\n');
                if !self.iso {
                    self.skip_while(|character| character == ' ' || character == '\t');
                }
                return Ok(None);
            }
            'c' if !self.iso => {
                self.skip_while(characters::is_layout);
                return Ok(None);
            }
            'e' if !self.iso => '\x1b',
            's' if !self.iso => ' ',
            'u' if !self.iso => self.unicode_escape(backslash, 4)?,
            'U' if !self.iso => self.unicode_escape(backslash, 8)?,
            _ => {
                let letter = letter.escape_debug();
                let message = format!("`\\{letter}` is not an escape; a backslash itself is written `\\\\`");
                return Err(fault("undefined_char_escape", backslash, message));
            }
        }))
    }

    fn numeric_escape(&mut self, backslash: usize, radix: u32) -> Parsed<char> {
        let start = self.at;
        self.skip_while(|character| character.is_digit(radix));
        let code = u32::from_str_radix(&self.text[start..self.at], radix).ok();
        if self.byte(0) == b'\\' {
            self.at += 1;
        } else if self.iso {
            return Err(fault("undefined_char_escape", backslash, "a numeric escape must end with `\\`"));
        }
        character_of(code, backslash)
    }

    fn unicode_escape(&mut self, backslash: usize, digits: usize) -> Parsed<char> {
        let mut code = self.hexadecimal(digits);
        // Text that came through JSON or Java spells the higher planes as two surrogates.
        if let Some(high @ 0xd800..0xdc00) = code
            && self.rest().starts_with("\\u")
        {
            self.at += 2;
            let low = self.hexadecimal(4).filter(|low| (0xdc00..0xe000).contains(low));
            code = low.map(|low| 0x10000 + ((high - 0xd800) << 10) + (low - 0xdc00));
        }
        character_of(code, backslash)
    }

    fn hexadecimal(&mut self, digits: usize) -> Option<u32> {
        let text =
            self.rest().get(..digits).filter(|text| text.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
        self.at += digits;
        u32::from_str_radix(text, 16).ok()
    }
}

fn character_of(code: Option<u32>, backslash: usize) -> Parsed<char> {
    let message = "this escape does not give the code of a character; a backslash itself is written `\\\\`";
    code.and_then(char::from_u32).ok_or_else(|| fault("illegal_character_code", backslash, message))
}
