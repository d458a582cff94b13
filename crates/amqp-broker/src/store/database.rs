use std::{
    cell::{Cell, RefCell},
    collections::BTreeSet,
    path::Path,
    time::Duration,
};

use anyhow::bail;
use rusqlite::{Connection, ErrorCode, OptionalExtension, Params, Row};

use crate::{fault::Result, limits::Settings};

/// In `PRAGMA user_version`. A later format must migrate from each earlier one.
const FORMAT: i64 = 1;
/// `fbus` in ASCII, in `PRAGMA application_id`.
const MARK: i64 = 0x6662_7573;

pub(crate) struct Store {
    connection: Connection,
    pub(crate) settings: Settings,
    /// The time of the present round.
    pub(crate) now: i64,
    /// Nothing needs upkeep before this time.
    pub(crate) next_upkeep: Cell<i64>,
    /// The entities that may have something new for their receivers.
    pub(crate) stirred: RefCell<BTreeSet<i64>>,
    /// Spreads events without a key over the partitions.
    pub(super) turn: Cell<i64>,
}

impl Store {
    /// Locks the file for as long as the store lives. One that is not of this format is left untouched.
    pub(crate) fn open(path: &Path, settings: Settings) -> anyhow::Result<Self> {
        let connection = Connection::open(path)?;
        // A broker that was just killed may take a moment to let go.
        connection.busy_timeout(Duration::from_secs(1))?;
        connection.set_prepared_statement_cache_capacity(64);
        match connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT") {
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => {
                bail!("another broker is using it; stop that one, or choose another port")
            }
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::NotADatabase) => bail!(FOREIGN),
            outcome => outcome?,
        }
        let number = |sql| connection.query_row(sql, [], |row| row.get::<_, i64>(0));
        let is_empty = number("SELECT count(*) FROM sqlite_schema")? == 0;
        match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
            (MARK, FORMAT) => {}
            (0, 0) if is_empty => connection.execute_batch("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")?,
            (MARK, format) => {
                bail!("it has format {format}, from a later release; run `func workload update messaging`")
            }
            _ => bail!(FOREIGN),
        }
        // A commit then outlives any process without waiting for the disk. A power cut can undo the last few, whole.
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 8388608",
        )?;
        if is_empty {
            let schema = include_str!("schema.sql");
            let marks = format!("PRAGMA application_id = {MARK}; PRAGMA user_version = {FORMAT}");
            connection.execute_batch(&format!("BEGIN; {marks}; {schema} COMMIT"))?;
        }
        Ok(Self { connection, settings, now: 0, next_upkeep: 0.into(), stirred: RefCell::default(), turn: 0.into() })
    }

    pub(crate) fn begin(&self) -> Result<()> {
        self.run("BEGIN", []).map(drop)
    }

    pub(crate) fn commit(&self) -> Result<()> {
        self.run("COMMIT", []).map(drop)
    }

    pub(crate) fn roll_back(&self) {
        // It fails when SQLite has rolled back already, as it does on a full disk.
        let _ = self.run("ROLLBACK", []);
    }

    /// Lets the file grow by only so many pages, as a disk that is filling up would.
    #[cfg(test)]
    pub(crate) fn leave_room_for(&self, pages: i64) {
        let used: i64 = self.one("PRAGMA page_count", [], |row| row.get(0)).unwrap();
        self.connection.pragma_update(None, "max_page_count", used + pages).unwrap();
    }

    pub(super) fn stir(&self, entity: i64) {
        self.stirred.borrow_mut().insert(entity);
    }

    pub(super) fn needs_upkeep_at(&self, time: i64) {
        self.next_upkeep.set(self.next_upkeep.get().min(time));
    }

    /// Gives the number of rows that changed.
    pub(super) fn run(&self, sql: &str, values: impl Params) -> Result<usize> {
        Ok(self.connection.prepare_cached(sql)?.execute(values)?)
    }

    pub(super) fn one<T>(&self, sql: &str, values: impl Params, read: Read<T>) -> Result<T> {
        Ok(self.connection.prepare_cached(sql)?.query_row(values, read)?)
    }

    pub(super) fn first<T>(&self, sql: &str, values: impl Params, read: Read<T>) -> Result<Option<T>> {
        Ok(self.connection.prepare_cached(sql)?.query_row(values, read).optional()?)
    }

    pub(super) fn all<T>(&self, sql: &str, values: impl Params, read: Read<T>) -> Result<Vec<T>> {
        Ok(self.connection.prepare_cached(sql)?.query_map(values, read)?.collect::<rusqlite::Result<_>>()?)
    }
}

const FOREIGN: &str = "it is not a broker's file; move it away, or choose another port";

type Read<T> = fn(&Row<'_>) -> rusqlite::Result<T>;
