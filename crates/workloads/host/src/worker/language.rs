//! One of our language workers: a child process at the other end of a loopback connection.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    io,
    rc::Rc,
};

use anyhow::Result;
use func_workload_sdk::{App, Level, UserError};
use futures::future::LocalBoxFuture;
use tokio::{
    io::{AsyncWriteExt, BufReader},
    net::tcp::{OwnedReadHalf, OwnedWriteHalf},
    sync::{Notify, oneshot},
    task::{AbortHandle, spawn_local},
};

use super::{
    Call, Delivery, PortClash, Reply, Spec, Started, Worker,
    launch::{Booting, Launch, accept, split_words},
    wire::{self, Attachment, FromWorker, ToWorker},
};
use crate::{
    app::{Config, Declaration, Runnable, Settings},
    data::Pairs,
    events::{CONSOLE, Events, Threshold},
    host::Host,
    process::Process,
};

pub(crate) struct LanguageSpec {
    launch: Launch,
    declarations: Vec<Declaration>,
    debug_logs: bool,
    thresholds: Thresholds,
    port_clash: PortClash,
}

#[derive(Clone, Copy)]
struct Thresholds {
    app: Threshold,
    system: Threshold,
}

struct LanguageWorker {
    link: Rc<Link>,
    process: Process,
    writer: AbortHandle,
    http_port: Option<u16>,
    from_code: bool,
}

/// What the reading and writing tasks share with callers.
struct Link {
    events: Events,
    thresholds: Thresholds,
    port_clash: PortClash,
    unsent: RefCell<Vec<u8>>,
    has_unsent: Notify,
    waiting: RefCell<HashMap<String, Waiting>>,
    is_closed: Cell<bool>,
}

struct Waiting {
    function: Rc<Runnable>,
    reply: oneshot::Sender<Result<Reply, String>>,
}

impl LanguageSpec {
    pub(crate) fn new(app: &App, settings: &Settings, config: &Config, host: &Host) -> Result<Self, UserError> {
        let runtime = &app.worker_runtime;
        let worker = app.worker.as_ref().ok_or_else(|| {
            UserError::new(format!("the `{runtime}` app came without a worker"))
                .hint("Run `func start --host host-microsoft`")
        })?;
        let extra =
            host.options.string("language-worker").or(settings.get(&format!("languageWorkers:{runtime}:arguments")));
        let levels = &config.log_levels;
        Ok(Self {
            launch: Launch {
                program: worker.command.clone(),
                interpreter_arguments: split_words(extra.unwrap_or_default()),
                arguments: worker.args.clone(),
                env: settings.exported.clone(),
                script_root: app.script_root.clone(),
                console: levels.of(CONSOLE),
            },
            declarations: Declaration::discover(&app.script_root, true),
            debug_logs: levels.wants_debug(),
            thresholds: Thresholds { app: levels.of("Function"), system: levels.of("Worker") },
            port_clash: host.port_clash.clone(),
        })
    }

    async fn load(&self, host: &Host) -> Result<Started> {
        let Booting { listener, token, process, .. } = match host.spare.take().filter(|spare| spare.suits(&self.launch))
        {
            Some(spare) => spare,
            None => self.launch.boot(host)?,
        };
        let link = Rc::new(Link {
            events: host.events.clone(),
            thresholds: self.thresholds,
            port_clash: self.port_clash.clone(),
            unsent: RefCell::default(),
            has_unsent: Notify::new(),
            waiting: RefCell::default(),
            is_closed: Cell::new(false),
        });
        let load = async {
            let (reader, mut writer) = accept(&listener, &token).await?.into_split();
            let functions = self.declarations.iter().filter(|declaration| declaration.error.is_none()).collect();
            let mut frame = Vec::new();
            wire::encode(
                &mut frame,
                &ToWorker::Start { script_root: &self.launch.script_root, functions, debug_logs: self.debug_logs },
                &Attachment::default(),
            )?;
            writer.write_all(&frame).await?;
            let mut reader = BufReader::with_capacity(64 << 10, reader);
            io::Result::Ok((link.read(&mut reader).await?, reader, writer))
        };
        let loaded = tokio::select! {
            biased;
            Ok(loaded) = async { load.await.inspect_err(|error| link.report(error, &process)) } => loaded,
            status = process.ended() => return Err(UserError::new(format!("the worker ended while loading the app ({status})")).into()),
        };
        let (mut functions, from_code, http_port, mut reader, writer) = match loaded {
            (FromWorker::Loaded { functions, from_code, http_port }, reader, writer) => {
                (functions, from_code, http_port, reader, writer)
            }
            (FromWorker::Failed { error, hint }, ..) => {
                self.port_clash.look_in(&error);
                return Err(hint.into_iter().fold(UserError::new(error), UserError::hint).into());
            }
            _ => anyhow::bail!("the worker did not say what it loaded"),
        };
        functions.iter().flat_map(|function| &function.error).for_each(|error| self.port_clash.look_in(error));
        functions
            .extend(self.declarations.iter().filter(|declaration| declaration.error.is_some() && !from_code).cloned());
        let writer = spawn_local(Rc::clone(&link).write(writer)).abort_handle();
        let worker = Rc::new(LanguageWorker { link: Rc::clone(&link), process, writer, http_port, from_code });
        let owner = Rc::downgrade(&worker);
        spawn_local(async move {
            let error = loop {
                if let Err(error) = link.read(&mut reader).await {
                    break error;
                }
            };
            link.close();
            owner.upgrade().into_iter().for_each(|worker| link.report(&error, &worker.process));
        });
        // A child of the worker may hold the connection open.
        let (ended, link) = (worker.process.ended(), Rc::clone(&worker.link));
        spawn_local(async move { (ended.await, link.close()) });
        Ok((worker, functions))
    }
}

