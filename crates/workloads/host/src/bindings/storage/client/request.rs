//! One signed request to a Storage service.

use std::{collections::BTreeMap, time::SystemTime};

use anyhow::{Context, Result};
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use hyper::{Method, StatusCode};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use super::{
    account::{Account, Credential, SERVICES, Service},
    response::Response,
    retries::Retries,
    transfer,
};

const API_VERSION: &str = "2021-12-02";
const SCOPE: &str = "https://storage.azure.com/.default";
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~').remove(b'$');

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
        let (service, setting) = (SERVICES[service as usize].0, &self.setting);
        let endpoint = endpoint.with_context(|| match self.credential {
            Credential::Identity(_) => format!("the setting `{setting}__{service}ServiceUri` is missing"),
            _ => format!("the connection string has no {service} endpoint"),
        })?;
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
        let client = builder.build()?;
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

    /// Sends it, and again after a fault that may pass, as Azure's own clients do.
    pub(super) async fn send(self) -> Result<Response> {
        let mut retries = Retries::default();
        loop {
            let outcome = self.clone().send_once().await;
            let Some(delay) = retries.delay_after(&outcome) else { return outcome };
            tokio::time::sleep(delay).await;
        }
    }

    /// For a poll, which comes again anyway.
    pub(super) async fn send_once(self) -> Result<Response> {
        let mut this =
            self.header("x-ms-date", httpdate::fmt_http_date(SystemTime::now())).header("x-ms-version", API_VERSION);
        let mut url = Url::parse(&this.account.url(this.service, &this.path)?)?;
        let mut query: Vec<String> =
            this.query.iter().map(|(name, value)| format!("{name}={}", encode(value))).collect();
        match &this.account.credential {
            Credential::Signature(signature) => query.push(signature.clone()),
            Credential::Identity(identity) => {
                this = this.header("authorization", format!("Bearer {}", identity.token(SCOPE).await?.secret));
            }
            Credential::Key { account, key } => {
                let signature = ring::hmac::sign(key, this.text_to_sign(account, url.path()).as_bytes());
                this =
                    this.header("authorization", format!("SharedKey {account}:{}", BASE64_STANDARD.encode(signature)));
            }
        }
        url.set_query(Some(query.join("&")).filter(|query| !query.is_empty()).as_deref());
        let request = this.account.client()?.request(this.method, url);
        let request = this.headers.into_iter().fold(request, |request, (name, value)| request.header(name, value));
        transfer::exchange(request, this.body, &this.account.downloads).await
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
