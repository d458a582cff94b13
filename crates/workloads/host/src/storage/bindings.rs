//! Reads input bindings and writes output bindings.

use std::rc::Rc;

use anyhow::{Context, Error, Result};
use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, value::RawValue};

use super::{
    Account, Container, Queue, check_name,
    table::{self, Entity, Table},
};
use crate::{
    app::{
        self, Binding, Input, Output,
        expression::{self, TriggerData},
    },
    data::Data,
    generation::Generation,
};

pub(crate) async fn read(generation: &Generation, input: &Binding<Input>, data: &TriggerData) -> Result<Option<Data>> {
    generation.host.emulator.ready().await;
    match &input.kind {
        Input::Table(table) => read_table(table, data).await,
        Input::Blob { account, path } => {
            let (container, name) = locate(account, path, data)?;
            let content = container.read(&name).await?.map(|blob| blob.content);
            Ok(content.map(if input.is_binary { Data::Bytes } else { Data::text_or_bytes }))
        }
    }
}

pub(crate) async fn write(generation: &Generation, output: &Output, value: Data, data: &TriggerData) -> Result<()> {
    generation.host.emulator.ready().await;
    match output {
        Output::Http => {}
        Output::Table(table) => write_table(table, &value, data).await?,
        Output::Blob { account, path } => {
            let (container, name) = locate(account, path, data)?;
            container.write(&name, value.into_bytes()).await?;
        }
        Output::Queue { account, queue } => {
            let name = fill(queue, data)?.to_lowercase();
            check_name("queue", &name).map_err(Error::msg)?;
            for content in messages(value).into_iter().map(Data::into_bytes) {
                let text = match generation.config.queues.is_base64 {
                    true => BASE64_STANDARD.encode(content),
                    false => String::from_utf8(content.into())
                        .ok()
                        .context("a binary message needs `messageEncoding` to be base64")?,
                };
                Queue::new(account, &name).send(&text).await?;
            }
        }
    }
    generation.host.triggers.has_written.notify_waiters();
    Ok(())
}

fn fill(template: &str, data: &TriggerData) -> Result<String> {
    expression::fill(template, data).map_err(Error::msg)
}

fn fill_optional(template: Option<&String>, data: &TriggerData) -> Result<Option<String>> {
    template.map(|template| fill(template, data)).transpose()
}

fn locate(account: &Rc<Account>, path: &str, data: &TriggerData) -> Result<(Container, String)> {
    let path = fill(path, data)?;
    let (container, name) =
        path.split_once('/').with_context(|| format!("the path '{path}' is not `<container>/<blob>`"))?;
    check_name("container", container).map_err(Error::msg)?;
    Ok((Container::new(account, container), name.to_owned()))
}

/// An array, also one in a string, is one message for each element.
fn messages(value: Data) -> Vec<Data> {
    let elements = if let Data::String(text) | Data::Json(text) = &value {
        serde_json::from_str::<Vec<Box<RawValue>>>(text).ok()
    } else {
        None
    };
    elements.map_or_else(
        || vec![value],
        |elements| {
            elements.iter().filter(|raw| raw.get() != "null").map(|raw| Data::Json(raw.get().to_owned())).collect()
        },
    )
}

async fn read_table(binding: &app::Table, data: &TriggerData) -> Result<Option<Data>> {
    let key = |name, template| {
        anyhow::Ok(fill_optional(template, data)?.map(|key| format!("{name} eq '{}'", table::escape(key))))
    };
    let (partition, row) =
        (key("PartitionKey", binding.partition_key.as_ref())?, key("RowKey", binding.row_key.as_ref())?);
    let is_single = partition.is_some() && row.is_some();
    let filter = binding
        .filter
        .as_ref()
        .filter(|_| !is_single)
        .map(|filter| expression::fill_with(filter, data, table::escape))
        .transpose()
        .map_err(Error::msg)?;
    let clauses: Vec<String> =
        [partition, row, filter].into_iter().flatten().map(|clause| format!("({clause})")).collect();
    let take = fill_optional(binding.take.as_ref(), data)?
        .map(|take| take.parse::<usize>())
        .transpose()
        .context("`take` is not a number")?;
    let name = fill(&binding.name, data)?;
    let entities = Table::new(&binding.account, &name)?
        .query(&clauses.join(" and "), take.filter(|&take| take > 0).unwrap_or(usize::MAX))
        .await?;
    Ok(if is_single { entities.first().map(Data::json) } else { Some(Data::json(&entities)) })
}

async fn write_table(binding: &app::Table, value: &Data, data: &TriggerData) -> Result<()> {
    const SHAPE: &str = "a table output takes a JSON object, or an array of them";
    let rows = match value.structure().context(SHAPE)? {
        Value::Array(rows) => rows,
        row => vec![row],
    };
    let entity = |row: Value| {
        let Value::Object(mut fields) = row else { anyhow::bail!(SHAPE) };
        let mut entity = Entity::new();
        for (key, template) in [("PartitionKey", &binding.partition_key), ("RowKey", &binding.row_key)] {
            let own = fields
                .keys()
                .find(|name| name.eq_ignore_ascii_case(key))
                .cloned()
                .and_then(|name| fields.shift_remove(&name));
            let text = match own.filter(|own| !own.is_null()) {
                Some(own) => own.as_str().map_or_else(|| own.to_string(), str::to_owned),
                None => fill_optional(template.as_ref(), data)?.with_context(|| format!("an entity has no {key}"))?,
            };
            entity.insert(key.to_owned(), text.into());
        }
        for (name, value) in fields.into_iter().filter(|(_, value)| !value.is_null()) {
            add_property(&mut entity, name, value);
        }
        Ok(entity)
    };
    let name = fill(&binding.name, data)?;
    Table::new(&binding.account, &name)?.insert(rows.into_iter().map(entity).collect::<Result<_>>()?).await
}

/// Tables have no nested values, and take a whole number as 32 bits unless told otherwise.
fn add_property(entity: &mut Entity, name: String, value: Value) {
    let is_long = value.as_i64().is_some_and(|number| i32::try_from(number).is_err());
    if is_long || value.is_f64() {
        entity.insert(format!("{name}@odata.type"), if is_long { "Edm.Int64" } else { "Edm.Double" }.into());
    }
    entity
        .insert(name, if is_long || value.is_object() || value.is_array() { value.to_string().into() } else { value });
}
