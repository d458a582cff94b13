//! The rules that a command tree or option list must keep, so that it can always become a command line.

use std::collections::HashSet;

use serde_json::Value;

use crate::{Capabilities, CommandSpec, Handshake, OptionKind, OptionSpec};

const MAX_DEPTH: usize = 8;
const MAX_COMMANDS: usize = 1000;
const MAX_OPTIONS: usize = 200;
const MAX_NAME_LENGTH: usize = 64;

impl Handshake {
    /// Says what is wrong with this answer, if anything is.
    pub fn validate(&self) -> Result<(), String> {
        if self.name.trim().is_empty() {
            return Err("`name` is empty".into());
        }
        self.capabilities.validate()
    }
}

impl Capabilities {
    fn validate(&self) -> Result<(), String> {
        let option_lists = [
            self.initializer.as_ref().map(|capability| &capability.options),
            self.pack.as_ref().map(|capability| &capability.options),
            self.host_launcher.as_ref().map(|capability| &capability.options),
            Some(&self.worker_options),
        ];
        option_lists.into_iter().flatten().try_for_each(|options| OptionSpec::validate_all(options))?;
        if self.stacks().iter().any(|stack| stack.id.trim().is_empty()) {
            return Err("a stack has an empty id".into());
        }
        if let Some(offered) = &self.bindings {
            let mut types = offered.triggers.iter().chain(&offered.inputs).chain(&offered.outputs);
            types.try_for_each(|kind| validate_name("binding type", kind))?;
            offered.webhooks.iter().try_for_each(|name| validate_name("webhook", name))?;
            if let Some(kind) = offered.triggers.iter().find(|kind| !kind.to_ascii_lowercase().ends_with("trigger")) {
                return Err(format!("the trigger type `{kind}` must end in `Trigger`, which is how SDKs know one"));
            }
        }
        CommandSpec::validate_all(&self.commands)
    }
}

impl CommandSpec {
    pub fn validate_all(commands: &[Self]) -> Result<(), String> {
        validate_level(commands, 1, &mut 0)
    }
}

fn validate_level(commands: &[CommandSpec], depth: usize, count: &mut usize) -> Result<(), String> {
    *count += commands.len();
    if *count > MAX_COMMANDS {
        return Err(format!("there are more than {MAX_COMMANDS} commands"));
    }
    let mut names = HashSet::new();
    for command in commands {
        if depth > MAX_DEPTH {
            return Err(format!("commands are nested more than {MAX_DEPTH} deep"));
        }
        for name in [&command.name].into_iter().chain(&command.aliases) {
            validate_name("command", name)?;
            if !names.insert(name) {
                return Err(format!("the command `{name}` is declared twice"));
            }
        }
        OptionSpec::validate_all(&command.options).map_err(|problem| format!("in `{}`, {problem}", command.name))?;
        if !command.subcommands.is_empty() && command.options.iter().any(|option| option.positional) {
            return Err(format!("`{}` has both subcommands and a positional option", command.name));
        }
        validate_level(&command.subcommands, depth + 1, count)?;
    }
    Ok(())
}

impl OptionSpec {
    pub fn validate_all(options: &[Self]) -> Result<(), String> {
        if options.len() > MAX_OPTIONS {
            return Err(format!("there are more than {MAX_OPTIONS} options"));
        }
        let (mut names, mut shorts) = (HashSet::new(), HashSet::new());
        let mut previous_positional = None;
        for option in options {
            validate_name("option", &option.name)?;
            let problem = if !names.insert(&option.name) || option.short.is_some_and(|short| !shorts.insert(short)) {
                Some("is declared twice, or shares its short flag")
            } else {
                option.problem(previous_positional)
            };
            if let Some(problem) = problem {
                return Err(format!("the option `{}` {problem}", option.name));
            }
            previous_positional = Some(option).filter(|option| option.positional).or(previous_positional);
        }
        Ok(())
    }

    /// Whether the user must give a value.
    pub fn needs_value(&self) -> bool {
        self.required && self.default.is_none()
    }

    fn problem(&self, previous_positional: Option<&Self>) -> Option<&'static str> {
        let after = previous_positional.filter(|_| self.positional);
        let defaults = match &self.default {
            Some(Value::Array(values)) if self.multiple => values.as_slice(),
            other => other.as_slice(),
        };
        Some(if self.name == "help" || self.short == Some('h') {
            "takes `--help` or `-h`, which belong to func"
        } else if self.short.is_some_and(|short| !short.is_ascii_alphanumeric()) {
            "has a short flag that is not a letter or digit"
        } else if self.kind == OptionKind::Choice && self.choices.is_empty() {
            "is a choice with no choices"
        } else if self.kind == OptionKind::Flag && (self.positional || self.multiple) {
            "is a flag, so it cannot be positional or multiple"
        } else if !defaults.iter().all(|value| self.accepts(value)) {
            "has a default that does not fit its type"
        } else if after.is_some_and(|previous| previous.multiple) {
            "is positional after one that takes several values"
        } else if after.is_some_and(|previous| !previous.needs_value() && self.needs_value()) {
            "is a required positional after an optional one"
        } else {
            return None;
        })
    }

    fn accepts(&self, value: &Value) -> bool {
        match self.kind {
            OptionKind::Flag => value.is_boolean(),
            OptionKind::String => value.is_string(),
            OptionKind::Integer => value.is_i64(),
            OptionKind::Choice => self.choices.iter().any(|choice| value == choice),
        }
    }
}

fn validate_name(what: &str, name: &str) -> Result<(), String> {
    let is_valid = name.len() <= MAX_NAME_LENGTH
        && name.starts_with(|first: char| first.is_ascii_alphanumeric())
        && name.chars().all(|character| character.is_ascii_alphanumeric() || "-_.".contains(character));
    if is_valid {
        return Ok(());
    }
    let shown: String = name.chars().take(MAX_NAME_LENGTH).collect();
    Err(format!("`{shown}` is not a valid {what} name: use up to {MAX_NAME_LENGTH} letters, digits, `-`, `_` and `.`"))
}
