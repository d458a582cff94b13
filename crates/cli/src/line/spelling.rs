//! The spellings of Core Tools v4, rewritten to today's before anything is parsed.

use std::{collections::BTreeSet, ffi::OsString};

use crate::{
    args::{RENAMED, takes_workload_options},
    hints::stacks,
};

/// Commands of v4 that took a switch such as `--python`. They find the stack for themselves now.
const MOVED: [&str; 3] = ["azure", "durable", "kubernetes"];

/// A Unix shell turns the `--cors *` of a script from Windows into the names in the folder, which v4 passes over.
pub(super) fn restore_star(mut words: Vec<OsString>) -> Vec<OsString> {
    let Some(start) = words.iter().position(|word| word == "--cors").map(|flag| flag + 1) else { return words };
    let names = std::fs::read_dir(".").into_iter().flatten().flatten().map(|entry| entry.file_name());
    let names: BTreeSet<OsString> = names.filter(|name| !name.as_encoded_bytes().starts_with(b".")).collect();
    let expanded = start..start + names.len();
    if !names.is_empty() && words.get(expanded.clone()).is_some_and(|given| names == given.iter().cloned().collect()) {
        words.splice(expanded, ["*".into()]);
    }
    words
}

pub(super) fn modernise(mut words: Vec<OsString>) -> Vec<OsString> {
    if words.first().is_some_and(|word| word == "help") {
        words.remove(0);
        words.push("--help".into());
    }
    for (old, new) in RENAMED {
        let is_alone =
            words.first().is_some_and(|word| word == old[0]) && words.get(1).is_none_or(|word| word == "--help");
        if is_alone {
            words = vec![new[0].into(), "--help".into()];
        } else if words.len() >= old.len() && words.iter().zip(old).all(|(word, old)| word.eq_ignore_ascii_case(old)) {
            words.splice(..old.len(), new.iter().map(OsString::from));
        }
    }
    // In `func settings add NAME VALUE`, the value may look like anything.
    if words.len() == 4 && words[0] == "settings" && words[1] == "add" {
        return words;
    }
    if words.first().is_some_and(|word| word == "settings" || MOVED.iter().any(|name| word == name)) {
        let is_runtime_switch = |word: &OsString| {
            word.to_str().and_then(|word| word.strip_prefix("--")).is_some_and(|name| stacks::lookup(name).is_some())
        };
        let literal = words.split_off(words.iter().position(|word| word == "--").unwrap_or(words.len()));
        words.retain(|word| !is_runtime_switch(word));
        words.extend(literal);
    }
    let has_stack = words.first().is_some_and(|word| takes_workload_options(&word.to_string_lossy()));
    for word in words.iter_mut().take_while(|word| *word != "--") {
        let switch = word
            .to_str()
            .and_then(|word| word.strip_prefix("--"))
            .filter(|name| has_stack && stacks::lookup(name).is_some());
        if let Some(stack) = switch {
            *word = format!("--stack={stack}").into();
        }
    }
    // After another flag it may be that flag's value.
    let first_flag = words.iter_mut().find(|word| word.as_encoded_bytes().starts_with(b"-"));
    first_flag.into_iter().filter(|word| *word == "-?").for_each(|word| *word = "--help".into());
    words
}
