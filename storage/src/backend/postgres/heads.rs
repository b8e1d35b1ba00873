//! Reading where databases stand, with their records or their manifests as of the same moment.

use tokio_postgres::Row;

use super::Postgres;
use crate::error::Result;

const RECORDS_AT_ONCE: i64 = 256;

macro_rules! select_head {
    ($($rest:literal),*) => {
        concat!(
            "SELECT d.name, d.life, d.is_removed, d.generation, d.stamp, d.manifest, d.checkpointed,
                d.drawn - d.served",
            $($rest),*
        )
    };
}

const ALL: &str = select_head!(" FROM hornbase_databases d");
const RECENT: &str = select_head!(
    " FROM hornbase_databases d WHERE d.changed_at >= now() - INTERVAL '3 seconds' OR d.name = ANY($1)"
);
const TAIL: &str = select_head!(
    ", c.generation, c.parent, c.stamp, c.record FROM hornbase_databases d LEFT JOIN hornbase_commits c
        ON c.life = $2 AND c.life = d.life AND c.generation > $3 AND c.generation <= $4
    WHERE d.name = $1 ORDER BY c.generation"
);
const MANIFEST: &str = select_head!(
    ", m.stamp, m.bytes FROM hornbase_databases d LEFT JOIN hornbase_manifests m ON m.life = d.life
    WHERE d.name = $1"
);
/// How many columns a head has.
const HEAD: usize = 8;

/// A row of `hornbase_databases`.
#[derive(Clone)]
pub struct Head {
    pub name: String,
    pub incarnation: u64,
    pub is_removed: bool,
    pub generation: u64,
    pub stamp: u64,
    pub manifest: u64,
    pub checkpointed: u64,
    /// How many turns are being served or waited for.
    pub turns: u64,
}

/// A row of `hornbase_commits`.
pub struct Logged {
    pub generation: u64,
    pub parent: u64,
    pub stamp: u64,
    pub record: Vec<u8>,
}

/// A head, and the first of the records that were asked for, as of one moment.
pub struct LogTail {
    pub head: Head,
    pub records: Vec<Logged>,
}

pub struct StoredManifest {
    pub head: Head,
    pub stamp: u64,
    /// None before the first checkpoint, when it stands for the empty database.
    pub bytes: Option<Vec<u8>>,
}

impl Postgres {
    /// Every name's head.
    pub fn heads(&self) -> Result<Vec<Head>> {
        Ok(self.wait(self.pool.run(ALL, &[]))?.iter().map(head).collect())
    }

    /// The heads that have changed in the last two seconds, and those with these names.
    pub fn recent_heads(&self, names: &[String]) -> Result<Vec<Head>> {
        Ok(self.wait(self.pool.run(RECENT, &[&names]))?.iter().map(head).collect())
    }

    /// Finds out whether PostgreSQL is there, even while it counts as away.
    pub fn probe(&self) -> Result<()> {
        self.wait(self.pool.probe())
    }

    /// None if no database has had the name.
    pub fn tail(&self, name: &str, incarnation: u64, after: u64) -> Result<Option<LogTail>> {
        let (incarnation, after) = (incarnation as i64, after as i64);
        let rows =
            self.wait(self.pool.run(TAIL, &[&name, &incarnation, &after, &(after + RECORDS_AT_ONCE)]))?;
        let logged = |row: &Row| {
            let record = row.get::<_, Option<Vec<u8>>>(HEAD + 3)?;
            let [generation, parent, stamp] = [0, 1, 2].map(|column| number(row, HEAD + column));
            Some(Logged { generation, parent, stamp, record })
        };
        Ok(rows
            .first()
            .map(|row| LogTail { head: head(row), records: rows.iter().filter_map(logged).collect() }))
    }

    /// None if no database has had the name.
    pub fn manifest(&self, name: &str) -> Result<Option<StoredManifest>> {
        let rows = self.wait(self.pool.run(MANIFEST, &[&name]))?;
        Ok(rows.first().map(|row| {
            let head = head(row);
            let stamp = row.get::<_, Option<i64>>(HEAD).map_or(head.incarnation, |stamp| stamp as u64);
            let bytes = (head.manifest != head.incarnation)
                .then(|| row.get::<_, Option<_>>(HEAD + 1).unwrap_or_default());
            StoredManifest { head, stamp, bytes }
        }))
    }
}

fn number(row: &Row, column: usize) -> u64 {
    row.get::<_, i64>(column) as u64
}

fn head(row: &Row) -> Head {
    Head {
        name: row.get(0),
        incarnation: number(row, 1),
        is_removed: row.get(2),
        generation: number(row, 3),
        stamp: number(row, 4),
        manifest: number(row, 5),
        checkpointed: number(row, 6),
        turns: number(row, 7),
    }
}
