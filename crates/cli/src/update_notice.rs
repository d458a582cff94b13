//! Tells of newer workloads without making any command wait: a detached process asks the sources at most once a
//! day, and a later command shows what it found, once.

use std::{
    collections::BTreeMap,
    io::{self, IsTerminal},
    path::PathBuf,
    process::{Command, Stdio},
    time::{Duration, SystemTime},
};

use anyhow::Result;
use func_files::{FileLock, write_atomically};
use func_nuget::{PackageId, Version};
use func_store::{BUNDLED_SOURCE, Registry, UpdateOptions, UpdatePlan};
use serde::{Deserialize, Serialize};

use crate::{args::CHECK_FOR_UPDATES, environment, session::Session, signals, ui};

const INTERVAL: Duration = Duration::from_secs(24 * 60 * 60);
const DEADLINE: Duration = Duration::from_secs(10);

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct State {
    /// Seconds since 1970.
    checked_at: u64,
    newer: Vec<(PackageId, Version)>,
    set: Option<Version>,
    /// Where each of `newer` is from.
    #[serde(default)]
    sources: BTreeMap<PackageId, String>,
}

fn file(session: &Session) -> PathBuf {
    session.home.path().join("update-check.json")
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

/// Shows what the last check found, and starts the next if it is due. Every failure is silent.
pub(crate) fn show_and_schedule(session: &Session) {
    if io::stderr().is_terminal()
        && !environment::is_ci()
        && !environment::DISABLE_UPDATE_CHECK.is_on()
        && session.home.registry_file().exists()
    {
        let _ = try_show_and_schedule(session);
    }
}

fn try_show_and_schedule(session: &Session) -> Result<()> {
    let Some(_lock) = FileLock::try_exclusive(&file(session).with_extension("lock"))? else { return Ok(()) };
    let state: State =
        std::fs::read(file(session)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default();
    let is_due = now().abs_diff(state.checked_at) >= INTERVAL.as_secs();
    if !is_due && state.newer.is_empty() {
        return Ok(());
    }
    // Written first: where it cannot be, every command would check.
    let checked_at = if is_due { now() } else { state.checked_at };
    write_atomically(&file(session), &serde_json::to_vec(&State { checked_at, ..State::default() })?)?;
    notice(&state, &Registry::read(&session.home)?).into_iter().for_each(ui::status);
    if is_due {
        let mut check = Command::new(std::env::current_exe()?);
        signals::detach(check.arg(CHECK_FOR_UPDATES))
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?;
    }
    Ok(())
}

fn notice(state: &State, registry: &Registry) -> Option<String> {
    let still_newer = state.newer.iter().filter_map(|(id, version)| {
        let name = registry.active(id).filter(|entry| entry.package_version < *version)?.short_name();
        Some((name, version, state.sources.get(id).map(|source| ui::origin(source)).unwrap_or_default()))
    });
    let newer: Vec<_> = still_newer.collect();
    let all = "Run 'func workload update --all' to upgrade.";
    let headline = match (&newer[..], &state.set) {
        ([], _) => return None,
        (_, Some(set)) => format!("A new workload set ({set}) is available. {all}"),
        ([(name, version, _)], None) => {
            format!("A new version of {name} ({version}) is available. Run 'func workload update {name}' to upgrade.")
        }
        _ => {
            let list: Vec<String> = newer.iter().map(|(name, version, _)| format!("{name} ({version})")).collect();
            format!("New versions of {} are available. {all}", list.join(", "))
        }
    };
    // On lines of their own, since tools match the sentence above.
    let origins = newer.iter().filter(|(.., origin)| !origin.is_empty());
    Some(origins.fold(headline, |text, (name, version, origin)| format!("{text}\n  {name} {version} comes{origin}")))
}

/// The detached process. No one asked for it, so no project's `nuget.config` has a say.
pub(crate) async fn check(session: &Session) -> Result<i32> {
    let (registry, sources, options) =
        (Registry::read(&session.home)?, session.sources(&[])?.without_project(), UpdateOptions::default());
    let ask = futures::future::join(
        UpdatePlan::check(registry.all_active(), options, &sources),
        UpdatePlan::newest_set(&registry, options, &sources),
    );
    let (plan, set) = tokio::time::timeout(DEADLINE, ask).await?;
    // Newer bundled workloads have a notice of their own.
    let found = plan.available.iter().filter(|found| found.source.as_deref() != Some(BUNDLED_SOURCE));
    let newer = found.clone().filter_map(|found| Some((found.package_id.clone(), found.update.clone()?))).collect();
    let sources = found.filter_map(|found| Some((found.package_id.clone(), found.source.clone()?))).collect();
    let set = set.filter(|set| registry.last_applied_set().is_none_or(|applied| set > applied));
    write_atomically(&file(session), &serde_json::to_vec(&State { checked_at: now(), newer, set, sources })?)?;
    Ok(0)
}
