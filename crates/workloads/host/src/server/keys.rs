//! Function and host keys for `--enableAuth`, in the files that Microsoft's host uses.

use std::{cell::RefCell, path::PathBuf, rc::Rc};

use anyhow::Result;
use func_files::{StagedFile, jsonc::Document, platform::Mode};
use func_workload_sdk::{Level, UserError};
use hyper::http::request::Parts;
use serde::{Deserialize, Serialize};

use crate::{
    bindings::http::{AuthLevel, HttpTrigger},
    engine::Generation,
    model::Setup,
    system::{
        Host,
        http::{header, query_pairs},
        platform::is_another_users,
        random_token,
    },
};

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Key {
    pub(super) name: String,
    pub(super) value: String,
    encrypted: bool,
}

/// One file: the host's has the first three fields, a function's the last.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Secrets {
    #[serde(skip_serializing_if = "Option::is_none")]
    master_key: Option<Key>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    function_keys: Vec<Key>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    system_keys: Vec<Key>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    keys: Vec<Key>,
    #[serde(flatten)]
    other: serde_json::Map<String, serde_json::Value>,
}

#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    Host,
    System,
    Function(&'a str),
}

pub(crate) struct Keys {
    host: Rc<Host>,
    pub(super) are_required: bool,
    directory: RefCell<PathBuf>,
}

impl Key {
    pub(super) fn new(name: &str, value: Option<String>) -> Result<Self> {
        Ok(Self { name: name.to_owned(), value: value.map_or_else(random_token, Ok)?, encrypted: false })
    }

    /// Digests are compared, so that timing says nothing about the key.
    fn is(&self, offered: &str) -> bool {
        let digest = |text: &str| ring::digest::digest(&ring::digest::SHA256, text.as_bytes());
        !self.encrypted && !self.value.is_empty() && digest(&self.value).as_ref() == digest(offered).as_ref()
    }
}

impl Secrets {
    fn list(&mut self, scope: Scope<'_>) -> &mut Vec<Key> {
        match scope {
            Scope::Host => &mut self.function_keys,
            Scope::System => &mut self.system_keys,
            Scope::Function(_) => &mut self.keys,
        }
    }
}

fn webhook_key_name(webhook: &str) -> String {
    format!("{}_extension", webhook.to_lowercase())
}

fn offered_key(head: &Parts) -> Option<String> {
    let in_query =
        || query_pairs(head).find(|(name, _)| name.eq_ignore_ascii_case("code")).map(|(_, value)| value.into());
    header(&head.headers, "x-functions-key").map(str::to_owned).or_else(in_query)
}

/// It lies in the temporary folder, where another user could have put keys of their choosing.
fn microsofts_directory(host: &Host, are_required: bool) -> Option<PathBuf> {
    let directory = std::env::temp_dir().join("secrets/functions/secrets");
    let files = std::fs::read_dir(&directory).into_iter().flatten().flatten().map(|file| file.path());
    let folders = directory.ancestors().take(3).map(PathBuf::from);
    let Some(foreign) = folders.chain(files).find(|path| is_another_users(path)) else { return Some(directory) };
    if are_required {
        let foreign = foreign.display();
        host.events
            .caution(format!("Another user owns {foreign}, so the keys there are ignored, and the home's are used."));
    }
    None
}

impl Keys {
    pub(crate) fn new(host: &Rc<Host>) -> Rc<Self> {
        let are_required = host.options.flag("enableAuth");
        Rc::new(Self { host: Rc::clone(host), are_required, directory: RefCell::default() })
    }

    /// The system key of a webhook, made if need be. `None` if keys are not required.
    pub(crate) fn for_webhook(&self, setup: &Setup, name: &str) -> Result<Option<String>> {
        if !self.are_required {
            return Ok(None);
        }
        self.locate(setup);
        let name = webhook_key_name(name);
        if let Some(key) = self.list(Scope::System)?.into_iter().find(|key| key.name.eq_ignore_ascii_case(&name)) {
            return Ok(Some(key.value));
        }
        let key = Key::new(&name, None)?;
        self.set(Scope::System, &name, Some(key.clone())).map(|()| Some(key.value))
    }

