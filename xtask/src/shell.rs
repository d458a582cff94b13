//! Running programs and servers.

use std::{
    ffi::OsStr,
    io::{Read, Write},
    net::{TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::{Child, Command, ExitStatus, Stdio},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};

pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("").components().collect()
}

pub(crate) fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into()))
}

/// `arguments` are split at spaces.
pub(crate) fn command(program: impl AsRef<OsStr>, arguments: &str) -> Command {
    let mut command = Command::new(program);
    // What `cargo run` sets for this program would make a nested cargo rebuild, and slow down every start.
    let is_from_cargo = |name: &OsStr| {
        ["CARGO_PKG_", "CARGO_MANIFEST_", "LD_LIBRARY_PATH"]
            .iter()
            .any(|prefix| name.to_string_lossy().starts_with(prefix))
    };
    for (name, _) in std::env::vars_os().filter(|(name, _)| is_from_cargo(name)) {
        command.env_remove(name);
    }
    command.args(arguments.split_whitespace());
    command
}

pub(crate) fn cargo(arguments: &str) -> Command {
    command(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()), arguments)
}

pub(crate) trait Run {
    fn run(&mut self) -> Result<()>;

    /// Its stdout. Stderr is shown only if it fails.
    fn read(&mut self) -> Result<String>;
}

impl Run for Command {
    fn run(&mut self) -> Result<()> {
        let status = self.status().with_context(|| format!("cannot run `{}`", line(self)))?;
        ensure!(status.success(), "`{}` failed ({status})", line(self));
        Ok(())
    }

    fn read(&mut self) -> Result<String> {
        let output = self.output().with_context(|| format!("cannot run `{}`", line(self)))?;
        ensure!(output.status.success(), "`{}` failed:\n{}", line(self), String::from_utf8_lossy(&output.stderr));
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }
}

pub(crate) fn line(command: &Command) -> String {
    let program = Path::new(command.get_program()).file_name().unwrap_or_default();
    [program].into_iter().chain(command.get_args()).map(OsStr::to_string_lossy).collect::<Vec<_>>().join(" ")
}

pub(crate) fn eventually(what: &str, mut holds: impl FnMut() -> Result<bool>) -> Result<()> {
    let began = Instant::now();
    while !holds()? {
        ensure!(began.elapsed().as_secs() < 60, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(())
}

/// A program that serves HTTP on loopback, and is stopped when dropped.
pub(crate) struct Server {
    pub(crate) child: Child,
    pub(crate) port: u16,
}

impl Server {
    /// Adds `--port` with a free port to the command.
    pub(crate) fn start(command: &mut Command) -> Result<Self> {
        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
        #[cfg(windows)]
        func_processes::windows::own_group(command);
        Ok(Self { child: command.args(["--port", &port.to_string()]).stdin(Stdio::null()).spawn()?, port })
    }

    /// Asks until the answer has the expected text, and returns its body.
    pub(crate) fn wait_for(&mut self, path: &str, expected: &str) -> Result<String> {
        let began = Instant::now();
        loop {
            match self.get(path) {
                Ok(answer) if answer.contains(expected) => {
                    return Ok(answer.split_once("\r\n\r\n").unwrap_or_default().1.to_owned());
                }
                _ => std::thread::sleep(Duration::from_millis(1)),
            }
            ensure!(
                self.child.try_wait()?.is_none() && began.elapsed().as_secs() < 300,
                "the server never answered {expected:?}"
            );
        }
    }

    /// Sends Ctrl-C, or on Windows Ctrl-Break, and waits for the end.
    pub(crate) fn interrupt(&mut self) -> Result<ExitStatus> {
        if self.child.try_wait()?.is_none() {
            #[cfg(windows)]
            func_processes::windows::interrupt(self.child.id());
            #[cfg(unix)]
            command("kill", &format!("-INT {}", self.child.id())).read()?;
        }
        eventually("the server to stop", || Ok(self.child.try_wait()?.is_some()))?;
        Ok(self.child.wait()?)
    }

    pub(crate) fn get(&self, path: &str) -> std::io::Result<String> {
        let (mut stream, mut answer) = (TcpStream::connect(("127.0.0.1", self.port))?, String::new());
        stream.write_all(format!("GET {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n").as_bytes())?;
        stream.read_to_string(&mut answer).map(|_| answer)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if self.interrupt().is_err() {
            let _ = self.child.kill();
        }
        let _ = self.child.wait();
    }
}
