//! One real request for each declared capability, against a project that the workload scaffolds itself.

use std::{
    net::{Ipv4Addr, TcpListener},
    path::Path,
    time::Duration,
};

use anyhow::Result;
use func_broker::{Connection, SHUTDOWN_DEADLINE, WorkloadError};
use func_protocol::*;
use serde_json::json;
use tokio::time::timeout;

use super::{Run, Verdict};
use crate::plan::{self, Changes};

const FUNCTION_NAME: &str = "sample";
/// How long a host gets to start before it is cancelled.
const HOST_TIME: Duration = Duration::from_millis(500);

/// The defaults, and a made-up value for each required option.
fn sample_options(specs: &[OptionSpec]) -> Options {
    let mut options = crate::options::read(specs, &clap::ArgMatches::default());
    for spec in specs.iter().filter(|spec| spec.needs_value()) {
        let value = match spec.kind {
            OptionKind::Flag => json!(true),
            OptionKind::Integer => json!(1),
            OptionKind::String => json!(FUNCTION_NAME),
            OptionKind::Choice => json!(spec.choices.first()),
        };
        options.0.insert(spec.name.clone(), if spec.multiple { json!([value]) } else { value });
    }
    options
}

impl Run<'_> {
    pub(super) async fn capabilities(&mut self, workload: &Connection) -> Result<()> {
        let declared = workload.capabilities();
        let directory = self.scratch.join("project");
        fs_err::create_dir(&directory)?;
        self.declarations(&declared);
        if declared.detector.is_some() {
            let detection = self.ask(workload, &Detect { directory: directory.clone() }).await;
            if detection.is_some_and(|detection| detection.confidence == Confidence::Yes) {
                self.note(
                    Detect::METHOD,
                    Verdict::Warn,
                    "It claims an empty folder, so it would contest every project.",
                );
            }
        }
        if let Some(initializer) = &declared.initializer {
            self.initializer(workload, initializer, &directory, declared.detector.is_some()).await;
        }
        if declared.templates.is_some() {
            self.templates(workload, &directory).await;
        }
        if let Some(packer) = &declared.pack {
            let options = sample_options(&packer.options);
            let request =
                Pack { directory: directory.clone(), output: Some(self.scratch.join("out")), no_build: true, options };
            self.pack(workload, request).await;
        }
        let options = sample_options(&declared.worker_options);
        let prepare = Prepare { directory: directory.clone(), no_build: true, options, ..Prepare::default() };
        let prepared = self.stack(workload, &declared, &prepare).await;
        if let Some(offered) = &declared.bindings {
            self.bindings(workload, offered, &directory).await;
        }
        if let Some(launcher) = &declared.host_launcher {
            let worker_runtime = launcher.worker_runtimes.first().cloned().unwrap_or_default();
            let app = prepared.unwrap_or(App { worker_runtime, script_root: directory.clone(), ..App::default() });
            self.host(workload, launcher, app).await?;
        } else if declared.worker.is_some() {
            self.cancel(workload, &prepare, Duration::ZERO).await;
        } else if declared.detector.is_some() {
            self.cancel(workload, &Detect { directory }, Duration::ZERO).await;
        } else if declared.templates.is_some() {
            self.cancel(workload, &ListTemplates::default(), Duration::ZERO).await;
        }
        Ok(())
    }

    async fn initializer(
        &mut self,
        workload: &Connection,
        initializer: &Initializer,
        directory: &Path,
        has_detector: bool,
    ) {
        for (number, stack) in initializer.stacks.iter().enumerate() {
            let directory =
                if number == 0 { directory.to_owned() } else { self.scratch.join(format!("project-{number}")) };
            let request = Init {
                directory: directory.clone(),
                name: FUNCTION_NAME.into(),
                stack: stack.id.clone(),
                language: stack.languages.first().cloned(),
                options: sample_options(&initializer.options),
            };
            let Some(plan) = self.ask(workload, &request).await else { continue };
            self.apply(Init::METHOD, &plan, &directory, true);
            let detection = if has_detector { self.ask(workload, &Detect { directory }).await } else { None };
            if detection.is_some_and(|detection| detection.confidence == Confidence::No) {
                self.note(
                    Detect::METHOD,
                    Verdict::Warn,
                    format!("It does not recognise the `{}` project that it has just made.", stack.id),
                );
            }
        }
    }

    async fn templates(&mut self, workload: &Connection, directory: &Path) {
        let request = ListTemplates { directory: Some(directory.to_owned()), ..ListTemplates::default() };
        let Some(TemplateList { templates }) = self.ask(workload, &request).await else { return };
        if templates.is_empty() {
            self.note(ListTemplates::METHOD, Verdict::Warn, "The list is empty, so `templates/create` was not tried.");
        }
        for (number, template) in templates.iter().enumerate() {
            if let Err(problem) = OptionSpec::validate_all(&template.options) {
                self.note(
                    ListTemplates::METHOD,
                    Verdict::Fail,
                    format!("In the template `{}`, {problem}.", template.id),
                );
                continue;
            }
            self.reachable("new", &template.options);
            let request = CreateFromTemplate {
                directory: directory.to_owned(),
                template: template.id.clone(),
                name: format!("{FUNCTION_NAME}{number}"),
                language: None,
                options: sample_options(&template.options),
            };
            if let Some(plan) = self.ask(workload, &request).await {
                self.apply(CreateFromTemplate::METHOD, &plan, directory, number == 0);
            }
        }
    }

    /// The app is made up, so a host may refuse it; it must still know the methods that it declares.
    async fn host(&mut self, workload: &Connection, launcher: &HostLauncher, app: App) -> Result<()> {
        if launcher.index {
            self.ask(workload, &HostIndex { app: app.clone(), env: Env::new(), bindings: Vec::new() }).await;
        }
        if launcher.reload {
            self.ask(workload, &HostReload { app: app.clone(), env: Env::new() }).await;
        }
        let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port();
        let (address, options) = (Ipv4Addr::LOCALHOST.into(), sample_options(&launcher.options));
        let request = HostRun {
            app,
            env: Env::new(),
            address,
            port,
            options,
            content: Vec::new(),
            args: Vec::new(),
            bindings: Vec::new(),
            detailed: false,
        };
        self.cancel(workload, &request, HOST_TIME).await;
        Ok(())
    }

    fn apply(&mut self, method: &str, plan: &Plan, directory: &Path, write: bool) {
        match plan::check(plan) {
            Err(problem) => self.note(method, Verdict::Fail, format!("The workload {problem}.")),
            Ok(files) => {
                let applied = Changes::compare(files, directory, true)
                    .and_then(|changes| if write { changes.apply() } else { Ok(()) });
                applied.unwrap_or_else(|error| {
                    self.note(method, Verdict::Warn, format!("Its plan cannot be applied: {error:#}"))
                });
            }
        }
    }

    pub(super) async fn ask<R: Request>(&mut self, workload: &Connection, request: &R) -> Option<R::Result> {
        if !workload.is_alive() {
            return None;
        }
        match timeout(self.deadline(), workload.call(request)).await {
            Ok(answer) => self.judge(R::METHOD, answer),
            Err(_) => {
                // Builds have no deadline in the protocol, so slowness there is only doubtful.
                let verdict =
                    if [Pack::METHOD, Prepare::METHOD].contains(&R::METHOD) { Verdict::Warn } else { Verdict::Fail };
                self.note(R::METHOD, verdict, format!("It did not answer within {} s.", self.deadline().as_secs_f64()));
                workload.shut_down(Duration::ZERO).await;
                None
            }
        }
    }

    fn judge<T>(&mut self, method: &str, answer: Result<T>) -> Option<T> {
        let error = match answer {
            Ok(result) => {
                if self.findings.iter().all(|finding| finding.check != method) {
                    self.pass(method);
                }
                return Some(result);
            }
            Err(error) => error,
        };
        match error.downcast_ref::<WorkloadError>().and_then(|error| error.code) {
            Some(METHOD_NOT_FOUND) => {
                self.note(method, Verdict::Fail, "Its capability is declared, but the method is missing.")
            }
            Some(USER_ERROR) => self.note(method, Verdict::Pass, format!("It declined the sample project: {error:#}")),
            Some(_) => self.note(
                method,
                Verdict::Warn,
                format!("{error:#}\nIf the user can fix this, answer with code {USER_ERROR}."),
            ),
            None => self.note(method, Verdict::Fail, format!("{error:#}")),
        }
        None
    }

    /// Sends a request and cancels it after `delay`. Any answer will do, but there must be one.
    async fn cancel<R: Request>(&mut self, workload: &Connection, request: &R, delay: Duration) {
        if !workload.is_alive() {
            return;
        }
        let mut call = std::pin::pin!(workload.call(request));
        let answer = match timeout(delay, &mut call).await {
            Ok(answer) => Ok(answer),
            Err(_) => {
                workload.cancel_all();
                timeout(SHUTDOWN_DEADLINE, call).await
            }
        };
        let Ok(answer) = answer else {
            self.note(
                "cancellation",
                Verdict::Warn,
                format!("`{}` was not answered within 2 s of `$/cancelRequest`.", R::METHOD),
            );
            workload.shut_down(Duration::ZERO).await;
            return;
        };
        let code = answer.as_ref().err().and_then(|error| error.downcast_ref::<WorkloadError>()?.code);
        if code != Some(REQUEST_CANCELLED) && (R::METHOD == HostRun::METHOD || code.is_none()) {
            self.judge(R::METHOD, answer);
        }
        self.pass("cancellation");
    }
}
