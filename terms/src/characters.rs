//! The classes of characters, on which the reader and the writer must agree.

const SYMBOL: u8 = 1;
const WORD: u8 = 2;

const ASCII_CLASSES: [u8; 256] = {
    let mut classes = [0; 256];
    let mut byte = 0u8;
    while byte < 128 {
        classes[byte as usize] = match byte {
            b'#' | b'$' | b'&' | b'*' | b'+' | b'-' | b'.' | b'/' | b':' => SYMBOL,
            b'<' | b'=' | b'>' | b'?' | b'@' | b'^' | b'~' | b'\\' => SYMBOL,
            b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'_' => WORD,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

#[inline]
pub(crate) fn is_word_byte(byte: u8) -> bool {
    ASCII_CLASSES[byte as usize] == WORD
}

/// Whether the character may continue a variable or an alphanumeric name.
#[inline]
pub fn is_word(character: char) -> bool {
    if character.is_ascii() {
        is_word_byte(character as u8)
    } else {
        unicode_ident::is_xid_continue(character)
    }
}

#[inline]
pub fn starts_variable(character: char) -> bool {
    character == '_' || character.is_uppercase() && is_word(character)
}

/// Lowercase letters start a name, and so do the letters of scripts without case.
#[inline]
pub fn starts_name(character: char) -> bool {
    unicode_ident::is_xid_start(character) && !character.is_uppercase()
}

/// Whether the character joins its like into names such as `=..` and `→`.
#[inline]
pub fn is_symbol(character: char) -> bool {
    if character.is_ascii() {
        ASCII_CLASSES[character as usize] == SYMBOL
    } else {
        !is_word(character) && !character.is_numeric() && is_printable(character)
    }
}

#[inline]
pub fn is_layout(character: char) -> bool {
    character.is_whitespace() || character == '\u{feff}'
}

/// False for controls, invisible marks, unassigned code points, and every blank but the space.
#[inline]
pub fn is_printable(character: char) -> bool {
    if character.is_ascii() {
        !character.is_ascii_control()
    } else {
        // The standard library knows which characters are printable, and tells only this way.
        is_word(character) || character.escape_debug().len() == 1
    }
}

pub fn is_variable_name(text: &str) -> bool {
    text.starts_with(starts_variable) && text.chars().all(is_word)
}