    fn locate(&self, Setup { settings, .. }: &Setup) {
        let uses_files =
            settings.get("AzureWebJobsSecretStorageType").is_some_and(|kind| kind.eq_ignore_ascii_case("files"));
        let host = &self.host;
        let own = || host.data_directory.join("keys").join(&host.id);
        let directory = uses_files.then(|| microsofts_directory(host, self.are_required)).flatten().unwrap_or_else(own);
        if self.directory.replace(directory.clone()) != directory && self.are_required {
            host.events.say(Level::Information, format!("Keys are required. They are in {}", directory.display()));
        }
    }

    /// Makes the keys that the app lacks.
    pub(crate) fn prepare(&self, generation: &Generation) -> Result<()> {
        self.locate(&generation.runtime.setup);
        if !self.are_required {
            return Ok(());
        }
        let mut secrets = self.read(Scope::Host)?;
        if secrets.master_key.is_none() {
            secrets.master_key = Some(Key::new("master", None)?);
            secrets.function_keys.push(Key::new("default", None)?);
            self.write(Scope::Host, &secrets)?;
        }
        for function in generation.functions.iter().filter(|function| function.running::<HttpTrigger>().is_some()) {
            let scope = Scope::Function(function.name());
            if !self.path(scope).exists() {
                self.set(scope, "default", Some(Key::new("default", None)?))?;
            }
        }
        generation.webhooks().try_for_each(|(name, _)| self.for_webhook(&generation.runtime.setup, &name).map(drop))
    }

    pub(crate) fn master(&self) -> Option<String> {
        self.are_required.then(|| Some(self.read(Scope::Host).ok()?.master_key?.value))?
    }

    /// Whether the request's key is good for `level`. Without `--enableAuth` every request is.
    pub(super) fn admit(&self, head: &Parts, level: AuthLevel, function: Option<&str>) -> bool {
        if !self.are_required || level == AuthLevel::Anonymous {
            return true;
        }
        let Some(offered) = offered_key(head) else { return false };
        let host = self.read(Scope::Host).unwrap_or_default();
        let others = match level {
            AuthLevel::Function => [
                host.function_keys,
                function.and_then(|name| self.list(Scope::Function(name)).ok()).unwrap_or_default(),
            ]
            .concat(),
            AuthLevel::System => host.system_keys,
            _ => Vec::new(),
        };
        host.master_key.iter().chain(&others).any(|key| key.is(&offered))
    }

    /// A webhook takes the master key, or the system key of its own name.
    pub(super) fn admit_to_webhook(&self, head: &Parts, name: &str) -> bool {
        let is_its = |key: &Key| key.name.eq_ignore_ascii_case(&webhook_key_name(name));
        let opens = |offered: String| {
            self.list(Scope::System).unwrap_or_default().iter().any(|key| is_its(key) && key.is(&offered))
        };
        self.admit(head, AuthLevel::Admin, None) || offered_key(head).is_some_and(opens)
    }

    pub(super) fn list(&self, scope: Scope<'_>) -> Result<Vec<Key>> {
        Ok(std::mem::take(self.read(scope)?.list(scope)))
    }

    /// Replaces or removes one key.
    pub(super) fn set(&self, scope: Scope<'_>, name: &str, key: Option<Key>) -> Result<()> {
        let mut secrets = self.read(scope)?;
        secrets.list(scope).retain(|own| !own.name.eq_ignore_ascii_case(name));
        secrets.list(scope).extend(key);
        self.write(scope, &secrets)
    }

    fn path(&self, scope: Scope<'_>) -> PathBuf {
        let stem = if let Scope::Function(name) = scope { name.to_lowercase() } else { "host".into() };
        self.directory.borrow().join(stem + ".json")
    }

    fn read(&self, scope: Scope<'_>) -> Result<Secrets> {
        let path = self.path(scope);
        if is_another_users(&path) {
            return Ok(Secrets::default());
        }
        let unreadable =
            |_| UserError::new(format!("{} does not hold keys", path.display())).hint("Delete it to get new ones");
        Ok(serde_json::from_value(Document::read_or_empty(&path)?.root.into()).map_err(unreadable)?)
    }

    fn write(&self, scope: Scope<'_>, secrets: &Secrets) -> Result<()> {
        fs_err::create_dir_all(&*self.directory.borrow())?;
        Ok(StagedFile::with_content(&self.path(scope), &serde_json::to_vec_pretty(secrets)?, Mode::Private)?
            .commit()?)
    }
}
