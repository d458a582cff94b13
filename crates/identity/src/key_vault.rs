//! Settings such as `@Microsoft.KeyVault(VaultName=shop;SecretName=mail)`.

use std::{
    collections::BTreeMap,
    sync::{Mutex, PoisonError},
};

use anyhow::{Context, Result, bail, ensure};
use url::Url;

use crate::{Credential, addresses, http, source::Source};

const OPENING: &str = "@Microsoft.KeyVault(";
const FORMS: &str = "write it as `@Microsoft.KeyVault(SecretUri=https://<vault>.vault.azure.net/secrets/<name>)` or \
                     `@Microsoft.KeyVault(VaultName=<vault>;SecretName=<name>)`";

/// By address, in memory alone. Azure too keeps a secret until the app is started again.
static SECRETS: Mutex<BTreeMap<Url, String>> = Mutex::new(BTreeMap::new());

pub fn is_reference(value: &str) -> bool {
    value.trim_start().get(..OPENING.len()).is_some_and(|start| start.eq_ignore_ascii_case(OPENING))
}

/// Replaces each reference with its secret. As in Azure, one that cannot be read stays as it is written; the result
/// has a sentence on each of those. `variable` gives such settings as `AZURE_CLIENT_ID`.
pub async fn resolve_references(
    settings: &mut BTreeMap<String, String>,
    variable: impl Fn(&str) -> Option<String>,
) -> Vec<String> {
    let source = Source::choose("", &|_| None, &variable).map(Credential::of).map_err(|error| error.to_string());
    let reads = settings.iter_mut().filter(|(_, value)| is_reference(value)).map(async |(name, value)| {
        let outcome = async { read(address(value)?, source.as_deref().map_err(|why| anyhow::anyhow!("{why}"))?).await };
        let outcome = outcome.await.map(|secret| *value = secret);
        outcome.err().map(|error| format!("The Key Vault reference in the setting '{name}' is not resolved: {error:#}"))
    });
    futures::future::join_all(reads).await.into_iter().flatten().collect()
}

async fn read(address: Url, credential: &Credential) -> Result<String> {
    let secrets = || SECRETS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(secret) = secrets().get(&address) {
        return Ok(secret.clone());
    }
    let host = address.host_str().unwrap_or_default();
    let domain = addresses::VAULTS.iter().find(|domain| host.ends_with(**domain)).unwrap_or(&".vault.azure.net");
    let token = credential.token(&format!("https://{}/.default", domain.trim_start_matches('.'))).await?;
    let request = http::client_for(&address)?.get(address.clone()).bearer_auth(token.secret);
    let answer: serde_json::Value = serde_json::from_slice(&http::fetch(host, request).await?).unwrap_or_default();
    let secret = answer["value"].as_str().context("the vault's answer holds no secret")?;
    ensure!(!secret.contains('\0'), "the secret has a NUL character, which no environment variable can hold");
    secrets().insert(address, secret.to_owned());
    Ok(secret.to_owned())
}

fn address(reference: &str) -> Result<Url> {
    let inside = reference.trim().get(OPENING.len()..).and_then(|rest| rest.strip_suffix(')')).context(FORMS)?;
    let part = |wanted: &str| {
        let mut parts = inside.split(';').filter_map(|part| part.split_once('='));
        parts.find(|(key, _)| key.trim().eq_ignore_ascii_case(wanted)).map(|(_, value)| value.trim())
    };
    let text = match (part("SecretUri"), part("VaultName"), part("SecretName")) {
        (Some(uri), ..) => uri.to_owned(),
        (None, Some(vault), Some(secret)) => {
            format!("https://{vault}.vault.azure.net/secrets/{secret}/{}", part("SecretVersion").unwrap_or_default())
        }
        _ => bail!(FORMS),
    };
    let mut url = addresses::trusted("SecretUri", text.trim_end_matches('/'), addresses::VAULTS)?;
    ensure!(url.path().starts_with("/secrets/"), FORMS);
    url.set_query(Some("api-version=7.4"));
    Ok(url)
}

#[cfg(test)]
mod tests {
    use super::address;

    #[test]
    fn both_forms_of_a_reference_lead_to_the_secret() {
        for (inside, path) in [
            ("SecretUri=https://shop.vault.azure.net/secrets/mail/)", Some("/secrets/mail")),
            (" secreturi = https://shop.vault.azure.net/secrets/mail/0a1b)", Some("/secrets/mail/0a1b")),
            ("VaultName=shop;SecretName=mail)", Some("/secrets/mail")),
            ("SecretName=mail; VaultName=shop;SecretVersion=0a1b;) ", Some("/secrets/mail/0a1b")),
            ("VaultName=example.com/;SecretName=mail)", None),
            ("SecretUri=https://shop.vault.azure.net/keys/mail)", None),
            ("VaultName=shop)", None),
            ("VaultName=shop;SecretName=mail", None),
        ] {
            let found = address(&format!("@Microsoft.KeyVault({inside}")).ok().map(String::from);
            assert_eq!(
                found,
                path.map(|path| format!("https://shop.vault.azure.net{path}?api-version=7.4")),
                "{inside}"
            );
        }
    }
}
