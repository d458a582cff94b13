//! Settings, between `local.settings.json` and Azure. Only their names are ever shown.

use std::{ffi::OsString, io::Write, path::Path};

use anyhow::Result;
use func_project::{LocalSettings, Section};
use func_workload_sdk::{Context, Env};

use crate::az::FunctionApp;

fn listed(app: &FunctionApp<'_>, words: &str) -> Result<Env> {
    let answer = app.query(words)?;
    let entries = answer.as_array().into_iter().flatten();
    let value =
        |entry: &serde_json::Value| entry["value"].as_str().or(entry["value"]["value"].as_str()).map(str::to_owned);
    Ok(entries.filter_map(|entry| Some((entry["name"].as_str()?.to_owned(), value(entry)?))).collect())
}

pub(crate) fn fetch(context: &Context, app: &FunctionApp<'_>, project: &Path) -> Result<()> {
    let mut local = LocalSettings::read(project)?;
    let sources = [
        (Section::Values, "functionapp config appsettings list"),
        (Section::ConnectionStrings, "webapp config connection-string list"),
    ];
    let mut report = Vec::new();
    for (section, words) in sources {
        let before = Env::from_iter(local.entries(section));
        for (name, value) in listed(app, words)?.into_iter().filter(|(name, value)| before.get(name) != Some(value)) {
            local.set(section, &name, &value)?;
            report.push(format!("{} {name}", if before.contains_key(&name) { "Replaced" } else { "Added" }));
        }
    }
    local.save()?;
    report.iter().for_each(|line| context.info(line));
    context.info(format!("local.settings.json has the settings of {}", app.name));
    Ok(())
}

pub(crate) fn publish(context: &Context, app: &FunctionApp<'_>, project: &Path, overwrite: bool) -> Result<()> {
    let remote = listed(app, "functionapp config appsettings list")?;
    let mut changes = Env::new();
    for (name, value) in LocalSettings::read(project)?.entries(Section::Values) {
        let name = name.replace(':', "__");
        match remote.iter().find(|(own, _)| own.eq_ignore_ascii_case(&name)) {
            Some((_, theirs)) if *theirs == value => {}
            // Flex Consumption refuses the runtime as a setting, and other plans have it already.
            _ if name.starts_with(func_project::WORKER_RUNTIME) => {}
            _ if func_stack::is_emulated(&value) => {
                context.warn(format!("{name} is not sent: it points at the local emulator"))
            }
            Some(_) if !overwrite => {
                context.warn(format!("{name} differs in Azure and is kept; `--overwrite-settings` replaces it"))
            }
            _ => drop(changes.insert(name, value)),
        }
    }
    if changes.is_empty() {
        return Ok(());
    }
    // Only its owner can read this file, and no value reaches a command line.
    let mut file = tempfile::Builder::new().suffix(".json").tempfile()?;
    file.write_all(&serde_json::to_vec(&changes)?)?;
    let (file, mut argument) = (file.into_temp_path(), OsString::from("@"));
    argument.push(&file);
    context.run(
        app.command("functionapp config appsettings set")?.arg("--settings").arg(argument).args(["--output", "none"]),
    )?;
    changes.keys().for_each(|name| context.info(format!("Sent {name}")));
    Ok(())
}
