//! `TaskHubSidecarService`, as far as clients use it. Every call is one message each way, so it needs only the framing.

use std::{convert::Infallible, sync::Arc};

use anyhow::Result;
use bytes::{BufMut, Bytes};
use func_binding_kit::{Answer, BODY_LIMIT, answer::with_header};
use http_body_util::{BodyExt, Limited, StreamBody};
use hyper::{
    HeaderMap, Request, Response,
    body::{Frame, Incoming},
};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use prost::Message;

use super::{grpc_messages::*, operations};
use crate::{
    hub::Refusal,
    model::{Call, Entity, EntityId, Instance, Operation, Origin, Status},
    runner::Runner,
    store::{EntityFilter, InstanceFilter},
    wire::proto::{self, from_status, from_time, to_failure, to_status, to_time},
};

pub(super) async fn answer(runner: Arc<Runner>, request: Request<Incoming>) -> Result<Answer, Infallible> {
    let (head, body) = request.into_parts();
    let body = Limited::new(body, BODY_LIMIT).collect().await.map(|body| body.to_bytes());
    let method = head.uri.path().strip_prefix("/TaskHubSidecarService/").unwrap_or_default();
    // A message follows a byte that says whether it is compressed, and four that give its length.
    let outcome = match body.as_deref() {
        Ok([0, _, _, _, _, message @ ..]) => call(&runner, method, message).await,
        _ => {
            Err(Refusal::Invalid(format!("A request is one plain message of at most {} MiB.", BODY_LIMIT >> 20)).into())
        }
    };
    let (code, text) = match &outcome {
        Ok(Some(_)) => (0, String::new()),
        Ok(None) => (12, format!("This host does not serve {}.", head.uri.path())),
        Err(error) => (status_code(error), format!("{error:#}")),
    };
    let mut trailers = HeaderMap::new();
    trailers.insert("grpc-status", code.into());
    if let Ok(text) = utf8_percent_encode(&text, NON_ALPHANUMERIC).to_string().parse() {
        trailers.insert("grpc-message", text);
    }
    let frames = outcome.ok().flatten().map(framed).map(Frame::data).into_iter().chain([Frame::trailers(trailers)]);
    let body = StreamBody::new(futures::stream::iter(frames.map(Ok)));
    Ok(with_header(Response::new(body.boxed_unsync()), "content-type", "application/grpc"))
}

fn framed(message: Vec<u8>) -> Bytes {
    let mut frame = vec![0];
    frame.put_u32(u32::try_from(message.len()).unwrap_or(u32::MAX));
    frame.extend(message);
    frame.into()
}

fn status_code(error: &anyhow::Error) -> u16 {
    match error.downcast_ref() {
        Some(Refusal::Invalid(_)) => 3,
        Some(Refusal::Missing(_)) => 5,
        Some(Refusal::Exists(_)) => 6,
        Some(Refusal::Finished(_) | Refusal::WrongState(_)) => 9,
        None => 13,
    }
}

/// `None` for a method that is not served.
async fn call(runner: &Runner, method: &str, message: &[u8]) -> Result<Option<Vec<u8>>> {
    let nothing = |()| Vec::new();
    Ok(Some(match method {
        // Empty entities and orphaned locks are never kept, so there is nothing to clean.
        "Hello" | "CleanEntityStorage" => Vec::new(),
        "StartInstance" => Id { id: start(runner, StartRequest::decode(message)?)? }.encode_to_vec(),
        "GetInstance" => found(runner, message, |_| true).await?,
        "WaitForInstanceStart" => found(runner, message, |own| own.status != Status::Pending).await?,
        "WaitForInstanceCompletion" => found(runner, message, |own| own.status.is_finished()).await?,
        "RestartInstance" => {
            let IdAndFlag { id, flag: with_new_id } = IdAndFlag::decode(message)?;
            Id { id: operations::restart(runner, &id, (!with_new_id).then(|| id.clone()), None)? }.encode_to_vec()
        }
        "RaiseEvent" => {
            let Send { id, name, input, .. } = Send::decode(message)?;
            runner.change(|change| change.raise(&id, &name, input)).map(nothing)?
        }
        "TerminateInstance" | "SuspendInstance" | "ResumeInstance" | "RewindInstance" => {
            let IdAndText { id, text, recursive } = IdAndText::decode(message)?;
            nothing(runner.change(|change| match method {
                "TerminateInstance" => change.terminate(&id, &text, recursive),
                "SuspendInstance" => change.suspend(&id, text),
                "ResumeInstance" => change.resume(&id, text),
                _ => change.rewind(&id, text.as_deref()),
            })?)
        }
        "QueryInstances" => query(runner, QueryInstances::decode(message)?.query.unwrap_or_default())?.encode_to_vec(),
        "ListInstanceIds" => list_ids(runner, ListIds::decode(message)?)?.encode_to_vec(),
        "PurgeInstances" => purge(runner, Purge::decode(message)?)?.encode_to_vec(),
        "StreamInstanceHistory" => history(runner, &Id::decode(message)?.id)?.encode_to_vec(),
        "SignalEntity" => {
            let Send { id, name, input, request_id, scheduled_time } = Send::decode(message)?;
            let due = scheduled_time.map(from_time);
            nothing(operations::signal(runner, Operation { entity: id, name, input, request: request_id, due })?)
        }
        "GetEntity" => {
            let IdAndFlag { id, flag: with_state } = IdAndFlag::decode(message)?;
            let id = EntityId::parse(&id).map(|id| id.to_string()).unwrap_or_default();
            let entity = Some(runner.read(|store, _| store.entity(&id))?).filter(|entity| entity.state.is_some());
            FoundEntity { exists: entity.is_some(), entity: entity.map(|own| entity_state(own, with_state)) }
                .encode_to_vec()
        }
        "QueryEntities" => entities(runner, QueryEntities::decode(message)?.query.unwrap_or_default())?.encode_to_vec(),
        _ => return Ok(None),
    }))
}

