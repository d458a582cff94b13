//! The first-party bindings: which workload brings each, and how their connections are written.

use url::Url;

/// By how a type begins, in lower case.
const WORKLOADS: [(&[&str], &str); 4] = [
    (&["orchestration", "activitytrigger", "entitytrigger", "durableclient"], "durable"),
    (&["mcp"], "mcp"),
    (&["eventgrid"], "eventgrid"),
    (&["servicebus", "eventhub"], "messaging"),
];
const DEFAULT_CONNECTIONS: [(&[&str], &str); 2] =
    [(&["queue", "blob", "table"], "AzureWebJobsStorage"), (&["servicebus"], "AzureWebJobsServiceBus")];
const AZURITE: &str = "http://127.0.0.1:10000";

fn lookup(table: &[(&[&str], &'static str)], kind: &str) -> Option<&'static str> {
    let kind = kind.to_lowercase();
    table.iter().find(|(starts, _)| starts.iter().any(|start| kind.starts_with(start))).map(|(_, found)| *found)
}

/// The alias of the bundled workload that offers a type.
pub(crate) fn workload_for(kind: &str) -> Option<&'static str> {
    lookup(&WORKLOADS, kind)
}

/// The setting that a binding of this type uses when it names none.
pub(crate) fn default_connection(kind: &str) -> Option<&'static str> {
    lookup(&DEFAULT_CONNECTIONS, kind)
}

/// Where a connection leads. It holds no secret.
#[derive(Debug, PartialEq)]
pub(crate) enum Target {
    Azurite(Address),
    LocalBroker,
    KeyVault,
    Server { address: Address, by_identity: bool },
    Unknown,
}

pub(crate) type Address = (String, u16);

fn address(text: &str) -> Option<Address> {
    let url = if text.contains("://") { Url::parse(text) } else { Url::parse(&format!("sb://{text}")) }.ok()?;
    let host = url.host_str()?.trim_matches(['[', ']']).to_owned();
    Some((host, url.port_or_known_default().unwrap_or(5671)))
}

fn of_account(name: &str, suffix: Option<&str>) -> String {
    format!("https://{name}.blob.{}", suffix.unwrap_or("core.windows.net"))
}

/// `None` if no setting belongs to the connection.
pub(crate) fn target(name: &str, setting: impl Fn(&str) -> Option<String>) -> Option<Target> {
    let names = [format!("AzureWebJobs{name}"), name.to_owned()];
    if let Some(text) = names.iter().find_map(|name| setting(&format!("ConnectionStrings:{name}")).or(setting(name))) {
        return Some(of_string(&text));
    }
    let field = |key: &str| names.iter().find_map(|name| setting(&format!("{name}:{key}")));
    let keys = ["fullyQualifiedNamespace", "blobServiceUri", "queueServiceUri", "tableServiceUri", "serviceUri"];
    let stated = keys.into_iter().find_map(field).or(field("accountName").map(|name| of_account(&name, None)))?;
    Some(address(&stated).map_or(Target::Unknown, |address| Target::Server { address, by_identity: true }))
}

fn of_string(text: &str) -> Target {
    let part = |wanted: &str| {
        let mut parts = text.split(';').filter_map(|part| part.split_once('='));
        parts.find(|(key, _)| key.trim().eq_ignore_ascii_case(wanted)).map(|(_, value)| value.trim())
    };
    let is_on = |key| part(key).is_some_and(|value| value.eq_ignore_ascii_case("true"));
    if text.trim_start().to_lowercase().starts_with("@microsoft.keyvault(") {
        return Target::KeyVault;
    }
    if is_on("UseDevelopmentStorage") && part("DevelopmentStorageProxyUri").is_none() {
        return address(AZURITE).map_or(Target::Unknown, Target::Azurite);
    }
    let stated = ["Endpoint", "BlobEndpoint", "QueueEndpoint", "TableEndpoint"].into_iter().find_map(part);
    let stated = stated.map(str::to_owned).or(part("AccountName").map(|name| of_account(name, part("EndpointSuffix"))));
    match stated.as_deref().and_then(address) {
        Some((host, _)) if is_on("UseDevelopmentEmulator") && ["localhost", "127.0.0.1", "::1"].contains(&&*host) => {
            Target::LocalBroker
        }
        Some(address) if !is_on("UseDevelopmentEmulator") => Target::Server { address, by_identity: false },
        _ => Target::Unknown,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_write_a_connection_has_its_target() {
        let server = |host: &str, port, by_identity| Some(Target::Server { address: (host.into(), port), by_identity });
        for (key, value, expected) in [
            ("Shop", "UseDevelopmentStorage=true", Some(Target::Azurite(("127.0.0.1".into(), 10000)))),
            ("AzureWebJobsShop", "AccountName=a;AccountKey=YQ==", server("a.blob.core.windows.net", 443, false)),
            ("Shop", "Endpoint=sb://a.servicebus.windows.net/;x=y", server("a.servicebus.windows.net", 5671, false)),
            ("Shop", "Endpoint=sb://localhost;UseDevelopmentEmulator=true", Some(Target::LocalBroker)),
            (
                "Shop:fullyQualifiedNamespace",
                "a.servicebus.windows.net",
                server("a.servicebus.windows.net", 5671, true),
            ),
            ("Shop:accountName", "a", server("a.blob.core.windows.net", 443, true)),
            ("Shop", "@Microsoft.KeyVault(VaultName=a;SecretName=b)", Some(Target::KeyVault)),
            ("Shop", "a secret", Some(Target::Unknown)),
            ("Other", "UseDevelopmentStorage=true", None),
        ] {
            assert_eq!(target("Shop", |name| (name == key).then(|| value.to_owned())), expected, "{key}={value}");
        }
    }
}
