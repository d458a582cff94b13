//! One running workload: typed calls, deadlines, and turning whatever goes wrong into one error.

use std::{
    cell::{Cell, OnceCell},
    io::IsTerminal,
    sync::Arc,
    time::Duration,
};

use anyhow::Result;
use func_protocol::*;
use func_store::{CLI_VERSION, Launch};
use jsonrpsee::core::{
    ClientError,
    client::{Client, ClientBuilder, ClientT},
    traits::ToRpcParams,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json, value::RawValue};
use tokio::time::timeout;

use crate::{Settings, WorkloadError, process::Tree, transport::Wire};

/// How long a workload that closed its stdout has to exit, and a dead one's last words have to arrive.
const LAST_WORDS: Duration = Duration::from_millis(500);
/// How often that time is renewed while words still come. A process that escaped could write for ever.
const MAX_DRAIN_ROUNDS: usize = 20;

pub struct Connection {
    launch: Launch,
    tree: Tree,
    pub(crate) wire: Arc<Wire>,
    client: Client,
    handshake: OnceCell<Handshake>,
    handshake_timeout: Duration,
    is_broken: Cell<bool>,
}

/// How a workload ended.
#[derive(Debug, PartialEq)]
pub enum Stop {
    Exited,
    /// It exited without answering `shutdown`.
    Silent,
    Killed,
}

struct NamedParams(Box<RawValue>);

impl ToRpcParams for NamedParams {
    fn to_rpc_params(self) -> serde_json::Result<Option<Box<RawValue>>> {
        Ok(Some(self.0))
    }
}

impl Connection {
    pub(crate) fn spawn(launch: Launch, settings: &Settings) -> Result<Self> {
        // A read-only home is still good for workloads that store nothing.
        let _ = std::fs::create_dir_all(&launch.data_directory);
        let (tree, pipes) = Tree::spawn(&launch).map_err(|error| WorkloadError::user(&launch.name, error))?;
        let (wire, sender, receiver) = Wire::open(&launch.name, pipes, settings)?;
        let client = ClientBuilder::default().request_timeout(Duration::MAX).build_with_tokio(sender, receiver);
        let handshake_timeout = settings.handshake_timeout;
        Ok(Self {
            launch,
            tree,
            wire,
            client,
            handshake: OnceCell::new(),
            handshake_timeout,
            is_broken: Cell::new(false),
        })
    }

    /// The prefix of the workload's messages.
    pub fn name(&self) -> Arc<str> {
        self.wire.name()
    }

    pub fn package_id(&self) -> &str {
        &self.launch.package.id
    }

    /// What the running workload says it can do, which overrules the registry's copy.
    pub fn capabilities(&self) -> Capabilities {
        self.handshake.get().map(|handshake| handshake.capabilities.clone()).unwrap_or_default()
    }

    pub(crate) fn has_shaken_hands(&self) -> bool {
        self.handshake.get().is_some()
    }

    /// Whether it can still be called.
    pub fn is_alive(&self) -> bool {
        !self.is_broken.get()
    }

    /// Shakes hands, and returns the answer as it was sent.
    pub async fn initialize(&self) -> Result<Value> {
        let request = Initialize {
            protocol_versions: vec![PROTOCOL_VERSION],
            cli: CliInfo {
                version: CLI_VERSION.into(),
                path: std::env::current_exe()?,
                capabilities: cli_capabilities(),
            },
            rid: func_nuget::rid::current(),
            package: self.launch.package.clone(),
            data_directory: self.launch.data_directory.clone(),
        };
        let answer = self.within_deadline(Initialize::METHOD, self.call_raw(Initialize::METHOD, &request)).await?;
        if let Some(version) =
            answer["protocolVersion"].as_u64().filter(|&version| version != u64::from(PROTOCOL_VERSION))
        {
            let advice = match version > u64::from(PROTOCOL_VERSION) {
                true => "Func CLI too old, please update",
                false => "workload too old, please run `func workload update`",
            };
            let message = format!("{advice}: it speaks protocol {version}, and this `func` speaks {PROTOCOL_VERSION}");
            return Err(WorkloadError::user(&self.name(), UserError::new(message)).into());
        }
        let handshake = Handshake::deserialize(&answer).map_err(|error| error.to_string());
        let handshake = handshake.and_then(|handshake| handshake.validate().map(|()| handshake));
        let handshake =
            handshake.map_err(|problem| self.bug(format!("sent an invalid answer to `initialize`: {problem}")))?;
        self.wire.rename(&handshake.name);
        let _ = self.handshake.set(handshake);
        Ok(answer)
    }