fn start(runner: &Runner, request: StartRequest) -> Result<String> {
    let StartRequest { instance_id, name, version, input, scheduled_start, reuse, tags } = request;
    let call = Call { name, input, version: version.filter(|version| !version.is_empty()), tags };
    let origin = Origin { call, parent: None, start_at: scheduled_start.map(from_time) };
    let replaces = reuse.map(|reuse| statuses(&reuse.replaceable).unwrap_or_default());
    operations::start(runner, Some(instance_id.as_str()).filter(|id| !id.is_empty()), origin, replaces.as_deref())
}

async fn found(runner: &Runner, message: &[u8], is_wanted: fn(&Instance) -> bool) -> Result<Vec<u8>> {
    let IdAndFlag { id, flag: with_payloads } = IdAndFlag::decode(message)?;
    let state = runner.wait_for(&id, is_wanted).await?.map(|instance| state(instance, with_payloads));
    Ok(FoundInstance { exists: state.is_some(), state }.encode_to_vec())
}

fn query(runner: &Runner, query: InstanceQuery) -> Result<InstancePage> {
    let filter = InstanceFilter {
        created: (query.created_from.map(from_time), query.created_to.map(from_time)),
        statuses: statuses(&query.statuses),
        prefix: query.prefix.unwrap_or_default(),
        ..InstanceFilter::default()
    };
    let size = operations::page_size(Some(query.most.into()));
    let (page, continuation) = operations::page(runner, &filter, query.continuation.as_deref(), size)?;
    Ok(InstancePage { states: page.into_iter().map(|own| state(own, query.with_payloads)).collect(), continuation })
}

fn list_ids(runner: &Runner, query: ListIds) -> Result<IdPage> {
    let filter = InstanceFilter {
        updated: (query.completed_from.map(from_time), query.completed_to.map(from_time)),
        statuses: statuses(&query.statuses),
        ..InstanceFilter::default()
    };
    let size = operations::page_size(Some(query.most.into()));
    let (page, continuation) = operations::page(runner, &filter, query.continuation.as_deref(), size)?;
    Ok(IdPage { ids: page.into_iter().map(|instance| instance.id).collect(), continuation })
}

fn purge(runner: &Runner, Purge { id, filter, recursive, batch }: Purge) -> Result<Purged> {
    let count: usize = runner.change(|change| match filter {
        Some(filter) => change.purge_all(&InstanceFilter {
            created: (filter.created_from.map(from_time), filter.created_to.map(from_time)),
            statuses: statuses(&filter.statuses),
            ..InstanceFilter::default()
        }),
        None => batch.map_or_else(|| vec![id], |batch| batch.ids).iter().map(|id| change.purge(id, recursive)).sum(),
    })?;
    Ok(Purged { count: count.try_into()?, is_complete: Some(true) })
}

fn history(runner: &Runner, id: &str) -> Result<HistoryChunk> {
    let (instance, events) = runner.read(|store, _| Ok((store.instance(id)?, store.history(id)?)))?;
    let instance = instance.ok_or_else(|| Refusal::Missing(format!("No instance has the id '{id}'.")))?;
    Ok(HistoryChunk { events: proto::history(&instance, &events).flatten().collect() })
}

fn entities(runner: &Runner, query: EntityQuery) -> Result<EntityPage> {
    let updated = (query.updated_from.map(from_time), query.updated_to.map(from_time));
    let filter = EntityFilter { prefix: query.prefix.unwrap_or_default(), updated };
    let size = operations::page_size(query.most.map(Into::into));
    let (page, continuation) = operations::entity_page(runner, &filter, query.continuation.as_deref(), size)?;
    Ok(EntityPage { entities: page.into_iter().map(|own| entity_state(own, query.with_state)).collect(), continuation })
}

/// `None` when none is named.
fn statuses(numbers: &[i32]) -> Option<Vec<Status>> {
    (!numbers.is_empty()).then(|| numbers.iter().copied().filter_map(from_status).collect())
}

fn state(instance: Instance, with_payloads: bool) -> State {
    let Origin { call, parent, start_at } = instance.origin;
    State {
        instance_id: instance.id,
        name: call.name,
        version: call.version,
        status: to_status(instance.status),
        scheduled_start: start_at.map(to_time),
        created: Some(to_time(instance.created)),
        updated: Some(to_time(instance.updated)),
        input: call.input.filter(|_| with_payloads),
        output: instance.output.filter(|_| with_payloads),
        custom_status: instance.custom_status.filter(|_| with_payloads),
        failure: instance.failure.as_ref().map(to_failure),
        execution_id: Some(instance.execution),
        completed: instance.status.is_finished().then(|| to_time(instance.updated)),
        parent_instance_id: parent.map(|parent| parent.instance),
        tags: call.tags,
    }
}

fn entity_state(Entity { id, state, locked_by, updated }: Entity, with_state: bool) -> EntityState {
    EntityState { id, updated: Some(to_time(updated)), locked_by, state: state.filter(|_| with_state) }
}
