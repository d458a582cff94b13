use std::{ffi::OsString, path::Path, rc::Rc};

use anyhow::Result;
use func_broker::{Connection, Need, Owner};
use func_protocol::{CreateFromTemplate, ListTemplates, OptionSpec, Template, UserError};
use func_store::{Candidate, Catalog};
use serde_json::json;

use super::{owner, scaffold};
use crate::{
    args::NewArgs,
    edit_lock,
    hints::stacks,
    options::{self, folded},
    plan::Action,
    session::Session,
    ui::{self, Table, prompt},
};

struct Offer {
    template: Template,
    workload: Rc<Connection>,
    /// The workload as `--stack` would name it.
    source: String,
}

impl Offer {
    fn title(&self) -> &str {
        self.template.name.as_deref().unwrap_or(&self.template.id)
    }

    fn answers_to(&self, name: &str) -> bool {
        let template = &self.template;
        [&template.id].into_iter().chain(&template.name).chain(&template.aliases).any(|own| folded(own) == folded(name))
    }
}

pub(super) async fn run(session: &Session, args: &NewArgs, extra: &[OsString]) -> Result<i32> {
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
    let given = options::parse(specs, extra, &format!("the template `{}`", offer.title()))?;
    let name = match &args.name {
        Some(name) => name.clone(),
        None if prompt::is_possible() => prompt::text("Function name").await?,
        None => {
            return Err(UserError::usage("`--name` is required")
                .hint("Pass the function's name, as in `--name greet`")
                .into());
        }
    };
    let request = CreateFromTemplate {
        directory: project.clone(),
        template: offer.template.id.clone(),
        name,
        language: request.language,
        options: options::complete(specs, given).await?,
    };
    let _editing = edit_lock::acquire(&project).await?;
    let plan = offer.workload.call(&request).await?;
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

/// The templates of every workload that serves the project. One that fails does not hide the others.
async fn gather(
    session: &Session,
    catalog: &Catalog,
    candidates: &[Candidate<'_>],
    owner: Option<&Owner<'_>>,
    request: &ListTemplates,
) -> Result<Vec<Offer>> {
    let providers = match owner {
        Some(owner) => owner.providers(candidates, Need::Templates),
        None => candidates
            .iter()
            .filter(|candidate| Need::Templates.is_met_by(candidate.entry().capabilities()))
            .cloned()
            .collect(),
    };
    if providers.is_empty() {
        return Err(match (owner, request.directory.as_deref().and_then(stacks::guess)) {
            (Some(owner), _) => UserError::new(format!("no installed workload has templates for `{}`", owner.stack))
                .hint(format!("Look for one with `func workload search {}`", owner.stack)),
            (None, Some(stack)) => stacks::not_installed(catalog, stack.id),
            (None, None) => UserError::new("no workload with templates is installed")
                .hint(format!("Install the one for your language:\n{}", stacks::install_commands())),
        }
        .into());
    }
    let ask = async |candidate: &Candidate<'_>| {
        let workload = session.connect(candidate).await?;
        workload.capabilities().templates.ok_or_else(|| owner::lost_capability(candidate, "templates"))?;
        let listed =
            ui::progress::waiting_for(&format!("the templates of {}", workload.name()), workload.call(request)).await?;
        let suits = |template: &Template| {
            let is_asked = |own: &String| request.language.as_ref().is_none_or(|asked| asked.eq_ignore_ascii_case(own));
            template.languages.is_empty() || template.languages.iter().any(is_asked)
        };
        let offer = |template| Offer {
            template,
            workload: Rc::clone(&workload),
            source: candidate.entry().short_name().to_owned(),
        };
        anyhow::Ok(listed.templates.into_iter().filter(suits).map(offer).collect::<Vec<_>>())
    };
    let mut offers = Vec::new();
    for (candidate, answer) in providers.iter().zip(futures::future::join_all(providers.iter().map(&ask)).await) {
        let is_essential = providers.len() == 1
            || owner.is_some_and(|owner| owner.candidate.entry().package_id == candidate.entry().package_id);
        match answer {
            Ok(found) => offers.extend(found),
            Err(error) if is_essential => return Err(error),
            Err(error) => {
                ui::warn(format_args!("the templates of {} are left out: {error:#}", candidate.entry().short_name()))
            }
        }
    }
    Ok(offers)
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

fn has_several_sources(offers: &[Offer]) -> bool {
    offers.iter().any(|offer| offer.source != offers[0].source)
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
