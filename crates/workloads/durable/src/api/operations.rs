//! What both APIs do that needs the app as well as the hub.

use anyhow::Result;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

use crate::{
    app::Role,
    hub::{Refusal, random_id},
    model::{Entity, EntityId, Instance, Operation, Origin, Status, limits},
    runner::Runner,
    store::{EntityFilter, InstanceFilter},
};

const MOST_IN_A_PAGE: i64 = 10_000;

/// Gives the id.
pub(super) fn start(
    runner: &Runner,
    id: Option<&str>,
    mut origin: Origin,
    replaces: Option<&[Status]>,
) -> Result<String> {
    let app = runner.app();
    app.require(Role::Orchestrator, &origin.call.name).map_err(Refusal::Invalid)?;
    let id = id.map_or_else(random_id, |id| Ok(id.to_owned()))?;
    origin.call.version = origin.call.version.or_else(|| app.default_version.clone());
    runner.change(|change| change.start(&id, origin, replaces.or(app.replaces)))?;
    Ok(id)
}

/// Gives the id of the new run.
pub(super) fn restart(runner: &Runner, id: &str, new_id: Option<String>, version: Option<String>) -> Result<String> {
    let new_id = new_id.map_or_else(random_id, Ok)?;
    runner.change(|change| change.restart(id, &new_id, version))?;
    Ok(new_id)
}

pub(super) fn signal(runner: &Runner, operation: Operation) -> Result<()> {
    if let Some(entity) = EntityId::parse(&operation.entity) {
        runner.app().require(Role::Entity, entity.name).map_err(Refusal::Invalid)?;
    }
    runner.change(|change| change.signal(operation))
}

/// A size that was not given, or is not positive, is 100.
pub(super) fn page_size(asked: Option<i64>) -> i64 {
    asked.filter(|size| *size > 0).unwrap_or(100).min(MOST_IN_A_PAGE)
}

/// The instances, and the token for those after them. A page of large payloads is cut short.
pub(super) fn page(
    runner: &Runner,
    filter: &InstanceFilter,
    token: Option<&str>,
    size: i64,
) -> Result<(Vec<Instance>, Option<String>)> {
    let mut after = token.filter(|token| !token.is_empty()).map_or(Ok(0), str::parse).map_err(|_| foreign_token())?;
    runner.read(|store, _| {
        let (mut page, mut bytes) = (Vec::new(), 0);
        for (position, (key, id)) in (0..).zip(store.find_instances(filter, after, size + 1)?) {
            if position == size || bytes > limits::HISTORY {
                return Ok((page, Some(after.to_string())));
            }
            let Some(instance) = store.instance(&id)? else { continue };
            bytes += instance.origin.call.input.iter().chain(&instance.output).map(String::len).sum::<usize>();
            page.push(instance);
            after = key;
        }
        Ok((page, None))
    })
}

pub(super) fn entity_page(
    runner: &Runner,
    filter: &EntityFilter,
    token: Option<&str>,
    size: i64,
) -> Result<(Vec<Entity>, Option<String>)> {
    let after = BASE64_URL_SAFE_NO_PAD.decode(token.unwrap_or_default()).map_err(|_| foreign_token())?;
    let mut page = runner.read(|store, _| store.find_entities(filter, &String::from_utf8_lossy(&after), size + 1))?;
    let has_more = page.len() > usize::try_from(size)? && page.pop().is_some();
    let next = page.last().filter(|_| has_more).map(|last| BASE64_URL_SAFE_NO_PAD.encode(&last.id));
    Ok((page, next))
}

fn foreign_token() -> Refusal {
    Refusal::Invalid("The continuation token is not one that this host gave.".into())
}
