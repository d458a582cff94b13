//! Where a token or a secret may go. Settings come with a cloned project, so they cannot send one just anywhere.

use anyhow::{Context, Result, ensure};
use url::Url;

/// Each list has the public cloud, the US government's and China's.
pub(crate) const SERVICES: &[&str] = &[".windows.net", ".storage.azure.net", ".usgovcloudapi.net", ".chinacloudapi.cn"];
pub(crate) const VAULTS: &[&str] = &[".vault.azure.net", ".vault.usgovcloudapi.net", ".vault.azure.cn"];
pub(crate) const AUTHORITIES: &[&str] =
    &[".microsoftonline.com", ".microsoftonline.us", ".chinacloudapi.cn", ".microsoftonline.cn"];

/// `text` as a URL, if it is on this machine, or over TLS in one of `domains`. `setting` is where it came from.
pub(crate) fn trusted(setting: &str, text: &str, domains: &[&str]) -> Result<Url> {
    let url = if text.contains("://") { Url::parse(text) } else { Url::parse(&format!("https://{text}")) };
    let url = url.ok().with_context(|| format!("`{setting}` is not an address"))?;
    let host = url.host_str().unwrap_or_default().to_lowercase();
    let is_azure = url.scheme() != "http" && domains.iter().any(|domain| host.ends_with(domain));
    ensure!(
        is_azure || func_http_client::is_local(&url),
        "`{setting}` names {}://{host}, and your identity is used only on this machine and with Azure's own \
         https addresses, such as those in {}",
        url.scheme(),
        domains.first().unwrap_or(&"").trim_start_matches('.'),
    );
    Ok(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_azure_and_this_machine_are_trusted() {
        for (address, is_trusted) in [
            ("https://shop.blob.core.windows.net/", true),
            ("shop.servicebus.windows.net", true),
            ("sb://Shop.ServiceBus.Windows.Net/", true),
            ("https://127.0.0.1:10000/devstoreaccount1", true),
            ("localhost:5671", true),
            ("http://shop.blob.core.windows.net", false),
            ("https://shop.windows.net.example.com", false),
            ("https://shop.windows.net@example.com", false),
            ("https://example.com/.windows.net", false),
            ("https://notwindows.net", false),
            ("", false),
        ] {
            assert_eq!(trusted("setting", address, SERVICES).is_ok(), is_trusted, "{address}");
        }
    }
}
