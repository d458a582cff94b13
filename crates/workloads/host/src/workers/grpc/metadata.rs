//! Between a function's declaration and its metadata in `FunctionRpc`.

use std::path::PathBuf;

use func_files::jsonc;
use serde_json::{Value, json};

use super::{
    messages::{BindingEntry, BindingInfo, Metadata, RetryOptions, Span, Status},
    typed_data::TextEntry,
};
use crate::model::{Declaration, expression::new_guid};

/// A function that the worker found by itself.
pub(super) fn declaration(metadata: &Metadata) -> Declaration {
    let bindings: Result<_, _> =
        metadata.raw_bindings.iter().map(|text| serde_json::from_str(text).map(respell)).collect();
    let failure = metadata.status.clone().and_then(|status| Status::failure(Some(status)));
    let path = |text: &String| (!text.is_empty()).then(|| PathBuf::from(text));
    Declaration {
        name: metadata.name.clone(),
        retry: metadata.retry.as_ref().map(retry_policy).unwrap_or_default(),
        directory: path(&metadata.directory),
        script_file: path(&metadata.script_file),
        entry_point: Some(metadata.entry_point.clone()).filter(|name| !name.is_empty()),
        error: match &bindings {
            Ok(_) => failure.map(|exception| exception.describe()),
            Err(error) => Some(format!("one of its bindings is not JSON: {error}.")),
        },
        bindings: bindings.unwrap_or_default(),
    }
}

/// A function that the host found in a `function.json`.
pub(super) fn metadata(declaration: &Declaration, language: &str) -> Metadata {
    let path = |path: &Option<PathBuf>| path.as_ref().map(|path| path.display().to_string()).unwrap_or_default();
    Metadata {
        name: declaration.name.clone(),
        directory: path(&declaration.directory),
        script_file: path(&declaration.script_file),
        entry_point: declaration.entry_point.clone().unwrap_or_default(),
        language: language.to_owned(),
        ..Metadata::default()
    }
}

/// What a request to load the function holds.
pub(super) fn for_loading(mut metadata: Metadata, declaration: &Declaration) -> Metadata {
    if metadata.function_id.is_empty() {
        metadata.function_id = new_guid();
    }
    Metadata { bindings: declaration.bindings.iter().filter_map(binding_entry).collect(), status: None, ..metadata }
}

fn binding_entry(binding: &Value) -> Option<BindingEntry> {
    let fields = binding.as_object()?;
    let text = |key| jsonc::get(fields, key).and_then(Value::as_str).unwrap_or_default();
    let number = |key, names: &[&str]| {
        (0..).zip(names).find(|(_, name)| name.eq_ignore_ascii_case(text(key))).map_or(0, |found| found.0)
    };
    let properties = jsonc::get(fields, "properties").and_then(Value::as_object).into_iter().flatten();
    let entry = |(key, value): (&String, &Value)| TextEntry {
        key: key.clone(),
        value: value.as_str().map_or_else(|| value.to_string(), str::to_owned),
    };
    let info = BindingInfo {
        kind: text("type").to_owned(),
        direction: number("direction", &["in", "out", "inout"]),
        data_type: number("dataType", &["", "string", "binary", "stream"]),
        properties: properties.map(entry).collect(),
    };
    Some(BindingEntry { key: text("name").to_owned(), value: Some(info) })
}

/// Adds the `function.json` spelling of a key that a worker may give by the name of the extension's own property.
fn respell(mut binding: Value) -> Value {
    if let Some(fields) = binding.as_object_mut()
        && let Some(path) = fields.get("blobPath").cloned()
    {
        fields.entry("path").or_insert(path);
    }
    binding
}

fn retry_policy(options: &RetryOptions) -> Value {
    let time_span = |span: &Option<Span>| {
        span.as_ref().map(|Span { seconds, nanos }| {
            let (days, hours, minutes) = (seconds / 86_400, seconds / 3600 % 24, seconds / 60 % 60);
            format!("{days}.{hours:02}:{minutes:02}:{:02}.{:03}", seconds % 60, nanos / 1_000_000)
        })
    };
    json!({
        "strategy": if options.strategy == 1 { "fixedDelay" } else { "exponentialBackoff" },
        "maxRetryCount": options.max_retry_count,
        "delayInterval": time_span(&options.delay),
        "minimumInterval": time_span(&options.minimum),
        "maximumInterval": time_span(&options.maximum),
    })
}
