//! The bindings that the host runs, read from their JSON.

use std::rc::Rc;

use func_files::jsonc;
use hyper::Method;
use serde_json::{Map, Value};

use super::{Config, Settings};
use crate::{
    http::{AuthLevel, HttpTrigger, Route},
    storage::{Account, Accounts},
    triggers::{BlobPattern, Schedule, Timer},
};

pub(crate) const RETURN: &str = "$return";

pub(crate) struct Binding<Kind> {
    pub(crate) name: String,
    pub(crate) is_binary: bool,
    pub(crate) kind: Kind,
}

pub(crate) enum Trigger {
    Http(HttpTrigger),
    Timer(Timer),
    Queue { account: Rc<Account>, queue: String },
    Blob { account: Rc<Account>, pattern: BlobPattern },
}

/// Paths, names and keys may hold binding expressions.
pub(crate) enum Input {
    Blob { account: Rc<Account>, path: String },
    Table(Table),
}

pub(crate) enum Output {
    Http,
    Queue { account: Rc<Account>, queue: String },
    Blob { account: Rc<Account>, path: String },
    Table(Table),
}

pub(crate) struct Table {
    pub(crate) account: Rc<Account>,
    pub(crate) name: String,
    pub(crate) partition_key: Option<String>,
    pub(crate) row_key: Option<String>,
    pub(crate) filter: Option<String>,
    pub(crate) take: Option<String>,
}

pub(super) enum Parsed {
    Trigger(Trigger),
    Input(Input),
    Output(Output),
}

/// One binding's JSON, with what it takes to resolve it.
pub(super) struct Source<'a> {
    pub(super) fields: &'a Map<String, Value>,
    pub(super) function: &'a str,
    pub(super) settings: &'a Settings,
    pub(super) config: &'a Config,
    pub(super) accounts: &'a Accounts,
}

impl Source<'_> {
    pub(super) fn parse(&self) -> Result<Binding<Parsed>, String> {
        let name = self.raw("name").ok_or("a binding has no `name`.")?;
        let kind = self.raw("type").ok_or_else(|| format!("the binding '{name}' has no `type`."))?;
        let is_valid = name.len() <= 128
            && name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|rest| rest.is_ascii_alphanumeric());
        if !is_valid && name != RETURN {
            return Err(format!("the binding name '{name}' is invalid: use a letter, then only letters and digits."));
        }
        let direction = self.raw("direction").unwrap_or_else(|| "in".into()).to_lowercase();
        if !["in", "out", "inout"].contains(&direction.as_str()) || (name == RETURN && direction != "out") {
            return Err(format!("the binding '{name}' cannot have the direction '{direction}'."));
        }
        let parsed = match (kind.to_lowercase().as_str(), direction.as_str()) {
            ("httptrigger", _) => Parsed::Trigger(Trigger::Http(self.http_trigger()?)),
            ("timertrigger", _) => Parsed::Trigger(Trigger::Timer(Timer {
                schedule: Schedule::parse(&self.required("schedule")?)?,
                run_on_startup: self.flag("runOnStartup").unwrap_or(false),
                use_monitor: self.flag("useMonitor").unwrap_or(true),
            })),
            ("queuetrigger", _) => {
                let queue = self.required("queueName")?.to_lowercase();
                crate::storage::check_name("queue", &queue)?;
                Parsed::Trigger(Trigger::Queue { queue, account: self.account()? })
            }
            ("blobtrigger", _) => Parsed::Trigger(Trigger::Blob {
                pattern: BlobPattern::parse(&self.required("path")?)?,
                account: self.account()?,
            }),
            ("blob", "in") => Parsed::Input(Input::Blob { path: self.required("path")?, account: self.account()? }),
            ("table", "in") => Parsed::Input(Input::Table(self.table()?)),
            ("http", "out") => Parsed::Output(Output::Http),
            ("queue", "out") => {
                Parsed::Output(Output::Queue { queue: self.required("queueName")?, account: self.account()? })
            }
            ("blob", "out") => Parsed::Output(Output::Blob { path: self.required("path")?, account: self.account()? }),
            ("table", "out") => Parsed::Output(Output::Table(self.table()?)),
            ("http" | "queue" | "blob" | "table", _) => {
                return Err(format!("the binding '{name}' cannot have the direction '{direction}'."));
            }
            _ => return Err(unsupported(&format!("`{kind}` binding"))),
        };
        let data_type = self.raw("dataType").unwrap_or_default().to_lowercase();
        Ok(Binding { name, is_binary: data_type == "binary" || data_type == "stream", kind: parsed })
    }

    fn raw(&self, key: &str) -> Option<String> {
        let value = jsonc::get(self.fields, key).filter(|value| !value.is_null())?;
        Some(value.as_str().map_or_else(|| value.to_string(), str::to_owned)).filter(|text| !text.is_empty())
    }

    fn optional(&self, key: &str) -> Result<Option<String>, String> {
        self.raw(key).map(|text| self.settings.expand(&text)).transpose()
    }

    fn required(&self, key: &str) -> Result<String, String> {
        self.optional(key)?
            .ok_or_else(|| format!("the binding '{}' has no `{key}`.", self.raw("name").unwrap_or_default()))
    }

    fn flag(&self, key: &str) -> Option<bool> {
        self.raw(key).map(|text| text.eq_ignore_ascii_case("true"))
    }

    fn account(&self) -> Result<Rc<Account>, String> {
        self.accounts.get(self.settings, self.optional("connection")?.as_deref())
    }

    fn table(&self) -> Result<Table, String> {
        Ok(Table {
            name: self.required("tableName")?,
            partition_key: self.optional("partitionKey")?,
            row_key: self.optional("rowKey")?,
            filter: self.optional("filter")?,
            take: self.optional("take")?,
            account: self.account()?,
        })
    }

    fn http_trigger(&self) -> Result<HttpTrigger, String> {
        // A lone `%` is common in a regex constraint, where it names no setting.
        let route =
            self.optional("route").unwrap_or_else(|_| self.raw("route")).unwrap_or_else(|| self.function.to_owned());
        let method = |value: &Value| {
            let name = value.as_str().unwrap_or_default().to_uppercase();
            Method::from_bytes(name.as_bytes()).map_err(|_| format!("{value} is not an HTTP method."))
        };
        let methods = jsonc::get(self.fields, "methods")
            .and_then(Value::as_array)
            .map(|methods| methods.iter().map(method).collect());
        Ok(HttpTrigger {
            route: Route::parse(&self.config.route_prefix, &route)?,
            methods: methods.transpose()?,
            auth_level: AuthLevel::parse(self.raw("authLevel").as_deref().unwrap_or("function"))?,
        })
    }
}

/// The reason to give when an app needs something that only Microsoft's host has.
pub(crate) fn unsupported(what: &str) -> String {
    format!("the native host has no {what}; run `func start --host host-microsoft`.")
}
