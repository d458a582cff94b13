//! Calls to the Azure CLI about one function app.

use std::{
    ffi::OsString,
    io::Write,
    path::PathBuf,
    process::Command,
    time::{Duration, Instant},
};

use anyhow::Result;
use func_processes::azure_cli;
use func_workload_sdk::{Context, Options, UserError};
use serde_json::Value;

const API_VERSION: &str = "2023-12-01";

pub(crate) struct FunctionApp<'a> {
    az: Az<'a>,
    pub(crate) name: &'a str,
    group: String,
    pub(crate) slot: Option<&'a str>,
}

struct Az<'a> {
    context: &'a Context,
    program: PathBuf,
    subscription: Option<String>,
}

impl<'a> FunctionApp<'a> {
    pub(crate) fn find(context: &'a Context, options: &'a Options) -> Result<Self> {
        check_names(options)?;
        let az = Az::new(context, options.string("subscription"))?;
        let name = options.string("app").unwrap_or_default();
        let group = options.string("resource-group").map_or_else(|| az.group_of(name), |group| Ok(group.to_owned()))?;
        // The portal lists the app itself as this slot.
        let slot = options.string("slot").filter(|slot| !slot.eq_ignore_ascii_case("production"));
        Ok(Self { az, name, group, slot })
    }

    pub(crate) fn command(&self, words: &str) -> Command {
        let mut command = self.az.command(words);
        add_option(&mut command, "--name", self.name);
        add_option(&mut command, "--resource-group", &self.group);
        self.slot.iter().for_each(|slot| add_option(&mut command, "--slot", slot));
        command
    }

    pub(crate) fn query(&self, words: &str) -> Result<Value> {
        self.answer(&mut self.command(words))
    }

    pub(crate) fn answer(&self, command: &mut Command) -> Result<Value> {
        self.az.json(command)
    }

    /// Runs a command whose last option takes `content`, which so stays off the command line.
    pub(crate) fn send(&self, command: &mut Command, content: &Value) -> Result<Value> {
        // Only its owner can read this file.
        let mut file = tempfile::Builder::new().suffix(".json").tempfile()?;
        file.write_all(&serde_json::to_vec(content)?)?;
        let (file, mut argument) = (file.into_temp_path(), OsString::from("@"));
        argument.push(&file);
        self.az.json(command.arg(argument))
    }

    /// Calls Resource Manager at a path below the app, for what no command of `az` does.
    pub(crate) fn manage(&self, method: &str, path: &str, body: Option<&Value>) -> Result<Value> {
        let slot = self.slot.map(|slot| format!("/slots/{slot}")).unwrap_or_default();
        let url = format!(
            "/subscriptions/{{subscriptionId}}/resourceGroups/{}/providers/Microsoft.Web/sites/{}{slot}{path}?api-version={API_VERSION}",
            self.group, self.name
        );
        let mut command = self.az.command("rest");
        command.args(["--method", method, "--url", &url]);
        match body {
            Some(body) => self.send(command.arg("--body"), body),
            None => self.az.json(&mut command),
        }
    }

    /// The settings that the app's deployment service has started with.
    pub(crate) fn kudu_settings(&self, host: &str) -> Result<Value> {
        let cloud = self.az.json(azure_cli(&self.az.program).args(["cloud", "show"]))?;
        let audience = cloud["endpoints"]["activeDirectoryResourceId"].as_str().unwrap_or_default();
        let url = format!("https://{host}/api/settings");
        self.az.json(self.az.command("rest").args(["--method", "get", "--url", &url, "--resource", audience]))
    }
}

impl<'a> Az<'a> {
    fn new(context: &'a Context, subscription: Option<&str>) -> Result<Self> {
        let program = func_stack::find_tool("az", "the Azure CLI from https://aka.ms/azcli, then run `az login`")?;
        let az = Self { context, program, subscription: None };
        // `az` would read a file for such a name, so it gets the id.
        let Some(name) = subscription.filter(|name| name.starts_with('@') || name.contains("=@")) else {
            return Ok(Self { subscription: subscription.map(str::to_owned), ..az });
        };
        let accounts = az.json(&mut az.command("account list"))?;
        let [id] = named(&accounts, name, "id")[..] else {
            let error = UserError::new(format!("`az account list` does not have one subscription named `{name}`"));
            return Err(error.hint("Pass the subscription's id").into());
        };
        Ok(Self { subscription: Some(id.to_owned()), ..az })
    }

    fn group_of(&self, name: &str) -> Result<String> {
        self.context.progress(format!("Looking for {name} in Azure"));
        let apps = self.json(&mut self.command("functionapp list"))?;
        Err(match &named(&apps, name, "resourceGroup")[..] {
            [group] => return Ok((*group).to_owned()),
            [] => UserError::new(format!("the subscription has no function app named `{name}`"))
                .hint("Check `az account show`, or pass `--subscription`"),
            groups => UserError::new(format!("there is a function app named `{name}` in {}", groups.join(" and in ")))
                .hint("Choose one with `--resource-group`"),
        }
        .into())
    }

    fn command(&self, words: &str) -> Command {
        let mut command = azure_cli(&self.program);
        command.args(words.split(' ')).arg("--only-show-errors");
        self.subscription.iter().for_each(|name| add_option(&mut command, "--subscription", name));
        command
    }

    /// The answer may hold secrets, so no error quotes it. `az` prints nothing for an empty one.
    fn json(&self, command: &mut Command) -> Result<Value> {
        let command = command.args(["--output", "json"]);
        let output = func_stack::output_of(self.context, command, None)?;
        if output.trim_ascii().is_empty() {
            return Ok(Value::Null);
        }
        Ok(serde_json::from_slice(&output).map_err(|_| UserError::new("`az` did not answer in JSON"))?)
    }
}

/// A subscription can be called anything. The other names also go into URLs.
fn check_names(options: &Options) -> Result<(), UserError> {
    for option in ["app", "resource-group", "subscription", "slot"] {
        let Some(name) = options.string(option) else { continue };
        let is_allowed = |character: char| match option {
            "subscription" => !character.is_control(),
            _ => !character.is_control() && (!character.is_ascii_punctuation() || "-_.()".contains(character)),
        };
        if name.trim_matches([' ', '.']).is_empty() || !name.chars().all(is_allowed) {
            return Err(UserError::usage(format!("`{}` is not a name that Azure allows", name.escape_debug()))
                .hint("Pass the bare name; `--resource-group` and `--slot` take the rest"));
        }
    }
    Ok(())
}

fn add_option(command: &mut Command, option: &str, value: &str) {
    if value.starts_with('-') {
        command.arg(format!("{option}={value}"))
    } else {
        command.args([option, value])
    };
}

/// One field of each entry that has this name.
fn named<'a>(entries: &'a Value, name: &str, field: &str) -> Vec<&'a str> {
    let is_named = |entry: &&Value| entry["name"].as_str().is_some_and(|own| own.to_lowercase() == name.to_lowercase());
    entries.as_array().into_iter().flatten().filter(is_named).filter_map(|entry| entry[field].as_str()).collect()
}

/// Waits before asking Azure again.
pub(crate) fn pause(context: &Context) -> Result<()> {
    let began = Instant::now();
    while began.elapsed() < Duration::from_secs(4) {
        context.cancellation().check()?;
        std::thread::sleep(Duration::from_millis(100));
    }
    Ok(())
}
