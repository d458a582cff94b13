//! What the engine holds, and how links and connections end.

use std::collections::BTreeMap;

use super::{
    connection::Connection,
    link::{LinkId, Links, Role, field},
};
use crate::{
    fault::{Condition, Refusal, Result},
    limits,
    store::Store,
    wire::{Value, code, frame},
};

pub(crate) struct Engine {
    pub(super) store: Store,
    pub(super) connections: BTreeMap<u64, Connection>,
    pub(super) links: Links,
    pub(super) deliveries: u64,
    /// The store holds locks of receivers that are gone: at the start, and after a round has failed.
    pub(super) has_stale_locks: bool,
}

impl Engine {
    pub(crate) fn new(store: Store) -> Self {
        Self { store, connections: BTreeMap::new(), links: Links::default(), deliveries: 0, has_stale_locks: true }
    }

    pub(super) fn connection(&mut self, id: u64) -> &mut Connection {
        self.connections.entry(id).or_default()
    }

    /// Answers an attach with the given source and target, which are null in a refusal.
    pub(super) fn answer_attach(&mut self, id: LinkId, source: Value, target: Value, properties: Value) {
        let Some(link) = self.links.0.get(&id) else { return };
        let broker_sends = link.attach.field(field::IS_RECEIVER).is_true();
        let mode = |position, default| Value::Ubyte(link.attach.field(position).number().unwrap_or(default));
        let fields = [
            link.attach.field(field::NAME).clone(),
            Value::Uint(id.handle),
            Value::Bool(!broker_sends),
            mode(field::SENDER_SETTLE_MODE, 2),
            mode(field::RECEIVER_SETTLE_MODE, 0),
            source,
            target,
            Value::Null,
            Value::Null,
            if broker_sends { Value::Uint(0) } else { Value::Null },
            // Deliveries gain annotations, and an answer holds many messages, so only senders are held to the limit.
            Value::Ulong(if broker_sends { limits::BUFFERED_BYTES } else { limits::MESSAGE_BYTES } as u64),
            Value::Null,
            Value::Null,
            properties,
        ];
        self.connection(id.connection).send(id.channel, &Value::composite(code::ATTACH, 14, fields));
    }

    /// Ends a link from the broker's side, or answers the client's detach.
    pub(super) fn detach(&mut self, id: LinkId, closed: bool, refusal: Option<&Refusal>) -> Result<()> {
        match self.links.0.get(&id).map(|link| &link.role) {
            None | Some(Role::Detached) => return Ok(()),
            Some(Role::AwaitingSession { .. }) => self.answer_attach(id, Value::Null, Value::Null, Value::Null),
            Some(_) => {}
        }
        self.send_detach(id, closed, refusal);
        self.release(id, refusal.is_some_and(|refusal| refusal.condition == Condition::SessionLockLost))
    }

    pub(super) fn send_detach(&mut self, id: LinkId, closed: bool, refusal: Option<&Refusal>) {
        let fields = [Value::Uint(id.handle), Value::Bool(closed), refusal.map_or(Value::Null, frame::error)];
        self.connection(id.connection).send(id.channel, &Value::composite(code::DETACH, 3, fields));
    }

    /// Forgets the links of one session, or of all the connection's sessions.
    pub(super) fn drop_links(&mut self, connection: u64, channel: Option<u16>) -> Result<()> {
        let ids = self.links.of_connection(connection).map(|(&id, _)| id);
        for id in ids.filter(|id| channel.is_none_or(|channel| id.channel == channel)).collect::<Vec<_>>() {
            self.release(id, false)?;
            self.links.0.remove(&id);
        }
        Ok(())
    }

    pub(super) fn close(&mut self, connection: u64, refusal: Option<&Refusal>) -> Result<()> {
        self.connection(connection).close(refusal);
        self.drop_links(connection, None)
    }

    /// Gives back whatever the link has locked.
    fn release(&mut self, id: LinkId, has_expired: bool) -> Result<()> {
        let Some(link) = self.links.0.get_mut(&id) else { return Ok(()) };
        let role = std::mem::replace(&mut link.role, Role::Detached);
        let mut locks = Vec::new();
        if let Some(session) = self.connection(id.connection).sessions.get_mut(&id.channel) {
            let unsettled = session.unsettled.extract_if(.., |_, (handle, _)| *handle == id.handle);
            locks.extend(unsettled.filter_map(|(_, (_, lock))| lock));
        }
        match role {
            Role::Queue { queue, session: Some(lock) } => self.store.leave_session(queue.entity, &lock.id, has_expired),
            Role::Queue { queue, .. } => locks.into_iter().try_for_each(|lock| self.store.let_go(queue.entity, lock)),
            _ => Ok(()),
        }
    }
}
