//! Commits and manifests, each written on the condition that the database is as the writer saw it.
//!
//! An append says "if the last commit has this stamp". So it can be sent any number of times and takes
//! effect at most once, which is how a lost reply is settled:
//!
//! 1. It is sent again. If the first is still under way, this waits for it. Afterwards the head has moved on
//!    for sure, so no copy that is still in the network can land.
//! 2. If this one was refused, the writer's receipt says whether an earlier one landed. It is read by a
//!    write, so that the answer comes only once the synchronous standby has that commit too.
//!
//! A statement that PostgreSQL says it has rolled back needs none of this.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use tokio_postgres::{Row, error::SqlState, types::ToSql};

use super::{
    Postgres,
    connection::{Failure, PATIENCE, Parameters},
    failure::Effect,
    files::expired,
    heads::Logged,
    turns::Turn,
};
use crate::error::{Error, Result};

/// How long a write whose reply was lost is looked into.
const SETTLING: Duration = Duration::from_secs(15);

/// Runs `$head` if all files of `$3` are there, with the lengths of `$4`. If it changes a row, they are
/// needed by the incarnation `$2` until the generation `$5`.
macro_rules! naming_files {
    ($head:literal, $then:literal) => {
        concat!(
            "WITH found AS (
                SELECT f.number FROM hornbase_files f
                JOIN unnest($3::BIGINT[], $4::BIGINT[]) AS wanted (number, length) ON wanted.number = f.number
                WHERE f.length >= wanted.length AND coalesce(f.life, $2) = $2
                ORDER BY f.number FOR UPDATE OF f
            ), files AS (
                SELECT count(*) = cardinality($3::BIGINT[]) AS are_there FROM found
            ), head AS (",
            $head,
            " AND (SELECT are_there FROM files) RETURNING name
            ), named AS (
                UPDATE hornbase_files
                SET life = $2, needed_until = greatest(needed_until, $5), namings = namings + 1, used_at = now()
                WHERE number = ANY($3::BIGINT[]) AND EXISTS (SELECT 1 FROM head) RETURNING number
            ), ",
            $then,
            " SELECT EXISTS (SELECT 1 FROM head), (SELECT are_there FROM files)"
        )
    };
}

/// `stamp = $6` is all that safety needs. The rest of the condition is for fairness: no turn is out, or it is this
/// writer's, or the append is being sent again.
const APPEND: &str = naming_files!(
    "UPDATE hornbase_databases SET generation = $5, stamp = $7, changed_at = date_trunc('second', now())
    WHERE name = $1 AND stamp = $6 AND (served = drawn OR served = $8 OR $14)",
    "logged AS (
        INSERT INTO hornbase_commits (life, generation, parent, stamp, record)
        SELECT $2, c.generation, c.parent, c.stamp, c.record
        FROM head, unnest($9::BIGINT[], $10::BIGINT[], $11::BIGINT[], $12::BYTEA[])
            AS c (generation, parent, stamp, record)
        RETURNING life
    ), receipt AS (
        INSERT INTO hornbase_receipts (writer, stamp) SELECT $13, $7 FROM head
        ON CONFLICT (writer) DO UPDATE SET stamp = excluded.stamp, made_at = now() RETURNING writer
    )"
);

/// The manifest must be of a commit in the log, and not of one that a failover has lost.
const SWAP: &str = naming_files!(
    "UPDATE hornbase_databases
    SET manifest = $7, checkpointed = $8, checkpoint_ends = now(), changed_at = date_trunc('second', now())
    WHERE name = $1 AND life = $2 AND manifest = $6 AND (checkpointed = $8 OR checkpointed < $8 AND EXISTS
        (SELECT 1 FROM hornbase_commits WHERE life = $2 AND generation = $8 AND stamp = $9))",
    "stored AS (
        INSERT INTO hornbase_manifests (life, stamp, bytes) SELECT $2, $9, $10 FROM head
        ON CONFLICT (life) DO UPDATE SET stamp = excluded.stamp, bytes = excluded.bytes RETURNING life
    )"
);

const RENEW: &str = "
    WITH head AS (
        INSERT INTO hornbase_databases AS d
            (name, life, is_removed, generation, stamp, changed_at, manifest, checkpointed)
        VALUES ($1, $2, $3, 0, $2, date_trunc('second', now()), $2, 0)
        ON CONFLICT (name) DO UPDATE
        SET life = $2, is_removed = $3, generation = d.generation + 1, stamp = $2, manifest = $2,
            checkpointed = d.generation + 1, checkpoint_ends = now(), changed_at = excluded.changed_at
        WHERE d.life = $4 RETURNING name
    ), receipt AS (
        INSERT INTO hornbase_receipts (writer, stamp) SELECT $2, $2 FROM head RETURNING writer
    )
    SELECT EXISTS (SELECT 1 FROM head), true";

