//! The one error type of the public API.

use std::{
    fmt,
    ops::{Deref, DerefMut},
};

use serde::{Serialize, Serializer};

/// What every call that can be refused gives.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a request was refused. It dereferences to its [`Details`].
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
pub struct Error(Box<Details>);

/// What an [`Error`] says. Only the code and the message are always there.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Details {
    /// The kind, for programs to act on.
    pub code: Code,
    /// For people. Its wording may change.
    pub message: String,
    /// The Prolog exception, as text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub term: Option<String>,
    /// Counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<u64>,
    /// In characters, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub column: Option<u64>,
    /// What might mend it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hint: Option<String>,
    /// The file of `line`, when that is an included one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The text of `line`, cut short if it is long.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excerpt: Option<String>,
    /// What the query or the load printed before it failed. Of a query, the last MiB.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    /// With [`Code::Unavailable`]: the change may have been stored, whole. Otherwise nothing was.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub in_doubt: bool,
    /// The further errors of a load.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub more: Vec<Error>,
}

macro_rules! codes {
    ($($(#[$doc:meta])* $variant:ident = $name:literal, $status:literal;)*) => {
        /// The kind of an [`Error`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Code { $($(#[$doc])* $variant,)* }

        impl Code {
            /// The name that the HTTP API gives it.
            pub fn as_str(self) -> &'static str {
                match self { $(Code::$variant => $name,)* }
            }

            #[doc(hidden)]
            pub fn http_status(self) -> u16 {
                match self { $(Code::$variant => $status,)* }
            }
        }
    };
}

codes! {
    /// An option or a name is not valid.
    BadRequest = "bad_request", 400;
    /// Text is not Prolog, or not RDF.
    SyntaxError = "syntax_error", 400;
    /// A loaded file is not in its format or its encoding.
    BadData = "bad_data", 400;
    /// A server's token is missing or unknown.
    Unauthorized = "unauthorized", 401;
    /// The request may not change the database.
    Forbidden = "forbidden", 403;
    /// There is no such database, predicate or file.
    NotFound = "not_found", 404;
    /// The database is no longer at the generation that the request requires.
    Conflict = "conflict", 409;
    /// A constraint would have had an answer after the commit.
    ConstraintViolation = "constraint_violation", 409;
    /// The input, or a part of it, is past a fixed limit.
    TooLarge = "too_large", 413;
    /// A Prolog exception that nothing caught.
    Exception = "exception", 422;
    /// The time limit was reached.
    Timeout = "timeout", 422;
    /// The memory limit of one query was reached.
    MemoryLimit = "memory_limit", 422;
    /// The caller gave the request up.
    Cancelled = "cancelled", 503;
    /// Stored bytes are not what was written.
    Corrupt = "corrupt", 500;
    /// A fault of the disk, or of Hornbase itself.
    Internal = "internal", 500;
    /// Others hold what the request needs. It may succeed later.
    Overloaded = "overloaded", 503;
    /// The store cannot be reached, or takes no writes.
    Unavailable = "unavailable", 503;
    /// There is no room for the change. Reads go on.
    DiskFull = "disk_full", 507;
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

/// How much of a line an error quotes.
const EXCERPT_CHARACTERS: usize = 400;

impl Error {
    #[doc(hidden)]
    pub fn new(code: Code, message: impl Into<String>) -> Error {
        Error(Box::new(Details {
            code,
            message: message.into(),
            term: None,
            line: None,
            column: None,
            hint: None,
            file: None,
            excerpt: None,
            output: None,
            in_doubt: false,
            more: Vec::new(),
        }))
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Error {
        self.hint = Some(hint.into());
        self
    }

    pub(crate) fn bad_request(message: impl Into<String>) -> Error {
        Error::new(Code::BadRequest, message)
    }

    pub(crate) fn bad_data(message: impl Into<String>) -> Error {
        Error::new(Code::BadData, message)
    }

    pub(crate) fn on_line(mut self, line: u64) -> Error {
        self.line = Some(line);
        self
    }

    /// Places the error at a byte of `text`, which starts a line numbered `first_line`.
    pub(crate) fn at(self, text: &str, offset: usize, first_line: u64) -> Error {
        let offset = text.floor_char_boundary(offset);
        let start = text[..offset].rfind('\n').map_or(0, |at| at + 1);
        let mut error = self.on_line(first_line + count_lines(&text[..start]));
        error.column = Some(text[start..offset].chars().count() as u64 + 1);
        error.excerpt = Some(excerpt(&text[start..]));
        error
    }
}

/// As much of the first line of `text` as an error quotes.
pub(crate) fn excerpt(text: &str) -> String {
    text.chars().take_while(|&character| character != '\n').take(EXCERPT_CHARACTERS).collect()
}

/// How many line ends `text` has.
pub(crate) fn count_lines(text: &str) -> u64 {
    memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64
}

/// A user's text as a message quotes it: short, and on one line.
pub(crate) fn quote(text: &str) -> String {
    let end = text.floor_char_boundary(60);
    let shown: String = text[..end].chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
    format!("`{shown}{}`", if end < text.len() { "..." } else { "" })
}

impl Deref for Error {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl DerefMut for Error {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(out, "{file}, ")?;
        }
        match (self.line, self.column) {
            (Some(line), Some(column)) => write!(out, "line {line}, column {column}: ")?,
            (Some(line), None) => write!(out, "line {line}: ")?,
            _ => {}
        }
        out.write_str(&self.message)?;
        self.hint.iter().try_for_each(|hint| write!(out, " ({hint})"))
    }
}

impl std::error::Error for Error {}
