//! What lasts from start to stop, across reloads.

use std::{
    path::{Path, PathBuf},
    rc::Rc,
    time::Instant,
};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use func_workload_sdk::{Context, Level, Options};
use ring::rand::SecureRandom;
use tokio::process::Command;

use super::{
    events::Events,
    history::History,
    process::{Children, Process},
    proxy::Proxy,
    services::Services,
};
use crate::model::{CONSOLE, Threshold};

pub(crate) struct Host {
    pub(crate) context: Context,
    pub(crate) events: Events,
    pub(crate) history: History,
    pub(crate) options: Options,
    pub(crate) data_directory: PathBuf,
    /// Tells this app's timer state, keys and blob receipts from those of other apps.
    pub(crate) id: String,
    pub(crate) url: String,
    pub(crate) started_at: Instant,
    pub(crate) children: Children,
    pub(crate) proxy: Proxy,
    pub(crate) services: Services,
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
            context: context.clone(),
            history: events.history(),
            events,
            options,
            data_directory: context.data_directory().to_owned(),
            id: format!("local-{}", func_files::hex(&hash.as_ref()[..8])),
            url,
            started_at: Instant::now(),
            children: Children::default(),
            proxy: Proxy::default(),
            services: Services::default(),
        })
    }

    /// Starts a child whose output joins the host's log.
    pub(crate) fn spawn_logged(&self, command: &mut Command, threshold: Threshold) -> Result<Process> {
        self.children.spawn(command, self.console(threshold))
    }

    /// What adds a line of a child's output to the host's log.
    pub(crate) fn console(&self, threshold: Threshold) -> impl Fn(&str) + use<> {
        let events = self.events.clone();
        move |line| {
            if threshold.shows(Level::Information) {
                events.log(Level::Information, CONSOLE, line, None);
            }
        }
    }
}

pub(crate) fn random_token() -> Result<String> {
    let mut bytes = [0; 30];
    ring::rand::SystemRandom::new().fill(&mut bytes).map_err(|_| anyhow::anyhow!("the system gave no random bytes"))?;
    Ok(BASE64_URL_SAFE_NO_PAD.encode(bytes))
}
