//! Timers. Their state is a file of the host's, so they need no storage.

use std::{path::PathBuf, rc::Rc, sync::Arc, time::Duration};

use func_workload_sdk::Level;
use jiff::{Timestamp, tz::TimeZone};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tokio::task::{spawn_blocking, spawn_local};

use super::Schedule;
use crate::{
    app::Runnable,
    data::{Data, Pairs},
    generation::Generation,
    invocation::{self, Firing},
    worker::Trace,
};

/// A sleep does not count the time that a laptop is suspended, so the clock is read again this often.
const LONGEST_SLEEP: Duration = Duration::from_secs(10);

pub(crate) struct Timer {
    pub(crate) schedule: Schedule,
    pub(crate) run_on_startup: bool,
    pub(crate) use_monitor: bool,
}

/// Times are in seconds since 1970.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Status {
    schedule: String,
    last: Option<i64>,
    next: i64,
    updated: i64,
}

/// The file that holds a timer's status, if it is monitored.
#[derive(Clone)]
struct Monitor(Option<PathBuf>);

pub(super) async fn listen(generation: &Rc<Generation>, function: &Rc<Runnable>, timer: &Timer) {
    let (host, schedule) = (&generation.host, &timer.schedule);
    // Finding a zone reads the system's database, which the first requests should not wait for.
    let named = generation.settings.get("TZ").map(str::to_owned);
    let find_zone = || named.and_then(|name| TimeZone::get(&name).ok()).unwrap_or_else(TimeZone::system);
    let Ok(zone) = spawn_blocking(find_zone).await else { return };
    let is_monitored = timer.use_monitor && !schedule.fires_more_than_once_a_minute();
    let monitor = Monitor(
        is_monitored.then(|| host.data_directory.join("timers").join(&host.id).join(format!("{}.json", function.name))),
    );
    let turns = Arc::clone(host.triggers.timer_turns.borrow_mut().entry(function.name.clone()).or_default());
    drop(turns.lock().await);

    let stored = monitor.read().filter(|status| status.schedule == schedule.text);
    let mut is_past_due = stored.as_ref().is_some_and(|status| status.next < Timestamp::now().as_second());
    let mut runs_at_once = (host.triggers.started_timers.borrow_mut().insert(function.name.clone())
        && timer.run_on_startup)
        || is_past_due;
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
        let (generation, function, monitor) = (Rc::clone(generation), Rc::clone(function), monitor.clone());
        let after = due.map(|next| status_of(last, next));
        let run = spawn_local(async move {
            let _ = invocation::run(&generation, &function, firing).await;
            after.iter().for_each(|status| monitor.write(status));
            drop(turn);
        });
        let _ = run.await;
    }
    host.events.say(Level::Warning, format!("The schedule of '{}', '{}', never comes.", function.name, schedule.text));
}

async fn sleep_until(due: Timestamp) {
    while let Ok(remaining) = Duration::try_from(due.duration_since(Timestamp::now())) {
        tokio::time::sleep(remaining.min(LONGEST_SLEEP)).await;
    }
}

pub(super) fn firing(status: Option<(&Status, &TimeZone)>, is_past_due: bool) -> Firing {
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
        value: Data::json(
            &json!({ "Schedule": { "AdjustForDST": true }, "ScheduleStatus": status, "IsPastDue": is_past_due }),
        ),
        data: Pairs(vec![("TimerTrigger".into(), Data::String(now))]),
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
