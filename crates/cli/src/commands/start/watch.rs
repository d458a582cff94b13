//! Tells saves from the writes that a build or the app itself makes, which must not reload it for ever.

use std::{
    collections::{BTreeSet, HashMap},
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use func_files::platform;
use func_project::HostJson;
use func_protocol::{App, Watch};
use tokio::sync::mpsc;

use super::watched_tree::{self, Orders};
use crate::ui;

/// Editors save in several steps; this much quiet means that they are done.
const QUIET: Duration = Duration::from_millis(8);
/// How often a reload starts over because files changed during it.
const MAX_RESTARTS: u32 = 5;
const MAX_DOUBLINGS: u32 = 8;

pub(super) struct Watcher {
    changes: mpsc::UnboundedReceiver<PathBuf>,
    orders: Orders,
    project: PathBuf,
    globs: Watch,
    unread: BTreeSet<PathBuf>,
    saved: BTreeSet<PathBuf>,
    /// The hash of each file that has changed, as it was last seen.
    seen: HashMap<PathBuf, Option<String>>,
    /// A file that was found changed while a step ran.
    differing: Option<PathBuf>,
    restarts: u32,
    cancellations: u32,
}

impl Watcher {
    /// Returns at once; the walk runs beside the host's start. Files written after `since` count as saved.
    pub(super) fn start(project: &Path, app: &App, env_files: &[PathBuf], since: SystemTime) -> Self {
        let (changed, changes) = mpsc::unbounded_channel();
        let globs = globs_of(project, app);
        let orders = watched_tree::start(project, env_files, globs.clone(), since, changed);
        Self {
            changes,
            orders,
            project: project.to_owned(),
            globs,
            unread: BTreeSet::new(),
            saved: BTreeSet::new(),
            seen: HashMap::new(),
            differing: None,
            restarts: 0,
            cancellations: 0,
        }
    }

    /// Waits for a write. `false` means that there will be none, since watching failed.
    pub(super) async fn changed(&mut self) -> bool {
        self.changes.recv().await.map(|path| self.unread.insert(path)).is_some()
    }

    pub(super) async fn settled(&mut self) {
        self.until_quiet().await;
        self.read_changes();
        self.differing = None;
    }

    /// Completes some time after a write that makes the reload stale. The time doubles whenever the same reload starts
    /// over, so a step that writes a watched file itself still gets to its end.
    pub(super) async fn overtaken(&mut self, patience: Duration, on_write: impl Fn()) {
        while self.differing.is_none() {
            if !self.changed().await {
                return std::future::pending().await;
            }
            on_write();
            self.until_quiet().await;
            self.differing = self.read_changes();
        }
        tokio::time::sleep(patience * 2u32.pow(self.cancellations.min(MAX_DOUBLINGS))).await;
        self.cancellations += 1;
    }

    /// Whether some file's content has changed since the writes settled, so that the reload must start over.
    pub(super) fn is_stale(&mut self) -> bool {
        let Some(path) = self.read_changes().or(self.differing.take()) else { return false };
        self.restarts += 1;
        if self.restarts > MAX_RESTARTS {
            ui::warn(format_args!("`{}` changes during every reload; going on with it as it was", path.display()));
        }
        self.restarts <= MAX_RESTARTS
    }

    pub(super) fn reload_ended(&mut self) {
        (self.restarts, self.cancellations) = (0, 0);
    }

    /// The files that were written since this was last asked.
    pub(super) fn take_saved(&mut self) -> Vec<PathBuf> {
        std::mem::take(&mut self.saved).into_iter().collect()
    }

    /// Takes up the globs of the app as it was prepared again.
    pub(super) fn follow(&mut self, app: &App) {
        let globs = globs_of(&self.project, app);
        if globs != self.globs {
            self.globs = globs.clone();
            self.orders.follow(globs);
        }
    }

    async fn until_quiet(&mut self) {
        while let Ok(true) = tokio::time::timeout(QUIET, self.changed()).await {}
    }

    /// Looks at what was written, and returns a file that differs from before.
    fn read_changes(&mut self) -> Option<PathBuf> {
        self.unread.extend(std::iter::from_fn(|| self.changes.try_recv().ok()));
        self.saved.extend(self.unread.iter().cloned());
        let mut differing = None;
        for path in std::mem::take(&mut self.unread) {
            let hash = path.is_file().then(|| func_nuget::sha256_of(&path).ok()).flatten();
            if self.seen.insert(path.clone(), hash.clone()) != Some(hash) {
                differing = Some(path);
            }
        }
        differing
    }
}

/// The stack's globs, and what `host.json` adds.
fn globs_of(project: &Path, app: &App) -> Watch {
    let mut globs = app.watch.clone().unwrap_or_default();
    // A broken file is the host's to report.
    let Ok(host_json) = HostJson::read(project) else { return globs };
    for (key, ending) in [("watchFiles", ""), ("watchDirectories", "/**")] {
        let paths = host_json.list(key).into_iter().filter_map(|path| platform::confined(path).ok());
        globs.include.extend(paths.map(|path| globset::escape(&path) + ending));
    }
    globs
}
