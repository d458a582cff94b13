//! A custom handler: the app's own web server, which gets either the request itself or an envelope around the
//! invocation.

use std::{
    cell::Cell,
    net::{Ipv4Addr, TcpListener},
    path::{Path, PathBuf},
    rc::Rc,
    time::Duration,
};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use func_files::jsonc;
use func_project::{HostJson, is_truthy};
use func_workload_sdk::{App, Env, Level, UserError};
use futures::future::LocalBoxFuture;
use http_body_util::BodyExt;
use hyper::{Request, header::CONTENT_TYPE};
use serde_json::{Map, Value, json};
use tokio::{process::Command, task::spawn_local, time::timeout};

use super::{Call, Delivery, Reply, Spec, Started, Worker};
use crate::{
    app::{Config, Declaration, Output, RETURN, Runnable, Settings, expression::new_guid, parse_timespan},
    data::{Data, HttpRequest, Pairs},
    events::{CONSOLE, Events, Threshold},
    host::Host,
    http::{Proxy, full},
    process::Process,
};

const EXECUTABLE: &str = "customHandler:description:defaultExecutablePath";
const READINESS_POLL: Duration = Duration::from_millis(4);

pub(crate) struct HandlerSpec {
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

struct Handler {
    process: Process,
    port: u16,
    forwards: bool,
    proxy: Proxy,
    events: Events,
    has_ended: Rc<Cell<bool>>,
}

impl HandlerSpec {
    pub(crate) fn new(app: &App, file: &HostJson, settings: &Settings, config: &Config) -> Result<Self, UserError> {
        let root = &app.script_root;
        let expand = |text: &str| settings.expand(text).unwrap_or_else(|_| text.to_owned());
        let text = |key: &str| file.get(key).filter(|text| !text.is_empty()).map(expand);
        let list = |key: &str| file.list(&format!("customHandler:description:{key}")).into_iter().map(expand);
        let named = text(EXECUTABLE).ok_or_else(|| file.error(EXECUTABLE, "must name the handler's program"))?;
        let program = find_program(root, &named).ok_or_else(|| {
            file.error(EXECUTABLE, &format!("names `{named}`, which is neither in the app nor on PATH"))
                .hint("Build the handler first")
        })?;
        let mut env = settings.exported.clone();
        env.insert("FUNCTIONS_APP_ROOT_PATH".into(), root.display().to_string());
        let is_on = |key| text(key).is_some_and(|value| is_truthy(&value));
        Ok(Self {
            program,
            arguments: list("arguments")
                .chain(text("customHandler:description:defaultWorkerPath"))
                .chain(list("workerArguments"))
                .collect(),
            directory: root.join(text("customHandler:description:workingDirectory").unwrap_or_default()),
            env,
            fixed_port: file.parse("customHandler:port", "a port number", |text| text.parse().ok())?,
            start_deadline: file
                .parse("customHandler:initializationTimeout", "a duration", parse_timespan)?
                .unwrap_or(Duration::from_secs(30)),
            forwards: is_on("customHandler:enableForwardingHttpRequest")
                || is_on("customHandler:enableProxyingHttpRequest"),
            declarations: Declaration::discover(root, false),
            console: config.log_levels.of(CONSOLE),
        })
    }

    async fn launch(&self, host: &Host) -> Result<Started> {
        let port = self
            .fixed_port
            .map_or_else(|| anyhow::Ok(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port()), Ok)?;
        let (mut command, id) = (Command::new(&self.program), new_guid());
        command.args(&self.arguments).current_dir(&self.directory).envs(&self.env);
        command
            .envs(["FUNCTIONS_CUSTOMHANDLER_PORT", "FUNCTIONS_HTTPWORKER_PORT"].map(|name| (name, port.to_string())));
        command.envs(["FUNCTIONS_CUSTOMHANDLER_WORKER_ID", "FUNCTIONS_HTTPWORKER_ID"].map(|name| (name, &id)));
        let process = host.spawn_logged(&mut command, self.console)?;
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
        let (has_ended, ended) = (Rc::new(Cell::new(false)), process.ended());
        let flag = Rc::clone(&has_ended);
        spawn_local(async move { (ended.await, flag.set(true)) });
        let handler = Handler {
            process,
            port,
            forwards: self.forwards,
            proxy: host.proxy.clone(),
            events: host.events.clone(),
            has_ended,
        };
        Ok((Rc::new(handler), self.declarations.clone()))
    }
}

fn find_program(root: &Path, named: &str) -> Option<PathBuf> {
    let own = [root.join(named), root.join(format!("{named}{}", std::env::consts::EXE_SUFFIX))];
    own.into_iter().find(|path| path.is_file()).or_else(|| which::which(named).ok())
}

impl Spec for HandlerSpec {
    fn start<'a>(&'a self, host: &'a Host) -> LocalBoxFuture<'a, Result<Started>> {
        Box::pin(self.launch(host))
    }

    fn is_exclusive(&self) -> bool {
        self.fixed_port.is_some()
    }
}

impl Worker for Handler {
    fn invoke(&self, call: Call) -> LocalBoxFuture<'_, Result<Reply, String>> {
        Box::pin(async move { self.exchange(call).await.map_err(|error| format!("{error:#}")) })
    }

