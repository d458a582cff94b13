use std::collections::{BTreeMap, VecDeque};

use crate::{
    address::{Address, Path},
    management::Receivers,
    store::{Partition, Queue, Start},
    wire::Value,
};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LinkId {
    pub(super) connection: u64,
    pub(super) channel: u16,
    pub(super) handle: u32,
}

pub(super) struct Link {
    pub(super) role: Role,
    /// The client's attach frame.
    pub(super) attach: Value,
    pub(super) delivery_count: u32,
    pub(super) credit: u32,
    pub(super) drain: bool,
    /// Nothing was there at the last look, and its entity has not stirred since.
    pub(super) is_dry: bool,
    /// When it last got a message, by the engine's count, so that competing receivers take turns.
    pub(super) last_served: u64,
}

pub(super) enum Role {
    /// The client sends messages or requests.
    Inbound {
        address: Address,
        arriving: Option<Arriving>,
    },
    Replies {
        node: Option<Path>,
        waiting: VecDeque<Vec<u8>>,
    },
    Queue {
        queue: Queue,
        session: Option<SessionLock>,
    },
    /// The client asked for any session, and its attach is answered when one is free.
    AwaitingSession {
        queue: Queue,
        until: i64,
    },
    Events(Reader),
    /// The broker has detached, and the client has yet to.
    Detached,
}

pub(super) struct Arriving {
    pub(super) id: u32,
    pub(super) format: u32,
    pub(super) is_settled: bool,
    /// Goes on counting after `content` has stopped at the limit.
    pub(super) size: usize,
    pub(super) content: Vec<u8>,
}

pub(super) struct SessionLock {
    pub(super) id: String,
    pub(super) until: i64,
}

pub(super) struct Reader {
    pub(super) partition: Partition,
    pub(super) group: String,
    pub(super) start: Start,
    pub(super) epoch: Option<i64>,
    pub(super) wants_last_event: bool,
}

/// The positions of an attach frame's fields.
pub(super) mod field {
    pub(crate) const NAME: usize = 0;
    pub(crate) const HANDLE: usize = 1;
    pub(crate) const IS_RECEIVER: usize = 2;
    pub(crate) const SENDER_SETTLE_MODE: usize = 3;
    pub(crate) const RECEIVER_SETTLE_MODE: usize = 4;
    pub(crate) const SOURCE: usize = 5;
    pub(crate) const TARGET: usize = 6;
    pub(crate) const DELIVERY_COUNT: usize = 9;
    pub(crate) const DESIRED_CAPABILITIES: usize = 12;
    pub(crate) const PROPERTIES: usize = 13;
    /// In a source.
    pub(crate) const FILTERS: usize = 7;
}

impl Link {
    /// The entity that it receives from.
    pub(super) fn entity(&self) -> Option<i64> {
        match &self.role {
            Role::Queue { queue, .. } | Role::AwaitingSession { queue, .. } => Some(queue.entity),
            Role::Events(reader) => Some(reader.partition.hub),
            _ => None,
        }
    }

    pub(super) fn deadline(&self) -> Option<i64> {
        match self.role {
            Role::Queue { session: Some(SessionLock { until, .. }), .. } | Role::AwaitingSession { until, .. } => {
                Some(until)
            }
            _ => None,
        }
    }

    /// Whether deliveries are settled as they are sent. Where the client leaves it open, only locked messages are not.
    pub(super) fn presettles(&self) -> bool {
        match self.attach.field(field::SENDER_SETTLE_MODE).number::<u8>() {
            Some(0) => false,
            Some(1) => true,
            _ => !matches!(self.role, Role::Queue { .. }),
        }
    }

    pub(super) fn flow(&self, handle: u32) -> [Value; 5] {
        [
            Value::Uint(handle),
            Value::Uint(self.delivery_count),
            Value::Uint(self.credit),
            Value::Null,
            Value::Bool(self.drain),
        ]
    }
}

#[derive(Default)]
pub(super) struct Links(pub(super) BTreeMap<LinkId, Link>);

impl Links {
    pub(super) fn of_connection(&self, connection: u64) -> impl Iterator<Item = (&LinkId, &Link)> {
        let first = LinkId { connection, channel: 0, handle: 0 };
        self.0.range(first..=LinkId { connection, channel: u16::MAX, handle: u32::MAX })
    }

    pub(super) fn reads(&self, entity: i64) -> bool {
        self.0.values().any(|link| link.entity() == Some(entity))
    }

    pub(super) fn holder(&self, entity: i64, session: &str) -> Option<LinkId> {
        let holds = |link: &Link| match &link.role {
            Role::Queue { queue, session: Some(lock) } => queue.entity == entity && lock.id == session,
            _ => false,
        };
        self.0.iter().find(|(_, link)| holds(link)).map(|(&id, _)| id)
    }

    /// Whether the entity has receivers, and all of them take sessions.
    pub(super) fn wants_sessions(&self, entity: i64) -> bool {
        let is_reader = |link: &&Link| {
            link.entity() == Some(entity) && !matches!(link.role, Role::Queue { queue: Queue { dead: true, .. }, .. })
        };
        let mut readers = self.0.values().filter(is_reader).peekable();
        readers.peek().is_some() && readers.all(|link| link.deadline().is_some())
    }
}

/// The links, as one connection may see them.
pub(super) struct SeenFrom<'a>(pub(super) u64, pub(super) &'a mut Links);

impl Receivers for SeenFrom<'_> {
    fn reads(&self, entity: i64) -> bool {
        self.1.reads(entity)
    }

    fn session_lock(&mut self, entity: i64, session: &str) -> Option<&mut i64> {
        let holder = self.1.holder(entity, session).filter(|holder| holder.connection == self.0)?;
        match &mut self.1.0.get_mut(&holder)?.role {
            Role::Queue { session: Some(lock), .. } => Some(&mut lock.until),
            _ => None,
        }
    }
}
