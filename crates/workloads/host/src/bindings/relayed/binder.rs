use std::{cell::RefCell, collections::BTreeMap, rc::Rc, time::Duration};

use anyhow::Result;
use func_workload_sdk::{
    BindingOffer, BindingsLost, BoundFunction, Context, Invoked, Level, LoadBindings, LoadedBindings, Relay, ShowView,
    UserError, View,
};
use futures::future::{LocalBoxFuture, join_all};
use hyper::{Request, StatusCode};
use tokio::{task::spawn_local, time::timeout};

use super::{
    calls, fields::with_settings, known::not_offered, peer::Peer, ports::RelayedBinding, services, views, webhook,
};
use crate::{
    engine::{Binder, Bound, Current, Family, Function, ViewName},
    model::{Direction, Setup, Source},
    system::{
        Host,
        body::RequestBody,
        http::{Answer, text},
        random_token,
    },
};

/// How long a load of the app waits for a workload. Past that the other functions serve, and its own wait for it.
const LOAD_PATIENCE: Duration = Duration::from_secs(3);

/// Gives the key of a webhook, if the host asks for keys.
type KeyIssuer = Box<dyn Fn(&Setup, &str) -> Option<String>>;

pub(crate) struct Relayed {
    host: Rc<Host>,
    peers: Vec<Rc<Peer>>,
    token: String,
    /// `None` when the app is only listed.
    keys: Option<KeyIssuer>,
}

struct RelayedBinder {
    family: Rc<Relayed>,
    setup: Rc<Setup>,
    /// Each function's name, with a workload that it uses.
    uses: RefCell<Vec<(String, Rc<Peer>)>>,
}

impl Relayed {
    pub(crate) fn new(
        host: &Rc<Host>,
        context: &Context,
        offers: Vec<BindingOffer>,
        keys: Option<KeyIssuer>,
    ) -> Result<Rc<Self>> {
        let peers: Vec<_> = offers.into_iter().map(|offer| Peer::new(offer, context, &host.events)).collect();
        services::offer(host, &peers);
        Ok(Rc::new(Self { host: Rc::clone(host), peers, token: random_token()?, keys }))
    }

    pub(crate) async fn invoke(&self, current: &Current, Relay { workload, params, .. }: Relay) -> Result<Invoked> {
        let peer = self.peer(&workload).ok_or_else(|| UserError::new(format!("`{workload}` offers no bindings")))?;
        let invoked = match serde_json::from_value(params) {
            Ok(request) => calls::invoke(current, peer, request).await,
            Err(error) => Err(format!("an invalid `function/invoke`: {error}")),
        };
        invoked.map_err(|sent| {
            peer.report_refusal(&sent);
            UserError::new(format!("the host refuses {sent}")).into()
        })
    }

    pub(crate) fn lose(&self, BindingsLost { workload, reason }: BindingsLost) {
        self.peer(&workload).into_iter().for_each(|peer| peer.restart(&reason));
    }

    fn peer(&self, workload: &str) -> Option<&Rc<Peer>> {
        self.peers.iter().find(|peer| peer.offer.workload == workload)
    }
}

impl Family for Relayed {
    fn binder(self: Rc<Self>, setup: &Rc<Setup>) -> Result<Rc<dyn Binder>> {
        Ok(Rc::new(RelayedBinder { family: self, setup: Rc::clone(setup), uses: RefCell::default() }))
    }
}

/// It comes last among the binders, so the host's own types cannot be taken.
impl Binder for RelayedBinder {
    fn bind(self: Rc<Self>, source: &Source<'_>) -> Result<Option<Bound>, String> {
        let is_trigger = source.kind.to_lowercase().ends_with("trigger");
        let peer = self.only_peer(source, is_trigger)?;
        let binding = with_settings(source.fields, &self.setup.settings)?;
        self.uses.borrow_mut().push((source.function.to_owned(), Rc::clone(&peer)));
        let port = RelayedBinding { peer, function: source.function.to_owned(), binding };
        Ok(Some(match source.direction {
            _ if is_trigger => Bound::Trigger(Rc::new(port)),
            Direction::Out => Bound::Output(Box::new(port)),
            Direction::In | Direction::InOut => Bound::Input(Box::new(port)),
        }))
    }

    fn review(self: Rc<Self>, functions: &mut [Function]) -> LocalBoxFuture<'_, ()> {
        Box::pin(async move {
            let loads = self.family.peers.iter().filter_map(|peer| self.load(peer, functions));
            for (names, outcome) in join_all(loads).await.into_iter().flatten() {
                let own = functions.iter_mut().filter(|function| names.iter().any(|name| name == function.name()));
                own.for_each(|function| apply(&outcome, function));
            }
        })
    }

    fn set_listening(&self, listen: bool) {
        self.family.peers.iter().for_each(|peer| peer.set_listening(listen));
    }

    fn webhooks(&self) -> Vec<String> {
        let in_use = self.family.peers.iter().filter(|peer| peer.is_in_use());
        in_use.flat_map(|peer| &peer.offer.bindings.webhooks).map(|name| name.to_lowercase()).collect()
    }

    fn answer_webhook(self: Rc<Self>, name: String, request: Request<RequestBody>) -> LocalBoxFuture<'static, Answer> {
        Box::pin(async move {
            let serves = |peer: &&Rc<Peer>| peer.is_in_use() && has(&peer.offer.bindings.webhooks, &name);
            match &self.family.peers.iter().filter(serves).collect::<Vec<_>>()[..] {
                [only] => webhook::forward(&self.family.host, only, request).await,
                several => text(StatusCode::CONFLICT, rivalry(&format!("the webhook `{name}`"), several)),
            }
        })
    }

    fn views(&self) -> Vec<ViewName> {
        self.family.peers.iter().filter_map(|peer| views::name(peer)).collect()
    }

    fn show_view(self: Rc<Self>, id: String, request: ShowView) -> LocalBoxFuture<'static, Result<View, String>> {
        Box::pin(async move { views::show(&self.family.peers, &id, request).await })
    }

    fn view_page(&self, function: &str) -> Option<(String, String)> {
        self.family.peers.iter().find_map(|peer| views::page_of(peer, function))
    }
}