    fn delivery(&self, function: &Runnable) -> Delivery {
        let is_only_http =
            function.inputs.is_empty() && matches!(&function.outputs[..], [only] if matches!(only.kind, Output::Http));
        if self.forwards && is_only_http {
            Delivery::Forwarded { port: self.port }
        } else {
            Delivery::Buffered { wants_trigger_data: true }
        }
    }

    fn process(&self) -> &Process {
        &self.process
    }

    fn is_broken(&self) -> bool {
        self.has_ended.get()
    }
}

impl Handler {
    async fn exchange(&self, call: Call) -> Result<Reply> {
        let (function, id) = (Rc::clone(&call.function), call.invocation_id.clone());
        let mut request = Request::post(format!("/{}", function.name))
            .header(CONTENT_TYPE, "application/json")
            .body(full(envelope(call).to_string()))?;
        crate::http::identify(request.headers_mut(), &id);
        let (head, body) = self.proxy.send(self.port, request).await?.into_parts();
        let body = body.collect().await?.to_bytes();
        anyhow::ensure!(
            head.status.is_success(),
            "The handler answered {}: {}",
            head.status,
            String::from_utf8_lossy(&body[..body.len().min(2000)])
        );
        let answer: Map<String, Value> = match body.trim_ascii() {
            [] => Map::new(),
            json => serde_json::from_slice(json)
                .map_err(|error| anyhow::anyhow!("The handler's answer is not a JSON object: {error}"))?,
        };
        let lines = jsonc::get(&answer, "Logs")
            .and_then(Value::as_array)
            .filter(|_| function.user_logs.shows(Level::Information));
        for line in lines.into_iter().flatten() {
            let line = line.as_str().map_or_else(|| line.to_string(), str::to_owned);
            self.events.log(Level::Information, &format!("Function.{}.User", function.name), &line, Some(&id));
        }
        let outputs = jsonc::get(&answer, "Outputs").and_then(Value::as_object).into_iter().flatten();
        let outputs = outputs.filter_map(|(name, value)| Some((name.clone(), output(&function, name, value)?)));
        Ok(Reply {
            outputs: Pairs(outputs.collect()),
            returned: jsonc::get(&answer, "ReturnValue").and_then(|value| output(&function, RETURN, value)),
        })
    }
}

fn envelope(call: Call) -> Value {
    let data: Map<_, _> =
        call.inputs.0.into_iter().map(|(name, data)| (name, data.map_or(Value::Null, envelope_value))).collect();
    let shown = call.trigger_data.0.into_iter().filter(|(name, _)| !name.to_lowercase().ends_with("trigger"));
    let mut metadata: Map<_, _> = shown.map(|(name, data)| (name, envelope_value(data))).collect();
    if let Some(retry) = call.retry {
        let exception = retry.last_error.map(|message| json!({ "Message": message }));
        metadata.insert(
            "RetryContext".into(),
            json!({ "RetryCount": retry.count, "MaxRetryCount": retry.max_count, "Exception": exception }),
        );
    }
    json!({ "Data": data, "Metadata": metadata })
}

/// Objects and dates stay as they are and bytes are base64; Azure encodes anything else as JSON a second time.
fn envelope_value(data: Data) -> Value {
    match data {
        Data::Request(request) => envelope_request(*request),
        Data::Bytes(bytes) => BASE64_STANDARD.encode(bytes).into(),
        Data::String(text) => Value::from(text).to_string().into(),
        Data::Json(text) => serde_json::from_str(&text)
            .ok()
            .filter(|value: &Value| value.is_object() || value.is_string())
            .unwrap_or(text.into()),
        other => String::from_utf8_lossy(&other.into_bytes()).into(),
    }
}

fn envelope_request(request: HttpRequest) -> Value {
    let capitalised = |name: &str| {
        let words = name
            .split('-')
            .map(|word| word.get(..1).unwrap_or_default().to_uppercase() + word.get(1..).unwrap_or_default());
        words.collect::<Vec<_>>().join("-")
    };
    let headers: Map<_, _> =
        request.headers.0.iter().map(|(name, value)| (capitalised(name), json!([value]))).collect();
    let mut value = json!({
        "Url": request.url, "Method": request.method, "Query": request.query, "Headers": headers, "Params": request.params, "Identities": [],
    });
    let content_type = request.headers.get("content-type").map(|value| value.to_lowercase()).unwrap_or_default();
    let is_binary = content_type.starts_with("application/octet-stream") || content_type.starts_with("multipart/");
    if !request.body.is_empty() {
        value["Body"] = if is_binary {
            BASE64_STANDARD.encode(&request.body).into()
        } else {
            String::from_utf8_lossy(&request.body).into()
        };
    }
    value
}

/// Azure decodes a string that happens to be base64, unless the binding is declared binary.
fn output(function: &Runnable, name: &str, value: &Value) -> Option<Data> {
    let binding = function.outputs.iter().find(|binding| binding.name.eq_ignore_ascii_case(name));
    if binding.is_some_and(|binding| matches!(binding.kind, Output::Http))
        && let Some(fields) = value.as_object()
    {
        return Some(Data::Response(Box::new(crate::http::response_from_fields(fields))));
    }
    let decoded = value
        .as_str()
        .filter(|_| binding.is_some_and(|binding| !binding.is_binary))
        .and_then(|text| BASE64_STANDARD.decode(text).ok());
    decoded.map(|bytes| Data::Bytes(bytes.into())).or_else(|| Data::from_value(value.clone()))
}
