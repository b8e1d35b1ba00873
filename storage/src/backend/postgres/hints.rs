//! Telling other servers which databases have changed. Any hint may be lost: polling finds the change too.
//!
//! A hint is sent after its commit and apart from it, because a transaction that notifies holds a lock of
//! the whole cluster while it waits for the disk.

use std::{convert::Infallible, mem, sync::Arc, time::Duration};

use hashbrown::HashSet;
use parking_lot::{Condvar, Mutex};
use tokio::{
    sync::{Notify, broadcast},
    time::{sleep, timeout},
};

use super::{
    address::Address,
    connection::{Connection, Failure, PATIENCE},
};
use crate::hash;

const NOTIFY: &str = "SELECT pg_notify('hornbase', hint) FROM unnest($1::TEXT[]) AS hint";
const RETRY: Duration = Duration::from_secs(1);
/// Past this many, hints that nobody has taken are left to the poll.
const MAX_HEARD: usize = 4096;

pub struct Hints {
    /// Begins each hint, so that a server knows its own.
    sender: String,
    outgoing: Mutex<HashSet<String>>,
    has_outgoing: Notify,
    heard: Mutex<HashSet<String>>,
    has_heard: Condvar,
    /// For writers who wait for a turn.
    waiters: broadcast::Sender<String>,
}

impl Default for Hints {
    fn default() -> Hints {
        Hints {
            sender: format!("{:016x}", hash::random()),
            outgoing: Mutex::default(),
            has_outgoing: Notify::new(),
            heard: Mutex::default(),
            has_heard: Condvar::new(),
            waiters: broadcast::Sender::new(256),
        }
    }
}

impl Hints {
    pub(super) fn tell(&self, database: &str) {
        let _ = self.waiters.send(database.into());
        self.outgoing.lock().insert(format!("{} {database}", self.sender));
        self.has_outgoing.notify_one();
    }

    /// The databases that other servers have named, as soon as there is one.
    pub fn take(&self, longest: Duration) -> HashSet<String> {
        let mut heard = self.heard.lock();
        self.has_heard.wait_while_for(&mut heard, |heard| heard.is_empty(), longest);
        mem::take(&mut heard)
    }

    pub(super) fn subscribe(&self) -> broadcast::Receiver<String> {
        self.waiters.subscribe()
    }

    fn hear(&self, hint: &str) {
        let Some((_, database)) = hint.split_once(' ').filter(|hint| hint.0 != self.sender) else { return };
        let _ = self.waiters.send(database.into());
        let mut heard = self.heard.lock();
        if heard.len() < MAX_HEARD {
            heard.insert(database.into());
        }
        self.has_heard.notify_one();
    }

    /// Sends and hears hints on a connection of their own, for as long as the runtime lasts.
    pub(super) async fn relay(self: Arc<Hints>, address: Arc<Address>) {
        loop {
            let Err(failure) = self.relay_on_one_connection(&address).await;
            tracing::debug!(failure.cause, "changes are found by polling alone");
            sleep(RETRY).await;
        }
    }

    async fn relay_on_one_connection(self: &Arc<Hints>, address: &Address) -> Result<Infallible, Failure> {
        let hints = self.clone();
        let mut connection = Connection::open(address, Some(Arc::new(move |hint| hints.hear(hint)))).await?;
        let listening = timeout(PATIENCE, connection.client.batch_execute("LISTEN hornbase"));
        listening.await.map_err(|_| Failure::silence())??;
        loop {
            // Sending nothing now and then finds a connection that has died.
            let _ = timeout(2 * RETRY, self.has_outgoing.notified()).await;
            let hints = Vec::from_iter(mem::take(&mut *self.outgoing.lock()));
            let sent = timeout(PATIENCE, connection.run(NOTIFY, &[&hints], &mut false)).await;
            sent.map_err(|_| Failure::silence())??;
        }
    }
}
