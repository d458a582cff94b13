use std::{
    fs::File,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
    io,
    path::Path,
};

use fd_lock::RwLock;

/// An advisory lock on a file. The system releases it when this is dropped or the process dies.
pub struct FileLock(#[expect(dead_code, reason = "closing the file is what unlocks it")] RwLock<File>);

impl FileLock {
    /// Locks the file, creating it if needed. `None` means that someone else holds it.
    pub fn try_exclusive(path: &Path) -> io::Result<Option<Self>> {
        let file = fs_err::OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
        Self::try_lock(file.into_file())
    }

    /// Locks a folder, leaving no file in it. Windows locks only files, so there a temporary one stands for it.
    pub fn try_folder(path: &Path) -> io::Result<Option<Self>> {
        if cfg!(windows) {
            let key = BuildHasherDefault::<DefaultHasher>::new().hash_one(crate::platform::real_path(path)?);
            return Self::try_exclusive(&std::env::temp_dir().join(format!("func-{key:016x}.lock")));
        }
        Self::try_lock(fs_err::File::open(path)?.into_file())
    }

    /// Waits for a lock that other readers may share. It needs no write access.
    pub fn shared(path: &Path) -> io::Result<Self> {
        let lock = RwLock::new(fs_err::File::open(path)?.into_file());
        std::mem::forget(lock.read()?);
        Ok(Self(lock))
    }

    fn try_lock(file: File) -> io::Result<Option<Self>> {
        let mut lock = RwLock::new(file);
        match lock.try_write().map(std::mem::forget) {
            Ok(()) => Ok(Some(Self(lock))),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
            Err(error) => Err(error),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::FileLock;

    #[test]
    fn a_folder_has_one_holder_and_stays_empty() {
        let folder = tempfile::tempdir().unwrap();
        let held = FileLock::try_folder(folder.path()).unwrap();
        assert!(held.is_some() && FileLock::try_folder(&folder.path().join(".")).unwrap().is_none());
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
    }
}
