//! Which namespace a command is for. It leaves this machine only when `--connection` says so.

use anyhow::Result;
use func_identity::Connection;
use func_project::{LOCAL_BROKER_PORT, LocalSettings, local_broker_connection};
use func_workload_sdk::{Env, LoadBindings, Options, RunCommand, UserError};

use crate::amqp::{Namespace, Service};

const IDENTITY_ENDING: &str = "__fullyqualifiednamespace";

pub(super) fn port(options: &Options) -> Result<Option<u16>, UserError> {
    let valid = |port| u16::try_from(port).ok().filter(|port| *port > 0);
    let wrong = || UserError::usage("`--port` must be from 1 to 65535");
    options.integer("port").map(|port| valid(port).ok_or_else(wrong)).transpose()
}

pub(super) async fn namespace(service: Service, request: &RunCommand) -> Result<Namespace> {
    let (named, port) = (request.options.string("connection"), port(&request.options)?);
    if let Some(port) = port {
        anyhow::ensure!(named.is_none(), UserError::usage("`--connection` says where to go, so leave out `--port`"));
        return Namespace::parse(&local_broker_connection(port));
    }
    let settings = Settings::read(request)?;
    match named {
        Some(name) if name.contains('=') => {
            Err(UserError::usage("`--connection` takes the name of a setting, not its value")
                .hint("Store the value with `func settings add <name>`")
                .into())
        }
        Some(name) => settings.named(service, name).await,
        None => settings.only_local(service),
    }
}

/// The project's, under those of the environment, as for `func start`.
struct Settings {
    own: LoadBindings,
    inherited: LoadBindings,
}

impl Settings {
    fn read(request: &RunCommand) -> Result<Self> {
        let env = LocalSettings::read(&func_project::find_root(&request.directory))?.environment();
        Ok(Self { own: LoadBindings { env, ..LoadBindings::default() }, inherited: LoadBindings::default() })
    }

    fn get(&self, name: &str) -> Option<String> {
        self.inherited.setting(name).or_else(|| self.own.setting(name))
    }

    async fn named(&self, service: Service, name: &str) -> Result<Namespace> {
        let Some(Connection::String(text)) = Connection::find(name, |name| self.get(name)) else {
            return Namespace::from_setting(service, name, |name| self.get(name));
        };
        let mut own = Env::from([(name.to_owned(), text)]);
        let problems = func_identity::resolve_references(&mut own, |name| self.get(name)).await;
        anyhow::ensure!(problems.is_empty(), problems.concat());
        Namespace::from_setting(service, name, |name| own.get(name).cloned())
    }

    fn only_local(&self, service: Service) -> Result<Namespace> {
        // Both services have connection strings of one form, so only a name can say that a setting is the other's.
        let (own, other) = if service == Service::ServiceBus { ("bus", "hub") } else { ("hub", "bus") };
        let (mut local, mut remote, mut of_other) = (Vec::new(), Vec::new(), None);
        for name in self.own.env.keys() {
            let folded = name.to_ascii_lowercase();
            let is_others = folded.contains(other) && !folded.contains(own);
            match self.get(name).and_then(|value| Namespace::parse(&value).ok()) {
                found if is_others => of_other = of_other.or(found.filter(|own| own.local_address().is_some())),
                Some(namespace) if namespace.local_address().is_some() => local.push((name.as_str(), namespace)),
                Some(_) => remote.push(name.as_str()),
                None => remote.extend(folded.strip_suffix(IDENTITY_ENDING).and_then(|start| name.get(..start.len()))),
            }
        }
        local.sort_by_key(|(_, namespace)| namespace.port);
        local.dedup_by_key(|(_, namespace)| namespace.port);
        let choose = |problem: &str, names: &[&str]| {
            let hint = format!(
                "Pass `--connection {}`, or `--port {LOCAL_BROKER_PORT}` for the local broker",
                names.join("` or `--connection ")
            );
            Err(UserError::usage(problem).hint(hint).into())
        };
        if local.len() > 1 {
            return choose(
                "the app's settings name several local brokers",
                &local.iter().map(|own| own.0).collect::<Vec<_>>(),
            );
        }
        match local.pop() {
            Some((_, namespace)) => Ok(namespace),
            None if remote.is_empty() => {
                of_other.map_or_else(|| Namespace::parse(&local_broker_connection(LOCAL_BROKER_PORT)), Ok)
            }
            None => choose("the app's connections lead beyond this machine, so none is used unasked", &remote),
        }
    }
}
