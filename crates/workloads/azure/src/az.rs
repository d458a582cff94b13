//! Calls to the Azure CLI about one function app.

use std::process::Command;

use anyhow::Result;
use func_workload_sdk::{Context, Options, UserError};
use serde_json::Value;

pub(crate) struct FunctionApp<'a> {
    context: &'a Context,
    pub(crate) name: &'a str,
    group: String,
    options: &'a Options,
}

impl<'a> FunctionApp<'a> {
    pub(crate) fn find(context: &'a Context, options: &'a Options) -> Result<Self> {
        // `az` reads a file for a value that starts with `@`, and on Windows it is a batch file.
        let is_plain = |value: &str| {
            !value.starts_with('-')
                && value.chars().all(|character| character.is_alphanumeric() || "-_.() ".contains(character))
        };
        for value in ["app", "resource-group", "subscription", "slot"].iter().filter_map(|name| options.string(name)) {
            anyhow::ensure!(
                is_plain(value) && !value.is_empty(),
                UserError::usage(format!("`{value}` is not a name that Azure allows"))
            );
        }
        let name = options.string("app").unwrap_or_default();
        if let Some(group) = options.string("resource-group") {
            return Ok(Self { context, name, group: group.to_owned(), options });
        }
        context.progress(format!("Looking for {name} in Azure"));
        let apps = json(context, &mut az("functionapp list", options)?)?;
        let found = apps
            .as_array()
            .into_iter()
            .flatten()
            .find(|app| app["name"].as_str().is_some_and(|own| own.eq_ignore_ascii_case(name)));
        let group = found.and_then(|app| app["resourceGroup"].as_str()).ok_or_else(|| {
            UserError::new(format!("the subscription has no function app named `{name}`"))
                .hint("Check `az account show`, or pass `--subscription`")
        })?;
        Ok(Self { context, name, group: group.to_owned(), options })
    }

    pub(crate) fn command(&self, words: &str) -> Result<Command> {
        let mut command = az(words, self.options)?;
        command
            .args(["--name", self.name, "--resource-group", &self.group])
            .args(self.options.string("slot").into_iter().flat_map(|slot| ["--slot", slot]));
        Ok(command)
    }

    pub(crate) fn query(&self, words: &str) -> Result<Value> {
        json(self.context, &mut self.command(words)?)
    }

    /// Its runtime in lower case, and that runtime's version. Flex Consumption states them in a place of its own.
    pub(crate) fn runtime(&self) -> Result<Option<(String, String)>> {
        let app = self.query("functionapp show")?;
        let app = app.get("properties").filter(|properties| properties.is_object()).unwrap_or(&app);
        let flex = &app["functionAppConfig"]["runtime"];
        let stated = flex["name"]
            .as_str()
            .zip(flex["version"].as_str())
            .or_else(|| app["siteConfig"]["linuxFxVersion"].as_str()?.split_once('|'));
        Ok(stated.map(|(runtime, version)| (runtime.to_lowercase(), version.to_owned())))
    }
}

fn az(words: &str, options: &Options) -> Result<Command> {
    let mut command = func_stack::tool("az", "the Azure CLI from https://aka.ms/azcli, then run `az login`")?;
    command
        .args(words.split(' '))
        .arg("--only-show-errors")
        .args(options.string("subscription").into_iter().flat_map(|name| ["--subscription", name]));
    Ok(command)
}

/// The answer may hold secrets, so no error quotes it.
fn json(context: &Context, command: &mut Command) -> Result<Value> {
    let output = func_stack::output_of(context, command.args(["--output", "json"]), None)?;
    Ok(serde_json::from_slice(&output).map_err(|_| UserError::new("`az` did not answer in JSON"))?)
}
