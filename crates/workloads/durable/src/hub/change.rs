use std::fmt;

use anyhow::{Result, anyhow};

use crate::{
    model::{EntityId, EntityMessage, Event, Happening, Operation, Outcome, Ticket, Time, limits},
    store::{Address, Store},
};

/// A transaction under way.
pub(crate) struct Change<'a> {
    pub(super) store: &'a Store,
    pub(super) now: Time,
    /// The instances and entities that now have something to do.
    pub(super) woken: Vec<String>,
}

/// A request that the hub turns down, with a whole sentence that says why.
#[derive(Debug)]
pub(crate) enum Refusal {
    Invalid(String),
    Missing(String),
    Exists(String),
    Finished(String),
    WrongState(String),
}

impl<'a> Change<'a> {
    /// Stores all of it or nothing. Also gives those who were woken.
    pub(crate) fn make<T>(
        store: &'a Store,
        now: Time,
        change: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, Vec<String>)> {
        let mut this = Self { store, now, woken: Vec::new() };
        let outcome = store.atomically(|| change(&mut this))?;
        Ok((outcome, this.woken))
    }

    /// Only the first answer to a ticket counts, which makes work that ran twice harmless.
    pub(crate) fn answer(&mut self, ticket: Ticket, outcome: Outcome) -> Result<()> {
        let Some((instance, task)) = self.store.redeem(ticket)? else { return Ok(()) };
        self.deliver(&instance, &Happening::answer(task, outcome), self.now)
    }

    pub(crate) fn signal(&mut self, operation: Operation) -> Result<()> {
        limits::check_payload("The input", operation.input.as_deref()).map_err(Refusal::Invalid)?;
        let (entity, due) = (operation.entity.clone(), operation.due);
        self.tell_entity(&entity, None, &EntityMessage::Run { operation, ticket: None }, due)
    }

    pub(super) fn deliver(&mut self, instance: &str, what: &Happening, due: Time) -> Result<()> {
        self.woken.push(instance.to_owned());
        self.store.post(&Address { recipient: instance, due, task: what.answers(), sender: None }, what)
    }

    pub(super) fn tell_entity(
        &mut self,
        entity: &str,
        sender: Option<&str>,
        message: &EntityMessage,
        due: Option<Time>,
    ) -> Result<()> {
        let invalid = || Refusal::Invalid(format!("'{entity}' is not the id of an entity, which is @name@key."));
        let recipient = EntityId::parse(entity).ok_or_else(invalid)?.to_string();
        let due = due.map_or(self.now, |due| due.max(self.now));
        self.store.post(&Address { recipient: &recipient, due, task: None, sender }, message)?;
        self.woken.push(recipient);
        Ok(())
    }

    pub(super) fn record(&self, instance: &str, what: Happening) -> Result<()> {
        self.store.record(instance, &Event { at: self.now, what })
    }
}

/// Tells a refusal, which is an answer, from a fault of the store.
pub(super) fn refusal_of(outcome: Result<()>) -> Result<Option<Refusal>> {
    outcome.err().map(anyhow::Error::downcast).transpose()
}

/// 32 hex digits.
pub(crate) fn random_id() -> Result<String> {
    let bytes = ring::rand::generate::<[u8; 16]>(&ring::rand::SystemRandom::new());
    Ok(func_files::hex(&bytes.map_err(|_| anyhow!("the system gives no random numbers"))?.expose()))
}

impl fmt::Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Invalid(why) | Self::Missing(why) | Self::Exists(why) | Self::Finished(why) | Self::WrongState(why)) =
            self;
        out.write_str(why)
    }
}

impl std::error::Error for Refusal {}
