//! Settings, between `local.settings.json` and Azure. Only their names are ever shown.

use std::path::Path;

use anyhow::Result;
use func_project::{LocalSettings, Section};
use func_workload_sdk::{Context, Env, UserError};

use crate::{
    app_settings::{self, AppSettings, RUN_FROM_PACKAGE, canonical},
    az::FunctionApp,
};

const CONNECTION_STRINGS: &str = "connectionstrings:";
/// They say where the app's code is. A copy that was fetched earlier would bring back old code, or another app's.
const PLACES_OF_CODE: [&str; 5] = [
    RUN_FROM_PACKAGE,
    "WEBSITE_RUN_FROM_ZIP",
    "SCM_RUN_FROM_PACKAGE",
    "WEBSITE_CONTENTSHARE",
    "WEBSITE_CONTENTAZUREFILECONNECTIONSTRING",
];

/// The name under which the app sees a setting.
fn seen_as(section: Section, name: &str) -> String {
    let prefix = if section == Section::ConnectionStrings { CONNECTION_STRINGS } else { "" };
    format!("{prefix}{}", canonical(name))
}

pub(crate) fn fetch(context: &Context, app: &FunctionApp<'_>, project: &Path) -> Result<()> {
    let sources = [
        (Section::Values, AppSettings::read(app)?),
        (Section::ConnectionStrings, AppSettings::connection_strings(app)?),
    ];
    let (mut local, mut report) = (LocalSettings::read(project)?, Vec::new());
    for (section, settings) in sources {
        for (name, value) in settings.0 {
            let Some(value) = value else {
                context.warn(format!("{name} is not fetched: `az` hides its value"));
                continue;
            };
            let spellings = local_spellings(&local, &seen_as(section, &name));
            if spellings.is_empty() {
                local.set(section, &name, &value)?;
                report.push(format!("Added {name}"));
            }
            for (section, name, _) in spellings.into_iter().filter(|(_, _, own)| *own != value) {
                replace(&mut local, section, &name, &value)?;
                report.push(format!("Replaced {name}"));
            }
        }
    }
    local.save()?;
    report.iter().for_each(|line| context.info(line));
    context.info(format!("local.settings.json has the settings of {}", app.name));
    Ok(())
}

fn local_spellings(local: &LocalSettings, wanted: &str) -> Vec<(Section, String, String)> {
    let entries = |section| local.entries(section).into_iter().map(move |(name, value)| (section, name, value));
    let all = entries(Section::Values).chain(entries(Section::ConnectionStrings));
    all.filter(|(section, name, _)| seen_as(*section, name) == wanted).collect()
}

fn replace(local: &mut LocalSettings, section: Section, name: &str, value: &str) -> Result<()> {
    local.set(section, name, value)?;
    // The old value was nested, so it now stands beside the new one.
    if local.entries(section).iter().any(|(own, old)| own == name && old != value) {
        while local.remove(section, name)? {}
        local.set(section, name, value)?;
    }
    Ok(())
}

pub(crate) fn publish(context: &Context, app: &FunctionApp<'_>, project: &Path, overwrite: bool) -> Result<()> {
    let (local, remote) = (LocalSettings::read(project)?, AppSettings::read(app)?);
    let values = local.entries(Section::Values);
    let is_connection_string = |name: &str| canonical(name).starts_with(CONNECTION_STRINGS);
    let connection_strings = match values.iter().any(|(name, _)| is_connection_string(name)) {
        true => AppSettings::connection_strings(app)?.0,
        false => Vec::new(),
    };
    let mut changes = Env::new();
    for (position, (name, value)) in values.iter().enumerate() {
        let key = canonical(name);
        if let Some((earlier, own)) = values[..position].iter().find(|(earlier, _)| canonical(earlier) == key) {
            let error = UserError::new(format!("local.settings.json sets one setting as `{earlier}` and as `{name}`"));
            anyhow::ensure!(own == value, error.hint("Remove one of them"));
            continue;
        }
        let in_azure: Vec<_> = remote.named(name).collect();
        let is_current = !in_azure.is_empty() && in_azure.iter().all(|(_, theirs)| theirs.as_ref() == Some(value));
        // Flex Consumption refuses the runtime as a setting, and other plans have it already.
        if is_current || key.starts_with(&canonical(func_project::WORKER_RUNTIME)) {
            continue;
        }
        let shadowed = connection_strings.iter().find(|(own, _)| seen_as(Section::ConnectionStrings, own) == key);
        // A connection string wins over the settings of an identity, such as `AzureWebJobsStorage__accountName`.
        let identity = remote.0.iter().find(|(own, _)| canonical(own).starts_with(&format!("{key}:")));
        let held_back = match (shadowed, identity) {
            _ if func_stack::is_emulated(value) => "is not sent: it points at the local emulator".into(),
            _ if PLACES_OF_CODE.iter().any(|own| canonical(own) == key) => {
                "is not sent: it says where the deployed code is".into()
            }
            (Some((own, _)), _) if in_azure.is_empty() => format!("is not sent: Azure has the connection string {own}"),
            _ if !overwrite && !in_azure.is_empty() => {
                "differs in Azure and is kept; `--overwrite-settings` replaces it".into()
            }
            (_, Some((own, _))) if !overwrite => {
                format!("is not sent: it would override {own}; `--overwrite-settings` sends it")
            }
            _ => {
                // Linux allows no `:` in a name.
                changes.extend(in_azure.is_empty().then(|| (name.replace(':', "__"), value.clone())));
                changes.extend(in_azure.iter().map(|(own, _)| (own.clone(), value.clone())));
                continue;
            }
        };
        context.warn(format!("{name} {held_back}"));
    }
    if !local.entries(Section::ConnectionStrings).is_empty() {
        context.warn("`ConnectionStrings` is not sent; `az webapp config connection-string set` sets those");
    }
    app_settings::set(app, &changes)?;
    changes.keys().for_each(|name| context.info(format!("Sent {name}")));
    Ok(())
}
