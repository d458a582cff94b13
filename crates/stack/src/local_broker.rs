//! Points a new Service Bus or Event Hubs function at the local broker.

use std::path::Path;

use func_files::jsonc::Document;
use func_project::{LOCAL_BROKER_PORT, LOCAL_SETTINGS, LocalSettings, local_broker_connection};
use func_workload_sdk::Plan;

/// Adds the setting, unless the app has it in any form.
pub(crate) fn connect(mut plan: Plan, project: &Path, setting: &str) -> Plan {
    let connection = local_broker_connection(LOCAL_BROKER_PORT);
    let by_hand = format!("For the local broker, run `func settings add {setting} \"{connection}\"`");
    let Ok(stored) = LocalSettings::read(project) else { return plan.note(by_hand) };
    let inherited = std::env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    if stored.environment().into_keys().chain(inherited).any(|name| belongs_to(&name, setting)) {
        return plan;
    }
    let with_setting = |mut document: Document| {
        if document.root.is_empty() {
            document.set(&["IsEncrypted"], &false.into()).ok()?;
        }
        document.set(&["Values", setting], &connection.as_str().into()).ok()?;
        String::from_utf8(document.to_bytes()).ok()
    };
    if let Some(planned) = plan.files.iter_mut().find(|file| file.path == LOCAL_SETTINGS) {
        let document = Document::from_bytes(planned.content.as_deref().unwrap_or_default().as_bytes(), LOCAL_SETTINGS);
        planned.content = document.ok().and_then(with_setting).or(planned.content.take());
    } else {
        match Document::read_or_empty(&project.join(LOCAL_SETTINGS)).ok().and_then(with_setting) {
            Some(content) => plan = plan.update(LOCAL_SETTINGS, content),
            None => return plan.note(by_hand),
        }
    }
    plan.note(format!("The setting {setting} now leads to the local broker, which starts with the app"))
}

/// Whether `name` is the connection's string, or one of the settings of its identity.
fn belongs_to(name: &str, connection: &str) -> bool {
    let (name, connection) = (name.replace("__", ":").to_lowercase(), connection.to_lowercase());
    let first = name.trim_start_matches("connectionstrings:").split(':').next().unwrap_or_default();
    first == connection || first.strip_prefix("azurewebjobs") == Some(&connection)
}
