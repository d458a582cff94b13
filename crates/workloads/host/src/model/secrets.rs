//! What must not be shown: the values of settings, keys, and the credentials that requests bring.

use std::{cmp::Reverse, collections::BTreeMap};

use func_workload_sdk::Env;
use serde_json::Value;

pub(crate) const HIDDEN: &str = "[hidden]";
/// Hiding shorter values, such as `true` or `orders`, would blot out ordinary text.
const SHORTEST: usize = 8;
const SHORTEST_WITH_SECRET_NAME: usize = 4;
/// Settings that only describe the host, and whose values are all over its output.
const PUBLIC: [&str; 4] = ["FUNCTIONS_WORKER_RUNTIME", "WEBSITE_HOSTNAME", "AZURE_FUNCTIONS_ENVIRONMENT", "PWD"];
const CREDENTIAL_HEADERS: [&str; 4] = ["authorization", "cookie", "x-functions-key", "x-api-key"];

/// Each value with what stands in for it, longest first.
#[derive(Clone, Default)]
pub(crate) struct Secrets(BTreeMap<(Reverse<usize>, String), String>);

/// Whether a header, a parameter or a variable of this name usually holds a secret.
pub(crate) fn is_secret_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let parts = ["authorization", "cookie", "credential", "passwd", "password", "secret", "signature", "-token-"];
    parts.iter().any(|part| name.contains(part))
        || ["token", "_pass", "_pwd", "-auth"].iter().any(|end| name.ends_with(end))
        || ["pwd", "sig", "x-ms-client-principal"].contains(&name.as_str())
        || (name.ends_with("key") && !["key", "partitionkey", "partition_key", "rowkey", "row_key"].contains(&&*name))
}

impl Secrets {
    /// Takes every one of the app's `own` settings, and what looks secret in the `inherited` environment.
    pub(crate) fn add_settings(&mut self, own: &Env, inherited: &Env) {
        let is_private =
            |(name, _): &(&String, &String)| !PUBLIC.iter().any(|public| public.eq_ignore_ascii_case(name));
        for (name, value) in own.iter().filter(is_private) {
            self.add_setting(name, value, if is_secret_name(name) { SHORTEST_WITH_SECRET_NAME } else { SHORTEST });
        }
        for (name, value) in inherited.iter().filter(is_private) {
            let is_a_connection = name.to_ascii_lowercase().contains("connection") || parts_of(value).next().is_some();
            if is_secret_name(name) || is_a_connection {
                self.add_setting(name, value, SHORTEST);
            }
        }
    }

    /// Takes a key, or a header such as `Bearer …` or `a=…; b=…`, whose parts an app may log by themselves.
    pub(crate) fn add_credential(&mut self, value: &str) {
        let words = value.split([' ', ';', ',']);
        let after_names = words.clone().filter_map(|word| Some(word.split_once('=')?.1));
        for piece in [value].into_iter().chain(words).chain(after_names).filter(|piece| piece.len() >= SHORTEST) {
            self.add(piece, HIDDEN);
        }
    }

    pub(crate) fn hide(&self, text: &str) -> String {
        let mut text = text.to_owned();
        for ((_, value), stand_in) in &self.0 {
            if text.contains(value) {
                text = text.replace(value, stand_in);
            }
        }
        let text = without(&text, quoted_credentials(&text));
        without(&text, assignments(&text))
    }

    /// For a text whose end was cut off, perhaps in the middle of a secret.
    pub(crate) fn hide_in_start(&self, text: &str) -> String {
        // The first trim may itself cut a secret that was whole.
        self.without_begun(&self.hide(self.without_begun(text))).to_owned()
    }

    /// Hides in every string, but not in the names of fields.
    pub(crate) fn hide_in_json(&self, value: &mut Value) {
        match value {
            Value::String(text) => *text = self.hide(text),
            Value::Array(items) => items.iter_mut().for_each(|item| self.hide_in_json(item)),
            Value::Object(fields) => fields.values_mut().for_each(|field| self.hide_in_json(field)),
            _ => {}
        }
    }

    /// Trims the longest end of a text that is the start of a secret.
    fn without_begun<'a>(&self, text: &'a str) -> &'a str {
        let trimmed = |value: &String| value.char_indices().rev().find_map(|(at, _)| text.strip_suffix(&value[..at]));
        self.0.keys().filter_map(|(_, value)| trimmed(value)).min_by_key(|rest| rest.len()).unwrap_or(text)
    }

    fn add_setting(&mut self, name: &str, value: &str, shortest: usize) {
        let value = value.trim();
        if value.len() >= shortest && !["true", "false"].iter().any(|flag| flag.eq_ignore_ascii_case(value)) {
            self.add(value, &format!("%{name}%"));
        }
        for part in parts_of(value).filter(|part| part.len() >= SHORTEST_WITH_SECRET_NAME) {
            self.add(part, HIDDEN);
        }
    }

    /// Also as JSON and a URL would write it.
    fn add(&mut self, value: &str, stand_in: &str) {
        let quoted = Value::from(value).to_string();
        let in_url: String = url::form_urlencoded::byte_serialize(value.as_bytes()).collect();
        for form in [value, &quoted[1..quoted.len() - 1], &in_url, &in_url.replace('+', "%20")] {
            self.0.entry((Reverse(form.len()), form.to_owned())).or_insert_with(|| stand_in.to_owned());
        }
    }
}

