//! Start and stop: the requests of the CLI.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    pin::pin,
    rc::Rc,
    time::Duration,
};

use anyhow::Result;
use func_project::{Listing, RunningApp};
use func_workload_sdk::{Cancelled, Context, Exit, FunctionList, HostIndex, HostReload, HostRun, Level, Options};
use tokio::{
    sync::mpsc,
    task::{LocalSet, spawn_local},
};

use super::{
    loader::Loader,
    reloading::serve,
    remote::{News, Order, Remote},
};
use crate::{
    bindings::relayed::Relayed,
    engine::{Current, Generation},
    server::{Keys, Listener, Server},
    system::{Events, GRACE, Host, platform},
};

pub(super) fn run(context: &Context, request: HostRun, remote: &Remote) -> Result<Exit> {
    let (orders, received) = mpsc::unbounded_channel();
    remote.connect(orders.clone());
    if !request.args.is_empty() {
        context.warn(format!(
            "the native host takes no arguments of its own, so `{}` has no effect",
            request.args.join(" ")
        ));
    }
    let address = SocketAddr::new(request.address, request.port);
    let is_local = [IpAddr::from(Ipv4Addr::LOCALHOST), Ipv6Addr::LOCALHOST.into()].contains(&request.address);
    let authority = if is_local || request.address.is_unspecified() {
        format!("localhost:{}", request.port)
    } else {
        address.to_string()
    };
    let url = format!("{}://{authority}", if request.options.flag("useHttps") { "https" } else { "http" });
    let root = request.app.project_root().to_owned();
    let news = remote.hear_news();
    with_host(context, request.options, &root, url, async |host, current| {
        host.events.set_detailed(request.detailed);
        if !host.options.flag("no-dashboard") {
            host.history.turn_on();
        }
        let keys = Keys::new(host);
        let issuer = Rc::clone(&keys);
        let key_of = move |setup: &_, name: &str| issuer.for_webhook(setup, name).ok()?;
        let relayed = Relayed::new(host, context, request.bindings, Some(Box::new(key_of)))?;
        spawn_local(hear(Rc::clone(&relayed), Rc::clone(current), news));
        let loader = &Loader::new(host, current, relayed);
        let from_admin = move |order| drop(orders.send(Order::Admin(order)));
        let server = Server::new(host, current, keys, address, from_admin);
        let listener = Listener::bind(&server)?;
        let listing = Listing::new(&host.data_directory, request.port);
        let url = direct_url(&host.url, address);
        let prepare = |generation: &Generation| {
            server.keys.prepare(generation)?;
            let (project, url, key) = (root.clone(), url.clone(), server.keys.master());
            listing.publish(&RunningApp { project, url, port: request.port, key });
            Ok(())
        };
        let first = HostReload { app: request.app, env: request.env };
        tokio::select! {
            outcome = serve(loader, first, received, prepare) => outcome?,
            () = listener.accept_all() => {}
            () = asked_to_stop() => {}
        }
        Ok(Exit::SUCCESS)
    })
    .or_else(|error| if error.is::<Cancelled>() { Ok(Exit::SUCCESS) } else { Err(error) })
}

async fn hear(relayed: Rc<Relayed>, current: Rc<Current>, mut news: mpsc::UnboundedReceiver<News>) {
    while let Some(item) = news.recv().await {
        match item {
            News::Lost(lost) => relayed.lose(lost),
            News::Request(request, reply) => {
                let (relayed, current) = (Rc::clone(&relayed), Rc::clone(&current));
                spawn_local(async move { reply.send(relayed.invoke(&current, request).await) });
            }
        }
    }
}

/// The host by its address, since a name may lead elsewhere.
fn direct_url(public: &str, mut address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
    }
    format!("{}://{address}", public.split(':').next().unwrap_or_default())
}

pub(super) fn index(context: &Context, request: HostIndex) -> Result<FunctionList> {
    let url = format!("http://{}", request.env.get("WEBSITE_HOSTNAME").map_or("localhost:7071", String::as_str));
    let root = request.app.project_root().to_owned();
    with_host(context, Options::default(), &root, url, async |host, current| {
        let loader = Loader::new(host, current, Relayed::new(host, context, request.bindings, None)?);
        Ok(FunctionList { functions: loader.index(request.app, &request.env).await? })
    })
}

/// Runs `work` until it ends or is cancelled, then stops every child.
fn with_host<T>(
    context: &Context,
    options: Options,
    root: &std::path::Path,
    url: String,
    work: impl AsyncFnOnce(&Rc<Host>, &Rc<Current>) -> Result<T>,
) -> Result<T> {
    platform::give_back_large_buffers();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (events, _sender) = Events::start(context);
    let outcome = LocalSet::new().block_on(&runtime, async {
        let (host, current) = (Host::new(context, events, options, root, url), Rc::<Current>::default());
        let outcome = tokio::select! {
            outcome = work(&host, &current) => outcome,
            () = context.cancellation().cancelled() => Err(Cancelled.into()),
        };
        current.gate.set_open(false);
        current.stop_listening();
        stop_children(&host).await;
        if current.replace(None).is_some() {
            host.events.say(Level::Information, "Job host stopped");
        }
        outcome
    });
    runtime.shutdown_background();
    outcome
}

async fn stop_children(host: &Host) {
    let mut stopping = pin!(host.children.stop_all());
    if tokio::time::timeout(Duration::from_secs(1), &mut stopping).await.is_err() {
        let note =
            format!("Waiting up to {} s for the app to finish. Press Ctrl-C again to stop now.", GRACE.as_secs());
        host.events.say(Level::Information, note);
        stopping.await;
    }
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
