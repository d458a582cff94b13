use anyhow::Result;
use rusqlite::params;

use super::database::{Store, from_json, to_json};
use crate::model::Event;

impl Store {
    pub(crate) fn history(&self, instance: &str) -> Result<Vec<Event>> {
        self.all("SELECT at, event FROM history WHERE instance = ? ORDER BY key", [instance], |row| {
            Ok(Event { at: row.get(0)?, what: from_json(row, 1)? })
        })
    }

    /// It differs after anything is added.
    pub(crate) fn history_mark(&self, instance: &str) -> Result<Option<i64>> {
        self.first("SELECT key FROM history WHERE instance = ? ORDER BY key DESC LIMIT 1", [instance], |row| row.get(0))
    }

    /// In bytes, with the messages that are about to join it.
    pub(crate) fn history_size(&self, instance: &str) -> Result<usize> {
        let sql = "SELECT (SELECT total(octet_length(event)) FROM history WHERE instance = ?1)
                        + (SELECT total(octet_length(body)) FROM messages WHERE recipient = ?1)";
        Ok(self.first(sql, [instance], |row| row.get::<_, f64>(0))?.unwrap_or_default() as usize)
    }

    pub(crate) fn record(&self, instance: &str, event: &Event) -> Result<()> {
        let values = params![instance, event.at, to_json(&event.what)?];
        self.run("INSERT INTO history (instance, at, event) VALUES (?, ?, ?)", values).map(drop)
    }

    pub(crate) fn truncate_history(&self, instance: &str, kept: usize) -> Result<()> {
        let sql = "DELETE FROM history WHERE key IN
                   (SELECT key FROM history WHERE instance = ? ORDER BY key LIMIT -1 OFFSET ?)";
        self.run(sql, params![instance, i64::try_from(kept)?]).map(drop)
    }
}
