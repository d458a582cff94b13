//! Start, reload and stop: the requests of the CLI, and the loop that carries them out one at a time.

use std::{
    net::SocketAddr,
    rc::Rc,
    sync::{Mutex, PoisonError},
};

use anyhow::Result;
use func_workload_sdk::{
    Cancelled, Context, Exit, FunctionList, HostEvent, HostIndex, HostReload, HostRun, Level, Options, UserError,
};
use tokio::{
    sync::{mpsc, oneshot},
    task::{LocalSet, spawn_local},
};

use crate::{
    events::Events,
    generation::Generation,
    host::{Host, WORKER_STARTED},
    http::Server,
    invoke_command::Listing,
    triggers::Listeners,
};

pub(crate) enum Order {
    Hold(bool),
    Reload(Box<HostReload>, oneshot::Sender<Result<()>>),
    /// Load the same app again.
    Restart,
    /// Stop or resume the triggers.
    Drain(bool),
}

/// Reaches the running host from the threads of other requests.
#[derive(Default)]
pub(crate) struct Remote(Mutex<Option<mpsc::UnboundedSender<Order>>>);

impl Remote {
    pub(crate) fn hold(&self, hold: bool) {
        self.send(Order::Hold(hold));
    }

    pub(crate) fn reload(&self, request: HostReload) -> Result<()> {
        let (reply, replied) = oneshot::channel();
        self.send(Order::Reload(Box::new(request), reply));
        replied.blocking_recv().unwrap_or_else(|_| Err(UserError::new("no app is running").into()))
    }

    fn send(&self, order: Order) {
        if let Some(orders) = self.0.lock().unwrap_or_else(PoisonError::into_inner).as_ref() {
            let _ = orders.send(order);
        }
    }
}

pub(crate) fn run(context: &Context, request: HostRun, remote: &Remote) -> Result<Exit> {
    let (orders, received) = mpsc::unbounded_channel();
    *remote.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(orders.clone());
    if !request.args.is_empty() {
        context.warn(format!(
            "the native host takes no arguments of its own, so `{}` has no effect",
            request.args.join(" ")
        ));
    }
    let address = SocketAddr::new(request.address, request.port);
    let is_local = request.address.is_loopback() || request.address.is_unspecified();
    let authority = if is_local { format!("localhost:{}", request.port) } else { address.to_string() };
    let url = format!("{}://{authority}", if request.options.flag("useHttps") { "https" } else { "http" });
    let root = request.app.script_root.clone();
    with_host(context, request.options, &root, url, async |host| {
        let server = Server::bind(host, address, orders)?;
        let listing = Listing::new(host, &root, address);
        let keys = Rc::clone(&server.keys);
        spawn_local(server.accept_all());
        let first = HostReload { app: request.app, env: request.env };
        tokio::select! {
            outcome = serve(host, first, received, |generation| keys.prepare(generation).map(|()| listing.publish(keys.master()))) => outcome?,
            () = asked_to_stop() => {}
        }
        Ok(Exit::SUCCESS)
    })
    .or_else(|error| if error.is::<Cancelled>() { Ok(Exit::SUCCESS) } else { Err(error) })
}

pub(crate) fn index(context: &Context, request: HostIndex) -> Result<FunctionList> {
    let url = format!("http://{}", request.env.get("WEBSITE_HOSTNAME").map_or("localhost:7071", String::as_str));
    let root = request.app.script_root.clone();
    with_host(context, Options::default(), &root, url, async |host| {
        Ok(FunctionList { functions: Generation::index(host, request.app, &request.env).await? })
    })
}

/// Runs `work` until it ends or is cancelled, then stops every child.
fn with_host<T>(
    context: &Context,
    options: Options,
    root: &std::path::Path,
    url: String,
    work: impl AsyncFnOnce(&Rc<Host>) -> Result<T>,
) -> Result<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (events, _sender) = Events::start(context);
    let outcome = LocalSet::new().block_on(&runtime, async {
        let host = Host::new(context, events, options, root, url);
        let outcome = tokio::select! {
            outcome = work(&host) => outcome,
            () = context.cancellation().cancelled() => Err(Cancelled.into()),
        };
        host.is_open.send_replace(false);
        host.children.stop_all().await;
        if host.current.take().is_some() {
            host.events.say(Level::Information, "Job host stopped");
        }
        outcome
    });
    runtime.shutdown_background();
    outcome
}

/// An editor stops a host by signalling the process that owns the port.
async fn asked_to_stop() {
    #[cfg(unix)]
    if let Ok(mut terminate) = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate()) {
        return tokio::select! {
            _ = terminate.recv() => {}
            _ = tokio::signal::ctrl_c() => {}
        };
    }
    std::future::pending().await
}

async fn serve(
    host: &Rc<Host>,
    mut request: HostReload,
    mut orders: mpsc::UnboundedReceiver<Order>,
    prepare: impl Fn(&Generation) -> Result<()>,
) -> Result<()> {
    let load = async |request: &HostReload| {
        let generation = Generation::load(host, request.app.clone(), &request.env).await?;
        prepare(&generation)?;
        anyhow::Ok(activate(host, &generation))
    };
    let mut listeners = Some(load(&request).await?);
    // Editors wait for this line, though there is no lease to hold here.
    host.events.say(Level::Information, format!("Host lock lease acquired by instance ID '{}'.", host.id));
    host.events.emit(HostEvent::Ready { url: host.url.clone() });
    let mut is_held = false;
    loop {
        // An order that is already waiting may be the hold of a later save.
        host.is_open.send_replace(!is_held && orders.is_empty());
        let Some(order) = orders.recv().await else { return Ok(()) };
        match order {
            Order::Hold(true) => {
                is_held = true;
                host.current.borrow().iter().for_each(|current| current.supervisor.anticipate());
            }
            Order::Hold(false) => (is_held, _) = (false, host.spare.take()),
            Order::Drain(true) => listeners = None,
            Order::Drain(false) => {
                listeners = listeners.or_else(|| host.current.borrow().as_ref().map(Listeners::start))
            }
            Order::Restart => {
                host.is_open.send_replace(false);
                match load(&request).await {
                    Ok(started) => listeners = Some(started),
                    Err(error) => host.events.say(Level::Error, format!("{error:#}")),
                }
            }
            Order::Reload(next, reply) => {
                host.is_open.send_replace(false);
                let loaded = load(&next).await.map(|started| (listeners, request) = (Some(started), *next));
                is_held = false;
                let _ = reply.send(loaded);
            }
        }
    }
}

fn activate(host: &Rc<Host>, generation: &Rc<Generation>) -> Listeners {
    host.events.say(Level::Information, WORKER_STARTED);
    let functions = generation.describe();
    let previous = host.current.replace(Some(Rc::clone(generation)));
    if previous.is_none_or(|previous| previous.describe() != functions) {
        host.events.emit(HostEvent::Functions { functions });
    }
    crate::storage::Emulator::start_if_needed(generation);
    Listeners::start(generation)
}