const RECEIPT: &str = "UPDATE hornbase_store SET barriers = barriers + 1
    RETURNING EXISTS (SELECT 1 FROM hornbase_receipts WHERE writer = $1 AND stamp = $2)";

/// Commits that follow one another.
pub struct Appended<'a> {
    pub name: &'a str,
    pub incarnation: u64,
    /// Has one append under way at a time.
    pub writer: u64,
    pub records: Vec<&'a Logged>,
    /// The number and the length of each file that they name.
    pub files: Vec<(u64, u64)>,
    pub turn: Option<&'a Turn>,
}

pub struct NewManifest<'a> {
    pub name: &'a str,
    pub incarnation: u64,
    pub id: u64,
    /// The manifest that it replaces.
    pub previous: u64,
    pub generation: u64,
    pub stamp: u64,
    pub bytes: &'a [u8],
    pub files: Vec<(u64, u64)>,
}

/// A statement that must take effect at most once, and whose outcome must be known.
struct OnceOnly<'a> {
    sql: &'static str,
    first: Parameters<'a>,
    /// For sending it again. They must leave no condition that can turn true later.
    again: Parameters<'a>,
    receipt: Receipt,
}

/// The row that such a statement leaves in `hornbase_receipts` if it lands.
#[derive(Clone, Copy)]
struct Receipt {
    writer: i64,
    stamp: i64,
}

