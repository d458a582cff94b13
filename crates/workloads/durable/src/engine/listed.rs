//! Ids for the SDKs that list all their steps since the start, and count ids without saying them.

use std::collections::HashSet;

use crate::model::{Attempt, Event, Happening, RetryPolicy, Scheduled, Task, TaskId, Time};

#[derive(Clone, Debug)]
pub(crate) enum Listed {
    Task { task: Task, retry: Option<RetryPolicy>, is_cancelled: bool },
    Wait { name: String },
}

pub(super) fn next_id(history: &[Event]) -> TaskId {
    let last = history.iter().rev().find_map(|event| event.what.scheduled());
    last.map_or(0, |scheduled| scheduled.id + 1)
}

/// What the list adds to the history. The error says where the two part.
pub(super) fn news(history: &[Event], listed: Vec<Listed>, clock: Time) -> Result<Vec<Happening>, String> {
    let settled = |event: &Event| match event.what {
        Happening::Cancelled { id } => Some(id),
        _ => event.what.answers(),
    };
    let settled: HashSet<TaskId> = history.iter().filter_map(settled).collect();
    let (mut listed, mut news) = (listed.into_iter(), Vec::new());
    for (position, recorded) in history.iter().map(|event| &event.what).filter(|what| what.is_step()).enumerate() {
        let step = listed.next();
        let (before, now) = (describe_recorded(recorded), step.as_ref().map(describe));
        if now.as_ref().is_none_or(|now| now.to_lowercase() != before.to_lowercase()) {
            return Err(format!(
                "Its code no longer fits its history: step {} was {before}, but {}. Put the code back and rewind the \
                 instance, or start a new one.",
                position + 1,
                now.map_or_else(|| "the code now stops before it".into(), |now| format!("is now {now}")),
            ));
        }
        if let (Some(Listed::Task { is_cancelled: true, .. }), Some(&Scheduled { id, .. })) =
            (step, recorded.scheduled())
            && !settled.contains(&id)
        {
            news.push(Happening::Cancelled { id });
        }
    }
    let mut id = next_id(history);
    for step in listed {
        match step {
            Listed::Wait { name } => news.push(Happening::Awaited { name }),
            Listed::Task { task, retry, is_cancelled } => {
                let first = |policy| Box::new(Attempt { policy, number: 1, first_began: clock, forfeit: None });
                news.push(Scheduled { attempt: retry.map(first), ..Scheduled::new(id, task) }.into());
                news.extend(is_cancelled.then_some(Happening::Cancelled { id }));
                id += 1;
            }
        }
    }
    Ok(news)
}

fn describe(step: &Listed) -> String {
    match step {
        Listed::Task { task, retry, .. } => describe_task(task, retry.as_ref()),
        Listed::Wait { name } => describe_wait(name),
    }
}

fn describe_recorded(step: &Happening) -> String {
    match step {
        Happening::Scheduled(own) => describe_task(&own.task, own.attempt.as_ref().map(|attempt| &attempt.policy)),
        Happening::Awaited { name } => describe_wait(name),
        _ => String::new(),
    }
}

/// The number of attempts decides which ids the SDK counts, so it may not change either.
fn describe_task(task: &Task, retry: Option<&RetryPolicy>) -> String {
    retry.map_or_else(|| task.to_string(), |policy| format!("{task} with {} attempts", policy.attempts))
}

fn describe_wait(name: &str) -> String {
    format!("a wait for the event '{name}'")
}
