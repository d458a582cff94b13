//! `func workload`.

mod author;
mod change;
mod check;
mod pin_edits;
mod pins;
mod report;

use anyhow::Result;
pub(super) use change::Change;
use func_protocol::UserError;
use func_store::Removal;
pub(super) use pins::restore_pins;

use crate::{
    args::workload::{SetCommand, WorkloadArgs, WorkloadCommand as Command},
    session::Session,
};

pub(super) async fn run(session: &Session, args: WorkloadArgs) -> Result<i32> {
    let json = args.json;
    let command = match args.command {
        Some(command) => command,
        None if args.info => return super::info::run(session, json),
        None if args.version => return pins::set_version(session, json).map(|()| 0),
        None => return Err(UserError::usage("a subcommand is required").hint("Run `func workload --help`").into()),
    };
    if json {
        session.console.reserve_stdout();
    }
    let change = Change { session, home: &session.home, json };
    if matches!(
        command,
        Command::Install(_) | Command::Update(_) | Command::Uninstall(_) | Command::Prune { .. } | Command::Link(_)
    ) {
        change.mention_other_homes();
    }
    match command {
        Command::Update(args) => return change.update(&args).await,
        Command::Search { query, feeds } => return report::search(session, &query.join(" "), &feeds, json).await,
        Command::Outdated(feeds) => return report::outdated(session, &feeds, json).await,
        Command::Run { id, command } => return super::contributed::run(session, Some(&id), &command).await,
        Command::Check(args) => return check::run(session, &args, json).await,
        Command::New(args) => return author::new(session, args, json).await,
        Command::List { all_versions } => report::list(session, all_versions, json)?,
        Command::Info { id, feeds } => report::info(session, &id, &feeds, json).await?,
        Command::History => report::history(session, json)?,
        Command::Install(args) => change.install(&args).await?,
        Command::Uninstall(args) => {
            let removal =
                if args.all_versions { Removal::All } else { args.version.map_or(Removal::Active, Removal::Version) };
            change.uninstall(&args.ids, args.exact, &removal).await?;
        }
        Command::Use { id, version } => change.commit(async |store| store.use_version(&id, &version)).await?,
        Command::Rollback { to: Some(number), sources, .. } => {
            let sources = session.sources(&sources.source)?;
            change.commit(async |store| store.rollback_to(number, &sources).await).await?;
        }
        Command::Rollback { id, .. } => change.commit(async |store| store.rollback(&id.unwrap_or_default())).await?,
        Command::Prune { id } => change.prune(id.as_deref()).await?,
        Command::Pin(args) => pin_edits::pin(session, &args, json).await?,
        Command::Unpin { id, .. } => pin_edits::unpin(session, id.as_deref(), json).await?,
        Command::Restore { local, sources } => pins::restore(session, local, &sources.source, json).await?,
        Command::Which { id } => pins::which(session, &id, json)?,
        Command::Set(SetCommand::Create { set_version, version, output }) => {
            let version = set_version.or(version).ok_or_else(|| UserError::usage("the set's version is required"))?;
            pins::create_set(session, version, output.as_deref(), json)?;
        }
        Command::Link(args) => {
            let folder = author::open_and_build(&args).await?;
            change.commit(async |store| store.link(&folder).await).await?;
        }
        Command::Unlink { id } => change.commit(async |store| store.unlink(&id)).await?,
        Command::Pack { folder, output } => author::pack(session, &folder, output.as_deref(), json).await?,
    }
    Ok(0)
}
