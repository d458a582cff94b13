//! What a trigger knows beside its value: for binding expressions, and for the function's own use.

use bytes::Bytes;
use serde::{Deserializer, de};
use serde_json::{Value, value::RawValue};

use super::data::{Data, Pairs, compact};

/// How much of a JSON payload is copied out as properties. Expressions reach the rest in place.
const MAX_PROPERTIES: usize = 1000;
const MAX_PROPERTY_BYTES: usize = 4 << 20;

#[derive(Clone, Default)]
pub(crate) struct TriggerData {
    pub(crate) values: Pairs<Data>,
    /// Optional route values that the request left out. In an expression they are empty.
    pub(crate) omitted: Vec<String>,
    /// A body whose JSON properties count when no value has their name.
    pub(crate) payload: Bytes,
}

impl TriggerData {
    pub(crate) fn set(&mut self, name: &str, value: Data) {
        self.values.set(name, value);
    }

    /// Adds what a JSON object contributes: scalars as text, and objects for dotted access.
    pub(crate) fn add_properties(&mut self, payload: &[u8]) {
        let (mut properties, mut room) = (Vec::new(), MAX_PROPERTY_BYTES);
        let is_json = each_property(payload, |name, raw| {
            let is_wanted = !raw.get().starts_with(['[', 'n']) && properties.len() < MAX_PROPERTIES;
            if let Some(left) = room.checked_sub(name.len() + raw.get().len()).filter(|_| is_wanted) {
                room = left;
                properties.push((name, raw));
            }
        });
        for (name, raw) in properties.into_iter().filter(|_| is_json) {
            match raw.get().starts_with('{') {
                true => self.set(&name, Data::Json(raw.get().to_owned())),
                false => self.set(&name, Data::String(text_of(raw).unwrap_or_default())),
            }
        }
    }

    /// The text at a dotted path such as `customer.name`, ignoring case.
    pub(super) fn text_at(&self, path: &str) -> Option<String> {
        let (name, keys) = path.split_once('.').map_or((path, None), |(name, keys)| (name, Some(keys)));
        let root = match self.values.get(name) {
            Some(Data::Json(text)) => serde_json::from_str(text).ok()?,
            Some(other) => return keys.is_none().then(|| String::from_utf8_lossy(&other.clone().into_bytes()).into()),
            None if self.omitted.iter().any(|own| own.eq_ignore_ascii_case(path)) => return Some(String::new()),
            None => property(&self.payload, name).filter(|raw| !raw.get().starts_with('['))?,
        };
        let mut keys = keys.into_iter().flat_map(|keys| keys.split('.'));
        text_of(keys.try_fold(root, |raw, key| property(raw.get().as_bytes(), key))?)
    }
}

fn property<'a>(json: &'a [u8], name: &str) -> Option<&'a RawValue> {
    let mut found = None;
    let is_json = each_property(json, |own, raw| found = own.eq_ignore_ascii_case(name).then_some(raw).or(found));
    found.filter(|_| is_json)
}

/// Visits an object's properties without building it, since that takes many times the memory of its text.
fn each_property<'a>(json: &'a [u8], visit: impl FnMut(String, &'a RawValue)) -> bool {
    struct Properties<F>(F);

    impl<'a, F: FnMut(String, &'a RawValue)> de::Visitor<'a> for Properties<F> {
        type Value = ();

        fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<M: de::MapAccess<'a>>(mut self, mut map: M) -> Result<(), M::Error> {
            while let Some((name, raw)) = map.next_entry()? {
                (self.0)(name, raw);
            }
            Ok(())
        }
    }

    let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
    let mut reader = serde_json::Deserializer::from_slice(json);
    json.trim_ascii_start().starts_with(b"{") && reader.deserialize_map(Properties(visit)).and(reader.end()).is_ok()
}

fn text_of(raw: &RawValue) -> Option<String> {
    match raw.get() {
        "null" => None,
        "true" => Some("True".into()),
        "false" => Some("False".into()),
        quoted if quoted.starts_with('"') => serde_json::from_str(quoted).ok(),
        nested if nested.starts_with(['{', '[']) => Some(compact(nested)),
        // A whole number is kept as written, since it may not fit 64 bits.
        whole if !whole.contains(['.', 'e', 'E']) => Some(whole.to_owned()),
        fraction => serde_json::from_str::<Value>(fraction).ok().map(|number| number.to_string()),
    }
}
