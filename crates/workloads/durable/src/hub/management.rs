//! What a client can do to an instance that exists.

use anyhow::Result;

use super::change::{Change, Refusal};
use crate::{
    engine::Rewind,
    model::{Happening, Instance, Origin, Payload, Status, Task, Time, limits},
    store::InstanceFilter,
};

impl Change<'_> {
    pub(crate) fn terminate(&mut self, id: &str, output: &Payload, with_children: bool) -> Result<()> {
        limits::check_payload("The reason", output.as_deref()).map_err(Refusal::Invalid)?;
        self.live(id)?;
        for id in self.family(id, with_children)? {
            if let Some(mut instance) = self.store.instance(&id)?.filter(|instance| !instance.status.is_finished()) {
                instance.output.clone_from(output);
                self.finish(&mut instance, Status::Terminated)?;
            }
        }
        Ok(())
    }

    pub(crate) fn suspend(&mut self, id: &str, reason: Option<String>) -> Result<()> {
        let instance = self.live(id)?;
        if instance.status == Status::Suspended {
            return Err(Refusal::WrongState(format!("The instance '{id}' is already suspended.")).into());
        }
        self.set_status(instance, Status::Suspended, Happening::Suspended { reason })
    }

    pub(crate) fn resume(&mut self, id: &str, reason: Option<String>) -> Result<()> {
        let instance = self.live(id)?;
        if instance.status != Status::Suspended {
            return Err(Refusal::WrongState(format!("The instance '{id}' is not suspended.")).into());
        }
        self.set_status(instance, Status::Running, Happening::Resumed { reason })
    }

    /// The sub-orchestrations that made it fail are rewound too.
    pub(crate) fn rewind(&mut self, id: &str, reason: Option<&str>) -> Result<()> {
        let instance = self.existing(id)?;
        let refusal =
            format!("The instance '{id}' is {}, and only a failed one can be rewound.", instance.status.name());
        match instance.status {
            Status::Failed => {}
            status if status.is_finished() => return Err(Refusal::Finished(refusal).into()),
            _ => return Err(Refusal::WrongState(refusal).into()),
        }
        let mut failed = vec![instance];
        while let Some(instance) = failed.pop() {
            failed.extend(self.rewind_one(instance, reason)?);
        }
        Ok(())
    }

    /// Gives the children to rewind.
    fn rewind_one(&mut self, instance: Instance, reason: Option<&str>) -> Result<Vec<Instance>> {
        let error = instance.failure.as_ref().map_or("", |failure| &failure.message);
        let rewind = Rewind::of(&self.store.history(&instance.id)?, error);
        self.store.truncate_history(&instance.id, rewind.kept)?;
        for task in rewind.forgotten {
            self.store.delete_ticket(&instance.id, task)?;
            self.store.delete_answer(&instance.id, task)?;
        }
        for event in rewind.redelivered {
            self.deliver(&instance.id, &event.what, event.at.min(self.now))?;
        }
        let mut children = Vec::new();
        for scheduled in &rewind.run_again {
            let is_its_own = |child: &Instance| {
                let parent = child.origin.parent.as_ref();
                matches!(scheduled.task, Task::Orchestration { .. })
                    && child.status == Status::Failed
                    && parent
                        .is_some_and(|parent| parent.execution == instance.execution && parent.task == scheduled.id)
            };
            match self.store.instance(&instance.child_id(scheduled))?.filter(is_its_own) {
                Some(mut child) => {
                    let ticket = self.store.issue_ticket(&instance.id, scheduled.id, None)?;
                    child.origin.parent = Some(instance.as_parent(scheduled.id, ticket));
                    children.push(child);
                }
                None => self.dispatch(&instance, scheduled)?,
            }
        }
        let rewound = Happening::Rewound { reason: reason.map(str::to_owned) };
        self.set_status(Instance { output: None, failure: None, ..instance }, Status::Running, rewound)?;
        Ok(children)
    }

    /// Starts `new_id`, which may be the same, as `id` was started.
    pub(crate) fn restart(&mut self, id: &str, new_id: &str, version: Option<String>) -> Result<()> {
        let mut call = self.existing(id)?.origin.call;
        call.version = version.or(call.version);
        self.start(new_id, Origin { call, ..Origin::default() }, None)
    }

    /// Gives how many instances went.
    pub(crate) fn purge(&mut self, id: &str, with_children: bool) -> Result<usize> {
        let mut count = 0;
        for id in self.family(id, with_children)? {
            if let Some(instance) = self.store.instance(&id)? {
                self.remove(&instance)?;
                count += 1;
            }
        }
        Ok(count)
    }

    pub(crate) fn purge_all(&mut self, filter: &InstanceFilter) -> Result<usize> {
        self.store.find_instances(filter, 0, i64::MAX)?.iter().map(|(_, id)| self.purge(id, false)).sum()
    }

    /// Moves an instance's clock on, by default to its next timer. Gives the time that it then shows.
    pub(crate) fn skip(&mut self, id: &str, by: Option<i64>) -> Result<Time> {
        let mut instance = self.live(id)?;
        let to_next = self.store.next_due_for(id, self.now)?.map(|due| due - self.now);
        let by = by.or(to_next).ok_or_else(|| {
            Refusal::WrongState(format!("The instance '{id}' waits for no timer. A sub-orchestration has its own."))
        })?;
        instance.skipped = instance.skipped.saturating_add(by);
        self.store.bring_forward(id, by, self.now)?;
        self.store.save_instance(&instance)?;
        self.woken.push(instance.id);
        Ok(self.now.saturating_add(instance.skipped))
    }

    fn set_status(&mut self, instance: Instance, status: Status, what: Happening) -> Result<()> {
        self.record(&instance.id, what)?;
        self.woken.push(instance.id.clone());
        self.store.save_instance(&Instance { status, updated: self.now, ..instance })
    }

    /// Parents come before their children. Ids can be used again, so the links may form a circle.
    fn family(&self, id: &str, with_children: bool) -> Result<Vec<String>> {
        let (mut family, mut next) = (vec![id.to_owned()], 0);
        while let Some(member) = family.get(next).filter(|_| with_children) {
            family.extend(self.store.children(member)?.into_iter().filter(|child| child != id));
            next += 1;
        }
        Ok(family)
    }
}
