//! The homes, the pins and the host.

use anyhow::Result;
use func_project::{FuncJson, HomePath};
use func_store::{Catalog, Finding, Home, Registry, Store};

use super::report::Report;
use crate::{
    commands::setup,
    session::Session,
    ui::{self, progress},
};

/// Returns whether every home is trusted.
pub(super) async fn check_homes(
    session: &Session,
    file: Option<&FuncJson>,
    fix: bool,
    report: &mut Report,
) -> Result<bool> {
    let mut homes = vec![session.home.clone()];
    for path in file.iter().flat_map(|file| &file.paths) {
        if let HomePath::Folder { path, .. } = path
            && homes.iter().all(|home| home.path() != path)
        {
            homes.push(Home::at(path.clone()));
        }
    }
    let mut are_trusted = true;
    for home in &homes {
        are_trusted &= check_home(session, home, fix, report).await?;
    }
    Ok(are_trusted)
}

/// A check is no reason to run code that came with a clone, so such a home has only its files looked at.
async fn check_home(session: &Session, home: &Home, fix: bool, report: &mut Report) -> Result<bool> {
    let (services, place) = (session.services(), home.path().display());
    let is_trusted = session.trust.verdict(home).await? == Some(true);
    if is_trusted && *home != session.home {
        ui::status(format_args!("Also checking the project-local home `{place}`, which starts its workloads"));
    }
    if is_trusted && fix {
        let sources = session.sources(&[])?;
        let repair = session.trust.changing(home, Store::repair(home, &services, &sources));
        progress::waiting_for("the repair", repair).await?;
    }
    let checks = Finding::in_home(home, is_trusted.then_some(&services));
    let findings = progress::waiting_for("the checks of files and handshakes", checks).await;
    if !is_trusted {
        report.warn(
            "func.json",
            format!("you did not fill the project-local home `{place}`, so its workloads were not started or repaired"),
            "If you trust it, say so to `func doctor` on a terminal, or set `FUNC_CLI_Workloads__TrustProjectHomes=true`",
        );
    } else if findings.is_empty() {
        let count = Registry::read(home).map_or(0, |registry| registry.all_active().count());
        report.pass("workloads", format!("{count} in {place}; their files are intact, and each starts"));
    }
    report.add(findings);
    Ok(is_trusted)
}

pub(super) fn check_pins(catalog: &Catalog, report: &mut Report) {
    let Some(file) = &catalog.func_json else { return };
    file.warnings.iter().for_each(|warning| report.warn("func.json", warning, "Rename or remove the key"));
    report.add(catalog.contradictions().map(|error| Finding::from_error("func.json", &error.into(), "")));
    if catalog.is_restored(file, None) {
        return report.pass("pins", format!("all that {} asks for is installed", file.path.display()));
    }
    report.add([Finding {
        subject: "func.json".into(),
        problem: format!("{} asks for workloads that are not installed", file.path.display()),
        remedy: "Run `func workload restore`".into(),
        damage: true,
    }]);
}

/// Returns whether there is one. Which of several runs the app is known once it is loaded.
pub(super) fn check_host(catalog: &Catalog, report: &mut Report) -> bool {
    if let Some(host) = setup::missing_host(catalog) {
        let remedy = format!("Run `func setup`, or `func workload install {host}`");
        report.warn("host", format!("`{host}` is not installed, so `func start` cannot run an app"), &remedy);
        return false;
    }
    let hosts = catalog.candidates().into_iter().map(|candidate| candidate.entry());
    let hosts = hosts.filter(|entry| entry.capabilities().host_launcher.is_some());
    let names: Vec<String> = hosts.map(|entry| format!("{} {}", entry.short_name(), entry.package_version)).collect();
    report.pass("host", names.join(", "));
    true
}
