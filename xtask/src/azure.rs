//! Runs the tests of `func azure` with the real Azure CLI, which is too big and slow for `ci`.

use anyhow::Result;

use crate::{
    ci::{install_packages, unless_current},
    shell::{Run, cargo, command, target},
};

const REQUIREMENTS: &str = "xtask/azure-requirements.txt";

pub(crate) fn run() -> Result<()> {
    install_packages()?;
    let folder = target().join("azure-cli");
    unless_current(REQUIREMENTS, &folder, || {
        command("python3", "-m venv").arg(&folder).read()?;
        command(folder.join("bin/pip"), "install --no-compile --requirement").arg(REQUIREMENTS).read()
    })?;
    // `az` spends much of its time asleep.
    cargo("test --locked --package func --test end-to-end azure:: -- --test-threads 4")
        .env("REAL_AZURE_CLI", folder)
        .run()
}
