//! How an instance begins, hands out its tasks, and ends.

use anyhow::Result;

use super::change::{Change, Refusal, random_id, refusal_of};
use crate::model::{
    Entity, EntityMessage, Failure, Happening, Instance, Operation, Origin, Scheduled, Status, Task, Ticket, check_id,
    limits,
};

impl Change<'_> {
    /// Replaces an instance of the same id that has finished, or whose status is among `replaces`.
    pub(crate) fn start(&mut self, id: &str, origin: Origin, replaces: Option<&[Status]>) -> Result<()> {
        self.start_ahead(id, origin, replaces, 0)
    }

    fn start_ahead(&mut self, id: &str, origin: Origin, replaces: Option<&[Status]>, skipped: i64) -> Result<()> {
        check_id(id).map_err(Refusal::Invalid)?;
        limits::check_payload("The input", origin.call.input.as_deref()).map_err(Refusal::Invalid)?;
        if let Some(old) = self.store.instance(id)? {
            if !replaces.map_or(old.status.is_finished(), |statuses| statuses.contains(&old.status)) {
                let status = old.status.name();
                return Err(Refusal::Exists(format!(
                    "An instance with the id '{id}' already exists, and is {status}."
                ))
                .into());
            }
            // What a completed instance asked for is still owed.
            if old.status == Status::Completed { self.erase(&old) } else { self.remove(&old) }?;
        }
        self.deliver(id, &Happening::Started, origin.start_at.map_or(self.now, |time| time.max(self.now)))?;
        self.store.save_instance(&Instance {
            id: id.to_owned(),
            execution: random_id()?,
            origin,
            status: Status::Pending,
            created: self.now,
            updated: self.now,
            skipped,
            custom_status: None,
            output: None,
            failure: None,
        })
    }

    pub(super) fn dispatch(&mut self, instance: &Instance, scheduled: &Scheduled) -> Result<()> {
        let (owner, id, now) = (instance.id.as_str(), scheduled.id, self.now);
        if let Some(failure) = scheduled.attempt.as_ref().and_then(|attempt| attempt.forfeit.clone()) {
            return self.deliver(owner, &Happening::answer(id, Err(failure)), now);
        }
        let real = |time: i64| time.saturating_sub(instance.skipped).max(now);
        let run = |change: &mut Self, operation: &Operation, ticket| {
            let message = EntityMessage::Run { operation: operation.clone(), ticket };
            change.tell_entity(&operation.entity, Some(owner), &message, operation.due.map(real))
        };
        // As in Azure, a message that expects no answer and can reach nobody is dropped.
        let unanswered = |outcome| refusal_of(outcome).map(drop);
        match &scheduled.task {
            work @ (Task::Activity(_) | Task::Http { .. }) => self.store.issue_ticket(owner, id, Some(work)).map(drop),
            Task::Timer { fire_at } => self.deliver(owner, &Happening::answer(id, Ok(None)), real(*fire_at)),
            Task::Orchestration { call, .. } => self.ask(instance, scheduled, |change, ticket| {
                let parent = Some(instance.as_parent(scheduled.id, ticket));
                let origin = Origin { call: call.clone(), parent, start_at: None };
                change.start_ahead(&instance.child_id(scheduled), origin, None, instance.skipped)
            }),
            Task::CallEntity(operation) => {
                self.ask(instance, scheduled, |change, ticket| run(change, operation, Some(ticket)))
            }
            Task::Lock { entities, .. } => self.ask(instance, scheduled, |change, ticket| {
                let mut entities = entities.clone();
                entities.sort();
                entities.dedup();
                change.lock_next(owner, entities, ticket)
            }),
            Task::SignalEntity(operation) => unanswered(run(self, operation, None)),
            Task::Unlock { entity, .. } => {
                unanswered(self.tell_entity(entity, Some(owner), &EntityMessage::Unlock { owner: owner.into() }, None))
            }
            Task::SendEvent { instance, name, input } => unanswered(self.raise(instance, name, input.clone())),
        }
    }

    /// Sends a request with a ticket. If it is refused, that is its answer.
    fn ask(
        &mut self,
        instance: &Instance,
        scheduled: &Scheduled,
        send: impl FnOnce(&mut Self, Ticket) -> Result<()>,
    ) -> Result<()> {
        let ticket = self.store.issue_ticket(&instance.id, scheduled.id, None)?;
        match refusal_of(send(self, ticket))? {
            Some(refusal) => self.answer(ticket, Err(Failure::new(refusal.to_string()))),
            None => Ok(()),
        }
    }

    pub(super) fn lock_next(&mut self, owner: &str, mut entities: Vec<String>, ticket: Ticket) -> Result<()> {
        if entities.is_empty() {
            return self.answer(ticket, Ok(None));
        }
        let next = entities.remove(0);
        self.tell_entity(&next, Some(owner), &EntityMessage::Lock { owner: owner.into(), rest: entities, ticket }, None)
    }

    /// The caller has set the output or the failure.
    pub(super) fn finish(&mut self, instance: &mut Instance, status: Status) -> Result<()> {
        (instance.status, instance.updated) = (status, self.now);
        self.record(&instance.id, Happening::Ended { status })?;
        self.store.save_instance(instance)?;
        self.release_locks(&instance.id)?;
        match status {
            // It keeps the answers that still come, for a rewind.
            Status::Failed => {}
            Status::Terminated => self.store.delete_tickets(&instance.id)?,
            _ => self.store.abandon_tickets(&instance.id)?,
        }
        if status != Status::Failed {
            self.store.delete_messages(&instance.id)?;
        }
        let Some(parent) = &instance.origin.parent else { return Ok(()) };
        let outcome = match (status, &instance.failure) {
            (Status::Completed, _) => Ok(instance.output.clone()),
            (_, Some(failure)) => Err(failure.clone()),
            _ => Err(Failure::new(format!("The instance '{}' was terminated.", instance.id))),
        };
        self.answer(parent.ticket, outcome)
    }

    pub(super) fn release_locks(&mut self, instance: &str) -> Result<()> {
        for entity in self.store.locked_by(instance)? {
            self.woken.push(entity.id.clone());
            self.store.save_entity(&Entity { locked_by: None, ..entity })?;
        }
        Ok(())
    }

    /// Deletes an instance with the work that it has asked for, and leaves nobody waiting for it.
    pub(super) fn remove(&mut self, instance: &Instance) -> Result<()> {
        self.store.delete_tickets(&instance.id)?;
        self.release_locks(&instance.id)?;
        if let Some(parent) = &instance.origin.parent {
            self.answer(parent.ticket, Err(Failure::new(format!("The instance '{}' was deleted.", instance.id))))?;
        }
        self.erase(instance)
    }

    fn erase(&self, instance: &Instance) -> Result<()> {
        self.store.delete_messages(&instance.id)?;
        self.store.truncate_history(&instance.id, 0)?;
        self.store.delete_instance(&instance.id)
    }

    pub(crate) fn raise(&mut self, id: &str, name: &str, input: Option<String>) -> Result<()> {
        limits::check_payload("The event's data", input.as_deref()).map_err(Refusal::Invalid)?;
        self.live(id)?;
        self.deliver(id, &Happening::Raised { name: name.to_owned(), input }, self.now)
    }

    pub(super) fn existing(&self, id: &str) -> Result<Instance> {
        Ok(self.store.instance(id)?.ok_or_else(|| Refusal::Missing(format!("No instance has the id '{id}'.")))?)
    }

    pub(super) fn live(&self, id: &str) -> Result<Instance> {
        let instance = self.existing(id)?;
        match instance.status.is_finished() {
            true => {
                Err(Refusal::Finished(format!("The instance '{id}' is already {}.", instance.status.name())).into())
            }
            false => Ok(instance),
        }
    }
}
