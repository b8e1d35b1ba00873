//! Finding where clauses end, without reading them.
//!
//! Only quotes, comments and dots matter. The scan jumps to the next of these. Unless it is one of
//! the commonest cases, it steps back to where a token surely starts, and lets the real lexer decide.

use super::lexer::{Lexer, Token};
use crate::Syntax;

const MATTERS: [bool; 256] = {
    let mut table = [false; 256];
    let (bytes, mut at) = (b".'\"`%/", 0);
    while at < bytes.len() {
        table[bytes[at] as usize] = true;
        at += 1;
    }
    table
};

/// The offsets just past each full stop in `text`, which must start between two clauses. As more
/// text may follow, a dot at the very end does not count. Characters are not converted.
pub fn clause_ends(text: &str, syntax: &Syntax) -> impl Iterator<Item = usize> {
    let (mut lexer, bytes) = (Lexer::new(text, syntax.iso), text.as_bytes());
    if text.trim_start_matches('\u{feff}').starts_with("#!") {
        lexer.skip_line();
    }
    std::iter::from_fn(move || {
        let mut from = lexer.at;
        loop {
            from = from.max(lexer.at);
            let found = from + bytes[from..].iter().position(|&byte| MATTERS[byte as usize])?;
            from = found + 1;
            match (bytes[lexer.at..found].last(), &bytes[found..]) {
                (_, [b'.', b'0'..=b'9', ..]) => continue,
                (Some(b')'), [b'.', b'\n' | b'\r', ..]) => {
                    lexer.at = from;
                    return Some(from);
                }
                (Some(b'(' | b',' | b' '), &[quote @ (b'\'' | b'"'), ..]) => {
                    lexer.at = found;
                    if lexer.plain_quoted(quote).is_some() {
                        continue;
                    }
                    lexer.at = found;
                }
                _ => {}
            }
            let boundary = bytes[lexer.at..found].iter().rposition(|byte| matches!(byte, b'(' | b')' | b','));
            lexer.at += boundary.map_or(0, |at| at + 1);
            while lexer.at <= found {
                let token = lexer.next();
                // A nested comment may yet close in the text to come.
                if lexer.gave_up_nesting {
                    lexer.at = text.len();
                } else if matches!(token, Ok(Token::End)) && lexer.at < text.len() {
                    return Some(lexer.at);
                }
            }
        }
    })
}

/// Where a piece of a longer text can be cut so that no clause is. See [`clause_ends`].
pub fn last_clause_end(text: &str, syntax: &Syntax) -> Option<usize> {
    clause_ends(text, syntax).last()
}
