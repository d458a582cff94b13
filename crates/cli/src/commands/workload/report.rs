//! The commands that only read.

use anyhow::Result;
use func_nuget::Version;
use func_store::{Hit, Installed, Registry, UpdateOptions, UpdatePlan, history};
use serde_json::{Value, json};

use super::change::{SOURCES, report_failures};
use crate::{
    args::workload::FeedArgs,
    commands::listing::{self, Listed, print_table},
    session::Session,
    ui::{self, Table, progress::waiting_for},
};

/// The facts that `info` shows, by their keys in its JSON.
const LABELS: [(&str, &str); 15] = [
    ("displayName", "Title"),
    ("title", "Title"),
    ("description", "Description"),
    ("packageId", "Package"),
    ("aliases", "Aliases"),
    ("version", "Version"),
    ("installed", "Installed"),
    ("installedVersions", "Versions here"),
    ("kind", "Kind"),
    ("capabilities", "Capabilities"),
    ("stacks", "Stacks"),
    ("commands", "Commands"),
    ("source", "Source"),
    ("path", "Path"),
    ("sha512", "SHA-512"),
];

pub(super) fn list(session: &Session, all_versions: bool, as_json: bool) -> Result<()> {
    let catalog = session.catalog().or_else(|error| {
        // A broken func.json must not hide what is installed.
        let alone = func_store::Catalog::with_pins(session.home.clone(), None)?;
        ui::report(&error);
        anyhow::Ok(alone)
    })?;
    let candidates = if catalog.func_json.is_some() { catalog.candidates() } else { Vec::new() };
    let is_pinned_here =
        |installed: &Installed<'_>| candidates.iter().any(|candidate| std::ptr::eq(candidate.entry(), installed.entry));
    let shown = catalog.all().filter(|installed| all_versions || installed.entry.active || is_pinned_here(installed));
    let mut rows: Vec<Listed<'_>> = shown.map(Listed::from).collect();
    rows.sort_by_key(|row| (row.package_id, row.version));
    if as_json {
        return ui::json(&rows);
    }
    print_table(&rows);
    Ok(())
}

fn unusual(source: &str) -> &str {
    if func_store::is_default_source(source) { "" } else { source }
}

/// What the sources that answered have is shown even when another fails.
pub(super) async fn search(session: &Session, query: &str, feeds: &FeedArgs, as_json: bool) -> Result<i32> {
    let sources = session.sources(&feeds.sources.source)?;
    let (hits, mut failures) = waiting_for(SOURCES, sources.search(query, feeds.include_prereleases)).await?;
    if let Some(error) = failures.pop_if(|_| hits.is_empty()) {
        failures.iter().for_each(|other| ui::warn(format_args!("{other:#}")));
        return Err(error);
    }
    failures.iter().for_each(|error| ui::warn(format_args!("the results are incomplete: {error:#}")));
    if as_json {
        ui::json(&hits)?;
    } else if hits.is_empty() {
        ui::status(if feeds.include_prereleases {
            "No workload matches"
        } else {
            "No workload matches; `--include-prereleases` looks further"
        });
    } else {
        print_hits(&hits);
    }
    Ok(0)
}

fn print_hits(hits: &[Hit]) {
    let mut table = Table::new(&["NAME", "VERSION", "PACKAGE", "SOURCE", "TITLE", "DESCRIPTION"]);
    let is_brief = listing::is_brief();
    for hit in hits {
        let name = if hit.aliases.is_empty() { hit.package_id.to_string() } else { hit.aliases.join(", ") };
        let (version, source) = (hit.version.to_string(), unusual(&hit.source));
        let (title, description) = (hit.title.as_deref().unwrap_or_default(), hit.description.as_deref());
        if is_brief {
            let note = if source.is_empty() { String::new() } else { format!("source: {source}") };
            table.row(&[&name, &version, "", "", title, &listing::summary(description, &hit.package_id, &note)]);
        } else {
            table.row(&[&name, &version, hit.package_id.as_str(), source, title, description.unwrap_or_default()]);
        }
    }
    table.print();
}

