//! Text from a database or a file is shown, and never obeyed, by the terminal.

use std::{
    borrow::Cow,
    fmt::Display,
    io::{self, IsTerminal, Write},
};

/// Control characters, and those that reorder or break a line.
fn is_hazard(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escaped(text: &str, keep: impl Fn(char) -> bool, escape: impl Fn(char) -> String) -> Cow<'_, str> {
    let is_safe = |c| !is_hazard(c) || keep(c);
    if text.chars().all(is_safe) {
        return text.into();
    }
    let mut safe = String::with_capacity(text.len());
    text.chars().for_each(|c| if is_safe(c) { safe.push(c) } else { safe.push_str(&escape(c)) });
    safe.into()
}

fn prolog_escape(c: char) -> String {
    match c {
        '\n' => "\\n".to_owned(),
        '\t' => "\\t".to_owned(),
        '\r' => "\\r".to_owned(),
        _ => format!("\\x{:x}\\", u32::from(c)),
    }
}

/// One line, with Prolog's escapes for what a terminal would act on.
pub fn visible(text: &str) -> Cow<'_, str> {
    escaped(text, |_| false, prolog_escape)
}

/// An equal JSON value with nothing that a terminal would act on. JSON itself allows some such characters.
pub fn visible_json(json: &str) -> Cow<'_, str> {
    escaped(json, |c| c == '\n', |c| format!("\\u{:04x}", u32::from(c)))
}

/// Lines as they are for a file or a pipe, and with escapes for a terminal.
pub fn suited_to<'a>(stream: &impl IsTerminal, text: &'a str) -> Cow<'a, str> {
    if stream.is_terminal() { escaped(text, |c| c == '\n' || c == '\t', prolog_escape) } else { text.into() }
}

/// Prints what a program wrote, and ends its last line.
pub fn print_output(output: &str) -> io::Result<()> {
    let ending = if output.is_empty() || output.ends_with('\n') { "" } else { "\n" };
    write!(io::stdout(), "{}{ending}", suited_to(&io::stdout(), output))
}

/// Prints what a program wrote on standard error, for when standard output is taken.
pub fn note_output(output: &str) {
    if !output.is_empty() {
        note(suited_to(&io::stderr(), output.trim_end_matches('\n')));
    }
}

/// Prints a line. Unlike `println!`, it does not panic when the reader has gone.
pub fn say(line: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{line}")
}

/// Prints a line on standard error. If that fails, there is nowhere left to say so.
pub fn note(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// `1 clause`, `12,000 clauses`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", indicatif::HumanCount(count), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_keep_the_meaning() {
        assert_eq!(visible("é\u{1b}[2J\n\u{9b}\u{202e}"), "é\\x1b\\[2J\\n\\x9b\\\\x202e\\");
        let json = serde_json::to_string("\u{7f}\u{9b}é").unwrap();
        assert_eq!(visible_json(&json), r#""\u007f\u009bé""#);
    }
}
