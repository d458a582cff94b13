use std::cell::Cell;

use func_workload_sdk::Level;

use crate::engine::Runnable;

/// Says once that storage is failing, and once that it is back.
#[derive(Default)]
pub(super) struct Outage(Cell<bool>);

impl Outage {
    pub(super) fn watch<T>(&self, function: &Runnable, outcome: anyhow::Result<T>) -> Option<T> {
        let (events, name) = (&function.runtime.host.events, function.name());
        match (&outcome, self.0.replace(outcome.is_err())) {
            (Err(error), false) => events.say(
                Level::Warning,
                format!("The trigger of '{name}' cannot reach storage, and keeps trying: {error:#}"),
            ),
            (Ok(_), true) => events.say(Level::Information, format!("The trigger of '{name}' has reached storage.")),
            _ => {}
        }
        outcome.ok()
    }
}
