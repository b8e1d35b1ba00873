//! Queries that are paused between pages. A paused query holds a snapshot and no thread.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use bytes::Bytes;
use hornbase_engine::{Answers, Cancel, Code, Error, Result, Terms};
use parking_lot::Mutex;

/// A started query, and how its request wants the answers.
pub struct Search {
    pub answers: Answers,
    pub cancel: Cancel,
    pub limit: Option<usize>,
    pub terms: Terms,
    pub stats: bool,
    /// Who may go on with it, if a cursor was asked for.
    pub owner: Option<Owner>,
    /// The beginning of the goal, for the log.
    pub goal: String,
    /// The query keeps what its request gave it, so the request stays counted.
    pub _request: Bytes,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Owner {
    pub database: String,
    pub holder: usize,
}

struct Cursor {
    owner: Owner,
    cancel: Cancel,
    /// None while a page is being found.
    search: Option<Box<Search>>,
    used_at: Instant,
}

pub struct Cursors {
    open: Mutex<HashMap<String, Cursor>>,
    most: usize,
    timeout: Duration,
}

impl Cursors {
    pub fn new(most: usize, timeout: Duration) -> Cursors {
        Cursors { open: Mutex::default(), most, timeout }
    }

    pub fn count(&self) -> usize {
        self.open.lock().len()
    }

    /// Keeps a search, and gives its id, which cannot be guessed.
    pub fn open(&self, owner: Owner, search: Search) -> Result<String> {
        let mut random = [0; 16];
        getrandom::fill(&mut random).map_err(|error| Error::new(Code::Internal, error.to_string()))?;
        let id = format!("{:032x}", u128::from_le_bytes(random));
        let (cancel, search) = (search.cancel.clone(), Some(Box::new(search)));
        let mut open = self.open.lock();
        if open.len() >= self.most {
            let message = format!("the server has {} open cursors, which is its limit", self.most);
            return Err(
                Error::new(Code::Overloaded, message).with_hint("close cursors that you no longer need")
            );
        }
        open.insert(id.clone(), Cursor { owner, cancel, search, used_at: Instant::now() });
        Ok(id)
    }

    /// Lends a search for one page.
    pub fn take<'a>(&'a self, id: &'a str, owner: &Owner) -> Result<(Search, Loan<'a>)> {
        let mut open = self.open.lock();
        let cursor = open
            .get_mut(id)
            .filter(|cursor| cursor.owner == *owner && !self.is_expired(cursor))
            .ok_or_else(|| self.unknown())?;
        let busy = || Error::new(Code::Conflict, "this cursor is still finding a page for another request");
        Ok((*cursor.search.take().ok_or_else(busy)?, Loan { cursors: self, id, returned: false }))
    }

    /// Closes a cursor, and stops it if it is finding a page.
    pub fn close(&self, id: &str, owner: &Owner) -> Result<()> {
        let mut open = self.open.lock();
        open.get(id).filter(|cursor| cursor.owner == *owner).ok_or_else(|| self.unknown())?.cancel.cancel();
        let closed = open.remove(id);
        // A search may be large, so it is freed outside the lock.
        drop(open);
        drop(closed);
        Ok(())
    }

    pub fn close_where(&self, condition: impl Fn(&Owner) -> bool) {
        self.remove(|cursor| condition(&cursor.owner));
    }

    pub fn expire(&self) {
        self.remove(|cursor| self.is_expired(cursor));
    }

    /// A drop made through another server closes no cursor here, so it is looked for too.
    fn is_expired(&self, cursor: &Cursor) -> bool {
        let is_idle = cursor.used_at.elapsed() >= self.timeout;
        cursor.search.as_ref().is_some_and(|search| is_idle || search.answers.is_dropped())
    }

    fn remove(&self, condition: impl Fn(&Cursor) -> bool) {
        let removed: Vec<_> = self.open.lock().extract_if(|_, cursor| condition(cursor)).collect();
        removed.iter().for_each(|(_, cursor)| cursor.cancel.cancel());
    }

    pub fn unknown(&self) -> Error {
        let hint =
            format!("a cursor ends with its last page or an error, or when unused for {:?}", self.timeout);
        Error::new(Code::NotFound, "there is no such cursor").with_hint(hint)
    }
}

/// The place of a search that is out. Unless the search is given back, the cursor closes.
pub struct Loan<'a> {
    cursors: &'a Cursors,
    id: &'a str,
    returned: bool,
}

impl Loan<'_> {
    /// False if the cursor was closed meanwhile.
    pub fn give_back(mut self, search: Search) -> bool {
        if let Some(cursor) = self.cursors.open.lock().get_mut(self.id) {
            cursor.search = Some(Box::new(search));
            cursor.used_at = Instant::now();
            self.returned = true;
        }
        self.returned
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        if !self.returned {
            self.cursors.open.lock().remove(self.id);
        }
    }
}
