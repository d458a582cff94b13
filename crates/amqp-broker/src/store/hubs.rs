//! Hubs and their partitions. An event's offset is its sequence number, as text.

use super::{database::Store, entities::Entity, partition_key::partition_of};
use crate::{
    fault::{Condition, Result},
    limits,
    wire::{Map, Message, Value},
};

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Partition {
    pub(crate) hub: i64,
    pub(crate) number: i64,
}

/// The least sequence number and enqueued time that a receiver wants.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    pub(crate) sequence: i64,
    pub(crate) time: i64,
}

impl Store {
    /// Gives a new hub its partitions, and makes events of the messages that were waiting under its name.
    pub(super) fn make_hub(&self, hub: i64) -> Result<()> {
        for number in 0..limits::PARTITIONS {
            self.run("INSERT INTO partitions (hub, number) VALUES (?, ?)", (hub, number))?;
        }
        let sql = "SELECT id, content FROM messages WHERE entity = ? AND dead = 0 ORDER BY sequence LIMIT 1";
        while let Some((id, content)) = self.first::<(i64, _)>(sql, [hub], |row| row.try_into())? {
            let message = Message::from_stored(content);
            self.append(self.partition_for(hub, &message)?, &message)?;
            self.run("DELETE FROM messages WHERE id = ?", [id])?;
        }
        Ok(())
    }

    pub(crate) fn partition_count(&self, hub: i64) -> Result<i64> {
        self.one("SELECT max(count(*), 1) FROM partitions WHERE hub = ?", [hub], |row| row.get(0))
    }

    pub(crate) fn partition(&self, hub: &Entity, id: &str) -> Result<Partition> {
        let count = self.partition_count(hub.id)?;
        match id.parse() {
            Ok(number) if (0..count).contains(&number) => Ok(Partition { hub: hub.id, number }),
            _ => Condition::OutOfRange.refuse(format!(
                "`{}` has the partitions 0 to {}, and no `{id}`.",
                hub.path,
                count - 1
            )),
        }
    }

    pub(crate) fn partition_for(&self, hub: i64, message: &Message) -> Result<Partition> {
        let count = self.partition_count(hub)?;
        let number = match message.annotations.get(Message::PARTITION_KEY).text() {
            Some(key) => partition_of(key, count),
            None => self.turn.replace(self.turn.get() + 1) % count,
        };
        Ok(Partition { hub, number })
    }

    pub(crate) fn append(&self, partition: Partition, message: &Message) -> Result<()> {
        let Partition { hub, number } = partition;
        let (last, last_time) = self.last_event(partition)?;
        // Times never fall within a partition, even if the clock does.
        let (sequence, time) = (last + 1, last_time.max(self.now));
        let sql = "UPDATE partitions SET last_sequence = ?, last_enqueued_at = ? WHERE hub = ? AND number = ?";
        self.run(sql, (sequence, time, hub, number))?;
        self.run("INSERT INTO events VALUES (?, ?, ?, ?, ?)", (hub, number, sequence, time, message.encode()))?;
        self.stir(hub);
        Ok(())
    }

    /// The sequence number and time of the last event ever written; -1 and 0 if there was none.
    pub(crate) fn last_event(&self, partition: Partition) -> Result<(i64, i64)> {
        let sql = "SELECT last_sequence, last_enqueued_at FROM partitions WHERE hub = ? AND number = ?";
        self.one(sql, (partition.hub, partition.number), |row| row.try_into())
    }

    pub(crate) fn first_kept(&self, partition: Partition) -> Result<Option<i64>> {
        let sql = "SELECT min(sequence) FROM events WHERE hub = ? AND number = ?";
        self.one(sql, (partition.hub, partition.number), |row| row.get(0))
    }

    /// Reads a selector such as `amqp.annotation.x-opt-offset > '-1'`.
    pub(crate) fn start_of(&self, partition: Partition, selector: &str) -> Result<Start> {
        let unreadable = || Condition::Argument.because(format!("`{selector}` is not a position in a partition."));
        let (field, rest) = selector.split_once('>').ok_or_else(unreadable)?;
        let step = i64::from(!rest.starts_with('='));
        let position = rest.trim_matches(['=', ' ', '\'']);
        let (last, _) = self.last_event(partition)?;
        if position == "@latest" {
            return Ok(Start { sequence: last + 1, time: 0 });
        }
        let least = position.parse::<i64>().map_err(|_| unreadable())?.saturating_add(step);
        match field.trim().trim_start_matches("amqp.annotation.") {
            "x-opt-enqueued-time" => Ok(Start { sequence: 0, time: least }),
            "x-opt-offset" | "x-opt-sequence-number" if least > last + 1 => Condition::Argument.refuse(format!(
                "The position {position} is past the partition's last event, {last}. \
                 If it is a checkpoint from an earlier hub of this name, delete the checkpoint."
            )),
            "x-opt-offset" | "x-opt-sequence-number" => Ok(Start { sequence: least, time: 0 }),
            _ => Err(unreadable().into()),
        }
    }

    /// The first event from `start` on, which then moves past it.
    pub(crate) fn next_event(&self, partition: Partition, start: &mut Start) -> Result<Option<Message>> {
        let sql = "SELECT sequence, enqueued_at, content FROM events
                   WHERE hub = ? AND number = ? AND sequence >= ? AND +enqueued_at >= ? ORDER BY sequence LIMIT 1";
        let values = (partition.hub, partition.number, start.sequence, start.time);
        let Some((sequence, time, content)) = self.first::<(i64, _, _)>(sql, values, |row| row.try_into())? else {
            start.sequence = self.last_event(partition)?.0 + 1;
            return Ok(None);
        };
        start.sequence = sequence + 1;
        let mut message = Message::from_stored(content);
        message.delivery_annotations = Map::default();
        message.annotations.merge(Map::of_symbols([
            ("x-opt-sequence-number", Value::Long(sequence)),
            ("x-opt-offset", Value::String(sequence.to_string())),
            ("x-opt-enqueued-time", Value::Timestamp(time)),
        ]));
        Ok(Some(message))
    }
}
