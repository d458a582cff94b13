//! The author's loop: `new`, and building and packing a working folder.

use std::{
    path::{Path, PathBuf},
    process::Stdio,
};

use anyhow::Result;
use func_broker::by_stack;
use func_files::platform;
use func_protocol::UserError;
use func_store::{BUNDLED_SOURCE, Catalog, InstallOptions, Wanted, WorkingFolder};
use serde_json::json;

use super::change::Change;
use crate::{
    args::{
        ScaffoldArgs,
        workload::{FolderArgs, NewWorkloadArgs},
    },
    commands::creation::{self, WORKLOAD_STACK},
    session::Session,
    ui::{self, prompt},
};

/// The bundled workload that holds the scaffolds.
const TEMPLATES: &str = "authoring";

pub(super) async fn new(session: &Session, args: NewWorkloadArgs, json: bool) -> Result<i32> {
    if let Some(name) = args.name.file_name().filter(|name| crate::args::is_builtin(name)) {
        return Err(UserError::usage(format!("`{}` is a built-in command", name.display()))
            .hint("Choose another name")
            .into());
    }
    // The user's own home: a project's pins have no bearing on a new workload.
    let load = || Catalog::with_pins(session.home.clone(), None);
    if by_stack(&load()?.candidates(), WORKLOAD_STACK)?.is_none() {
        ui::status(format_args!("Installing the bundled `{TEMPLATES}` workload, which has the scaffolds"));
        let (wanted, sources) = ([Wanted::Name(TEMPLATES.into())], session.sources(&[BUNDLED_SOURCE.into()])?);
        let change = Change { session, home: &session.home, json };
        change.commit_quietly(async |store| store.install(&wanted, &InstallOptions::default(), &sources).await).await?;
    }
    let catalog = load()?;
    let owner = crate::commands::owner::named(&catalog, &catalog.candidates(), WORKLOAD_STACK)?;
    let languages = owner.declared_stack().map_or(&[][..], |stack| &stack.languages);
    let language = match args.language {
        Some(language) => language,
        None if prompt::is_possible() && !languages.is_empty() => {
            languages[prompt::select("Language", languages).await?].clone()
        }
        None => {
            return Err(UserError::usage("`--language` is required")
                .hint(format!("Pass one of: {}", languages.join(", ")))
                .into());
        }
    };
    let scaffold =
        ScaffoldArgs { language: Some(language), force: args.force, dry_run: args.dry_run, json, only: None };
    // The scaffolds of the first release make only commands, and take no option.
    let kind = args.kind.filter(|kind| kind != "command");
    let mut options = owner.candidate.entry().capabilities().initializer.iter().flat_map(|own| &own.options);
    if kind.is_some() && !options.any(|option| option.name == "kind") {
        let problem = format!("the installed `{TEMPLATES}` workload has no scaffold for a binding");
        return Err(UserError::new(problem).hint(format!("Run `func workload update {TEMPLATES}`")).into());
    }
    let extra: Vec<_> = kind.iter().map(|kind| format!("--kind={kind}").into()).collect();
    creation::run(session, &owner, &platform::absolute(&args.name)?, None, &scaffold, &extra).await
}

/// Opens a working folder, and runs the `build` command of its manifest there.
pub(super) async fn open_and_build(args: &FolderArgs) -> Result<WorkingFolder> {
    let folder = WorkingFolder::open(&args.path)?;
    let build: Vec<String> =
        folder.manifest.build.iter().map(|word| word.replace("{rid}", &func_nuget::rid::current())).collect();
    let Some((program, arguments)) = build.split_first().filter(|_| !args.no_build) else { return Ok(folder) };
    ui::status(format_args!("Building: {}", build.join(" ")));
    let found = which::which_in(program, std::env::var_os("PATH"), &folder.path).map_err(|_| {
        UserError::new(format!("`{program}` was not found")).hint(format!("Install `{program}`, or pass `--no-build`"))
    })?;
    let mut command = tokio::process::Command::new(found);
    command.args(arguments).current_dir(&folder.path).stdin(Stdio::null()).stdout(std::io::stderr()).kill_on_drop(true);
    let status = command.status().await?;
    if !status.success() {
        return Err(UserError::new(format!("the build failed ({status})")).into());
    }
    Ok(folder)
}

pub(super) async fn pack(session: &Session, args: &FolderArgs, output: Option<&Path>, as_json: bool) -> Result<()> {
    let folder = open_and_build(args).await?;
    let path = destination(session, output, &folder.package_file_name())?;
    if path.starts_with(folder.path.join("tools")) {
        return Err(UserError::usage("the package cannot be written inside `tools/`, which goes into it")
            .hint("Pass another `--output`")
            .into());
    }
    let payloads = folder.pack(&path)?;
    if as_json {
        let (nuspec, sha512) = (&folder.nuspec, func_nuget::sha512_of(&path)?);
        return ui::json(
            &json!({ "artifact": path, "packageId": nuspec.id, "version": nuspec.version, "rids": payloads, "sha512": sha512 }),
        );
    }
    ui::done("Packed", format_args!("{} ({})", path.display(), payloads.join(", ")));
    Ok(())
}

/// Where a package goes, given an `--output` that is a folder or the file itself. Its folder is created.
pub(super) fn destination(session: &Session, output: Option<&Path>, file_name: &str) -> Result<PathBuf> {
    let output = platform::absolute(output.unwrap_or(&session.directory))?;
    let is_file = output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("nupkg"));
    let path = if is_file { output } else { output.join(file_name) };
    fs_err::create_dir_all(path.with_file_name(""))?;
    Ok(path)
}
