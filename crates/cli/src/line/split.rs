//! Sets aside the flags that a built-in command does not know. Which workload they belong to is only known once
//! the rest has been parsed.

use std::{cell::LazyCell, ffi::OsString};

use clap::{Arg, Command};
use func_protocol::{OptionKind, OptionSpec};

use crate::options::folded;

/// Returns the command's own words, and the rest. `declared` tells how many values a workload's flag takes.
pub(super) fn split(
    command: &Command,
    words: &[OsString],
    declared: impl FnOnce() -> Vec<OptionSpec>,
) -> (Vec<OsString>, Vec<OsString>) {
    let declared = LazyCell::new(declared);
    let (mut own, mut extra) = (Vec::new(), Vec::new());
    let mut free_places = 1 + command.get_positionals().filter(|positional| !positional.is_last_set()).count();
    let mut words = words.iter().cloned().peekable();
    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        let Some(flag) = Flag::read(&text) else {
            if text == "--" {
                own.extend([word].into_iter().chain(words.by_ref()));
            } else if free_places > 0 {
                free_places -= 1;
                own.push(word);
            } else {
                extra.push(word);
            }
            continue;
        };
        let known = command.get_arguments().find(|argument| flag.names(argument));
        if known.is_some() || ["--verbose", "--trace-rpc"].contains(&text.as_str()) {
            own.push(word);
            own.extend(
                words.next_if(|_| !flag.has_value && known.is_some_and(|known| known.get_action().takes_values())),
            );
            continue;
        }
        extra.push(word);
        let is_value = |next: &OsString| Flag::read(&next.to_string_lossy()).is_none() && next != "--";
        match declared
            .iter()
            .find(|spec| flag.long.map_or(spec.short == flag.short, |long| folded(long) == folded(&spec.name)))
        {
            _ if flag.has_value => {}
            Some(spec) if spec.kind == OptionKind::Flag => {}
            Some(spec) if spec.multiple => extra.extend(std::iter::from_fn(|| words.next_if(is_value))),
            Some(_) => extra.extend(words.next_if(|next| !is_own_long_flag(command, next))),
            None => extra.extend(words.next_if(is_value)),
        }
    }
    (own, extra)
}

fn is_own_long_flag(command: &Command, word: &OsString) -> bool {
    let word = word.to_string_lossy();
    Flag::read(&word).is_some_and(|flag| flag.long.is_some() && command.get_arguments().any(|own| flag.names(own)))
}

struct Flag<'a> {
    long: Option<&'a str>,
    short: Option<char>,
    /// The value is in the same word.
    has_value: bool,
}

impl<'a> Flag<'a> {
    fn read(word: &'a str) -> Option<Self> {
        if let Some(long) = word.strip_prefix("--") {
            let name = long.split('=').next().filter(|name| !name.is_empty())?;
            return Some(Self { long: Some(name), short: None, has_value: long.contains('=') });
        }
        let short = word.strip_prefix('-')?.chars().next().filter(|short| !short.is_ascii_digit())?;
        Some(Self { long: None, short: Some(short), has_value: word.chars().count() > 2 })
    }

    fn names(&self, argument: &Arg) -> bool {
        match self.long {
            Some(long) => {
                argument.get_long() == Some(long)
                    || argument.get_all_aliases().is_some_and(|aliases| aliases.contains(&long))
            }
            None => argument.get_short() == self.short,
        }
    }
}
