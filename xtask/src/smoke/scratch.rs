//! A folder with its own workload home, and the processes that were started in it.

use std::{fs, path::PathBuf, process::Command};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::shell::{Run, Server, command, eventually, line};

/// Many a Windows user's folder has a space and an accent.
const PREFIX: &str = "Zoë Müller (1) ";
const LIST_ON_WINDOWS: &str = "(Get-CimInstance Win32_Process).CommandLine";

pub(super) struct Scratch<'a> {
    folder: TempDir,
    launch: &'a dyn Fn() -> Command,
}

impl<'a> Scratch<'a> {
    pub(super) fn new(launch: &'a dyn Fn() -> Command) -> Result<Self> {
        Ok(Self { folder: tempfile::Builder::new().prefix(PREFIX).rand_bytes(12).tempdir()?, launch })
    }

    pub(super) fn path(&self, path: &str) -> PathBuf {
        self.folder.path().join(path)
    }

    pub(super) fn write(&self, path: &str, content: &str) -> Result<()> {
        fs::create_dir_all(self.path(path).with_file_name(""))?;
        Ok(fs::write(self.path(path), content)?)
    }

    pub(super) fn replace(&self, path: &str, old: &str, new: &str) -> Result<()> {
        let text = fs::read_to_string(self.path(path))?;
        ensure!(text.contains(old), "{path} does not hold {old:?}");
        self.write(path, &text.replace(old, new))
    }

    pub(super) fn func(&self, folder: &str, arguments: &str) -> Command {
        let mut func = (self.launch)();
        func.args(arguments.split_whitespace()).current_dir(self.path(folder)).env_remove("VIRTUAL_ENV");
        func.env("FUNC_CLI_Workloads__Home", self.path("home")).env("FUNC_CLI_Workloads__Source", self.path("feed"));
        func.env("FUNC_CLI_Workloads__DisableUpdateCheck", "true");
        println!("\n$ {}", line(&func));
        func
    }

    /// The folder is named so that `func` itself is among [`Self::processes`].
    pub(super) fn start(&self, app: &str) -> Result<Server> {
        Server::start(self.func(app, "start --script-root").arg(self.path(app)))
    }

    /// The command lines that name this folder. Those of Wine's processes show in `ps` too.
    pub(super) fn processes(&self) -> Result<Vec<String>> {
        let mut list = match cfg!(windows) {
            true => command("powershell", &format!("-NoProfile -Command {LIST_ON_WINDOWS}")),
            false => command("ps", "-A -ww -o args="),
        };
        let name = self.folder.path().file_name().unwrap_or_default().to_string_lossy();
        Ok(list.read()?.lines().filter(|line| line.contains(name.trim_start_matches(PREFIX))).map(Into::into).collect())
    }

    pub(super) fn expect_no_process(&self) -> Result<()> {
        let ended = eventually("every process to end", || Ok(self.processes()?.is_empty()));
        ended.with_context(|| format!("these outlived func:\n{}", self.processes().unwrap_or_default().join("\n")))
    }
}
