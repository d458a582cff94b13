//! HTTP for feeds: retries, deadlines, size limits, and credentials that stay with their origin.

use std::{
    cell::OnceCell,
    io::Write,
    path::Path,
    rc::Rc,
    time::{Duration, SystemTime},
};

use anyhow::{Context, Result};
use func_protocol::UserError;
use reqwest::{Response, StatusCode, header};
use serde_json::Value;
use url::Url;

use super::OnProgress;
use crate::{
    config::{Config, Credentials, NamedSource},
    limits,
};

const ATTEMPTS: u32 = 3;
const FIRST_DELAY: Duration = Duration::from_millis(250);
/// A feed that asks for a longer pause is reported instead of waited for.
const LONGEST_DELAY: Duration = Duration::from_secs(60);
const MAX_REDIRECTS: usize = 10;

/// The connection pools that feeds share, built on first use so that offline commands never pay for TLS.
#[derive(Clone)]
pub struct Client(Rc<Pools>);

struct Pools {
    stall_timeout: Duration,
    proxy: Option<String>,
    verifying: OnceCell<reqwest::Client>,
    trusting: OnceCell<reqwest::Client>,
}

impl Client {
    /// `stall_timeout` is how long a server may stay silent.
    pub fn new(stall_timeout: Duration, config: &Config) -> Self {
        let proxy = config.proxy.clone();
        Self(Rc::new(Pools { stall_timeout, proxy, verifying: OnceCell::new(), trusting: OnceCell::new() }))
    }

    fn pool(&self, skip_certificate_validation: bool) -> Result<&reqwest::Client> {
        let cell = if skip_certificate_validation { &self.0.trusting } else { &self.0.verifying };
        if let Some(client) = cell.get() {
            return Ok(client);
        }
        #[expect(deprecated, reason = "the replacement needs a C build that costs minutes and megabytes")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let mut builder = reqwest::Client::builder()
            .user_agent("func")
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(self.0.stall_timeout.min(Duration::from_secs(10)))
            .read_timeout(self.0.stall_timeout)
            .tls_danger_accept_invalid_certs(skip_certificate_validation);
        if let Some(proxy) = &self.0.proxy {
            let proxy =
                reqwest::Proxy::all(proxy).map_err(|_| UserError::new("`http_proxy` in nuget.config is not a URL"))?;
            builder = builder.proxy(proxy.no_proxy(reqwest::NoProxy::from_env()));
        }
        let client =
            builder.build().map_err(|error| UserError::new(format!("cannot set up HTTPS: {}", cause(&error))))?;
        Ok(cell.get_or_init(|| client))
    }
}

/// Requests on behalf of one feed.
pub(super) struct Session {
    client: Client,
    pub(super) index: Url,
    name: Option<String>,
    credentials: Option<Credentials>,
    skip_certificate_validation: bool,
}

enum Failure {
    /// Worth another attempt, after the pause that the server asked for if it did.
    Passing(String, Option<Duration>),
    Final(anyhow::Error),
}

impl From<reqwest::Error> for Failure {
    fn from(error: reqwest::Error) -> Self {
        let reason = if error.is_timeout() { "it stopped responding".to_owned() } else { cause(&error) };
        Self::Passing(reason, None)
    }
}

impl Session {
    pub(super) fn new(client: Client, url: &Url, named: Option<&NamedSource>, config: &Config) -> Self {
        let decode = |text| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        let in_url = (!url.username().is_empty() || url.password().is_some()).then(|| Credentials::Basic {
            user: decode(url.username()),
            password: decode(url.password().unwrap_or_default()),
        });
        Self {
            client,
            index: without_credentials(url),
            name: named.map(|source| source.name.clone()),
            credentials: in_url.or_else(|| config.credentials(&named?.name)),
            skip_certificate_validation: named.is_some_and(|source| source.skip_certificate_validation),
        }
    }

