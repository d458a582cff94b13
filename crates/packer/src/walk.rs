//! Finds the files to pack, in a fixed order, holding only the folders on the current path in memory.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use anyhow::Result;
use func_files::{
    jsonc::Document,
    platform::{permission_bits, real_path},
};
use func_project::HOST_JSON;
use func_stack::{function_json, left_out::SECRETS};
use func_workload_sdk::UserError;

use crate::{
    Audience,
    contents::Contents,
    rules::{Rules, Scope},
};

pub(crate) struct Walk<'a> {
    pub(crate) root: &'a Path,
    pub(crate) contents: &'a Contents,
    pub(crate) rules: &'a Rules,
    pub(crate) context: &'a dyn Audience,
}

pub(crate) struct File {
    /// Its path in the zip.
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    pub(crate) size: u64,
    pub(crate) mode: u32,
}

pub(crate) enum Found {
    File(File),
    Excluded { name: String, rule: String },
}

type Visit<'a> = dyn FnMut(Found) -> Result<()> + 'a;

/// One tree being walked: the root or a mount.
struct Tree {
    /// Links may not leave it.
    boundary: PathBuf,
    skipped: Vec<(String, &'static str)>,
    scope: Scope,
    /// The real paths of the folders being walked, to notice a cycle.
    open_folders: Vec<PathBuf>,
}

impl Walk<'_> {
    pub(crate) fn run(&self, visit: &mut Visit<'_>) -> Result<()> {
        let required = self.contents.required.iter().map(String::as_str).chain([HOST_JSON]);
        let mut missing: BTreeMap<&str, String> = required.map(|name| (name, "it does not exist".to_owned())).collect();
        self.walk_all(&mut |found| {
            match &found {
                Found::File(file) => drop(missing.remove(file.name.as_str())),
                Found::Excluded { name, rule } => {
                    let affected = missing.iter_mut().filter(|(required, _)| Path::new(required).starts_with(name));
                    affected.for_each(|(_, reason)| *reason = format!("it is left out by {rule}"));
                }
            }
            visit(found)
        })?;
        match missing.first_key_value() {
            Some((name, reason)) => {
                Err(UserError::new(format!("the app cannot run without `{name}`, and {reason}")).into())
            }
            None => Ok(()),
        }
    }

    fn walk_all(&self, visit: &mut Visit<'_>) -> Result<()> {
        self.walk_tree(self.root, "", self.contents.skipped.clone(), Scope::App, visit)?;
        let mut last_excluded = String::new();
        for mount in &self.contents.mounts {
            let Some((folder, rule)) =
                self.rules.exclude_with_parents(&mount.target).filter(|_| mount.obeys_funcignore)
            else {
                let skipped = mount
                    .skipped
                    .iter()
                    .map(|name| (format!("{}/{name}", mount.target), "not part of the dependency"))
                    .collect();
                let scope = if mount.obeys_funcignore { Scope::Dependency } else { Scope::Untouchable };
                self.walk_tree(&mount.source, &format!("{}/", mount.target), skipped, scope, visit)?;
                continue;
            };
            if std::mem::replace(&mut last_excluded, folder.clone()) != folder {
                self.context.warn(format!("the app depends on `{}`, but it is left out by {rule}", mount.target));
                visit(Found::Excluded { name: folder + "/", rule })?;
            }
        }
        Ok(())
    }

    fn walk_tree(
        &self,
        folder: &Path,
        prefix: &str,
        skipped: Vec<(String, &'static str)>,
        scope: Scope,
        visit: &mut Visit<'_>,
    ) -> Result<()> {
        let boundary = real_path(folder)?;
        let mut tree = Tree { open_folders: vec![boundary.clone()], boundary, skipped, scope };
        self.walk_folder(&mut tree, folder, prefix, visit)
    }

    fn walk_folder(&self, tree: &mut Tree, folder: &Path, prefix: &str, visit: &mut Visit<'_>) -> Result<()> {
        self.context.cancellation().check()?;
        let mut entries = fs_err::read_dir(folder)?.collect::<Result<Vec<_>, _>>()?;
        entries.sort_by_cached_key(fs_err::DirEntry::file_name);
        for entry in entries {
            let (path, kind) = (entry.path(), entry.file_type()?);
            let is_folder = kind.is_dir() || (kind.is_symlink() && path.is_dir());
            let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
            let skipped = tree
                .skipped
                .iter()
                .find(|(skipped, _)| *skipped == name)
                .map(|(_, reason)| format!("default, {reason}"));
            if let Some(rule) = skipped.or_else(|| self.rules.exclude(&name, &path, is_folder, tree.scope)) {
                visit(Found::Excluded { name: if is_folder { name + "/" } else { name }, rule })?;
                continue;
            }
            if entry.file_name().to_str().is_none_or(|own| own.contains('\\')) {
                return Err(refusal(&path, "has a name that a zip cannot hold"));
            }
            let target = kind.is_symlink().then(|| tree.follow(&path)).transpose()?;
            if is_folder {
                let real =
                    target.or_else(|| Some(tree.open_folders.last()?.join(entry.file_name()))).unwrap_or_default();
                tree.open_folders.push(real);
                self.walk_folder(tree, &path, &format!("{name}/"), visit)?;
                tree.open_folders.pop();
                continue;
            }
            if let Some(rule) = target.as_ref().and_then(|target| self.rules.exclude_link(&name, target)) {
                visit(Found::Excluded { name, rule })?;
                continue;
            }
            let metadata = target.map_or_else(|| entry.metadata(), fs_err::metadata)?;
            if !metadata.is_file() {
                visit(Found::Excluded { name, rule: "default, not a regular file".into() })?;
                continue;
            }
            if self.rules.is_unwanted_copy_of_settings(&name, &path) {
                self.context.warn(format!(
                    "`{name}` holds app settings, so it is left out; the line `!{name}` in .funcignore would ship it"
                ));
                visit(Found::Excluded { name, rule: format!("default, {SECRETS}: a copy of the settings") })?;
                continue;
            }
            if name.split_once('/').is_some_and(|(_, file)| file == function_json::FILE)
                && let Err(error) = Document::read(&path)
            {
                // Only that function would fail, and Azure's reader forgives more than ours.
                self.context.warn(format!("{error}, so that function may not load"));
            }
            let forced = if self.contents.executable.contains(&name) { 0o755 } else { 0 };
            visit(Found::File(File { name, path, size: metadata.len(), mode: permission_bits(&metadata) | forced }))?;
        }
        Ok(())
    }
}

impl Tree {
    fn follow(&self, link: &Path) -> Result<PathBuf> {
        let target =
            real_path(link).map_err(|error| refusal(link, &format!("is a link that leads nowhere: {error}")))?;
        if !target.starts_with(&self.boundary) {
            return Err(refusal(link, &format!("is a link that leaves the project, to `{}`", target.display())));
        }
        if self.open_folders.iter().any(|open| open.starts_with(&target)) {
            return Err(refusal(link, "is a link to a folder that contains it"));
        }
        Ok(target)
    }
}

fn refusal(path: &Path, what: &str) -> anyhow::Error {
    UserError::new(format!("`{}` {what}", path.display())).hint("Replace it, or list it in .funcignore").into()
}
