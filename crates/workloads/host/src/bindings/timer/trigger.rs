//! Waits for each occurrence of a schedule, and records which have run.

use std::{
    cell::RefCell,
    collections::{HashMap, HashSet},
    path::PathBuf,
    rc::Rc,
    sync::Arc,
    time::Duration,
};

use func_workload_sdk::Level;
use futures::future::LocalBoxFuture;
use jiff::{Timestamp, tz::TimeZone};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::{
    sync::Mutex,
    task::{spawn_blocking, spawn_local},
};

use super::schedule::Schedule;
use crate::{
    engine::{Firing, Runnable, Trigger},
    model::{Data, Pairs, Trace, TriggerData},
};

/// A sleep does not count the time that a laptop is suspended, so the clock is read again this often.
const LONGEST_SLEEP: Duration = Duration::from_secs(10);

pub(super) struct Timer {
    pub(super) schedule: Schedule,
    pub(super) run_on_startup: bool,
    pub(super) use_monitor: bool,
    pub(super) memory: Rc<Memory>,
}

/// What timers keep across reloads, so that old and new code never take the same occurrence.
#[derive(Default)]
pub(super) struct Memory {
    turns: RefCell<HashMap<String, Arc<Mutex<()>>>>,
    /// Timers that have had their `runOnStartup` run.
    started: RefCell<HashSet<String>>,
}

/// Times are in seconds since 1970.
#[derive(Clone, Serialize, Deserialize)]
struct Status {
    schedule: String,
    last: Option<i64>,
    next: i64,
    updated: i64,
}

/// The file that holds a timer's status, if it is monitored.
#[derive(Clone)]
struct Monitor(Option<PathBuf>);

impl Trigger for Timer {
    fn listen(self: Rc<Self>, function: Runnable) -> Option<LocalBoxFuture<'static, ()>> {
        Some(Box::pin(async move { listen(&self, &function).await }))
    }

    fn manual_firing(&self, _: String) -> LocalBoxFuture<'_, Result<Firing, String>> {
        Box::pin(async { Ok(firing(None, false)) })
    }

    fn takes_retry_policy(&self) -> bool {
        true
    }

    fn next_run(&self, function: &Runnable) -> Option<Timestamp> {
        match self.monitor(function).read().filter(|status| status.schedule == self.schedule.text) {
            Some(status) => Timestamp::from_second(status.next).ok(),
            None => self.schedule.next(Timestamp::now(), &find_zone(function.runtime.setup.settings.get("TZ"))),
        }
    }
}

impl Timer {
    fn monitor(&self, function: &Runnable) -> Monitor {
        let host = &function.runtime.host;
        let file = || host.data_directory.join("timers").join(&host.id).join(format!("{}.json", function.name()));
        Monitor((self.use_monitor && !self.schedule.fires_more_than_once_a_minute()).then(file))
    }
}

fn find_zone(name: Option<&str>) -> TimeZone {
    name.and_then(|name| TimeZone::get(name).ok()).unwrap_or_else(TimeZone::system)
}

async fn listen(timer: &Timer, function: &Runnable) {
    let (host, schedule) = (&function.runtime.host, &timer.schedule);
    // Finding a zone reads the system's database, which the first requests should not wait for.
    let named = function.runtime.setup.settings.get("TZ").map(str::to_owned);
    let Ok(zone) = spawn_blocking(move || find_zone(named.as_deref())).await else { return };
    let monitor = timer.monitor(function);
    let is_monitored = monitor.0.is_some();
    let turns = Arc::clone(timer.memory.turns.borrow_mut().entry(function.name().to_owned()).or_default());
    drop(turns.lock().await);

    let stored = monitor.read().filter(|status| status.schedule == schedule.text);
    let mut is_past_due = stored.as_ref().is_some_and(|status| status.next < Timestamp::now().as_second());
    let mut runs_at_once =
        (timer.memory.started.borrow_mut().insert(function.name().to_owned()) && timer.run_on_startup) || is_past_due;
    let mut due = match &stored {
        Some(status) => Timestamp::from_second(status.next).ok(),
        None => schedule.next(Timestamp::now(), &zone),
    };
    let mut last = stored.and_then(|status| status.last);
    let status_of = |last, next: Timestamp| Status {
        schedule: schedule.text.clone(),
        last,
        next: next.as_second(),
        updated: Timestamp::now().as_second(),
    };
    while let Some(next) = due {
        let status = status_of(last, next);
        monitor.write(&status);
        if !std::mem::take(&mut runs_at_once) {
            sleep_until(next).await;
        }
        let (turn, fired_at) = (Arc::clone(&turns).lock_owned().await, Timestamp::now());
        let firing = firing(is_monitored.then_some((&status, &zone)), std::mem::take(&mut is_past_due));
        (last, due) = (Some(fired_at.as_second()), schedule.next(fired_at, &zone));
        let (function, monitor) = (function.clone(), monitor.clone());
        let after = due.map(|next| status_of(last, next));
        let run = spawn_local(async move {
            let _ = function.run(firing).await;
            after.iter().for_each(|status| monitor.write(status));
            drop(turn);
        });
        let _ = run.await;
    }
    host.events.say(Level::Warning, format!("The schedule of '{}' never comes.", function.name()));
}

async fn sleep_until(due: Timestamp) {
    while let Ok(remaining) = Duration::try_from(due.duration_since(Timestamp::now())) {
        tokio::time::sleep(remaining.min(LONGEST_SLEEP)).await;
    }
}

fn firing(status: Option<(&Status, &TimeZone)>, is_past_due: bool) -> Firing {
    let local = |second, zone: &TimeZone| {
        Timestamp::from_second(second).ok().map(|time| time.display_with_offset(zone.to_offset(time)).to_string())
    };
    let status = status.map_or(Value::Null, |(status, zone)| {
        let last = status.last.and_then(|last| local(last, zone)).unwrap_or_else(|| "0001-01-01T00:00:00".into());
        json!({ "Last": last, "Next": local(status.next, zone), "LastUpdated": local(status.updated, zone) })
    });
    let now = local(Timestamp::now().as_second(), &TimeZone::system()).unwrap_or_default();
    Firing {
        reason: format!("Timer fired at {now}"),
        value: Some(Data::json(
            &json!({ "Schedule": { "AdjustForDST": true }, "ScheduleStatus": status, "IsPastDue": is_past_due }),
        )),
        data: TriggerData { values: Pairs(vec![("TimerTrigger".into(), Data::String(now))]), ..TriggerData::default() },
        trace: Trace::default(),
    }
}

impl Monitor {
    fn read(&self) -> Option<Status> {
        serde_json::from_slice(&std::fs::read(self.0.as_ref()?).ok()?).ok()
    }

    /// A status that cannot be saved costs one past-due run at most, so it does not stop the timer.
    fn write(&self, status: &Status) {
        if let (Some(path), Ok(content)) = (&self.0, serde_json::to_vec(status)) {
            let _ = path.parent().map(std::fs::create_dir_all);
            let _ = func_files::write_unsynced(path, &content, func_files::platform::Mode::Plain);
        }
    }
}
