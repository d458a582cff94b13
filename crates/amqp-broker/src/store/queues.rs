//! Putting messages into queues and subscriptions, and reading them.

use rusqlite::Row;

use super::{
    database::Store,
    entities::{Entity, Kind},
};
use crate::{
    fault::{Condition, Result},
    wire::{Map, Message, Value},
};

pub(super) const ACTIVE: i32 = 0;
pub(super) const DEFERRED: i32 = 1;
const SCHEDULED: i32 = 2;
/// The end of the year 9999, past which clients cannot show a time.
const LATEST_TIME: i64 = 253_402_300_799_000;

/// A queue or a subscription, or the dead letters of one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Queue {
    pub(crate) entity: i64,
    pub(crate) dead: bool,
}

pub(crate) struct Stored {
    pub(super) id: i64,
    pub(crate) sequence: i64,
    state: i32,
    enqueued_at: i64,
    expires_at: Option<i64>,
    failed_deliveries: u32,
    content: Vec<u8>,
}

macro_rules! select {
    ($rest:literal) => {
        concat!("SELECT id, sequence, state, enqueued_at, expires_at, failed_deliveries, content FROM messages ", $rest)
    };
}

fn read(row: &Row<'_>) -> rusqlite::Result<Stored> {
    let (id, sequence, state, enqueued_at, expires_at, failed_deliveries, content) = row.try_into()?;
    Ok(Stored { id, sequence, state, enqueued_at, expires_at, failed_deliveries, content })
}

impl Stored {
    pub(crate) fn size(&self) -> usize {
        self.content.len()
    }

    /// The message as a receiver sees it.
    pub(crate) fn into_message(self) -> Message {
        let mut message = Message::from_stored(self.content);
        message.header[Message::DELIVERY_COUNT] = Value::Uint(self.failed_deliveries);
        message.delivery_annotations = Map::default();
        // A message that is sent again still carries the lock of its first delivery.
        message.annotations.remove("x-opt-locked-until");
        message.annotations.merge(Map::of_symbols([
            ("x-opt-sequence-number", Value::Long(self.sequence)),
            ("x-opt-enqueue-sequence-number", Value::Long(self.sequence)),
            ("x-opt-enqueued-time", Value::Timestamp(self.enqueued_at)),
            ("x-opt-message-state", Value::Int(self.state)),
        ]));
        if message.properties[Message::ID] == Value::Null {
            message.properties[Message::ID] = Value::String(format!("{:016x}{:016x}", self.enqueued_at, self.sequence));
        }
        if let Some(expires_at) = self.expires_at {
            message.properties[Message::CREATION_TIME] = Value::Timestamp(self.enqueued_at);
            message.properties[Message::EXPIRY_TIME] = Value::Timestamp(expires_at);
        }
        message
    }
}

impl Store {
    /// Gives the message's sequence number, which all of a topic's subscriptions share.
    pub(crate) fn enqueue(&self, entity: &Entity, message: &Message) -> Result<i64> {
        let sequence = self.one("SELECT next_sequence FROM entities WHERE id = ?", [entity.id], |row| row.get(0))?;
        self.run("UPDATE entities SET next_sequence = next_sequence + 1 WHERE id = ?", [entity.id])?;
        let scheduled = message.annotations.get("x-opt-scheduled-enqueue-time").number::<i64>();
        let enqueued_at = scheduled.unwrap_or(0).min(LATEST_TIME).max(self.now);
        let state = if enqueued_at > self.now { SCHEDULED } else { ACTIVE };
        let expires_at = time_to_live(message).map(|time| enqueued_at.saturating_add(time).min(LATEST_TIME));
        if let Some(time) = if state == SCHEDULED { Some(enqueued_at) } else { expires_at } {
            self.needs_upkeep_at(time);
        }
        let content = message.encode();
        let queues = if entity.kind == Kind::Topic { self.family(entity.id)?.split_off(1) } else { vec![entity.id] };
        for queue in queues {
            let sql = "INSERT INTO messages (entity, sequence, state, session, enqueued_at, expires_at, content)
                       VALUES (?, ?, ?, ?, ?, ?, ?)";
            self.run(sql, (queue, sequence, state, message.session(), enqueued_at, expires_at, &content))?;
            self.stir(queue);
        }
        Ok(sequence)
    }

    pub(crate) fn cancel_scheduled(&self, entity: i64, sequences: &[i64]) -> Result<()> {
        for member in self.family(entity)? {
            for sequence in sequences {
                let sql = "DELETE FROM messages WHERE entity = ? AND dead = 0 AND sequence = ? AND state = 2";
                self.run(sql, (member, sequence))?;
            }
        }
        Ok(())
    }

    /// The oldest message that can be delivered.
    pub(crate) fn next_ready(&self, queue: Queue, session: Option<&str>) -> Result<Option<Stored>> {
        loop {
            let next = match session {
                None => {
                    let sql = select!(
                        "INDEXED BY ready WHERE entity = ? AND dead = ? AND state = 0 AND locked_until IS NULL
                         ORDER BY sequence LIMIT 1"
                    );
                    self.first(sql, (queue.entity, queue.dead), read)?
                }
                Some(session) => {
                    let sql = select!(
                        "INDEXED BY ready_in_session WHERE entity = ? AND session = ? AND state = 0
                         AND locked_until IS NULL ORDER BY sequence LIMIT 1"
                    );
                    self.first(sql, (queue.entity, session), read)?
                }
            };
            match next {
                // It expired under a lock, where upkeep leaves it alone.
                Some(stored) if stored.expires_at.is_some_and(|time| time <= self.now) => self.discard(stored.id)?,
                next => return Ok(next),
            }
        }
    }

    /// The first message, in any state, whose sequence number is at least `from`.
    pub(crate) fn peek(&self, queue: Queue, session: Option<&str>, from: i64) -> Result<Option<Stored>> {
        let sql = select!(
            "WHERE entity = ?1 AND dead = ?2 AND sequence >= ?3 AND (?4 IS NULL OR session = ?4)
             ORDER BY sequence LIMIT 1"
        );
        self.first(sql, (queue.entity, queue.dead, from, session), read)
    }

    pub(crate) fn deferred(&self, queue: Queue, session: Option<&str>, sequence: i64) -> Result<Stored> {
        let sql = select!(
            "WHERE entity = ?1 AND dead = ?2 AND sequence = ?3 AND (?4 IS NULL OR session = ?4)
             AND state = 1 AND locked_until IS NULL"
        );
        match self.first(sql, (queue.entity, queue.dead, sequence, session), read)? {
            Some(stored) => Ok(stored),
            None => Condition::MessageNotFound.refuse(format!("Message {sequence} is not deferred, or it is locked.")),
        }
    }

    pub(super) fn discard(&self, id: i64) -> Result<()> {
        self.run("DELETE FROM messages WHERE id = ?", [id]).map(drop)
    }
}

/// The header holds at most 49 days, so clients give a longer time as the gap between two properties.
fn time_to_live(message: &Message) -> Option<i64> {
    let time = |position: usize| message.properties[position].number::<i64>();
    let time_to_live = match message.header[Message::TIME_TO_LIVE].number::<u32>()? {
        u32::MAX => time(Message::EXPIRY_TIME)?.checked_sub(time(Message::CREATION_TIME)?)?,
        milliseconds => milliseconds.into(),
    };
    (time_to_live > 0).then_some(time_to_live)
}
