//! Each subcommand, and the HTTP call that it stands for.

use anyhow::Result;
use func_workload_sdk::{RunCommand, UserError};
use reqwest::Method;
use serde_json::Value;

use super::filter::{self, Filter};

/// Options that go in the query as they are, and their names there.
const IN_QUERY: [(&str, &str); 5] = [
    ("operation", "op"),
    ("task-hub-name", "taskHub"),
    ("connection-string-setting", "connection"),
    ("reason", "reason"),
    ("top", "top"),
];
const NEVER_BLANK: [&str; 4] = ["task-hub-name", "connection-string-setting", "created-after", "created-before"];

pub(crate) struct Call {
    pub(crate) method: Method,
    /// Segments, not yet encoded.
    pub(crate) path: Vec<String>,
    pub(crate) query: Vec<(&'static str, String)>,
    pub(crate) body: Option<String>,
    hides_output: bool,
    /// The answer is the user's own data.
    is_state: bool,
}

impl Call {
    pub(crate) fn of(request: &RunCommand) -> Result<Self> {
        let (options, name) = (&request.options, request.command.last().map_or("", String::as_str));
        let given = |option| {
            options.integer(option).map_or_else(|| options.strings(option).join(","), |number| number.to_string())
        };
        // An unset shell variable must not widen a purge, or send a command to the default hub.
        let is_blank = |option: &&str| options.string(option).is_some_and(|text| text.trim().is_empty());
        if let Some(option) = NEVER_BLANK.into_iter().find(is_blank) {
            return Err(UserError::usage(format!("`--{option}` is empty"))
                .hint("Give it a value, or leave it out")
                .into());
        }
        if let Some(top) = options.integer("top").filter(|top| !(1..=i32::MAX.into()).contains(top)) {
            return Err(UserError::usage(format!("`--top {top}` is out of range")).hint("Pass 1 or more").into());
        }
        let mut query: Vec<_> =
            IN_QUERY.iter().map(|&(option, key)| (key, given(option))).filter(|(_, value)| !value.is_empty()).collect();
        let (id, instances) = (options.string("id"), Some("instances"));
        let key = options.string("key").map(|key| if key.is_empty() { "$" } else { key });
        let entity = vec![Some("entities"), options.string("name"), key];
        let (method, path) = match name {
            "start-new" => (Method::POST, vec![Some("orchestrators"), options.string("function-name"), id]),
            "raise-event" => (Method::POST, vec![instances, id, Some("raiseEvent"), options.string("event-name")]),
            "terminate" | "rewind" | "suspend" | "resume" | "restart" => {
                (Method::POST, vec![instances, id, Some(name)])
            }
            "skip-timer" => (Method::POST, vec![instances, id, Some("skipTimer")]),
            "get-entities" | "get-entity" => (Method::GET, entity),
            "signal-entity" => (Method::POST, entity),
            "purge-history" => (Method::DELETE, vec![instances, id]),
            _ => (Method::GET, vec![instances, id]),
        };
        match name {
            "get-runtime-status" => query.push(("showInput", options.flag("show-input").to_string())),
            "get-history" => query.extend([("showHistory", "true".into()), ("showHistoryOutput", "true".into())]),
            "get-instances" => query.extend(Filter::read(options)?.query()),
            "purge-history" => query.extend(Filter::read(options)?.for_purge(id)?.query()),
            "get-entities" => query.push(("fetchState", "true".into())),
            "restart" => query.push(("restartWithNewInstanceId", (!options.flag("same-id")).to_string())),
            "skip-timer" => {
                let by = options.string("by").map(filter::milliseconds).transpose()?;
                query.extend(by.map(|by| ("milliseconds", by.to_string())));
            }
            _ => {}
        }
        let path: Vec<String> = path.into_iter().flatten().map(str::to_owned).collect();
        // A URL drops a segment of dots, and a host decodes the path before it splits it: either names something else.
        let is_unsafe = |segment: &&String| {
            ["", ".", ".."].contains(&segment.trim())
                || segment.contains(|character: char| character.is_control() || "/\\".contains(character))
        };
        if let Some(segment) = path.iter().find(is_unsafe) {
            return Err(UserError::usage(format!("`{}` cannot be an id or a name", segment.escape_debug())).into());
        }
        let data = options
            .string("input")
            .or(options.string("event-data"))
            .map(|data| json_text(request, data))
            .transpose()?;
        let body = data.or_else(|| (name == "raise-event").then(|| "null".to_owned()));
        Ok(Self {
            method,
            path,
            query,
            body,
            is_state: name == "get-entity",
            hides_output: name == "get-runtime-status" && !options.flag("show-output"),
        })
    }

    /// The answer without what was not asked for, and without the management URLs, which hold a key.
    pub(crate) fn shown(&self, mut answer: Value) -> Value {
        if let Some(fields) = answer.as_object_mut().filter(|_| !self.is_state) {
            fields.retain(|key, _| !(key.ends_with("Uri") || (self.hides_output && key == "output")));
        }
        answer
    }
}

/// Text that is not JSON is sent as a JSON string.
fn json_text(request: &RunCommand, data: &str) -> Result<String> {
    let text = data
        .strip_prefix('@')
        .map_or_else(|| Ok(data.to_owned()), |file| fs_err::read_to_string(request.directory.join(file)))?;
    let text = text.trim_start_matches('\u{feff}');
    match serde_json::from_str::<Value>(text) {
        Ok(_) => Ok(text.to_owned()),
        Err(error) if text.trim_start().starts_with(['{', '[']) => {
            Err(UserError::usage(format!("the data is not valid JSON: {error}")).into())
        }
        Err(_) => Ok(Value::from(text).to_string()),
    }
}
