//! Storage accounts, from connection strings and identities.

use std::{
    cell::{OnceCell, RefCell},
    collections::HashMap,
    rc::Rc,
    sync::Arc,
};

use base64::{Engine, prelude::BASE64_STANDARD};
use func_identity::{Connection, Identity};
use ring::hmac;
use url::Url;

use super::budget::Budget;
use crate::model::{Settings, Template, unsupported};

pub(crate) const DEFAULT_SETTING: &str = "AzureWebJobsStorage";
/// The account and key that Microsoft publishes for every emulator.
const EMULATOR_ACCOUNT: &str = "devstoreaccount1";
const EMULATOR_KEY: &str = "Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw==";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Service {
    Blob,
    Queue,
    Table,
}

pub(crate) const SERVICES: [(&str, u16); 3] = [("blob", 10000), ("queue", 10001), ("table", 10002)];

pub(super) enum Credential {
    Key { account: String, key: Box<hmac::Key> },
    Signature(String),
    Identity(Arc<func_identity::Credential>),
}

pub(crate) struct Account {
    /// The name of the setting that holds its connection string, or that those of its identity begin with.
    pub(crate) setting: String,
    /// In the order of [`SERVICES`].
    pub(super) endpoints: [Option<Url>; 3],
    pub(super) credential: Credential,
    /// It is `UseDevelopmentStorage=true`, on this machine.
    pub(crate) is_emulated: bool,
    pub(super) client: OnceCell<reqwest::Client>,
    /// For what is on its way from the account.
    pub(super) downloads: Budget,
}

/// The accounts that an app's bindings name.
#[derive(Default)]
pub(crate) struct Accounts(RefCell<HashMap<String, Rc<Account>>>);

impl Accounts {
    pub(crate) fn get(&self, settings: &Settings, connection: Option<&Template>) -> Result<Rc<Account>, String> {
        let name = connection.map_or(DEFAULT_SETTING, Template::value);
        if let Some(known) = self.0.borrow().get(name) {
            return Ok(Rc::clone(known));
        }
        let account =
            Rc::new(Account::named(settings, name)?.ok_or_else(
                || match connection.is_some_and(Template::has_settings) || name.contains('=') {
                    true => {
                        "`connection` must be the name of a setting, written without `%`, and not its value.".into()
                    }
                    false => Account::missing(name),
                },
            )?);
        self.0.borrow_mut().insert(name.to_owned(), Rc::clone(&account));
        Ok(account)
    }

    pub(crate) fn need_the_emulator(&self) -> bool {
        self.0.borrow().values().any(|account| account.is_emulated)
    }
}

impl Account {
    /// `None` if no setting is so named.
    pub(crate) fn named(settings: &Settings, name: &str) -> Result<Option<Self>, String> {
        let names = [format!("AzureWebJobs{name}"), name.to_owned()];
        let mut spellings = names.iter().flat_map(|name| [format!("ConnectionStrings:{name}"), name.clone()]);
        if let Some((text, setting)) = spellings.find_map(|setting| Some((settings.get(&setting)?, setting))) {
            if func_identity::is_reference(text) {
                return Err(format!("the setting '{name}' is a Key Vault reference that is not resolved."));
            }
            let refusal = |why| format!("the setting '{name}' is not a Storage connection string: {why}.");
            return Self::parse(text, &setting).map(Some).map_err(refusal);
        }
        match Connection::find(name, |key| settings.get(key).map(str::to_owned)) {
            Some(Connection::Identity(identity)) => Self::of_identity(&identity).map(Some),
            _ => Ok(None),
        }
    }

    pub(crate) fn missing(name: &str) -> String {
        format!(
            "Missing value for {name} in local.settings.json. For Azurite, run `func settings add {name} UseDevelopmentStorage=true`."
        )
    }

    fn of_identity(identity: &Identity) -> Result<Self, String> {
        let name = identity.name();
        if identity.field("clientCertificate").is_some() {
            return Err(unsupported(&format!("signing in with a certificate, as '{name}' does")));
        }
        let credential = identity.credential().map_err(|error| format!("{error:#}."))?;
        let endpoints = SERVICES.map(|(service, _)| {
            // `serviceUri` serves whichever service the binding is for.
            let stated = identity.field(&format!("{service}ServiceUri")).or(identity.field("serviceUri"));
            let usual = || Some(format!("https://{}.{service}.core.windows.net", identity.field("accountName")?));
            Url::parse(&stated.map(str::to_owned).or_else(usual)?).ok().filter(|url| url.scheme().starts_with("http"))
        });
        if endpoints.iter().all(Option::is_none) {
            return Err(format!("'{name}' needs `{name}__accountName`, or a URL such as `{name}__blobServiceUri`."));
        }
        Ok(Self::new(name, endpoints, Credential::Identity(credential)))
    }

    fn new(setting: &str, endpoints: [Option<Url>; 3], credential: Credential) -> Self {
        let (client, downloads) = Default::default();
        Self { setting: setting.to_owned(), endpoints, credential, is_emulated: false, client, downloads }
    }

    /// The error quotes nothing of the text, which is a secret.
    fn parse(text: &str, setting: &str) -> Result<Self, &'static str> {
        let parts: HashMap<String, &str> = text
            .split(';')
            .filter_map(|part| part.split_once('='))
            .map(|(key, value)| (key.trim().to_lowercase(), value.trim()))
            .collect();
        let part = |key: &str| parts.get(key).copied();
        let is_development = part("usedevelopmentstorage").is_some_and(|value| value.eq_ignore_ascii_case("true"));
        let proxy = part("developmentstorageproxyuri");
        let (account, key) = if is_development {
            (Some(EMULATOR_ACCOUNT), Some(EMULATOR_KEY))
        } else {
            (part("accountname"), part("accountkey"))
        };
        let credential = match (account.zip(key), part("sharedaccesssignature")) {
            (Some((account, key)), _) => {
                let key = BASE64_STANDARD.decode(key).map_err(|_| "its AccountKey is not base64")?;
                Credential::Key { account: account.to_owned(), key: Box::new(hmac::Key::new(hmac::HMAC_SHA256, &key)) }
            }
            (None, Some(signature)) => Credential::Signature(signature.trim_start_matches('?').to_owned()),
            (None, None) => return Err("it needs AccountName and AccountKey, or SharedAccessSignature"),
        };
        let (scheme, suffix) =
            (part("defaultendpointsprotocol").unwrap_or("https"), part("endpointsuffix").unwrap_or("core.windows.net"));
        let [blob, queue, table] = SERVICES.map(|(service, port)| {
            let emulated = is_development.then(|| {
                format!("{}:{port}/{EMULATOR_ACCOUNT}", proxy.unwrap_or("http://127.0.0.1").trim_end_matches('/'))
            });
            let stated = part(&format!("{service}endpoint")).map(str::to_owned);
            let url = emulated
                .or(stated)
                .or_else(|| account.map(|account| format!("{scheme}://{account}.{service}.{suffix}")));
            url.map(|url| {
                Url::parse(&url)
                    .ok()
                    .filter(|url| url.scheme().starts_with("http"))
                    .ok_or("one of its endpoints is not a URL")
            })
            .transpose()
        });
        let is_emulated = is_development && proxy.is_none();
        Ok(Self { is_emulated, ..Self::new(setting, [blob?, queue?, table?], credential) })
    }
}
