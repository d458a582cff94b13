//! An entity takes its messages one at a time.

use anyhow::Result;

use super::change::{Change, refusal_of};
use crate::model::{Entity, EntityMessage, Failure, Operation, Origin, Outcome, Payload, Ticket, limits};

/// An operation that is ready for the entity's function.
pub(crate) struct EntityTurn {
    pub(crate) entity: Entity,
    pub(crate) operation: Operation,
    pub(crate) ticket: Option<Ticket>,
    key: i64,
}

pub(crate) struct EntityReply {
    pub(crate) state: Payload,
    pub(crate) outcome: Outcome,
    pub(crate) effects: Vec<EntityEffect>,
}

pub(crate) enum EntityEffect {
    Signal(Operation),
    Start { id: String, origin: Origin },
}

impl EntityTurn {
    /// The reply of an operation that changed nothing.
    pub(crate) fn failed(&self, failure: Failure) -> EntityReply {
        EntityReply { state: self.entity.state.clone(), outcome: Err(failure), effects: Vec::new() }
    }
}

impl EntityReply {
    pub(crate) fn check_sizes(&self) -> Result<(), String> {
        limits::check_payload("The entity's state", self.state.as_deref())?;
        limits::check_payload("The result", self.outcome.as_ref().ok().and_then(Option::as_deref))
    }
}

impl Change<'_> {
    /// Takes and releases locks on the way, which needs no function.
    pub(crate) fn next_operation(&mut self, id: &str) -> Result<Option<EntityTurn>> {
        let mut entity = self.store.entity(id)?;
        while let Some((key, message)) = self.store.next_for_entity(&entity, self.now)? {
            match message {
                EntityMessage::Run { operation, ticket } => {
                    return Ok(Some(EntityTurn { entity, operation, ticket, key }));
                }
                EntityMessage::Lock { owner, rest, ticket } if self.is_wanted(&owner, ticket)? => {
                    if let Some(refusal) = refusal_of(self.lock_next(&owner, rest, ticket))? {
                        self.answer(ticket, Err(Failure::new(refusal.to_string())))?;
                    }
                    entity.locked_by = Some(owner);
                }
                EntityMessage::Lock { ticket, .. } => {
                    self.answer(ticket, Err(Failure::new("The instance ended while it waited for a lock.")))?;
                }
                EntityMessage::Unlock { owner } => entity.locked_by = entity.locked_by.filter(|own| *own != owner),
            }
            self.store.delete_message(key)?;
            self.store.save_entity(&entity)?;
        }
        Ok(None)
    }

    /// Gives the effects that were refused, in words.
    pub(crate) fn commit_operation(&mut self, turn: &EntityTurn, reply: EntityReply) -> Result<Vec<String>> {
        self.store.delete_message(turn.key)?;
        // Its lock may have been released meanwhile.
        let entity = self.store.entity(&turn.entity.id)?;
        self.store.save_entity(&Entity { state: reply.state, updated: self.now, ..entity })?;
        let mut refused = Vec::new();
        for effect in reply.effects {
            let outcome = match effect {
                EntityEffect::Signal(operation) => self.signal(operation),
                EntityEffect::Start { id, origin } => self.start(&id, origin, None),
            };
            refused.extend(refusal_of(outcome)?.map(|refusal| refusal.to_string()));
        }
        if let Some(ticket) = turn.ticket {
            self.answer(ticket, reply.outcome)?;
        }
        Ok(refused)
    }

    /// An instance that has ended would never release the lock.
    fn is_wanted(&self, owner: &str, ticket: Ticket) -> Result<bool> {
        let is_live = self.store.instance(owner)?.is_some_and(|instance| !instance.status.is_finished());
        Ok(is_live && self.store.is_valid(ticket)?)
    }
}
