//! Between HTTP messages and the values that workers see.

use std::time::{Duration, SystemTime};

use bytes::Bytes;
use func_files::jsonc;
use hyper::{
    HeaderMap, Method, StatusCode,
    header::{CONTENT_LENGTH, CONTENT_TYPE, HOST, HeaderName, HeaderValue, SET_COOKIE, TRANSFER_ENCODING},
    http::request::Parts,
};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value};

use crate::{
    model::{Cookie, Data, HttpRequest, HttpResponse, Pairs, RETURN, Signature, Trace, TriggerData},
    system::http::{Answer, JSON, PLAIN_TEXT, empty, full, header, query_pairs},
};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');
/// The end of the year 9999, after which a date cannot be written.
const LAST_SECOND: f64 = 253_402_300_799.0;

pub(super) fn request(head: &Parts, base_url: &str, params: Pairs, body: Bytes) -> HttpRequest {
    let (mut headers, mut query) = (Pairs::default(), Pairs::default());
    head.headers
        .iter()
        .for_each(|(name, value)| headers.join(name.as_str(), &String::from_utf8_lossy(value.as_bytes())));
    query_pairs(head).for_each(|(name, value)| query.join(&name, &value));
    let (scheme, own_authority) = base_url.split_once("://").unwrap_or_default();
    let authority = header(&head.headers, HOST.as_str()).unwrap_or(own_authority);
    let url = format!("{scheme}://{authority}{}", head.uri.path_and_query().map_or("/", |target| target.as_str()));
    HttpRequest { method: head.method.to_string(), url, headers, query, params, body }
}

/// Route values win over the query, which wins over the body.
pub(super) fn trigger_data(head: &Parts, request: &HttpRequest, is_for_the_app: bool) -> TriggerData {
    let mut data = TriggerData { payload: request.body.clone(), ..TriggerData::default() };
    if is_for_the_app {
        data.add_properties(&request.body);
    }
    query_pairs(head)
        .filter(|(name, _)| !name.eq_ignore_ascii_case("code"))
        .for_each(|(name, value)| data.set(&name, Data::String(value.into_owned())));
    request.params.0.iter().for_each(|(name, value)| data.set(name, Data::String(value.clone())));
    data.set("Query", Data::json(&request.query));
    data.set("Headers", Data::json(&request.headers));
    data
}

pub(super) fn trace(headers: &HeaderMap) -> Trace {
    Trace {
        parent: header(headers, "traceparent").map(str::to_owned),
        state: header(headers, "tracestate").map(str::to_owned),
    }
}

pub(super) fn answer(function: &Signature, method: &Method, output: Option<Data>) -> Result<Answer, String> {
    let response = match output {
        // Azure says that there is no content only when the return value was meant for the caller.
        None if function.outputs.iter().any(|output| output.name == RETURN && !output.is_response) => {
            return Ok(empty(StatusCode::OK));
        }
        None => return Ok(empty(StatusCode::NO_CONTENT)),
        Some(Data::Response(response)) => *response,
        Some(other) => match other.structure() {
            Some(Value::Object(fields)) if jsonc::get(&fields, "body").is_some() => HttpResponse::from_fields(&fields),
            _ => HttpResponse { body: Some(other), ..HttpResponse::from_fields(&Map::new()) },
        },
    };
    let mut answer =
        empty(status(&response.status).ok_or_else(|| format!("{} is not a valid HTTP status.", response.status))?);
    let headers = answer.headers_mut();
    for (name, value) in &response.headers {
        let parsed = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value).ok());
        let (name, value) =
            parsed.ok_or_else(|| format!("The response header '{}' is not valid in HTTP.", name.escape_debug()))?;
        if name != TRANSFER_ENCODING && (name == SET_COOKIE || !headers.contains_key(&name)) {
            headers.append(name, value);
        }
    }
    for cookie in &response.cookies {
        let line = HeaderValue::try_from(cookie_line(cookie));
        headers.append(
            SET_COOKIE,
            line.map_err(|_| format!("The cookie '{}' is not valid in HTTP.", cookie.name.escape_debug()))?,
        );
    }
    let content = match response.body {
        None => Bytes::new(),
        Some(Data::Json(text)) if text == "null" => Bytes::new(),
        Some(Data::Bytes(bytes)) => bytes,
        Some(textual) => {
            let is_json = response.negotiate && matches!(textual, Data::Json(_));
            label_as_utf8(headers, if is_json { JSON } else { PLAIN_TEXT });
            textual.into_bytes()
        }
    };
    // The length is the server's to state, since it knows the bytes; but an answer to HEAD may come without them.
    let is_a_length = header(headers, CONTENT_LENGTH.as_str()).is_some_and(|length| length.parse::<u64>().is_ok());
    if !(method == Method::HEAD && content.is_empty() && is_a_length) {
        headers.remove(CONTENT_LENGTH);
    }
    Ok(answer.map(|_| full(content)))
}

fn status(value: &Value) -> Option<StatusCode> {
    let number = match value {
        Value::Null => 200,
        Value::String(text) => text.trim().parse().ok()?,
        other => u16::try_from(other.as_u64()?).ok()?,
    };
    StatusCode::from_u16(number).ok().filter(|status| !status.is_informational())
}

fn label_as_utf8(headers: &mut HeaderMap, default: &'static str) {
    let labelled = match header(headers, CONTENT_TYPE.as_str()) {
        None => Some(HeaderValue::from_static(default)),
        Some(own) if own.to_lowercase().contains("charset") => None,
        Some(own) => format!("{own}; charset=utf-8").parse().ok(),
    };
    headers.extend(labelled.map(|value| (Some(CONTENT_TYPE), value)));
}

fn cookie_line(cookie: &Cookie) -> String {
    let expires = cookie.expires.and_then(|seconds| Duration::try_from_secs_f64(seconds.clamp(0.0, LAST_SECOND)).ok());
    let attributes = [
        Some(format!("{}={}", cookie.name, utf8_percent_encode(&cookie.value, RESERVED))),
        expires.map(|since| format!("expires={}", httpdate::fmt_http_date(SystemTime::UNIX_EPOCH + since))),
        cookie.max_age.map(|seconds| format!("max-age={}", seconds.trunc())),
        cookie.domain.as_ref().map(|domain| format!("domain={domain}")),
        Some(format!("path={}", cookie.path.as_deref().unwrap_or("/"))),
        cookie.secure.then(|| "secure".to_owned()),
        cookie.same_site.as_ref().map(|policy| format!("samesite={}", policy.to_lowercase())),
        cookie.http_only.then(|| "httponly".to_owned()),
    ];
    attributes.into_iter().flatten().collect::<Vec<_>>().join("; ")
}
