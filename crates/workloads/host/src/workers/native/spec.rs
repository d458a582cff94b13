//! Starts a worker, and has it load the app.

use std::{cell::RefCell, io, rc::Rc};

use anyhow::Result;
use func_workload_sdk::UserError;
use futures::future::LocalBoxFuture;
use tokio::{
    io::BufReader,
    net::TcpStream,
    task::{AbortHandle, spawn_local},
};

use super::{
    launch::{Booting, Launch, accept},
    link::{Link, Thresholds},
    port_clash::PortClash,
    spare::Spares,
    wire::{self, FromWorker, Start, ToWorker},
};
use crate::{
    model::{CONSOLE, Call, Data, Declaration, Failure, Reply, Setup, Signature},
    system::{Host, Process},
    workers::{
        arguments, function_json,
        worker::{Delivery, Spec, Started, Worker},
    },
};

/// What one load of the app hands on to the next.
#[derive(Default)]
pub(crate) struct Carried {
    /// A worker process that was started at the first sign of a save.
    head_start: RefCell<Option<Booting>>,
    spares: Rc<Spares>,
    pub(crate) port_clash: PortClash,
}

impl Carried {
    pub(crate) fn drop_head_start(&self) {
        self.head_start.take();
    }
}

pub(crate) struct LanguageSpec {
    host: Rc<Host>,
    carried: Rc<Carried>,
    launch: Launch,
    start: Start,
    /// The `function.json` files that the worker is not told of.
    faulty: Vec<Declaration>,
    can_preload: bool,
    process_count: usize,
    is_exclusive: bool,
    thresholds: Thresholds,
}

struct LanguageWorker {
    link: Rc<Link>,
    process: Process,
    writer: AbortHandle,
    http_port: Option<u16>,
    from_code: bool,
    knows_lists: bool,
}

impl LanguageSpec {
    pub(crate) fn new(host: &Rc<Host>, carried: &Rc<Carried>, setup: &Setup) -> Result<Self, UserError> {
        let Setup { app, settings, config, .. } = setup;
        let runtime = &app.worker_runtime;
        let worker = app.worker.as_ref().ok_or_else(|| {
            UserError::new(format!("the `{runtime}` app came without a worker"))
                .hint("Run `func start --host host-microsoft`")
        })?;
        let levels = &config.log_levels;
        let declarations = function_json::discover(&app.script_root, true).into_iter();
        let (functions, faulty) = declarations.partition(|declaration| declaration.error.is_none());
        let has_flag = |name| app.other.get(name).is_some_and(|flag| flag == true);
        Ok(Self {
            host: Rc::clone(host),
            carried: Rc::clone(carried),
            launch: Launch {
                program: worker.command.clone(),
                interpreter_arguments: arguments::of_the_user(host, setup),
                arguments: worker.args.clone(),
                env: settings.exported.clone(),
                script_root: app.script_root.clone(),
                console: levels.of(CONSOLE),
            },
            start: Start {
                script_root: app.script_root.clone(),
                functions,
                debug_logs: levels.wants_debug(),
                sdk_types: true,
            },
            faulty,
            can_preload: has_flag("spare"),
            is_exclusive: has_flag("exclusive"),
            process_count: settings.process_count()?,
            thresholds: Thresholds { app: levels.of("Function"), system: levels.of("Worker") },
        })
    }

    /// A worker that has been sent `start`: the spare if it is still good, or else a new one.
    async fn begin(&self) -> Result<(Process, TcpStream)> {
        if let Some(adopted) = self.carried.spares.adopt(&self.launch, &self.start).await {
            return Ok(adopted);
        }
        let early = self.carried.head_start.take().filter(|early| early.suits(&self.launch));
        let Booting { listener, token, process, .. } = early.map_or_else(|| self.launch.boot(&self.host), Ok)?;
        let greet = async {
            let mut stream = accept(&listener, &token).await?;
            wire::write(&mut stream, &ToWorker::Start(&self.start)).await.map(|()| stream)
        };
        let stream = tokio::select! {
            biased;
            Ok(stream) = async { greet.await.inspect_err(|_| process.stop()) } => stream,
            status = process.ended() => return Err(ended_early(&status)),
        };
        Ok((process, stream))
    }

