//! Starts a worker, and has it find and load the app's functions.

use std::{collections::HashMap, net::Ipv4Addr, rc::Rc, time::Duration};

use anyhow::Result;
use func_workload_sdk::UserError;
use futures::future::LocalBoxFuture;
use tokio::{net::TcpStream, process::Command, task::spawn_local, time::timeout};

use super::{
    convert::Capabilities,
    description::{Description, VERSION_SETTING},
    endpoint::{Endpoint, Incoming, MAX_WIRE_BYTES},
    link::Link,
    logs,
    messages::{Content, InitRequest, LoadRequest, Metadata, MetadataRequest, Span, Status, Terminate},
    metadata,
};
use crate::{
    model::{Call, Declaration, Failure, Reply, Setup, Signature, expression::new_guid},
    system::{GRACE, Host, Process, proxy::COMPATIBLE_VERSION, random_token},
    workers::{
        arguments, function_json,
        worker::{Delivery, Spec, Started, Worker},
    },
};

const LISTENING_POLL: Duration = Duration::from_millis(2);

pub(crate) struct GrpcSpec {
    host: Rc<Host>,
    setup: Rc<Setup>,
    description: Description,
    user_arguments: Vec<String>,
    process_count: usize,
}

struct GrpcWorker {
    link: Rc<Link>,
    process: Process,
    /// By the function's name.
    function_ids: HashMap<String, String>,
}

/// A worker that has connected, and is being brought to where it can take calls.
struct Starting<'a> {
    spec: &'a GrpcSpec,
    link: Rc<Link>,
    incoming: Incoming,
}

impl GrpcSpec {
    pub(crate) fn new(host: &Rc<Host>, setup: &Rc<Setup>) -> Result<Self> {
        Ok(Self {
            host: Rc::clone(host),
            setup: Rc::clone(setup),
            description: Description::of(setup)?,
            user_arguments: arguments::of_the_user(host, setup),
            process_count: setup.settings.process_count()?,
        })
    }

    async fn launch(&self) -> Result<Started> {
        let (endpoint, id) = (Endpoint::bind(self.host.services.desk()).await?, format!("w{}", random_token()?));
        let console = logs::console(&self.host, &self.setup)?;
        let process = self.host.children.spawn(&mut self.command(endpoint.port, &id), console)?;
        let loading = async {
            let (incoming, outgoing) = self.in_time("connect", async { Ok(endpoint.accept(&id).await?) }).await?;
            let mut starting = Starting { spec: self, link: Link::new(&self.host, &self.setup, outgoing), incoming };
            self.in_time("start", starting.initialize()).await?;
            let functions = self.in_time("list its functions", starting.index()).await?;
            let loaded = self.in_time("load the functions", starting.load(functions)).await?;
            self.in_time("open its HTTP port", starting.until_it_listens()).await?;
            anyhow::Ok((starting, loaded))
        };
        let (Starting { link, mut incoming, .. }, (declarations, function_ids)) = tokio::select! {
            loaded = loading => loaded?,
            status = process.ended() => {
                return Err(UserError::new(format!("the worker ended while loading the app ({status})")).into());
            }
        };
        let (ended, dismissed) = (process.ended(), process.dismissed());
        let worker = Rc::new(GrpcWorker { link: Rc::clone(&link), process, function_ids });
        let owner = Rc::downgrade(&worker);
        spawn_local(async move {
            let ending = async {
                dismissed.await;
                if link.capabilities.get().takes_terminate {
                    let grace_period = Some(Span { seconds: GRACE.as_secs().cast_signed(), nanos: 0 });
                    link.send(Content::Terminate(Terminate { grace_period }));
                }
                ended.await
            };
            tokio::select! {
                () = async { while link.read(&mut incoming).await.is_some() {} } => {}
                _ = ending => {}
                () = endpoint.serve_services() => {}
            }
            link.close();
            // A worker outlives the end of its stream.
            owner.upgrade().into_iter().for_each(|worker| worker.process.stop());
        });
        Ok((worker, declarations))
    }

    fn command(&self, port: u16, worker_id: &str) -> Command {
        let (Description { program, arguments, worker_arguments, directory, .. }, root) =
            (&self.description, &self.setup.app.script_root);
        let (request_id, limit, uri) = (new_guid(), MAX_WIRE_BYTES.to_string(), format!("http://127.0.0.1:{port}/"));
        // Java's `-jar` is among the worker's arguments, and must stay right before its file.
        let (before, after) =
            arguments.split_at(arguments.iter().position(|own| own == "-jar").unwrap_or(arguments.len()));
        let mut command = Command::new(program);
        command.args(before).args(&self.user_arguments).args(after).args(worker_arguments);
        command.args(["--host", "127.0.0.1", "--port", &port.to_string(), "--workerId", worker_id]);
        command.args(["--requestId", &request_id, "--grpcMaxMessageLength", &limit, "--functions-uri", &uri]);
        command.args(["--functions-worker-id", worker_id, "--functions-request-id", &request_id]);
        command.args(["--functions-grpc-max-message-length", &limit]);
        command.current_dir(root).envs(&self.setup.settings.exported);
        command.env("FUNCTIONS_WORKER_DIRECTORY", directory).env("FUNCTIONS_APPLICATION_DIRECTORY", root);
        command.envs(self.description.runtime_version.iter().map(|version| (VERSION_SETTING, version)));
        command
    }

