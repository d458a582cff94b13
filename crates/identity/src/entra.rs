//! A service principal, which asks Microsoft Entra itself.

use anyhow::{Context, Result};
use url::{Url, form_urlencoded};

use crate::{Token, http};

#[derive(Clone, PartialEq)]
pub(crate) struct Principal {
    pub(crate) authority: Url,
    pub(crate) tenant: String,
    pub(crate) client: String,
    pub(crate) proof: Proof,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Proof {
    Secret(String),
    /// A file that a pipeline keeps fresh, with a token of its own issuer.
    FederatedFile(String),
}

impl Principal {
    pub(crate) async fn token(&self, scope: &str) -> Result<Token> {
        let url = self.authority.join(&format!("/{}/oauth2/v2.0/token", self.tenant))?;
        let request = http::client_for(&url)?.post(url).header("content-type", "application/x-www-form-urlencoded");
        let answer = http::fetch("Microsoft Entra", request.body(self.form(scope)?)).await;
        let answer = answer.with_context(|| format!("the service principal {} cannot sign in", self.client))?;
        Token::from_json(&answer).context("Microsoft Entra's answer holds no token")
    }

    fn form(&self, scope: &str) -> Result<String> {
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.extend_pairs([("grant_type", "client_credentials"), ("client_id", &self.client), ("scope", scope)]);
        match &self.proof {
            Proof::Secret(secret) => form.append_pair("client_secret", secret),
            Proof::FederatedFile(path) => {
                let assertion = std::fs::read_to_string(path).with_context(|| format!("cannot read `{path}`"))?;
                form.append_pair("client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer")
                    .append_pair("client_assertion", assertion.trim())
            }
        };
        Ok(form.finish())
    }
}
