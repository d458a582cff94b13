//! `func setup`: installs the stack, the host and the binding workloads that a project needs.

use std::path::Path;

use anyhow::{Context, Result};
use func_project::HOST_JSON;
use func_protocol::UserError;
use func_store::{Catalog, Outcome};

use super::{
    owner,
    start::{inspection, launcher::is_any_installed},
    workload::Change,
};
use crate::{
    args::SetupArgs,
    hints::{
        bindings,
        stacks::{self, NATIVE_HOST, STACKS},
    },
    session::Session,
    trust,
    ui::{self, prompt},
};

pub(super) async fn run(session: &Session, args: &SetupArgs) -> Result<i32> {
    if args.json {
        session.console.reserve_stdout();
    }
    let project = session.project(args.directory.as_deref())?;
    let change = Change { session, home: &session.home, json: args.json };
    let mut setup = Setup { change, project: &project, sources: &args.sources.source, outcomes: Vec::new() };
    let outcome = setup.everything(args).await;
    if args.json {
        ui::json(&setup.outcomes)?;
    } else if outcome.is_ok() {
        let is_project = project.join(HOST_JSON).is_file();
        let next = if is_project { "`func start` runs the app" } else { "`func init` creates a project" };
        ui::done("Ready:", format_args!("all that is needed is installed, and {next}"));
    }
    outcome.map(|()| 0)
}

struct Setup<'a> {
    change: Change<'a>,
    project: &'a Path,
    sources: &'a [String],
    outcomes: Vec<Outcome>,
}

impl Setup<'_> {
    async fn everything(&mut self, args: &SetupArgs) -> Result<()> {
        let (session, project) = (self.change.session, self.project);
        let catalog = session.catalog_in(project)?;
        if let Some(file) = catalog.func_json.as_ref().filter(|file| !catalog.is_restored(file, None)) {
            let restored = super::workload::restore_pins(session, &catalog, file, false, self.sources).await?;
            self.record(restored)?;
        }
        let catalog = self.catalog()?;
        let named =
            if args.stack.is_empty() { vec![stack_of(session, &catalog, project).await?] } else { args.stack.clone() };
        // Microsoft's v5 lists the host among its `--features`.
        let named = named.iter().filter(|name| !["host", "runtime"].contains(&name.as_str()));
        let stacks = named.filter_map(|name| missing_stack(&catalog, name));
        self.install(stacks.chain(missing_host(&catalog)).collect()).await?;
        if args.no_load || !project.join(HOST_JSON).is_file() {
            return Ok(());
        }
        ui::status("Building and loading the app, to see which bindings it uses");
        let catalog = self.catalog()?;
        let app = inspection::inspect(session, &catalog, project, true).await;
        let app = app.context("the stack and the host are installed, but the app's bindings are not known")?;
        let unoffered = app.bindings().filter(|(kind, _)| inspection::offering(&catalog, kind).is_none());
        self.install(unoffered.filter_map(|(kind, _)| bindings::workload_for(kind)).map(str::to_owned).collect())
            .await?;
        let catalog = self.catalog()?;
        for function in app.functions.iter().flatten().filter(|function| function.unsupported && !function.disabled) {
            let mut kinds = function.bindings.iter().filter_map(|binding| binding["type"].as_str());
            if let Some(error) =
                function.error.as_ref().filter(|_| kinds.all(|kind| inspection::offering(&catalog, kind).is_none()))
            {
                ui::warn(format_args!("'{}' will not run: {error}", function.name));
            }
        }
        Ok(())
    }

    /// Read again after each change, and without repeating its warnings.
    fn catalog(&self) -> Result<Catalog> {
        Catalog::load(self.change.home.clone(), self.project)
    }

    async fn install(&mut self, mut names: Vec<String>) -> Result<()> {
        names.sort();
        names.dedup();
        if names.is_empty() {
            return Ok(());
        }
        let installed = self.change.install_named(&names, self.sources).await?;
        self.record(installed)
    }

    fn record(&mut self, outcomes: Vec<Outcome>) -> Result<()> {
        if !self.change.json {
            self.change.report(&outcomes)?;
        }
        self.outcomes.extend(outcomes);
        Ok(())
    }
}

async fn stack_of(session: &Session, catalog: &Catalog, project: &Path) -> Result<String> {
    let stated = catalog.func_json.as_ref().and_then(|file| file.stack.clone());
    if let Some(name) = stated.or(inspection::stated_runtime(project)?) {
        return Ok(name);
    }
    if let Some(owner) = owner::find(session, catalog, &catalog.candidates(), project, None, None).await? {
        return Ok(owner.stack);
    }
    match stacks::guess(project) {
        Some(stack) => Ok(stack.id.to_owned()),
        None if trust::can_ask() => pick().await,
        None => Err(UserError::usage(format!("nothing in `{}` says which stack it needs", project.display()))
            .hint(format!("Pass `--stack` with one of: {}", STACKS.map(|stack| stack.id).join(", ")))
            .into()),
    }
}

async fn pick() -> Result<String> {
    Ok(STACKS[prompt::select("Stack", STACKS.map(|stack| stack.id)).await?].id.to_owned())
}

/// The workload to install for a stack or runtime, unless an installed one claims it.
fn missing_stack(catalog: &Catalog, name: &str) -> Option<String> {
    inspection::claimant(catalog, name).err().map(str::to_owned)
}

pub(super) fn missing_host(catalog: &Catalog) -> Option<String> {
    let named = catalog.func_json.as_ref().and_then(|file| file.host.as_deref());
    let has_any = is_any_installed(&catalog.candidates());
    let is_there = named.map_or(has_any, |name| matches!(catalog.resolve(name), Ok(Some(_))));
    (!is_there).then(|| named.unwrap_or(NATIVE_HOST).to_owned())
}

/// Before `func init` on a terminal: offers to install a first-party stack that is missing, with the host. With no
/// stack named or installed, it asks for one, and returns it.
pub(super) async fn offer_stack(session: &Session, directory: &Path, named: Option<&str>) -> Result<Option<String>> {
    let catalog = Catalog::load(session.home.clone(), directory)?;
    if catalog.func_json.as_ref().is_some_and(|file| file.stack.is_some() || !catalog.is_restored(file, None)) {
        return Ok(None);
    }
    let has_none = catalog.all().all(|installed| installed.entry.capabilities().stacks().is_empty());
    let (name, picked) = match named {
        Some(name) => (name.to_owned(), None),
        None if has_none => pick().await.map(|name| (name.clone(), Some(name)))?,
        None => return Ok(None),
    };
    if let Some(stack) = missing_stack(&catalog, &name).filter(|stack| stacks::lookup(stack).is_some()) {
        offer(session, [stack].into_iter().chain(missing_host(&catalog)).collect()).await?;
    }
    Ok(picked)
}

/// After `func init` on a terminal.
pub(super) async fn offer_host(session: &Session, catalog: &Catalog) -> Result<()> {
    offer(session, missing_host(catalog).into_iter().filter(|host| host == NATIVE_HOST).collect()).await
}

async fn offer(session: &Session, names: Vec<String>) -> Result<()> {
    let noun = if names.len() == 1 { "workload" } else { "workloads" };
    if names.is_empty() || !prompt::agree(&format!("Install the {} {noun} now?", names.join(" and "))).await? {
        return Ok(());
    }
    let change = Change { session, home: &session.home, json: false };
    change.report(&change.install_named(&names, &[]).await?)
}
