//! The contract between `func` and a workload: messages, capabilities, the package manifest and framing.
//!
//! `README.md` beside this crate is the written specification. This crate does no I/O, and whatever it
//! serialises is a compatibility promise: add optional fields, never rename or remove one.

mod bindings;
mod capabilities;
mod error;
pub mod framing;
mod host;
mod level;
mod manifest;
mod notifications;
mod options;
mod plan;
mod requests;
mod services;
mod validate;
mod views;

pub use bindings::*;
pub use capabilities::*;
pub use error::*;
pub use host::*;
pub use level::*;
pub use manifest::*;
pub use notifications::*;
pub use options::*;
pub use plan::*;
pub use requests::*;
pub use services::*;
pub use views::*;

/// The protocol version that this crate describes.
pub const PROTOCOL_VERSION: u32 = 1;

/// Environment variables, by name.
pub type Env = std::collections::BTreeMap<String, String>;

/// Declares wire types: camel-case keys, a JSON Schema, and absent rather than null optional fields.
macro_rules! wire {
    ($($item:item)*) => {$(
        #[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(rename_all = "camelCase")]
        $item
    )*};
}
pub(crate) use wire;

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Many languages write an unset list or flag as `null`, which means the same as leaving it out.
pub(crate) fn or_default<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: serde::Deserializer<'de>,
    T: Default + serde::Deserialize<'de>,
{
    Ok(<Option<T> as serde::Deserialize>::deserialize(deserializer)?.unwrap_or_default())
}

/// Reads a list of string literals into the owned form that the wire types hold.
pub fn strings<'a>(items: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    items.into_iter().map(str::to_owned).collect()
}
