//! Sessions, which are the messages of a queue that share a group id. Their locks belong to links, and are not stored.

use super::{
    database::Store,
    locks::{Settlement, Token},
};
use crate::{fault::Result, wire::Map};

impl Store {
    /// A session that has a message and no receiver: the one that has waited longest, unless that takes long to find.
    pub(crate) fn free_session(&self, entity: i64, is_held: impl Fn(&str) -> bool) -> Result<Option<String>> {
        let sql = "SELECT session FROM messages INDEXED BY ready
                   WHERE entity = ? AND dead = 0 AND state = 0 AND locked_until IS NULL ORDER BY sequence LIMIT 32";
        let oldest: Vec<Option<String>> = self.all(sql, [entity], |row| row.get(0))?;
        if let Some(session) = oldest.into_iter().flatten().find(|session| !is_held(session)) {
            return Ok(Some(session));
        }
        let sql = "SELECT session FROM messages INDEXED BY ready_in_session
                   WHERE entity = ? AND session > ? AND state = 0 AND locked_until IS NULL ORDER BY session LIMIT 1";
        let mut after = String::new();
        loop {
            match self.first::<String>(sql, (entity, &after), |row| row.get(0))? {
                Some(session) if is_held(&session) => after = session,
                free => return Ok(free),
            }
        }
    }

    /// Unlocks a session's messages. Their deliveries count only if the session's lock ran out.
    pub(crate) fn leave_session(&self, entity: i64, session: &str, has_expired: bool) -> Result<()> {
        let sql =
            "SELECT id, lock FROM messages INDEXED BY locked WHERE locked_until = ? AND entity = ? AND session = ?";
        let read = |row: &rusqlite::Row<'_>| Ok(Token { id: row.get(0)?, secret: row.get(1)? });
        for token in self.all(sql, (i64::MAX, entity, session), read)? {
            self.settle(token, if has_expired { Settlement::Abandon(Map::default()) } else { Settlement::Release })?;
        }
        self.stir(entity);
        Ok(())
    }

    /// The sessions that have messages or a state.
    pub(crate) fn sessions(&self, entity: i64, skip: i64, count: i64) -> Result<Vec<String>> {
        let sql = "SELECT session FROM messages WHERE entity = ?1 AND session IS NOT NULL
                   UNION SELECT session FROM session_states WHERE entity = ?1 ORDER BY 1 LIMIT ?2 OFFSET ?3";
        self.all(sql, (entity, count, skip), |row| row.get(0))
    }

    pub(crate) fn session_state(&self, entity: i64, session: &str) -> Result<Option<Vec<u8>>> {
        self.first("SELECT state FROM session_states WHERE entity = ? AND session = ?", (entity, session), |row| {
            row.get(0)
        })
    }

    pub(crate) fn set_session_state(&self, entity: i64, session: &str, state: Option<&[u8]>) -> Result<()> {
        match state {
            Some(state) => self.run("REPLACE INTO session_states VALUES (?, ?, ?)", (entity, session, state))?,
            None => self.run("DELETE FROM session_states WHERE entity = ? AND session = ?", (entity, session))?,
        };
        Ok(())
    }
}