    async fn load(&self) -> Result<Started> {
        let port_clash = &self.carried.port_clash;
        let (process, stream) = self.begin().await?;
        let link = Link::new(self.host.events.clone(), self.thresholds, port_clash.clone());
        let load = async {
            let (reader, writer) = stream.into_split();
            let mut reader = BufReader::with_capacity(64 << 10, reader);
            io::Result::Ok((link.read(&mut reader).await?, reader, writer))
        };
        let (answer, mut reader, writer) = tokio::select! {
            biased;
            Ok(loaded) = async { load.await.inspect_err(|error| link.report(error, &process)) } => loaded,
            status = process.ended() => return Err(ended_early(&status)),
        };
        let (mut functions, from_code, http_port, knows_lists) = match answer {
            FromWorker::Loaded { mut functions, from_code, http_port, sdk_types, warnings } => {
                if !sdk_types {
                    functions = functions.into_iter().map(Declaration::without_sdk_types).collect();
                }
                warnings.into_iter().for_each(|warning| self.host.events.caution(warning));
                (functions, from_code, http_port, sdk_types)
            }
            FromWorker::Failed { error, hint } => {
                port_clash.look_in(&error);
                return Err(hint.into_iter().fold(UserError::new(error), UserError::hint).into());
            }
            _ => anyhow::bail!("the worker did not say what it loaded"),
        };
        functions.iter().flat_map(|function| &function.error).for_each(|error| port_clash.look_in(error));
        functions.extend(self.faulty.iter().filter(|_| !from_code).cloned());
        let writer = spawn_local(Rc::clone(&link).write(writer)).abort_handle();
        if cfg!(windows) {
            // With no SIGTERM, the end of its connection is what asks a worker to stop.
            let (dismissed, writer) = (process.dismissed(), writer.clone());
            spawn_local(async move { (dismissed.await, writer.abort()) });
        }
        let worker =
            Rc::new(LanguageWorker { link: Rc::clone(&link), process, writer, http_port, from_code, knows_lists });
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

fn ended_early(status: &str) -> anyhow::Error {
    UserError::new(format!("the worker ended while loading the app ({status})")).into()
}

impl Spec for LanguageSpec {
    fn start(&self) -> LocalBoxFuture<'_, Result<Started>> {
        Box::pin(async {
            let loaded = self.load().await;
            // A load that failed is the likeliest to be followed by a save.
            if self.can_preload && !self.is_exclusive() {
                self.carried.spares.replenish(&self.host, self.launch.clone(), self.start.clone());
            }
            loaded
        })
    }

    fn anticipate(&self) {
        let Carried { head_start, spares, .. } = &*self.carried;
        let is_ready = spares.has_one() || head_start.borrow().as_ref().is_some_and(|early| early.suits(&self.launch));
        if !self.is_exclusive() && !is_ready {
            head_start.replace(self.launch.boot(&self.host).ok());
        }
    }

    fn process_count(&self) -> usize {
        self.process_count
    }

    fn is_exclusive(&self) -> bool {
        self.is_exclusive || !self.launch.interpreter_arguments.is_empty() || self.carried.port_clash.was_seen()
    }
}

impl Worker for LanguageWorker {
    fn invoke(&self, mut call: Call) -> LocalBoxFuture<'_, Result<Reply, Failure>> {
        if !self.knows_lists {
            call.inputs.0.iter_mut().for_each(|(_, data)| *data = data.take().map(Data::without_lists));
            call.trigger_data.0 =
                call.trigger_data.0.into_iter().map(|(name, data)| (name, data.without_lists())).collect();
        }
        let replied = self.link.send(call);
        Box::pin(async { replied?.await.unwrap_or_else(|_| Err(Failure::crash())) })
    }

    fn delivery(&self, _: &Signature) -> Delivery {
        // Only the `function.json` models show an HTTP trigger's data to the app.
        self.http_port
            .map_or(Delivery::Buffered { wants_trigger_data: !self.from_code }, |port| Delivery::Streamed { port })
    }

    fn process(&self) -> &Process {
        &self.process
    }

    fn is_broken(&self) -> bool {
        self.link.is_closed()
    }
}

impl Drop for LanguageWorker {
    fn drop(&mut self) {
        self.writer.abort();
    }
}
