//! Loads an app without serving it or showing its logs, for `func doctor` and `func setup`.

use std::path::Path;

use anyhow::Result;
use func_protocol::{Env, Function};
use func_store::{Catalog, Entry};

use super::{
    prepared::{Prepared, Start},
    settings::Settings,
};
use crate::{args::StartArgs, commands::owner, hints::stacks, session::Session};

pub(in crate::commands) struct Inspection {
    /// The program that runs the app's code.
    pub(in crate::commands) interpreter: Option<String>,
    pub(in crate::commands) host: String,
    pub(in crate::commands) settings: Env,
    /// `None` if the host cannot list them without running them.
    pub(in crate::commands) functions: Option<Vec<Function>>,
    /// What the host warns of.
    pub(in crate::commands) cautions: Vec<String>,
}

/// Unless it `may_build`, nothing is installed or built.
pub(in crate::commands) async fn inspect(
    session: &Session,
    catalog: &Catalog,
    project: &Path,
    may_build: bool,
) -> Result<Inspection> {
    let args = StartArgs { list: true, no_build: !may_build, ..StartArgs::default() };
    let start = Start { session, catalog, project, args: &args, extra: &[] };
    let Prepared { app, host, abilities, settings, .. } =
        start.prepare(Settings::read_quietly(project, &args)?).await?;
    let listing =
        async { if abilities.index { start.index(&host, &app, &settings).await.map(Some) } else { Ok(None) } };
    let (functions, cautions) = session.console.quietly(listing).await;
    Ok(Inspection {
        interpreter: app.worker.map(|worker| worker.command),
        host: host.name().to_string(),
        settings: settings.env.into_iter().chain(app.env).collect(),
        functions: functions?,
        cautions,
    })
}

/// The worker runtime that the project's settings name.
pub(in crate::commands) fn stated_runtime(project: &Path) -> Result<Option<String>> {
    Ok(Settings::read_quietly(project, &StartArgs::default())?.worker_runtime(project))
}

/// The installed workload that claims a stack or a runtime, or else the name of the one to install.
pub(in crate::commands) fn claimant<'a, 'n>(catalog: &'a Catalog, name: &'n str) -> Result<&'a Entry, &'n str> {
    let candidates = catalog.candidates();
    let by_runtime = || func_broker::by_runtime(&candidates, name).into_iter().next();
    let found = owner::named(catalog, &candidates, name).ok().or_else(by_runtime);
    found.map(|owner| owner.candidate.entry()).ok_or(stacks::lookup(name).map_or(name, |(stack, _)| stack.id))
}

impl Inspection {
    /// The bindings of the enabled functions, each with its type.
    pub(in crate::commands) fn bindings(&self) -> impl Iterator<Item = (&str, &serde_json::Value)> {
        let enabled = self.functions.iter().flatten().filter(|function| !function.disabled);
        enabled.flat_map(|function| &function.bindings).filter_map(|binding| Some((binding["type"].as_str()?, binding)))
    }
}

/// The installed workload that offers a type of binding, by its short name.
pub(in crate::commands) fn offering<'a>(catalog: &'a Catalog, kind: &str) -> Option<&'a str> {
    catalog.candidates().iter().map(func_store::Candidate::entry).find_map(|entry| {
        let offer = entry.capabilities().bindings.as_ref()?;
        let mut types = offer.triggers.iter().chain(&offer.inputs).chain(&offer.outputs);
        types.any(|own| own.eq_ignore_ascii_case(kind)).then(|| entry.short_name())
    })
}
