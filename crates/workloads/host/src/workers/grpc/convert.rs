//! Between the host's values and those of `FunctionRpc`, in the forms that a worker's capabilities ask for.

use bytes::Bytes;

use super::typed_data::{
    self as wire, BytesList, Http, Kind, ModelList, NullableEntry, NullableText, StringList, TextEntry, TypedData,
};
use crate::model::{Cookie, Data, HttpRequest, HttpResponse, Model, Pairs};

#[derive(Clone, Copy, Default)]
pub(super) struct Capabilities {
    /// The port to which requests are streamed, beside an invocation that then holds none of the request.
    pub(super) http_port: Option<u16>,
    pub(super) takes_cancel: bool,
    pub(super) takes_terminate: bool,
    wants_route_values: bool,
    body_only: bool,
    body_as_bytes: bool,
    nullable_maps: bool,
    lists: bool,
}

impl Capabilities {
    /// Any value but an empty one turns a capability on.
    pub(super) fn read(entries: &[TextEntry]) -> Self {
        let value = |name: &str| entries.iter().find(|entry| entry.key == name).map(|entry| entry.value.as_str());
        let has = |name| value(name).is_some_and(|value| !value.is_empty());
        Self {
            http_port: value("HttpUri").and_then(|uri| url::Url::parse(uri).ok()?.port()),
            takes_cancel: has("HandlesInvocationCancelMessage"),
            takes_terminate: has("HandlesWorkerTerminateMessage"),
            wants_route_values: has("RequiresRouteParameters"),
            body_only: has("RpcHttpBodyOnly"),
            body_as_bytes: has("RawHttpBodyBytes"),
            nullable_maps: has("UseNullableValueDictionaryForHttp"),
            lists: has("TypedDataCollection"),
        }
    }

    pub(super) fn encode(self, data: Option<Data>) -> Option<TypedData> {
        let kind = data.map(|data| match data {
            Data::String(text) => Kind::String(text),
            Data::Json(text) => Kind::Json(text),
            Data::Bytes(bytes) => Kind::Bytes(bytes),
            Data::Int(number) => Kind::Json(number.to_string()),
            Data::Double(number) => Kind::Double(number),
            Data::Model(model) => Kind::Model(encode_model(*model)),
            Data::List(items) => self.encode_list(items),
            Data::Request(request) => Kind::Http(Box::new(self.encode_request(*request))),
            response @ Data::Response(_) => Kind::Bytes(response.into_bytes()),
        });
        Some(TypedData { kind })
    }

    fn encode_list(self, items: Vec<Data>) -> Kind {
        let text = |item: Data| if let Data::String(text) = item { Some(text) } else { None };
        let model = |item: Data| if let Data::Model(model) = item { Some(encode_model(*model)) } else { None };
        match items.first() {
            Some(Data::Model(_)) => Kind::ModelList(ModelList { items: items.into_iter().filter_map(model).collect() }),
            Some(Data::String(_)) if self.lists => {
                Kind::StringList(StringList { items: items.into_iter().filter_map(text).collect() })
            }
            Some(Data::Bytes(_)) if self.lists => {
                Kind::BytesList(BytesList { items: items.into_iter().map(Data::into_bytes).collect() })
            }
            _ => Kind::Json(String::from_utf8_lossy(&Data::List(items).into_bytes()).into_owned()),
        }
    }

    fn encode_request(self, request: HttpRequest) -> Http {
        let mut http = Http::default();
        if self.http_port.is_none() || self.wants_route_values {
            (http.params, http.nullable_params) = self.encode_map(request.params);
        }
        if self.http_port.is_some() {
            return http;
        }
        if !request.body.is_empty() {
            let content_type = request.headers.get("content-type").map(|kind| kind.to_lowercase()).unwrap_or_default();
            (http.body, http.raw_body) = self.encode_body(request.body, &content_type);
        }
        (http.headers, http.nullable_headers) = self.encode_map(request.headers);
        (http.query, http.nullable_query) = self.encode_map(request.query);
        http.query.retain(|entry| !entry.value.is_empty());
        Http { method: request.method, url: request.url, ..http }
    }

    /// The body, and the raw body that older workers read.
    fn encode_body(self, body: Bytes, content_type: &str) -> (Option<TypedData>, Option<TypedData>) {
        let is_binary = content_type.starts_with("application/octet-stream") || content_type.starts_with("multipart/");
        let text = || String::from_utf8_lossy(&body).into_owned();
        let plain = |as_bytes| if as_bytes { Data::Bytes(body.clone()) } else { Data::String(text()) };
        if self.body_only {
            return (self.encode(Some(plain(is_binary || self.body_as_bytes))), None);
        }
        let is_json = content_type.starts_with("application/json")
            && serde_json::from_slice::<serde::de::IgnoredAny>(&body).is_ok();
        let parsed = if is_json { Data::Json(text()) } else { plain(is_binary) };
        (self.encode(Some(parsed)), self.encode(Some(plain(self.body_as_bytes))))
    }

    fn encode_map(self, Pairs(pairs): Pairs) -> (Vec<TextEntry>, Vec<NullableEntry>) {
        let nullable = |(key, value)| NullableEntry { key, value: Some(NullableText { value: Some(value) }) };
        match self.nullable_maps {
            true => (Vec::new(), pairs.into_iter().map(nullable).collect()),
            false => (pairs.into_iter().map(|(key, value)| TextEntry { key, value }).collect(), Vec::new()),
        }
    }
}

fn encode_model(Model { version, source, content_type, content }: Model) -> wire::Model {
    wire::Model { version, source, content_type, content }
}

pub(super) fn decode(data: Option<TypedData>) -> Option<Data> {
    Some(match data?.kind? {
        Kind::String(text) => Data::String(text),
        Kind::Json(text) if text == "null" => return None,
        Kind::Json(text) => Data::Json(text),
        Kind::Bytes(bytes) | Kind::Stream(bytes) => Data::Bytes(bytes),
        Kind::Int(number) => Data::Int(number),
        Kind::Double(number) => Data::Double(number),
        Kind::Http(response) => Data::Response(Box::new(decode_response(*response))),
        Kind::StringList(list) => Data::List(list.items.into_iter().map(Data::String).collect()).without_lists(),
        Kind::BytesList(list) => Data::List(list.items.into_iter().map(Data::Bytes).collect()).without_lists(),
        Kind::Model(_) | Kind::ModelList(_) => return None,
    })
}

fn decode_response(http: Http) -> HttpResponse {
    HttpResponse {
        status: Some(http.status_code).filter(|code| !code.is_empty()).into(),
        headers: http.headers.into_iter().map(|entry| (entry.key, entry.value)).collect(),
        cookies: http.cookies.into_iter().map(decode_cookie).collect(),
        body: decode(http.body),
        negotiate: http.negotiate,
    }
}

fn decode_cookie(cookie: wire::Cookie) -> Cookie {
    let policy =
        usize::try_from(cookie.same_site).ok().and_then(|number| ["lax", "strict", "none"].get(number.checked_sub(1)?));
    Cookie {
        name: cookie.name,
        value: cookie.value,
        domain: cookie.domain.and_then(|domain| domain.value),
        path: cookie.path.and_then(|path| path.value),
        expires: cookie.expires.and_then(|expires| expires.value).map(|time| time.seconds as f64),
        max_age: cookie.max_age.and_then(|age| age.value),
        secure: cookie.secure.is_some_and(|flag| flag.value),
        http_only: cookie.http_only.is_some_and(|flag| flag.value),
        same_site: policy.map(|&policy| policy.to_owned()),
    }
}