impl Postgres {
    /// False if another writer came first or has the turn. Any error but `InDoubt` means that nothing was written.
    pub fn append(&self, appended: &Appended<'_>) -> Result<bool> {
        let Appended { name, records, .. } = appended;
        let column = |field: fn(&Logged) -> u64| Vec::from_iter(records.iter().map(|one| field(one) as i64));
        let generations = column(|logged| logged.generation);
        let parents = column(|logged| logged.parent);
        let stamps = column(|logged| logged.stamp);
        let bytes = Vec::from_iter(records.iter().map(|logged| &logged.record[..]));
        let incarnation = appended.incarnation as i64;
        let writer = appended.writer as i64;
        let last = records.len() - 1;
        let (files, lengths) = columns(&appended.files);
        let ticket = appended.turn.and_then(Turn::ticket);
        let parameters = |jumps_queue: &'static bool| -> [&(dyn ToSql + Sync); 14] {
            [
                name,
                &incarnation,
                &files,
                &lengths,
                &generations[last],
                &parents[0],
                &stamps[last],
                &ticket,
                &generations,
                &parents,
                &stamps,
                &bytes,
                &writer,
                jumps_queue,
            ]
        };
        // A second sending that was refused only for want of the turn would settle nothing: the first could still
        // land once the turn had passed. See `a_commit_is_applied_once_whatever_becomes_of_its_messages`.
        let receipt = Receipt { writer, stamp: stamps[last] };
        self.write_once(
            name,
            &OnceOnly { sql: APPEND, first: &parameters(&false), again: &parameters(&true), receipt },
        )
    }

    /// Ends the incarnation `old` of a name, if it has had any, and begins the incarnation `new`. False if it has another.
    pub fn renew(&self, name: &str, old: Option<u64>, new: u64, is_removed: bool) -> Result<bool> {
        let old = old.map(|old| old as i64);
        let new = new as i64;
        let parameters: Parameters = &[&name, &new, &is_removed, &old];
        // The new incarnation is a random number, so it serves as a receipt that no other write has.
        // See `creating_and_dropping_happen_once_when_the_reply_is_lost`.
        let receipt = Receipt { writer: new, stamp: new };
        self.write_once(name, &OnceOnly { sql: RENEW, first: parameters, again: parameters, receipt })
    }

    /// False if the manifest had been replaced already, even if by this one, whose reply was lost.
    pub fn swap_manifest(&self, new: &NewManifest<'_>) -> Result<bool> {
        let NewManifest { name, bytes, .. } = new;
        let [incarnation, id, previous, generation, stamp] =
            [new.incarnation, new.id, new.previous, new.generation, new.stamp].map(|number| number as i64);
        let (files, lengths) = columns(&new.files);
        // The files are needed until a later manifest does without them.
        let next = generation + 1;
        let parameters: Parameters =
            &[name, &incarnation, &files, &lengths, &next, &previous, &id, &generation, &stamp, bytes];
        self.conclude(name, verdict(&self.wait(self.pool.run(SWAP, parameters))?))
    }

    fn write_once(&self, name: &str, write: &OnceOnly<'_>) -> Result<bool> {
        self.pool.check()?;
        let deadline = Instant::now() + SETTLING;
        let verdict = match self.wait(self.write_past_refusals(write.sql, write.first, deadline)) {
            Ok(rows) => verdict(&rows),
            Err(failure) if failure.effect == Effect::Unknown => {
                self.wait(self.settle(write, deadline, failure))?
            }
            // It was never sent, or was rolled back. See `a_plain_refusal_is_not_in_doubt_and_names_its_cause`.
            Err(failure) => return Err(self.pool.give_up(&failure)),
        };
        self.conclude(name, verdict)
    }

    /// Sends a write again after a refusal that may pass.
    async fn write_past_refusals(
        &self,
        sql: &'static str,
        parameters: Parameters<'_>,
        deadline: Instant,
    ) -> Result<Vec<Row>, Failure> {
        let mut is_first = true;
        loop {
            let failure = match self.pool.attempt(sql, parameters, PATIENCE).await {
                Err(failure) if failure.effect == Effect::Refused => failure,
                outcome => return outcome,
            };
            // The second try has a new connection, which after a switchover leads to the new primary.
            let may_pass = is_first || failure.is(&[SqlState::LOCK_NOT_AVAILABLE]);
            if !may_pass || Instant::now() + PATIENCE > deadline {
                return Err(failure);
            }
            is_first = false;
        }
    }

    /// Finds out what became of a write whose reply was lost.
    async fn settle(&self, write: &OnceOnly<'_>, deadline: Instant, mut cause: Failure) -> Result<Verdict> {
        let Receipt { writer, stamp } = write.receipt;
        let limit = || PATIENCE.min(deadline.saturating_duration_since(Instant::now()));
        loop {
            let has_full_time = limit() == PATIENCE;
            let settled = async {
                let again = verdict(&self.pool.attempt(write.sql, write.again, limit()).await?);
                // The log may have been trimmed since, so only the receipt can tell whether the first one landed.
                // See `a_lost_reply_is_settled_after_the_log_has_moved_on_and_been_trimmed`.
                let receipts = self.pool.attempt(RECEIPT, &[&writer, &stamp], limit()).await?;
                let has_landed = receipts.first().ok_or_else(Failure::silence)?.get(0);
                Ok::<_, Failure>(if has_landed { Verdict::Landed } else { again })
            };
            let error = match settled.await {
                // After a long pause, the lack of a receipt may only mean that it has been swept away.
                Ok(verdict) if verdict == Verdict::Landed || Instant::now() < deadline + SETTLING => {
                    return Ok(verdict);
                }
                Ok(_) => Error::Unreachable("this server was paused".into()),
                Err(failure) => {
                    // Silence in a try that the deadline cut short says nothing of PostgreSQL.
                    if has_full_time || failure.code.is_some() {
                        cause = failure;
                    }
                    self.pool.give_up(&cause)
                }
            };
            if Instant::now() >= deadline || self.is_closed() {
                return Err(Error::InDoubt(error.to_string()));
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    }

    fn conclude(&self, name: &str, verdict: Verdict) -> Result<bool> {
        match verdict {
            Verdict::Landed => self.hints.tell(name),
            Verdict::Refused => {}
            Verdict::LacksFiles => return Err(expired()),
        }
        Ok(verdict == Verdict::Landed)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Landed,
    Refused,
    LacksFiles,
}

fn verdict(rows: &[Row]) -> Verdict {
    let has_changed_head: bool = rows[0].get(0);
    let has_all_files: bool = rows[0].get(1);
    match (has_changed_head, has_all_files) {
        (true, _) => Verdict::Landed,
        (false, true) => Verdict::Refused,
        (false, false) => Verdict::LacksFiles,
    }
}

/// Numbers and lengths, with each file once.
fn columns(files: &[(u64, u64)]) -> (Vec<i64>, Vec<i64>) {
    let files = BTreeMap::from_iter(files.iter().copied());
    files.into_iter().map(|(number, length)| (number as i64, length as i64)).unzip()
}
