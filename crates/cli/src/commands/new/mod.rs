//! `func new`.

mod offers;

use std::{ffi::OsString, path::Path};

use anyhow::Result;
use func_broker::Owner;
use func_protocol::{CreateFromTemplate, ListTemplates, OptionSpec, UserError};
use func_store::{Candidate, Catalog};
use offers::{Offer, gather, has_several_sources};
use serde_json::json;

use super::{owner, scaffold};
use crate::{
    args::NewArgs,
    edit_lock, environment, extended,
    hints::{nearby, stacks},
    options,
    plan::Action,
    session::Session,
    ui::{self, Table, prompt},
};

pub(super) async fn run(session: &Session, args: &NewArgs, extra: &[OsString]) -> Result<i32> {
    if args.with_help {
        return Ok(help(session, args).await);
    }
    if args.scaffold.json {
        session.console.reserve_stdout();
    }
    if let Some(word) = extra.first().map(|word| word.to_string_lossy()).filter(|word| !word.starts_with('-')) {
        return Err(UserError::usage(format!("unexpected argument `{word}`"))
            .hint(format!("Pass it as `--template {word}` or `--name {word}`"))
            .into());
    }
    let project = session.project(None)?;
    let catalog = session.catalog()?;
    let candidates = catalog.candidates();
    let asked_language = args.scaffold.language.as_deref();
    let owner = find_owner(session, &catalog, &candidates, &project, args).await?;
    if owner.is_none() || args.stack.stack.is_some() {
        confirm_second_project(&project, args).await?;
    }
    let language = match &owner {
        Some(owner) => owner::language(owner, asked_language)?,
        None => asked_language.map(str::to_owned),
    };
    let request = ListTemplates {
        directory: Some(project.clone()),
        stack: owner.as_ref().map(|owner| owner.stack.clone()),
        language,
    };
    let offers = gather(session, &catalog, &candidates, owner.as_ref(), &request).await?;
    if args.list {
        options::parse(&[], extra, "`func new --list`")?;
        if args.template.is_some() && !args.scaffold.json {
            return Ok(list_options(choose(&offers, args, owner.is_some()).await?));
        }
        return list(&offers, args.scaffold.json);
    }
    let offer = choose(&offers, args, owner.is_some()).await?;
    let specs = &offer.template.options;
    OptionSpec::validate_all(specs)
        .map_err(|problem| offer.workload.bug(format!("in the template `{}`, {problem}", offer.template.id)))?;
    let whose = format!("the template `{}`", offer.title());
    let mut given = options::parse(specs, extra, &whose)?;
    let name = match &args.name {
        Some(name) => name.clone(),
        None if prompt::is_possible() => prompt::text("Function name", None).await?,
        None => {
            return Err(UserError::usage("`--name` is required")
                .hint("Pass the function's name, as in `--name greet`")
                .into());
        }
    };
    // A line that names both the template and the function may be a script's, and is asked nothing more.
    if prompt::is_possible() && (args.template.is_none() || args.name.is_none()) {
        given.0.extend(options::ask_for_the_rest(specs, extra, &whose).await?.0);
    }
    let request = CreateFromTemplate {
        directory: project.clone(),
        template: offer.template.id.clone(),
        name,
        language: request.language,
        options: options::complete(specs, given).await?,
    };
    let _editing = edit_lock::acquire(&project).await?;
    let mut plan = offer.workload.call(&request).await?;
    // A stack cannot see what else is installed.
    let is_done = |note: &str| {
        let name = note.split_once("`func workload install ").and_then(|(_, rest)| rest.strip_suffix('`'));
        name.is_some_and(|name| matches!(catalog.resolve(name), Ok(Some(_))))
    };
    plan.notes.retain(|note| !is_done(note));
    let changes = scaffold::compare(&offer.workload, &plan, &project, &args.scaffold)?;
    if let Some(change) = changes.files.iter().find(|change| change.action == Action::Keep) {
        let error = UserError::new(format!("`{}` already exists, so nothing was written", change.path));
        return Err(error.hint("Choose another `--name`, or pass `--force` to overwrite it").into());
    }
    let closing =
        format!("The function \"{}\" was created successfully from the \"{}\" template.", request.name, offer.title());
    scaffold::apply(&changes, &plan, &project, &args.scaffold, &closing)?;
    Ok(0)
}

/// A template that is added outside any project brings one along, which is rarely meant just above another.
async fn confirm_second_project(folder: &Path, args: &NewArgs) -> Result<()> {
    let is_settled = args.list || args.scaffold.force;
    let Some(advice) = (!is_settled).then(|| nearby::advice(folder)).flatten() else { return Ok(()) };
    ui::warn(format_args!("`{}` is not a Functions project, so this starts a new one", folder.display()));
    ui::hint(&advice);
    let asks = prompt::is_possible() && !environment::is_ci() && !args.scaffold.dry_run;
    if asks && !prompt::confirm("Start a second project here?").await? {
        return Err(UserError::new("nothing was written").into());
    }
    Ok(())
}

