//! The few requests of this crate, none of whose errors quotes a URL's query or a body.

use std::time::Duration;

use anyhow::{Result, anyhow};
use reqwest::{Client, RequestBuilder, StatusCode};
use url::Url;

const DEADLINE: Duration = Duration::from_secs(20);

pub(crate) fn client_for(url: &Url) -> Result<Client> {
    let is_local = func_http_client::is_local(url);
    let builder = if is_local { func_http_client::local_builder() } else { func_http_client::builder() };
    Ok(builder.timeout(DEADLINE).build()?)
}

/// Asks `who`, and returns the body of a successful answer.
pub(crate) async fn fetch(who: &str, request: RequestBuilder) -> Result<Vec<u8>> {
    let unreachable = |error: reqwest::Error| {
        anyhow!("{who} cannot be reached: {}", anyhow::Error::from(error.without_url()).root_cause())
    };
    let response = request.send().await.map_err(unreachable)?;
    let status = response.status();
    let body = response.bytes().await.map_err(unreachable)?;
    if status.is_success() { Ok(body.into()) } else { Err(refusal(who, status, &body)) }
}

fn refusal(who: &str, status: StatusCode, body: &[u8]) -> anyhow::Error {
    let answer: serde_json::Value = serde_json::from_slice(body).unwrap_or_default();
    let reason = answer["error_description"].as_str().or(answer["error"]["message"].as_str());
    match reason.and_then(|reason| reason.lines().next()) {
        Some(reason) => anyhow!("{who} answered {status}: {reason}"),
        None => anyhow!("{who} answered {status}"),
    }
}
