//! Plays the host for a workload that adds bindings, with one sample function for each of its types.

use std::{
    collections::BTreeSet,
    net::Ipv4Addr,
    path::Path,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use base64::{Engine, prelude::BASE64_STANDARD};
use func_broker::Connection;
use func_protocol::*;
use serde::de::IgnoredAny;
use serde_json::{Value, json};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::{sleep, timeout},
};

use super::{Run, Verdict};

const HOSTS_OWN_TYPES: [&str; 9] =
    ["http", "httpTrigger", "timerTrigger", "warmupTrigger", "queue", "queueTrigger", "blob", "blobTrigger", "table"];
const TOKEN: &str = "the-token-of-the-check";
/// How long a trigger gets to fire after each load.
const LISTENING_TIME: Duration = Duration::from_millis(400);
const MISTAKES_SHOWN: usize = 3;

/// What the workload's calls came to.
#[derive(Default)]
struct Calls {
    may_fire: bool,
    good: usize,
    mistakes: BTreeSet<String>,
}

impl Run<'_> {
    pub(super) async fn bindings(&mut self, workload: &Connection, offered: &Bindings, directory: &Path) {
        self.types(offered);
        let calls = hear_calls(workload, offered);
        let calls = || calls.lock().unwrap_or_else(PoisonError::into_inner);
        let mut load = LoadBindings {
            script_root: directory.to_owned(),
            project_root: directory.to_owned(),
            host_id: "check".into(),
            worker_runtime: "custom".into(),
            url: "http://localhost:7071".into(),
            host_json: json!({ "version": "2.0" }),
            functions: samples(offered),
            webhook_token: TOKEN.into(),
            ..LoadBindings::default()
        };
        self.load(workload, &load).await;
        (calls().may_fire, load.listen) = (true, true);
        if let Some(loaded) = self.load(workload, &load).await {
            self.samples(workload, offered, &loaded).await;
            for name in &offered.webhooks {
                self.webhook(name, &loaded).await;
            }
            if offered.view.is_some() {
                self.view(workload).await;
            }
        }
        self.ask(workload, &LoadBindings { functions: Vec::new(), ..load }).await;
        let Calls { good, mistakes, .. } = std::mem::take(&mut *calls());
        for mistake in &mistakes {
            self.note(InvokeFunction::METHOD, Verdict::Fail, format!("It sent {mistake}."));
        }
        if mistakes.is_empty() && !offered.triggers.is_empty() {
            let remark = if good == 0 { "No trigger fired, so no call was judged." } else { "" };
            self.note(InvokeFunction::METHOD, Verdict::Pass, remark);
        }
    }

    fn types(&mut self, offered: &Bindings) {
        const CHECK: &str = "binding types";
        let all: BTreeSet<&String> = offered.triggers.iter().chain(&offered.inputs).chain(&offered.outputs).collect();
        let is_taken = |kind: &&&String| HOSTS_OWN_TYPES.iter().any(|own| own.eq_ignore_ascii_case(kind));
        let taken: Vec<&str> = all.iter().filter(is_taken).map(|kind| kind.as_str()).collect();
        if !taken.is_empty() {
            let taken = taken.join("`, `");
            self.note(CHECK, Verdict::Fail, format!("The host keeps `{taken}` for itself. Choose another name."));
        } else if all.is_empty() {
            self.note(CHECK, Verdict::Warn, "It offers none, so no app would ever start it.");
        } else {
            self.pass(CHECK);
        }
    }

    async fn load(&mut self, workload: &Connection, request: &LoadBindings) -> Option<LoadedBindings> {
        let loaded = self.ask(workload, request).await?;
        sleep(LISTENING_TIME).await;
        Some(loaded)
    }

    /// The samples have no fields of their own, so a workload may well refuse them.
    async fn samples(&mut self, workload: &Connection, offered: &Bindings, loaded: &LoadedBindings) {
        for (function, error) in &loaded.errors {
            match samples(offered).iter().any(|sample| sample.name == *function) {
                true => self.note(LoadBindings::METHOD, Verdict::Pass, format!("It declined {function}: {error}")),
                false => self.note(
                    LoadBindings::METHOD,
                    Verdict::Warn,
                    format!("`errors` names `{function}`, which is no function."),
                ),
            }
        }
        let taken = |role: Role| {
            let all = role.types(offered).iter().map(move |kind| (role.function(kind), role.binding(kind)));
            all.filter(|(function, _)| !loaded.errors.contains_key(function))
        };
        for (function, binding) in taken(Role::Input) {
            let read = self.ask(workload, &ReadBinding { function, binding, trigger_data: TriggerData::new() }).await;
            self.values(ReadBinding::METHOD, read.iter().flat_map(|read| &read.value));
        }
        for (function, binding) in taken(Role::Output) {
            let value = BindingValue::String("sample".into());
            self.ask(workload, &WriteBinding { function, binding, trigger_data: TriggerData::new(), value }).await;
        }
        for (function, binding) in taken(Role::Trigger).filter(|_| offered.manual_runs) {
            let fired = self.ask(workload, &ManualTrigger { function, binding, input: "sample".into() }).await;
            let values = fired.iter().flat_map(|fired| fired.trigger_data.values().chain([&fired.value]));
            self.values(ManualTrigger::METHOD, values);
        }
    }

    fn values<'v>(&mut self, method: &str, values: impl Iterator<Item = &'v BindingValue>) {
        if let Some(flaw) = values.filter_map(flaw).next() {
            self.note(method, Verdict::Fail, format!("It sent {flaw}."));
        }
    }

    async fn webhook(&mut self, name: &str, loaded: &LoadedBindings) {
        let check = format!("webhook {name}");
        let Some(port) = loaded.webhook_port else {
            let verdict = if loaded.errors.is_empty() { Verdict::Fail } else { Verdict::Warn };
            return self.note(&check, verdict, "`bindings/load` named no `webhookPort`, so it cannot be reached.");
        };
        let wrong_token = format!("{WEBHOOK_TOKEN_HEADER}: another\r\n");
        for (method, header) in [("GET", ""), ("POST", ""), ("POST", &wrong_token)] {
            let request = format!(
                "{method} /runtime/webhooks/{name} HTTP/1.1\r\nHost: localhost:7071\r\n{header}Content-Length: 0\r\n\r\n"
            );
            let problem = match timeout(self.deadline(), status(port, &request)).await {
                Ok(Some(401 | 403)) => continue,
                Ok(Some(status)) => format!(
                    "It answered {status} to a {method} without the right `{WEBHOOK_TOKEN_HEADER}`.\n\
                     Answer 401 or 403, or any program on this machine can get around the host's keys."
                ),
                _ => format!("Nothing answers HTTP on 127.0.0.1:{port}."),
            };
            return self.note(&check, Verdict::Fail, problem);
        }
        self.pass(&check);
    }
}

