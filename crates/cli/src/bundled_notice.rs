//! After a newer `func` is unpacked over an older one, says once that it brings newer workloads.

use anyhow::Result;
use func_store::{BUNDLED_SOURCE, CLI_VERSION, Entry, Registry, UpdateOptions, UpdatePlan};

use crate::{session::Session, ui};

/// Holds the version of `func` that has looked.
const FILE: &str = "bundled-notice.txt";

/// It asks no feed. Every failure is silent.
pub(crate) async fn show_once(session: &Session) {
    let _ = try_show_once(session).await;
}

async fn try_show_once(session: &Session) -> Result<()> {
    let registry = Registry::read(&session.home)?;
    // A bundled package names the `func` that made it, so usually no executable needs asking.
    let is_from_another_release =
        |entry: &&Entry| entry.source == BUNDLED_SOURCE && entry.min_cli_version.as_deref() != Some(CLI_VERSION);
    let mut suspects = registry.all_active().filter(is_from_another_release).peekable();
    if suspects.peek().is_none() {
        return Ok(());
    }
    let file = session.home.state_folder("").join(FILE);
    if std::fs::read_to_string(&file).is_ok_and(|version| version == CLI_VERSION) {
        return Ok(());
    }
    func_files::write_atomically(&file, CLI_VERSION.as_bytes())?;
    let options = UpdateOptions { major: true, prerelease: false };
    let plan = UpdatePlan::check(suspects, options, &session.sources(&[BUNDLED_SOURCE.to_owned()])?).await;
    let newer: Vec<_> = plan.available.iter().filter(|found| found.update.is_some()).collect();
    if !newer.is_empty() {
        let list: Vec<String> = newer.iter().map(|found| format!("{} ({})", found.name, found.latest)).collect();
        let major =
            if newer.iter().any(|found| found.latest.major() != found.version.major()) { " --major" } else { "" };
        ui::status(format_args!(
            "func {CLI_VERSION} brings newer workloads: {}. Run 'func workload update --all{major}' to upgrade.",
            list.join(", ")
        ));
    }
    Ok(())
}
