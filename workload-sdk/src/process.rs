//! Running the user's tools from a handler.

use std::{
    borrow::Cow,
    io::{self, BufRead, BufReader, ErrorKind, Read, Write},
    process::{Child, Command, ExitStatus, Stdio},
    sync::mpsc,
    thread,
    time::Duration,
};

use anyhow::Result;
use func_protocol::{Stream, UserError};

use crate::{Cancelled, Context, stdio};

const CANCELLATION_POLL: Duration = Duration::from_millis(25);
const MAX_LINE_BYTES: u64 = 64 << 10;

/// What a program printed, as text. On Windows, what is not UTF-8 is read in the console's code page, in which
/// `cmd.exe` and .NET write.
pub fn decode_output(bytes: &[u8]) -> Cow<'_, str> {
    let legacy = |_| stdio::from_code_page(bytes).map_or_else(|| String::from_utf8_lossy(bytes), Cow::Owned);
    std::str::from_utf8(bytes).map_or_else(legacy, Cow::Borrowed)
}

impl Context {
    /// Runs a program, showing its output on the CLI's stderr as it comes. Failure is a [`UserError`], and
    /// cancellation kills the program.
    pub fn run(&self, command: &mut Command) -> Result<()> {
        let status = self.stream(command, None, |_, line| {
            self.output(Stream::Stderr, decode_output(&line));
        })?;
        if !status.success() {
            return Err(UserError::new(format!("`{}` failed ({status})", program_name(command))).into());
        }
        Ok(())
    }

    /// Runs a program with `input` on its stdin and collects its output, whatever its exit status.
    /// Cancellation kills the program.
    pub fn capture(&self, command: &mut Command, input: Option<Vec<u8>>) -> Result<std::process::Output> {
        let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
        let status = self.stream(command, input, |stream, line| match stream {
            Stream::Stdout => stdout.extend(line),
            Stream::Stderr => stderr.extend(line),
        })?;
        Ok(std::process::Output { status, stdout, stderr })
    }

    fn stream(
        &self,
        command: &mut Command,
        input: Option<Vec<u8>>,
        mut on_line: impl FnMut(Stream, Vec<u8>),
    ) -> Result<ExitStatus> {
        // Python would write to a pipe in yet another code page, and fail on what that lacks.
        command.envs(cfg!(windows).then_some(("PYTHONIOENCODING", "utf-8")));
        let stdin = if input.is_some() { Stdio::piped() } else { Stdio::null() };
        let spawned = command.stdin(stdin).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child = spawned.map_err(|error| spawn_error(command, &error))?;
        if let (Some(mut stdin), Some(input)) = (child.stdin.take(), input) {
            thread::spawn(move || stdin.write_all(&input));
        }
        let (sender, lines) = mpsc::sync_channel(64);
        forward_lines(child.stdout.take(), Stream::Stdout, sender.clone());
        forward_lines(child.stderr.take(), Stream::Stderr, sender);
        let mut exited = None;
        loop {
            self.kill_if_cancelled(&mut child)?;
            match lines.recv_timeout(CANCELLATION_POLL) {
                Ok((stream, line)) => on_line(stream, line),
                // A build server that the program left behind may hold the pipes open for ever.
                Err(mpsc::RecvTimeoutError::Timeout) => match exited {
                    Some(status) => return Ok(status),
                    None => exited = child.try_wait()?,
                },
                Err(mpsc::RecvTimeoutError::Disconnected) => match child.try_wait()? {
                    Some(status) => return Ok(status),
                    None => thread::sleep(Duration::from_millis(1)),
                },
            }
        }
    }

    fn kill_if_cancelled(&self, child: &mut Child) -> Result<(), Cancelled> {
        self.cancellation.check().inspect_err(|_| {
            let _ = child.kill();
            let _ = child.wait();
        })
    }
}

fn forward_lines(
    pipe: Option<impl Read + Send + 'static>,
    stream: Stream,
    sender: mpsc::SyncSender<(Stream, Vec<u8>)>,
) {
    let Some(pipe) = pipe else { return };
    thread::spawn(move || {
        let mut reader = BufReader::new(pipe);
        loop {
            let mut line = Vec::new();
            let read = reader.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line);
            if !matches!(read, Ok(1..)) || sender.send((stream, line)).is_err() {
                return;
            }
        }
    });
}

/// Arguments are left out of messages, since they may hold a credential.
fn program_name(command: &Command) -> String {
    let program = std::path::Path::new(command.get_program());
    program.file_name().unwrap_or(program.as_os_str()).to_string_lossy().into_owned()
}

fn spawn_error(command: &Command, error: &io::Error) -> UserError {
    let program = program_name(command);
    match error.kind() {
        ErrorKind::NotFound => UserError::new(format!("`{program}` was not found"))
            .hint(format!("Install `{program}` and make sure that it is on PATH")),
        _ => UserError::new(format!("cannot start `{program}`: {error}")),
    }
}

#[cfg(test)]
mod tests {
    use super::decode_output;

    #[test]
    fn output_is_utf8_or_else_in_the_code_page() {
        assert_eq!(decode_output("Zoë ✓".as_bytes()), "Zoë ✓");
        let legacy = decode_output(b"caf\x82!");
        assert!(legacy.starts_with("caf") && legacy.ends_with('!'), "{legacy}");
        assert!(cfg!(windows) || legacy == "caf\u{fffd}!");
    }
}
