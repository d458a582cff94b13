//! Functions, checked one by one: an invalid one fails alone.

use std::rc::Rc;

use func_workload_sdk::Level;

use super::{
    Binding, Config, Declaration, Input, Output, Settings, Trigger,
    binding::{Parsed, Source},
    retry::Retry,
};
use crate::{
    events::{Events, Threshold},
    http::HttpTrigger,
    storage::Accounts,
};

pub(crate) struct Function {
    pub(crate) declaration: Declaration,
    pub(crate) is_disabled: bool,
    /// Or why it is not running.
    pub(crate) runnable: Result<Rc<Runnable>, String>,
    /// As it would run if its code loaded. It keeps its route, so that no other function answers in its place.
    unloaded: Option<Runnable>,
}

pub(crate) struct Runnable {
    pub(crate) name: String,
    pub(crate) trigger: Binding<Trigger>,
    pub(crate) inputs: Vec<Binding<Input>>,
    pub(crate) outputs: Vec<Binding<Output>>,
    pub(crate) retry: Option<Retry>,
    /// For the lines around an invocation.
    pub(crate) host_logs: Threshold,
    pub(crate) user_logs: Threshold,
}

impl Function {
    /// The app's functions in name order, which is also the order in which routes are tried.
    pub(crate) fn check_all(
        mut declarations: Vec<Declaration>,
        settings: &Settings,
        config: &Config,
        accounts: &Accounts,
        events: &Events,
    ) -> Vec<Self> {
        declarations.sort_by_cached_key(|declaration| declaration.name.to_uppercase());
        if let Some(allowed) = &config.allowed {
            let known: Vec<&str> = declarations.iter().map(|declaration| declaration.name.as_str()).collect();
            for name in
                allowed.iter().filter(|name| declarations.iter().all(|known| !known.name.eq_ignore_ascii_case(name)))
            {
                events.say(
                    Level::Warning,
                    format!("The app has no function named '{name}'. It has: {}", known.join(", ")),
                );
            }
            declarations.retain(|declaration| allowed.iter().any(|name| name.eq_ignore_ascii_case(&declaration.name)));
        }
        let mut functions: Vec<Self> = Vec::new();
        for declaration in declarations {
            let name = &declaration.name;
            let is_disabled = [format!("AzureWebJobs.{name}.Disabled"), format!("AzureWebJobs_{name}_Disabled")]
                .iter()
                .any(|key| settings.is_on(key));
            let (runnable, unloaded) =
                match (Runnable::check(&declaration, settings, config, accounts), &declaration.error) {
                    (Ok(unloaded), Some(error)) => (Err(error.clone()), Some(unloaded)),
                    (checked, _) => (checked.and_then(|runnable| runnable.fit_among(&functions, events)), None),
                };
            if let Err(error) = &runnable {
                events.say(Level::Error, format!("The '{name}' function is in error: {error}"));
            }
            functions.push(Self { is_disabled, runnable: runnable.map(Rc::new), unloaded, declaration });
        }
        functions
    }

    pub(crate) fn name(&self) -> &str {
        &self.declaration.name
    }

    pub(crate) fn http(&self) -> Option<&HttpTrigger> {
        self.runnable.as_ref().ok()?.http()
    }

    /// The trigger whose requests are this function's to answer, or to fail.
    pub(crate) fn claimed_http(&self) -> Option<&HttpTrigger> {
        self.http().or_else(|| self.unloaded.as_ref()?.http())
    }

    pub(crate) fn url(&self, base: &str) -> Option<String> {
        self.http().map(|http| format!("{base}/{}", http.route.template))
    }

    pub(crate) fn describe(&self, base: &str) -> func_workload_sdk::Function {
        func_workload_sdk::Function {
            name: self.name().to_owned(),
            bindings: self.declaration.bindings.clone(),
            url: self.url(base),
            disabled: self.is_disabled,
            error: self.runnable.as_ref().err().cloned(),
        }
    }
}

impl Runnable {
    pub(crate) fn http(&self) -> Option<&HttpTrigger> {
        if let Trigger::Http(http) = &self.trigger.kind { Some(http) } else { None }
    }

    pub(crate) fn has_stored_output(&self) -> bool {
        self.outputs.iter().any(|output| !matches!(output.kind, Output::Http))
    }

    fn check(
        declaration: &Declaration,
        settings: &Settings,
        config: &Config,
        accounts: &Accounts,
    ) -> Result<Self, String> {
        let name = &declaration.name;
        let is_valid = name.len() <= 128
            && name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|rest| rest.is_ascii_alphanumeric() || "_-".contains(rest));
        if !is_valid || name.eq_ignore_ascii_case("host") {
            return Err(format!(
                "'{name}' is not a valid function name: use a letter, then letters, digits, `_` and `-`, but not `host`."
            ));
        }
        let (mut names, mut triggers, mut inputs, mut outputs) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for binding in &declaration.bindings {
            let fields = binding.as_object().ok_or("a binding is not a JSON object.")?;
            let Binding { name, is_binary, kind } =
                Source { fields, function: name, settings, config, accounts }.parse()?;
            if names.contains(&name.to_lowercase()) {
                return Err(format!("two bindings are named '{name}'."));
            }
            names.push(name.to_lowercase());
            match kind {
                Parsed::Trigger(kind) => triggers.push(Binding { name, is_binary, kind }),
                Parsed::Input(kind) => inputs.push(Binding { name, is_binary, kind }),
                Parsed::Output(kind) => outputs.push(Binding { name, is_binary, kind }),
            }
        }
        let count = triggers.len();
        // A declaration that could not be read has no bindings, which is not the reason to give.
        let no_trigger = || {
            declaration
                .error
                .clone()
                .unwrap_or_else(|| format!("a function needs exactly one trigger, and it has {count}."))
        };
        Ok(Self {
            name: name.clone(),
            trigger: triggers.pop().filter(|_| count == 1).ok_or_else(no_trigger)?,
            inputs,
            outputs,
            retry: Retry::parse(&declaration.retry)?,
            host_logs: config.log_levels.of(&format!("Function.{name}")),
            user_logs: config.log_levels.of(&format!("Function.{name}.User")),
        })
    }

    /// Checks it against the functions that come before it.
    fn fit_among(mut self, earlier: &[Function], events: &Events) -> Result<Self, String> {
        if earlier.iter().any(|other| other.name().eq_ignore_ascii_case(&self.name)) {
            return Err("another function has the same name.".into());
        }
        if !matches!(self.trigger.kind, Trigger::Timer(_)) && self.retry.take().is_some() {
            events.say(
                Level::Warning,
                format!("The retry policy of '{}' is ignored: Azure does not support one on its trigger.", self.name),
            );
        }
        let Some(http) = self.http() else { return Ok(self) };
        for (other, theirs) in earlier
            .iter()
            .filter_map(|other| Some((other.name(), other.http()?)))
            .filter(|(_, theirs)| theirs.shares_a_method(http))
        {
            if theirs.route.template.eq_ignore_ascii_case(&http.route.template) {
                return Err(format!("The route specified conflicts with the route defined by function '{other}'."));
            }
            if theirs.route.shadows(&http.route) {
                let (name, ours, theirs) = (&self.name, &http.route.template, &theirs.route.template);
                events.say(Level::Warning, format!(
                    "The route '{theirs}' of '{other}' shadows '{ours}' of '{name}': routes are tried in the order of function names, as in Azure."
                ));
            }
        }
        Ok(self)
    }
}
