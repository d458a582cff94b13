//! The values that pass between bindings and workers.

use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use func_files::jsonc;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value};

/// `B` is how binary content is held: as itself, or on the wire as a range of the frame's attachment.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Data<B = Bytes> {
    String(String),
    /// JSON text, unparsed.
    Json(String),
    Bytes(B),
    Int(i64),
    Double(f64),
    #[serde(skip_deserializing)]
    Request(Box<HttpRequest<B>>),
    Response(Box<HttpResponse<B>>),
    #[serde(skip_deserializing)]
    Model(Box<Model<B>>),
    /// A batch, whose items are all of one kind.
    #[serde(skip_deserializing)]
    List(Vec<Data<B>>),
}

/// What a worker needs in order to make an SDK's own object, such as a blob's client, in place of plain content.
#[derive(Debug, Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Model<B = Bytes> {
    pub(crate) version: String,
    pub(crate) source: String,
    pub(crate) content_type: String,
    pub(crate) content: B,
}

/// Names and values in order, written as a JSON object.
#[derive(Debug, Clone)]
pub(crate) struct Pairs<T = String>(pub(crate) Vec<(String, T)>);

#[derive(Debug, Clone, Serialize)]
pub(crate) struct HttpRequest<B = Bytes> {
    pub(crate) method: String,
    pub(crate) url: String,
    pub(crate) headers: Pairs,
    pub(crate) query: Pairs,
    pub(crate) params: Pairs,
    pub(crate) body: B,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct HttpResponse<B = Bytes> {
    /// A number, or one in text.
    #[serde(default)]
    pub(crate) status: Value,
    #[serde(default)]
    pub(crate) headers: Vec<(String, String)>,
    #[serde(default)]
    pub(crate) cookies: Vec<Cookie>,
    pub(crate) body: Option<Data<B>>,
    /// JSON is to be labelled as JSON.
    #[serde(default)]
    pub(crate) negotiate: bool,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct Cookie {
    pub(crate) name: String,
    pub(crate) value: String,
    pub(crate) domain: Option<String>,
    pub(crate) path: Option<String>,
    /// Seconds since 1970.
    pub(crate) expires: Option<f64>,
    pub(crate) max_age: Option<f64>,
    pub(crate) secure: bool,
    pub(crate) http_only: bool,
    pub(crate) same_site: Option<String>,
}

impl HttpResponse {
    /// Reads `{statusCode, headers, cookies, body}`, ignoring the case of keys.
    pub(crate) fn from_fields(fields: &Map<String, Value>) -> Self {
        let field = |name| jsonc::get(fields, name).filter(|value| !value.is_null());
        let headers = field("headers").and_then(Value::as_object).into_iter().flatten().flat_map(|(name, value)| {
            let values = value
                .as_array()
                .map_or(std::slice::from_ref(value), Vec::as_slice)
                .iter()
                .filter(|value| !value.is_null());
            values.map(|value| (name.clone(), value.as_str().map_or_else(|| value.to_string(), str::to_owned)))
        });
        Self {
            status: field("statusCode").or(field("status")).cloned().unwrap_or_default(),
            headers: headers.collect(),
            cookies: field("cookies")
                .and_then(|cookies| serde_json::from_value(cookies.clone()).ok())
                .unwrap_or_default(),
            body: field("body").cloned().and_then(Data::from_value),
            negotiate: field("enableContentNegotiation").and_then(Value::as_bool).unwrap_or(false),
        }
    }
}

impl<T> Default for Pairs<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Serialize> Serialize for Pairs<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl<T> Pairs<T> {
    pub(crate) fn get(&self, name: &str) -> Option<&T> {
        self.0.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    pub(crate) fn remove(&mut self, name: &str) -> Option<T> {
        self.0.iter().position(|(own, _)| own.eq_ignore_ascii_case(name)).map(|position| self.0.remove(position).1)
    }

    /// Adds a value, in place of any whose name differs only in case.
    pub(crate) fn set(&mut self, name: &str, value: T) {
        self.0.retain(|(own, _)| !own.eq_ignore_ascii_case(name));
        self.0.push((name.to_owned(), value));
    }
}

impl Pairs {
    /// Adds a value; a repeated name's values are joined by commas.
    pub(crate) fn join(&mut self, name: &str, value: &str) {
        match self.0.iter_mut().find(|(own, _)| own.eq_ignore_ascii_case(name)) {
            Some((_, joined)) => joined.extend([",", value]),
            None => self.0.push((name.to_owned(), value.to_owned())),
        }
    }
}

impl<B> Data<B> {
    pub(crate) fn map_bytes<C>(self, convert: &mut dyn FnMut(B) -> C) -> Data<C> {
        match self {
            Self::String(text) => Data::String(text),
            Self::Json(text) => Data::Json(text),
            Self::Bytes(bytes) => Data::Bytes(convert(bytes)),
            Self::Int(number) => Data::Int(number),
            Self::Double(number) => Data::Double(number),
            Self::List(items) => Data::List(items.into_iter().map(|item| item.map_bytes(convert)).collect()),
            Self::Model(model) => {
                let Model { version, source, content_type, content } = *model;
                Data::Model(Box::new(Model { version, source, content_type, content: convert(content) }))
            }
            Self::Request(request) => {
                let HttpRequest { method, url, headers, query, params, body } = *request;
                Data::Request(Box::new(HttpRequest { method, url, headers, query, params, body: convert(body) }))
            }
            Self::Response(response) => {
                let HttpResponse { status, headers, cookies, body, negotiate } = *response;
                let body = body.map(|body| body.map_bytes(convert));
                Data::Response(Box::new(HttpResponse { status, headers, cookies, body, negotiate }))
            }
        }
    }
}

impl Data {
    pub(crate) fn json(value: &impl Serialize) -> Self {
        Self::Json(serde_json::to_string(value).unwrap_or_default())
    }

    pub(crate) fn json_model(source: &str, content: &Value) -> Self {
        let (version, content_type) = ("1.0".into(), "application/json".into());
        Self::Model(Box::new(Model {
            version,
            source: source.into(),
            content_type,
            content: content.to_string().into(),
        }))
    }

    /// Text stays text, null is nothing, and anything else is JSON.
    pub(crate) fn from_value(value: Value) -> Option<Self> {
        match value {
            Value::Null => None,
            Value::String(text) => Some(Self::String(text)),
            other => Some(Self::json(&other)),
        }
    }

    /// Text if the bytes are UTF-8, so that nothing is lost either way.
    pub(crate) fn text_or_bytes(bytes: Bytes) -> Self {
        String::from_utf8(bytes.into()).map_or_else(|error| Self::Bytes(error.into_bytes().into()), Self::String)
    }

    /// A file's content as .NET reads text: a byte-order mark names the encoding, and is not part of the text.
    pub(crate) fn file_text(content: Bytes) -> Self {
        let has_mark = [&b"\xEF\xBB\xBF"[..], b"\xFF\xFE", b"\xFE\xFF"].iter().any(|mark| content.starts_with(mark));
        let decoded = has_mark.then(|| func_files::text::decode(&content, "").ok()).flatten();
        decoded.map_or_else(|| Self::text_or_bytes(content), |text| Self::String(text.content))
    }

    /// The JSON object or array that this is, or that its text holds.
    pub(crate) fn structure(&self) -> Option<Value> {
        let (Self::String(text) | Self::Json(text)) = self else { return None };
        text.trim_start().starts_with(['{', '[']).then(|| serde_json::from_str(text).ok())?
    }

    /// For a reader that knows no lists: a JSON array, with bytes in base64.
    pub(crate) fn without_lists(self) -> Self {
        let Self::List(items) = self else { return self };
        let element = |item| match item {
            Self::Json(text) => text,
            Self::String(text) => Value::from(text).to_string(),
            other => Value::from(BASE64_STANDARD.encode(other.into_bytes())).to_string(),
        };
        Self::Json(format!("[{}]", items.into_iter().map(element).collect::<Vec<_>>().join(",")))
    }

    /// The content to store or send.
    pub(crate) fn into_bytes(self) -> Bytes {
        match self {
            Self::String(text) => text.into(),
            Self::Json(text) => match serde_json::from_str(&text) {
                Ok(Value::String(inner)) => inner.into(),
                _ => compact(&text).into(),
            },
            Self::Bytes(bytes) => bytes,
            Self::Int(number) => number.to_string().into(),
            Self::Double(number) => number.to_string().into(),
            list @ Self::List(_) => list.without_lists().into_bytes(),
            Self::Model(model) => model.content,
            Self::Request(request) => request.body,
            Self::Response(response) => response.body.map(Self::into_bytes).unwrap_or_default(),
        }
    }
}

/// Drops the white space between tokens. Parsing and printing instead would round large numbers.
pub(super) fn compact(json: &str) -> String {
    let (mut in_string, mut escaped) = (false, false);
    let keep = |&character: &char| {
        in_string ^= character == '"' && !escaped;
        escaped = character == '\\' && !escaped;
        in_string || !character.is_ascii_whitespace()
    };
    json.chars().filter(keep).collect()
}
