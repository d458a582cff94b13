//! Starts the handler that `host.json` describes.

use std::{
    net::{Ipv4Addr, TcpListener},
    path::{Path, PathBuf},
    rc::Rc,
    time::Duration,
};

use anyhow::Result;
use func_project::is_truthy;
use func_workload_sdk::{Env, UserError};
use futures::future::LocalBoxFuture;
use hyper::Request;
use tokio::{process::Command, time::timeout};

use super::{handler::Handler, routes::declarations};
use crate::{
    model::{CONSOLE, Declaration, Setup, Threshold, expression::new_guid, read_timespan},
    system::{Host, http::full},
    workers::worker::{Spec, Started},
};

const EXECUTABLE: &str = "customHandler:description:defaultExecutablePath";
const READINESS_POLL: Duration = Duration::from_millis(4);

pub(crate) struct HandlerSpec {
    host: Rc<Host>,
    program: PathBuf,
    arguments: Vec<String>,
    directory: PathBuf,
    env: Env,
    fixed_port: Option<u16>,
    start_deadline: Duration,
    forwards: bool,
    declarations: Vec<Declaration>,
    console: Threshold,
}

impl HandlerSpec {
    pub(crate) fn new(host: &Rc<Host>, setup: &Setup) -> Result<Self, UserError> {
        let Setup { app, settings, host_json: file, config } = setup;
        let root = &app.script_root;
        let expand = |text: &str| settings.expand(text).unwrap_or_else(|_| text.to_owned());
        let text = |key: &str| file.get(key).filter(|text| !text.is_empty()).map(expand);
        let list = |key: &str| file.list(&format!("customHandler:description:{key}")).into_iter().map(expand);
        let named = text(EXECUTABLE).ok_or_else(|| file.error(EXECUTABLE, "must name the handler's program"))?;
        let program = find_program(root, &named).ok_or_else(|| {
            let written = file.get(EXECUTABLE).unwrap_or_default();
            file.error(EXECUTABLE, &format!("names `{written}`, which is neither in the app nor on PATH"))
                .hint("Build the handler first")
        })?;
        let mut env = settings.exported.clone();
        env.insert("FUNCTIONS_APP_ROOT_PATH".into(), root.display().to_string());
        let is_on = |key| text(key).is_some_and(|value| is_truthy(&value));
        Ok(Self {
            host: Rc::clone(host),
            program,
            arguments: list("arguments")
                .chain(text("customHandler:description:defaultWorkerPath"))
                .chain(list("workerArguments"))
                .collect(),
            directory: root.join(text("customHandler:description:workingDirectory").unwrap_or_default()),
            env,
            fixed_port: file.parse("customHandler:port", "a port number", |text| text.parse().ok())?,
            start_deadline: read_timespan(file, "customHandler:initializationTimeout")?
                .unwrap_or(Duration::from_secs(30)),
            forwards: is_on("customHandler:enableForwardingHttpRequest")
                || is_on("customHandler:enableProxyingHttpRequest"),
            declarations: declarations(setup, &host.events),
            console: config.log_levels.of(CONSOLE),
        })
    }

    async fn launch(&self) -> Result<Started> {
        let host = &self.host;
        let port = self
            .fixed_port
            .map_or_else(|| anyhow::Ok(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port()), Ok)?;
        let (mut command, id) = (Command::new(&self.program), new_guid());
        command.args(&self.arguments).current_dir(&self.directory).envs(&self.env);
        command
            .envs(["FUNCTIONS_CUSTOMHANDLER_PORT", "FUNCTIONS_HTTPWORKER_PORT"].map(|name| (name, port.to_string())));
        command.envs(["FUNCTIONS_CUSTOMHANDLER_WORKER_ID", "FUNCTIONS_HTTPWORKER_ID"].map(|name| (name, &id)));
        let process = host.spawn_logged(&mut command, self.console)?;
        process.stop_with_ctrl_break();
        let answers = async {
            while host.proxy.send(port, Request::new(full(""))).await.is_err() {
                tokio::time::sleep(READINESS_POLL).await;
            }
        };
        let name = self.program.display();
        tokio::select! {
            status = process.ended() => return Err(UserError::new(format!("the handler `{name}` ended before it listened ({status})")).into()),
            answered = timeout(self.start_deadline, answers) => answered.map_err(|_| {
                UserError::new(format!("the handler `{name}` did not answer within {} s", self.start_deadline.as_secs()))
                    .hint("It must serve HTTP on 127.0.0.1, at the port in `FUNCTIONS_CUSTOMHANDLER_PORT`")
            })?,
        }
        Ok((Rc::new(Handler::new(host, process, port, self.forwards)), self.declarations.clone()))
    }
}

fn find_program(root: &Path, named: &str) -> Option<PathBuf> {
    let own = [root.join(named), root.join(format!("{named}{}", std::env::consts::EXE_SUFFIX))];
    own.into_iter().find(|path| path.is_file()).or_else(|| which::which(named).ok())
}

impl Spec for HandlerSpec {
    fn start(&self) -> LocalBoxFuture<'_, Result<Started>> {
        Box::pin(self.launch())
    }

    fn is_exclusive(&self) -> bool {
        self.fixed_port.is_some()
    }
}
