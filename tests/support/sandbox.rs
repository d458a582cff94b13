//! A scratch folder with its own workload home, package source and PATH entry.

use std::{
    collections::BTreeMap,
    fs,
    os::unix::fs::{PermissionsExt, symlink},
    path::{Path, PathBuf},
    process::Command,
};

use super::{Package, Run, Value, checkout, eventually};

pub(crate) struct Sandbox {
    root: tempfile::TempDir,
}

impl Sandbox {
    /// Commands run in `app/`, and find packages in `source/`.
    pub(crate) fn new() -> Self {
        let sandbox = Self { root: tempfile::tempdir().unwrap() };
        ["app", "bin", "source", "tmp"]
            .iter()
            .for_each(|name| fs::create_dir(sandbox.path(&format!("../{name}"))).unwrap());
        symlink(checkout(".venv/bin/python").canonicalize().unwrap(), sandbox.path("../bin/python3")).unwrap();
        sandbox
    }

    /// With bundled workloads installed, and the SDKs where apps find them without installing.
    pub(crate) fn with(workloads: &str) -> Self {
        let sandbox = Self::new();
        sandbox.func(&format!("workload install {workloads}")).ok();
        symlink(checkout("node_modules"), sandbox.path("../node_modules")).unwrap();
        sandbox
    }

    /// Relative to `app/`.
    pub(crate) fn path(&self, path: &str) -> PathBuf {
        path.strip_prefix("../")
            .map_or_else(|| self.root.path().join("app").join(path), |outside| self.root.path().join(outside))
            .components()
            .collect()
    }

