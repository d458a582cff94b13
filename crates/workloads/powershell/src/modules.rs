//! Managed dependencies: the modules of `requirements.psd1`, saved outside the app when the list changes.

use std::path::{Path, PathBuf};

use anyhow::Result;
use func_project::HostJson;
use func_stack::{Fingerprint, Stamp};
use func_workload_sdk::{Context, Prepare, UserError};
use serde::{Deserialize, Serialize};

use crate::{
    app::REQUIREMENTS_FILE,
    pwsh::Pwsh,
    requirements::{self, Requirement},
};

const REPOSITORY_SETTING: &str = "FUNC_POWERSHELL_REPOSITORY";
const STAGING: &str = ".saving";

#[derive(Serialize, Deserialize)]
struct Saved {
    /// Of the file's bytes and the repository.
    fingerprint: String,
    folder: PathBuf,
}

/// The folder that holds the app's managed dependencies, if it has any.
pub(crate) fn saved(context: &Context, pwsh: &Pwsh, request: &Prepare) -> Result<Option<PathBuf>> {
    let (project, file) = (&request.directory, request.directory.join(REQUIREMENTS_FILE));
    if !is_on(request)? {
        return Ok(None);
    }
    let content = func_files::if_found(fs_err::read(&file))?.ok_or_else(|| {
        UserError::new(format!("host.json turns on `managedDependency`, but there is no {REQUIREMENTS_FILE}"))
            .hint("Create it with the content @{}, or set `managedDependency.enabled` to false")
    })?;
    if requirements::lists_nothing(&content) {
        return Ok(None);
    }
    let repository = func_stack::setting(&request.env, REPOSITORY_SETTING).unwrap_or_else(|| "PSGallery".into());
    let source = || Fingerprint::default().text(&repository);
    let (stamp, fingerprint) =
        (Stamp::new(context.data_directory(), project, "modules"), source().text(content).finish());
    let last = stamp.read::<Saved>().filter(|last| last.folder.is_dir());
    let is_current = last.as_ref().is_some_and(|last| last.fingerprint == fingerprint);
    let last = last.map(|last| last.folder);
    if request.no_build && !is_current {
        context.warn(format!("The modules of {REQUIREMENTS_FILE} may be missing, since `--no-build` saves none"));
    }
    if request.no_build || is_current {
        return Ok(last);
    }

    let listed = requirements::read(context, pwsh, &file)?;
    let of_project = Fingerprint::default().text(project.as_os_str().as_encoded_bytes()).finish();
    let parent = context.data_directory().join("modules").join(&of_project[..16]);
    // Named for the entries, so that a new comment fetches nothing.
    let entries = listed.iter().fold(source(), |print, module| print.text(&module.name).text(&module.version));
    let folder = parent.join(&entries.finish()[..16]);
    if !folder.is_dir() {
        fs_err::create_dir_all(&parent)?;
        let staged = tempfile::Builder::new().prefix(STAGING).tempdir_in(&parent)?;
        listed.iter().try_for_each(|module| save(context, pwsh, module, &repository, staged.path()))?;
        // Another start may have won the race.
        func_files::rename(staged.path(), &folder)
            .or_else(|error| if folder.is_dir() { Ok(()) } else { Err(error) })?;
        context.info(format!("Saved the modules of {REQUIREMENTS_FILE} in {}", folder.display()));
    }
    // During a reload, the last worker still uses the last folder.
    remove_others(&parent, &[Some(&folder), last.as_ref()]);
    stamp.write(&Saved { fingerprint, folder: folder.clone() });
    Ok(Some(folder))
}

fn is_on(request: &Prepare) -> Result<bool> {
    let host_json = HostJson::read(&request.directory)?;
    let overridden = func_stack::setting(&request.env, "AzureFunctionsJobHost__managedDependency__enabled");
    let value = overridden.as_deref().or(host_json.get("managedDependency:enabled"));
    Ok(value.is_some_and(|value| value.eq_ignore_ascii_case("true")))
}

fn save(context: &Context, pwsh: &Pwsh, module: &Requirement, repository: &str, into: &Path) -> Result<()> {
    let Requirement { name, version, line } = module;
    context.progress(format!("Saving {name} {version} from {repository}"));
    let mut command = pwsh.command("save-module.ps1");
    command.current_dir(into).args([name, &module.range().unwrap_or_default(), repository]);
    let output = context.capture(&mut command, None)?;
    let reason = func_workload_sdk::decode_output(&output.stderr);
    anyhow::ensure!(
        output.status.success(),
        requirements::error_at(*line, &format!("cannot save {name} {version} from {repository}: {}", reason.trim()))
            .hint(
                "Check the name, the version and the network. `--no-build` starts with the modules that were last saved"
            )
    );
    Ok(())
}

fn remove_others(parent: &Path, kept: &[Option<&PathBuf>]) {
    for entry in std::fs::read_dir(parent).into_iter().flatten().flatten() {
        if !kept.contains(&Some(&entry.path())) && !entry.file_name().to_string_lossy().starts_with(STAGING) {
            let _ = std::fs::remove_dir_all(entry.path());
        }
    }
}
