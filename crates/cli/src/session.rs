//! What every command works with: the home, the working directory and the broker.

use std::{
    cell::RefCell,
    path::{Path, PathBuf},
    rc::Rc,
    sync::Arc,
};

use anyhow::{Context, Result};
use func_broker::{Broker, Connection, Settings};
use func_files::platform;
use func_project::LocalSettings;
use func_protocol::UserError;
use func_store::{Candidate, Catalog, Home, Installed, Services, SourceSettings, Sources};

use crate::{
    environment,
    hints::pins,
    line::Line,
    trust::{self, Trust},
    ui::{self, Console, progress},
};

pub(crate) struct Session {
    pub(crate) home: Home,
    pub(crate) directory: PathBuf,
    pub(crate) broker: Rc<Broker>,
    pub(crate) console: Arc<Console>,
    pub(crate) trust: Trust,
    /// As the history records it.
    command_line: String,
    /// The name of the workload that the command was handed to.
    pub(crate) chosen_workload: RefCell<Option<String>>,
    /// The whole name of a command that a first-party workload contributes.
    pub(crate) first_party_command: RefCell<Option<String>>,
}

impl Session {
    pub(crate) fn new(home: Home, line: &Line) -> Result<Self> {
        if let Some(folder) = &line.globals.script_root {
            std::env::set_current_dir(folder).with_context(|| format!("cannot enter `{}`", folder.display()))?;
        }
        let console = Arc::new(Console::new(home.clone()));
        let directory = std::env::current_dir()
            .and_then(|own| platform::absolute(&own))
            .context("the working directory is gone")?;
        let traced = line.globals.trace_rpc.then(|| LocalSettings::read(&func_project::find_root(&directory)).ok());
        let settings = Settings {
            handshake_timeout: environment::HANDSHAKE_TIMEOUT.seconds(10)?,
            trace: line.globals.trace_rpc,
            secrets: traced.flatten().iter().flat_map(|settings| settings.environment().into_values()).collect(),
            listener: console.clone(),
        };
        Ok(Self {
            trust: Trust::new(home.clone()),
            home,
            directory,
            broker: Rc::new(Broker::new(settings)),
            console,
            command_line: line.without_secrets(),
            chosen_workload: RefCell::default(),
            first_party_command: RefCell::default(),
        })
    }

    /// The workloads as seen from the working directory.
    pub(crate) fn catalog(&self) -> Result<Catalog> {
        self.catalog_in(&self.directory)
    }

    pub(crate) fn catalog_in(&self, folder: &Path) -> Result<Catalog> {
        let catalog = Catalog::load(self.home.clone(), folder)?;
        catalog.func_json.iter().flat_map(|file| &file.warnings).for_each(ui::warn);
        pins::misspelt(&catalog).iter().for_each(ui::warn);
        for (home, _) in catalog.homes.iter().filter(|(_, registry)| registry.has_damaged_entries()) {
            ui::warn(format_args!("`{}` has an unreadable entry; run `func doctor`", home.registry_file().display()));
        }
        Ok(catalog)
    }

    /// The root of the project in `folder`, which must exist, or else of the one around the working directory.
    pub(crate) fn project(&self, folder: Option<&Path>) -> Result<PathBuf> {
        let Some(folder) = folder else { return Ok(func_project::find_root(&self.directory)) };
        if !folder.is_dir() {
            return Err(UserError::new(format!("`{}` is not a folder", folder.display())).into());
        }
        Ok(platform::absolute(folder)?)
    }

    /// Starts the version of a workload that the project selects.
    pub(crate) async fn connect(&self, candidate: &Candidate<'_>) -> Result<Rc<Connection>> {
        self.connect_to(candidate.select()?).await
    }

    pub(crate) async fn connect_to(&self, installed: Installed<'_>) -> Result<Rc<Connection>> {
        self.trust.admit(installed.home).await?;
        let entry = installed.entry;
        let name = entry.handshake.as_ref().map_or(entry.short_name(), |handshake| &handshake.name);
        self.chosen_workload.borrow_mut().get_or_insert_with(|| name.to_owned());
        progress::waiting_for(&format!("the {name} workload to start"), self.broker.connect(installed)).await
    }

    pub(crate) fn sources(&self, explicit: &[String]) -> Result<Sources> {
        let split = |list: &str| {
            list.split(';').map(str::trim).filter(|source| !source.is_empty()).map(str::to_owned).collect()
        };
        Ok(Sources::new(SourceSettings {
            explicit: explicit.to_vec(),
            configured: environment::SOURCE.text().as_deref().map(split).unwrap_or_default(),
            folder: Some(self.directory.clone()),
            stall_timeout: environment::FEED_TIMEOUT.seconds(30)?,
        }))
    }

    pub(crate) fn services(&self) -> Services {
        let broker = Rc::clone(&self.broker);
        Services {
            command: self.command_line.clone(),
            handshake: Box::new(move |launch| {
                let broker = Rc::clone(&broker);
                Box::pin(async move { broker.greet(launch).await })
            }),
            confirm: Box::new(|question| Box::pin(async move { trust::confirm(&question).await })),
            download_progress: Box::new(progress::download),
        }
    }
}