    pub async fn call<R: Request>(&self, request: &R) -> Result<R::Result> {
        let answer = self.call_raw(R::METHOD, request).await?;
        // A request with nothing to return may be answered with anything.
        let result = serde_json::from_value(answer).or_else(|error| match size_of::<R::Result>() {
            0 => serde_json::from_value(Value::Null),
            _ => Err(error),
        });
        Ok(result.map_err(|error| self.bug(format!("sent an invalid answer to `{}`: {error}", R::METHOD)))?)
    }

    /// Waits for a call as long as for a handshake, then kills the workload.
    pub async fn within_deadline<T>(&self, method: &str, call: impl Future<Output = Result<T>>) -> Result<T> {
        if let Ok(outcome) = timeout(self.handshake_timeout, call).await {
            return outcome;
        }
        self.end().await;
        let mut error =
            self.bug(format!("did not answer `{method}` within {} s", self.handshake_timeout.as_secs_f64()));
        let raise = "On a slow machine, raise `FUNC_CLI_Workloads__HandshakeTimeout` (seconds)";
        error.hint = error.hint.map(|hint| format!("{hint}\n{raise}"));
        Err(error.into())
    }

    pub async fn call_raw(&self, method: &str, params: &impl Serialize) -> Result<Value> {
        let error = match self.client.request(method, NamedParams(serde_json::value::to_raw_value(params)?)).await {
            Ok(answer) => return Ok(answer),
            Err(ClientError::Call(error)) => error,
            Err(ClientError::ParseError(error)) => {
                return Err(self.bug(format!("sent an invalid answer to `{method}`: {error}")).into());
            }
            Err(_) => return Err(self.post_mortem(method).await.into()),
        };
        let failure = if error.code() == USER_ERROR {
            let data = error.data().and_then(|data| serde_json::from_str(data.get()).ok()).unwrap_or_default();
            WorkloadError::user(&self.name(), UserError { message: error.message().to_owned(), data })
        } else {
            self.bug(format!("`{method}` failed: {} (code {})", error.message(), error.code()))
        };
        Err(WorkloadError { code: Some(error.code()), ..failure }.into())
    }

    /// Plays the host: `run` answers each `function/invoke`, and gets its parameters as JSON text.
    pub fn answer_invocations(&self, run: impl Fn(&str) -> Result<Invoked, String> + Send + Sync + 'static) {
        let wire = Arc::downgrade(&self.wire);
        self.wire.hear_requests(Box::new(move |request| {
            request.must_be(InvokeFunction::METHOD)?;
            let invoked = run(&request.params).map_err(|message| json!({ "code": USER_ERROR, "message": message }))?;
            wire.upgrade().inspect(|wire| wire.answer(&request.id, Ok(&json!(invoked).to_string())));
            Ok(())
        }));
    }

    /// Waits until the workload can no longer be called, and says why, as the end of a sentence about it.
    pub(crate) async fn lost(&self) -> String {
        tokio::select! {
            _ = self.client.on_disconnect() => {}
            _ = self.tree.wait() => {}
        }
        self.cause_of_death().await.0
    }

    pub fn notify<N: Notification>(&self, params: &N) {
        self.notify_raw(N::METHOD, &json!(params));
    }

