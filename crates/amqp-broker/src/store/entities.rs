//! Finding, listing, emptying and deleting entities.

use rusqlite::Row;
use serde_json::json;

use super::database::Store;
use crate::{
    address::Path,
    fault::{Condition, Result},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// Only sent to, so far. It keeps its messages as a queue does.
    Undecided,
    Queue,
    Topic,
    Subscription,
    Hub,
}

pub(crate) struct Entity {
    pub(crate) id: i64,
    pub(crate) path: String,
    pub(crate) kind: Kind,
    pub(crate) created_at: i64,
}

impl Kind {
    pub(super) fn word(self) -> &'static str {
        match self {
            Self::Undecided => "undecided",
            Self::Queue => "queue",
            Self::Topic => "topic",
            Self::Subscription => "subscription",
            Self::Hub => "hub",
        }
    }
}

fn read(row: &Row<'_>) -> rusqlite::Result<Entity> {
    let word: String = row.get(2)?;
    let kind = [Kind::Queue, Kind::Topic, Kind::Subscription, Kind::Hub].into_iter().find(|kind| kind.word() == word);
    Ok(Entity { id: row.get(0)?, path: row.get(1)?, kind: kind.unwrap_or(Kind::Undecided), created_at: row.get(3)? })
}

impl Store {
    pub(crate) fn find(&self, path: &str) -> Result<Option<Entity>> {
        self.first("SELECT id, path, kind, created_at FROM entities WHERE path = ?", [path], read)
    }

    pub(super) fn create(&self, path: &str, kind: Kind, topic: Option<i64>) -> Result<Entity> {
        let sql = "INSERT INTO entities (path, kind, topic, created_at) VALUES (?, ?, ?, ?)
                   RETURNING id, path, kind, created_at";
        self.one(sql, (path, kind.word(), topic, self.now), read)
    }

    /// The entity, and its subscriptions if it has any.
    pub(super) fn family(&self, entity: i64) -> Result<Vec<i64>> {
        self.all("SELECT ?1 UNION ALL SELECT id FROM entities WHERE topic = ?1", [entity], |row| row.get(0))
    }

    pub(crate) fn list(&self) -> Result<serde_json::Value> {
        let mut rows = Vec::new();
        for entity in self.all("SELECT id, path, kind, created_at FROM entities ORDER BY path", [], read)? {
            let sql = "SELECT count(*) FILTER (WHERE NOT dead AND state = 0 AND locked_until IS NULL)
                              + (SELECT count(*) FROM events WHERE hub = ?1),
                          count(*) FILTER (WHERE NOT dead AND locked_until IS NOT NULL),
                          count(*) FILTER (WHERE NOT dead AND state = 2),
                          count(*) FILTER (WHERE NOT dead AND state = 1 AND locked_until IS NULL),
                          count(*) FILTER (WHERE dead),
                          (SELECT count(*) FROM partitions WHERE hub = ?1)
                       FROM messages WHERE entity = ?1";
            let counts: (i64, i64, i64, i64, i64, i64) = self.one(sql, [entity.id], |row| row.try_into())?;
            // What a topic still keeps for later subscriptions has been delivered, and would only confuse.
            let counts = if entity.kind == Kind::Topic { Default::default() } else { counts };
            let kind = if entity.kind == Kind::Undecided { Kind::Queue } else { entity.kind };
            rows.push(json!({
                "kind": kind.word(), "path": entity.path, "active": counts.0, "locked": counts.1, "scheduled": counts.2,
                "deferred": counts.3, "deadLetters": counts.4, "partitions": counts.5,
            }));
        }
        Ok(rows.into())
    }

    /// Removes the messages, in whatever state, and gives their number. A topic's are those of its subscriptions.
    pub(crate) fn purge(&self, path: &Path) -> Result<usize> {
        let entity = self.existing(path)?;
        let mut count = self.run("DELETE FROM events WHERE hub = ? AND NOT ?", (entity.id, path.dead_letters))?;
        for member in self.family(entity.id)? {
            let removed =
                self.run("DELETE FROM messages WHERE entity = ? AND dead = ?", (member, path.dead_letters))?;
            count += if entity.kind == Kind::Topic && member == entity.id { 0 } else { removed };
        }
        self.needs_upkeep_at(self.now);
        Ok(count)
    }

    pub(super) fn existing(&self, path: &Path) -> Result<Entity> {
        let missing = || Condition::NotFound.because(format!("The local broker has no `{}`.", path.entity()));
        Ok(self.find(&path.entity())?.ok_or_else(missing)?)
    }

    pub(super) fn remove(&self, entity: i64) -> Result<()> {
        for member in self.family(entity)? {
            self.run("DELETE FROM messages WHERE entity = ?", [member])?;
            self.run("DELETE FROM session_states WHERE entity = ?", [member])?;
            self.run("DELETE FROM events WHERE hub = ?", [member])?;
            self.run("DELETE FROM partitions WHERE hub = ?", [member])?;
            self.run("DELETE FROM entities WHERE id = ?", [member])?;
        }
        Ok(())
    }
}
