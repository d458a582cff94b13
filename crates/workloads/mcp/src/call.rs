//! What a function is handed when a client calls it.

use anyhow::Result;
use func_workload_sdk::{BindingValue, Context, ManualTrigger, TriggerData, Triggered, UserError};
use serde_json::{Map, Value, json};

use crate::entry::{Entry, Kind, without_nulls};

pub(crate) const STREAMABLE: &str = "http-streamable";
pub(crate) const LEGACY_SSE: &str = "http-sse";

#[derive(Default)]
pub(crate) struct Caller {
    pub(crate) transport: &'static str,
    pub(crate) session: Option<String>,
    /// The `clientInfo` of its `initialize`, which only a legacy session keeps.
    pub(crate) client: Value,
    pub(crate) headers: Map<String, Value>,
    /// It is the user's own `func mcp`, which may hear why a function failed.
    pub(crate) is_command: bool,
}

/// `key` is the name or URI as it was asked for. The error says what is wrong with the arguments.
pub(crate) fn trigger(entry: &Entry, key: &str, arguments: &Value, caller: &Caller) -> Result<Triggered, String> {
    let transport =
        json!({ "name": caller.transport, "sessionId": caller.session, "properties": { "headers": caller.headers } });
    let (mut context, mut data) = (Value::Null, TriggerData::new());
    if let Some(uri) = &entry.uri {
        let values = uri.capture(key).ok_or_else(|| format!("The URI '{key}' does not fit '{}'.", entry.key))?;
        data.extend(values.into_iter().map(|(name, value)| (name, BindingValue::String(value))));
        data.insert("mcpresourceuri".into(), BindingValue::String(key.to_owned()));
        context["uri"] = key.into();
    } else {
        let arguments = checked(entry, arguments)?;
        let as_text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let given = arguments.iter().filter(|(_, value)| !value.is_null());
        let texts: Map<String, Value> = given.map(|(name, value)| (name.clone(), as_text(value).into())).collect();
        data.insert(format!("mcp{}args", entry.kind.noun()), BindingValue::json(&texts));
        context["name"] = entry.key.clone().into();
        context["arguments"] = arguments.into();
    }
    context["sessionid"] = caller.session.clone().into();
    context["clientinfo"] = caller.client.clone();
    context["transport"] = without_nulls(transport);
    let context = without_nulls(context).to_string();
    data.insert(format!("mcp{}context", entry.kind.noun()), BindingValue::Json(context.clone()));
    data.extend(caller.session.clone().map(|session| ("mcpsessionid".into(), BindingValue::String(session))));
    Ok(Triggered { value: BindingValue::String(context), trigger_data: data })
}

/// As in Azure, only their presence is checked, and not their types.
fn checked(entry: &Entry, arguments: &Value) -> Result<Map<String, Value>, String> {
    let arguments = match arguments {
        Value::Null => Map::new(),
        other => other.as_object().ok_or("The arguments must be a JSON object.")?.clone(),
    };
    let required = entry.required.iter().map(String::as_str);
    let missing: Vec<&str> = required.filter(|name| arguments.get(*name).is_none_or(Value::is_null)).collect();
    let what = if entry.kind == Kind::Tool { "tool properties" } else { "prompt arguments" };
    match missing.is_empty() {
        true => Ok(arguments),
        false => Err(format!("One or more required {what} are missing values. Please provide: {}", missing.join(", "))),
    }
}

/// For `func invoke`, whose data is the arguments, or a resource's URI.
pub(crate) fn manual(_: &Context, ManualTrigger { function, binding, input }: ManualTrigger) -> Result<Triggered> {
    let kind = Kind::of(&binding).ok_or_else(|| UserError::new("this is not an MCP trigger"))?;
    let entry = Entry::parse(kind, &function, &binding).map_err(UserError::new)?;
    let (key, arguments) = match (kind, input.trim()) {
        (_, "") if entry.is_template() => {
            return Err(UserError::new(format!("the data must be a URI that fits '{}'", entry.key)).into());
        }
        (_, "") => (entry.key.as_str(), Value::Null),
        (Kind::Resource, uri) => (uri, Value::Null),
        (_, text) => (entry.key.as_str(), serde_json::from_str(text).unwrap_or_else(|_| text.into())),
    };
    let caller = Caller { transport: STREAMABLE, session: Some(func_binding_kit::random_id()?), ..Caller::default() };
    Ok(trigger(&entry, key, &arguments, &caller).map_err(UserError::new)?)
}
