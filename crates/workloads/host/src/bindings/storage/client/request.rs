//! One signed request to a Storage service.

use std::{
    collections::BTreeMap,
    time::{Duration, SystemTime},
};

use anyhow::{Context, Result};
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use hyper::{HeaderMap, Method, StatusCode};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use super::account::{Account, Credential, SERVICES, Service};

const API_VERSION: &str = "2021-12-02";
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~').remove(b'$');
const STALL_LIMIT: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub(super) struct Request<'a> {
    account: &'a Account,
    service: Service,
    method: Method,
    /// Already encoded.
    path: String,
    query: BTreeMap<&'static str, String>,
    headers: BTreeMap<&'static str, String>,
    body: Bytes,
}

pub(super) struct Response {
    pub(super) status: StatusCode,
    pub(super) headers: HeaderMap,
    pub(super) body: Bytes,
}

pub(super) fn encode(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

impl Account {
    pub(super) fn request(&self, service: Service, method: Method, path: String) -> Request<'_> {
        Request {
            account: self,
            service,
            method,
            path,
            query: BTreeMap::new(),
            headers: BTreeMap::new(),
            body: Bytes::new(),
        }
    }

    pub(super) fn url(&self, service: Service, path: &str) -> Result<String> {
        let endpoint = self.endpoints[service as usize].as_ref();
        let endpoint = endpoint
            .with_context(|| format!("the connection string has no {} endpoint", SERVICES[service as usize].0))?;
        Ok(format!("{}/{path}", endpoint.as_str().trim_end_matches('/')))
    }

    fn client(&self) -> Result<&reqwest::Client> {
        if let Some(client) = self.client.get() {
            return Ok(client);
        }
        let mut endpoints = self.endpoints.iter().flatten();
        let builder =
            match (endpoints.clone().all(func_http_client::is_local), endpoints.any(func_http_client::is_local)) {
                (true, _) => func_http_client::local_builder(),
                // A connection string that states one local endpoint implies public ones for the other services.
                (false, true) => func_http_client::builder().no_proxy(),
                (false, false) => func_http_client::builder(),
            };
        let client = builder.read_timeout(STALL_LIMIT).build()?;
        Ok(self.client.get_or_init(|| client))
    }
}

impl Request<'_> {
    pub(super) fn query(mut self, name: &'static str, value: impl ToString) -> Self {
        self.query.extend(Some((name, value.to_string())).filter(|(_, value)| !value.is_empty()));
        self
    }

    /// The name is in lower case.
    pub(super) fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        self.headers.insert(name, value.into());
        self
    }

    pub(super) fn body(self, content_type: impl Into<String>, body: impl Into<Bytes>) -> Self {
        Self { body: body.into(), ..self }.header("content-type", content_type)
    }

    /// Sends it. If its queue, container or table is missing, sends `create` and tries again.
    pub(super) async fn send_or_create(self, create: Self) -> Result<Response> {
        let response = self.clone().send().await?;
        if response.status != StatusCode::NOT_FOUND {
            return response.succeeded();
        }
        let created = create.send().await?;
        if created.status != StatusCode::CONFLICT {
            created.succeeded()?;
        }
        self.send().await?.succeeded()
    }

    pub(super) async fn send(self) -> Result<Response> {
        let mut this =
            self.header("x-ms-date", httpdate::fmt_http_date(SystemTime::now())).header("x-ms-version", API_VERSION);
        let mut url = Url::parse(&this.account.url(this.service, &this.path)?)?;
        let mut query: Vec<String> =
            this.query.iter().map(|(name, value)| format!("{name}={}", encode(value))).collect();
        match &this.account.credential {
            Credential::Signature(signature) => query.push(signature.clone()),
            Credential::Key { account, key } => {
                let signature = ring::hmac::sign(key, this.text_to_sign(account, url.path()).as_bytes());
                this =
                    this.header("authorization", format!("SharedKey {account}:{}", BASE64_STANDARD.encode(signature)));
            }
        }
        url.set_query(Some(query.join("&")).filter(|query| !query.is_empty()).as_deref());
        let origin = url.origin().ascii_serialization();
        let request =
            this.account.client()?.request(this.method, url).header("content-length", this.body.len()).body(this.body);
        let exchange = async {
            let response = this
                .headers
                .into_iter()
                .fold(request, |request, (name, value)| request.header(name, value))
                .send()
                .await?;
            reqwest::Result::Ok(Response {
                status: response.status(),
                headers: response.headers().clone(),
                body: response.bytes().await?,
            })
        };
        // The URL may hold a signature, so only its origin is told.
        exchange
            .await
            .map_err(|error| anyhow::anyhow!("{origin}: {}", anyhow::Error::from(error.without_url()).root_cause()))
    }

    fn text_to_sign(&self, account: &str, path: &str) -> String {
        let header = |name| self.headers.get(name).map_or("", String::as_str);
        let (method, content_type) = (&self.method, header("content-type"));
        if self.service == Service::Table {
            return format!("{method}\n\n{content_type}\n{}\n/{account}{path}", header("x-ms-date"));
        }
        let length = if self.body.is_empty() { String::new() } else { self.body.len().to_string() };
        let own_headers = self.headers.iter().filter(|(name, _)| name.starts_with("x-ms-"));
        let own_headers: String = own_headers.map(|(name, value)| format!("{name}:{value}\n")).collect();
        let query: String = self.query.iter().map(|(name, value)| format!("\n{name}:{value}")).collect();
        format!("{method}\n\n\n{length}\n\n{content_type}\n\n\n\n\n\n\n{own_headers}/{account}{path}{query}")
    }
}

impl Response {
    pub(super) fn header(&self, name: &str) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }

    pub(super) fn succeeded(self) -> Result<Self> {
        anyhow::ensure!(
            self.status.is_success(),
            "storage answered {} {}",
            self.status,
            self.header("x-ms-error-code")
        );
        Ok(self)
    }

    /// `None` for 404.
    pub(super) fn if_found(self) -> Result<Option<Self>> {
        if self.status == StatusCode::NOT_FOUND { Ok(None) } else { self.succeeded().map(Some) }
    }

    pub(super) fn xml(&self) -> Result<roxmltree::Document<'_>> {
        Ok(roxmltree::Document::parse(std::str::from_utf8(&self.body)?.trim_start_matches('\u{feff}'))?)
    }
}
