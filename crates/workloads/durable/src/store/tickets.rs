use anyhow::Result;
use rusqlite::params;

use super::database::{Store, from_json, to_json};
use crate::model::{Task, TaskId, Ticket};

pub(crate) struct Work {
    pub(crate) ticket: Ticket,
    pub(crate) instance: String,
    pub(crate) task: Task,
}

impl Store {
    pub(crate) fn issue_ticket(&self, instance: &str, task: TaskId, work: Option<&Task>) -> Result<Ticket> {
        let values = params![instance, task, work.map(to_json).transpose()?];
        self.insert("INSERT INTO tickets (instance, task, work) VALUES (?, ?, ?)", values)
    }

    /// Uses the ticket up, and gives the instance and the task that wait for it, if any does.
    pub(crate) fn redeem(&self, ticket: Ticket) -> Result<Option<(String, TaskId)>> {
        let sql = "SELECT instance, task FROM tickets WHERE ticket = ? AND task IS NOT NULL";
        let holder = self.first(sql, [ticket], |row| Ok((row.get(0)?, row.get(1)?)))?;
        self.run("DELETE FROM tickets WHERE ticket = ?", [ticket])?;
        Ok(holder)
    }

    pub(crate) fn is_valid(&self, ticket: Ticket) -> Result<bool> {
        Ok(self.first("SELECT 1 FROM tickets WHERE ticket = ?", [ticket], |_| Ok(()))?.is_some())
    }

    pub(crate) fn work_after(&self, ticket: Ticket) -> Result<Option<Work>> {
        let sql =
            "SELECT ticket, instance, work FROM tickets WHERE ticket > ? AND work IS NOT NULL ORDER BY ticket LIMIT 1";
        self.first(sql, [ticket], |row| {
            Ok(Work { ticket: row.get(0)?, instance: row.get(1)?, task: from_json(row, 2)? })
        })
    }

    /// Counts no further than `most`.
    pub(crate) fn count_tickets(&self, instance: &str, most: i64) -> Result<i64> {
        let sql = "SELECT count(*) FROM (SELECT 1 FROM tickets WHERE instance = ? AND task IS NOT NULL LIMIT ?)";
        Ok(self.first(sql, params![instance, most], |row| row.get(0))?.unwrap_or_default())
    }

    /// As in Azure, an activity that was asked for still runs.
    pub(crate) fn abandon_tickets(&self, instance: &str) -> Result<()> {
        self.run("DELETE FROM tickets WHERE instance = ? AND work IS NULL", [instance])?;
        self.run("UPDATE tickets SET task = NULL WHERE instance = ?", [instance]).map(drop)
    }

    pub(crate) fn delete_ticket(&self, instance: &str, task: TaskId) -> Result<()> {
        self.run("DELETE FROM tickets WHERE instance = ? AND task = ?", params![instance, task]).map(drop)
    }

    pub(crate) fn delete_tickets(&self, instance: &str) -> Result<()> {
        self.run("DELETE FROM tickets WHERE instance = ?", [instance]).map(drop)
    }
}