impl Spec for LanguageSpec {
    fn start<'a>(&'a self, host: &'a Host) -> LocalBoxFuture<'a, Result<Started>> {
        Box::pin(self.load(host))
    }

    fn anticipate(&self, host: &Host) {
        if !self.is_exclusive() && host.spare.borrow().as_ref().is_none_or(|spare| !spare.suits(&self.launch)) {
            host.spare.replace(self.launch.boot(host).ok());
        }
    }

    fn is_exclusive(&self) -> bool {
        !self.launch.interpreter_arguments.is_empty() || self.port_clash.was_seen()
    }
}

impl Link {
    /// Passes on logs and results until another kind of message comes.
    async fn read(&self, reader: &mut BufReader<OwnedReadHalf>) -> io::Result<FromWorker> {
        loop {
            match wire::read(reader).await? {
                (FromWorker::Log { level, message, id, system }, _) => self.log(level, &message, id.as_deref(), system),
                (FromWorker::Result { id, error, outputs, returned }, attachment) => {
                    let Some(waiting) = self.waiting.borrow_mut().remove(&id) else { continue };
                    let outputs = Pairs(
                        outputs.into_iter().map(|(name, data)| (name, wire::resolve(data, &attachment))).collect(),
                    );
                    let returned = returned.map(|data| wire::resolve(data, &attachment));
                    let _ = waiting.reply.send(error.map_or(Ok(Reply { outputs, returned }), Err));
                }
                (other, _) => return Ok(other),
            }
        }
    }

    fn log(&self, level: Level, message: &str, id: Option<&str>, is_system: bool) {
        if is_system {
            self.port_clash.look_in(message);
        }
        let function = id.and_then(|id| Some(Rc::clone(&self.waiting.borrow().get(id)?.function)));
        let (threshold, category) = match &function {
            _ if is_system => (self.thresholds.system, "Worker".to_owned()),
            Some(function) => (function.user_logs, format!("Function.{}.User", function.name)),
            None => (self.thresholds.app, "Function".to_owned()),
        };
        if threshold.shows(level) {
            self.events.log(level, &category, message, id);
        }
    }

    /// Calls that were made in one turn of the event loop leave in one write.
    async fn write(self: Rc<Self>, mut writer: OwnedWriteHalf) {
        loop {
            self.has_unsent.notified().await;
            if writer.write_all(&self.unsent.take()).await.is_err() {
                return;
            }
        }
    }

    /// A worker that cannot be talked to is of no more use.
    fn report(&self, error: &io::Error, process: &Process) {
        if error.kind() == io::ErrorKind::InvalidData {
            self.events.say(Level::Error, format!("The worker sent a message that cannot be read: {error}"));
        }
        process.stop();
    }

    fn close(&self) {
        self.is_closed.set(true);
        self.waiting.borrow_mut().clear();
    }

    fn send(&self, call: Call) -> Result<oneshot::Receiver<Result<Reply, String>>, String> {
        let (reply, replied) = oneshot::channel();
        let mut attachment = Attachment::default();
        let inputs = Pairs(
            call.inputs.0.into_iter().map(|(name, data)| (name, data.map(|data| attachment.take(data)))).collect(),
        );
        let trigger_data =
            Pairs(call.trigger_data.0.into_iter().map(|(name, data)| (name, attachment.take(data))).collect());
        let trace_id =
            call.trace.parent.as_deref().and_then(|parent| u128::from_str_radix(parent.get(3..35)?, 16).ok());
        let message = ToWorker::Invoke {
            id: &call.invocation_id,
            function: &call.function.name,
            inputs,
            trigger_data,
            trace_parent: &format!(
                "00-{:032x}-{:016x}-00",
                trace_id.unwrap_or_else(|| fastrand::u128(1..)),
                fastrand::u64(1..)
            ),
            trace_state: call.trace.state.as_deref(),
            retry: call.retry.as_ref(),
        };
        if !self.is_closed.get() {
            wire::encode(&mut self.unsent.borrow_mut(), &message, &attachment).map_err(|error| error.to_string())?;
            self.has_unsent.notify_one();
            self.waiting.borrow_mut().insert(call.invocation_id, Waiting { function: call.function, reply });
        }
        Ok(replied)
    }
}

impl Worker for LanguageWorker {
    fn invoke(&self, call: Call) -> LocalBoxFuture<'_, Result<Reply, String>> {
        let replied = self.link.send(call);
        Box::pin(async { replied?.await.unwrap_or_else(|_| Err("The worker process ended during the call.".into())) })
    }

    fn delivery(&self, _: &Runnable) -> Delivery {
        // Only the `function.json` models show an HTTP trigger's data to the app.
        self.http_port
            .map_or(Delivery::Buffered { wants_trigger_data: !self.from_code }, |port| Delivery::Streamed { port })
    }

    fn process(&self) -> &Process {
        &self.process
    }

    fn is_broken(&self) -> bool {
        self.link.is_closed.get()
    }
}

impl Drop for LanguageWorker {
    fn drop(&mut self) {
        self.writer.abort();
    }
}
