//! Taking turns, so that a slow writer is not beaten for ever by fast ones on other servers.
//!
//! A writer who has lost a race draws a ticket. While any is out, only the server whose ticket is being
//! served can append. A turn lapses unless it is renewed, so a server that dies delays the others once.
//! Turns give fairness and nothing else: an append is safe with or without one.

use std::{
    sync::{Arc, Weak},
    time::Duration,
};

use parking_lot::{Condvar, Mutex};
use tokio::{sync::oneshot, time::timeout};

use super::{Postgres, hints::Hints, pool::Pool};
use crate::error::Result;

/// A turn lasts two seconds from its last renewal.
const RENEWAL: Duration = Duration::from_millis(400);
const POLL: Duration = Duration::from_millis(25);

/// A crash may lose these changes without harm, so they do not wait for the disk.
macro_rules! update_queue {
    ($changes:literal, $condition:literal) => {
        concat!(
            "UPDATE hornbase_databases SET ",
            $changes,
            " WHERE name = $1 AND ",
            $condition,
            " RETURNING drawn - 1, served, false, set_config('synchronous_commit', 'off', true)"
        )
    };
}

const DRAW: &str = update_queue!(
    "drawn = drawn + 1, turn_ends = CASE WHEN served = drawn THEN now() + INTERVAL '2 seconds' ELSE turn_ends END",
    "true"
);
const RENEW: &str = update_queue!("turn_ends = now() + INTERVAL '2 seconds'", "served = $2");
const PASS: &str = update_queue!(
    "served = served + 1, turn_ends = now() + INTERVAL '2 seconds'",
    "served = $2 AND served < drawn AND ($3 OR turn_ends < now())"
);
const LOOK: &str = "SELECT drawn - 1, served, turn_ends < now() FROM hornbase_databases WHERE name = $1";

/// This server's turns at one database. Writers who wait at the same time share one.
#[derive(Default)]
pub struct TurnQueue(Mutex<Vec<Weak<Turn>>>);

/// It is passed on when the last of its writers lets go.
pub struct Turn {
    progress: Arc<TurnProgress>,
    _is_wanted: oneshot::Sender<()>,
}

struct TurnProgress {
    stage: Mutex<TurnStage>,
    changed: Condvar,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum TurnStage {
    Waiting,
    Served(i64),
    /// It has lapsed, or PostgreSQL is away.
    Over,
}

impl TurnQueue {
    /// The turn that this server has now.
    pub fn current(&self) -> Option<Arc<Turn>> {
        self.0.lock().iter().filter_map(Weak::upgrade).find(|turn| turn.ticket().is_some())
    }

    /// How many turns this server has or waits for.
    pub fn turns(&self) -> u64 {
        self.0.lock().iter().filter_map(Weak::upgrade).filter(|turn| turn.stage() != TurnStage::Over).count()
            as u64
    }

    /// A turn that has not begun, so that latecomers cannot keep one going for ever.
    pub fn join(&self, postgres: &Postgres, name: &str) -> Arc<Turn> {
        let mut turns = self.0.lock();
        turns.retain(|turn| turn.strong_count() > 0);
        if let Some(turn) =
            turns.iter().filter_map(Weak::upgrade).find(|turn| turn.stage() == TurnStage::Waiting)
        {
            return turn;
        }
        let progress =
            Arc::new(TurnProgress { stage: Mutex::new(TurnStage::Waiting), changed: Condvar::new() });
        let (wanted, is_unwanted) = oneshot::channel();
        let holder = Holder {
            pool: postgres.pool.clone(),
            hints: postgres.hints.clone(),
            name: name.into(),
            progress: progress.clone(),
        };
        postgres.runtime().spawn(async move {
            let _ = holder.take_turn(is_unwanted).await;
            holder.progress.set(TurnStage::Over);
        });
        let turn = Arc::new(Turn { progress, _is_wanted: wanted });
        turns.push(Arc::downgrade(&turn));
        turn
    }
}

impl Turn {
    fn stage(&self) -> TurnStage {
        *self.progress.stage.lock()
    }

    /// None unless it is being served.
    pub fn ticket(&self) -> Option<i64> {
        if let TurnStage::Served(ticket) = self.stage() { Some(ticket) } else { None }
    }

    /// Says whether the waiting is over.
    pub fn wait(&self, longest: Duration) -> bool {
        let mut stage = self.progress.stage.lock();
        self.progress.changed.wait_while_for(&mut stage, |stage| *stage == TurnStage::Waiting, longest);
        *stage != TurnStage::Waiting
    }
}

impl TurnProgress {
    fn set(&self, stage: TurnStage) {
        *self.stage.lock() = stage;
        self.changed.notify_all();
    }
}

/// Sees a ticket through, even if its writers give up, so that those behind need not wait for it to lapse.
struct Holder {
    pool: Arc<Pool>,
    hints: Arc<Hints>,
    name: String,
    progress: Arc<TurnProgress>,
}

impl Holder {
    async fn take_turn(&self, mut is_unwanted: oneshot::Receiver<()>) -> Result<()> {
        let Some(ticket) = self.queue_up().await? else { return Ok(()) };
        self.progress.set(TurnStage::Served(ticket));
        while timeout(RENEWAL, &mut is_unwanted).await.is_err() {
            if self.pool.run(RENEW, &[&self.name, &ticket]).await?.is_empty() {
                return Ok(());
            }
        }
        self.pass(ticket, true).await
    }

    /// Returns the ticket once it is served, or None if it was passed over.
    async fn queue_up(&self) -> Result<Option<i64>> {
        let mut hints = self.hints.subscribe();
        let mut rows = self.pool.run(DRAW, &[&self.name]).await?;
        let Some(ticket) = rows.first().map(|row| row.get::<_, i64>(0)) else { return Ok(None) };
        while let Some(row) = rows.first() {
            let (last, served, has_lapsed): (i64, i64, bool) = (row.get(0), row.get(1), row.get(2));
            // A crash of PostgreSQL has lost the draw, which was not synced.
            if last < ticket {
                return Ok(None);
            }
            if served >= ticket {
                return Ok((served == ticket).then_some(ticket));
            }
            // Whoever waits passes on a turn that was not renewed. See `the_turn_of_a_server_that_died_lapses`.
            if has_lapsed {
                self.pass(served, false).await?;
            }
            let hinted = async { while hints.recv().await.is_ok_and(|name| name != self.name) {} };
            let _ = timeout(POLL, hinted).await;
            hints = hints.resubscribe();
            rows = self.pool.run(LOOK, &[&self.name]).await?;
        }
        Ok(None)
    }

    async fn pass(&self, ticket: i64, is_own: bool) -> Result<()> {
        self.pool.run(PASS, &[&self.name, &ticket, &is_own]).await?;
        self.hints.tell(&self.name);
        Ok(())
    }
}
