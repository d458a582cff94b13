//! Turns declarations into functions, one by one: an invalid one fails alone.

use std::rc::Rc;

use func_workload_sdk::Level;

use super::{
    family::{Binder, Bound},
    function::Function,
    trigger::Trigger,
    wiring::Wiring,
};
use crate::{
    model::{Declaration, OTHER_HOST, Port, Retry, Setup, Signature, Source, unsupported},
    system::Events,
};

/// The app's functions in name order, which is also the order in which routes are tried.
pub(crate) async fn check_all(
    mut declarations: Vec<Declaration>,
    setup: &Setup,
    binders: &[Rc<dyn Binder>],
    events: &Events,
) -> Vec<Function> {
    declarations.sort_by_cached_key(|declaration| declaration.name.to_uppercase());
    if let Some(allowed) = &setup.config.allowed {
        keep_only(allowed, &mut declarations, events);
    }
    let mut functions: Vec<Function> = Vec::new();
    for declaration in declarations {
        let name = &declaration.name;
        let is_disabled = [format!("AzureWebJobs.{name}.Disabled"), format!("AzureWebJobs_{name}_Disabled")]
            .iter()
            .any(|key| setup.settings.is_on(key));
        let is_a_twin = functions.iter().any(|other| other.name().eq_ignore_ascii_case(name));
        let (trigger, wiring) = match (wire(&declaration, setup, binders, events), &declaration.error) {
            // No workload would help a function that its worker cannot run.
            (Err(_), Some(error)) if error.contains(OTHER_HOST) => (None, Err(error.clone())),
            (Err(error), _) => (None, Err(error)),
            (Ok((trigger, _)), Some(error)) => (Some(trigger), Err(error.clone())),
            (Ok(_), None) if is_a_twin => (None, Err("another function has the same name.".into())),
            (Ok((trigger, wiring)), None) => (Some(trigger), Ok(Rc::new(wiring))),
        };
        functions.push(Function { declaration, is_disabled, note: None, trigger, wiring });
    }
    for binder in binders {
        Rc::clone(binder).review(&mut functions).await;
    }
    for function in &functions {
        if let Some(error) = function.error() {
            events.say(Level::Error, format!("The '{}' function is in error: {error}", function.name()));
        }
    }
    functions
}

fn keep_only(allowed: &[String], declarations: &mut Vec<Declaration>, events: &Events) {
    let known: Vec<&str> = declarations.iter().map(|declaration| declaration.name.as_str()).collect();
    for name in allowed.iter().filter(|name| known.iter().all(|known| !known.eq_ignore_ascii_case(name))) {
        events.say(Level::Warning, format!("The app has no function named '{name}'. It has: {}", known.join(", ")));
    }
    declarations.retain(|declaration| allowed.iter().any(|name| name.eq_ignore_ascii_case(&declaration.name)));
}

fn wire(
    declaration: &Declaration,
    setup: &Setup,
    binders: &[Rc<dyn Binder>],
    events: &Events,
) -> Result<(Rc<dyn Trigger>, Wiring), String> {
    let name = &declaration.name;
    check_name(name)?;
    let (mut names, mut triggers, mut inputs, mut outputs) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for binding in &declaration.bindings {
        let source = Source::read(binding, name, &setup.settings)?;
        let bound = bind(&source, binders)?;
        if names.contains(&source.name.to_lowercase()) {
            return Err(format!("two bindings are named '{}'.", source.name));
        }
        names.push(source.name.to_lowercase());
        let port =
            Port { is_binary: source.is_binary(), is_response: matches!(bound, Bound::Response), name: source.name };
        match bound {
            Bound::Trigger(trigger) => triggers.push((port, trigger)),
            Bound::Input(input) => inputs.push((port, input)),
            Bound::Output(output) => outputs.push((port, Some(output))),
            Bound::Response => outputs.push((port, None)),
        }
    }
    let count = triggers.len();
    // A declaration that could not be read has no bindings, which is not the reason to give.
    let no_trigger =
        || declaration.error.clone().unwrap_or(format!("a function needs exactly one trigger, and it has {count}."));
    let (trigger_port, trigger) = triggers.pop().filter(|_| count == 1).ok_or_else(no_trigger)?;
    let mut retry = Retry::parse(&declaration.retry)?;
    if !trigger.takes_retry_policy() && retry.take().is_some() {
        let warning = format!("The retry policy of '{name}' is ignored: Azure does not support one on its trigger.");
        events.caution(warning);
    }
    let ((input_ports, inputs), (output_ports, outputs)) = (inputs.into_iter().unzip(), outputs.into_iter().unzip());
    let levels = &setup.config.log_levels;
    let signature = Rc::new(Signature {
        name: name.clone(),
        trigger: trigger_port.name,
        inputs: input_ports,
        outputs: output_ports,
        user_logs: levels.of(&format!("Function.{name}.User")),
    });
    Ok((trigger, Wiring { signature, inputs, outputs, retry, host_logs: levels.of(&format!("Function.{name}")) }))
}

fn bind(source: &Source<'_>, binders: &[Rc<dyn Binder>]) -> Result<Bound, String> {
    let bound = binders.iter().find_map(|binder| Rc::clone(binder).bind(source).transpose());
    bound.unwrap_or_else(|| Err(unsupported(&format!("`{}` binding", source.kind))))
}

fn check_name(name: &str) -> Result<(), String> {
    let is_valid = name.len() <= 128
        && name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|rest| rest.is_ascii_alphanumeric() || "_-".contains(rest))
        && !name.eq_ignore_ascii_case("host");
    is_valid.then_some(()).ok_or_else(|| {
        format!(
            "'{name}' is not a valid function name: use a letter, then letters, digits, `_` and `-`, but not `host`."
        )
    })
}