async fn status(port: u16, request: &str) -> Option<u16> {
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await.ok()?;
    stream.write_all(request.as_bytes()).await.ok()?;
    let mut start = *b"HTTP/1.1 000";
    stream.read_exact(&mut start).await.ok()?;
    std::str::from_utf8(&start).ok()?.strip_prefix("HTTP/")?.rsplit(' ').next()?.parse().ok()
}

fn hear_calls(workload: &Connection, offered: &Bindings) -> Arc<Mutex<Calls>> {
    let triggered: Vec<String> = offered.triggers.iter().map(|kind| Role::Trigger.function(kind)).collect();
    let shared = Arc::new(Mutex::new(Calls::default()));
    let calls = Arc::clone(&shared);
    workload.answer_invocations(move |params| {
        let mut calls = calls.lock().unwrap_or_else(PoisonError::into_inner);
        let mistake = match serde_json::from_str::<InvokeFunction>(params) {
            Err(error) => Some(format!("an invalid call: {error}")),
            Ok(_) if !calls.may_fire => Some("a call although `listen` was false".into()),
            Ok(call) if !triggered.iter().any(|name| name.eq_ignore_ascii_case(&call.function)) => {
                Some(format!("a call for `{}`, which is not a function with one of its triggers", call.function))
            }
            Ok(call) => call.value.iter().chain(call.trigger_data.values()).find_map(flaw).map(str::to_owned),
        };
        let Some(mistake) = mistake else {
            calls.good += 1;
            return Ok(Invoked { succeeded: true, ..Invoked::default() });
        };
        if calls.mistakes.len() < MISTAKES_SHOWN {
            calls.mistakes.insert(mistake.clone());
        }
        Err(format!("the host refuses {mistake}"))
    });
    shared
}

/// Why a host would refuse a value.
fn flaw(value: &BindingValue) -> Option<&'static str> {
    match value {
        BindingValue::String(_) => None,
        BindingValue::Json(text) => {
            serde_json::from_str::<IgnoredAny>(text).is_err().then_some("a `json` value whose text is not JSON")
        }
        BindingValue::BytesBase64(text) | BindingValue::Model(ModelValue { content_base64: text, .. }) => {
            BASE64_STANDARD.decode(text).is_err().then_some("bytes that are not base64")
        }
        BindingValue::List(items) => {
            let kind = items.first().map(std::mem::discriminant);
            let is_odd = |item| Some(std::mem::discriminant(item)) != kind || matches!(item, &BindingValue::List(_));
            items.iter().any(is_odd).then_some("a list of lists, or of several kinds").or(items.iter().find_map(flaw))
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Trigger,
    Input,
    Output,
}

impl Role {
    fn types(self, offered: &Bindings) -> &[String] {
        match self {
            Self::Trigger => &offered.triggers,
            Self::Input => &offered.inputs,
            Self::Output => &offered.outputs,
        }
    }

    fn function(self, kind: &str) -> String {
        let verb = match self {
            Self::Trigger => "on",
            Self::Input => "reads",
            Self::Output => "writes",
        };
        format!("{verb}_{kind}")
    }

    fn binding(self, kind: &str) -> Value {
        json!({ "name": "sample", "type": kind, "direction": if self == Self::Output { "out" } else { "in" } })
    }
}

fn samples(offered: &Bindings) -> Vec<BoundFunction> {
    let http = json!({ "name": "request", "type": "httpTrigger", "direction": "in" });
    let sample = |role: Role, kind: &str| {
        let trigger = (role != Role::Trigger).then(|| http.clone());
        BoundFunction { name: role.function(kind), bindings: trigger.into_iter().chain([role.binding(kind)]).collect() }
    };
    let of_role = |role: Role| role.types(offered).iter().map(move |kind| sample(role, kind));
    [Role::Trigger, Role::Input, Role::Output].into_iter().flat_map(of_role).collect()
}
