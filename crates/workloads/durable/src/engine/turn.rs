//! One run of an orchestrator: which messages it sees, and what its decision adds to the history.

use std::collections::HashMap;

use super::{
    listed::{self, Listed},
    retry::Retries,
};
use crate::model::{Event, Failure, Happening, Payload, Scheduled, Time, limits};

/// Who gives a task its id.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Numbering {
    Explicit,
    /// The SDK and the engine each count, by the same rule.
    Counted,
}

pub(crate) struct Message {
    pub(crate) key: i64,
    pub(crate) event: Event,
}

pub(crate) struct Turn {
    /// The history, and from `past` on, what is new.
    pub(crate) events: Vec<Event>,
    pub(crate) past: usize,
    clock: Time,
    taken: Vec<i64>,
    /// Events of a name that the orchestrator has never waited for.
    unwanted: Vec<i64>,
}

pub(crate) struct Decision {
    pub(crate) actions: Actions,
    pub(crate) custom_status: Payload,
    pub(crate) ending: Option<Ending>,
}

pub(crate) enum Actions {
    /// Only the new ones.
    Numbered(Vec<Scheduled>),
    /// All since the start.
    Listed(Vec<Listed>),
}

#[derive(Debug)]
pub(crate) enum Ending {
    Completed(Payload),
    Failed(Failure),
    ContinuedAsNew { input: Payload, version: Option<String>, carried: Vec<Happening> },
}

/// All that a turn changes, to be stored at once.
pub(crate) struct Step {
    pub(crate) taken: Vec<i64>,
    pub(crate) events: Vec<Event>,
    /// `None` leaves it as it is.
    pub(crate) custom_status: Option<Payload>,
    pub(crate) ending: Option<Ending>,
}

impl Turn {
    /// `None` if no message is of use yet.
    pub(crate) fn begin(
        mut history: Vec<Event>,
        mut inbox: Vec<Message>,
        numbering: Numbering,
        now: Time,
        skipped: i64,
    ) -> Option<Self> {
        let last_clock = history.iter().rev().find_map(|event| match event.what {
            Happening::Turn { clock } => Some(clock),
            _ => None,
        });
        let clock = now.saturating_add(skipped).max(last_clock.unwrap_or(Time::MIN));
        if last_clock.is_none() {
            let start = inbox.iter().position(|message| message.event.what == Happening::Started)?;
            inbox[..=start].rotate_right(1);
        }
        let (mut added, mut unwanted) = (Vec::new(), Vec::new());
        if numbering == Numbering::Counted {
            unwanted = hold_back_early_events(&history, &mut inbox);
            (inbox, added) = put_retries_first(&history, inbox, clock);
        }
        if inbox.is_empty() {
            return None;
        }
        let (past, taken) = (history.len(), inbox.iter().map(|message| message.key).collect());
        history.push(Event { at: now, what: Happening::Turn { clock } });
        history.extend(inbox.into_iter().map(|message| message.event));
        history.extend(added.into_iter().map(|scheduled| Event { at: now, what: scheduled.into() }));
        Some(Self { events: history, past, clock, taken, unwanted })
    }

    pub(crate) fn conclude(mut self, decision: Decision, most_tasks: usize, now: Time) -> Step {
        let Decision { actions, custom_status, ending } = decision;
        let news = match actions {
            Actions::Numbered(tasks) => Ok(tasks.into_iter().map(Happening::from).collect()),
            Actions::Listed(steps) => listed::news(&self.events, steps, self.clock),
        };
        let within_limits = |news: Vec<Happening>| {
            check_sizes(&news, custom_status.as_deref(), ending.as_ref())?;
            let all = self.events.iter().map(|event| &event.what).chain(&news);
            match all.filter_map(Happening::scheduled).count() > most_tasks {
                true => Err(format!(
                    "It has scheduled more than {most_tasks} tasks. Continue as new, split the work among \
                     sub-orchestrations, or raise `maxOrchestrationActions` in host.json."
                )),
                false => Ok(news),
            }
        };
        match (news.and_then(within_limits), ending) {
            (Ok(news), ending) => {
                if matches!(ending, Some(Ending::ContinuedAsNew { .. })) {
                    self.taken.append(&mut self.unwanted);
                }
                let mut events = self.events.split_off(self.past);
                events.extend(news.into_iter().map(|what| Event { at: now, what }));
                Step { taken: self.taken, events, custom_status: Some(custom_status), ending }
            }
            (Err(problem), Some(Ending::Failed(own))) => {
                self.fail(Failure::new(format!("{problem} It also threw: {}", own.message)))
            }
            (Err(problem), _) => self.fail(Failure::new(problem)),
        }
    }

    /// Ends the instance without a decision of the orchestrator's.
    pub(crate) fn fail(mut self, failure: Failure) -> Step {
        let mut events = self.events.split_off(self.past);
        events.retain(|event| event.what.scheduled().is_none());
        Step { taken: self.taken, events, custom_status: None, ending: Some(Ending::Failed(failure)) }
    }
}

/// Python keeps only the last early event of a name, and gives it to every later wait. So an event stays in the inbox
/// until a wait is open for it. Gives the keys of those whose name no wait has had.
fn hold_back_early_events(history: &[Event], inbox: &mut Vec<Message>) -> Vec<i64> {
    let (mut open, mut unwanted) = (HashMap::<&str, i64>::new(), Vec::new());
    for event in history {
        match &event.what {
            Happening::Awaited { name } => *open.entry(name).or_default() += 1,
            Happening::Raised { name, .. } => *open.entry(name).or_default() -= 1,
            _ => {}
        }
    }
    inbox.retain(|message| {
        let Happening::Raised { name, .. } = &message.event.what else { return true };
        let Some(waits) = open.get_mut(name.as_str()) else {
            unwanted.push(message.key);
            return false;
        };
        *waits -= 1;
        *waits >= 0
    });
    unwanted
}

/// Any other message may resume the code, which then counts ids of its own, and nothing tells how many at which message.
fn put_retries_first(history: &[Event], inbox: Vec<Message>, clock: Time) -> (Vec<Message>, Vec<Scheduled>) {
    let (retries, mut id) = (Retries::of(history), listed::next_id(history));
    let (mut first, mut rest, mut added) = (Vec::new(), Vec::new(), Vec::new());
    for message in inbox {
        match retries.after(&message.event.what, id, clock) {
            Some(scheduled) => {
                first.push(message);
                added.push(scheduled);
                id += 1;
            }
            None => rest.push(message),
        }
    }
    first.append(&mut rest);
    (first, added)
}

fn check_sizes(news: &[Happening], custom_status: Option<&str>, ending: Option<&Ending>) -> Result<(), String> {
    for Scheduled { task, .. } in news.iter().filter_map(Happening::scheduled) {
        limits::check_payload("The input", task.input())
            .map_err(|problem| format!("It asked for {task}. {problem}"))?;
    }
    if custom_status.is_some_and(|status| status.len() > limits::CUSTOM_STATUS) {
        return Err(format!("Its custom status is over Azure's limit of {} KiB.", limits::CUSTOM_STATUS >> 10));
    }
    match ending {
        Some(Ending::Completed(output)) => limits::check_payload("Its output", output.as_deref()),
        Some(Ending::ContinuedAsNew { input, .. }) => limits::check_payload("Its next input", input.as_deref()),
        _ => Ok(()),
    }
}
