//! From what a function returned to what its client gets. An error finishes the sentence "the function returned …".

use base64::{Engine, prelude::BASE64_STANDARD};
use func_workload_sdk::BindingValue;
use serde_json::{Value, json};

use crate::entry::{Entry, Kind, without_nulls};

pub(crate) fn of(entry: &Entry, key: &str, returned: Option<BindingValue>) -> Result<Value, &'static str> {
    let returned = returned.filter(|value| !matches!(value, BindingValue::Json(text) if text == "null"));
    match entry.kind {
        Kind::Tool => tool(returned.map(text_of), entry.wraps_result),
        Kind::Prompt => prompt(returned.map(text_of), entry.wraps_result),
        Kind::Resource => resource(returned, key, &entry.listed["mimeType"]),
    }
}

pub(crate) fn text_block(text: &str) -> Value {
    json!({ "type": "text", "text": text })
}

fn tool(text: Option<String>, is_wrapped: bool) -> Result<Value, &'static str> {
    let Some(text) = text else { return Ok(json!({ "content": [] })) };
    let Some(wrapper) = wrapper(&text).filter(|_| is_wrapped) else {
        return Ok(json!({ "content": [text_block(&text)] }));
    };
    let mut result = match (wrapper["type"].as_str(), inner(&wrapper["content"])) {
        (Some("call_tool_result"), whole @ Value::Object(_)) => whole,
        (Some("multi_content_result"), blocks @ Value::Array(_)) => json!({ "content": blocks }),
        (_, block @ Value::Object(_)) => json!({ "content": [block] }),
        _ => return Err("a result whose `content` is not the JSON of a content block"),
    };
    // The protocol has no place for structured content that is not an object.
    if let structured @ Value::Object(_) = inner(&wrapper["structuredContent"]) {
        result["structuredContent"] = structured;
    }
    Ok(without_nulls(result))
}

fn prompt(text: Option<String>, is_wrapped: bool) -> Result<Value, &'static str> {
    let Some(text) = text else { return Ok(json!({ "messages": [] })) };
    if let Some(wrapper) = wrapper(&text).filter(|_| is_wrapped) {
        return match (wrapper["type"].as_str(), inner(&wrapper["content"])) {
            (Some("get_prompt_result"), whole @ Value::Object(_)) => Ok(without_nulls(whole)),
            (Some("prompt_messages"), messages @ Value::Array(_)) => Ok(json!({ "messages": messages })),
            _ => Err("a result that is neither a `get_prompt_result` nor `prompt_messages`"),
        };
    }
    // The SDKs for Python and Node tell users to return a whole result as JSON text.
    let is_message = |message: &Value| message["role"].is_string() && message["content"].is_object();
    let is_whole = |whole: &Value| whole["messages"].as_array().is_some_and(|all| all.iter().all(is_message));
    let whole = serde_json::from_str(&text).ok().filter(is_whole).map(without_nulls);
    Ok(whole.unwrap_or_else(|| json!({ "messages": [{ "role": "user", "content": text_block(&text) }] })))
}

fn resource(returned: Option<BindingValue>, uri: &str, mime_type: &Value) -> Result<Value, &'static str> {
    let mut entry = match returned {
        None => return Ok(json!({ "contents": [] })),
        Some(BindingValue::BytesBase64(blob)) => json!({ "blob": blob }),
        Some(BindingValue::String(text)) => {
            let wrapped = serde_json::from_str::<Value>(&text).ok().map(|wrapper| inner(&wrapper["content"]));
            let is_entry = |entry: &Value| entry["text"].is_string() || entry["blob"].is_string();
            wrapped.filter(is_entry).unwrap_or_else(|| json!({ "text": text }))
        }
        Some(_) => return Err("a value that is neither text nor bytes, as a resource must be"),
    };
    for (key, default) in [("uri", &uri.into()), ("mimeType", mime_type)] {
        if entry[key].is_null() {
            entry[key] = default.clone();
        }
    }
    Ok(json!({ "contents": [without_nulls(entry)] }))
}

fn wrapper(text: &str) -> Option<Value> {
    let is_wrapper = |wrapper: &Value| wrapper["type"].is_string() && wrapper["content"].is_string();
    serde_json::from_str(text).ok().filter(is_wrapper)
}

/// JSON inside a string, or null.
fn inner(text: &Value) -> Value {
    text.as_str().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default()
}

fn text_of(value: BindingValue) -> String {
    match value {
        BindingValue::String(text) | BindingValue::Json(text) => text,
        BindingValue::BytesBase64(encoded) => {
            BASE64_STANDARD.decode(&encoded).ok().and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or(encoded)
        }
        BindingValue::List(items) => Value::from_iter(items.into_iter().map(text_of)).to_string(),
        BindingValue::Model(model) => model.content_base64,
    }
}
