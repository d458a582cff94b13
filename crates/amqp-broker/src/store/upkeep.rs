//! What the passing of time does.

use super::{
    database::Store,
    locks::{Settlement, Token},
};
use crate::{fault::Result, limits, wire::Map};

/// Old events are dropped, and free pages given back, at least this often.
const INTERVAL: i64 = 60_000;

impl Store {
    pub(crate) fn keep_up(&self) -> Result<()> {
        if self.now < self.next_upkeep.get() {
            return Ok(());
        }
        let read = |row: &rusqlite::Row<'_>| Ok(Token { id: row.get(0)?, secret: row.get(1)? });
        for token in self.all("SELECT id, lock FROM messages WHERE locked_until <= ?", [self.now], read)? {
            self.settle(token, Settlement::Abandon(Map::default()))?;
        }
        let sql = "SELECT DISTINCT entity FROM messages INDEXED BY scheduled WHERE state = 2 AND enqueued_at <= ?";
        for entity in self.all(sql, [self.now], |row| row.get(0))? {
            self.stir(entity);
        }
        self.run("UPDATE messages SET state = 0 WHERE state = 2 AND enqueued_at <= ?", [self.now])?;
        let sql =
            "DELETE FROM messages INDEXED BY expiring WHERE state = 0 AND locked_until IS NULL AND expires_at <= ?";
        self.run(sql, [self.now])?;
        self.run("DELETE FROM events WHERE enqueued_at <= ?", [self.now - limits::RETENTION])?;
        let sql =
            "DELETE FROM messages WHERE entity IN (SELECT id FROM entities WHERE kind = 'topic' AND created_at <= ?)";
        self.run(sql, [self.now - limits::EARLY_MESSAGES])?;
        if self.one("PRAGMA freelist_count", [], |row| row.get::<_, i64>(0))? > 1000 {
            self.all("PRAGMA incremental_vacuum", [], |_| Ok(()))?;
        }

        self.next_upkeep.set(self.now + INTERVAL);
        for sql in [
            "SELECT min(locked_until) FROM messages WHERE locked_until IS NOT NULL",
            "SELECT min(enqueued_at) FROM messages WHERE state = 2",
            "SELECT min(expires_at) FROM messages WHERE state = 0 AND locked_until IS NULL AND expires_at IS NOT NULL",
        ] {
            if let Some(time) = self.one(sql, [], |row| row.get(0))? {
                self.needs_upkeep_at(time);
            }
        }
        Ok(())
    }
}
