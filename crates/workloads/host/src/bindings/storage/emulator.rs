//! Starts Azurite for an app that wants development storage when nothing provides it.

use std::{cell::RefCell, net::Ipv4Addr, path::Path, rc::Rc, time::Duration};

use anyhow::{Context, Result};
use func_workload_sdk::Level;
use tokio::{net::TcpStream, process::Command, sync::watch, task::spawn_local};

use super::client::SERVICES;
use crate::system::{Host, Process};

const START_DEADLINE: Duration = Duration::from_secs(60);
/// Windows takes two seconds to report a closed port, and an open one on loopback answers at once.
const CONNECT_DEADLINE: Duration = Duration::from_millis(200);
/// Azurite saves its data on Ctrl-C, which Windows cannot send to one process.
const SAVE_ON_CTRL_BREAK: &str = "--import=data:text/javascript,process.on('SIGBREAK',()=>process.emit('SIGINT'))";
const HOW_TO_GET_IT: &str = "The app uses development storage, but nothing listens on 127.0.0.1:10000 and Azurite is not installed. \
    Run `npm install --global azurite` (azurite@3.35.0 on Node 20), then start again.";

#[derive(Default)]
pub(super) struct Emulator {
    process: RefCell<Option<Process>>,
    is_starting: watch::Sender<bool>,
}

impl Emulator {
    pub(super) fn start_if_absent(self: &Rc<Self>, host: &Rc<Host>, script_root: &Path) {
        if self.is_starting.send_replace(true) {
            return;
        }
        let (emulator, host, root) = (Rc::clone(self), Rc::clone(host), script_root.to_owned());
        spawn_local(async move {
            if let Err(error) = start(&emulator, &host, &root).await {
                host.events.say(Level::Error, format!("{error:#}"));
            }
            emulator.is_starting.send_replace(false);
        });
    }

    /// Waits while Azurite starts.
    pub(super) async fn ready(&self) {
        let _ = self.is_starting.subscribe().wait_for(|is_starting| !is_starting).await;
    }
}

pub(super) async fn listening_services() -> usize {
    let connect = |(_, port)| tokio::time::timeout(CONNECT_DEADLINE, TcpStream::connect((Ipv4Addr::LOCALHOST, port)));
    futures::future::join_all(SERVICES.map(connect)).await.iter().flatten().flatten().count()
}

async fn start(emulator: &Emulator, host: &Host, root: &Path) -> Result<()> {
    if listening_services().await > 0 {
        return Ok(());
    }
    let in_project = root
        .ancestors()
        .find_map(|folder| which::which_in("azurite", Some(folder.join("node_modules/.bin")), root).ok());
    let mut command = Command::new(in_project.or_else(|| which::which("azurite").ok()).context(HOW_TO_GET_IT)?);
    let location = host.data_directory.join("azurite");
    fs_err::create_dir_all(&location)?;
    command
        .args(["--silent", "--disableTelemetry", "--skipApiVersionCheck", "--location"])
        .arg(&location)
        .current_dir(&location);
    command.args(SERVICES.iter().flat_map(|(service, _)| [format!("--{service}Host"), "127.0.0.1".into()]));
    if cfg!(windows) {
        let own = std::env::var("NODE_OPTIONS").unwrap_or_default();
        command.env("NODE_OPTIONS", format!("{SAVE_ON_CTRL_BREAK} {own}"));
    }
    host.events.say(Level::Information, format!("Starting Azurite, with its data in {}", location.display()));
    let last_line = Rc::new(RefCell::new(String::new()));
    let heard = Rc::clone(&last_line);
    let process = host.children.spawn(&mut command, move |line| drop(heard.replace(line.to_owned())))?;
    let listens = async {
        while listening_services().await < SERVICES.len() {
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
    };
    tokio::select! {
        status = process.ended() => anyhow::bail!("Azurite ended while starting ({status}): {}", last_line.borrow()),
        listening = tokio::time::timeout(START_DEADLINE, listens) => listening.ok().context("Azurite did not start to listen")?,
    }
    process.allow_time_to_finish();
    process.stop_with_ctrl_break();
    emulator.process.replace(Some(process));
    Ok(())
}
