//! Storage accounts, from connection strings.

use std::{
    cell::{OnceCell, RefCell},
    collections::HashMap,
    rc::Rc,
};

use base64::{Engine, prelude::BASE64_STANDARD};
use ring::hmac;
use url::Url;

use super::budget::Budget;
use crate::model::{Settings, Template, unsupported};

const DEFAULT_SETTING: &str = "AzureWebJobsStorage";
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
}

pub(crate) struct Account {
    /// The name of the setting that holds its connection string.
    pub(crate) setting: String,
    /// In the order of [`SERVICES`].
    pub(super) endpoints: [Option<Url>; 3],
    pub(super) credential: Credential,
    /// It is `UseDevelopmentStorage=true`, on this machine.
    pub(super) is_emulated: bool,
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
        let names = [format!("AzureWebJobs{name}"), name.to_owned()];
        let mut spellings = names.iter().flat_map(|name| [format!("ConnectionStrings:{name}"), name.clone()]);
        let Some((text, setting)) = spellings.find_map(|setting| Some((settings.get(&setting)?, setting))) else {
            if connection.is_some_and(|connection| connection.has_settings() || name.contains('=')) {
                return Err(
                    "`connection` must be the name of a setting, written without `%`, and not its value.".into()
                );
            }
            return Err(match names.iter().any(|name| settings.has_section(name)) {
                true => unsupported(&format!("identity-based connections, which '{name}' is")),
                false => format!(
                    "Missing value for {name} in local.settings.json. For Azurite, run `func settings add {name} UseDevelopmentStorage=true`."
                ),
            });
        };
        if let Some(known) = self.0.borrow().get(&setting) {
            return Ok(Rc::clone(known));
        }
        let account = Rc::new(
            Account::parse(text, &setting)
                .map_err(|why| format!("the setting '{name}' is not a Storage connection string: {why}."))?,
        );
        self.0.borrow_mut().insert(setting, Rc::clone(&account));
        Ok(account)
    }

    pub(crate) fn need_the_emulator(&self) -> bool {
        self.0.borrow().values().any(|account| account.is_emulated)
    }
}

impl Account {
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
        Ok(Self {
            setting: setting.to_owned(),
            endpoints: [blob?, queue?, table?],
            credential,
            is_emulated: is_development && proxy.is_none(),
            client: OnceCell::new(),
            downloads: Budget::default(),
        })
    }
}