    /// A worker under a debugger may stand still for as long as its user likes.
    async fn in_time<T>(&self, step: &str, work: impl Future<Output = Result<T>>) -> Result<T> {
        if self.is_exclusive() {
            return work.await;
        }
        let deadline = self.description.deadline;
        let late = || UserError::new(format!("the worker did not {step} within {} s", deadline.as_secs()));
        timeout(deadline, work).await.map_err(|_| late())?
    }
}

impl Starting<'_> {
    /// The next message that `pick` takes. If the stream ends, so will the process, and that tells more.
    async fn next<T>(&mut self, pick: impl Fn(Content) -> Option<T>) -> T {
        while let Some(content) = self.link.read(&mut self.incoming).await {
            if let Some(picked) = pick(content) {
                return picked;
            }
        }
        std::future::pending().await
    }

    async fn initialize(&mut self) -> Result<()> {
        self.link.send(Content::InitRequest(InitRequest {
            host_version: COMPATIBLE_VERSION.into(),
            capabilities: Vec::new(),
            worker_directory: self.spec.description.directory.display().to_string(),
            function_app_directory: self.spec.setup.app.script_root.display().to_string(),
        }));
        let response =
            self.next(|content| if let Content::InitResponse(own) = content { Some(own) } else { None }).await;
        self.link.capabilities.set(Capabilities::read(&response.capabilities));
        succeeded(response.result, "the worker does not start")
    }

    /// Some workers that say that they do not index still do, so one is asked whenever there is no `function.json`.
    async fn index(&mut self) -> Result<Vec<(Declaration, Metadata)>> {
        let app = &self.spec.setup.app;
        let in_files = function_json::discover(&app.script_root, true);
        if self.spec.description.indexes || in_files.is_empty() {
            let function_app_directory = app.script_root.display().to_string();
            self.link.send(Content::MetadataRequest(MetadataRequest { function_app_directory }));
            let response =
                self.next(|content| if let Content::MetadataResponse(own) = content { Some(own) } else { None }).await;
            if !response.use_default_indexing && response.result.is_some() {
                succeeded(response.result, "the app does not load")?;
            }
            if !response.use_default_indexing && !response.functions.is_empty() {
                return Ok(response
                    .functions
                    .into_iter()
                    .map(|found| (metadata::declaration(&found), found))
                    .collect());
            }
        }
        let describe = |declaration| {
            let described = metadata::metadata(&declaration, &app.worker_runtime);
            (declaration, described)
        };
        Ok(in_files.into_iter().map(describe).collect())
    }

    /// A function that does not load fails alone.
    async fn load(
        &mut self,
        functions: Vec<(Declaration, Metadata)>,
    ) -> Result<(Vec<Declaration>, HashMap<String, String>)> {
        let managed = self.spec.setup.host_json.get("managedDependency:enabled").is_some_and(func_project::is_truthy);
        let (mut declarations, mut ids, mut unanswered) = (Vec::new(), HashMap::new(), HashMap::new());
        for (declaration, found) in functions {
            if declaration.error.is_none() {
                let metadata = metadata::for_loading(found, &declaration);
                let function_id = metadata.function_id.clone();
                ids.insert(declaration.name.clone(), function_id.clone());
                unanswered.insert(function_id.clone(), declarations.len());
                let request =
                    LoadRequest { function_id, metadata: Some(metadata), managed_dependency_enabled: managed };
                self.link.send(Content::LoadRequest(Box::new(request)));
            }
            declarations.push(declaration);
        }
        while !unanswered.is_empty() {
            let response =
                self.next(|content| if let Content::LoadResponse(own) = content { Some(own) } else { None }).await;
            if let Some(declaration) = unanswered.remove(&response.function_id).and_then(|at| declarations.get_mut(at))
            {
                declaration.error = Status::failure(response.result).map(|exception| exception.describe());
            }
        }
        Ok((declarations, ids))
    }

    /// A worker may name its HTTP port before it listens there.
    async fn until_it_listens(&self) -> Result<()> {
        let Some(port) = self.link.capabilities.get().http_port else { return Ok(()) };
        while TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await.is_err() {
            tokio::time::sleep(LISTENING_POLL).await;
        }
        Ok(())
    }
}

fn succeeded(status: Option<Status>, otherwise: &str) -> Result<()> {
    let failure =
        Status::failure(status).map(|exception| UserError::new(format!("{otherwise}:\n{}", exception.describe())));
    failure.map_or(Ok(()), |error| Err(error.into()))
}

impl Spec for GrpcSpec {
    fn start(&self) -> LocalBoxFuture<'_, Result<Started>> {
        Box::pin(self.launch())
    }

    fn process_count(&self) -> usize {
        self.process_count
    }

    fn is_exclusive(&self) -> bool {
        !self.user_arguments.is_empty() || self.setup.app.other.get("exclusive").is_some_and(|flag| flag == true)
    }
}

impl Worker for GrpcWorker {
    fn invoke(&self, call: Call) -> LocalBoxFuture<'_, Result<Reply, Failure>> {
        let id = self.function_ids.get(&call.function.name).cloned();
        Box::pin(async { self.link.invoke(id.ok_or("The function is not loaded.".to_owned())?, call).await })
    }

    fn delivery(&self, _: &Signature) -> Delivery {
        // A function's extra parameters are filled from the trigger's data.
        let port = self.link.capabilities.get().http_port;
        port.map_or(Delivery::Buffered { wants_trigger_data: true }, |port| Delivery::Streamed { port })
    }

    fn process(&self) -> &Process {
        &self.process
    }

    fn is_broken(&self) -> bool {
        self.link.is_closed()
    }
}
