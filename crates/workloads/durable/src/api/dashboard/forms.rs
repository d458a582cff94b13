//! What a reader of the dashboard can do to a hub.

use std::collections::BTreeMap;

use anyhow::Result;
use func_workload_sdk::{View, ViewField, ViewPart};
use serde::de::IgnoredAny;
use serde_json::Value;

use super::page::Page;
use crate::{
    api::operations,
    hub::Refusal,
    model::{Call, EntityId, Operation, Origin, Payload},
    runner::Runner,
};

const INPUT: &str = "Input";
const INSTANCE: &str = "Instance id";
const KEY: &str = "Key";
const OPERATION: &str = "Operation";
const EVENT: &str = "Event";

pub(super) fn of(page: Page<'_>) -> Option<ViewPart> {
    let optional = |name: &str| ViewField { name: name.into(), long: name == INPUT, required: false };
    let required = |name| ViewField { required: true, ..optional(name) };
    let (title, fields, button) = match page {
        Page::Start(_) => ("Start an instance", vec![optional(INPUT), optional(INSTANCE)], "Start"),
        Page::Signal(_) => ("Signal an entity", vec![required(KEY), required(OPERATION), optional(INPUT)], "Signal"),
        Page::Raise(_) => ("Raise an event", vec![required(EVENT), optional(INPUT)], "Raise"),
        Page::Terminate(_) => ("", Vec::new(), "Terminate"),
        Page::Overview | Page::Instance(_) | Page::Entity(_) => return None,
    };
    Some(ViewPart::Form { title: title.into(), fields, button: button.into(), page: page.to_string() })
}

pub(super) fn submit(runner: &Runner, page: Page<'_>, values: &BTreeMap<String, String>) -> Result<View> {
    let given = |name: &str| values.get(name).map(|value| value.trim()).filter(|value| !value.is_empty());
    let required = |name| given(name).ok_or_else(|| Refusal::Invalid(format!("The field '{name}' is empty.")));
    let input = payload(given(INPUT));
    let next = match page {
        Page::Start(name) => {
            let origin = Origin { call: Call { name: name.to_owned(), input, ..Call::default() }, ..Origin::default() };
            Page::Instance(&operations::start(runner, given(INSTANCE), origin, None)?).to_string()
        }
        Page::Signal(name) => {
            let (entity, name) = (EntityId { name, key: required(KEY)? }.to_string(), required(OPERATION)?.to_owned());
            operations::signal(runner, Operation { entity: entity.clone(), name, input, ..Operation::default() })?;
            Page::Entity(&entity).to_string()
        }
        Page::Raise(id) => {
            let event = required(EVENT)?;
            runner.change(|change| change.raise(id, event, input))?;
            Page::Instance(id).to_string()
        }
        Page::Terminate(id) => {
            runner.change(|change| change.terminate(id, &None, false))?;
            Page::Instance(id).to_string()
        }
        Page::Overview | Page::Instance(_) | Page::Entity(_) => page.to_string(),
    };
    Ok(View { next: Some(next), ..View::default() })
}

/// Text that is not JSON is taken as a string.
fn payload(text: Option<&str>) -> Payload {
    let is_json = |text: &str| serde_json::from_str::<IgnoredAny>(text).is_ok();
    text.map(|text| if is_json(text) { text.to_owned() } else { Value::from(text).to_string() })
}
