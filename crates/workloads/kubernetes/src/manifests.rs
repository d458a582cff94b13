//! The objects that run an app. Functions that KEDA can scale get a Deployment of their own, which may go to zero;
//! the rest, HTTP and timers among them, stay up in another.

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use func_workload_sdk::{Context, Function, Options, UserError};
use serde_json::{Map, Value, json};

use crate::{
    scalers::{self, NoScaler, Scalers},
    settings::Settings,
};

const HOST_ID: &str = "AzureFunctionsWebHost__hostid";
const INSTANCE: &str = "app.kubernetes.io/instance";
const MANAGED_BY: &str = "app.kubernetes.io/managed-by";
const SCALING: [(&str, &str); 4] = [
    ("min-replicas", "minReplicaCount"),
    ("max-replicas", "maxReplicaCount"),
    ("polling-interval", "pollingInterval"),
    ("cooldown-period", "cooldownPeriod"),
];

pub(crate) struct Deployment<'a> {
    pub(crate) context: &'a Context,
    pub(crate) options: &'a Options,
    pub(crate) image: &'a str,
    pub(crate) settings: Settings,
    /// The Secret is the user's and could not be read.
    pub(crate) may_lack_keys: bool,
}

pub(crate) fn selector(options: &Options) -> String {
    format!("{INSTANCE}={},{MANAGED_BY}=func", options.string("name").unwrap_or_default())
}

/// The name of the one of an app's two Deployments that is not among `objects`.
pub(crate) fn unused_deployment(options: &Options, objects: &[Value]) -> Option<String> {
    let name = options.string("name").unwrap_or_default();
    let is_used =
        |name: &String| objects.iter().any(|one| one["kind"] == "Deployment" && one["metadata"]["name"] == *name);
    [name.to_owned(), format!("{name}-scaled")].into_iter().find(|name| !is_used(name))
}

/// Whether the function's trigger arrives as a request.
fn needs_service(function: &Function) -> bool {
    let Some(trigger) = function.trigger() else { return false };
    let kind = scalers::kind(trigger);
    ["httptrigger", "eventgridtrigger"].contains(&kind.as_str())
        || kind.starts_with("mcp")
        || scalers::text(trigger, "source").is_some_and(|source| source.eq_ignore_ascii_case("EventGrid"))
}