pub(super) async fn outdated(session: &Session, feeds: &FeedArgs, as_json: bool) -> Result<i32> {
    let (registry, sources) = (Registry::read(&session.home)?, session.sources(&feeds.sources.source)?);
    let options = UpdateOptions { major: false, prerelease: feeds.include_prereleases };
    let mut plan = waiting_for(SOURCES, UpdatePlan::check(registry.all_active(), options, &sources)).await;
    plan.available.retain(|found| found.latest > found.version || found.deprecated.is_some());
    if as_json {
        ui::json(&plan.available)?;
    } else if !plan.available.is_empty() {
        let mut table = Table::new(&["NAME", "INSTALLED", "UPDATE", "LATEST", "SOURCE", "NOTE"]);
        for found in &plan.available {
            let update = found.update.as_ref().map_or("-".to_owned(), Version::to_string);
            let note = found.deprecated.as_ref().map(|reason| format!("deprecated: {reason}")).unwrap_or_default();
            let source = unusual(found.source.as_deref().unwrap_or_default());
            table.row(&[&found.name, &found.version.to_string(), &update, &found.latest.to_string(), source, &note]);
        }
        table.print();
    } else if plan.failures.is_empty() {
        ui::status("Every workload is up to date");
    }
    if !plan.available.is_empty()
        && let Some(newest) = waiting_for(SOURCES, UpdatePlan::newest_set(&registry, options, &sources)).await
    {
        ui::status(match registry.last_applied_set() {
            Some(applied) if *applied >= newest => format!(
                "`func workload update --all` keeps to the newest workload set, {applied}; `func workload update <id>` leaves it"
            ),
            _ => format!("Workload set {newest} is available, and `func workload update --all` prefers it"),
        });
    }
    Ok((report_failures(&mut plan.failures, "check") > 0).into())
}

/// An installed workload is described from the registry, with no network; any other from the sources.
pub(super) async fn info(session: &Session, name: &str, feeds: &FeedArgs, as_json: bool) -> Result<()> {
    let catalog = session.catalog()?;
    let facts = if catalog.resolve(name)?.is_some() && feeds.sources.source.is_empty() {
        let installed = catalog.named(name)?.installed;
        let (entry, mut facts) = (installed.entry, json!(Listed::from(installed)));
        let versions: Vec<&Version> =
            catalog.versions(&entry.package_id).iter().map(|other| &other.entry.package_version).collect();
        let commands: Vec<&str> = entry.capabilities().commands.iter().map(|command| command.name.as_str()).collect();
        let stacks: Vec<&str> = entry.capabilities().stacks().iter().map(|stack| stack.id.as_str()).collect();
        let more = json!({ "installed": true, "installedVersions": versions, "stacks": stacks, "commands": commands, "sha512": entry.sha512 });
        more.as_object().into_iter().flatten().for_each(|(key, value)| facts[key] = value.clone());
        facts
    } else {
        let sources = session.sources(&feeds.sources.source)?;
        let mut facts = json!(waiting_for(SOURCES, sources.describe(name, feeds.include_prereleases)).await?);
        facts["installed"] = catalog.resolve(name)?.is_some().into();
        facts
    };
    if as_json {
        return ui::json(&facts);
    }
    for (label, value) in LABELS.map(|(key, label)| (label, in_words(&facts[key]))) {
        if !value.is_empty() {
            ui::out(format_args!("{:15}{value}", format!("{label}:")));
        }
    }
    Ok(())
}

fn in_words(value: &Value) -> String {
    match value {
        Value::Bool(is_so) => (if *is_so { "yes" } else { "no" }).to_owned(),
        Value::Array(items) => items.iter().map(in_words).collect::<Vec<_>>().join(", "),
        other => ui::one_line(other.as_str().unwrap_or_default()),
    }
}

pub(super) fn history(session: &Session, as_json: bool) -> Result<()> {
    let records = history::read(&session.home)?;
    history::unreadable(&session.home)
        .for_each(|file| ui::warn(format_args!("`{}` is unreadable, and left out", file.display())));
    if as_json {
        return ui::json(&records);
    }
    if records.is_empty() {
        ui::status("The home has not been changed yet");
    }
    for record in &records {
        ui::done(&format!("{:>3}", record.number), format_args!("{}  {}", record.time, record.command));
        record.changes().iter().for_each(|change| ui::out(format_args!("      {change}")));
        ui::out(format_args!("      set: {} -> {}", record.before.set, record.after.set));
    }
    Ok(())
}
