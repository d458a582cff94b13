//! Handing messages out, and settling them.

use super::{
    database::Store,
    queues::{ACTIVE, DEFERRED, Stored},
};
use crate::{
    fault::{Condition, Result},
    limits,
    wire::{Map, Message, Value},
};

/// Names a message's row, and proves that the lock is the last one taken on it.
#[derive(Clone, Copy)]
pub(crate) struct Token {
    pub(super) id: i64,
    pub(super) secret: i64,
}

/// What becomes of a message that is handed out.
#[derive(Clone, Copy)]
pub(crate) enum Hold {
    Delete,
    Lock,
    /// Locked for as long as its session is, which at present is until this time.
    WithSession(i64),
}

/// Each map holds application properties to set.
#[derive(Clone)]
pub(crate) enum Settlement {
    Complete,
    Abandon(Map),
    Defer(Map),
    DeadLetter(Map),
    /// Gives the message back without counting the delivery.
    Release,
}

impl Token {
    pub(crate) fn from_uuid(uuid: [u8; 16]) -> Self {
        let whole = i128::from_be_bytes(uuid);
        Self { id: (whole >> 64) as i64 ^ whole as i64, secret: whole as i64 }
    }

    pub(crate) fn uuid(self) -> [u8; 16] {
        (i128::from(self.id ^ self.secret) << 64 | i128::from(self.secret as u64)).to_be_bytes()
    }

    /// The delivery tag, which clients read as a .NET GUID.
    pub(crate) fn tag(self) -> [u8; 16] {
        let mut tag = self.uuid();
        for group in [0..4, 4..6, 6..8] {
            tag[group].reverse();
        }
        tag
    }
}

impl Store {
    pub(crate) fn hand_out(&self, stored: Stored, hold: Hold) -> Result<(Token, Message)> {
        let token = Token { id: stored.id, secret: fastrand::i64(..) };
        let mut message = stored.into_message();
        let (shown, until) = match hold {
            Hold::Delete => return self.discard(token.id).map(|()| (token, message)),
            Hold::Lock => (self.lock_end(), self.lock_end()),
            Hold::WithSession(until) => (until, i64::MAX),
        };
        self.run("UPDATE messages SET lock = ?, locked_until = ? WHERE id = ?", (token.secret, until, token.id))?;
        self.needs_upkeep_at(until);
        message.annotations.merge(Map::of_symbols([("x-opt-locked-until", Value::Timestamp(shown))]));
        message.delivery_annotations = Map::of_symbols([("x-opt-lock-token", Value::Uuid(token.uuid()))]);
        Ok((token, message))
    }

    /// When a lock that is taken or renewed now ends.
    pub(crate) fn lock_end(&self) -> i64 {
        self.now + self.settings.lock_duration
    }

    pub(crate) fn check_lock(&self, token: Token) -> Result<()> {
        self.locked(token).map(drop)
    }

    pub(crate) fn renew(&self, token: Token) -> Result<()> {
        let sql = "UPDATE messages SET locked_until = max(coalesce(locked_until, 0), ?) WHERE id = ? AND lock = ?";
        self.needs_upkeep_at(self.lock_end());
        self.run(sql, (self.lock_end(), token.id, token.secret)).map(drop)
    }

    pub(crate) fn settle(&self, token: Token, settlement: Settlement) -> Result<()> {
        let (entity, is_dead, state, failed_deliveries) = self.locked(token)?;
        let unlock = |state: i32, failed_deliveries: i64| {
            let sql =
                "UPDATE messages SET lock = NULL, locked_until = NULL, state = ?, failed_deliveries = ? WHERE id = ?";
            self.run(sql, (state, failed_deliveries, token.id)).map(drop)
        };
        let bury = |failed_deliveries: i64| {
            let sql = "UPDATE messages SET dead = 1, session = NULL, expires_at = NULL WHERE id = ?";
            self.run(sql, [token.id])?;
            unlock(ACTIVE, failed_deliveries)
        };
        let limit = self.settings.max_deliveries;
        match settlement {
            Settlement::Complete => return self.discard(token.id),
            Settlement::Release => unlock(state, failed_deliveries)?,
            Settlement::Defer(changes) => {
                self.change(token.id, changes)?;
                unlock(DEFERRED, failed_deliveries)?;
            }
            Settlement::Abandon(changes) => {
                self.change(token.id, changes)?;
                if !is_dead && failed_deliveries + 1 >= limit {
                    let description = format!("The message was delivered {limit} times and never completed.");
                    let reason = Map::of_strings([
                        ("DeadLetterReason", Value::string("MaxDeliveryCountExceeded")),
                        ("DeadLetterErrorDescription", Value::String(description)),
                    ]);
                    self.store_content(token.id, &self.changed(token.id, reason)?)?;
                    bury(failed_deliveries + 1)?;
                } else {
                    unlock(state, failed_deliveries + 1)?;
                }
            }
            Settlement::DeadLetter(_) if is_dead => {
                return Condition::NotAllowed.refuse("The message is in the dead-letter queue already.");
            }
            Settlement::DeadLetter(changes) => {
                self.change(token.id, changes)?;
                bury(failed_deliveries)?;
            }
        }
        self.stir(entity);
        Ok(())
    }

    /// Offers a message again because its receiver has gone. Its token still settles it until another receiver
    /// takes it, since clients fall back on a management request when a link closes under them.
    pub(crate) fn let_go(&self, entity: i64, token: Token) -> Result<()> {
        self.stir(entity);
        self.run("UPDATE messages SET locked_until = NULL WHERE id = ? AND lock = ?", (token.id, token.secret))
            .map(drop)
    }

    /// No receiver outlives the broker.
    pub(crate) fn let_go_of_all(&self) -> Result<()> {
        self.run("UPDATE messages SET locked_until = NULL WHERE locked_until IS NOT NULL", []).map(drop)
    }

    fn locked(&self, token: Token) -> Result<(i64, bool, i32, i64)> {
        let sql = "SELECT entity, dead, state, failed_deliveries FROM messages WHERE id = ? AND lock = ?";
        match self.first(sql, (token.id, token.secret), |row| row.try_into())? {
            Some(facts) => Ok(facts),
            None => Condition::MessageLockLost.refuse("The lock has expired, or the message was settled already."),
        }
    }

    fn change(&self, id: i64, changes: Map) -> Result<()> {
        if changes.0.is_empty() {
            return Ok(());
        }
        let content = self.changed(id, changes)?;
        if content.len() > limits::MESSAGE_BYTES + limits::FRAME_BYTES {
            return Condition::TooLarge.refuse("These properties would make the message too large.");
        }
        self.store_content(id, &content)
    }

    fn changed(&self, id: i64, changes: Map) -> Result<Vec<u8>> {
        let content = self.one("SELECT content FROM messages WHERE id = ?", [id], |row| row.get(0))?;
        let mut message = Message::from_stored(content);
        message.application.merge(changes);
        Ok(message.encode())
    }

    fn store_content(&self, id: i64, content: &[u8]) -> Result<()> {
        self.run("UPDATE messages SET content = ? WHERE id = ?", (content, id)).map(drop)
    }
}

impl Settlement {
    /// The application properties that a client asks to set, in a map whose keys may be symbols.
    pub(crate) fn changes(given: &Value) -> Map {
        let entries = given.entries().iter().filter(|(_, value)| *value != Value::Null);
        Map(entries.filter_map(|(key, value)| Some((Value::string(key.text()?), value.clone()))).collect())
    }
}
