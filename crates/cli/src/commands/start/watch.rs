//! Watches the app's files. Folders are watched one by one, so that `node_modules` and its kin cost nothing.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
    sync::mpsc,
    time::Duration,
};

use func_files::platform;
use func_project::{HOST_JSON, LOCAL_SETTINGS};
use func_protocol::{App, Watch};
use globset::{GlobBuilder, GlobSet};
use notify::{Config, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};
use tokio::sync::watch;

use crate::ui;

/// Editors save in several steps; this much quiet means that they are done.
const QUIET: Duration = Duration::from_millis(8);

pub(super) struct Watcher {
    changes: watch::Receiver<()>,
    orders: mpsc::Sender<Message>,
    globs: Watch,
}

enum Message {
    Event(Event),
    Globs(Watch),
}

struct Tree {
    root: PathBuf,
    /// Files that count wherever they lie.
    settings: Vec<PathBuf>,
    include: GlobSet,
    exclude: GlobSet,
    watcher: RecommendedWatcher,
    /// The folders that held a file that counts when they were entered.
    source_folders: HashSet<PathBuf>,
    has_warned: bool,
}

impl Watcher {
    /// Returns at once; the walk runs beside the host's start.
    pub(super) fn start(project: &Path, app: &App, env_files: &[PathBuf]) -> Self {
        let (changed, changes) = watch::channel(());
        let (orders, messages) = mpsc::channel();
        let globs = app.watch.clone().unwrap_or_default();
        let _ = orders.send(Message::Globs(globs.clone()));
        let root = project.canonicalize().unwrap_or_else(|_| project.to_owned());
        let mut settings: Vec<PathBuf> = env_files.iter().filter_map(|file| file.canonicalize().ok()).collect();
        settings.extend([HOST_JSON, LOCAL_SETTINGS].map(|name| root.join(name)));
        let events = orders.clone();
        std::thread::spawn(move || {
            let forward =
                move |event: notify::Result<Event>| drop(event.map(|event| events.send(Message::Event(event))));
            match RecommendedWatcher::new(forward, Config::default().with_event_kinds(EventKindMask::CORE)) {
                Ok(watcher) => {
                    let mut tree = Tree {
                        root,
                        settings,
                        include: GlobSet::empty(),
                        exclude: GlobSet::empty(),
                        watcher,
                        source_folders: HashSet::new(),
                        has_warned: false,
                    };
                    messages.iter().filter(|message| tree.is_a_change(message)).try_for_each(|_| changed.send(())).ok();
                }
                Err(error) => ui::warn(format_args!("saves will not reload the app: {error}")),
            }
        });
        Self { changes, orders, globs }
    }

    /// Waits for a save. `false` means that there will be none, since watching failed.
    pub(super) async fn changed(&mut self) -> bool {
        self.changes.changed().await.is_ok()
    }

    pub(super) async fn settled(&mut self) {
        while let Ok(true) = tokio::time::timeout(QUIET, self.changed()).await {}
    }

    pub(super) fn has_changed(&self) -> bool {
        self.changes.has_changed().unwrap_or(false)
    }

    /// Takes up the globs of the app as it was prepared again.
    pub(super) fn follow(&mut self, app: &App) {
        if let Some(globs) = app.watch.as_ref().filter(|globs| **globs != self.globs) {
            self.globs = globs.clone();
            let _ = self.orders.send(Message::Globs(globs.clone()));
        }
    }
}

impl Tree {
    fn is_a_change(&mut self, message: &Message) -> bool {
        match message {
            Message::Globs(globs) => {
                (self.include, self.exclude) = (compile(&globs.include), compile(&globs.exclude));
                for folder in self.settings.clone().iter().filter_map(|file| file.parent()) {
                    self.watch(folder);
                }
                self.enter(&self.root.clone());
                false
            }
            Message::Event(event) if event.need_rescan() => true,
            Message::Event(event) if event.kind.is_access() => false,
            Message::Event(event) => event.paths.iter().filter(|path| self.counts(path, event.kind)).count() > 0,
        }
    }

    fn counts(&mut self, path: &Path, kind: EventKind) -> bool {
        if self.settings.iter().any(|file| file == path) {
            return true;
        }
        let Some(relative) = self.unless_excluded(path) else { return false };
        if !path.is_dir() {
            // A folder that is moved away sends no event for its files.
            return self.include.is_match(relative) || self.source_folders.remove(path);
        }
        // Files may have arrived before the new folder was watched.
        !matches!(kind, EventKind::Modify(notify::event::ModifyKind::Metadata(_))) && self.enter(path)
    }

    fn unless_excluded(&self, path: &Path) -> Option<String> {
        let relative = platform::with_slashes(path.strip_prefix(&self.root).ok()?);
        (!self.exclude.is_match(&relative)).then_some(relative)
    }

    /// Watches a folder and those under it, and says whether they hold a file that counts.
    fn enter(&mut self, folder: &Path) -> bool {
        self.watch(folder);
        let mut has_source = false;
        for entry in std::fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter(|_| !self.include.is_empty())
            .collect::<Vec<_>>()
        {
            let path = entry.path();
            let Some(relative) = self.unless_excluded(&path) else { continue };
            let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
            has_source |= if is_folder {
                !self.exclude.is_match(relative + "/") && self.enter(&path)
            } else {
                self.include.is_match(relative)
            };
        }
        self.source_folders.extend(has_source.then(|| folder.to_owned()));
        has_source
    }

    fn watch(&mut self, folder: &Path) {
        if let Err(error) = self.watcher.watch(folder, RecursiveMode::NonRecursive)
            && folder.exists()
            && !std::mem::replace(&mut self.has_warned, true)
        {
            ui::warn(format_args!("saves in `{}` will not reload the app: {error}", folder.display()));
        }
    }
}

fn compile(globs: &[String]) -> GlobSet {
    let valid = globs.iter().filter_map(|glob| {
        let built = GlobBuilder::new(glob).literal_separator(true).build();
        built.inspect_err(|error| ui::warn(format_args!("a pattern to watch is ignored: {error}"))).ok()
    });
    GlobSet::new(valid).unwrap_or_default()
}
