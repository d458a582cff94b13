use anyhow::Result;
use rusqlite::{Row, params, types::Type};

use super::database::{Store, from_json, to_json};
use crate::model::{Instance, Status, Time};

const COLUMNS: &str = "id, execution, origin, status, created, updated, skipped, custom_status, output, failure";

#[derive(Default)]
pub(crate) struct InstanceFilter {
    pub(crate) created: (Option<Time>, Option<Time>),
    pub(crate) updated: (Option<Time>, Option<Time>),
    /// `None` is any, and an empty list is none.
    pub(crate) statuses: Option<Vec<Status>>,
    pub(crate) prefix: String,
}

/// An instance without its payloads.
pub(crate) struct InstanceSummary {
    pub(crate) id: String,
    pub(crate) name: String,
    pub(crate) status: Status,
    pub(crate) created: Time,
    pub(crate) updated: Time,
}

impl Store {
    pub(crate) fn instance(&self, id: &str) -> Result<Option<Instance>> {
        self.first(&format!("SELECT {COLUMNS} FROM instances WHERE id = ?"), [id], read)
    }

    /// The keys and ids of those after the key `after`, oldest first.
    pub(crate) fn find_instances(&self, filter: &InstanceFilter, after: i64, most: i64) -> Result<Vec<(i64, String)>> {
        let statuses = filter.statuses.as_ref().map(to_json).transpose()?;
        let (created, updated) = (bounds(filter.created), bounds(filter.updated));
        self.all(
            "SELECT key, id FROM instances WHERE key > ?1 AND created BETWEEN ?2 AND ?3 AND updated BETWEEN ?4 AND ?5
             AND (?6 IS NULL OR instr(?6, status)) AND substr(id, 1, length(?7)) = ?7 ORDER BY key LIMIT ?8",
            params![after, created.0, created.1, updated.0, updated.1, statuses, filter.prefix, most],
            |row| Ok((row.get(0)?, row.get(1)?)),
        )
    }

    pub(crate) fn newest_instances(&self, most: i64) -> Result<Vec<InstanceSummary>> {
        let sql = "SELECT id, origin ->> '$.call.name', created, status, updated FROM instances
                   ORDER BY key DESC LIMIT ?";
        self.all(sql, [most], |row| {
            let (id, name, created, updated) = (row.get(0)?, row.get(1)?, row.get(2)?, row.get(4)?);
            Ok(InstanceSummary { id, name, status: status(row, 3)?, created, updated })
        })
    }

    pub(crate) fn children(&self, parent: &str) -> Result<Vec<String>> {
        self.all("SELECT id FROM instances WHERE parent = ?", [parent], |row| row.get(0))
    }

    pub(crate) fn save_instance(&self, instance: &Instance) -> Result<()> {
        let Instance { id, execution, origin, status, created, updated, skipped, custom_status, output, failure } =
            instance;
        let (parent, origin) = (origin.parent.as_ref().map(|parent| &parent.instance), to_json(origin)?);
        let (status, failure) = (status.name(), failure.as_ref().map(to_json).transpose()?);
        let values =
            params![id, execution, origin, status, created, updated, skipped, custom_status, output, failure, parent];
        let update =
            format!("UPDATE instances SET ({COLUMNS}, parent) = (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) WHERE id = ?1");
        if self.run(&update, values)? == 0 {
            self.run(
                &format!("INSERT INTO instances ({COLUMNS}, parent) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"),
                values,
            )?;
        }
        Ok(())
    }

    pub(crate) fn delete_instance(&self, id: &str) -> Result<()> {
        self.run("DELETE FROM instances WHERE id = ?", [id]).map(drop)
    }
}

fn bounds((from, to): (Option<Time>, Option<Time>)) -> (Time, Time) {
    (from.unwrap_or(Time::MIN), to.unwrap_or(Time::MAX))
}

fn status(row: &Row<'_>, column: usize) -> rusqlite::Result<Status> {
    let unknown = || rusqlite::Error::InvalidColumnType(column, "status".into(), Type::Text);
    Status::named(row.get_ref(column)?.as_str()?).ok_or_else(unknown)
}

fn read(row: &Row<'_>) -> rusqlite::Result<Instance> {
    Ok(Instance {
        id: row.get(0)?,
        execution: row.get(1)?,
        origin: from_json(row, 2)?,
        status: status(row, 3)?,
        created: row.get(4)?,
        updated: row.get(5)?,
        skipped: row.get(6)?,
        custom_status: row.get(7)?,
        output: row.get(8)?,
        failure: from_json(row, 9)?,
    })
}
