//! What lasts from start to stop, across reloads.

use std::{
    cell::RefCell,
    path::{Path, PathBuf},
    rc::Rc,
    time::Instant,
};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use func_workload_sdk::{Context, Level, Options};
use ring::rand::SecureRandom;
use tokio::{process::Command, sync::watch};

use crate::{
    events::{CONSOLE, Events, Threshold},
    generation::Generation,
    http::Proxy,
    process::{Children, Process},
    storage::Emulator,
    triggers,
    worker::{Booting, PortClash},
};

/// VS Code attaches its debugger when it sees this line.
pub(crate) const WORKER_STARTED: &str = "Worker process started and initialized.";
/// The version of Azure's host whose behaviour this one follows.
pub(crate) const COMPATIBLE_VERSION: &str = "4.1037.0";

pub(crate) struct Host {
    pub(crate) events: Events,
    pub(crate) options: Options,
    pub(crate) data_directory: PathBuf,
    /// Tells this app's timer state, keys and blob receipts from those of other apps.
    pub(crate) id: String,
    pub(crate) url: String,
    pub(crate) started_at: Instant,
    pub(crate) children: Children,
    pub(crate) proxy: Proxy,
    pub(crate) emulator: Emulator,
    pub(crate) triggers: triggers::Shared,
    pub(crate) current: RefCell<Option<Rc<Generation>>>,
    /// A worker process that was started at the first sign of a save.
    pub(crate) spare: RefCell<Option<Booting>>,
    pub(crate) port_clash: PortClash,
    /// False while new calls must wait for new code.
    pub(crate) is_open: watch::Sender<bool>,
}

impl Host {
    pub(crate) fn new(
        context: &Context,
        events: Events,
        options: Options,
        script_root: &Path,
        url: String,
    ) -> Rc<Self> {
        let hash = ring::digest::digest(&ring::digest::SHA256, script_root.as_os_str().as_encoded_bytes());
        Rc::new(Self {
            events,
            options,
            data_directory: context.data_directory().to_owned(),
            id: format!("local-{}", func_files::hex(&hash.as_ref()[..8])),
            url,
            started_at: Instant::now(),
            children: Children::default(),
            proxy: Proxy::default(),
            emulator: Emulator::default(),
            triggers: triggers::Shared::default(),
            current: RefCell::default(),
            spare: RefCell::default(),
            port_clash: PortClash::default(),
            is_open: watch::Sender::new(false),
        })
    }

    /// The generation that a new call belongs to, once there is one and no reload is under way.
    pub(crate) async fn serving(&self) -> Option<Rc<Generation>> {
        if !*self.is_open.borrow() {
            self.is_open.subscribe().wait_for(|is_open| *is_open).await.ok()?;
        }
        self.current.borrow().clone()
    }

    /// Starts a child whose output joins the host's log.
    pub(crate) fn spawn_logged(&self, command: &mut Command, threshold: Threshold) -> Result<Process> {
        let events = self.events.clone();
        self.children.spawn(command, move |line| {
            if threshold.shows(Level::Information) {
                events.log(Level::Information, CONSOLE, line, None);
            }
        })
    }
}

pub(crate) fn random_token() -> Result<String> {
    let mut bytes = [0; 30];
    ring::rand::SystemRandom::new().fill(&mut bytes).map_err(|_| anyhow::anyhow!("the system gave no random bytes"))?;
    Ok(BASE64_URL_SAFE_NO_PAD.encode(bytes))
}
