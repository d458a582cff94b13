//! The arguments that a user gives a worker's interpreter.

use crate::{model::Setup, system::Host};

/// From `--language-worker`, or else the runtime's setting. They usually start a debugger on a fixed port.
pub(super) fn of_the_user(host: &Host, Setup { app, settings, .. }: &Setup) -> Vec<String> {
    let setting = settings.get(&format!("languageWorkers:{}:arguments", app.worker_runtime));
    split_words(host.options.string("language-worker").or(setting).unwrap_or_default())
}

/// Splits at spaces outside quotes. Backslashes are kept, since editors put Windows paths here.
pub(super) fn split_words(text: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for character in text.chars() {
        match (quote, character) {
            (None, '"' | '\'') => quote = Some(character),
            (Some(open), _) if open == character => quote = None,
            (None, ' ' | '\t') => words.push(String::new()),
            _ => words.last_mut().into_iter().for_each(|word| word.push(character)),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}
