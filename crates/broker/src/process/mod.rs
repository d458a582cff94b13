//! A workload's process and all its descendants, which end together.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::{
    io::{self, PipeReader, PipeWriter},
    path::PathBuf,
};

use func_protocol::UserError;
use func_store::Launch;
use tokio::{
    process::{Child, Command},
    sync::Mutex,
};
#[cfg(unix)]
use unix as platform;
#[cfg(windows)]
use windows as platform;

pub(crate) struct Tree {
    child: Mutex<Child>,
    guard: platform::Guard,
}

pub(crate) struct Pipes {
    pub(crate) stdin: PipeWriter,
    pub(crate) stdout: PipeReader,
    pub(crate) stderr: PipeReader,
}

impl Tree {
    pub(crate) fn spawn(launch: &Launch) -> Result<(Self, Pipes), UserError> {
        let mut command = match &launch.entry_point.interpreter {
            Some(interpreter) => {
                let mut command = Command::new(find_interpreter(interpreter)?);
                // Python would write its log in Windows' code page, and fail on any other character.
                command.arg(&launch.program).envs(cfg!(windows).then_some(("PYTHONIOENCODING", "utf-8")));
                command
            }
            None => Command::new(&launch.program),
        };
        command.args(&launch.entry_point.args);
        Self::start(command).map_err(|error| diagnose(launch, &error))
    }

    fn start(mut command: Command) -> io::Result<(Self, Pipes)> {
        let ((child_stdin, stdin), (stdout, child_stdout), (stderr, child_stderr)) =
            (io::pipe()?, io::pipe()?, io::pipe()?);
        command.stdin(child_stdin).stdout(child_stdout).stderr(child_stderr);
        let (child, guard) = platform::spawn(&mut command)?;
        Ok((Self { child: Mutex::new(child), guard }, Pipes { stdin, stdout, stderr }))
    }

    pub(crate) fn kill(&self) {
        self.guard.kill();
    }

    /// Waits until the whole tree is gone, and returns the workload's exit code: 128 + n for signal n.
    pub(crate) async fn wait(&self) -> Option<i32> {
        let status = self.child.lock().await.wait().await;
        self.guard.kill();
        status.ok()?.code()
    }
}

fn find_interpreter(name: &str) -> Result<PathBuf, UserError> {
    let is_python = cfg!(windows) && ["python", "python3"].contains(&name);
    let found = if is_python { func_processes::python::on_path(None) } else { which::which(name).ok() };
    found.ok_or_else(|| {
        UserError::new(format!("this workload runs on `{name}`, which was not found"))
            .hint(format!("Install `{name}` and make sure that it is on PATH"))
    })
}

fn diagnose(launch: &Launch, error: &io::Error) -> UserError {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "; the interpreter or loader that the file names is missing",
        io::ErrorKind::PermissionDenied => "; the file is not executable, or its file system forbids running programs",
        _ => "",
    };
    let error = UserError::new(format!("cannot start `{}`: {error}{cause}", launch.program.display()));
    let default = format!("Check that the package was built for {}", func_nuget::rid::current());
    error.hint(launch.remedy.clone().unwrap_or(default))
}