    pub fn notify_raw(&self, method: &str, params: &Value) {
        self.wire.send(json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    /// Asks the workload to stop working on every open request.
    pub fn cancel_all(&self) {
        self.wire.unanswered().into_iter().for_each(|id| self.notify(&CancelRequest { id: id.into() }));
    }

    /// Asks the workload to exit, and kills it at the deadline. Returns once all its processes are gone.
    pub async fn shut_down(&self, deadline: Duration) -> Stop {
        let ask = async {
            self.cancel_all();
            let goodbye = serde_json::value::to_raw_value(&Shutdown {}).unwrap_or_default();
            let answer: Result<Value, _> = self.client.request(Shutdown::METHOD, NamedParams(goodbye)).await;
            self.wire.close_stdin();
            self.tree.wait().await;
            if answer.is_ok() { Stop::Exited } else { Stop::Silent }
        };
        let deadline = if deadline.is_zero() { deadline } else { deadline.max(self.capabilities().stop_time()) };
        let stop = if self.is_broken.get() { None } else { timeout(deadline, ask).await.ok() };
        self.end().await;
        stop.unwrap_or(Stop::Killed)
    }

    /// Closes the workload's stdin, and says whether it then exited by itself.
    pub async fn hang_up(&self, deadline: Duration) -> bool {
        self.wire.close_stdin();
        let exited = timeout(deadline, self.tree.wait()).await.is_ok();
        self.end().await;
        exited
    }

    /// An error that is the workload's fault.
    pub fn bug(&self, problem: String) -> WorkloadError {
        self.bug_with_code(problem, None)
    }

    /// What the workload did that ended the conversation, if it broke the protocol.
    pub fn violation(&self) -> Option<String> {
        self.wire.violation()
    }

    fn bug_with_code(&self, mut message: String, exit_code: Option<i32>) -> WorkloadError {
        let tail = self.wire.stderr_tail();
        if !tail.is_empty() {
            message += &format!("\nIts last output:\n  {}", tail.join("\n  "));
        }
        let package = &self.launch.package;
        let mut hint =
            format!("This is a bug in {} {}; please file an issue against the workload", package.id, package.version);
        if let Some(remedy) = self.launch.remedy.as_ref().filter(|_| self.handshake.get().is_none()) {
            hint += &format!("\nIts files in `{}` may be damaged. {remedy}", package.directory.display());
        }
        WorkloadError::bug(&self.name(), message, hint, exit_code)
    }

    async fn post_mortem(&self, method: &str) -> WorkloadError {
        let (what, exit) = self.cause_of_death().await;
        self.bug_with_code(format!("the workload {what} during `{method}`"), exit)
    }

    async fn cause_of_death(&self) -> (String, Option<i32>) {
        let violation = self.wire.violation();
        let exit = if violation.is_some() { None } else { timeout(LAST_WORDS, self.tree.wait()).await.ok().flatten() };
        self.end().await;
        let what = violation.unwrap_or_else(|| match exit {
            Some(code @ 129..=192) => format!("was ended by signal {}", code - 128),
            Some(code) => format!("exited with code {code}"),
            None => "closed its stdout".to_owned(),
        });
        (what, exit)
    }

    async fn end(&self) {
        self.is_broken.set(true);
        self.wire.close_stdin();
        self.tree.kill();
        self.tree.wait().await;
        // A full pipe takes a while to print on a busy machine, and none of it may be lost.
        for _ in 0..MAX_DRAIN_ROUNDS {
            let heard = self.wire.heard();
            if timeout(LAST_WORDS, self.wire.drained()).await.is_ok() || self.wire.heard() == heard {
                break;
            }
        }
    }
}

fn cli_capabilities() -> serde_json::Map<String, Value> {
    std::io::stdout().is_terminal().then(|| ("stdoutIsTerminal".to_owned(), true.into())).into_iter().collect()
}
