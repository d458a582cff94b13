//! One module for each command. Each returns the code to exit with.

mod completions;
mod contributed;
mod creation;
mod doctor;
mod extensions;
mod info;
mod init;
mod listing;
mod new;
mod owner;
mod pack;
mod scaffold;
mod settings;
mod setup;
mod start;
mod workload;

use anyhow::Result;

use crate::{args::Builtin, bundled_notice, line::Invocation, session::Session, update_notice};

pub(crate) async fn run(session: &Session, invocation: Invocation) -> Result<i32> {
    let (command, extra) = match invocation {
        Invocation::Builtin { command, extra, .. } => (*command, extra),
        Invocation::Contributed(words) => {
            bundled_notice::show_once(session).await;
            return contributed::run(session, None, &words).await;
        }
        Invocation::Info { json } => return info::run(session, json),
        Invocation::Help(_) => return Ok(0),
    };
    let outcome = match command {
        Builtin::CheckForUpdates => return update_notice::check(session).await,
        Builtin::Completions { shell } => return completions::run(session, shell),
        Builtin::Start(args) => {
            bundled_notice::show_once(session).await;
            update_notice::show_and_schedule(session);
            return start::run(session, &args, &extra).await;
        }
        Builtin::Init(args) => init::run(session, &args, &extra).await,
        Builtin::New(args) => new::run(session, &args, &extra).await,
        Builtin::Pack(args) => pack::run(session, &args, &extra).await,
        Builtin::Settings(command) => settings::run(session, command).await,
        Builtin::Workload(args) => workload::run(session, args).await,
        Builtin::Setup(args) => setup::run(session, &args).await,
        Builtin::Doctor(args) => doctor::run(session, &args).await,
    };
    bundled_notice::show_once(session).await;
    outcome.inspect(|_| update_notice::show_and_schedule(session))
}

/// A workload's exit code as a process can return it: any failure stays one.
fn exit_code(exit: func_protocol::Exit) -> i32 {
    if (0..=255).contains(&exit.exit_code) { exit.exit_code } else { 1 }
}