impl Deployment<'_> {
    pub(crate) fn objects(&self, functions: &[Function]) -> Result<Vec<Value>> {
        let (mut steady, mut scaled, mut triggers) = (Vec::new(), Vec::new(), Vec::new());
        let scalers = Scalers { settings: &self.settings, may_lack_keys: self.may_lack_keys };
        for function in functions.iter().filter(|function| !function.disabled) {
            match scalers.for_function(function) {
                Ok(trigger) => {
                    scaled.push(function);
                    triggers.extend(Some(trigger).filter(|trigger| !triggers.contains(trigger)));
                }
                Err(NoScaler::Because(reason)) => {
                    self.context.info(format!("{} has no scaler and stays up: {reason}", function.name));
                    steady.push(function);
                }
                Err(NoScaler::Invalid(error)) => return Err(error.into()),
            }
        }
        anyhow::ensure!(
            !steady.is_empty() || !scaled.is_empty(),
            UserError::new("the app has no function to deploy").hint("Add one with `func new`")
        );
        let (name, scaled_name) = (self.name(), format!("{}-scaled", self.name()));
        let mut objects = Vec::from_iter(self.secret()?);
        if !steady.is_empty() {
            objects.push(self.deployment(name, &steady));
        }
        if steady.iter().any(|function| needs_service(function)) {
            let spec = json!({ "type": self.options.string("service-type"), "selector": { "app": name }, "ports": [{ "port": 80, "targetPort": 80 }] });
            objects.push(self.object("v1", "Service", name, "spec", spec));
        }
        if !scaled.is_empty() {
            objects.extend([self.deployment(&scaled_name, &scaled), self.scaled_object(&scaled_name, triggers)?]);
        }
        Ok(objects)
    }

    fn name(&self) -> &str {
        self.options.string("name").unwrap_or_default()
    }

    fn object(&self, api_version: &str, kind: &str, name: &str, key: &str, body: Value) -> Value {
        let metadata = json!({ "name": name, "namespace": self.options.string("namespace"), "labels": { INSTANCE: self.name(), MANAGED_BY: "func" } });
        json!({ "apiVersion": api_version, "kind": kind, "metadata": metadata, key: body })
    }

    fn secret(&self) -> Result<Option<Value>> {
        if self.options.string("secret-name").is_some() {
            return Ok(None);
        }
        let mut data = Map::new();
        for (key, value) in self.settings.entries() {
            if !key.chars().all(|character| character.is_ascii_alphanumeric() || "-._".contains(character)) {
                return Err(UserError::new(format!("the setting `{key}` cannot be a key of a Secret"))
                    .hint("Use letters, digits, `-`, `_` and `.`")
                    .into());
            }
            if func_stack::is_emulated(value) {
                self.context.warn(format!("{key} points at the local emulator, which a cluster cannot reach"));
            }
            data.insert(key.to_owned(), BASE64_STANDARD.encode(value).into());
        }
        Ok(Some(self.object("v1", "Secret", self.name(), "data", data.into())))
    }

    /// The host files its keys, blob receipts and timer locks under this id, and by default takes it from the pod's
    /// name. Deployed apps depend on it, so the recipe must never change. A host allows 32 characters.
    fn host_id(&self) -> String {
        let place = format!("{}/{}", self.options.string("namespace").unwrap_or("default"), self.name());
        let start: String = self.name().chars().filter(char::is_ascii_alphanumeric).take(23).collect();
        format!("{start}-{:08x}", crc32fast::hash(place.as_bytes()))
    }

    fn deployment(&self, name: &str, functions: &[&Function]) -> Value {
        let allowed = functions.iter().enumerate().map(|(position, function)| json!({ "name": format!("AzureFunctionsJobHost__functions__{position}"), "value": function.name }));
        let host_id = self.settings.key(HOST_ID).is_none().then(|| json!({ "name": HOST_ID, "value": self.host_id() }));
        let container = json!({
            "name": "functions",
            "image": self.image,
            "ports": [{ "containerPort": 80 }],
            "env": allowed.chain(host_id).collect::<Vec<_>>(),
            "envFrom": [{ "secretRef": { "name": self.options.string("secret-name").unwrap_or(self.name()) } }],
            "readinessProbe": { "tcpSocket": { "port": 80 } },
        });
        // Pods read a Secret only at start, so a change of settings must change the template.
        let digest = self
            .settings
            .entries()
            .fold(func_stack::Fingerprint::default(), |print, (name, value)| print.text(name).text(value))
            .finish();
        let template = json!({
            "metadata": { "labels": { "app": name }, "annotations": { "func/settings": &digest[..8] } },
            "spec": { "containers": [container], "imagePullSecrets": self.options.string("pull-secret").map(|secret| json!([{ "name": secret }])) },
        });
        self.object(
            "apps/v1",
            "Deployment",
            name,
            "spec",
            json!({ "selector": { "matchLabels": { "app": name } }, "template": template }),
        )
    }

    fn scaled_object(&self, name: &str, triggers: Vec<Value>) -> Result<Value> {
        let mut spec = json!({ "scaleTargetRef": { "name": name } });
        for (option, key, number) in
            SCALING.iter().filter_map(|&(option, key)| Some((option, key, self.options.integer(option)?)))
        {
            anyhow::ensure!(
                (0..=i32::MAX.into()).contains(&number),
                UserError::usage(format!("`--{option} {number}` is out of range"))
            );
            spec[key] = number.into();
        }
        let bounds = self.options.integer("min-replicas").zip(self.options.integer("max-replicas"));
        anyhow::ensure!(
            bounds.is_none_or(|(fewest, most)| fewest <= most),
            UserError::usage("`--min-replicas` is above `--max-replicas`")
        );
        spec["triggers"] = triggers.into();
        Ok(self.object("keda.sh/v1alpha1", "ScaledObject", name, "spec", spec))
    }
}
