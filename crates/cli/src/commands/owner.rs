//! The broker's resolution, with v4's spellings going in and install hints coming out.

use std::path::Path;

use anyhow::{Context, Result};
use func_broker::{Need, Owner, Resolution, by_stack, one_of};
use func_project::{HOST_JSON, LocalSettings};
use func_protocol::UserError;
use func_store::{Candidate, Catalog};

use crate::{environment, hints::stacks, session::Session, ui::progress};

/// The runtime that a project's settings name, or else the environment.
pub(super) fn runtime_of(project: &Path) -> Result<Option<String>> {
    Ok(LocalSettings::read(project)?.worker_runtime().or_else(|| environment::WORKER_RUNTIME.text()))
}

/// The workload that `--stack` names. An installed workload's own claim wins over a v4 spelling.
pub(super) fn named<'a>(catalog: &Catalog, candidates: &[Candidate<'a>], name: &str) -> Result<Owner<'a>, UserError> {
    let known = stacks::lookup(name);
    let owner = match (by_stack(candidates, name)?, known) {
        (None, Some((stack, _))) => by_stack(candidates, stack.id)?,
        (owner, _) => owner,
    };
    let owner = owner.ok_or_else(|| stacks::not_installed(catalog, name))?;
    let implied = known.filter(|(stack, _)| stack.id == owner.stack).and_then(|(_, language)| language);
    let declared =
        owner.declared_stack().and_then(|stack| stack.languages.iter().find(|own| own.eq_ignore_ascii_case(name)));
    Ok(Owner { language: implied.map(str::to_owned).or(declared.cloned()), ..owner })
}

/// The owner of an existing project; `None` when nothing says what it is.
pub(super) async fn find<'a>(
    session: &Session,
    catalog: &Catalog,
    candidates: &[Candidate<'a>],
    project: &Path,
    stack: Option<&str>,
    runtime: Option<&str>,
) -> Result<Option<Owner<'a>>> {
    // Detectors start without further ado, and a host runs what is in content packages.
    for candidate in candidates {
        session.trust.admit(candidate.installed.home).await?;
    }
    if let Some(stack) = stack {
        return Ok(Some(named(catalog, candidates, stack)?));
    }
    if let Some(file) = &catalog.func_json
        && let Some(stack) = &file.stack
    {
        let owner = named(catalog, candidates, stack);
        return Ok(Some(owner.with_context(|| format!("{} names the stack `{stack}`", file.path.display()))?));
    }
    let resolving = session.broker.resolve(candidates, project, None, runtime);
    Ok(match progress::waiting_for("the workloads to look at the project", resolving).await? {
        Resolution::Owned(owner) => Some(owner),
        Resolution::Unclaimed(runtime) => Some(named(catalog, candidates, &runtime)?),
        Resolution::Unknown => None,
    })
}

/// Refuses to make a project of `wanted`'s stack in a folder that holds one of another.
pub(super) fn refuse_another_stack(
    catalog: &Catalog,
    candidates: &[Candidate<'_>],
    folder: &Path,
    wanted: &Owner<'_>,
) -> Result<(), UserError> {
    let stated = LocalSettings::read(folder).ok().and_then(|settings| settings.worker_runtime());
    // A custom handler's setting often names its language, and `func.json` then says what it really is.
    let stated =
        stated.map(|runtime| catalog.func_json.as_ref().and_then(|file| file.stack.clone()).unwrap_or(runtime));
    let runtime = wanted.declared_stack().and_then(|stack| stack.worker_runtime.as_deref());
    let present = match stated {
        Some(stated) if runtime.is_some_and(|own| own.eq_ignore_ascii_case(&stated)) => return Ok(()),
        Some(stated) => match named(catalog, candidates, &stated) {
            Ok(owner) => owner.stack,
            Err(_) => stacks::lookup(&stated).map_or(stated, |(stack, _)| stack.id.to_owned()),
        },
        // A clone has no settings. Its files tell only the first-party stacks apart.
        None => match stacks::guess(folder).filter(|_| folder.join(HOST_JSON).is_file()) {
            Some(stack) if stacks::lookup(&wanted.stack).is_some() => stack.id.to_owned(),
            _ => return Ok(()),
        },
    };
    if present == wanted.stack {
        return Ok(());
    }
    Err(UserError::new(format!("`{}` already holds a {present} project, so nothing was written", folder.display()))
        .hint(format!("Name a new folder, as in `func init api --stack {}`, or pass `--force`", wanted.stack)))
}

/// The one workload that packs or builds a project.
pub(super) fn provider<'a>(
    owner: &Owner<'a>,
    candidates: &[Candidate<'a>],
    need: Need,
) -> Result<Candidate<'a>, UserError> {
    if need.is_met_by(owner.candidate.entry().capabilities()) {
        return Ok(owner.candidate.clone());
    }
    let verb = if need == Need::Pack { "pack" } else { "start" };
    one_of(owner.providers(candidates, need), &format!("to {verb} `{}` projects", owner.stack))?.ok_or_else(|| {
        UserError::new(format!("no installed workload can {verb} a `{}` project", owner.stack))
            .hint(format!("Look for one with `func workload search {}`", owner.stack))
    })
}

/// The language as the stack spells it: the one asked for, else the one that was implied or detected.
pub(super) fn language(owner: &Owner<'_>, asked: Option<&str>) -> Result<Option<String>, UserError> {
    let Some(asked) = asked.or(owner.language.as_deref()) else { return Ok(None) };
    let declared = owner.declared_stack().map_or(&[][..], |stack| &stack.languages);
    let known = stacks::lookup(asked);
    let spellings = [Some(asked), known.map(|(stack, language)| language.unwrap_or(stack.id))];
    match declared.iter().find(|own| spellings.iter().flatten().any(|name| own.eq_ignore_ascii_case(name))) {
        Some(own) => Ok(Some(own.clone())),
        None if declared.is_empty() => Ok(Some(asked.to_owned())),
        // v4 takes the runtime's name as a language too.
        None if known.is_some_and(|(stack, language)| stack.id == owner.stack && language.is_none()) => Ok(None),
        None => Err(UserError::usage(format!("the `{}` stack has no language `{asked}`", owner.stack))
            .hint(format!("Pass `--language` with one of: {}", declared.join(", ")))),
    }
}

/// The error for a workload whose handshake no longer matches what was recorded at install.
pub(super) fn lost_capability(candidate: &Candidate<'_>, capability: &str) -> UserError {
    let name = candidate.entry().short_name();
    let again = if candidate.entry().link.is_some() { "link".to_owned() } else { format!("install {name} --force") };
    UserError::new(format!("the {name} workload no longer offers `{capability}`"))
        .hint(format!("Run `func workload {again}` to record what it offers now"))
}
