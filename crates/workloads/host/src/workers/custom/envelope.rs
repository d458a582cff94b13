//! The JSON in which a handler gets an invocation, and gives back its outputs.

use base64::{Engine, display::Base64Display, prelude::BASE64_STANDARD};
use bytes::Bytes;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use crate::model::{Call, Data, HttpRequest, HttpResponse, Pairs, Signature};

#[derive(Serialize)]
#[serde(rename_all = "PascalCase")]
struct Envelope {
    data: Pairs<Field>,
    metadata: Map<String, Value>,
}

/// A body is written straight from its bytes, since it may be large.
#[derive(Serialize)]
#[serde(untagged)]
enum Field {
    Value(Value),
    Request {
        #[serde(flatten)]
        head: Value,
        #[serde(rename = "Body", skip_serializing_if = "Option::is_none")]
        body: Option<Body>,
    },
}

struct Body {
    content: Bytes,
    is_binary: bool,
}

pub(super) fn envelope(call: Call) -> serde_json::Result<Vec<u8>> {
    let field = |data| match data {
        Some(Data::Request(request)) => envelope_request(*request),
        other => Field::Value(other.map_or(Value::Null, envelope_value)),
    };
    let data = Pairs(call.inputs.0.into_iter().map(|(name, data)| (name, field(data))).collect());
    let shown = call.trigger_data.0.into_iter().filter(|(name, _)| !name.to_lowercase().ends_with("trigger"));
    let mut metadata: Map<_, _> = shown.map(|(name, data)| (name, envelope_value(data))).collect();
    if let Some(retry) = call.retry {
        let exception = retry.last_error.map(|message| json!({ "Message": message }));
        metadata.insert(
            "RetryContext".into(),
            json!({ "RetryCount": retry.count, "MaxRetryCount": retry.max_count, "Exception": exception }),
        );
    }
    serde_json::to_vec(&Envelope { data, metadata })
}

/// Objects and dates stay as they are and bytes are base64; Azure encodes anything else as JSON a second time.
fn envelope_value(data: Data) -> Value {
    match data.without_lists() {
        Data::Bytes(bytes) => BASE64_STANDARD.encode(bytes).into(),
        Data::String(text) => Value::from(text).to_string().into(),
        Data::Json(text) => serde_json::from_str(&text)
            .ok()
            .filter(|value: &Value| value.is_object() || value.is_string())
            .unwrap_or(text.into()),
        other => String::from_utf8_lossy(&other.into_bytes()).into(),
    }
}

fn envelope_request(request: HttpRequest) -> Field {
    let capitalised = |name: &str| {
        let words = name
            .split('-')
            .map(|word| word.get(..1).unwrap_or_default().to_uppercase() + word.get(1..).unwrap_or_default());
        words.collect::<Vec<_>>().join("-")
    };
    let headers: Map<_, _> =
        request.headers.0.iter().map(|(name, value)| (capitalised(name), json!([value]))).collect();
    let head = json!({
        "Url": request.url, "Method": request.method, "Query": request.query, "Headers": headers, "Params": request.params, "Identities": [],
    });
    let content_type = request.headers.get("content-type").map(|value| value.to_lowercase()).unwrap_or_default();
    let is_binary = content_type.starts_with("application/octet-stream") || content_type.starts_with("multipart/");
    Field::Request { head, body: (!request.body.is_empty()).then_some(Body { content: request.body, is_binary }) }
}

impl Serialize for Body {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.is_binary {
            true => serializer.collect_str(&Base64Display::new(&self.content, &BASE64_STANDARD)),
            false => serializer.serialize_str(&String::from_utf8_lossy(&self.content)),
        }
    }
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