/// The command's help, with the options of `--template` if they can be had.
async fn help(session: &Session, args: &NewArgs) -> i32 {
    let template = async {
        let (project, catalog) = (session.project(None).ok()?, session.catalog().ok()?);
        // Help runs no code that came with a project.
        catalog.homes.iter().all(|(home, _)| *home == session.home || session.home.trusts(home)).then_some(())?;
        let candidates = catalog.candidates();
        let owner = find_owner(session, &catalog, &candidates, &project, args).await.ok()?;
        let stack = owner.as_ref().map(|owner| owner.stack.clone());
        let request = ListTemplates { directory: Some(project), stack, language: None };
        let offers = gather(session, &catalog, &candidates, owner.as_ref(), &request).await.ok()?;
        let offer = offers.into_iter().find(|offer| args.template.iter().any(|name| offer.answers_to(name)))?;
        Some((offer.title().to_owned(), offer.template.options))
    };
    let (title, specs) = template.await.unwrap_or_default();
    ui::help(&extended::help_of_new(&title, &specs));
    0
}

async fn find_owner<'a>(
    session: &Session,
    catalog: &Catalog,
    candidates: &[Candidate<'a>],
    project: &Path,
    args: &NewArgs,
) -> Result<Option<Owner<'a>>> {
    let by_language = args.scaffold.language.as_deref().filter(|language| stacks::lookup(language).is_some());
    // `func templates list --language X` asks about X wherever it is run.
    let stack = args.stack.stack.as_deref().or(by_language.filter(|_| args.list));
    let runtime = if stack.is_none() { owner::runtime_of(project)? } else { None };
    match (owner::find(session, catalog, candidates, project, stack, runtime.as_deref()).await?, by_language) {
        (None, Some(language)) => Ok(Some(owner::named(catalog, candidates, language)?)),
        (owner, _) => Ok(owner),
    }
}

fn list_options(offer: &Offer) -> i32 {
    let mut table = Table::new(&["OPTION", "MEANING"]);
    for option in &offer.template.options {
        let choices =
            if option.choices.is_empty() { String::new() } else { format!(": {}", option.choices.join(", ")) };
        let default = option.default.as_ref().map(|default| format!(" [default: {default}]")).unwrap_or_default();
        table.row(&[
            &format!("--{}", option.name),
            &format!("{}{choices}{default}", option.description.as_deref().unwrap_or_default()),
        ]);
    }
    table.print();
    0
}

fn list(offers: &[Offer], as_json: bool) -> Result<i32> {
    if as_json {
        let describe = |offer: &Offer| {
            let mut template = json!(offer.template);
            template["workload"] = offer.source.as_str().into();
            template
        };
        return ui::json(&offers.iter().map(describe).collect::<Vec<_>>()).map(|()| 0);
    }
    let mut table = Table::new(&["TEMPLATE", "WORKLOAD", "DESCRIPTION"]);
    let shows_source = has_several_sources(offers);
    for offer in offers {
        let flags: Vec<String> = offer.template.options.iter().map(|option| format!("--{}", option.name)).collect();
        let flags = if flags.is_empty() { String::new() } else { format!(" ({})", flags.join(", ")) };
        let description = format!("{}{flags}", offer.template.description.as_deref().unwrap_or_default());
        table.row(&[offer.title(), if shows_source { &offer.source } else { "" }, description.trim()]);
    }
    table.print();
    Ok(0)
}

async fn choose<'o>(offers: &'o [Offer], args: &NewArgs, has_owner: bool) -> Result<&'o Offer> {
    let mut matching: Vec<&Offer> =
        offers.iter().filter(|offer| args.template.as_ref().is_none_or(|name| offer.answers_to(name))).collect();
    // `--stack` also settles a name that two workloads of one stack share.
    let is_named = |offer: &&Offer| {
        args.stack
            .stack
            .iter()
            .any(|name| [&offer.source, offer.workload.package_id()].iter().any(|own| own.eq_ignore_ascii_case(name)))
    };
    if args.template.is_some() && matching.iter().any(is_named) {
        matching.retain(is_named);
    }
    match (&args.template, &matching[..]) {
        (Some(_), [only]) => Ok(only),
        (Some(name), []) => {
            let hint =
                match func_files::closest(name, offers.iter().flat_map(|offer| [offer.title(), &offer.template.id]))
                    .first()
                {
                    Some(close) => format!("Did you mean `{close}`? `func new --list` shows them all"),
                    None => "Run `func new --list` to see the templates".to_owned(),
                };
            Err(UserError::new(format!("no template is named `{name}`")).hint(hint).into())
        }
        (None, []) => Err(UserError::new("no template suits this project").into()),
        _ if prompt::is_possible() => {
            let label = |offer: &&Offer| match has_several_sources(offers) {
                true => format!("{} ({})", offer.title(), offer.source),
                false => offer.title().to_owned(),
            };
            Ok(matching[prompt::select("Template", matching.iter().map(label)).await?])
        }
        (Some(name), rivals) => {
            let rivals: String =
                rivals.iter().map(|offer| format!("\n  {} ({})", offer.source, offer.workload.package_id())).collect();
            Err(UserError::new(format!("several workloads have the template `{name}`:{rivals}"))
                .hint("Choose one with `--stack`")
                .into())
        }
        (None, _) => {
            list(offers, args.scaffold.json)?;
            let stack = if has_owner || !has_several_sources(offers) { "" } else { "--stack <stack> " };
            let hint = format!("Run `func new {stack}--template \"{}\" --name <name>`", offers[0].title());
            Err(UserError::usage("`--template` is required").hint(hint).into())
        }
    }
}
