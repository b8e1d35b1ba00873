//! Turns whatever ended a request into an [`Error`] that says what to do about it.

pub mod messages;
mod runaway;
mod suggest;

use std::time::Duration;

use hornbase_terms::{
    Cells, Functor, SyntaxError, Term, atom,
    write::{Options, VariableNames, write_atom, write_named},
};

use crate::{
    cancel::cancelled,
    catalog::parser::Parser,
    error::{Code, Error},
    machine::{Machine, Stop},
};

/// The most bytes of an exception that an error quotes.
const MAX_QUOTED: usize = 1 << 16;

#[doc(hidden)]
impl From<hornbase_storage::Error> for Error {
    fn from(error: hornbase_storage::Error) -> Error {
        use hornbase_storage::Error::*;
        let code = match error {
            Corrupt(_) => Code::Corrupt,
            DiskFull => Code::DiskFull,
            Locked(_) | NewerFormat { .. } | NotAStore(_) | Unavailable(_) => Code::Unavailable,
            Unreachable(_) | InDoubt(_) => Code::Unavailable,
            NotFound(_) => Code::NotFound,
            BadName(_) | BadUrl(_) => Code::BadRequest,
            BadBackup(_) => Code::BadData,
            Conflict => Code::Conflict,
            Interrupted => Code::Timeout,
            Limit(_) => Code::TooLarge,
            Io(_) => Code::Internal,
        };
        let mut explained = Error::new(code, error.to_string());
        explained.in_doubt = matches!(error, InDoubt(_));
        explained
    }
}

/// The caller places it, as only it knows where the reader's text began.
pub fn syntax_error(error: &SyntaxError) -> Error {
    let mut explained = Error::new(Code::SyntaxError, format!("syntax error: {}", error.message));
    let mut kind = String::new();
    write_atom(&mut kind, error.kind);
    explained.term = Some(format!("error(syntax_error({kind}),_)"));
    explained
}

pub fn timeout(limit: Duration) -> Error {
    Error::new(Code::Timeout, format!("the time limit of {limit:?} was reached"))
}

pub fn memory_limit(bytes: usize) -> Error {
    let size = if bytes < 1 << 20 { format!("{bytes} bytes") } else { format!("{} MiB", bytes >> 20) };
    Error::new(Code::MemoryLimit, format!("the memory limit of {size} was reached"))
}

pub fn overloaded() -> Error {
    Error::new(Code::Overloaded, "other queries and cursors hold the memory that this one needs")
        .with_hint("try again soon, and close cursors that are no longer needed")
}

pub fn stop(machine: &mut Machine, stop: Stop, time: Duration, memory: usize) -> Error {
    match stop {
        Stop::Exception(ball) => exception(machine, &ball),
        Stop::Timeout => runaway::hint(machine).into_iter().fold(timeout(time), Error::with_hint),
        // No client sees the error of a try on the fast path.
        Stop::Cancelled | Stop::LeftFastPath => cancelled(),
        Stop::Memory => {
            let usual = || "look for a recursion that does not end, or ask for less at once".into();
            memory_limit(memory).with_hint(runaway::hint(machine).unwrap_or_else(usual))
        }
        Stop::Overloaded => overloaded(),
        Stop::ReadOnly => {
            Error::bad_request("a stream, or a cursor after its first page, cannot change the database")
                .with_hint("ask for all the answers in one reply, or set `commit` to false")
        }
        Stop::Ask(_) => {
            Error::new(Code::Exception, "an askable goal was called where there is nobody to ask")
        }
        Stop::Halt => Error::new(Code::Exception, "`halt` was called where it cannot end the request"),
        Stop::Stale | Stop::Replayed => hornbase_storage::Error::Conflict.into(),
        Stop::Storage(error) => error.into(),
    }
}

fn exception(machine: &mut Machine, ball: &Term) -> Error {
    let (cells, operators) = (ball.cells(), &machine.context.settings.syntax.operators);
    let mut error = Error::new(Code::Exception, messages::describe(ball, operators));
    let (mut text, options) = (String::new(), Options { limit: MAX_QUOTED, ..Options::WRITEQ });
    let written = write_named(&mut text, cells, ball.root(), operators, &options, &mut VariableNames::new());
    error.term = Some(written.map_or_else(|_| messages::show(cells, ball.root(), operators), |()| text));
    error.hint = unknown_predicate(ball).and_then(|functor| nearest(machine, functor));
    error
}

fn unknown_predicate(ball: &Term) -> Option<Functor> {
    let cells = ball.cells();
    let [formal, _] = cells.args_of(ball.root(), atom::ERROR)?;
    let (name, &[kind, indicator]) = cells.as_callable(formal)? else { return None };
    let is_unknown = &*name.text() == "existence_error" && &*kind.as_atom()?.text() == "procedure";
    Parser { cells }.indicator(indicator).ok().filter(|_| is_unknown)
}

/// "Did you mean ...?", if any predicate has a name like this one's.
pub fn nearest(machine: &mut Machine, unknown: Functor) -> Option<String> {
    let system = machine.program.system;
    let public = system.predicates.keys().filter(|&&functor| system.visible(functor).is_some());
    suggest::did_you_mean(unknown, &mut machine.context.txn, public.copied())
        .or_else(|| suggest::instead_of(unknown))
}
