//! The objects that run an app. Functions that KEDA can scale get a Deployment of their own, which may go to zero;
//! the rest, HTTP and timers among them, stay up in another.

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use func_workload_sdk::{Context, Env, Function, Options, UserError};
use serde_json::{Map, Value, json};

use crate::scalers;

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
    pub(crate) settings: Env,
}

pub(crate) fn selector(name: &str) -> String {
    format!("{INSTANCE}={name},{MANAGED_BY}=func")
}

impl Deployment<'_> {
    pub(crate) fn objects(&self, functions: &[Function]) -> Result<Vec<Value>> {
        let (mut steady, mut scaled, mut triggers) = (Vec::new(), Vec::new(), Vec::new());
        for function in functions.iter().filter(|function| !function.disabled) {
            match function.trigger().map(|trigger| scalers::for_trigger(trigger, &self.settings)).transpose()?.flatten()
            {
                Some(trigger) => {
                    scaled.push(function);
                    triggers.extend(Some(trigger).filter(|trigger| !triggers.contains(trigger)));
                }
                None => steady.push(function),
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
        if steady
            .iter()
            .filter_map(|function| function.trigger()?["type"].as_str())
            .any(|kind| kind.eq_ignore_ascii_case("httpTrigger"))
        {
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
        for (name, value) in &self.settings {
            let key = name.replace(':', "__");
            if !key.chars().all(|character| character.is_ascii_alphanumeric() || "-._".contains(character)) {
                return Err(UserError::new(format!("the setting `{name}` cannot be a key of a Secret"))
                    .hint("Use letters, digits, `-`, `_` and `.`")
                    .into());
            }
            if func_stack::is_emulated(value) {
                self.context.warn(format!("{name} points at the local emulator, which a cluster cannot reach"));
            }
            data.insert(key, BASE64_STANDARD.encode(value).into());
        }
        Ok(Some(self.object("v1", "Secret", self.name(), "data", data.into())))
    }

    fn deployment(&self, name: &str, functions: &[&Function]) -> Value {
        let allowed = functions.iter().enumerate().map(|(position, function)| json!({ "name": format!("AzureFunctionsJobHost__functions__{position}"), "value": function.name }));
        let container = json!({
            "name": "functions",
            "image": self.image,
            "ports": [{ "containerPort": 80 }],
            "env": allowed.collect::<Vec<_>>(),
            "envFrom": [{ "secretRef": { "name": self.options.string("secret-name").unwrap_or(self.name()) } }],
            "readinessProbe": { "tcpSocket": { "port": 80 } },
        });
        // Pods read a Secret only at start, so a change of settings must change the template.
        let digest = self
            .settings
            .iter()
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
