//! The Python on PATH. On Windows that name often belongs to a go-between: the Store's alias, which has no Python
//! behind it on a new machine; the `py` launcher; or pyenv's batch file, which can pass on no script of several lines.

use std::{
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

/// One line without quotes, so that any batch file passes it on.
const SAY_WHERE: &str = "import sys; sys.stdout.buffer.write(sys.executable.encode())";

/// The Python of a version such as `3.12` if there is one, or else the usual one.
pub fn on_path(version: Option<&str>) -> Option<PathBuf> {
    let working = |name: &str| which::which_all(name).ok()?.find_map(behind);
    let exact = |version: &str| {
        let from_launcher = || ask(Command::new(which::which("py").ok()?).arg(format!("-{version}")));
        working(&format!("python{version}")).or_else(|| cfg!(windows).then(from_launcher)?)
    };
    // An active conda environment on Windows has no `python3`, and the launcher knows nothing of it.
    let usual: &[&str] = if cfg!(windows) { &["python", "python3", "py"] } else { &["python3", "python"] };
    version.and_then(exact).or_else(|| usual.iter().copied().find_map(working))
}

/// The interpreter that `program` runs, or `None` for a go-between that leads to none.
pub fn behind(program: PathBuf) -> Option<PathBuf> {
    if cfg!(windows) && is_go_between(&program) { ask(&mut Command::new(program)) } else { Some(program) }
}

fn is_go_between(program: &Path) -> bool {
    let path = program.to_string_lossy().to_ascii_lowercase();
    path.contains(r"\microsoft\windowsapps\") || [r"\py.exe", ".bat", ".cmd"].iter().any(|end| path.ends_with(end))
}

/// Given arguments, the Store's alias fails without opening the Store.
fn ask(python: &mut Command) -> Option<PathBuf> {
    let output = python.args(["-c", SAY_WHERE]).stdin(Stdio::null()).output().ok()?;
    // A batch file may have echoed its own lines first.
    let answer = output.stdout.rsplit(|&byte| byte == b'\n').find(|line| !line.trim_ascii().is_empty())?;
    output.status.success().then_some(str::from_utf8(answer.trim_ascii()).ok()?.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_go_between_costs_a_process() {
        for (program, expected) in [
            (r"C:\Users\a\AppData\Local\Microsoft\WindowsApps\python3.exe", true),
            (r"C:\Windows\py.EXE", true),
            (r"C:\Users\a\.pyenv\pyenv-win\shims\python.bat", true),
            (r"C:\Program Files\Python312\python.exe", false),
            (r"C:\happy.exe", false),
            (r"C:\app\.venv\Scripts\python.exe", false),
        ] {
            assert_eq!(is_go_between(Path::new(program)), expected, "{program}");
        }
    }

    #[cfg(windows)]
    #[test]
    fn a_batch_file_is_asked_for_its_python() {
        let folder = tempfile::Builder::new().prefix("with space").tempdir().unwrap();
        let shim = folder.path().join("python.bat");
        std::fs::write(&shim, "echo C:\\real\\python.exe\r\n").unwrap();
        assert_eq!(behind(shim.clone()), Some(r"C:\real\python.exe".into()));
        std::fs::write(&shim, "@echo Python was not found\r\n@exit 49\r\n").unwrap();
        assert_eq!(behind(shim), None);
    }
}
