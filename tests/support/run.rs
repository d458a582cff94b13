//! Running a command and judging what it did.

use std::{
    ffi::OsStr,
    fs,
    io::Write,
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{Child, Command, Stdio},
};

use tempfile::NamedTempFile;

use super::{App, Value, assert_has, eventually};

pub(crate) struct Run(Command);

pub(crate) struct Outcome {
    /// The exit code, or the signal as a negative number.
    pub(crate) code: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

/// A running command. Its output goes to files, so that it never blocks.
pub(crate) struct Background {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Run {
    pub(super) fn new(mut command: Command) -> Self {
        // `nohup` and a shell's `&` leave signals ignored, and a child would inherit that.
        let hear_signals = || {
            for number in [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM] {
                // SAFETY: the default action is no handler.
                unsafe { libc::signal(number, libc::SIG_DFL) };
            }
            Ok(())
        };
        // SAFETY: `signal` may be called between fork and exec.
        unsafe { command.pre_exec(hear_signals) };
        Self(command)
    }

    /// Makes the modes of files bind it even when the tests run as root.
    pub(crate) fn bound_by_modes(mut self) -> Self {
        const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
        // SAFETY: `prctl` may be called between fork and exec. It fails for other users, who have nothing to give up.
        unsafe {
            self.0.pre_exec(|| {
                libc::prctl(libc::PR_CAPBSET_DROP, CAP_DAC_OVERRIDE, 0, 0, 0);
                Ok(())
            })
        };
        self
    }

    /// Splits at spaces, except between single quotes.
    pub(crate) fn args(mut self, line: &str) -> Self {
        for (position, part) in line.split('\'').enumerate() {
            if position % 2 == 1 {
                self.0.arg(part)
            } else {
                self.0.args(part.split_whitespace())
            };
        }
        self
    }

    pub(crate) fn arg(mut self, argument: impl AsRef<OsStr>) -> Self {
        self.0.arg(argument);
        self
    }

    pub(crate) fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.0.env(name, value);
        self
    }

    pub(crate) fn without(mut self, name: &str) -> Self {
        self.0.env_remove(name);
        self
    }

    pub(crate) fn within(mut self, folder: &str) -> Self {
        self.0.current_dir(self.0.get_current_dir().unwrap().join(folder));
        self
    }

    pub(crate) fn spawn(mut self) -> Background {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let child = self
            .0
            .stdin(Stdio::piped())
            .stdout(stdout.reopen().unwrap())
            .stderr(stderr.reopen().unwrap())
            .spawn()
            .unwrap();
        Background { child, stdout, stderr }
    }

    /// Runs it on a pseudo-terminal, to which [`Background::type_in`] types.
    pub(crate) fn on_terminal(self) -> Background {
        let words =
            [self.0.get_program()].into_iter().chain(self.0.get_args()).map(|word| format!("'{}'", word.display()));
        let mut script = Command::new("script");
        script.args([
            "-qefc",
            &format!("stty cols 80 rows 40; exec {}", words.collect::<Vec<_>>().join(" ")),
            "/dev/null",
        ]);
        for (name, value) in self.0.get_envs() {
            match value {
                Some(value) => script.env(name, value),
                None => script.env_remove(name),
            };
        }
        script.current_dir(self.0.get_current_dir().unwrap()).env("TERM", "xterm").env("SHELL", "/bin/sh");
        Self::new(script).spawn()
    }

    pub(crate) fn outcome(self) -> Outcome {
        self.spawn().finish()
    }

    #[track_caller]
    pub(crate) fn ok(self) -> Outcome {
        self.exits(0, &[])
    }

    #[track_caller]
    pub(crate) fn says(self, expected: &[&str]) -> Outcome {
        self.exits(0, expected)
    }

    #[track_caller]
    pub(crate) fn fails(self, expected: &[&str]) -> Outcome {
        self.exits(1, expected)
    }

    #[track_caller]
    pub(crate) fn exits(self, code: i32, expected: &[&str]) -> Outcome {
        let arguments = format!("{:?}", self.0.get_args().collect::<Vec<_>>());
        let outcome = self.outcome();
        assert_eq!(outcome.code, code, "the exit code of {arguments}, which said:\n{}", outcome.text());
        assert_has(&outcome.text(), expected);
        outcome
    }

    #[track_caller]
    pub(crate) fn json(self) -> Value {
        serde_json::from_str(&self.ok().stdout).unwrap()
    }

    /// For `func start`: waits until it serves on a free port.
    #[track_caller]
    pub(crate) fn serve(self) -> App {
        App::once_listening(self.args("--port 0").spawn())
    }
}

impl Outcome {
    pub(crate) fn text(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub(crate) fn never_says(&self, unwanted: &str) {
        assert!(!self.text().contains(unwanted), "did not expect {unwanted:?} in:\n{}", self.text());
    }
}

impl Background {
    pub(crate) fn so_far(&self) -> Outcome {
        let text = |file: &NamedTempFile| String::from_utf8_lossy(&fs::read(file).unwrap()).into_owned();
        Outcome { code: 0, stdout: text(&self.stdout), stderr: text(&self.stderr) }
    }

    #[track_caller]
    pub(crate) fn wait_for(&self, expected: &str) {
        self.wait_for_count(expected, 1);
    }

    #[track_caller]
    pub(crate) fn wait_for_count(&self, expected: &str, count: usize) {
        let has_said = || self.so_far().text().matches(expected).count() >= count;
        let has_ended =
            || fs::read_to_string(format!("/proc/{}/stat", self.id())).is_ok_and(|stat| stat.contains(") Z "));
        eventually(&format!("{expected:?}"), || has_said() || has_ended());
        assert!(has_said(), "it ended without saying {expected:?}");
    }

    pub(crate) fn type_in(&mut self, text: &str) {
        self.child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    pub(crate) fn id(&self) -> i32 {
        self.child.id().try_into().unwrap()
    }

    pub(crate) fn stop(self, with: i32) -> Outcome {
        signal(self.id(), with);
        self.finish()
    }

    pub(crate) fn finish(mut self) -> Outcome {
        self.child.stdin.take();
        eventually("the command to end", || self.child.try_wait().unwrap().is_some());
        let status = self.child.wait().unwrap();
        Outcome { code: status.code().unwrap_or_else(|| -status.signal().unwrap()), ..self.so_far() }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let said = self.so_far().text();
            eprintln!(
                "--- a running command had said:\n{}",
                &said[said.floor_char_boundary(said.len().saturating_sub(6000))..]
            );
        }
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub(super) fn signal(id: i32, number: i32) {
    // SAFETY: the call takes no pointer.
    unsafe { libc::kill(id, number) };
}
