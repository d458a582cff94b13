//! Block YAML in which every string is quoted, so that `no`, `1.10` and `a: b` stay text. Nulls are left out.

use serde_json::Value;

pub(crate) fn document(value: &Value) -> String {
    format!("---\n{}\n", lines(value).join("\n"))
}

fn lines(value: &Value) -> Vec<String> {
    let member = |(key, value): (&String, &Value)| {
        let is_plain = key.len() > 3
            && key.starts_with(char::is_alphabetic)
            && key.chars().all(|character| character.is_ascii_alphanumeric() || "._/-".contains(character));
        let is_keyword = ["true", "false", "null"].iter().any(|word| word.eq_ignore_ascii_case(key));
        let key =
            if (is_plain && !is_keyword) || ["app", "env"].contains(&key.as_str()) { key.clone() } else { quoted(key) };
        match scalar(value) {
            Some(text) => vec![format!("{key}: {text}")],
            None => [format!("{key}:")]
                .into_iter()
                .chain(lines(value).into_iter().map(|line| format!("  {line}")))
                .collect(),
        }
    };
    let item = |item| {
        lines(item)
            .into_iter()
            .enumerate()
            .map(|(position, line)| format!("{} {line}", if position == 0 { '-' } else { ' ' }))
    };
    match (scalar(value), value) {
        (None, Value::Object(members)) => {
            members.iter().filter(|(_, value)| !value.is_null()).flat_map(member).collect()
        }
        (None, Value::Array(items)) => items.iter().flat_map(item).collect(),
        (text, _) => text.into_iter().collect(),
    }
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(quoted(text)),
        Value::Object(members) if !members.is_empty() => None,
        Value::Array(items) if !items.is_empty() => None,
        other => Some(other.to_string()),
    }
}

fn quoted(text: &str) -> String {
    let escaped = text.chars().map(|character| match character {
        '"' | '\\' => format!("\\{character}"),
        ' '..='~' => character.to_string(),
        _ => format!("\\U{:08x}", u32::from(character)),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
