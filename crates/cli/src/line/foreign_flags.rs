//! Flags that Core Tools v4 or Microsoft's v5 have and `func` has not. Editors, plug-ins and scripts send them, so they
//! are passed over or translated, unless an installed workload declares a flag of that name.

use std::{cell::LazyCell, ffi::OsString, path::Path};

use clap::Command;
use func_protocol::{OptionKind, OptionSpec, UserError};

use crate::{
    options::folded,
    ui::{self, prompt},
};

#[derive(Clone, Copy)]
enum Fate {
    /// With the reason, for the warning.
    IgnoredSwitch(&'static str),
    IgnoredOption(&'static str),
    Renamed(&'static str),
    Verbose,
    NoQuestions,
    /// v4's choice between its own hosts.
    Runtime,
}

use Fate::{IgnoredOption, IgnoredSwitch, NoQuestions, Renamed, Runtime, Verbose};

const NO_TIMEOUT: Fate = IgnoredOption("the host has as long as it needs to start");
const INSTALLS_NOTHING: Fate = IgnoredSwitch("`func init` installs nothing");

/// The commands, the flag, and what becomes of it.
const FLAGS: &[(&[&str], &str, Fate)] = &[
    (&["init", "new", "pack", "start"], "--debug", Verbose),
    (&["init", "new", "pack", "start"], "--non-interactive", NoQuestions),
    (&["init", "new", "pack", "start"], "--offline", IgnoredSwitch("`func` itself waits for no network")),
    (&["init", "new"], "--no-docs", IgnoredSwitch("no documents are written")),
    (&["init"], "--no-bundles", Renamed("--no-bundle")),
    (&["init"], "--runtime-version", IgnoredOption("the project is written for the version that you run it with")),
    (&["init"], "--skip-go-mod-tidy", INSTALLS_NOTHING),
    (&["init"], "--skip-npm-install", INSTALLS_NOTHING),
    (&["init"], "--source-control", IgnoredSwitch("run `git init` for a repository")),
    (&["init"], "-c", Renamed("--bundles-channel")),
    (&["init"], "-tfm", Renamed("--target-framework")),
    (&["new"], "--skip-npm-install", IgnoredSwitch("`func new` installs nothing")),
    (&["start"], "--build", IgnoredSwitch("the app is built unless you pass `--no-build`")),
    (&["start"], "--log-file", IgnoredOption("redirect the output to keep it in a file")),
    (&["start"], "--no-azurite", IgnoredSwitch("an emulator that is already running is used as it is")),
    (&["start"], "--no-tui", IgnoredSwitch("pass `--output plain` for plain lines on a terminal")),
    (&["start"], "--pause-on-error", IgnoredSwitch("`func` exits without waiting for a key")),
    (&["start"], "--profile", IgnoredOption("pin versions with `func workload pin`")),
    (&["start"], "--runtime", Runtime),
    (&["start"], "--timeout", NO_TIMEOUT),
    (&["start"], "-t", NO_TIMEOUT),
    (&["start"], "-v", Renamed("--host-version")),
];

pub(crate) fn described() -> impl Iterator<Item = (&'static [&'static str], &'static str, String)> {
    FLAGS.iter().map(|&(commands, flag, fate)| {
        let effect = match fate {
            IgnoredSwitch(reason) | IgnoredOption(reason) => format!("Ignored, with a warning: {reason}"),
            Renamed(name) => format!("The same as `{name}`"),
            Verbose => "The same as `--verbose`".into(),
            NoQuestions => "Ask no questions, even on a terminal".into(),
            Runtime => "`default` changes nothing, and any other value is refused".into(),
        };
        (commands, flag, effect)
    })
}

/// `words` start with the name of `command`. `declared` gives the flags that workloads add to it.
pub(super) fn translate(
    command: &Command,
    words: &[OsString],
    declared: impl FnOnce() -> Vec<OptionSpec>,
) -> Result<Vec<OsString>, UserError> {
    let declared = LazyCell::new(declared);
    let spec_of = |flag: &str| declared.iter().find(|spec| is_named(flag, Some(&spec.name), spec.short));
    let own = |flag: &str| command.get_arguments().find(|own| is_named(flag, own.get_long(), own.get_short()));
    let (mut kept, mut words) = (Vec::new(), words.iter().cloned().peekable());
    while let Some(word) = words.next() {
        let text = word.to_string_lossy().into_owned();
        if text == "--" || !text.starts_with('-') {
            kept.push(word);
            if text == "--" {
                kept.extend(words.by_ref());
            }
            continue;
        }
        let (flag, joined) = text.split_once('=').map_or((&*text, None), |(flag, value)| (flag, Some(value)));
        let is_listed = |(commands, listed, _): &&(&[&str], &str, Fate)| {
            commands.contains(&command.get_name()) && is_same(flag, listed)
        };
        let fate = FLAGS.iter().find(is_listed).filter(|_| spec_of(flag).is_none()).map(|(.., fate)| *fate);
        let takes_value = || match (fate, own(flag)) {
            (Some(IgnoredOption(_) | Runtime), _) => Some(true),
            (Some(IgnoredSwitch(_) | Verbose | NoQuestions), _) => Some(false),
            (_, Some(own)) => Some(own.get_action().takes_values()),
            _ if flag == "--verbose" => Some(false),
            _ => spec_of(flag).map(|spec| spec.kind != OptionKind::Flag),
        };
        let mut value = joined.map(OsString::from);
        // v4 lets a switch have `true` or `false` after it.
        if value.is_none() && words.peek().is_some_and(is_boolean) && takes_value() == Some(false) {
            value = words.next();
        }
        if value.as_ref().is_some_and(is_boolean) && takes_value() == Some(false) {
            if value.take().is_some_and(|value| value.eq_ignore_ascii_case("false")) {
                continue;
            }
        } else if value.is_none() && (fate.is_some() || flag.starts_with("--")) && words.peek().is_some() {
            // The value goes along, so that one which looks like a listed flag is left alone.
            let is_listed_value = |next: &OsString| FLAGS.iter().any(|(_, listed, _)| next == listed);
            let is_wanted = |next: &OsString| match fate {
                Some(_) => !next.to_string_lossy().starts_with("--"),
                None => is_listed_value(next),
            };
            value = words.next_if(|next| is_wanted(next) && takes_value() == Some(true));
        }
        let with_value = |flag: &str| match &value {
            Some(value) => [flag.as_ref(), value.as_os_str()].join("=".as_ref()),
            None => flag.into(),
        };
        match fate {
            // As it was typed, since it may not be Unicode.
            None if value.as_deref() == joined.map(AsRef::as_ref) => kept.push(word),
            None => kept.push(with_value(flag)),
            Some(Renamed(name)) => kept.push(with_value(name)),
            Some(IgnoredSwitch(reason) | IgnoredOption(reason)) => {
                ui::warn(format_args!("`{flag}` is ignored: {reason}"));
            }
            Some(Verbose) => ui::init(true),
            Some(NoQuestions) => prompt::forbid(),
            Some(Runtime) => refuse_in_process(&value.unwrap_or_default().to_string_lossy())?,
        }
    }
    Ok(kept)
}

fn is_same(typed: &str, listed: &str) -> bool {
    typed == listed || (typed.starts_with("--") && listed.starts_with("--") && folded(typed) == folded(listed))
}

fn is_named(flag: &str, long: Option<&str>, short: Option<char>) -> bool {
    long.is_some_and(|long| is_same(flag, &format!("--{long}")))
        || short.is_some_and(|short| flag == format!("-{short}"))
}

/// A folder of that name is the project, as it always was.
fn is_boolean(word: &OsString) -> bool {
    ["true", "false"].iter().any(|boolean| word.eq_ignore_ascii_case(boolean)) && !Path::new(word).is_dir()
}

fn refuse_in_process(runtime: &str) -> Result<(), UserError> {
    if runtime.eq_ignore_ascii_case("default") {
        return Ok(());
    }
    Err(UserError::usage(format!("`--runtime {runtime}` is not supported; only `default` is"))
        .hint("Move an in-process app to the isolated worker, or use Core Tools v4. `--host` chooses among our hosts"))
}
