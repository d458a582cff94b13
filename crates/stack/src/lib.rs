//! What the first-party stack workloads share: project files, the catalogue of triggers, and ways to skip work.

pub mod docker;
pub mod durable;
mod editor;
mod embedded;
pub mod function_json;
pub mod left_out;
mod local_broker;
pub mod project;
pub mod settings_copy;
mod stamp;
pub mod surroundings;
mod tools;
mod trigger_options;
pub mod triggers;

pub use embedded::unpack;
use func_workload_sdk::{Env, Stack, strings};
pub use stamp::{Fingerprint, Stamp};
pub use tools::{find_tool, func, output_of, tool};

/// A stack whose id is also its worker runtime.
pub fn stack(id: &str, display_name: &str, aliases: &[&str], languages: &[&str]) -> Stack {
    Stack {
        id: id.to_owned(),
        display_name: Some(display_name.to_owned()),
        aliases: strings(aliases.iter().copied()),
        languages: strings(languages.iter().copied()),
        worker_runtime: Some(id.to_owned()),
    }
}

/// One of the app's settings, else an environment variable, ignoring case and with `:` the same as `__`.
pub fn setting(env: &Env, name: &str) -> Option<String> {
    let is_named = |own: &str| own.replace(':', "__").eq_ignore_ascii_case(name);
    let inherited =
        std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    env.clone()
        .into_iter()
        .chain(inherited)
        .find(|(own, value)| is_named(own) && !value.is_empty())
        .map(|(_, value)| value)
}

/// Whether a connection string is for the storage emulator on this machine.
pub fn is_emulated(value: &str) -> bool {
    ["usedevelopmentstorage=true", "devstoreaccount1"].iter().any(|sign| value.to_lowercase().contains(sign))
}

/// Replaces each `{{key}}` in one pass, so a value is never taken for a placeholder.
pub fn render(template: &str, values: &[(&str, &str)]) -> String {
    let mut pieces = template.split("{{");
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |text, piece| {
        let known =
            piece.split_once("}}").and_then(|(key, rest)| Some((values.iter().find(|(own, _)| *own == key)?.1, rest)));
        let (value, rest) = known.unwrap_or(("{{", piece));
        text + value + rest
    })
}

/// `my-app` as `MyApp`, for a class or namespace.
pub fn pascal_case(name: &str) -> String {
    let words = name.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let joined: String = words.map(|word| word[..1].to_uppercase() + &word[1..]).collect();
    if joined.starts_with(|first: char| first.is_ascii_alphabetic()) { joined } else { format!("App{joined}") }
}

/// `My App` as `my-app`, for a package or a Kubernetes object.
pub fn kebab_case(name: &str) -> String {
    let words: Vec<&str> =
        name.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let joined = words.join("-").to_lowercase();
    if joined.starts_with(|first: char| first.is_ascii_alphabetic()) {
        joined
    } else {
        format!("app-{joined}").trim_end_matches('-').to_owned()
    }
}

pub fn pretty_json(value: &serde_json::Value) -> String {
    format!("{value:#}\n")
}