    pub(crate) fn write(&self, path: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), content).unwrap();
        self
    }

    pub(crate) fn write_script(&self, path: &str, body: &str) -> &Self {
        // Written by a child, since a file that another test's fork holds open for writing cannot be run.
        self.write("../script", format!("#!/bin/sh\n{body}\n"));
        self.command("install -D ../script").arg(self.path(path)).ok();
        self
    }

    /// A program on PATH that records its arguments, one call a line, in `../calls`, then runs `body`.
    pub(crate) fn stand_in(&self, name: &str, body: &str) -> &Self {
        self.write_script(
            &format!("../bin/{name}"),
            &format!("echo \"{name} $*\" >> {}\n{body}", self.path("../calls").display()),
        )
    }

    pub(crate) fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
    }

    pub(crate) fn read_json(&self, path: &str) -> Value {
        serde_json::from_str(&self.read(path)).unwrap()
    }

    #[track_caller]
    pub(crate) fn replace(&self, path: &str, old: &str, new: &str) {
        super::assert_has(&self.read(path), &[old]);
        self.write(path, self.read(path).replace(old, new));
    }

    pub(crate) fn has(&self, path: &str) -> bool {
        self.path(path).exists()
    }

    pub(crate) fn remove(&self, path: &str) {
        fs::remove_file(self.path(path)).or_else(|_| fs::remove_dir_all(self.path(path))).unwrap();
    }

    pub(crate) fn link(&self, path: &str, target: impl AsRef<Path>) {
        symlink(target, self.path(path)).unwrap();
    }

    /// Copies a folder of the checkout into `app/`.
    pub(crate) fn copy(&self, folder: &str) -> &Self {
        self.command("cp -RL").arg(checkout(folder).join(".")).arg(".").ok();
        self
    }

    /// Copies example workloads to the same path beside `app/`, with the SDKs that their builds take.
    pub(crate) fn copy_workloads(&self, folder: &str) -> &Self {
        let copy = self.command("cp -RL --parents workload-sdk").arg(folder).arg(self.path("../"));
        copy.within(checkout("").to_str().unwrap()).ok();
        self
    }

    pub(crate) fn publish(&self, package: &Package) -> &Self {
        self.write(&format!("../source/{}", package.file_name()), package.bytes())
    }

    pub(crate) fn install(&self, package: &Package) -> &Self {
        self.publish(package)
            .func(&format!("workload install --exact {} --version {}", package.id, package.version))
            .ok();
        self
    }

    /// Each installed version as `id version`, with `*` after the active one.
    pub(crate) fn installed(&self) -> Vec<String> {
        let describe = |row: &Value| {
            format!(
                "{} {}{}",
                row["packageId"].as_str().unwrap(),
                row["version"].as_str().unwrap(),
                if row["active"] == true { "*" } else { "" }
            )
        };
        let mut rows: Vec<String> =
            self.func("workload list --all-versions --json").json().as_array().unwrap().iter().map(describe).collect();
        rows.sort();
        rows
    }

    /// Every file under a folder, with its mode and content.
    pub(crate) fn snapshot(&self, folder: &str) -> BTreeMap<PathBuf, (u32, Vec<u8>)> {
        let listing = self.command("find").arg(self.path(folder)).args("-type f").ok().stdout;
        listing
            .lines()
            .map(|path| (path.into(), (fs::metadata(path).unwrap().permissions().mode(), fs::read(path).unwrap())))
            .collect()
    }

    pub(crate) fn func(&self, arguments: &str) -> Run {
        self.program(env!("CARGO_BIN_EXE_func")).args(arguments)
    }

    pub(crate) fn command(&self, line: &str) -> Run {
        let (program, arguments) = line.split_once(' ').unwrap_or((line, ""));
        self.program(program).args(arguments)
    }

    pub(crate) fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Run {
        let mut command = Command::new(program);
        let is_ours = |name: &str| {
            ["FUNC", "AzureWebJobs", "CI", "DO_NOT_TRACK", "NO_COLOR", "CLICOLOR"]
                .iter()
                .any(|prefix| name.starts_with(prefix))
        };
        for (name, _) in std::env::vars().filter(|(name, _)| is_ours(name)) {
            command.env_remove(name);
        }
        command
            .current_dir(self.path(""))
            .env("PATH", format!("{}:{}", self.path("../bin").display(), std::env::var("PATH").unwrap()));
        command
            .env("FUNC_CLI_Workloads__Home", self.path("../home"))
            .env("FUNC_CLI_Workloads__Source", self.path("../source"));
        command
            .env("FUNC_CORE_TOOLS_PATH", self.path("../bin/core-tools"))
            .env("XDG_STATE_HOME", self.path("../state"))
            .env("TMPDIR", self.path("../tmp"))
            // Restores share one folder of packages, so they must share its locks, which lie under TMPDIR otherwise.
            .env("NUGET_SCRATCH", Path::new(env!("CARGO_TARGET_TMPDIR")).join("nuget-scratch"))
            .env("VIRTUAL_ENV", checkout(".venv"));
        let no_proxy = format!("127.0.0.1,localhost,{}", std::env::var("NO_PROXY").unwrap_or_default());
        command.env("NO_PROXY", &no_proxy).env("no_proxy", &no_proxy).env("SANDBOX", self.root.path());
        Run::new(command)
    }

    /// The live processes that were started in this sandbox, by id.
    pub(crate) fn processes(&self) -> BTreeMap<i32, String> {
        let mark = format!("SANDBOX={}\0", self.root.path().display());
        let text = |path: PathBuf| String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned();
        let ours =
            fs::read_dir("/proc").unwrap().flatten().filter(|entry| text(entry.path().join("environ")).contains(&mark));
        ours.filter_map(|entry| Some((entry.file_name().to_str()?.parse().ok()?, text(entry.path().join("cmdline")))))
            .collect()
    }

    #[track_caller]
    pub(crate) fn assert_nothing_is_left_running(&self) {
        eventually("every process to end", || self.processes().is_empty());
    }

    pub(crate) fn signal(&self, command_part: &str, signal: i32) {
        let found = self.processes().into_iter().find(|(_, line)| line.contains(command_part));
        super::run::signal(found.unwrap().0, signal);
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        self.processes().into_keys().for_each(|id| super::run::signal(id, libc::SIGKILL));
    }
}
