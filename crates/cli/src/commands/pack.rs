use std::{
    ffi::OsString,
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_broker::Need;
use func_files::platform;
use func_protocol::{Pack, Packed, UserError};

use super::owner;
use crate::{
    args::PackArgs,
    folder_zip,
    hints::stacks,
    options,
    session::Session,
    ui::{self, progress},
};

pub(super) async fn run(session: &Session, args: &PackArgs, extra: &[OsString]) -> Result<i32> {
    if args.json {
        session.console.reserve_stdout();
    }
    let project = session.project(args.directory.as_deref())?;
    let catalog = session.catalog_in(&project)?;
    let candidates = catalog.candidates();
    let stack = args.stack.stack.as_deref();
    let runtime = if stack.is_none() { owner::runtime_of(&project)? } else { None };
    let owner = owner::find(session, &catalog, &candidates, &project, stack, runtime.as_deref()).await?;
    let owner = owner.ok_or_else(|| stacks::unknown_project(&catalog, &project))?;
    let provider = owner::provider(&owner, &candidates, Need::Pack)?;
    let workload = session.connect(&provider).await?;
    let specs = workload.capabilities().pack.ok_or_else(|| owner::lost_capability(&provider, "pack"))?.options;
    let given = options::parse(&specs, extra, &format!("`func pack` for {}", owner.stack))?;
    let request = Pack {
        directory: project,
        output: args.output.as_deref().map(platform::absolute).transpose()?,
        no_build: args.no_build,
        options: options::complete(&specs, given).await?,
    };
    let made = request.output.as_deref().map(make_folder_for).transpose()?.unwrap_or_default();
    let packing =
        async { folder_zip::complete(&workload.name(), request.clone(), workload.call(&request).await?).await };
    let packed = progress::waiting_for(&format!("{} to pack the app", workload.name()), packing).await;
    progress::clear();
    // Only an empty folder goes, as after a failure or a dry run.
    made.iter().for_each(|folder| _ = std::fs::remove_dir(folder));
    let packed = packed?;
    if !packed.dry_run && !packed.artifact.exists() {
        let (name, artifact) = (workload.name(), packed.artifact.display());
        let error = UserError::new(format!("{name} says that it packed `{artifact}`, but there is no such file"));
        return Err(error.hint("Report it to the workload's author; `--verbose` shows more").into());
    }
    if args.json {
        ui::json(&packed)?
    } else {
        summarise(&packed)
    }
    Ok(0)
}

/// Makes the folder that the artifact goes in, and returns the folders that are new, from the innermost.
fn make_folder_for(output: &Path) -> Result<Vec<PathBuf>> {
    let is_artifact = output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("zip"));
    let folder = output.parent().filter(|_| is_artifact).unwrap_or(output);
    let new = folder.ancestors().take_while(|folder| !folder.exists()).map(Path::to_owned).collect();
    std::fs::create_dir_all(folder).map_err(|error| {
        UserError::new(format!("cannot make the folder `{}`: {error}", folder.display()))
            .hint("`--output` takes a folder, or a path that ends in .zip")
    })?;
    Ok(new)
}

fn summarise(packed: &Packed) {
    if packed.dry_run {
        let included = packed.included.iter().map(|path| format!("+ {path}\n"));
        let excluded = packed.excluded.iter().map(|left_out| format!("- {}  ({})\n", left_out.path, left_out.rule));
        ui::write_stdout(&ui::clean(&included.chain(excluded).collect::<String>()));
        return ui::status(format_args!("{} files would go into {}", packed.included.len(), packed.artifact.display()));
    }
    let facts: Vec<String> =
        packed.file_count.map(|count| format!("{count} files")).into_iter().chain(packed.size.map(ui::size)).collect();
    let facts = if facts.is_empty() { String::new() } else { format!(" ({})", facts.join(", ")) };
    ui::done("Packed", format_args!("{}{facts}", packed.artifact.display()));
    packed.sha256.iter().for_each(|hash| ui::out(format_args!("SHA-256 {hash}")));
}
