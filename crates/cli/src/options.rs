//! A workload's declared options as real flags: help, parsing, validation and prompts.

use std::ffi::OsString;

use anyhow::Result;
use clap::{
    Arg, ArgAction, ArgMatches, Command,
    builder::PossibleValuesParser,
    error::{ContextKind, ErrorKind},
    value_parser,
};
use func_protocol::{OptionKind, OptionSpec, Options, UserError};
use serde_json::Value;

use crate::{
    hints::migration,
    ui::{one_line, prompt},
};

/// Lower-case letters and digits only, so that `--enableAuth` is `--enable-auth`, and `HttpTrigger` is `HTTP trigger`.
pub(crate) fn folded(name: &str) -> String {
    name.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(crate) fn argument(spec: &OptionSpec) -> Arg {
    let mut help = one_line(spec.description.as_deref().unwrap_or_default());
    if let Some(default) = spec.default.as_ref().filter(|_| spec.kind != OptionKind::Flag) {
        help +=
            &format!(" [default: {}]", one_line(&default.as_str().map_or_else(|| default.to_string(), str::to_owned)));
    }
    if spec.needs_value() {
        help += " [required]";
    }
    let argument = Arg::new(spec.name.clone()).help(help.trim().to_owned());
    let argument = if spec.positional { argument } else { argument.long(spec.name.clone()).short(spec.short) };
    let valued = |argument: Arg| {
        // The last word keeps the column of flags narrow: `--python-version <VERSION>`.
        let argument = argument.value_name(spec.name.rsplit('-').next().unwrap_or_default().to_uppercase());
        if spec.multiple { argument.action(ArgAction::Append).num_args(1..) } else { argument }
    };
    match spec.kind {
        OptionKind::Flag => argument.action(ArgAction::SetTrue),
        OptionKind::String => valued(argument).allow_hyphen_values(!spec.multiple && !spec.positional),
        OptionKind::Integer => valued(argument).value_parser(value_parser!(i64)).allow_negative_numbers(true),
        OptionKind::Choice => {
            let choices = spec.choices.iter().map(|choice| one_line(choice));
            valued(argument).value_parser(PossibleValuesParser::new(choices)).ignore_case(true)
        }
    }
}

/// Rewrites long flags to the spelling that `names` has for them.
pub(crate) fn respell<'a>(arguments: &[OsString], names: impl Iterator<Item = &'a str> + Clone) -> Vec<OsString> {
    let respelled = |argument: &OsString| {
        let flag = argument.to_str()?.strip_prefix("--")?;
        let (name, value) = flag.split_at(flag.find('=').unwrap_or(flag.len()));
        let known = names
            .clone()
            .find(|known| *known == name)
            .or_else(|| names.clone().find(|known| folded(known) == folded(name)))?;
        Some(format!("--{known}{value}").into())
    };
    let flags = arguments.iter().position(|argument| argument == "--").unwrap_or(arguments.len());
    let (flags, literal) = arguments.split_at(flags);
    flags
        .iter()
        .map(|argument| respelled(argument).unwrap_or_else(|| argument.clone()))
        .chain(literal.iter().cloned())
        .collect()
}

/// A text value may start with a hyphen, but one that is another of the flags shows that the value was left out.
pub(crate) fn refuse_missing_values<'a>(
    specs: impl Iterator<Item = &'a OptionSpec> + Clone,
    arguments: &[OsString],
) -> Result<(), UserError> {
    let words: Vec<_> = arguments.iter().map(|word| word.to_string_lossy()).take_while(|word| word != "--").collect();
    let named = |word: &str| {
        let is_short = |spec: &OptionSpec| spec.short.is_some_and(|short| word == format!("-{short}"));
        specs.clone().find(|spec| !spec.positional && (word.strip_prefix("--") == Some(&spec.name) || is_short(spec)))
    };
    for (word, next) in words.iter().zip(words.iter().skip(1)) {
        if named(word).is_some_and(|spec| spec.kind == OptionKind::String)
            && next.split('=').next().and_then(named).is_some()
        {
            return Err(UserError::usage(format!("`{word}` needs a value"))
                .hint("For a value that looks like a flag, join the two with `=`"));
        }
    }
    Ok(())
}

