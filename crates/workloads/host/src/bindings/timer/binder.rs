use std::rc::Rc;

use anyhow::Result;

use super::{
    schedule::Schedule,
    trigger::{Memory, Timer},
};
use crate::{
    engine::{Binder, Bound, Family},
    model::{Setup, Source},
};

#[derive(Default)]
pub(crate) struct Timers(Rc<Memory>);

impl Family for Timers {
    fn binder(self: Rc<Self>, _: &Rc<Setup>) -> Result<Rc<dyn Binder>> {
        Ok(self)
    }
}

impl Binder for Timers {
    fn bind(self: Rc<Self>, source: &Source<'_>) -> Result<Option<Bound>, String> {
        if !source.kind.eq_ignore_ascii_case("timerTrigger") {
            return Ok(None);
        }
        Ok(Some(Bound::Trigger(Rc::new(Timer {
            schedule: source.required("schedule")?.parse(Schedule::parse)?,
            run_on_startup: source.flag("runOnStartup").unwrap_or(false),
            use_monitor: source.flag("useMonitor").unwrap_or(true),
            memory: Rc::clone(&self.0),
        }))))
    }
}
