//! `char_conversion/2`: replacing the characters that stand outside quotes.

use super::lexer::{Lexer, Token};
use crate::Syntax;

/// The first clause of `text` with its characters converted, and perhaps a little more.
pub(super) fn convert_clause(text: &str, syntax: &Syntax) -> String {
    // Where the clause ends is known only after converting it, so ever longer pieces are tried.
    let mut length = 256;
    loop {
        let piece = &text[..text.floor_char_boundary(length)];
        let (converted, is_whole) = convert(piece, syntax);
        if is_whole || piece.len() == text.len() {
            return converted;
        }
        length *= 2;
    }
}

/// Also says whether a full stop was met before the end.
fn convert(text: &str, syntax: &Syntax) -> (String, bool) {
    let replace = |character| syntax.conversions.get(&character).copied().unwrap_or(character);
    let all_converted: String = text.chars().map(replace).collect();
    let mut lexer = Lexer::new(&all_converted, syntax.iso);
    let mut originals = Lexer::new(text, syntax.iso);
    let mut out = String::new();
    loop {
        let before = lexer.at;
        let token = lexer.next();
        let passed = &all_converted[before..lexer.at];
        let token_text = &all_converted[lexer.start.max(before)..lexer.at];
        let layout = &passed[..passed.len() - token_text.len()];
        let token_start = advanced(text, originals.at, layout);
        out.push_str(layout);
        originals.at = token_start;
        if text[token_start..].starts_with(['\'', '"', '`']) || text[token_start..].starts_with("0'") {
            // A fault in the token is reported when the result is parsed.
            let _ = originals.next();
            let quoted = &text[token_start..originals.at];
            out.push_str(quoted);
            lexer.at = advanced(&all_converted, before + layout.len(), quoted);
            continue;
        }
        out.push_str(token_text);
        originals.at = advanced(text, token_start, token_text);
        if let Ok(Token::End | Token::EndOfText) = token {
            return (out, !lexer.rest().is_empty());
        }
    }
}

/// The offset in `text` that lies as many characters after `from` as `like` has.
fn advanced(text: &str, from: usize, like: &str) -> usize {
    from + text[from..].chars().zip(like.chars()).map(|(character, _)| character.len_utf8()).sum::<usize>()
}
