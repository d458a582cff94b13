//! The JSON in which a handler gets an invocation, and gives back its outputs.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Map, Value, json};

use crate::model::{Call, Data, HttpRequest, HttpResponse, Signature};

pub(super) fn envelope(call: Call) -> Value {
    let data: Map<_, _> =
        call.inputs.0.into_iter().map(|(name, data)| (name, data.map_or(Value::Null, envelope_value))).collect();
    let shown = call.trigger_data.0.into_iter().filter(|(name, _)| !name.to_lowercase().ends_with("trigger"));
    let mut metadata: Map<_, _> = shown.map(|(name, data)| (name, envelope_value(data))).collect();
    if let Some(retry) = call.retry {
        let exception = retry.last_error.map(|message| json!({ "Message": message }));
        metadata.insert(
            "RetryContext".into(),
            json!({ "RetryCount": retry.count, "MaxRetryCount": retry.max_count, "Exception": exception }),
        );
    }
    json!({ "Data": data, "Metadata": metadata })
}

/// Objects and dates stay as they are and bytes are base64; Azure encodes anything else as JSON a second time.
fn envelope_value(data: Data) -> Value {
    match data {
        Data::Request(request) => envelope_request(*request),
        Data::Bytes(bytes) => BASE64_STANDARD.encode(bytes).into(),
        Data::String(text) => Value::from(text).to_string().into(),
        Data::Json(text) => serde_json::from_str(&text)
            .ok()
            .filter(|value: &Value| value.is_object() || value.is_string())
            .unwrap_or(text.into()),
        other => String::from_utf8_lossy(&other.into_bytes()).into(),
    }
}

fn envelope_request(request: HttpRequest) -> Value {
    let capitalised = |name: &str| {
        let words = name
            .split('-')
            .map(|word| word.get(..1).unwrap_or_default().to_uppercase() + word.get(1..).unwrap_or_default());
        words.collect::<Vec<_>>().join("-")
    };
    let headers: Map<_, _> =
        request.headers.0.iter().map(|(name, value)| (capitalised(name), json!([value]))).collect();
    let mut value = json!({
        "Url": request.url, "Method": request.method, "Query": request.query, "Headers": headers, "Params": request.params, "Identities": [],
    });
    let content_type = request.headers.get("content-type").map(|value| value.to_lowercase()).unwrap_or_default();
    let is_binary = content_type.starts_with("application/octet-stream") || content_type.starts_with("multipart/");
    if !request.body.is_empty() {
        value["Body"] = if is_binary {
            BASE64_STANDARD.encode(&request.body).into()
        } else {
            String::from_utf8_lossy(&request.body).into()
        };
    }
    value
}

/// Azure decodes a string that happens to be base64, unless the binding is declared binary.
pub(super) fn output(function: &Signature, name: &str, value: &Value) -> Option<Data> {
    let binding = function.outputs.iter().find(|binding| binding.name.eq_ignore_ascii_case(name));
    if binding.is_some_and(|binding| binding.is_response)
        && let Some(fields) = value.as_object()
    {
        return Some(Data::Response(Box::new(HttpResponse::from_fields(fields))));
    }
    let decoded = value
        .as_str()
        .filter(|_| binding.is_some_and(|binding| !binding.is_binary))
        .and_then(|text| BASE64_STANDARD.decode(text).ok());
    decoded.map(|bytes| Data::Bytes(bytes.into())).or_else(|| Data::from_value(value.clone()))
}
