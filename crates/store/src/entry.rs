use std::{collections::BTreeMap, path::PathBuf};

use func_nuget::{PackageId, Version, feed::PUBLIC_FEED};
use func_protocol::{Capabilities, EntryPoint, Handshake, PackageKind};
use serde::{Deserialize, Serialize};
use serde_json::{Value, value::RawValue};

use crate::Home;

/// The `source` of a workload that shipped beside `func`.
pub const BUNDLED_SOURCE: &str = "bundled";

/// Any other source is named wherever a version from it is.
pub fn is_default_source(location: &str) -> bool {
    location == BUNDLED_SOURCE || location == PUBLIC_FEED
}

/// One installed version of a package.
#[derive(Debug, Clone, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    /// Lower case.
    #[schemars(with = "String")]
    pub package_id: PackageId,
    #[schemars(with = "String")]
    pub package_version: Version,
    /// The version that runs where nothing is pinned. If none is marked, the highest is.
    #[serde(default)]
    pub active: bool,
    #[serde(default)]
    pub kind: PackageKind,
    #[serde(default)]
    pub aliases: Vec<String>,
    /// `bundled`, a feed's URL, or a path.
    #[serde(default)]
    pub source: String,
    /// The SHA-512 of the package, in base64.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha512: Option<String>,
    /// The payload's folder inside the version's folder.
    #[serde(default = "default_payload")]
    pub payload: String,
    /// The package that supplied the files, when this one is a `rid-pointer`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    pub rid_package_id: Option<PackageId>,
    /// An author's working folder, used in place of an installed one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entry_point: Option<EntryPoint>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_cli_version: Option<String>,
    /// From the package. The handshake's wins.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub display_name: Option<String>,
    /// From the package. The handshake's wins.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// The answer to `initialize` at install, so that discovery starts nothing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub handshake: Option<Handshake>,
    /// The entry as it stands on disk, with any fields from a later release.
    #[serde(skip)]
    pub(crate) stored: Option<Box<RawValue>>,
}

fn default_payload() -> String {
    "tools/any".to_owned()
}

static NO_CAPABILITIES: Capabilities = Capabilities {
    initializer: None,
    detector: None,
    templates: None,
    pack: None,
    worker: None,
    host_launcher: None,
    worker_options: Vec::new(),
    bindings: None,
    commands: Vec::new(),
};

impl Entry {
    pub(crate) fn parse(stored: &RawValue) -> Result<Self, String> {
        let entry: Self = serde_json::from_str(stored.get()).map_err(|error| error.to_string())?;
        Ok(Self { stored: Some(stored.to_owned()), ..entry })
    }

    /// The JSON to store. Only `active` ever changes, so the rest is kept exactly.
    pub(crate) fn to_stored(&self) -> serde_json::Result<Box<RawValue>> {
        let Some(stored) = &self.stored else { return serde_json::value::to_raw_value(self) };
        let mut fields: BTreeMap<String, &RawValue> = serde_json::from_str(stored.get())?;
        let active = if self.active { RawValue::TRUE } else { RawValue::FALSE };
        match fields.insert("active".to_owned(), active) {
            Some(before) if before.get() == active.get() => Ok(stored.clone()),
            _ => serde_json::value::to_raw_value(&fields),
        }
    }

    /// Caches a handshake as it was answered, with any capabilities that a later release will understand.
    pub(crate) fn with_handshake(&self, answer: Value) -> anyhow::Result<Self> {
        let mut fields = serde_json::to_value(self)?;
        fields["handshake"] = answer;
        Self::parse(&serde_json::value::to_raw_value(&fields)?).map_err(anyhow::Error::msg)
    }

    /// What the user would type for it: its first alias, else its id.
    pub fn short_name(&self) -> &str {
        self.aliases.first().map_or(self.package_id.as_str(), String::as_str)
    }

    pub fn capabilities(&self) -> &Capabilities {
        self.handshake.as_ref().map_or(&NO_CAPABILITIES, |handshake| &handshake.capabilities)
    }

    pub fn title(&self) -> Option<&str> {
        self.handshake.as_ref().and_then(|answer| answer.display_name.as_deref()).or(self.display_name.as_deref())
    }

    pub fn summary(&self) -> Option<&str> {
        self.handshake.as_ref().and_then(|answer| answer.description.as_deref()).or(self.description.as_deref())
    }

    pub fn is_from_default_source(&self) -> bool {
        is_default_source(&self.source)
    }

    /// The folder that holds `workload.json` and `tools/`.
    pub fn folder(&self, home: &Home) -> PathBuf {
        self.link.clone().unwrap_or_else(|| home.version_folder(&self.package_id, &self.package_version))
    }

    pub(crate) fn is(&self, id: &PackageId, version: &Version) -> bool {
        self.package_id == *id && self.package_version == *version
    }
}
