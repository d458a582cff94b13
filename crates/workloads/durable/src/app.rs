//! One load of the app: its Durable functions, and its section of `host.json`.

use std::{
    collections::{BTreeMap, HashMap},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use func_binding_kit::field;
use func_workload_sdk::{BoundFunction, Context, LoadBindings};
use serde_json::Value;
use tokio::sync::Semaphore;

use crate::{model::Status, wire::Wire};

pub(crate) const WEBHOOK: &str = "durabletask";
pub(crate) const CLIENT_TYPES: [&str; 2] = ["durableClient", "orchestrationClient"];
/// What `func` passes on to the host at once.
const MOST_AT_ONCE: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Orchestrator,
    Activity,
    Entity,
}

pub(crate) struct Function {
    pub(crate) name: String,
    /// The name that callers use, which its trigger may set.
    called: String,
    pub(crate) wire: Wire,
}

pub(crate) struct App {
    pub(crate) context: Context,
    pub(crate) hub: String,
    /// The host's address.
    pub(crate) url: String,
    pub(crate) key: Option<String>,
    pub(crate) most_tasks: usize,
    /// What a start may replace, if not just the finished.
    pub(crate) replaces: Option<&'static [Status]>,
    pub(crate) default_version: Option<String>,
    pub(crate) activity_places: Arc<Semaphore>,
    pub(crate) turn_places: Semaphore,
    /// Why a function cannot run, by its name.
    pub(crate) errors: BTreeMap<String, String>,
    is_listening: AtomicBool,
    runtime: String,
    /// By the name that callers use, in lower case.
    functions: HashMap<(Role, String), Function>,
}

impl Role {
    pub(crate) const ALL: [Self; 3] = [Self::Orchestrator, Self::Activity, Self::Entity];

    pub(crate) fn trigger(self) -> &'static str {
        self.words().0
    }

    /// Azure's words for a name that no such function has.
    pub(crate) fn missing(self, name: &str) -> String {
        format!("The function '{name}' doesn't exist, is disabled, or is not an {} function.", self.words().2)
    }

    /// The trigger's type, its field that overrides the function's name, and the role's own name.
    fn words(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Orchestrator => ("orchestrationTrigger", "orchestration", "orchestrator"),
            Self::Activity => ("activityTrigger", "activity", "activity"),
            Self::Entity => ("entityTrigger", "entityName", "entity"),
        }
    }
}

impl App {
    /// The error says what is wrong with `host.json`.
    pub(crate) fn read(context: &Context, load: &LoadBindings) -> Result<Self, String> {
        let section = field::at(&load.host_json, "extensions.durableTask");
        let count = |key: &str, usual: usize| match field::at(section, key) {
            Value::Null => Ok(usual),
            given => (given.as_str().map_or_else(|| given.to_string(), str::to_owned).parse().ok())
                .filter(|count| *count > 0)
                .ok_or_else(|| format!("`extensions.durableTask.{key}` in host.json must be a whole number above 0.")),
        };
        let usual = 10 * std::thread::available_parallelism().map_or(1, usize::from);
        let places = |key| count(key, usual).map(|count| Semaphore::new(count.min(MOST_AT_ONCE)));
        let text = |key| field::at(section, key).as_str().filter(|text| !text.is_empty());
        let replaces_any =
            text("overridableExistingInstanceStates").is_some_and(|own| own.eq_ignore_ascii_case("AnyState"));
        let mut app = Self {
            context: context.clone(),
            hub: hub_name(text("hubName").unwrap_or("TestHubName"), load)?,
            url: load.url.trim_end_matches('/').to_owned(),
            key: load.webhook_keys.get(WEBHOOK).cloned(),
            is_listening: AtomicBool::new(load.listen && !load.functions.is_empty()),
            most_tasks: count("maxOrchestrationActions", 100_000)?,
            replaces: replaces_any.then_some(&Status::ALL),
            default_version: text("defaultVersion").map(str::to_owned),
            activity_places: Arc::new(places("maxConcurrentActivityFunctions")?),
            turn_places: places("maxConcurrentOrchestratorFunctions")?,
            errors: BTreeMap::new(),
            runtime: load.worker_runtime.to_lowercase(),
            functions: HashMap::new(),
        };
        for function in &load.functions {
            if let Err(error) = app.add(function) {
                app.errors.insert(function.name.clone(), error);
            }
        }
        Ok(app)
    }

