//! Installs the linters and what the tests need, then runs them all.

use std::{fs, path::Path, thread};

use anyhow::{Context, Result, anyhow, ensure};

use crate::{
    released,
    shell::{Run, cargo, command, line},
    toolchains::{Suite, Toolchains},
};

/// Each is checked on its own, since several have a `main.py`.
const TYPED_PYTHON: [&str; 8] = [
    "crates/workloads/python/worker crates/workloads/python/scripts",
    "workload-sdk/python",
    "examples/workloads/python/tools/any/main.py",
    "examples/workloads/folder/tools/any/main.py",
    "examples/apps/python examples/apps/custom",
    "xtask/bench/peer.py xtask/bench/asgi.py xtask/bench/heavy",
    "xtask/bench/floor.py",
    "xtask/bench/storage xtask/bench/upload.py",
];

/// No .NET process of a test lives long enough to gain from optimised code, and making it takes a third of their time.
const SHORT_LIVED_DOTNET: [(&str, &str); 4] = [
    ("DOTNET_TieredPGO", "0"),
    ("DOTNET_TC_CallCountThreshold", "FFFF"),
    ("DOTNET_gcServer", "0"),
    ("DOTNET_EnableWriteXorExecute", "0"),
];

pub(crate) fn run(arguments: &[String]) -> Result<()> {
    ensure!(arguments.iter().all(|argument| argument == "--all"), "Usage: cargo xtask ci [--all]");
    let needs_every_suite = !arguments.is_empty();
    if cargo("clippy --version").read().and(cargo("fmt --version").read()).is_err() {
        command("rustup", "component add clippy rustfmt").run()?;
    }
    // Installing waits on the network, so the Rust checks use the cores meanwhile.
    let installing = thread::spawn(|| install_packages().map(|()| Toolchains::find(&Suite::ALL)));
    let rust_checks =
        [cargo("fmt --all --check"), cargo("clippy --locked --workspace --all-targets -- --deny warnings")];
    let checked = run_each(rust_checks);
    let toolchains = installing.join().map_err(|_| anyhow!("installing panicked"))??;
    checked?;
    run_each(["check", "format --check"].map(|arguments| command(".venv/bin/ruff", arguments)))?;
    run_each(TYPED_PYTHON.map(|paths| command(".venv/bin/mypy", paths)))?;
    run_each([command("node_modules/.bin/eslint", "--max-warnings 0"), command("node_modules/.bin/tsc", "")])?;
    // Only a few tests need these, so the rest run either way.
    let releases = released::build();
    let tests = run_tests(&toolchains);
    eprintln!("The tests ran with:\n{}", toolchains.versions());
    for (suite, reason) in &toolchains.missing {
        eprintln!("Left out the {} tests: {reason}", suite.name());
    }
    releases.and(tests)?;
    ensure!(!needs_every_suite || toolchains.missing.is_empty(), "--all allows no tests to be left out");
    Ok(())
}

fn run_tests(toolchains: &Toolchains) -> Result<()> {
    // The tests mostly wait for other processes.
    let threads = thread::available_parallelism().map_or(2, usize::from) + 2;
    let mut tests = cargo(&format!("test --locked --workspace --no-fail-fast -- --test-threads {threads}"));
    eprintln!("$ {}", line(&tests));
    if !toolchains.missing.is_empty() {
        // Without --exact, --skip would match any part of any test's name.
        tests.arg("--exact");
        let listing = cargo("test --locked --workspace --test end-to-end -- --list").read()?;
        for test in listing.lines().filter_map(|line| line.strip_suffix(": test")) {
            if toolchains.missing.iter().any(|(suite, _)| Suite::of_test(test) == Some(*suite)) {
                tests.args(["--skip", test]);
            }
        }
    }
    ensure!(toolchains.apply(&mut tests).envs(SHORT_LIVED_DOTNET).status()?.success(), "the tests failed");
    Ok(())
}

fn run_each(commands: impl IntoIterator<Item = std::process::Command>) -> Result<()> {
    commands.into_iter().try_for_each(|mut command| {
        eprintln!("$ {}", line(&command));
        command.run()
    })
}

pub(crate) fn install_packages() -> Result<()> {
    unless_current("requirements-dev.txt", Path::new(".venv"), || {
        command("python3", "-m venv .venv").read().context("the tests need Python 3.10 or later, with venv")?;
        command(".venv/bin/pip", "install --requirement requirements-dev.txt").read()
    })?;
    unless_current("package-lock.json", Path::new("node_modules"), || {
        command("npm", "ci --no-audit --no-fund").read().context("the tests need Node 20 or later")
    })
}

/// Installs unless `folder` was made from the same list.
pub(crate) fn unless_current(list: &str, folder: &Path, install: impl FnOnce() -> Result<String>) -> Result<()> {
    let (wanted, stamp) = (fs::read(list)?, folder.join(".installed-from"));
    if fs::read(&stamp).ok().as_ref() != Some(&wanted) {
        eprintln!("Installing {list}");
        install()?;
        fs::write(stamp, wanted)?;
    }
    Ok(())
}
