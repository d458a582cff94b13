//! `callHttp`. Any status is a result; only a request that cannot be made is a failure.

use std::{sync::OnceLock, time::Duration};

use anyhow::{Result, anyhow, ensure};
use reqwest::{Client, Method, Response, StatusCode, Url, header::HeaderMap, redirect::Policy};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tokio::{sync::Semaphore, time::sleep};

use crate::model::{Failure, Outcome, limits};

pub(super) struct HttpCaller {
    client: OnceLock<reqwest::Result<Client>>,
    places: Semaphore,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Request {
    method: String,
    uri: String,
    content: Option<String>,
    headers: Option<Map<String, Value>>,
    token_source: Option<Value>,
}

impl HttpCaller {
    pub(super) fn new() -> Self {
        Self { client: OnceLock::new(), places: Semaphore::new(64) }
    }

    pub(super) async fn call(&self, request: &str, polls: bool, is_wanted: impl Fn() -> bool) -> Outcome {
        let answer = self.follow(request, polls, is_wanted).await;
        answer.map(Some).map_err(|error| Failure::new(format!("The HTTP call failed: {error:#}")))
    }

    async fn follow(&self, request: &str, polls: bool, is_wanted: impl Fn() -> bool) -> Result<String> {
        let request: Request = serde_json::from_str(request)?;
        ensure!(
            request.token_source.is_none(),
            "this host has no managed identity for `tokenSource`; get the token in an activity, and pass it as a header"
        );
        let build =
            || func_http_client::builder().redirect(Policy::limited(10)).timeout(Duration::from_secs(100)).build();
        let client = self.client.get_or_init(build).as_ref().map_err(|error| anyhow!("{error}"))?;
        let (mut method, mut url) = (request.method.to_uppercase().parse::<Method>()?, Url::parse(&request.uri)?);
        let (mut headers, mut content) = (to_headers(request.headers.unwrap_or_default())?, request.content);
        if content.is_some() && !headers.contains_key("content-type") {
            headers.insert("content-type", "text/plain; charset=utf-8".parse()?);
        }
        loop {
            let place = self.places.acquire().await;
            let sending = client.request(method, url).headers(headers.clone()).body(content.take().unwrap_or_default());
            // The address may hold a key.
            let response = sending.send().await.map_err(reqwest::Error::without_url)?;
            let header = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
            let location = header("location").filter(|_| polls && response.status() == StatusCode::ACCEPTED);
            let Some(location) = location else { return describe(response).await };
            (method, url) = (Method::GET, response.url().join(location)?);
            let seconds = header("retry-after").and_then(|text| text.parse::<u32>().ok()).unwrap_or(30);
            drop((place, response));
            headers.remove("x-functions-key");
            headers.remove("content-length");
            sleep(Duration::from_secs(seconds.into()).max(Duration::from_millis(100))).await;
            ensure!(is_wanted(), "nobody waits for it any more");
        }
    }
}

fn to_headers(given: Map<String, Value>) -> Result<HeaderMap> {
    let mut headers = HeaderMap::new();
    for (name, value) in given {
        for value in value.as_array().map_or(std::slice::from_ref(&value), Vec::as_slice) {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            headers.try_append(name.parse::<reqwest::header::HeaderName>()?, text.parse()?)?;
        }
    }
    Ok(headers)
}

async fn describe(mut response: Response) -> Result<String> {
    let mut content = Vec::new();
    while let Some(piece) = response.chunk().await.map_err(reqwest::Error::without_url)? {
        content.extend(piece);
        ensure!(content.len() <= limits::PAYLOAD, "the response is over {} MiB", limits::PAYLOAD >> 20);
    }
    let header = |name: &reqwest::header::HeaderName| {
        let values = response.headers().get_all(name).iter().map(|value| String::from_utf8_lossy(value.as_bytes()));
        (usual_case(name.as_str()), Value::from(values.collect::<Vec<_>>().join(", ")))
    };
    let headers: Map<String, Value> = response.headers().keys().map(header).collect();
    let content = String::from_utf8_lossy(&content);
    Ok(json!({ "statusCode": response.status().as_u16(), "headers": headers, "content": content }).to_string())
}

/// Apps look up `Content-Type` as Azure spells it, but the client keeps names only in lower case.
fn usual_case(name: &str) -> String {
    match name {
        "etag" => "ETag".into(),
        _ if name.starts_with("x-") => name.into(),
        _ => {
            let capital = |word: &str| word.split_at_checked(1).map(|(first, rest)| first.to_uppercase() + rest);
            name.split('-').map(|word| capital(word).unwrap_or_default()).collect::<Vec<_>>().join("-")
        }
    }
}
