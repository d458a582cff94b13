//! Finds the settings that a binding's `connection` names.

use std::{collections::HashMap, sync::Arc};

use anyhow::{Result, ensure};

use crate::{
    Credential, addresses,
    source::{self, Source},
};

const ADDRESS_FIELDS: [&str; 5] =
    ["fullyQualifiedNamespace", "blobServiceUri", "queueServiceUri", "tableServiceUri", "serviceUri"];
const ACCOUNT_FIELD: &str = "accountName";
const CREDENTIAL_FIELDS: [&str; 7] = [
    "credential",
    "tenantId",
    "clientId",
    "clientSecret",
    "clientCertificate",
    "tokenFilePath",
    "managedIdentityResourceId",
];

pub enum Connection {
    /// A connection string.
    String(String),
    Identity(Identity),
}

/// A group of settings such as `Orders__fullyQualifiedNamespace`.
#[derive(Clone)]
pub struct Identity {
    name: String,
    values: HashMap<&'static str, String>,
}

impl Connection {
    /// Looks where Azure does: a connection string wins over an identity, and `AzureWebJobs<name>` over `<name>`.
    pub fn find(name: &str, get: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let get = |key: &str| get(key).filter(|value| !value.is_empty());
        let nested = |section: &str, key: &str| get(&format!("{section}__{key}")).or(get(&format!("{section}:{key}")));
        let names = [format!("AzureWebJobs{name}"), name.to_owned()];
        if let Some(text) = names.iter().find_map(|name| nested("ConnectionStrings", name).or(get(name))) {
            return Some(Self::String(text));
        }
        names.into_iter().find_map(|name| {
            let fields = ADDRESS_FIELDS.into_iter().chain([ACCOUNT_FIELD]).chain(CREDENTIAL_FIELDS);
            let mut values: HashMap<_, _> = fields.filter_map(|key| Some((key, nested(&name, key)?))).collect();
            (!values.is_empty()).then(|| {
                values.extend(source::VARIABLES.into_iter().filter_map(|key| Some((key, get(key)?))));
                Self::Identity(Identity { name, values })
            })
        })
    }
}

impl Identity {
    /// What its settings begin with.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// One of its settings, such as `accountName`.
    pub fn field(&self, field: &str) -> Option<&str> {
        self.values.get(field).map(|value| value.trim())
    }

    /// Fails if one of its addresses is not Azure's or this machine's. Nothing is asked until a token is.
    pub fn credential(&self) -> Result<Arc<Credential>> {
        let name = &self.name;
        for (field, address) in ADDRESS_FIELDS.iter().filter_map(|field| Some((field, self.field(field)?))) {
            addresses::trusted(&format!("{name}__{field}"), address, addresses::SERVICES)?;
        }
        ensure!(
            self.field(ACCOUNT_FIELD).unwrap_or_default().bytes().all(|byte| byte.is_ascii_alphanumeric()),
            "`{name}__{ACCOUNT_FIELD}` must be the account's name alone, in letters and digits"
        );
        let value = |key: &str| self.field(key).map(str::to_owned);
        Source::choose(name, &value, &value).map(Credential::of)
    }
}
