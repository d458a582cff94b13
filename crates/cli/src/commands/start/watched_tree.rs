//! Watches the app's files. Folders are watched one by one, so that `node_modules` and its kin cost nothing.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
    sync::mpsc,
    time::SystemTime,
};

use func_files::platform;
use func_project::{HOST_JSON, LOCAL_SETTINGS};
use func_protocol::Watch;
use globset::{GlobBuilder, GlobSet};
use notify::{Config, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher, event::ModifyKind};
use tokio::sync::mpsc::UnboundedSender;

use crate::ui;

const UP: &str = "../";

pub(super) struct Orders(mpsc::Sender<Message>);

enum Message {
    Event(Event),
    Globs(Watch),
    Stop,
}

struct Tree {
    root: PathBuf,
    /// Files that count wherever they lie.
    settings: Vec<PathBuf>,
    include: GlobSet,
    /// The patterns that start with `../`. Only they count beyond the project, where `**` would match too.
    include_outside: GlobSet,
    exclude: GlobSet,
    /// The folders beyond the project that are watched with all that is under them.
    outer_roots: Vec<PathBuf>,
    watcher: RecommendedWatcher,
    /// The folders that held a file that counts when they were entered.
    source_folders: HashSet<PathBuf>,
    has_warned: bool,
}

/// Sends each file that counts when it is written, starting with those written after `since`.
pub(super) fn start(
    project: &Path,
    env_files: &[PathBuf],
    globs: Watch,
    since: SystemTime,
    changed: UnboundedSender<PathBuf>,
) -> Orders {
    let (orders, messages) = mpsc::channel();
    let root = platform::real_path(project).unwrap_or_else(|_| project.to_owned());
    let mut settings: Vec<PathBuf> = env_files.iter().filter_map(|file| platform::real_path(file).ok()).collect();
    settings.extend([HOST_JSON, LOCAL_SETTINGS].map(|name| root.join(name)));
    let events = orders.clone();
    std::thread::spawn(move || {
        let forward = move |event: notify::Result<Event>| drop(event.map(|event| events.send(Message::Event(event))));
        let watcher = match RecommendedWatcher::new(forward, Config::default().with_event_kinds(EventKindMask::CORE)) {
            Ok(watcher) => watcher,
            Err(error) => return ui::warn(format_args!("saves will not reload the app: {error}")),
        };
        let mut tree = Tree {
            root,
            settings,
            include: GlobSet::empty(),
            include_outside: GlobSet::empty(),
            exclude: GlobSet::empty(),
            outer_roots: Vec::new(),
            watcher,
            source_folders: HashSet::new(),
            has_warned: false,
        };
        let mut missed = tree.follow(&globs);
        let unwatched = since..SystemTime::now();
        missed.retain(|file| {
            file.metadata().and_then(|file| file.modified()).is_ok_and(|time| unwatched.contains(&time))
        });
        let _ = missed
            .into_iter()
            .chain(messages.iter().map_while(|message| tree.changes(message)).flatten())
            .try_for_each(|path| changed.send(path));
    });
    Orders(orders)
}

impl Orders {
    pub(super) fn follow(&self, globs: Watch) {
        let _ = self.0.send(Message::Globs(globs));
    }
}

impl Drop for Orders {
    fn drop(&mut self) {
        let _ = self.0.send(Message::Stop);
    }
}

impl Tree {
    /// Returns every file that counts.
    fn follow(&mut self, globs: &Watch) -> Vec<PathBuf> {
        let (outside, inside): (Vec<_>, Vec<_>) = globs.include.iter().cloned().partition(|glob| glob.starts_with(UP));
        (self.include, self.include_outside) = (compile(&inside), compile(&outside));
        self.exclude = compile(&globs.exclude);
        let bases: HashSet<_> = outside.iter().filter_map(|glob| base_of(&self.root, glob)).collect();
        self.outer_roots = bases.iter().filter(|(_, is_deep)| *is_deep).map(|(folder, _)| folder.clone()).collect();
        let mut files = self.settings.clone();
        files.iter().filter_map(|file| file.parent()).for_each(|folder| self.watch(folder));
        for folder in bases.into_iter().map(|(folder, _)| folder).chain([self.root.clone()]) {
            self.enter(&folder, &mut files, &mut HashSet::new());
        }
        files
    }

    /// `None` when it is time to stop.
    fn changes(&mut self, message: Message) -> Option<Vec<PathBuf>> {
        let mut files = Vec::new();
        match message {
            Message::Stop => return None,
            Message::Globs(globs) => drop(self.follow(&globs)),
            Message::Event(event) if event.need_rescan() => {
                self.enter(&self.root.clone(), &mut files, &mut HashSet::new())
            }
            Message::Event(event) if event.kind.is_access() => {}
            Message::Event(event) => {
                event.paths.into_iter().for_each(|path| self.examine(path, event.kind, &mut files))
            }
        }
        Some(files)
    }

