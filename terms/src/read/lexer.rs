//! Cuts text into tokens. After a fault it has always moved on, so that reading can resume.

use super::error::{Parsed, fault};
use crate::{Number, characters};

pub(super) enum Token<'a> {
    Name(&'a str),
    Variable(&'a str),
    Number(Number),
    /// The quote that was used. The text is in [`Lexer::quoted`].
    Quoted(u8),
    /// One of `( ) [ ] { } , |`.
    Punctuation(u8),
    /// The full stop after a clause.
    End,
    EndOfText,
}

pub(super) struct Lexer<'a> {
    pub text: &'a str,
    pub at: usize,
    /// Where the last token began.
    pub start: usize,
    pub iso: bool,
    /// The last quoted token, with its escapes undone.
    pub quoted: String,
    /// The start and end of the last quoted token that ran over the end of a line.
    pub long_quote: Option<(usize, usize)>,
    /// Block comments nest, as in SWI-Prolog, until one is met that would then never close.
    /// Such text was written for a system where they do not.
    pub gave_up_nesting: bool,
    pub pace: Option<Box<dyn Fn(usize) -> bool>>,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, iso: bool) -> Lexer<'a> {
        Lexer {
            text,
            at: 0,
            start: 0,
            iso,
            quoted: String::new(),
            long_quote: None,
            gave_up_nesting: false,
            pace: None,
        }
    }

    /// See [`Pace`](crate::Pace).
    pub fn may_go_on(&self, bytes: usize) -> bool {
        self.pace.as_ref().is_none_or(|pace| pace(bytes))
    }

    /// The byte `ahead` of the current one, or 0 past the end.
    #[inline]
    pub fn byte(&self, ahead: usize) -> u8 {
        self.text.as_bytes().get(self.at + ahead).copied().unwrap_or(0)
    }

    #[inline]
    pub fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    #[inline]
    pub fn character(&self) -> Option<char> {
        self.rest().chars().next()
    }

    #[inline]
    pub fn skip_while(&mut self, wanted: impl Fn(char) -> bool) {
        let rest = self.rest();
        self.at += rest.find(|character| !wanted(character)).unwrap_or(rest.len());
    }

    #[inline]
    pub fn next(&mut self) -> Parsed<Token<'a>> {
        self.skip_layout()?;
        self.start = self.at;
        Ok(match self.byte(0) {
            b'a'..=b'z' => Token::Name(self.word()),
            b'A'..=b'Z' | b'_' => Token::Variable(self.word()),
            b'0'..=b'9' => Token::Number(self.number()?),
            byte @ (b'(' | b')' | b'[' | b']' | b'{' | b'}' | b',' | b'|') => {
                self.at += 1;
                Token::Punctuation(byte)
            }
            quote @ (b'\'' | b'"' | b'`') => {
                self.quoted_text(quote)?;
                Token::Quoted(quote)
            }
            b'.' if self.is_at_full_stop() => {
                self.at += 1;
                Token::End
            }
            _ => return self.other(),
        })
    }

    #[inline]
    pub fn is_at_full_stop(&self) -> bool {
        let mut characters = self.rest().chars();
        characters.next() == Some('.')
            && characters.next().is_none_or(|next| next == '%' || characters::is_layout(next))
    }

    fn other(&mut self) -> Parsed<Token<'a>> {
        let Some(first) = self.character() else { return Ok(Token::EndOfText) };
        if characters::starts_variable(first) {
            return Ok(Token::Variable(self.word()));
        } else if characters::starts_name(first) {
            return Ok(Token::Name(self.word()));
        }
        self.at += first.len_utf8();
        if characters::is_symbol(first) {
            self.skip_while(characters::is_symbol);
        } else if !characters::is_printable(first) {
            let message = format!("the character U+{:04X} can only stand in quotes", first as u32);
            return Err(fault("illegal_character", self.start, message));
        }
        Ok(Token::Name(&self.text[self.start..self.at]))
    }

    #[inline]
    pub fn word(&mut self) -> &'a str {
        let start = self.at;
        let rest = &self.text.as_bytes()[start..];
        self.at += rest.iter().position(|&byte| !characters::is_word_byte(byte)).unwrap_or(rest.len());
        if !self.byte(0).is_ascii() {
            self.skip_while(characters::is_word);
        }
        &self.text[start..self.at]
    }

    /// Moves past blanks and comments.
    #[inline]
    pub fn skip_layout(&mut self) -> Parsed<()> {
        loop {
            match self.byte(0) {
                b' ' | b'\t'..=b'\r' => self.at += 1,
                b'%' => self.skip_line(),
                b'/' if self.byte(1) == b'*' => self.skip_block_comment()?,
                // The end-of-file mark of DOS editors.
                0x1a if self.rest().trim_end().len() == 1 => self.at += 1,
                0x80.. if self.rest().starts_with(characters::is_layout) => {
                    self.skip_while(characters::is_layout);
                }
                _ => return Ok(()),
            }
        }
    }

    pub fn skip_line(&mut self) {
        let rest = self.rest().as_bytes();
        self.at += memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
    }

    fn skip_block_comment(&mut self) -> Parsed<()> {
        let (start, body) = (self.at, &self.rest()[2..]);
        let mut length = None;
        if !self.iso && !self.gave_up_nesting {
            length = nested_comment_length(body.as_bytes());
            self.gave_up_nesting = length.is_none();
        }
        let length = length.or_else(|| body.find("*/").map(|at| at + 2));
        self.at += 2 + length.unwrap_or(body.len());
        match length {
            Some(_) => Ok(()),
            None => Err(fault("end_of_file_in_block_comment", start, "this comment has no closing `*/`")),
        }
    }
}

fn nested_comment_length(body: &[u8]) -> Option<usize> {
    let (mut depth, mut used) = (1usize, 0);
    for star in memchr::memchr_iter(b'*', body) {
        if body.get(star + 1) == Some(&b'/') {
            depth -= 1;
            used = star + 2;
            if depth == 0 {
                return Some(used);
            }
        } else if star > used && body[star - 1] == b'/' {
            depth += 1;
        }
    }
    None
}
