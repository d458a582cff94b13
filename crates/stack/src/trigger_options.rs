//! Refuses the values of a template's options with which its function could never run.

use func_project::Recurrence;
use func_workload_sdk::{Options, UserError};

const SCHEDULES: &str =
    "Write NCRONTAB, such as `0 */5 * * * *` for every five minutes, or a duration, such as `00:05:00`";
const NAMES: &str = "Use 3 to 63 lower-case letters, digits and single hyphens";

pub(crate) fn check(options: &Options, binding_type: &str) -> Result<(), UserError> {
    let values = options.0.iter().filter_map(|(name, value)| Some((name.as_str(), value.as_str()?)));
    // The value of a `%Setting%` is not known yet.
    for (name, value) in values.filter(|(_, value)| value.matches('%').count() < 2) {
        let (problem, rule) = match (binding_type, name) {
            ("timerTrigger", "schedule") if Recurrence::parse(value).is_err() => ("is not a schedule", SCHEDULES),
            ("queueTrigger", "queue-name") if !is_storage_name(&value.to_lowercase()) => ("cannot name a queue", NAMES),
            ("blobTrigger", "path") if !starts_with_container(value) => ("does not start with a container", NAMES),
            _ => continue,
        };
        return Err(UserError::usage(format!("`--{name} \"{value}\"` {problem}")).hint(rule));
    }
    Ok(())
}

/// Storage's own containers, such as `$web`, start with a dollar sign.
fn starts_with_container(path: &str) -> bool {
    is_storage_name(path.trim_start_matches('$').split('/').next().unwrap_or_default())
}

fn is_storage_name(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit();
    (3..=63).contains(&name.len()) && name.split('-').all(|word| !word.is_empty() && word.bytes().all(is_allowed))
}
