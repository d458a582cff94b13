//! `func workload check`: runs a workload through the protocol in a scratch folder, and explains what it gets wrong.

mod bindings;
mod capabilities;
mod declarations;
mod stack;
mod view;

use std::{
    path::Path,
    rc::Rc,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use anyhow::{Context, Result};
use func_broker::{Connection, Event, Listener, SHUTDOWN_DEADLINE, Settings, Stop, WorkloadError};
use func_protocol::{METHOD_NOT_FOUND, PackageKind};
use func_store::{Launch, WorkingFolder};
use serde::Serialize;
use serde_json::json;
use tokio::time::timeout;

use crate::{args::workload::FolderArgs, session::Session, ui};

const UNKNOWN_METHOD: &str = "check/noSuchMethod";

#[derive(Serialize)]
struct Finding {
    check: String,
    result: Verdict,
    #[serde(skip_serializing_if = "String::is_empty")]
    explanation: String,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
enum Verdict {
    Pass,
    Warn,
    Fail,
}

/// Notes what the workload should not have written, and shows its log under `--verbose`.
struct Observer {
    console: Arc<ui::Console>,
    stray: Mutex<Vec<String>>,
    unreadable: Mutex<Vec<String>>,
}

impl Listener for Observer {
    fn hear(&self, workload: &str, event: Event) {
        let note = |list: &Mutex<Vec<String>>, text: String| {
            let mut list = list.lock().unwrap_or_else(PoisonError::into_inner);
            let text = text.chars().take(200).collect();
            if list.len() < 3 && !list.contains(&text) {
                list.push(text);
            }
        };
        match event {
            Event::Stray(line) => note(&self.stray, line),
            Event::Unreadable(problem) => note(&self.unreadable, problem),
            Event::Irregular(problem) => note(&self.unreadable, problem.into()),
            Event::Trace { .. } => self.console.hear(workload, event),
            _ if ui::is_verbose() => self.console.hear(workload, event),
            _ => {}
        }
    }
}

struct Run<'a> {
    session: &'a Session,
    launch: Launch,
    settings: Settings,
    scratch: &'a Path,
    findings: Vec<Finding>,
}

pub(super) async fn run(session: &Session, args: &FolderArgs, as_json: bool) -> Result<i32> {
    session.console.reserve_stdout();
    let scratch = tempfile::Builder::new().prefix("func-check-").tempdir()?;
    let folder = match args.path.is_file() {
        true => WorkingFolder::unpack(&args.path, &scratch.path().join("package"))
            .with_context(|| format!("cannot check `{}`", args.path.display()))?,
        false => super::author::open_and_build(args).await?,
    };
    let mut findings = vec![Finding { check: "package".into(), result: Verdict::Pass, explanation: String::new() }];
    if folder.manifest.kind == PackageKind::Workload {
        let observer = Arc::new(Observer {
            console: Arc::clone(&session.console),
            stray: Mutex::default(),
            unreadable: Mutex::default(),
        });
        let settings = Settings { listener: observer.clone(), ..session.broker.settings().clone() };
        let launch = folder.launch(scratch.path().join("data"))?;
        // A workload may write where it is started, as a packer does.
        std::env::set_current_dir(scratch.path())?;
        let mut run = Run { session, launch, settings, scratch: scratch.path(), findings };
        ui::progress::waiting_for("the workload's answers", run.all()).await?;
        run.hygiene(&observer);
        findings = run.findings;
    }
    let count = |verdict| findings.iter().filter(|finding| finding.result == verdict).count();
    let (failures, warnings) = (count(Verdict::Fail), count(Verdict::Warn));
    if as_json {
        ui::json(&json!({ "passed": failures == 0, "findings": findings }))?;
    } else {
        findings.iter().for_each(print);
        ui::out(format_args!("\n{} passed, {warnings} warned, {failures} failed", count(Verdict::Pass)));
    }
    Ok((failures > 0).into())
}

fn print(finding: &Finding) {
    let (label, style) = match finding.result {
        Verdict::Pass => ("pass", ui::GOOD),
        Verdict::Warn => ("warn", ui::WARNING),
        Verdict::Fail => ("FAIL", ui::ERROR),
    };
    let style = ui::on_stdout(style);
    let text = format!("{}\n{}", finding.check, finding.explanation).trim_end().replace('\n', "\n      ");
    ui::write_stdout(&format!("{style}{label}{style:#}  {}\n", ui::clean(&text)));
}

impl Run<'_> {
    fn note(&mut self, check: &str, result: Verdict, explanation: impl Into<String>) {
        self.findings.push(Finding { check: check.to_owned(), result, explanation: explanation.into() });
    }

    fn pass(&mut self, check: &str) {
        self.note(check, Verdict::Pass, "");
    }

    fn deadline(&self) -> Duration {
        self.settings.handshake_timeout
    }

    /// A workload that has shaken hands.
    async fn start(&mut self) -> Option<Rc<Connection>> {
        let started = async {
            let workload = self.session.broker.spawn(self.launch.clone(), &self.settings)?;
            workload.initialize().await.map(|_| workload)
        };
        started.await.inspect_err(|error| self.note("initialize", Verdict::Fail, format!("{error:#}"))).ok()
    }

    async fn all(&mut self) -> Result<()> {
        let Some(workload) = self.start().await else { return Ok(()) };
        self.pass("initialize");
        self.unknown_method(&workload).await;
        if workload.is_alive() {
            self.capabilities(&workload).await?;
        }
        // One that has already failed is not blamed again for how it stopped.
        let Some(workload) = (if workload.is_alive() { Some(workload) } else { self.start().await }) else {
            return Ok(());
        };
        match (workload.shut_down(SHUTDOWN_DEADLINE).await, workload.violation()) {
            (_, Some(violation)) => self.note("shutdown", Verdict::Fail, format!("The workload {violation}.")),
            (Stop::Exited, _) => self.pass("shutdown"),
            (Stop::Silent, _) => {
                self.note("shutdown", Verdict::Warn, "It exited without a result. Answer `null`, then exit.")
            }
            (Stop::Killed, _) => self.note(
                "shutdown",
                Verdict::Fail,
                "It was still running 2 s after `shutdown`. Answer `null`, then exit.",
            ),
        }
        let Some(workload) = self.start().await else { return Ok(()) };
        match workload.hang_up(SHUTDOWN_DEADLINE).await {
            true => self.pass("stdin closing"),
            false => self.note(
                "stdin closing",
                Verdict::Fail,
                "It was still running 2 s after its stdin closed, which means that `func` is gone.",
            ),
        }
        Ok(())
    }

    async fn unknown_method(&mut self, workload: &Connection) {
        const CHECK: &str = "unknown methods";
        workload.notify_raw("check/noSuchNotification", &json!({}));
        workload.notify_raw("$/cancelRequest", &json!({ "id": 999_999 }));
        let expected = format!(
            "Answer a request that you do not know with error {METHOD_NOT_FOUND}, and ignore such a notification."
        );
        let Ok(answer) = timeout(self.deadline(), workload.call_raw(UNKNOWN_METHOD, &json!({}))).await else {
            return self.note(CHECK, Verdict::Fail, format!("`{UNKNOWN_METHOD}` got no answer. {expected}"));
        };
        match answer
            .as_ref()
            .map_err(|error| (error, error.downcast_ref::<WorkloadError>().and_then(|error| error.code)))
        {
            Err((_, Some(METHOD_NOT_FOUND))) => self.pass(CHECK),
            Err((error, None)) => self.note(CHECK, Verdict::Fail, format!("{error:#}\n{expected}")),
            _ => self.note(CHECK, Verdict::Warn, format!("`{UNKNOWN_METHOD}` got another answer. {expected}")),
        }
    }

    fn hygiene(&mut self, observer: &Observer) {
        let take =
            |list: &Mutex<Vec<String>>| std::mem::take(&mut *list.lock().unwrap_or_else(PoisonError::into_inner));
        match &take(&observer.stray)[..] {
            [] => self.pass("stdout"),
            lines => self.note(
                "stdout",
                Verdict::Fail,
                format!(
                    "Stray text on stdout: `{}`\nStdout is for messages only; print to stderr.",
                    lines.join("`, `")
                ),
            ),
        }
        for problem in take(&observer.unreadable) {
            self.note("messages", Verdict::Fail, format!("The workload {problem}."));
        }
    }
}