    fn examine(&mut self, path: PathBuf, kind: EventKind, files: &mut Vec<PathBuf>) {
        if self.settings.contains(&path) {
            return files.push(path);
        }
        let Some(relative) = self.unless_excluded(&path) else { return };
        if path.is_dir() {
            // Files may have arrived before the new folder was watched.
            // Windows also calls a folder modified when any file appears in it.
            if !matches!(kind, EventKind::Modify(ModifyKind::Metadata(_) | ModifyKind::Any))
                && self.may_enter(&path, relative)
            {
                self.enter(&path, files, &mut HashSet::new());
            }
        } else if self.includes(&relative) || self.source_folders.remove(&path) {
            // A folder that is moved away sends no event for its files, so it stands for them.
            self.add_file(path, files);
        }
    }

    fn unless_excluded(&self, path: &Path) -> Option<String> {
        let mut above = self.root.ancestors().enumerate();
        let (levels, rest) = above.find_map(|(levels, folder)| Some((levels, path.strip_prefix(folder).ok()?)))?;
        let relative = UP.repeat(levels) + &platform::with_slashes(rest);
        (!self.exclude.is_match(&relative)).then_some(relative)
    }

    fn includes(&self, relative: &str) -> bool {
        if relative.starts_with(UP) { &self.include_outside } else { &self.include }.is_match(relative)
    }

    fn may_enter(&self, folder: &Path, relative: String) -> bool {
        self.outer_roots.iter().chain([&self.root]).any(|root| folder.starts_with(root))
            && !self.exclude.is_match(relative + "/")
    }

    /// Watches a folder and those under it, and collects their files that count. Each link is followed once.
    fn enter(&mut self, folder: &Path, files: &mut Vec<PathBuf>, followed: &mut HashSet<PathBuf>) {
        self.watch(folder);
        let before = files.len();
        let has_patterns = !self.include.is_empty() || !self.include_outside.is_empty();
        let entries: Vec<_> =
            std::fs::read_dir(folder).into_iter().flatten().flatten().filter(|_| has_patterns).collect();
        for entry in entries {
            let path = entry.path();
            let (Some(relative), Ok(kind)) = (self.unless_excluded(&path), entry.file_type()) else { continue };
            // What lies inside the project is reached by its own name.
            let mut leads_elsewhere = |target: PathBuf| {
                target.is_dir()
                    && !target.starts_with(&self.root)
                    && !self.root.starts_with(&target)
                    && followed.insert(target)
            };
            if kind.is_dir() || (kind.is_symlink() && platform::real_path(&path).is_ok_and(&mut leads_elsewhere)) {
                if self.may_enter(&path, relative) {
                    self.enter(&path, files, followed);
                }
            } else if self.includes(&relative) {
                self.add_file(path, files);
            }
        }
        self.source_folders.extend((files.len() > before).then(|| folder.to_owned()));
    }

    fn add_file(&mut self, path: PathBuf, files: &mut Vec<PathBuf>) {
        // A link's folder hears nothing of writes to its target.
        if path.is_symlink() {
            self.watch(&path);
        }
        files.push(path);
    }

    fn watch(&mut self, path: &Path) {
        // Windows refuses to rename a folder while one below it is watched, and watches a whole tree at no cost.
        let is_root = |folder: &Path| folder == self.root || self.outer_roots.iter().any(|root| root == folder);
        let has_own_watch = |folder: &Path| is_root(folder) || folder.is_symlink();
        if cfg!(windows) && !has_own_watch(path) && path.ancestors().any(has_own_watch) {
            return;
        }
        let is_deep = cfg!(windows) && has_own_watch(path) && path.is_dir();
        let mode = if is_deep { RecursiveMode::Recursive } else { RecursiveMode::NonRecursive };
        if let Err(error) = self.watcher.watch(path, mode)
            && path.exists()
            && !std::mem::replace(&mut self.has_warned, true)
        {
            ui::warn(format_args!("saves in `{}` will not reload the app: {error}", path.display()));
        }
    }
}

/// The folder that a pattern names before any wildcard, and whether it reaches into the folders under that.
fn base_of(root: &Path, glob: &str) -> Option<(PathBuf, bool)> {
    let literal = glob.split(['*', '?', '[', '{']).next()?;
    let (folder, rest) = glob.split_at(literal.rfind('/')? + 1);
    Some((platform::absolute(&root.join(folder)).ok()?, rest.contains('/') || rest.contains("**")))
}

fn compile(globs: &[String]) -> GlobSet {
    let valid = globs.iter().filter_map(|glob| {
        let built = GlobBuilder::new(glob).literal_separator(true).build();
        built.inspect_err(|error| ui::warn(format_args!("a pattern to watch is ignored: {error}"))).ok()
    });
    GlobSet::new(valid).unwrap_or_default()
}
