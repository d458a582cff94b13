use std::{ffi::OsString, path::Path};

use anyhow::Result;
use func_broker::Owner;
use func_files::platform;
use func_protocol::UserError;
use func_store::{Candidate, Catalog};

use super::{
    creation::{self, WORKLOAD_STACK},
    owner, setup,
};
use crate::{args::InitArgs, hints::stacks, session::Session, trust, ui::prompt};

pub(super) async fn run(session: &Session, args: &InitArgs, extra: &[OsString]) -> Result<i32> {
    platform::check_names(args.directory.as_deref().unwrap_or(Path::new("")))
        .map_err(|error| error.hint("Choose another name"))?;
    let directory = platform::absolute(args.directory.as_deref().unwrap_or(&session.directory))?;
    if directory.exists() && !directory.is_dir() {
        return Err(UserError::new(format!("`{}` is a file, not a folder", directory.display())).into());
    }
    let may_offer = trust::can_ask() && !args.scaffold.json && !args.scaffold.dry_run && !args.docker_only;
    let mut picked = None;
    if may_offer {
        let language = args.scaffold.language.clone().filter(|language| stacks::lookup(language).is_some());
        let named = args.stack.stack.clone().or(owner::runtime_of(&directory).ok().flatten()).or(language);
        picked = setup::offer_stack(session, &directory, named.as_deref()).await?;
    }
    let catalog = session.catalog_in(&directory)?;
    let candidates = catalog.candidates();
    let (mut owner, was_picked) = match stated_owner(session, &catalog, &candidates, &directory, args).await? {
        Some(owner) => (owner, false),
        None => match picked {
            Some(name) => (owner::named(&catalog, &candidates, &name)?, true),
            None => (pick_stack(&catalog, &candidates, &directory).await?, true),
        },
    };
    if !args.scaffold.force {
        owner::refuse_another_stack(&catalog, &candidates, &directory, &owner)?;
    }
    let languages = owner.declared_stack().map_or(&[][..], |stack| &stack.languages);
    if was_picked && languages.len() > 1 && args.scaffold.language.is_none() {
        owner.language = Some(languages[prompt::select("Language", languages).await?].clone());
    }
    let mut scaffold = args.scaffold.clone();
    scaffold.only = args.docker_only.then_some(&["Dockerfile", ".dockerignore"]);
    let extra: Vec<OsString> = extra.iter().cloned().chain(args.docker_only.then(|| "--docker".into())).collect();
    let code = creation::run(session, &owner, &directory, args.name.as_deref(), &scaffold, &extra).await?;
    if may_offer && owner.stack != WORKLOAD_STACK {
        setup::offer_host(session, &catalog).await?;
    }
    Ok(code)
}

/// The stack that a flag, `func.json` or the folder's settings name.
async fn stated_owner<'a>(
    session: &Session,
    catalog: &Catalog,
    candidates: &[Candidate<'a>],
    directory: &Path,
    args: &InitArgs,
) -> Result<Option<Owner<'a>>> {
    if let Some(stack) = &args.stack.stack {
        return Ok(Some(owner::named(catalog, candidates, stack)?));
    }
    let runtime = owner::runtime_of(directory)?;
    if runtime.is_some() || catalog.func_json.as_ref().is_some_and(|file| file.stack.is_some()) {
        return owner::find(session, catalog, candidates, directory, None, runtime.as_deref()).await;
    }
    let language = args.scaffold.language.as_deref().filter(|language| stacks::lookup(language).is_some());
    Ok(language.map(|language| owner::named(catalog, candidates, language)).transpose()?)
}

async fn pick_stack<'a>(catalog: &Catalog, candidates: &[Candidate<'a>], directory: &Path) -> Result<Owner<'a>> {
    let offers = candidates
        .iter()
        .flat_map(|candidate| candidate.entry().capabilities().stacks().iter().map(move |stack| (candidate, stack)));
    let offers: Vec<_> = offers.filter(|(_, stack)| stack.id != WORKLOAD_STACK).collect();
    let guess = stacks::guess(directory).map(|stack| stack.id);
    let is_offered = |id: &str| offers.iter().any(|(_, stack)| stack.id == id);
    if let Some(id) = guess.filter(|id| !is_offered(id) && (offers.is_empty() || !prompt::is_possible())) {
        return Err(stacks::not_installed(catalog, id).into());
    }
    if offers.is_empty() {
        let error = UserError::new("no workload that creates projects is installed");
        return Err(error.hint(format!("Install the one for your language:\n{}", stacks::install_commands())).into());
    }
    if !prompt::is_possible() {
        let ids: Vec<&str> = offers.iter().map(|(_, stack)| stack.id.as_str()).collect();
        let hint = match guess {
            Some(id) => format!("The files here suggest `--stack {id}`"),
            None => format!("Installed stacks: {}{}", ids.join(", "), stacks::other_stacks(catalog)),
        };
        return Err(UserError::usage("`--stack` is required").hint(hint).into());
    }
    let labels = offers.iter().map(|(_, stack)| stack.display_name.as_ref().unwrap_or(&stack.id));
    let (candidate, stack) = offers[prompt::select("Stack", labels).await?];
    Ok(Owner { candidate: candidate.clone(), stack: stack.id.clone(), language: None })
}
