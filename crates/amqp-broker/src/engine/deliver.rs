//! Sends receivers what they have credit for.

use super::{
    link::{Link, LinkId, Role, SessionLock},
    state::Engine,
};
use crate::{
    fault::{Condition, Result},
    store::{Hold, Store, Token},
    wire::{Map, Value},
};

impl Engine {
    pub(super) fn deliver(&mut self) -> Result<()> {
        let stirred = self.store.stirred.take();
        let mut hungry = Vec::new();
        for (&id, link) in &mut self.links.0 {
            link.is_dry &= !link.entity().is_some_and(|entity| stirred.contains(&entity));
            let wants_something = match link.role {
                Role::Inbound { .. } | Role::Detached => false,
                Role::AwaitingSession { .. } => !link.is_dry,
                _ => link.drain || (link.credit > 0 && !link.is_dry),
            };
            if wants_something {
                hungry.push((link.last_served, id));
            }
        }
        hungry.sort_unstable();
        // One message for each in turn, until all are full or dry.
        while !hungry.is_empty() {
            let mut still_hungry = Vec::new();
            for (turn, id) in hungry {
                if self.offer_session(id)? && self.deliver_one(id)? {
                    still_hungry.push((turn, id));
                }
            }
            hungry = still_hungry;
        }
        Ok(())
    }

    /// Ends the sessions whose locks have run out, and the waits for a session.
    pub(super) fn end_overdue_links(&mut self) -> Result<()> {
        let overdue =
            self.links.0.iter().filter(|(_, link)| link.deadline().is_some_and(|time| time <= self.store.now));
        let refusals = overdue.map(|(&id, link)| match link.role {
            Role::AwaitingSession { .. } => (id, Condition::Timeout.because("No session became free in time.")),
            _ => (id, Condition::SessionLockLost.because("The session's lock has expired. Accept the session again.")),
        });
        refusals.collect::<Vec<_>>().into_iter().try_for_each(|(id, refusal)| self.detach(id, true, Some(&refusal)))
    }

    /// Tells whether the link is attached, now that it has been given a session if it waited for one.
    fn offer_session(&mut self, id: LinkId) -> Result<bool> {
        let Some(&Link { role: Role::AwaitingSession { queue, .. }, .. }) = self.links.0.get(&id) else {
            return Ok(true);
        };
        let free =
            self.store.free_session(queue.entity, |session| self.links.holder(queue.entity, session).is_some())?;
        let Some(link) = self.links.0.get_mut(&id) else { return Ok(false) };
        let Some(session) = free else {
            link.is_dry = true;
            return Ok(false);
        };
        link.role = Role::Queue { queue, session: Some(SessionLock { id: session, until: self.store.lock_end() }) };
        self.accept(id);
        Ok(true)
    }

    /// Tells whether a message went.
    fn deliver_one(&mut self, id: LinkId) -> Result<bool> {
        let (Some(link), Some(connection)) = (self.links.0.get_mut(&id), self.connections.get_mut(&id.connection))
        else {
            return Ok(false);
        };
        if link.credit > 0 && !link.is_dry {
            if !connection.can_take_delivery(id.channel) {
                return Ok(false);
            }
            if let Some((lock, content)) = next_message(&self.store, link)? {
                connection.send_message(id.channel, id.handle, link.presettles(), lock, &content);
                self.deliveries += 1;
                link.last_served = self.deliveries;
                link.delivery_count = link.delivery_count.wrapping_add(1);
                link.credit -= 1;
                return Ok(true);
            }
            link.is_dry = true;
        }
        if link.drain {
            link.delivery_count = link.delivery_count.wrapping_add(std::mem::take(&mut link.credit));
            connection.send_flow(id.channel, &link.flow(id.handle));
            link.drain = false;
        }
        Ok(false)
    }
}

fn next_message(store: &Store, link: &mut Link) -> Result<Option<(Option<Token>, Vec<u8>)>> {
    let presettles = link.presettles();
    match &mut link.role {
        Role::Replies { waiting, .. } => Ok(waiting.pop_front().map(|reply| (None, reply))),
        Role::Queue { queue, session } => {
            let Some(stored) = store.next_ready(*queue, session.as_ref().map(|lock| &*lock.id))? else {
                return Ok(None);
            };
            let hold = match session {
                _ if presettles => Hold::Delete,
                Some(lock) => Hold::WithSession(lock.until),
                None => Hold::Lock,
            };
            let (token, message) = store.hand_out(stored, hold)?;
            Ok(Some((Some(token), message.encode())))
        }
        Role::Events(reader) => {
            let Some(mut event) = store.next_event(reader.partition, &mut reader.start)? else { return Ok(None) };
            if reader.wants_last_event {
                let (last, time) = store.last_event(reader.partition)?;
                event.delivery_annotations = Map::of_symbols([
                    ("last_enqueued_sequence_number", Value::Long(last)),
                    ("last_enqueued_offset", Value::String(last.to_string())),
                    ("last_enqueued_time_utc", Value::Timestamp(time)),
                    ("runtime_info_retrieval_time_utc", Value::Timestamp(store.now)),
                ]);
            }
            Ok(Some((None, event.encode())))
        }
        _ => Ok(None),
    }
}
