//! Runs the host: relays its log, polls until it is ready, and stops it.

use std::{
    cell::RefCell,
    io::Write,
    net::{Ipv4Addr, SocketAddr},
    path::{Path, PathBuf},
    process::Stdio,
    time::Duration,
};

use anyhow::Result;
use func_workload_sdk::{Context, Exit, Function, HostEvent, HostRun, Level, UserError};
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader},
    process::Child,
    time::{sleep, timeout},
};

use crate::{
    admin::{Admin, State},
    log::{self, LEASE_ACQUIRED, Line, WORKER_STARTED},
    routes::{self, Routes},
};

const POLL_EVERY: Duration = Duration::from_millis(100);
/// How often to look for a list of functions in the log, which an empty app never gets.
const POLLS_FOR_LIST: usize = 30;
/// Within the two seconds after which `func` kills the whole tree.
const GRACE: Duration = Duration::from_millis(1500);
const MAX_LINE_BYTES: u64 = 1 << 20;
const WORKER_REPORT: &str = "azfuncjsonlog:";

pub(crate) struct Launch {
    pub(crate) command: std::process::Command,
    pub(crate) stop: Stop,
    /// Where to put the .NET worker's report, if the host does not.
    pub(crate) json_output_file: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stop {
    CloseStdin,
    Interrupt,
}

struct Relay<'a> {
    context: &'a Context,
    url: String,
    routes: Routes,
    /// The only functions that run; empty for all.
    allowed: Vec<String>,
    json_output_file: Option<&'a Path>,
    /// The functions that the log names, for when the admin endpoint wants a key.
    logged: RefCell<Vec<Function>>,
}

pub(crate) fn run(context: &Context, request: &HostRun, launch: Launch) -> Result<Exit> {
    let scheme = if request.options.flag("useHttps") { "https" } else { "http" };
    let address = SocketAddr::new(
        if request.address.is_unspecified() { Ipv4Addr::LOCALHOST.into() } else { request.address },
        request.port,
    );
    let url = if address.ip().is_loopback() {
        format!("{scheme}://localhost:{}", request.port)
    } else {
        format!("{scheme}://{address}")
    };
    let admin = Admin::new(format!("{scheme}://{address}"))?;
    let relay = Relay {
        context,
        routes: Routes::new(&url, &request.app, &request.env)?,
        allowed: allowed_functions(request)?,
        url,
        json_output_file: launch.json_output_file.as_deref(),
        logged: RefCell::default(),
    };
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let mut command = tokio::process::Command::from(launch.command);
        let spawned =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true).spawn();
        let mut child = spawned.map_err(|error| {
            UserError::new(format!("cannot start {}: {error}", command.as_std().get_program().display()))
        })?;
        // The packaged host ends when its stdin does, and waiting on a child would close it.
        let (lifeline, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
        let mut output =
            std::pin::pin!(async { tokio::join!(relay.forward(stdout, false), relay.forward(stderr, true)) });
        let mut has_drained = false;
        let beside = async {
            let drain = async { ((&mut output).await, has_drained = true) };
            tokio::join!(drain, relay.announce_when_ready(&admin));
            std::future::pending::<()>().await;
        };
        let ended = tokio::select! {
            status = child.wait() => Some(status?),
            () = context.cancellation().cancelled() => None,
            () = beside => None,
        };
        drop(lifeline);
        if ended.is_none() && launch.stop == Stop::Interrupt {
            interrupt(&child);
        }
        let last_words = async {
            if !has_drained {
                drop(timeout(if ended.is_some() { POLL_EVERY } else { GRACE }, output).await)
            }
        };
        let _ = tokio::join!(timeout(GRACE, child.wait()), last_words);
        match ended {
            Some(status) if !status.success() => Err(UserError::new(format!("Microsoft's host ended ({status})"))
                .exit_code(status.code().unwrap_or(1))
                .into()),
            _ => Ok(Exit::SUCCESS),
        }
    })
}

/// `--functions` becomes settings that replace the items of `host.json`'s list one by one.
fn allowed_functions(request: &HostRun) -> Result<Vec<String>> {
    let host_json = routes::host_json(&request.app, &request.env)?;
    let chosen = crate::chosen_functions(request);
    let rest = host_json.list("functions").into_iter().skip(chosen.len());
    Ok(chosen.into_iter().chain(rest).map(str::to_owned).collect())
}

#[cfg(unix)]
fn interrupt(child: &Child) {
    if let Some(id) = child.id().and_then(|id| i32::try_from(id).ok()) {
        // SAFETY: the call takes no pointer.
        unsafe { libc::kill(id, libc::SIGINT) };
    }
}

/// Windows has no such signal, so the job object ends it.
#[cfg(windows)]
fn interrupt(_: &Child) {}

impl Relay<'_> {
    async fn forward(&self, pipe: Option<impl AsyncRead + Unpin>, is_stderr: bool) {
        let Some(mut reader) = pipe.map(BufReader::new) else { return };
        let mut bytes = Vec::new();
        while matches!((&mut reader).take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).await, Ok(1..)) {
            let line = func_workload_sdk::decode_output(bytes.trim_ascii_end());
            match log::parse(&line, is_stderr, &self.routes) {
                Line::Event(event @ HostEvent::InvocationCompleted { succeeded: false, .. }) => {
                    self.context.host_events([event].into_iter().chain(log::failure_detail(&line)).collect());
                }
                Line::Event(event) => self.context.host_events(vec![self.save_worker_report(event)]),
                Line::Function(function) => self.logged.borrow_mut().push(function),
                Line::Nothing => {}
            }
            bytes.clear();
        }
    }

    fn save_worker_report(&self, event: HostEvent) -> HostEvent {
        if let (HostEvent::Log { message, .. }, Some(path)) = (&event, self.json_output_file)
            && let Some((_, report)) = message.split_once(WORKER_REPORT)
            && let Err(error) = fs_err::OpenOptions::new()
                .create(true)
                .append(true)
                .open(path)
                .and_then(|mut file| writeln!(file, "{report}"))
        {
            self.context.warn(error.to_string());
        }
        event
    }

    async fn announce_when_ready(&self, admin: &Admin) {
        let mut last_reason = None;
        let instance = loop {
            let state = admin.state().await;
            sleep(POLL_EVERY).await;
            match state {
                State::Running { instance } => break instance.unwrap_or_else(|| "local".into()),
                State::Stuck(reason) if last_reason.as_ref() != Some(&reason) => {
                    let text = format!("Microsoft's host cannot start the app, and keeps trying: {reason}");
                    self.context.host_events(vec![log::message(Level::Error, "Host.General", &text)]);
                    last_reason = Some(reason);
                }
                _ => {}
            }
        };
        let functions = match admin.functions(&self.routes, &self.allowed).await {
            Some(functions) => functions,
            None => self.logged_functions().await,
        };
        self.context.host_events(vec![
            log::message(Level::Information, "Host.General", WORKER_STARTED),
            HostEvent::Functions { functions },
            log::message(Level::Information, "Host.General", &format!("{LEASE_ACQUIRED} '{instance}'.")),
            HostEvent::Ready { url: self.url.clone() },
        ]);
    }

    /// The log lists them a moment after the host begins to serve.
    async fn logged_functions(&self) -> Vec<Function> {
        for _ in 0..POLLS_FOR_LIST {
            let before = self.logged.borrow().len();
            sleep(POLL_EVERY).await;
            if before > 0 && before == self.logged.borrow().len() {
                break;
            }
        }
        self.logged.take()
    }
}