    pub(crate) fn is_listening(&self) -> bool {
        self.is_listening.load(Relaxed)
    }

    pub(crate) fn stop_listening(&self) {
        self.is_listening.store(false, Relaxed);
    }

    pub(crate) fn function(&self, role: Role, name: &str) -> Option<&Function> {
        self.functions.get(&(role, name.to_lowercase()))
    }

    /// The functions of a role, each with the name that callers use.
    pub(crate) fn named(&self, role: Role) -> impl Iterator<Item = (&str, &Function)> {
        let own = self.functions.iter().filter(move |((own, _), _)| *own == role);
        own.map(|(_, function)| (function.called.as_str(), function))
    }

    /// The error lists those that there are.
    pub(crate) fn require(&self, role: Role, name: &str) -> Result<&Function, String> {
        self.function(role, name).ok_or_else(|| {
            let known = self.functions.iter().filter(|((own, _), _)| *own == role);
            let mut known: Vec<&str> = known.map(|(_, function)| function.name.as_str()).collect();
            known.sort_unstable();
            let known = if known.is_empty() { "none".into() } else { known.join(", ") };
            format!("{} The app has these: {known}.", role.missing(name))
        })
    }

    pub(crate) fn wire(&self, binding: &Value) -> Wire {
        match self.runtime.as_str() {
            runtime if runtime.starts_with("dotnet") => Wire::Dotnet,
            _ if field::flag(binding, "durableRequiresGrpc") => Wire::Protobuf,
            "python" => Wire::Python,
            _ => Wire::Node,
        }
    }

    pub(crate) fn check_hub(&self, asked: Option<&str>) -> Result<(), String> {
        match asked.filter(|asked| !asked.is_empty() && !asked.eq_ignore_ascii_case(&self.hub)) {
            Some(other) => Err(format!("This host serves only the task hub '{}', not '{other}'.", self.hub)),
            None => Ok(()),
        }
    }

    fn add(&mut self, function: &BoundFunction) -> Result<(), String> {
        for client in CLIENT_TYPES.iter().flat_map(|kind| function.of_type(kind)) {
            self.check_hub(field::at(client, "taskHub").as_str())?;
        }
        for role in Role::ALL {
            let Some(binding) = function.of_type(role.trigger()).next() else { continue };
            let name =
                field::at(binding, role.words().1).as_str().filter(|name| !name.is_empty()).unwrap_or(&function.name);
            if let Some(other) = self.function(role, name) {
                return Err(format!("'{}' is already the {} named '{name}'.", other.name, role.words().2));
            }
            let own = Function { name: function.name.clone(), called: name.to_owned(), wire: self.wire(binding) };
            self.functions.insert((role, name.to_lowercase()), own);
        }
        Ok(())
    }
}

/// It names a file, so it is held to the characters that every storage provider of Azure takes, and a few more.
fn hub_name(given: &str, load: &LoadBindings) -> Result<String, String> {
    let name = match given.strip_prefix('%').and_then(|rest| rest.strip_suffix('%')) {
        Some(setting) => {
            load.setting(setting).ok_or_else(|| format!("The hub's name needs the setting `{setting}`."))?
        }
        None => given.to_owned(),
    };
    match name.len() <= 64
        && name.chars().all(|character| character.is_ascii_alphanumeric() || "-_".contains(character))
    {
        true => Ok(name),
        false => Err(format!("'{name}' cannot be `hubName` in host.json. Use up to 45 letters and digits.")),
    }
}
