//! Before and after a run of an orchestrator. Nothing is stored until it has ended, so it can always run again.

use anyhow::Result;

use super::change::{Change, random_id};
use crate::{
    engine::{Ending, Message, Numbering, Step, Turn},
    model::{Happening, Instance, Status, Time, limits},
    store::Store,
};

/// An instance as a turn found it.
pub(crate) struct Claim {
    pub(crate) instance: Instance,
    mark: Option<i64>,
}

impl Claim {
    /// `None` unless the instance may run and has a message.
    pub(crate) fn of(store: &Store, id: &str, now: Time) -> Result<Option<Self>> {
        if !store.has_mail(id, now)? {
            return Ok(None);
        }
        let instance = store.instance(id)?.filter(|own| matches!(own.status, Status::Pending | Status::Running));
        instance.map(|instance| Ok(Self { mark: store.history_mark(id)?, instance })).transpose()
    }

    pub(crate) fn has_begun(&self) -> bool {
        self.instance.status != Status::Pending
    }

    pub(crate) fn turn(&self, store: &Store, numbering: Numbering, now: Time) -> Result<Option<Turn>> {
        let Instance { id, skipped, .. } = &self.instance;
        let inbox = store.inbox(id, now, limits::HISTORY)?.into_iter().map(|(key, event)| Message { key, event });
        Ok(Turn::begin(store.history(id)?, inbox.collect(), numbering, now, *skipped))
    }
}

impl Change<'_> {
    /// Does nothing if the instance was suspended, ended or replaced while the orchestrator ran.
    pub(crate) fn commit(&mut self, claim: &Claim, step: Step) -> Result<()> {
        let id = &claim.instance.id;
        let instance = self.store.instance(id)?.filter(|instance| instance.execution == claim.instance.execution);
        let Some(mut instance) = instance else { return Ok(()) };
        if self.store.history_mark(id)? != claim.mark {
            return Ok(());
        }
        step.taken.iter().try_for_each(|key| self.store.delete_message(*key))?;
        (instance.status, instance.updated) = (Status::Running, self.now);
        instance.custom_status = step.custom_status.unwrap_or(instance.custom_status);
        for event in &step.events {
            self.store.record(id, event)?;
            match &event.what {
                Happening::Scheduled(scheduled) => self.dispatch(&instance, scheduled)?,
                Happening::Cancelled { id: task } => self.store.delete_answer(id, *task)?,
                _ => {}
            }
        }
        match step.ending {
            None => self.store.save_instance(&instance),
            Some(Ending::Completed(output)) => self.finish(&mut Instance { output, ..instance }, Status::Completed),
            Some(Ending::Failed(failure)) => {
                let said = format!("Orchestrator function '{}' failed: {}", instance.origin.call.name, failure.message);
                let (output, failure) = (Some(serde_json::to_string(&said)?), Some(failure));
                self.finish(&mut Instance { output, failure, ..instance }, Status::Failed)
            }
            Some(Ending::ContinuedAsNew { input, version, carried }) => {
                let call = &mut instance.origin.call;
                (call.input, call.version) = (input, version.or(call.version.take()));
                self.continue_as_new(Instance { execution: random_id()?, ..instance }, &carried)
            }
        }
    }

    fn continue_as_new(&mut self, instance: Instance, carried: &[Happening]) -> Result<()> {
        let id = &instance.id;
        self.store.truncate_history(id, 0)?;
        self.store.abandon_tickets(id)?;
        self.store.delete_answers(id)?;
        self.release_locks(id)?;
        // Events that it carries over are older than any that still wait.
        let waiting = self.store.inbox(id, self.now, 0)?;
        let earlier = waiting.first().map_or(self.now, |(_, oldest)| oldest.at - 1);
        carried.iter().try_for_each(|event| self.deliver(id, event, earlier))?;
        self.deliver(id, &Happening::Started, self.now)?;
        self.store.save_instance(&instance)
    }
}
