//! The commands that change a home, and how they report what they did.

use std::path::Path;

use anyhow::Result;
use func_project::{FuncJson, HomePath};
use func_protocol::UserError;
use func_store::{Action, Failure, Home, InstallOptions, Outcome, Removal, Store, UpdateOptions, Wanted};

use crate::{
    args::workload::{InstallArgs, UpdateArgs},
    session::Session,
    ui::{self, progress},
};

pub(super) const SOURCES: &str = "the package sources";

pub(in crate::commands) struct Change<'a> {
    pub(in crate::commands) session: &'a Session,
    pub(in crate::commands) home: &'a Home,
    pub(in crate::commands) json: bool,
}

impl Change<'_> {
    /// Locks the home, gathers a change, commits it and reports it.
    pub(super) async fn commit(&self, gather: impl AsyncFnOnce(&mut Store<'_>) -> Result<Vec<Outcome>>) -> Result<()> {
        let outcomes = self.commit_quietly(gather).await?;
        self.report(&outcomes)
    }

    pub(super) async fn commit_quietly(
        &self,
        gather: impl AsyncFnOnce(&mut Store<'_>) -> Result<Vec<Outcome>>,
    ) -> Result<Vec<Outcome>> {
        let services = self.session.services();
        let mut store = Store::open(self.home, &services).await?;
        let outcomes = progress::waiting_for("the packages to be found, fetched and checked", gather(&mut store)).await;
        progress::clear();
        let outcomes = outcomes?;
        store.commit()?;
        let mut names: Vec<&str> = outcomes.iter().map(|outcome| outcome.name.as_str()).collect();
        names.dedup();
        self.session.chosen_workload.replace((!names.is_empty()).then(|| names.join(",")));
        Ok(outcomes)
    }

    pub(super) async fn install(&self, args: &InstallArgs) -> Result<()> {
        let sources = self.session.sources(&args.feeds.sources.source)?;
        if let Some(set) = &args.set {
            return self.commit(async |store| store.install_set(set, args.force, &sources).await).await;
        }
        let as_set = args
            .version
            .as_ref()
            .map(|version| format!("If {version} is a workload set, run `func workload install --set {version}`"));
        if let Some(hint) = as_set.as_ref().filter(|_| args.ids.is_empty()) {
            return Err(UserError::usage("`--version` needs a workload to install").hint(hint).into());
        }
        let is_file =
            |id: &str| id.to_lowercase().ends_with(".nupkg") || (id.contains(['/', '\\']) && Path::new(id).exists());
        let wanted: Vec<Wanted> = args
            .ids
            .iter()
            .map(|id| if is_file(id) { Wanted::File(id.into()) } else { Wanted::Name(id.clone()) })
            .collect();
        let options = InstallOptions {
            version: args.version.clone(),
            exact: args.exact,
            prerelease: args.feeds.include_prereleases,
            force: args.force,
            pins: FuncJson::find(&self.session.directory).ok().flatten().map(|file| file.pins).unwrap_or_default(),
        };
        let mut outcome = self.commit(async |store| store.install(&wanted, &options, &sources).await).await;
        // Sets are numbered in four parts, and workloads hardly ever are.
        let as_set = as_set.filter(|_| args.version.iter().any(|version| version.to_string().split('.').count() == 4));
        let error = outcome.as_mut().err().and_then(anyhow::Error::downcast_mut::<UserError>);
        if let (Some(as_set), Some(hint)) = (as_set, error.and_then(|error| error.data.hint.as_mut())) {
            *hint += &format!("\n{as_set}");
        }
        outcome
    }

    /// Installs the latest of each, and leaves it to the caller to report.
    pub(in crate::commands) async fn install_named(
        &self,
        names: &[String],
        sources: &[String],
    ) -> Result<Vec<Outcome>> {
        let (sources, wanted) =
            (self.session.sources(sources)?, names.iter().cloned().map(Wanted::Name).collect::<Vec<_>>());
        self.mention_other_homes();
        self.commit_quietly(async |store| store.install(&wanted, &InstallOptions::default(), &sources).await).await
    }

    pub(super) async fn uninstall(&self, ids: &[String], exact: bool, removal: &Removal) -> Result<()> {
        self.commit(async |store| {
            let removed: Result<Vec<_>> = ids.iter().map(|id| store.uninstall(id, exact, removal)).collect();
            Ok(removed?.into_iter().flatten().collect())
        })
        .await
    }

    pub(super) async fn prune(&self, id: Option<&str>) -> Result<()> {
        let outcomes = self.commit_quietly(async |store| store.prune(id, &self.session.catalog()?)).await?;
        if outcomes.is_empty() {
            ui::status("Nothing to prune");
        }
        self.report(&outcomes)
    }

    pub(super) async fn update(&self, args: &UpdateArgs) -> Result<i32> {
        let sources = self.session.sources(&args.feeds.sources.source)?;
        let options = UpdateOptions { major: args.major, prerelease: args.feeds.include_prereleases };
        // Read first: a broken func.json must stop a prune before anything has moved.
        let pins = if args.prune { FuncJson::find(&self.session.directory)? } else { None };
        let (mut failures, mut sets) = (Vec::new(), None);
        let update = async |store: &mut Store<'_>| {
            let before = store.set_version();
            let mut outcomes = match (&args.id, &args.version) {
                (Some(id), _) => store.update(id, args.exact, options, &sources).await?,
                (_, Some(set)) => store.update_to_set(set, &sources).await?,
                _ => {
                    let outcomes;
                    (outcomes, failures) = store.update_all(options, &sources).await;
                    outcomes
                }
            };
            if args.prune {
                let catalog = store.catalog(pins)?;
                let ids: Vec<_> = outcomes.iter().map(|outcome| outcome.package_id.clone()).collect();
                match catalog.doubt() {
                    Some(doubt) => ui::warn(format_args!("nothing is pruned: {doubt}")),
                    None => outcomes.extend(ids.iter().flat_map(|id| store.prune_superseded(id, &catalog))),
                }
            }
            store.commit()?;
            sets = Some((before, store.set_version()));
            Ok(outcomes)
        };
        let outcomes = self.commit_quietly(update).await?;
        self.report_as(&outcomes, if args.version.is_some() { "already installed" } else { "up to date" })?;
        let is_named = |set: &func_store::SetVersion| matches!(set, func_store::SetVersion::Set(_));
        if let Some((before, after)) =
            sets.filter(|(before, after)| args.version.is_some() || (args.all && before != after && is_named(after)))
        {
            let line = format!("Workload set: {before} -> {after}");
            if self.json { ui::status(line) } else { ui::out(line) }
        }
        if args.all {
            let count = |action| outcomes.iter().filter(|outcome| outcome.action == action).count();
            let code = report_failures(&mut failures, "update");
            ui::status(format_args!(
                "{} updated, {} already current, {code} failed",
                count(Action::Updated),
                count(Action::Unchanged)
            ));
            return Ok((code > 0).into());
        }
        Ok(0)
    }

    /// Says so when the project takes its workloads from a home that this change does not touch.
    pub(super) fn mention_other_homes(&self) {
        let Ok(Some(file)) = FuncJson::find(&self.session.directory) else { return };
        if let Some(HomePath::Folder { path, .. }) = file
            .paths
            .first()
            .filter(|first| !matches!(first, HomePath::Folder { path, .. } if path == self.home.path()))
        {
            ui::status(format_args!(
                "This acts on your own home. To change the project's, run `func workload restore --local`, or set `FUNC_CLI_Workloads__Home` to {}",
                path.display()
            ));
        }
    }

    pub(in crate::commands) fn report(&self, outcomes: &[Outcome]) -> Result<()> {
        self.report_as(outcomes, "already installed")
    }

    /// `unchanged` is what to call a workload that needed nothing.
    fn report_as(&self, outcomes: &[Outcome], unchanged: &str) -> Result<()> {
        if self.json {
            return ui::json(&outcomes);
        }
        for Outcome { package_id, version, action, previous_version, active_version, source, name, detail } in outcomes
        {
            let origin = ui::origin(source);
            let from = previous_version.as_ref().map(|previous| format!("{previous} -> ")).unwrap_or_default();
            let about = if name == package_id.as_str() { detail.clone() } else { format!("{package_id}, {detail}") };
            match action {
                Action::Installed => ui::done("Installed", format_args!("{name} {version} ({about}){origin}")),
                Action::Linked => ui::done("Linked", format_args!("{name} ({about})")),
                Action::Updated => ui::done("Updated", format_args!("{name} {from}{version}{origin}")),
                Action::Activated => ui::done("Activated", format_args!("{name} {from}{version}{origin}")),
                Action::Removed => ui::done("Removed", format_args!("{name} {version}")),
                Action::Unchanged => ui::out(format_args!("{name} {version} is {unchanged}")),
            }
            match active_version.as_ref().filter(|active| *active != version) {
                Some(active) if *action != Action::Removed => {
                    ui::status(format_args!(
                        "{name} {active} stays active; `func workload use {name} {version}` switches"
                    ));
                }
                Some(active) if previous_version.is_some() => ui::out(format_args!("{name} {active} is now active")),
                _ => {}
            }
        }
        Ok(())
    }
}

/// Shows each failure, and returns how many there were.
pub(super) fn report_failures(failures: &mut Vec<Failure>, verb: &str) -> usize {
    failures
        .drain(..)
        .map(|Failure { package_id, error }| ui::report(&error.context(format!("cannot {verb} {package_id}"))))
        .count()
}
