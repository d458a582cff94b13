//! Where state goes. A home may be read-only, as in a CI image, and then each user has a private folder in its place.

use std::{
    env,
    io::{self, ErrorKind},
    path::{Path, PathBuf},
};

use func_files::{
    owner,
    platform::{self, Mode},
};

use crate::{
    Home,
    home::{children, path_key},
};

impl Home {
    /// A folder that exists and that this user can write, the same one at every run: `relative` in the home if that
    /// will do. If none can be had it is that one anyway, which serves a workload that stores nothing.
    pub fn state_folder(&self, relative: impl AsRef<Path>) -> PathBuf {
        let own = self.path().join(&relative);
        if !is_forbidden(&own) {
            return own;
        }
        let substitute = |root: PathBuf| {
            owner::create_private_folder(&root).ok()?;
            let folder = root.join(path_key(self.path())).join(&relative);
            if relative.as_ref().starts_with("data") && !folder.exists() {
                let _ = seed(&own, &folder);
            }
            (!is_forbidden(&folder)).then_some(folder)
        };
        private_roots().find_map(substitute).unwrap_or(own)
    }
}

/// A full disk does not count: it passes, and the state must not move because of it.
fn is_forbidden(folder: &Path) -> bool {
    let probe = std::fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
    probe.is_err_and(|error| matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem))
}

/// The user's own folder for state, then names in the temporary folder, where another user may have taken one.
fn private_roots() -> impl Iterator<Item = PathBuf> {
    let named = env::var_os(if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_STATE_HOME" }).map(PathBuf::from);
    let own = named.into_iter().chain(env::home_dir().map(|home| home.join(".local/state")));
    let temporary = (0..10).map(|number| env::temp_dir().join(format!("func-{}-{number}", owner::current_user())));
    own.filter(|folder| folder.is_absolute()).map(|folder| folder.join("func")).chain(temporary)
}

/// Starts a substitute off with what the image has prepared, so that nothing is installed or built again.
fn seed(original: &Path, substitute: &Path) -> io::Result<()> {
    let parent = substitute.with_file_name("");
    std::fs::create_dir_all(&parent)?;
    let copy = tempfile::tempdir_in(parent)?;
    copy_readable(original, copy.path())?;
    func_files::rename(copy.path(), substitute)
}

fn copy_readable(from: &Path, to: &Path) -> io::Result<()> {
    for path in children(from) {
        let (facts, copy) = (path.symlink_metadata()?, to.join(path.file_name().unwrap_or_default()));
        if facts.is_dir() {
            std::fs::create_dir(&copy)?;
            copy_readable(&path, &copy)?;
        } else if facts.is_file()
            && let Ok(mut original) = std::fs::File::open(&path)
        {
            let mode = if platform::permission_bits(&facts) & 0o100 == 0 { Mode::Private } else { Mode::Executable };
            io::copy(&mut original, &mut platform::create_new(mode).open(copy)?)?;
        }
    }
    Ok(())
}
