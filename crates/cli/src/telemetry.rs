//! Four fields for each command, in a file that never leaves the machine.

use std::{fs::OpenOptions, io::Write, time::Duration};

use anyhow::Result;
use func_broker::WorkloadError;
use func_protocol::UserError;
use serde_json::json;

use crate::{
    args::CHECK_FOR_UPDATES,
    environment::{DO_NOT_TRACK, TELEMETRY_OPTOUT, V4_TELEMETRY_OPTOUT},
    session::Session,
};

const FILE: &str = "telemetry.jsonl";
/// Past this, the older half is dropped.
const MAX_BYTES: usize = 256 << 10;

/// `command` is a command's name, never an argument. Failing to record is no failure of the command.
pub(crate) fn record(session: &Session, command: &str, outcome: &Result<i32>, duration: Duration) {
    if command == CHECK_FOR_UPDATES
        || [TELEMETRY_OPTOUT, V4_TELEMETRY_OPTOUT, DO_NOT_TRACK].iter().any(|variable| variable.is_on())
    {
        return;
    }
    let line = json!({
        "command": session.first_party_command.borrow().as_deref().unwrap_or(command),
        "workload-id": *session.chosen_workload.borrow(),
        "outcome": classify(outcome),
        "duration": duration.as_millis(),
    });
    let _ = append(session, &format!("{line}\n"));
}

fn classify(outcome: &Result<i32>) -> &'static str {
    match outcome {
        // A signal is how `func start` ends.
        Ok(0 | 129 | 130 | 143) => "success",
        Ok(_) => "user-error",
        Err(error) => match error.downcast_ref::<WorkloadError>() {
            Some(failure) if failure.is_bug => "workload-error",
            None if !error.is::<UserError>() && !error.is::<clap::Error>() => "cli-error",
            _ => "user-error",
        },
    }
}

fn append(session: &Session, line: &str) -> std::io::Result<()> {
    let path = session.home.path().join(FILE);
    let open = || OpenOptions::new().create(true).append(true).open(&path);
    let mut file = open().or_else(|_| std::fs::create_dir_all(session.home.path()).and_then(|()| open()))?;
    file.write_all(line.as_bytes())?;
    if file.metadata()?.len() > MAX_BYTES as u64 {
        let all = std::fs::read(&path)?;
        let newer = &all[all.len().saturating_sub(MAX_BYTES / 2)..];
        func_files::write_atomically(&path, newer.splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default())?;
    }
    Ok(())
}
