//! One stream, and how far it has got.

use std::sync::{Arc, LazyLock};

pub(crate) struct Stream {
    pub channel: Channel,
    pub position: Position,
    pub is_binary: bool,
}

/// Where a stream's text comes from, or goes to.
pub(crate) enum Channel {
    Input(InputSource),
    /// The `output` of the reply.
    Reply,
    /// For `with_output_to/2`.
    Capture(String),
    Null,
}

#[derive(Default)]
pub(crate) struct InputSource {
    pub text: Option<Arc<str>>,
    /// Stands in for a missing `text`, and is fetched only if the stream is read.
    pub fallback: Option<&'static LazyLock<Arc<str>>>,
    /// Whether a read has met the end.
    pub is_past_end: bool,
    pub eof_action: EofAction,
}

/// What reading does after it has met the end once.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum EofAction {
    Error,
    EofCode,
    #[default]
    Reset,
}

/// Each counts from 0.
#[derive(Clone, Copy, Default)]
pub(crate) struct Position {
    pub characters: usize,
    pub line: usize,
    pub column: usize,
    pub bytes: usize,
}

impl InputSource {
    pub fn new(text: Arc<str>) -> InputSource {
        InputSource { text: Some(text), ..InputSource::default() }
    }

    /// Shared, so that a reader can borrow it while the machine builds a term.
    pub fn whole(&self) -> Option<&Arc<str>> {
        self.text.as_ref().or_else(|| self.fallback.map(LazyLock::force))
    }
}

impl Channel {
    /// All that there is to read, or all that was captured.
    pub fn text(&self) -> &str {
        match self {
            Channel::Input(source) => source.whole().map_or("", |text| text),
            Channel::Capture(text) => text,
            Channel::Reply | Channel::Null => "",
        }
    }
}

impl Stream {
    pub fn new(channel: Channel) -> Stream {
        Stream { channel, position: Position::default(), is_binary: false }
    }

    pub fn is_input(&self) -> bool {
        matches!(self.channel, Channel::Input(_))
    }

    /// What is left to read. Reading bytes may have stopped inside a character, which is then skipped.
    pub fn rest(&self) -> &str {
        let text = self.channel.text();
        &text[text.ceil_char_boundary(self.position.bytes)..]
    }

    /// Moves past the first `bytes` of [`rest`](Self::rest).
    pub fn consume(&mut self, bytes: usize) {
        let text = self.channel.text();
        self.position.bytes = text.ceil_char_boundary(self.position.bytes);
        self.position.advance(&text[self.position.bytes..][..bytes]);
    }
}

impl Position {
    pub fn advance(&mut self, text: &str) {
        self.bytes += text.len();
        if text.len() > 64 && memchr::memchr3(b'\t', b'\r', b'\x08', text.as_bytes()).is_none() {
            let last_line = memchr::memrchr(b'\n', text.as_bytes()).map(|at| &text[at + 1..]);
            self.characters += text.chars().count();
            self.line += memchr::memchr_iter(b'\n', text.as_bytes()).count();
            self.column = last_line.map_or(self.column, |_| 0) + last_line.unwrap_or(text).chars().count();
            return;
        }
        for character in text.chars() {
            self.characters += 1;
            self.line += usize::from(character == '\n');
            self.column = match character {
                '\n' | '\r' => 0,
                '\t' => (self.column | 7) + 1,
                '\x08' => self.column.saturating_sub(1),
                _ => self.column + 1,
            };
        }
    }
}
