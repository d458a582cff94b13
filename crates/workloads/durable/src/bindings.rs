//! The `bindings` capability: opens the app's hub, and hands it each load.

use std::{
    collections::{BTreeMap, HashMap},
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use anyhow::{Context as _, Error, Result};
use func_binding_kit::{AppListing, StatusCode, WebhookServer, answer};
use func_workload_sdk::{
    BindingRead, BindingValue, Bindings, Context, LoadBindings, LoadedBindings, ManualTrigger, ReadBinding, ShowView,
    Triggered, UserError, View,
};

use crate::{
    api::{self, Endpoints},
    app::{App, CLIENT_TYPES, Role, WEBHOOK},
    runner,
};

const NO_HUB: &str = "The task hub is not open. The host's log says why.";

pub(crate) struct Durable {
    hubs: Arc<Hubs>,
    webhook: WebhookServer,
    listing: AppListing,
}

#[derive(Default)]
struct Hubs {
    /// A hub stays open when a reload names another, since calls of its own may still be running.
    opened: Mutex<HashMap<PathBuf, Arc<Endpoints>>>,
    current: Mutex<Option<Arc<Endpoints>>>,
}

pub(crate) fn capability() -> Bindings {
    Bindings {
        triggers: Role::ALL.map(|role| role.trigger().to_owned()).into(),
        inputs: CLIENT_TYPES.map(str::to_owned).into(),
        webhooks: vec![WEBHOOK.into()],
        ..Bindings::default()
    }
}

/// An activity takes any input. The others need a history or a state, which only the engine can give.
pub(crate) fn manual_trigger(_: &Context, request: ManualTrigger) -> Result<Triggered> {
    let is =
        |role: Role| request.binding["type"].as_str().is_some_and(|kind| kind.eq_ignore_ascii_case(role.trigger()));
    let name = &request.function;
    let command = match () {
        () if is(Role::Orchestrator) => format!("start-new --function-name {name}"),
        () if is(Role::Entity) => format!("signal-entity --name {name} --key KEY --operation NAME"),
        () => return Ok(Triggered { value: BindingValue::String(request.input), trigger_data: Default::default() }),
    };
    Err(UserError::new(format!("'{name}' cannot be called by itself; run `func durable {command}`")).into())
}

impl Durable {
    pub(crate) fn new() -> Self {
        let hubs = Arc::new(Hubs::default());
        let served = Arc::clone(&hubs);
        let webhook = WebhookServer::new(move |request| {
            let current = lock(&served.current).clone();
            async move {
                match current {
                    Some(hub) => api::answer_webhook(&hub.runner, &request).await,
                    None => answer::text(StatusCode::SERVICE_UNAVAILABLE, NO_HUB),
                }
            }
        });
        Self { hubs, webhook, listing: AppListing::default() }
    }

    pub(crate) fn load(&self, context: &Context, load: &LoadBindings) -> Result<LoadedBindings> {
        let port = self.webhook.open(load)?;
        let (errors, pages) =
            match App::read(context, load).map_err(Error::msg).and_then(|app| self.hubs.switch(app, load)) {
                Ok(app) => {
                    self.listing.direct(context, load, port);
                    (app.errors.clone(), api::dashboard::function_pages(&app))
                }
                Err(error) => {
                    lock(&self.hubs.current).take().inspect(|hub| hub.runner.pause());
                    let errors = load.functions.iter().map(|function| (function.name.clone(), format!("{error:#}")));
                    (errors.collect(), BTreeMap::new())
                }
            };
        Ok(LoadedBindings { errors, pages, webhook_port: Some(port), ..LoadedBindings::default() })
    }

    pub(crate) fn read(&self, request: &ReadBinding) -> Result<BindingRead> {
        let hub = lock(&self.hubs.current).clone().context(NO_HUB)?;
        Ok(BindingRead { value: Some(BindingValue::String(hub.client(&request.binding)?)) })
    }

    pub(crate) fn show(&self, request: &ShowView) -> Result<View> {
        let hub = lock(&self.hubs.current).clone().ok_or_else(|| UserError::new(NO_HUB))?;
        api::dashboard::show(&hub.runner, request)
    }
}

impl Hubs {
    /// An app that is only listed opens nothing.
    fn switch(&self, app: App, load: &LoadBindings) -> Result<Arc<App>> {
        let (app, mut opened) = (Arc::new(app), lock(&self.opened));
        let file = runner::hub_file(app.context.data_directory(), &load.project_root, &app.hub);
        opened.iter().filter(|(own, _)| **own != file).for_each(|(_, hub)| hub.runner.pause());
        if let Some(hub) = opened.get(&file) {
            hub.runner.set_app(Arc::clone(&app));
        } else if app.is_listening() {
            opened.insert(file.clone(), Arc::new(Endpoints::new(runner::start(&file, Arc::clone(&app))?)));
        }
        *lock(&self.current) = opened.get(&file).cloned();
        Ok(app)
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
