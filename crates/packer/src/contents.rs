//! What a stack hands to the packer.

use std::path::PathBuf;

/// What a stack wants in the zip.
#[derive(Default)]
pub struct Contents {
    /// The folder that becomes the root of the zip; the project itself when `None`.
    pub root: Option<PathBuf>,
    pub mounts: Vec<Mount>,
    /// Paths in the root to leave out, each with the reason.
    pub skipped: Vec<(String, &'static str)>,
    /// Paths that the app cannot run without. `host.json` is always one.
    pub required: Vec<String>,
    /// Paths that must be executable, whatever their mode on disk.
    pub executable: Vec<String>,
}

/// A folder from elsewhere, such as a dependency.
pub struct Mount {
    pub source: PathBuf,
    /// Its path in the zip.
    pub target: String,
    /// Names directly inside it to leave out.
    pub skipped: &'static [&'static str],
    pub obeys_funcignore: bool,
}
