//! Where the regex engine's syntax is not PCRE's, which programs from SWI-Prolog are written in.
//!
//! A pattern that the engine accepts keeps the engine's meaning, with a warning for each part that PCRE
//! reads in another way. One that it refuses is read as PCRE reads it, and written again in its syntax.

use std::fmt::Write;

const HEX_DIGIT: &str = "`\\h` matches a hexadecimal digit and `\\H` anything else: write `[[:xdigit:]]` for that, or `[[:blank:]]` for PCRE's blank";
const WORD_EDGE: &str = "`\\<` and `\\>` match the edges of a word: write `\\b{start}` and `\\b{end}` for that, or `<` and `>` for the characters";
const VERTICAL_TAB: &str =
    "`\\v` matches a vertical tab: write `\\x0B` for that, or `[\\n-\\r]` for PCRE's vertical space";
const SET_OPERATION: &str = "inside brackets, `[` opens another class, and `&&`, `--` and `~~` combine classes: put `\\` before them for the characters";

/// A pattern, as PCRE reads it.
#[derive(Default)]
pub(super) struct Translation {
    /// In the engine's syntax.
    pub rewritten: String,
    /// For the escapes that PCRE means something else by. They are left as they are.
    pub warnings: Vec<&'static str>,
    /// Applies only if the engine accepts the pattern as it was written.
    pub class_warning: Option<&'static str>,
}

pub(super) fn read(pattern: &str) -> Translation {
    let mut scanner = Scanner { rest: pattern, reading: Translation::default() };
    while let Some(character) = scanner.next() {
        match character {
            '\\' => _ = scanner.escape(false),
            '[' => scanner.class(),
            _ => scanner.reading.rewritten.push(character),
        }
    }
    scanner.reading
}

/// What came last inside brackets, which decides whether a `-` makes a range.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ClassItem {
    Character,
    RangeDash,
    /// A whole range, a class such as `\w`, or the opening bracket.
    Other,
}

struct Scanner<'a> {
    rest: &'a str,
    reading: Translation,
}

impl<'a> Scanner<'a> {
    fn next(&mut self) -> Option<char> {
        let character = self.rest.chars().next()?;
        self.rest = &self.rest[character.len_utf8()..];
        Some(character)
    }

    /// Takes the text up to `end`, or all that is left, and skips `end`.
    fn until(&mut self, end: &str) -> &'a str {
        let (taken, rest) = self.rest.split_once(end).unwrap_or((self.rest, ""));
        self.rest = rest;
        taken
    }

    fn emit(&mut self, text: &str) {
        self.reading.rewritten.push_str(text);
    }

    fn emit_code(&mut self, code: u32) {
        write!(self.reading.rewritten, "\\x{{{code:x}}}").expect("a string takes any text");
    }

    fn warn(&mut self, warning: &'static str) {
        if !self.reading.warnings.contains(&warning) {
            self.reading.warnings.push(warning);
        }
    }

    /// Reads what follows a backslash.
    fn escape(&mut self, is_in_class: bool) -> ClassItem {
        let Some(letter) = self.next() else {
            self.emit("\\");
            return ClassItem::Other;
        };
        match letter {
            'h' | 'H' => self.warn(HEX_DIGIT),
            'v' => self.warn(VERTICAL_TAB),
            '<' | '>' if !is_in_class => self.warn(WORD_EDGE),
            _ => {}
        }
        match letter {
            'Q' => {
                for character in self.until("\\E").chars() {
                    self.emit_code(character.into());
                }
            }
            'E' => {}
            'V' => self.emit("[^\\n-\\r\\x{85}\\x{2028}\\x{2029}]"),
            'c' if let Some(key) = self.next() => self.emit_code(u32::from(key.to_ascii_uppercase()) ^ 0x40),
            '0' => {
                let length =
                    self.rest.bytes().take(2).take_while(|digit| matches!(digit, b'0'..=b'7')).count();
                let (digits, rest) = self.rest.split_at(length);
                self.rest = rest;
                self.emit_code(u32::from_str_radix(digits, 8).unwrap_or(0));
            }
            'g' | 'k' if self.rest.starts_with('{') => {
                let group = &self.until("}")[1..];
                self.emit(&format!("\\k<{group}>"));
            }
            'p' | 'P' | 'x' if self.rest.starts_with('{') => {
                let inside = self.until("}");
                self.emit(&format!("\\{letter}{inside}}}"));
            }
            _ => self.reading.rewritten.extend(['\\', letter]),
        }
        if "dDsSwWhHpPV".contains(letter) { ClassItem::Other } else { ClassItem::Character }
    }

    /// Reads what follows an opening bracket.
    fn class(&mut self) {
        self.emit("[");
        if let Some(rest) = self.rest.strip_prefix('^') {
            self.rest = rest;
            self.emit("^");
        }
        let (mut last, mut is_first) = (ClassItem::Other, true);
        while let Some(character) = self.next() {
            let is_operator = "&-~".contains(character) && self.rest.starts_with(character) && !is_first;
            let item = match character {
                ']' if !is_first => return self.emit("]"),
                '\\' => self.escape(true),
                '[' if self.is_at_named_class() => {
                    let name = self.until("]");
                    self.emit(&format!("[{name}]"));
                    ClassItem::Other
                }
                '-' if last == ClassItem::Character && !self.rest.starts_with(']') => {
                    self.emit("-");
                    ClassItem::RangeDash
                }
                '[' | ']' | '&' | '-' | '~' => {
                    self.emit_code(character.into());
                    ClassItem::Character
                }
                _ => {
                    self.reading.rewritten.push(character);
                    ClassItem::Character
                }
            };
            if is_operator || character == '[' && item == ClassItem::Character {
                self.reading.class_warning = Some(SET_OPERATION);
            }
            last = if last == ClassItem::RangeDash { ClassItem::Other } else { item };
            is_first = false;
        }
    }

    /// Whether the bracket just read opens a class such as `[:alpha:]`.
    fn is_at_named_class(&self) -> bool {
        let Some(name) = self.rest.strip_prefix(':') else { return false };
        name.trim_start_matches(|letter: char| letter.is_ascii_lowercase() || letter == '^').starts_with(":]")
    }
}
