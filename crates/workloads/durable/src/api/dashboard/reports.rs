//! The pages that only read: the newest instances, one instance, and one entity.

use anyhow::Result;
use func_workload_sdk::{View, ViewCell, ViewPart, ViewTone};

use super::{forms, page::Page, timeline};
use crate::{
    hub::Refusal,
    model::{Entity, Time},
    store::{EntityFilter, InstanceSummary, Store},
};

const MOST_ROWS: i64 = 100;
const MOST_SPANS: usize = 300;

pub(super) fn overview(store: &Store) -> Result<View> {
    let instance_row = |InstanceSummary { id, name, status, created, updated }| {
        let status = ViewCell::toned(status.name(), timeline::tone(status));
        vec![ViewCell::link(&id, Page::Instance(&id).to_string()), name.into(), status, time(created), time(updated)]
    };
    let entity_row =
        |Entity { id, updated, .. }| vec![ViewCell::link(&id, Page::Entity(&id).to_string()), time(updated)];
    let instances: Vec<_> = store.newest_instances(MOST_ROWS)?.into_iter().map(instance_row).collect();
    let entities: Vec<_> =
        store.find_entities(&EntityFilter::default(), "", MOST_ROWS)?.into_iter().map(entity_row).collect();
    let is_cut = instances.len().max(entities.len()) == MOST_ROWS as usize;
    let mut parts = vec![match instances.is_empty() {
        true => ViewPart::note("There are no instances yet. Start one from the page of its orchestrator.", None),
        false => ViewPart::table("Instances", &["Instance", "Orchestrator", "Status", "Created", "Updated"], instances),
    }];
    parts.extend((!entities.is_empty()).then(|| ViewPart::table("Entities", &["Entity", "Updated"], entities)));
    parts.extend(
        is_cut.then(|| ViewPart::note(format!("A list ends after {MOST_ROWS}. `func durable` has all."), None)),
    );
    Ok(View { parts, ..View::default() })
}

pub(super) fn instance(store: &Store, id: &str) -> Result<View> {
    let instance = store.instance(id)?.ok_or_else(|| Refusal::Missing(format!("There is no instance '{id}'.")))?;
    let mut facts = vec![
        ("Status".into(), ViewCell::toned(instance.status.name(), timeline::tone(instance.status))),
        ("Instance".into(), id.into()),
        ("Created".into(), time(instance.created)),
        ("Updated".into(), time(instance.updated)),
    ];
    if let Some(parent) = &instance.origin.parent {
        facts.push(("Parent".into(), ViewCell::link(&parent.name, Page::Instance(&parent.instance).to_string())));
    }
    let mut spans = timeline::spans(&instance, &store.history(id)?);
    let left_out = spans.len().saturating_sub(MOST_SPANS);
    // The newest steps say what it is doing now.
    spans.drain(1..=left_out);
    let mut parts = vec![ViewPart::Facts { title: String::new(), facts }];
    parts.extend((left_out > 0).then(|| ViewPart::note(format!("The first {left_out} steps are left out."), None)));
    parts.push(ViewPart::Timeline { title: "Timeline".into(), spans });
    let failure = instance.failure.as_ref().map(timeline::failure_text);
    parts.extend(code("Input", instance.origin.call.input.as_deref()));
    parts.extend(code("Custom status", instance.custom_status.as_deref()));
    parts.extend(code("Error", failure.as_deref()).or_else(|| code("Output", instance.output.as_deref())));
    if !instance.status.is_finished() {
        parts.extend([Page::Raise(id), Page::Terminate(id)].into_iter().filter_map(forms::of));
    }
    Ok(View { title: Some(instance.origin.call.name), parts, ..View::default() })
}

pub(super) fn entity(store: &Store, id: &str) -> Result<View> {
    let Entity { state, locked_by, .. } = store.entity(id)?;
    let state = code("State", state.as_deref()).unwrap_or_else(|| ViewPart::note("It has no state.", None));
    let lock = locked_by.map(|owner| ViewPart::note(format!("The instance '{owner}' locks it."), Some(ViewTone::Busy)));
    Ok(View { title: Some(id.to_owned()), parts: lock.into_iter().chain([state]).collect(), ..View::default() })
}

fn code(title: &str, text: Option<&str>) -> Option<ViewPart> {
    Some(ViewPart::Code { title: title.into(), text: timeline::shortened(text.filter(|text| *text != "null")?) })
}

fn time(time: Time) -> ViewCell {
    ViewCell::Time { time_ms: time as f64 }
}
