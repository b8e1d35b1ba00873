//! The ways in which a goal can end other than by success or failure.

use hornbase_terms::{Cell, Term};

/// Whether a built-in succeeded.
pub(crate) type Outcome = Result<bool, Signal>;

#[derive(Debug)]
pub(crate) enum Signal {
    /// An exception, on the heap, which `catch/3` may take.
    Throw(Cell),
    Stop(Box<Stop>),
}

/// Ends the query. No `catch/3` sees it.
#[derive(Debug)]
pub(crate) enum Stop {
    /// An exception that nothing caught.
    Exception(Term),
    Timeout,
    Cancelled,
    /// The query would have held up a thread of the fast path, and must start again on a worker.
    LeftFastPath,
    Memory,
    /// The query is within its own memory limit, but all together are not within theirs.
    Overloaded,
    Halt,
    /// An askable goal that nothing settles.
    Ask(Term),
    /// The query went to write, and others had committed since its snapshot. It has the writer's lock
    /// now, and must start again.
    Stale,
    /// The query came to something that would show that it had replayed a goal from the cache, and must
    /// start again without [`may_restart`](super::Caching::may_restart).
    Replayed,
    /// The query went to write where [`Writes::Refuse`](super::Writes::Refuse) holds.
    ReadOnly,
    Storage(hornbase_storage::Error),
}

impl From<Stop> for Signal {
    #[cold]
    fn from(stop: Stop) -> Signal {
        Signal::Stop(Box::new(stop))
    }
}

impl From<hornbase_storage::Error> for Signal {
    #[cold]
    fn from(error: hornbase_storage::Error) -> Signal {
        Stop::Storage(error).into()
    }
}
