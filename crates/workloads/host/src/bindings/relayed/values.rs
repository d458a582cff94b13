//! Between the protocol's values and the host's own.

use base64::{Engine, prelude::BASE64_STANDARD};
use func_workload_sdk::{self as sdk, BindingValue};
use serde::de::IgnoredAny;

use crate::model::{Data, Model, Pairs, TriggerData};

/// The error finishes the sentence "the workload sent …".
pub(super) fn to_data(value: BindingValue) -> Result<Data, &'static str> {
    let decode = |text: String| BASE64_STANDARD.decode(text).map(Into::into).map_err(|_| "bytes that are not base64");
    Ok(match value {
        BindingValue::String(text) => Data::String(text),
        BindingValue::Json(text) if serde_json::from_str::<IgnoredAny>(&text).is_ok() => Data::Json(text),
        BindingValue::Json(_) => return Err("a `json` value whose text is not JSON"),
        BindingValue::BytesBase64(text) => Data::Bytes(decode(text)?),
        BindingValue::Model(model) => Data::Model(Box::new(Model {
            version: "1.0".into(),
            source: model.source,
            content_type: model.content_type,
            content: decode(model.content_base64)?,
        })),
        BindingValue::List(items) => {
            let kind = items.first().map(std::mem::discriminant);
            if items
                .iter()
                .any(|item| Some(std::mem::discriminant(item)) != kind || matches!(item, BindingValue::List(_)))
            {
                return Err("a list of lists, or of several kinds");
            }
            Data::List(items.into_iter().map(to_data).collect::<Result<_, _>>()?)
        }
    })
}

pub(super) fn from_data(data: Data) -> BindingValue {
    match data {
        Data::String(text) => BindingValue::String(text),
        Data::Json(text) => BindingValue::Json(text),
        Data::Int(number) => BindingValue::json(&number),
        Data::Double(number) => BindingValue::json(&number),
        Data::List(items) => BindingValue::List(items.into_iter().map(from_data).collect()),
        other => BindingValue::BytesBase64(BASE64_STANDARD.encode(other.into_bytes())),
    }
}

/// As with any trigger, the properties of a JSON value count in binding expressions too.
pub(super) fn to_trigger_data(given: sdk::TriggerData, value: Option<&Data>) -> Result<TriggerData, &'static str> {
    let values = given.into_iter().map(|(name, value)| Ok((name, to_data(value)?))).collect::<Result<_, &str>>()?;
    let payload = match value {
        Some(Data::String(text) | Data::Json(text)) if text.trim_start().starts_with('{') => text.clone().into(),
        _ => bytes::Bytes::new(),
    };
    Ok(TriggerData { values: Pairs(values), payload, ..TriggerData::default() })
}

pub(super) fn from_trigger_data(data: &TriggerData) -> sdk::TriggerData {
    data.values.0.iter().map(|(name, value)| (name.clone(), from_data(value.clone()))).collect()
}
