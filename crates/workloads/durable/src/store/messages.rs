use anyhow::Result;
use rusqlite::params;
use serde::Serialize;

use super::database::{Store, from_json, to_json};
use crate::model::{Entity, EntityMessage, Event, TaskId, Time};

pub(crate) struct Address<'a> {
    pub(crate) recipient: &'a str,
    pub(crate) due: Time,
    pub(crate) task: Option<TaskId>,
    pub(crate) sender: Option<&'a str>,
}

impl Store {
    pub(crate) fn post(&self, to: &Address<'_>, body: &impl Serialize) -> Result<()> {
        let values = params![to.recipient, to.due, to.task, to.sender, to_json(body)?];
        self.run("INSERT INTO messages (recipient, due, task, sender, body) VALUES (?, ?, ?, ?, ?)", values).map(drop)
    }

    /// With their keys, oldest first. Past `most_bytes` the rest wait, so that they cannot fill the memory.
    pub(crate) fn inbox(&self, instance: &str, now: Time, most_bytes: usize) -> Result<Vec<(i64, Event)>> {
        let sql = "SELECT key, due, body FROM messages JOIN
                   (SELECT key, total(octet_length(body)) OVER (ORDER BY due, key) - octet_length(body) AS before
                    FROM messages WHERE recipient = ? AND due <= ?) USING (key) WHERE before <= ? ORDER BY due, key";
        self.all(sql, params![instance, now, i64::try_from(most_bytes)?], |row| {
            Ok((row.get(0)?, Event { at: row.get(1)?, what: from_json(row, 2)? }))
        })
    }

    pub(crate) fn has_mail(&self, recipient: &str, now: Time) -> Result<bool> {
        let sql = "SELECT 1 FROM messages WHERE recipient = ? AND due <= ? LIMIT 1";
        Ok(self.first(sql, params![recipient, now], |_| Ok(()))?.is_some())
    }

    pub(crate) fn next_for_entity(&self, entity: &Entity, now: Time) -> Result<Option<(i64, EntityMessage)>> {
        let sql = "SELECT key, body FROM messages WHERE recipient = ?1 AND due <= ?2 AND (?3 IS NULL OR sender = ?3)
                   ORDER BY due, key LIMIT 1";
        self.first(sql, params![entity.id, now, entity.locked_by], |row| Ok((row.get(0)?, from_json(row, 1)?)))
    }

    /// Those with a message that fell due after `since`.
    pub(crate) fn recipients(&self, since: Time, now: Time) -> Result<Vec<String>> {
        let sql = "SELECT DISTINCT recipient FROM messages INDEXED BY messages_by_due WHERE due > ? AND due <= ?";
        self.all(sql, [since, now], |row| row.get(0))
    }

    pub(crate) fn next_due(&self, now: Time) -> Result<Option<Time>> {
        self.first("SELECT due FROM messages WHERE due > ? ORDER BY due LIMIT 1", [now], |row| row.get(0))
    }

    pub(crate) fn next_due_for(&self, recipient: &str, now: Time) -> Result<Option<Time>> {
        let sql = "SELECT due FROM messages WHERE recipient = ? AND due > ? ORDER BY due LIMIT 1";
        self.first(sql, params![recipient, now], |row| row.get(0))
    }

    /// Those that become due keep their order, after the ones that were due already.
    pub(crate) fn bring_forward(&self, recipient: &str, by: i64, now: Time) -> Result<()> {
        let sql = "SELECT key, due FROM messages WHERE recipient = ? AND due > ? ORDER BY due, key";
        for (key, due) in self.all(sql, params![recipient, now], |row| Ok((row.get(0)?, row.get::<_, Time>(1)?)))? {
            let copy = "INSERT INTO messages (recipient, due, task, sender, body)
                        SELECT recipient, ?, task, sender, body FROM messages WHERE key = ?";
            self.run(copy, [due.saturating_sub(by).max(now), key])?;
            self.delete_message(key)?;
        }
        Ok(())
    }

    pub(crate) fn delete_message(&self, key: i64) -> Result<()> {
        self.run("DELETE FROM messages WHERE key = ?", [key]).map(drop)
    }

    pub(crate) fn delete_answer(&self, instance: &str, task: TaskId) -> Result<()> {
        self.run("DELETE FROM messages WHERE recipient = ? AND task = ?", params![instance, task]).map(drop)
    }

    pub(crate) fn delete_answers(&self, instance: &str) -> Result<()> {
        self.run("DELETE FROM messages WHERE recipient = ? AND task IS NOT NULL", [instance]).map(drop)
    }

    pub(crate) fn delete_messages(&self, recipient: &str) -> Result<()> {
        self.run("DELETE FROM messages WHERE recipient = ?", [recipient]).map(drop)
    }
}
