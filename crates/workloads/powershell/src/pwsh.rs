//! The user's PowerShell, with the worker compiled for it.

use std::{path::PathBuf, process::Command};

use anyhow::Result;
use func_stack::{Fingerprint, Stamp};
use func_workload_sdk::{Context, UserError, strings};

use crate::worker_files::WORKER;

pub(crate) const NO_TELEMETRY: &str = "POWERSHELL_TELEMETRY_OPTOUT";
const INSTALL: &str = "PowerShell 7.4 or later from https://aka.ms/powershell";

pub(crate) struct Pwsh {
    pub(crate) executable: PathBuf,
    /// Holds the worker's source, and its assembly for each version of PowerShell.
    folder: PathBuf,
}

impl Pwsh {
    /// Without a suitable `pwsh` there is only a warning, since Microsoft's host needs none.
    pub(crate) fn ready(context: &Context) -> Result<Option<Self>> {
        let problem = match func_stack::find_tool("pwsh", INSTALL) {
            Err(_) => "`pwsh` is not on PATH".to_owned(),
            Ok(executable) => {
                let pwsh = Self { executable, folder: func_stack::unpack(context.data_directory(), WORKER)? };
                let version = pwsh.compile(context)?;
                if pwsh.has_worker_for(&version) {
                    return Ok(Some(pwsh));
                }
                format!("{} is PowerShell {version}", pwsh.executable.display())
            }
        };
        context.warn(format!(
            "{problem}, so only Microsoft's host can run the app. For the native host, install {INSTALL}"
        ));
        Ok(None)
    }

    /// Returns the version. `pwsh` is only asked when its file has changed; if that is a wrapper whose PowerShell was
    /// updated, the worker compiles itself.
    fn compile(&self, context: &Context) -> Result<String> {
        let stamp = Stamp::new(context.data_directory(), &self.executable, "version");
        let file = Fingerprint::default().file(&self.executable).finish();
        if let Some((known, version)) = stamp.read::<(String, String)>()
            && known == file
            && self.has_worker_for(&version)
        {
            return Ok(version);
        }
        context.progress("Compiling the PowerShell worker");
        let output = context.capture(&mut self.command("compile.ps1"), None)?;
        let (said, errors) =
            (func_workload_sdk::decode_output(&output.stdout), func_workload_sdk::decode_output(&output.stderr));
        let version =
            said.lines().find_map(|line| line.strip_prefix("PowerShell ")).filter(|_| output.status.success());
        let version = version.ok_or_else(|| {
            let (program, reason) = (self.executable.display(), errors.trim_end());
            UserError::new(format!("{program} could not compile the worker ({}):\n{reason}", output.status))
                .hint(format!("Install {INSTALL}, or run `func start --host host-microsoft`"))
        })?;
        stamp.write(&(file, version));
        Ok(version.to_owned())
    }

    fn has_worker_for(&self, version: &str) -> bool {
        self.folder.join(format!("worker-{version}.dll")).is_file()
    }

    /// Those that run one of our scripts.
    pub(crate) fn arguments(&self, script: &str) -> Vec<String> {
        let mut arguments = strings(["-NoLogo", "-NoProfile", "-NonInteractive"]);
        if cfg!(windows) {
            // The app's scripts inherit this, and Azure asks for no signature either.
            arguments.extend(strings(["-ExecutionPolicy", "Bypass"]));
        }
        arguments.extend(["-File".to_owned(), self.folder.join(script).display().to_string()]);
        arguments
    }

    pub(crate) fn command(&self, script: &str) -> Command {
        let mut command = Command::new(&self.executable);
        command.args(self.arguments(script)).env(NO_TELEMETRY, "1").env("NO_COLOR", "1");
        command
    }
}
