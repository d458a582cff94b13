//! The one door through which the app's text reaches the page.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{
    model::{HIDDEN, Secrets, is_secret_name, quoted_credentials},
    server::{keys::Scope, state::Server},
    system::history::{Message, Progress, Role, Sample},
};

pub(super) struct Redaction(Secrets);

impl Redaction {
    /// It knows the credentials of every call that is kept, since a function may pass one on to another.
    pub(super) fn new(server: &Server) -> Self {
        let mut credentials: BTreeSet<String> = keys(server).collect();
        for call in server.host.history.calls() {
            add_credentials(&call.progress(), &mut credentials);
        }
        let mut secrets = server.host.history.settings();
        credentials.iter().for_each(|credential| secrets.add_credential(credential));
        Self(secrets)
    }

    pub(super) fn text(&self, text: &str) -> String {
        self.0.hide(text)
    }

    /// For a text that may have been cut short.
    pub(super) fn start(&self, text: &str, is_cut: bool) -> String {
        if is_cut { self.0.hide_in_start(text) + "…" } else { self.text(text) }
    }

    pub(super) fn json(&self, mut value: Value) -> Value {
        self.0.hide_in_json(&mut value);
        value
    }

    pub(super) fn named(&self, name: &str, value: &str) -> Value {
        json!([self.text(name), if is_secret_name(name) { HIDDEN.to_owned() } else { self.text(value) }])
    }

    pub(super) fn headers(&self, message: &Message) -> Value {
        message.headers().map(|(name, value)| self.named(name, &String::from_utf8_lossy(value))).collect()
    }

    /// Bytes that are not text have only a size, since no secret could be found in them.
    pub(super) fn content(&self, sample: &Sample) -> Value {
        let text = match std::str::from_utf8(&sample.bytes) {
            Err(error) if sample.is_cut() && error.error_len().is_none() => {
                std::str::from_utf8(&sample.bytes[..error.valid_up_to()]).ok()
            }
            whole => whole.ok(),
        };
        let text = text.filter(|text| !text.contains('\0')).map(|text| self.start(text, sample.is_cut()));
        json!({ "text": text, "size": sample.size, "isCut": sample.is_cut() })
    }
}

fn keys(server: &Server) -> impl Iterator<Item = String> {
    let generation = server.current.get().filter(|_| server.keys.are_required);
    let listed = generation.iter().flat_map(|generation| {
        let functions = generation.functions.iter().map(|function| Scope::Function(function.name()));
        functions.chain([Scope::Host, Scope::System]).flat_map(|scope| server.keys.list(scope).unwrap_or_default())
    });
    listed.map(|key| key.value).collect::<Vec<_>>().into_iter().chain(server.keys.master())
}

fn add_credentials(Progress { request, response, values, .. }: &Progress, credentials: &mut BTreeSet<String>) {
    let messages = request.iter().map(|(.., message)| message).chain(response.iter().map(|(_, message)| message));
    for (name, value) in messages.flat_map(Message::headers).filter(|(name, _)| is_secret_name(name)) {
        // What follows a new cookie is its path and the like.
        let value =
            if name == "set-cookie" { value.split(|&byte| byte == b';').next().unwrap_or(value) } else { value };
        credentials.insert(String::from_utf8_lossy(value).into_owned());
    }
    for (.., sample) in values.iter().filter(|(role, ..)| matches!(role, Role::Trigger)) {
        let text = String::from_utf8_lossy(&sample.bytes);
        credentials.extend(quoted_credentials(&text).map(|(_, value)| value.to_owned()));
    }
    let query = request.as_ref().and_then(|(_, target, _)| target.split_once('?')).unwrap_or_default().1;
    let parameters = url::form_urlencoded::parse(query.as_bytes());
    let secret = parameters.filter(|(name, _)| name.eq_ignore_ascii_case("code") || is_secret_name(name));
    credentials.extend(secret.map(|(_, value)| value.into_owned()));
}
