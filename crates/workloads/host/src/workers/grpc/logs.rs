//! What a worker logs and prints.

use std::{fs::File, io::Write, rc::Rc};

use anyhow::Result;
use func_workload_sdk::Level;

use super::messages::Log;
use crate::{
    model::{CONSOLE, LEVELS, Setup, Signature},
    system::Host,
};

/// Frameworks tell of each request and of the worker's own port. Only a rule that names them shows that.
const FRAMEWORKS: [&str; 8] = [
    "Microsoft.AspNetCore.",
    "Microsoft.Azure.",
    "Microsoft.DurableTask",
    "Microsoft.Extensions.",
    "Microsoft.Hosting.",
    "System.Net.Http.",
    "Azure.",
    "Grpc.",
];
/// It logs each exception of a function, which the call's result then brings again.
const REPEATER: &str = "Microsoft.Azure.Functions.Worker.FunctionsApplication";

pub(super) fn pass_on(host: &Host, setup: &Setup, log: Log, function: Option<&Signature>) {
    let level = usize::try_from(log.level).ok().and_then(|number| LEVELS.get(number).copied());
    let is_repeated = function.is_some() && log.exception.is_some() && log.category == REPEATER;
    let Some(level) = level.filter(|_| log.source < 2 && !is_repeated) else { return };
    let (levels, is_the_workers) = (&setup.config.log_levels, log.source == 1);
    let is_chatter = is_the_workers || FRAMEWORKS.iter().any(|prefix| log.category.starts_with(prefix));
    let named = levels.named_for(&log.category).or_else(|| levels.named_for("Worker").filter(|_| is_the_workers));
    let is_shown = match (named, function) {
        (Some(threshold), _) => threshold.shows(level),
        (None, _) if is_chatter && level < Level::Warning => false,
        (None, Some(function)) => function.user_logs.shows(level),
        (None, None) => levels.of("Function").shows(level),
    };
    if is_shown {
        let category = match function {
            _ if is_the_workers => "Worker".to_owned(),
            Some(function) => format!("Function.{}.User", function.name),
            None => "Function".to_owned(),
        };
        let exception = log.exception.map(|exception| format!("\n{}", exception.describe())).unwrap_or_default();
        host.events.log(level, &category, &(log.message + &exception), function.map(|_| log.invocation_id.as_str()));
    }
}

/// Takes the lines of a worker's stdout and stderr. Records for an editor go out as they are, and to its file.
pub(super) fn console(host: &Rc<Host>, setup: &Setup) -> Result<impl Fn(&str) + use<>> {
    let named = setup.app.other.get("jsonOutputFile").and_then(serde_json::Value::as_str);
    let file: Option<File> = named.map(|path| fs_err::File::create(path).map(Into::into)).transpose()?;
    let (host, threshold) = (Rc::clone(host), setup.config.log_levels.of(CONSOLE));
    Ok(move |line: &str| {
        let line = line.strip_prefix("LanguageWorkerConsoleLog").unwrap_or(line);
        if let Some(record) = line.strip_prefix("azfuncjsonlog:") {
            let _ = file.as_ref().map(|mut file| file.write_all(format!("{record}\n").as_bytes()));
            return host.context.println(record);
        }
        let level = if line.starts_with("Unhandled exception") { Level::Error } else { Level::Information };
        if threshold.shows(level) {
            host.events.log(level, CONSOLE, line, None);
        }
    })
}
