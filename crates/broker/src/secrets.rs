//! Masks secrets in traced messages.

use std::collections::BTreeSet;

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::Value;

const MASK: &str = "***";
const SECRET_WORDS: [&str; 8] = ["password", "secret", "token", "key", "credential", "connection", "sig", "code"];
/// Shorter values, such as `true` or `python`, would blank out ordinary text.
const SHORTEST_REMEMBERED: usize = 8;

/// Hides every setting's value, options named like secrets, file contents that hold settings, and `key=value`
/// secrets in any text. What it has hidden once it also hides wherever a later message repeats it.
pub(crate) struct Masker {
    seen: BTreeSet<String>,
}

impl Masker {
    /// `known` are secrets that a workload may read for itself. It may send them on in base64, as Kubernetes wants.
    /// So are the inherited variables that are named like secrets, which a host fills in for `%NAME%`.
    pub(crate) fn new(known: &[String]) -> Self {
        let inherited = std::env::vars_os().filter(|(name, _)| is_secret_name(&name.to_string_lossy()));
        let all = known.iter().cloned().chain(inherited.filter_map(|(_, value)| value.into_string().ok()));
        let forms = all.flat_map(|secret| [BASE64_STANDARD.encode(&secret), secret]);
        Self { seen: forms.filter(|form| form.len() >= SHORTEST_REMEMBERED).collect() }
    }

    pub(crate) fn mask(&mut self, message: &str) -> String {
        let Ok(mut message) = serde_json::from_str::<Value>(message) else {
            return format!("({} bytes that are not JSON)", message.len());
        };
        self.hide_fields(&mut message, false);
        self.hide_in_text(&mut message);
        message.to_string()
    }

    fn hide_fields(&mut self, value: &mut Value, is_secret: bool) {
        match value {
            Value::String(text) if is_secret => {
                let secret = std::mem::replace(text, MASK.to_owned());
                self.seen.extend(Some(secret).filter(|secret| secret.len() >= SHORTEST_REMEMBERED));
            }
            Value::Array(items) => items.iter_mut().for_each(|item| self.hide_fields(item, is_secret)),
            Value::Object(fields) => {
                let path = fields.get("path").and_then(Value::as_str).unwrap_or_default();
                let holds_settings = path.ends_with("local.settings.json") || path.contains(".env");
                for (name, field) in fields {
                    let hide = name == "env" || is_secret_name(name) || (holds_settings && name.starts_with("content"));
                    self.hide_fields(field, is_secret || hide);
                }
            }
            _ => {}
        }
    }

    fn hide_in_text(&self, value: &mut Value) {
        match value {
            Value::String(text) => {
                *text =
                    hide_assignments(&self.seen.iter().rev().fold(text.clone(), |text, seen| text.replace(seen, MASK)));
            }
            Value::Array(items) => items.iter_mut().for_each(|item| self.hide_in_text(item)),
            Value::Object(fields) => fields.values_mut().for_each(|field| self.hide_in_text(field)),
            _ => {}
        }
    }
}

fn is_secret_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    SECRET_WORDS
        .iter()
        .any(|word| name.trim_end_matches('s').ends_with(word) || (word.len() > 4 && name.contains(word)))
}

fn hide_assignments(text: &str) -> String {
    const SEPARATORS: [char; 7] = [';', '&', '?', ' ', '\n', '"', '\''];
    let hide = |part: &str| match part.split_once('=') {
        Some((name, value)) if is_secret_name(name) => {
            format!("{name}={MASK}{}", &value[value.trim_end_matches(SEPARATORS).len()..])
        }
        _ => part.to_owned(),
    };
    text.split_inclusive(SEPARATORS).map(hide).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_setting_stays_hidden_when_it_comes_back() {
        let mut masker = super::Masker::new(&[]);
        let sent = masker.mask(r#"{"env":{"A":"hunter2-hunter2"},"options":{"api-key":"k","port":1}}"#);
        assert_eq!(sent, r#"{"env":{"A":"***"},"options":{"api-key":"***","port":1}}"#);
        let echoed = masker.mask(r#"{"message":"got hunter2-hunter2 from Name=a;AccountKey=x==;End=1"}"#);
        assert_eq!(echoed, r#"{"message":"got *** from Name=a;AccountKey=***;End=1"}"#);
    }
}
