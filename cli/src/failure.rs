//! Errors of every origin in one form, and how they are shown: the place, the line, a caret and a hint.

use std::{fmt::Display, io};

use hornbase_client::ServerError;
use serde::{Serialize, de::DeserializeOwned};
use unicode_width::UnicodeWidthStr;

use crate::display::text::{self, note, visible};

pub type Result<T> = std::result::Result<T, Failure>;

/// Characters of a long line that are shown on each side of the caret.
const CONTEXT: usize = 50;

#[derive(Debug)]
pub enum Failure {
    Error(Box<ServerError>),
    /// Whatever read our output has had enough, as `head` does.
    OutputClosed,
}

impl Failure {
    pub fn new(message: impl Display) -> Failure {
        let mut error = Box::<ServerError>::default();
        error.message = message.to_string();
        Failure::Error(error)
    }

    fn edit(mut self, edit: impl FnOnce(&mut ServerError)) -> Failure {
        if let Failure::Error(error) = &mut self {
            edit(error);
        }
        self
    }

    pub fn with_hint(self, hint: &str) -> Failure {
        self.edit(|error| error.hint = Some(hint.to_owned()))
    }

    /// A backup or an export changes nothing, and the server can only break the connection when one fails midway.
    pub fn broken_download(error: hornbase_client::Error) -> Failure {
        if !error.is_in_doubt() {
            return error.into();
        }
        Failure::new(error).with_hint("if the network is sound, the server's log has the cause")
    }

    /// Names the file, unless the error is in one that it includes.
    pub fn in_file(self, file: &str) -> Failure {
        self.edit(|error| {
            if !error.code.is_empty() {
                error.file.get_or_insert_with(|| file.to_owned());
            }
            error.more.iter_mut().for_each(|error| _ = error.file.get_or_insert_with(|| file.to_owned()));
        })
    }

    pub fn report(&self) {
        let Failure::Error(first) = self else { return };
        // The error itself matters more than a failure to show what came before it.
        let _ = text::print_output(first.output.as_deref().unwrap_or_default());
        for error in [&**first].into_iter().chain(&first.more) {
            note(describe(error));
        }
    }
}

fn describe(error: &ServerError) -> String {
    let place = place(error.file.as_deref(), error.line, error.column);
    let mut lines = vec![format!("{place}error: {}", visible(&error.message))];
    if let Some(excerpt) = &error.excerpt {
        lines.extend(underline(excerpt, error.line, error.column));
    }
    let term = error.term.as_ref().filter(|term| error.code == "exception" && !error.message.contains(*term));
    lines.extend(term.map(|term| format!("  term: {}", visible(term))));
    lines.extend(error.hint.as_ref().map(|hint| format!("  hint: {}", visible(hint))));
    lines.join("\n")
}

/// `FILE:LINE:COLUMN: `, as far as it is known, which editors can follow.
pub fn place(file: Option<&str>, line: Option<u64>, column: Option<u64>) -> String {
    let numbers = [line, line.and(column)].into_iter().flatten().map(|number| format!(":{number}"));
    file.map(|file| format!("{}{}: ", visible(file), numbers.collect::<String>())).unwrap_or_default()
}

fn underline(excerpt: &str, line: Option<u64>, column: Option<u64>) -> Vec<String> {
    let characters: Vec<char> = excerpt.trim_end().chars().map(|c| if c == '\t' { ' ' } else { c }).collect();
    let at = (column.unwrap_or(1).saturating_sub(1) as usize).min(characters.len());
    let (start, end) = (at.saturating_sub(CONTEXT), characters.len().min(at.max(CONTEXT) + CONTEXT));
    let piece = |range: std::ops::Range<usize>| visible(&String::from_iter(&characters[range])).into_owned();
    let ellipsis = |is_cut| if is_cut { "..." } else { "" };
    let before = format!("{}{}", ellipsis(start > 0), piece(start..at));
    let number = line.map(|line| line.to_string()).unwrap_or_default();
    let mut lines =
        vec![format!("  {number} | {before}{}{}", piece(at..end), ellipsis(end < characters.len()))];
    if column.is_some() {
        lines.push(format!("  {} | {}^", " ".repeat(number.len()), " ".repeat(before.width())));
    }
    lines
}

/// Gives one of the engine's values the client's type for it. Both follow the HTTP interface's JSON.
pub fn as_sent<T: DeserializeOwned>(value: &impl Serialize) -> Result<T> {
    Ok(serde_json::from_str(&serde_json::to_string(value)?)?)
}

impl From<hornbase_engine::Error> for Failure {
    fn from(error: hornbase_engine::Error) -> Failure {
        as_sent(&error).map_or_else(|_| Failure::new(error), Failure::Error)
    }
}

impl From<hornbase_client::Error> for Failure {
    fn from(error: hornbase_client::Error) -> Failure {
        match error {
            hornbase_client::Error::Server(error) if error.hint.is_some() => Failure::Error(error),
            error if error.is_in_doubt() => Failure::new(error)
                .with_hint("if this was a change, it may have been made: look before you repeat it"),
            hornbase_client::Error::Server(error) => Failure::Error(error),
            hornbase_client::Error::Unreachable { ref cause, .. } => {
                Failure::new(&error).with_hint(how_to_reach(cause))
            }
            other => Failure::new(other),
        }
    }
}

/// The causes that name a certificate are in the words of rustls.
fn how_to_reach(cause: &str) -> &'static str {
    if cause.contains("CaUsedAsEndEntity") {
        "the server shows an authority's certificate as its own; make one with basicConstraints=CA:FALSE"
    } else if cause.contains("UnknownIssuer") {
        "give --ca-cert the certificate of the server's authority, or the server's own if that is self-signed"
    } else if cause.contains("certificate") {
        "the server's certificate must be in date, and have the URL's host in its subjectAltName"
    } else if cause.contains("corrupt message") {
        "the server may not speak TLS; try http:// in its --url"
    } else {
        "start one with `hornbase serve`, or give its --url; `hornbase run` and `hornbase shell FILE` need none"
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        if error.kind() == io::ErrorKind::BrokenPipe { Failure::OutputClosed } else { Failure::new(error) }
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Failure {
        io::Error::from(error).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_caret_stands_under_its_character() {
        assert_eq!(
            underline("日本(\u{1b},\tb c).", Some(12), Some(9)),
            ["  12 | 日本(\\x1b\\, b c).", "     |               ^"]
        );
    }

    #[test]
    fn a_long_line_is_cut_around_the_caret() {
        let lines = underline(&format!("{}!{}", "a".repeat(500), "b".repeat(500)), Some(1), Some(501));
        assert!(lines[0].len() < 120);
        assert_eq!(lines[0].find('!'), lines[1].find('^'));
    }
}
