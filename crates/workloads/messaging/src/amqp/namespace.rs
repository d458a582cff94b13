//! Where a connection setting leads, and how it signs in.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use anyhow::{Context, Result, bail, ensure};
use func_identity::Connection;
use func_project::{LOCAL_BROKER_PORT, local_broker_connection};
use url::Url;

use super::proof::Proof;

/// An error that names this makes `func start` choose Microsoft's host, where that may take the app.
pub(crate) const OTHER_HOST: &str = "run `func start --host host-microsoft`";
const TLS_PORT: u16 = 5671;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Service {
    ServiceBus,
    EventHubs,
}

pub(crate) struct Namespace {
    pub(crate) host: String,
    pub(crate) port: u16,
    /// It speaks plain AMQP, without TLS.
    pub(crate) is_emulator: bool,
    /// The one queue, topic or hub that the connection string is for.
    pub(crate) entity_path: Option<String>,
    pub(super) proof: Proof,
}

impl Service {
    fn token_scope(self) -> &'static str {
        match self {
            Self::ServiceBus => "https://servicebus.azure.net/.default",
            Self::EventHubs => "https://eventhubs.azure.net/.default",
        }
    }
}

impl Namespace {
    /// No error repeats the setting's value, which holds a key.
    pub(crate) fn from_setting(service: Service, name: &str, get: impl Fn(&str) -> Option<String>) -> Result<Self> {
        match Connection::find(name, get) {
            None => bail!(
                "the setting `{name}` has no value. For the local broker, run `func settings add {name} \"{}\"`",
                local_broker_connection(LOCAL_BROKER_PORT)
            ),
            Some(Connection::String(text)) => {
                Self::parse(&text).with_context(|| format!("the setting `{name}` is not a connection string"))
            }
            Some(Connection::Identity(identity)) => {
                let key = format!("{name}__fullyQualifiedNamespace");
                let host =
                    identity.field("fullyQualifiedNamespace").with_context(|| format!("`{key}` has no value"))?;
                let (host, port) = authority(host).with_context(|| format!("`{key}` is not a host's name"))?;
                ensure!(
                    identity.field("clientCertificate").is_none(),
                    "the messaging workload cannot sign in with `{name}__clientCertificate`. Remove it, or {OTHER_HOST}"
                );
                let proof = Proof::Identity { credential: identity.credential()?, scope: service.token_scope() };
                Ok(Self { host, port: port.unwrap_or(TLS_PORT), is_emulator: false, entity_path: None, proof })
            }
        }
    }

    pub(crate) fn parse(text: &str) -> Result<Self> {
        let part = |wanted: &str| {
            let mut parts = text.split(';').filter_map(|part| part.split_once('='));
            let (_, value) = parts.find(|(key, _)| key.trim().eq_ignore_ascii_case(wanted))?;
            Some(value.trim().to_owned()).filter(|value| !value.is_empty())
        };
        let (host, port) = part("Endpoint")
            .and_then(|endpoint| authority(&endpoint))
            .context("it needs a part such as `Endpoint=sb://<namespace>.servicebus.windows.net`")?;
        let proof = match (part("SharedAccessKeyName"), part("SharedAccessKey"), part("SharedAccessSignature")) {
            (Some(name), Some(key), _) => Proof::Key { name, key },
            (_, _, Some(signature)) => Proof::Signature(signature),
            _ => bail!("it needs `SharedAccessKeyName` and `SharedAccessKey`, or `SharedAccessSignature`"),
        };
        let is_emulator = part("UseDevelopmentEmulator").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
        let port = port.unwrap_or(if is_emulator { LOCAL_BROKER_PORT } else { TLS_PORT });
        Ok(Self { host, port, is_emulator, entity_path: part("EntityPath"), proof })
    }

    /// Where the local broker belongs, if this asks for an emulator on this machine.
    pub(crate) fn local_address(&self) -> Option<SocketAddr> {
        let address: IpAddr = match self.host.as_str() {
            "localhost" => Ipv4Addr::LOCALHOST.into(),
            other => other.parse().ok()?,
        };
        (self.is_emulator && address.is_loopback()).then(|| SocketAddr::new(address, self.port))
    }

    /// What to call it in a message.
    pub(crate) fn name(&self) -> String {
        if self.port == TLS_PORT { self.host.clone() } else { format!("{}:{}", self.host, self.port) }
    }

    pub(super) fn audience(&self, address: &str) -> String {
        format!("sb://{}/{address}", self.host)
    }
}

/// The host and the port of `sb://host:port/`, whose scheme may be left out.
fn authority(endpoint: &str) -> Option<(String, Option<u16>)> {
    // With these, the host that was found fit for a token could differ from the one that is called.
    if endpoint.contains(['@', '\\']) {
        return None;
    }
    let url = Url::parse(&format!("sb://{}", endpoint.split_once("://").map_or(endpoint, |(_, rest)| rest))).ok()?;
    let host = url.host_str().filter(|host| !host.is_empty())?.trim_matches(['[', ']']).to_lowercase();
    // The portal shows a namespace's address with the port of HTTPS.
    Some((host, url.port().filter(|port| *port != 443)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_emulator_on_loopback_is_local() {
        let read = |endpoint: &str, rest: &str| {
            let own = Namespace::parse(&format!("Endpoint={endpoint};SharedAccessKeyName=k;SharedAccessKey=a=;{rest}"));
            own.map(|own| (own.name(), own.local_address().map(|address| address.to_string()))).unwrap()
        };
        let emulator = "useDevelopmentEmulator=True";
        assert_eq!(read("sb://Shop.example/", ""), ("shop.example".into(), None));
        assert_eq!(read("sb://localhost", ""), ("localhost".into(), None));
        assert_eq!(read("sb://emulator.example", emulator), ("emulator.example:5672".into(), None));
        assert_eq!(read("sb://localhost", emulator).1.unwrap(), "127.0.0.1:5672");
        assert_eq!(read("sb://[::1]:7", emulator).1.unwrap(), "[::1]:7");
    }

    #[test]
    fn a_fault_is_named_without_the_value() {
        for (text, expected) in [("secret", "Endpoint="), ("Endpoint=sb://a;SharedAccessKey=secret", "KeyName")] {
            let get = |name: &str| (name == "Bus").then(|| text.to_owned());
            let error = format!("{:#}", Namespace::from_setting(Service::ServiceBus, "Bus", get).err().unwrap());
            assert!(error.contains(expected) && !error.contains("secret"), "{error}");
        }
    }
}
