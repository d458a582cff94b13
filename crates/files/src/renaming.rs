//! Renames that outlast a virus scanner or an indexer. On Windows these open each new file for a moment, and until they
//! close it, neither the file nor a folder above it can be moved.

use std::{
    io,
    path::Path,
    thread::sleep,
    time::{Duration, Instant},
};

/// A scanner may take seconds over a new executable.
const PATIENCE: Duration = Duration::from_secs(10);
const LONGEST_PAUSE: Duration = Duration::from_millis(200);
/// Windows' codes for denied access, a sharing violation and a lock violation.
const IN_USE: [i32; 3] = [5, 32, 33];

/// Renames a file or a folder. On Windows it waits for a program that has it open.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    // Access is also denied for a target that is a folder or read-only, which no wait changes.
    let is_final = || to.metadata().is_ok_and(|target| target.is_dir() || target.permissions().readonly());
    rename_within(from, to, if cfg!(windows) && !is_final() { PATIENCE } else { Duration::ZERO })
}

/// The same without the wait, for tidying up that a later command can do as well.
pub fn rename_at_once(from: &Path, to: &Path) -> io::Result<()> {
    rename_within(from, to, Duration::ZERO)
}

fn rename_within(from: &Path, to: &Path, patience: Duration) -> io::Result<()> {
    while_in_use(patience, || std::fs::rename(from, to)).map_err(|error| {
        let cause = if cfg!(windows) && is_in_use(&error) { "; another program may have it open" } else { "" };
        io::Error::new(error.kind(), format!("cannot move `{}` to `{}`: {error}{cause}", from.display(), to.display()))
    })
}

fn is_in_use(error: &io::Error) -> bool {
    error.raw_os_error().is_some_and(|code| IN_USE.contains(&code))
}

fn while_in_use(patience: Duration, mut attempt: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    let (began, mut pause) = (Instant::now(), Duration::from_millis(2));
    loop {
        match attempt() {
            Err(error) if is_in_use(&error) && began.elapsed() < patience => sleep(pause),
            outcome => return outcome,
        }
        pause = LONGEST_PAUSE.min(pause * 2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn outcome_after(codes: &[i32], patience: Duration) -> Option<i32> {
        let mut failures = codes.iter().map(|&code| io::Error::from_raw_os_error(code));
        while_in_use(patience, || failures.next().map_or(Ok(()), Err)).err()?.raw_os_error()
    }

    #[test]
    fn tries_again_only_while_the_file_is_in_use_and_there_is_time() {
        assert_eq!(outcome_after(&[5, 32, 33], Duration::MAX), None);
        assert_eq!(outcome_after(&[32, 2, 5], Duration::MAX), Some(2));
        assert_eq!(outcome_after(&[32, 5], Duration::ZERO), Some(32));
    }

    #[cfg(windows)]
    #[test]
    fn a_write_waits_for_a_scanner_to_close_the_file() {
        use std::os::windows::fs::OpenOptionsExt;
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("workloads.json");
        std::fs::write(&file, "old").unwrap();
        let scanned = std::fs::File::options().read(true).share_mode(0).open(&file).unwrap();
        let refusal = rename_at_once(&file, &folder.path().join("moved")).unwrap_err();
        assert!(refusal.to_string().ends_with("another program may have it open"), "{refusal}");
        std::thread::spawn(move || (sleep(Duration::from_millis(300)), drop(scanned)));
        let staged = folder.path().join("staged");
        std::fs::write(&staged, "new").unwrap();
        rename(&staged, &file).unwrap();
        assert_eq!(std::fs::read_to_string(&file).unwrap(), "new");
    }
}
