//! A small client for Azure Storage. The maintained crates lack shared keys, which Azurite needs, or queues and tables.

mod account;
pub(crate) mod bindings;
mod blob;
mod emulator;
mod queue;
mod request;
mod table;

pub(crate) use account::{Account, Accounts};
pub(crate) use blob::{Blob, Container};
pub(crate) use emulator::Emulator;
pub(crate) use queue::{Message, Queue};

/// Checks the name of a queue or container.
pub(crate) fn check_name(kind: &str, name: &str) -> Result<(), String> {
    let is_word =
        |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit());
    let is_special = kind == "container" && ["$root", "$web", "$logs"].contains(&name);
    let is_valid = is_special || ((3..=63).contains(&name.len()) && name.split('-').all(is_word));
    is_valid.then_some(()).ok_or_else(|| {
        format!("'{name}' is not a valid {kind} name: use 3 to 63 lower-case letters, digits and single hyphens.")
    })
}

fn xml_text<'a>(parent: roxmltree::Node<'a, '_>, tag: &str) -> &'a str {
    parent.descendants().find(|node| node.has_tag_name(tag)).and_then(|node| node.text()).unwrap_or_default()
}

fn http_time(text: &str) -> jiff::Timestamp {
    httpdate::parse_http_date(text).ok().and_then(|time| time.try_into().ok()).unwrap_or_default()
}
