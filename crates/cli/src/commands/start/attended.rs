//! `func start` with someone at the terminal: the keys, restarts, and waiting for a save when the app does not start.

use std::{
    cell::{Cell, OnceCell},
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use anyhow::Result;
use func_broker::{SHUTDOWN_DEADLINE, WorkloadError};
use func_project::LocalSettings;
use func_protocol::{App, Watch, strings};
use tokio::sync::Notify;

use super::watch::Watcher;
use crate::{
    args::StartArgs,
    hints::nearby::GENERATED_FOLDERS,
    session::Session,
    ui::{self, Keys, Monitor},
};

/// An app whose load writes a watched file and fails must not be tried again for ever.
const TOO_SOON_FOR_A_PERSON: Duration = Duration::from_millis(200);
const CONTROL_L: char = '\u{c}';

/// How far one start has got.
#[derive(Default)]
pub(super) struct Attempt {
    app: OnceCell<(App, SystemTime)>,
    port: Cell<Option<u16>>,
    is_prepared: Notify,
}

enum Order {
    Restart,
    Quit,
}

impl Attempt {
    pub(super) fn prepared(&self, app: &App, port: u16) {
        self.app.get_or_init(|| (app.clone(), SystemTime::now()));
        self.port.set(Some(port));
        self.is_prepared.notify_one();
    }
}

/// Each restart stops every workload and begins again, so it works with any host and takes up any change.
pub(super) async fn run(
    session: &Session,
    monitor: &Monitor,
    project: &Path,
    mut args: StartArgs,
    serve: impl AsyncFn(&StartArgs, &Attempt) -> Result<i32>,
) -> Result<i32> {
    let (mut is_first, mut was_hasty) = (true, false);
    loop {
        let attempt = Attempt::default();
        // Until the app is prepared, the terminal may be needed for a question.
        let keys = async {
            attempt.is_prepared.notified().await;
            next_order(monitor, &mut Keys::listen()).await
        };
        let failure = tokio::select! {
            biased;
            outcome = serve(&args, &attempt) => match outcome {
                Err(error) if !args.no_watch && !session.console.is_serving() => Some(error),
                outcome => return outcome,
            },
            order = keys => match order {
                Order::Quit => return Ok(0),
                Order::Restart => None,
            },
        };
        // `--port 0` keeps the port that it got, so that addresses stay good.
        args.port = attempt.port.get().filter(|_| args.port == Some(0)).or(args.port);
        let mut saved = Vec::new();
        if let Some(error) = failure {
            if is_first && !may_be_fixed_by_a_save(&error, project) {
                return Err(error);
            }
            let (failed_at, mut keys) = (SystemTime::now(), Keys::listen());
            stop_workloads(session).await;
            let code = ui::report(&error);
            ui::status("Waiting for a save. Press r to try again, or q to quit.");
            let (app, prepared_at) = attempt.app.into_inner().unwrap_or_else(|| (unprepared(), failed_at));
            let watcher =
                Watcher::start(project, &app, &args.env_file, if was_hasty { failed_at } else { prepared_at });
            let waiting_since = tokio::time::Instant::now();
            tokio::select! {
                files = next_save(watcher) => saved = files,
                order = next_order(monitor, &mut keys) => if let Order::Quit = order { return Ok(code) },
            }
            was_hasty = waiting_since.elapsed() < TOO_SOON_FOR_A_PERSON;
        }
        monitor.restarting(&saved);
        stop_workloads(session).await;
        is_first = false;
    }
}

/// Whether the fault may lie in the project's files, and not in the command line or in what is installed.
fn may_be_fixed_by_a_save(error: &anyhow::Error, project: &Path) -> bool {
    match error.downcast_ref::<WorkloadError>() {
        Some(failure) => !failure.is_bug && failure.code.is_some() && failure.exit_code != 2,
        None => LocalSettings::read(project).is_err(),
    }
}

/// A stack that fails has not said what to watch.
fn unprepared() -> App {
    let mut exclude = strings(["**/.*/**", "**/.*", "**/*~", "**/*.log"]);
    exclude.extend(GENERATED_FOLDERS.map(|folder| format!("**/{folder}/**")));
    App { watch: Some(Watch { include: strings(["**"]), exclude }), ..App::default() }
}

async fn stop_workloads(session: &Session) {
    session.broker.shut_down(SHUTDOWN_DEADLINE).await;
    session.console.host_ended();
}

async fn next_save(mut watcher: Watcher) -> Vec<PathBuf> {
    if !watcher.changed().await {
        return std::future::pending().await;
    }
    watcher.settled().await;
    watcher.take_saved()
}

/// Carries out the keys that concern only the screen.
async fn next_order(monitor: &Monitor, keys: &mut Keys) -> Order {
    loop {
        match keys.next().await {
            'r' => return Order::Restart,
            'q' => return Order::Quit,
            'c' | CONTROL_L => monitor.clear(),
            'd' => open_dashboard(monitor),
            '\n' => monitor.blank_line(),
            _ => {}
        }
    }
}

fn open_dashboard(monitor: &Monitor) {
    // The address is a host's word, and an opener would also run a program or a file.
    let is_web = |url: &String| ["http://", "https://"].iter().any(|scheme| url.starts_with(scheme));
    match monitor.dashboard().filter(is_web) {
        Some(url) if open::that_detached(&url).is_err() => ui::warn(format_args!("no browser was found to open {url}")),
        Some(_) => {}
        None => ui::status("No dashboard is being served"),
    }
}