/// Parses what a built-in command did not recognise. `owner` finishes "… is not an option of".
pub(crate) fn parse(specs: &[OptionSpec], arguments: &[OsString], owner: &str) -> Result<Options> {
    if arguments.is_empty() {
        return Ok(read(specs, &ArgMatches::default()));
    }
    let command = Command::new("func").no_binary_name(true).disable_help_flag(true).args_override_self(true);
    let arguments = respell(arguments, specs.iter().map(|spec| spec.name.as_str()));
    refuse_missing_values(specs.iter(), &arguments)?;
    let error = match command.args(specs.iter().map(argument)).try_get_matches_from(arguments) {
        Ok(matches) => return Ok(read(specs, &matches)),
        Err(error) => error,
    };
    let Some(unknown) = error.get(ContextKind::InvalidArg).filter(|_| error.kind() == ErrorKind::UnknownArgument)
    else {
        let text = error.render().to_string();
        return Err(UserError::usage(
            text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().trim(),
        )
        .into());
    };
    let flags: Vec<String> =
        specs.iter().filter(|spec| !spec.positional).map(|spec| format!("--{}", spec.name)).collect();
    let unknown = unknown.to_string();
    if let Some(instead) = migration::for_flag(&unknown) {
        return Err(UserError::usage(format!("`{unknown}` is not part of this version of func")).hint(instead).into());
    }
    let builtin = crate::args::command();
    let own = builtin
        .get_subcommands()
        .flat_map(Command::get_arguments)
        .filter_map(Arg::get_long)
        .map(|long| format!("--{long}"));
    let known: Vec<String> = flags.iter().cloned().chain(own.filter(|flag| *flag != unknown)).collect();
    let hint = match func_files::closest(&unknown, known.iter().map(String::as_str)).first() {
        _ if !unknown.starts_with('-') => {
            "It takes no such argument; run the command with `--help` to see its flags".to_owned()
        }
        Some(close) => format!("Did you mean `{close}`?"),
        None if flags.is_empty() => "Run the command with `--help` to see its options".to_owned(),
        None => format!("`--help` lists the options; the workload adds {}", flags.join(", ")),
    };
    Err(UserError::usage(format!("`{unknown}` is not an option of {owner}")).hint(hint).into())
}

/// The values that were given, and the defaults of the rest.
pub(crate) fn read(specs: &[OptionSpec], matches: &ArgMatches) -> Options {
    let given = |spec: &OptionSpec| {
        if spec.kind == OptionKind::Flag {
            return matches.try_get_one::<bool>(&spec.name).ok()??.then_some(Value::Bool(true));
        }
        let mut values = matches.try_get_raw(&spec.name).ok()??.filter_map(|text| typed(spec, &text.to_string_lossy()));
        if spec.multiple { Some(values.collect()) } else { values.next_back() }
    };
    let default = |spec: &OptionSpec| match spec.default.clone()? {
        single if spec.multiple && !single.is_array() => Some(Value::Array(vec![single])),
        other => Some(other),
    };
    Options(specs.iter().filter_map(|spec| Some((spec.name.clone(), given(spec).or_else(|| default(spec))?))).collect())
}

fn typed(spec: &OptionSpec, text: &str) -> Option<Value> {
    match spec.kind {
        OptionKind::Integer => text.trim().parse::<i64>().ok().map(Value::from),
        OptionKind::Choice => {
            let loosely = || spec.choices.iter().find(|choice| one_line(choice).to_lowercase() == text.to_lowercase());
            spec.choices.iter().find(|choice| *choice == text).or_else(loosely).map(|choice| choice.as_str().into())
        }
        OptionKind::String | OptionKind::Flag => Some(text.into()),
    }
}

/// Asks for each required option that is missing, or without a terminal, fails naming it.
pub(crate) async fn complete(specs: &[OptionSpec], mut options: Options) -> Result<Options> {
    for spec in specs.iter().filter(|spec| spec.needs_value() && spec.kind != OptionKind::Flag && prompt::is_possible())
    {
        while !options.0.contains_key(&spec.name) {
            options.0.extend(ask(spec).await?);
        }
    }
    require(specs, &options)?;
    Ok(options)
}

/// Asks for each option that `arguments` leave to its default, offering that.
pub(crate) async fn ask_for_the_rest(specs: &[OptionSpec], arguments: &[OsString], owner: &str) -> Result<Options> {
    let bare: Vec<OptionSpec> = specs.iter().map(|spec| OptionSpec { default: None, ..spec.clone() }).collect();
    let mut options = parse(&bare, arguments, owner)?;
    for spec in specs.iter().filter(|spec| spec.default.is_some() && spec.kind != OptionKind::Flag && !spec.multiple) {
        while !options.0.contains_key(&spec.name) {
            options.0.extend(ask(spec).await?);
        }
    }
    Ok(options)
}

/// `None` for an answer of the wrong type.
async fn ask(spec: &OptionSpec) -> Result<Option<(String, Value)>> {
    let question = spec.description.as_deref().unwrap_or(&spec.name);
    let default = spec.default.as_ref().map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned));
    let answer = match spec.kind {
        OptionKind::Choice => {
            let mut choices = spec.choices.clone();
            choices.sort_by_key(|choice| Some(choice) != default.as_ref());
            choices[prompt::select(question, &choices).await?].clone()
        }
        _ => prompt::text(question, default).await?,
    };
    let value = typed(spec, &answer).map(|value| if spec.multiple { Value::Array(vec![value]) } else { value });
    Ok(value.map(|value| (spec.name.clone(), value)))
}

pub(crate) fn require(specs: &[OptionSpec], options: &Options) -> Result<(), UserError> {
    let Some(spec) = specs.iter().find(|spec| spec.needs_value() && !options.0.contains_key(&spec.name)) else {
        return Ok(());
    };
    let name = if spec.positional { format!("<{}>", spec.name) } else { format!("--{}", spec.name) };
    let error = UserError::usage(format!("`{name}` is required"));
    Err(match &spec.description {
        Some(description) => error.hint(format!("{name}: {}", one_line(description))),
        None => error,
    })
}
