//! How a name becomes a queue, a topic or a hub. A sender's address does not say which, so a receiver's decides.

use super::{
    database::Store,
    entities::{Entity, Kind},
    queues::Queue,
};
use crate::{
    address::Path,
    fault::{Condition, Result},
    limits,
};

/// Tells whether an entity has a receiver.
pub(crate) type InUse<'a> = &'a dyn Fn(i64) -> bool;

impl Store {
    /// Where a message for this name goes, whatever it is.
    pub(crate) fn destination(&self, name: &str) -> Result<Entity> {
        self.find(name)?.map_or_else(|| self.create(name, Kind::Undecided, None), Ok)
    }

    /// Makes the name one of this kind. It keeps what was sent to it early, and changes kind only while it is idle.
    pub(crate) fn claim(&self, name: &str, kind: Kind, in_use: InUse<'_>) -> Result<Entity> {
        let mut entity = self.destination(name)?;
        if entity.kind == kind {
            return Ok(entity);
        }
        if entity.kind != Kind::Undecided {
            if !self.is_idle(&entity, in_use)? {
                let (present, wanted) =
                    (entity.kind.word(), if kind == Kind::Undecided { "queue" } else { kind.word() });
                return Condition::NotAllowed.refuse(format!(
                    "`{name}` is a {present} on the local broker, so it cannot be a {wanted} too. \
                     Choose another name, or stop its receivers and purge it."
                ));
            }
            self.remove(entity.id)?;
            entity = self.destination(name)?;
        }
        self.run("UPDATE entities SET kind = ?, created_at = ? WHERE id = ?", (kind.word(), self.now, entity.id))?;
        if kind == Kind::Hub {
            self.make_hub(entity.id)?;
        }
        Ok(Entity { kind, created_at: self.now, ..entity })
    }

    /// The queue or subscription that a receiver reads, which is made if it is new.
    pub(crate) fn claim_queue(&self, path: &Path, in_use: InUse<'_>) -> Result<Queue> {
        let entity = match (&path.subscription, self.find(&path.entity())?) {
            (Some(_), Some(subscription)) => subscription,
            (Some(_), None) => self.subscribe(&self.claim(&path.name, Kind::Topic, in_use)?, path)?,
            // A look at the dead letters says nothing of what the name is for.
            (None, _) if path.dead_letters => self.destination(&path.name)?,
            (None, _) => self.claim(&path.name, Kind::Queue, in_use)?,
        };
        Ok(Queue { entity: entity.id, dead: path.dead_letters })
    }

    /// What a peek reads. It makes nothing, so a subscription that is yet to come shows what it would begin with.
    pub(crate) fn queue_to_peek(&self, path: &Path) -> Result<Option<Queue>> {
        let entity = match self.find(&path.entity())? {
            Some(Entity { kind: Kind::Topic, path, .. }) => {
                return Condition::NotAllowed.refuse(format!("`{path}` is a topic. Name one of its subscriptions."));
            }
            Some(Entity { kind: Kind::Hub, path, .. }) => {
                return Condition::NotAllowed.refuse(format!("`{path}` is a hub, which cannot be peeked."));
            }
            Some(entity) => Some(entity),
            None => self.find(&path.name)?.filter(|entity| entity.kind == Kind::Undecided),
        };
        Ok(entity.map(|entity| Queue { entity: entity.id, dead: path.dead_letters }))
    }

    pub(crate) fn delete(&self, path: &Path, in_use: InUse<'_>) -> Result<()> {
        let entity = self.existing(path)?;
        if path.dead_letters {
            return Condition::NotAllowed.refuse("A dead-letter queue can be purged, but not deleted.");
        }
        if self.family(entity.id)?.into_iter().any(in_use) {
            return Condition::NotAllowed.refuse(format!("`{}` has receivers. Stop them first.", entity.path));
        }
        self.remove(entity.id)?;
        // A topic without subscriptions would drop what is sent to it.
        match self.find(&path.name)? {
            Some(topic) if self.family(topic.id)?.len() == 1 => self.remove(topic.id),
            _ => Ok(()),
        }
    }

    /// An app's subscriptions arrive one by one, and each should see what was sent before the app started.
    fn subscribe(&self, topic: &Entity, path: &Path) -> Result<Entity> {
        let subscription = self.create(&path.entity(), Kind::Subscription, Some(topic.id))?;
        if self.now < topic.created_at + limits::EARLY_MESSAGES {
            let sql = "INSERT INTO messages (entity, sequence, state, session, enqueued_at, expires_at, content)
                       SELECT ?, sequence, state, session, enqueued_at, expires_at, content
                       FROM messages WHERE entity = ?";
            self.run(sql, (subscription.id, topic.id))?;
        }
        Ok(subscription)
    }

    fn is_idle(&self, entity: &Entity, in_use: InUse<'_>) -> Result<bool> {
        let sql =
            "SELECT EXISTS (SELECT 1 FROM messages WHERE entity = ?1) OR EXISTS (SELECT 1 FROM events WHERE hub = ?1)";
        for member in self.family(entity.id)? {
            let holds_only_copies = entity.kind == Kind::Topic && member == entity.id;
            if in_use(member) || (!holds_only_copies && self.one(sql, [member], |row| row.get(0))?) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