    /// Fetches a JSON document; `None` when the feed says that it is not there.
    pub(super) async fn json(&self, url: &Url) -> Result<Option<Value>> {
        self.retrying(async || {
            let Some(mut response) = self.get(url).await? else { return Ok(None) };
            let mut body = Vec::new();
            while let Some(chunk) = response.chunk().await? {
                body.extend_from_slice(&chunk);
                if body.len().max(response.content_length().unwrap_or(0) as usize) > limits::REPLY_BYTES {
                    let limit = limits::REPLY_BYTES >> 20;
                    return Err(self.refusal(&format!("sent a reply larger than the limit of {limit} MiB")));
                }
            }
            let body = body.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&body);
            serde_json::from_slice(body).map(Some).map_err(|_| Failure::Final(self.not_v3(url)))
        })
        .await
    }

    /// Streams a package to `path`, and returns the hash that came with it in a header.
    pub(super) async fn download(&self, url: &Url, path: &Path, progress: OnProgress<'_>) -> Result<Option<String>> {
        self.retrying(async || {
            let mut response =
                self.get(url).await?.ok_or_else(|| self.refusal("lists the package but does not have it"))?;
            let hash = response.headers().get("x-ms-meta-sha512").and_then(|value| value.to_str().ok());
            let (hash, total) = (hash.map(str::to_owned), response.content_length());
            let on_disk = |error: std::io::Error| Failure::Final(error.into());
            let mut file = fs_err::File::create(path).map_err(on_disk)?;
            let mut done = 0;
            loop {
                if done.max(total.unwrap_or(0)) > limits::DOWNLOAD_BYTES {
                    let limit = limits::DOWNLOAD_BYTES >> 30;
                    return Err(self.refusal(&format!("sent a package larger than the limit of {limit} GiB")));
                }
                progress(done, total);
                let Some(chunk) = response.chunk().await? else { return Ok(hash) };
                file.write_all(&chunk).map_err(on_disk)?;
                done += chunk.len() as u64;
            }
        })
        .await
    }

    pub(super) fn not_v3(&self, url: &Url) -> anyhow::Error {
        UserError::new(format!("`{}` did not answer as a NuGet V3 feed does", redacted(url)))
            .hint("A feed's URL usually ends in `/v3/index.json`; V2 feeds are not supported")
            .into()
    }

    async fn retrying<T>(&self, attempt: impl AsyncFn() -> Result<T, Failure>) -> Result<T> {
        let mut tried = 0;
        loop {
            let (reason, asked) = match attempt().await {
                Ok(value) => return Ok(value),
                Err(Failure::Final(error)) => return Err(error),
                Err(Failure::Passing(reason, asked)) => (reason, asked),
            };
            let delay = asked.unwrap_or(FIRST_DELAY * 2u32.pow(tried));
            tried += 1;
            let feed = redacted(&self.index);
            if tried == ATTEMPTS || delay > LONGEST_DELAY {
                let hint = match asked {
                    Some(delay) => format!("The feed asks to try again in {} seconds", delay.as_secs()),
                    None => "Check the network and `HTTPS_PROXY`, or name another feed with `--source`".to_owned(),
                };
                return Err(UserError::new(format!("cannot reach the feed `{feed}`: {reason}")).hint(hint).into());
            }
            if delay >= Duration::from_secs(1) {
                tracing::info!("Waiting {} s to try `{feed}` again: {reason}", delay.as_secs());
            }
            tokio::time::sleep(delay).await;
        }
    }

    /// Redirects are followed here, so that each hop is judged for whether it gets the credentials.
    async fn get(&self, url: &Url) -> Result<Option<Response>, Failure> {
        let client = self.client.pool(self.skip_certificate_validation).map_err(Failure::Final)?;
        let mut url = url.clone();
        for _ in 0..MAX_REDIRECTS {
            tracing::debug!("GET {}", redacted(&url));
            let mut request = client.get(url.clone());
            if let Some(Credentials::Basic { user, password }) = &self.credentials
                && url.origin() == self.index.origin()
            {
                request = request.basic_auth(user, Some(password));
            }
            let response = request.send().await?;
            let status = response.status();
            let header = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
            match status {
                StatusCode::NOT_FOUND | StatusCode::NO_CONTENT => return Ok(None),
                StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => return Err(Failure::Final(self.denied(status))),
                _ if status.is_success() => return Ok(Some(response)),
                _ if status.is_redirection() => {
                    let next = header(header::LOCATION).and_then(|location| url.join(location).ok());
                    let next = next.filter(|next| next.scheme() == "https" || next.scheme() == url.scheme());
                    url = next.ok_or_else(|| self.refusal("redirected to an invalid or less secure address"))?;
                }
                _ if status.is_server_error() || matches!(status.as_u16(), 408 | 429) => {
                    return Err(Failure::Passing(
                        format!("it answered {status}"),
                        header(header::RETRY_AFTER).and_then(pause),
                    ));
                }
                _ => return Err(self.refusal(&format!("answered {status}"))),
            }
        }
        Err(self.refusal("redirects in a loop"))
    }

    fn refusal(&self, problem: &str) -> Failure {
        Failure::Final(UserError::new(format!("the feed `{}` {problem}", redacted(&self.index))).into())
    }

    fn denied(&self, status: StatusCode) -> anyhow::Error {
        let problem = match self.credentials {
            Some(Credentials::Basic { .. }) => "it did not accept the credentials",
            Some(Credentials::Encrypted) => "its encrypted `Password` in nuget.config cannot be read",
            None => "it needs credentials",
        };
        let (first_step, name) = match &self.name {
            Some(name) => ("Give", name.as_str()),
            None => ("Name the feed in nuget.config, then give", "<name>"),
        };
        let hint = format!(
            "{first_step} it a `Username` and `ClearTextPassword` under <packageSourceCredentials>, or set \
             `NuGetPackageSourceCredentials_{name}` to `Username=<user>;Password=<token>`"
        );
        UserError::new(format!("the feed `{}` answered {status}: {problem}", redacted(&self.index))).hint(hint).into()
    }
}

/// Appends path segments to a base that may or may not end in `/`, keeping its query.
pub(super) fn under(base: &Url, segments: &[&str]) -> Result<Url> {
    let mut url = base.clone();
    url.path_segments_mut().ok().context("a feed gave an address with no path")?.pop_if_empty().extend(segments);
    Ok(url)
}

/// The URL without user, password or query, any of which may be a secret.
pub(super) fn redacted(url: &Url) -> String {
    without_credentials(url)[..url::Position::AfterPath].to_owned()
}

fn without_credentials(url: &Url) -> Url {
    let mut url = url.clone();
    let _ = url.set_username("");
    let _ = url.set_password(None);
    url
}

/// Reads `Retry-After`: seconds, or a date.
fn pause(value: &str) -> Option<Duration> {
    let until = |date: SystemTime| date.duration_since(SystemTime::now()).unwrap_or_default();
    value.trim().parse().ok().map(Duration::from_secs).or_else(|| httpdate::parse_http_date(value).ok().map(until))
}

/// The innermost cause, since the outer ones repeat the URL with its query.
fn cause(error: &reqwest::Error) -> String {
    let causes = std::iter::successors(std::error::Error::source(error), |cause| cause.source());
    causes.last().map_or_else(|| "the request failed".to_owned(), ToString::to_string)
}
