//! The identity of the Azure machine that `func` runs on. It is asked only when a connection says so.

use std::time::Duration;

use anyhow::{Context, Result};
use url::Url;

use crate::{Token, http};

const METADATA_SERVICE: &str = "http://169.254.169.254/metadata/identity/oauth2/token";
/// Outside Azure, nothing answers at all.
const CONNECT_DEADLINE: Duration = Duration::from_secs(2);
const DEADLINE: Duration = Duration::from_secs(20);

#[derive(Clone, PartialEq)]
pub(crate) struct Managed {
    /// The setting that asked for it.
    pub(crate) setting: String,
    pub(crate) client: Option<String>,
    pub(crate) resource_id: Option<String>,
}

impl Managed {
    pub(crate) async fn token(&self, scope: &str) -> Result<Token> {
        // App Service and Container Apps set these; they never come from the app's own settings.
        let hosted = std::env::var("IDENTITY_ENDPOINT").ok().zip(std::env::var("IDENTITY_HEADER").ok());
        let (endpoint, version, resource_key, header) = match &hosted {
            Some((endpoint, secret)) => (&**endpoint, "2019-08-01", "mi_res_id", ("x-identity-header", &**secret)),
            None => (METADATA_SERVICE, "2018-02-01", "msi_res_id", ("metadata", "true")),
        };
        let mut url = Url::parse(endpoint)?;
        url.query_pairs_mut()
            .extend_pairs([("api-version", version), ("resource", scope.trim_end_matches("/.default"))])
            .extend_pairs(self.client.iter().map(|client| ("client_id", client)))
            .extend_pairs(self.resource_id.iter().map(|id| (resource_key, id)));
        let client = func_http_client::builder().no_proxy().connect_timeout(CONNECT_DEADLINE).timeout(DEADLINE);
        let answer =
            http::fetch("it", client.build()?.get(url).header(header.0, header.1)).await.with_context(|| {
                format!("`{}` asks for a managed identity (remove it to use your own sign-in)", self.setting)
            })?;
        Token::from_json(&answer).context("the managed identity's answer holds no token")
    }
}