type Loaded = Result<Rc<LoadedBindings>, String>;

impl RelayedBinder {
    fn only_peer(&self, source: &Source<'_>, is_trigger: bool) -> Result<Rc<Peer>, String> {
        let offers = |peer: &&Rc<Peer>, direction| {
            let offered = &peer.offer.bindings;
            let types = if direction == Direction::Out { &offered.outputs } else { &offered.inputs };
            has(if is_trigger { &offered.triggers } else { types }, &source.kind)
        };
        let peers = || self.family.peers.iter();
        match &peers().filter(|peer| offers(peer, source.direction)).collect::<Vec<_>>()[..] {
            [only] => Ok(Rc::clone(only)),
            [] if peers().any(|peer| offers(&peer, Direction::In) || offers(&peer, Direction::Out)) => {
                Err(source.wrong_direction())
            }
            [] => Err(not_offered(&source.kind)),
            several => Err(rivalry(&format!("the `{}` binding", source.kind), several)),
        }
    }

    /// Hands a workload its functions. The future gives their names and its answer, unless that is slow to come.
    fn load(
        &self,
        peer: &Rc<Peer>,
        all: &[Function],
    ) -> Option<impl Future<Output = Option<(Vec<String>, Loaded)>> + use<>> {
        let uses = self.uses.borrow();
        let is_its = |function: &&Function| {
            let is_running = !function.is_disabled && function.error().is_none();
            is_running && uses.iter().any(|(name, used)| name == function.name() && Rc::ptr_eq(used, peer))
        };
        let own: Vec<&Function> = all.iter().filter(is_its).collect();
        if own.is_empty() && !peer.is_in_use() {
            return None;
        }
        let triggers =
            |function: &&&Function| function.running::<RelayedBinding>().is_some_and(|own| Rc::ptr_eq(&own.peer, peer));
        own.iter().filter(triggers).for_each(|function| peer.may_trigger(function.name()));
        peer.load(self.request(peer, &own));
        let names: Vec<String> = own.iter().map(|function| function.name().to_owned()).collect();
        let (peer, family) = (Rc::clone(peer), Rc::clone(&self.family));
        Some(async move {
            if family.keys.is_none() {
                return Some((names, peer.loaded().await));
            }
            let Ok(loaded) = timeout(LOAD_PATIENCE, peer.loaded()).await else {
                spawn_local(report_late(Rc::clone(&family.host), peer, names));
                return None;
            };
            Some((names, loaded))
        })
    }

    fn request(&self, peer: &Peer, functions: &[&Function]) -> LoadBindings {
        let (Relayed { host, keys, token, .. }, setup) = (&*self.family, &self.setup);
        let filled = |binding: &serde_json::Value| {
            let filled = binding.as_object().and_then(|fields| with_settings(fields, &setup.settings).ok());
            filled.unwrap_or_else(|| binding.clone())
        };
        let bound = |function: &&Function| BoundFunction {
            name: function.name().to_owned(),
            bindings: function.declaration.bindings.iter().map(filled).collect(),
        };
        let key_of = |name: &String| Some((name.clone(), keys.as_ref()?(setup, name)?));
        LoadBindings {
            script_root: setup.app.script_root.clone(),
            project_root: setup.app.project_root().to_owned(),
            host_id: setup.host_id(&host.id).to_owned(),
            worker_runtime: setup.app.worker_runtime.clone(),
            url: host.url.clone(),
            env: setup.settings.exported.clone(),
            host_json: setup.host_json.to_value(),
            listen: keys.is_some(),
            functions: functions.iter().map(bound).collect(),
            webhook_token: token.clone(),
            webhook_keys: peer.offer.bindings.webhooks.iter().filter_map(key_of).collect::<BTreeMap<_, _>>(),
        }
    }
}

fn apply(loaded: &Loaded, function: &mut Function) {
    match loaded.as_ref().map(|loaded| (loaded.errors.get(function.name()), loaded.notes.get(function.name()))) {
        Ok((None, note)) => function.note = note.cloned().or(function.note.take()),
        Ok((Some(error), _)) | Err(error) => function.fail(error.clone()),
    }
}

async fn report_late(host: Rc<Host>, peer: Rc<Peer>, names: Vec<String>) {
    let (workload, waiting) = (&peer.offer.name, names.join(", "));
    host.events
        .say(Level::Warning, format!("The {workload} workload is slow to load, and these wait for it: {waiting}"));
    let loaded = peer.loaded().await;
    for name in names {
        if let Some(error) = loaded.as_ref().map_or_else(Some, |loaded| loaded.errors.get(&name)) {
            host.events.say(Level::Error, format!("The '{name}' function is in error: {error}"));
        }
    }
}

fn has(names: &[String], wanted: &str) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(wanted))
}

fn rivalry(what: &str, peers: &[&Rc<Peer>]) -> String {
    let names: Vec<String> =
        peers.iter().map(|peer| format!("{} ({})", peer.offer.name, peer.offer.workload)).collect();
    format!("several workloads offer {what}: {}. Keep one, with `func workload uninstall`.", names.join(" and "))
}
