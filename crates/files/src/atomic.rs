use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

use crate::{
    platform::{Mode, create_new, real_path},
    renaming::rename,
};

/// Replaces a file in one step: a reader or a crash sees the old content or the new.
pub fn write_atomically(path: &Path, content: &[u8]) -> io::Result<()> {
    StagedFile::with_content(path, content, Mode::Plain)?.commit()
}

/// The same without waiting for the disk, for state that a power cut may as well lose.
pub fn write_unsynced(path: &Path, content: &[u8], mode: Mode) -> io::Result<()> {
    let staged = StagedFile::new(path, mode)?;
    staged.file().write_all(content).map_err(|error| staged.explain(&error))?;
    staged.commit()
}

/// A file being written beside its destination. Dropping it leaves the destination as it was.
pub struct StagedFile {
    file: NamedTempFile,
    destination: PathBuf,
}

impl StagedFile {
    /// What the names of staged files start with.
    pub const PREFIX: &str = ".func-tmp-";

    /// An existing destination keeps its permissions, and one that is a link is written through.
    pub fn new(destination: &Path, mode: Mode) -> io::Result<Self> {
        let is_link = destination.is_symlink();
        let destination = if is_link { real_path(destination)? } else { destination.to_owned() };
        let folder = destination.parent().filter(|folder| !folder.as_os_str().is_empty());
        let file = tempfile::Builder::new()
            .prefix(Self::PREFIX)
            .make_in(folder.unwrap_or(Path::new(".")), |path| create_new(mode).open(path))
            .map_err(|error| naming(&destination, &error))?;
        if let Ok(existing) = std::fs::metadata(&destination) {
            file.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self { file, destination })
    }

    pub fn with_content(destination: &Path, content: &[u8], mode: Mode) -> io::Result<Self> {
        let staged = Self::new(destination, mode)?;
        let mut file = staged.file();
        file.write_all(content).and_then(|()| file.sync_data()).map_err(|error| staged.explain(&error))?;
        Ok(staged)
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    /// Names the destination in an error from writing [`Self::file`].
    pub fn explain(&self, error: &io::Error) -> io::Error {
        naming(&self.destination, error)
    }

    pub fn commit(self) -> io::Result<()> {
        // The crate's own `persist` fails on Windows for a long path, and for a file that anyone has open.
        let mut staged = self.file.into_temp_path();
        rename(&staged, &self.destination).map_err(|error| naming(&self.destination, &error))?;
        staged.disable_cleanup(true);
        Ok(())
    }
}

fn naming(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write `{}`: {error}", path.display()))
}

#[cfg(test)]
mod tests {
    use crate::platform::real_path;

    #[test]
    fn writes_far_beyond_the_260_characters_of_windows() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = (0..30).fold(scratch.path().to_owned(), |path, _| path.join("node_modules"));
        std::fs::create_dir_all(&folder).unwrap();
        let file = folder.join("index.js");
        ["old", "new"].iter().for_each(|content| super::write_atomically(&file, content.as_bytes()).unwrap());
        assert_eq!(std::fs::read_to_string(file).unwrap(), "new");
        assert_eq!(std::fs::read_dir(folder).unwrap().count(), 1);
        assert!(!real_path(&scratch).unwrap().to_string_lossy().starts_with(r"\\?"));
    }
}
