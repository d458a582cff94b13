//! Takes a failed instance back to the start of a turn, which is a state that it has really been in. So the ids that an
//! SDK counts stay right, whatever the code did with the failure.

use std::collections::{HashMap, HashSet};

use super::retry::is_last;
use crate::model::{Event, Happening, Scheduled, TaskId};

#[derive(Default)]
pub(crate) struct Rewind {
    /// How many events of the history stay.
    pub(crate) kept: usize,
    /// Messages that the turns after those had taken.
    pub(crate) redelivered: Vec<Event>,
    pub(crate) run_again: Vec<Scheduled>,
    /// Tasks that those turns scheduled. Their ids will be given again, so their answers must not come.
    pub(crate) forgotten: Vec<TaskId>,
}

impl Rewind {
    /// `error` is what the instance failed with.
    pub(crate) fn of(history: &[Event], error: &str) -> Self {
        let until = first_culprit(history, error).unwrap_or(history.len());
        let kept = history[..until].iter().rposition(|event| matches!(event.what, Happening::Turn { .. })).unwrap_or(0);
        let earlier = history[..kept].iter().filter_map(|event| event.what.scheduled());
        let mut earlier: HashMap<TaskId, &Scheduled> = earlier.map(|scheduled| (scheduled.id, scheduled)).collect();
        let mut rewind = Self { kept, ..Self::default() };
        for event in &history[kept..] {
            match (&event.what, event.what.answers().and_then(|id| earlier.remove(&id))) {
                (Happening::Scheduled(scheduled), _) => {
                    // Python 2 gives a retry the id of the attempt before it.
                    earlier.remove(&scheduled.id);
                    rewind.forgotten.push(scheduled.id);
                }
                (Happening::Failed { .. }, Some(scheduled)) => rewind.run_again.push(afresh(scheduled)),
                (Happening::Cancelled { id }, _) => rewind.run_again.extend(earlier.remove(id).cloned()),
                (Happening::Started | Happening::Raised { .. }, _) | (_, Some(_)) => {
                    rewind.redelivered.push(event.clone());
                }
                _ => {}
            }
        }
        rewind
    }
}

fn afresh(scheduled: &Scheduled) -> Scheduled {
    let mut scheduled = scheduled.clone();
    scheduled.attempt.iter_mut().for_each(|attempt| attempt.forfeit = None);
    scheduled
}

/// The last failure is to blame if the code took no step after it, or threw it on. So are those just before it.
fn first_culprit(history: &[Event], error: &str) -> Option<usize> {
    let is_retried = |scheduled: &&Scheduled| scheduled.attempt.as_deref().is_some_and(|attempt| !is_last(attempt));
    let retried = history.iter().filter_map(|event| event.what.scheduled()).filter(is_retried);
    let retried: HashSet<TaskId> = retried.map(|scheduled| scheduled.id).collect();
    let (mut culprit, mut went_on) = (None, false);
    for (position, event) in history.iter().enumerate().rev() {
        match &event.what {
            Happening::Failed { id, failure } if !retried.contains(id) => {
                if went_on && culprit.is_none() && !error.contains(&failure.message) {
                    break;
                }
                culprit = Some(position);
            }
            what if what.is_step() && culprit.is_some() => break,
            what => went_on |= what.is_step(),
        }
    }
    culprit
}
