use std::{path::Path, time::Duration};

use anyhow::{Result, bail};
use rusqlite::{Connection, OptionalExtension, Params, Row, Transaction, TransactionBehavior, types::Type};
use serde::{Serialize, de::DeserializeOwned};

/// In `PRAGMA user_version`. A later format must migrate from each earlier one.
const FORMAT: i64 = 1;
/// `func` in ASCII, in `PRAGMA application_id`.
const MARK: i64 = 0x6675_6e63;

pub(crate) struct Store(Connection);

impl Store {
    /// A file that is not of this format is left untouched.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let store = Self(Connection::open(path)?);
        let connection = &store.0;
        connection.busy_timeout(Duration::from_secs(5))?;
        connection.set_prepared_statement_cache_capacity(64);
        let number = |sql| connection.query_row(sql, [], |row| row.get::<_, i64>(0));
        let is_empty = number("SELECT count(*) FROM sqlite_schema")? == 0;
        match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
            (MARK, FORMAT) => {}
            (0, 0) if is_empty => {}
            (MARK, format) => bail!("it has format {format}, from a later release; run `func workload update durable`"),
            _ => bail!("it is not a task hub"),
        }
        // A commit then outlives any process without waiting for the disk. A power cut can undo the last few, whole.
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 8388608",
        )?;
        if is_empty {
            let marks = format!("PRAGMA application_id = {MARK}; PRAGMA user_version = {FORMAT};");
            store.atomically(|| Ok(connection.execute_batch(&(marks + include_str!("schema.sql")))?))?;
        }
        Ok(store)
    }

    pub(crate) fn atomically<T>(&self, change: impl FnOnce() -> Result<T>) -> Result<T> {
        let transaction = Transaction::new_unchecked(&self.0, TransactionBehavior::Immediate)?;
        let outcome = change()?;
        transaction.commit()?;
        Ok(outcome)
    }

    /// Gives the number of rows that changed.
    pub(super) fn run(&self, sql: &str, values: impl Params) -> Result<usize> {
        Ok(self.0.prepare_cached(sql)?.execute(values)?)
    }

    /// Gives the new row's key.
    pub(super) fn insert(&self, sql: &str, values: impl Params) -> Result<i64> {
        Ok(self.0.prepare_cached(sql)?.insert(values)?)
    }

    pub(super) fn first<T>(&self, sql: &str, values: impl Params, read: Read<T>) -> Result<Option<T>> {
        Ok(self.0.prepare_cached(sql)?.query_row(values, read).optional()?)
    }

    pub(super) fn all<T>(&self, sql: &str, values: impl Params, read: Read<T>) -> Result<Vec<T>> {
        Ok(self.0.prepare_cached(sql)?.query_map(values, read)?.collect::<Result<_, _>>()?)
    }
}

type Read<T> = fn(&Row<'_>) -> rusqlite::Result<T>;

pub(super) fn to_json(value: &impl Serialize) -> Result<String> {
    Ok(serde_json::to_string(value)?)
}

/// SQL's null reads as JSON's.
pub(super) fn from_json<T: DeserializeOwned>(row: &Row<'_>, column: usize) -> rusqlite::Result<T> {
    serde_json::from_str(row.get_ref(column)?.as_str_or_null()?.unwrap_or("null"))
        .map_err(|error| rusqlite::Error::FromSqlConversionFailure(column, Type::Text, error.into()))
}
