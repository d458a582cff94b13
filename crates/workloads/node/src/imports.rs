//! What an app's entry points load, as far as their text shows it.

use std::path::Path;

use crate::{app::SDK, entry_points, manifest::Manifest};

/// No entry point that a person wrote is this long.
const BUNDLE_BYTES: usize = 200_000;

pub(crate) struct Imports {
    /// The names and paths after `require` and `from`.
    specifiers: Vec<String>,
}

impl Imports {
    pub(crate) fn read(project: &Path, manifest: &Manifest) -> Self {
        let mut specifiers = Vec::new();
        for path in entry_points::existing(project, manifest).into_iter().map(|file| project.join(file)) {
            let source = func_files::text::read(&path).ok().flatten().unwrap_or_default();
            let code = source.lines().filter(|line| !line.trim_start().starts_with(['*', '/']));
            // A bundle holds such calls for packages that it can do without.
            let is_bundle = source.content.len() > BUNDLE_BYTES;
            specifiers
                .extend(code.flat_map(specifiers_in).filter(|name| !is_bundle || *name == SDK).map(str::to_owned));
        }
        Self { specifiers }
    }

    pub(crate) fn has_package(&self, name: &str) -> bool {
        let mut rests = self.specifiers.iter().filter_map(|specifier| specifier.strip_prefix(name));
        rests.any(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    /// Whether they load other files of the app, which may load any package.
    pub(crate) fn has_own_files(&self) -> bool {
        self.specifiers.iter().any(|specifier| specifier.starts_with('.'))
    }
}

fn specifiers_in(line: &str) -> impl Iterator<Item = &str> {
    let after = ["require(", "from ", "from", "import "].into_iter().flat_map(|word| line.split(word).skip(1));
    after.filter_map(|rest| rest.strip_prefix(['"', '\''])?.split(['"', '\'']).next())
}
