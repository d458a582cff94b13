//! Commands that workloads add, and what to say about a command that nothing provides.

use std::ffi::OsString;

use anyhow::Result;
use clap::{Command, error::ErrorKind};
use func_protocol::{CommandSpec, Options, RunCommand, UserError};
use func_store::{Candidate, Catalog};

use super::extensions;
use crate::{
    args, extended,
    hints::{migration, pins::FIRST_PARTY_PREFIX},
    line, options,
    session::Session,
};

/// Runs `words`, with the workload named `only` if one is.
pub(super) async fn run(session: &Session, only: Option<&str>, words: &[OsString]) -> Result<i32> {
    let catalog = session.catalog()?;
    if only.is_none() && extensions::is_asked_for(words) && !extended::has_command(&catalog, "extensions") {
        return extensions::run(session, words);
    }
    let candidates = match only {
        Some(name) => vec![catalog.named(name)?],
        None => catalog.candidates(),
    };
    let name = words.first().map(|word| word.to_string_lossy()).unwrap_or_default();
    let (spec, candidate) = find(&catalog, &candidates, &name, words, only.is_some())?;
    let installed = candidate.select()?;
    // The name of anyone else's command may be private.
    let is_first_party = installed.entry.package_id.as_str().starts_with(FIRST_PARTY_PREFIX);
    let record = |name: String| session.first_party_command.replace(is_first_party.then_some(name));
    record(spec.name.clone());
    // Help and usage errors come from the cache, and start nothing. A working folder may have outgrown its cache.
    if let Err(error) = parse(spec, words)
        && (installed.entry.link.is_none()
            || error.downcast_ref::<clap::Error>().is_some_and(|error| !error.use_stderr()))
    {
        return Err(error);
    }
    let workload = session.connect_to(installed).await?;
    let commands = workload.capabilities().commands;
    let spec = commands
        .iter()
        .find(|live| live.name == spec.name)
        .ok_or_else(|| super::owner::lost_capability(candidate, &spec.name))?;
    let (command, specs, given) = parse(spec, words)?;
    record(command.join(" "));
    let request =
        RunCommand { command, options: options::complete(&specs, given).await?, directory: session.directory.clone() };
    let exit = workload.call(&request).await;
    crate::ui::progress::clear();
    Ok(super::exit_code(exit?))
}

fn find<'c, 'a>(
    catalog: &Catalog,
    candidates: &'c [Candidate<'a>],
    name: &str,
    words: &[OsString],
    is_explicit: bool,
) -> Result<extended::Claim<'c, 'a>> {
    let all = extended::contributed(candidates);
    let mut claims = all.get(name).cloned().unwrap_or_default();
    if claims.is_empty() {
        claims.extend(all.values().flatten().filter(|(spec, _)| spec.aliases.iter().any(|alias| alias == name)));
    }
    // Naming the workload also reaches a command whose name is a built-in's.
    if is_explicit && claims.is_empty() {
        let own = candidates
            .iter()
            .flat_map(|candidate| candidate.entry().capabilities().commands.iter().map(move |spec| (spec, candidate)));
        claims.extend(
            own.filter(|(spec, _)| spec.name == name && CommandSpec::validate_all(std::slice::from_ref(spec)).is_ok()),
        );
    }
    match claims[..] {
        [only] => Ok(only),
        [] => {
            let pending = || {
                catalog
                    .func_json
                    .iter()
                    .flat_map(|file| &file.pins)
                    .find(|pin| matches!(catalog.resolve(pin.name.as_str()), Ok(None)))
            };
            let advice = migration::advice(&line::leading_words(words), all.contains_key(&*name.to_lowercase()));
            if let Some(error) = advice.clone().and_then(|_| catalog.unrestored(name)).or(advice) {
                return Err(error.into());
            }
            if let Some(message) =
                pending().and(catalog.func_json.as_ref()).and_then(|file| file.error_message.as_ref())
            {
                return Err(UserError::new(message).into());
            }
            let builtin = args::command();
            let names = builtin.get_subcommands().filter(|command| !command.is_hide_set()).map(Command::get_name);
            let close = func_files::closest(name, names.chain(all.keys().copied())).first().copied();
            let close = migration::for_guess(name).or(close);
            if let Some(error) = catalog.missing_set().filter(|_| close.is_none()) {
                return Err(anyhow::Error::new(error).context(format!("unknown command `{name}`")));
            }
            let hint = match (close, pending()) {
                (Some(close), _) => format!("Did you mean `func {close}`?"),
                (None, Some(pin)) => {
                    format!("func.json asks for `{}`, which is not installed; run `func workload restore`", pin.name)
                }
                (None, None) => {
                    format!("Run `func --help` to see the commands, or `func workload search {name}` to find more")
                }
            };
            Err(UserError::usage(format!("unknown command `{name}`")).hint(hint).into())
        }
        [(_, first), ..] => {
            let line = |(_, candidate): &extended::Claim<'_, '_>| {
                format!("\n  {} ({})", candidate.entry().short_name(), candidate.entry().package_id)
            };
            let error = UserError::new(format!(
                "several workloads have the command `{name}`:{}",
                claims.iter().map(line).collect::<String>()
            ));
            let id = &first.entry().package_id;
            Err(error
                .hint(format!("Choose one, as in `func workload run {id} {name}`, or uninstall the others"))
                .into())
        }
    }
}

/// The command's path, the options of every command on it, and their values.
fn parse(root: &CommandSpec, words: &[OsString]) -> Result<(Vec<String>, Vec<func_protocol::OptionSpec>, Options)> {
    let mut flags = Vec::new();
    let mut spec = Some(root);
    for word in words.iter().skip(1).map(|word| word.to_string_lossy()).chain(["".into()]) {
        flags.extend(spec.iter().flat_map(|spec| &spec.options));
        spec = spec.and_then(|spec| {
            spec.subcommands.iter().find(|child| child.name == word || child.aliases.iter().any(|alias| *alias == word))
        });
    }
    let command = extended::tree(root).bin_name(format!("func {}", root.name));
    let respelled = options::respell(words, flags.iter().map(|flag| flag.name.as_str()));
    options::refuse_missing_values(flags.into_iter(), &respelled)?;
    let matches = command.try_get_matches_from(respelled).map_err(|error| {
        let advice = migration::advice(&line::leading_words(words), true)
            .filter(|_| error.kind() == ErrorKind::InvalidSubcommand);
        advice.map_or_else(|| anyhow::Error::from(error), Into::into)
    })?;
    let (mut path, mut specs, mut given) = (Vec::new(), Vec::new(), Options::default());
    let mut level = Some((root, &matches));
    while let Some((spec, matches)) = level {
        path.push(spec.name.clone());
        specs.extend(spec.options.iter().cloned());
        given.0.extend(options::read(&spec.options, matches).0);
        level = matches
            .subcommand()
            .and_then(|(name, matches)| Some((spec.subcommands.iter().find(|child| child.name == name)?, matches)));
    }
    Ok((path, specs, given))
}
