use anyhow::Result;
use rusqlite::{Row, params};

use super::database::Store;
use crate::model::{Entity, Time};

#[derive(Default)]
pub(crate) struct EntityFilter {
    pub(crate) prefix: String,
    pub(crate) updated: (Option<Time>, Option<Time>),
}

impl Store {
    /// One that is not stored has no state and no lock.
    pub(crate) fn entity(&self, id: &str) -> Result<Entity> {
        let stored = self.first("SELECT id, state, locked_by, updated FROM entities WHERE id = ?", [id], read)?;
        Ok(stored.unwrap_or_else(|| Entity { id: id.to_owned(), ..Entity::default() }))
    }

    /// Those with a state, in the order of their ids.
    pub(crate) fn find_entities(&self, filter: &EntityFilter, after: &str, most: i64) -> Result<Vec<Entity>> {
        let (from, to) = (filter.updated.0.unwrap_or(Time::MIN), filter.updated.1.unwrap_or(Time::MAX));
        let sql = "SELECT id, state, locked_by, updated FROM entities WHERE id > ?1 AND substr(id, 1, length(?2)) = ?2
                   AND updated BETWEEN ?3 AND ?4 AND state IS NOT NULL ORDER BY id LIMIT ?5";
        self.all(sql, params![after, filter.prefix, from, to, most], read)
    }

    pub(crate) fn locked_by(&self, instance: &str) -> Result<Vec<Entity>> {
        self.all("SELECT id, state, locked_by, updated FROM entities WHERE locked_by = ?", [instance], read)
    }

    pub(crate) fn save_entity(&self, Entity { id, state, locked_by, updated }: &Entity) -> Result<()> {
        if state.is_none() && locked_by.is_none() {
            return self.run("DELETE FROM entities WHERE id = ?", [id]).map(drop);
        }
        let sql = "INSERT OR REPLACE INTO entities (id, state, locked_by, updated) VALUES (?, ?, ?, ?)";
        self.run(sql, params![id, state, locked_by, updated]).map(drop)
    }
}

fn read(row: &Row<'_>) -> rusqlite::Result<Entity> {
    Ok(Entity { id: row.get(0)?, state: row.get(1)?, locked_by: row.get(2)?, updated: row.get(3)? })
}
