//! Applies a workload's plan: all or nothing, and only inside the project.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use anyhow::Result;
use base64::{Engine, prelude::BASE64_STANDARD};
use func_files::{
    StagedFile, if_found,
    platform::{self, Mode},
};
use func_protocol::{FileAction, Plan, PlannedFile, UserError};
use serde::Serialize;

/// A plan that is well formed, compared with what is on disk.
pub(crate) struct Changes {
    pub(crate) files: Vec<Change>,
}

#[derive(Serialize)]
pub(crate) struct Change {
    pub(crate) path: String,
    pub(crate) action: Action,
    #[serde(skip)]
    file: CheckedFile,
    #[serde(skip)]
    destination: PathBuf,
    #[serde(skip)]
    before: Option<Vec<u8>>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Action {
    Create,
    Update,
    Overwrite,
    Unchanged,
    /// It exists with other content, and is left alone.
    Keep,
}

pub(crate) struct CheckedFile {
    path: String,
    content: Vec<u8>,
    action: FileAction,
    executable: bool,
}

/// The plan's files, or what the workload did wrong.
pub(crate) fn check(plan: &Plan) -> Result<Vec<CheckedFile>, String> {
    let check_one = |file: &PlannedFile| {
        let invalid = |problem: &str| format!("sent a plan in which `{}` {problem}", file.path);
        let content = match (&file.content, &file.content_base64) {
            (Some(text), None) => text.clone().into_bytes(),
            (None, Some(encoded)) => {
                BASE64_STANDARD.decode(encoded).map_err(|_| invalid("has invalid `contentBase64`"))?
            }
            _ => return Err(invalid("does not have exactly one of `content` and `contentBase64`")),
        };
        Ok(CheckedFile {
            path: platform::confined(&file.path).map_err(invalid)?,
            content,
            action: file.action,
            executable: file.executable,
        })
    };
    let files = plan.files.iter().map(check_one).collect::<Result<Vec<_>, _>>()?;
    // Ignoring case, since most users' file systems do.
    let mut paths = HashSet::new();
    let repeated = files.iter().find(|file| !paths.insert(file.path.to_lowercase()));
    let is_under_a_file = |file: &&CheckedFile| {
        file.path.match_indices('/').any(|(end, _)| paths.contains(&file.path[..end].to_lowercase()))
    };
    match repeated.or_else(|| files.iter().find(is_under_a_file)) {
        Some(file) => Err(format!("sent a plan in which `{}` collides with another file", file.path)),
        None => Ok(files),
    }
}

impl Change {
    /// The content before and after.
    pub(crate) fn contents(&self) -> (&[u8], &[u8]) {
        (self.before.as_deref().unwrap_or_default(), &self.file.content)
    }
}

impl Changes {
    pub(crate) fn compare(files: Vec<CheckedFile>, directory: &Path, force: bool) -> Result<Self> {
        let root = real_path(directory)?;
        let compare_one = |file: CheckedFile| {
            platform::check_names(Path::new(&file.path)).map_err(|error| error.hint("Choose another name"))?;
            let destination = real_path(&root.join(&file.path))?;
            let is_inside = destination.starts_with(&root);
            let before = if_found(fs_err::read(&destination))?;
            let action = match &before {
                None => Action::Create,
                Some(before) if *before == file.content => Action::Unchanged,
                Some(_) if file.action == FileAction::Update => Action::Update,
                Some(_) if force => Action::Overwrite,
                Some(_) => Action::Keep,
            };
            if !is_inside && !matches!(action, Action::Keep | Action::Unchanged) {
                let error = format!("`{}` leads outside the project through a link, so nothing was written", file.path);
                return Err(UserError::new(error).hint("Replace the link with a real file or folder").into());
            }
            Ok(Change { path: file.path.clone(), action, file, destination, before })
        };
        Ok(Self { files: files.into_iter().map(compare_one).collect::<Result<_>>()? })
    }

    /// Writes every file beside its place first, so that a full disk is met before anything has changed.
    pub(crate) fn apply(&self) -> Result<()> {
        let (mut new_folders, mut written) = (Vec::new(), Vec::new());
        let outcome = self.write(&mut new_folders, &mut written);
        if outcome.is_err() {
            for change in written {
                let _ = match &change.before {
                    Some(before) => func_files::write_atomically(&change.destination, before),
                    None => std::fs::remove_file(&change.destination),
                };
            }
            new_folders.iter().rev().for_each(|folder| drop(std::fs::remove_dir(folder)));
        }
        outcome
    }

    fn write<'a>(&'a self, new_folders: &mut Vec<PathBuf>, written: &mut Vec<&'a Change>) -> Result<()> {
        let mut staged = Vec::new();
        for change in self.files.iter().filter(|change| !matches!(change.action, Action::Keep | Action::Unchanged)) {
            let missing: Vec<&Path> =
                change.destination.ancestors().skip(1).take_while(|folder| !folder.exists()).collect();
            for folder in missing.into_iter().rev() {
                fs_err::create_dir(folder)?;
                new_folders.push(folder.to_owned());
            }
            staged.push((change, StagedFile::with_content(&change.destination, &change.file.content, Mode::Plain)?));
        }
        for (change, file) in staged {
            file.commit()?;
            written.push(change);
            if change.file.executable {
                platform::make_executable(&change.destination)?;
            }
        }
        Ok(())
    }
}

/// The path with its links followed, as far as it exists.
fn real_path(path: &Path) -> Result<PathBuf> {
    let existing = path.ancestors().find(|ancestor| ancestor.symlink_metadata().is_ok()).unwrap_or(path);
    let mut real = platform::real_path(existing)?;
    real.extend(path.strip_prefix(existing)?);
    Ok(real)
}
