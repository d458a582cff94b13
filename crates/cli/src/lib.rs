//! The `func` command line: arguments, commands, prompts and rendering. It holds no template, host or stack logic.

mod args;
mod bundled_notice;
mod commands;
mod edit_lock;
pub mod environment;
mod extended;
mod folder_zip;
mod hints;
mod line;
mod options;
mod plan;
mod session;
mod signals;
mod telemetry;
mod trust;
mod ui;
mod update_notice;

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    process::ExitCode,
    time::{Duration, Instant},
};

use anyhow::Result;
use func_broker::SHUTDOWN_DEADLINE;
use func_files::platform;
use func_store::{Catalog, Home};
use line::{Invocation, Line};
use session::Session;
use signals::Signals;

/// Shorter than the usual deadline, so that the port is free within two seconds of a signal.
const INTERRUPTED_DEADLINE: Duration = Duration::from_millis(1500);

/// The built-in commands, for generating the reference and man pages.
pub fn command() -> clap::Command {
    args::command()
}

/// A workload's command as the CLI would offer it, for the reference.
pub fn contributed_command(spec: &func_protocol::CommandSpec) -> clap::Command {
    extended::tree(spec)
}

/// The options that a workload adds to a built-in command, for the reference.
pub fn contributed_options<'a>(
    capabilities: &'a func_protocol::Capabilities,
    command: &str,
) -> &'a [func_protocol::OptionSpec] {
    extended::options_for(capabilities, command)
}

/// The flags of Microsoft's tools that are accepted: the commands, the flag and its effect, for the reference.
pub fn foreign_flags() -> impl Iterator<Item = (&'static [&'static str], &'static str, String)> {
    line::foreign_flags::described()
}

pub fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().skip(1).collect();
    let code = if line::asks_for_version(&arguments) {
        ui::out(func_store::CLI_VERSION);
        0
    } else {
        run(arguments).unwrap_or_else(|error| ui::report(&error))
    };
    ExitCode::from(u8::try_from(code.max(ui::output_failure())).unwrap_or(1))
}

fn run(arguments: Vec<OsString>) -> Result<i32> {
    let began = Instant::now();
    let home = Home::of_user(environment::HOME.get().map(PathBuf::from))?;
    // Reading the line, and help, must work whatever state the registry or func.json is in.
    let catalog = |folder: &Path| {
        let alone = |_| Catalog::with_pins(home.clone(), None);
        Catalog::load(home.clone(), &platform::absolute(folder).ok()?).or_else(alone).ok()
    };
    let line = Line::read(arguments, catalog)?;
    ui::init(line.globals.verbose);
    let session = Session::new(home.clone(), &line)?;
    let invocation = line.parse(|| catalog(&session.directory))?;
    if let Invocation::Help(text) = &invocation {
        ui::help(text);
        return Ok(0);
    }
    let name = invocation.name();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(run_until_signalled(&session, invocation));
    // A prompt that was interrupted still waits for a key.
    runtime.shutdown_background();
    telemetry::record(&session, &name, &outcome, began.elapsed());
    outcome
}

/// Runs the command, then stops its workloads. A second signal cuts their time short.
async fn run_until_signalled(session: &Session, invocation: Invocation) -> Result<i32> {
    let mut signals = Signals::listen()?;
    let (outcome, deadline) = tokio::select! {
        biased;
        outcome = commands::run(session, invocation) => (outcome, SHUTDOWN_DEADLINE),
        // A command that would go on writing ends as if by SIGPIPE; one that has finished keeps its own code.
        () = ui::READER_LEFT.notified() => (Ok(141), INTERRUPTED_DEADLINE),
        code = signals.next() => {
            ui::restore_terminal();
            (Ok(code), INTERRUPTED_DEADLINE)
        }
    };
    tokio::select! {
        () = session.broker.shut_down(deadline) => {}
        _ = signals.next() => {}
    }
    session.broker.shut_down(Duration::ZERO).await;
    session.console.host_ended();
    outcome
}
