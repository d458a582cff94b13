//! Retries for the SDKs that leave them to the host. Such an SDK counts an id for the timer after each failure, even
//! the last, and one for each further attempt.

use std::collections::HashMap;

use crate::model::{Attempt, Event, Failure, Happening, Scheduled, Task, TaskId, Time};

pub(super) struct Retries<'a> {
    tasks: HashMap<TaskId, &'a Scheduled>,
    failures: HashMap<TaskId, &'a Failure>,
}

impl<'a> Retries<'a> {
    pub(super) fn of(history: &'a [Event]) -> Self {
        let (mut tasks, mut failures) = (HashMap::new(), HashMap::new());
        for event in history {
            match &event.what {
                Happening::Scheduled(scheduled) if scheduled.attempt.is_some() || scheduled.retries.is_some() => {
                    tasks.insert(scheduled.id, &**scheduled);
                }
                Happening::Failed { id, failure } => {
                    failures.insert(*id, &**failure);
                }
                _ => {}
            }
        }
        Self { tasks, failures }
    }

    /// What a message makes the SDK count as `id`, if anything.
    pub(super) fn after(&self, message: &Happening, id: TaskId, clock: Time) -> Option<Scheduled> {
        let answered = self.tasks.get(&message.answers()?)?;
        match (message, &answered.attempt) {
            (Happening::Failed { .. }, Some(attempt)) => {
                let timer = Task::Timer { fire_at: clock.saturating_add(delay(attempt, clock)) };
                Some(Scheduled { retries: Some(answered.id), ..Scheduled::new(id, timer) })
            }
            (Happening::Completed { .. }, None) => {
                let failed = self.tasks.get(&answered.retries?)?;
                let last = failed.attempt.as_deref().filter(|attempt| !is_last(attempt))?;
                let forfeit = self.failures.get(&failed.id).filter(|_| is_overdue(last, clock));
                let next = Attempt { number: last.number + 1, forfeit: forfeit.copied().cloned(), ..last.clone() };
                let scheduled = Scheduled::new(id, failed.task.clone());
                Some(Scheduled { attempt: Some(Box::new(next)), retries: Some(failed.id), ..scheduled })
            }
            _ => None,
        }
    }
}

pub(super) fn is_last(attempt: &Attempt) -> bool {
    attempt.number >= attempt.policy.attempts
}

fn is_overdue(attempt: &Attempt, clock: Time) -> bool {
    attempt.policy.timeout.is_some_and(|timeout| clock.saturating_sub(attempt.first_began) as f64 >= timeout)
}

fn delay(attempt: &Attempt, clock: Time) -> i64 {
    if is_last(attempt) || is_overdue(attempt, clock) {
        return 0;
    }
    let policy = &attempt.policy;
    let delay = policy.first_delay * policy.coefficient.powf(f64::from(attempt.number.saturating_sub(1)));
    delay.min(policy.longest_delay).max(0.0) as i64
}
