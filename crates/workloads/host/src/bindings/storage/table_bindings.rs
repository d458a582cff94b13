//! The table input and output.

use std::rc::Rc;

use anyhow::{Context as _, Error, Result};
use futures::future::LocalBoxFuture;
use serde_json::Value;

use super::{
    client::{Account, Entity, Table, check_table_name, escape},
    context::Context,
};
use crate::{
    engine::{Input, Output},
    model::{Data, Source, Template, TriggerData},
};

/// Its name, keys and filter may hold binding expressions.
pub(super) struct TableBinding {
    context: Rc<Context>,
    account: Rc<Account>,
    name: Template,
    partition_key: Option<Template>,
    row_key: Option<Template>,
    filter: Option<Template>,
    take: Option<Template>,
    wants_sdk_type: bool,
}

impl TableBinding {
    pub(super) fn input(context: Rc<Context>, source: &Source<'_>) -> Result<Self, String> {
        let binding = Self::new(context, source)?;
        if binding.partition_key.is_some() && binding.row_key.is_some() && !binding.wants_sdk_type {
            binding.context.host.events.caution(format!(
                "The table input '{}' of '{}' has both keys, and gets one row here. In Azure, by a known bug, it gets \
                 an array of the whole partition. Use `filter` in place of `rowKey` to get the same array in both.",
                source.name, source.function
            ));
        }
        Ok(binding)
    }

    pub(super) fn new(context: Rc<Context>, source: &Source<'_>) -> Result<Self, String> {
        Ok(Self {
            name: source.required("tableName")?,
            partition_key: source.optional("partitionKey")?,
            row_key: source.optional("rowKey")?,
            filter: source.optional("filter")?,
            take: source.optional("take")?,
            wants_sdk_type: source.wants_sdk_type(),
            account: context.account(source)?,
            context,
        })
    }
}

impl Input for TableBinding {
    fn read<'a>(&'a self, data: &'a TriggerData) -> LocalBoxFuture<'a, Result<Option<Data>>> {
        Box::pin(async {
            self.context.ready().await;
            if self.wants_sdk_type { sdk_type(self, data).map(Some) } else { read_table(self, data).await }
        })
    }
}

impl Output for TableBinding {
    fn write<'a>(&'a self, value: Data, data: &'a TriggerData) -> LocalBoxFuture<'a, Result<()>> {
        Box::pin(async move {
            self.context.ready().await;
            write_table(self, &value, data).await
        })
    }
}

fn table_name(binding: &TableBinding, data: &TriggerData) -> Result<String> {
    let name = binding.name.fill(data).map_err(Error::msg)?;
    check_table_name(&name).map_err(|problem| Error::msg(binding.name.blame(&name, &problem)))?;
    Ok(name)
}

fn fill_optional(template: Option<&Template>, data: &TriggerData) -> Result<Option<String>> {
    template.map(|template| template.fill(data)).transpose().map_err(Error::msg)
}

fn take(binding: &TableBinding, data: &TriggerData) -> Result<Option<usize>> {
    fill_optional(binding.take.as_ref(), data)?.map(|take| take.parse()).transpose().context("`take` is not a number")
}

/// The worker then reads the table itself.
fn sdk_type(binding: &TableBinding, data: &TriggerData) -> Result<Data> {
    let filter =
        binding.filter.as_ref().map(|filter| filter.fill_with(data, escape)).transpose().map_err(Error::msg)?;
    let mut fields = serde_json::json!({
        "TableName": table_name(binding, data)?,
        "Connection": binding.account.setting,
        "PartitionKey": fill_optional(binding.partition_key.as_ref(), data)?,
        "RowKey": fill_optional(binding.row_key.as_ref(), data)?,
        "Take": take(binding, data)?.unwrap_or_default(),
        "Filter": filter,
    });
    fields.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| !value.is_null()));
    Ok(Data::json_model("AzureStorageTables", &fields))
}

async fn read_table(binding: &TableBinding, data: &TriggerData) -> Result<Option<Data>> {
    let key =
        |name, template| anyhow::Ok(fill_optional(template, data)?.map(|key| format!("{name} eq '{}'", escape(key))));
    let (partition, row) =
        (key("PartitionKey", binding.partition_key.as_ref())?, key("RowKey", binding.row_key.as_ref())?);
    let is_single = partition.is_some() && row.is_some();
    let filter = binding
        .filter
        .as_ref()
        .filter(|_| !is_single)
        .map(|filter| filter.fill_with(data, escape))
        .transpose()
        .map_err(Error::msg)?;
    let clauses: Vec<String> =
        [partition, row, filter].into_iter().flatten().map(|clause| format!("({clause})")).collect();
    let take = take(binding, data)?;
    let name = table_name(binding, data)?;
    let entities = Table::new(&binding.account, &name)
        .query(&clauses.join(" and "), take.filter(|&take| take > 0).unwrap_or(usize::MAX))
        .await?;
    Ok(if is_single { entities.first().map(Data::json) } else { Some(Data::json(&entities)) })
}

async fn write_table(binding: &TableBinding, value: &Data, data: &TriggerData) -> Result<()> {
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
    let name = table_name(binding, data)?;
    Table::new(&binding.account, &name).insert(rows.into_iter().map(entity).collect::<Result<_>>()?).await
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
