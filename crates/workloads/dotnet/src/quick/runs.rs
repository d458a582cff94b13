//! The folders that the app runs from. Each is written once, since Windows locks the files of a running program.

use std::{
    fs::File,
    io,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use anyhow::Result;

use crate::project::entries;

/// The locks by which this process shows that its runs are in use. The host may serve from any of them.
static CLAIMS: Mutex<Vec<(PathBuf, File)>> = Mutex::new(Vec::new());

/// Removes what earlier sessions left, apart from `current`, unless one of them still runs.
pub(super) fn claim(runs: &Path, current: Option<&Path>) {
    let mut claims = CLAIMS.lock().unwrap_or_else(PoisonError::into_inner);
    if claims.iter().any(|(own, _)| own == runs) {
        return;
    }
    let Ok(lock) = File::create(runs.with_extension("lock")) else { return };
    if lock.try_lock().is_ok() {
        entries(runs)
            .iter()
            .filter(|run| Some(run.as_path()) != current)
            .for_each(|run| _ = std::fs::remove_dir_all(run));
        let _ = lock.unlock();
    }
    let _ = lock.lock_shared();
    claims.push((runs.to_owned(), lock));
}

/// Copies `output` to a new run. What the last run holds unchanged is linked, so a save costs one assembly's space.
pub(super) fn add(runs: &Path, output: &Path, last: Option<&Path>) -> Result<PathBuf> {
    let numbers = entries(runs).into_iter().filter_map(|run| run.file_name()?.to_str()?.parse::<u32>().ok());
    let run = runs.join((u64::from(numbers.max().unwrap_or(0)) + 1).to_string());
    fill(&run, output, last)?;
    Ok(run)
}

fn fill(folder: &Path, source: &Path, last: Option<&Path>) -> io::Result<()> {
    let state = |file: &Path| file.metadata().and_then(|found| Ok((found.len(), found.modified()?))).ok();
    fs_err::create_dir_all(folder)?;
    for from in entries(source) {
        let name = from.file_name().unwrap_or_default();
        let (to, before) = (folder.join(name), last.map(|last| last.join(name)));
        if from.is_dir() {
            fill(&to, &from, before.as_deref())?;
        } else if !before
            .is_some_and(|before| state(&before) == state(&from) && std::fs::hard_link(before, &to).is_ok())
        {
            copy(&from, &to)?;
        }
    }
    Ok(())
}

/// Keeps the file's time, as MSBuild does.
pub(super) fn copy(from: &Path, to: &Path) -> io::Result<()> {
    func_files::if_found(fs_err::remove_file(to))?;
    to.parent().map(fs_err::create_dir_all).transpose()?;
    fs_err::copy(from, to)?;
    let time = fs_err::metadata(from)?.modified()?;
    // A read-only copy keeps the time of its making, and is only copied again next time.
    let _ = File::options().write(true).open(to).and_then(|file| file.set_modified(time));
    Ok(())
}