/// The values of credential headers in JSON or a printed map, as a webhook's trigger may hand them over. Each comes
/// with its position.
pub(crate) fn quoted_credentials(text: &str) -> impl Iterator<Item = (usize, &str)> {
    const QUOTING: [char; 3] = ['"', '\'', '\\'];
    text.match_indices(':').filter_map(move |(at, _)| {
        let name = text[..at].trim_end_matches(QUOTING).as_bytes();
        let ends_with =
            |header: &&str| name[name.len().saturating_sub(header.len())..].eq_ignore_ascii_case(header.as_bytes());
        CREDENTIAL_HEADERS.into_iter().find(ends_with)?;
        let rest = text[at + 1..].trim_start_matches([' ', '[', '\\']).strip_prefix(['"', '\''])?;
        let value = rest.split(QUOTING).next().filter(|value| !value.is_empty())?;
        Some((text.len() - rest.len(), value))
    })
}

/// `secrets` are parts of the text, in order, each with its position.
fn without<'a>(text: &'a str, secrets: impl Iterator<Item = (usize, &'a str)>) -> String {
    let (mut shown, mut copied) = (String::new(), 0);
    for (start, secret) in secrets {
        shown.extend([text.get(copied..start).unwrap_or_default(), HIDDEN]);
        copied = start + secret.len();
    }
    shown + &text[copied..]
}

/// The keys and passwords inside a connection string or a URL.
fn parts_of(value: &str) -> impl Iterator<Item = &str> {
    let password = || {
        let authority = value.split_once("://")?.1.split('/').next()?;
        Some(authority.rsplit_once('@')?.0.split_once(':')?.1)
    };
    assignments(value).map(|(_, part)| part).chain(password())
}

/// The values that follow such as `?code=` and `AccountKey=`, each with its position.
fn assignments(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut taken = 0;
    text.match_indices('=').filter_map(move |(at, _)| {
        (at >= taken).then_some(())?;
        let before = text[..at].trim_end_matches(|last: char| last.is_ascii_alphanumeric() || "_-".contains(last));
        let name = &text[before.len()..at];
        // .NET writes `&` in JSON as `\u0026`.
        let (name, is_in_query) = match name.strip_prefix("u0026") {
            Some(name) => (name, true),
            None => (name, before.ends_with(['?', '&', '"']) || before.ends_with("&amp;")),
        };
        (is_secret_name(name) || (is_in_query && name.eq_ignore_ascii_case("code"))).then_some(())?;
        let value = text[at + 1..].split(|next: char| next.is_whitespace() || "&;\"'\\<>,".contains(next)).next()?;
        taken = at + 1 + value.len();
        (!value.is_empty() && !value.starts_with('=')).then_some((at + 1, value))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn secrets() -> Secrets {
        let env =
            |pairs: &[(&str, &str)]| pairs.iter().map(|(name, value)| ((*name).into(), (*value).into())).collect();
        let own = [("GREETING", "good \"morning\""), ("DB_PASS", "hunt"), ("QUEUE", "orders"), ("USE_TOKEN", "true")];
        let inherited = [
            ("Store", "AccountName=a;AccountKey=c2VjcmV0+/=="),
            ("DATABASE", "postgres://me:letmein@db/shop"),
            ("PWD", "/home/someone"),
            ("EDITOR", "an-editor"),
        ];
        let mut secrets = Secrets::default();
        secrets.add_settings(&env(&own), &env(&inherited));
        secrets.add_credential("Bearer eyJhbGciOi");
        secrets.add_credential("theme=dark; session=0123456789");
        secrets
    }

    #[test]
    fn values_are_hidden_in_each_form_that_an_app_would_print() {
        for (text, shown) in [
            ("good \"morning\", Zoë", "%GREETING%, Zoë"),
            (r#"{"a":"good \"morning\""}"#, r#"{"a":"%GREETING%"}"#),
            ("?say=good%20%22morning%22", "?say=%GREETING%"),
            ("hunt", "%DB_PASS%"),
            ("key c2VjcmV0+/== and letmein", "key [hidden] and [hidden]"),
            ("AccountName=a;AccountKey=c2VjcmV0+/==", "%Store%"),
            ("eyJhbGciOi 0123456789 dark", "[hidden] [hidden] dark"),
            ("/a?x=1&code=abc&sig=def#", "/a?x=1&code=[hidden]&sig=[hidden]"),
            (r"/a?x=1\u0026code=abc", r"/a?x=1\u0026code=[hidden]"),
            (r#"{"Authorization":["Basic ab"],"a":1}"#, r#"{"Authorization":["[hidden]"],"a":1}"#),
            (r#""{\"x-functions-key\": \"ab\"}""#, r#""{\"x-functions-key\": \"[hidden]\"}""#),
            ("{ cookie: 'a=b' }", "{ cookie: '[hidden]' }"),
            ("Password=é=token=b;User=c", "Password=[hidden];User=c"),
        ] {
            assert_eq!(secrets().hide(text), shown);
        }
    }

    #[test]
    fn ordinary_text_stays() {
        let text =
            "orders is true in /home/someone for an-editor; exit code=1, sorted(key=len), token==other, cookie: oat";
        assert_eq!(secrets().hide(text), text);
    }

    #[test]
    fn a_cut_leaves_no_start_of_a_secret() {
        assert_eq!(secrets().hide_in_start("hunt and good \"mor"), "%DB_PASS% and ");
        assert_eq!(secrets().hide_in_start("and hunt"), "and ");
    }
}
